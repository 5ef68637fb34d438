"""The committed run: promoting a run to it, checking it, and quoting it in the docs."""

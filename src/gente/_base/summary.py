"""How the workflow marks its closing summary, so that the launcher can find it in the log."""

HEADING = "== Summary =="  # the summary runs from here to the next empty line

"""The `gente` command: its arguments, and the work of each subcommand."""

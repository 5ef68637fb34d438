"""`python -m gente_study COMMAND …`: what the workflow's rules run."""

import sys

from gente_study.errors import StudyError
from gente_study.pipeline import commands

if __name__ == "__main__":
    try:
        getattr(commands, sys.argv[1])(*sys.argv[2:])
    except (StudyError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)

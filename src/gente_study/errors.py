"""The one error that a study command reports without a traceback."""


class StudyError(Exception):
    """Names a cause and its remedy."""

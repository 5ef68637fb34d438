"""The one error that a study command reports without a traceback."""


class StudyError(Exception):
    """Names a cause and its remedy."""


def damaged(file: object, more: str = "") -> StudyError:
    """`more` ends the sentence that gives the remedy."""
    remedy = f"Delete it and run the same command again{more}."
    return StudyError(f"{file} is truncated or damaged. {remedy}")


def refuse_newer(file: object, version: int, known: int) -> None:
    if version > known:
        raise StudyError(f"{file} was written by a newer gente. Upgrade gente to read it.")

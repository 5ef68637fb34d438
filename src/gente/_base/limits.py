"""How much data is accepted."""

from gente._base.errors import InputError

ROWS = 5_000_000
COLUMNS = 2_000  # also after each category has become a column
CATEGORIES = 1_000
CELLS = 200_000_000  # rows × columns
FILE_BYTES = 2_000_000_000
ARMS = 20
ROWS_IN_AN_ARM = 10
CLUSTERS = 10
CLUSTERS_IN_AN_ARM = 5  # one for each fold


def check_size(rows: int, columns: int, what: str = "columns") -> None:
    if rows > ROWS:
        raise InputError(f"There are more than {ROWS:,} rows, which is the limit. Use a sample.")
    if columns > COLUMNS:
        raise InputError(f"There are {columns:,} {what}; the limit is {COLUMNS:,}. Use fewer.")
    if rows * columns > CELLS:
        raise InputError(
            f"{rows:,} rows × {columns:,} {what} is over the limit of {CELLS:,} values. "
            "Use fewer covariates or a sample of the rows."
        )


def check_bytes(count: int, what: object) -> None:
    if count > FILE_BYTES:
        raise InputError(f"{what} is over the limit of {FILE_BYTES / 1e9:g} GB. Use a sample.")

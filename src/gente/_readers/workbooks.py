"""Excel's workbooks: each cell as it is stored, on the sheet that holds the wanted columns."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import openpyxl
import pandas as pd
import xlrd
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.styles.numbers import is_timedelta_format
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import to_excel
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from gente._base import limits
from gente._base.errors import InputError
from gente._readers.names import fold, listed
from gente._readers.packed import first_bytes
from gente._readers.serials import DAY, LONGEST_CLOCK
from gente._readers.table import Request, Table, header_names, side_by_side
from gente._readers.text import HEADER_WITHIN, find_header

_UNCOMPUTED = "a formula with no saved value"
_OUT_OF_RANGE = "a date out of range"
# A Strict workbook differs from the usual kind in these names, as far as its data go.
_STRICT = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": (
        b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}

Place = tuple[int, int]  # a cell's row and column, from 0


class _Merge(NamedTuple):
    top: int
    bottom: int  # one past the last row
    left: int
    right: int


@dataclass
class _Grid:
    name: str
    visible: bool
    values: dict[Place, Any] = field(default_factory=dict)  # of the cells that are not blank
    errors: dict[Place, str] = field(default_factory=dict)
    merges: list[_Merge] = field(default_factory=list)

    def put(self, place: Place, value: Any) -> None:
        if value is not None and not (isinstance(value, str) and not value.strip()):
            self.values[place] = value

    def top_rows(self) -> np.ndarray:
        top = {place: v for place, v in self.values.items() if place[0] < HEADER_WITHIN}
        rows = np.full((HEADER_WITHIN, max((j + 1 for _, j in self.values), default=0)), None)
        for place, value in top.items():
            rows[place] = value
        return rows


def _xlsx_value(cell: Any) -> Any:
    """Under a format such as h:mm, openpyxl makes a date of a duration outside 0 to 24 hours."""
    if isinstance(cell.value, datetime.datetime):
        shown = cell.number_format.lower()
        if ":" in shown and "yy" not in shown:
            span = datetime.timedelta(to_excel(cell.value, cell.parent.parent.epoch))
            return span if abs(span) < LONGEST_CLOCK else cell.value
    return cell.value


class _SheetParser(WorkSheetParser):
    """Each public reader of openpyxl misses merges or unsaved formulas. Its parser sees both."""

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell = super().parse_cell(element)
        is_blank = cell["value"] is None and cell["data_type"] == "n"
        if is_blank and element.find(FORMULA_TAG) is not None:
            return cell | {"value": _UNCOMPUTED, "data_type": "e"}
        return cell


def _in_usual_names(path: Path) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        if not any(name in archive.read("_rels/.rels") for name in _STRICT):
            return path.open("rb")
        with zipfile.ZipFile(renamed := io.BytesIO(), "w") as copy:
            for member in archive.namelist():
                content = archive.read(member)
                for strict, usual in _STRICT.items():
                    content = content.replace(strict, usual)
                copy.writestr(member, content)
    return renamed


def _xlsx_grid(sheet: Any) -> _Grid:
    grid, book = _Grid(sheet.title, sheet.sheet_state == "visible"), sheet.parent
    formats = book._date_formats, book._timedelta_formats  # noqa: SLF001
    with sheet._get_source() as source:  # noqa: SLF001
        parser = _SheetParser(source, sheet._shared_strings, True, book.epoch, *formats)  # noqa: SLF001
        for cell in (ReadOnlyCell(sheet, **one) for _, row in parser.parse() for one in row):
            if cell.data_type == "e":
                grid.errors[cell.row - 1, cell.column - 1] = cell.value
            else:
                grid.put((cell.row - 1, cell.column - 1), _xlsx_value(cell))
    for one in parser.merged_cells.mergeCell if parser.merged_cells else ():
        grid.merges.append(_Merge(one.min_row - 1, one.max_row, one.min_col - 1, one.max_col))
    return grid


def _xlsx(path: Path) -> list[_Grid]:
    with _in_usual_names(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and other things that are not data
        book = openpyxl.load_workbook(file, read_only=True, keep_links=False)
        return list(map(_xlsx_grid, book.worksheets))


def _xls_date(cell: Any, book: Any) -> datetime.datetime:
    """A duration runs from the workbook's day 0, which is the origin that saved models expect."""
    if is_timedelta_format(book.format_map[book.xf_list[cell.xf_index].format_key].format_str):
        # As a date, it would lose a day at Excel's 29 February 1900.
        start = xlrd.xldate_as_datetime(0, book.datemode)
        return start + datetime.timedelta(milliseconds=round(1000 * DAY * cell.value))
    return xlrd.xldate_as_datetime(cell.value, book.datemode)


def _xls(path: Path) -> list[_Grid]:
    book, grids = xlrd.open_workbook(path, formatting_info=True), []
    kinds: dict[int, Callable[[Any], Any]] = {
        xlrd.XL_CELL_TEXT: str,
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_NUMBER: lambda number: int(number) if number.is_integer() else number,
    }
    for sheet in book.sheets():
        grid = _Grid(
            sheet.name, not sheet.visibility, merges=[*map(_Merge._make, sheet.merged_cells)]
        )
        for i, j in np.ndindex(sheet.nrows, sheet.ncols):
            cell = sheet.cell(i, j)
            if cell.ctype == xlrd.XL_CELL_ERROR:
                grid.errors[i, j] = xlrd.error_text_from_code[cell.value]
            elif cell.ctype == xlrd.XL_CELL_DATE:
                try:
                    grid.put((i, j), _xls_date(cell, book))
                except (OverflowError, ValueError):
                    grid.errors[i, j] = _OUT_OF_RANGE
            elif cell.ctype in kinds:
                grid.put((i, j), kinds[cell.ctype](cell.value))
        grids.append(grid)
    return grids


def _fill_merges(grid: _Grid, first_row: int) -> None:
    """A merged cell's value holds in all of it. Above `first_row` it only runs down."""
    for top, bottom, left, right in grid.merges:
        limits.check_size(bottom - top, right - left)
        columns = range(left, right) if top >= first_row else [left]
        for cells in (grid.values, grid.errors):
            if (top, left) in cells:
                cells.update(
                    {(i, j): cells[top, left] for i in range(top, bottom) for j in columns}
                )


def _header(grid: _Grid, request: Request) -> tuple[int, int]:
    """How many wanted names the header has, and its last row."""
    (found, _), row = find_header(grid.top_rows(), request.wanted)
    return found, max([row, *(m.bottom - 1 for m in grid.merges if m.top <= row < m.bottom)])


def _choose(grids: list[_Grid], request: Request) -> _Grid:
    shown = [grid for grid in grids if grid.visible and grid.values] or grids[:1]
    if request.sheet is None:
        found = [_header(grid, request)[0] for grid in shown]
        chosen = [grid for grid, count in zip(shown, found, strict=True) if count == max(found)]
    else:
        chosen = [grid for grid in grids if fold(grid.name) == fold(request.sheet)]
    if len(chosen) != 1:
        names = listed(grid.name for grid in shown)
        raise InputError(f"Name the sheet that holds the data with --sheet: {names}.")
    return chosen[0]


def _typed(values: list[Any], name: str) -> pd.Series:
    column = pd.Series(values, name=name, dtype=object)
    if pd.api.types.infer_dtype(column) == "integer" and abs(column.dropna()).max() < 2**63:
        return column.astype("Int64")
    return column.infer_objects()


def _remark(name: str, errors: dict[Place, str]) -> str:
    cells: dict[str, list[str]] = {}
    for (row, column), error in sorted(errors.items()):
        cells.setdefault(error, []).append(f"{get_column_letter(column + 1)}{row + 1}")
    found = "; ".join(f"{error} in {listed(where, 5)}" for error, where in cells.items())
    return (
        f"Column {name!r} has formula errors or dates out of range, which count as missing "
        f"values: {found}. Mend them in the spreadsheet and save it, unless those values really "
        "are unknown."
    )


def read_workbook(path: Path, request: Request) -> Table:
    grid = _choose(_xlsx(path) if first_bytes(path).startswith(b"PK") else _xls(path), request)
    _fill_merges(grid, first_row=HEADER_WITHIN)
    header = _header(grid, request)[1]
    _fill_merges(grid, first_row=header + 1)
    width = max((j + 1 for _, j in grid.values), default=0)
    names = header_names([grid.values.get((header, j)) for j in range(width)])
    rows = sorted({i for i, _ in (*grid.values, *grid.errors) if i > header})
    columns, remarks = [], {}
    for j in request.kept(names, len(rows)):
        columns.append(_typed([grid.values.get((i, j)) for i in rows], names[j]))
        if errors := {(i, j): grid.errors[i, j] for i in rows if (i, j) in grid.errors}:
            remarks[names[j]] = _remark(names[j], errors)
    cells = side_by_side(columns, pd.Index(rows, name="row", dtype=int) + 1)
    return Table(names, cells, remarks=remarks)

"""Delimited text: its encoding, its delimiter and the line of its header."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import chardet
import pandas as pd

from gente._base import limits
from gente._base.errors import InputError
from gente._readers.names import IDENTIFIER_NAME, fold
from gente._readers.table import Request, Table, header_names

HEADER_WITHIN = 60  # rows
_ENCODINGS = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
_START = 2_000_000  # characters, or bytes, in which the header is looked for


class _Layout(NamedTuple):
    delimiter: str
    header: list[str]
    above: int  # the number of lines down to the header's last


def _decode(content: bytes, path: Path, stated: str | None) -> tuple[str, str]:
    """The text and its encoding."""
    options: dict[str, Any] = {"include_encodings": _ENCODINGS, "max_bytes": len(content) + 1}
    encoding = stated or chardet.detect(content, **options)["encoding"] or "utf-8"
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"There is no encoding {stated!r}. Try utf-8, cp1252 or cp1251.") from None
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(
            f"{path} is not text in {stated or 'a known encoding'}, nor another kind of file "
            "that gente reads. If it is text, give its --encoding, such as cp1250 or cp1251."
        )
    return text.lstrip("\ufeff").rstrip("\x1a"), encoding


def find_header(
    rows: Iterable[Sequence[Any]], wanted: Sequence[str]
) -> tuple[tuple[int, int], int]:
    """The best row's score and position: most wanted names, then most cells that hold words."""
    keys, best = {fold(name) for name in wanted}, ((0, 0), 0)
    for position, row in enumerate(islice(rows, HEADER_WITHIN)):
        cells = [fold(cell) for cell in row if not pd.isna(cell)]
        score = (
            len(keys.intersection(cells)),
            sum(bool(re.match(r"[^\W\d]", cell)) for cell in cells),
        )
        if score > best[0]:
            best = score, position
    return best


def _reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text))


def _has_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """R writes a name before each row, such as its number, and no heading above the names."""
    if not rows or any(len(row) != len(header) + 1 for row in rows):
        return False
    is_margin = not any(row[-1].strip() for row in rows)
    are_distinct = len({row[0] for row in rows}) == len(rows) > 5
    return are_distinct and not is_margin and not IDENTIFIER_NAME.search(header[0])


def _layout(text: str, wanted: Sequence[str]) -> _Layout:
    start = text[:_START]
    found = {mark: find_header(_reader(_lines(start), mark), wanted) for mark in ",;\t|"}
    delimiter = max(found, key=lambda candidate: found[candidate][0])
    top = _reader(_lines(start), delimiter)
    header: list[str] = next(islice(top, found[delimiter][1], None), [])
    above, rows = top.line_num, [row for row in islice(top, 51) if row][:-1]
    # Between commas, a number such as 1,234 also makes a field too many. R quotes its names.
    is_r = delimiter != "," or next(islice(_lines(start), above, None), "").startswith('"')
    has_names = is_r and _has_row_names(header, rows)
    return _Layout(delimiter, ["rowid", *header] if has_names else header, above)


def _without_stray_quotes(lines: Iterable[str], layout: _Layout) -> Iterator[str]:
    """A lone quotation mark in a whole row, above another whole row, opens no quotation."""
    marks, is_inside = len(layout.header) - 1, False
    for line, following in pairwise(chain(lines, [layout.delimiter * marks])):
        if line.count('"') % 2:
            is_whole = line.count(layout.delimiter) == marks <= following.count(layout.delimiter)
            if is_whole and marks > 1 and not is_inside:
                line = line.replace('"', "")
            else:
                is_inside = not is_inside
        yield line


def _data_rows(text: str, layout: _Layout, path: Path) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line. Only unnamed columns at the end may be absent from it."""
    delimiter, header, above = layout
    lines: Iterable[str] = islice(_lines(text), above, None)
    reader = _reader(
        _without_stray_quotes(lines, layout) if '"' in text else lines, delimiter, True
    )
    width, line = len(header), above + 1
    named = max((i + 1 for i, name in enumerate(header) if name.strip()), default=0)
    try:
        for row in reader:
            breaks = above + reader.line_num - line
            if breaks > 1 and "".join(row).count(delimiter) >= breaks * (width - 1) > 2 * breaks:
                raise csv.Error(f"it would swallow the {breaks} rows below")
            if "".join(row).strip():
                if len(row) < named or "".join(row[width:]).strip():
                    raise InputError(
                        f"Line {line} of {path.name} has {len(row)} fields, but the header has "
                        f"{named}. Remove notes below the data, and quote values that hold "
                        "the delimiter."
                    )
                yield line, row[:width] + [""] * (width - len(row))
            line = above + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Line {line} of {path.name} has a broken quotation ({error}).") from error


def _refuse_too_many_values(plain: Path, request: Request) -> None:
    """Judge a large file by its lines and the columns in use, without holding it in memory."""
    if plain.stat().st_size <= limits.CELLS:  # a value takes a byte at least
        return
    layout, feeds, returns = None, 0, 0
    with plain.open("rb") as file:
        start = file.read(_START)
        # The start ends between two characters, whether they have one, two or four bytes.
        end = max((i for i in range(0, len(start), 4) if start[i] < 0x80), default=0)
        with suppress(InputError):  # the whole file then gets the message
            layout = _layout(_decode(start[:end], plain, request.encoding)[0], request.wanted)
        file.seek(0)
        while block := file.read(1 << 24):
            feeds += block.count(b"\n")
            returns += 0 if feeds else block.count(b"\r")
    if layout:
        rows, columns = (feeds or returns) - layout.above, header_names(layout.header)
        if rows * sum(map(request.keep, columns)) > limits.CELLS:
            request.kept(columns, rows)


def _refuse_too_many_rows(text: str, delimiter: str, above: int) -> None:
    """Count the rows before any is kept, which is several times as fast as reading them."""
    if max(text.count("\n"), text.count("\r")) >= limits.ROWS:
        lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
        rows = map("".join, _reader(islice(lines, above, None), delimiter))
        if next(islice(filter(str.strip, rows), limits.ROWS, None), None):
            limits.check_size(limits.ROWS + 1, 0)


@contextmanager
def _any_field_size() -> Iterator[None]:
    usual = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(usual)


@_any_field_size()
def read_text(plain: Path, path: Path, request: Request) -> Table:
    """Every cell as text, indexed by line. `plain` is the file, or its unpacked copy."""
    _refuse_too_many_values(plain, request)
    text, encoding = _decode(plain.read_bytes(), path, request.encoding)
    layout = _layout(text, request.wanted)
    names = header_names(layout.header)
    count = sum(map(request.keep, names))
    limits.check_size(0, count)
    if '" ' in text:  # spaces after a closing quote
        text = re.sub(f'" +(?=[{layout.delimiter}\r\n])', '"', text)
    _refuse_too_many_rows(text, layout.delimiter, layout.above)
    kept = request.with_spare(names, max(text.count("\n"), text.count("\r")))
    rows = ((line, [row[i] for i in kept]) for line, row in _data_rows(text, layout, path))
    chunks = []
    while chunk := dict(islice(rows, 50_000)):
        chunks.append(pd.DataFrame(list(chunk.values()), list(chunk), dtype="string[pyarrow]"))
        limits.check_size(sum(map(len, chunks)), count)
    if not chunks:
        raise InputError(f"{path} has no rows of data.")
    cells = pd.concat(chunks).set_axis([names[i] for i in kept], axis=1).rename_axis("line")
    # Semicolons suggest decimal commas, so there 1.234 is not presumed to be a decimal.
    table = Table(names, cells, usual_decimal=None if layout.delimiter == ";" else ".")
    if encoding == "Windows-1252" and not request.encoding:
        table.notes.append(
            f"{path.name} is not UTF-8, and was read as Windows-1252. If its letters look wrong, "
            "give --encoding."
        )
    return table

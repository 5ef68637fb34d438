"""Delimited text: its encoding, its delimiter and the line of its header."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from gente._base import limits
from gente._base.errors import InputError, warn
from gente._readers.names import fold
from gente._readers.table import Request, Table, header_names

HEADER_WITHIN = 60  # rows
_MARKS = {  # UTF-32's mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:4000]
    for encoding, high_bytes in {"utf-16-le": start[1::2], "utf-16-be": start[::2]}.items():
        if high_bytes.count(0) > len(start) / 4:
            return encoding
    return None


def _decode(content: bytes, path: Path, encoding: str | None) -> str:
    declared = encoding or _marked_encoding(content)
    for attempt in [declared] if declared else ["utf-8", "cp1252"]:
        try:
            text = content.decode(attempt)
        except LookupError:
            raise InputError(
                f"There is no encoding {attempt!r}. Try utf-8, cp1252 or cp1251."
            ) from None
        except UnicodeError:
            continue
        if "\0" in text:
            break
        if attempt == "cp1252" and not declared:
            warn(
                f"{path.name} is not UTF-8, and was read as Windows-1252. If its letters "
                "look wrong, give --encoding."
            )
        return text.lstrip("\ufeff").rstrip("\x1a")
    raise InputError(
        f"{path} is not text in {declared or 'a known encoding'}, nor another kind of file "
        "that gente reads. If it is text, give its --encoding, such as cp1250 or cp1251."
    )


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


def _data_rows(
    reader: Any, header: list[str], above: int, path: Path
) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line. Only unnamed columns at the end may be absent from it."""
    width, line = len(header), above + 1
    named = max((i + 1 for i, name in enumerate(header) if name.strip()), default=0)
    try:
        for row in reader:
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
def read_text(content: bytes, path: Path, request: Request) -> Table:
    """Every cell as text, indexed by line."""
    text = _decode(content, path, request.encoding)
    start = text[:2_000_000]
    found = {mark: find_header(_reader(_lines(start), mark), request.wanted) for mark in ",;\t|"}
    delimiter = max(found, key=lambda candidate: found[candidate][0])
    top = _reader(_lines(start), delimiter)
    header: list[str] = next(islice(top, found[delimiter][1], None), [])
    names = header_names(header)
    kept = request.kept(names)
    if '" ' in text:  # spaces after a closing quote
        text = re.sub(f'" +(?=[{delimiter}\r\n])', '"', text)
    _refuse_too_many_rows(text, delimiter, top.line_num)
    body = _reader(islice(_lines(text), top.line_num, None), delimiter, strict=True)
    rows = (
        (line, [row[i] for i in kept]) for line, row in _data_rows(body, header, top.line_num, path)
    )
    chunks, count = [], 0
    while chunk := dict(islice(rows, 50_000)):
        count += len(chunk)
        limits.check_size(count, len(kept))
        chunks.append(pd.DataFrame(list(chunk.values()), list(chunk), dtype="string[pyarrow]"))
    if not chunks:
        raise InputError(f"{path} has no rows of data.")
    cells = pd.concat(chunks).set_axis([names[i] for i in kept], axis=1).rename_axis("line")
    # Semicolons suggest decimal commas, so there 1.234 is not presumed to be a decimal.
    return Table(names, cells, usual_decimal=None if delimiter == ";" else ".")

"""From the bytes of a text file or a workbook to numbered rows of trimmed cells."""

import codecs
import csv
import io
import math
import unicodedata
import warnings
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from .values import Cell, kind, quoted, some

_SAVE_AS = "save it as CSV or .xlsx"


class Row(NamedTuple):
    """A row that is not empty, with the number that an editor or a spreadsheet shows for it."""

    number: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        """The cell in a column, which a short row leaves empty."""
        return self.cells[column] if column < len(self.cells) else ""


def read_rows(path: Path, sheet: str | None) -> tuple[list[Row], str]:
    """A file's rows and its separator ("" in a workbook). Content decides the format, not name."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    if content.startswith(b"PK\x03\x04"):
        return _workbook_rows(content, sheet), ""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"this is an old .xls workbook, or one with a password; {_SAVE_AS}")
    if sheet is not None:
        raise ValueError("this is a text file, which has no sheets; leave out --sheet")
    text = _decode(content)
    if "\0" in text:
        raise ValueError(f"this is neither text nor an .xlsx workbook; {_SAVE_AS}")
    try:
        separator = max("\t;|,", key=lambda mark: _fit(text, mark))
        return _text_rows(text, separator), separator
    except csv.Error:
        raise ValueError("a cell runs on and on; look for a quote that is not closed") from None


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", errors="replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    for encoding, high_bytes in (("utf-16-le", content[1::2]), ("utf-16-be", content[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Windows code pages agree on digits and separators: a wrong one can only garble a name.
        return content.decode("cp1252", errors="replace")


def tidy(text: str) -> str:
    """Text with plain digits and single spaces, less the invisible marks that programs add."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
        text = "".join(c for c in text if unicodedata.category(c) != "Cf")
    return " ".join(text.split())


def _values(cells: list[str] | list[Cell]) -> int:
    return sum(kind(tidy(c) if isinstance(c, str) else c) in ("number", "time") for c in cells)


def _reader(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)


def _fit(text: str, separator: str) -> tuple[int, int]:
    """How many of the first rows the separator splits into two values, and into two cells."""
    rows = list(islice(_reader(text[:100_000], separator), 200))
    return sum(_values(row) > 1 for row in rows), sum(len(row) > 1 for row in rows)


def _text_rows(text: str, separator: str) -> list[Row]:
    rows, reader, line = [], _reader(text, separator), 1
    for raw in reader:
        inner = [part for cell in raw for part in cell.split("\n")[1:]]
        if any(_values(part.split(separator)) > 1 for part in inner):
            raise ValueError(f"row {line} opens a quote that swallows the rows below; close it")
        cells: list[Cell] = [tidy(cell) for cell in raw]
        if any(cells):
            rows.append(Row(line, cells))
        line = reader.line_num + 1
    return rows


def _workbook_rows(content: bytes, sheet: str | None) -> list[Row]:
    import openpyxl

    sheets, shown = {}, []
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only)
                for only in (True, False)
            )
            for page, source in zip(values.worksheets, formulas.worksheets, strict=True):
                page.reset_dimensions()  # some programs record too small a size
                source.reset_dimensions()
                pairs = enumerate(zip(page.rows, source.rows, strict=True), 1)
                rows = (Row(i, [*map(_cell, *pair)]) for i, pair in pairs)
                sheets[page.title] = [row for row in rows if any(c != "" for c in row.cells)]
                shown += [page.title] * (page.sheet_state == "visible")
    except Exception:  # a damaged archive fails in zipfile, zlib, the XML parser or openpyxl
        raise ValueError(f"this is no .xlsx workbook, or a damaged one; {_SAVE_AS}") from None
    if sheet is not None:
        chosen = [name for name in sheets if name.casefold() == sheet.casefold()]
        if not chosen:
            names = some(map(quoted, sheets), 8)
            raise ValueError(f"--sheet {quoted(sheet)} is not among the sheets: {names}")
    else:
        chosen = [name for name in shown if any(_values(row.cells) > 1 for row in sheets[name])]
        if len(chosen) > 1:
            names = some(map(quoted, chosen))
            raise ValueError(f"sheets {names} each hold a table; choose one with --sheet")
    return sheets[(chosen or shown)[0]] if chosen or shown else []


def _cell(saved: Any, source: Any) -> Cell:
    """A workbook's value as a number, or as the text that a CSV would hold."""
    value = saved.value
    if value is None and (saved.data_type, source.data_type) == ("n", "f"):
        return math.nan
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime) and value.year <= 1900:  # how 24:00 and later are stored
        value -= datetime(1899, 12, 31)
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else tidy(str(value))

"""From the bytes of a text file or a workbook to numbered rows of trimmed cells."""

import codecs
import csv
import io
import math
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Generator
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from ..support.progress import Progress
from .values import Cell, kind, quoted, some, stamp

_SAVE_AS = "save it as CSV or .xlsx"
_MOST_BYTES, _MOST_LINES = 250_000_000, 2_000_000
_HIDDEN = re.compile(rb"""<(?:\w+:)?row(?=[^>]* hidden=["'](?:1|true))[^>]* r=["'](\d+)""")


class Row(NamedTuple):
    """A row that is not empty, with the number that an editor or a spreadsheet shows for it."""

    number: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        """The cell in a column, which a short row leaves empty."""
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    """A file's rows, as they are read; its separator ("" in a workbook); and the hidden rows."""

    rows: Generator[Row, None, None]
    separator: str = ""
    hidden: frozenset[int] = frozenset()


def read_sheet(path: Path, sheet: str | None) -> Sheet:
    """Open a file. Its content decides the format, not its name."""
    try:
        check_size(path.stat().st_size)
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)  # a pipe has no size to ask for
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    if content.startswith(b"PK\x03\x04"):
        return _workbook_sheet(content, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"this is an old .xls workbook, or one with a password; {_SAVE_AS}")
    if sheet is not None:
        raise ValueError("this is a text file, which has no sheets; leave out --sheet")
    lines = max(content.count(b"\n"), content.count(b"\r"))
    check_size(len(content), lines)
    text = io.TextIOWrapper(io.BytesIO(content), _encoding(content), errors="replace")
    start = text.read(100_000)
    if "\0" in start:
        raise ValueError(f"this is neither text nor an .xlsx workbook; {_SAVE_AS}")
    text.seek(0)
    separator = max("\t;|,", key=lambda mark: _fit(start, mark))
    return Sheet(_text_rows(text, separator, lines), separator)


def check_size(size: int, lines: int = 0) -> None:
    """Refuse so many bytes or lines as would exhaust the memory."""
    if size > _MOST_BYTES or lines > _MOST_LINES:
        found = f"{lines:,} lines" if lines > _MOST_LINES else f"{size / 1e6:,.0f} MB of data"
        raise ValueError(
            f"it has {found}, and the most that we read is {_MOST_LINES:,} lines and "
            f"{_MOST_BYTES / 1e6:.0f} MB; split it by date, or leave out columns"
        )


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for encoding, first in (("utf-16-le", 1), ("utf-16-be", 0)):
        high_bytes = content[first:100_000:2]
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    try:
        for line in () if content.isascii() else io.BytesIO(content):
            line.decode()
    except UnicodeDecodeError:
        # Windows code pages agree on digits and separators: a wrong one can only garble a name.
        return "cp1252"
    return "utf-8-sig"


def tidy(text: str) -> str:
    """Text with plain digits and single spaces, less the invisible marks that programs add."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
        if not text.isprintable():
            text = "".join(c for c in text if unicodedata.category(c) != "Cf")
    return " ".join(text.split())


def _values(cells: list[str] | list[Cell]) -> int:
    return sum(kind(tidy(c) if isinstance(c, str) else c) in ("number", "time") for c in cells)


def _fit(text: str, separator: str) -> tuple[int, int]:
    """How many of the first rows the separator splits into two values, and into two cells."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = list(islice(reader, 200))
    return sum(_values(row) > 1 for row in rows), sum(len(row) > 1 for row in rows)


def _text_rows(text: io.TextIOWrapper, separator: str, lines: int) -> Generator[Row, None, None]:
    reader, line = csv.reader(text, delimiter=separator, skipinitialspace=True), 1
    try:
        with Progress("reading", wanted=True) as bar:
            for raw in reader:
                if reader.line_num > line and _holds_rows(raw, separator):
                    raise ValueError(
                        f"row {line} opens a quote that swallows the rows below; close it"
                    )
                whole = "|".join(raw)  # most rows need no tidying, and one look at each is quicker
                plain = tidy(whole) == whole and " |" not in whole and "| " not in whole
                cells: list = raw if plain else [tidy(cell) for cell in raw]
                if any(cells):
                    yield Row(line, cells)
                if line % 4096 == 0:
                    bar.show(line / lines)
                line = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"row {line} runs on and on; look for an unclosed quote") from None


def _holds_rows(cells: list[str], separator: str) -> bool:
    """Whether the further lines of a cell are rows of the table, and not of a remark."""
    inner = (part.split(separator) for cell in cells for part in cell.split("\n")[1:])
    width = max(len(cells), 2)
    return any(_values(row) > 1 or (len(row) >= width and any(map(stamp, row))) for row in inner)


def _workbook_sheet(content: bytes, sheet: str | None) -> Sheet:
    import openpyxl

    damaged = ValueError(f"this is no .xlsx workbook, or a damaged one; {_SAVE_AS}")
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    except Exception:
        raise damaged from None
    check_size(unpacked)
    sheets, hidden, shown = {}, {}, []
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
                with page._get_source() as xml:  # read-only sheets do not tell of hidden rows
                    hidden[page.title] = frozenset(map(int, _HIDDEN.findall(xml.read())))
    except Exception:  # a damaged archive fails in zipfile, zlib, the XML parser or openpyxl
        raise damaged from None
    if sheet is not None:
        chosen = [name for name in sheets if name.casefold() == str(sheet).casefold()]
        if not chosen:
            names = some(map(quoted, sheets), 8)
            raise ValueError(f"--sheet {quoted(sheet)} is not among the sheets: {names}")
    else:
        chosen = [name for name in shown if any(_values(row.cells) > 1 for row in sheets[name])]
        chosen = chosen or [name for name in shown if any(_values(r.cells) for r in sheets[name])]
        if len(chosen) > 1:
            names = some(map(quoted, chosen))
            raise ValueError(f"sheets {names} each hold a table; choose one with --sheet")
    name = next(iter(chosen or shown), "")
    return Sheet((row for row in sheets.get(name, [])), "", hidden.get(name, frozenset()))


def _cell(saved: Any, source: Any) -> Cell:
    """A workbook's value as a number, or as the text that a CSV would hold."""
    value = saved.value
    if value is None and (saved.data_type, source.data_type) == ("n", "f"):
        return math.nan
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime) and value.year <= 1904:  # how 24:00 and later are stored
        value -= datetime(1904, 1, 1) if value.year == 1904 else datetime(1899, 12, 31)
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else tidy(str(value))

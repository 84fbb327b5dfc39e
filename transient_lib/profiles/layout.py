"""Finding the table in a file: its header, its columns of times and of counts, and its rows."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from .sheets import Row, tidy
from .values import Cell, kind, number, quoted, some, stamp

HOURS = {"hour", "hours", "hr", "hrs", "h", "stunde", "heure", "hora", "ora", "uur", "час"}
MINUTES = {"minute", "minutes", "min", "mins"}
SECONDS = {"second", "seconds", "sec", "secs"}
DATES = {"date", "datum", "fecha", "datetime", "timestamp"}
TIMES = HOURS | MINUTES | SECONDS | DATES | {"time", "t", "start", "from", "zeit", "uhrzeit"}
PERIODS = {"interval", "period", "slot", "quarter", "half", "halfhour", "day", "week", "month"}
_ROW_NUMBERS = {"#", "no", "nr", "row", "id", "index", "unnamed", "line"}
_DURATIONS = {"aht", "asa", "handle", "handling", "talk", "wait", "service", "duration"}
_NO_COUNTS = _DURATIONS | {"agents", "servers", "staff", "year", "weekday", "id", "%", "percent"}
_COUNTS = {"arrivals", "calls", "count", "counts", "volume", "vehicles", "customers", "patients"}
_TOTAL = re.compile(r"\b(?:(?:sub)?tota+l[es]?|sum|summe|gesamt|average|avg|mean|max|min)\b", re.I)


def _words(text: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    # "calls per hour" is no column of hours, and "hour of day" none of days.
    return set(re.findall(r"[^\W\d_]+|[#%]", re.sub(r"(?:per[ _]|/|of[ _]day)[^\W_]*", "", spaced)))


@dataclass(frozen=True)
class Column:
    """A column of the table. `heading` is its name together with any units written below it."""

    index: int
    name: str
    heading: str
    sample: list[Cell]

    def __str__(self) -> str:
        return f"column {quoted(self.name) if self.name else self.index + 1}"

    @cached_property
    def words(self) -> set[str]:
        """The words of the heading, in lower case."""
        return _words(self.heading)

    @cached_property
    def holds(self) -> str:
        """One of "number", "date" (with no time of day), "time", or "" for anything else."""
        kinds = Counter(map(kind, self.sample))
        stamps = [s for s in map(stamp, self.sample) if s]
        if kinds["time"] and kinds["time"] >= kinds["number"]:
            return "date" if all(s.day and not s.clock for s in stamps) else "time"
        return "number" if kinds["number"] and 4 * kinds["number"] >= kinds["text"] else ""

    @cached_property
    def numbers(self) -> list[float]:
        """The numbers among the first cells."""
        return [x for x in map(number, self.sample) if x is not None]

    @property
    def counts_rows(self) -> bool:
        """Whether the column runs 1, 2, 3, ... or 0, 1, 2, ..."""
        first = self.numbers[0] if self.numbers else None
        return first in (0, 1) and all(b - a == 1 for a, b in pairwise(self.numbers))

    @property
    def is_row_number(self) -> bool:
        """Whether the name, or the lack of one, marks the column as a numbering."""
        return self.words <= _ROW_NUMBERS | {"number"} and self.counts_rows


@dataclass(frozen=True)
class Layout:
    """The columns to read. `date` and `end` are there where the file has them beside `time`."""

    rows: list[Row]
    time: Column
    count: Column
    date: Column | None
    end: Column | None


def find_layout(
    rows: list[Row], *, time: str | None, count: str | None, delimited: bool, notes: list[str]
) -> Layout:
    """The table in `rows`, with the columns that the user named or the only ones that can serve."""
    header, body = _split(rows)
    width = max(len(row.cells) for row in header + body)
    if delimited and header and len(header[0].cells) > 1:
        for row in body:
            if any(row.cells[len(header[0].cells) :]):
                raise ValueError(
                    f"row {row.number} has more cells than the header; "
                    "put quotes round a number or a text that holds the separator"
                )
    columns = []
    for i in range(width):
        labels = [c if isinstance(c, str) else f"{c:g}" for c in (row.at(i) for row in header)]
        sample = [row.at(i) for row in body if row.at(i) != ""][:500]
        columns.append(Column(i, labels[0] if labels else "", " ".join(labels), sample))

    counts = _named(columns, count, "--count-column")
    others = [c for c in columns if c is not counts]
    times = _named(columns, time, "--time-column") or _time_column(others)
    if times is counts:
        raise ValueError(f"--time-column and --count-column both name {times}")
    others = [c for c in others if c is not times]
    date = _date_column(others, times)
    end = next((c for c in others if _ends(times, c)), None)
    counts = counts or _count_column([c for c in others if c not in (date, end)], times)
    return Layout(_data_rows(body, times, counts, notes), times, counts, date, end)


def _split(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The header (the names, then any units) and the rows below it. Titles above are dropped."""
    shapes = [
        tuple((i, k) for i, k in enumerate(map(kind, row.cells)) if k in ("number", "time"))
        for row in rows[:500]
    ]
    usual = Counter(shape for shape in reversed(shapes) if len(shape) > 1).most_common(1)
    if not usual:
        found = "no row has both a time and a count" if rows else "the file is empty"
        raise ValueError(f"{found}; it needs a row for each interval, such as 07:30,120")
    places = [i for i, _ in usual[0][0]]

    def is_heading(n: int) -> bool:
        texts = [str(c) for c in map(rows[n].at, places) if kind(c) == "text"]
        if any(i in places for i, _ in shapes[n]):  # as in "hour,2024", but not in "08:00,n/a"
            return any(_words(text) <= TIMES and text[0].isalpha() for text in texts)
        return any(not re.match(r"\d|n/a$|nan$|#\w", text, re.I) for text in texts)

    def known(n: int) -> int:
        names = [str(cell) for cell in rows[n].cells if not str(cell).startswith(("(", "["))]
        return sum(len(name) > 1 and bool(_words(name) & (TIMES | _COUNTS)) for name in names)

    def is_full(n: int) -> bool:
        return sum(cell != "" for cell in rows[n].cells) > 1

    headings = [n for n in range(shapes.index(usual[0][0])) if is_heading(n)]
    if not headings:
        return [], rows
    last = max(headings, key=lambda n: (is_full(n), n))
    above = last - 1
    has_units = above in headings and is_full(above) and rows[above].number + 1 == rows[last].number
    first = above if has_units and known(above) > known(last) else last
    return rows[first : last + 1], rows[last + 1 :]


def _named(columns: list[Column], name: str | None, flag: str) -> Column | None:
    if name is None:
        return None
    wanted = tidy(name).casefold()
    found = [c for c in columns if c.name.casefold() == wanted]
    found = found or [c for c in columns if str(c.index + 1) == wanted]
    if len(found) != 1:
        names = some((f"{c.index + 1} {quoted(c.name)}" for c in columns if c.name or c.sample), 12)
        raise ValueError(
            f"{flag} {quoted(name)} names {'several columns' if found else 'no column'}; "
            f"give the name or the number of one of: {names}"
        )
    return found[0]


def _only(found: list[Column], what: str, flag: str) -> Column:
    if len(found) > 1:
        names = some(quoted(c.name) if c.name else c.index + 1 for c in found)
        raise ValueError(f"columns {names} could each hold the {what}; choose one with {flag}")
    return found[0]


def _time_column(columns: list[Column]) -> Column:
    columns = [c for c in columns if not c.words & _DURATIONS]
    clocks = [c for c in columns if c.holds == "time"]
    clocks = [c for c in clocks if not any(_ends(start, c) for start in clocks)] or clocks
    numeric = [c for c in columns if c.holds == "number" and not c.words & _COUNTS]
    rising = [c for c in numeric if _rises_evenly(c.numbers)]
    for found in (
        [c for c in clocks if c.words & (TIMES | PERIODS) and len(set(c.sample)) > 1],
        clocks,
        [c for c in numeric if c.words & HOURS],
        [c for c in numeric if c.words & (TIMES - DATES)],
        [c for c in numeric if c.words & PERIODS and c in rising],
        [c for c in columns if c.holds == "date" or (c in numeric and c.words & DATES)],
        [c for c in rising if not c.is_row_number],
        rising,
    ):
        if found:
            return _only(found, "times", "--time-column")
    raise ValueError("no column looks like times; name it with --time-column")


def _rises_evenly(values: list[float]) -> bool:
    steps = Counter(round(b - a, 4) for a, b in pairwise(values) if b > a)
    return bool(steps) and 2 * max(steps.values()) >= len(values)


def _date_column(columns: list[Column], times: Column) -> Column | None:
    if any(s and s.day for s in map(stamp, times.sample)):
        return None
    found = [c for c in columns if c.holds == "date" or (c.holds == "number" and c.words & DATES)]
    # Of "exported", "week of" and "date", the one that changes most is the rows' own.
    return max(found, key=lambda c: len(set(c.sample)), default=None)


def _ends(start: Column, end: Column) -> bool:
    """Whether `end` closes the intervals that `start` opens."""
    if end is start or end.holds != start.holds or start.holds == "date":
        return False
    if end.words & {"end", "to", "until", "bis"} and not end.words & _COUNTS:
        return True
    follows = [a == b for a, b in zip(end.sample, start.sample[1:], strict=False)]
    return start.holds == "time" and 2 * sum(follows) > len(follows)


def _count_column(columns: list[Column], times: Column) -> Column:
    def may_count(c: Column) -> bool:
        calendar = c.words and c.words <= TIMES | PERIODS
        return bool(c.words & _COUNTS) or not (calendar or c.words & _NO_COUNTS or c.is_row_number)

    # A column named for counts stays in the running even if it is unreadable.
    found = [c for c in columns if (c.holds == "number" and may_count(c)) or c.words & _COUNTS]
    found = [
        c for c in found if c.words & _COUNTS or not (c.counts_rows and c.numbers[3:])
    ] or found
    if not found:
        raise ValueError(f"no column beside {times} looks like counts; name it with --count-column")
    return _only(found, "counts", "--count-column")


def _data_rows(body: list[Row], time: Column, count: Column, notes: list[str]) -> list[Row]:
    """The rows less totals and remarks. Any other row has to be read, or refused by name."""
    rows: list[Row] = []
    skipped = []
    for row in body:
        when, amount = row.at(time.index), row.at(count.index)
        if kind(when) in ("number", "time"):
            rows.append(row)
            continue
        first = next(cell for cell in row.cells if cell != "")
        labelled = _TOTAL.search(f"{first} {when}")
        no_data = number(amount) is None or (row is body[-1] and _is_sum(row, rows, count))
        if labelled or (no_data and not str(when)[:1].isdigit()):
            skipped.append(row.number)
        else:
            rows.append(row)
    if not rows:
        raise ValueError(f"{time} holds no times; name another with --time-column")
    if skipped:
        notes.append(f"Left out as totals or remarks: row {some(skipped)}.")
    return rows


def _is_sum(last: Row, rows: list[Row], count: Column) -> bool:
    """Whether a last row holds the sum of the others, whatever its label's language."""
    for decimal in ("point", "comma"):
        total = number(last.at(count.index), decimal)
        parts = sum(number(row.at(count.index), decimal) or 0 for row in rows)
        if len(rows) > 1 and total is not None and math.isclose(total, parts, rel_tol=1e-6):
            return True
    return False

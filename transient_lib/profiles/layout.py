"""Finding the table in a file: its header, its columns of times and of counts, and its rows."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from .columns import (
    COUNTS,
    DATES,
    DAYS,
    DURATIONS,
    ENDS,
    HOURS,
    NO_COUNTS,
    PERIODS,
    ROW_NUMBERS,
    TIMES,
    Column,
    words_of,
)
from .sheets import Row, tidy
from .values import kind, number, quoted, some, stamp, weekdays

_TOTAL = re.compile(
    r"\b(?:(?:sub)?tota+l[es]?|sum|summe|gesamt\w*|ergebnis|average|avg|mean|max|min|peak)\b", re.I
)


@dataclass(frozen=True)
class Layout:
    """The columns to read. The last four are there where the file has them beside `time`.

    `day` names or numbers the days, and `lane` tells apart lists of the same times.
    """

    rows: list[Row]
    time: Column
    count: Column
    date: Column | None
    end: Column | None
    day: Column | None
    lane: Column | None


def find_layout(
    rows: list[Row], *, time: str | None, count: str | None, delimited: bool, notes: list[str]
) -> Layout:
    """The table in `rows`, with the columns that the user named or the only ones that can serve."""
    header, body = _split(rows)
    columns = _columns(header, body, delimited)
    counts = _named(columns, count, "--count-column")
    others = [c for c in columns if c is not counts]
    times = _named(columns, time, "--time-column") or _time_column(others)
    if times is counts:
        raise ValueError(f"--time-column and --count-column both name {times}")
    others = [c for c in others if c is not times]
    date = _date_column(others, times)
    end = next((c for c in others if _ends(times, c)), None)
    others = [c for c in others if c not in (date, end)]
    counts = counts or _count_column(others, times)
    others = [c for c in others if c is not counts]
    _refuse_split_clock(times, others)
    data = _data_rows(body, times, counts, notes)
    for row in data:
        for column in filter(None, (date, times, end, counts)):
            if isinstance(cell := row.at(column.index), float) and math.isnan(cell):
                raise ValueError(
                    f"row {row.number}, {column}: the formula was saved without its value; "
                    "open the workbook in a spreadsheet program, and save it again"
                )
    days = [c for c in others if weekdays(c.sample) or _names_days(c.words)]
    day = min(days, key=lambda c: not weekdays(c.sample), default=None)
    lane = next((c for c in others if c not in days and _is_lane(c, times, data)), None)
    return Layout(data, times, counts, date, end, day, lane)


def _columns(header: list[Row], body: list[Row], delimited: bool) -> list[Column]:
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
        columns.append(Column(i, next(filter(None, labels), ""), " ".join(labels), sample))
    if sum(bool((s := stamp(c.name)) and s.clock is not None) for c in columns) > 2:
        raise ValueError(
            f"the times run along row {header[0].number}; give each interval a row of its own"
        )
    return columns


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
            return any(words_of(text) <= TIMES and text[0].isalpha() for text in texts)
        return any(not re.match(r"\d|n/a$|nan$|#\w", text, re.I) for text in texts)

    def known(n: int) -> int:
        names = [str(cell) for cell in rows[n].cells if not str(cell).startswith(("(", "["))]
        return sum(len(name) > 1 and bool(words_of(name) & (TIMES | COUNTS)) for name in names)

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
    found = found or [c for c in columns if c.heading.casefold().endswith(f" {wanted}")]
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
    columns = [c for c in columns if not c.words & DURATIONS]
    clocks = [c for c in columns if c.holds == "time"]
    clocks = [c for c in clocks if not any(_ends(start, c) for start in clocks)] or clocks
    numeric = [c for c in columns if c.holds == "number" and not c.words & COUNTS]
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


def _refuse_split_clock(times: Column, others: list[Column]) -> None:
    """Times on a dial of twelve hours cannot be read without the AM and PM in another column."""
    hours = times.numbers or [(s.clock or 0) / 3600 for s in map(stamp, times.sample) if s]
    for column in others:
        halves = {str(cell).upper().replace(".", "") for cell in column.sample}
        if halves in ({"PM"}, {"AM", "PM"}) and max(hours, default=0) < 13:
            raise ValueError(f"{column} holds AM and PM; write them with the times, as 7:30 PM")


def _date_column(columns: list[Column], times: Column) -> Column | None:
    found = [c for c in columns if c.holds == "date" or (c.holds == "number" and c.words & DATES)]
    # Of "exported", "week of" and "date", the one that changes most is the rows' own.
    date = max(found, key=lambda c: len(set(c.sample)), default=None)
    # Databases and spreadsheets put one dummy date on every time of day.
    own = {s.day for s in map(stamp, times.sample) if s and s.day}
    return date if not own or (date and len(own) == 1 < len(set(date.sample))) else None


def _names_days(words: set[str]) -> bool:
    """True of "Date", "day of week" and "Day no", but not of "day type" or "calls today"."""
    plain = DAYS | ROW_NUMBERS | {"number", "name", "of", "week", "month", "shift", "report"}
    return bool(words & DAYS) and words <= plain


def _is_lane(column: Column, times: Column, rows: list[Row]) -> bool:
    """Whether the column changes only where the times start over, as a queue's name does."""
    if column.words & (PERIODS | NO_COUNTS - {"id", "service"}):
        return False
    changes = zip(rows[1:], pairwise(column.filled(rows)), strict=True)
    return {row.at(times.index) for row, (a, b) in changes if a != b} == {rows[0].at(times.index)}


def _ends(start: Column, end: Column) -> bool:
    """Whether `end` closes the intervals that `start` opens."""
    if end is start or end.holds != start.holds or start.holds == "date":
        return False
    if end.words & ENDS and not end.words & COUNTS:
        return True
    pairs = zip(map(stamp, end.sample), map(stamp, start.sample[1:]), strict=False)
    # On a dial of twelve hours, since often only the end has AM or PM.
    follows = [bool(a and b and ((a.clock or 0) - (b.clock or 0)) % 43200 == 0) for a, b in pairs]
    return start.holds == "time" and 2 * sum(follows) > len(follows)


def _count_column(columns: list[Column], times: Column) -> Column:
    def may_count(c: Column) -> bool:
        calendar = _names_days(c.words) or (c.words and c.words <= TIMES | PERIODS)
        return bool(c.words & COUNTS) or not (calendar or c.words & NO_COUNTS or c.is_row_number)

    # A column named for counts stays in the running even if it is unreadable.
    found = [c for c in columns if (c.holds == "number" and may_count(c)) or c.words & COUNTS]
    found = [c for c in found if c.words & COUNTS or not (c.counts_rows and c.numbers[3:])] or found
    if not found:
        raise ValueError(f"no column beside {times} looks like counts; name it with --count-column")
    return _only(found, "counts", "--count-column")


def _data_rows(body: list[Row], time: Column, count: Column, notes: list[str]) -> list[Row]:
    """The rows less totals and remarks. Any other row has to be read, or refused by name."""
    rows: list[Row] = []
    skipped = []
    days: dict[str, list[Row]] = {}
    for row in body:
        if (s := stamp(row.at(time.index))) and s.day and s.clock is not None:
            days.setdefault(s.day, []).append(row)
    for row in body:
        when, amount = row.at(time.index), row.at(count.index)
        if (s := stamp(when)) and s.clock is None and _is_sum(row, days.get(s.day, []), count):
            skipped.append(row.number)  # a day's total, under its bare date
            continue
        if kind(when) in ("number", "time"):
            # A numbering that was filled down the sheet may run on into the total.
            adds_up = row is body[-1] and len(rows) > 3 and _is_sum(row, rows, count)
            if adds_up and _TOTAL.search(" ".join(map(str, row.cells))):
                skipped.append(row.number)
                continue
            if adds_up:
                notes.append(f"Row {row.number} is the sum of the others: remove it if a total.")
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
    """Whether a row holds the sum of the others, whatever its label's language."""
    for decimal in ("point", "comma"):
        total = number(last.at(count.index), decimal)
        parts = sum(number(row.at(count.index), decimal) or 0 for row in rows)
        if len(rows) > 1 and total and math.isclose(total, parts, rel_tol=1e-6):
            return True
    return False

"""Which of a table's columns hold the times and the counts, and which of its rows hold data."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import chain, pairwise, product
from typing import Any

from .columns import (
    COUNTS,
    DATES,
    DURATIONS,
    ENDS,
    HOURS,
    NO_COUNTS,
    OFFERED,
    OUTCOMES,
    PERIODS,
    TIMES,
    TOTAL,
    Column,
    leave_out,
)
from .logs import log_rows, refuse_log
from .options import Options
from .sheets import Row, Sheet
from .table import find_table
from .values import counted, kind, number, quoted, some, stamp, weekdays

_ARRIVED = {"arrived", "arrival", "received", "queued", "entered", "entry"}


@dataclass(frozen=True)
class Layout:
    """The rows and columns to read. Only `time` is always there.

    `day` names or numbers the days, and `lane` tells apart lists of the same times. `or_log` ends
    a message about a file that could be a log after all.
    """

    rows: list[Row]
    separator: str
    time: Column
    count: Column | None = None
    date: Column | None = None
    day: Column | None = None
    service: Column | None = None
    servers: Column | None = None
    end: Column | None = None
    lane: Column | None = None
    others: tuple[Column, ...] = ()
    or_log: str = ""


def find_layout(sheet: Sheet, options: Options, notes: list[str]) -> Layout:
    """The table in a sheet, with the columns that the user named, or the only ones that fit."""
    columns, head, rest, named = find_table(sheet, options, notes)
    others = [c for c in columns if c not in named.values()]
    time = named.get("time") or _time_column(others, options.log)
    others = [c for c in others if c is not time]
    date = _date_column(others, time)
    end = next((c for c in others if _ends(time, c)), None)
    others = [c for c in others if c not in (date, end)]
    count = named.get("count")
    tally = count or next((c for c in others if c.is_tally), None)
    if not options.log:
        if not (end and (tally or _follows(time, end))):
            days = date or next((c for c in others if c.names_days), None)
            refuse_log(head, time, days, tally, options)
        count = count or _count_column(others, time, notes)
    elif count and (count.rate_unit or time.gives_ends):
        raise ValueError(f"{time} and {count} are those of a table of intervals; leave out --log")
    elif tally and not count:
        notes.append(f"If {tally} says how many came at once, name it with --count-column.")
    others = [c for c in others if c is not count]
    _refuse_split_clock(time, others)
    calendar = [c for c in others if weekdays(c.sample) or c.names_days]
    day = min(calendar, key=lambda c: not weekdays(c.sample), default=None)

    used: dict[str, Any] = {"time": time, **named, "count": count, "date": date, "day": day}
    if options.log:
        kept = {role: column for role, column in used.items() if column}
        rows = log_rows(chain(head, rest), time, [*kept.values()][1:], options.drop_repeats, notes)
        used = {role: replace(column, index=i) for i, (role, column) in enumerate(kept.items())}
    else:
        assert count
        rows = _data_rows([*head, *rest], time, count, notes)
        lane = next((c for c in others if c not in calendar and _is_lane(c, time, rows)), None)
        used |= {"end": end, "lane": lane}
    if not rows:
        raise ValueError(f"{time} holds no times; name another with --time-column")
    if not sheet.separator:
        _check_workbook(rows, [c for r, c in used.items() if c and r not in ("day", "lane")])
    if hidden := sorted(sheet.hidden.intersection(row.number for row in rows)):
        notes.append(
            f"Counted {counted(len(hidden), 'row')} that the workbook hides or filters out: row "
            f"{some(hidden)}. To leave rows out, delete them or use --where."
        )
    or_log = "" if tally else ", or pass --log if each row is one arrival"
    return Layout(rows, sheet.separator, others=tuple(others), or_log=or_log, **used)


def _check_workbook(rows: list[Row], columns: list[Column]) -> None:
    for row, column in product(rows, columns):
        if isinstance(cell := row.at(column.index), float) and math.isnan(cell):
            raise ValueError(
                f"row {row.number}, {column}: the formula was saved without its value; "
                "open the workbook in a spreadsheet program, and save it again"
            )


def _only(found: list[Column], what: str, flag: str) -> Column:
    if len(found) > 1:
        uses = Counter(c.name for c in found)
        names = (quoted(c.name) if c.name and uses[c.name] == 1 else c.index + 1 for c in found)
        raise ValueError(
            f"columns {some(names, 30)} could each hold the {what}; choose one with {flag}"
        )
    return found[0]


def _time_column(columns: list[Column], log: bool) -> Column:
    columns = [c for c in columns if not c.words & DURATIONS]
    clocks = [c for c in columns if c.holds == "time"]
    clocks = [c for c in clocks if not any(_ends(start, c) for start in clocks)] or clocks
    clocks = [c for c in clocks if not c.words & OUTCOMES] or clocks
    numeric = [c for c in columns if c.holds == "number" and not c.words & COUNTS]
    rising = [c for c in numeric if _rises_evenly(c.numbers)]
    for found in (
        [c for c in clocks if log and c.words & _ARRIVED],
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
            return _only(clocks if found[1:] and clocks else found, "times", "--time-column")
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


def _is_lane(column: Column, times: Column, rows: list[Row]) -> bool:
    """Whether the column changes only where the times start over, as a queue's name does."""
    if column.words & (PERIODS | NO_COUNTS - {"id", "service"}) or column.is_measured:
        return False
    changes = zip(rows[1:], pairwise(column.filled(rows)), strict=True)
    return {row.at(times.index) for row, (a, b) in changes if a != b} == {rows[0].at(times.index)}


def _ends(start: Column, end: Column) -> bool:
    """Whether `end` closes the intervals that `start` opens."""
    if end is start or end.holds != start.holds or start.holds == "date":
        return False
    if end.words & ENDS and not end.words & COUNTS:
        return True
    return _follows(start, end)


def _follows(start: Column, end: Column) -> bool:
    """Whether most rows start where the one before ends."""
    pairs = zip(map(stamp, end.sample), map(stamp, start.sample[1:]), strict=False)
    # On a dial of twelve hours, since often only the end has AM or PM.
    follows = [bool(a and b and ((a.clock or 0) - (b.clock or 0)) % 43200 == 0) for a, b in pairs]
    return start.holds == "time" and 2 * sum(follows) > len(follows)


def _count_column(columns: list[Column], times: Column, notes: list[str]) -> Column:
    def may_count(c: Column) -> bool:
        calendar = c.names_days or (c.words and c.words <= TIMES | PERIODS)
        return bool(c.words & COUNTS) or not (calendar or c.words & NO_COUNTS or c.is_row_number)

    # A column named for counts stays in the running even if it is unreadable.
    found = [c for c in columns if (c.holds == "number" and may_count(c)) or c.words & COUNTS]
    found = [c for c in found if c.words & COUNTS or not (c.counts_rows and c.numbers[3:])] or found
    if not found:
        raise ValueError(
            f"no column beside {times} looks like counts; name it with --count-column, "
            "or pass --log if each row is one arrival"
        )
    if len(found) == 1:
        if found[0].words & OUTCOMES:
            notes.append(f"Warning: {found[0]} seems to count only some of those who arrived.")
        return found[0]
    whole = [c for c in found if not c.words & OUTCOMES]
    if not whole:
        raise ValueError(
            f"columns {some(quoted(c.name) for c in found)} each count only some of those who "
            "arrived; add them up in a column headed 'offered'"
        )
    # The weather is measured in fractions, and "calls" is as plain a name as "calls offered".
    tallies = [c for c in whole if c.is_tally]
    rest = [c for c in whole if c not in tallies and not (tallies and c.is_measured)]
    offered = [c for c in tallies if c.words & OFFERED]
    plain = [c for c in tallies if c.words & OFFERED or c.words <= COUNTS]
    count = _only(plain if offered else tallies + rest, "counts", "--count-column")
    rivals = some(quoted(c.name) for c in found if c is not count)
    notes.append(f"Took {count} for the arrivals, and not {rivals}.")
    return count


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
            skipped.append(row)  # a day's total, under its bare date
            continue
        if kind(when) in ("number", "time"):
            # A numbering that was filled down the sheet may run on into the total.
            adds_up = row is body[-1] and len(rows) > 3 and _is_sum(row, rows, count)
            if adds_up and TOTAL.search(" ".join(map(str, row.cells))):
                skipped.append(row)
                continue
            if adds_up:
                notes.append(f"Row {row.number} is the sum of the others: remove it if a total.")
            rows.append(row)
            continue
        first = next(cell for cell in row.cells if cell != "")
        labelled = TOTAL.search(f"{first} {when}")
        no_data = number(amount) is None or (row is body[-1] and _is_sum(row, rows, count))
        if labelled or (no_data and not str(when)[:1].isdigit()):
            skipped.append(row)
        else:
            rows.append(row)
    leave_out(skipped, rows, notes, count)
    return rows


def _is_sum(last: Row, rows: list[Row], count: Column) -> bool:
    """Whether a row holds the sum of the others, whatever its label's language."""
    for decimal in ("point", "comma"):
        total = number(last.at(count.index), decimal)
        parts = sum(number(row.at(count.index), decimal) or 0 for row in rows)
        if len(rows) > 1 and total and math.isclose(total, parts, rel_tol=1e-6):
            return True
    return False

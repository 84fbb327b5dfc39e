"""Reading the column of times: when each row's interval starts, and how long it lasts."""

from collections import Counter
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from .layout import DATES, HOURS, MINUTES, PERIODS, SECONDS, Column, Layout
from .sheets import Row
from .values import DAY, HOUR, MINUTE, Stamp, calendar_day, number, quoted, span, spell, stamp

_SERIALS = (20_000, 80_000)  # the spreadsheet day numbers of 1954 to 2119
_SERIAL_ZERO = date(1899, 12, 30).toordinal()


class Moment(NamedTuple):
    """A row's start in seconds, by the local `clock` and with clock changes undone (`elapsed`)."""

    elapsed: int
    clock: int
    length: int | None
    row: int


def read_times(
    layout: Layout,
    *,
    interval: int | None,
    date_order: str | None,
    add_repeats: bool,
    notes: list[str],
) -> tuple[list[Moment], bool]:
    """A moment for each row, in the file's order, and whether they have dates."""
    rows = layout.rows
    stamps = _stamps(rows, layout.time, interval, notes)
    if layout.end:
        ends = _stamps(rows, layout.end, interval, [])
        stamps = [
            s._replace(length=span(s.clock or 0, e.clock or 0))
            for s, e in zip(stamps, ends, strict=True)
        ]
    if layout.date and not any(s.day for s in stamps):
        days = _days_beside(rows, layout.date)
        stamps = [s._replace(day=day) for s, day in zip(stamps, days, strict=True)]

    for what, has in (
        ("date", [bool(s.day) for s in stamps]),
        ("time zone", [s.offset is not None for s in stamps]),
    ):
        if any(has) and not all(has):
            row = rows[has.index(False)].number
            raise ValueError(f"row {row} has no {what}, though other rows do; write all one way")
    dated = bool(stamps[0].day)
    clocks = (
        _with_dates(rows, stamps, date_order)
        if dated
        else _day_by_day(rows, stamps, add_repeats, notes)
    )
    moments = [
        Moment(clock - (s.offset or 0), clock, s.length, row.number)
        for row, s, clock in zip(rows, stamps, clocks, strict=True)
    ]
    return moments, dated


def _no_time(row: Row, column: Column) -> ValueError:
    cell = row.at(column.index)
    fault = "the time is empty" if cell == "" else f"{quoted(cell)} is no time"
    return ValueError(
        f"row {row.number}, {column}: {fault}; write it like the other rows (as 07:30 or "
        "2024-03-11 07:30), or name another --time-column"
    )


def _stamps(rows: list[Row], column: Column, interval: int | None, notes: list[str]) -> list[Stamp]:
    numeric = column.holds == "number"
    found: list = [(number if numeric else stamp)(row.at(column.index)) for row in rows]
    for row, value in zip(rows, found, strict=True):
        if value is None or (numeric and not 0 <= value < 1e15):
            raise _no_time(row, column)
    return _from_numbers(found, column, interval, notes) if numeric else found


def _numbered_day(value: float) -> Stamp | None:
    """A spreadsheet's serial date and time, or a date written as 20240311."""
    if _SERIALS[0] < value < _SERIALS[1]:
        day, clock = divmod(round(value * DAY), DAY)
        return Stamp(date.fromordinal(_SERIAL_ZERO + day).isoformat(), clock)
    if value.is_integer() and 19_000_000 < value < 22_000_000:
        digits = f"{value:.0f}"
        return Stamp(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}")
    return None


def _from_numbers(
    values: list[float], column: Column, interval: int | None, notes: list[str]
) -> list[Stamp]:
    """Times that are plain numbers, in the unit that the heading or their pattern gives."""

    def scaled(unit: float, times: list[float] = values) -> list[Stamp]:
        return [Stamp(clock=round(x * unit)) for x in times]

    def steps(times: list[float]) -> set[float]:
        return {round(abs(b - a), 6) for a, b in pairwise(times)} - {0}

    words, top = column.words, max(values)
    whole, step = all(x.is_integer() for x in values), min(steps(values), default=1)
    numbered = bool(words & PERIODS) or (column.is_row_number and (column.name or values[0] == 1))
    unitless = numbered or not words & (HOURS | MINUTES | SECONDS | DATES)
    if whole and step == 1 and interval and unitless:
        notes.append(f"Read {column} as numbering the intervals.")
        first = min(values)
        return scaled(interval, [x - first for x in values])
    if not numbered and not words & HOURS and words & (MINUTES | SECONDS):
        return scaled(MINUTE if words & MINUTES else 1)
    days = [day for day in map(_numbered_day, values) if day]
    if len(days) == len(values) and (words & DATES or not whole):
        return days
    if whole and 100 <= top <= 2400 and step >= 5 and all(x % 100 < 60 for x in values):
        notes.append(
            f"Read {column} as clock times: {top:.0f} is {top // 100:.0f}:{top % 100:02.0f}."
        )
        return scaled(MINUTE, [x // 100 * 60 + x % 100 for x in values])
    if not whole and top < 2 and not words & HOURS and step < 0.1:
        notes.append(f"Read {column} as fractions of a day.")
        return scaled(MINUTE, [round(x * 1440) for x in values])
    if (whole and numbered) or not (words & HOURS or (1 <= top <= 24 and step <= 4)):
        raise ValueError(
            f"{column} has numbers in no clear unit; head it 'hour' or 'minute', or, "
            "if it numbers the intervals, give their length with --interval"
        )
    minutes = [x // 1 * 60 + round(x % 1 * 100, 6) for x in values]
    if all(x % 1 < 0.595 for x in values) and len(steps(minutes)) < len(steps(values)):
        notes.append(f"Read {column} as clock times: 7.30 is 7:30.")
        return scaled(MINUTE, minutes)
    if not words & HOURS:
        notes.append(f"Read {column} as hours.")
    # 7.33 stands for 7:20, but steps under five minutes are taken to the second.
    return scaled(MINUTE, [round(x * 60) for x in values]) if step > 0.075 else scaled(HOUR)


def _days_beside(rows: list[Row], column: Column) -> list[str]:
    """The dates of a column of their own. An empty (merged) cell repeats the last."""
    days: list[str] = []
    for row in rows:
        cell = row.at(column.index)
        value = number(cell)
        found = stamp(cell) if value is None else _numbered_day(value)
        if not (found and found.day) and (cell != "" or not days):
            raise ValueError(
                f"row {row.number}, {column}: {quoted(cell)} is no date; write it as 2024-03-11"
            )
        days.append(found.day if found else days[-1])
    return days


def _calendar(first_rows: dict[str, int], date_order: str | None) -> dict[str, date]:
    """Each date that is written, under the one order of day and month that fits them all."""
    dotted = all("." in text for text in first_rows)  # no convention puts the month first there
    orders = [date_order] if date_order else ["dmy"] if dotted else ["dmy", "mdy"]
    readings = [
        {text: day for text in first_rows if (day := calendar_day(text, order))} for order in orders
    ]
    best = max(readings, key=len)
    for text, row in first_rows.items():
        if text not in best:
            raise ValueError(
                f"row {row}: {quoted(text)} is no date, or not in the order of the others; "
                "correct it, or give the order with --date-order"
            )
        for other in readings:
            if len(other) == len(first_rows) and other[text] != best[text]:
                raise ValueError(
                    f"row {row}: {quoted(text)} is {best[text]:%d %B} with --date-order dmy and "
                    f"{other[text]:%d %B} with --date-order mdy; pass one of them"
                )
    days = sorted(set(best.values()))
    if not date_order and len(days) > 1 and 2 * len({day.year for day in days}) > len(days) + 1:
        text, row = next(iter(first_rows.items()))
        if calendar_day(text, "ymd") not in (None, best[text]):
            raise ValueError(
                f"row {row}: {quoted(text)} may begin with the year; give --date-order ymd or dmy"
            )
    return best


def _with_dates(rows: list[Row], stamps: list[Stamp], date_order: str | None) -> list[int]:
    first_rows: dict[str, int] = {}
    for row, s in zip(rows, stamps, strict=True):
        first_rows.setdefault(s.day, row.number)
    days = _calendar(first_rows, date_order)
    clocks = [days[s.day].toordinal() * DAY + (s.clock or 0) for s in stamps]
    if max(clocks) >= (date.max.toordinal() - 366) * DAY:
        row = rows[clocks.index(max(clocks))]
        raise ValueError(f"row {row.number}: the date is too far ahead; correct it")
    # Rows may come in any order, but sorting would hide these two slips.
    seen = Counter(clocks)
    for row, (before, after), clock in zip(rows[1:], pairwise(stamps), clocks[1:], strict=True):
        a, b = (before.clock or 0) // HOUR, (after.clock or 0) // HOUR
        if before.day == after.day and (a, b) in ((12, 1), (23, 0)) and seen[clock] == 1:
            fix = "add AM and PM" if a == 12 else "give rows after midnight the next day's date"
            raise ValueError(f"row {row.number}: the time goes back; {fix}, or sort the rows")
    return clocks


def _day_by_day(
    rows: list[Row], stamps: list[Stamp], add_repeats: bool, notes: list[str]
) -> list[int]:
    """Clock times without dates. A new day begins at midnight, or where the file starts over."""
    clocks = [s.clock or 0 for s in stamps]
    moves = [b - a for a, b in pairwise(clocks)]
    if len(moves) > 1 and max(moves) < 0:
        return clocks  # the latest row comes first
    night = max(3 * HOUR, min((move for move in moves if move > 0), default=0))
    days, result, seen = 0, clocks[:1], {clocks[0]: clocks[0]}
    for i, (clock, move) in enumerate(zip(clocks[1:], moves, strict=True), 1):
        new_day = -DAY < move < 0 and (move + DAY <= night or clocks[i : i + 2] == clocks[:2])
        if clock in seen and (add_repeats or (move < 0 and not new_day and not days)):
            result.append(seen[clock])  # a repeat, to be added or refused with the others
            continue
        if new_day:
            days += 1
            if days == 1:
                row = rows[i].number
                notes.append(f"A new day begins where the clock goes back, first at row {row}.")
        elif move < 0:
            raise ValueError(
                f"row {rows[i].number}: the time goes back by {spell(-move)}; "
                "sort the rows, or add AM and PM, or a column of dates"
            )
        result.append(clock + days * DAY)
        seen.setdefault(clock, result[-1])
    return result


def interval_lengths(moments: list[Moment], interval: int | None) -> list[int]:
    """The length of each interval, for distinct moments in order: as written, or the usual step."""
    steps = [b.elapsed - a.elapsed for a, b in pairwise(moments)]
    if not interval and not all(m.length for m in moments):
        if not steps:
            raise ValueError("one row does not show how long an interval is; give --interval")
        tally = Counter(steps)
        interval = max(sorted(tally), key=tally.__getitem__)
        for moment, step, after in zip(moments[1:], steps, [*steps[1:], 0], strict=True):
            # A lone row between two short gaps may well be a longer interval.
            lone = interval < min(step, after) and max(step, after) < 6 * HOUR
            if step < interval or (step % interval and step < 6 * HOUR) or lone:
                raise ValueError(
                    f"row {moment.row} comes {spell(step)} after the one before, but most come "
                    f"after {spell(interval)}; give the length that all share with --interval, "
                    "or write each as a range (07:00-07:30)"
                )
    lengths = [m.length or interval or 0 for m in moments]
    for (first, second), length, step in zip(pairwise(moments), lengths, steps, strict=False):
        if length > step:
            raise ValueError(
                f"row {first.row} lasts {spell(length)}, but row {second.row} starts after "
                f"{spell(step)}; correct {'the times' if first.length else '--interval'}"
            )
    return lengths

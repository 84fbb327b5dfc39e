"""Reading the column of times: when each row's interval starts, and how long it lasts."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from .columns import DATES, HOURS, MINUTES, PERIODS, SECONDS, Column
from .days import dates_beside, numbered_day, with_dates, without_dates
from .layout import Layout
from .sheets import Row
from .values import DAY, HOUR, MINUTE, Stamp, number, quoted, spell, stamp, until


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
        stamps = [until(start, end) for start, end in zip(stamps, ends, strict=True)]
    if layout.date:
        days = dates_beside(rows, layout.date)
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
        with_dates(rows, stamps, date_order, notes)
        if dated
        else without_dates(layout, stamps, add_repeats, notes)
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
    days = [day for day in map(numbered_day, values) if day]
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


def from_ends(moments: list[Moment], length: int) -> list[Moment]:
    """The starts of intervals that are listed by their ends, where 07:29 means up to 07:30."""
    clocks = {m.clock % 300 for m in moments}
    back = length - (MINUTE if clocks == {240} else 1 if clocks == {299} else 0)
    if moments[0].clock < back:
        back -= DAY
    return [m._replace(elapsed=m.elapsed - back, clock=m.clock - back) for m in moments]

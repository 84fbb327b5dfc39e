"""Reading the column of times: when each row's interval starts, and how long it lasts."""

from itertools import pairwise

import numpy as np
import pandas as pd

from ..support.checks import Ints
from .columns import DATES, HOURS, MINUTES, PERIODS, SECONDS, Column
from .days import with_dates, without_dates
from .layout import Layout
from .options import Options
from .sheets import Row
from .values import DAY, HOUR, MINUTE, Stamp, dated, number, quoted, spell, stamp, until


def read_times(layout: Layout, options: Options, notes: list[str]) -> tuple[pd.DataFrame, bool]:
    """The rows' times, in the file's order, and whether they have dates.

    Each `row` starts at so many seconds by the local `clock`, or with clock changes undone
    (`elapsed`). Its `length` is 0 unless it is written as a range.
    """
    rows = layout.rows
    stamps = _stamps(rows, layout.time, options, notes)
    if layout.end:
        ends = _stamps(rows, layout.end, options, [])
        stamps = [until(start, end) for start, end in zip(stamps, ends, strict=True)]
    if layout.date:
        cells = layout.date.filled(rows)
        days = {cell: dated(cell) for cell in set(cells)}
        for i, cell in enumerate(cells):
            if not ((day := days[cell]) and day.day):
                raise ValueError(
                    f"row {rows[i].number}, {layout.date}: {quoted(cell)} is no date; "
                    "write it as 2024-03-11"
                )
            stamps[i] = Stamp(day.day, *stamps[i][1:4], day.weekday)

    for what, has in (
        ("date", [bool(s.day) for s in stamps]),
        ("time zone", [s.offset is not None for s in stamps]),
    ):
        if any(has) and not all(has):
            row = rows[has.index(False)].number
            raise ValueError(f"row {row} has no {what}, though other rows do; write all one way")
    has_dates = bool(stamps[0].day)
    clocks = (with_dates if has_dates else without_dates)(layout, stamps, options, notes)
    table = pd.DataFrame({"row": [row.number for row in rows], "clock": clocks})
    offsets, lengths = [s.offset or 0 for s in stamps], [s.length or 0 for s in stamps]
    return table.assign(elapsed=table.clock - offsets, length=lengths), has_dates


def _stamps(rows: list[Row], column: Column, options: Options, notes: list[str]) -> list[Stamp]:
    numeric = column.holds == "number"
    found: list = [(number if numeric else stamp)(row.at(column.index)) for row in rows]
    for row, value in zip(rows, found, strict=True):
        if value is None or (numeric and not 0 <= value < 1e15):
            cell = row.at(column.index)
            fault = "the time is empty" if cell == "" else f"{quoted(cell)} is no time"
            raise ValueError(
                f"row {row.number}, {column}: {fault}; write it like the other rows (as 07:30 or "
                "2024-03-11 07:30)"
            )
    return _from_numbers(found, column, options, notes) if numeric else found


def _from_numbers(
    values: list[float], column: Column, options: Options, notes: list[str]
) -> list[Stamp]:
    """Times that are plain numbers, in the unit that the heading or their pattern gives."""

    def scaled(unit: float, times: list[float] = values) -> list[Stamp]:
        return [Stamp(clock=round(x * unit)) for x in times]

    def steps(times: list[float]) -> set[float]:
        return {round(abs(b - a), 6) for a, b in pairwise(times)} - {0}

    words, top, interval = column.words, max(values), None if options.log else options.length
    whole, step = all(x.is_integer() for x in values), min(steps(values), default=1)
    numbered = bool(words & PERIODS) or (column.is_row_number and (column.name or values[0] == 1))
    unitless = numbered or not words & (HOURS | MINUTES | SECONDS | DATES)
    if whole and step == 1 and interval and unitless:
        notes.append(f"Read {column} as numbering the intervals.")
        first = min(values)
        return scaled(interval, [x - first for x in values])
    if not numbered and not words & HOURS and words & (MINUTES | SECONDS):
        return scaled(MINUTE if words & MINUTES else 1)
    days = [day for day in map(dated, values) if day]
    if len(days) == len(values) and (words & DATES or not whole or top > 1e9):
        if top > 1e9:
            notes.append(f"Read {column} as Unix time, which is in UTC.")
        return days
    like_clocks = whole and 100 <= top <= 2400 and all(x % 100 < 60 for x in values)
    if like_clocks and (step >= 5 or options.log):
        notes.append(
            f"Read {column} as clock times: {top:.0f} is {top // 100:.0f}:{top % 100:02.0f}."
        )
        return scaled(MINUTE, [x // 100 * 60 + x % 100 for x in values])
    if not whole and top < 2 and not words & HOURS and step < 0.1:
        notes.append(f"Read {column} as fractions of a day.")
        return scaled(DAY) if options.log else scaled(MINUTE, [round(x * 1440) for x in values])
    if (whole and numbered) or not (words & HOURS or (1 <= top <= 24 and step <= 4)):
        raise ValueError(
            f"{column} has numbers in no clear unit; head it 'hour' or 'minute'"
            + ", or, if it numbers the intervals, give their length with --interval"
            * (whole and step == 1 and not options.log)
        )
    minutes = [x // 1 * 60 + round(x % 1 * 100, 6) for x in values]
    if all(x % 1 < 0.595 for x in values) and len(steps(minutes)) < len(steps(values)):
        notes.append(f"Read {column} as clock times: 7.30 is 7:30.")
        return scaled(MINUTE, minutes)
    if not words & HOURS:
        notes.append(f"Read {column} as hours.")
    # 7.33 stands for 7:20, but steps under five minutes are taken to the second.
    return scaled(MINUTE, [round(x * 60) for x in values]) if step > 0.075 else scaled(HOUR)


def interval_lengths(table: pd.DataFrame, interval: int | None, or_log: str = "") -> Ints:
    """The length of each interval, for distinct times in order: as written, or the usual step."""
    steps, rows = np.diff(table.elapsed), table.row.to_numpy()
    if not interval and not table.length.all():
        if not len(steps):
            raise ValueError("one row does not show how long an interval is; give --interval")
        interval = int(pd.Series(steps).mode()[0])
        short = steps < 6 * HOUR  # a longer step is a night, whatever its length
        uneven = (steps < interval) | (short & (steps % interval > 0))
        # Rows go missing one by one, where few arrive. A run of longer steps, or two at an end of
        # the file, may rather be longer intervals.
        edged = np.concatenate([steps[:1], steps, steps[-1:]])
        run = (edged[:-2] == steps) & (steps == edged[2:]) & (table.arrivals.to_numpy()[:-1] >= 5)
        longer = short & (steps > interval)
        # Times that are mostly far apart, beside no column named for counts, suggest a log.
        sparse = bool(or_log) and 2 * (steps == interval).sum() < short.sum()
        lone = longer & np.append(longer[1:], False) & sparse
        if (odd := np.flatnonzero(uneven | (run & longer) | lone)).size:
            share = int(np.gcd.reduce(steps[short | uneven], initial=interval))
            fits = share % MINUTE == 0 and 4 * share >= interval and not sparse
            missing = f", or pass --interval {share // MINUTE}min if rows are missing" * fits
            raise ValueError(
                f"row {rows[odd[0] + 1]} comes {spell(steps[odd[0]])} after the one before, but "
                f"most come after {spell(interval)}; write each time as a range (07:00-07:30)"
                f"{missing}{or_log}"
            )
    lengths = np.where(table.length > 0, table.length, interval or 0)
    for i in np.flatnonzero(lengths[:-1] > steps)[:1]:
        raise ValueError(
            f"row {rows[i]} lasts {spell(lengths[i])}, but row {rows[i + 1]} starts after "
            f"{spell(steps[i])}; correct {'the times' if table.length[i] else '--interval'}{or_log}"
        )
    return lengths


def from_ends(table: pd.DataFrame) -> pd.DataFrame:
    """The starts of intervals that are listed by their ends, where 07:29 means up to 07:30."""
    clocks = set(table.clock % 300)
    back = table.length[0] - (MINUTE if clocks == {240} else 1 if clocks == {299} else 0)
    if table.clock[0] < back:
        back -= DAY
    return table.assign(elapsed=table.elapsed - back, clock=table.clock - back)

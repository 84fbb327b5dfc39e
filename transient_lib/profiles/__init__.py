"""Reading a file of arrivals per interval as people save it; docs/demand-files.md has the rules.

This serves `transient solve` and notebook 12. It is not part of the supported interface.
"""

import os
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from ..support.checks import Floats, refuse
from .columns import ENDS
from .counts import rate_unit, read_counts
from .layout import find_layout
from .sheets import read_rows
from .times import Moment, from_ends, interval_lengths, read_times
from .values import DAY, HOUR, MINUTE, duration, some, spell

__all__ = ["Demand", "duration", "read_demand", "spell"]


@dataclass(frozen=True, eq=False)
class Demand:
    """Expected arrivals in intervals that are in order and do not overlap.

    `starts` and `ends` are minutes from the first start, which is `origin` minutes past midnight.
    `notes` says how the file was read.
    """

    labels: tuple[str, ...]
    starts: Floats
    ends: Floats
    arrivals: Floats
    origin: float
    notes: tuple[str, ...]

    @property
    def rates(self) -> Floats:
        """Arrivals a minute in each interval."""
        return self.arrivals / (self.ends - self.starts)


def read_demand(
    file: str | os.PathLike[str],
    *,
    time_column: str | int | None = None,
    count_column: str | int | None = None,
    sheet: str | None = None,
    interval: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    empty_as_zero: bool = False,
    add_repeats: bool = False,
) -> Demand:
    """Read a CSV, TSV or xlsx file. The options are the flags of `transient solve`.

    Raises
    ------
    ValueError
        Where the file is faulty or open to two readings: one line, with the row and the remedy.
    """
    if not isinstance(file, str | os.PathLike):
        raise refuse("file", "a path", file)
    for flag, value, allowed in (
        ("--date-order", date_order, (None, "dmy", "mdy", "ymd")),
        ("--decimal", decimal, (None, "point", "comma")),
        ("--empty-as-zero", empty_as_zero, (False, True)),
        ("--add-repeats", add_repeats, (False, True)),
    ):
        if value not in allowed:
            raise refuse(flag, " or ".join(str(a) for a in allowed if a is not None), value)
    seconds = None if interval is None else duration("--interval", interval)
    if seconds is not None and not (
        1 <= seconds <= 366 * DAY and abs(seconds - round(seconds)) < 1e-6
    ):
        raise refuse("--interval", "a whole number of seconds, up to a year", interval)
    length = None if seconds is None else round(seconds)
    time, count, page = (None if x is None else str(x) for x in (time_column, count_column, sheet))

    notes: list[str] = []
    try:
        rows, separator = read_rows(Path(file), page)
        layout = find_layout(rows, time=time, count=count, delimited=bool(separator), notes=notes)
        moments, dated = read_times(
            layout, interval=length, date_order=date_order, add_repeats=add_repeats, notes=notes
        )
        counts = read_counts(
            layout, decimal=decimal, separator=separator, empty_as_zero=empty_as_zero, notes=notes
        )
        moments, counts = _in_order(moments, counts, add_repeats, dated, notes)
        lengths = np.array(interval_lengths(moments, length))
    except ValueError as error:
        raise ValueError(f"{os.fspath(file)}: {error}") from None

    ending = layout.time.words & ENDS and not layout.time.words & {"start", "from", "von"}
    if ending and not any(m.length for m in moments):
        moments = from_ends(moments, int(lengths[0]))
        notes.append(f"Read {layout.time} as the ends of the intervals.")
    arrivals = np.array(counts)
    if (unit := rate_unit(layout.count.heading)) and (lengths != unit).any():
        arrivals *= lengths / unit
        notes.append(
            f"Read {layout.count} as a rate, and scaled it to the length of each interval."
        )
    labels = _labels(moments, dated)
    starts = np.array([m.elapsed - moments[0].elapsed for m in moments])
    sizes = " to ".join(spell(size) for size in sorted({lengths.min(), lengths.max()}))
    when = f"{layout.date} and {layout.time}" if layout.date else layout.time
    read = (
        f"{_counted(len(labels), 'interval')} of {sizes}, the first at {labels[0]}: "
        f"times from {when}, counts from {layout.count}."
    )
    gaps = starts[1:] - (starts + lengths)[:-1]
    if after_gaps := [labels[i + 1] for i in np.flatnonzero(gaps)]:
        notes.append(
            f"{_counted(len(after_gaps), 'gap')} ({spell(gaps.sum())} in all) taken to have no "
            f"arrivals, while the servers work on: before {some(after_gaps, 3)}."
        )
    origin = moments[0].clock % DAY / MINUTE
    return Demand(
        labels, starts / MINUTE, (starts + lengths) / MINUTE, arrivals, origin, (read, *notes)
    )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _in_order(
    moments: list[Moment], counts: list[float], add_repeats: bool, dated: bool, notes: list[str]
) -> tuple[list[Moment], list[float]]:
    """The rows by time, each time once."""
    firsts: dict[int, Moment] = {}
    totals: dict[int, float] = {}
    for moment, count in zip(moments, counts, strict=True):
        first = firsts.setdefault(moment.elapsed, moment)
        if first is not moment and not (add_repeats and first.length == moment.length):
            fix = f"; correct it, {'add a column of dates, ' * (not dated)}or pass --add-repeats"
            if add_repeats:
                fix = " with another end; correct it"
            raise ValueError(f"row {moment.row} repeats the time of row {first.row}{fix}")
        totals[moment.elapsed] = totals.get(moment.elapsed, 0) + count
    if len(firsts) < len(moments):
        notes.append(
            f"Added {_counted(len(moments) - len(firsts), 'row')} to others of their time."
        )
    order = sorted(firsts)
    if order != list(firsts):
        notes.append("The rows were put in order of time.")
    return [firsts[t] for t in order], [totals[t] for t in order]


def _labels(moments: list[Moment], dated: bool) -> tuple[str, ...]:
    """Each start in one standard form, so that none of the file's own text reaches an output."""
    seconds = any(m.clock % MINUTE for m in moments)
    days = moments[-1].clock - moments[0].clock >= DAY

    def label(clock: int) -> str:
        day, rest = divmod(clock, DAY)
        text = f"{rest // HOUR:02}:{rest % HOUR // MINUTE:02}" + f":{rest % MINUTE:02}" * seconds
        if dated:
            return f"{date.fromordinal(day)} {text}"
        return f"day {day + 1} {text}" if days else text

    return tuple(label(m.clock) for m in moments)

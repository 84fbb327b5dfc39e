"""Reading a file of arrivals as people save it; docs/demand-files.md has the rules.

This serves `transient solve`, `transient staff` and notebook 12. It is not part of the supported
interface.
"""

import os
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..support.checks import Floats, Ints, refuse
from .counts import read_amounts
from .layout import Layout, find_layout
from .options import Options
from .repeats import each_time_once
from .sheets import read_sheet
from .sums import add_up, count_arrivals
from .times import from_ends, interval_lengths, read_times
from .values import DAY, HOUR, MINUTE, counted, duration, some, spell, spell_range

__all__ = ["Demand", "Options", "duration", "read_demand", "spell", "spell_range"]


@dataclass(frozen=True, eq=False)
class Demand:
    """Expected arrivals in intervals that are in order and do not overlap.

    `starts` and `ends` are minutes from the first start, which is `origin` minutes past midnight.
    `notes` says how the file was read. `servers` and `service_times` (in minutes) are there if
    the user named their columns. `restated` has the columns, `start` or `end`, that a file of
    these intervals needs where `labels` alone would be read back otherwise.
    """

    labels: tuple[str, ...]
    starts: Floats
    ends: Floats
    arrivals: Floats
    origin: float
    notes: tuple[str, ...]
    servers: Ints | None = None
    service_times: Floats | None = None
    restated: dict[str, list[str]] = field(default_factory=dict)

    @property
    def rates(self) -> Floats:
        """Arrivals a minute in each interval."""
        return self.arrivals / (self.ends - self.starts)


def read_demand(file: str | os.PathLike[str], **flags: Any) -> Demand:
    """Read a CSV, TSV or xlsx file. The keywords are those of `Options`.

    Raises
    ------
    ValueError
        Where the file is faulty or open to two readings: one line, with the row and the remedy.
    """
    if not isinstance(file, str | os.PathLike):
        raise refuse("file", "a path", file)
    options = Options(**flags)
    notes: list[str] = []
    try:
        sheet = read_sheet(Path(file), options.sheet)
        with closing(sheet.rows):  # and with them their progress bar, before any message
            layout = find_layout(sheet, options, notes)
        rows, dated = read_times(layout, options, notes)
        rows = rows.assign(**read_amounts(layout, options, notes))
        if options.log:
            table = count_arrivals(rows, options.length, notes, tallied=bool(layout.count))
        else:
            table = _intervals(rows, layout, options, dated, notes)
    except ValueError as error:
        raise ValueError(f"{os.fspath(file)}: {error}") from None

    labels = _labels(table.clock, dated, days=np.ptp(table.clock) >= DAY)
    starts = (table.elapsed - table.elapsed.iloc[0]).to_numpy()
    lengths = table.length.to_numpy()
    when = f"{layout.date} and {layout.time}" if layout.date else layout.time
    counts = f"counts from {layout.count}" if layout.count else "an arrival for each row"
    read = (
        f"{counted(len(labels), 'interval')} of {spell_range(lengths)}, the first at {labels[0]}: "
        f"times from {when}, {counts}."
    )
    servers, service_times = _servers(table, notes), _service_times(table, notes)
    if (usual := np.median(lengths)) >= 3 * HOUR:
        notes.append(
            f"Warning: intervals of {spell(usual)} hide the peak. Arrivals are spread evenly over "
            "each, so the real waits will be longer. Use counts by the hour, or finer."
        )
    gaps = starts[1:] - (starts + lengths)[:-1]
    if after_gaps := [labels[i + 1] for i in np.flatnonzero(gaps)]:
        notes.append(
            f"{counted(len(after_gaps), 'gap')} ({spell(gaps.sum())} in all) taken to have no "
            f"arrivals, while the servers work on: before {some(after_gaps, 3)}."
        )
    return Demand(
        labels=tuple(labels),
        starts=starts / MINUTE,
        ends=(starts + lengths) / MINUTE,
        arrivals=table.arrivals.to_numpy(float, copy=True),
        origin=int(table.clock.iloc[0]) % DAY / MINUTE,
        notes=(read, *notes),
        servers=servers,
        service_times=service_times,
        restated=_restated(table, dated),
    )


def _intervals(
    rows: pd.DataFrame, layout: Layout, options: Options, dated: bool, notes: list[str]
) -> pd.DataFrame:
    """The rows of a table of counts as intervals: in order, each with its start and its length."""
    table = each_time_once(rows, layout, options, dated, notes)
    ranged = table.length.any()
    # Only what is surely a count is added up: the numbers in a log would be nonsense.
    finer = not (ranged or layout.or_log) and (np.diff(table.elapsed) < (options.length or 0)).any()
    table["length"] = interval_lengths(table, None if finer else options.length, layout.or_log)
    if layout.time.gives_ends and not ranged:
        table = from_ends(table)
        notes.append(f"Read {layout.time} as the ends of the intervals.")
    if layout.count and (unit := layout.count.rate_unit) and (table.length != unit).any():
        table["arrivals"] *= table.length / unit
        notes.append(
            f"Read {layout.count} as a rate, and scaled it to the length of each interval."
        )
    if finer and options.length:
        notes.append(f"Added up {counted(len(table), 'row')} of {spell(table.length[0])}.")
        return add_up(table, options.length)
    return table


def _servers(table: pd.DataFrame, notes: list[str]) -> Ints | None:
    if "servers" not in table:
        return None
    whole = np.floor(table.servers.to_numpy() + 0.5)
    if rounded := int((whole != table.servers).sum()):
        notes.append(f"Rounded the servers to a whole number in {counted(rounded, 'interval')}.")
    return np.minimum(whole, 2**53).astype(np.int64)


def _service_times(table: pd.DataFrame, notes: list[str]) -> Floats | None:
    if "service" not in table:
        return None
    seconds = table.service
    notes.append(f"Mean service time: {spell_range(seconds.dropna())}.")
    if missing := int(seconds.isna().sum()):
        notes.append(f"Kept the last service time in {counted(missing, 'interval')} without one.")
    return seconds.ffill().bfill().to_numpy() / MINUTE


def _labels(clocks: pd.Series, dated: bool, *, days: bool) -> list[str]:
    """Each time in one standard form, so that none of the file's own text reaches an output."""
    seconds = bool((clocks % MINUTE).any())

    def label(clock: int) -> str:
        day, rest = divmod(clock, DAY)
        text = f"{rest // HOUR:02}:{rest % HOUR // MINUTE:02}" + f":{rest % MINUTE:02}" * seconds
        if dated:
            return f"{date.fromordinal(day)} {text}"
        return f"day {day + 1} {text}" if days else text

    return [label(clock) for clock in clocks.tolist()]


def _restated(table: pd.DataFrame, dated: bool) -> dict[str, list[str]]:
    """What the labels leave out: a change of the clocks, a night, or the intervals' lengths."""
    columns, steps = {}, np.diff(table.elapsed)
    offsets = (table.clock - table.elapsed) // MINUTE
    if offsets.nunique() > 1:
        zones = [f"{'-' if x < 0 else '+'}{abs(x) // 60:02}:{abs(x) % 60:02}" for x in offsets]
        starts = _labels(table.clock, dated, days=False)
        columns["start"] = [a.replace(" ", "T") + b for a, b in zip(starts, zones, strict=True)]
    elif not dated and (steps[np.diff(table.clock // DAY) > 0] > 3 * HOUR).any():
        columns["start"] = _labels(table.clock, dated, days=True)
    try:
        implied = (interval_lengths(table.assign(length=0), None) == table.length).all()
    except ValueError:
        implied = False
    if not implied:
        columns["end"] = _labels(table.clock + table.length, dated=False, days=False)
    return columns

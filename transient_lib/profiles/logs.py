"""A log, which has a row for each arrival: knowing one, and picking out its rows."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..support.checks import Ints
from .columns import TOTAL, Column
from .options import Options
from .sheets import Row
from .values import DAY, HOUR, MINUTE, Cell, counted, dated, kind, some, text_of

_FRACTION = re.compile(r"(?<=:\d\d:\d\d)[.,]\d+")


def refuse_log(
    rows: list[Row], time: Column, days: Column | None, count: Column | None, options: Options
) -> None:
    """Stop a log from being read as counts. `count` is a column that is named for counts."""
    if not any(s and not s.length and (s.clock or 0) % 300 for s in map(dated, time.sample)):
        return
    beside = days.filled(rows) if days else [""] * len(rows)
    stamps = zip((dated(row.at(time.index)) for row in rows), beside, strict=True)
    found = pd.DataFrame([(f"{s.day}{s.weekday}{day}", s.clock or 0) for s, day in stamps if s])
    times = pd.factorize(found[0])[0] * DAY + found[1].to_numpy()
    steps = np.diff(np.unique(times))
    crowded = len(steps) > 0 and 3 * (np.diff(times) == 0).sum() > len(times)
    scattered = _scattered(steps, named=bool(count))
    if count is None and (scattered or (crowded and not options.add_repeats)):
        raise ValueError(
            f"the times in {time} follow no regular step, as in a log with a row for each "
            "arrival; pass --log to count the rows"
        )
    if count and scattered and not (options.length and options.length <= steps.min()):
        raise ValueError(
            f"the times in {time} follow no regular step, as in a log; pass --log to count the "
            f"rows, together with --count-column if {count} says how many arrived at each time"
        )


def _scattered(steps: Ints, *, named: bool) -> bool:
    """Whether times follow no one step, though rows may be missing, and a logger may jitter."""
    if len(steps) < 2 + named:
        return False
    if (steps < 6 * HOUR).sum() > 1:
        steps = steps[steps < 6 * HOUR]  # the others are nights
    least = steps.min()
    # Any log is on a grid of minutes or of seconds, so that alone proves nothing.
    usual = np.mean(steps == least) >= 0.5 or (named and least == pd.Series(steps).mode()[0])
    gridded = not (steps % least).any() and (usual or least > MINUTE)
    return not gridded and np.isclose(steps, np.median(steps), rtol=0.03).mean() < 0.7


def log_rows(
    body: Iterable[Row], time: Column, beside: list[Column], once: bool, notes: list[str]
) -> list[Row]:
    """The arrivals' rows, cut down to `time` and `beside`. With `once`, less any copies."""
    rows, skipped, seen, copies = [], [], set(), 0
    shared: dict[Cell, Cell] = {}
    for row in body:
        when = row.at(time.index)
        # A total may stand in the column of times, beside its label.
        tally = time.holds == "time" and text_of(when).isdigit() and row.at(0) != when
        if tally or (not str(when)[:1].isdigit() and kind(when) != "time"):
            filled = [str(cell) for cell in row.cells if cell != ""]
            if len(filled) == 1 or when == time.name != "" or TOTAL.search(filled[0]):
                skipped.append(row.number)
                continue
        if once:
            if (mark := hash(tuple(row.cells))) in seen:
                copies += 1
                continue
            seen.add(mark)
        # Dates and durations recur, and a million rows should share them.
        cells = [shared.setdefault(cell := row.at(column.index), cell) for column in beside]
        if isinstance(when, str) and ("." in when or "," in when):
            when = _FRACTION.sub("", when)  # 09:29:59.7 must not round up to 09:30
        rows.append(Row(row.number, [when, *cells]))
    if skipped:
        notes.append(f"Left out as totals or remarks: row {some(skipped)}.")
    if copies:
        notes.append(f"Dropped {counted(copies, 'row')} that copied another in every cell.")
    return rows

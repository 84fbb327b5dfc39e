"""Adding rows up: those of one time, a log's arrivals, or short intervals into longer ones."""

import math

import numpy as np
import pandas as pd

from .values import DAY, MINUTE, spell

_MOST_INTERVALS = 200_000


def pooled(rows: pd.DataFrame, keys: pd.Series, servers: str = "sum") -> pd.DataFrame:
    """A row for each key, with the arrivals added and the service times weighted by them."""
    ways = dict.fromkeys(rows, "first") | {"arrivals": "sum", "servers": servers}
    table = rows.groupby(keys).agg({name: ways[name] for name in rows})
    if "service" in rows:
        weight = rows.arrivals.where(rows.service.notna())
        work = (weight * rows.service).groupby(keys).sum()
        table["service"] = (work / weight.groupby(keys).sum()).fillna(table.service)
    return table


def _steps(rows: pd.DataFrame, length: int) -> tuple[pd.Series, pd.Series]:
    """The step from the first midnight in which each row starts, and how far into it."""
    first = rows.elapsed.idxmin()
    return divmod(rows.elapsed - rows.elapsed[first] + rows.clock[first] % DAY, length)


def add_up(table: pd.DataFrame, length: int) -> pd.DataFrame:
    """Intervals in order, joined into steps. Each lasts from its first row to its last."""
    steps, into = _steps(table, length)
    if len(astride := table[into + table.length > length]):
        raise ValueError(
            f"row {astride.row.iloc[0]} falls in two steps of {spell(length)} from midnight; "
            "correct --interval, or leave it out"
        )
    sums = pooled(table, steps, servers="mean")
    sums["length"] = (table.elapsed + table.length).groupby(steps).max() - sums.elapsed
    return sums.reset_index(drop=True)


def count_arrivals(
    rows: pd.DataFrame, length: int | None, notes: list[str], *, tallied: bool
) -> pd.DataFrame:
    """A log's arrivals in steps, empty ones included. With `tallied`, its rows hold counts."""
    length = length or 30 * MINUTE
    moves = np.diff(rows.clock)
    if not tallied and len(moves) > 2 and moves[0] and np.mean(moves == moves[0]) > 0.75:
        notes.append(
            "Warning: the rows are evenly spaced, as in a table. If a column holds their counts, "
            "name it with --count-column, and leave out --log."
        )
    tallied &= len(rows) > 1
    grain = int(np.gcd.reduce(moves if tallied else rows.clock % DAY, initial=DAY))
    if grain >= 5 * MINUTE and length % grain and (tallied or rows.clock.duplicated().any()):
        raise ValueError(
            f"the times are rounded to {spell(grain)}, so steps of {spell(length)} would fill "
            f"unevenly; pass --interval {math.lcm(length, grain) // MINUTE}min"
        )
    steps, into = _steps(rows, length)
    first, last = rows.elapsed.idxmin(), rows.elapsed.idxmax()
    if steps[last] - steps[first] >= _MOST_INTERVALS:
        raise ValueError(
            f"from row {rows.row[first]} to row {rows.row[last]} is more than {_MOST_INTERVALS:,} "
            f"intervals of {spell(length)}; check their dates, or give a longer --interval"
        )
    table = pooled(rows.assign(offset=rows.clock - rows.elapsed), steps)
    table = table.reindex(range(steps[first], steps[last] + 1)).reset_index(drop=True)
    elapsed = rows.elapsed[first] - into[first] + length * table.index
    clock = elapsed + table.offset.ffill().astype(int)
    return table.assign(elapsed=elapsed, clock=clock, length=length).fillna({"arrivals": 0})

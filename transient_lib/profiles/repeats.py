"""Rows that share a time: adding or dropping them, or saying why they are there."""

import math
import shlex
from datetime import date

import pandas as pd

from .columns import COUNTS, NO_COUNTS, PERIODS, QUEUES, TOTAL, Column
from .layout import Layout
from .options import Options
from .sums import pooled
from .values import DAY, HOUR, counted, quoted, some, text_of


def each_time_once(
    rows: pd.DataFrame, layout: Layout, options: Options, dated: bool, notes: list[str]
) -> pd.DataFrame:
    """The rows in order of time, with repeats added or dropped if the user says so."""
    distinct = rows[~rows.drop(columns=["row", "clock"]).duplicated()]
    kept = distinct if options.drop_repeats else rows
    clash = kept.drop_duplicates(["elapsed", "length"]) if options.add_repeats else kept
    if clash.elapsed.duplicated().any():
        # Rows that differ say more of the cause than copies do.
        differing = distinct.elapsed.duplicated().any() and not options.add_repeats
        clash = distinct if differing else clash
        again = clash[clash.elapsed.duplicated()].iloc[0]
        first = clash.row[clash.elapsed == again.elapsed].iloc[0]
        cause = " with another end; correct it"
        if not options.add_repeats:
            cause = _cause(kept, layout, dated, copies=len(kept) - len(distinct))
        raise ValueError(f"row {again.row:.0f} repeats the time of row {first}{cause}")

    if not kept.elapsed.drop_duplicates().is_monotonic_increasing:
        notes.append("The rows were put in order of time.")
    table = pooled(kept, kept.elapsed).reset_index(drop=True)
    repeats = len(rows) - len(table)
    if repeats and options.drop_repeats:
        notes.append(f"Dropped {counted(repeats, 'row')} with another's time and count.")
    elif repeats:
        notes.append(f"Added {counted(repeats, 'row')} to others of their time.")
        column, cells = _key(rows, layout)
        if len(distinct) == len(table):
            notes.append("Warning: they have the same counts, and so may be mere copies.")
        elif column and _has_total(rows, cells):
            notes.append(f"Warning: a value of {column} seems to be the total of the others.")
    return table


def _has_total(rows: pd.DataFrame, names: pd.Series) -> bool:
    """Whether one of the queues, by its name or by its counts, stands for all the others."""
    totals = rows.arrivals.groupby(names).sum()
    adds_up = len(totals) > 2 and math.isclose(2 * totals.max(), totals.sum(), rel_tol=1e-3)
    return adds_up or any(map(TOTAL.search, totals.index))


def _cause(rows: pd.DataFrame, layout: Layout, dated: bool, copies: int) -> str:
    """Why times repeat, with only such remedies as would read this file rightly."""
    repeated = rows[rows.elapsed.duplicated(keep=False)]
    sizes = rows.elapsed.value_counts()
    differing = len(rows) - len(sizes) - copies
    column, cells = _key(rows, layout)
    if column and (differing or sizes.median() > 1.5 or column.words & (QUEUES | PERIODS)):
        values = cells.unique().tolist()
        name = column.name if column.name and "=" not in column.name else column.index + 1
        example = shlex.quote(f"{name}={values[0]}")
        copied = rows.assign(key=cells).duplicated(["elapsed", "key", "arrivals"]).any()
        pools = column.words & QUEUES and not (_has_total(rows, cells) or copied)
        return (
            f", under another value of {column} ({some(map(quoted, values), 8)}); choose one, as "
            f"with --where {example if example.isprintable() else 'COLUMN=VALUE'}"
            + ", or pool them into one line with --add-repeats"
            * bool(pools)
        )
    if not differing:
        return ", and every such row repeats the count too; pass --drop-repeats to keep one of each"
    if dated and all(
        date.fromordinal(clock // DAY).isoweekday() == 7 and clock % DAY < 4 * HOUR
        for clock in repeated.clock
    ):
        return ", as when the clocks go back; write offsets such as +01:00, or remove one such hour"
    if layout.or_log and sizes.nunique() > 2:
        return f"; correct it{layout.or_log}"
    folds_days = not dated and not layout.day and rows.clock.max() - rows.clock.min() >= DAY
    if folds_days or copies > differing:
        return "; correct it"
    return (
        f"; correct it, {'add a column of dates, ' * (not dated)}"
        "or pass --add-repeats if such rows are parts of one count"
    )


def _key(rows: pd.DataFrame, layout: Layout) -> tuple[Column | None, pd.Series]:
    """The column that best tells the repeats apart, as a queue's name does, and its cells."""
    found = []
    for column in layout.others:
        cells = pd.Series(map(text_of, column.filled(layout.rows)))[rows.index]
        values = cells.unique().tolist()
        counts = column.words & (COUNTS | NO_COUNTS - {"id", "year", "weekday"})
        if column.is_measured or (counts and column.numbers):
            continue
        left = rows.assign(key=cells).duplicated(["elapsed", "key"]).sum()
        few = len(values) <= 2 * rows.elapsed.value_counts().max() and len(values) < len(rows)
        # Most repeats may remain, for a second column to tell apart.
        if few and left <= 0.75 * rows.elapsed.duplicated().sum():
            rank = (not column.words & QUEUES, bool(column.numbers), left, len(values))
            found.append((rank, column, cells))
    return min(found, key=lambda entry: entry[0])[1:] if found else (None, pd.Series())

"""Printed, recomputed and exact values of the thesis's tables, with a verdict on every cell."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .display import Html, cell, folded, frame_table, table
from .paths import data_file, save_results
from .verdicts import (
    AS_STATED,
    EXPLAINED,
    MISPRINT,
    OTHER_SETTING,
    UNEXPLAINED,
    VERDICTS,
    WITHIN_ROUNDING,
    Neighbours,
    Reading,
    best_fit,
    chance_verdicts,
    fits_enough,
    last_place,
    verdicts,
)

# Takes one row of `printed_cells`, with fields quantity, method, lam, mu, k, a, x and so on.
Compute = Callable[[Any], float]

_ROW = ["quantity", "method", "row_rate"]
_MARKS = {OTHER_SETTING: "†", EXPLAINED: "§", WITHIN_ROUNDING: "≈", MISPRINT: "‡", UNEXPLAINED: "?"}


def printed_cells(number: str | None = None) -> pd.DataFrame:
    """The cells of one table of Leonenko (2005), or of all. `printed` is text; dashes are empty."""
    path = data_file("printed/leonenko2005/tables.csv")
    cells = pd.read_csv(path, dtype={"table": str, "printed": str, "k": "Int64", "a": "Int64"})
    if number is not None:
        cells = cells[cells.table == number].reset_index(drop=True)
        if cells.empty:
            raise ValueError(f"the thesis has no table {number!r}")
    return cells


@dataclass(frozen=True)
class Setting:
    """A named change to the stated method, for a whole table or for whole rows or columns of it.

    `rows` selects by the fields of a row, as in `{"method": "gaver"}`, and `columns` by x.
    `changes` counts the changes that it stacks. `arithmetic` marks the arithmetic of the author's
    software, and `rounding` a set of parameters within the rounding of the printed ones. If it came
    from a search, `rivals` gives a cell's value under every candidate, so that a decoy gets the
    same search.
    """

    name: str
    compute: Compute
    rows: Mapping[str, Any] | None = None
    columns: Collection[float] | None = None
    changes: int = 1
    arithmetic: bool = False
    rounding: bool = False
    rivals: Callable[[Any], ArrayLike] | None = None

    @property
    def verdict(self) -> str:
        """What a cell earns by matching under this setting."""
        if self.rounding:
            return WITHIN_ROUNDING
        return EXPLAINED if self.arithmetic or self.changes > 1 else OTHER_SETTING

    def scope(self, cells: pd.DataFrame) -> pd.Series:
        """Which of `cells` the setting applies to."""
        if self.rows and (self.columns or set(self.rows) - {"quantity", "method", "lam"}):
            raise ValueError(f"setting {self.name!r} must cover whole rows or whole columns")
        chosen = cells.x.isin(self.columns or cells.x)
        for field, wanted in (self.rows or {}).items():
            chosen &= cells[field].isin(wanted if isinstance(wanted, list | tuple) else [wanted])
        return chosen


def judge(
    cells: pd.DataFrame, stated: Compute, exact: Compute, settings: Iterable[Setting] = ()
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`cells` with recomputed, setting, exact, verdict and deviation; and their decoys' counts."""
    shown = cells[cells.printed.notna()]
    records, printed, around = list(shown.itertuples()), shown.printed.tolist(), _neighbours(cells)

    def read(verdict: str, compute: Callable[[Any], ArrayLike], chosen: list[int]) -> Reading:
        values = np.array([compute(records[i]) for i in chosen], dtype=float)
        return Reading(verdict, chosen, values.reshape(len(chosen), -1))

    readings, names = [read(AS_STATED, stated, list(range(len(shown))))], [""]
    searches = readings.copy()
    for setting in settings:
        chosen = np.flatnonzero(setting.scope(shown)).tolist()
        readings.append(reading := read(setting.verdict, setting.compute, chosen))
        if not fits_enough(fit := best_fit(printed, reading)):
            raise ValueError(
                f"setting {setting.name!r} matches {sum(hit for _, hit in fit.values())} of its "
                f"{len(fit)} cells; it needs half of them, and two at least"
            )
        names.append(setting.name + f" ({setting.changes} changes)" * (setting.changes > 1))
        searches.append(
            read(setting.verdict, setting.rivals, chosen) if setting.rivals else reading
        )

    rows = [
        (readings[n].values[readings[n].cells.index(i), 0], names[n], exact(records[i]), verdict)
        for i, (verdict, n) in enumerate(verdicts(printed, readings, around))
    ]
    found = pd.DataFrame(rows, shown.index, ["recomputed", "setting", "exact", "verdict"])
    gaps = shown.printed.astype(float) - found.recomputed
    found["deviation"] = [float(f"{round(gap, 9):z.4g}") for gap in gaps]
    chance = chance_verdicts(printed, searches, around, seed=cells.table.iloc[0])
    decoys = [{"moved": kind} | {v: counts[v] for v in VERDICTS} for kind, counts in chance.items()]
    return cells.join(found.astype({"exact": float})), pd.DataFrame(decoys)


def _neighbours(cells: pd.DataFrame) -> list[Neighbours]:
    """For each printed cell in turn, those beside it, and those above and below it."""
    shown, columns = cells[cells.printed.notna()].reset_index(drop=True), list(cells.x.unique())
    at = {(r, columns.index(x)): i for r, row in enumerate(_rows(shown)) for i, x in row.x.items()}
    return [
        Neighbours(
            [at[r, c + step] for step in (-1, 1) if (r, c + step) in at],
            [at[r + step, c] for step in (-1, 1) if (r + step, c) in at],
        )
        for r, c in sorted(at, key=at.__getitem__)
    ]


def _rows(cells: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The rows as printed. The arrival rate tells rows apart unless it is what the columns vary."""
    keyed = cells.assign(row_rate=cells.lam.where(~cells.x_name.isin(["rho", "lam"])))
    return (row for _, row in keyed.groupby(_ROW, sort=False, dropna=False))


@dataclass(frozen=True, repr=False)
class Table(Html):
    """A judged table. It displays in the paper's shape; `cells` has the numbers."""

    number: str
    title: str
    cells: pd.DataFrame


def reproduce_table(
    number: str,
    title: str,
    stated: Compute,
    exact: Compute,
    settings: Iterable[Setting] = (),
    *,
    tried: str | Mapping[str, str] = "",
) -> Table:
    """Judge a table of the thesis, and save it as data/results/leonenko2005/<number>.csv.

    `tried` says, for all methods or for each, what was tried on the cells that stay unexplained.
    """
    cells, decoys = judge(printed_cells(number), stated, exact, settings)
    left = cells.method[cells.verdict == UNEXPLAINED]
    cells["tried"] = left.map(lambda m: tried if isinstance(tried, str) else tried.get(m, ""))
    if silent := sorted(set(left[cells.tried[left.index] == ""])):
        raise ValueError(f"Table {number} has unexplained cells of {silent}: say what was `tried`")
    save_results(cells, f"leonenko2005/{number}")
    save_results(decoys, f"decoys/{number}")
    caption = f"<p><b>Table {number}.</b> {escape(title)}</p>\n"
    return Table(caption + _grid(cells) + _key(cells), number, title, cells)


def summarise(tables: Iterable[Table], *, full: bool = True) -> Html:
    """The count of verdicts in each table; with `full`, each table folded beneath it."""
    tables = list(tables)
    counts = pd.DataFrame(
        {"table": t.number, "what": t.title}
        | {verdict: int((t.cells.verdict == verdict).sum()) for verdict in VERDICTS}
        for t in tables
    )
    total = pd.DataFrame([{"table": "all", "what": ""} | counts[list(VERDICTS)].sum().to_dict()])
    details = [folded(f"Table {t.number} in full", t.markup) for t in tables if full]
    return Html(frame_table(pd.concat([counts, total], ignore_index=True)) + "".join(details))


def _digits(value: float, printed: str) -> str:
    """`value` to one digit more than was printed, which shows whether it was cut or rounded."""
    if not math.isfinite(value):
        return "none"
    if "e" in printed or abs(value) >= 1e7:
        return f"{value:.3e}"
    return f"{value:z.{1 - last_place(printed).adjusted()}f}"


def _grid(cells: pd.DataFrame) -> str:
    shown = cells[cells.printed.notna()]
    columns = list(cells.x.unique())
    head = [
        cell("", tag="th"),
        cell(f"{readable_name(cells.x_name.iloc[0])} =", tag="th", left=True),
    ]
    rows = list(_rows(shown))
    varying = [f for f in _ROW if len({str(row[f].iloc[0]) for row in rows}) > 1] or ["quantity"]
    lines = []
    for row in rows:
        first, at = row.iloc[0], {c.x: c for c in row.itertuples()}
        label = [
            f"λ = {first[f]:g}" if f == "row_rate" else readable_name(first[f]) for f in varying
        ]
        for kind in ("printed", "recomputed", "exact"):
            line = [cell(", ".join(label) if kind == "printed" else "", left=True, bold=True)]
            line.append(cell(kind, left=True))
            for c in (at.get(x) for x in columns):
                if c is None:
                    line.append(cell("–"))
                elif kind == "printed":
                    line.append(cell(f"{_MARKS.get(c.verdict, '')} {c.printed}".strip(), bold=True))
                else:
                    line.append(cell(_digits(getattr(c, kind), c.printed)))
            lines.append(line)
    return table(head + [cell(f"{x:g}", tag="th") for x in columns], lines)


def readable_name(field: str) -> str:
    """A name for the reader: p_3_1 is p(3,1), and post_widder is Post-Widder."""
    names = {
        "rho": "ρ",
        "lam": "λ",
        "p0": "p(0)",
        "p0_transform": "p0*(z)",
        "exact": "function",
        "euler": "Euler steps",
        "euler_inversion": "Euler inversion",
        "post_widder": "Post-Widder",
        "gaver": "Gaver-Stehfest",
        "bessel2": "Bessel",
        "double_exponential": "double exponential",
        "luchak": "Luchak",
        "newton": "Newton",
        "roth": "Roth",
    }
    if field.startswith("p_"):
        return f"p({field[2:].replace('_', ',')})"
    return names.get(field, field)


def _key(cells: pd.DataFrame) -> str:
    counts = cells.verdict.value_counts()
    parts = [f"{_MARKS.get(v, '')} {counts[v]} {v}".strip() for v in VERDICTS if v in counts]
    settings = [name for name in cells.setting.dropna().unique() if name]
    note = f"<br>Setting: {escape('; '.join(settings))}." if settings else ""
    if tried := list(cells.tried.dropna().unique()):
        note += f"<br>Tried on the unexplained: {escape('; '.join(tried).rstrip('.'))}."
    return f"<p>{' · '.join(parts)}{note}</p>\n"

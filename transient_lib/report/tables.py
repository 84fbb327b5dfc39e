"""Printed, recomputed and exact values of the thesis's tables, with a verdict on every cell."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd

from .display import Html, cell, folded, frame_table, table
from .paths import data_file, save_results
from .verdicts import (
    AS_STATED,
    MISPRINT,
    OTHER_SETTING,
    UNEXPLAINED,
    VERDICTS,
    last_place,
    matches,
    one_slip_apart,
)

# Takes one row of `printed_cells`, with fields quantity, method, lam, mu, k, a, x and so on.
Compute = Callable[[Any], float]

_ROW = ["quantity", "method", "row_rate"]
_MARKS = {OTHER_SETTING: "†", MISPRINT: "‡", UNEXPLAINED: "?"}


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
    `changes` is above 1 for a setting that stacks a change on another. The rule allows one, so
    the cells that need such a setting show its values and stay unexplained.
    """

    name: str
    compute: Compute
    rows: Mapping[str, Any] | None = None
    columns: Collection[float] | None = None
    changes: int = 1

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
) -> pd.DataFrame:
    """`cells` with the columns recomputed, setting, exact, verdict and deviation."""

    def run(compute: Compute, chosen: pd.DataFrame) -> pd.Series:
        return pd.Series([compute(c) for c in chosen.itertuples()], chosen.index, dtype=float)

    def agree(values: pd.Series) -> pd.Series:
        found = map(matches, cells.printed[values.index], values)
        return pd.Series(list(found), values.index, dtype=bool)

    shown = cells[cells.printed.notna()]
    found = pd.DataFrame({"recomputed": run(stated, shown), "setting": ""})
    found["verdict"] = agree(found.recomputed).map({True: AS_STATED, False: UNEXPLAINED})
    for setting in settings:
        values = run(setting.compute, shown[setting.scope(shown)])
        hit = agree(values)
        if hit.sum() < max(2, len(hit) / 2):
            raise ValueError(
                f"setting {setting.name!r} matches {hit.sum()} of its {len(hit)} cells; "
                "it needs half of them, and two at least"
            )
        open_cells = values.index[found.verdict[values.index] == UNEXPLAINED]
        found.loc[open_cells, "recomputed"] = values[open_cells]
        stacked = f" ({setting.changes} changes)" if setting.changes > 1 else ""
        found.loc[open_cells, "setting"] = setting.name + stacked
        if not stacked:
            found.loc[open_cells[hit[open_cells]], "verdict"] = OTHER_SETTING
    for row in _rows(shown):
        misses = [i for i in row.index if found.verdict[i] == UNEXPLAINED]
        if len(misses) == 1 and one_slip_apart(row.printed[misses[0]], found.recomputed[misses[0]]):
            found.loc[misses[0], "verdict"] = MISPRINT
    found.insert(2, "exact", run(exact, cells).reindex(shown.index))
    gaps = shown.printed.astype(float) - found.recomputed
    found["deviation"] = [float(f"{round(gap, 9):z.4g}") for gap in gaps]
    return cells.join(found)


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
    number: str, title: str, stated: Compute, exact: Compute, settings: Iterable[Setting] = ()
) -> Table:
    """Judge a table of the thesis, and save it as data/results/leonenko2005/<number>.csv."""
    cells = judge(printed_cells(number), stated, exact, settings)
    save_results(cells, f"leonenko2005/{number}")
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
    head = [cell("", tag="th"), cell(f"{_label(cells.x_name.iloc[0])} =", tag="th", left=True)]
    rows = list(_rows(shown))
    varying = [f for f in _ROW if len({str(row[f].iloc[0]) for row in rows}) > 1] or ["quantity"]
    lines = []
    for row in rows:
        first, at = row.iloc[0], {c.x: c for c in row.itertuples()}
        label = [f"λ = {first[f]:g}" if f == "row_rate" else _label(first[f]) for f in varying]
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


def _label(field: str) -> str:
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
    return f"<p>{' · '.join(parts)}{note}</p>\n"

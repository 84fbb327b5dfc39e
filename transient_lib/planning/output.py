"""A plan in words, as a table to read, and as files."""

import os
from pathlib import Path

import pandas as pd

from ..profiles import spell
from ..support.checks import refuse
from ..support.files import write_whole
from .plan import Plan

Place = str | os.PathLike[str]

_PLOT_FORMATS = (".png", ".pdf", ".svg")
_COLUMNS = {
    "arrivals": ("arrivals", ".7g"),
    "load": ("load", ".3f"),
    "Lq_end": ("queue at end", ".2f"),
    "mean_wait": ("wait (min)", ".3f"),
    "within_limit": ("in limit", ".1%"),
    "steady_mean_wait": ("steady wait", ".3f"),
    "steady_within_limit": ("steady in limit", ".1%"),
}


def readable(plan: Plan) -> pd.DataFrame:
    """The table as text. A dash stands where there is no steady state."""
    columns = {
        title: ["-" if pd.isna(x) else format(x, "z" + spec) for x in plan.table[name]]
        for name, (title, spec) in _COLUMNS.items()
    }
    return pd.DataFrame({"start": plan.table.start} | columns)


def summary(plan: Plan) -> list[str]:
    """The whole file in a few sentences."""
    table, whole = plan.table, plan.trials.loc[plan.servers]
    within = f"within {spell(60 * plan.wait_limit)}"
    # Rounded, so that noise does not choose between intervals that are alike.
    busy = table[table.arrivals > 0].round(9)
    slowest, poorest = busy.loc[busy.mean_wait.idxmax()], busy.loc[busy.within_limit.idxmin()]
    lines = [
        f"{table.arrivals.sum():,.10g} arrivals; {plan.describe()}; empty at the start.",
        f"Over all arrivals: mean wait {whole.mean_wait:.3f} min, "
        f"and {whole.within_limit:.1%} start service {within}.",
        f"Longest mean wait: {slowest.mean_wait:.3f} min, at {slowest.start}. "
        f"Fewest {within}: {poorest.within_limit:.1%}, at {poorest.start}.",
        f"Mean queue left at the end: {table.Lq_end.iloc[-1]:.2f}.",
    ]
    if overloaded := int((table.load >= 1).sum()):
        lines.append(
            f"Intervals with a load of 1 or more, and so no steady state: {overloaded:,} "
            f"of {len(table):,}."
        )
    if plan.approximated:
        lines.append(
            f"Intervals whose steady-state columns are approximate (Erlang C, scaled for the "
            f"phases): {plan.approximated:,}, those with the highest loads below 1."
        )
    if plan.target and plan.fewest:
        overall, always = plan.fewest
        lines.append(
            f"Fewest servers for {100 * plan.target:g}% {within}: {overall} over all arrivals "
            f"({plan.trials.within_limit[overall]:.1%}); {always} to meet it in every interval."
        )
    return lines


def _same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def check_outputs(source: Place, *, csv: Place | None = None, plot: Place | None = None) -> None:
    """Refuse, before a long solve, outputs that would replace the input or cannot be written."""
    taken = {"the input": Path(source)}
    for flag, place in (("--csv", csv), ("--plot", plot)):
        if place is None:
            continue
        if not isinstance(place, str | os.PathLike):
            raise refuse(flag, "a path", place)
        path = Path(place)
        for name, other in taken.items():
            if _same(path, other):
                raise ValueError(f"{flag} {path} would overwrite {name}; choose another name")
        if path.exists() and not path.is_file():
            raise ValueError(f"{flag} {path} is a folder or a device; name a file")
        folder = next(p for p in Path(os.path.realpath(path)).parents if p.exists())
        locked = path.exists() and not os.access(path, os.W_OK)
        if locked or not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise ValueError(f"{flag} {path} cannot be written; choose another place")
        if flag == "--plot" and path.suffix.lower() not in _PLOT_FORMATS:
            raise ValueError(f"--plot {path} must end in one of {', '.join(_PLOT_FORMATS)}")
        if flag == "--csv" and path.suffix.lower() in (".xlsx", ".xls"):
            raise ValueError(f"--csv {path} would be text, not a workbook; end its name in .csv")
        taken[flag] = path


def save_outputs(
    plan: Plan, source: Place, *, csv: Place | None = None, plot: Place | None = None
) -> None:
    """Write the table and the plot, each whole or not at all, and never over `source`."""
    check_outputs(source, csv=csv, plot=plot)
    if csv is not None:
        table = plan.table.round(10)  # what lies below is rounding noise
        text = table.to_csv(index=False, float_format="%.10g", lineterminator="\n")
        write_whole(Path(csv), text.encode())
    if plot is not None:
        from .plot import plot_bytes  # matplotlib loads only for a plot

        write_whole(Path(plot), plot_bytes(plan, Path(plot).suffix.lower()[1:]))

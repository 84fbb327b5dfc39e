"""Writing a plan's table and plot, and never over the input."""

import os
import re
from pathlib import Path

from ..support.checks import refuse
from ..support.files import write_whole
from .plan import Plan

Place = str | os.PathLike[str]

_PLOT_FORMATS = (".png", ".pdf", ".svg")


def _same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def check_outputs(source: Place, **places: Place | None) -> None:
    """Refuse, before a long solve, outputs that would replace the input or cannot be written.

    Each keyword is the name of an option, and ends in `csv` or `plot`.
    """
    taken = {"the input": Path(source)}
    for option, place in places.items():
        flag = f"--{option}" if option.isalpha() else option  # the others are the notebook's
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
        if flag.endswith("plot") and path.suffix.lower() not in _PLOT_FORMATS:
            raise ValueError(f"{flag} {path} must end in one of {', '.join(_PLOT_FORMATS)}")
        if flag.endswith("csv") and path.suffix.lower() in (".xlsx", ".xls"):
            raise ValueError(f"{flag} {path} would be text, not a workbook; end its name in .csv")
        taken[flag] = path


def save_outputs(
    plan: Plan, source: Place, *, csv: Place | None = None, plot: Place | None = None
) -> None:
    """Write the table and the plot, each whole or not at all, and never over `source`."""
    check_outputs(source, csv=csv, plot=plot)
    if csv is not None:
        table = plan.table.round(10)  # what lies below is rounding noise
        if "steady_servers" in table:  # this file is read back, and 1.125 could mean 1,125
            table["arrivals"] = [
                re.sub(r"\.\d{3}$", r"\g<0>0", f"{x:.12g}") for x in plan.table.arrivals
            ]
        text = table.to_csv(index=False, float_format="%.10g", lineterminator="\n")
        write_whole(Path(csv), text.encode())
    if plot is not None:
        from .plot import plot_bytes  # matplotlib loads only for a plot

        write_whole(Path(plot), plot_bytes(plan, Path(plot).suffix.lower()[1:]))

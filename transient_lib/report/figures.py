"""The look of every figure, and saving one together with the numbers that it plots."""

import hashlib
import io
import json
import os
import zlib
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, QuadMesh
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle, StepPatch
from matplotlib.text import Text

from .paths import FORMAT_VARIABLE, save_output, settled

# Okabe and Ito's palette, which survives the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#333333")

# One look per role: `ax.plot(t, p, **EXACT, color=...)`, `ax.fill_between(t, lo, hi, **BAND)`.
EXACT: dict[str, Any] = {"linestyle": "-", "linewidth": 1.8}
APPROXIMATE: dict[str, Any] = {"linestyle": "--", "linewidth": 1.6}
PRINTED: dict[str, Any] = {"linestyle": "none", "marker": "o", "markerfacecolor": "none"}
BAND: dict[str, Any] = {"alpha": 0.22, "linewidth": 0}
GUIDE: dict[str, Any] = {"linestyle": ":", "linewidth": 1.1, "color": "#666666"}

_PNG_HEADER = 33  # bytes: the signature and the first chunk, after which any other may come
_UNDATED: dict[str, dict[str, Any]] = {
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "svg": {"Date": None, "Creator": None},
}


def use_style() -> None:
    """Set the book's style, over whatever the reader's own settings were."""
    mpl.style.use("default")
    style = {
        "figure.figsize": (7.6, 4.0),
        "figure.constrained_layout.use": True,
        "figure.titlesize": 11.5,
        "savefig.dpi": 130,
        "font.size": 10,
        "axes.prop_cycle": mpl.rcsetup.cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 11,
        "axes.titlelocation": "left",
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.xmargin": 0.01,
        "grid.color": "#E8E8E8",
        "legend.frameon": False,
        "legend.fontsize": 9,
        "lines.linewidth": 1.8,
        "image.cmap": "cividis",
        "svg.hashsalt": "transient_lib",
    }
    mpl.style.use(style)


def clock_axis(ax: Axes) -> Axes:
    """Label an x axis of hours since midnight as the time of day."""
    ax.set(xlim=(0, 24), xlabel="time of day")
    ax.set_xticks(range(0, 25, 3), [f"{hour}:00" for hour in range(0, 25, 3)])
    return ax


def show_figure(figure: Figure, name: str) -> None:
    """Show a figure, save it as figures/<name>.png, and record what it plots and says."""
    from IPython.display import Image, display

    drawn = _rendered(figure, "png", {"Software": None})
    lines = ",\n".join(
        f"{json.dumps(key)}:{json.dumps(values, separators=(',', ':'))}"
        for key, values in plotted_data(figure).items()
    )
    record_name, picture_name = f"data/results/figures/{name}.json", f"figures/{name}.png"
    record = settled(record_name, f"{{\n{lines}\n}}\n".encode())
    mark = stamp(name, record)
    picture = settled(picture_name, drawn)
    if mark not in picture:
        picture = drawn[:_PNG_HEADER] + mark + drawn[_PNG_HEADER:]
    save_output(record_name, record)
    save_output(picture_name, picture)
    if (kind := os.environ.get(FORMAT_VARIABLE, "png")) != "png":
        save_output(f"figures/{name}.{kind}", _rendered(figure, kind, _UNDATED[kind]))
    plt.close(figure)
    display(Image(picture, width=round(100 * figure.get_figwidth())))


def _rendered(figure: Figure, kind: str, metadata: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, metadata=metadata)
    return buffer.getvalue()


def stamp(name: str, record: bytes) -> bytes:
    """A PNG text chunk that ties a picture to its name and its record, so a stale one shows."""
    text = f"Comment\0{name} {hashlib.sha256(record).hexdigest()[:16]}".encode()
    return len(text).to_bytes(4) + b"tEXt" + text + zlib.crc32(b"tEXt" + text).to_bytes(4)


def plotted_data(figure: Figure) -> dict[str, list[Any]]:
    """Every curve, band, bar, map and axis of a drawn figure, to seven digits, and all its text."""
    panels = {
        f"panel {number} {key}": values
        for number, ax in enumerate(figure.axes)
        if ax.get_label() != "<colorbar>"
        for key, values in _panel_data(ax).items()
        if values
    }
    texts = [text.get_text() for text in figure.findobj(Text) if text.get_visible()]
    return panels | {"text": [text for text in texts if text]}


def _panel_data(ax: Axes) -> dict[str, list[Any]]:
    data: dict[str, Any] = {}
    for i, line in enumerate(ax.lines):
        data[f"line {i} x"], data[f"line {i} y"] = np.transpose(line.get_xydata())
    for i, image in enumerate(ax.images):
        data[f"image {i}"] = image.get_array()
    for i, group in enumerate(ax.collections):
        data[f"collection {i} values"] = group.get_array() if group.get_array() is not None else []
        if isinstance(group, PathCollection):
            data[f"collection {i}"] = group.get_offsets()
        elif isinstance(group, LineCollection):
            data[f"collection {i}"] = [x for part in group.get_segments() for x in part.flat]
        elif not isinstance(group, QuadMesh):
            data[f"collection {i}"] = [x for p in group.get_paths() for x in np.ravel(p.vertices)]
    data["bars"] = [p.get_bbox().bounds for p in ax.patches if isinstance(p, Rectangle)]
    outlines = [p.get_path() for p in ax.patches if isinstance(p, Polygon | StepPatch)]
    data["outlines"] = [x for path in outlines for x in np.ravel(path.vertices)]
    data["limits"] = ax.axis()
    rounded = {key: _rounded(values) for key, values in data.items()}
    looks = [f"{mpl.colors.to_hex(line.get_color())} {line.get_linestyle()}" for line in ax.lines]
    return rounded | {"scales": [ax.get_xscale(), ax.get_yscale()], "looks": looks}


def _rounded(values: Any) -> list[float | None]:
    flat: Any = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan).ravel()
    # Below 1e-13 lies rounding noise, which differs from one processor to the next.
    return [float(f"{round(x, 13):z.7g}") if np.isfinite(x) else None for x in flat.tolist()]

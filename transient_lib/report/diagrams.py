"""State diagrams, drawn from a generator or a stochastic matrix.

Lengths are in inches, and a point of the plane is a complex number.
"""

import cmath
import math
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import combinations
from numbers import Real
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from numpy.typing import ArrayLike, NDArray

from ..support.checks import reals, refuse
from .figures import COLOURS
from .symbols import Symbolic, symbols

__all__ = ["draw_chain", "symbols"]

Points = NDArray[np.complex128]
Arc = tuple[int, int]

RADIUS = 0.23
FONT = 12.5
MOST_STATES = 60
INK, BLUE, RED = "#222222", COLOURS[0], COLOURS[1]


def draw_chain(
    matrix: ArrayLike,
    states: Sequence[Any] | None = None,
    *,
    title: str = "",
    names: Mapping[Any, str] | None = None,
    positions: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Figure:
    r"""Draw a Markov chain, with an arc for each non-zero entry, and return the figure.

    An absorbing state has a double ring, and an arc that jumps over states is coloured.

    Parameters
    ----------
    matrix
        A generator (rows sum to 0: no loops) or a stochastic matrix. Its entries, numbers or
        combinations of `symbols`, label the arcs. A certain step is labelled 1.
    states
        A number or TeX for each state; 0, 1, ... by default. A state given as ``...`` stands for
        all those omitted. After a final ``...`` the rest of the matrix is left out.
    names
        TeX to write in place of an entry, as in ``{1 - p - q: "r"}``.
    positions
        An (x, y) for each of `states`, neighbours about 1 apart. A row by default.
    ax
        A panel to draw in. By default, a new figure of the diagram's own size.

    Examples
    --------
    >>> from transient_lib.formulas.duals import birth_death, siegmund_dual
    >>> lam, mu, p, q = symbols(r"\lambda \mu p q")
    >>> Q = birth_death([lam] * 5, [mu] * 5)
    >>> mm1 = draw_chain(Q, [0, 1, 2, 3, ...], title="M/M/1")
    >>> dual = draw_chain(siegmund_dual(Q), [0, 1, 2, ..., "H-1", "H", "H+1"])
    >>> U = (p + q) * np.eye(6) + birth_death([p] * 5, [q] * 5)  # p + q stands for 1
    >>> uniformized = draw_chain(U, [0, 1, 2, ..., "H-1", "H"])
    """
    entries = _entries(matrix)
    states = list(range(len(entries)) if states is None else states)
    cut_short = 0 < len(states) < len(entries) and states[-1] is ...
    if not (len(states) == len(entries) or cut_short) or len(states) > MOST_STATES:
        expected = f"a label for each of the {len(entries)} states, and at most {MOST_STATES}"
        raise refuse("states", expected, states)
    labels = _labels(entries[: len(states)], names or {})
    centres = _centres(positions, len(states))

    omitted = {i for i, state in enumerate(states) if state is ...}
    long = {arc for arc in labels if _jumps_a_state(arc, centres)}
    for arc in list(labels):
        if set(arc) <= omitted or (arc in long and set(arc) & omitted):
            del labels[arc]
    long &= set(labels)
    widest = max((_size(labels[a]).real for a in labels if a[0] != a[1]), default=0)
    centres *= max(1.05, widest + 0.68)

    rise = 0.72 + 0.4 * widest  # of the lowest long arc, which passes over the other labels
    curves = _curves(list(labels), long, centres, rise, row=positions is None)
    traces = {arc: _along(curve, np.linspace(0, 1, 80)) for arc, curve in curves.items()}
    rims = (centres[:, None] + RADIUS * np.exp(1j * np.linspace(0, math.tau, 25))).ravel()
    ink = np.concatenate([rims, *traces.values()])
    spots = {}
    for arc in sorted(labels, key=lambda arc: arc in long):
        others = ink[~np.isin(ink, traces[arc])]
        spots[arc], box = _place(labels[arc], curves[arc], others, astride=arc in long)
        ink = np.concatenate([ink, box])

    ax, scale = _panel(ax, ink, title)
    for arc, curve in curves.items():
        colour = RED if arc in long else INK
        path = Path([_xy(z) for z in curve], [Path.MOVETO, *[Path.CURVE4] * 3])
        head = "-|>,head_length=0.5,head_width=0.2"
        arrow = FancyArrowPatch(path=path, arrowstyle=head, mutation_scale=11 * scale)
        arrow.set(color=colour, linewidth=1.1 * scale, clip_on=False)
        ax.add_artist(arrow)
        label = _write(ax, spots[arc], labels[arc], FONT * scale, colour)
        if arc in long:
            label.set_bbox({"facecolor": "white", "linewidth": 0, "pad": 1.5})
    for i, state in enumerate(states):
        if i in omitted:
            near = [j for arc in labels if i in arc for j in arc if j != i]
            _draw_dots(ax, centres[i], centres[i] - centres[near[0]] if near else 1j)
        else:
            absorbing = not any(_present(x) for x in np.delete(entries[i], i))
            _draw_state(ax, centres[i], str(state), absorbing, scale)
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure


def _entries(matrix: ArrayLike) -> NDArray[Any]:
    entries = np.array(matrix, dtype=object)
    if entries.ndim != 2 or len(entries) != entries.shape[1] or not entries.size:
        raise refuse("matrix", "square", matrix)
    for (i, j), x in np.ndenumerate(entries):
        number = isinstance(x, Real) and math.isfinite(x) and (i == j or float(x) > -1e-12)
        if not (number or isinstance(x, Symbolic)):
            raise refuse(f"matrix[{i}, {j}]", "a symbol or a finite rate of 0 or more", x)
    return entries


def _present(entry: Any, size: float = 1.0) -> bool:
    return isinstance(entry, Symbolic) or abs(entry) > 1e-12 * size


def _labels(rows: NDArray[Any], names: Mapping[Any, str]) -> dict[Arc, str]:
    """The TeX on each arc among the states that `rows` leave from."""
    labels = {}
    for i, row in enumerate(rows):
        size = max((abs(x) for x in row if not isinstance(x, Symbolic)), default=0)
        stochastic = _present(row.sum(), size)
        targets = [j for j, x in enumerate(row) if _present(x, size) and (stochastic or j != i)]
        for j in (j for j in targets if j < len(rows)):
            text = str(row[j]) if isinstance(row[j], Symbolic) else f"{float(row[j]):.3g}"
            labels[i, j] = "1" if stochastic and targets == [i] else names.get(row[j], text)
    return labels


def _centres(positions: ArrayLike | None, count: int) -> Points:
    if positions is None:
        return np.arange(count, dtype=complex)
    xy = reals("positions", positions)
    if xy.shape != (count, 2) or np.ptp(xy, axis=0).max() > MOST_STATES:
        raise refuse("positions", f"{count} pairs (x, y) within {MOST_STATES} units", positions)
    centres = xy[:, 0] + 1j * xy[:, 1]
    if any(abs(a - b) < 0.5 for a, b in combinations(centres, 2)):
        raise refuse("positions", "at least 0.5 apart", positions)
    return centres


def _jumps_a_state(arc: Arc, centres: Points) -> bool:
    start, end = centres[list(arc)]
    if start == end:
        return False
    others = (np.delete(centres, arc) - start) / (end - start)
    beside = np.abs(others.imag) * abs(end - start) < RADIUS
    return bool(np.any(beside & (others.real > 0) & (others.real < 1)))


def _curves(
    arcs: list[Arc], long: set[Arc], centres: Points, rise: float, *, row: bool
) -> dict[Arc, Points]:
    """The four Bezier points of each arc. All bend to their left, so opposite arcs never meet."""
    curves = {}
    for i, j in (arc for arc in arcs if arc[0] != arc[1]):
        chord = centres[j] - centres[i]
        if (i, j) in long:
            # Longer arcs rise higher and meet a shared state further round it, so that they nest.
            shorter = [a for a in long if 0 < ((centres[a[1]] - centres[a[0]]) / chord).real < 0.99]
            level = len({round(abs(centres[b] - centres[a]), 6) for a, b in shorter})
            leave = min(72 + 22 * sum(a == i for a, _ in shorter), 150)
            enter = min(66 + 22 * sum(b == j for _, b in shorter), 150)
            height = rise + 0.27 * level
            reach = [height / math.sin(math.radians(min(x, 125))) for x in (leave, enter)]
        else:
            leave = enter = (32 if row else 20) if row or (j, i) in arcs else 0
            reach = [(abs(chord) - 2 * RADIUS) / 2.7] * 2
        out = chord / abs(chord) * cmath.rect(1, math.radians(leave))
        back = -chord / abs(chord) * cmath.rect(1, -math.radians(enter))
        first, last = centres[i] + RADIUS * out, centres[j] + RADIUS * back
        curves[i, j] = np.array([first, first + reach[0] * out, last + reach[1] * back, last])
    for i in (i for i, j in arcs if i == j):
        ends = [c[0 if a[0] == i else 3] - centres[i] for a, c in curves.items() if i in a]
        # The first side with a radian to spare, or else the roomiest.
        room = {s: min([1, *(abs(cmath.phase(e / s)) for e in ends)]) for s in (-1, 1, 1j, -1j)}
        side = max(room, key=lambda s: round(room[s], 6))
        out, back = side * cmath.rect(1, 0.45), side * cmath.rect(1, -0.45)
        curves[i, i] = centres[i] + np.array([RADIUS * out, 0.7 * out, 0.7 * back, RADIUS * back])
    return curves


def _along(curve: Points, s: Any) -> Any:
    a, b, c, d = curve
    return (1 - s) ** 3 * a + 3 * (1 - s) ** 2 * s * b + 3 * (1 - s) * s**2 * c + s**3 * d


@cache
def _size(tex: str) -> complex:
    """Width + height * 1j of a label."""
    font = FontProperties(size=FONT, math_fontfamily="cm")
    width, height, _ = text_to_path.get_text_width_height_descent(f"${tex}$", font, ismath=True)
    return complex(width, max(height, 0.8 * FONT)) / 72


def _place(tex: str, curve: Points, ink: Points, *, astride: bool) -> tuple[complex, Points]:
    """The clear spot nearest a curve's middle, and points that cover the label there.

    Among nested arcs a label beside one could be read as its neighbour's, so it sits `astride`.
    """
    half = _size(tex) / 2
    spots = []
    for side in (0,) if astride else (1j, -1j):
        for s in (0.5, 0.42, 0.58, 0.34, 0.26, 0.18, 0.66, 0.74):
            tangent = _along(curve, s + 0.01) - _along(curve, s - 0.01)
            normal = side * tangent / abs(tangent)
            clearance = abs(normal.real) * half.real + abs(normal.imag) * half.imag + 0.05
            spots.append(_along(curve, s) + clearance * normal)

    def crowding(spot: complex) -> float:
        gap = np.maximum(abs((ink - spot).real) - half.real, abs((ink - spot).imag) - half.imag)
        return max(0.06 - float(gap.min()), 0)

    spot = min(spots, key=crowding)
    grid = np.linspace(-1, 1, 7)
    return spot, (spot + half.real * grid[:, None] + 1j * half.imag * grid).ravel()


def _panel(ax: Axes | None, ink: Points, title: str) -> tuple[Axes, float]:
    """Axes that hold all the ink, and the factor by which it had to shrink."""
    low, high = complex(ink.real.min(), ink.imag.min()), complex(ink.real.max(), ink.imag.max())
    middle, extent = (low + high) / 2, high - low + 0.16 + 0.16j
    if ax is None:
        size = max(7.6, extent.real + 0.1), extent.imag + (0.42 if title else 0.1)
        room = complex(size[0] - 0.1, extent.imag)
        frame = 0.05 / size[0], 0.05 / size[1], room.real / size[0], room.imag / size[1]
        ax = plt.figure(figsize=size, layout="none").add_axes(frame)
    else:
        room = complex(ax.bbox.width, ax.bbox.height) / ax.figure.dpi
    scale = min(1, room.real / extent.real, room.imag / extent.imag)
    low, high = middle - room / scale / 2, middle + room / scale / 2
    ax.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal", title=title)
    ax.set_axis_off()
    return ax, scale


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag


def _write(ax: Axes, point: complex, tex: str, size: float, colour: str) -> Text:
    style: dict[str, Any] = {"ha": "center", "va": "center", "math_fontfamily": "cm"}
    return ax.text(*_xy(point), f"${tex}$", size=size, color=colour, **style)


def _draw_state(ax: Axes, centre: complex, tex: str, absorbing: bool, scale: float) -> None:
    fill, edge = ("#EDEDED", INK) if absorbing else ("#E3F0F8", BLUE)
    radii = [RADIUS, RADIUS - 0.035] if absorbing else [RADIUS]
    for radius in radii:
        ax.add_artist(Circle(_xy(centre), radius, fc=fill, ec=edge, lw=1.1 * scale, zorder=2))
    tex = tex.replace("-", "{-}").replace("+", "{+}")  # close up the signs, to fit the circle
    fit = min(1, (2 * radii[-1] - 0.07) / _size(tex).real)
    _write(ax, centre - 0.01j, tex, FONT * scale * fit, INK)


def _draw_dots(ax: Axes, centre: complex, direction: complex) -> None:
    for step in (-0.1, 0, 0.1):
        ax.add_artist(Circle(_xy(centre + step * direction / abs(direction)), 0.016, fc=INK, lw=0))

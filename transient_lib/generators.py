"""The transient law of any finite Markov chain, on the queues' engine."""

import re
import warnings
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.types import is_hashable, is_list_like
from scipy import sparse

from .engine import solver
from .engine.laws import Laws
from .engine.limits import DEFAULT_LIMITS, Limits, advising, checked_limits, enforce
from .engine.sizing import TAILS
from .engine.spells import Law, Spell
from .engine.sweep import sweep
from .engine.transitions import Chain
from .support import checks
from .support.checks import Floats, Ints
from .support.compiled import ROUNDOFF

_FIRST: Any = type("First", (), {"__repr__": lambda _: "<the first state>"})()
_NUMERAL = re.compile(r" *-?\d+(\.\d*)? *")
_NOISE = 1e-12  # of the largest rate: what a matrix function such as logm leaves in any entry


def transient_law(
    generator: Any,
    times: ArrayLike,
    *,
    start: Any = _FIRST,
    tol: float = solver.DEFAULT_TOL,
    limits: Limits = DEFAULT_LIMITS,
) -> pd.DataFrame:
    """P(the chain is in state j at time t), with a row for each time and a column for each state.

    Parameters
    ----------
    generator : a dense or sparse matrix of rates from row to column, whose rows sum to 0. The
        labels of a DataFrame are the states, and its columns may come in any order. Where a row's
        sum is slightly off, its diagonal is rebuilt, with a warning if that can matter.
    start : a state, or the probabilities of the states: a list, or a dict or Series by state.
    tol : as in `Queue.transient`.

    >>> transient_law([[-1, 1], [3, -3]], [50]).round(6).to_numpy().tolist()
    [[0.75, 0.25]]
    """
    asked, distinct, rows = checks.times(times)
    tol, horizon = solver.tolerance(tol), float(distinct[-1])
    labels = None
    if isinstance(generator, pd.DataFrame):
        labels, generator = _labelled(generator)
    size, source, target, rates = _moves(generator, labels, horizon)
    law = _start(start, labels, size, checked_limits(limits))
    place = _numbering(size, source, target)
    if place is not None:
        source, target = place[source], place[target]
        law = np.pad(law, (0, size - len(law)))[place.argsort()]
    chain = Chain(size, source, target, rates, np.zeros(len(rates)))

    def remedies(limit: str) -> list[str]:
        if limit == "output":
            return ["fewer times"] if size <= limits.output < len(asked) * size else []
        return ["an earlier time"]

    with advising(remedies):
        enforce(limits, output=len(asked) * size)
        spells = [Spell(0.0, horizon, 0.0)]
        blocks = sweep(chain, spells, Law(0, law), distinct, limits, tol=tol, tails=tol < TAILS)
        laws = Laws((block for _, block in blocks), len(asked), limits)
    if (bound := laws.error.max()) > tol + 1e-5:
        message = f"the chain moves so often that rounding may cost {bound:.0e} of probability"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    table = laws.table(size)[rows] if place is None else laws.table(size)[rows][:, place]
    return pd.DataFrame(table, index=pd.Index(asked, name="t"), columns=labels, copy=False)


def _labelled(frame: pd.DataFrame) -> tuple[pd.Index | None, Any]:
    """The states, and the matrix with its columns in the order of its rows."""
    rows, columns = frame.index, frame.columns
    if len(rows) != len(columns):
        shape = f"{len(rows)} rows and {len(columns)} columns"
        if len(columns) == len(rows) + 1:
            shape += ". If a column names the states, pass it to .set_index"
        raise ValueError(f"generator must be square, with the states as its index, but has {shape}")
    for labels in rows, columns:
        if not labels.is_unique:
            raise checks.refuse("generator's labels", "distinct", list(labels))
    if frame.isna().any(axis=None):
        raise ValueError("generator has missing entries. If their rate is 0, use .fillna(0)")
    for name in (lambda label: label), str:  # a CSV's header is text, where its index is not
        places = {name(label): place for place, label in enumerate(columns)}
        if places.keys() == set(map(name, rows)) and len(places) == len(rows):
            return rows, frame.to_numpy()[:, [places[name(label)] for label in rows]]
    for labels, other in (rows, columns), (columns, rows):
        if isinstance(other, pd.RangeIndex) and other.equals(pd.RangeIndex(len(other))):
            return labels, frame.to_numpy()
    odd = [label for label in columns if label not in rows]
    raise checks.refuse("generator's columns", "the states of its index, in any order", odd)


def _start(start: Any, labels: pd.Index | None, size: int, limits: Limits) -> Floats:
    """The law at time 0, by position."""
    if start is _FIRST:
        return np.ones(1)
    if isinstance(start, pd.DataFrame):
        raise ValueError("start must be one law, got a table. Pass a row, such as .iloc[-1]")
    if labels is not None:
        places = {label: place for place, label in enumerate(labels)}
        # A CSV's header spells its numbers as text. Without any, a number can only be a position.
        spelt = {float(text): places[text] for text in labels if _NUMERAL.fullmatch(str(text))}
        numbered = spelt or any(isinstance(label, Real) for label in labels)
        places = (spelt if numbered else {place: place for place in range(size)}) | places

        def position(state: Any) -> int:
            if state not in places or (isinstance(state, bool) and labels.dtype != bool):
                shown = ", ".join(map(repr, labels[:6])) + ", ..." * (size > 6)
                raise checks.refuse("start", f"among the generator's states ({shown})", state)
            return places[state]

        tuples = isinstance(labels[0], tuple)  # if not, a tuple holds probabilities
        if hasattr(start, "items"):
            chances = [(position(state), chance) for state, chance in start.items()]
            start = pd.Series([chance for _, chance in chances], [place for place, _ in chances])
        elif is_hashable(start) and (start in places or not is_list_like(start) or tuples):
            start = position(start)
    return solver.start_law(start, size - 1, limits)


def _moves(
    generator: Any, labels: pd.Index | None, horizon: float
) -> tuple[int, Ints, Ints, Floats]:
    """The number of states, and the source, target and rate of each transition."""
    if isinstance(generator, np.ndarray) and generator.dtype.kind == "c":
        real = np.abs(generator.imag).sum() <= _NOISE * np.abs(generator.real).sum()
        generator = generator.real if real else generator
    matrix = generator if sparse.issparse(generator) else checks.reals("generator", generator)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise checks.refuse("generator", "a square matrix", generator)
    if sparse.issparse(matrix):
        entries = sparse.csr_array(matrix).tocoo()
        source, target = (np.asarray(index, dtype=np.int64) for index in entries.coords)
        rates = checks.reals("generator", entries.data)
    else:
        source, target = matrix.nonzero()
        rates = matrix[source, target]
    size, moves = matrix.shape[0], (source != target) & (rates > 0)
    # What each diagonal entry lacks, if it is to balance the rates that can be used.
    gaps = np.bincount(source, np.where(moves | (source == target), rates, 0), size)
    scales: Any = np.bincount(source, np.abs(rates), size)
    if not scales.max() <= 1e300:
        raise checks.refuse(
            "generator's rates", "below 1e300: change the unit of time", scales.max()
        )
    off = np.abs(gaps) > 4 * ROUNDOFF * np.bincount(source, minlength=size) * scales
    if off.any() or (rates[source != target] < 0).any():
        names = range(size) if labels is None else labels.tolist()
        _judge(names, source, target, rates, np.where(off, gaps, 0), scales, horizon)
    return size, source[moves], target[moves], rates[moves]


def _judge(
    names: Any, source: Ints, target: Ints, rates: Floats, gaps: Floats, scales: Floats, t: float
) -> None:
    """Refuse what is no generator, naming the likely cause. Warn if a small fault can matter."""
    size, noise, diagonal = len(gaps), _NOISE * scales.max(), source == target
    for e in np.flatnonzero(~diagonal & (rates < -noise))[:1]:
        hint = "If it came from logm, set such entries to 0 and rebuild the diagonal"
        if (rates[~diagonal] <= 0).all() and (rates[diagonal] > 0).any():
            hint = "Its signs look reversed: pass -generator"
        move = f"from state {names[source[e]]!r} to {names[target[e]]!r}"
        raise ValueError(f"generator's rate {move} must be 0 or more, got {rates[e]:g}. {hint}")

    # Numbers typed to so many decimals may each be off by half a unit of the last.
    units = (10.0**-decimals for decimals in range(3, 10))
    unit = next((u for u in units if np.allclose(rates, (rates / u).round() * u, 1e-15, 0)), 0.0)
    typing = np.minimum(0.501 * unit * np.bincount(source, minlength=size), 0.05 * scales)
    allowed = np.maximum(typing, 1e-4 * scales) + noise
    for row in np.flatnonzero(np.abs(gaps) > allowed)[:1]:
        hint = "Each diagonal entry must be minus the sum of the rest of its row"
        if (np.abs(np.bincount(target, rates, size)) <= allowed.max()).all():
            hint = (
                "Its columns sum to 0, but rates go from row to column here, so pass its transpose"
            )
        elif not rates[diagonal].any():
            hint = "Its diagonal is 0: set each entry there to minus the sum of its row"
        elif np.allclose(gaps, 1, atol=1e-3) and (rates >= 0).all():
            hint = "These look like the probabilities P of a step: for steps at rate 1, pass P - I"
        elif (gaps <= allowed).all():
            hint = (
                "If this is a phase-type matrix, add the absorbing state: a last column of minus "
                "the rows' sums, and a last row of zeros. If not, mend that row's diagonal"
            )
        name = f"the sum of generator's row {names[row]!r}"
        raise ValueError(f"{name} must be 0, got {gaps[row]:.6g}. {hint}")

    # A gap acts as a rate of losing mass. Where six decimals explain it, the rates are no surer.
    excused = (np.abs(gaps) <= typing) & (unit < 2e-6)
    negative = ~diagonal & (rates < 0)
    changes = np.abs(gaps) - np.bincount(source[negative], rates[negative], size)
    for row in np.flatnonzero(changes > np.where(excused, 1e-3, 1e-6) / (t or 1e-300))[:1]:
        warnings.warn(
            f"generator's row {names[row]!r} is off by {changes[row]:.3g}, which can matter by "
            f"time {t:g}. Its diagonal was rebuilt so that it sums to 0. If mass is meant to leak, "
            "add an absorbing state to receive it",
            RuntimeWarning,
            stacklevel=4,
        )


def _numbering(size: int, source: Ints, target: Ints) -> Ints | None:
    """New numbers for the states, if they make the jumps much shorter: long steps need a band."""
    longest = np.abs(source - target).max(initial=0) if size > 64 else 0
    if longest < 16 or len(source) > size * longest / 4:
        return None
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    graph = sparse.csr_array((np.ones(len(source)), (source, target)), shape=(size, size))
    place = np.argsort(reverse_cuthill_mckee(graph))
    return place if 2 * np.abs(place[source] - place[target]).max() < longest else None

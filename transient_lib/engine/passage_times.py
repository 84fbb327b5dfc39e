"""First passages and the maximum backlog, by making the target absorbing."""

import math
import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..support.checks import Floats
from .advice import advising_on
from .limits import LimitError, Limits, enforce
from .model import Model
from .sizing import TAILS, estimate_size
from .solver import DEFAULT_TOL, stepped
from .states import count_states

_RELATIVE = 4e-7  # six significant digits, whatever the first
_PROMISED = 1e-92  # less, if it is in doubt, is returned as 0
_UNDERFLOW = 1e-272  # and less than this needs no warning
# The further solves for a rare event's digits: the probabilities that each is for, its least `tol`,
# its method, and its share of the limit on work. Squaring drops too much for the second.
_RETRIES = (math.inf, 1e-100, "auto", 0.05), (_PROMISED, 1e-280, "uniformization", 2e-4)


def passage_law(
    model: Model, start: Floats, level: int, times: Floats, limits: Limits, *, survival: bool
) -> Floats:
    """P(the number in the system has reached or passed `level` by each of `times`).

    With `survival`, the complement. Either has six significant digits, or comes with a warning.
    """
    upward = level >= len(start)
    solve = partial(_passage, model, start, level, upward=upward, survival=survival)
    capped = replace(model, capacity=min(level, model.capacity)) if upward else model
    with advising_on(capped, start, times, limits, offers=()):
        chances, doubts = solve(times, limits)

    cause = "Rounding over so many events may cost that much"
    for most, least, method, share in _RETRIES:
        rare = np.flatnonzero((doubts > _RELATIVE * chances) & (chances + doubts < most))
        if not len(rare):
            break
        # The last solve bounds these from below, and so says how little the next may drop.
        tol = min(max(1e-8 * (chances - doubts)[rare].min(), least), TAILS / 2)
        budget = replace(limits, work=share * limits.work)
        try:
            chances[rare], errors = solve(times[rare], budget, tol=tol, method=method)
        except LimitError as error:
            cause = f"A solve for more digits is over a limit. {error.way_on}"
            break
        doubts[rare] = tol + errors * chances[rare]

    unsure, highest = doubts > _RELATIVE * chances, chances + doubts
    lost = unsure & (highest < _PROMISED)
    chances[lost], doubts[lost] = 0, highest[lost]
    for i in np.flatnonzero(unsure & (highest > _UNDERFLOW))[:1]:
        warnings.warn(
            f"the probability {chances[i]:.6g} at t = {times[i]:g} is certain only to within "
            f"{doubts[i]:.1g}. {cause}",
            RuntimeWarning,
            stacklevel=4,
        )
    return chances


def _passage(
    model: Model,
    start: Floats,
    level: int,
    times: Floats,
    limits: Limits,
    *,
    upward: bool = True,
    survival: bool = False,
    tol: float = DEFAULT_TOL,
    **how: Any,
) -> tuple[Floats, Floats]:
    """The mass that has been absorbed, or that has not, and the solve's error bound."""
    if upward and (level > model.capacity or level > _reach(model, len(start) - 1, times)):
        return np.full(len(times), float(survival)), np.zeros(len(times))
    if upward:
        start = np.append(start[:level], start[level:].sum())[: len(start)]
        model = replace(model, capacity=level)
    how["ceiling" if upward else "floor"] = level
    # In overload, what has climbed high enough will not come down, and need not be followed.
    if not upward and (line := model.escape(tol / 1000)) < 2**53:
        how["ceiling"] = max(math.ceil(level + model.servers + line), len(start))
        model = replace(model, capacity=how["ceiling"])
    chances, errors, done = np.empty(len(times)), np.empty(len(times)), 0
    for lo, rows, error, *_ in stepped(model, start, times, limits, tol=tol, **how):
        if len(rows):
            edge = count_states(model.at(times[done]), level - upward)
            split, place = int(min(max(edge - lo, 0), rows.shape[1])), slice(done, done + len(rows))
            side = rows[:, :split] if upward == survival else rows[:, split:]
            chances[place], errors[place], done = side.sum(axis=1), error, place.stop
    # At time 0 nothing has been computed, and so nothing is in doubt.
    return np.minimum(chances, 1), np.where(times > 0, errors + tol / 1000, 0)


def _reach(model: Model, start: int, times: Floats) -> float:
    """A level that is exceeded with a chance below 1e-280, by Bernstein's inequality."""
    arrivals = float(model.rates.max()) * float(times[-1])
    return start + len(model.batch) * (arrivals + 36 * arrivals**0.5 + 430)


def maximum_pmf(model: Model, start: Floats, times: Floats, limits: Limits) -> Floats:
    """P(the maximum over [0, t] is n), with a row for each of `times`: one passage for each n."""
    lowest = int(start.nonzero()[0][0])
    size = estimate_size(model, len(start) - 1, times)
    steps = (float(model.rates.max()) + model.phase_rate) * float(times[-1])
    if model.capacity < math.inf:  # every passage is then likely to end early
        steps = size.steps
    solves = size.levels - lowest + 1
    reached = [np.ones(len(times))]
    with advising_on(model, start, times, limits, offers=("times", "capacity")):
        output = size.levels * len(times)
        enforce(
            limits, states=size.states, steps=steps * solves, work=size.work * solves, output=output
        )
        while reached[-1][-1] > DEFAULT_TOL:
            level = lowest + len(reached)
            reached.append(_passage(model, start, level, times, limits)[0])
    pmf = np.maximum(-np.diff(reached, axis=0), 0).T  # a difference of two near 1 may round below 0
    return np.pad(pmf, [(0, 0), (lowest, 0)])

"""First passages and the maximum backlog, by making the target absorbing."""

import math
from dataclasses import replace

import numpy as np

from ..support.checks import Floats
from .limits import Limits, enforce
from .model import Model
from .sizing import estimate_size
from .solver import DEFAULT_TOL, uniformized
from .states import count_states


def passage_cdf(
    model: Model, start: Floats, level: int, times: Floats, limits: Limits, *, upward: bool
) -> Floats:
    """P(the number in the system has been at least, or at most, `level` by each of `times`)."""
    if upward and (level > model.capacity or level > _reach(model, len(start) - 1, times)):
        return np.zeros(len(times))
    if upward:
        start = np.append(start[:level], start[level:].sum())[: len(start)]
        blocks = uniformized(replace(model, capacity=level), start, times, limits, ceiling=level)
    else:
        blocks = uniformized(model, start, times, limits, floor=level)
    absorbed, done = [], 0
    for lo, rows, *_ in (block for block in blocks if len(block.rows)):
        edge, done = count_states(model.at(times[done]), level - upward), done + len(rows)
        split = int(min(max(edge - lo, 0), rows.shape[1]))
        absorbed.append((rows[:, split:] if upward else rows[:, :split]).sum(axis=1))
    return np.minimum(np.concatenate(absorbed), 1)


def _reach(model: Model, start: int, times: Floats) -> float:
    """A level that no path of probability above 1e-20 exceeds, by Bernstein's inequality."""
    arrivals = float(model.rates.max()) * float(times[-1])
    return start + len(model.batch) * (arrivals + 10 * arrivals**0.5 + 32)


def maximum_pmf(model: Model, start: Floats, times: Floats, limits: Limits) -> Floats:
    """P(the maximum over [0, t] is n), with a row for each of `times`: one passage for each n."""
    lowest = int(start.nonzero()[0][0])
    size = estimate_size(model, len(start) - 1, times)
    steps = (float(model.rates.max()) + model.phase_rate) * float(times[-1])
    if model.capacity < math.inf:  # every passage is then likely to end early
        steps = size.steps
    solves = size.levels - lowest + 1
    enforce(limits, states=size.states)
    enforce(limits, steps=steps * solves, work=size.work * solves, output=size.levels * len(times))
    reached = [np.ones(len(times))]
    while reached[-1][-1] > DEFAULT_TOL:
        reached.append(passage_cdf(model, start, lowest + len(reached), times, limits, upward=True))
    pmf = np.maximum(-np.diff(reached, axis=0), 0).T  # a difference of two near 1 may round below 0
    return np.pad(pmf, [(0, 0), (lowest, 0)])

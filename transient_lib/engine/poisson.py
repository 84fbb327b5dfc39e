"""Poisson weights that neither overflow nor underflow, whatever the mean."""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from ..support.checks import Floats, Ints
from ..support.compiled import in_place
from .kernel import RING


class Weights(NamedTuple):
    """Row j weighs iterate n by `values[n - origin[j]]`, for `begin[j] <= n < end[j]`.

    `begin` never falls from one row to the next. Each pair (n, j) in `restarts` begins a new leg:
    iterate n, a multiple of RING, is not a step on from the last but the finished sum of row j.
    """

    values: Floats
    origin: Ints
    begin: Ints
    end: Ints
    restarts: Ints = np.empty((0, 2), dtype=np.int64)


def poisson_weights(means: Floats, error: float, leg: float = math.inf) -> tuple[Weights, float]:
    """Weights for each of the ascending `means`, and a bound, at most `error`, on their L1 error.

    A mean more than `leg` past the start of its leg is reached from the one before it.
    """
    tail = error / (4 * min(len(means), 2 * means[-1] / leg + 2))  # two tails in every leg
    # Bernstein's inequality says how far from the mean the last term can lie.
    log_tail = math.log(4 / tail)
    reach = int(math.sqrt(2 * means[-1] * log_tail) + 2 * log_tail / 3) + 3
    values, row = np.empty(len(means) * (2 * reach + 1)), np.empty(2 * reach + 1)
    ranges, restarts = np.empty((3, len(means)), np.int64), np.empty((len(means), 2), np.int64)
    legs, left_out = _legs(means, tail, reach, float(leg), row, values, ranges, restarts)
    return Weights(values, ranges[0], ranges[1], ranges[2], restarts[: legs - 1]), 2 * left_out


@in_place
def _legs(
    means: Floats,
    tail: float,
    reach: int,
    leg: float,
    row: Floats,
    values: Floats,
    ranges: Ints,
    restarts: Ints,
) -> tuple[int, float]:
    """Fill in the weights, with `row` as scratch. Returns the legs, and the mass left out."""
    rows, origin, begin, end = len(means), ranges[0], ranges[1], ranges[2]
    first = used = steps = legs = 0
    left_out = 0.0
    while first < rows:
        covered, after = means[first - 1] if first else 0.0, first + 1
        while after < rows and means[after] - covered <= leg:
            after += 1
        worst, reached = 0.0, 0
        for j in range(after - 1, first - 1, -1):
            x = means[j] - covered
            zero = max(0, int(x) - reach)
            lo, hi, total, tails = _terms(x, tail, zero, int(x) + reach, row)
            begin[j] = steps + lo if j == after - 1 else min(steps + lo, begin[j + 1])
            origin[j], end[j], scale = begin[j] - used, steps + hi, 1 / total
            for n in range(begin[j] - steps, hi):
                values[uint64(used)] = row[uint64(n - zero)] * scale if n >= lo else 0.0
                used += 1
            worst, reached = max(worst, tails * scale), max(reached, end[j])
        first, steps, left_out = after, (reached + RING - 1) & -RING, left_out + worst
        restarts[legs, 0], restarts[legs, 1] = steps, after - 1
        legs += 1
    return legs, left_out


@in_place
def _terms(
    x: float, tail: float, zero: int, top: int, row: Floats
) -> tuple[int, int, float, float]:
    """Recur outward from 1 at the mode, into `row[n - zero]`, until the tails are small.

    Returns the range of n, the sum over it, and a bound on the sum outside it.
    """
    mode = int(x)
    row[mode - zero] = total = 1.0
    hi, term = mode, 1.0
    while hi < top and term * x > tail * total * (hi + 1 - x):
        hi += 1
        term *= x / hi
        row[uint64(hi - zero)] = term
        total += term
    tails = term * x / (hi + 1 - x)

    lo, term = mode, 1.0
    while lo > zero and term * lo > tail * total * (x - lo):
        term *= lo / x
        lo -= 1
        row[uint64(lo - zero)] = term
        total += term
    if lo:
        tails += term * lo / (x - lo)
    return lo, hi + 1, total, tails


def with_time_average(weights: Weights) -> Weights:
    """Put before a single row the weights of the law's average over the time that it spans."""
    begin, end = weights.begin[0], weights.end[0]
    values = np.zeros((2, end))
    values[1, begin:] = weights.values[: end - begin]
    # Given m events, a uniform moment falls after 0, 1, ..., m of them with equal chance.
    values[0, ::-1] = (values[1] / np.arange(1, end + 1))[::-1].cumsum()
    return Weights(values.ravel(), np.array([0, -end]), np.array([0, begin]), np.array([end, end]))

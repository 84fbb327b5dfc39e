"""Poisson weights that neither overflow nor underflow, whatever the mean."""

import math
from typing import NamedTuple

import numpy as np

from ..checks import Floats, Ints
from ..compiled import compiled


class Weights(NamedTuple):
    """Row j weighs iterate n by `values[n - origin[j]]`, for `begin[j] <= n < end[j]`.

    `begin` never falls from one row to the next.
    """

    values: Floats
    origin: Ints
    begin: Ints
    end: Ints


def poisson_weights(means: Floats, tail: float) -> tuple[Weights, float]:
    """Weights for each of the ascending `means`, and a bound (2 * `tail`) on their L1 error."""
    # Bernstein's inequality says how far from the mean the last term can lie.
    log_tail = math.log(8 / tail)
    reach = int(math.sqrt(2 * means[-1] * log_tail) + 2 * log_tail / 3) + 3
    values = np.empty(len(means) * (min(int(means[-1]), reach) + reach + 1))
    origin, begin, end = np.empty((3, len(means)), dtype=np.int64)
    left_out = _fill(means, tail / 2, reach, values, origin, begin, end)
    return Weights(values, origin, begin, end), 2 * left_out


@compiled
def _fill(
    means: Floats, tail: float, reach: int, values: Floats, origin: Ints, begin: Ints, end: Ints
) -> float:
    """Recur outward from the mode until a geometric series bounds the rest; then normalise."""
    worst, used, row = 0.0, 0, np.empty(2 * reach + 1)
    for j in range(len(means) - 1, -1, -1):
        x, mode = means[j], int(means[j])
        zero = max(0, mode - reach)
        row[mode - zero] = total = 1.0

        n, term = mode, 1.0
        while n < mode + reach and term * x > tail * total * (n + 1 - x):
            n += 1
            term *= x / n
            row[n - zero] = term
            total += term
        end[j], left_out = n + 1, term * x / (n + 1 - x)

        n, term = mode, 1.0
        while n > zero and term * n > tail * total * (x - n):
            term *= n / x
            n -= 1
            row[n - zero] = term
            total += term
        if n:
            left_out += term * n / (x - n)
        begin[j] = n if j == len(means) - 1 else min(n, begin[j + 1])

        origin[j], scale = begin[j] - used, 1 / total
        for m in range(begin[j], end[j]):
            values[used] = row[m - zero] * scale if m >= n else 0.0
            used += 1
        worst = max(worst, left_out * scale)
    return worst


def with_time_average(weights: Weights) -> Weights:
    """Put before a single row the weights of the law's average over the time that it spans."""
    begin, end = weights.begin[0], weights.end[0]
    values = np.zeros((2, end))
    values[1, begin:] = weights.values[: end - begin]
    # Given m events, a uniform moment falls after 0, 1, ..., m of them with equal chance.
    values[0, ::-1] = (values[1] / np.arange(1, end + 1))[::-1].cumsum()
    return Weights(values.ravel(), np.array([0, -end]), np.array([0, begin]), np.array([end, end]))

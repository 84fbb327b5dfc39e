"""The law of arrivals less services when nothing stops the count at 0.

Every Bessel term of the M/M/1 queue is one of these probabilities in disguise:

    P(k) = exp(-(lam + mu) t) (lam / mu)^(k/2) I_k(2 t sqrt(lam mu)).

The three factors overflow and underflow long before their product does, so none is formed here.
"""

import math
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import Floats

__all__: list[str] = []

_UNDERFLOW = 745.0  # exp(-745) is the smallest positive float


@dataclass(frozen=True)
class Window:
    """A sequence on the integers that is 0 outside first, first + 1, ..."""

    first: int
    values: Floats

    @property
    def indices(self) -> np.ndarray:
        """The integers that `values` belong to."""
        return self.first + np.arange(self.values.size)

    def __call__(self, k: ArrayLike, *, beyond: float = 0.0) -> Floats:
        """The terms at `k`; `beyond` stands in for 0 past the upper end."""
        at = np.asarray(k) - self.first
        inside = self.values[np.clip(at, 0, self.values.size - 1)]
        return np.where(at < 0, 0.0, np.where(at < self.values.size, inside, beyond))

    def cumulative(self, k: ArrayLike) -> Floats:
        """The sum of the terms up to and including `k`."""
        sums = np.cumsum(self.values)
        return Window(self.first, sums)(k, beyond=sums[-1])


def reach(ups: float, downs: float) -> tuple[float, float]:
    """The range outside which the walk's probabilities underflow, by Bernstein's inequality."""
    third = _UNDERFLOW / 3
    half_width = third + math.hypot(third, math.sqrt(2 * _UNDERFLOW) * math.sqrt(ups + downs))
    return ups - downs - half_width, ups - downs + half_width


def free_walk(ups: float, downs: float) -> Window:
    """The law of the difference of two independent Poisson counts with these means.

    Neighbouring probabilities satisfy k P(k) = ups P(k - 1) - downs P(k + 1). Their ratios come
    from running that inwards from the tails, the direction in which it is stable (Miller's
    algorithm), and their scale from summing to 1. Work and memory grow as sqrt(ups + downs).
    """
    low, high = reach(ups, downs)
    first = math.floor(low)
    k = np.arange(first + 1, math.ceil(high) + 1)
    order = np.where(k > 0, k, 1 - k)
    least = int(order.min())
    shared = _bessel_ratios(least, int(order.max()), ups * downs)[order - least]
    # P(k) / P(k - 1) is rise / fall. Going outwards from the mean never divides by 0.
    rise, fall = np.where(k > 0, ups * shared, 1.0), np.where(k > 0, 1.0, downs * shared)
    mean = round(ups - downs) - first
    below = np.cumprod((fall[:mean] / rise[:mean])[::-1])[::-1]
    above = np.cumprod(rise[mean:] / fall[mean:])
    weights = np.concatenate([below, [1.0], above])
    return Window(first, weights / weights.sum())


def _bessel_ratios(least: int, most: int, square: float) -> Floats:
    """I_k(2x) / (x I_(k-1)(2x)) for k = least, ..., most, where x^2 = `square`."""
    guess = 2 / (most + math.sqrt(most**2 + 4 * square))  # its error dies out within the tail
    ratios = accumulate(
        range(most - 1, least - 1, -1), lambda ratio, k: 1 / (k + square * ratio), initial=guess
    )
    return np.fromiter(ratios, float, most - least + 1)[::-1]

"""Poisson probabilities, which weigh nearly every series of the formulas."""

import math

import numpy as np
from scipy.special import gammaln, xlogy

from ..support.checks import Floats, Ints

__all__: list[str] = []


def log_term(count: Floats | Ints | int, mean: Floats) -> Floats:
    """The logarithm of mean^count / count!, for terms far in a tail. It rounds as it is large."""
    return xlogy(count, mean) - gammaln(count + 1)


def spread(mean: Floats | float) -> Floats:
    """A Poisson count strays further than this from its mean with probability under 1e-18."""
    return 9 * np.sqrt(mean) + 16


def poisson(means: Floats | float) -> tuple[Ints, Floats]:
    """The counts that matter, and their probabilities: a row for each of several `means`."""
    least, most, mean = np.min(means), np.max(means), np.asarray(means)[..., None]
    counts = np.arange(max(0, math.floor(least - spread(least))), math.ceil(most + spread(most)))
    # Ratios of neighbours, multiplied outwards from the mode, keep digits that `log_term` loses.
    ratios = mean / counts[1:]
    weights = np.ones((*np.shape(means), len(counts)))
    weights[..., 1:] = np.cumprod(np.minimum(ratios, 1), axis=-1)
    weights[..., -2::-1] *= np.cumprod(1 / np.maximum(ratios, 1)[..., ::-1], axis=-1)
    weights[weights < 1e-40] = 0  # their products would be subnormal, which is slow
    return counts, weights / weights.sum(axis=-1, keepdims=True)

"""Forward Euler, p <- p + step * p Q: the kernel's iteration, with a clock that ticks evenly."""

from decimal import ROUND_DOWN, Context

import numpy as np

from ...support.checks import refuse
from ..laws import Block
from ..poisson import Weights
from ..spells import Crossing
from ..walk import Walk
from .uniformization import mix


def cross(walk: Walk, crossing: Crossing, step: float, budget: float) -> Block:
    """Cross a spell on a grid that starts with it. A time off the grid gets a shorter last step."""
    part, whole = np.modf(crossing.marks / step)
    first = whole.astype(np.int64)
    values = np.column_stack([1 - part, part]).ravel()
    weights = Weights(values, first - 2 * np.arange(len(first)), first, first + 2)
    span = crossing.begin, crossing.begin + crossing.span
    mixed = None
    while mixed is None:
        if step * walk.fastest > 1 + 1e-12:
            longest = Context(prec=6, rounding=ROUND_DOWN).create_decimal(repr(1 / walk.fastest))
            raise refuse("step", f"at most {longest:g} here, or probabilities turn negative", step)
        mixed = mix(walk, max(1 / step, walk.fastest), weights, budget, span)
    lo, sums, _ = mixed
    return Block(lo, sums[: crossing.wanted], np.nan)

"""Forward Euler, p <- p + step * p Q: the kernel's iteration, with a clock that ticks evenly."""

from collections.abc import Iterator
from decimal import ROUND_DOWN, Context

import numpy as np

from ...support.checks import Floats, refuse
from ..laws import Block
from ..poisson import Weights
from ..walk import Walk


class Euler:
    """Steps of one length, on a grid that starts anew in each spell. A spell may drop `budget`."""

    def __init__(self, walk: Walk, budget: float, step: float) -> None:
        self.walk, self.budget, self.step = walk, budget, step

    def cross(self, begin: float, span: float, arrival: float, wanted: Floats) -> Iterator[Block]:
        """Cross one spell. A `wanted` time off the grid gets a shorter last step."""
        walk, step = self.walk, self.step
        part, whole = np.modf(np.append(wanted, span) / step)
        first = whole.astype(np.int64)
        values = np.column_stack([1 - part, part]).ravel()
        weights = Weights(values, first - 2 * np.arange(len(first)), first, first + 2)
        mixed = None
        while mixed is None:
            fastest = walk.fastest(arrival)
            if step * fastest > 1 + 1e-12:
                longest = Context(prec=6, rounding=ROUND_DOWN).create_decimal(repr(1 / fastest))
                expected = f"at most {longest:g} here, or probabilities turn negative"
                raise refuse("step", expected, step)
            rate = max(1 / step, fastest)
            mixed = walk.mix(arrival, rate, weights, self.budget, (begin, begin + span))
        lo, sums = mixed
        yield Block(lo, sums[:-1], np.nan)

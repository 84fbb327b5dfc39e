"""Forward Euler, p <- p + step * p Q: the kernel's iteration, with a clock that ticks evenly."""

from collections.abc import Iterator
from decimal import ROUND_DOWN, Context

import numpy as np

from ...support.checks import Floats, refuse
from ..chain import Chain
from ..laws import Block
from ..limits import Limits
from ..model import Spell
from ..poisson import Weights
from ..walk import Walk


def sweep(
    chain: Chain,
    spells: list[Spell],
    law: Floats,
    times: Floats,
    *,
    step: float,
    tol: float,
    limits: Limits,
    progress: bool,
) -> Iterator[Block]:
    """The laws at the ascending `times`. A time off the grid gets a shorter last step.

    The grid starts anew wherever the arrival rate changes.
    """
    with Walk(chain, law, float(times[-1]), limits, progress) as walk:
        done = 0
        for begin, end, arrival in spells:
            due = int(times.searchsorted(end, side="right"))
            part, whole = np.modf((np.append(times[done:due], end) - begin) / step)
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
                mixed = walk.mix(arrival, rate, weights, tol / len(spells), (begin, end))
            lo, sums = mixed
            yield Block(lo, sums[:-1], np.nan)
            done = due

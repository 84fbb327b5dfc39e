"""Uniformization with a bound on its error. docs/method.md derives the bound.

Time is covered in legs. One leg iterates the uniformized chain once, and gives the law at all the
requested times that it spans. The kernel takes a stage of many legs in one call.
"""

import numpy as np

from ...support.checks import Floats
from ...support.compiled import ROUNDOFF
from .. import kernel
from ..laws import Block
from ..limits import enforce
from ..poisson import Weights, poisson_weights, with_time_average
from ..spells import Crossing
from ..transitions import IRREGULAR, PAIRED, PERIODIC, UNIFORM, Chain
from ..walk import Walk

LONGEST_STAGE = 65_536  # steps
_MOST_ROWS = 1024
_NANOSECONDS = {IRREGULAR: 0.7, PAIRED: 0.15, UNIFORM: 0.06, PERIODIC: 0.22}  # a multiplication


def pace(chain: Chain) -> float:
    """About the nanoseconds that a step takes for each state."""
    each = sum((hi - lo) * _NANOSECONDS[kind] for lo, hi, kind in chain.runs.tolist()) / chain.size
    return each * (1 + len(chain.source) / chain.size)


def stage(walk: Walk, crossing: Crossing, steps: float) -> Block | None:
    """Go on for about so many steps at most. None if the chain had to grow first."""
    rate = walk.fastest or 1 / (crossing.span or 1)
    stops = crossing.stops(steps / rate, _MOST_ROWS)
    now, length = crossing.begin + crossing.now, float(stops[-1]) - crossing.now
    allowed = walk.allowance(now, length) / 2
    # A leg's series runs past its last time, so short legs waste steps; but each time needs terms
    # as the root of the leg's length, so long ones waste sums. The dearer a step, the longer.
    leg = 20 + max(4.5, 35 * pace(walk.chain)) * rate * length / len(stops)
    weights, series_error = poisson_weights(rate * (stops - crossing.now), allowed, leg)
    ends = weights.end
    if crossing.averages:
        weights = with_time_average(weights)
    mixed = mix(walk, rate, weights, allowed, (now, now + length))
    if mixed is None:
        return None
    lo, sums, dropped = mixed
    step_rounding = 1.01 * ROUNDOFF * (walk.chain.degree + 26)
    errors = walk.error + series_error + dropped + step_rounding * ends
    walk.charge(series_error + dropped, step_rounding * int(ends.max()))
    rows = crossing.move(stops)
    if crossing.averages:
        return Block(lo, sums[1 : 1 + rows], errors[:rows], sums[0], length)
    return Block(lo, sums[:rows], errors[:rows])


def mix(
    walk: Walk, rate: float, weights: Weights, budget: float, span: tuple[float, float]
) -> tuple[int, Floats, float] | None:
    """The first state with mass, from there on the weighted sums of iterates, and the mass dropped.

    The last sum becomes the present law, and at most `budget` is dropped. If mass comes to the
    cut, the chain grows, the law stays as it was, and the answer is None.
    """
    chain, last = walk.chain, int(weights.end.max())
    enforce(walk.limits, steps=walk.steps + last, output=len(weights.end) * chain.size)
    stay = (rate - walk.exits) / rate  # the diagonal of I + Q / rate
    matrix = chain.pointer, chain.source, walk.rates / rate, stay, chain.reset / rate
    shape = chain.up, chain.down, chain.exact, chain.runs, chain.period
    ring = kernel.rows(kernel.RING + 1, chain.size)
    sums = kernel.rows(len(weights.end) + 1, chain.size)  # the kernel fills them in pairs
    windows = np.zeros((kernel.RING + 2, 2), dtype=np.int64)
    ring[0, walk.lo : walk.hi] = walk.mass
    windows[0] = walk.lo, walk.hi
    windows[kernel.LEG :, 0] = chain.size

    n, dropped, slack = 0, 0.0, budget / (2 * last)
    while n < last:
        n, shed, work = kernel.advance(
            ring, windows, n, last, matrix, shape, tuple(weights), slack, sums
        )
        walk.spend(last if n == last else 0, work)
        if n < 0:
            walk.use(chain.grown())
            return None
        dropped += shed
        walk.report(span[0] + (span[1] - span[0]) * n / last)

    # Later legs may have drifted far from the first, so the law has a window of its own.
    (walk.lo, hi), (lo, end) = windows[kernel.LEG :].tolist()
    walk.mass = sums[-2, walk.lo : hi]
    return lo, sums[:-1, lo:end], dropped

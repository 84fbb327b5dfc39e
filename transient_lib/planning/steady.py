"""What steady-state theory says of each interval, were its arrival rate to last for ever."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..engine.erlang import erlang_waits
from ..queues import Queue
from ..support.checks import Floats

# Multiplications: a few seconds for all the exact solves together, and the overhead of each.
_BUDGET, _OVERHEAD = 4e9, 2e7


def steady_waits(
    offered: Floats,
    servers: ArrayLike,
    *,
    phases: int,
    limit: ArrayLike,
    abandonment: ArrayLike = 0,
) -> tuple[Floats, Floats, int]:
    """The mean wait in services, the share served within `limit`, and how many are approximate.

    Erlang's formulas are exact for one phase. With more, the queue is solved as far as a fixed
    budget goes. A solve needs about 46/(1 - load) levels, so the lightest loads are taken first.
    """
    staffed = np.maximum(servers, 1)
    load = np.round(offered / staffed, 13)  # a load of exactly 1 must not round to just below it
    cases = np.column_stack(np.broadcast_arrays(load, servers, limit, abandonment))
    cases, rows = np.unique(cases, axis=0, return_inverse=True)
    loads, counts, limits, rates = cases.T
    wait, within, _ = erlang_waits(
        loads * np.maximum(counts, 1), counts, limit=limits, abandonment=rates, phases=phases
    )
    pending = (loads > 0) & (counts > 0) & np.isfinite(wait) & (phases > 1)
    spent = 0.0
    for i in np.flatnonzero(pending):
        rho, count, rate = loads[i], int(counts[i]), rates[i]
        line = 46 / -math.log(rho) if rho < 1 else math.inf
        if rate:  # impatience alone would leave a Poisson line, of this mean
            mean = rho * count / rate
            line = min(line, mean + 10 * math.sqrt(mean) + 46)
        width = min(math.comb(count + phases - 1, count), 10**6)
        spent += _OVERHEAD + (count + line) * width * (width**2 + 2000)
        if spent > _BUDGET:
            break
        state = Queue(count * rho, 1, servers=count, phases=phases, abandonment=rate).steady_state()
        wait[i] = state.abandoned / rate if rate else state.measures.Wq
        within[i], pending[i] = state.served_within(limits[i]), False
    return wait[rows], within[rows], int(pending[rows].sum())

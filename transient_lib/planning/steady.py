"""What steady-state theory says of each interval, were its arrival rate to last for ever."""

import math

import numpy as np
from scipy import special

from ..queues import Queue
from ..support.checks import Floats

# Multiplications: a few seconds for all the exact solves together, and the overhead of each.
_BUDGET, _OVERHEAD = 4e9, 2e7


def erlang_c(load: Floats, servers: int, phases: int, limit: float) -> tuple[Floats, Floats]:
    """The mean wait, and the chance of waiting at most `limit`, in mean service times.

    This is Erlang's C formula with its waits scaled by (1 + 1/phases)/2, after Allen and Cunneen:
    exact for one phase, and for more as the load nears 1. NaN where the load is 1 or more.
    """
    rho = np.where(load < 1, load, np.nan)
    offered = servers * rho
    last_term = np.exp(special.xlogy(servers, offered) - offered - special.gammaln(servers + 1))
    blocked = last_term / special.gammaincc(servers + 1, offered)
    delayed = blocked / (1 - rho + rho * blocked)
    scale = (1 + 1 / phases) / 2 / (servers * (1 - rho))
    return delayed * scale, 1 - delayed * np.exp(-limit / scale)


def steady_waits(
    load: Floats, servers: int, phases: int, limit: float
) -> tuple[Floats, Floats, int]:
    """As `erlang_c`, but exact as far as a fixed budget goes; and how many are left approximate.

    An exact solve needs about 46/(1 - load) levels, so the lightest loads are taken first.
    """
    loads, rows = np.unique(load, return_inverse=True)
    wait, within = erlang_c(loads, servers, phases, limit)
    pending = (loads > 0) & (loads < 1) & (phases > 1)
    width, spent = min(math.comb(servers + phases - 1, servers), 10**6), 0.0
    for i in np.flatnonzero(pending):
        levels = servers + 46 / -math.log(loads[i])
        spent += _OVERHEAD + levels * width * (width**2 + 2000)
        if spent > _BUDGET:
            break
        state = Queue(servers * loads[i], 1, servers=servers, phases=phases).steady_state()
        wait[i], within[i], pending[i] = state.measures.Wq, 1 - state.wait_tail(limit), False
    return wait[rows], within[rows], int(pending[rows].sum())

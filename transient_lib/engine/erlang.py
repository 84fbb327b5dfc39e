"""The steady state of M/M/c by Erlang's C formula, and with impatience by Palm's "Erlang A".

Every argument may be an array. Times are in mean services, and rates are over the service rate.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..formulas.poisson import log_term
from ..support.checks import Floats, Ints


class SteadyWaits(NamedTuple):
    """The mean time in line, and the shares that are served within the limit and that give up."""

    wait: Floats
    within: Floats
    abandoned: Floats


def erlang_waits(
    offered: ArrayLike,
    servers: ArrayLike,
    *,
    limit: ArrayLike,
    abandonment: ArrayLike = 0,
    phases: int = 1,
) -> SteadyWaits:
    """What arrivals meet in the long run. NaN where nobody gives up and the load is 1 or more.

    Erlang C's waits are scaled by (1 + 1/phases)/2, after Allen and Cunneen, which is exact as the
    load nears 1. Erlang A takes no account of phases. `abandonment` is 0 everywhere or nowhere.
    """
    a, c, x, theta = np.broadcast_arrays(
        *(np.atleast_1d(np.asarray(v, float)) for v in (offered, servers, limit, abandonment))
    )
    # With no servers or no arrivals, some logarithms are infinite, and rightly so.
    with np.errstate(divide="ignore"):
        log_odds = _log_odds_of_an_idle_server(a, c)
        if not theta.any():
            spare = np.where(a < c, c - a, np.nan)
            delayed = special.expit(np.log(c / spare) - log_odds)
            scale = (1 + 1 / phases) / 2 / spare
            return SteadyWaits(delayed * scale, 1 - delayed * np.exp(-x / scale), 0 * delayed)

        log_line = _log_line(c / theta, a / theta)
        delayed = special.expit(log_line - log_odds)

        def served_after(t: Floats) -> Floats:
            """Of those who wait, the share who are served, but later than t."""
            rest = _log_line(c / theta + 1, a / theta * np.exp(-theta * t)) - log_line
            return (
                c / (c + theta) * np.exp(rest - (c + theta) * t - a / theta * np.expm1(-theta * t))
            )

        abandoned = delayed * np.maximum(1 - served_after(0 * x), 0)
        within = np.maximum(1 - abandoned - delayed * served_after(x), 0)
    return SteadyWaits(abandoned / theta, within, abandoned)


def _log_odds_of_an_idle_server(a: Floats, c: Floats) -> Floats:
    """The log of P(fewer than c in the system) / P(just c), a ratio of Poisson terms."""
    below = special.gammaincc(np.maximum(c, 1), a)
    odds = np.log(below) + a - log_term(c, a)
    swamped = below < 1e-250  # Tricomi's function is the same ratio, and does not underflow
    odds[swamped] = np.log(c[swamped] * special.hyperu(1, c[swamped] + 1, a[swamped]))
    return np.where(c > 0, odds, -np.inf)


def _log_line(x: Floats, y: Floats) -> Floats:
    """The log of 1 + y/(x+1) + y²/((x+1)(x+2)) + ..., which is P(c or more) / P(just c)."""
    value = np.log(special.hyp1f1(1, x + 1, np.minimum(x, y)))
    over = y > x  # the sum may overflow, but its form as an incomplete gamma function does not
    x, y = x[over], y[over]
    value[over] = np.log(special.gammainc(x, y)) + y - log_term(x, y)
    return value


def erlang_servers(
    offered: ArrayLike,
    *,
    limit: ArrayLike,
    target: float,
    abandonment: ArrayLike = 0,
    phases: int = 1,
    least: int = 1,
) -> Ints:
    """The fewest servers, from `least` up, that serve a share `target` below 1 within `limit`."""

    def meets(servers: Ints) -> np.ndarray:
        waits = erlang_waits(offered, servers, limit=limit, abandonment=abandonment, phases=phases)
        return (waits.within >= target) & (servers >= least)

    high = np.maximum(np.ceil(np.atleast_1d(offered)), max(least, 1)).astype(np.int64)
    while not (enough := meets(high)).all():
        high = np.where(enough, high, 2 * high)
    low = np.full_like(high, -1)
    while (high - low > 1).any():
        middle = (low + high + 1) // 2
        enough = meets(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high

"""The M/M/1 queue as Poisson mixtures of Catalan sums, in which every term is positive.

Watched at the ticks of a Poisson clock of rate `arrival + service`, the queue is a random walk
that steps up with probability p = arrival / (arrival + service), down with q = 1 - p, and stays
put when it would step below 0. Leguesdron, Pellaumail, Rubino and Sericola (1993) give the law of
that walk in closed form, and Rubino (2020, sections 4 and 6.1) restates it.

Binomials and powers are combined as logarithms, so nothing overflows, and small probabilities
keep their relative accuracy: about 1e-15 times the number of ticks.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, gammaln, pdtrc

from ..support import checks
from ..support.checks import Floats, Ints
from .arguments import broadcast, plain, rates, whole_up_to
from .poisson import log_term

__all__ = ["busy_period_series", "leguesdron", "number_served", "step_law"]

# The series for the law costs the square of the number of ticks: seconds at this many.
_MOST_TICKS = 20_000


def step_law(
    n: ArrayLike, steps: int, *, arrival: float, service: float, start: int = 0
) -> Floats | float:
    """P(the uniformized chain is in state `n` after `steps` ticks).

    Theorem 3.2 of Leguesdron et al. (1993) for an empty start, and their (16) for any other.
    `steps` is one whole number, at most 20,000.
    """
    states, start = checks.wholes("n", n), _start(start)
    steps = whole_up_to("steps", steps, _MOST_TICKS)
    return _probability(_law(states, steps, start, *_log_odds(arrival, service)))


def leguesdron(
    n: ArrayLike, t: ArrayLike, *, arrival: float, service: float, start: int = 0
) -> Floats | float:
    """P(`n` in the M/M/1 system at time `t`), at any load.

    Equations (13) and (16) of Leguesdron et al. (1993), which are (4.1), (4.5) and (4.6) of
    Rubino (2020). `n` and `t` broadcast. `(arrival + service) * t` may be at most 20,000.
    """
    states, start = checks.wholes("n", n), _start(start)
    log_p, log_q = _log_odds(arrival, service)
    ticks = _mean_ticks(t, arrival, service)
    broadcast(n=states, t=ticks)  # only to check: the law of the walk is found once for each n
    return _poisson_mixture(lambda steps: _law(states, steps, start, log_p, log_q), ticks)


def number_served(k: ArrayLike, *, arrival: float, service: float) -> Floats | float:
    """P(a busy period ends after exactly `k` services) = c_(k-1) p^(k-1) q^k.

    Section 3.1 of Leguesdron et al. (1993); c is the Catalan sequence. Above load 1 a busy period
    may never end, and the probabilities sum to `service / arrival`. `k` may be at most a million.
    """
    served = checks.wholes("k", k)
    if (served > 10**6).any():  # beyond, the logarithms cancel to fewer than nine digits
        raise checks.refuse("k", "at most a million", served.max())
    return _probability(_served(served, *_log_odds(arrival, service)))


def busy_period_series(t: ArrayLike, *, arrival: float, service: float) -> Floats | float:
    """P(a busy period lasts at most `t`), which tends to min(1, `service / arrival`).

    The series after (14) in Leguesdron et al. (1993), and (6.1) of Rubino (2020): a busy period
    with k services takes 2k - 1 ticks. `(arrival + service) * t` may be at most 20,000.
    """
    log_p, log_q = _log_odds(arrival, service)
    ticks = _mean_ticks(t, arrival, service)
    ended = np.cumsum(_served(np.arange(_last_tick(ticks) // 2 + 2), log_p, log_q))
    return _poisson_mixture(lambda steps: ended[(steps + 1) // 2], ticks)


def _start(start: int) -> int:
    return int(checks.wholes("start", checks.whole("start", start)))


def _log_odds(arrival: float, service: float) -> tuple[float, float]:
    """The logarithms of p and q."""
    up, down = rates(arrival, service)
    # With no arrivals, a finite stand-in for log 0 gives p^0 = 1 and p^k = 0 without a NaN.
    log_load = math.log(up) - math.log(down) if up else -1e4
    return -float(np.logaddexp(0, -log_load)), -float(np.logaddexp(0, log_load))


def _mean_ticks(t: ArrayLike, arrival: float, service: float) -> Floats:
    times = checks.numbers("t", t)
    with np.errstate(over="ignore"):
        ticks = float(arrival) * times + float(service) * times
    if (ticks > _MOST_TICKS).any():
        limit = f"at most {_MOST_TICKS} / (arrival + service) for this series"
        raise checks.refuse("t", limit, times.max())
    return ticks


def _last_tick(ticks: Floats) -> int:
    """A count of ticks beyond which every Poisson weight underflows."""
    most = ticks.max(initial=0)
    return int(most + 45 * math.sqrt(most) + 200)


def _poisson_mixture(term: Callable[[int], Floats], ticks: Floats) -> Floats | float:
    """The mean of the probability `term(steps)` when `steps` is Poisson with mean `ticks`."""
    total = np.zeros(())
    for steps in range(_last_tick(ticks) + 1):
        weight = np.exp(log_term(steps, ticks) - ticks)
        if weight.any() or steps == 0:
            total = total + weight * term(steps)
        # No term exceeds 1, so the Poisson tail bounds all that is left.
        if steps % 8 == 0 and (pdtrc(steps, ticks) <= 1e-17 * total).all():
            break
    return _probability(total)


def _law(states: Ints, steps: int, start: int, log_p: float, log_q: float) -> Floats:
    """(16), read off at one power of z: paths that use the loop at 0, and paths that do not."""
    k = np.arange(steps // 2 + 1)
    log_ballot = np.log((steps + 1 - 2 * k) / (steps + 1)) + _log_choose(steps + 1, k)
    log_sums = np.logaddexp.accumulate(log_ballot + k * log_p + (steps - k) * log_q)

    def empty_start(level: Ints) -> Floats:
        """rho^n C_(steps, level), with C as in Rubino's (4.2)."""
        last = (steps - level) // 2
        log_sum = np.where(last >= 0, log_sums[np.maximum(last, 0)], -np.inf)
        return np.exp(states * (log_p - log_q) + log_sum)

    if start == 0:
        return empty_start(states)
    return empty_start(states + start + 1) + _absorbing(states, steps, start, log_p, log_q)


def _absorbing(states: Ints, steps: int, start: int, log_p: float, log_q: float) -> Floats:
    """(Q^steps) from `start` to `states`: all walks, less those that step below 0."""
    down, odd = np.divmod(steps + start - states, 2)
    possible = (odd == 0) & (down >= 0) & (down <= steps)
    down = np.clip(down, 0, steps)
    log_all = _log_choose(steps, down)
    log_lost = np.where(
        down > start, _log_choose(steps, np.maximum(down - start - 1, 0)) - log_all, -np.inf
    )
    kept = -np.expm1(np.where(possible, log_lost, 0))
    return np.exp(log_all + (steps - down) * log_p + down * log_q) * kept


def _served(served: Ints, log_p: float, log_q: float) -> Floats:
    k = np.maximum(served, 1)
    log_catalan = -betaln(k, k) - np.log(k * (2.0 * k - 1))
    return np.where(served > 0, np.exp(log_catalan + (k - 1) * log_p + k * log_q), 0.0)


def _log_choose(n: int, k: Ints) -> Floats:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def _probability(values: Floats) -> Floats | float:
    """A float for a scalar, and never above 1 by a rounding error."""
    return plain(np.minimum(values, 1.0))

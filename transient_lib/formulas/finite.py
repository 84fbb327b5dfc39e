"""The M/M/1/H queue, with or without catastrophes, as a finite trigonometric sum."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..support import checks
from ..support.checks import Floats, Ints
from .arguments import broadcast, plain

__all__ = ["finite_queue", "finite_rounding_error", "finite_steady_state"]

_MOST_TERMS = 10**8
_BLOCK = 2**16  # terms in memory at once


def finite_queue(
    n: ArrayLike,
    t: ArrayLike,
    *,
    arrival: float,
    service: float,
    capacity: int,
    catastrophe: float = 0.0,
    start: int = 0,
    tol: float = 1e-9,
) -> Floats | float:
    """P(n customers at time t) in the M/M/1/H queue, which catastrophes may empty.

    Without catastrophes this is Takács's sum: Theorem 4 of Krinik et al. (2004), and (3.5) and
    (3.6) of Rubino (2020). With them it is Theorem 6 of the former, corrected for a start other
    than 0, and (5.8) of the latter. With i = start, H = capacity, gamma = catastrophe,

        P_in(t) = pi_n + 2 mu / (H + 1) rho^(n/2) sum_u exp(-(theta_u + gamma) t) g_n / theta_u
                         * [rho^(-i/2) g_i - gamma g_0 / (theta_u + gamma)],

    where u = 1..H, y = u pi / (H + 1), theta_u = lambda + mu - 2 sqrt(lambda mu) cos y, and
    g_k = sin(k y) - sqrt(rho) sin((k + 1) y). The accuracy is absolute: a probability under `tol`
    may have no correct digit.

    Raises
    ------
    ValueError
        Where `finite_rounding_error` exceeds `tol`. The terms are as large as rho^((n - i) / 2)
        and cancel, so this happens far above the start in overload, and far below it otherwise.
    """
    tol = checks.number("tol", tol, positive=True)
    value, error = _sum(n, t, arrival, service, capacity, catastrophe, start)
    if (lost := ~(error <= tol)).any():
        at_n, at_t = (np.broadcast_to(np.asarray(x), lost.shape)[lost][0] for x in (n, t))
        raise ValueError(
            f"the trigonometric sum loses its digits at n={at_n}, t={at_t} from start={start}: "
            f"rounding may exceed tol={tol:g}. Queue.transient has no such limit"
        )
    return plain(np.clip(value, 0, 1))


def finite_rounding_error(
    n: ArrayLike,
    t: ArrayLike,
    *,
    arrival: float,
    service: float,
    capacity: int,
    catastrophe: float = 0.0,
    start: int = 0,
) -> Floats | float:
    """A cautious estimate of the absolute error that float64 leaves in `finite_queue`.

    It comes from the sizes of the terms, so it is itself free of rounding noise.
    """
    return plain(_sum(n, t, arrival, service, capacity, catastrophe, start)[1])


def finite_steady_state(
    n: ArrayLike, *, arrival: float, service: float, capacity: int, catastrophe: float = 0.0
) -> Floats | float:
    """The limit of `finite_queue`: A r1^n + B r2^n in Theorem 6 of Krinik et al. (2004).

    Here r1 >= 1 >= r2 are the roots of mu r^2 - (lambda + mu + gamma) r + lambda. We use the
    equivalent form below, whose terms are positive and cannot overflow:

        ((1 - r2) r2^n + (r1 - 1) r2^(H+1) r1^(n-H-1)) / (1 - (r2 / r1)^(H+1)).
    """
    model = _model(arrival, service, capacity, catastrophe)
    return plain(_steady(checks.wholes("n", n), *model))


def _model(
    arrival: float, service: float, capacity: int, catastrophe: float
) -> tuple[float, float, int]:
    """The rates of arrivals and catastrophes in units of the service rate, and the capacity."""
    mu = checks.number("service", service, positive=True)
    rho = checks.number("arrival", arrival, positive=True) / mu
    gamma = checks.number("catastrophe", catastrophe) / mu
    if not 1e-100 < rho < 1e100:
        raise checks.refuse("arrival", "within a factor of 1e100 of service", arrival)
    if gamma > 1e100:
        raise checks.refuse("catastrophe", "at most 1e100 times service", catastrophe)
    if checks.whole("capacity", capacity, least=1) > 2**53:
        raise checks.refuse("capacity", "at most 2**53", capacity)
    return rho, gamma, int(capacity)


def _steady(n: Ints, rho: float, gamma: float, H: int) -> Floats:
    # r1 - 1 and 1 - r2 have this difference and the product gamma: the larger gives the smaller.
    difference = (rho - 1) + gamma
    larger = (math.hypot(difference, 2 * math.sqrt(gamma)) + abs(difference)) / 2
    if larger == 0:
        return (n <= H) / (H + 1)
    above, below = (larger, gamma / larger) if difference > 0 else (gamma / larger, larger)
    log_r1 = math.log1p(above)
    log_r2 = math.log1p(-below) if below < 0.5 else math.log(rho) - log_r1
    j = np.minimum(n, H)
    top = below * np.exp(j * log_r2) + above * np.exp((H + 1) * log_r2 + (j - H - 1) * log_r1)
    return (n <= H) * top / -math.expm1((H + 1) * (log_r2 - log_r1))


def _sum(
    n: ArrayLike,
    t: ArrayLike,
    arrival: float,
    service: float,
    capacity: int,
    catastrophe: float,
    start: int,
) -> tuple[Floats, Floats]:
    """The sum and its rounding error, with time in units of the mean service time."""
    rho, gamma, H = _model(arrival, service, capacity, catastrophe)
    i = checks.whole("start", start)
    if i > H:
        raise checks.refuse("start", f"at most the capacity, {H}", start)
    states, times = broadcast(n=checks.wholes("n", n), t=checks.numbers("t", t))
    if max(states.size, 1) * H > _MOST_TERMS:
        raise checks.refuse("capacity", f"at most {_MOST_TERMS:.0e} over the number of points", H)

    j, root = np.minimum(states, H)[..., None], math.sqrt(rho)
    deficit = (1 - rho) / (1 + root)
    total, size = np.zeros(states.shape), np.zeros(states.shape)
    width = max(1, _BLOCK // max(states.size, 1))
    for first in range(1, H + 1, width):
        u = np.arange(first, min(first + width, H + 1))
        y = np.pi * u / (H + 1)
        bend = 2 * root * np.sin(y / 2) ** 2
        rate = deficit**2 + 2 * bend + gamma
        # g_k = sqrt(theta_u / mu) sin(k y + phase), which removes the small divisor theta_u.
        phase = np.arctan2(-root * np.sin(y), deficit + bend)
        g_j, g_i = (np.sin(np.pi * (k * u % (2 * H + 2)) / (H + 1) + phase) for k in (j, i))
        with np.errstate(over="ignore"):
            decay = np.minimum(rate * (times[..., None] * float(service)), 1e300)
        for origin, weight, g in (i, 1.0, g_i), (0, gamma / rate, -np.sin(phase)):
            growth = (j - origin) * math.log(rho) / 2
            height = weight * np.exp(np.minimum(growth - decay, 600))
            total += (height * g * g_j).sum(axis=-1)
            size += (height * (8 + abs(growth) + decay)).sum(axis=-1)
    inside = states <= H
    value = _steady(states, rho, gamma, H) + inside * 2 * total / (H + 1)
    return value, inside * np.finfo(float).eps * (4 + 2 * size / (H + 1))

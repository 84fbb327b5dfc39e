"""Seven closed forms for p_n(t), the probability of n customers in an M/M/1 queue at time t.

They are equal in exact arithmetic and far from equal in floating point. Use `clarke`; the rest are
here to be compared with it. Each of them is accurate to 1e-9 or raises a ValueError. That
accuracy is absolute: `takacs`, `sharma`, `parthasarathy` and `conolly_langaris` subtract, and may
have no correct digit of a smaller probability.

=================  =========  ===============================================================
form               start      refuses
=================  =========  ===============================================================
clarke             any        over 1e10 expected events, unless the limit has been reached
parthasarathy      any        over 5000 events; large n at a load over 1
sharma             empty      over 1e8 events; large n at a load over 1
takacs             any        n far above the start at a load over 1, or far below it under 1
conolly_langaris   empty      over 5000 events; large n
sharma_bunday      empty      over 5000 events
tarabia            any        over 5000 events
=================  =========  ===============================================================

An event is an arrival or a potential service: (arrival + service) t are expected. `parthasarathy`
and `takacs` also refuse an n or a start over 5000.

In all of them `n` and `t` broadcast, and scalars give a float. Equation numbers are those of
Leonenko (2005), chapter 1, unless another source is named.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import Floats, Ints, numbers, refuse, whole, wholes
from . import mm1_sums as sums
from .arguments import broadcast, plain, rates

__all__ = [
    "clarke",
    "conolly_langaris",
    "parthasarathy",
    "sharma",
    "sharma_bunday",
    "takacs",
    "tarabia",
]

_ACCURACY = 1e-9


def clarke(
    n: ArrayLike, t: ArrayLike, *, arrival: float, service: float, start: int = 0
) -> Floats | float:
    """Clarke's series of Bessel functions (1.3.11), free of overflow.

    With w(k) the probability that arrivals less potential services come to k, and a the start,

        p_n(t) = w(n - a) + rho^n w(-n - a - 1) + (1 - rho) rho^n sum_{k >= n+a+2} w(-k).

    The error is under 1e-13 at any load. All the states of one time share one pass, whose length
    grows as sqrt((arrival + service) t).

    Parameters
    ----------
    n, t
        Customers in the system, and times. They broadcast.
    arrival, service
        The rates. `arrival` may be 0.
    start
        Customers at time 0.

    Examples
    --------
    >>> round(clarke(0, 400, arrival=0.95, service=1), 12)
    0.059701354862
    """
    return _evaluate(sums.clarke, n, t, arrival, service, start)


def parthasarathy(
    n: ArrayLike, t: ArrayLike, *, arrival: float, service: float, start: int = 0
) -> Floats | float:
    """Parthasarathy's form (1.3.22)-(1.3.23), corrected; arguments as for `clarke`.

    The net flow mu p_n - lam p_(n-1) from n to n - 1 is four Bessel terms. The integral of the
    flow into 0 is p_0, and each further p_n follows from the one before.
    """
    return _evaluate(sums.parthasarathy, n, t, arrival, service, start)


def sharma(n: ArrayLike, t: ArrayLike, *, arrival: float, service: float) -> Floats | float:
    """Sharma's double series (1.3.16), which is (3.4) of Rubino (2020), from an empty start.

        p_n(t) = (1 - rho) rho^n + rho^n exp(-(lam + mu) t)
                 sum_l (lam t)^l / l! sum_{m <= n+l} (l - m) (mu t)^(m-1) / m!

    Over a load of 1 the two terms grow as rho^n and cancel.
    """
    return _evaluate(sums.sharma, n, t, arrival, service, 0)


def takacs(
    n: ArrayLike, t: ArrayLike, *, arrival: float, service: float, start: int = 0
) -> Floats | float:
    """Takács's integral, (3.7)-(3.8) of Rubino (2020) corrected, and extended to any start a.

        p_n(t) = max(1 - rho, 0) rho^n
                 + (2/pi) rho^((n-a)/2) int_0^pi exp(-mu t g) s_a s_n / g dy,

    where g = 1 - 2 sqrt(rho) cos y + rho and s_k = sin ky - sqrt(rho) sin (k+1)y. The integrand
    oscillates, and the power of rho magnifies what rounding leaves of it.

    The accuracy is absolute, not relative: for a probability of 1e-26 it may return 1e-18. Take
    small probabilities from `clarke`.
    """
    return _evaluate(sums.takacs, n, t, arrival, service, start)


def conolly_langaris(
    n: ArrayLike, t: ArrayLike, *, arrival: float, service: float
) -> Floats | float:
    """The power series of Conolly and Langaris (section 1.1), corrected, from an empty start.

        p_n(t) = max(1 - rho, 0) rho^n + exp(-(lam + mu) t) sum_m C(m, n) t^m,
        C(m, n) = (m + 1) / mu C(m + 1, n - 1) - rho C(m, n - 2).

    C(m, 0) is a tail of the Catalan series. The recurrence loses digits with every n.
    """
    return _evaluate(sums.conolly_langaris, n, t, arrival, service, 0)


def sharma_bunday(n: ArrayLike, t: ArrayLike, *, arrival: float, service: float) -> Floats | float:
    """The series of Sharma and Bunday (section 1.1): `tarabia` from an empty start.

    p_n(t) = exp(-(lam + mu) t) rho^n sum_m (mu t)^m / m! sum_{r <= (m-n)/2} A(m, r) rho^r,
    where A(m, r) = binom(m, r) - binom(m, r - 1). No term is negative.
    """
    return _evaluate(sums.tarabia, n, t, arrival, service, 0)


def tarabia(
    n: ArrayLike, t: ArrayLike, *, arrival: float, service: float, start: int = 0
) -> Floats | float:
    """Tarabia's series (section 1.1), corrected; arguments as for `clarke`.

    Its two terms in 1 - rho cancel identically and are left out. What remains is a sum of counts
    of paths, none negative, which holds at rho = 1 too. Each state costs a double sum.
    """
    return _evaluate(sums.tarabia, n, t, arrival, service, start)


def _evaluate(
    form: Callable[[Ints, float, float, float, int], tuple[Floats, ArrayLike]],
    n: ArrayLike,
    t: ArrayLike,
    arrival: float,
    service: float,
    start: int,
) -> Floats | float:
    """Check the arguments, call `form` once for each distinct time, and refuse what is noise."""
    lam, mu = rates(arrival, service)
    a = int(wholes("start", whole("start", start)))
    states, times = broadcast(n=wholes("n", n), t=numbers("t", t))
    if not math.isfinite(lam / mu):
        raise refuse("arrival / service", "finite", lam / mu)
    if not math.isfinite((lam + mu) * float(times.max(initial=0))):
        raise refuse("t", "small enough that (arrival + service) t is finite", times.max(initial=0))

    shape, states, times = states.shape, states.ravel(), times.ravel()
    p = (states == a).astype(float)  # the answer at t = 0
    order = np.argsort(times, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(times[order])) + 1):
        if not group.size or (time := float(times[group[0]])) == 0:
            continue
        with np.errstate(all="ignore"):  # an overflow shows in the rounding error
            values, rounding = form(states[group], time, lam, mu, a)
        lost = ~(np.isfinite(values) & (np.asarray(rounding) <= _ACCURACY))
        if lost.any():
            raise ValueError(
                f"this form cancels at n = {states[group][lost][0]}, t = {time:g}, "
                f"arrival = {lam:g}, service = {mu:g}, start = {a}: rounding could exceed "
                f"{_ACCURACY:g}. Use clarke"
            )
        p[group] = np.clip(values, 0, 1)
    return plain(p.reshape(shape))

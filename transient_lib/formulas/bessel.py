"""The generalised modified Bessel functions of Leonenko (2005), chapter 2.

Both types are coefficients in the Laurent series of exp(t (y^k + 1/y) / 2). With weights they are
the law of a walk that jumps up by k and down by 1, which is how they enter the M/E_k/1 queue.
One series of positive terms, summed in logarithms about its largest term, gives all three.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import Floats, Ints, flag, numbers, refuse, wholes
from .arguments import broadcast, plain, rates, whole_up_to
from .poisson import log_term

__all__ = ["first_type", "phase_walk", "second_type"]

# The logarithm of a term is rounded by about 1e-16 t log t, so this keeps nine digits.
_LARGEST_ARGUMENT = 1e5
_LARGEST_ORDER = 10**9
_LARGEST_K = 10**6
_BLOCK = 2**20  # terms held at once


def first_type(
    n: ArrayLike, t: ArrayLike, *, phases: int = 1, scaled: bool = False
) -> Floats | float:
    """Luchak's function I_n^k(t), the first type (2.2.1), with k = `phases`.

        I_n^k(t) = sum over r >= 0 of (t/2)^(n + r(k+1)) / (r! (n + rk)!)

    Parameters
    ----------
    n : whole numbers of either sign; a term with a negative factorial is 0.
    t : real, from 0 to 1e5. It broadcasts with `n`.
    phases : k. At k = 1 this is the modified Bessel function I_n(t).
    scaled : multiply by exp(-t), as `scipy.special.ive` does. The result is then at most 1.

    The relative error is about 1e-15 max(1, t log t). An overflow raises ValueError.
    """
    orders, times = broadcast(n=_orders("n", n), t=numbers("t", t))
    return _bessel(-orders, times, whole_up_to("phases", phases, _LARGEST_K, least=1), scaled)


def second_type(
    n: ArrayLike, s: ArrayLike, t: ArrayLike, *, phases: int = 1, scaled: bool = False
) -> Floats | float:
    """Leonenko's function Ĩ_n^{k,s}(t), the second type (2.3.2), with k = `phases`.

        Ĩ_n^{k,s}(t) = sum over r >= 0 of (t/2)^(n + k - s + r(k+1)) / ((k(r+1) - s)! (n + r)!)

    It is the coefficient of y^(k(n-1) + s) in exp(t (y^k + 1/y) / 2), by Lemma 2.3.1.
    `s` runs from 1 to k and broadcasts with `n` and `t`; the rest is as in `first_type`.
    """
    k, phase = whole_up_to("phases", phases, _LARGEST_K, least=1), wholes("s", s, least=1)
    if (phase > k).any():
        raise refuse("s", f"at most phases = {k}", phase.max())
    orders, phase, times = broadcast(n=_orders("n", n), s=phase, t=numbers("t", t))
    return _bessel(k * (orders - 1) + phase, times, k, scaled)


def phase_walk(
    j: ArrayLike, t: ArrayLike, *, arrival: float, service: float, phases: int = 1
) -> Floats | float:
    """P(the phases that arrive in time t exceed by j those that a never idle server completes).

    This is exp(-(λ + kμ) t) β^j Ĩ_n^{k,s}(αt) with j = k(n-1) + s, the combination in (3.4.11).
    Its three factors overflow or underflow long before it does. `j` has either sign, and
    (λ + kμ) t may be up to 1e5.
    """
    k, times = whole_up_to("phases", phases, _LARGEST_K, least=1), numbers("t", t)
    up, mu = rates(arrival, service)
    down = k * mu
    if not (up + down) * float(times.max(initial=0)) <= _LARGEST_ARGUMENT:
        limit = f"at most {_LARGEST_ARGUMENT:g} / (arrival + phases * service)"
        raise refuse("t", limit, times.max(initial=0))
    orders, times = broadcast(j=_orders("j", j), t=times)
    logs = _log_series(orders, up * times, down * times, k)
    return plain(np.exp(logs - (up + down) * times))


def _orders(name: str, values: ArrayLike) -> Ints:
    orders = wholes(name, values, least=-_LARGEST_ORDER)
    if (orders > _LARGEST_ORDER).any():
        raise refuse(name, f"at most {_LARGEST_ORDER}", orders.max())
    return orders


def _bessel(j: Ints, times: Floats, k: int, scaled: bool) -> Floats | float:
    """The coefficient of y^j in exp(t (y^k + 1/y) / 2)."""
    if (times > _LARGEST_ARGUMENT).any():
        raise refuse("t", f"at most {_LARGEST_ARGUMENT:g}", times.max())
    logs = _log_series(j, times / 2, times / 2, k) - (times if flag("scaled", scaled) else 0)
    if (logs > math.log(np.finfo(float).max)).any():
        worst = times.flat[logs.argmax()]
        raise refuse("t", "small enough not to overflow (or pass scaled=True)", worst)
    return plain(np.exp(logs))


def _log_series(j: Ints, up: Floats, down: Floats, k: int) -> Floats:
    """The logarithm of the sum, over km - d = j, of up^m down^d / (m! d!)."""
    shape = j.shape
    j, up, down = j.reshape(-1, 1), up.reshape(-1, 1), down.reshape(-1, 1)
    first = np.maximum(0, -(-j // k))
    # From r places along, the next term is at most up / (r + 1) (down / (kr + 1))^k times this one.
    span = math.ceil(np.max(np.maximum(up, down / k), initial=0)) + 1
    # The terms are log-concave in m, and fall from their peak at least as fast as Poisson's.
    reach = math.ceil(9 * math.sqrt(span)) + 12
    logs = np.empty(len(j))
    rows = max(1, _BLOCK // (2 * reach))
    for part in (slice(i, i + rows) for i in range(0, len(j), rows)):
        series = (j[part], up[part], down[part], k)
        peak = _peak(first[part], first[part] + span, *series)
        m = np.maximum(first[part], peak - reach) + np.arange(reach + min(reach, span) + 1)
        terms = _log_term(m, *series)
        top = np.maximum(terms.max(axis=1), -1e300)  # every term is 0 at t = 0, unless j is
        with np.errstate(divide="ignore"):
            logs[part] = top + np.log(np.exp(terms - top[:, None]).sum(axis=1))
    return logs.reshape(shape)


def _log_term(m: Ints, j: Ints, up: Floats, down: Floats, k: int) -> Floats:
    return log_term(m, up) + log_term(k * m - j, down)


def _peak(low: Ints, high: Ints, j: Ints, up: Floats, down: Floats, k: int) -> Ints:
    """Where the terms stop rising, by bisection."""
    while (low < high).any():
        m = (low + high) // 2
        rising = _log_term(m + 1, j, up, down, k) > _log_term(m, j, up, down, k)
        low, high = np.where(rising, m + 1, low), np.where(rising, high, m)
    return low

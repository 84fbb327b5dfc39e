"""The M/E_k/1 queue in closed form: Leonenko (2005), chapter 3.

The state is j = k(n-1) + s, the phases of work in the system, when n customers are present and the
one in service has s phases to go. Throughout, w_j(t) = exp(-(λ + kμ) t) β^j Ĩ_n^{k,s}(αt), which is
`bessel.phase_walk`. A point that a formula cannot reach accurately raises ValueError.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import Floats, refuse, wholes
from .arguments import broadcast, plain
from .bessel import phase_walk
from .erlang_sums import Erlang

__all__ = [
    "empty_probability",
    "mean_wait",
    "phase_probability",
    "phase_recursion",
    "steady_probability",
]

_MOST_ROOTS = 500
_MOST_ORDERS = 4e6  # values of w_j, weighted by the length of their series, in the second method


def steady_probability(
    j: ArrayLike, *, arrival: float, service: float, phases: int = 1
) -> Floats | float:
    """The limit of P(j phases in the system), as a mixture of k geometric sequences (3.2.24).

        p_j = (1 - ρ) sum over s of B_s / y_s^j

    The y_s are the roots of θ (y + ... + y^k) = 1, with θ = λ / (kμ), and B_s is (3.2.23). It holds
    for every j >= 0. The load ρ = λ / μ must be under 1. The error is absolute, and under 1e-12.
    """
    queue, levels = Erlang.checked(arrival, service, phases, [0]), wholes("j", j)
    k, theta = queue.k, queue.up / queue.down
    rho = float(arrival) / float(service)
    if rho >= 1:
        raise refuse("arrival", f"below service = {service} for a steady state", arrival)
    if k > _MOST_ROOTS:
        raise refuse("phases", f"at most {_MOST_ROOTS} (or use Queue.steady_state)", phases)
    # In u = 1 / (θ^(1/k) y) the roots are near the unit circle, however light the load.
    powers = np.arange(1, k + 1)
    coefficients = theta ** (1 - powers / k)
    total = np.zeros(levels.shape)
    for u in np.roots(np.append(1, -coefficients)):
        weight = 1 / np.sum(powers * coefficients / u**powers)  # the product B_s, as a residue
        size = min(abs(u) * theta ** (1 / k), 1.0)
        total += (weight * size**levels * np.exp(1j * np.angle(u) * levels)).real
    return plain(np.clip((1 - rho) * total, 0, 1))


def empty_probability(
    t: ArrayLike, *, arrival: float, service: float, phases: int = 1, start: int = 0
) -> Floats | float:
    """P(the system is empty at time t), by Luchak's series (3.3.18) and (3.8.7).

        p0(t) = sum over ν > ak of ν w_{-ν}(t) / (kμt)

    Parameters
    ----------
    t : times of any shape, with (λ + kμ) t up to 1e5.
    arrival, service, phases : λ, μ and k. Any load will do.
    start : a, the customers at time 0, with service just beginning.

    The error is absolute, and under 1e-12.
    """
    queue = Erlang.checked(arrival, service, phases, [start])
    return plain(queue.empty(queue.times(t)))


def phase_probability(
    j: ArrayLike,
    t: ArrayLike,
    *,
    arrival: float,
    service: float,
    phases: int = 1,
    start: int = 0,
    step: float | None = None,
) -> Floats | float:
    """p_{n,s}(t), where j = k(n-1) + s, by the first method: (3.4.11-12) and (3.8.8-9).

        p_j(t) = w_{j-ak}(t) + kμ ∫ p0(z) (w_j(t-z) - w_{j+1}(t-z)) dz, over 0 < z < t

    The first term is corrected: (3.8.8-9) have β^j in it for β^(j-ak). j = 0 gives Luchak's p0.
    At k = 1, j counts customers. `j` and `t` broadcast; the model is as in `empty_probability`.

    Without `step` the integral is taken by Gauss's rule, and the absolute error is under 1e-9.
    With it, the trapezoid rule on equal panels no longer than `step` gives the thesis's tables.
    Its error is of order step², and a value that it puts below 0 is returned as 0.
    The step may be at most 1 / (λ + kμ).
    """
    queue = Erlang.checked(arrival, service, phases, [start])
    levels, times = broadcast(j=wholes("j", j), t=queue.times(t))
    distinct = np.unique(times)
    step = queue.afford(distinct, step)
    values = np.empty(times.shape)
    for time in distinct:
        values[times == time] = queue.law(levels[times == time], time, step)
    return plain(values)


def phase_recursion(
    j: ArrayLike, t: ArrayLike, *, arrival: float, service: float, phases: int = 1
) -> Floats | float:
    """p_{n,s}(t) from an empty start, by the second method (section 3.5), corrected.

    The differences (3.5.8), times exp(-(λ + kμ) t), are the slopes of the probabilities:

        p_j'(t) = λ (w_{j-k}(t) - w_j(t)) + kμ ∫ p0'(z) (w_j(t-z) - w_{j+1}(t-z)) dz

    The forward equations, solved for p_{j+1}, then climb from p0: (3.5.14-16). The absolute error
    is under 1e-9. Above load 1 the climb amplifies rounding geometrically, and ValueError is raised
    for a j where that accuracy would be lost. `phase_probability` has no such limit.
    """
    queue = Erlang.checked(arrival, service, phases, [0])
    levels, times = broadcast(j=wholes("j", j), t=queue.times(t))
    if not math.isfinite(queue.up / queue.down):
        raise refuse("arrival / service", "finite", math.inf)
    top, distinct = int(levels.max(initial=0)), np.unique(times)
    events = queue.rate * distinct
    if (top + 2 * queue.k + 20) * np.sum(events + 20) > _MOST_ORDERS:
        raise ValueError(f"j up to {top} at these times t is too much work; use phase_probability")
    # The climb is linear, so its answer to a constant forcing tells what it makes of rounding.
    growth = _climb(queue, 0.0, np.ones(top), stop=1e6).max()
    if growth * 1e-15 * (10 + events.max(initial=0)) > 1e-9:
        raise refuse("j", "low enough for this recursion to be stable (see phase_probability)", top)
    values = np.empty(times.shape)
    for time in distinct:
        law = _climb(queue, float(queue.empty(np.array(time))), _slopes(queue, top, time))
        values[times == time] = law[levels[times == time]]
    return plain(np.clip(values, 0, 1))


def mean_wait(
    t: ArrayLike,
    *,
    arrival: float,
    service: float,
    phases: int = 1,
    start: int = 0,
    step: float | None = None,
) -> Floats | float:
    """Wq(t), the mean wait before service of a customer who arrives at t: (3.6.5) and (3.8.12).

        Wq(t) = a/μ + (λ/μ - 1) t + ∫ p0(z) dz, over 0 < z < t

    That is the work at the start, plus what came, less the time that the server was busy.
    The error is under 1e-9 of the larger of Wq and 1/μ.
    `step` and the model are as in `phase_probability`.
    """
    queue = Erlang.checked(arrival, service, phases, [start])
    times = queue.times(t)
    step = queue.afford(times.ravel(), step, law=False)
    rules = (queue.rule(time, step) for time in times.flat)
    idle = np.reshape([weights @ queue.empty(nodes) for nodes, weights in rules], times.shape)
    with np.errstate(over="ignore"):
        brought = (queue.starts[0] + queue.up * times) * queue.k / queue.down
    if not np.isfinite(brought).all():
        raise refuse("service", "large enough for a finite wait", service)
    return plain(np.maximum(brought - times + idle, 0))


def _slopes(queue: Erlang, top: int, t: float) -> Floats:
    """p_j'(t) / (kμ) for j below `top`."""
    k, theta = queue.k, queue.up / queue.down
    nodes, weights = queue.rule(t, None)
    # Row 2k + i holds w_i. The columns are the times z, which read backwards are t - z, and then t.
    orders = np.arange(-2 * k, max(top, 1) + 1)[:, None]
    model = {"arrival": queue.up, "service": queue.down / k}
    w = np.asarray(phase_walk(orders, np.append(nodes, t), **model, phases=k))
    at = 2 * k  # the row of w_0

    def drift(x: int) -> Floats:
        """The slope of P(the walk is at x or below), over kμ."""
        return w[at + x + 1, :-1] - theta * w[at + x - k + 1 : at + x + 1, :-1].sum(axis=0)

    # Luchak's series sums to P(walk <= 0) - ρ P(walk <= -k - 1).
    slope = drift(0) - k * theta * drift(-k - 1)
    j = at + np.arange(top)
    pushed = (w[j, -2::-1] - w[j + 1, -2::-1]) @ (queue.down * weights * slope)
    return theta * (w[j - k, -1] - w[j, -1]) + pushed


def _climb(queue: Erlang, empty: float, slopes: Floats, stop: float = math.inf) -> Floats:
    """p_0, p_1, ... from kμ p_{j+1} = p_j' + (λ + kμ) p_j - λ p_{j-k}, until one passes `stop`."""
    theta, p = queue.up / queue.down, [empty]
    for j, slope in enumerate(slopes.tolist()):
        p.append(slope + (theta + (j > 0)) * p[j] - theta * (p[j - queue.k] if j >= queue.k else 0))
        if p[-1] > stop:
            break
    return np.array(p)

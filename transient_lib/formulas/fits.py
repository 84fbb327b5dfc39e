"""Exponential approximations to the mean wait in M/E_k/1 from empty: Leonenko (2005), Chapter 4."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import minimum_filter
from scipy.optimize import least_squares

from ..support import checks
from ..support.checks import Floats
from .arguments import one_of, plain, rates, real
from .inversion import invert
from .transforms import wait_transform

__all__ = ["DoubleExponential", "fit_double_exponential", "relaxation_time"]

# The power of t in the trend of each form.
_POWERS = {"constant": 0.0, "sqrt": 0.5, "linear": 1.0}
# The rates searched, times the horizon. A slower exponential is a straight line on the data, a
# faster one has died by the first point, and two within a tenth of each other act as one.
_SLOWEST, _FASTEST, _CLOSEST = 0.2, 2000.0, 1.1


def relaxation_time(
    *, arrival: float, service: float, phases: int = 1, rule: str = "odoni_roth"
) -> float:
    """The tau in Wq(t) ~ Wq(inf) (1 - exp(-t / tau)), (4.1.1), for a load under 1.

    `rule` is "newell", (4.1.2), or "odoni_roth", (4.1.3) divided by 2.8, the constant usually
    quoted for Odoni and Roth's rule; we have not checked it against their paper, and with
    it (4.1.1) is no lower bound on the wait.
    These are rules of thumb. `moments.relaxation_time` is exact, for M/M/1, and differs from both.
    """
    lam, mu = rates(arrival, service)
    variation = 1 / checks.whole("phases", phases, least=1)
    rho, idle = lam / mu, (mu - lam) / mu
    if idle <= 0:
        raise checks.refuse("arrival", f"under the service rate {mu:g}", arrival)
    if one_of("rule", rule, ("newell", "odoni_roth")) == "newell":
        return (rho + variation) / (mu * idle**2)
    return (1 + variation) / (2.8 * mu * (idle / (1 + math.sqrt(rho))) ** 2)


@dataclass(frozen=True, kw_only=True)
class DoubleExponential:
    """Wq(t) ~ c - b t^p - w1 exp(-k1 t) - w2 exp(-k2 t): (4.2.4), (4.2.9) and (4.2.7).

    `form` is "constant" (b = 0), "sqrt" (p = 1/2) or "linear" (p = 1). This is a curve, not a
    queue: nothing holds `wait` to 0 at t = 0, or `empty` between 0 and 1.

    A fit also reports `error`, the largest relative error of `wait` from 5% to 95% of its horizon,
    and `well_posed`. That is False if the best rates lie at the edge of the search: the curve is
    then as good as `error` says, but its parameters mean nothing.
    """

    load: float
    form: str
    c: float
    b: float = 0.0
    w1: float
    k1: float
    w2: float
    k2: float
    error: float | None = None
    well_posed: bool | None = None

    def __post_init__(self) -> None:
        one_of("form", self.form, tuple(_POWERS))
        for name in ("load", "k1", "k2"):
            checks.number(name, getattr(self, name))
        for name in ("c", "b", "w1", "w2"):
            real(name, getattr(self, name))
        if self.form == "constant" and self.b:
            raise checks.refuse("b", "0 in the constant form", self.b)

    def wait(self, t: ArrayLike) -> Any:
        """The approximation to Wq(t)."""
        return self._combine(_in_time, checks.numbers("t", t))

    def empty(self, t: ArrayLike) -> Any:
        """The approximation (4.2.12) to p0(t) = 1 - load + Wq'(t), for t > 0."""
        t, p = checks.numbers("t", t, positive=True), _POWERS[self.form]
        decays = self.w1 * self.k1 * np.exp(-self.k1 * t) + self.w2 * self.k2 * np.exp(-self.k2 * t)
        return plain(1 - self.load - self.b * p * t ** (p - 1) + decays)

    def empty_transform(self, z: ArrayLike) -> Any:
        """The approximation (4.2.11) to p0*(z) = (1 - load) / z + z Wq*(z), for z > 0."""
        z = checks.numbers("z", z, positive=True)
        return plain((1 - self.load) / z + self._combine(_in_transform, z))

    def _combine(self, term: Callable[..., Floats], x: Floats) -> Any:
        trend = self.c - self.b * term(x, power=_POWERS[self.form])
        return plain(trend - self.w1 * term(x, rate=self.k1) - self.w2 * term(x, rate=self.k2))


def _in_time(t: Floats, *, power: float = 0.0, rate: Any = 0.0) -> Floats:
    return t**power * np.exp(-rate * t)


def _in_transform(z: Floats, *, power: float = 0.0, rate: Any = 0.0) -> Floats:
    """z times the transform of `_in_time`."""
    return math.gamma(1 + power) * z / (z + rate) ** (1 + power)


def fit_double_exponential(
    *,
    arrival: float,
    service: float,
    phases: int = 1,
    domain: str = "time",
    horizon: float | None = None,
    form: str | None = None,
) -> DoubleExponential:
    """The least-squares double exponential for the mean wait in M/E_k/1, from empty.

    Parameters
    ----------
    domain
        "time" fits Wq(t) at 201 even times from 0 to the horizon. "transform" is the thesis's
        method: it fits p0*(z), (4.2.11), at 200 even steps of 2 / horizon.
    horizon
        The last time of interest; 20 mean service times by default. The result says nothing of
        later times.
    form
        By default the thesis's choice: "constant" for a load under 0.9, "sqrt" up to 1.1, and
        "linear" beyond.

    The search is global, so it needs no starting values. Check `error` and `well_posed`.
    """
    lam = checks.number("arrival", arrival, positive=True)
    mu = checks.number("service", service, positive=True)
    span = 20 / mu if horizon is None else checks.number("horizon", horizon, positive=True)
    if not 1e-3 <= span * mu <= 1e9:
        raise checks.refuse("horizon", "between 1e-3 and 1e9 mean service times", horizon)
    rho = lam / mu
    if not 1e-9 <= rho <= 1e6:
        raise checks.refuse("arrival", "between 1e-9 and 1e6 times the service rate", arrival)
    if form is None:
        form = "constant" if rho < 0.9 else "sqrt" if rho <= 1.1 else "linear"
    power = _POWERS[one_of("form", form, tuple(_POWERS))]

    # Work with the horizon as the unit of time.
    transform = partial(wait_transform, arrival=lam * span, service=mu * span, phases=phases)
    t, z = np.linspace(0, 1, 201), np.linspace(2, 400, 200)
    size = float(transform(1.0))
    waits = invert(lambda s: transform(s) / size, t, initial=0)
    if one_of("domain", domain, ("time", "transform")) == "time":
        term, data = partial(_in_time, t), waits
    else:
        term, data = partial(_in_transform, z), z * transform(z) / size
    trend = [term(power=0.0), -term(power=power)][: 2 if power else 1]
    decays, well_posed = _best_rates(term, np.transpose(trend), data)
    basis = np.column_stack([*trend, *-term(rate=decays[:, None])])
    c, *b, w1, w2 = (size * span * np.linalg.lstsq(basis, data)[0]).tolist()
    k1, k2 = (decays / span).tolist()
    slope = b[0] / span**power if b else 0.0
    curve = DoubleExponential(load=rho, form=form, c=c, b=slope, w1=w1, k1=k1, w2=w2, k2=k2)
    ratios = curve.wait(span * t[10:191]) / (size * span * waits[10:191])
    return replace(curve, error=float(np.abs(ratios - 1).max()), well_posed=well_posed)


def _best_rates(term: Callable[..., Floats], trend: Floats, data: Floats) -> tuple[Floats, bool]:
    """The two rates that leave the least residual, and whether they lie inside the search.

    Given the rates the rest is linear (variable projection), so a grid in two dimensions finds
    every valley, and each is then descended.
    """
    q = np.linalg.qr(trend).Q

    def detrended(rows: Floats) -> Floats:
        return rows - (rows @ q) @ q.T

    def less(rows: Floats, direction: Floats) -> Floats:
        share = np.vecdot(rows, direction) / np.vecdot(direction, direction)
        return rows - share[..., None] * direction

    def residual(point: Floats) -> Floats:
        slow, fast = detrended(term(rate=_rates(point)[..., None]))
        return less(less(target, slow), less(fast, slow))

    target = detrended(data)
    grid = np.array(np.meshgrid(np.linspace(0, 1, 36), np.linspace(0, 1, 18)))
    costs = (residual(grid) ** 2).sum(axis=-1)
    valleys = np.flatnonzero(costs == minimum_filter(costs, 3, mode="nearest"))
    starts = grid.reshape(2, -1).T[valleys[np.argsort(costs.flat[valleys])][:3]]
    scale = math.sqrt(costs.min()) or 1.0

    def jacobian(point: Floats) -> Floats:
        around = residual(point[:, None] + 1e-5 * np.array([[1, 0, -1, 0], [0, 1, 0, -1]]))
        return (around[:2] - around[2:]).T / (2e-5 * scale)

    descend = partial(least_squares, bounds=(0, 1), method="dogbox", ftol=1e-14, xtol=1e-11)
    descents = [descend(lambda x: residual(x) / scale, x, jacobian, gtol=1e-11) for x in starts]
    best = min(descents, key=lambda descent: descent.cost).x
    return _rates(best), bool(((best > 1e-6) & (best < 1 - 1e-6)).all())


def _rates(point: Floats) -> Floats:
    """Map the unit square onto the allowed pairs of rates."""
    slow = _SLOWEST * (_FASTEST / (2 * _SLOWEST)) ** point[0]
    return np.array([slow, _CLOSEST * slow * (_FASTEST / (_CLOSEST * slow)) ** point[1]])

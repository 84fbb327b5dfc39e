"""Double-exponential fits against the engine, quadrature and a search over all parameters."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize

from transient_lib import Queue
from transient_lib.formulas.fits import DoubleExponential, fit_double_exponential, relaxation_time

CURVE = DoubleExponential(load=0.7, form="constant", c=0.5, w1=0.2, k1=0.4, w2=0.3, k2=2)


@pytest.mark.parametrize("domain", ["time", "transform"])
@pytest.mark.parametrize(("k", "rho"), [(1, 0.3), (2, 0.8), (3, 1), (5, 1.6)])
def test_reported_error_is_the_true_error(k, rho, domain):
    model, t = {"arrival": 4 * rho, "service": 4, "phases": k}, np.linspace(1, 19, 181) / 4
    fit = fit_double_exponential(**model, domain=domain)
    truth = Queue(**model).transient(t).measures.Wq.to_numpy()
    assert fit.error == pytest.approx(np.abs(fit.wait(t) / truth - 1).max(), abs=1e-9)
    assert fit.error < 0.025


@pytest.mark.parametrize(("k", "rho"), [(3, 0.3), (10, 1.5)])
def test_no_other_parameters_fit_better(k, rho):
    t = np.linspace(0, 20, 201)
    truth = Queue(rho, 1, phases=k).transient(t).measures.Wq.to_numpy()

    def residual(p):
        c, b, w1, k1, w2, k2 = p
        return c - (rho > 1) * b * t - w1 * np.exp(-abs(k1) * t) - w2 * np.exp(-abs(k2) * t) - truth

    starts = np.random.default_rng(1).uniform(0.1, 2, (6, 6))
    best = min(optimize.least_squares(residual, x, method="lm").cost for x in starts)
    fit = fit_double_exponential(arrival=rho, service=1, phases=k)
    assert fit.well_posed
    assert ((fit.wait(t) - truth) ** 2).sum() / 2 == pytest.approx(best, rel=1e-5)


def test_ill_posed_fit_says_so():
    assert fit_double_exponential(arrival=0.95, service=1, phases=3).well_posed is False


def test_longer_horizon_serves_later_times():
    truth = Queue(0.95, 1, phases=3).transient(150).measures.Wq.item()
    short, long = (
        fit_double_exponential(arrival=0.95, service=1, phases=3, horizon=h) for h in (20, 200)
    )
    assert abs(long.wait(150) / truth - 1) <= long.error < 0.01 < abs(short.wait(150) / truth - 1)


@pytest.mark.parametrize("form", ["constant", "sqrt", "linear"])
def test_the_three_views_of_a_curve_agree(form):
    curve = replace(CURVE, form=form, b=0 if form == "constant" else -0.3)
    slope = (curve.wait(2 + 1e-5) - curve.wait(2 - 1e-5)) / 2e-5
    assert curve.empty(2) == pytest.approx(1 - curve.load + slope, abs=1e-9)
    transform = integrate.quad(lambda t: math.exp(-3 * t) * curve.empty(t), 0, 20)[0]
    assert curve.empty_transform(3) == pytest.approx(transform, abs=1e-8)


def test_relaxation_times():
    model = {"arrival": 0.5, "service": 2, "phases": 4}
    found = [relaxation_time(**model, rule=rule) for rule in ("newell", "odoni_roth")]
    assert_allclose(found, [4 / 9, 25 / 28], rtol=1e-14)
    with pytest.raises(ValueError, match="arrival"):
        relaxation_time(arrival=2, service=2)
    with pytest.raises(ValueError, match="rule"):
        relaxation_time(**model, rule="roth")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("arrival", x) for x in (0, math.nan, 1e300)],
        *[("horizon", x) for x in (-1, math.inf, 1e30)],
        *[("service", "1"), ("phases", 0), ("domain", "z"), ("form", "cubic")],
    ],
)
def test_bad_input(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        fit_double_exponential(**{"arrival": 1, "service": 2, name: value})


@pytest.mark.parametrize(("name", "value"), [("k1", -1), ("c", math.nan), ("b", 1), ("form", "")])
def test_bad_curve(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        replace(CURVE, **{name: value})

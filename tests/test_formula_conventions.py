"""What every vectorised formula has in common, whatever it computes."""

import inspect
import math

import pytest

from transient_lib.formulas import (
    bessel,
    brownian,
    catalan,
    duals,
    erlang,
    finite,
    mm1,
    moments,
    passage,
    transforms,
)

GOOD = {"n": 2, "j": 2, "k": 2, "s": 1, "t": 1.5, "y": 1, "z": 0.5, "steps": 6, "capacity": 5}
GOOD |= {"arrival": 0.7, "service": 1}
FORMULAS = [
    getattr(module, name)
    for module in (bessel, brownian, catalan, erlang, finite, mm1, moments, passage, transforms)
    for name in module.__all__
    if name != "two_exponentials"
]
each_formula = pytest.mark.parametrize("formula", FORMULAS, ids=lambda f: f.__name__)


def call(formula, **changes):
    names = inspect.signature(formula).parameters
    return formula(**{name: GOOD[name] for name in names if name in GOOD} | changes)


@each_formula
def test_scalars_give_a_plain_float_and_one_phase_is_the_default(formula):
    assert type(call(formula)) is float
    if "phases" in inspect.signature(formula).parameters:
        assert call(formula) == call(formula, phases=1) != call(formula, phases=2)


@each_formula
def test_a_bad_argument_is_named(formula):
    for name in inspect.signature(formula).parameters:
        for bad in (math.nan, math.inf, "1", [[1], [1, 2]], 10**400):
            with pytest.raises(ValueError, match=rf"\b{name} must"):
                call(formula, **{name: bad})


@pytest.mark.parametrize(
    ("formula", "changes", "message"),
    [
        (bessel.first_type, {"n": [1, 2], "t": [1, 2, 3]}, "n and t"),
        (finite.finite_queue, {"n": [0, 1], "t": [1, 2, 3]}, "n and t"),
        (brownian.brownian_density, {"y": [1, 2, 3], "t": [1, 2]}, "y and t"),
        (bessel.phase_walk, {"j": [1, 2], "t": [1, 2, 3]}, "j and t"),
        (transforms.number_transform, {"z": [0, 1], "s": [1, 2, 3]}, "z and s"),
        (transforms.wait_transform, {"start": 1e308, "phases": 2}, "start"),
        (erlang.mean_wait, {"service": 5e-324}, "service"),
        (erlang.phase_recursion, {"service": 5e-324}, "arrival / service"),
        (duals.birth_death, {"births": [10**400], "deaths": [1]}, "births"),
    ],
)
def test_clashing_shapes_and_overflows_are_named(formula, changes, message):
    with pytest.raises(ValueError, match=f"^{message} must"):
        call(formula, **changes)

"""Siegmund duals, against their definition and the matrix exponential."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

from transient_lib.formulas.duals import birth_death, from_dual, siegmund_dual
from transient_lib.report.symbols import symbols

rates = st.just(0.0) | st.floats(0.01, 10)


@st.composite
def generators(draw):
    pairs = np.reshape(draw(st.lists(st.tuples(rates, rates), max_size=7)), (-1, 2))
    return birth_death(*pairs.T, catastrophe=draw(rates))


@settings(max_examples=60, deadline=None)
@given(generators(), st.floats(0, 3))
def test_the_dual_meets_its_definition(Q, t):
    dual = siegmund_dual(Q)
    P, P_star = expm(Q * t), expm(dual * t)
    for i, j in product(range(len(dual)), range(len(Q))):
        assert P_star[i, : j + 1].sum() == pytest.approx(P[j, i:].sum(), abs=1e-11)
    assert_allclose(from_dual(P_star), P, rtol=0, atol=1e-11)
    assert_allclose(from_dual(dual), Q, rtol=0, atol=1e-12)
    assert (dual - np.diag(dual.diagonal()) >= 0).all()


@settings(max_examples=40, deadline=None)
@given(generators())
def test_the_dual_commutes_with_uniformization(Q):
    first = siegmund_dual(np.eye(len(Q)) + Q / 31)
    assert_allclose(first, np.eye(len(Q) + 1) + siegmund_dual(Q) / 31, rtol=0, atol=1e-13)


def test_a_dual_exists_just_when_the_three_state_chain_is_monotone():
    for q01, q02, q10, q12, q20, q21 in product(range(3), repeat=6):
        Q = [[-q01 - q02, q01, q02], [q10, -q10 - q12, q12], [q20, q21, -q20 - q21]]
        if q20 <= q10 and q02 <= q12:
            assert siegmund_dual(Q)[1, 2] == q10 - q20
        else:
            with pytest.raises(ValueError, match="not stochastically monotone"):
                siegmund_dual(Q)


def test_a_chain_that_swaps_its_states_at_each_step_has_no_dual():
    with pytest.raises(ValueError, match=r"entry \[1, 1\] would be -1"):
        siegmund_dual([[0, 1], [1, 0]])


def test_symbols_give_the_generator_printed_in_section_5():
    l, m, g = symbols("l m g")
    b = l + m + g
    printed = [[0, 0, 0, 0], [l, -b, m, g], [0, l, -b, m + g], [0, 0, 0, 0]]
    assert siegmund_dual(birth_death([l, l], [m, m], catastrophe=g)).tolist() == printed


def test_fractions_stay_exact():
    step = np.eye(4, dtype=int) + birth_death([Fraction(1, 3)] * 3, [Fraction(2, 3)] * 3)
    power = np.linalg.matrix_power
    assert (from_dual(power(siegmund_dual(step), 40)) == power(step, 40)).all()


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_rounding_adds_no_arcs(scale):
    Q = birth_death([0.1 * scale] * 6, [0.7 * scale] * 6, catastrophe=0.3 * scale)
    pattern = siegmund_dual(birth_death([1] * 6, [7] * 6, catastrophe=3)) != 0
    assert ((siegmund_dual(Q) != 0) == pattern).all()


@pytest.mark.parametrize(
    "matrix",
    [
        [],
        3,
        [[0, 0]],
        [[0], [0, 0]],
        [[np.nan]],
        [[np.inf]],
        [["a"]],
        [[None]],
        [[2]],
        [[1j]],
        [[1, -1], [0, 0]],
        [[-1, 0.5], [1, -1]],
        [[1, 0], [0, 0]],
        [[-1, 2], [0, 1]],
    ],
)
def test_a_bad_matrix_is_named(matrix):
    with pytest.raises(ValueError, match=r"^matrix.* must be"):
        siegmund_dual(matrix)


@pytest.mark.parametrize("dual", [[[0]], [[-1, 1], [0, 0]], np.eye(4)[[0, 2, 1, 3]]])
def test_what_is_no_dual_is_refused(dual):
    with pytest.raises(ValueError, match=r"^dual must be"):
        from_dual(dual)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("births", [-1]),
        ("births", 1),
        ("births", np.ones(10**5)),
        ("deaths", [1, 2]),
        ("deaths", [np.nan]),
        ("catastrophe", [1]),
        ("catastrophe", "1"),
        ("catastrophe", None),
    ],
)
def test_a_bad_rate_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        birth_death(**{"births": [1], "deaths": [1], name: value})

"""`transient_law` on what people really pass."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse, stats

from transient_lib import transient_law

pytestmark = pytest.mark.filterwarnings("error")
TIMES = [2.5, 0, 0.4]
REPAIR = np.array([[-0.2, 0.2, 0], [1, -1.1, 0.1], [0.5, 0, -0.5]])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_any_generator(form):
    rng = np.random.default_rng(1)
    for size in 1, 2, 9, 30:
        generator = rng.exponential(size=(size, size)) * (rng.random((size, size)) < 0.3)
        generator -= np.diag(generator.sum(axis=1))
        start = rng.dirichlet(np.ones(size))
        truth = [start @ linalg.expm(generator * t) for t in TIMES]
        found = transient_law(form(generator), TIMES, start=start)
        np.testing.assert_allclose(found, truth, rtol=0, atol=1e-12)


def test_the_ehrenfest_urn_settles():
    n = np.arange(41)
    generator = np.diag(3.0 * (40 - n[:-1]), 1) + np.diag(1.0 * n[1:], -1)
    law = transient_law(generator - np.diag(generator.sum(axis=1)), 1e12)
    np.testing.assert_allclose(law.iloc[0], stats.binom.pmf(n, 40, 0.75), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "states",
    [[1, 2, 3], [2, 0, 1], ["up", "worn", "down"], [(0, 1), (1, 0), (1, 1)], [0.5, "a", (1, 2)]],
)
def test_labels_are_states(states):
    frame = pd.DataFrame(REPAIR, index=states, columns=states).iloc[:, [2, 0, 1]]
    law = transient_law(frame, 1, start=states[0])
    assert list(law.columns) == states
    assert law.iloc[0, 0] == pytest.approx(0.8827229534, abs=1e-10)
    pd.testing.assert_frame_equal(transient_law(frame, 1), law)

    truth = [0.25, 0, 0.75] @ linalg.expm(REPAIR)
    by_state = {states[2]: 0.75, states[0]: 0.25}
    for start in by_state, pd.Series(by_state), [0.25, 0, 0.75]:
        np.testing.assert_allclose(transient_law(frame, 1, start=start).iloc[0], truth, rtol=1e-11)
    going_on = transient_law(frame, 2, start=law.iloc[0])
    np.testing.assert_allclose(going_on.iloc[0], linalg.expm(3 * REPAIR)[0], rtol=1e-11)


def test_labels_from_a_file_or_on_one_side():
    text = "from,3,1,2\n1,0,-0.2,0.2\n2,0.1,1,-1.1\n3,-0.5,0.5,0\n"
    frames = pd.read_csv(io.StringIO(text), index_col=0), pd.DataFrame(REPAIR, columns=[1, 2, 3])
    for frame in *frames, pd.DataFrame(REPAIR, index=[1, 2, 3]):
        assert transient_law(frame, 1, start=1).loc[1, 1] == pytest.approx(0.8827229534, abs=1e-10)


def test_a_number_is_a_position_only_where_no_state_is_a_number():
    named = pd.DataFrame(REPAIR, index=list("abc"), columns=list("abc"))
    assert transient_law(named, 0, start=1).loc[0, "b"] == 1
    numbered = pd.DataFrame(REPAIR, index=[1, 2, 3], columns=[1, 2, 3])
    for start in 0, True, {0: 1}, "1":
        with pytest.raises(ValueError, match=r"start must be among .* \(1, 2, 3\)"):
            transient_law(numbered, 1, start=start)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.DataFrame(REPAIR, index=list("abc"), columns=list("abd")), "columns must be .*'d'"),
        (pd.DataFrame(REPAIR, index=list("aab"), columns=list("aab")), "distinct"),
        (pd.DataFrame(REPAIR).reset_index(), "states as its index"),
        (pd.DataFrame(REPAIR).replace(0, np.nan), "fillna"),
    ],
)
def test_labels_that_do_not_fit(frame, message):
    with pytest.raises(ValueError, match=message):
        transient_law(frame, 1)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_leak_is_mended_with_a_warning_where_it_can_matter(unit):
    leaky = np.array([[-1000.0001, 1000], [1000, -1000]]) * unit
    with pytest.warns(RuntimeWarning, match="row 0 is off by .*rebuilt") as caught:
        np.testing.assert_allclose(transient_law(leaky, 1e4 / unit), 0.5)
    assert caught[0].filename == __file__
    transient_law(leaky, 1e-3 / unit)


@pytest.mark.parametrize("scale", [1e-4, 1, 100])
def test_a_generator_typed_to_six_decimals(scale):
    rates = np.random.default_rng(2).exponential(scale, (5, 5))
    generator = rates - np.diag(rates.sum(axis=1))
    assert np.abs(generator.round(6).sum(axis=1)).max() > 5e-7
    found = transient_law(generator.round(6), 10).iloc[0]
    np.testing.assert_allclose(found, linalg.expm(10 * generator)[0], rtol=0, atol=1e-4)
    with pytest.warns(RuntimeWarning, match="rebuilt"):
        transient_law(generator.round(6), 1e6)


@pytest.mark.parametrize("kind", [float, complex])
def test_a_generator_from_logm(kind):
    generator = np.array([[-1, 1, 0], [2, -2.5, 0.5], [0, 0, 0]])
    noisy = linalg.logm(linalg.expm(generator)).astype(kind)
    noisy[0, 2], noisy[2, :] = -2e-16, [1e-17, -3e-17, 1e-16]
    found = transient_law(noisy, 7).iloc[0]
    np.testing.assert_allclose(found, linalg.expm(7 * generator)[0], rtol=0, atol=1e-12)


def rebuilt(matrix):
    return matrix - np.diag(matrix.sum(axis=1))


@pytest.mark.parametrize(
    ("matrix", "cause", "mend"),
    [
        (REPAIR.T, "transpose", np.transpose),
        (np.maximum(REPAIR, 0), "diagonal is 0", rebuilt),
        (-REPAIR, "pass -generator", np.negative),
        (linalg.expm(REPAIR), "pass P - I", lambda p: p - np.eye(3)),
        (REPAIR[:2, :2], "phase-type", lambda s: np.r_[np.c_[s, -s.sum(axis=1)], [[0, 0, 0]]]),
        (REPAIR + np.diag([0.1, 0, 0]), "minus the sum of the rest", rebuilt),
        (rebuilt(REPAIR - 0.01), "set such entries to 0", lambda q: rebuilt(np.maximum(q, 0))),
    ],
)
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_likely_cause_is_named_and_its_mend_works(matrix, cause, mend, form):
    with pytest.raises(ValueError, match=cause):
        transient_law(form(matrix), 1)
    np.testing.assert_allclose(transient_law(mend(matrix), 1).iloc[0], linalg.expm(mend(matrix))[0])


def test_a_stiff_reliability_chain():
    generator = rebuilt(np.array([[0, 2e-6, 0], [1e3, 0, 1e-6], [0, 0, 0]]))
    assert transient_law(generator, 1e7).iloc[0, 2] == pytest.approx(1.9999999738e-8, rel=1e-10)


def test_a_long_stiff_chain_in_any_order():
    """A fast switch beside a slow Poisson count, which is independent of it."""
    count = sparse.diags_array([np.r_[-np.ones(1499), 0], np.ones(1499)], offsets=[0, 1])
    generator = sparse.kronsum([[-1e5, 1e5], [3e5, -3e5]], count, format="csr")
    order = np.random.default_rng(0).permutation(3000)
    law = transient_law(generator[order][:, order], 600, start=order.argmin()).iloc[0]
    truth = np.kron(stats.poisson.pmf(np.arange(1500), 600), [0.75, 0.25])
    assert np.abs(law - truth[order]).sum() < 1e-10


def test_a_bound_lost_to_rounding_is_reported():
    rates = sparse.diags_array([np.ones(2999)] * 2, offsets=[-1, 1]).tolil()
    rates[1500, 1501] = rates[1501, 1500] = 1e-15
    generator = rates.tocsr() - sparse.diags_array(rates.sum(axis=1))
    with pytest.warns(RuntimeWarning, match="rounding may cost"):
        law = transient_law(generator, 1e11)
    assert law.iloc[0, 1501:].sum() == pytest.approx(1e-4 / 1501, rel=1e-4)
    with pytest.raises(ValueError, match="Use an earlier time"):
        transient_law(generator, 1e15)


def test_numbers_that_a_header_spells_are_states():
    text = "1,2,3\n-0.2,0.2,0\n1,-1.1,0.1\n0.5,0,-0.5"
    generator = pd.read_csv(io.StringIO(text))
    for start in 1, "1", {1: 1.0}:
        law = transient_law(generator, 1, start=start)
        assert law.loc[1, "1"] == pytest.approx(0.8827229534, abs=1e-10)
    with pytest.raises(ValueError, match="among the generator's states"):
        transient_law(generator, 1, start=0)
    with pytest.raises(ValueError, match=r"\.iloc\[-1\]"):
        transient_law(generator, 1, start=law)
    with pytest.raises(ValueError, match="set_index"):
        transient_law(generator.reset_index(), 1)

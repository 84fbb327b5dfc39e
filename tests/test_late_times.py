"""The long steps of `method="auto"`, each held to its bound in ball arithmetic."""

import math
from contextlib import contextmanager
from unittest import mock

import numpy as np
import oracle
import pytest
from flint import arb, arb_mat
from hypothesis import given, settings
from hypothesis import strategies as st
from test_error_bound import loads, padded, queues, rates

from transient_lib import Queue, Schedule, transient_law
from transient_lib.engine import solver, sweep
from transient_lib.engine.limits import DEFAULT_LIMITS
from transient_lib.engine.methods import collocation, squaring
from transient_lib.engine.settling import Settling
from transient_lib.engine.sizing import Size
from transient_lib.engine.spells import Law, Spell
from transient_lib.engine.transitions import Chain
from transient_lib.formulas.mm1 import clarke

tolerances = st.sampled_from([1e-2, 1e-5, 1e-12])
both = pytest.mark.parametrize("method", [collocation, squaring], ids=["implicit", "squaring"])


def spy_on(method):
    owner, name = (squaring, "leap") if method is squaring else (collocation.Collocation, "step")
    return mock.patch.object(owner, name, autospec=True, side_effect=getattr(owner, name))


@contextmanager
def only(method):
    """Make this method the choice almost from the start of every spell. Yields a spy on it."""
    other = squaring if method is collocation else collocation
    stage = sweep.uniformization.stage
    with (
        mock.patch.object(sweep, "WORTH_SETTLING", -math.inf),
        mock.patch.object(sweep.uniformization, "stage", lambda *a: stage(*a[:2], 0.3)),
        mock.patch.object(Settling, "settled", return_value=False),
        mock.patch.object(method, "nanoseconds", return_value=0.1),
        mock.patch.object(other, "nanoseconds", return_value=math.inf),
        spy_on(method) as spy,
    ):
        yield spy


@both
@settings(max_examples=25)
@given(
    queues(capacities=(1, 3, 5), servers=(1, 2, 3, math.inf)),
    st.floats(1, 30) | st.sampled_from([1e3, 1e5]),
    st.integers(0, 5),
    tolerances,
)
def test_bound_with_a_capacity(method, queue, services, start, tol):
    times, start = np.array([0.37, 1]) * services / queue.service, min(start, queue.capacity)
    with only(method) as spy:
        result = queue.transient(times, start=start, tol=tol)
    assert spy.called
    for t in times:
        distance = oracle.distance(result.pmf.loc[t], oracle.law(queue, t, start))
        assert distance <= result.error[t] <= tol + 1e-9 + 1e-12 * services


@both
@settings(max_examples=6)
@given(rates, loads, st.floats(0.5, 1), st.integers(0, 6), st.integers(1, 2), tolerances)
def test_bound_covers_what_passes_the_cut(method, mu, load, span, start, phases, tol):
    queue, t = Queue(load * mu, mu, phases=phases), span * 5 / (mu * max(load, 1))
    with (
        only(method) as spy,
        mock.patch.object(solver, "size_by_method", return_value=Size(7, 0, 0)),
    ):
        result = queue.transient([t], start=start, tol=tol)
    truth = oracle.law(queue, t, start, cut=42)
    assert spy.called
    assert oracle.distance(result.pmf.iloc[0], truth) <= result.error.iloc[0] <= tol + 1e-10


def test_a_spoilt_step_shows_in_the_bound():
    scheme, queue = collocation._scheme(), Queue(1, 1, capacity=5)
    spoilt = scheme._replace(shifts=[shift * (1 + 1e-6) for shift in scheme.shifts])
    with only(collocation), mock.patch.object(collocation, "_scheme", return_value=spoilt):
        result = queue.transient([3], tol=1e-2)
    assert 1e-7 < oracle.distance(result.pmf.loc[3], oracle.law(queue, 3)) <= result.error[3]


def stiff_chain(seed):
    """Rates from 1e-9 to 1e3 at random, and the true law at any time."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 9))
    source, target = (rng.random((size, size)) * (1 - np.eye(size)) > 0.55).nonzero()
    source, target = np.append(source, 0), np.append(target, 1)
    moves = 10 ** rng.uniform(-9, 3, len(source))
    generator = arb_mat(size, size)
    for i, j, rate in zip(source.tolist(), target.tolist(), moves.tolist(), strict=True):
        generator[i, j] += rate
        generator[i, i] -= rate
    chain = Chain(size, source, target, moves, 0 * moves)
    return chain, lambda t: (generator * arb(t)).exp().tolist()[0]


def laws(chain, times, **options):
    spells, start = [Spell(0.0, times[-1], 0.0)], Law(0, np.ones(1))
    for _, block in sweep.sweep(chain, spells, start, times, DEFAULT_LIMITS, **options):
        errors = np.broadcast_to(block.error, len(block.rows))
        for row, error in zip(block.rows, errors, strict=True):
            yield np.pad(row, (block.lo, chain.size - block.lo - len(row))), error


@both
@pytest.mark.parametrize("seed", range(15))
def test_stiff_chains(method, seed):
    (chain, truth), times = stiff_chain(seed), np.array([0.01, 3.3, 1e4 / 3, 1e8])
    with only(method):
        found = list(laws(chain, times))
    for t, (law, error) in zip(times, found, strict=True):
        distance = sum(abs(p - true) for p, true in zip(law.tolist(), truth(t), strict=True))
        assert distance < error
        assert distance < 1e-10


@pytest.mark.parametrize("seed", range(15))
def test_squaring_bounds_every_entry_in_proportion(seed, monkeypatch):
    monkeypatch.setattr(oracle.ctx, "prec", 600)
    (chain, truth), times = stiff_chain(seed), np.array([1e-6, 0.3, 1e5, 1e16 / 3])
    for t, (law, error) in zip(times, laws(chain, times, tol=1e-100, tails=True), strict=True):
        assert error < 1e-9
        for p, true in zip(law.tolist(), truth(t), strict=True):
            assert abs(p - true) < 1e-100 + error * true


@pytest.mark.parametrize(
    ("lam", "mu", "start", "t"), [(0.999, 1, 0, 1e6), (3.03, 3, 50, 1e5), (0.5, 0.52, 3000, 2e5)]
)
def test_late_times_against_the_closed_form(lam, mu, start, t):
    times = np.array([0.013, 0.41, 1]) * t
    with spy_on(collocation) as spy:
        result = Queue(lam, mu).transient(times, start=start)
    states = np.arange(result.pmf.shape[1])
    truth = clarke(states, times[:, None], arrival=lam, service=mu, start=start)
    gaps = np.abs(result.pmf - truth).sum(axis=1)
    assert spy.called
    assert (result.pmf.to_numpy() >= 0).all()
    assert (gaps < np.minimum(result.error, 1e-10)).all()
    assert result.error.max() < 4e-15 * (lam + mu) * t  # uniformization has 3.4e-15 an event


def test_reference_values():
    assert Queue(1, 1).transient(1e8).measures.p0[1e8] == pytest.approx(5.641895832e-5, rel=1e-9)
    mean = Queue(3.996, 1, servers=4, phases=2).transient(1e5).measures.L[1e5]
    assert mean == pytest.approx(447.03061, abs=1e-5)


@pytest.mark.parametrize(
    "queue",
    [
        Queue(Schedule([0, 3e4], [1.01, 0.98]), 1, phases=2),
        Queue(1.4, 1, servers=Schedule([0, 3e4], [2, 3]), batch=(0.6, 0.4), catastrophe=1e-5),
        Queue(2, 1, servers=2, abandonment=1e-5),
    ],
)
def test_auto_agrees_with_uniformization(queue):
    times = np.linspace(0, 5e4, 7)
    with spy_on(collocation) as spy:
        auto = queue.transient(times)
    plain = queue.transient(times, method="uniformization")
    assert spy.called
    for t in times:
        a, b = padded(auto.pmf.loc[t], plain.pmf.loc[t])
        assert np.abs(a - b).sum() <= min(auto.error[t] + plain.error[t], 1e-10)


def test_time_averages():
    """Two states that relax as exp(-t / 1e6), beside a fast one that is hardly visited."""
    moves = np.array([1e-6, 1e3, 1e-30])
    chain = Chain(3, np.array([0, 2, 0]), np.array([1, 0, 2]), moves, 0 * moves)
    spells, edges = [Spell(0.0, 3e6, 0.0)], np.array([1e6, 3e6])
    spent, ends = 0.0, []
    for _, block in sweep.sweep(
        chain, spells, Law(0, np.ones(1)), edges, DEFAULT_LIMITS, averages=True
    ):
        spent += block.duration * block.mean[0]
        ends += [spent] * len(block.rows)
    np.testing.assert_allclose(ends, -1e6 * np.expm1(-edges / 1e6), rtol=1e-11)


def test_times_past_the_reach_of_squaring():
    found = Queue(0.5, 1).first_passage(1e200, start=0, level=30)
    assert found.iloc[0] == pytest.approx(1, abs=1e-9)
    with pytest.raises(ValueError, match="Use an earlier time"):
        transient_law([[-1, 1, 0], [1, -1, 1e-60], [1e-60, 0, -1e-60]], 1e70)


@pytest.mark.parametrize("rate", [1, 1e100])
def test_a_queue_that_settles_within_the_reach_of_squaring(rate):
    result = Queue(rate, rate, capacity=3).transient([1e45, 1e300])
    np.testing.assert_allclose(result.pmf, 0.25, rtol=0, atol=1e-12)


def test_more_events_than_a_float_can_count_are_refused():
    with pytest.raises(ValueError, match="Use an earlier time"):
        transient_law([[-1e200, 1e200], [1e-200, -1e-200]], 1e200)

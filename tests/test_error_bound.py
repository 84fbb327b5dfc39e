"""`result.error` against ball arithmetic, and the laws that any solution must obey."""

import math
from dataclasses import replace

import numpy as np
import oracle
import pytest
from flint import arb
from hypothesis import given, settings
from hypothesis import strategies as st

from transient_lib import Queue, Schedule
from transient_lib.engine import solver
from transient_lib.engine.poisson import poisson_weights
from transient_lib.engine.sizing import Size
from transient_lib.formulas.mm1 import clarke

rates = st.floats(-6, 6).map(lambda power: 10.0**power)
loads = st.sampled_from([0.0, 1.0]) | st.floats(0, 1.5) | st.floats(0, 10)
tolerances = st.sampled_from([1e-2, 1e-5, 1e-12, 1e-20])
batches = st.sampled_from([None, None, (0.5, 0.5), (0.2, 0, 0.8)])


@st.composite
def queues(draw, capacities=(None, 3, 7, 40), phases=(1, 2, 3), servers=(1, 2, 3), varying=True):
    mu, c = draw(rates), draw(st.sampled_from(servers))
    arrival = draw(loads) * mu * min(c, 3)
    if varying and draw(st.booleans()):
        arrival = Schedule([0, 0.3 / mu, 0.7 / mu], [arrival, draw(loads) * mu, arrival / 2])
    return Queue(
        arrival,
        mu,
        servers=c,
        phases=draw(st.sampled_from(phases)),
        capacity=draw(st.sampled_from(capacities)),
        catastrophe=draw(st.sampled_from([0, 0, 0.4])) * mu,
        batch=draw(batches),
    )


def padded(*rows):
    width = max(map(len, rows))
    return [np.pad(row, (0, width - len(row))) for row in rows]


@settings(max_examples=80)
@given(
    queues(capacities=(1, 3, 5), servers=(1, 2, 3, math.inf)),
    st.floats(0, 30) | st.sampled_from([1e3, 1e5, 1e9]),
    st.integers(0, 5),
    tolerances,
)
def test_bound_with_a_capacity(queue, services, start, tol):
    t, start = services / queue.service, min(start, queue.capacity)
    result = queue.transient([t / 3, t], start=start, tol=tol)
    truth = oracle.law(queue, t, start)
    assert oracle.distance(result.pmf.iloc[1], truth) <= result.error.iloc[1] <= tol + 1e-9


@settings(max_examples=20)
@given(queues(capacities=(3, 6)), st.integers(2, 1500), tolerances)
def test_bound_across_many_legs(queue, count, tol):
    times = np.linspace(0, 400 / queue.service, count)
    result = queue.transient(times, start=3, tol=tol)
    for row in 1, count // 2, count - 1:
        truth = oracle.law(queue, times[row], 3)
        assert oracle.distance(result.pmf.iloc[row], truth) <= result.error.iloc[row] <= tol + 1e-9


@pytest.mark.parametrize(("lam", "start"), [(4, 0), (0.2, 900)])
def test_legs_follow_mass_that_drifts(lam, start):
    times = np.linspace(0, 700, 57)
    result = Queue(lam, 1.6).transient(times, start=start)
    truth = clarke(np.arange(2500), times[:, None], arrival=lam, service=1.6, start=start)
    gaps = np.abs(result.pmf.reindex(columns=range(2500), fill_value=0) - truth).sum(axis=1)
    assert (gaps <= result.error).all()


@settings(max_examples=25)
@given(rates, loads, st.floats(0, 1), st.integers(0, 6), st.integers(1, 2), tolerances)
def test_bound_covers_the_cut_in_the_states(mu, load, span, start, phases, tol):
    queue, t = Queue(load * mu, mu, phases=phases), span * 5 / (mu * max(load, 1))
    result = queue.transient([t], start=start, tol=tol)
    truth = oracle.law(queue, t, start, cut=42)
    assert oracle.distance(result.pmf.iloc[0], truth) <= result.error.iloc[0] <= tol + 1e-12


@pytest.mark.parametrize("tol", [1e-2, 1e-6, 1e-12])
@pytest.mark.parametrize("rho", [0.3, 0.9, 0.999])
def test_bound_holds_at_a_billion(rho, tol):
    result = Queue(4 * rho, 4).transient([1, 1e9], start=7, tol=tol)
    pmf, load = result.pmf.iloc[1], arb(rho)
    gaps = sum(abs(p - (1 - load) * load**n) for n, p in enumerate(pmf)) + load ** len(pmf)
    assert gaps < result.error.iloc[1] <= tol + 1e-9


@pytest.mark.parametrize("t", [3e3, 1e4, 2e4, 4e4, 1e5])
@pytest.mark.parametrize("tol", [1e-2, 1e-12])
def test_a_slow_queue_is_not_taken_for_settled(t, tol):
    queue = Queue(2.002, 2, capacity=60)  # its iterates look alike long before it settles
    result = queue.transient([t / 10, 1e9], start=60, tol=tol)
    truth = oracle.law(queue, t / 10, 60)
    assert oracle.distance(result.pmf.iloc[0], truth) <= result.error.iloc[0]


@settings(max_examples=40)
@given(queues(varying=False, servers=(1, 1, 3, math.inf), phases=(1, 2)), st.integers(1, 3))
def test_two_starts_meet_by_the_coupling_time(queue, start):
    top = start * queue.phases
    t = queue._model.memory(queue.arrival, top, 1e-3)
    if t * queue.service < 500:
        rows = padded(*(queue.transient([t], start=n).pmf.iloc[0] for n in (0, start)))
        assert np.abs(rows[0] - rows[1]).sum() <= 1e-3


def test_service_far_slower_than_catastrophes_is_not_taken_for_absorption():
    assert Queue(0, 1e-20, catastrophe=1).transient([1e6], start=5).measures.p0.iloc[0] == 1


def test_the_bound_survives_many_jumps_to_the_limit():
    queue = Queue(Schedule(1e6 * np.arange(60), [0.2, 1.4] * 30), 2)
    result = queue.transient([6e7])
    pmf = result.pmf.iloc[0]
    assert np.abs(pmf - 0.3 * 0.7**pmf.index).sum() <= result.error.iloc[0] < 1e-9


def test_a_wrong_forecast_costs_no_accuracy(monkeypatch):
    queue = Queue(7, 1.5, servers=3, phases=2, batch=(0.5, 0.5))
    right = queue.transient([2, 20], start=1)
    monkeypatch.setattr(solver, "size_by_method", lambda *_, **__: Size(levels=1, steps=0, work=0))
    wrong = queue.transient([2, 20], start=1)
    a, b = padded(right.pmf.iloc[1], wrong.pmf.iloc[1])
    assert np.abs(a - b).sum() <= right.error.iloc[1] + wrong.error.iloc[1] < 1e-10


@pytest.mark.parametrize("mean", [0, 1e-300, 0.3, 1, 780, 65536.5])
@pytest.mark.parametrize("tail", [1e-3, 1e-15, 1e-100])
def test_poisson_weights(mean, tail):
    (values, origin, begin, end, _), bound = poisson_weights(np.array([float(mean)]), tail)
    terms = range(begin[0], end[0])
    truth = [(-arb(mean)).exp() * arb(mean) ** n / arb.fac_ui(n) for n in terms]
    gaps = sum(abs(values[n - origin[0]] - p) for n, p in zip(terms, truth, strict=True))
    assert gaps + 1 - sum(truth) < bound + 3 * len(terms) * 2.0**-53
    assert bound <= tail


@settings(max_examples=60)
@given(queues(), st.lists(st.floats(0, 12), min_size=1, max_size=5), st.integers(0, 3))
def test_mass_and_signs(queue, services, start):
    result = queue.transient(np.array(services) / queue.service, start=start)
    assert (result.pmf.to_numpy() >= 0).all()
    assert (np.abs(result.pmf.sum(axis=1) - 1) <= result.error).all()
    assert (result.measures.to_numpy() >= 0).all()
    assert result.wait_tail(1 / queue.service).between(0, 1).all()


@settings(max_examples=40)
@given(queues(varying=False), st.floats(0, 12), rates)
def test_rescaling_time(queue, services, factor):
    fields = {name: factor * getattr(queue, name) for name in ("arrival", "service", "catastrophe")}
    t = services / queue.service
    slow, fast = (
        queue.transient([t], start=2),
        replace(queue, **fields).transient([t / factor], start=2),
    )
    a, b = padded(slow.pmf.iloc[0], fast.pmf.iloc[0])
    assert np.abs(a - b).sum() <= slow.error.iloc[0] + fast.error.iloc[0]
    assert fast.measures.W.iloc[0] * factor == pytest.approx(slow.measures.W.iloc[0], rel=1e-8)


@settings(max_examples=40)
@given(queues(varying=False, phases=(1,)), st.floats(0, 10), st.floats(0, 10))
def test_chapman_kolmogorov(queue, first, second):
    s, t = first / queue.service, second / queue.service
    whole = queue.transient([s, s + t], start=3)
    rest = queue.transient([t], start=whole.pmf.iloc[0])
    a, b = padded(whole.pmf.iloc[1], rest.pmf.iloc[0])
    assert np.abs(a - b).sum() <= 3 * whole.error.max() + rest.error.iloc[0]


def test_the_loosest_bound_that_the_docs_quote():
    queue = Queue(9, 1, servers=10, phases=3)
    result = queue.transient([1e9], progress=False)
    assert result.error.iloc[0] < 2e-7
    assert result.measures.eval("L - Lq").iloc[0] == pytest.approx(9, abs=1e-10)  # Little's law

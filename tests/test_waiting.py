"""Waits and averages against path counting, Little's law, quadrature and simulation."""

import numpy as np
import oracle
import pytest
from scipy import integrate, stats

from transient_lib import Queue, Schedule
from transient_lib.engine.intervals import interval_means
from transient_lib.report.simulation import simulate


@pytest.mark.parametrize("batch", [None, (0.3, 0.2, 0.5)])
@pytest.mark.parametrize(("servers", "phases"), [(1, 1), (1, 3), (3, 1), (2, 3), (3, 2)])
def test_waits_against_every_path(servers, phases, batch):
    queue = Queue(
        2.6, 1.4, servers=servers, phases=phases, capacity=6, catastrophe=0.2, batch=batch
    )
    rate, totals = servers * phases * 1.4, np.zeros(3)
    for state, p in oracle.law(queue, 1.3, start=4).items():
        for size, chance in enumerate(batch or [1], 1) if state != oracle.BEYOND else ():
            for ahead in range(min(size, 6 - oracle.customers(state))):
                law = oracle.phases_to_wait(queue, oracle.admit(queue, state, ahead))
                n = np.arange(len(law))
                tail = law @ stats.poisson.cdf(n - 1, rate * 0.5)
                totals += float(p) * chance * np.array([1, law @ n / rate, tail])
    result = queue.transient([1.3], start=4)
    found = result.measures.Wq[1.3], result.wait_tail(0.5)[1.3]
    np.testing.assert_allclose(found, totals[1:] / totals[0], rtol=0, atol=1e-11)


@pytest.mark.parametrize("capacity", [None, 8])
@pytest.mark.parametrize(("servers", "phases"), [(1, 4), (3, 1), (3, 3)])
def test_littles_law_in_the_limit(servers, phases, capacity):
    queue = Queue(servers, 2.2, servers=servers, phases=phases, capacity=capacity, batch=(0.4, 0.6))
    m = queue.steady_state().measures
    throughput = 2.2 * (m.L - m.Lq)
    assert m.Lq == pytest.approx(throughput * m.Wq, rel=1e-10)
    assert throughput * m.W == pytest.approx(m.L, rel=1e-10)


def test_a_full_system_gives_the_wait_of_its_last_place():
    waits = Queue(1, 2, capacity=5).transient([0, 1e-9], start=5).measures.Wq
    np.testing.assert_allclose(waits, 4 / 2, rtol=1e-8)


def test_a_wait_limit_beyond_any_wait():
    assert Queue(3, 1, servers=2, phases=2).transient([5]).wait_tail(1e300)[5] == 0


def test_interval_means_against_quadrature():
    queue = Queue(Schedule([0, 2, 5], [7, 0, 2.5]), 1.6, servers=2, phases=2)
    edges = [0, 2, 3.5, 5, 9]
    means = interval_means(queue._model, edges, wait_limit=0.4, start=1)
    for row, begin, end in zip(means.itertuples(), edges, edges[1:], strict=False):
        t = np.linspace(begin, end, 513)
        result = queue.transient(t, start=1)
        for found, curve in (row.Wq, result.measures.Wq), (row.wait_tail, result.wait_tail(0.4)):
            assert found == pytest.approx(integrate.romb(curve.to_numpy(), 1 / 512), abs=1e-9)
        assert row.Lq_end == pytest.approx(result.measures.Lq[end], abs=1e-10)


def test_interval_means_through_a_jump_to_the_limit():
    means = interval_means(Queue(1, 2)._model, [0, 1e6, 2e6], wait_limit=1)
    # From empty, the mean wait falls short of its limit by rho / (mu^2 (1 - rho)^3) in all.
    np.testing.assert_allclose(means.Wq, [0.5 - 1e-6, 0.5], rtol=0, atol=1e-10)


@pytest.mark.book
@pytest.mark.parametrize(
    "queue",
    [
        Queue(Schedule([0, 3], [6, 1]), 1.5, servers=3, phases=3),
        Queue(1.6, 1.2, servers=2, phases=2, capacity=6, batch=(0.5, 0.2, 0.3)),
    ],
)
def test_against_simulation(queue):
    times = np.array([1.0, 3.0, 6.0])
    runs = [simulate(queue, times, seed=seed) for seed in range(500)]
    exact = queue.transient(times).measures
    gaps = np.mean([run.customers for run in runs], axis=0) - exact.L
    assert (np.abs(gaps) < 3.5 * np.sqrt(exact.variance / len(runs))).all()


@pytest.mark.book
def test_waiting_tail_against_simulation():
    queue = Queue(5, 1.5, servers=3, phases=2)
    runs = [simulate(queue, np.array([4.0]), seed=seed) for seed in range(500)]
    late = [(run.waits > 0.3).sum() for run in runs]
    expected = 5 * 4 * interval_means(queue._model, [0, 4], wait_limit=0.3).wait_tail[0]
    assert abs(np.mean(late) - expected) < 3.5 * stats.sem(late)

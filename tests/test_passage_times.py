"""First passages, maxima and general chains against dense matrix exponentials."""

import numpy as np
import pytest
from scipy import linalg

from transient_lib import Queue, transient_law

TIMES = [2.5, 0, 0.4]


def work_chain(lam, mu, k, gamma, batch, size=150):
    """One Erlang server, by phases of work."""
    generator = np.diag(np.full(size - 1, k * mu), -1)
    for customers, p in enumerate(batch, 1):
        generator += np.diag(np.full(size - k * customers, lam * p), k * customers)
    generator[1:, 0] += gamma
    return generator - np.diag(generator.sum(axis=1))


def absorbed(generator, start, target):
    generator = np.where(target[:, None], 0, generator)
    return [linalg.expm(generator * t)[start] @ target for t in TIMES]


@pytest.mark.parametrize(("start", "level"), [(0, 1), (1, 4), (5, 2), (3, 0), (2, 2)])
@pytest.mark.parametrize(
    ("lam", "mu", "k", "gamma", "batch"),
    [(0.8, 1.7, 1, 0, (1,)), (1.3, 1.3, 2, 0.3, (1,)), (1.5, 0.7, 2, 0.3, (0.6, 0.4))],
)
def test_first_passage(lam, mu, k, gamma, batch, start, level):
    customers = -(-np.arange(150) // k)
    target = customers >= level if level > start else customers <= level
    truth = absorbed(work_chain(lam, mu, k, gamma, batch), k * start, target)
    queue = Queue(lam, mu, phases=k, catastrophe=gamma, batch=batch)
    found = queue.first_passage(TIMES, start=start, level=level)
    np.testing.assert_allclose(found, truth, rtol=0, atol=1e-11)


def test_a_busy_period_starts_with_a_whole_batch():
    generator, empty = work_chain(0.5, 1.7, 1, 0, (0.6, 0.4)), np.arange(150) == 0
    truth = np.dot([0.6, 0.4], [absorbed(generator, n, empty) for n in (1, 2)])
    found = Queue(0.5, 1.7, batch=(0.6, 0.4)).busy_period(TIMES)
    np.testing.assert_allclose(found, truth, rtol=0, atol=1e-11)


def test_a_busy_period_may_never_end():
    assert Queue(3, 2).busy_period(2000).iloc[0] == pytest.approx(2 / 3, abs=1e-10)
    assert Queue(2, 3).busy_period(1e9).iloc[0] == pytest.approx(1, abs=1e-10)


def test_passages_that_ended_long_ago():
    queue = Queue(0.5, 1, capacity=6)
    for start, level in (0, 5), (5, 1):
        assert queue.first_passage(1e9, start=start, level=level).iloc[0] == pytest.approx(1)
    assert queue.maximum(1e9).iloc[0, 6] == pytest.approx(1)
    ruin = transient_law([[0, 0, 0], [1, -4, 3], [0, 0, 0]], 1e13, start=1)
    np.testing.assert_allclose(ruin, [[0.25, 0, 0.75]], rtol=0, atol=1e-12)


def test_levels_out_of_reach():
    assert Queue(1, 1, capacity=3).first_passage(50, start=0, level=4).iloc[0] == 0
    assert Queue(1, 1).first_passage(50, start=0, level=10**30).iloc[0] == 0
    assert Queue(1, 1).first_passage(5, start=0, level=40).iloc[0] < 1e-12


@pytest.mark.parametrize("capacity", [None, 6])
def test_maximum(capacity):
    pmf = Queue(2.1, 1.4, capacity=capacity).maximum(TIMES, start={1: 0.5, 3: 0.5})
    generator = work_chain(2.1, 1.4, 1, 0, (1,))
    for level in range(7):
        truth = np.mean([absorbed(generator, n, np.arange(150) >= level) for n in (1, 3)], axis=0)
        np.testing.assert_allclose(pmf.loc[:, level:].sum(axis=1), truth, rtol=0, atol=1e-11)

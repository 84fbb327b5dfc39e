"""The kernel's loops, and a solve that passes from one chain to another."""

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import expm

from transient_lib import Queue
from transient_lib.engine import kernel
from transient_lib.engine.chain import QueueChain
from transient_lib.engine.limits import DEFAULT_LIMITS
from transient_lib.engine.spells import Law, Spell
from transient_lib.engine.sweep import sweep
from transient_lib.engine.transitions import PAIRED, PERIODIC, UNIFORM, Chain

FIRST = np.array([[-1.0, 1, 0], [2, -5, 3], [0, 4, -4]])
SECOND = np.array([[-0.5, 0.5], [0.25, -0.25]])
MERGE = np.array([[1, 0], [0.5, 0.5], [0, 1]])


def chain_of(generator):
    source, target = np.nonzero(generator > 0)
    rates = generator[source, target]
    return Chain(len(generator), source.copy(), target.copy(), rates, 0 * rates)


def merge(chain, law):
    mass = law.mass @ MERGE[law.lo : law.lo + len(law.mass)]
    return chain_of(SECOND), Law(0, mass, law.error + 1e-7)


def blocks_at(times, **options):
    spells = [Spell(10.0, 11.0, 0.0), Spell(11.0, times[-1], 0.0, merge)]
    start = Law(1, np.ones(1), 1e-9)
    return list(sweep(chain_of(FIRST), spells, start, np.array(times), DEFAULT_LIMITS, **options))


@pytest.mark.parametrize("last", [11.0, 13.0])
@pytest.mark.parametrize(
    ("options", "atol"), [({}, 1e-12), ({"method": "euler", "step": 1e-4}, 1e-4)]
)
def test_the_instant_of_a_hand_over_belongs_to_the_new_chain(last, options, atol):
    blocks = blocks_at(sorted({10.5, 11.0, last}), **options)
    rows = [(spell, row) for spell, block in blocks for row in block.rows]
    handed = expm(FIRST)[1] @ MERGE
    assert [spell for spell, _ in rows[:2]] == [0, 1]
    np.testing.assert_allclose(rows[0][1], expm(FIRST / 2)[1], rtol=0, atol=atol)
    np.testing.assert_allclose(rows[1][1], handed, rtol=0, atol=atol)
    np.testing.assert_allclose(rows[-1][1], handed @ expm(SECOND * (last - 11)), rtol=0, atol=atol)


def test_the_bound_carries_the_errors_of_the_start_and_the_hand_over():
    errors = [np.max(block.error) for _, block in blocks_at([10.5, 13.0]) if len(block.rows)]
    np.testing.assert_allclose(errors, [1e-9, 1.01e-7], rtol=0, atol=1e-12)


def test_an_average_ends_before_the_hand_over():
    (_, first), (_, second) = blocks_at([11.0, 13.0], averages=True)
    assert (first.duration, second.duration) == (1, 2)
    np.testing.assert_allclose(first.rows[0], expm(FIRST)[1], rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "kinds"),
    [
        ({"phases": 4, "batch": (0.5, 0.5)}, {UNIFORM}),
        ({"servers": 40}, {PAIRED, UNIFORM}),
        ({"servers": 5, "abandonment": 0.3}, {PAIRED}),
        ({"servers": 3, "phases": 2}, {PERIODIC}),
        ({"servers": 4, "phases": 4, "batch": (0.2, 0.3, 0.5)}, {PERIODIC}),
    ],
)
def test_each_kind_of_run_multiplies_as_a_sparse_matrix(options, kinds):
    chain = QueueChain(Queue(1.3, 0.7, **options)._model, 300, DEFAULT_LIMITS)
    assert kinds <= set(chain.runs[:, 2])
    rng, rates = np.random.default_rng(0), chain.rates(1.3)
    old, stay = rng.random(chain.size), -chain.exit_fixed - 1.3 * chain.exit_per_arrival
    inflow = sparse.csr_array((rates, chain.source, chain.pointer), shape=(chain.size,) * 2) @ old
    for lo, hi in (0, chain.size), *np.sort(rng.integers(0, chain.size, (20, 2))).tolist():
        new, truth = np.zeros((2, chain.size))
        matrix = chain.pointer, chain.source, rates, stay, chain.runs, chain.period
        kernel.multiply(old, new, lo, hi, *matrix)
        truth[lo:hi] = (inflow + stay * old)[lo:hi]
        np.testing.assert_allclose(new, truth, rtol=0, atol=1e-12)

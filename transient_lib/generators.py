"""The transient law of any finite Markov chain, on the queues' engine."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from .engine import solver
from .engine.chain import Chain
from .engine.laws import Laws
from .engine.limits import DEFAULT_LIMITS, Limits, enforce
from .engine.spells import Law, Spell
from .engine.sweep import sweep
from .queues import Distribution
from .support import checks


def transient_law(
    generator: Any,
    times: ArrayLike,
    *,
    start: Distribution = 0,
    tol: float = solver.DEFAULT_TOL,
    limits: Limits = DEFAULT_LIMITS,
) -> pd.DataFrame:
    """P(the chain is in state j at time t), with a row for each time and a column for each state.

    `generator` is a dense or sparse matrix of rates whose rows sum to 0, and `start` is a state or
    a distribution over the states.

    >>> transient_law([[-1, 1], [3, -3]], [50]).round(6).to_numpy().tolist()
    [[0.75, 0.25]]
    """
    chain = _chain(generator)
    asked, distinct, rows = checks.times(times)
    law = solver.start_law(start, chain.size - 1, limits)
    spells = [Spell(0.0, float(distinct[-1]), 0.0)]
    tol = solver.tolerance(tol)
    blocks = sweep(chain, spells, Law(0, law), distinct, limits, tol=tol)
    enforce(limits, output=len(asked) * chain.size)
    laws = Laws((block for _, block in blocks), len(asked), limits).table(chain.size)[rows]
    return pd.DataFrame(laws, index=pd.Index(asked, name="t"), copy=False)


def _chain(generator: Any) -> Chain:
    matrix = generator if sparse.issparse(generator) else checks.reals("generator", generator)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise checks.refuse("generator", "a square matrix", generator)
    entries = sparse.csr_array(matrix).tocoo()
    size, rates = matrix.shape[0], checks.reals("generator", entries.data)
    source, target = (np.asarray(index, dtype=np.int64) for index in entries.coords)
    moves = (source != target) & (rates != 0)
    checks.numbers("generator's rates off the diagonal", rates[moves])
    sums, scale = np.bincount(source, rates, size), np.bincount(source, np.abs(rates), size)
    for row in np.flatnonzero(~(np.abs(sums) <= 1e-7 * scale))[:1]:
        raise checks.refuse(f"the sum of generator's row {row}", "0", sums[row])
    return Chain(size, source[moves], target[moves], rates[moves], np.zeros(moves.sum()))

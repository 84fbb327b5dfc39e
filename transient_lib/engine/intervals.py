"""Waits averaged over intervals, streamed so that a year needs no more memory than a day."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..support import checks
from . import solver
from .limits import DEFAULT_LIMITS, Limits
from .model import Model
from .states import levels_of
from .waits import Waits


def interval_means(
    model: Model,
    edges: ArrayLike,
    *,
    wait_limit: float,
    start: ArrayLike = 0,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool = True,
) -> pd.DataFrame:
    """A row for each interval between `edges`, which increase from 0.

    `Wq` and `wait_tail`, the chance of waiting longer than `wait_limit`, are exact averages over
    the interval's time, and so over its arrivals if their rate is constant. `Lq_end` is the mean
    queue at its end, and `error` bounds the L1 error of the laws behind the row.
    """
    bounds = checks.sequence("edges", edges)
    if len(bounds) < 2 or bounds[0] != 0 or (np.diff(bounds) <= 0).any():
        raise checks.refuse("edges", "two or more increasing times that begin with 0", edges)
    wait_limit = checks.number("wait_limit", wait_limit)
    law = solver.start_law(start, model.capacity, limits)

    sums, ends = np.zeros((len(bounds) - 1, 4)), np.zeros((len(bounds) - 1, 2))
    done = covered = 0
    blocks = solver.uniformized(model, law, bounds[1:], limits, progress=progress, averages=True)
    for lo, rows, error, mean, duration in blocks:
        assert mean is not None
        hi = lo + len(mean)
        if hi > covered:
            covered = hi + hi // 2
            waits = Waits(model, levels_of(model, covered))
            wait, tail = waits.mean(), waits.tail(wait_limit)
            columns = np.hstack([waits.for_typical_customer(v) for v in (wait, tail)])
            queued = np.maximum(waits.states.customers - model.servers, 0)
            covered = min(covered, waits.states.size)
        sums[done] += duration * (mean @ columns[lo:hi])
        if len(rows):
            ends[done] = rows[0] @ queued[lo:hi], np.max(error)
            done += 1
    return pd.DataFrame(
        {
            "Lq_end": ends[:, 0],
            "Wq": waits.average(sums[:, :2], wait),
            "wait_tail": np.minimum(waits.average(sums[:, 2:], tail), 1),
            "error": ends[:, 1],
        }
    )

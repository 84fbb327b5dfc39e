"""What a solution offers: the law, its measures, waiting times and a plot."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .engine.laws import Block, Laws
from .engine.limits import Limits
from .engine.states import levels_of
from .engine.waits import Waits
from .support import checks
from .support.checks import Floats
from .support.compiled import ROUNDOFF

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .queues import Queue

_MEASURES = pd.Index(["p0", "L", "Lq", "variance", "Wq", "W"])
_COPY_ON_WRITE = int(pd.__version__.split(".")[0]) >= 3


class _Solution:
    """Laws by state, and what follows from them. Each thing is computed on first use."""

    def __init__(self, queue: "Queue", laws: Laws, times: Floats) -> None:
        """`laws` has a row for each of the distinct `times`, in ascending order."""
        self._queue, self._model, self._laws, self._times = queue, queue._model, laws, times
        self._distinct, self._rows = checks.in_order(times)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a {type(self).__name__} cannot be changed")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        """The queue and plain arrays, so that a pickle outlives any change in the engine."""
        return {"queue": self._queue, "times": self._times, "laws": self._laws.blocks()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "queue" not in state:
            from .released import stored_solution

            state = stored_solution(state)
        times, blocks = np.array(state["times"]), (Block(*block) for block in state["laws"])
        laws = Laws(blocks, len(times), Limits(output=math.inf))
        _Solution.__init__(self, state["queue"], laws, times)

    @cached_property
    def _levels(self) -> int:
        return levels_of(self._model, self._laws.width)

    @cached_property
    def _waits(self) -> Waits:
        return Waits(self._model, self._levels)

    @cached_property
    def _pmf(self) -> Floats:
        capacity = self._model.capacity
        small = capacity <= 1e4 and capacity * self._laws.asked <= 1e7
        last = int(capacity) if small else self._levels
        first = None if self._model.phases == 1 else self._waits.states.first
        return self._laws.table(last + 1, first)[self._rows]

    @cached_property
    def _measures(self) -> Floats:
        n, wait = self._waits.states.customers.astype(float), self._waits.mean()
        queued = np.maximum(n - self._model.servers, 0)
        values = np.column_stack([n == 0, n, queued, self._waits.for_typical_customer(wait)])
        means = self._laws.means(values)
        waiting = self._waits.average(means[:, 3:], wait)
        columns = [np.minimum(means[:, 0], 1), means[:, 1:3], self._laws.variances(n), waiting]
        return np.column_stack([*columns, waiting + 1 / self._model.service])[self._rows]

    def _tail(self, x: Any) -> Floats:
        tail = self._waits.tail(checks.number("x", x))
        means = self._laws.means(self._waits.for_typical_customer(tail))
        return np.minimum(self._waits.average(means, tail), 1)[self._rows]

    def _phases(self) -> Floats:
        if self._model.servers != 1:
            raise checks.refuse("servers", "1 for phase_pmf", self._model.servers)
        return self._laws.table(self._laws.width)[self._rows]


class Result(_Solution):
    """A queue at the requested times, as `Queue.transient` returns it. Rows are in their order."""

    def __repr__(self) -> str:
        return f"<Result at {len(self._times)} times: pmf, measures, error, wait_tail, plot>"

    @property
    def _index(self) -> pd.Index:
        return pd.Index(self._times, name="t", copy=True)

    @cached_property
    def _pmf_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self._pmf, index=self._index, copy=False)

    @property
    def pmf(self) -> pd.DataFrame:
        """P(n customers in the system), a column for each n. Past the last lies at most `error`."""
        return self._pmf_frame.copy(deep=not _COPY_ON_WRITE)

    @property
    def phase_pmf(self) -> pd.DataFrame:
        """For one server, P(j phases of work in the system): j = k (n - 1) + s, s phases to go."""
        return pd.DataFrame(self._phases(), index=self._index, copy=True)

    @property
    def measures(self) -> pd.DataFrame:
        """The columns p0, L, Lq, variance (of the number in the system), Wq and W.

        Wq is the mean wait before service of a customer who arrives at t, first come first served,
        and W = Wq + 1 / service. With a capacity, the customer is one who is admitted; with
        batches, one picked at random, who waits behind part of the batch too; with catastrophes,
        one whom none strikes.
        """
        return pd.DataFrame(self._measures, index=self._index, columns=_MEASURES.copy(), copy=True)

    @property
    def error(self) -> pd.Series:
        """An upper bound on the L1 error of each row of `pmf`. NaN for a method that has none."""
        widest = np.diff(self._waits.states.first).max() if self._model.phases > 1 else 0
        error = self._laws.error[self._rows] + widest * ROUNDOFF  # for the sums over phases
        return pd.Series(error, index=self._index, name="error")

    def wait_tail(self, x: float) -> pd.Series:
        """P(the customer of `measures` waits longer than x before service)."""
        return pd.Series(self._tail(x), index=self._index, name="wait_tail")

    def plot(self, ax: "Axes | None" = None, *, band: float = 0.9) -> "Axes":
        """Draw the mean number in the system, in a band that holds `band` of the probability."""
        import matplotlib.pyplot as plt

        if not checks.number("band", band, positive=True) < 1:
            raise checks.refuse("band", "between 0 and 1", band)
        if ax is None:
            ax = plt.subplots()[1]
        elif not isinstance(ax, plt.Axes):
            raise checks.refuse("ax", "a matplotlib Axes", ax)
        times, rows = np.unique(self._times, return_index=True)
        cdf = self._pmf[rows].cumsum(axis=1)
        low, high = ((cdf < q).sum(axis=1) for q in ((1 - band) / 2, (1 + band) / 2))
        marker = "o" if len(times) == 1 else None
        (line,) = ax.plot(times, self._measures[rows, 1], marker=marker, label="mean")
        label = f"central {100 * band:g}%"
        ax.fill_between(times, low, high, color=line.get_color(), alpha=0.18, lw=0, label=label)
        ax.set(xlabel="time", ylabel="customers in the system")
        ax.legend()
        return ax


class SteadyState(_Solution):
    """The limit of a `Result` as time grows, as `Queue.steady_state` returns it."""

    def __repr__(self) -> str:
        return "<SteadyState: pmf, measures, wait_tail>"

    @property
    def pmf(self) -> pd.Series:
        """P(n customers in the system), by n."""
        return pd.Series(self._pmf[0], name="pmf", copy=True)

    @property
    def phase_pmf(self) -> pd.Series:
        """For one server, P(j phases of work in the system), by j."""
        return pd.Series(self._phases()[0], name="phase_pmf", copy=True)

    @property
    def measures(self) -> pd.Series:
        """p0, L, Lq, variance, Wq and W, as in `Result.measures`."""
        return pd.Series(self._measures[0], index=_MEASURES.copy(), name="measures", copy=True)

    def wait_tail(self, x: float) -> float:
        """P(a customer waits longer than x before service)."""
        return float(self._tail(x)[0])

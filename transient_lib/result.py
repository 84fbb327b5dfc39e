"""What a solution offers: the law, its measures, waiting times and a plot."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import checks
from .checks import Floats, Ints
from .methods.compiled import compiled
from .model import Model
from .states import levels_of
from .waiting import Waits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES = pd.Index(["p0", "L", "Lq", "variance", "Wq", "W"])
_LISTED_CAPACITY = 10_000


@compiled
def _by_level(law: Floats, first: Ints, pmf: Floats) -> None:
    for row in range(len(law)):
        for n in range(pmf.shape[1]):
            total = 0.0
            for state in range(first[n], min(first[n + 1], law.shape[1])):
                total += law[row, state]
            pmf[row, n] = min(total, 1.0)


@compiled
def _moments(pmf: Floats, servers: float, measures: Floats) -> None:
    """p0, L, Lq and the variance; the last about the mean, since E[N^2] - L^2 would cancel."""
    for row in range(len(pmf)):
        mass = mean = queued = variance = 0.0
        for n in range(pmf.shape[1]):
            mass += pmf[row, n]
            mean += n * pmf[row, n]
            queued += max(n - servers, 0.0) * pmf[row, n]
        for n in range(pmf.shape[1]):
            variance += (n - mean / mass) ** 2 * pmf[row, n]
        measures[row, 0], measures[row, 1] = pmf[row, 0], mean
        measures[row, 2], measures[row, 3] = queued, variance


class _Laws:
    """Laws by state, one to a row, and what follows from them. Each is computed on first use."""

    _model: Model
    _law: Floats

    def __init__(self, model: Model, law: Floats) -> None:
        self.__dict__.update(_model=model, _law=law)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed")

    @cached_property
    def _levels(self) -> int:
        """The last column: a small capacity, or else the most customers that hold mass."""
        if self._model.capacity <= _LISTED_CAPACITY:
            return int(self._model.capacity)
        return self._held

    @cached_property
    def _held(self) -> int:
        return levels_of(self._model, self._law.shape[1])

    @cached_property
    def _waits(self) -> Waits:
        return Waits(self._model, self._held)

    @cached_property
    def _pmf(self) -> Floats:
        pmf = np.zeros((len(self._law), self._levels + 1))
        if self._model.phases == 1:
            np.minimum(self._law, 1, out=pmf[:, : self._held + 1])
        else:
            _by_level(self._law, self._waits.states.first, pmf[:, : self._held + 1])
        return pmf

    @cached_property
    def _measures(self) -> Floats:
        measures = np.empty((len(self._law), len(_MEASURES)))
        _moments(self._pmf, float(self._model.servers), measures)
        measures[:, 4] = self._typical(self._waits.mean())
        measures[:, 5] = measures[:, 4] + 1 / self._model.service
        return measures

    def _typical(self, by_state: Floats) -> Floats:
        columns = self._waits.for_typical_customer(by_state)
        return self._waits.average(self._law @ columns[: self._law.shape[1]], by_state)

    def _tail(self, x: Any) -> Floats:
        return np.minimum(self._typical(self._waits.tail(checks.number("x", x))), 1)

    def _phases(self) -> Floats:
        if self._model.servers != 1:
            raise checks.refuse("servers", "1 for phase_pmf", self._model.servers)
        return np.minimum(self._law, 1)


class Result(_Laws):
    """A queue at the requested times, as `Queue.transient` returns it. Rows are in their order."""

    _times: pd.Index
    _error: Floats

    def __init__(self, model: Model, times: Floats, law: Floats, error: Floats) -> None:
        super().__init__(model, law)
        self.__dict__.update(_times=pd.Index(times, name="t"), _error=error)

    def __repr__(self) -> str:
        return f"<Result at {len(self._times)} times: pmf, measures, error, wait_tail, plot>"

    @cached_property
    def _pmf_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self._pmf, index=self._times, copy=False)

    @property
    def pmf(self) -> pd.DataFrame:
        """P(n customers in the system), a column for each n. Past the last lies at most `error`."""
        return self._pmf_frame.copy(deep=False)  # copied on write, so the result stays as it is

    @property
    def phase_pmf(self) -> pd.DataFrame:
        """For one server, P(j phases of work in the system): j = k (n - 1) + s, s phases to go."""
        return pd.DataFrame(self._phases(), index=self._times.copy(), copy=False)

    @property
    def measures(self) -> pd.DataFrame:
        """The columns p0, L, Lq, variance (of the number in the system), Wq and W.

        Wq is the mean wait before service of a customer who arrives at t, first come first served,
        and W = Wq + 1 / service. With a capacity, the customer is one who is admitted; with
        batches, one picked at random, who waits behind part of the batch too; with catastrophes,
        one whom none strikes.
        """
        return pd.DataFrame(self._measures, index=self._times.copy(), columns=_MEASURES.copy())

    @property
    def error(self) -> pd.Series:
        """An upper bound on the L1 error of each row of `pmf`. NaN for a method that has none."""
        return pd.Series(self._error, index=self._times.copy(), name="error")

    def wait_tail(self, x: float) -> pd.Series:
        """P(the customer of `measures` waits longer than x before service)."""
        return pd.Series(self._tail(x), index=self._times.copy(), name="wait_tail")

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


class SteadyState(_Laws):
    """The limit of a `Result` as time grows, as `Queue.steady_state` returns it."""

    def __repr__(self) -> str:
        return "<SteadyState: pmf, measures, wait_tail>"

    @property
    def pmf(self) -> pd.Series:
        """P(n customers in the system), by n."""
        return pd.Series(self._pmf[0], name="pmf")

    @property
    def phase_pmf(self) -> pd.Series:
        """For one server, P(j phases of work in the system), by j."""
        return pd.Series(self._phases()[0], name="phase_pmf")

    @property
    def measures(self) -> pd.Series:
        """p0, L, Lq, variance, Wq and W, as in `Result.measures`."""
        return pd.Series(self._measures[0], index=_MEASURES.copy(), name="measures")

    def wait_tail(self, x: float) -> float:
        """P(a customer waits longer than x before service)."""
        return float(self._tail(x)[0])

"""The waits in each interval of a demand profile, and the fewest servers that meet a target."""

import re
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..engine.intervals import interval_means
from ..engine.limits import LimitError
from ..profiles import Demand, duration, spell
from ..queues import Queue
from ..schedule import Schedule
from ..support import checks
from ..support.checks import Floats
from .steady import erlang_c, steady_waits

_MOST_SERVERS = 1_000_000


@dataclass(frozen=True, eq=False)
class Plan:
    """A solved demand profile. Durations are in minutes, and shares are fractions.

    Attributes
    ----------
    table : a row for each interval, with the columns of the CSV.
    approximated : the rows whose steady-state columns are approximate.
    error : a bound on the L1 error of every law behind the table.
    fewest : the fewest servers that meet `target` over all arrivals, and in every interval.
    trials : `mean_wait`, `within_limit` and `worst_interval` for each number of servers solved.
    """

    demand: Demand
    service_time: float
    servers: int
    phases: int
    wait_limit: float
    target: float | None
    table: pd.DataFrame
    approximated: int
    error: float
    fewest: tuple[int, int] | None
    trials: pd.DataFrame

    def describe(self) -> str:
        """The servers and their service, in a phrase."""
        law = "exponential" if self.phases == 1 else f"{self.phases} Erlang phases"
        servers = f"{self.servers:,} server{'s' * (self.servers > 1)}"
        return f"{servers}, mean service {spell(60 * self.service_time)} ({law})"


def make_plan(
    demand: Demand,
    *,
    service_time: str,
    servers: int | None = None,
    phases: int = 1,
    wait_limit: str = "20s",
    target: str | None = None,
    progress: bool = True,
) -> Plan:
    """Solve the queue that `demand` feeds, from empty. The options are those of `transient solve`.

    Without `servers`, the table is for the fewest that meet `target` over all arrivals.
    """
    service = duration("--service-time", service_time) / 60
    limit = duration("--wait-limit", wait_limit, positive=False) / 60
    phases = checks.whole("--phases", phases, least=1)
    share = None if target is None else _share(target)
    if servers is not None and checks.whole("--servers", servers, least=1) > _MOST_SERVERS:
        raise checks.refuse("--servers", f"at most {_MOST_SERVERS:,}", servers)
    if not demand.arrivals.any():
        raise ValueError("every count is 0, so nobody waits; is --count-column the right one?")
    offered = demand.rates * service
    if not offered.max() <= _MOST_SERVERS:
        raise ValueError(
            f"the interval at {demand.labels[offered.argmax()]} brings work for "
            f"{offered.max():.3g} servers; check its count and --service-time"
        )

    solved: dict[int, pd.DataFrame] = {}

    def solve(count: int) -> pd.DataFrame:
        if count not in solved:
            solved[count] = _waits(demand, service, count, phases, limit, progress)
        return solved[count]

    def overall(values: Floats) -> float:
        return float(np.average(values, weights=demand.arrivals))

    def worst(values: Floats) -> float:
        return float(np.min(values[demand.arrivals > 0]))

    def fewest_by(score: Callable[[Floats], float], least: float) -> int:
        def steady(count: int) -> Floats:
            return np.nan_to_num(erlang_c(offered / count, count, phases, limit / service)[1])

        guess = _fewest(lambda count: score(steady(count)) >= least, 1)
        return _fewest(lambda count: score(solve(count).within_limit.to_numpy()) >= least, guess)

    fewest = None if share is None else (fewest_by(overall, share), fewest_by(worst, share))
    if servers is None:
        if fewest is None:
            raise ValueError("give --servers, or a --target such as 80% to find them from")
        servers = fewest[0]
    servers = int(servers)

    waits = solve(servers)
    load = np.round(offered / servers, 13)  # a load of exactly 1 must not round to just below it
    wait, within, approximated = steady_waits(load, servers, phases, limit / service)
    table = pd.DataFrame({"start": demand.labels, "arrivals": demand.arrivals, "load": load})
    table = table.join(waits.drop(columns="error"))
    table = table.assign(steady_mean_wait=wait * service, steady_within_limit=within)
    trials = pd.DataFrame(
        [
            (n, overall(w.mean_wait), overall(w.within_limit), worst(w.within_limit))
            for n, w in sorted(solved.items())
        ],
        columns=["servers", "mean_wait", "within_limit", "worst_interval"],
    ).set_index("servers")
    error = float(waits.error.max())
    return Plan(
        demand, service, servers, phases, limit, share, table, approximated, error, fewest, trials
    )


def _share(target: str) -> float:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?%", target.strip()) if isinstance(target, str) else None
    if not match or not 0 < float(match[1]) <= 99.9999:
        raise checks.refuse("--target", "a percentage above 0% and below 100%, such as 80%", target)
    return float(match[1]) / 100


def _waits(
    demand: Demand, service: float, servers: int, phases: int, limit: float, progress: bool
) -> pd.DataFrame:
    """The transient columns. Gaps are solved as intervals with no arrivals, and then dropped."""
    edges = np.union1d(demand.starts, demand.ends)
    rows = np.searchsorted(edges, demand.starts)
    rates = np.zeros(len(edges) - 1)
    rates[rows] = demand.rates
    queue = Queue(Schedule(edges[:-1], rates), 1 / service, servers=servers, phases=phases)
    try:
        means = interval_means(queue._model, edges, wait_limit=limit, progress=progress)
    except LimitError as error:
        # The engine's advice, after its first sentence, names options that the command lacks.
        load = demand.rates.max() * service / servers
        raise ValueError(
            f"too large to solve with --servers {servers} and --phases {phases} (peak load "
            f"{load:.3g}): {str(error).split('. ')[0]}; check --service-time, "
            f"or use {'fewer phases or ' * (phases > 1)}a shorter file"
        ) from None
    means = means.iloc[rows].reset_index(drop=True)
    return pd.DataFrame(
        {
            "Lq_end": means.Lq_end,
            "mean_wait": means.Wq,
            "within_limit": 1 - means.wait_tail,
            "error": means.error,
        }
    )


def _fewest(meets: Callable[[int], bool], guess: int) -> int:
    """The least count that `meets`, by doubling steps from `guess` and then halving.

    With one line, first come first served, a further server never lengthens anyone's wait.
    """
    low, high, step = guess - 1, guess, 1
    while not meets(high):
        low, high, step = high, high + step, 2 * step
    while low > 0 and meets(low):
        # Far too few servers make a vast queue, which is slow to solve: go down gently.
        low, high, step = low - min(step, 1 + low // 8), low, 2 * step
    return low + 1 + bisect_left(range(low + 1, high), True, key=meets)

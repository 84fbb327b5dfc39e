"""The waits in each interval of a demand profile, and the servers that meet a target."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..engine.erlang import erlang_servers, erlang_waits
from ..engine.staffing import fewest_servers
from ..profiles import Demand
from ..support.checks import Floats, Ints
from .scenario import (
    Outcome,
    Scenario,
    checked_count,
    checked_scenario,
    checked_target,
    given_servers,
)
from .steady import steady_waits


@dataclass(frozen=True, eq=False)
class Plan:
    """A solved demand profile. Durations are in minutes, and shares are fractions.

    Attributes
    ----------
    table : a row for each interval, with the columns of the CSV.
    approximated : the rows whose steady-state columns are approximate.
    fewest : the fewest servers that, working throughout, meet `target` over all arrivals, and in
        every interval.
    tried : the outcome of each such number of servers that was solved.
    rivals : by name, the staffings that stand beside the one that `make_staffing` found.
    least : the floor under that staffing.
    """

    scenario: Scenario
    outcome: Outcome
    target: float | None
    table: pd.DataFrame
    approximated: int
    fewest: tuple[int, int] | None = None
    tried: dict[int, Outcome] = field(default_factory=dict)
    rivals: dict[str, Outcome] = field(default_factory=dict)
    least: int = 1

    @property
    def servers(self) -> int:
        """The most servers at work at once."""
        return int(self.outcome.servers.max())

    @property
    def error(self) -> float:
        """A bound on the L1 error of every law behind the table."""
        return self.outcome.error

    @property
    def trials(self) -> pd.DataFrame:
        """`mean_wait`, `within_limit` and `worst_interval` for each number of servers tried."""
        rows = [
            (count, found.overall("mean_wait"), found.overall("within_limit"), found.shares.min())
            for count, found in sorted(self.tried.items())
        ]
        columns = ["servers", "mean_wait", "within_limit", "worst_interval"]
        return pd.DataFrame(rows, columns=columns).set_index("servers")

    def describe(self) -> str:
        """The servers and their service, in a phrase."""
        return self.scenario.describe(self.outcome.servers)


def make_plan(
    demand: Demand, *, servers: int | None = None, target: str | None = None, **options: Any
) -> Plan:
    """Solve the queue that `demand` feeds, from empty. The options are those of `transient solve`.

    With no servers given, the table is for the fewest that meet `target` over all arrivals.
    """
    share = None if target is None else checked_target(target)
    scenario, given = checked_scenario(demand, **options), given_servers(demand, servers)
    if demand.servers is not None:
        outcome = scenario.outcome(demand.servers)
        return Plan(scenario, outcome, share, *_table(scenario, outcome, by_interval=True))
    tried: dict[int, Outcome] = {}

    def solve(count: int) -> Outcome:
        if count not in tried:
            tried[count] = scenario.outcome(np.full(len(demand.starts), count))
        return tried[count]

    def overall(values: Floats) -> float:
        return float(np.average(values, weights=demand.arrivals))

    def worst(values: Floats) -> float:
        return float(np.min(values[demand.arrivals > 0]))

    def fewest_by(score: Callable[[Floats], float], least: float) -> int:
        def steady(count: int) -> Floats:
            terms = scenario.in_services | {"phases": scenario.phases}
            return np.nan_to_num(erlang_waits(scenario.offered, count, **terms).within)

        guess = _fewest(lambda count: score(steady(count)) >= least, 1)
        return _fewest(lambda n: score(solve(n).rows.within_limit.to_numpy()) >= least, guess)

    fewest = None if share is None else (fewest_by(overall, share), fewest_by(worst, share))
    if given is not None:
        outcome = solve(int(given[0]))
    elif fewest:
        outcome = solve(fewest[0])
    else:
        raise ValueError(
            "give --servers, or a --target such as 80% to find them from, or a --servers-column"
        )
    table, approximated = _table(scenario, outcome, by_interval=False)
    return Plan(scenario, outcome, share, table, approximated, fewest, tried)


def make_staffing(
    demand: Demand, *, target: str, min_servers: int = 0, servers: int | None = None, **options: Any
) -> Plan:
    """Find the servers for each interval. The options are those of `transient staff`.

    The plan meets `target` in every interval, and would miss it somewhere if any one interval had
    a server fewer. Any servers that the user gives are solved too, for comparison.
    """
    share, least = checked_target(target), checked_count("--min-servers", min_servers, least=0)
    scenario, given = checked_scenario(demand, **options), given_servers(demand, servers)
    # A gap or a closed interval keeps the servers of the one before, so they are found together.
    opened = (demand.arrivals > 0) | (least > 0)
    edges = np.concatenate([[0], demand.starts[opened][1:], demand.ends[-1:]])
    floor = max(least, 1)
    found = np.zeros(len(opened), dtype=np.int64)
    with scenario.within_limits(f"work for {scenario.offered.max():.0f} servers"):
        found[opened] = fewest_servers(
            scenario.queue()._model,
            edges,
            wait_limit=scenario.wait_limit,
            target=share,
            least=floor,
            progress=scenario.progress,
        )
    outcome = scenario.outcome(found)
    steady: Ints = opened * erlang_servers(
        scenario.offered, **scenario.in_services, target=share, least=floor
    )
    rivals = {scenario.formula: scenario.outcome(steady)}
    if given is not None:
        rivals["yours"] = scenario.outcome(given)
    table, approximated = _table(scenario, outcome, by_interval=True)
    table = table.assign(steady_servers=steady, **demand.restated)
    return Plan(scenario, outcome, share, table, approximated, rivals=rivals, least=floor)


def _table(scenario: Scenario, outcome: Outcome, *, by_interval: bool) -> tuple[pd.DataFrame, int]:
    """The table, and in how many rows its steady-state columns are approximate."""
    demand, servers = scenario.demand, scenario.on_duty(outcome.servers)
    wait, within, approximated = steady_waits(
        scenario.offered, servers, phases=scenario.phases, **scenario.in_services
    )
    load = pd.Series(scenario.offered).div(servers).fillna(0).round(13)
    table = pd.DataFrame({"start": demand.labels, "arrivals": demand.arrivals, "load": load})
    table = table.join(outcome.rows[["Lq_end", "mean_wait", "within_limit"]])
    table = table.assign(steady_mean_wait=wait * scenario.service_times, steady_within_limit=within)
    if by_interval:
        table["servers"] = outcome.servers
    if scenario.patience:
        table["abandoned"] = outcome.rows.abandoned
    if demand.service_times is not None:
        table["service_time"] = demand.service_times
    return table, approximated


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

"""A plan in words, and as tables to read."""

import pandas as pd

from ..profiles import spell
from .plan import Plan
from .scenario import Outcome

_COLUMNS = {
    "arrivals": ("arrivals", ".7g"),
    "service_time": ("service (min)", ".2f"),
    "servers": ("servers", ".0f"),
    "load": ("load", ".3f"),
    "Lq_end": ("queue at end", ".2f"),
    "mean_wait": ("wait (min)", ".3f"),
    "within_limit": ("in limit", ".1%"),
    "abandoned": ("give up", ".1%"),
    "steady_mean_wait": ("steady wait", ".3f"),
    "steady_within_limit": ("steady in limit", ".1%"),
}


def readable(plan: Plan) -> pd.DataFrame:
    """The table as text. A dash stands where there is no steady state.

    For a staffing plan, Erlang's servers and what they deliver replace the steady-state waits.
    """
    shown = [
        (title, plan.table[name], spec)
        for name, (title, spec) in _COLUMNS.items()
        if name in plan.table and not (plan.rivals and name.startswith("steady"))
    ]
    for name, rival in plan.rivals.items():
        shown += [
            (name, rival.servers, ".0f"),
            (f"{name}: in limit", rival.rows.within_limit, ".1%"),
        ]
    columns = {
        title: ["-" if pd.isna(x) else format(x, "z" + spec) for x in values]
        for title, values, spec in shown
    }
    return pd.DataFrame({"start": plan.scenario.demand.labels} | columns)


def comparison(plan: Plan) -> pd.DataFrame:
    """The cost of a plan and of its rivals, and what each really delivers, as text."""
    rows = [
        {
            "plan": name,
            "server-hours": f"{found.hours:,.1f}",
            "overtime (h)": f"{found.overtime:,.1f}",
            "in limit": f"{found.overall('within_limit'):.1%}",
            "worst interval": f"{found.shares.min():.1%}",
            "misses target in": _misses(plan, found),
        }
        | ({"give up": f"{found.overall('abandoned'):.1%}"} if plan.scenario.patience else {})
        for name, found in ({"this plan": plan.outcome} | plan.rivals).items()
    ]
    return pd.DataFrame(rows)


def summary(plan: Plan) -> list[str]:
    """The whole file in a few sentences."""
    table, outcome, scenario = plan.table, plan.outcome, plan.scenario
    within = f"within {spell(60 * scenario.wait_limit)}"
    # Rounded, so that noise does not choose between intervals that are alike.
    busy = table.assign(start=scenario.demand.labels)[table.arrivals > 0].round(9)
    slowest, poorest = busy.loc[busy.mean_wait.idxmax()], busy.loc[busy.within_limit.idxmin()]
    give_up = f" {outcome.overall('abandoned'):.1%} give up," if scenario.patience else ""
    lines = [
        f"{table.arrivals.sum():,.10g} arrivals; {plan.describe()}; empty at the start.",
        f"Over all arrivals: mean wait {outcome.overall('mean_wait'):.3f} min,{give_up} "
        f"and {outcome.overall('within_limit'):.1%} start service {within}.",
        f"Longest mean wait: {slowest.mean_wait:.3f} min, at {slowest.start}. "
        f"Fewest {within}: {poorest.within_limit:.1%}, at {poorest.start}.",
        f"Mean queue left at the end: {table.Lq_end.iloc[-1]:.2f}.",
    ]
    if overloaded := int((table.load >= 1).sum()):
        unsteady = ", and so no steady state" * (not scenario.patience)
        lines.append(
            f"Intervals with a load of 1 or more{unsteady}: {overloaded:,} of {len(table):,}."
        )
    if plan.approximated:
        how = (
            "Erlang A, as for one phase" if scenario.patience else "Erlang C, scaled for the phases"
        )
        lines.append(
            f"Intervals whose steady-state columns are approximate ({how}): {plan.approximated:,}, "
            f"those with the highest loads{' below 1' * (not scenario.patience)}."
        )
    if "servers" in table:
        lines += _staff_lines(plan, busy)
    if plan.target:
        lines += _target_lines(plan, f"{100 * plan.target:g}% {within}")
    return lines


def _staff_lines(plan: Plan, busy: pd.DataFrame) -> list[str]:
    outcome = plan.outcome
    leavers = (
        f"{outcome.overtime:,.1f} more of expected overtime, as leavers finish their customers"
    )
    if plan.scenario.shift_end == "requeue":
        leavers = "no overtime, as leavers hand their customers back to the line"
    lines = [f"{outcome.hours:,.1f} server-hours, and {leavers}."]
    if plan.rivals and (closed := (outcome.servers == 0).sum()):
        lines.append(
            f"Intervals closed for want of arrivals: {closed:,}; --min-servers opens them."
        )
    if len(alone := busy.start[busy.servers == 0]):
        lines.append(
            f"Intervals with arrivals but no servers: {len(alone):,}, first {alone.iloc[0]}."
        )
    return lines


def _target_lines(plan: Plan, goal: str) -> list[str]:
    if plan.fewest:
        overall, always = plan.fewest
        return [
            f"Fewest servers for {goal}: {overall} over all arrivals "
            f"({plan.trials.within_limit[overall]:.1%}); {always} to meet it in every interval."
        ]
    if not plan.rivals:
        return [f"Intervals that miss {goal}: {_misses(plan, plan.outcome)}."]
    spare = f"with more than {plan.least} " * bool((plan.outcome.servers == plan.least).any())
    lines = [
        f"This plan meets {goal} in every interval, and would miss it somewhere if any one "
        f"interval {spare}had a server fewer."
    ]
    for name, rival in plan.rivals.items():
        assumes = ", which takes service as exponential" * (plan.scenario.phases > 1)
        whose = "Your staffing" if name == "yours" else f"{name}'s plan{assumes}"
        overtime = f", and {rival.overtime:,.1f} of overtime" * bool(rival.overtime)
        lines.append(
            f"{whose}: {rival.hours:,.1f} server-hours{overtime}. It really serves "
            f"{rival.overall('within_limit'):.1%} in time ({rival.shares.min():.1%} at worst), "
            f"and misses the target in {_misses(plan, rival)} intervals."
        )
    return lines


def _misses(plan: Plan, outcome: Outcome) -> str:
    return f"{(outcome.shares < plan.target).sum():,} of {len(outcome.shares):,}"

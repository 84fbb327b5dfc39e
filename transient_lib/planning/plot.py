"""The picture of a plan: demand, servers, waits and the share served in time."""

import io
import os
import textwrap
from datetime import date, timedelta

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import (
    FixedLocator,
    FuncFormatter,
    MaxNLocator,
    MultipleLocator,
    PercentFormatter,
)

from ..profiles import spell
from ..report.figures import APPROXIMATE, BAND, COLOURS, EXACT, GUIDE, show_figure, use_style
from ..report.paths import OUT_VARIABLE
from .plan import Plan

_MOST_STEPS = 1000  # beyond this, intervals are narrower than the lines that draw them


def _steps(plan: Plan) -> pd.DataFrame:
    """The steps to draw, in hours from the first midnight: the open intervals, or whole days."""
    scenario, demand, servers = plan.scenario, plan.scenario.demand, plan.outcome.servers
    steps = plan.table.assign(
        left=(demand.origin + demand.starts) / 60,
        right=(demand.origin + demand.ends) / 60,
        rate=60 * demand.rates,
        capacity=60 * servers / scenario.service_times,
        offered=scenario.offered,
    )
    staffings = {"ours": plan.outcome} | plan.rivals if plan.rivals else {}
    for name, found in staffings.items():
        steps[name], steps[f"{name} share"] = found.servers, found.shares
    steps = steps[steps[["arrivals", "capacity", *staffings]].any(axis=1)]
    most = _MOST_STEPS // 4 if plan.rivals else _MOST_STEPS  # plans jump at nearly every step
    if len(steps) <= most or steps.right.iloc[-1] <= 14 * 24:
        return steps

    day = steps.left // 24
    waits = steps.filter(regex="wait|within|abandoned")
    sums = (
        waits.mul(steps.arrivals, axis=0).groupby(day).sum().mask(waits.isna().groupby(day).any())
    )
    hours = steps[["offered", *staffings]].mul(steps.right - steps.left, axis=0)
    days = sums.div(steps.arrivals.groupby(day).sum(), axis=0).join(
        [
            steps.loc[steps.rate.groupby(day).idxmax(), ["rate", "capacity"]].set_axis(sums.index),
            hours.groupby(day).sum(),
            steps.filter(like="share").groupby(day).min(),
        ]
    )
    return days.assign(left=24 * days.index, right=24 * (days.index + 1))


def _outline(steps: pd.DataFrame, column: str, unit: float) -> tuple[np.ndarray, np.ndarray]:
    """The corners of a step curve that breaks off in the gaps."""
    x, y = steps[["left", "right"]].to_numpy().ravel(), np.repeat(steps[column].to_numpy(float), 2)
    gaps = 2 * (np.flatnonzero(x[2::2] > x[1:-1:2] + 1e-9) + 1)
    return np.insert(x, gaps, np.nan) / unit, np.insert(y, gaps, np.nan)


def _date_ticks(ax: Axes, first: date, days: int) -> None:
    """Mark each day, Monday or first of a month at its noon, on an axis of days from `first`."""
    dates = [first + timedelta(n) for n in range(days + 1)]
    if days <= 12:
        form = "%a\n%d %b"
    elif days <= 84:
        dates, form = [d for d in dates if d.weekday() == 0], "%a\n%d %b"
    else:
        dates, form = [d for d in dates if d.day == 1], "%b\n%Y"
    dates = dates[:: 1 + len(dates) // 14]
    ax.xaxis.set_major_locator(FixedLocator([(d - first).days + 0.5 for d in dates]))
    ax.xaxis.set_major_formatter(lambda x, _: f"{first + timedelta(int(x)):{form}}")
    ax.set_xlabel(f"date, from {first}")


def _time_axis(ax: Axes, plan: Plan, hours: float) -> float:
    """Label the axis, and return the hours in one of its units."""
    if hours > 72:
        first = plan.scenario.demand.labels[0].rsplit(" ", 1)[0]
        if "-" in first:
            _date_ticks(ax, date.fromisoformat(first), int(hours // 24) + 1)
        else:
            ax.set_xlabel("days from the start of the first day")
        return 24
    spacing = next(m for m in (1, 5, 15, 30, 60, 120, 180, 360, 720) if 60 * hours <= 9 * m)
    ax.xaxis.set_major_locator(MultipleLocator(spacing / 60))

    def tick(x: float, _: int) -> str:
        day, minute = divmod(round(60 * x), 1440)
        clock = f"{minute // 60:02}:{minute % 60:02}"
        return f"{clock}\nday {day + 1}" if hours > 24 and minute == 0 else clock

    ax.xaxis.set_major_formatter(FuncFormatter(tick))
    ax.set_xlabel("time of day")
    return 1


def plot_plan(plan: Plan) -> Figure:
    """Three panels over time. None of the file's own text is drawn."""
    steps = _steps(plan)
    figure = Figure(figsize=(7.6, 7.4), layout="constrained")
    axes = figure.subplots(3, sharex=True)
    unit = _time_axis(axes[2], plan, steps.right.iloc[-1] - steps.left.iloc[0])
    title = (_draw_staffing if plan.rivals else _draw_waits)(axes, plan, steps, unit)
    figure.suptitle(textwrap.fill(title, 80))
    if plan.target:
        axes[2].axhline(plan.target, **GUIDE, label="target")
    axes[2].set_ylabel(f"start service within {spell(60 * plan.scenario.wait_limit)}")
    axes[2].yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes[2].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    for ax in figure.axes:
        if len(steps) > 150:
            for line in ax.lines:
                line.set_linewidth(0.9)
        ax.legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0, columnspacing=1.2
        )
    figure.align_ylabels()
    return figure


def _draw_waits(axes: np.ndarray, plan: Plan, steps: pd.DataFrame, unit: float) -> str:
    """Demand against capacity, and the waits beside the steady state's. Returns the title."""
    (top, middle, bottom), daily = axes, "start" not in steps
    (x, rate), (_, capacity) = _outline(steps, "rate", unit), _outline(steps, "capacity", unit)
    label = "arrivals in the day's busiest interval" if daily else "arrivals"
    top.plot(x, rate, **EXACT, color=COLOURS[6], label=label)
    top.plot(x, capacity, **GUIDE, label="what the servers can clear")
    if (rate > capacity).any():
        excess = np.maximum(rate, capacity)
        top.fill_between(x, capacity, excess, **BAND, color=COLOURS[1], label="overload")
    top.set(ylabel="customers an hour", ylim=(0, 1.08 * np.nanmax([rate, capacity])))

    label = "steady state" + ", where there is one" * (not plan.scenario.patience)
    for ax, column in ((middle, "mean_wait"), (bottom, "within_limit")):
        ax.plot(*_outline(steps, column, unit), **EXACT, color=COLOURS[0], label="transient")
        steady = _outline(steps, f"steady_{column}", unit)
        ax.plot(*steady, **APPROXIMATE, color=COLOURS[1], label=label)
    # Near a load of 1 the steady-state wait has no bound, and would flatten the true one.
    longest, steady_longest = steps.mean_wait.max(), steps.steady_mean_wait.fillna(0).max()
    ceiling = 1.08 * max(longest, min(steady_longest, 3 * longest), 1e-3)
    middle.set(ylabel="mean wait (min)", ylim=(-0.03 * ceiling, ceiling))
    if steady_longest > ceiling:
        middle.lines[1].set_label(f"steady state (off the scale, up to {steady_longest:,.4g} min)")
    if "abandoned" in steps:
        bottom.plot(*_outline(steps, "abandoned", unit), **EXACT, color=COLOURS[2], label="give up")
    bottom.set_ylim(-0.04, 1.04)
    return plan.describe() + "; waits averaged over each day" * daily


def _draw_staffing(axes: np.ndarray, plan: Plan, steps: pd.DataFrame, unit: float) -> str:
    """The plan beside its rivals, and what each really delivers. Returns the title."""
    (top, middle, bottom), daily = axes, "start" not in steps
    what = "server-hours a day" if daily else "servers"
    top.fill_between(*_outline(steps, "offered", unit), **BAND, color=GUIDE["color"], label="work")
    for i, (name, found) in enumerate(({"ours": plan.outcome} | plan.rivals).items()):
        label = {"ours": "this plan", "yours": "yours"}.get(name, f"{name}'s plan")
        look = (APPROXIMATE if i == 1 else EXACT) | {"color": COLOURS[i], "zorder": 3 - (i == 2)}
        top.plot(*_outline(steps, name, unit), **look, label=f"{label}: {found.hours:,.1f} h")
        more = steps.assign(more=steps[name] - steps.ours)
        middle.plot(*_outline(more, "more", unit), **look, label=label)
        shares = _outline(steps, f"{name} share", unit)
        bottom.plot(*shares, **look, label=label + ", really" * (i == 1))
    top.set(ylabel=what, ylim=(0, None))
    middle.set_ylabel(f"{what}\nmore than this plan")
    for ax in top, middle:
        ax.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    # The target lies well inside the panel, and small differences do not look large.
    low, high = bottom.get_ylim()
    bottom.set_ylim(min(low, (plan.target or 1) - 0.1), max(high, 1.01))
    rule = "finish" if plan.scenario.shift_end == "finish" else "hand customers back"
    return (
        f"{plan.describe()}; leavers {rule}" + "; shares are of each day's worst interval" * daily
    )


def plot_bytes(plan: Plan, kind: str) -> bytes:
    """The plot as a png, pdf or svg file, in the book's style."""
    buffer = io.BytesIO()
    with mpl.rc_context():
        use_style()
        plot_plan(plan).savefig(buffer, format=kind)
    return buffer.getvalue()


def show_plan(plan: Plan, name: str) -> None:
    """Show the plot. Only `transient reproduce` also files it in the book, under `name`."""
    from IPython.display import Image, display

    if OUT_VARIABLE in os.environ:
        show_figure(plot_plan(plan), name)
    else:
        display(Image(plot_bytes(plan, "png"), width=760))

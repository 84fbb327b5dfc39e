"""The picture of a plan: demand against capacity, the mean wait, and the share served in time."""

import io
import os
from datetime import date, timedelta

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MultipleLocator, PercentFormatter

from ..profiles import spell
from ..report.figures import APPROXIMATE, BAND, COLOURS, EXACT, GUIDE, show_figure, use_style
from ..report.paths import OUT_VARIABLE
from .plan import Plan

_MOST_STEPS = 1000  # beyond this, intervals are narrower than the lines that draw them
_WAITS = ["mean_wait", "within_limit", "steady_mean_wait", "steady_within_limit"]


def _steps(plan: Plan) -> pd.DataFrame:
    """The steps to draw, in hours from the first midnight: the intervals, or else whole days."""
    demand = plan.demand
    steps = plan.table.assign(
        left=(demand.origin + demand.starts) / 60,
        right=(demand.origin + demand.ends) / 60,
        rate=60 * demand.rates,
    )
    if len(steps) <= _MOST_STEPS or steps.right.iloc[-1] <= 14 * 24:
        return steps
    day = steps.left // 24
    sums = steps[_WAITS].mul(steps.arrivals, axis=0).groupby(day).sum(skipna=False)
    days = sums.div(steps.arrivals.groupby(day).sum(), axis=0)
    peaks = steps[["rate", "load"]].groupby(day).max()
    return days.join(peaks).assign(left=24 * days.index, right=24 * (days.index + 1))


def _outline(steps: pd.DataFrame, column: str, unit: float) -> tuple[np.ndarray, np.ndarray]:
    """The corners of a step curve that breaks off in the gaps."""
    x, y = steps[["left", "right"]].to_numpy().ravel(), np.repeat(steps[column].to_numpy(), 2)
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
        first = plan.demand.labels[0].rsplit(" ", 1)[0]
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
    daily = "start" not in steps
    figure = Figure(figsize=(7.6, 7.4), layout="constrained")
    top, middle, bottom = figure.subplots(3, sharex=True)
    figure.suptitle(plan.describe() + "; waits averaged over each day" * daily)
    unit = _time_axis(bottom, plan, steps.right.iloc[-1] - steps.left.iloc[0])

    x, rate = _outline(steps, "rate", unit)
    capacity = 60 * plan.servers / plan.service_time
    label = "arrivals in the day's busiest interval" if daily else "arrivals"
    top.plot(x, rate, **EXACT, color=COLOURS[6], label=label)
    top.axhline(capacity, **GUIDE, label="what the servers can clear")
    if steps.load.max() >= 1:
        excess = np.maximum(rate, capacity)
        top.fill_between(x, capacity, excess, **BAND, color=COLOURS[1], label="overload")
    top.set(ylabel="customers an hour", ylim=(0, 1.08 * max(capacity, steps.rate.max())))

    for ax, column in ((middle, "mean_wait"), (bottom, "within_limit")):
        ax.plot(*_outline(steps, column, unit), **EXACT, color=COLOURS[0], label="transient")
        steady = _outline(steps, f"steady_{column}", unit)
        ax.plot(*steady, **APPROXIMATE, color=COLOURS[1], label="steady state, where there is one")
    # Near a load of 1 the steady-state wait has no bound, and would flatten the true one.
    longest, steady_longest = steps.mean_wait.max(), steps.steady_mean_wait.fillna(0).max()
    ceiling = 1.08 * max(longest, min(steady_longest, 3 * longest), 1e-3)
    middle.set(ylabel="mean wait (min)", ylim=(-0.03 * ceiling, ceiling))
    if steady_longest > ceiling:
        middle.lines[1].set_label(f"steady state (off the scale, up to {steady_longest:,.4g} min)")

    if plan.target:
        bottom.axhline(plan.target, **GUIDE, label="target")
    bottom.set(ylabel=f"start service within {spell(60 * plan.wait_limit)}", ylim=(-0.04, 1.04))
    bottom.yaxis.set_major_formatter(PercentFormatter(1))
    for ax in figure.axes:
        if len(steps) > 150:
            for line in ax.lines:
                line.set_linewidth(0.9)
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)
    figure.align_ylabels()
    return figure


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

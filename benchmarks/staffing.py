"""W9: `queue.staffing` on a day that peaks at 300 agents, and its time as the intervals grow."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from transient_lib import Queue, Schedule
from transient_lib.engine.intervals import interval_means

TARGET: dict[str, Any] = {"wait_limit": 1 / 3, "target": 0.8, "progress": False}
HEAD = ["`queue.staffing`", "intervals", "peak agents", "CPU time", "for each interval"]


def _centre(days: int, minutes: int, peak: float, **options: Any) -> tuple[Queue, np.ndarray]:
    """Calls of four minutes, as Poisson counts around a wave from a tenth of `peak` up to it."""
    edges = np.arange(0.0, 1440 * days + 1, minutes)
    wave = 0.55 - 0.45 * np.cos(2 * np.pi * (edges[:-1] + minutes / 2) / 1440)
    calls = np.random.default_rng(0).poisson(peak * minutes * wave)
    return Queue(Schedule(edges[:-1], calls / minutes), 1 / 4, **options), edges


CASES = {
    "W9: a day of half-hours": _centre(1, 30, 72),
    'W9 with `shift_end="requeue"`': _centre(1, 30, 72, shift_end="requeue"),
    "W9 with a patience of two minutes": _centre(1, 30, 80, abandonment=0.5),
    "a day of quarter-hours": _centre(1, 15, 12),
    "a week of them": _centre(7, 15, 12),
    "a month of them": _centre(30, 15, 12),
}


def rows() -> list[tuple[str, ...]]:
    """A row under `HEAD` for each case, once its plan is seen to meet the target."""
    found = []
    for name, (queue, edges) in CASES.items():
        queue.staffing(edges[:4], **TARGET)  # loads the compiled code
        best, spent = np.inf, 0.0
        while spent < 2:
            begin = time.process_time()
            plan = queue.staffing(edges, **TARGET)
            took = time.process_time() - begin
            best, spent = min(best, took), spent + took
        model = replace(queue, servers=plan)._model
        means = interval_means(model, edges, wait_limit=TARGET["wait_limit"], progress=False)
        if means.served_within.min() < TARGET["target"]:
            raise RuntimeError(f"the plan for {name} misses its target")
        count, peak = len(plan.rates), max(plan.rates)
        each = f"{1000 * best / count:.1f} ms"
        found.append((name, f"{count:,}", f"{peak:.0f}", f"{best:.2f} s", each))
    return found


if __name__ == "__main__":
    for row in HEAD, *rows():
        print(*row, sep=" | ")

"""Time the workloads beside their peers, and rewrite the figures in docs/performance.md."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # one core each; the small products gain nothing from two

import platform
import re
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import files
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import staffing
from workloads import SCALING, WORKLOADS, Call, Workload

from transient_lib.report import COLOURS, GUIDE, use_style

ROOT = Path(__file__).parents[1]
ROUNDS = 5
_HEADLINE = (
    "Speed over the fastest peer that we found, on [these workloads](docs/performance.md): {}."
)


def best_times(calls: dict[str, Call], found: dict[str, Any] | None = None) -> dict[str, float]:
    """The best CPU time of each call; what it returns goes into `found`.

    They take turns, so that a busy spell slows them all. One that takes seconds gets two rounds.
    """
    best = dict.fromkeys(calls, np.inf)
    for turn in range(ROUNDS):
        for name, call in calls.items():
            stop = time.process_time() + (0.2 if turn < 2 or best[name] < 1.5 else 0)
            while (begin := time.process_time()) < stop:
                answer = call()
                best[name] = min(best[name], time.process_time() - begin)
                if found is not None:
                    found[name] = answer
    return best


def seconds(value: float) -> str:
    return f"{float(f'{1000 * value:.2g}'):g} ms" if value < 1 else f"{value:.1f} s"


def markdown(head: list[str], rows: Iterable[Iterable[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def race(workload: Workload) -> pd.DataFrame:
    found: dict[str, Any] = {}
    times = best_times(workload.calls, found)
    table = pd.DataFrame({"time": times, "error": {n: workload.error(found[n]) for n in times}})
    return table.assign(workload=workload.name, ratio=table.time / table.time.iloc[0])


def start_up() -> str:
    code = (
        "import time; a = time.process_time(); import transient_lib; b = time.process_time()\n"
        "transient_lib.Queue(0.9, 1).transient([100]).measures\n"
        "print(b - a, time.process_time() - b)"
    )
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        runs = [
            subprocess.check_output([sys.executable, "-c", code], env=environment) for _ in range(3)
        ]
    times = np.array([run.split() for run in runs], dtype=float)
    rows = [
        ("`import transient_lib`", times[:, 0].min()),
        ("the first solve ever, which compiles the kernel", times[0, 1]),
        ("the first solve of a later process, which loads it", times[1:, 1].min()),
    ]
    return markdown(["", "time"], [(name, seconds(value)) for name, value in rows])


def scaling() -> str:
    rows = []
    for name, best in best_times(SCALING).items():
        tracemalloc.start()
        SCALING[name]()
        rows.append((name, seconds(best), f"{tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB"))
        tracemalloc.stop()
    return markdown(["", "time", "peak memory"], rows)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(f"{n} {version(n)}" for n in ("numpy", "scipy", "numba", "nilt-python"))
    processor = named[1] if named else platform.processor()
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {libraries}."


def draw(table: pd.DataFrame) -> None:
    use_style()
    fig, ax = plt.subplots(figsize=(7.6, 6.4))
    ours = table.index.str.startswith("transient_lib")
    places = np.arange(len(table)) + 0.7 * pd.factorize(table.workload)[0]
    ax.hlines(places, 0.01, 1000 * table.time, **GUIDE)
    ax.scatter(1000 * table.time, places, color=np.where(ours, COLOURS[0], COLOURS[1]), zorder=3)
    for place, value in zip(places, table.time, strict=True):
        ax.annotate(seconds(value), (1000 * value, place), (7, -3), textcoords="offset points")
    ax.set_yticks(places, [f"{w}: {name}" for name, w in table.workload.items()])
    ax.set(
        xscale="log",
        xlim=(0.01, 4e4),
        xlabel="best CPU time (ms)",
        title="Each workload, on one core",
    )
    ax.invert_yaxis()
    ax.grid(axis="y", visible=False)
    fig.savefig(ROOT / "docs/performance.png")


def fill(path: Path, **blocks: str) -> None:
    """Replace what stands between <!-- name --> and <!-- end --> in a page."""
    text = path.read_text(encoding="utf-8")
    for name, block in blocks.items():
        before, marker, rest = text.partition(f"<!-- {name} -->\n")
        text = f"{before}{marker}{block}\n{rest[rest.index('<!-- end -->') :]}"
        print(block, end="\n\n")
    path.write_text(text, encoding="utf-8")


def main() -> None:
    page = ROOT / "docs/performance.md"
    # First, since a child's peak memory starts from its parent's.
    fill(page, files=markdown(files.HEAD, files.long_files()))
    table = pd.concat([race(make()) for make in WORKLOADS])
    rows = [
        (r.workload, r.Index, seconds(r.time), f"{r.error:.0e}", f"{float(f'{r.ratio:.2g}'):g}")
        for r in table.itertuples()
    ]
    draw(table)
    race_table = markdown(["", "solver", "time", "error", "time over ours"], rows)
    fill(page, race=race_table, start=start_up(), scaling=scaling(), machine=machine())
    fill(page, staffing=markdown(staffing.HEAD, staffing.rows()))
    peers = table[~table.index.str.startswith("transient_lib")].groupby("workload").ratio.min()
    ratios = ", ".join(f"{name} {float(f'{ratio:.2g}'):g}×" for name, ratio in peers.items())
    fill(ROOT / "README.md", ratios=_HEADLINE.format(ratios))


if __name__ == "__main__":
    main()

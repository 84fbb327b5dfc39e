"""The commands on long files, each in a process of its own. Run alone, it prints the rows."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

SEVERN = pd.read_csv(Path(__file__).parents[1] / "data/severn.csv").vehicles.to_numpy()
HEAD = ["", "rows", "CPU time", "peak memory"]
_COMMAND = "import sys; from transient_lib.cli import main; sys.exit(main())"
_READ = "import sys; from transient_lib.profiles import *; read_demand(sys.argv[1], log=True)"


def write_quarter_hours(path: Path, count: int) -> None:
    """Counts that follow the Severn day, with quieter weekends, and work for 23 at the peak."""
    starts = pd.date_range("2025-01-01", periods=count, freq="15min")
    expected = 75 * SEVERN[starts.hour] / 2160 * np.where(starts.day_of_week < 5, 1, 0.6)
    calls = np.random.default_rng(0).poisson(expected)
    pd.DataFrame({"time": starts, "calls": calls}).to_csv(path, index=False)


def write_log(path: Path, count: int) -> None:
    """A year's calls, in six columns and no order."""
    rng, size = np.random.default_rng(0), 20_000
    for first in range(0, count, size):  # in parts: a child's peak memory starts from its parent's
        seconds = pd.to_timedelta(rng.integers(0, 365 * 86_400, size), "s")
        part = {
            "id": first + np.arange(size),
            "arrived": pd.Timestamp("2025-01-01") + seconds,
            "queue": rng.choice(["Sales", "Repairs"], size),
            "wait_s": rng.integers(0, 99, size),
            "talk_s": rng.integers(0, 900, size),
            "outcome": "answered",
        }
        pd.DataFrame(part).to_csv(path, mode="a" if first else "w", header=not first, index=False)


def cost(code: str, *arguments: object) -> tuple[str, str]:
    """The CPU time and the peak memory of a new Python process, start-up included."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"failed: {command}")
    peak = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return f"{used.ru_utime + used.ru_stime:.1f} s", f"{peak:.0f} MB"


def long_files() -> Iterator[tuple[str, ...]]:
    """A row under `HEAD` for each run."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "demand.csv")
        for command, flags, days in (
            ("staff", ["--target", "80%"], [1, 7, 15, 31]),
            ("solve", ["--servers", "20"], [91, 182, 365]),
        ):
            arguments = [command, path, "--service-time", "4min", *flags]
            write_quarter_hours(path, 96)
            cost(_COMMAND, *arguments)  # compiles the kernels, if no run has yet
            for count in days:
                write_quarter_hours(path, 96 * count)
                name = f"`{command} {' '.join(flags)}`, {count} day{'s' * (count > 1)}"
                yield name, f"{96 * count:,}", *cost(_COMMAND, *arguments)
        write_log(path, 1_000_000)
        yield "reading a `--log`", "1,000,000", *cost(_READ, path)


if __name__ == "__main__":
    for row in long_files():
        print(*row, sep=" | ", flush=True)

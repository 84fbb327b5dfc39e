"""Compare a fresh run with the committed book: `python tests/agreement.py COMMITTED FRESH`.

nbval sees only what a cell displays. This sees the saved results and the data behind each figure.
"""

import base64
import json
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd

# Results are stored to ten digits and plotted data to seven; the last may differ by processor.
RESULTS = {"rtol": 1e-8, "atol": 1e-10}
PLOTTED = {"rtol": 2e-6, "atol": 1e-9}
DEVIATIONS = {"rtol": 1e-3, "atol": 2e-9}  # stored to four digits, and nine decimals


def outputs(book):
    patterns = ["data/results/**/*.*", "data/errata.csv", "figures/**/*.png", "notebooks/*.ipynb"]
    return {path.relative_to(book) for pattern in patterns for path in book.glob(pattern)}


def series(path):
    if path.suffix == ".json":
        return json.loads(path.read_text(encoding="utf-8"))
    words = dict.fromkeys(["table", "printed", "place", "notebook"], str)
    frame = pd.read_csv(path, dtype=words)
    return {name: [None if pd.isna(x) else x for x in frame[name]] for name in frame}


def first_difference(old, new, tolerance):
    if len(old) != len(new):
        return f"{len(old)} values became {len(new)}"
    if any(isinstance(x, str) for x in old + new):
        same = np.array([a == b for a, b in zip(old, new, strict=True)])
    else:
        same = np.isclose(np.array(new, float), np.array(old, float), equal_nan=True, **tolerance)
    return next((f"value {i} was {old[i]!r}, is {new[i]!r}" for i in np.flatnonzero(~same)), None)


def differences(committed, fresh):
    old_names, new_names = outputs(committed), outputs(fresh)
    yield from (f"{name}: committed, but no longer made" for name in sorted(old_names - new_names))
    yield from (f"{name}: made, but not committed" for name in sorted(new_names - old_names))
    for name in sorted(old_names & new_names):
        if name.suffix not in (".csv", ".json"):
            continue
        old, new = series(committed / name), series(fresh / name)
        for key in dict.fromkeys([*old, *new]):
            tolerance = DEVIATIONS if key == "deviation" else RESULTS
            tolerance = PLOTTED if name.suffix == ".json" else tolerance
            if found := first_difference(old.get(key, []), new.get(key, []), tolerance):
                yield f"{name}, {key}: {found}"


def flaws(book):
    """What nbval passes in silence: cells that never ran, and stale pictures."""
    shown = set()
    for path in sorted(book.glob("notebooks/*.ipynb")):
        cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        if [cell.execution_count for cell in cells] != list(range(1, len(cells) + 1)):
            yield f"{path.name}: its cells were not each run once, in order"
        for cell in cells:
            tags = " ".join(cell.metadata.get("tags", []))
            if "nbval" in tags or "raises" in tags or "NBVAL_" in cell.source:
                yield f"{path.name}: cell [{cell.execution_count}] hides from nbval"
            for output in cell.outputs:
                if output.output_type == "error" or output.get("name") == "stderr":
                    yield f"{path.name}: cell [{cell.execution_count}] stores an error or a warning"
                shown.add(base64.b64decode(output.get("data", {}).get("image/png", "")))
    for path in sorted(book.glob("figures/**/*.png")):
        if path.read_bytes() not in shown:
            yield f"{path.relative_to(book)}: no notebook shows this picture"


if __name__ == "__main__":
    committed, fresh = map(Path, sys.argv[1:])
    problems = [*flaws(committed), *differences(committed, fresh)]
    print("\n".join(problems) or f"{len(outputs(fresh))} files agree with the committed ones")
    sys.exit(bool(problems))

"""Compare a fresh run with the committed book: `python tests/agreement.py COMMITTED FRESH`.

nbval sees only what a cell displays. This sees the saved results, and each figure's data, text and
picture.
"""

import base64
import sys
from pathlib import Path

import nbformat

from transient_lib.report.agreement import disagreements
from transient_lib.report.figures import stamp


def outputs(book):
    patterns = ["data/results/**/*.*", "data/errata.csv", "figures/**/*.png"]
    paths = [path for pattern in patterns for path in book.glob(pattern)]
    return {path.relative_to(book) for path in paths + notebooks(book)}


def notebooks(book):
    return sorted([*book.glob("notebooks/*.ipynb"), *book.glob("notebooks/appendix/*.ipynb")])


def differences(committed, fresh):
    old_names, new_names = outputs(committed), outputs(fresh)
    yield from (f"{name}: committed, but no longer made" for name in sorted(old_names - new_names))
    yield from (f"{name}: made, but not committed" for name in sorted(new_names - old_names))
    for name in sorted(old_names & new_names):
        if name.suffix != ".ipynb":
            old, new = (committed / name).read_bytes(), (fresh / name).read_bytes()
            yield from (f"{name}, {found}" for found in disagreements(name.name, old, new))


def flaws(book):
    """What nbval passes in silence: cells that never ran, and stale pictures."""
    shown = set()
    for path in notebooks(book):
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
        name = path.relative_to(book / "figures").as_posix().removesuffix(".png")
        record = book / f"data/results/figures/{name}.json"
        if not record.exists() or stamp(name, record.read_bytes()) not in path.read_bytes():
            yield f"{path.relative_to(book)}: not the picture that was drawn with its record"


if __name__ == "__main__":
    committed, fresh = map(Path, sys.argv[1:])
    problems = [*flaws(committed), *differences(committed, fresh)]
    print("\n".join(problems) or f"{len(outputs(fresh))} files agree with the committed ones")
    sys.exit(bool(problems))

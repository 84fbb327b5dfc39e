"""Running the notebooks through papermill, and publishing only what a whole run made."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor, as_completed
from importlib.util import find_spec
from pathlib import Path

from tqdm import tqdm

from ..files import write_whole
from .paths import FORMAT_VARIABLE, OUT_VARIABLE, enclosing_book, shipped_book

SCOREBOARD = "13"  # reads the others' results, so it runs after them


class ReproductionError(Exception):
    """A run that cannot start, or notebooks that failed."""


def reproduce(numbers: list[str], *, out: Path | None = None, figure_format: str = "png") -> Path:
    """Run the numbered notebooks (all, if none) in this checkout or in `out`; return the folder."""
    if not all(find_spec(name) for name in ("papermill", "ipykernel", "ciw", "flint")):
        raise ReproductionError(
            "the notebooks need the 'notebooks' extra: pip install 'transient-lib[notebooks]', "
            "or in a checkout pip install -e '.[notebooks]'"
        )
    source = enclosing_book() or shipped_book()
    if out is None and enclosing_book() is None:
        raise ReproductionError("this is not a checkout: name a folder to fill with --out DIR")
    book = (out or source).resolve()
    notebooks = _select(source, numbers)
    if book != source.resolve():
        _lay_out(source, book, with_results=bool(numbers) and SCOREBOARD in map(_number, notebooks))

    with tqdm(total=len(notebooks), unit="notebook", disable=None) as bar:
        for last in (False, True):
            batch = [path for path in notebooks if (_number(path) == SCOREBOARD) == last]
            failures = _run_batch(batch, book, figure_format, bar)
            if failures:
                raise ReproductionError("\n".join(sorted(failures)))
    return book


def _number(notebook: Path) -> str:
    return notebook.name[:2]


def _select(source: Path, numbers: list[str]) -> list[Path]:
    known = {_number(path): path for path in sorted(source.glob("notebooks/[0-9][0-9]_*.ipynb"))}
    wanted = [number.zfill(2) for number in numbers] or list(known)
    for number in wanted:
        if number not in known:
            raise ReproductionError(f"there is no notebook {number}; there are {', '.join(known)}")
    return [known[number] for number in dict.fromkeys(wanted)]


def _lay_out(source: Path, book: Path, *, with_results: bool) -> None:
    """Copy what the notebooks read or link to. Results come along only where a run lacks them."""
    (book / "notebooks").mkdir(parents=True, exist_ok=True)
    for path in [*source.glob("data/**/*"), *source.glob("docs/**/*")]:
        name = path.relative_to(source)
        computed = name.parts[1] in ("results", "errata.csv")
        if path.is_file() and (not computed or (with_results and not (book / name).exists())):
            write_whole(book / name, path.read_bytes())


def _run_batch(batch: list[Path], book: Path, figure_format: str, bar: tqdm) -> list[str]:
    failures = []
    pool = ThreadPoolExecutor(max_workers=2)
    try:
        runs = {pool.submit(_run, path, book, figure_format): path for path in batch}
        for run in as_completed(runs):
            failure = run.result()
            bar.write(f"{'FAILED' if failure else 'done'}  {runs[run].name}")
            bar.update()
            if failure:
                failures.append(failure)
    finally:
        pool.shutdown(cancel_futures=True)
    return failures


def _run(notebook: Path, book: Path, figure_format: str) -> str | None:
    """Run one notebook in a process and a scratch folder of its own. Return what went wrong."""
    with tempfile.TemporaryDirectory(prefix="transient-") as folder:
        scratch = Path(folder)
        environment = os.environ | {
            OUT_VARIABLE: folder,
            FORMAT_VARIABLE: figure_format,
            # This environment's kernel must win over one that the user registered as python3.
            "JUPYTER_PATH": str(Path(sys.prefix, "share", "jupyter")),
            "OPENBLAS_NUM_THREADS": "1",
            "TQDM_DISABLE": "1",  # on a slow machine a bar would end up among the outputs
        }
        run = subprocess.run(
            [sys.executable, "-P", Path(__file__).with_name("execute.py"), notebook, folder],
            cwd=book / "notebooks",
            env=environment,
            capture_output=True,
            text=True,
        )
        if run.returncode:
            lines = run.stdout.strip().splitlines()
            return f"{notebook.name}, {lines[-1] if lines else run.stderr.strip()}"
        for path in sorted(scratch.rglob("*")):
            if path.is_file():
                write_whole(book / path.relative_to(scratch), path.read_bytes())
    return None

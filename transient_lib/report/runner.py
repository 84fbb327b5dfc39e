"""Running the notebooks through papermill, and publishing only what a whole run made."""

import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor, as_completed
from importlib.util import find_spec
from pathlib import Path
from subprocess import PIPE, Popen
from threading import Event

from tqdm import tqdm

from ..support.files import write_whole
from .paths import FORMAT_VARIABLE, OUT_VARIABLE, enclosing_book, shipped_book

_EXECUTE = Path(__file__).with_name("execute.py")
SCOREBOARD = "13"  # reads the others' results, so it runs after them


class ReproductionError(Exception):
    """A run that cannot start, or notebooks that failed."""


def reproduce(numbers: list[str], *, out: Path | None = None, figure_format: str = "png") -> Path:
    """Run notebooks such as 01 and A1 (all, if none) here or in `out`, and return the folder."""
    if not all(find_spec(name) for name in ("papermill", "ipykernel", "ciw", "flint")):
        raise ReproductionError(
            "the notebooks need the 'notebooks' extra: in a clone of the repository, "
            'run pip install ".[notebooks]"'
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
    return notebook.name.partition("_")[0]


def _select(source: Path, numbers: list[str]) -> list[Path]:
    paths = sorted(source.glob("notebooks/[0-9][0-9]_*.ipynb"))
    paths += sorted(source.glob("notebooks/appendix/A*.ipynb"), key=lambda p: _number(p).zfill(3))
    known = {_number(path): path for path in paths}
    wanted = [number.upper().zfill(2) for number in numbers] or list(known)
    for number in wanted:
        if number not in known:
            raise ReproductionError(f"there is no notebook {number}; there are {', '.join(known)}")
    return [known[number] for number in dict.fromkeys(wanted)]


def _lay_out(source: Path, book: Path, *, with_results: bool) -> None:
    """Copy what the notebooks read or link to. Results come along only where a run lacks them."""
    (book / "notebooks/appendix").mkdir(parents=True, exist_ok=True)
    for path in [*source.glob("data/**/*"), *source.glob("docs/**/*")]:
        name = path.relative_to(source)
        computed = name.parts[1] in ("results", "errata.csv")
        if path.is_file() and (not computed or (with_results and not (book / name).exists())):
            write_whole(book / name, path.read_bytes())


def _run_batch(batch: list[Path], book: Path, figure_format: str, bar: tqdm) -> list[str]:
    """Run notebooks two at a time, and return what went wrong."""
    pool, stop = ThreadPoolExecutor(max_workers=2), Event()
    runs = {pool.submit(_run, path, book, figure_format, stop): path for path in batch}
    try:
        for run in as_completed(runs):
            bar.write(f"{'FAILED' if run.result() else 'done'}  {runs[run].name}")
            bar.update()
    except KeyboardInterrupt:
        stop.set()
    finally:
        pool.shutdown(cancel_futures=True)
    failures = [failure for run in runs if not run.cancelled() and (failure := run.result())]
    return failures or ["interrupted between two notebooks"] * stop.is_set()


def _run(notebook: Path, book: Path, figure_format: str, stop: Event) -> str | None:
    """Run one notebook in a process and a scratch folder of its own. Return what went wrong."""
    with tempfile.TemporaryDirectory(prefix="transient-", ignore_cleanup_errors=True) as folder:
        environment = os.environ | {
            OUT_VARIABLE: folder,
            FORMAT_VARIABLE: figure_format,
            # This environment's kernel must win over one that the user registered as python3.
            "JUPYTER_PATH": str(Path(sys.prefix, "share", "jupyter")),
            "OPENBLAS_NUM_THREADS": "1",
            "PYTHONIOENCODING": "utf-8",  # a message may hold letters that the code page lacks
            "TQDM_DISABLE": "1",  # on a slow machine a bar would end up among the outputs
        }
        place = Path("notebooks", "appendix" if notebook.parent.name == "appendix" else "")
        copy = Path(folder, place, notebook.name)
        command = [sys.executable, "-P", str(_EXECUTE), str(notebook), str(copy)]
        status, said = _watch(command, book / place, environment, stop)
        if status:
            return f"{notebook.name}, {said}"
        for path in sorted(Path(folder).rglob("*")):
            if path.is_file():
                write_whole(book / path.relative_to(folder), path.read_bytes())
    return None


def _watch(command: list[str], cwd: Path, env: dict[str, str], stop: Event) -> tuple[int, str]:
    """Run a command until it ends or `stop` is set. Return its status and its last words."""
    # Files and not pipes, which a kernel that outlives its runner would hold open.
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        with Popen(command, cwd=cwd, env=env, stdin=PIPE, stdout=out, stderr=err) as process:
            while process.poll() is None:
                if stop.wait(0.05):
                    process.kill()  # its kernel notices, and leaves
                    process.wait()
        err.seek(0)
        out.seek(0)
        lines = (out.read() or err.read()).decode(errors="replace").strip().splitlines()
    return process.returncode, lines[-1] if lines else "stopped before its first cell"

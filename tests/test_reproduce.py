"""The runner and the checks, on a book of one small notebook. Each check is shown to fail."""

import contextlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import agreement
import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from transient_lib.cli import main
from transient_lib.report import runner, save_results, show_figure
from transient_lib.report.paths import OUT_VARIABLE
from transient_lib.support.files import write_whole

pytestmark = pytest.mark.book

NOTEBOOK = "notebooks/01_small.ipynb"
CELLS = [
    "import matplotlib.pyplot as plt, pandas as pd\n"
    "from transient_lib.report import save_results, show_figure, show_table",
    "table = pd.DataFrame({'p': [0.1234567, 0.5]})\nsave_results(table, 'small')\n"
    "show_table(table, '.3f')",
    "fig, ax = plt.subplots()\nax.plot([0, 1], [0.25, 0.75])\nshow_figure(fig, 'small')",
]


def reproduce(book, *arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(book)
        return main(["reproduce", *map(str, arguments)])


def contents(book):
    return {path.relative_to(book): path.read_bytes() for path in book.rglob("*") if path.is_file()}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture(scope="module")
def committed(tmp_path_factory):
    book = tmp_path_factory.mktemp("committed")
    (book / "notebooks").mkdir()
    (book / "data/printed/leonenko2005").mkdir(parents=True)
    notebook = new_notebook(cells=[new_code_cell(source) for source in CELLS])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Any", "language": "python"}
    nbformat.write(notebook, book / NOTEBOOK)
    assert reproduce(book) == 0
    return book


@pytest.fixture
def book(committed, tmp_path):
    return Path(shutil.copytree(committed, tmp_path / "my {book}"))


def test_a_second_run_changes_no_byte_and_ignores_the_users_kernel(book, tmp_path, monkeypatch):
    kernel = tmp_path / "jupyter/kernels/python3"
    kernel.mkdir(parents=True)
    (kernel / "kernel.json").write_text(
        '{"argv": ["false"], "display_name": "", "language": "python"}'
    )
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    before = contents(book)
    assert reproduce(book) == 0
    assert contents(book) == before
    assert not list(agreement.flaws(book))


def test_out_leaves_the_checkout_alone_and_agrees_with_it(book, tmp_path):
    before = contents(book)
    assert reproduce(book, "1", "--out", tmp_path / "out", "--format", "pdf") == 0
    assert contents(book) == before
    assert (tmp_path / "out/figures/small.pdf").read_bytes().startswith(b"%PDF")
    assert not list(agreement.differences(book, tmp_path / "out"))


def test_a_changed_table_value_and_a_changed_curve_are_caught(book, committed):
    edit(book / NOTEBOOK, "0.1234567", "0.1234568")  # too small to be displayed
    edit(book / NOTEBOOK, "0.75]", "0.75001]")  # and to move a pixel
    assert reproduce(book) == 0
    check = [sys.executable, agreement.__file__, committed, book]
    run = subprocess.run(check, capture_output=True, text=True)
    assert run.returncode == 1
    assert "small.csv, p: value 0 was 0.1234567, is 0.1234568" in run.stdout
    assert "small.json, panel 0 line 0 y: value 1 was 0.75, is 0.75001" in run.stdout


def draw(book, name="small", top=0.75, **axis):
    """What a cell does, without a kernel."""
    with pytest.MonkeyPatch.context() as patch, plt.style.context("default"):
        patch.chdir(book)
        patch.delenv(OUT_VARIABLE, raising=False)
        figure, ax = plt.subplots()
        ax.plot([0, 1], [0.25, top])
        ax.set(**axis)
        show_figure(figure, name)
        save_results(pd.DataFrame({"p": [top]}), name)


@pytest.mark.parametrize(
    ("axis", "said"),
    [
        ({"xlabel": "x"}, "small.json, text: value"),
        ({"xlabel": "t", "yscale": "log"}, "small.json, panel 0 scales: value 1 was 'linear'"),
        ({"xlabel": "t", "ylim": (0, 1)}, "small.json, panel 0 limits"),
        ({"xlabel": "t", "facecolor": "pink"}, "pixels have changed"),
    ],
)
def test_a_picture_whose_axes_have_changed_is_caught(tmp_path, axis, said):
    old, new = tmp_path / "old", tmp_path / "new"
    for folder, options in (old, {"xlabel": "t"}), (new, axis):
        folder.mkdir()
        draw(folder, **options)
    assert said in "\n".join(agreement.differences(old, new))
    draw(old, **axis)
    assert not list(agreement.differences(old, new))


def test_a_picture_copied_over_another_or_left_stale_is_caught(tmp_path):
    def misplaced():
        return [flaw for flaw in agreement.flaws(tmp_path) if "not the picture" in flaw]

    draw(tmp_path, "one")
    draw(tmp_path, "two")
    assert not misplaced()
    stale = (tmp_path / "figures/one.png").read_bytes()
    shutil.copy(tmp_path / "figures/one.png", tmp_path / "figures/two.png")
    draw(tmp_path, "one", xlabel="t")
    (tmp_path / "figures/one.png").write_bytes(stale)
    assert len(misplaced()) == 2


def test_a_rerun_that_agrees_changes_no_byte(tmp_path):
    kept, fresh = tmp_path / "kept", tmp_path / "fresh"
    for folder, top in (kept, 0.75), (fresh, 0.750000004):
        folder.mkdir()
        draw(folder, top=top, ylim=(0, 1))
    before = contents(kept)
    assert contents(fresh) != before
    draw(kept, top=0.750000004, ylim=(0, 1))
    assert contents(kept) == before


def test_stray_pixels_change_no_byte(tmp_path, monkeypatch):
    draw(tmp_path)
    before, drawn = contents(tmp_path), []

    def as_on_another_processor(figure, buffer, **_):
        figure.canvas.draw()
        pixels = np.array(figure.canvas.buffer_rgba())
        pixels[100, 100:124, :3] = 0
        drawn.append(plt.imsave(buffer, pixels, format="png"))

    monkeypatch.setattr(plt.Figure, "savefig", as_on_another_processor)
    draw(tmp_path)
    assert drawn
    assert contents(tmp_path) == before


def test_an_appendix_is_run_and_folded_cells_stay_folded(book):
    notebook = nbformat.read(book / NOTEBOOK, 4)
    notebook.cells = [new_code_cell("1"), new_code_cell("2", metadata={"tags": ["hide-cell"]})]
    notebook.cells[0].metadata.jupyter = {"source_hidden": True}
    (book / "notebooks/appendix").mkdir(exist_ok=True)
    nbformat.write(notebook, path := book / "notebooks/appendix/A1_small.ipynb")
    assert reproduce(book, "a1") == 0
    drawing, solution = nbformat.read(path, 4).cells
    assert drawing.metadata == {"tags": ["hide-input"], "jupyter": {"source_hidden": True}}
    assert solution.metadata.jupyter.outputs_hidden
    assert solution.outputs[0].data["text/plain"] == "2"


def test_nbval_catches_a_changed_display(book, tmp_path):
    edit(book / NOTEBOOK, "<td>0.123</td>", "<td>0.124</td>")
    command = [sys.executable, "-m", "pytest", "-q", "--nbval", "--nbval-current-env", NOTEBOOK]
    environment = os.environ | {"TRANSIENT_OUT": str(tmp_path / "scratch")}
    run = subprocess.run(command, cwd=book, env=environment, capture_output=True, text=True)
    assert "1 failed, 2 passed" in run.stdout


def test_a_half_executed_notebook_is_caught(book):
    notebook = nbformat.read(book / NOTEBOOK, 4)
    notebook.cells[-1].update(execution_count=None, outputs=[])
    nbformat.write(notebook, book / NOTEBOOK)
    assert list(agreement.flaws(book)) == [
        "01_small.ipynb: its cells were not each run once, in order",
        f"{Path('figures/small.png')}: no notebook shows this picture",
    ]


def test_a_hidden_cell_and_a_lost_file_are_caught(book, committed):
    edit(book / NOTEBOOK, "show_figure(fig, 'small')", "# NBVAL_IGNORE_OUTPUT")
    (book / "data/results/small.csv").unlink()
    assert "hides from nbval" in next(agreement.flaws(book))
    assert "no longer made" in next(agreement.differences(committed, book))


@pytest.mark.parametrize(
    ("accident", "said"),
    [
        ("raise ValueError(chr(961))", "ValueError: ρ"),
        ("import os; os._exit(1)", "Kernel died"),
        ("import os; os.kill(os.getppid(), 9); os._exit(1)", "killed"),
    ],
)
def test_a_failed_run_changes_nothing_and_names_the_cell(book, capsys, monkeypatch, accident, said):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    edit(book / NOTEBOOK, "0.1234567", "0.9")  # saved before the accident, and never published
    edit(book / NOTEBOOK, "show_figure(fig, 'small')", accident)
    before = contents(book)
    assert reproduce(book) == 1
    assert contents(book) == before
    message = capsys.readouterr().err
    assert "01_small.ipynb, cell [3]" in message
    assert said in message


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_terminated_run_changes_nothing_and_names_the_cell(book):
    ask_to_stop = "import os, time; os.kill(int(os.environ['RUNNER']), 15); time.sleep(100)"
    edit(book / NOTEBOOK, "show_figure(fig, 'small')", ask_to_stop)
    code = (
        "import os, sys; from transient_lib.cli import main\n"
        "os.environ['RUNNER'] = str(os.getpid()); sys.exit(main(['reproduce']))"
    )
    before = contents(book)
    run = subprocess.run([sys.executable, "-c", code], cwd=book, capture_output=True, text=True)
    assert run.returncode == 1
    assert "01_small.ipynb, cell [3]: the run was killed" in run.stderr
    assert contents(book) == before


def test_a_killed_runner_takes_its_kernel_along(book, tmp_path):
    note = tmp_path / "kernel"
    linger = f"import os, time; print(os.getpid(), file=open('{note}', 'w'), flush=True)"
    edit(book / NOTEBOOK, "show_figure(fig, 'small')", f"{linger}; time.sleep(100)")
    code = "from transient_lib.cli import main; main(['reproduce'])"
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", code], cwd=book, env=environment) as run:
        while run.poll() is None and not (note.exists() and note.read_text()):
            time.sleep(0.1)
        kernel = psutil.Process(int(note.read_text()))
        run.kill()
    with contextlib.suppress(psutil.NoSuchProcess):
        for _ in range(300):
            if kernel.status() == psutil.STATUS_ZOMBIE:
                return
            time.sleep(0.1)
        pytest.fail("the kernel lives on")


def test_a_file_reaches_the_disk_before_it_takes_its_name(tmp_path, monkeypatch):
    path, synced = tmp_path / "file", []
    monkeypatch.setattr(
        os, "fsync", lambda fd: synced.append((os.fstat(fd).st_size, path.exists()))
    )
    write_whole(path, b"whole")
    assert synced == [(5, False)]


def test_what_is_missing_is_named(book, tmp_path, capsys, monkeypatch):
    assert reproduce(book, "42") == 1
    assert "no notebook 42; there are 01" in capsys.readouterr().err
    assert reproduce(tmp_path) == 1
    assert "--out DIR" in capsys.readouterr().err
    monkeypatch.setattr(runner, "find_spec", lambda name: None)
    assert reproduce(book) == 1
    assert "[notebooks]" in capsys.readouterr().err

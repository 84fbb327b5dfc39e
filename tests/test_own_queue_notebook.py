"""Notebook 12 under papermill, with a user's file."""

import sys
from pathlib import Path

import pytest

from transient_lib.cli import main
from transient_lib.report.paths import OUT_VARIABLE

NOTEBOOK = Path(__file__).parents[1] / "notebooks/12_your_own_queue.ipynb"


def test_a_users_run_gives_the_commands_table_and_leaves_the_book_alone(tmp_path, monkeypatch):
    papermill = pytest.importorskip("papermill")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(OUT_VARIABLE, raising=False)
    monkeypatch.setenv("JUPYTER_PATH", str(Path(sys.prefix, "share", "jupyter")))
    Path("calls.csv").write_text("Zeit;Anrufe;Mails\n7:00;20,5;1\n7:30;60;9\n")
    parameters = {"file": "calls.csv", "service_time": "2min", "count_column": 2, "csv": "ours.csv"}
    report = papermill.execute_notebook(NOTEBOOK, None, parameters, progress_bar=False)

    flags = "--service-time 2min --count-column 2 --target 80% --csv command.csv"
    assert main(["solve", "calls.csv", *flags.split()]) == 0
    assert Path("ours.csv").read_text() == Path("command.csv").read_text()
    outputs = [output for cell in report.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 1
    # Outside a checkout, the book's figures would have been written to this folder.
    assert {path.name for path in Path().iterdir()} == {"calls.csv", "command.csv", "ours.csv"}

"""Notebook 12 under papermill, with a user's file."""

import sys
from dataclasses import fields
from pathlib import Path

import pytest

from transient_lib.cli import main
from transient_lib.profiles import Options
from transient_lib.report.paths import OUT_VARIABLE

NOTEBOOK = Path(__file__).parents[1] / "notebooks/12_your_own_queue.ipynb"


@pytest.mark.book
@pytest.mark.parametrize(
    ("content", "parameters"),
    [
        (
            "Zeit;Anrufe;Mails\n7:00;20,5;1\n7:30;60;9\n",
            {"service_time": "2min", "count_column": 2},
        ),
        (
            "queue,time,offered,agents,aht\nA,7:00,20,3,2:10\nA,7:30,60,5,1:50\nB,7:00,4,1,3:00\n",
            {"where": "queue=A", "servers_column": 4, "service_time_column": 5, "patience": "3min"},
        ),
    ],
    ids=["released parameters", "columns"],
)
def test_a_users_run_gives_the_commands_tables_and_leaves_the_book_alone(
    tmp_path, monkeypatch, content, parameters
):
    papermill = pytest.importorskip("papermill")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(OUT_VARIABLE, raising=False)
    monkeypatch.setenv("JUPYTER_PATH", str(Path(sys.prefix, "share", "jupyter")))
    Path("calls.csv").write_text(content)
    files = {"file": "calls.csv", "csv": "solve.csv", "staffing_csv": "staff.csv"}
    report = papermill.execute_notebook(NOTEBOOK, None, parameters | files, progress_bar=False)

    flags = [f"--{name.replace('_', '-')}={value}" for name, value in parameters.items()]
    for command in "solve", "staff":
        assert main([command, "calls.csv", *flags, "--target", "80%", "--csv", "command.csv"]) == 0
        assert Path(f"{command}.csv").read_text() == Path("command.csv").read_text()
    outputs = [output for cell in report.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    # Outside a checkout, the book's figures would have been written to this folder.
    assert {path.name for path in Path().iterdir()} == {"command.csv", *files.values()}


@pytest.mark.book
def test_papermill_knows_every_option_of_the_reader():
    papermill = pytest.importorskip("papermill")
    assert {field.name for field in fields(Options)} <= set(papermill.inspect_notebook(NOTEBOOK))

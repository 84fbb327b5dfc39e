"""`transient solve` as a user meets it: what it prints, what it writes and what it refuses."""

import os
import re
from pathlib import Path

import pandas as pd
import pytest

from transient_lib import Queue, Schedule
from transient_lib.cli import main

CALLS = "time,=cmd($x$)<b>\n7:00,20\n7:30,60\n9:00,10\n"
SOLVE = ["solve", "calls.csv", "--service-time", "2min", "--servers", "3"]


@pytest.fixture(autouse=True)
def calls(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("calls.csv").write_text(CALLS)


def test_it_prints_the_table_and_writes_the_files(capsys):
    assert main([*SOLVE, "--target", "80%", "--csv", "new/out.csv", "--plot", "out.svg"]) == 0
    printed, table = capsys.readouterr().out, pd.read_csv("new/out.csv")
    assert " ".join(table.columns) == (
        "start arrivals load Lq_end mean_wait within_limit steady_mean_wait steady_within_limit"
    )
    assert table.start.tolist() == ["07:00", "07:30", "09:00"]
    assert table.steady_within_limit.isna().tolist() == [False, True, False]
    queue = Queue(Schedule([0, 30, 60, 120], [2 / 3, 2, 0, 1 / 3]), 0.5, servers=3)
    assert table.Lq_end.tolist() == pytest.approx(
        queue.transient([30, 60, 150]).measures.Lq.tolist()
    )
    assert re.search(rf"07:30 +60 +1\.333 +{table.Lq_end[1]:.2f} .* - +-\n", printed)
    assert "1 gap (1 h in all) taken to have no arrivals" in printed
    assert "Fewest servers for 80% within 20 s" in printed
    assert "<svg" in Path("out.svg").read_text()
    assert "cmd(" not in Path("out.svg").read_text() + Path("new/out.csv").read_text()


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (["--csv", "./calls.csv"], "overwrite the input"),
        (["--csv", "linked.csv"], "overwrite the input"),
        (["--csv", "a.png", "--plot", "a.png"], "overwrite --csv"),
        (["--csv", "."], "folder"),
        (["--csv", "calls.csv/out.csv"], "cannot be written"),
        (["--csv", "out.xlsx"], "not a workbook"),
        (["--plot", "out.txt"], "must end in"),
        (["--service-time", "2"], "with its unit"),
        (["--count-column", "emails"], "names no column"),
        (["--servers", "300", "--phases", "50", "--service-time", "3h"], "too large"),
    ],
)
def test_a_refusal_is_one_line_and_touches_no_file(capsys, extra, message):
    os.link("calls.csv", "linked.csv")
    Path("old.csv").write_text("kept")
    assert main([*SOLVE, "--csv", "old.csv", *extra]) == 1
    printed = capsys.readouterr()
    assert printed.out == ""
    assert re.fullmatch(f"transient solve: .*{message}.*\n", printed.err)
    assert {p.name: p.read_text() for p in Path().iterdir()} == {
        "calls.csv": CALLS,
        "linked.csv": CALLS,
        "old.csv": "kept",
    }


def test_a_missing_file_and_a_bad_flag_are_one_line_too(capsys):
    assert main(["solve", "none.csv", *SOLVE[2:]]) == 1
    with pytest.raises(SystemExit, match="2"):
        main([*SOLVE, "--servers", "many"])
    missing, flag = capsys.readouterr().err.splitlines()
    assert "none.csv: cannot be read" in missing
    assert "--servers" in flag


def test_the_manual_lists_every_flag(capsys):
    for command in "solve", "staff":
        with pytest.raises(SystemExit):
            main([command, "--help"])
    flags = set(re.findall(r"--[a-z-]+", capsys.readouterr().out)) - {"--help"}
    pages = (
        Path(__file__).parents[1] / "docs" / name for name in ("demand-files.md", "staffing.md")
    )
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    assert flags == set(re.findall(r"`(--[a-z-]+)", manual))

"""`transient solve` with shifts and impatience, and `transient staff`, as a user meets them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from transient_lib import Queue, Schedule
from transient_lib.cli import main
from transient_lib.planning import make_plan, make_staffing, summary
from transient_lib.planning.plot import plot_plan
from transient_lib.profiles import Demand, read_demand

REPORT = "time,offered,lost,handle (s),staff\n9:00,40,2,250,8\n9:30,52,5,310,12\n10:00,31,3,275,7\n"
COLUMNS = "--servers-column staff --service-time-column 4"
RELEASED = "start arrivals load Lq_end mean_wait within_limit steady_mean_wait steady_within_limit"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, content, flags):
    Path("in.csv").write_text(content)
    assert main([command, "in.csv", "--csv", "out.csv", *flags.split()]) == 0
    return pd.read_csv("out.csv")


@pytest.mark.parametrize(
    ("flags", "within"),
    [
        ("", [0.869510, 0.851195, 0.762273]),
        ("--shift-end requeue", [0.869510, 0.851029, 0.618150]),
        ("--patience 2min", [0.908942, 0.910381, 0.859939]),
    ],
)
def test_a_report_with_its_own_agents_and_service_times(flags, within):
    table = run("solve", REPORT, f"{COLUMNS} {flags}")
    assert table.within_limit.tolist() == pytest.approx(within, abs=5e-7)
    added = "servers abandoned service_time" if "patience" in flags else "servers service_time"
    assert " ".join(table.columns) == f"{RELEASED} {added}"
    assert table.load.tolist() == pytest.approx(
        [40 * 250 / 14400, 52 * 310 / 21600, 31 * 275 / 12600]
    )


@pytest.mark.parametrize("phases", [1, 2])
def test_with_patience_a_long_interval_nears_its_steady_state_even_in_overload(phases):
    flags = f"--service-time 2min --servers 3 --patience 1min --phases {phases}"
    last = run("solve", "time,n\n8:00,240\n10:00,240\n", flags).iloc[-1]
    assert last.load > 1
    assert last.steady_mean_wait == pytest.approx(last.mean_wait, abs=1e-8)
    assert last.steady_within_limit == pytest.approx(last.within_limit, abs=1e-8)
    assert last.abandoned == pytest.approx(last.Lq_end / 2, abs=1e-8)  # two arrive a minute


def test_the_last_servers_stay_through_a_closed_interval_a_gap_and_the_end(capsys):
    content = "time,n,staff\n7:30,0,0\n8:00,60,3\n8:30,0,0\n9:30,20,2\n10:00,9,0\n"
    table = run("solve", content, "--service-time 4min --servers-column staff --target 80%")
    arrivals = Schedule([0, 30, 60, 120, 150, 180], [0, 2, 0, 2 / 3, 0.3, 0])
    queue = Queue(arrivals, 0.25, servers=Schedule([0, 120, 150, 180], [3, 2, 0, 2]))
    assert table.Lq_end.tolist() == pytest.approx(
        queue.transient(np.array([30, 60, 90, 150, 180]) - 1e-9).measures.Lq.tolist(), abs=1e-7
    )
    printed = capsys.readouterr().out
    assert "\n2.5 server-hours" in printed
    assert "arrivals but no servers: 1, first 10:00" in printed
    assert "miss 80% within 20 s: 3 of 3" in printed


def test_overtime_is_the_busy_leavers_times_a_service():
    Path("in.csv").write_text("time,n,staff\n8:00,90,9\n9:00,30,4\n")
    demand = read_demand("in.csv", servers_column="staff")
    before = Queue(1.5, 0.2, servers=9).transient([60]).measures.iloc[0]
    busy_leavers = (before.L - before.Lq) * 5 / 9
    assert make_plan(demand, service_time="5min").outcome.overtime == pytest.approx(
        busy_leavers / 12
    )
    assert make_plan(demand, service_time="5min", shift_end="requeue").outcome.overtime == 0


def demand_of(starts, arrivals, length=30):
    starts = np.array(starts, dtype=float)
    labels = tuple(f"t{t:g}" for t in starts)
    return Demand(labels, starts, starts + length, np.array(arrivals, dtype=float), 0, ())


@pytest.mark.parametrize(
    "options", [{}, {"shift_end": "requeue"}, {"patience": "3min", "wait_limit": "1min"}]
)
def test_the_plan_meets_the_target_and_has_no_server_to_spare(options):
    demand = demand_of([0, 30, 60, 90, 120, 240], [0, 25, 60, 0, 12, 30])
    options = {"service_time": "9min"} | options
    plan = make_staffing(demand, target="85%", **options)
    servers = plan.table.servers.to_numpy()
    assert (servers == 0).tolist() == (demand.arrivals == 0).tolist()

    def worst(counts):
        return make_plan(replace(demand, servers=counts), **options).outcome.shares.min()

    assert worst(servers) >= 0.85
    assert max(worst(servers - fewer) for fewer in np.eye(6, dtype=int)[servers > 0]) < 0.85
    formula = plan.scenario.formula
    assert plan.rivals[formula].shares.min() == worst(plan.table.steady_servers.to_numpy())
    rate = 1 / 3 if "patience" in options else 0
    limit, count = plan.scenario.wait_limit, plan.table.steady_servers[2]
    steady = [
        Queue(2, 1 / 9, servers=n, abandonment=rate).steady_state() for n in (count - 1, count)
    ]
    assert steady[0].served_within(limit) < 0.85 <= steady[1].served_within(limit)


@pytest.mark.parametrize(
    "content",
    [
        "time,n\n8:00,1.125\n8:30,150\n9:00,0\n9:30,7.5\n",
        "time,n\n6:00-8:00,9\n8:00-8:30,25\n8:45-9:00,6\n",
        "time,n\n8:00-8:20,9\n",
        "day,time,n\nFri,8:00,9\nFri,9:00,20\nMon,8:00,14\n",
        "day,time,n\nMon,16:00,9\nMon,17:00,20\nTue,8:00,14\n",
        "time,n\n23:00,9\n23:30,20\n0:00,14\n",
        "time,n\n2024-11-03T00:00-04:00,9\n2024-11-03T01:00-04:00,20\n2024-11-03T01:00-05:00,14\n",
    ],
)
def test_the_plans_csv_is_an_input_that_gives_the_same_waits(content):
    plan = run("staff", content, "--service-time 3min --target 80% --decimal point")
    assert " ".join(plan.columns).startswith(f"{RELEASED} servers steady_servers")
    again = run(
        "solve", Path("out.csv").read_text(), "--service-time 3min --servers-column servers"
    )
    shared = again.columns.drop("start")
    pd.testing.assert_frame_equal(again[shared], plan[shared], check_dtype=False)


def test_the_summary_sets_the_plan_beside_erlangs_and_the_users(capsys):
    table = run("staff", REPORT, f"{COLUMNS} --target 80% --min-servers 9 --plot out.svg")
    printed = capsys.readouterr().out
    assert table.servers.min() == table.steady_servers.min() == 9
    assert f"\n{table.servers.sum() / 2:.1f} server-hours, and " in printed
    assert f"Erlang C's plan: {table.steady_servers.sum() / 2:.1f} server-hours" in printed
    assert re.search(
        r"Your staffing: 13.5 server-hours.*76.2% at worst.* 1 of 3 intervals", printed
    )
    assert "interval with more than 9 had a server fewer" in printed
    assert "optim" not in printed
    assert "Erlang C's plan, really" in Path("out.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--target 100%", "cannot be met"),
        ("--target 80% --min-servers -1", "--min-servers"),
        ("--target 80% --phases 40 --service-time 5h", "too large.*fewer phases"),
        ("--target 80% --service-time 99999d", "brings work for"),
    ],
)
def test_a_refusal_is_one_line(capsys, flags, message):
    Path("in.csv").write_text(REPORT)
    assert main(["staff", "in.csv", "--service-time", "4min", *flags.split()]) == 1
    assert re.fullmatch(f"transient staff: .*{message}.*\n", capsys.readouterr().err)


def test_the_plot_shows_both_plans_and_a_long_file_by_day(monkeypatch):
    demand = demand_of([720 * i for i in range(30)], [40, 300] * 15, length=60)
    plan = make_staffing(demand, service_time="4min", target="80%", shift_end="requeue")
    top, _, bottom = plot_plan(plan).axes
    np.testing.assert_array_equal(top.lines[1].get_ydata()[::3], plan.table.steady_servers)
    np.testing.assert_array_equal(bottom.lines[1].get_ydata()[::3], plan.rivals["Erlang C"].shares)
    assert "no overtime" in " ".join(summary(plan))

    monkeypatch.setattr("transient_lib.planning.plot._MOST_STEPS", 10)
    top, _, bottom = plot_plan(plan).axes
    assert top.lines[0].get_ydata()[0] == plan.table.servers[:2].sum()
    assert bottom.lines[0].get_ydata()[0] == plan.outcome.shares[:2].min()


@pytest.mark.parametrize(("staff", "message"), [(0, "0 in every"), (1e30, "09:00 has more than")])
def test_a_column_that_cannot_be_the_servers_is_named(capsys, staff, message):
    Path("in.csv").write_text(f"time,n,staff\n8:00,5,0\n9:00,7,{staff}\n")
    assert main(["solve", "in.csv", "--service-time", "4min", "--servers-column", "staff"]) == 1
    assert re.search(f"{message}.*--servers-column", capsys.readouterr().err)


def test_the_plot_shows_the_users_servers_where_the_plan_closes_and_its_whole_title():
    demand = replace(demand_of([0, 30, 60], [9, 0, 5]), service_times=np.array([2.087, 3, 9.083]))
    plan = make_staffing(demand, target="80%", servers=3, patience="100s", phases=2)
    figure = plot_plan(plan)
    assert figure.axes[0].lines[2].get_ydata().tolist() == [3] * 6
    assert figure.get_tightbbox().width <= figure.get_figwidth()

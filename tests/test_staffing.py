"""A plan meets its target, has no server to spare, and does not zigzag."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from transient_lib import Limits, Queue, Schedule
from transient_lib.engine.intervals import interval_means
from transient_lib.engine.staffing import descent, goal
from transient_lib.support import progress


def means(queue, counts, edges, limit):
    model = replace(queue, servers=Schedule(edges[:-1], counts))._model
    return interval_means(model, edges, wait_limit=limit)


def planned(queue, edges, limit, target, least=0):
    """The plan, once every plan with one server fewer has been solved afresh and has missed."""
    plan = queue.staffing(edges, wait_limit=limit, target=target, min_servers=least)
    counts = np.array(plan.rates, dtype=int)
    busy = [queue._model.arrivals(*edges[i : i + 2]) > 0 for i in range(len(counts))]
    assert plan.starts == tuple(edges[:-1])
    assert counts.min() >= least
    assert means(queue, counts, edges, limit).served_within[busy].min() >= target
    for fewer in counts - np.eye(len(counts), dtype=int):
        if fewer.min() >= least and fewer[-1]:
            assert means(queue, fewer, edges, limit).served_within[busy].min() < target
    return counts


@settings(max_examples=30)
@given(
    st.lists(st.sampled_from([0, 0.3, 2, 5]), min_size=5, max_size=5),
    st.sampled_from([0.4, 3, Schedule([0, 2.5], [2, 0.7])]),
    st.sampled_from(
        [{}, {"phases": 2}, {"batch": (0.5, 0.5)}, {"capacity": 6, "catastrophe": 0.2}]
    ),
    st.sampled_from([0, 0.6]),
    st.sampled_from(["finish", "requeue"]),
    st.sampled_from([0, 0.2, 1.5]),
    st.sampled_from([0.3, 0.8, 0.99]),
    st.sampled_from([0, 2]),
)
def test_every_server_is_needed(rates, service, more, patience, rule, limit, target, least):
    arrival = Schedule([0, 1, 1.5, 3, 4], [*rates[:-1], rates[-1] + 1])
    queue = Queue(arrival, service, abandonment=patience, shift_end=rule, **more)
    planned(queue, np.array([0, 1, 2, 3, 4, 6.0]), limit, target, least)


@pytest.mark.parametrize("rule", ["finish", "requeue"])
def test_a_large_centre_whose_backlog_is_slow_to_clear(rule):
    edges = 10.0 * np.arange(9)
    queue = Queue(Schedule(edges[:-1], [20, 35, 40, 38, 40, 30, 31, 18]), 0.25, shift_end=rule)
    planned(queue, edges, 1 / 3, 0.8)


def test_steady_demand_comes_to_erlang_c():
    plan = Queue(10, 0.25).staffing(30 * np.arange(9), wait_limit=1 / 3, target=0.8)
    enough = [
        Queue(10, 0.25, servers=n).steady_state().served_within(1 / 3) >= 0.8 for n in (45, 46)
    ]
    assert enough == [False, True]
    assert plan.rates[1:] == (46,) * 7


def test_long_services_make_no_zigzag():
    queue, edges = Queue(1, 1 / 30), 15.0 * np.arange(21)
    counts = planned(queue, edges, 1 / 3, 0.8)
    aim = goal.Goal(queue._model, edges, 1 / 3, 0.8, 0, Limits(), progress.Progress("", False))
    lean = descent.descended(aim, descent.shaped(aim))
    assert np.ptp(counts[8:]) <= 2 < np.ptp(lean[8:])
    overtime = [means(queue, plan, edges, 1 / 3).overtime.sum() for plan in (counts, lean)]
    assert overtime[0] < overtime[1]


def test_the_plan_does_not_depend_on_the_unit_of_time_or_the_queues_own_servers():
    def plan(unit, servers):
        queue = Queue(
            Schedule([0, 30 * unit], np.array([4, 1]) / unit), 0.3 / unit, servers=servers
        )
        return queue.staffing(np.array([0, 30, 60]) * unit, wait_limit=unit, target=0.9).rates

    assert plan(1, 1) == plan(1e-7, np.inf) == plan(3600, Schedule([0, 9], [0, 2]))


def test_no_arrivals_and_no_limit():
    assert Queue(0, 1).staffing([0, 1, 2], wait_limit=1, target=0.8).rates == (0, 1)
    assert Queue(3, 1).staffing([0, 1, 2], wait_limit=1e300, target=0.8).rates == (0, 1)


def test_the_work_is_linear_in_the_intervals(monkeypatch):
    solved, surplus = [], goal.Goal.surplus
    monkeypatch.setattr(goal.Goal, "surplus", lambda *a: solved.append(1) or surplus(*a))
    for days in 1, 8:
        edges = 60.0 * np.arange(24 * days + 1)
        arrival = Schedule(edges[:-1], 2 + 1.5 * np.sin(edges[:-1] / 200))
        Queue(arrival, 0.25).staffing(edges, wait_limit=1 / 3, target=0.8, progress=False)
        assert 2 * 24 * days < len(solved) < 7 * 24 * days
        solved.clear()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": 1}, "target must be a share such as 0.8"),
        ({"target": 80}, "target must be a share such as 0.8"),
        ({"target": 0}, "target must be"),
        ({"wait_limit": -1}, "wait_limit must be"),
        ({"edges": [1, 2]}, "edges must be"),
        ({"min_servers": 1.5}, "min_servers must be"),
        ({"min_servers": 1e7}, "min_servers must be"),
        ({"limits": None}, "limits must be"),
        ({"queue": Queue(1e9, 1)}, "too many to plan for"),
        ({"queue": Queue(2e5, 1), "edges": range(49)}, "multiplications.*units"),
        ({"queue": Queue(300, 1, phases=9)}, "states.*fewer phases"),
    ],
)
def test_what_cannot_be_planned_is_refused(options, message):
    options = {"queue": Queue(1, 1), "edges": [0, 9], "wait_limit": 1, "target": 0.8} | options
    with pytest.raises(ValueError, match=message):
        options.pop("queue").staffing(**options)


@pytest.mark.parametrize("shown", [True, False])
def test_progress(shown, monkeypatch, capsys):
    monkeypatch.setattr(progress, "PATIENCE", -1)
    Queue(1, 1).staffing([0, 1, 2], wait_limit=1, target=0.8, progress=shown)
    assert ("staffing" in capsys.readouterr().err) == shown


def test_no_level_plan_would_do_where_the_documented_one_ripples():
    queue, edges = Queue(1, 1 / 30), np.arange(0, 241, 15)
    rising = queue.staffing(edges, wait_limit=1 / 3, target=0.8, progress=False).rates[:8]
    lean, with_a_dip = [35] * 8, [36, 36, 35, *[36] * 5]
    assert means(queue, [*rising, *lean], edges, 1 / 3).served_within.min() < 0.8
    assert means(queue, [*rising, *with_a_dip], edges, 1 / 3).served_within.min() > 0.8

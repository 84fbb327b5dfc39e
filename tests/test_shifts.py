"""Changes of staff and of service rate, and impatience: against balls, laws, cases and Ciw."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
import roster_oracle as oracle
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from transient_lib import Queue, Schedule
from transient_lib.engine import course
from transient_lib.engine.intervals import interval_means
from transient_lib.report.simulation import simulate

RULES = ["finish", "requeue"]


def steps(*values):
    return Schedule([0, 2, 3], values)


@st.composite
def queues(draw):
    """Small queues with every feature, at a scale of time that is exact in binary."""
    mu = 2.0 ** draw(st.sampled_from([0, -17, 9]))
    starts = np.array([0, 1, 1.25, 2]) / mu
    counts = draw(st.lists(st.integers(0, 4), min_size=3, max_size=3))
    speeds = draw(st.sampled_from([[1.3] * 3, [0.7, 2, 1.1]]))
    return Queue(
        Schedule([0, 1.5 / mu], mu * np.array([draw(st.sampled_from([0.5, 2, 7])), 1])),
        Schedule(np.array([0, 1, 1.75]) / mu, mu * np.array(speeds)),
        servers=Schedule(starts, [*counts, draw(st.integers(1, 3))]),
        phases=draw(st.integers(1, 3)),
        capacity=draw(st.sampled_from([3, 5])),
        catastrophe=mu * draw(st.sampled_from([0, 0.4])),
        batch=draw(st.sampled_from([None, (0.2, 0, 0.8)])),
        abandonment=mu * draw(st.sampled_from([0, 0.3, 4])),
        shift_end=draw(st.sampled_from(RULES)),
    ), 1 / mu


MOMENTS = st.sampled_from([0.25, 0.875, 1, 1.125, 1.25, 1.875, 2, 3])


@settings(max_examples=40)
@given(queues(), MOMENTS, st.integers(0, 3), st.sampled_from([0, 0.125, 0.5, 1.5]))
def test_the_law_and_the_waits_against_ball_arithmetic(case, moment, start, limit):
    queue, unit = case
    t, x = moment * unit, limit * unit
    result = queue.transient([t, t / 2, t + unit / 16], start=start)
    truth = oracle.law(queue, t, start)
    assert oracle.distance(result.pmf.iloc[0], truth) <= result.error.iloc[0] < 3e-12
    patient, anyone = (
        [oracle.fate(queue, t, truth, span, patient=kind) for span in (x, 100 * unit)]
        for kind in (True, False)
    )
    found = (
        result.measures.Wq / unit,
        result.wait_tail(x),
        result.served_within(x),
        result.abandoned,
    )
    expected = patient[1]["time"] / unit, 1 - patient[0]["served"], anyone[0]["served"]
    np.testing.assert_allclose(
        [column.iloc[0] for column in found], [*expected, anyone[1]["gone"]], rtol=0, atol=1e-9
    )


@settings(max_examples=20)
@given(queues(), MOMENTS, st.sampled_from([(0, 3), (1, 2), (3, 0), (3, 1)]))
def test_passages_against_ball_arithmetic(case, moment, path):
    (queue, unit), (start, level) = case, path
    found = queue.first_passage([moment * unit / 2, moment * unit], start=start, level=level)
    assert found.iloc[1] == pytest.approx(oracle.passage(queue, moment * unit, *path), abs=1e-11)


@pytest.mark.parametrize("rule", RULES)
def test_the_maximum_and_the_busy_period_follow_the_shifts(rule):
    queue = Queue(2, 0.8, servers=steps(3, 0, 2), phases=2, capacity=4, shift_end=rule)
    reached = [oracle.passage(queue, 3.5, 0, level) for level in range(1, 5)]
    np.testing.assert_allclose(queue.maximum(3.5).iloc[0], -np.diff([1, *reached, 0]), atol=1e-11)
    assert queue.busy_period(3.5).iloc[0] == pytest.approx(oracle.passage(queue, 3.5, 1, 0))


CASES = [
    {"service": 1, "servers": steps(3, 1, 4)},
    {"service": steps(1, 1, 0.8), "servers": steps(3, 1, 4), "abandonment": 0.5},
    {"service": 1, "servers": steps(3, 0, 2), "phases": 3, "abandonment": 0.3},
]


@pytest.mark.parametrize(
    ("case", "t", "rule", "expected"),
    [
        (0, 1.8, "finish", [2.250259410, 0.293791491, 0.219868879, 0, 0.780131121]),
        (0, 1.8, "requeue", [2.250259410, 0.379840261, 0.276637257, 0, 0.723362743]),
        (1, 1.8, "finish", [2.154925212, 0.258636899, 0.194394590, 0.101174288, 0.788134269]),
        (1, 1.8, "requeue", [2.154925212, 0.320993428, 0.254523270, 0.121075326, 0.739551505]),
        (2, 2.5, "finish", [1.790631323, 0.929640640, 0.429814241, 0.231565170, 0.490359172]),
        (2, 2.5, "requeue", [3.593901349, 1.538902175, 0.799291569, 0.351693339, 0.172366316]),
    ],
)
def test_values_computed_elsewhere(case, t, rule, expected):
    solved = Queue(steps(2.5, 3, 1), shift_end=rule, **CASES[case]).transient([t])
    for result in solved, pickle.loads(pickle.dumps(solved)):
        found = result.measures.L, result.measures.Wq, result.wait_tail(0.7), result.abandoned
        found = [column[t] for column in (*found, result.served_within(0.7))]
        np.testing.assert_allclose(found, expected, rtol=0, atol=6e-10)


@pytest.mark.parametrize("method", ["auto", "uniformization"])
def test_patience_as_long_as_a_service_gives_a_poisson_law_under_any_staff(method):
    servers = Schedule([0, 1, 2, 4e5], [300, 0, 40, 170])
    queue = Queue(90, 0.6, servers=servers, abandonment=0.6, shift_end="requeue")
    times = np.array([0.5, 1, 1.7, 2, 3, 4e5, 1e9])
    result = queue.transient(times, method=method)
    truth = stats.poisson.pmf(result.pmf.columns, -150 * np.expm1(-0.6 * times[:, None]))
    assert (np.abs(result.pmf - truth).sum(axis=1) <= result.error).all()
    assert result.error.max() < 1e-8


def test_erlang_a_is_the_steady_state():
    state = Queue(48, 1, servers=steps(1, 0, 50), abandonment=0.5).steady_state()
    assert state.abandoned == pytest.approx(0.0309122492, abs=1e-10)
    assert state.measures.Lq == pytest.approx(2.96757592, abs=1e-8)


@pytest.mark.parametrize(("servers", "phases"), [(1, 4), (3, 1), (3, 2)])
@pytest.mark.parametrize("load", [0.5, 1, 4])
def test_as_many_give_up_as_are_said_to(servers, phases, load):
    queue = Queue(load * servers, 1.6, servers=servers, phases=phases, batch=(0.4, 0.6))
    state = replace(queue, abandonment=0.7).steady_state()
    assert 0.7 * state.measures.Lq == pytest.approx(
        1.6 * queue.arrival * state.abandoned, rel=1e-10
    )
    assert state.served_within(1e300) == pytest.approx(1 - state.abandoned, abs=1e-12)


def test_a_published_day_with_impatience():
    queue = Queue(4.2, 0.5, servers=12, abandonment=1)
    of_the_days_callers = 4.2 * 480 * interval_means(queue._model, [0, 480], wait_limit=0).abandoned
    t = np.append(np.linspace(0, 60, 601), 480)
    within_the_day = integrate.trapezoid(queue.transient(t).measures.Lq, t)
    assert within_the_day == pytest.approx(59.24, abs=0.005)
    assert within_the_day < of_the_days_callers[0] < within_the_day + 0.03  # a few give up later


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [0.869510, 0.851195, 0.762273]),
        ({"shift_end": "requeue"}, [0.869510, 0.851029, 0.618150]),
        ({"abandonment": 0.5}, [0.908942, 0.910381, 0.859939]),
    ],
)
def test_an_interval_report(options, expected):
    columns = np.array([40, 52, 31]) / 30, 60 / np.array([250, 310, 275]), [8, 12, 7]
    arrival, service, servers = (Schedule([0, 30, 60], column) for column in columns)
    queue = Queue(arrival, service, servers=servers, **options)
    means = interval_means(queue._model, [0, 30, 60, 90], wait_limit=1 / 3)
    np.testing.assert_allclose(means.served_within, expected, rtol=0, atol=5e-7)


@settings(max_examples=15)
@given(queues(), st.sampled_from([0, 0.125, 0.5, 1.5]))
def test_interval_means_against_quadrature(case, limit):
    queue, unit = replace(case[0], capacity=None), case[1]
    edges, x = np.array([0, 1.125, 2, 3]) * unit, limit * unit
    means = interval_means(queue._model, edges, wait_limit=x, start=2)
    points, weights = np.polynomial.legendre.leggauss(16)
    t = (np.arange(24)[:, None] + (points + 1) / 2).ravel() * unit / 8  # every kink is an eighth
    result = queue.transient(t, start=2)
    weights = np.tile(weights, 24) * [oracle.value(queue.arrival, time) for time in t]
    curves = {
        "Wq": result.measures.Wq,
        "wait_tail": result.wait_tail(x),
        "served_within": result.served_within(x),
        "abandoned": result.abandoned,
    }
    rows = edges.searchsorted(t) - 1
    for name, curve in curves.items():
        expected = np.bincount(rows, weights * curve) / np.bincount(rows, weights)
        np.testing.assert_allclose(
            means[name], expected, atol=1e-10 * (unit if name == "Wq" else 1)
        )


def test_interval_means_of_a_large_centre_whose_line_outgrows_the_first_guess():
    queue = Queue(70, 0.25, servers=Schedule([0, 30, 60], [262, 300, 250]), shift_end="requeue")
    means = interval_means(queue._model, [0, 30, 60], wait_limit=0.5)
    points, weights = np.polynomial.legendre.leggauss(12)
    result = queue.transient((np.arange(120)[:, None] + (points + 1) / 2).ravel() / 2)
    for name, curve in ("Wq", result.measures.Wq), ("wait_tail", result.wait_tail(0.5)):
        expected = (curve.to_numpy().reshape(2, 60, 12) @ weights).mean(axis=1) / 2
        np.testing.assert_allclose(means[name], expected, rtol=0, atol=1e-10)
    np.testing.assert_allclose(means.Lq_end, queue.transient([30 - 1e-11, 60 - 1e-11]).measures.Lq)


@pytest.mark.parametrize("events", [0, 1e-3, 0.5, 1, 9, 100, 1000, 4096])
def test_the_quadrature_has_the_nodes_that_its_bound_needs(events):
    delta, nodes = np.geomspace(0.01, 20, 2000), course.nodes_for(events)
    growth = events * (np.cosh(delta) - 1) - 2 * (nodes - 1) * delta - np.log(np.expm1(2 * delta))
    assert 32 / 15 * math.exp(growth.min()) < 1e-13


def test_overtime_is_what_the_leavers_customers_still_need():
    queue = Queue(4, Schedule([0, 2.5], [1, 3]), servers=steps(3, 1, 1), phases=2, capacity=5)
    needs = {1: stats.expon(scale=1 / 2), 2: stats.gamma(2, scale=1 / 2)}  # at the first rate
    time = {j: n.expect(lambda w: min(w, 0.5) + max(w - 0.5, 0) / 3) for j, n in needs.items()}
    truth = oracle.law(replace(queue, servers=3), 2)
    expected = sum(float(p) * 2 / 3 * sum(time[j] for j in busy) for (_, busy), p in truth.items())
    for rule, overtime in ("finish", expected), ("requeue", 0):
        means = interval_means(replace(queue, shift_end=rule)._model, [0, 2, 4], wait_limit=0)
        np.testing.assert_allclose(means.overtime, [overtime, 0], rtol=1e-6)


def test_a_change_that_changes_nothing():
    same = Queue(9.5, steps(1, 1, 1), servers=steps(10, 10, 10), phases=2).transient([2, 9])
    assert same.measures.equals(Queue(9.5, 1, servers=10, phases=2).transient([2, 9]).measures)


def test_a_closed_night_is_waited_out():
    queue = Queue(0, 2, servers=Schedule([0, 1e9], [0, 1]))
    result = queue.transient([0, 1e9 - 1], start=3)
    np.testing.assert_allclose(result.measures.Wq, [1e9 + 1.5, 2.5], rtol=1e-14)
    assert result.wait_tail(0.5).tolist() == pytest.approx([1, 1])


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("abandonment", "opens"), [(30, 9), (1e9, 2), (0.5, 1e9)])
def test_a_line_that_is_deserted_long_before_the_wait_ends(abandonment, opens, rule):
    servers = Schedule([0, 1, opens, opens + 3], [2, 0, 1, 2])
    queue = Queue(
        3, 0.4, servers=servers, phases=2, capacity=4, abandonment=abandonment, shift_end=rule
    )
    times, x = [0.5, 1.5, opens - 0.25, opens + 1], opens + 2
    result = queue.transient(times, start=4)
    for t in times:
        truth = oracle.law(queue, t, 4)
        soon, ever = (oracle.fate(queue, t, truth, span, patient=True) for span in (x, x + 200))
        assert result.measures.Wq[t] == pytest.approx(ever["time"], rel=1e-9)
        assert result.wait_tail(x)[t] == pytest.approx(1 - soon["served"], abs=1e-9)


def test_interval_means_over_too_many_events_are_refused_at_once():
    queue = Queue(2, 1, servers=Schedule([0, 5], [1, 3]), abandonment=1e7)
    with pytest.raises(ValueError, match=r"Check the units.*Limits\(steps"):
        interval_means(queue._model, [0, 5, 10], wait_limit=0.3)


def test_infinitely_many_servers_under_a_changing_service_rate():
    result = Queue(3, steps(1, 2, 2), servers=math.inf, abandonment=1).transient([2.5])
    mean = 1.5 + (3 * (1 - math.exp(-2)) - 1.5) * math.exp(-1)
    assert result.measures.iloc[0][["L", "Wq", "W"]].tolist() == pytest.approx([mean, 0, 0.5])


def test_euler_converges_across_shifts_and_the_closed_forms_decline():
    queue = Queue(steps(2.5, 3, 1), **CASES[2])
    exact = queue.transient(4).pmf
    laws = [queue.transient(4, method="euler", step=h).pmf for h in (1e-2, 1e-3)]
    gaps = [(law - exact).abs().sum(axis=1)[4] for law in laws]
    assert gaps[0] / gaps[1] == pytest.approx(10, rel=0.05)
    for queue in Queue(1, 2, abandonment=1), Queue(1, steps(1, 2, 1)):
        for method in "bessel", "laplace":
            with pytest.raises(ValueError, match="euler for this queue"):
                queue.transient(1, method=method)


@pytest.mark.parametrize("phases", [1, 3])
def test_two_starts_meet_by_the_coupling_time_with_impatience(phases):
    queue = Queue(0.6, 1, phases=phases, abandonment=2)
    t = queue._model.memory(0.6, 6 * phases, 1e-6)
    first, second = (queue.transient(t, start=n).pmf.iloc[0] for n in (0, 6))
    assert first.sub(second, fill_value=0).abs().sum() <= 1e-6


@pytest.mark.book
def test_what_ciw_cannot_simulate_is_refused():
    queue = Queue(1, 1, servers=steps(2, 1, 2), capacity=3)
    for name, refused in ("capacity", queue), ("catastrophe", Queue(1, 1, catastrophe=1)):
        with pytest.raises(ValueError, match=f"{name} must be"):
            simulate(refused, np.array([4.0]), seed=0)


@pytest.mark.book
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("case", [1, 2])
def test_against_simulation(case, rule):
    queue = Queue(steps(5, 3, 2), shift_end=rule, batch=(0.7, 0.3), **CASES[case])
    times = np.array([1.0, 2.0, 2.5, 4.0])
    runs = [simulate(queue, times, seed=seed) for seed in range(400)]
    exact = queue.transient(times).measures
    gaps = np.mean([run.customers for run in runs], axis=0) - exact.L
    assert (np.abs(gaps) < 3.5 * np.sqrt(exact.variance / len(runs))).all()
    means = interval_means(queue._model, [0, 4], wait_limit=0.7).iloc[0]
    for share, counts in (
        (means.served_within, [(run.waits <= 0.7).sum() for run in runs]),
        (means.abandoned, [np.isinf(run.waits).sum() for run in runs]),
    ):
        assert abs(np.mean(counts) - 15 * 1.3 * share) < 3.5 * stats.sem(counts)

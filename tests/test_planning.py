"""The interval table, the steady-state columns and the staffing, against separate computations."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from transient_lib import Queue
from transient_lib.engine.erlang import erlang_waits
from transient_lib.planning import make_plan, summary
from transient_lib.planning.plan import _fewest
from transient_lib.planning.plot import plot_plan
from transient_lib.planning.steady import steady_waits
from transient_lib.profiles import Demand, read_demand
from transient_lib.report import data_file


def demand_of(starts, length, arrivals):
    starts = np.array(starts, dtype=float)
    labels = tuple(f"t{t:g}" for t in starts)
    return Demand(labels, starts, starts + length, np.array(arrivals, dtype=float), 0, ())


def by_expm(spells, mu, servers, limit, size=120):
    """Lq at the end, mean wait and share within the limit, for M/M/c in (length, rate) spells."""
    n = np.arange(size)
    ahead = np.maximum(n - servers + 1, 0)
    x = servers * mu * limit
    late = np.array([sum(math.exp(-x) * x**j / math.factorial(j) for j in range(a)) for a in ahead])
    law, rows = np.eye(size)[0], []
    for length, rate in spells:
        q = np.diag(np.full(size - 1, rate), 1) + np.diag(mu * np.minimum(n[1:], servers), -1)
        q -= np.diag(q.sum(axis=1))
        both = law @ expm(length * np.block([[q, np.eye(size)], [0 * q, 0 * q]]))[:size]
        law, mean = both[:size], both[size:] / length
        rows.append(
            [law @ np.maximum(n - servers, 0), mean @ ahead / (servers * mu), 1 - mean @ late]
        )
    return np.array(rows)


def test_the_table_matches_the_matrix_exponential_across_a_gap():
    # Loads under, at and over 1; then ten minutes that the file leaves out, and an empty interval.
    demand = demand_of([0, 10, 20, 40, 50], 10, [6, 12, 24, 0, 9])
    plan = make_plan(demand, service_time="2.5min", servers=3, wait_limit="45s")
    rates = [0.6, 1.2, 2.4, 0, 0, 0.9]
    expected = np.delete(by_expm([(10, r) for r in rates], 0.4, 3, 0.75), 3, axis=0)
    ours = plan.table[["Lq_end", "mean_wait", "within_limit"]]
    np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-9)
    assert plan.table.load.tolist() == [0.5, 1, 2, 0, 0.75]
    assert plan.table.steady_mean_wait.isna().tolist() == [False, True, True, False, False]
    assert plan.table.steady_mean_wait[0] == pytest.approx((9 / 38) / (1.2 - 0.6))  # C(3, 1.5)
    assert f"mean wait {expected[:, 1] @ demand.arrivals / 51:.3f} min" in summary(plan)[1]


def test_the_severn_plaza_at_noon():
    demand = read_demand(data_file("severn.csv"))
    table = make_plan(demand, service_time="1/9min", servers=4, phases=2).table.set_index("start")
    assert table.Lq_end["11:00"] == pytest.approx(654.9249636, abs=1e-6)


def test_phases_are_exact_except_next_to_a_load_of_one():
    load = np.array([0.8, 0, 1 - 1e-9, 0.8, 1])
    wait, within, approximated = steady_waits(load, 1, phases=3, limit=2)
    pollaczek_khinchine = load[:4] / (1 - load[:4]) * (1 + 1 / 3) / 2
    np.testing.assert_allclose(wait[:4], pollaczek_khinchine, rtol=1e-9)
    assert within[0] == pytest.approx(1 - Queue(0.8, 1, phases=3).steady_state().wait_tail(2))
    assert approximated == 1
    assert np.isnan([wait[4], within[4]]).all()


def test_the_scaled_formula_is_as_close_as_the_manual_says():
    load = np.array([0.9, 0.95, 0.98])
    wait, within, approximated = steady_waits(4 * load, 4, phases=2, limit=3)
    rough_wait, rough_within, _ = erlang_waits(4 * load, 4, phases=2, limit=3)
    assert approximated == 0
    np.testing.assert_allclose(rough_wait, wait, rtol=0.01)
    np.testing.assert_allclose(rough_within, within, rtol=0, atol=0.005)


@pytest.mark.parametrize(("limit", "target"), [("20s", 80), ("0s", 95), ("8min", 60)])
def test_the_fewest_servers_are_those_of_trying_every_number(limit, target):
    demand = demand_of([0, 15, 30], 15, [20, 45, 10])
    options = {"service_time": "3min", "wait_limit": limit}
    shares = [make_plan(demand, servers=n, **options).table.within_limit for n in range(1, 18)]
    overall = [share @ demand.arrivals / 75 >= target / 100 for share in shares]
    always = [share.min() >= target / 100 for share in shares]
    plan = make_plan(demand, target=f"{target}%", **options)
    assert plan.fewest == (overall.index(True) + 1, always.index(True) + 1)
    assert plan.servers == plan.fewest[0]


@given(answer=st.integers(1, 500), guess=st.integers(1, 500))
def test_the_search_ends_at_the_threshold_from_any_guess(answer, guess):
    tried = []
    assert _fewest(lambda n: tried.append(n) or n >= answer, guess) == answer
    assert min(tried) >= max(1, 7 / 8 * min(answer, guess) - 2)
    assert len(set(tried)) < 50


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"service_time": 4}, "--service-time"),
        ({"service_time": "9999999d"}, "--service-time"),
        ({"servers": None}, "--servers, or a --target"),
        *[({"servers": bad}, "--servers") for bad in (0, 2.5, math.inf, "3", 10**9)],
        ({"phases": 0}, "--phases"),
        ({"patience": "0.01s"}, "--patience"),
        ({"shift_end": "stay"}, "--shift-end"),
        ({"wait_limit": "-1s"}, "--wait-limit"),
        *[({"target": bad}, "--target") for bad in ("100%", "0%", "80", 0.8, "nan%")],
        ({"servers": 300, "phases": 9, "service_time": "5h"}, "too large.*fewer phases"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        make_plan(demand_of([0], 600, [900]), **{"service_time": "1min", "servers": 2} | options)


def test_a_file_of_zeros_is_refused():
    with pytest.raises(ValueError, match="every count is 0"):
        make_plan(demand_of([0], 60, [0]), service_time="1min", servers=1)


def test_the_plot_breaks_in_a_gap_and_shows_a_long_file_by_day():
    plan = make_plan(demand_of([0, 60, 180], 60, [30, 50, 40]), service_time="1min", servers=1)
    hours, waits = plot_plan(plan).axes[1].lines[0].get_data()
    np.testing.assert_array_equal(hours, [0, 1, 1, 2, np.nan, 3, 4])
    np.testing.assert_array_equal(waits[[0, 2, 5]], plan.table.mean_wait)

    counts = np.tile([1, 9], 504)
    plan = make_plan(demand_of(30 * np.arange(1008), 30, counts), service_time="3min", servers=2)
    days, waits = plot_plan(plan).axes[1].lines[0].get_data()
    assert (len(days), days[-1]) == (42, 21)
    assert waits[0] == pytest.approx(np.average(plan.table.mean_wait[:48], weights=counts[:48]))


def test_a_dated_plot_names_its_days(tmp_path):
    (path := tmp_path / "week.csv").write_text("time,n\n2024-03-08 12:00,9\n2024-03-12 12:00,9\n")
    plan = make_plan(read_demand(path, interval="1h"), service_time="1min", servers=1)
    ticks = {t.get_position()[0]: t.get_text() for t in plot_plan(plan).axes[2].get_xticklabels()}
    assert ticks[3.5] == "Mon\n11 Mar"

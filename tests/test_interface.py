"""What a user can rely on: shapes, immutability, errors, limits and interruption."""

import math
import pickle
import signal
import subprocess
import sys
import tracemalloc
from datetime import timedelta

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest

from transient_lib import Limits, Queue, Schedule, transient_law

QUEUE = Queue(1.1, 1.7, phases=2)
BAD = [math.nan, -math.inf, -1, "3", [], 1j, True, object()]
OPENING = pd.Timestamp("2025-03-03 09:00")
TWO_STATES = [[-1, 1], [2, -2]]
ARGUMENTS = [
    ("arrival", lambda x: Queue(x, 1), [None, math.inf, [1, 2], 1e200]),
    ("service", lambda x: Queue(1, x), [None, math.inf, 0, 1e-200, Schedule([0, 1], [0, 1])]),
    (
        "servers",
        lambda x: Queue(1, 1, servers=x),
        [Schedule([0, 1], [2, n]) for n in (0, 1.5, 1e7)],
    ),
    ("abandonment", lambda x: Queue(1, 1, abandonment=x), [None, math.inf, 1e-200]),
    ("shift_end", lambda x: Queue(1, 1, shift_end=x), [None, "resume"]),
    ("x", lambda x: QUEUE.steady_state().served_within(x), [None, math.inf, [1, -1], [[1]]]),
    ("servers", lambda x: Queue(1, 1, servers=x), [None, 0, 1.5, 10**400]),
    ("phases", lambda x: Queue(1, 1, phases=x), [None, math.inf, 0, 1.5]),
    ("capacity", lambda x: Queue(1, 1, capacity=x), [0, 1.5]),
    ("catastrophe", lambda x: Queue(1, 1, catastrophe=x), [None, math.inf]),
    (
        "batch",
        lambda x: Queue(1, 1, batch=x),
        [[0.5, 0.2], [1.5, -0.5], [[1]], {0: 1}, [1e308] * 2],
    ),
    ("starts", lambda x: Schedule(x, [1, 1]), [None, [1, 2], [0, 0], [0, math.inf]]),
    ("rates", lambda x: Schedule([0, 1], x), [None, [1], [1, -1], [1, math.nan]]),
    ("rate", lambda x: Schedule.from_function(x, 1), [None, lambda t: -t, lambda t: None]),
    ("until", lambda x: Schedule.from_function(abs, x), [None, 0, math.inf]),
    ("step", lambda x: Schedule.from_function(abs, 1, step=x), [0, 1e-12, math.inf]),
    ("times", QUEUE.transient, [None, math.inf, [[1]], [1, None], [1, [2]], np.timedelta64(1)]),
    ("times", QUEUE.busy_period, [None, math.inf]),
    ("times", QUEUE.maximum, [None, math.inf]),
    ("start", lambda x: QUEUE.transient(1, start=x), [None, 1.5, [0.5], {-1: 1}, {}, math.inf]),
    ("start", lambda x: Queue(1, 1, capacity=2).transient(1, start=x), [3, [0, 0, 0, 1]]),
    ("start", lambda x: QUEUE.first_passage(1, start=x, level=1), [None, 0.5]),
    ("start", lambda x: transient_law(TWO_STATES, 1, start=x), [None, 2]),
    ("level", lambda x: QUEUE.first_passage(1, start=1, level=x), [None, 0.5, math.inf]),
    ("tol", lambda x: QUEUE.transient(1, tol=x), [None, 0, 1, 1e-300, math.inf]),
    ("method", lambda x: QUEUE.transient(1, method=x), [None, "rk4"]),
    ("step", lambda x: QUEUE.transient(1, method="euler", step=x), [None, 0, 0.5, math.inf]),
    ("step", lambda x: QUEUE.transient(1, step=x), [0.1]),
    ("limits", lambda x: QUEUE.transient(1, limits=x), [None]),
    ("limits", lambda x: QUEUE.steady_state(limits=x), [None]),
    ("states", lambda x: Limits(states=x), [None, 0]),
    ("x", lambda x: QUEUE.transient(1).wait_tail(x), [None, math.inf]),
    ("band", lambda x: QUEUE.transient(1).plot(band=x), [None, 0, 1]),
    ("ax", lambda x: QUEUE.transient(1).plot(x), []),
    ("generator", lambda x: transient_law(x, 1), [None, [[1]], [[1, -1], [0, 0]], [[0, 0]]]),
]


@pytest.mark.parametrize(("name", "call", "more"), ARGUMENTS)
def test_bad_arguments_are_named(name, call, more):
    for value in BAD + more:
        with pytest.raises(ValueError, match=rf"\b{name}\b.* must be .*got"):
            call(value)


def test_a_missing_method_names_those_on_offer():
    with pytest.raises(ValueError, match="one of auto, uniformization, euler for this queue"):
        Queue(1, 1, servers=2).transient(1, method="bessel")


@pytest.mark.parametrize("queue", [Queue(2, 2), Queue(1, 1, servers=2, batch=(0, 0.5, 0.5))])
def test_no_steady_state(queue):
    with pytest.raises(ValueError, match="no steady state: the load is 1"):
        queue.steady_state()


@pytest.mark.parametrize(
    "minutes", [timedelta(minutes=3), pd.Timedelta("3min"), np.timedelta64(3, "m")]
)
@pytest.mark.parametrize(
    ("name", "shape", "call", "expected"),
    [
        ("x", lambda x: x, lambda x: QUEUE.transient(1).wait_tail(x).iloc[0], 3),
        ("times", lambda x: [x], lambda x: QUEUE.transient(x).measures.L.iloc[0], 3),
        ("times", lambda x: pd.Series([x]), lambda x: QUEUE.busy_period(x).iloc[0], 3),
        ("times", lambda x: [OPENING + x], lambda x: QUEUE.busy_period(x).iloc[0], 3),
        ("service", lambda x: x, lambda x: Queue(1, x).service, 1 / 3),
    ],
)
def test_a_timedelta_is_refused_with_advice_that_works(minutes, name, shape, call, expected):
    with pytest.raises(ValueError, match="For minutes, pass") as refusal:
        call(shape(minutes))
    advice = str(refusal.value).split("pass ")[1].split(", since")[0]
    mended = eval(advice, {"pd": pd, "opening": OPENING, name: shape(minutes)})
    assert call(mended) == call(expected)


def test_a_list_of_limits_gives_a_column_for_each():
    queue = Queue(3, 1, servers=2, abandonment=0.5)
    result, state = queue.transient([2, 1]), queue.steady_state()
    for name in "wait_tail", "served_within":
        table, series = getattr(result, name)([0.5, 0]), getattr(state, name)([0.5, 0])
        assert table.columns.tolist() == series.index.tolist() == [0.5, 0]
        for x in 0.5, 0:
            pd.testing.assert_series_equal(table[x].rename(name), getattr(result, name)(x))
            assert series[x] == getattr(state, name)(x)


def test_a_solution_shows_its_measures():
    for solution in Queue(1, 2).transient(np.arange(1000)), Queue(1, 2).steady_state():
        for shown in repr(solution), solution._repr_html_():
            assert all(word in shown for word in ("wait_tail", "variance", "0.5"))
            assert len(shown) < 4000


def test_going_on_from_a_result_keeps_its_phases_and_its_error():
    queue = Queue(0.9, 1, phases=5)
    rough = queue.transient([5, 2], tol=1e-3)
    onward, exact = queue.transient([0, 1], start=rough), queue.transient(6)
    gap = onward.pmf.loc[1].sub(exact.pmf.loc[6], fill_value=0).abs().sum()
    assert 1e-9 < gap < onward.error[1] < 3 * rough.error[5]
    mean = queue.transient(1, start=queue.transient(5)).measures.L[1]
    assert mean == pytest.approx(1.873231129, abs=1e-9)


@pytest.mark.parametrize("rule", ["finish", "requeue"])
@pytest.mark.parametrize("servers", [1, 3, 5])
def test_going_on_with_other_servers_is_a_change_of_shift(servers, rule):
    def queue(servers):
        return Queue(4, 1.2, servers=servers, phases=2, abandonment=0.2, shift_end=rule)

    whole = queue(Schedule([0, 2], [3, servers])).transient([2, 3])
    onward = queue(servers).transient([0, 1], start=queue(3).transient(2))
    np.testing.assert_allclose(onward.measures, whole.measures, rtol=0, atol=1e-9)


def test_going_on_from_a_steady_state_or_from_a_law_with_no_bound():
    state = QUEUE.steady_state()
    np.testing.assert_allclose(QUEUE.transient(3, start=state).measures.loc[3], state.measures)
    slow = Queue(1, 1.001, capacity=400)
    onward = slow.transient(2e4, start=slow.transient(1, method="euler", step=1e-3))
    assert math.isnan(onward.error[2e4])
    assert onward.measures.L[2e4] == pytest.approx(slow.transient(2e4 + 1).measures.L.iloc[0])


@pytest.mark.parametrize(
    ("queue", "options", "message"),
    [
        (Queue(1, 1), {}, "phases=1, got one with phases=2"),
        (Queue(1, 1, phases=2, capacity=2), {}, "at most 2 customers"),
        (QUEUE, {"method": "laplace"}, "to go on from a result"),
    ],
)
def test_a_result_that_cannot_be_gone_on_from(queue, options, message):
    with pytest.raises(ValueError, match=message):
        queue.transient(1, start=QUEUE.transient(1), **options)


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: Queue([1, 2], 1), r"arrival must be .*Schedule\(starts"),
        (lambda: Queue(1, 1, servers=pd.Series([1, 2])), r"servers must be .*Schedule\(starts"),
        (lambda: Queue(1, math.exp), "service must be .*Schedule.from_function"),
        (lambda: QUEUE.maximum(1, start=QUEUE.transient(1)), "Pass its pmf at one time"),
    ],
)
def test_a_near_miss_is_told_what_to_pass(call, advice):
    with pytest.raises(ValueError, match=advice):
        call()


def test_rows_come_back_as_asked():
    times = [7, 0, 2.5, 7, 1e-9]
    result = QUEUE.transient(times, start=2)
    for table in result.pmf, result.measures, result.error, result.wait_tail(1), result.phase_pmf:
        assert table.index.name == "t"
        assert table.index.tolist() == times
    assert result.pmf.columns.tolist() == list(range(result.pmf.shape[1]))
    alone = [QUEUE.transient(t, start=2).measures.L.iloc[0] for t in times]
    np.testing.assert_allclose(result.measures.L, alone, rtol=0, atol=1e-10)
    assert result.phase_pmf.loc[0, 4] == 1


@pytest.mark.parametrize(
    "start", [[0.25, 0, 0.75], {2: 0.75, 0: 0.25}, pd.Series({2: 0.75, 0: 0.25})]
)
def test_a_start_may_be_a_distribution(start):
    means = [QUEUE.transient(1, start=n).measures.L[1] for n in (0, 2)]
    assert QUEUE.transient(1, start=start).measures.L[1] == pytest.approx(
        means @ np.array([0.25, 0.75])
    )


def test_batch_sizes_are_read_from_the_index():
    counted = pd.Series([2, 4, 4, 4]).value_counts(normalize=True)
    assert Queue(1, 9, batch=counted).batch == (0, 0.25, 0, 0.75)


def test_a_table_is_no_distribution():
    with pytest.raises(ValueError, match="start must be"):
        QUEUE.transient(1, start=QUEUE.transient([1, 2]).pmf)


def test_a_large_capacity_is_not_listed_for_many_times():
    assert Queue(0.5, 1, capacity=10_000).transient(np.linspace(0, 9, 2000)).pmf.shape[1] < 100


def test_the_variance_of_a_long_backlog_does_not_cancel():
    measures = Queue(1, 2).transient(3, start=10**6).measures.iloc[0]
    assert measures.variance == pytest.approx(9, rel=1e-8)


def test_queues_and_results_are_immutable_and_pickle():
    queue = Queue(Schedule([0, 1], [3, 1]), 2, batch=[0.5, 0.5])
    result = queue.transient([1, 2])
    before = result.measures, result.pmf.copy()
    for owner, name in (queue, "service"), (queue.arrival, "rates"), (result, "pmf"):
        with pytest.raises(AttributeError):
            setattr(owner, name, 1)
    for table in result.pmf, result.measures, result.error, result.phase_pmf:
        table.iloc[0] = -1.0
        table.index.name = "changed"
    queue_again, result_again = pickle.loads(pickle.dumps((queue, result)))
    assert queue_again == queue
    assert hash(queue_again) == hash(queue)
    pd.testing.assert_frame_equal(result_again.measures, before[0])
    pd.testing.assert_frame_equal(result_again.pmf, before[1])


def test_a_steady_state_is_immutable():
    state = QUEUE.steady_state()
    for name in "pmf", "phase_pmf", "measures":
        series = getattr(state, name)
        series.iloc[0] = -1.0
        assert getattr(state, name).iloc[0] > 0


def test_a_pickle_holds_no_cache_and_nothing_of_the_engine():
    result = QUEUE.transient([2, 1, 2])
    unused = pickle.dumps(result)
    assert result.pmf.size + result.measures.size + result.wait_tail(1).size
    assert pickle.dumps(result) == unused
    assert b"engine" not in unused
    assert b"pandas" not in unused


def test_euler_takes_the_steps_of_its_definition():
    generator = np.diag([1.3] * 4, 1) + np.diag([0.8] * 4, -1)
    generator -= np.diag(generator.sum(axis=1))
    whole = np.linalg.matrix_power(np.eye(5) + 0.1 * generator, 22)[2]
    result = Queue(1.3, 0.8, capacity=4).transient([2.2, 2.23], start=2, method="euler", step=0.1)
    expected = [whole, whole + 0.03 * whole @ generator]
    np.testing.assert_allclose(result.pmf, expected, rtol=0, atol=1e-13)


def test_euler_converges_at_first_order_under_a_schedule():
    queue = Queue(Schedule([0, 1.05], [4, 0.5]), 1.5, servers=2, phases=2)
    exact = queue.transient(3).measures.L[3]
    gaps = [queue.transient(3, method="euler", step=h).measures.L[3] - exact for h in (1e-2, 1e-3)]
    assert gaps[0] / gaps[1] == pytest.approx(10, rel=0.05)


def test_a_sampled_rate_converges_at_second_order():
    def gap(step):
        demand = Schedule.from_function(lambda t: 5 + 4 * math.sin(t), 3, step=step)
        exact = 5 * (1 - math.exp(-3)) + 2 * (math.sin(3) - math.cos(3) + math.exp(-3))
        return Queue(demand, 1, servers=math.inf).transient(3).measures.L[3] - exact

    assert gap(0.1) / gap(0.01) == pytest.approx(100, rel=0.02)


def test_plot_draws_the_mean_in_time_order():
    ax, result = matplotlib.figure.Figure().subplots(), QUEUE.transient([3, 1, 2])
    assert result.plot(ax) is ax
    assert ax.lines[0].get_ydata().tolist() == result.measures.L.sort_index().tolist()
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == (
        result.pmf.loc[3].cumsum().searchsorted(0.95)
    )


def test_memory_does_not_grow_with_the_steps():
    queue = Queue(1, 1, capacity=300)
    queue.transient(1e5, method="uniformization")
    tracemalloc.start()
    queue.transient(4e5, method="uniformization")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500_000  # one number for each of its 800,000 steps would be 6.4 MB


@pytest.mark.parametrize("progress", [True, False])
def test_progress(progress, monkeypatch, capsys):
    monkeypatch.setattr("transient_lib.support.progress.PATIENCE", -1)
    QUEUE.transient([1, 1000], progress=progress)
    assert ("solving" in capsys.readouterr().err) == progress


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_long_solve():
    code = (
        "import signal, transient_lib as t\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "limits = t.Limits(steps=1e30, work=1e30)\n"
        "t.Queue(1, 1).transient(1e9, method='uniformization', limits=limits)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE) as solve:
        try:
            assert b"solving" in solve.stderr.read(8)
            solve.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in solve.communicate(timeout=60)[1]
        finally:
            solve.kill()


def test_solving_imports_no_plotting_or_notebook_code():
    code = (
        "import sys, transient_lib as t; t.Queue(1, 2).transient(1).measures\n"
        "print(*{'matplotlib', 'IPython', 'papermill', 'mpmath', 'ciw'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""

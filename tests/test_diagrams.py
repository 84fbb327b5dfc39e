"""A diagram says what its matrix says, and nothing in it overlaps."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.patches import Circle, FancyArrowPatch

from transient_lib.formulas.duals import birth_death, siegmund_dual
from transient_lib.report.diagrams import draw_chain, symbols

a, b, c = symbols("a b c")
CATASTROPHES = birth_death([a] * 5, [b] * 5, catastrophe=c)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def read(figure):
    """The arcs as a reader sees them: {(state at the tail, state at the head): label}."""
    ax = figure.axes[0]
    arrows = [p for p in ax.patches if isinstance(p, FancyArrowPatch)]
    labels, states = ax.texts[: len(arrows)], ax.texts[len(arrows) :]

    def state_at(point):
        near = [s for s in states if np.hypot(*(point - s.get_position())) < 0.3]
        return near[0].get_text().strip("$") if near else "..."

    ends = [arrow.get_path().vertices[[0, -3]] for arrow in arrows]
    return {
        (state_at(tail), state_at(head)): label.get_text().strip("$")
        for (tail, head), label in zip(ends, labels, strict=True)
    }


def test_symbols_add_up_and_cancel():
    assert str(1 - b - 2 * a) == "1-2a-b"
    assert str(b - a) == "b-a"
    assert a + b - a == b
    assert (a + 0.5) - a == 0.5
    assert {a + b: "found"}[1.0 * b + a] == "found"


def test_a_generator_has_an_arc_for_each_rate_and_no_loops():
    arcs = read(draw_chain(birth_death([a, a], [b, b], catastrophe=c)))
    assert arcs == {
        ("0", "1"): "a",
        ("1", "2"): "a",
        ("2", "1"): "b",
        ("1", "0"): "b+c",
        ("2", "0"): "c",
    }


def test_a_stochastic_matrix_has_loops_and_takes_names():
    arcs = read(draw_chain([[1 - a, a], [0, a + b]], ["x", "y"], names={1 - a: "r"}))
    assert arcs == {("x", "x"): "r", ("x", "y"): "a", ("y", "y"): "1"}


def test_numbers_label_arcs_at_any_scale():
    assert read(draw_chain([[-2e-20, 2e-20], [0, 0]])) == {("0", "1"): "2e-20"}


def test_an_ellipsis_keeps_only_the_arcs_to_its_neighbours():
    arcs = read(draw_chain(CATASTROPHES, [0, 1, ...]))
    assert set(arcs) == {("0", "1"), ("1", "0"), ("1", "..."), ("...", "1")}


def test_only_absorbing_states_have_two_rings():
    ax = draw_chain(siegmund_dual(birth_death([a, a], [b, b]))).axes[0]
    rings = [p.center[0] for p in ax.patches if isinstance(p, Circle)]
    assert np.unique(rings, return_counts=True)[1].tolist() == [2, 1, 1, 2]


@pytest.mark.parametrize(
    ("matrix", "positions"),
    [
        (CATASTROPHES, None),
        (siegmund_dual(CATASTROPHES + (a + b + c) * np.eye(6)), None),
        ([[0, a, b], [b, 0, c], [c, a, 0]], [(0, 0), (1, 1.7), (2, 0)]),
    ],
)
def test_labels_neither_overlap_nor_leave_the_figure(matrix, positions):
    figure = draw_chain(matrix, positions=positions, title="A chain")
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_a_small_panel_shrinks_the_type():
    figure, (small, large) = plt.subplots(1, 2, figsize=(12, 3), width_ratios=[1, 4])
    assert all(draw_chain(CATASTROPHES, ax=ax) is figure for ax in (small, large))
    assert small.texts[0].get_size() < large.texts[0].get_size() / 2


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("matrix", {"matrix": []}),
        ("matrix", {"matrix": [[0, 1]]}),
        ("matrix", {"matrix": [[1, -1], [0, 0]]}),
        ("matrix", {"matrix": [[np.nan]]}),
        ("matrix", {"matrix": [["a"]]}),
        ("states", {"matrix": np.eye(3), "states": [0, 1]}),
        ("states", {"matrix": np.eye(100)}),
        ("positions", {"matrix": np.eye(2), "positions": [(0, 0)]}),
        ("positions", {"matrix": np.eye(2), "positions": [(0, 0), (0, 0)]}),
    ],
)
def test_bad_input_is_named(name, arguments):
    with pytest.raises(ValueError, match=name):
        draw_chain(**arguments)

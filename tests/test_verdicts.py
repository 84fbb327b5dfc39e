"""The rule that judges printed numbers, and the ledger that judges formulas."""

import math
import os

import numpy as np
import pandas as pd
import pytest
import spoil

from transient_lib.report import Ledger, Setting, show_table
from transient_lib.report.tables import judge
from transient_lib.report.verdicts import DECOYS, matches, one_slip_apart

pytestmark = pytest.mark.book


@pytest.mark.parametrize(
    ("printed", "yes", "no"),
    [
        ("0.123", [0.123, 0.12399, 0.12251], [0.124, 0.12249, -0.123, math.nan, math.inf]),
        ("0.250", [0.24999999999999997], [0.2494]),
        ("-5572", [-5572.9, -5571.6], [5572, -5573]),
        ("6.6e-06", [6.69e-6, 6.56e-6], [6.7e-6, 6.6e-5]),
        ("0.111e7", [1.119e6], [1.12e6, 1.104e6]),
    ],
)
def test_a_value_matches_by_truncating_or_rounding(printed, yes, no):
    assert all(matches(printed, value) for value in yes)
    assert not any(matches(printed, value) for value in no)


@pytest.mark.parametrize(
    ("printed", "value", "slip"),
    [
        ("0.02776", 0.027663, True),  # changed
        ("0.00026", 0.002641, True),  # added
        ("0.1831", 0.183912, False),  # the last digit alone
        ("0.1931", 0.159313, True),  # dropped
        ("-29486", -29846.2, True),  # swapped
        ("-383149", -383.1492, True),  # the point
        ("0.12400", 0.123989, False),  # the last digit, with a carry
        ("0.12344", 0.123491, False),
        ("0.02525", 0.025063, False),  # two digits
        ("0.50", -0.5, False),
    ],
)
def test_one_slip(printed, value, slip):
    assert one_slip_apart(printed, value) == slip


def judged(rows, *settings):
    """A table whose true values are 0.111, 1.111, ... in every row."""
    cells = pd.DataFrame(
        {"table": "1.1", "quantity": f"p{r}", "method": "m", "lam": 1, "x_name": "t", "x": x}
        | {"printed": printed}
        for r, row in enumerate(rows)
        for x, printed in enumerate(row)
    )
    return judge(cells, lambda c: c.x + 0.111, lambda c: 0, settings)


def verdicts(printed, *settings):
    return judged([printed], *settings)[0].verdict.tolist()


def test_a_misprint_needs_matches_around_it():
    slipped, right = ["0.111", "1.711", "2.111"], ["0.111", "1.111", "2.111"]
    assert verdicts(slipped) == ["as stated", "misprint", "as stated"]
    assert verdicts(["0.111", "1.711", "2.711"]) == ["as stated", "unexplained", "unexplained"]
    assert verdicts([*slipped, "3.999"])[1] == "misprint"
    assert judged([right, slipped, right])[0].verdict[4] == "misprint"
    assert judged([right, slipped, ["0.111", "1.999", "2.111"]])[0].verdict[4] == "unexplained"


def test_a_cell_gets_the_best_verdict_that_it_earns():
    printed, changed = ["0.111", "1.555", "2.555"], lambda c: c.x + 0.555
    maple, rounded = Setting("m", changed, arithmetic=True), Setting("r", changed, rounding=True)
    assert verdicts(printed, rounded) == ["as stated"] + 2 * ["within rounding"]
    assert verdicts(printed, rounded, maple)[1] == "explained"
    assert verdicts(printed, maple, Setting("one", changed), rounded)[1] == "other setting"


def test_decoys_show_up_a_search_that_fits_anything():
    def chance(**search):
        setting = Setting("searched", lambda c: c.x + 0.555, **search)
        return judged([["0.555", "1.555"]], setting)[1].set_index("moved")["other setting"]

    grid = 0.555 + np.mgrid[-10:11, -10:11].reshape(2, -1) / 1000
    assert chance(rivals=lambda c: c.x + grid[c.x])["every cell"] == 2 * DECOYS
    assert chance()["every cell"] == 0


def test_a_setting_cannot_be_tuned_to_one_cell():
    other = Setting("another step", lambda c: c.x + 0.555)
    assert verdicts(["0.111", "1.555", "2.555"], other) == ["as stated"] + 2 * ["other setting"]
    with pytest.raises(ValueError, match="matches 1 of its 3 cells"):
        verdicts(["0.111", "1.111", "2.555"], other)
    with pytest.raises(ValueError, match="whole rows or whole columns"):
        verdicts(["0.555"], Setting("one cell", other.compute, {"quantity": "p0"}, [0]))


def test_stacked_changes_only_explain():
    stacked = Setting("another step and time", lambda c: c.x + 0.555, changes=2)
    assert verdicts(["0.111", "1.555", "2.555"], stacked) == ["as stated"] + 2 * ["explained"]


def test_the_ledger_stops_on_a_comparison_that_goes_the_other_way():
    ledger = Ledger("paper", "00")
    entry = {"kind": "error", "weight": 1, "point": "p", "true": 1}
    entry |= {"printed_form": "$a$", "correction": "$b$"}
    for wrong in (
        lambda: ledger.check("(1)", "r", [1, 2], [1, 2.001], against="truth"),
        lambda: ledger.check("(1)", "r", math.nan, 1, against="truth"),
        lambda: ledger.check("(1)", "r", itself := np.ones(2), itself, against="itself"),
        lambda: ledger.check("(1)", "r", 1e-12, 3e-12, against="a number too small to tell"),
        lambda: ledger.check("(1)", "r", 1e-12, 3e-12, against="truth", relative=True),
        lambda: ledger.claim("(2)", "r", [True, False], evidence="a grid"),
        lambda: ledger.erratum("(3)", "r", as_printed=1, corrected=1, **entry),
        lambda: ledger.erratum("(3)", "r", as_printed=2, corrected=3, **entry),
    ):
        with pytest.raises(AssertionError):
            wrong()


def test_a_slip_that_recurs_has_one_row(tmp_path, monkeypatch):
    monkeypatch.setenv("TRANSIENT_OUT", str(tmp_path))
    ledger = Ledger("paper", "00")
    entry = {"kind": "misprint", "printed_form": "$2x$", "correction": "$x$", "point": "x = 1"}
    entry |= {"as_printed": 2, "true": 1, "corrected": 1}
    ledger.erratum("(1)", "r", weight=1, **entry)
    ledger.erratum("(2)", "r", weight=2, same_slip_as="(1)", **entry)
    ledger.close()
    errata = pd.read_csv(tmp_path / "data/results/paper/errata-00.csv")
    assert errata[["place", "weight", "printed_form"]].values.tolist() == [["(1); (2)", 2, "$2x$"]]
    assert len(pd.read_csv(tmp_path / "data/results/paper/results-00.csv")) == 2


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_spoiling_finds_a_term_that_a_check_cannot_see():
    cells = ["from transient_lib.report import Ledger\nledger = Ledger('paper', '00')\nx = 0.0"]
    cells.append("ledger.check('(1)', 'r', 2.0 + x**2, 4 / 2, against='x = 0, where x**2 is lost')")
    missed, tried = spoil.unnoticed(cells)
    assert (missed, tried) == (["cell [2]: x ** 2  in  2.0 + x ** 2"], 2)


def test_text_in_a_table_stays_text():
    markup = show_table(pd.DataFrame({"<b>": ["<script>$x$"]})).markup
    assert "<script>" not in markup
    assert "<b>" not in markup
    assert "$x$" not in markup

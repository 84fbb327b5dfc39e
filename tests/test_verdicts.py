"""The rule that judges printed numbers, and the ledger that judges formulas."""

import math

import pandas as pd
import pytest

from transient_lib.report import Ledger, Setting, printed_cells, show_table
from transient_lib.report.tables import judge
from transient_lib.report.verdicts import matches, one_slip_apart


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


def verdicts(printed, *settings):
    cells = printed_cells("1.3.1").head(len(printed)).assign(printed=printed, x=range(len(printed)))
    return judge(cells, lambda c: c.x + 0.111, lambda c: 0, settings)[0].verdict.tolist()


def test_a_misprint_needs_a_row_that_otherwise_matches():
    assert verdicts(["0.111", "1.711", "2.111"]) == ["as stated", "misprint", "as stated"]
    assert verdicts(["0.111", "1.711", "2.711"]) == ["as stated", "unexplained", "unexplained"]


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
        lambda: ledger.claim("(2)", "r", [True, False], evidence="a grid"),
        lambda: ledger.erratum("(3)", "r", as_printed=1, corrected=1, **entry),
        lambda: ledger.erratum("(3)", "r", as_printed=2, corrected=3, **entry),
    ):
        with pytest.raises(AssertionError):
            wrong()


def test_text_in_a_table_stays_text():
    markup = show_table(pd.DataFrame({"<b>": ["<script>$x$"]})).markup
    assert "<script>" not in markup
    assert "<b>" not in markup
    assert "$x$" not in markup

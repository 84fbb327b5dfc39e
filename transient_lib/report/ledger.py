"""A notebook's record of the results that it checked and the formulas that it found faulty."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .display import Html, show_markdown, show_table
from .paths import save_results

KINDS = ("error", "misprint", "notation", "missing condition", "false conjecture", "possibly scan")


def _gap(value: ArrayLike, reference: ArrayLike, *, relative: bool = False) -> float:
    """The largest difference: relative, or else absolute for numbers below 1 and relative above."""
    ours, theirs = np.broadcast_arrays(np.asarray(value), np.asarray(reference))
    return float(np.max(np.abs(ours - theirs) / np.maximum(1e-300 if relative else 1, abs(theirs))))


def as_markdown(text: str) -> str:
    """Words as Markdown, in which only what stands between dollar signs is maths."""
    return re.sub(r"(\$.*?\$)|([*_<|\[])", lambda found: found[1] or "\\" + found[2], text)


def describe_erratum(row: Mapping[str, Any]) -> str:
    """A row of errata.csv as a Markdown list: the printed form, the correction, and both values."""
    scan = row["kind"] == "possibly scan"
    lines = [
        f"{'Scanned' if scan else 'Printed'}: {row['printed_form']}",
        f"{'We read this as' if scan else 'Correction'}: {row['corrected_form']}",
        f"At {row['point']}: {row['as_printed']} as it stands, and {row['true']} in truth.",
    ]
    return "".join(f"\n- {as_markdown(line)}" for line in lines)


class Ledger:
    """Verdicts on one paper's results, each from a comparison that is made here.

    Each is shown as it is entered. One that does not come out as the notebook says it does stops
    the notebook. `notebook` is the number of the chapter, also in that chapter's appendix.
    """

    def __init__(self, paper: str, notebook: str) -> None:
        self.paper, self.notebook = paper, notebook
        self._results: dict[tuple[str, str], dict[str, Any]] = {}
        self._errata: dict[tuple[str, str], dict[str, Any]] = {}

    def _enter(self, place: str, result: str, verdict: str, evidence: str, more: str = "") -> None:
        entry = {"place": place, "result": result, "verdict": verdict, "evidence": evidence}
        self._results[place, result] = entry  # keyed, so that running a cell twice adds nothing
        head = f"**{as_markdown(place)}**, {as_markdown(result)}: **{verdict}**"
        show_markdown(head + (more or f"; {as_markdown(evidence).rstrip('.')}."))

    def check(
        self,
        place: str,
        result: str,
        value: ArrayLike,
        reference: ArrayLike,
        *,
        against: str,
        tol: float = 1e-9,
        relative: bool = False,
    ) -> None:
        """Enter a formula whose `value` equals an independent `reference`; `tol=0` for exactly."""
        gap = _gap(value, reference, relative=relative)
        if not gap <= tol:
            raise AssertionError(f"{place}: differs from {against} by {gap:.3g}, over {tol:g}")
        if value is reference and not isinstance(value, int):  # equal integers may be one object
            raise AssertionError(f"{place}: compares a value with itself")
        spoiled = np.asarray(value) * (1 + max(0.01, 5 * tol))
        if _gap(spoiled, reference, relative=relative) <= tol:
            raise AssertionError(f"{place}: the values are too small for a slip to show")
        within = f"within {'a relative ' * relative}{tol:g} of" if tol else "equal to"
        self._enter(place, result, "holds", f"{within} {against}")

    def claim(
        self, place: str, result: str, true: ArrayLike, *, evidence: str, conjecture: bool = False
    ) -> None:
        """Enter a statement (a shape, an order, a limit), given its truth at each point tried."""
        outcomes = np.asarray(true)
        if outcomes.dtype != bool or not outcomes.size or not outcomes.all():
            raise AssertionError(f"{place}: not true at every point of: {evidence}")
        self._enter(place, result, "supported" if conjecture else "holds", evidence)

    def skip(self, place: str, result: str, *, reason: str) -> None:
        """Enter a result that no computation can check, and say why."""
        self._enter(place, result, "not checkable", reason)

    def remark(self, place: str, what: str, *, reason: str) -> None:
        """Enter something that is listed but not counted, such as a pointer or a definition."""
        self._enter(place, what, "not a result", reason)

    def erratum(
        self,
        place: str,
        result: str,
        *,
        kind: str,
        weight: int,
        printed_form: str,
        correction: str,
        point: str,
        as_printed: float | None,
        true: float,
        corrected: float | None,
        tol: float = 1e-9,
        same_slip_as: str | None = None,
    ) -> None:
        """Enter a formula that gives `as_printed` at a `point` where the truth is `true`.

        `corrected` is the value of the `correction` there, or None for a claim that is false and
        has no repair. `weight` is 3 for a headline result, 2 for one that a reader would use, and
        1 for a step on the way. A slip that recurs joins the row of the place `same_slip_as`.
        """
        if kind not in KINDS or weight not in (1, 2, 3):
            raise ValueError(f"{place}: kind must be one of {KINDS} and weight 1, 2 or 3")
        if as_printed is None and kind != "possibly scan":
            raise ValueError(f"{place}: only an illegible scan has no value as printed")
        if as_printed is not None and not _gap(as_printed, true) > 10 * tol:
            raise AssertionError(f"{place}: the printed form does not fail at {point}")
        if corrected is not None and not _gap(corrected, true) <= tol:
            raise AssertionError(f"{place}: the correction gives {corrected}, not {true}")
        given = "undefined" if as_printed is None else f"{float(as_printed):z.6g}"
        values = {"as_printed": given, "true": f"{float(true):z.6g}"}
        row = {
            "paper": self.paper,
            "place": place,
            "result": result,
            "kind": kind,
            "weight": weight,
            "printed_form": printed_form,
            "corrected_form": correction,
            "point": point,
            **values,
            "notebook": self.notebook,
        }
        if same_slip_as is None:
            self._errata[place, result] = row
        else:
            self._join(place, same_slip_as, weight)
        verdict = "false" if corrected is None else "holds once corrected"
        verdict = "holds as we read it" if kind == "possibly scan" else verdict
        evidence = "at {point}: {as_printed} where the truth is {true}".format(**row)
        self._enter(place, result, verdict, evidence, f" ({kind}).\n{describe_erratum(row)}")

    def _join(self, place: str, first: str, weight: int) -> None:
        rows = [row for (where, _), row in self._errata.items() if where == first]
        if not rows:
            raise ValueError(f"{place}: no erratum has been entered at {first}")
        places = dict.fromkeys([*rows[-1]["place"].split("; "), place])
        rows[-1].update(place="; ".join(places), weight=max(weight, rows[-1]["weight"]))

    def close(self) -> Html:
        """Save the ledger under data/results/, and show it, departures first."""
        results = pd.DataFrame(self._results.values())
        saved = results.assign(paper=self.paper, notebook=self.notebook)
        save_results(saved, f"{self.paper}/results-{self.notebook}")
        if self._errata:
            save_results(
                pd.DataFrame(self._errata.values()), f"{self.paper}/errata-{self.notebook}"
            )
        open_rows = results.verdict.isin(["false", "holds once corrected", "supported"])
        rest = results[~open_rows].reset_index(drop=True)
        counts = ", ".join(f"{v}: {n}" for v, n in rest.verdict.value_counts().items())
        parts = [show_table(results[open_rows].reset_index(drop=True))] if open_rows.any() else []
        if len(rest):
            parts.append(show_table(rest, fold=f"The other results ({counts})" if parts else None))
        return Html("".join(part.markup for part in parts))

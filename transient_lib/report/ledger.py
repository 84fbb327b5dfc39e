"""A notebook's record of the results that it checked and the formulas that it found faulty."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .display import Html, show_table
from .paths import save_results

KINDS = ("error", "misprint", "possibly scan")


def _gap(value: ArrayLike, reference: ArrayLike) -> float:
    """The largest difference: absolute for numbers below 1, relative above."""
    ours, theirs = np.broadcast_arrays(np.asarray(value), np.asarray(reference))
    return float(np.max(np.abs(ours - theirs) / np.maximum(1, np.abs(theirs))))


class Ledger:
    """Verdicts on one paper's results, each from a comparison that is made here.

    A comparison that does not come out as the notebook says it does stops the notebook.
    """

    def __init__(self, paper: str, notebook: str) -> None:
        self.paper, self.notebook = paper, notebook
        self._results: dict[tuple[str, str], dict[str, Any]] = {}
        self._errata: dict[tuple[str, str], dict[str, Any]] = {}

    def _enter(self, place: str, result: str, verdict: str, evidence: str) -> None:
        entry = {"place": place, "result": result, "verdict": verdict, "evidence": evidence}
        self._results[place, result] = entry  # keyed, so that running a cell twice adds nothing

    def check(
        self,
        place: str,
        result: str,
        value: ArrayLike,
        reference: ArrayLike,
        *,
        against: str,
        tol: float = 1e-9,
    ) -> None:
        """Enter a formula whose `value` equals an independent `reference`; `tol=0` for exactly."""
        gap = _gap(value, reference)
        if not gap <= tol:
            raise AssertionError(f"{place}: differs from {against} by {gap:.3g}, over {tol:g}")
        within = f"within {tol:g} of" if tol else "equal to"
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

    def erratum(
        self,
        place: str,
        result: str,
        *,
        kind: str,
        weight: int,
        correction: str,
        point: str,
        as_printed: float,
        true: float,
        corrected: float | None,
        tol: float = 1e-9,
    ) -> None:
        """Enter a formula that gives `as_printed` at a `point` where the truth is `true`.

        `corrected` is the value of the `correction` there, or None for a claim that is false and
        has no repair. `weight` is 3 for a headline result, 2 for one that a reader would use, and
        1 for a step on the way.
        """
        if kind not in KINDS or weight not in (1, 2, 3):
            raise ValueError(f"{place}: kind must be one of {KINDS} and weight 1, 2 or 3")
        if not _gap(as_printed, true) > 10 * tol:
            raise AssertionError(f"{place}: the printed form does not fail at {point}")
        if corrected is not None and not _gap(corrected, true) <= tol:
            raise AssertionError(f"{place}: the correction gives {corrected}, not {true}")
        values = {"as_printed": f"{float(as_printed):z.6g}", "true": f"{float(true):z.6g}"}
        self._errata[place, result] = {
            "paper": self.paper,
            "place": place,
            "result": result,
            "kind": kind,
            "weight": weight,
            "corrected_form": correction,
            "point": point,
            **values,
            "notebook": self.notebook,
        }
        if kind == "possibly scan":
            self._enter(place, result, "holds as we read it", f"we read this as {correction}")
        else:
            evidence = "{as_printed} where the truth is {true}".format(**values)
            verdict = "false" if corrected is None else "holds once corrected"
            self._enter(place, result, verdict, f"{correction}. At {point}: {evidence}")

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

"""The one rule that judges printed numbers against computed ones, and its trial on decoys."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import Floats

AS_STATED, OTHER_SETTING, EXPLAINED, WITHIN_ROUNDING, MISPRINT, UNEXPLAINED = VERDICTS = (
    "as stated",
    "other setting",
    "explained",
    "within rounding",
    "misprint",
    "unexplained",
)
REPRODUCED = (AS_STATED, OTHER_SETTING)
DECOYS = 20  # of each kind, for each table


class Reading(NamedTuple):
    """One way to compute some of a table's cells, and the verdict that a match earns.

    `values` has a row for each of `cells`, and a column for each candidate that was tried.
    """

    verdict: str
    cells: list[int]
    values: Floats


class Neighbours(NamedTuple):
    """The printed cells next to one cell."""

    row: list[int]
    column: list[int]


def last_place(printed: str) -> Decimal:
    """One unit of the last printed digit."""
    return Decimal(1).scaleb(int(Decimal(printed).as_tuple().exponent))


def _units(printed: str, value: ArrayLike) -> tuple[int, Any]:
    """Both numbers in units of the last printed digit."""
    unit = last_place(printed)
    digits = int(Decimal(printed) / unit)
    # Twelve digits, so that 0.25 computed as 0.24999999999999997 still truncates to 0.250.
    bounded = np.clip(np.asarray(value, dtype=float), -1e200, 1e200)
    return digits, np.round(bounded / float(unit), max(1, 12 - len(str(abs(digits)))))


def matches(printed: str, value: ArrayLike) -> Any:
    """Whether truncating or rounding `value`, or each of many, gives the printed digits."""
    digits, computed = _units(printed, value)
    found = (np.trunc(computed) == digits) | (abs(computed - digits) <= 0.5)
    return found if found.ndim else bool(found)


def one_slip_apart(printed: str, value: float) -> bool:
    """Whether one digit edit makes `printed` match. A miss in the last digit alone is none."""
    if not np.isfinite(value):
        return False
    digits, computed = _units(printed, value)
    same_but_last = abs(digits) // 10 in (abs(int(computed)) // 10, abs(round(computed)) // 10)
    if same_but_last or abs(computed - digits) < 5:  # the second covers a carry: 0.1240 for 0.1239
        return False
    return any(matches(edit, value) for edit in _edits(printed))


def _edits(printed: str) -> Iterator[str]:
    """`printed` with a digit changed, dropped or added, two swapped, or the point moved."""
    mantissa, e, exponent = printed.removeprefix("-").partition("e")
    digits = mantissa.replace(".", "")
    edits = [f"{digits[:i]}.{digits[i:]}" for i in range(len(digits) + 1)]
    for i, character in enumerate(mantissa):
        before, after = mantissa[:i], mantissa[i + 1 :]
        edits += [before + new + character + after for new in "0123456789"]
        if character != ".":
            edits += [before + new + after for new in ["", *"0123456789"]]
            if after[:1].isdigit():
                edits.append(before + after[0] + character + after[1:])
    sign = "-" if printed.startswith("-") else ""
    return (sign + edit + e + exponent for edit in edits if edit.strip("."))


def best_fit(printed: Sequence[str], reading: Reading) -> dict[int, tuple[float, bool]]:
    """By cell, the value of the candidate that matches most cells, and whether it matches there."""
    pairs = zip(reading.cells, reading.values, strict=True)
    hits = np.array([matches(printed[i], values) for i, values in pairs])
    best = hits.sum(axis=0).argmax()
    return {i: (reading.values[n, best], hits[n, best]) for n, i in enumerate(reading.cells)}


def fits_enough(fit: dict[int, tuple[float, bool]]) -> bool:
    """Whether a change matches half of the cells that it covers, and two at least."""
    return sum(hit for _, hit in fit.values()) >= max(2, len(fit) / 2)


def verdicts(
    printed: Sequence[str], readings: Sequence[Reading], around: Sequence[Neighbours]
) -> list[tuple[str, int]]:
    """Each cell's verdict, and the reading behind it. The first reading is the stated method.

    A cell gets the best verdict that it earns. If it earns none, it is given the last reading.
    """
    fits = {n: best_fit(printed, reading) for n, reading in enumerate(readings)}
    fits = {n: fit for n, fit in fits.items() if n == 0 or fits_enough(fit)}
    matched = {i for fit in fits.values() for i, (_, hit) in fit.items() if hit}

    def verdict(i: int) -> tuple[str, int]:
        covering = [n for n in fits if i in fits[n]]
        if i in matched:
            hits = [n for n in covering if fits[n][i][1]]
            best = min(hits, key=lambda n: VERDICTS.index(readings[n].verdict))
            return readings[best].verdict, best
        if matched.issuperset(around[i].row + around[i].column):
            for n in covering:
                beside = [fits[n][j][1] for j in around[i].row if j in fits[n]]
                if beside and all(beside) and one_slip_apart(printed[i], fits[n][i][0]):
                    return MISPRINT, n
        return UNEXPLAINED, covering[-1]

    return [verdict(i) for i in range(len(printed))]


def chance_verdicts(
    printed: Sequence[str], readings: Sequence[Reading], around: Sequence[Neighbours], seed: str
) -> dict[str, Counter[str]]:
    """The verdicts that falsified cells earn, by kind of decoy.

    One kind moves every cell by 1 to 9 units of its last digit. That leaves no row for a misprint
    to stand in, so the other moves one cell alone, by 10 to 999 units.
    """
    random = np.random.default_rng(list(seed.encode()))

    def moved(text: str, least: int, most: int) -> str:
        step = int(random.integers(least, most + 1) * random.choice([-1, 1]))
        return format(Decimal(text) + step * last_place(text), "e" if "e" in text else "f")

    every: Counter[str] = Counter()
    one: Counter[str] = Counter()
    for _ in range(DECOYS):
        decoy = [moved(text, 1, 9) for text in printed]
        every.update(verdict for verdict, _ in verdicts(decoy, readings, around))
        i, decoy = int(random.integers(len(printed))), list(printed)
        decoy[i] = moved(printed[i], 10, 999)
        one[verdicts(decoy, readings, around)[i][0]] += 1
    return {"every cell": every, "one cell": one}

"""The one rule that judges a printed number against a computed one."""

import math
from collections.abc import Iterator
from decimal import Decimal

AS_STATED, OTHER_SETTING, MISPRINT, UNEXPLAINED = VERDICTS = (
    "as stated",
    "other setting",
    "misprint",
    "unexplained",
)


def last_place(printed: str) -> Decimal:
    """One unit of the last printed digit."""
    return Decimal(1).scaleb(int(Decimal(printed).as_tuple().exponent))


def _units(printed: str, value: float) -> tuple[int, Decimal]:
    """Both numbers in units of the last printed digit."""
    unit = last_place(printed)
    # Twelve digits, so that 0.25 computed as 0.24999999999999997 still truncates to 0.250.
    return int(Decimal(printed) / unit), Decimal(f"{value:.11e}") / unit


def matches(printed: str, value: float) -> bool:
    """Whether truncating or rounding `value` gives the printed digits."""
    if not math.isfinite(value):
        return False
    digits, computed = _units(printed, value)
    return int(computed) == digits or abs(computed - digits) <= Decimal("0.5")


def one_slip_apart(printed: str, value: float) -> bool:
    """Whether one digit edit makes `printed` match. A miss in the last digit alone is none."""
    if not math.isfinite(value):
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

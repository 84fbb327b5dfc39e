"""Reading the column of counts, with one decimal mark for the whole of it."""

import math
import re

from .columns import HOURS
from .layout import Layout
from .values import HOUR, UNITS, Cell, number, quoted


def read_counts(
    layout: Layout, *, decimal: str | None, separator: str, empty_as_zero: bool, notes: list[str]
) -> list[float]:
    """A finite count, 0 or more, for each row."""
    if layout.count.words & {"cumulative", "cum", "kumuliert", "cumul"}:
        raise ValueError(
            f"{layout.count} is a running total; take its differences, "
            "or name another --count-column"
        )
    cells = {row.number: row.at(layout.count.index) for row in layout.rows}
    cells = {row: "" if cell in ("-", "–", "—") else cell for row, cell in cells.items()}
    decimal = decimal or _decimal_mark(cells, separator, notes)
    counts = []
    for row, cell in cells.items():
        count = 0.0 if cell == "" and empty_as_zero else number(cell, decimal)
        if count is not None and 0 <= count < math.inf:
            counts.append(abs(count))  # -0 is 0
            continue
        place = f"row {row}, {layout.count}"
        if cell == "":
            raise ValueError(f"{place}: the count is empty; fill it in, or pass --empty-as-zero")
        if count is None and number(cell) is not None:
            raise ValueError(
                f"{place}: {quoted(cell)} is no number with a decimal {decimal}; "
                "write all counts one way, and name it with --decimal"
            )
        fault = "negative" if count is not None and count < 0 else "no count"
        raise ValueError(
            f"{place}: {quoted(cell)} is {fault}; correct it, or name another --count-column"
        )
    if empty := sum(cell == "" for cell in cells.values()):
        notes.append(f"Empty counts taken as 0: {empty}.")
    return counts


def _decimal_mark(cells: dict[int, Cell], separator: str, notes: list[str]) -> str:
    readings = {row: (number(c, "point"), number(c, "comma")) for row, c in cells.items()}
    open_rows = [row for row, (point, comma) in readings.items() if point != comma]
    for row in open_rows:
        if None in readings[row]:
            return "point" if readings[row][1] is None else "comma"
    if not open_rows:
        return "point"

    # Every mark has three digits after it, as in 1,728: the other counts or the separator decide.
    row = open_rows[0]
    text = str(cells[row])
    as_thousands = "point" if "," in text else "comma"
    plain = max((a for a, b in readings.values() if a == b and a is not None), default=0)
    least = min(max(a or 0, b or 0) for a, b in map(readings.__getitem__, open_rows))
    if 100 <= plain < 1000 and least < 10 * plain:
        decimal = as_thousands
    elif separator == "," and plain < 1000:
        decimal = "point"
    else:
        raise ValueError(
            f"row {row}: {quoted(text)} is {number(text, 'point'):g} with --decimal point and "
            f"{number(text, 'comma'):g} with --decimal comma; pass one of them"
        )
    notes.append(f"Read {text} as {number(text, decimal):g}; --decimal changes that.")
    return decimal


def rate_unit(heading: str) -> int | None:
    """The seconds that a heading such as "calls per hour" or "veh/h" counts over, if it is one."""
    text = heading.lower().replace("_", " ")
    if match := re.search(r"(?:\b(?:per|pro|par|por) ?|/ ?)([1-9]\d*)?[ -]?([a-z]+)", text):
        unit = HOUR if match[2] in HOURS | {"std"} else UNITS.get(match[2], 0)
        # "Calls per day" by the hour is an average over days, and "N/S" is a direction.
        if 0 < unit <= HOUR and match[2] not in ("s", "m"):
            return int(match[1] or 1) * unit
    return HOUR if re.search(r"\b[cv]ph\b|(?<!half.)(?<!quarter.)\bhourly\b", text) else None

"""Reading the columns of counts, servers and service times, each with one decimal mark."""

import math
import re

from .columns import Column
from .layout import Layout
from .options import Options
from .values import HOUR, MINUTE, UNITS, Cell, duration, number, quoted

_EMPTY = ("", "-", "–", "—", "closed")
_NO_MEAN = ("null", "na", "n/a", "nan", "#n/a", "#div/0!")  # as programs write a mean of nothing
_UNITS = {**UNITS, **dict.fromkeys(["ms", "msec", "milliseconds"], 0.001), "hh": HOUR, "sek": 1}
_MEANS = {"average", "avg", "mean", "aht"}
_STOPWATCH = re.compile(r"(\d*):([0-5]\d(?:\.\d+)?)(?::([0-5]\d(?:\.\d+)?))?")


def read_amounts(layout: Layout, options: Options, notes: list[str]) -> dict[str, list[float]]:
    """`arrivals` for each row, and where asked `servers`, and `service` in seconds or NaN."""

    def read(column: Column) -> tuple[list[Cell], dict[Cell, int], str]:
        """The cells, the first row of each distinct one, and their decimal mark."""
        cells = [row.at(column.index) for row in layout.rows]
        firsts: dict[Cell, int] = {}
        for row, cell in zip(layout.rows, cells, strict=True):
            firsts.setdefault(cell, row.number)
        return cells, firsts, options.decimal or _decimal_mark(firsts, layout.separator, notes)

    def numbers(column: Column, noun: str) -> list[float]:
        cells, firsts, decimal = read(column)
        known = {c: _amount(c, decimal, f"row {row}, {column}", noun) for c, row in firsts.items()}
        return [known[cell] for cell in cells]

    arrivals = [1.0] * len(layout.rows)
    if column := layout.count:
        if column.words & {"cumulative", "cum", "kumuliert", "cumul"}:
            raise ValueError(
                f"{column} is a running total; take its differences, or name another --count-column"
            )
        arrivals = numbers(column, "count")
        if empty := [r for r, x in zip(layout.rows, arrivals, strict=True) if math.isnan(x)]:
            if not options.empty_as_zero:
                cell = empty[0].at(column.index)
                raise ValueError(
                    f"row {empty[0].number}, {column}: the count is "
                    f"{quoted(cell) if cell else 'empty'}; fill it in, "
                    "or pass --empty-as-zero if nobody arrived"
                )
            notes.append(f"Empty counts taken as 0: {len(empty)}.")
    amounts = {"arrivals": arrivals}
    if column := layout.servers:
        amounts["servers"] = numbers(column, "number of servers")
        for row, servers, count in zip(layout.rows, amounts["servers"], arrivals, strict=True):
            if math.isnan(servers) and count > 0:
                raise ValueError(f"row {row.number}, {column}: the servers are missing; fill it in")
    amounts = {name: [0 if math.isnan(x) else x for x in xs] for name, xs in amounts.items()}
    if column := layout.service:
        cells, firsts, decimal = read(column)
        known = _service_times(column, firsts, decimal, options.service_time_unit, notes)
        if not options.log and column.words & {"total", "sum"} and not column.words & _MEANS:
            notes.append(f"Warning: {column} seems to hold totals, but was read as means.")
        amounts["service"] = [known[cell] for cell in cells]
    return amounts


def _amount(cell: Cell, decimal: str, place: str, noun: str) -> float:
    """A finite number, 0 or more, or NaN for an empty cell."""
    value = number(cell, decimal)
    if value is not None and 0 <= value < math.inf:
        return abs(value)  # -0 is 0
    if str(cell).lower() in _EMPTY:
        return math.nan
    if value is None and number(cell) is not None:
        raise ValueError(
            f"{place}: {quoted(cell)} is no number with a decimal {decimal}; "
            "write all numbers one way, and name it with --decimal"
        )
    fault = "negative" if value is not None and value < 0 else f"no {noun}"
    raise ValueError(f"{place}: {quoted(cell)} is {fault}; correct it")


def _service_times(
    column: Column, firsts: dict[Cell, int], decimal: str, given: str | None, notes: list[str]
) -> dict[Cell, float]:
    """Each cell's seconds. Where nobody was served, reports leave a blank or a 0: that is NaN."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])|['’]s", " ", column.heading).lower())
    # The unit comes last, as in "min handle time (s)"; in "m:ss" or "h:mm", first.
    units = [_UNITS[word] for word in words if word in _UNITS and word != "day"]
    unit = units[0 if ":" in column.heading else -1] if units else _UNITS.get(given or "")
    if given and unit != _UNITS[given]:
        raise ValueError(f"the heading of {column} gives another unit; drop --service-time-unit")
    watches = {cell: _STOPWATCH.fullmatch(str(cell)) for cell in firsts}
    fields = {
        c: [float(x or 0) for x in m.groups() if x is not None] for c, m in watches.items() if m
    }
    # A spreadsheet takes a typed 3:35 for hours and minutes, and saves it as 03:35:00.
    retyped = all(f[0] and f[2:] == [0] for f in fields.values() if any(f))
    if retyped and unit is None and any(map(any, fields.values())):
        notes.append(
            f"Read {column} as hours. If 03:35:00 was typed as 3:35, pass --service-time-unit min."
        )
    retyped &= unit == MINUTE

    def seconds(cell: Cell, place: str) -> float:
        if str(cell).lower() in _NO_MEAN:
            return math.nan
        if parts := fields.get(cell):
            first = MINUTE if retyped or (len(parts) == 2 and unit != HOUR) else HOUR
            return sum(part * first / 60**i for i, part in enumerate(parts))
        if re.fullmatch(r"(?:[\d.]+ ?[a-z]+ ?)+", str(cell).lower()):
            return duration(f"{place}: a service time", cell, positive=False)
        value = _amount(cell, decimal, place, "service time")
        if unit is None and value > 0:
            raise ValueError(
                f"{place}: {quoted(cell)} has no unit; give it with --service-time-unit, "
                "which is ms, s, min or h"
            )
        return value * (unit or 1)

    known = {
        cell: seconds(cell, f"row {row}, {column}") or math.nan for cell, row in firsts.items()
    }
    if all(map(math.isnan, known.values())):
        raise ValueError(f"{column} holds no service time above 0; name another, or none")
    return known


def _decimal_mark(firsts: dict[Cell, int], separator: str, notes: list[str]) -> str:
    readings = {cell: (number(cell, "point"), number(cell, "comma")) for cell in firsts}
    open_cells = [cell for cell, (point, comma) in readings.items() if point != comma]
    for cell in open_cells:
        if None in readings[cell]:
            return "point" if readings[cell][1] is None else "comma"
    if not open_cells:
        return "point"

    # Every mark has three digits after it, as in 1,728: the other counts or the separator decide.
    text = str(open_cells[0])
    as_thousands = "point" if "," in text else "comma"
    plain = max((a for a, b in readings.values() if a == b and a is not None), default=0)
    least = min(max(a or 0, b or 0) for a, b in map(readings.__getitem__, open_cells))
    if 100 <= plain < 1000 and least < 10 * plain:
        decimal = as_thousands
    elif separator == "," and plain < 1000:
        decimal = "point"
    else:
        raise ValueError(
            f"row {firsts[text]}: {quoted(text)} is {number(text, 'point'):g} with --decimal point "
            f"and {number(text, 'comma'):g} with --decimal comma; pass one of them"
        )
    notes.append(f"Read {text} as {number(text, decimal):g}; --decimal changes that.")
    return decimal

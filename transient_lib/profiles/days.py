"""Which day each row falls on: by its date, by the name of its day, or by the clock alone."""

from collections import Counter
from datetime import date
from itertools import pairwise

from .columns import Column
from .layout import Layout
from .sheets import Row
from .values import DAY, HOUR, Cell, Stamp, calendar_day, number, quoted, spell, stamp, weekdays

_SERIALS = (20_000, 80_000)  # the spreadsheet day numbers of 1954 to 2119
_SERIAL_ZERO = date(1899, 12, 30).toordinal()
_NIGHT = 6 * HOUR  # the longest step that is taken to pass midnight within a shift


def numbered_day(value: float) -> Stamp | None:
    """A spreadsheet's serial date and time, or a date written as 20240311."""
    if _SERIALS[0] < value < _SERIALS[1]:
        day, clock = divmod(round(value * DAY), DAY)
        return Stamp(date.fromordinal(_SERIAL_ZERO + day).isoformat(), clock)
    if value.is_integer() and 19_000_000 < value < 22_000_000:
        digits = f"{value:.0f}"
        return Stamp(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}")
    return None


def dates_beside(rows: list[Row], column: Column) -> list[str]:
    """The dates of a column of their own."""
    days = []
    for row, cell in zip(rows, column.filled(rows), strict=True):
        value = number(cell)
        found = stamp(cell) if value is None else numbered_day(value)
        if not (found and found.day):
            raise ValueError(
                f"row {row.number}, {column}: {quoted(cell)} is no date; write it as 2024-03-11"
            )
        days.append(found.day)
    return days


def _calendar(first_rows: dict[str, int], date_order: str | None) -> dict[str, date]:
    """Each date that is written, under the one order of day and month that fits them all."""
    dotted = all("." in text for text in first_rows)  # no convention puts the month first there
    orders = [date_order] if date_order else ["dmy"] if dotted else ["dmy", "mdy"]
    readings = [
        {text: day for text in first_rows if (day := calendar_day(text, order))} for order in orders
    ]
    best = max(readings, key=len)
    for text, row in first_rows.items():
        if text not in best:
            raise ValueError(
                f"row {row}: {quoted(text)} is no date, or not in the order of the others; "
                "correct it, or give the order with --date-order"
            )
        for other in readings:
            if len(other) == len(first_rows) and other[text] != best[text]:
                raise ValueError(
                    f"row {row}: {quoted(text)} is {best[text]:%d %B} with --date-order dmy and "
                    f"{other[text]:%d %B} with --date-order mdy; pass one of them"
                )
    days = sorted(set(best.values()))
    if not date_order and len(days) > 1 and 2 * len({day.year for day in days}) > len(days) + 1:
        text, row = next(iter(first_rows.items()))
        if calendar_day(text, "ymd") not in (None, best[text]):
            raise ValueError(
                f"row {row}: {quoted(text)} may begin with the year; give --date-order ymd or dmy"
            )
    return best


def with_dates(
    rows: list[Row], stamps: list[Stamp], date_order: str | None, notes: list[str]
) -> list[int]:
    """Each row's start in seconds, from its date and its clock time."""
    first_rows: dict[str, int] = {}
    for row, s in zip(rows, stamps, strict=True):
        first_rows.setdefault(s.day, row.number)
    days = _calendar(first_rows, date_order)
    clocks = [days[s.day].toordinal() * DAY + (s.clock or 0) for s in stamps]
    if max(clocks) >= (date.max.toordinal() - 366) * DAY:
        row = rows[clocks.index(max(clocks))]
        raise ValueError(f"row {row.number}: the date is too far ahead; correct it")

    shifts = _past_midnight(clocks, [s.day for s in stamps])
    if shifts != clocks and shifts == sorted(shifts):
        row = next(r for r, a, b in zip(rows, clocks, shifts, strict=True) if a != b)
        notes.append(
            f"Took each date as that of a shift that runs past midnight, first at row {row.number}."
        )
        return shifts
    # Rows may come in any order, but sorting would hide these two slips.
    seen = Counter(clocks)
    for row, (before, after), clock in zip(rows[1:], pairwise(stamps), clocks[1:], strict=True):
        a, b = (before.clock or 0) // HOUR, (after.clock or 0) // HOUR
        if before.day == after.day and (a, b) in ((12, 1), (23, 0)) and seen[clock] == 1:
            fix = "add AM and PM" if a == 12 else "give rows after midnight the next day's date"
            raise ValueError(f"row {row.number}: the time goes back; {fix}, or sort the rows")
    return clocks


def _past_midnight(clocks: list[int], days: list) -> list[int]:
    """The times, with a day added where a shift keeps its own day's name after midnight."""
    result = clocks[:1]
    for clock, (before, after) in zip(clocks[1:], pairwise(days), strict=True):
        passed = before == after and 0 <= clock + DAY - result[-1] <= _NIGHT
        result.append(clock + DAY * passed)
    # A time that comes twice under one day's name is a repeat, and no part of a shift.
    return result if len(set(result)) <= len(set(clocks)) else clocks


def without_dates(
    layout: Layout, stamps: list[Stamp], add_repeats: bool, notes: list[str]
) -> list[int]:
    """Each row's start in seconds from the first midnight."""
    rows, clocks = layout.rows, [s.clock or 0 for s in stamps]
    lanes: list[Cell] = layout.lane.filled(rows) if layout.lane else [""] * len(rows)
    names: list[Cell] = layout.day.filled(rows) if layout.day else [s.weekday for s in stamps]
    if len(set(names)) == 1:
        # Each queue or lane starts from the first day again, and so repeats the times of the last.
        edges = [0, *(i for i, (a, b) in enumerate(pairwise(lanes), 1) if a != b), len(rows)]
        parts = [slice(*pair) for pair in pairwise(edges)]
        return [t for p in parts for t in _by_clock(rows[p], clocks[p], add_repeats, notes)]

    week = weekdays(names)
    known = week or all(number(name) is not None for name in names)
    if not known:
        _check_spelling(rows, names, clocks)
    notes.append(
        f"Took the days from {layout.day or layout.time}"
        + ("." if known else ", which holds no dates that we can read: each is taken as the next.")
    )
    days = _day_numbers(names, lanes, week)
    result = _past_midnight([d * DAY + c for d, c in zip(days, clocks, strict=True)], days)
    seen = Counter(result)
    for i, (before, after) in enumerate(pairwise(result), 1):
        if days[i] == days[i - 1] and after < before and seen[after] == 1:
            raise _goes_back(rows[i], before - after)
    return result


def _check_spelling(rows: list[Row], names: list[Cell], clocks: list[int]) -> None:
    """Among names that we cannot read, a slip of the keys would pass for another day."""
    moves = [b - a for a, b in pairwise(clocks)]
    step = min((move for move in moves if move > 0), default=None)
    for row, (before, after), move in zip(rows[1:], pairwise(names), moves, strict=True):
        if before != after and move == step:
            raise ValueError(
                f"row {row.number}: the day changes from {quoted(before)} to {quoted(after)} while "
                "the clock runs on; spell them alike, or write dates as 2024-03-11"
            )


def _day_numbers(names: list[Cell], lanes: list[Cell], week: dict[Cell, int]) -> list[int]:
    """Days since the first, from weekdays, numbers of days, or names that only tell days apart."""

    def step(before: Cell, after: Cell) -> int:
        if week:
            return (week[after] - week[before]) % 7
        ahead = (number(after) or 0) - (number(before) or 0)
        return round(ahead) if 1 <= ahead <= 366 else int(before != after)

    by_time = all(a != b for a, b in pairwise(names))  # sorted by the time of day, then by day
    # A name that comes back is a later day, but each lane's second Monday is the same day.
    turns = Counter([(lanes[0], names[0])])
    days, known = [0], {(names[0], 1): 0}
    for before, (lane, name) in pairwise(zip(lanes, names, strict=True)):
        turns[lane, name] += before != (lane, name)
        turn = 1 if by_time else turns[lane, name]
        days.append(known.setdefault((name, turn), days[-1] + step(before[1], name)))
    return days


def _goes_back(row: Row, seconds: int) -> ValueError:
    return ValueError(
        f"row {row.number}: the time goes back by {spell(seconds)}; "
        "sort the rows, or add AM and PM, or a column of dates"
    )


def _by_clock(rows: list[Row], clocks: list[int], add_repeats: bool, notes: list[str]) -> list[int]:
    """A new day begins at midnight, or where the same list of times starts over."""
    moves = [b - a for a, b in pairwise(clocks)]
    if len(moves) > 1 and max(moves) < 0:
        return clocks  # the latest row comes first
    night = max(3 * HOUR, min((move for move in moves if move > 0), default=0))
    days, result, seen, distinct = 0, clocks[:1], {clocks[0]: clocks[0]}, len(set(clocks))
    for i, (clock, move) in enumerate(zip(clocks[1:], moves, strict=True), 1):
        starts_over = clocks[i : i + 2] == clocks[:2] and len(seen) == distinct
        new_day = -DAY < move < 0 and (move + DAY <= night or starts_over)
        if clock in seen and (add_repeats or (not new_day and not days)):
            result.append(seen[clock])  # a repeat, to be added or refused with the others
            continue
        if new_day:
            days += 1
            if days == 1:
                notes.append(
                    f"A new day begins where the clock goes back, first at row {rows[i].number}."
                    + " If these are rows of the same day, pass --add-repeats." * starts_over
                )
        elif move < 0:
            raise _goes_back(rows[i], -move)
        result.append(clock + days * DAY)
        seen.setdefault(clock, result[-1])
    return result

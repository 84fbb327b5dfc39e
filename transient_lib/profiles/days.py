"""Which day each row falls on: by its date, by the name of its day, or by the clock alone."""

from collections import Counter
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from .layout import Layout
from .options import Options
from .sheets import Row
from .values import DAY, HOUR, Cell, Stamp, calendar_day, number, quoted, spell, weekdays

_NIGHT = 6 * HOUR  # the longest step that is taken to pass midnight within a shift
_ORDERS = ["dmy", "mdy", "ymd"]


def _calendar(
    firsts: dict[str, tuple[int, Cell]], date_order: str | None, notes: list[str]
) -> dict[str, date]:
    """Each date that is written, under the one order of day and month that fits them all.

    `firsts` has the row on which each is first written, and the weekday there.
    """
    readings = {
        o: {text: day for text in firsts if (day := calendar_day(text, o))} for o in _ORDERS
    }
    dotted = all("." in text for text in firsts)  # no convention puts the month first there
    bare = all(text.isdigit() for text in firsts)
    orders = [date_order] if date_order else _ORDERS[: 3 if bare else 1 if dotted else 2]
    week = {} if date_order else weekdays(name for _, name in firsts.values())
    agree = [
        order
        for order, days in readings.items()
        if week and all(t in days and days[t].weekday() == week[n] for t, (_, n) in firsts.items())
    ]
    settled = [order for order in orders if order in agree] or agree
    first, (row, _) = next(iter(firsts.items()))
    if settled and settled != orders:
        orders = settled
        notes.append(f"By its weekday, {quoted(first)} is {readings[orders[0]][first]:%d %B %Y}.")

    best = max((readings[order] for order in orders), key=len)
    whole = [order for order in _ORDERS if len(readings[order]) == len(firsts)]
    days = set(best.values())
    # Days that are read as years give a year for nearly every date.
    scattered = len(days) > 1 and 2 * len({day.year for day in days}) > len(days) + 1
    suspect = len(best) < len(firsts) or (scattered and not settled)
    if not date_order and suspect and "ymd" in whole and readings["ymd"] != best:
        raise ValueError(
            f"row {row}: {quoted(first)} seems to begin with the year; if it is "
            f"{readings['ymd'][first]:%d %B %Y}, pass --date-order ymd, or else write years in full"
        )
    for text, (row, _) in firsts.items():
        if text not in best:
            fix = f", or pass --date-order {' or '.join(whole)}" * bool(whole)
            raise ValueError(
                f"row {row}: {quoted(text)} is no date, or not in the order of the others; "
                f"correct it{fix}"
            )
        rivals = {readings[order][text]: order for order in orders if order in whole}
        if len(rivals) > 1:
            both = " and ".join(f"{d:%d %B %Y} with --date-order {o}" for d, o in rivals.items())
            raise ValueError(f"row {row}: {quoted(text)} is {both}; pass one of them")
    return best


def with_dates(
    layout: Layout, stamps: list[Stamp], options: Options, notes: list[str]
) -> list[int]:
    """Each row's start in seconds, from its date and its clock time."""
    rows = layout.rows
    firsts: dict[str, tuple[int, Cell]] = {}
    for row, s in zip(rows, stamps, strict=True):
        if s.day not in firsts:
            beside = row.at(layout.day.index) if layout.day else ""
            firsts[s.day] = (row.number, s.weekday or beside)
    days = _calendar(firsts, options.date_order, notes)
    clocks = [days[s.day].toordinal() * DAY + (s.clock or 0) for s in stamps]
    if max(clocks) >= (date.max.toordinal() - 366) * DAY:
        row = rows[clocks.index(max(clocks))]
        raise ValueError(f"row {row.number}: the date is too far ahead; correct it")
    shifts = _night_logs(clocks) if options.log else _past_midnight(clocks, [s.day for s in stamps])
    if shifts != clocks and shifts == sorted(shifts):
        row = next(r for r, a, b in zip(rows, clocks, shifts, strict=True) if a != b)
        notes.append(
            f"Took each date as that of a shift that runs past midnight, first at row {row.number}."
        )
        return shifts
    if options.log:
        return clocks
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


def _night_logs(clocks: list[int]) -> list[int]:
    """As `_past_midnight`, for a log that is in order but for that, and has shifts under a day."""
    times = pd.Series(clocks)
    passed = times < times.groupby(times // DAY).transform("first")
    shifts = times + DAY * passed
    in_order = shifts.is_monotonic_increasing and (shifts.diff()[passed] <= _NIGHT).all()
    return shifts.tolist() if in_order else clocks


def _log_without_dates(clocks: list[int], names: list[Cell], notes: list[str]) -> list[int]:
    """A log that runs in order has a new day at each midnight or name. Any other, one to a name."""
    moves, labels, week = np.diff(clocks), pd.Series(names), weekdays(names)
    renamed = (labels != labels.shift()).to_numpy()[1:]
    if (moves < 0).any() and (renamed | (moves >= 0) | (moves + DAY <= _NIGHT)).all():
        notes.append("The log has no dates, and runs in order through the days.")
        if not renamed.any():
            return (clocks + DAY * np.cumsum([0, *(moves < 0)])).tolist()
        days = _day_numbers(names, [""] * len(names), week)
        return _night_logs([day * DAY + clock for day, clock in zip(days, clocks, strict=True)])
    if renamed.any() or (moves < 0).any():
        which = "the rows of each name" if renamed.any() else "all its rows"
        notes.append(f"The log has no dates, so {which} were taken as one day's.")
    order = sorted(labels.unique(), key=lambda name: week.get(name, number(name) or 0))
    day_of = dict(zip(order, _day_numbers(order, [""] * len(order), week), strict=True))
    return (DAY * labels.map(day_of) + clocks).tolist()


def without_dates(
    layout: Layout, stamps: list[Stamp], options: Options, notes: list[str]
) -> list[int]:
    """Each row's start in seconds from the first midnight."""
    rows, clocks = layout.rows, [s.clock or 0 for s in stamps]
    lanes: list[Cell] = layout.lane.filled(rows) if layout.lane else [""] * len(rows)
    names: list[Cell] = layout.day.filled(rows) if layout.day else [s.weekday for s in stamps]
    if len(set(names)) == 1 and not options.log:
        counts = [row.at(layout.count.index) for row in rows] if layout.count else clocks
        copies = len(set(zip(clocks, counts, strict=True))) == len(set(clocks))
        flag = "--drop-repeats" if copies else "--add-repeats"
        one_day = options.add_repeats or (options.drop_repeats and copies)
        # Each queue or lane starts from the first day again, and so repeats the times of the last.
        edges = [0, *(i for i, (a, b) in enumerate(pairwise(lanes), 1) if a != b), len(rows)]
        parts = [slice(*pair) for pair in pairwise(edges)]
        return [t for p in parts for t in _by_clock(rows[p], clocks[p], one_day, flag, notes)]

    week = weekdays(names)
    known = week or all(number(name) is not None for name in names)
    if len(set(names)) > 1:
        unread = ", which holds no dates that we can read: each is taken as the next" * (not known)
        notes.append(f"Took the days from {layout.day or layout.time}{unread}.")
    if options.log:
        return _log_without_dates(clocks, names, notes)
    if not known:
        _check_spelling(rows, names, clocks)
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


def _by_clock(
    rows: list[Row], clocks: list[int], one_day: bool, flag: str, notes: list[str]
) -> list[int]:
    """A new day begins at midnight, or where the same list of times starts over.

    With `one_day`, which the user asks for by `flag`, a time that comes again is a repeat.
    """
    moves = [b - a for a, b in pairwise(clocks)]
    if len(moves) > 1 and max(moves) < 0:
        return clocks  # the latest row comes first
    night = max(3 * HOUR, min((move for move in moves if move > 0), default=0))
    days, result, seen, distinct = 0, clocks[:1], {clocks[0]: clocks[0]}, len(set(clocks))
    for i, (clock, move) in enumerate(zip(clocks[1:], moves, strict=True), 1):
        starts_over = clocks[i : i + 2] == clocks[:2] and len(seen) == distinct
        new_day = -DAY < move < 0 and (move + DAY <= night or starts_over)
        if clock in seen and (one_day or (not new_day and not days)):
            result.append(seen[clock])  # a repeat, to be added or refused with the others
            continue
        if new_day:
            days += 1
            if days == 1:
                notes.append(
                    f"A new day begins where the clock goes back, first at row {rows[i].number}."
                    + f" If these are rows of the same day, pass {flag}." * starts_over
                )
        elif move < 0:
            raise _goes_back(rows[i], -move)
        result.append(clock + days * DAY)
        seen.setdefault(clock, result[-1])
    return result

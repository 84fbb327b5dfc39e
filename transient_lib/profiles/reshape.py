"""From other shapes to one row for each interval: wide tables, times in parts, several queues."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import cache
from itertools import chain, groupby, pairwise

from .columns import COUNTS, DATES, DAYS, HOURS, NO_COUNTS, QUEUES, TIMES, TOTAL, Column, words_of
from .options import Options
from .sheets import Row, tidy
from .values import (
    DAY,
    Cell,
    calendar_day,
    counted,
    kind,
    number,
    quoted,
    some,
    stamp,
    text_of,
    weekdays,
)


def lengthen(
    head: list[Row], rest: Iterable[Row], options: Options, notes: list[str]
) -> tuple[Row, list[Row]] | None:
    """The header and the rows of the long table that a wide one stands for, if it is wide.

    The last two columns are new: what stood above each count, and the count.
    """
    shapes = [tuple(map(kind, row.cells)) for row in head[:100]]
    for n, header in enumerate(head[: min(30, len(head) - 1)]):
        tally = Counter(shapes[n + 1 :])
        usual = max(tally, key=lambda shape: (tally[shape] * shape.count("number"), shape))
        first = shapes.index(usual, n + 1)
        # Below a table's own header there may be a row of units, but no other header.
        texts = [head[i] for i in range(n + 1, first) if "number" not in shapes[i]]
        units = all(len({c for c in r.cells[1:] if c and str(c)[0] not in "(["}) < 2 for r in texts)
        names = [text_of(cell) for cell in header.cells]
        if units and (found := _across(names, head[first], options)):
            body = [row for row in head[n + 1 :] if row not in texts]
            break
    else:
        return None
    what, labels = found
    if options.count_column is not None:
        raise ValueError(f"the times run along row {header.number}; leave out --count-column")
    kept = [i for i in range(len(names)) if i not in labels]
    span = f"{names[min(labels)]} … {names[max(labels)]}"
    notes.append(f"Read the columns {quoted(span)} as one, with a row for each {what}.")
    rows, skipped = [], []
    for row in chain(body, rest):
        beside = [row.at(i) for i in kept]
        remark = all(row.at(i) == "" for i in labels) or TOTAL.search(" ".join(map(str, beside)))
        if row.cells == header.cells or (remark and not any(map(stamp, beside))):
            skipped.append(row.number)
        else:
            rows.append(row)
    if skipped:
        notes.append(f"Left out as totals or remarks: row {some(skipped)}.")
    order = [(row, i) for row in rows for i in labels]
    if what == "day":
        order = [(row, i) for i in labels for row in rows]
    return (
        Row(header.number, [*(names[i] for i in kept), what, span]),
        [Row(r.number, [*map(r.at, kept), labels[i], r.at(i)]) for r, i in order],
    )


def _across(names: list[str], below: Row, options: Options) -> tuple[str, dict[int, str]] | None:
    """What the headings above a row of numbers stand for, and each one's day or time by column."""
    over = {i: name for i, name in enumerate(names) if kind(below.at(i)) != "time" and name}
    counts = {i for i in over if kind(below.at(i)) == "number"}
    plain = [names[i] for i in counts if not (TOTAL.search(names[i]) or re.search(r"\d", names[i]))]
    if any(words & COUNTS and not words & NO_COUNTS for words in map(words_of, plain)):
        return None  # the counts have a column already
    timed = any((s := stamp(cell)) and s.clock for cell in below.cells)
    stamps = {i: s for i, name in over.items() if (s := stamp(name))}
    days = {i: over[i] for i, s in stamps.items() if s.day and not s.clock}
    if len(stamps) > len(days) and len(counts & stamps.keys()) > 1:
        return None if timed else ("time of day", {i: over[i] for i in stamps})
    if options.count_column is not None:
        return None  # the user wants one of the columns
    days = days or {i: name for i, name in over.items() if weekdays([name])}
    if len(counts & days.keys()) > 1:
        week = weekdays(days.values())
        turns = sum((week[b] - week[a]) % 7 for a, b in pairwise(days.values())) if week else 0
        if turns >= 6 and len(week) == len(days):  # one week, perhaps in alphabetical order
            days = dict(sorted(days.items(), key=lambda item: week[item[1]]))
        return "day", days

    # Numbered slots, such as V00, V01, ..., in a table whose rows are whole days.
    slots = {i: m for i, name in over.items() if (m := re.fullmatch(r"(\D*)(\d{1,4})(\D*)", name))}
    runs = [list(run) for _, run in groupby(slots, key=lambda i: slots[i].group(1, 3))]
    run = sorted(max(runs, key=len, default=[]), key=lambda i: int(slots[i][2]))
    others = [name for i, name in enumerate(names) if i not in run]
    by_day = any(words_of(name) & DAYS for name in others) or any(
        weekdays([cell]) or stamp(cell) for cell in below.cells
    )
    if (
        len(counts & set(run)) < 3
        or timed
        or not by_day
        or words_of(names[run[0]]) & (QUEUES | DAYS)
        or any(kind(name) in ("number", "time") or weekdays([name]) for name in others)
        or any(words_of(name) & (TIMES - DATES) for name in others)
    ):
        return None
    numbers, length = [int(slots[i][2]) for i in run], options.length
    steps = {b - a for a, b in pairwise(numbers)}
    if min(steps) >= 5 and numbers[-1] <= 2400 and all(n % 100 < 60 for n in numbers):
        seconds = [n // 100 * 3600 + n % 100 * 60 for n in numbers]
    elif steps != {1}:
        return None
    elif length and length * len(run) <= DAY:
        seconds = [(n - (numbers[0] == 1)) * length for n in numbers]
    else:
        usual = f" (as {1440 // len(run)}min, if they fill it)" * (len(run) in (24, 48, 96, 288))
        raise ValueError(
            f"columns {quoted(names[run[0]])} to {quoted(names[run[-1]])} look like the slots of "
            f"a day, from midnight; give the length of one with --interval{usual}"
        )
    clocks = [f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for s in seconds]
    return "time of day", dict(zip(run, clocks, strict=True))


Join = tuple[str, list[Column], Callable[..., Cell]]  # the heading, the parts, and how they join


def parts(columns: list[Column], rows: list[Row], *, clock: bool) -> list[Join]:
    """The dates, and if `clock` the times of day, that are spread over several columns."""

    def part(*names: str, least: int = 1, most: int = 9999) -> Column | None:
        found = (c for c in columns if c.words - {"of", "the", "no"} in map(words_of, names))
        fits = (c for c in found if all(least <= x <= most and x % 1 == 0 for x in c.numbers))
        return next((c for c in fits if c.numbers or most == 12), None)

    def day_of(year: Cell, month: Cell, day: Cell) -> str:
        year, month, day = map(_whole, (year, month, day))
        year = f"20{year}" if len(year) == 2 else year
        return f"{year}-{month}-{day}" if month.isdigit() else f"{day} {month} {year}"

    def read(*cells: Cell) -> date | None:
        found = stamp(day_of(*cells))
        return calendar_day(found.day, "dmy") if found and found.day else None

    joins: list[Join] = []
    year = part("year", "yr", "yyyy", "y", "jahr", "année", "año", "anno", "jaar", least=10)
    month = part("month", "mnth", "mo", "m", "mm", "monat", "mois", "mes", "mese", "maand", most=12)
    day = part(*DAYS - {"weekday", "dow", "wochentag"}, "day month", "dd", "d", "mdate", most=31)
    dated = any((s := stamp(cell)) and s.day for c in columns for cell in c.sample[:5])
    if month and day and not dated and all(read("2000", m, "1") for m in month.sample):
        # Without a year, the days are numbered as in one that has a 29 February only if they do.
        leap = any((number(r.at(month.index)), number(r.at(day.index))) == (2, 29) for r in rows)

        def numbered(*cells: Cell) -> Cell:
            found = read("2000" if leap else "2001", *cells)
            return float(found.timetuple().tm_yday) if found else ""

        joins = [("date", [year, month, day], day_of) if year else ("day", [month, day], numbered)]
    hour, minute = part(*HOURS, "hh", least=0, most=24), part("minute", "mm", least=0, most=59)
    if clock and hour and minute and minute.index == hour.index + 1:
        joins.append(("time", [hour, minute], lambda h, m: f"{_whole(h)}:{_whole(m):0>2}"))
    return joins


def _whole(cell: Cell) -> str:
    return text_of(cell).removesuffix(".0")


def joined(rows: Iterable[Row], join: Join) -> Iterator[Row]:
    """The rows, each with one more cell: its parts joined, or nothing if it lacks one."""
    _, columns, whole = join
    whole = cache(whole)
    for row in rows:
        cells = [row.at(column.index) for column in columns]
        yield Row(row.number, [*row.cells, "" if "" in cells else whole(*cells)])


def filled(rows: Iterable[Row], columns: list[Column], width: int) -> Iterator[Row]:
    """Rows of one width, in which an empty (merged) cell of these columns repeats the last."""
    last: dict[int, Cell] = {column.index: "" for column in columns}
    for row in rows:
        cells = (row.cells + [""] * width)[:width]
        if sum(cell != "" for cell in cells) > 1 and not TOTAL.search(str(cells[0])):
            for i, before in last.items():
                last[i] = cells[i] = before if cells[i] == "" else cells[i]
        yield Row(row.number, cells)


def selected(
    rows: Iterable[Row], column: Column, values: list[str], notes: list[str]
) -> Iterator[Row]:
    """The rows whose cell is one of `values`, in any letter case. A date selects its whole day."""
    wanted = {tidy(value).casefold(): value for value in values}
    by_day = any(map(stamp, wanted))
    kept: Counter[str] = Counter()
    left: dict[str, None] = {}
    for row in rows:
        text = text_of(row.at(column.index))
        key = text.casefold()
        if by_day and key not in wanted and (found := stamp(text)):
            text = key = found.day or key
        if key in wanted:
            kept[key] += 1
            yield row
        else:
            left[text] = None
    others = some(map(quoted, left), 8) or "no other value"
    for key in wanted.keys() - kept.keys():
        raise ValueError(
            f"--where: no row has {quoted(wanted[key])} in {column}, which has {others}"
        )
    notes.append(f"Kept {counted(kept.total(), 'row')} by {column}, and left out {others}.")

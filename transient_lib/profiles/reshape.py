"""From other shapes to one row for each interval: wide tables, times in parts, several queues."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import cache
from itertools import chain, groupby, pairwise

from .columns import COUNTS, DATES, DAYS, HOURS, NO_COUNTS, QUEUES, TIMES, TOTAL, Column, words_of
from .options import Options
from .sheets import Row, tidy
from .values import DAY, Cell, calendar_day, kind, number, quoted, some, stamp, text_of, weekdays


def lengthen(
    head: list[Row], rest: Iterable[Row], options: Options, notes: list[str]
) -> tuple[Row, list[Row]] | None:
    """The header and the rows of the long table that a wide one stands for, if it is wide.

    The last two columns are new: what stood above each count, and the count.
    """
    for n, (header, below) in enumerate(pairwise(head[:30])):
        names = [text_of(cell) for cell in header.cells]
        if found := _across(names, below, options):
            body = head[n + 1 :]
            break
    else:
        return None
    what, labels = found
    kept = [i for i in range(len(names)) if i not in labels]
    span = f"{names[min(labels)]} … {names[max(labels)]}"
    notes.append(f"Read the columns {quoted(span)} as one, with a row for each {what}.")
    rows, skipped = [], []
    for row in chain(body, rest):
        beside = [row.at(i) for i in kept]
        remark = all(row.at(i) == "" for i in labels) and not any(map(stamp, beside))
        if remark or row.cells == header.cells or TOTAL.search(" ".join(map(str, beside[:2]))):
            skipped.append(row.number)
        else:
            rows.append(row)
    if skipped:
        notes.append(f"Left out as totals or remarks: row {some(skipped)}.")
    order = [(row, i) for row in rows for i in labels]
    if what == "day":
        order.sort(key=lambda pair: pair[1])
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
    stamps = {i: s for i, name in over.items() if (s := stamp(name))}
    days = {i: over[i] for i, s in stamps.items() if s.day and not s.clock}
    if len(stamps) > len(days) and len(stamps) > 1 and counts & stamps.keys():
        timed = any((s := stamp(cell)) and s.clock for cell in below.cells)
        return None if timed else ("time of day", {i: over[i] for i in stamps})
    if options.count_column is not None:
        return None  # the user wants one of the columns
    days = days or {i: name for i, name in over.items() if weekdays([name])}
    if len(days) > 1 and counts & days.keys():
        return "day", days

    # Numbered slots, such as V00, V01, ..., in a table whose rows are whole days.
    slots = {i: m for i, name in over.items() if (m := re.fullmatch(r"(\D*)(\d{1,4})(\D*)", name))}
    runs = [list(run) for _, run in groupby(slots, key=lambda i: slots[i].group(1, 3))]
    run = max(runs, key=len, default=[])
    others = [name for i, name in enumerate(names) if i not in run]
    if (
        len(run) < 3
        or not counts >= set(run[:1])
        or words_of(names[run[0]]) & (QUEUES | DAYS)
        or any(kind(name) in ("number", "time") or weekdays([name]) for name in others)
        or any(words_of(name) & (TIMES - DATES) for name in others)
        or not any(weekdays([c]) or ((s := stamp(c)) and s.day) for c in below.cells)
        or any((s := stamp(cell)) and s.clock for cell in below.cells)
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
        year, month, day = map(text_of, (year, month, day))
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
        joins.append(("time", [hour, minute], lambda h, m: f"{text_of(h)}:{text_of(m):0>2}"))
    return joins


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


def selected(rows: Iterable[Row], column: Column, values: list[str]) -> Iterator[Row]:
    """The rows whose cell is one of `values`, in any letter case. A date selects its whole day."""
    wanted = {tidy(value).casefold() for value in values}
    by_day = any(map(stamp, wanted))
    seen: dict[str, None] = {}
    found = False
    for row in rows:
        text = text_of(row.at(column.index))
        if text.casefold() in wanted or (by_day and (s := stamp(text)) and s.day in wanted):
            found = True
            yield row
        elif not found:
            seen[text] = None
    if not found:
        raise ValueError(
            f"--where: no row has {' or '.join(map(quoted, values))} in {column}, "
            f"which holds {some(map(quoted, seen), 8)}"
        )

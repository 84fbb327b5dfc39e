"""A wide table, whose counts are spread over columns, as the long table that it stands for."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import chain, groupby, pairwise, product

from .columns import COUNTS, DATES, DAYS, NO_COUNTS, QUEUES, TIMES, TOTAL, leave_out, words_of
from .options import Options
from .sheets import Row, check_size
from .values import DAY, kind, quoted, stamp, text_of, weekdays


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
        texts = [head[i] for i in range(n + 1, first) if {*shapes[i]} <= {"text", ""}]
        units = all(len({c for c in r.cells[1:] if c and str(c)[0] not in "(["}) < 2 for r in texts)
        names = [text_of(cell) for cell in header.cells]
        if units and (found := _across(names, head[first], options)):
            break
    else:
        return None
    what, labels = found
    if options.log:
        raise ValueError(f"row {header.number} heads a table of counts; leave out --log")
    if options.count_column is not None:
        raise ValueError(f"the times run along row {header.number}; leave out --count-column")
    kept = [i for i in range(len(names)) if i not in labels]
    span = f"{names[min(labels)]} ... {names[max(labels)]}"
    notes.append(f"Read the columns {quoted(span)} as one, with a row for each {what}.")
    rows, skipped = [], []
    for row in chain(head[n + 1 :], rest):
        beside = [row.at(i) for i in kept]
        remark = all(row.at(i) == "" for i in labels) or TOTAL.search(" ".join(map(str, beside)))
        if row in texts or row.cells == header.cells or (remark and not any(map(stamp, beside))):
            skipped.append(row)
        else:
            rows.append(row)
    leave_out(skipped, rows, notes)
    check_size(0, len(rows) * len(labels))
    order = ((r, i) for i in labels for r in rows) if what == "day" else product(rows, labels)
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
    longest = max(runs, key=len, default=[])
    run = sorted(longest, key=lambda i: int(slots[i][2]))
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

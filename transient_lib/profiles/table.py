"""Finding the table in a sheet: its header, its columns, and the rows that the user selects."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, combinations, islice, pairwise

from . import reshape
from .columns import COUNTS, TIMES, Column, words_of
from .options import Options
from .sheets import Row, Sheet, tidy
from .values import kind, quoted, some, text_of
from .wide import lengthen

_HEAD = 20_000  # the rows that show what the columns hold; the rest of a log only streams past


def find_table(
    sheet: Sheet, options: Options, notes: list[str]
) -> tuple[list[Column], list[Row], Iterator[Row], dict[str, Column]]:
    """The columns, the first rows, the other rows, and by role the columns that are known."""
    names = {
        "time": ("--time-column", options.time_column),
        "count": ("--count-column", options.count_column),
        "servers": ("--servers-column", options.servers_column),
        "service": ("--service-time-column", options.service_time_column),
    }
    head = list(islice(sheet.rows, _HEAD))
    wide = lengthen(head, sheet.rows, options, notes)
    header, head = ([wide[0]], wide[1]) if wide else _split(head, options.log)
    rows: Iterator[Row] = chain(head, sheet.rows)
    if wide:
        names["count"] = ("--count-column", text_of(wide[0].cells[-1]))
    elif sheet.separator and header and len(header[0].cells) > 1:
        rows = _within(rows, len(header[0].cells))
    columns = _columns(header, head)

    wanted: dict[int, list[str]] = {}
    for name, value in options.conditions:
        wanted.setdefault(_named(columns, name, "--where").index, []).append(value)
    time = options.time_column is not None and _named(
        columns, str(options.time_column), "--time-column"
    )
    joins = reshape.parts([c for c in columns if c is not time], head)
    if wanted or joins:
        # A merged cell must be copied down before the row that holds it can be left out.
        merged = [c for c in columns if c.holds == "date" or c.names_days]
        merged += [c for _, parts, _ in joins for c in parts[:-1]]
        if not options.log:
            merged += [columns[i] for i, values in wanted.items() if all(values)]
        rows = reshape.filled(rows, [c for c in merged if _is_merged(c, head)], len(columns))
    for index, values in wanted.items():
        rows = reshape.selected(rows, columns[index], values, notes)
    for join in joins:
        rows = reshape.joined(rows, join)
    head = list(islice(rows, _HEAD))
    columns = _columns(header, head)
    for i, (heading, parts, _) in enumerate(joins, len(columns) - len(joins)):
        columns[i] = replace(columns[i], name=" + ".join(c.name for c in parts), heading=heading)
    named = {r: _named(columns, str(n), flag) for r, (flag, n) in names.items() if n is not None}
    for first, second in combinations(named, 2):
        if named[first] is named[second]:
            raise ValueError(f"{names[first][0]} and {names[second][0]} both name {named[first]}")
    spent = {c.index for _, parts, _ in joins for c in parts}
    return [c for c in columns if c.index not in spent], head, rows, named


def _is_merged(column: Column, rows: list[Row]) -> bool:
    """Whether blanks mean "as above": they do not if the first is one, or a value is repeated."""
    cells = [row.at(column.index) for row in rows]
    return cells[0] != "" and not any(a == b != "" for a, b in pairwise(cells))


def _within(rows: Iterable[Row], width: int) -> Iterator[Row]:
    for row in rows:
        if any(row.cells[width:]):
            raise ValueError(
                f"row {row.number} has more cells than the header; "
                "put quotes round a number or a text that holds the separator"
            )
        yield row


def _columns(header: list[Row], body: list[Row]) -> list[Column]:
    columns = []
    for i in range(max(len(row.cells) for row in header + body)):
        labels = [text_of(row.at(i)) for row in header]
        sample = list(islice((row.at(i) for row in body if row.at(i) != ""), 500))
        columns.append(Column(i, next(filter(None, labels), ""), " ".join(labels), sample))
    return columns


def _split(rows: list[Row], log: bool) -> tuple[list[Row], list[Row]]:
    """The header (the names, then any units) and the rows below it. Titles above are dropped."""
    shapes = [
        tuple((i, k) for i, k in enumerate(map(kind, row.cells)) if k in ("number", "time"))
        for row in rows[:500]
    ]
    timed = [shape for shape in shapes if any(k == "time" for _, k in shape)]
    found = [shape for shape in shapes if len(shape) > 1]
    if log:
        found = timed or list(filter(None, shapes))
    usual = Counter(reversed(found)).most_common(1)
    if not usual:
        fault = f"no row has {'a time' if log else 'both a time and a count'}"
        fix = "it needs a row for each interval, such as 07:30,120"
        if log or len(timed) > 1:
            fix = "write times as 2024-03-11 07:30" if log else "pass --log if each is one arrival"
        raise ValueError(f"{fault}; {fix}" if rows else "the file is empty")
    places = [i for i, _ in usual[0][0]]

    def is_heading(n: int) -> bool:
        texts = [str(c) for c in map(rows[n].at, places) if kind(c) == "text"]
        if any(i in places for i, _ in shapes[n]):  # as in "hour,2024", but not in "08:00,n/a"
            return any(words_of(text) <= TIMES and text[0].isalpha() for text in texts)
        return any(not re.match(r"\d|n/a$|nan$|#\w", text, re.I) for text in texts)

    def known(n: int) -> int:
        names = [str(cell) for cell in rows[n].cells if not str(cell).startswith(("(", "["))]
        return sum(len(name) > 1 and bool(words_of(name) & (TIMES | COUNTS)) for name in names)

    def is_full(n: int) -> bool:
        return sum(cell != "" for cell in rows[n].cells) > 1

    headings = [n for n in range(shapes.index(usual[0][0])) if is_heading(n)]
    if not headings:
        return [], rows
    last = max(headings, key=lambda n: (is_full(n), n))
    above = last - 1
    has_units = above in headings and is_full(above) and rows[above].number + 1 == rows[last].number
    first = above if has_units and known(above) > known(last) else last
    return rows[first : last + 1], rows[last + 1 :]


def _named(columns: list[Column], name: str, flag: str) -> Column:
    wanted = tidy(name).casefold()
    found = [c for c in columns if c.name.casefold() == wanted]
    found = found or [c for c in columns if c.heading.casefold().endswith(f" {wanted}")]
    found = found or [c for c in columns if str(c.index + 1) == wanted]
    if len(found) != 1:
        names = some((f"{c.index + 1} {quoted(c.name)}" for c in columns if c.name or c.sample), 30)
        raise ValueError(
            f"{flag} {quoted(name)} names {'several columns' if found else 'no column'}; "
            f"give the name or the number of one of: {names}"
        )
    return found[0]

"""Changing rows as they stream past: filling merged cells, selecting, and joining parts."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import cache

from .columns import DAYS, HOURS, TOTAL, Column, words_of
from .sheets import Row, tidy
from .values import Cell, calendar_day, counted, number, quoted, some, stamp, text_of

Join = tuple[str, list[Column], Callable[..., Cell]]  # the heading, the parts, and how they join


def parts(columns: list[Column], rows: list[Row]) -> list[Join]:
    """The dates and the times of day that are spread over several columns."""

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
    if hour and minute and minute.index == hour.index + 1:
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

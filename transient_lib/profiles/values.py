"""What one cell says: a number, a time, a date, or a duration with its unit."""

import math
import re
import sys
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from ..support.checks import refuse

# A workbook's numbers stay floats, since their decimal mark is not in doubt. NaN stands for a
# formula that was saved without its value.
Cell = str | float

MINUTE, HOUR, DAY = 60, 3600, 86400
UNITS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1),
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes"], MINUTE),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], HOUR),
    **dict.fromkeys(["d", "day", "days"], DAY),
}


def duration(name: str, text: Any, *, positive: bool = True) -> float:
    """The seconds in a text such as 20s, 4min, 1.5h or 3min20s; 1/9min is a ninth of a minute."""
    part = r"(\d+(?:\.\d*)?|\.\d+)(?:/([1-9]\d*))? *([a-z]+) *"
    words = text.strip().lower() if isinstance(text, str) else ""
    seconds = math.nan
    if re.fullmatch(f"(?:{part})+", words):
        seconds = sum(
            float(top) * UNITS.get(unit, math.nan) / float(bottom or 1)
            for top, bottom, unit in re.findall(part, words)
        )
    if not math.isfinite(seconds) or (positive and seconds == 0):
        least = "above 0 " if positive else ""
        raise refuse(name, f"a duration {least}with its unit, such as 20s, 4min or 1.5h", text)
    return seconds


def spell(seconds: float) -> str:
    """A duration in the largest unit that it fills."""
    size, unit = (HOUR, "h") if seconds >= HOUR else (MINUTE, "min") if seconds >= 60 else (1, "s")
    return f"{seconds / size:.4g} {unit}"


def spell_range(seconds: Iterable[float]) -> str:
    """The shortest and the longest of some durations, or the one that they share."""
    return " to ".join(dict.fromkeys(spell(end(seconds)) for end in (min, max)))


def counted(count: int, noun: str) -> str:
    """A number with its noun, in the singular or the plural."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def text_of(cell: Cell) -> str:
    """A cell as a text file would hold it."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def quoted(cell: Cell) -> str:
    """A cell as a message shows it: short, on one line, without control characters."""
    text = text_of(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def some(items: Iterable[Any], most: int = 4) -> str:
    """The first few of a list, and how many more there are."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if texts[most:] else "")


def _numeral(group: str, mark: str) -> re.Pattern[str]:
    # Groups of two are the Indian 1,23,456.
    whole = rf"[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}}|\d+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_NUMERALS = {"point": _numeral(",", "."), "comma": _numeral(".", ",")}


def number(cell: Cell, decimal: str | None = None) -> float | None:
    """The cell's number under a decimal "point" or "comma", or under the first that fits."""
    if not isinstance(cell, str):
        return cell
    for mark in [decimal] if decimal else _NUMERALS:
        if _NUMERALS[mark].fullmatch(cell):
            digits = re.sub("[, '’]" if mark == "point" else "[. '’]", "", cell)
            return float(digits.replace(",", "."))
    return None


class Stamp(NamedTuple):
    """A time as written. `clock`, `length` (of a range) and `offset` (from UTC) are in seconds."""

    day: str = ""
    clock: int | None = None
    length: int | None = None
    offset: int | None = None
    weekday: str = ""
    am_pm: bool = False


_WEEKS = [
    "monday tuesday wednesday thursday friday saturday sunday",
    "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miércoles jueves viernes sábado domingo",
    "lunedì martedì mercoledì giovedì venerdì sabato domenica",
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
]
_WEEK_NAMES = [
    {day[:n]: i for i, day in enumerate(week.split()) for n in range(2, len(day) + 1)}
    for week in _WEEKS
]


def weekdays(cells: Iterable[Cell]) -> dict[Cell, int]:
    """Each cell's day from Monday, if all are weekdays, whole or cut short, in one language."""
    names = {cell: str(cell).lower().rstrip(".") for cell in set(cells)}
    for week in _WEEK_NAMES:
        if all(name in week for name in names.values()):
            return {cell: week[name] for cell, name in names.items()}
    return {}


_CLOCK = re.compile(
    r"(\d{1,3})(?:[:.h](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.? ?m?\.?|h|uhr)?"
)
_WEEKDAY = re.compile(r"\(?([^\W\d]+)\.?\)?(?:,? (.+))?")
_NUMBERED_DAY = re.compile(r"day (\d+) (.+)")  # as our own tables have it
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATED = re.compile(
    rf"(\d{{1,4}}([-/.])\d\d?\2\d{{1,4}}"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[- ]?{_MONTH},?[- ]?\d\d(?:\d\d)?"
    rf"|{_MONTH} \d\d?(?:st|nd|rd|th)?,? \d{{4}})(?:(?:,? |t)(.+))?"
)
_ZONED = re.compile(r"(.+?) ?(?:z|utc|gmt|([-+])(0\d|1[0-4])(?::?(00|30|45))?)")


def _clock(text: str) -> int | None:
    match = _CLOCK.fullmatch({"noon": "12:00", "midnight": "0:00"}.get(text, text))
    if not match:
        return None
    hour, minute, half = int(match[1]), int(match[2] or 0), match[4]
    second = float((match[3] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or (half and hour > 12):
        return None
    if half:
        hour = hour % 12 + 12 * (half == "p")
    return round(hour * HOUR + minute * MINUTE + second)


def _range(text: str) -> tuple[int, int] | None:
    """The start and the length of 07:00-07:30, 7-8 or 11:30 to 12:00 PM."""
    parts = re.split(r" ?(?:[-–—]|to) ?", text)
    parts = [re.sub(r"^(\d\d)(\d\d)$", r"\1:\2", part) for part in parts]
    start, end = map(_clock, parts) if len(parts) == 2 else (None, None)
    if start is None or end is None or max(start, end) > 2 * DAY:
        return None
    if re.search("[ap]", parts[1]) and not re.search("[ap]", parts[0]):
        start = _just_before(end, start)
    return start, _span(start, end)


def _just_before(end: int, start: int) -> int:
    """A start that has no AM or PM of its own."""
    return (end - (end - start) % (12 * HOUR)) % DAY


def until(start: Stamp, end: Stamp) -> Stamp:
    """The range that a column of starts and a column of ends give."""
    first, last = start.clock or 0, end.clock or 0
    if first == last and start.day != end.day and start.offset == end.offset:
        return start  # whole days, which the step between rows will count
    if end.am_pm and not start.am_pm:
        first = _just_before(last, first)
    change = (end.offset or 0) - (start.offset or 0) if end.offset is not None else 0
    return start._replace(clock=first, length=_span(first, last - change))


def _span(start: int, end: int) -> int:
    """The seconds from one clock time to the next, where 07:29 and 07:29:59 mean up to 07:30."""
    length = (end - start) % DAY or DAY
    if length % MINUTE == 59:
        return length + 1
    return length + MINUTE if length % 300 == 240 and start % 300 == 0 else length


@lru_cache(maxsize=4096)
def stamp(cell: Cell) -> Stamp | None:
    """The date, clock time or range in a cell. A plain number is none of these."""
    if not isinstance(cell, str) or len(cell) > 80:
        return None
    if ":" not in cell and number(cell) is not None:
        return None
    text, weekday = cell.lower(), ""
    if not text[:1].isdigit() and not _DATED.fullmatch(text):  # "mar" may be a month or a Tuesday
        numbered = _NUMBERED_DAY.fullmatch(text)
        weekday, text = numbered.groups() if numbered else _weekday(text)
    if not (written := _DATED.fullmatch(text)):
        found = _time_of_day(text, zone_first=None)
        return found and Stamp("", *found[1:4], weekday, found.am_pm)
    day, text = sys.intern(written[1]), written[3] or ""
    if not weekday and not text[:1].isdigit():
        weekday, text = _weekday(text)
    # 07:00-07:30 is a range, but the -05:00 of 07:00:00-05:00, or after a T, is a time zone.
    iso = text.count(":") == 3 or f"{day}t" in cell.lower()
    found = _time_of_day(text, zone_first=iso) if text else Stamp()
    return found and Stamp(day, *found[1:4], weekday, found.am_pm)


def _weekday(text: str) -> tuple[str, str]:
    """The weekday with which a text begins, if any, and the rest."""
    named = _WEEKDAY.fullmatch(text)
    return (named[1], named[2] or "") if named and weekdays([named[1]]) else ("", text)


@lru_cache(maxsize=2 * DAY)  # a log has every second of the day many times over
def _time_of_day(text: str, zone_first: bool | None) -> Stamp | None:
    """A clock time or a range; or, unless `zone_first` is None, a time with its zone."""
    if (clock := _clock(text)) is not None:
        return Stamp(clock=clock, am_pm=bool(re.search("[ap]", text)))
    zoned, ranged = zone_first is not None and _ZONED.fullmatch(text), _range(text)
    if zoned and (zone_first or not ranged) and (clock := _clock(zoned[1])) is not None:
        offset = int(zoned[3] or 0) * HOUR + int(zoned[4] or 0) * MINUTE
        return Stamp(clock=clock, offset=-offset if zoned[2] == "-" else offset)
    return Stamp("", *ranged) if ranged else None


def dated(cell: Cell) -> Stamp | None:
    """As `stamp`, or a date as a number: a spreadsheet's serial, 20240311, 240311 or Unix time."""
    if found := stamp(cell):
        return found
    value, digits = number(cell) or 0, text_of(cell)
    if re.fullmatch(r"\d{6}|\d{8}", digits):
        iso = re.fullmatch(r"(19\d\d|2[01]\d\d)(0\d|1[0-2])(\d\d)", digits)
        return Stamp("-".join(iso.groups()) if iso else digits)
    # From 1954 to 2119 in days since 1900, and from 2001 to 2096 in seconds or ms since 1970.
    for least, most, unit, zero in (
        (20_000, 80_000, DAY, date(1899, 12, 30)),
        (1e9, 4e9, 1, date(1970, 1, 1)),
        (1e12, 4e12, 0.001, date(1970, 1, 1)),
    ):
        if least < value < most:
            day, clock = divmod(round(value * DAY) if unit == DAY else int(value * unit), DAY)
            return Stamp(sys.intern(str(zero + timedelta(day))), clock)
    return None


def calendar_day(text: str, order: str) -> date | None:
    """The date in a stamp. `order` ("dmy", "mdy" or "ymd") serves where the text leaves it open."""
    parts = re.findall(r"\d+|[a-z]{3}", re.sub(r"(?<=[a-z]{3})[a-z]+", "", text))
    if text.isdigit():
        parts = [text[:2], text[2:4], text[4:]]
    elif parts[0].isalpha():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1].isalpha():
        order = "dmy"
    field = dict(zip(order, parts, strict=True))
    form = f"{'%Y' if len(field['y']) == 4 else '%y'} {'%b' if field['m'].isalpha() else '%m'} %d"
    try:
        return datetime.strptime("{y} {m} {d}".format(**field), form).date()
    except ValueError:
        return None


def kind(cell: Cell) -> str:
    """One of "number", "time", "text", or "" for an empty cell."""
    if cell == "":
        return ""
    return "number" if number(cell) is not None else "time" if stamp(cell) else "text"

"""A column of a demand file: what its heading says, and what its cells hold."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from .sheets import Row
from .values import HOUR, UNITS, Cell, kind, number, quoted, some, stamp

HOURS = {"hour", "hours", "hr", "hrs", "h", "stunde", "heure", "hora", "ora", "uur", "час"}
MINUTES = {"minute", "minutes", "min", "mins"}
SECONDS = {"second", "seconds", "sec", "secs"}
DATES = {"date", "datum", "fecha", "datetime", "timestamp"}
TIMES = HOURS | MINUTES | SECONDS | DATES | {"time", "t", "start", "from", "zeit", "uhrzeit"}
PERIODS = {"interval", "period", "slot", "quarter", "half", "halfhour", "day", "week", "month"}
ENDS = {"end", "ending", "ended", "to", "until", "bis", "ende", "fin"}
DAYS = DATES | {"day", "weekday", "dow", "tag", "wochentag", "jour", "día", "dia", "giorno", "dag"}
ROW_NUMBERS = {"#", "no", "nr", "row", "id", "index", "unnamed", "line"}
DURATIONS = {"aht", "asa", "handle", "handling", "talk", "wait", "service", "duration"}
NO_COUNTS = DURATIONS | {"agents", "servers", "staff", "year", "weekday", "id", "%", "percent"}
COUNTS = {"arrivals", "calls", "count", "counts", "volume", "vehicles", "customers", "patients"}
OFFERED = {"offered", "arrivals", "volume", "received", "presented", "incoming", "inbound"}
OUTCOMES = {"answered", "handled", "served", "abandoned", "abandons", "abandon", "missed", "lost"}
TALLIES = COUNTS | OFFERED | {"n", "total", "qty", "flow", "cars", "anzahl", "anrufe", "appels"}
QUEUES = {"queue", "lane", "skill", "line", "site", "team", "direction", "dir", "channel", "gate"}
_STAFFING = {"agents", "servers", "staff", "aht", "handle", "handling", "duration"}
_QUALIFIERS = {"number", "of", "on", "duty", "scheduled", "average", "avg", "time", "s"} | SECONDS

TOTAL = re.compile(
    r"\b(?:(?:sub)?tota+l[es]?|sum|summe|gesamt\w*|ergebnis|average|avg|mean|max|min|peak)\b", re.I
)


def words_of(text: str) -> set[str]:
    """The words of a heading, in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    # "calls per hour" is no column of hours, and "hour of day" none of days.
    plain = re.sub(r"(?:(?:per|pro|par|por)[ _]|/|of[ _]day)[^\W_]*", "", spaced)
    return set(re.findall(r"[^\W\d_]+|[#%]", plain))


def leave_out(
    remarks: list[Row], rows: list[Row], notes: list[str], count: "Column | None" = None
) -> None:
    """Note the `remarks` among the `rows`, unless one heads a table that would pass for counts."""
    for row in remarks:
        filled = [cell for cell in row.cells if cell != ""]
        words = words_of(str(row.at(count.index) if count and filled[1:] else filled[0]))
        named = (words - (count.words if count else set())) & _STAFFING
        is_title = words <= _STAFFING | _QUALIFIERS  # "staff meeting" is a mere remark
        if named and is_title and rows and rows[0].number < row.number < rows[-1].number:
            raise ValueError(
                f"row {row.number} begins a second table, of {min(named)}; remove it, or set it "
                "beside the counts as a column"
            )
    if remarks:
        notes.append(f"Left out as totals or remarks: row {some(row.number for row in remarks)}.")


@dataclass(frozen=True)
class Column:
    """A column of the table. `heading` is its name together with any units written below it."""

    index: int
    name: str
    heading: str
    sample: list[Cell]

    def __str__(self) -> str:
        return f"column {quoted(self.name) if self.name else self.index + 1}"

    def filled(self, rows: list[Row]) -> list[Cell]:
        """The column's cells, where an empty (merged) one repeats the last."""
        cells = [row.at(self.index) for row in rows]
        for i in range(1, len(cells)):
            if cells[i] == "":
                cells[i] = cells[i - 1]
        return cells

    @cached_property
    def words(self) -> set[str]:
        """The words of the heading, in lower case."""
        return words_of(self.heading)

    @cached_property
    def holds(self) -> str:
        """One of "number", "date" (with no time of day), "time", or "" for anything else."""
        kinds = Counter(map(kind, self.sample))
        stamps = [s for s in map(stamp, self.sample) if s]
        if kinds["time"] and kinds["time"] >= kinds["number"]:
            return "date" if all(s.day and not s.clock for s in stamps) else "time"
        return "number" if kinds["number"] and 4 * kinds["number"] >= kinds["text"] else ""

    @cached_property
    def numbers(self) -> list[float]:
        """The numbers among the first cells."""
        return [x for x in map(number, self.sample) if x is not None]

    @property
    def names_days(self) -> bool:
        """True of "Date", "day of week" and "Day no", but not of "day type" or "calls today"."""
        plain = DAYS | ROW_NUMBERS | {"number", "name", "of", "week", "month", "shift", "report"}
        return bool(self.words & DAYS) and self.words <= plain

    @property
    def gives_ends(self) -> bool:
        """True of "hour ending", but not of "from - to"."""
        return bool(self.words & ENDS) and not self.words & {"start", "from", "von"}

    @property
    def rate_unit(self) -> int | None:
        """The seconds that a heading such as "calls per hour" or "veh/h" counts over, if any."""
        text = self.heading.lower().replace("_", " ")
        if match := re.search(r"(?:\b(?:per|pro|par|por) ?|/ ?)([1-9]\d*)?[ -]?([a-z]+)", text):
            unit = HOUR if match[2] in HOURS | {"std"} else UNITS.get(match[2], 0)
            # "Calls per day" by the hour is an average over days, and "N/S" is a direction.
            if 0 < unit <= HOUR and match[2] not in ("s", "m"):
                return int(match[1] or 1) * unit
        hourly = re.search(r"\b[cv]ph\b|(?<!half.)(?<!quarter.)\bhourly\b", text)
        return HOUR if hourly else None

    @property
    def is_tally(self) -> bool:
        """Whether the heading says that the column counts arrivals, unlike "calls in queue"."""
        others = NO_COUNTS | TIMES | {"queue", "waiting", "ahead"}
        return self.holds == "number" and bool(self.words & TALLIES) and not self.words & others

    @property
    def is_measured(self) -> bool:
        """Whether the column holds fractions, as one of rain or temperature does."""
        return any(x % 1 for x in self.numbers)

    @property
    def counts_rows(self) -> bool:
        """Whether the column runs 1, 2, 3, ... or 0, 1, 2, ..."""
        first = self.numbers[0] if self.numbers else None
        return first in (0, 1) and all(b - a == 1 for a, b in pairwise(self.numbers))

    @property
    def is_row_number(self) -> bool:
        """Whether the name, or the lack of one, marks the column as a numbering."""
        return self.words <= ROW_NUMBERS | {"number"} and self.counts_rows

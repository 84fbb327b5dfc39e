"""How the user says that a demand file is to be read."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..support.checks import refuse
from .values import DAY, duration


@dataclass(frozen=True, kw_only=True)
class Options:
    """The flags of `transient solve` that concern the file: `--count-column` is `count_column`."""

    time_column: str | int | None = None
    count_column: str | int | None = None
    servers_column: str | int | None = None
    service_time_column: str | int | None = None
    service_time_unit: str | None = None
    sheet: str | None = None
    interval: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    where: str | Sequence[str] | None = None
    log: bool = False
    empty_as_zero: bool = False
    add_repeats: bool = False
    drop_repeats: bool = False

    def __post_init__(self) -> None:
        for name, value, allowed in (
            ("--date-order", self.date_order, ("dmy", "mdy", "ymd")),
            ("--decimal", self.decimal, ("point", "comma")),
            ("--service-time-unit", self.service_time_unit, ("ms", "s", "min", "h")),
            ("--log", self.log, (False, True)),
            ("--empty-as-zero", self.empty_as_zero, (False, True)),
            ("--add-repeats", self.add_repeats, (False, True)),
            ("--drop-repeats", self.drop_repeats, (False, True)),
        ):
            if value is not None and value not in allowed:
                raise refuse(name, " or ".join(map(str, allowed)), value)
        if self.add_repeats and self.drop_repeats:
            raise ValueError("give --add-repeats or --drop-repeats, not both")
        if self.service_time_unit and self.service_time_column is None:
            raise ValueError("--service-time-unit is for a --service-time-column; leave it out")
        if self.log and self.servers_column is not None:
            raise ValueError(
                "a --log has no row for each interval's servers; use --servers, "
                "or for a table of intervals leave out --log"
            )
        _ = self.length, self.conditions  # refuse these too before the file is opened

    @cached_property
    def length(self) -> int | None:
        """`interval` in seconds."""
        if self.interval is None:
            return None
        seconds = duration("--interval", self.interval)
        if not (1 <= seconds <= 366 * DAY and abs(seconds - round(seconds)) < 1e-6):
            raise refuse("--interval", "a whole number of seconds, up to a year", self.interval)
        return round(seconds)

    @cached_property
    def conditions(self) -> list[list[str]]:
        """The column and the value of each `where`."""
        where = self.where or []
        texts = where if isinstance(where, list | tuple) else [where]
        if not all(isinstance(text, str) and "=" in text for text in texts):
            raise refuse("--where", "COLUMN=VALUE, such as queue=Sales", where)
        return [str(text).split("=", 1) for text in texts]

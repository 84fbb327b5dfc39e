"""The `transient` command."""

import argparse
import os
import signal
import sys
from pathlib import Path
from typing import NoReturn

_READING = (
    "time_column",
    "count_column",
    "sheet",
    "interval",
    "date_order",
    "decimal",
    "empty_as_zero",
    "add_repeats",
)
_QUEUE = ("service_time", "servers", "phases", "wait_limit", "target")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """One line, like every other refusal."""
        self.exit(2, f"{self.prog}: {message}; see {self.prog} --help\n")


def _reproduce(arguments: argparse.Namespace) -> int:
    from .report.runner import ReproductionError, reproduce

    # Asked to stop, say where, as after Ctrl-C.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        book = reproduce(arguments.numbers, out=arguments.out, figure_format=arguments.format)
    except (ReproductionError, OSError) as error:
        print(f"transient reproduce: {error}", file=sys.stderr)
        return 1
    finally:
        signal.signal(signal.SIGTERM, before)
    print(f"notebooks/, figures/ and data/results/ are up to date in {book}")
    return 0


def _solve(arguments: argparse.Namespace) -> int:
    from .planning import check_outputs, make_plan, readable, save_outputs, summary
    from .profiles import read_demand

    given, outputs = vars(arguments), {"csv": arguments.csv, "plot": arguments.plot}
    try:
        check_outputs(arguments.file, **outputs)
        demand = read_demand(arguments.file, **{name: given[name] for name in _READING})
        plan = make_plan(demand, **{name: given[name] for name in _QUEUE})
        save_outputs(plan, arguments.file, **outputs)
    except (ValueError, OSError) as error:
        print("transient solve:", *str(error).splitlines(), file=sys.stderr)
        return 1
    text = "\n".join([readable(plan).to_string(index=False), "", *demand.notes, "", *summary(plan)])
    # A column's name may hold letters that the terminal's code page lacks.
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)
    return 0


def _add_solve(solve: argparse.ArgumentParser) -> None:
    solve.add_argument("file", type=Path, metavar="FILE", help="CSV, TSV or xlsx: times and counts")
    add = solve.add_argument_group(
        "the queue (durations carry units: 20s, 4min, 1.5h)"
    ).add_argument
    add("--service-time", required=True, metavar="DURATION", help="the mean time of one service")
    add("--servers", type=int, metavar="N", help="default: the fewest that meet --target")
    add(
        "--phases", type=int, default=1, metavar="K", help="Erlang phases of a service (default: 1)"
    )
    add("--wait-limit", default="20s", metavar="DURATION", help="an acceptable wait (default: 20s)")
    add(
        "--target",
        metavar="PERCENT",
        help="find the fewest servers for, say, 80%% within the limit",
    )

    add = solve.add_argument_group("outputs").add_argument
    add("--csv", type=Path, metavar="OUT", help="write the table")
    add("--plot", type=Path, metavar="OUT", help="write the plot (.png, .pdf or .svg)")

    add = solve.add_argument_group(
        "reading the file (a message says when one is needed)"
    ).add_argument
    add("--time-column", metavar="COLUMN", help="its name, or its number from 1")
    add("--count-column", metavar="COLUMN", help="its name, or its number from 1")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--interval", metavar="DURATION", help="the length of each interval")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="the order of day, month and year")
    add("--decimal", choices=["point", "comma"], help="the decimal mark of the counts")
    add("--empty-as-zero", action="store_true", help="take an empty count as no arrivals")
    add("--add-repeats", action="store_true", help="add up the rows that share a time")
    solve.set_defaults(run=_solve)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="transient", description="Queues before they settle.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    reproduce = commands.add_parser(
        "reproduce", help="run the notebooks, and refresh their outputs", allow_abbrev=False
    )
    reproduce.add_argument("numbers", nargs="*", metavar="NN", help="notebooks (default: all)")
    reproduce.add_argument("--out", type=Path, metavar="DIR", help="fill DIR, not the checkout")
    reproduce.add_argument(
        "--format", choices=["png", "pdf", "svg"], default="png", help="also save figures this way"
    )
    reproduce.set_defaults(run=_reproduce)

    about = "waits and staffing from a file of arrivals per interval"
    # Without abbreviations, a new flag can never break a user's script.
    _add_solve(commands.add_parser("solve", help=about, description=about, allow_abbrev=False))
    return parser


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit status."""
    arguments = _parser().parse_args(argv)
    try:
        return int(arguments.run(arguments))
    except KeyboardInterrupt:
        print("transient: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141

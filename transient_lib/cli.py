"""The `transient` command."""

import argparse
import os
import signal
import sys
from dataclasses import fields
from pathlib import Path
from typing import NoReturn

_QUEUE = ("service_time", "servers", "phases", "wait_limit", "target", "patience", "shift_end")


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


def _plan(arguments: argparse.Namespace) -> int:
    from .planning import check_outputs, make_plan, make_staffing, readable, save_outputs, summary
    from .planning.scenario import checked_target
    from .profiles import Options, read_demand

    given, outputs = vars(arguments), {"csv": arguments.csv, "plot": arguments.plot}
    queue = {name: given[name] for name in _QUEUE}
    try:
        check_outputs(arguments.file, **outputs)
        if arguments.target is not None:
            checked_target(arguments.target)  # before a long file is read
        demand = read_demand(arguments.file, **{f.name: given[f.name] for f in fields(Options)})
        if arguments.command == "staff":
            plan = make_staffing(demand, min_servers=arguments.min_servers, **queue)
        else:
            plan = make_plan(demand, **queue)
        save_outputs(plan, arguments.file, **outputs)
    except (ValueError, OSError) as error:
        print(f"transient {arguments.command}:", *str(error).splitlines(), file=sys.stderr)
        return 1
    text = "\n".join([readable(plan).to_string(index=False), "", *demand.notes, "", *summary(plan)])
    # A column's name may hold letters that the terminal's code page lacks.
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)
    return 0


def _add_planning(command: argparse.ArgumentParser, *, staff: bool) -> None:
    command.add_argument(
        "file", type=Path, metavar="FILE", help="CSV, TSV or xlsx: times and counts"
    )
    queue = command.add_argument_group("the queue (durations carry units: 20s, 4min, 1.5h)")
    add = queue.add_mutually_exclusive_group(required=True).add_argument
    add("--service-time", metavar="DURATION", help="the mean time of one service")
    add("--service-time-column", metavar="COLUMN", help="or a column with each interval's mean")
    add = queue.add_mutually_exclusive_group().add_argument
    about = "yours, to compare the plan with" if staff else "default: the fewest that meet --target"
    add("--servers", type=int, metavar="N", help=about)
    add("--servers-column", metavar="COLUMN", help="or a column with each interval's servers")
    add = queue.add_argument
    about = "in every interval" if staff else "find the fewest servers for it"
    add(
        "--target",
        required=staff,
        metavar="PERCENT",
        help=f"the share, such as 80%%, to serve within the limit: {about}",
    )
    add("--wait-limit", default="20s", metavar="DURATION", help="an acceptable wait (default: 20s)")
    if staff:
        about = "in any interval, even one with no arrivals"
        add("--min-servers", type=int, default=0, metavar="N", help=about)
    add("--patience", metavar="DURATION", help="the mean time before one who waits gives up")
    add(
        "--shift-end",
        choices=["finish", "requeue"],
        default="finish",
        help="a busy server who is due to leave finishes (the default) or hands the customer back",
    )
    add(
        "--phases", type=int, default=1, metavar="K", help="Erlang phases of a service (default: 1)"
    )

    add = command.add_argument_group("outputs").add_argument
    add("--csv", type=Path, metavar="OUT", help="write the table")
    add("--plot", type=Path, metavar="OUT", help="write the plot (.png, .pdf or .svg)")

    add = command.add_argument_group(
        "reading the file (a message says when one is needed)"
    ).add_argument
    add("--log", action="store_true", help="each row is one arrival: count them by --interval")
    add(
        "--where",
        action="extend",
        nargs="+",
        metavar="COLUMN=VALUE",
        help="keep only such rows, as queue=Sales",
    )
    add("--time-column", metavar="COLUMN", help="its name, or its number from 1")
    add("--count-column", metavar="COLUMN", help="its name, or its number from 1")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add(
        "--interval",
        metavar="DURATION",
        help="an interval's length; shorter rows add up to it (a log: 30min)",
    )
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="the order of day, month and year")
    add("--decimal", choices=["point", "comma"], help="the decimal mark of the counts")
    add("--service-time-unit", choices=["ms", "s", "min", "h"], help="if its column gives none")
    add("--empty-as-zero", action="store_true", help="take an empty count as no arrivals")
    add("--add-repeats", action="store_true", help="add up the rows that share a time")
    add(
        "--drop-repeats", action="store_true", help="keep one of the rows that share time and count"
    )
    command.set_defaults(run=_plan)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="transient", description="Queues before they settle.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    reproduce = commands.add_parser(
        "reproduce", help="run the notebooks, and refresh their outputs", allow_abbrev=False
    )
    reproduce.add_argument(
        "numbers",
        nargs="*",
        metavar="NN",
        help="chapters, as 01, or appendices, as A1, A2, ... (default: all)",
    )
    reproduce.add_argument("--out", type=Path, metavar="DIR", help="fill DIR, not the checkout")
    reproduce.add_argument(
        "--format", choices=["png", "pdf", "svg"], default="png", help="also save figures this way"
    )
    reproduce.set_defaults(run=_reproduce)

    for name, about in (
        ("solve", "the waits that a file of arrivals brings, under the servers that you have"),
        ("staff", "the servers to have in each interval of such a file, to meet a target"),
    ):
        # Without abbreviations, a new flag can never break a user's script.
        command = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        _add_planning(command, staff=name == "staff")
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

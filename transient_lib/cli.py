"""The `transient` command."""

import argparse
import sys
from pathlib import Path


def _reproduce(arguments: argparse.Namespace) -> int:
    from .report.runner import ReproductionError, reproduce

    try:
        book = reproduce(arguments.numbers, out=arguments.out, figure_format=arguments.format)
    except (ReproductionError, OSError) as error:
        print(f"transient reproduce: {error}", file=sys.stderr)
        return 1
    print(f"notebooks/, figures/ and data/results/ are up to date in {book}")
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="transient", description="Queues before they settle.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    reproduce = commands.add_parser(
        "reproduce", help="run the notebooks and refresh their figures and results"
    )
    reproduce.add_argument("numbers", nargs="*", metavar="NN", help="notebooks (default: all)")
    reproduce.add_argument("--out", type=Path, metavar="DIR", help="fill DIR, not the checkout")
    reproduce.add_argument(
        "--format", choices=["png", "pdf", "svg"], default="png", help="also save figures this way"
    )
    reproduce.set_defaults(run=_reproduce)
    return parser


def main(argv: list[str] | None = None) -> int:
    """Run the command and return its exit status."""
    arguments = _parser().parse_args(argv)
    try:
        return int(arguments.run(arguments))
    except KeyboardInterrupt:
        print("transient: interrupted", file=sys.stderr)
        return 130

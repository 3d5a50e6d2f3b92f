"""`dgflow run`."""

import argparse
from pathlib import Path

from dgflow.cli.options import add_case


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    parser.add_argument(
        "-o", "--output", default="results", metavar="DIR", help="for the results (./results)"
    )
    taken = parser.add_mutually_exclusive_group()
    taken.add_argument("--resume", action="store_true", help="carry on from the last checkpoint")
    taken.add_argument("--overwrite", action="store_true", help="replace earlier results")
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")


def main(arguments: argparse.Namespace) -> None:
    from dgflow.case import Case
    from dgflow.driver.runner import run_case
    from dgflow.parallel.communicator import world

    with world().together():
        case = Case.load(arguments.case, arguments.set)
    options = (arguments.resume, arguments.overwrite, arguments.quiet)
    run_case(case, arguments.case, Path(arguments.output), *options)

"""`dgflow converge`."""

import argparse
from pathlib import Path

from dgflow.cli.options import add_case


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)
    add = parser.add_argument
    add("-o", "--output", default="results", metavar="DIR", help="for all it writes (./results)")
    add("--overwrite", action="store_true", help="replace the results of another case")


def main(arguments: argparse.Namespace) -> None:
    from dgflow.case import Case
    from dgflow.convergence.study import study_case
    from dgflow.parallel.communicator import world

    with world().together():
        case = Case.load(arguments.case, arguments.set)
    study_case(case, arguments.case, Path(arguments.output), arguments.overwrite, quiet=False)

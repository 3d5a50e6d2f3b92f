"""`dgflow report`."""

import argparse
from pathlib import Path

from dgflow.driver.progress import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="the results of a run")
    add("--observed", type=Path, metavar="FILE", help="measured discharge to score")
    add("--column", metavar="NAME", help="its column, if the file has several")
    add("--unit", help="its unit, such as L/s or mm/h, if its header has none")
    add("--outlet", metavar="NAME", help="where it was measured (the first)")


def main(arguments: argparse.Namespace) -> None:
    from dgflow.output.report.page import write_report

    given = {"file": arguments.observed, "column": arguments.column, "unit": arguments.unit}
    gauge = {key: value for key, value in given.items() if value is not None}
    say("\n".join(write_report(arguments.folder, gauge, arguments.outlet)))

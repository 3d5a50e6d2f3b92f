"""`dgflow report`."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from dgflow.driver.progress import say
from dgflow.readers.progress import listening

# Named here so that `--help` imports nothing heavy. A test holds them to those of a series.
_KEYS = """
    column unit scale kind reset stamp interval fill between missing trace time_column time_unit
    date_order time_zone sheet decimal encoding separator widths header_line data_line only
"""
KEYS = _KEYS.split()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="the results of a run")
    add("--observed", type=Path, metavar="FILE", help="measured discharge to score")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--outlet", metavar="NAME", help="where it was measured (the first)")
    where("--gauge", metavar="NAME", help="the gauge at which it was measured, if at no outlet")
    series = parser.add_argument_group(
        "the keys of a series",
        "They describe the measured file, as in --column Q --unit L/s --missing -9999 "
        '--time-column "[1, 2, 3]" --only \'{station = "A"}\'.',
    )
    for key in KEYS:
        flags = dict.fromkeys([f"--{key.replace('_', '-')}", f"--{key}"])
        series.add_argument(*flags, metavar="VALUE")


def main(arguments: argparse.Namespace) -> None:
    from dgflow.case.document import parsed
    from dgflow.output.report.page import write_report

    gauge: dict[str, Any] = {"file": arguments.observed} if arguments.observed else {}
    for key in KEYS:
        if (text := getattr(arguments, key)) is not None:
            gauge[key] = parsed(text) if text.startswith(("[", "{")) else text
    with listening(partial(say, error=True)):
        say("\n".join(write_report(arguments.folder, gauge, arguments.outlet, arguments.gauge)))

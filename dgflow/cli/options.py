"""The arguments of every command that takes a case."""

import argparse
from pathlib import Path


def add_case(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE.toml")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help='change a key of the case, as in time.end="2 h" or soil.0.ks=1e-5',
    )

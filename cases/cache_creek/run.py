"""Cache Creek from its files to a report: python -m cases.cache_creek.run"""

import argparse
import sys
from pathlib import Path

import dgflow
from cases.cache_creek.catchment import (
    CALIBRATED,
    FITTED,
    HELD_OUT,
    Parameters,
    case_of,
    daily,
    score,
)
from cases.huagrahuma.catchment import command


def study(folder: Path, given: Parameters) -> None:
    result = dgflow.run(case_of(given), folder, overwrite=True, quiet=False)
    command("report", folder)
    days = daily(result)
    print(f"\nOctober 2000 to 2002: {score(days[FITTED])}\n2003 and 2004: {score(days[HELD_OUT])}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", type=Path, default=Path("results/cache_creek"), metavar="DIR")
    parser.add_argument("--calibrated", action="store_true", help="with the six fitted values")
    arguments = parser.parse_args()
    try:
        study(arguments.o, CALIBRATED if arguments.calibrated else Parameters())
    except (dgflow.InputError, dgflow.SolverError) as error:
        sys.exit(f"cache_creek: {error}")

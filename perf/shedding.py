"""Rains on users' DEMs, made impermeable, until each sheds its rain to 1 %.

python -m perf.shedding            # all four, from $DGFLOW_REFERENCE/user_files
python -m perf.shedding my_dem.tif
"""

import argparse
import os
import sys
import time
from pathlib import Path
from typing import NamedTuple

import dgflow

RAIN = 50e-3 / 3600  # m/s
HOURS = {  # of rain: enough to fill the pits, and to cross the whole DEM
    "west_bijou_gully.asc": 1,
    "hugo_site.asc": 2,
    "pysheds_roi.tif": 48,
    "pysheds_dem.tif": 24,
}


class Shedding(NamedTuple):
    share: float  # the last discharge over the rain
    since: float  # s: from when it has stayed within 1 %; NaN if it has not
    held: float  # m: the water on the ground at the end, as a mean depth
    summary: dict


def shed(dem: Path, hours: float) -> Shedding:
    case = dgflow.Case(
        time={"end": 3600 * hours},
        mesh={"kind": "dem", "file": dem},
        surface={"manning": 0.05},
        outlet=[{"on": "all", "kind": "critical_depth"}],
        forcing={"rain": RAIN},
    )
    result = dgflow.run(case)
    last, rows = result.balance.iloc[-1], result.hydrograph
    area = last["rain_m3"] / (RAIN * last["time_s"])
    share = rows["outlet_m3_s"] / (RAIN * area)
    since = rows["time_s"].shift(-1)[(share - 1).abs() > 0.01].iloc[-1]
    return Shedding(share.iloc[-1], since, last["surface_storage_m3"] / area, result.summary)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("dems", nargs="*", type=Path)
    parser.add_argument("--hours", type=float, help="of rain; 24 for a DEM that is not known")
    arguments = parser.parse_args()
    folder = Path(os.environ.get("DGFLOW_REFERENCE", "reference"), "user_files")
    print("| DEM | nodes | rain (h) | sheds | within 1 % from (h) | holds (mm) | steps | CPU (s) |")
    print("|---" * 8 + "|")
    shares = []
    for dem in arguments.dems or [folder / name for name in HOURS]:
        hours = arguments.hours or HOURS.get(dem.name, 24)
        try:
            shed(dem, 1e-6)  # so that loading the kernels is not timed
            start = time.process_time()
            share, since, held, summary = shed(dem, hours)
        except (dgflow.InputError, dgflow.SolverError) as error:
            sys.exit(f"{dem.name}: {error}")
        shares.append(share)
        print(
            f"| {dem.name} | {summary['dofs']:,} | {hours:g} | {100 * share:.2f} % "
            f"| {since / 3600:.2f} | {1e3 * held:.1f} "
            f"| {summary['steps']:,} + {summary['rejected_steps']:,} rejected "
            f"| {time.process_time() - start:.1f} |",
            flush=True,
        )
    if any(abs(share - 1) > 0.01 for share in shares):
        sys.exit("Not every DEM sheds its rain to 1 % yet: its pits may need more --hours.")


if __name__ == "__main__":
    main()

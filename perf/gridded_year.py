"""Peak memory through a year of hourly maps of rain: python -m perf.gridded_year"""

import subprocess
import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np

from perf.machine import hardware

CELLS, HOURS, SIDE = 100, 8760, 1000.0  # a side of the grid; maps; m
RUN = """
import resource, sys, dgflow
summary = dgflow.run(dgflow.Case(
    time={"end": sys.argv[2] + " day"},
    mesh={"kind": "rectangle", "size": [1000, 1000], "cells": [12, 12], "slope": [0.02, 0],
          "depth": 2, "layers": 4, "top_layer": 0.1},
    soil=[{"texture": "loam"}], surface={"manning": 0.1}, outlet=[{"on": "west"}],
    river=[{"on": "south", "width": 2, "depth": 1, "manning": 0.04}],
    initial={"water_table_depth": 1}, output={"every": "1 day"},
    forcing={"rain": {"file": sys.argv[1], "variable": "pr"}},
)).summary
print(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB,",
      f"{summary['volumes_m3']['rain']:,.1f} m3 of rain, balance {summary['balance_error']:.0e}")
"""


def write_showers(path: Path) -> np.ndarray:
    """Gives the volume of each hour (m3)."""
    rng, volumes = np.random.default_rng(0), np.zeros(HOURS)
    centres = (np.arange(CELLS) + 0.5) * SIDE / CELLS
    axes = {"time": 1.0 + np.arange(HOURS), "y": centres, "x": centres}
    with netCDF4.Dataset(path, "w") as data:
        for name, values in axes.items():
            data.createDimension(name, len(values))
            axis = data.createVariable(name, "f8", (name,))
            axis[:], axis.units = values, "hours since 2021-01-01" if name == "time" else "m"
        rain = data.createVariable("pr", "f4", tuple(axes))
        rain.units = "mm"
        for hour in range(HOURS):
            x, y = rng.uniform(0, SIDE, 2)
            shape = np.exp(-((centres - x) ** 2 + (centres[:, None] - y) ** 2) / 500**2)
            rain[hour] = depth = np.float32(rng.exponential(2) * (rng.random() < 0.1) * shape)
            volumes[hour] = depth.mean(dtype=float) * SIDE**2 / 1e3
    return volumes


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        volumes = write_showers(file := Path(folder, "rain.nc"))
        print(f"{hardware()}\n{file.stat().st_size / 1e6:.0f} MB of maps")
        for days in (1, 30, 365):  # the first may compile
            found = subprocess.check_output([sys.executable, "-c", RUN, file, str(days)], text=True)
            print(f"{days} days, {volumes[: 24 * days].sum():,.1f} m3 in the file: {found.strip()}")


if __name__ == "__main__":
    main()

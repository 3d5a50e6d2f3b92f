"""What the run and the calibration share: the files, the mesh, the spin-up and the score."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas

import dgflow
from cases.benchmark import Changes, load, third_party
from cases.scores import Curve

HALF = 5000 * 900.0  # s; calibration sees nothing from here on
SIZES = (130.0, 80.0)  # m: the triangles on the slopes, and along the streams
FINE = (56.0, 40.0)  # four times as many


def source(name: str) -> Path:
    return third_party("huagrahuma", name)


def series() -> pandas.DataFrame:
    return pandas.read_csv(source("series_15min.csv"))


def command(*words: object) -> None:
    if status := subprocess.run([sys.executable, "-m", "dgflow", *map(str, words)]).returncode:
        sys.exit(status)


def meshed(folder: Path, sizes: tuple[float, float] = SIZES) -> dgflow.Case:
    """The case, with a new mesh in `folder`, and room there for its spin-up."""
    dem, gauges = source("dem_25m.asc"), str(source("series_15min.csv"))
    folder.mkdir(parents=True, exist_ok=True)
    mesh = folder.resolve() / "catchment.msh"
    options = "--outlet", 337.5, 2612.5, "--size", sizes[0], "--stream-size", sizes[1]
    command("mesh", dem, "-o", mesh, "--overwrite", *options)
    files = ("forcing.rain.file", "forcing.potential_et.file", "output.observed.file")
    (state := folder.resolve() / "spin_up").mkdir(exist_ok=True)
    made = {"mesh.file": str(mesh), "initial.state": str(state)}
    return load("huagrahuma", dict.fromkeys(files, gauges) | made)


def spin_up(case: dgflow.Case) -> None:
    """Writes the case's initial state, by raining the first measured runoff until it settles."""
    settling: Changes = {
        "time.end": "100 day",
        "initial": {"water_table_depth": 0.5},
        "forcing": {"rain": float(series()["runoff_observed_m_s"].iloc[0])},
        "output": {},
    }
    dgflow.run(case.with_values(settling), case.initial.state, overwrite=True)


def measured(rows: pandas.DataFrame) -> Curve:
    rows = rows.dropna()
    return Curve(rows["time_s"].to_numpy(float), rows["runoff_observed_m_s"].to_numpy())


def runoff(result: dgflow.Result, rows: pandas.DataFrame) -> Curve:
    """Discharge per unit of the mesh's area, which is the rain's volume over its depth."""
    times = result.hydrograph["time_s"].to_numpy()
    depth = np.sum(rows["rain_m_s"] * np.clip(times[-1] - rows["time_s"], 0, 900))
    area = result.summary["volumes_m3"]["rain"] / depth
    return Curve(times, result.hydrograph["outlet_m3_s"].to_numpy() / area)

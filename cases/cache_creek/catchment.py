"""What the run and the calibration share: the case with its files, its parameters, the score."""

from typing import NamedTuple

import numpy as np
import pandas

import dgflow
from cases.benchmark import load, third_party

DAY = 86400.0
LOCAL = 8 * 3600.0  # s from the run's midnight, which is UTC's, to the gauge's
# The first winter only wears off the initial state.
FITTED, HELD_OUT = slice("2000-10", "2002-12"), slice("2003-01", "2004-12")
WEATHER = ("rain", "air_temperature", "humidity", "wind", "shortwave")


class Parameters(NamedTuple):
    """The defaults are the uncalibrated case."""

    rain: float = 1.0  # a factor
    depth: float = 30.0  # m, of the permeable ground
    soil_ks: float = 1.0  # a factor
    rock_ks: float = 1.0  # a factor
    pores: float = 1.0  # a factor on both porosities
    roots: float = 0.5  # m


CALIBRATED = Parameters(rain=1.43, depth=8.19, soil_ks=6.16, rock_ks=1.2, pores=1.16, roots=0.494)


def source(name: str) -> str:
    return str(third_party("cache_creek", name))


def case_of(given: Parameters) -> dgflow.Case:
    files = {f"forcing.{key}.file": "weather.csv" for key in WEATHER}
    files |= {"mesh.file": "ground.msh", "river.0.file": "rivers.shp"}
    files |= {"canopy.leaf_area_index.file": "leaf_area.csv"}
    files |= {"output.observed.file": "discharge_observed.csv"}
    soils = {name: one.to_numpy() for name, one in pandas.read_csv(source("soils.csv")).items()}
    rock = [given.rock_ks * soils[f"rock_ks_{way}_m_s"] for way in ("horizontal", "vertical")]
    values = {
        "forcing.rain.scale": given.rain,
        "mesh.depth": given.depth,
        "initial.water_table_depth": given.depth / 3,
        "soil.soil.ks": given.soil_ks * soils["soil_ks_m_s"],
        "soil.rock.ks": rock,
        "evapotranspiration.root_depth": given.roots,
    }
    for name in ("soil", "rock"):
        values[f"soil.{name}.theta_s"] = given.pores * soils[f"{name}_theta_s"]
        values |= {f"soil.{name}.alpha": soils["alpha_per_m"], f"soil.{name}.n": soils["n"]}
    return load("cache_creek", {key: source(name) for key, name in files.items()} | values)


def daily(result: dgflow.Result) -> pandas.DataFrame:
    """The mean discharge of each of the gauge's days that the run covers, m3/s."""
    table = pandas.read_csv(source("discharge_observed.csv"), index_col=0, parse_dates=True)
    table.columns, rows = ["measured"], result.balance
    starts = LOCAL + (table.index - pandas.Timestamp("2000-01-01")).days.to_numpy() * DAY
    left, gone = (np.interp(t, rows["time_s"], rows["outflow_m3"]) for t in (starts, starts + DAY))
    table["simulated"] = (gone - left) / DAY
    return table[starts + DAY <= rows["time_s"].iloc[-1]].dropna()


def score(days: pandas.DataFrame) -> str:
    error = days["simulated"] - days["measured"]
    efficiency = 1 - (error**2).mean() / days["measured"].var(ddof=0)
    return f"NSE {efficiency:.3f}, bias {100 * error.mean() / days['measured'].mean():+.0f} %"

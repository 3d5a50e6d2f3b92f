"""Other codes' own cases. Each function takes the folder that holds that case's data."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas

from dgflow import Case

DAY = 86400.0
SHEDDING = {"surface": {"manning": 0.01}, "outlet": [{"on": "all"}]}
DRAINING = [{"on": "bottom", "kind": "free_drainage"}]


def _soil(theta_r: float, theta_s: float, alpha: float, n: float, ks: Any, **where: Any) -> Any:
    keys = {"theta_r": theta_r, "theta_s": theta_s, "alpha": alpha, "n": n, "ks": ks}
    return keys | {"where": where or None}


def _weather(folder: Path, time: str) -> dict[str, Any]:
    file = {"file": folder / "weather.csv", "unit": f"mm/{time}", "time_unit": time}
    return {"rain": file | {"column": "rain"}, "potential_et": file | {"column": "pet"}}


def kwb_bare_sand(folder: Path) -> Case:
    return Case(
        time={"end": "1279 day"},
        mesh={"kind": "column", "depth": 2, "layers": 100},
        soil=[
            _soil(0.048609, 0.362313, 3.55833, 3.99447, "1325.3 cm/day"),
            _soil(0.0480794, 0.367047, 3.34944, 3.03224, "726.812 cm/day", depth=[0, 0.58]),
        ],
        surface={"manning": 0.03},
        initial={"pressure_head": -1.3},
        boundary=DRAINING,
        forcing=_weather(folder, "day"),
        evapotranspiration={"bare_fraction": 1},
        output={"every": DAY},
    )


def lgar_bushland(folder: Path) -> Case:
    return Case(
        time={"end": "500000 min"},
        mesh={"kind": "column", "depth": 2.29, "layers": 64, "top_layer": 0.0005},
        soil=[
            _soil(0.0823, 0.4782, 0.4467, 1.4585, "0.0333333 mm/min"),
            _soil(0.0672, 0.476, 0.5288, 1.5276, "0.00333333 mm/min", depth=[0, 0.94]),
            _soil(0.0649, 0.4481, 0.9567, 1.379, "0.0116667 mm/min", depth=[0, 0.18]),
        ],
        initial={"pressure_head": -20},
        forcing=_weather(folder, "h"),
        evapotranspiration={
            "root_depth": 2.29,
            "root_profile": "linear",
            "bare_fraction": 0,
            "half_head": -8.2422,
            "wilting_head": -1000,
        },
        output={"every": "1 h"},
        **SHEDDING,
    )


def lgar_layered_storm(_: Path) -> Case:
    rain = [[0, 0], ["25 min", "20 mm/h"], ["50 min", 0], ["290 min", "20 mm/h"], ["640 min", 0]]
    return Case(
        time={"end": "720 min"},
        mesh={"kind": "column", "depth": 0.7, "layers": 140},
        soil=[
            _soil(0.089, 0.43, 1, 1.23, "0.0116667 mm/min"),
            _soil(0.095, 0.41, 1.9, 1.31, "0.0433333 mm/min", depth=[0, 0.4]),
            _soil(0.078, 0.43, 3.6, 1.56, "0.52 mm/min", depth=[0, 0.1]),
        ],
        initial={"pressure_head": -1},
        forcing={"rain": {"steps": rain}},
        output={"every": "5 min"},
        **SHEDDING,
    )


def macdonald_rain(folder: Path) -> Case:
    bed = {"file": folder / "bed.asc"}
    return Case(
        time={"end": "1 h"},
        mesh={"kind": "section", "length": 995, "cells": 199, "elevation": bed},
        surface={"manning": 0.033},
        forcing={"rain": 0.001},
        boundary=[
            {"on": "west", "kind": "inflow", "value": 1.0025},
            {"on": "east", "kind": "stage", "value": 0.778925},
        ],
        probe=[{"name": f"x{x}", "x": x} for x in range(0, 1000, 25)],
    )


def openre_10yr(folder: Path) -> Case:
    flux = {"file": folder / "infiltration.csv", "unit": "mm/day", "time_unit": "day"}
    return Case(
        time={"end": "3653 day"},
        mesh={"kind": "column", "depth": 1.5, "layers": 15},
        soil=[_soil(0.131, 0.396, 0.423, 2.06, "0.0496 m/day")],
        initial={"pressure_head": -3.59},
        boundary=[{"on": "top", "kind": "flux", "value": flux}, *DRAINING],
        output={"every": DAY},
    )


def parflow_crater2d(folder: Path) -> Case:
    points = pandas.read_csv(folder / "reference.csv").drop_duplicates("probe")
    ground, fine = {"file": folder / "ground.asc"}, (0.085898, 0.325, 3.45, 1.573, 5.559375e-5)
    soils = [
        _soil(0.101973, 0.368, 3.34, 1.982, 1.058981e-4),
        _soil(0.098491, 0.351, 3.63, 1.632, 6.299421e-5, x=[0, 200], z=[60, 80]),
        _soil(*fine, x=[0, 200], z=[180, 200]),
        _soil(*fine, x=[30, 80], z=[90, 100]),
        _soil(*fine, z=[0, 20]),
        _soil(0.085898, 0.325, 0.345, 1.573, 5.559375e-6, x=[0, 300], z=[100, 150]),
    ]
    pulses = [[DAY * day, 0.05 / DAY * (day % 100 == 0)] for day in (0, 10, 100, 110, 200, 210)]
    section = {"kind": "section", "length": 400, "cells": 100}
    return Case(
        time={"end": "300 day"},
        mesh=section | {"elevation": ground, "base": 0, "layers": 100},
        soil=[soil | {"specific_storage": 1e-4} for soil in soils],
        initial={"water_table_elevation": 1},
        boundary=[
            {"on": "top", "where": {"x": [0, 52]}, "kind": "flux", "value": {"steps": pulses}}
        ],
        probe=[{"name": p.probe, "x": p.x_m, "z": p.z_m} for p in points.itertuples()],
        output={"every": "30 day"},
    )


def phydrus_2yr_et(folder: Path) -> Case:
    """With the two years' mean share of bare soil, unless the folder has HYDRUS's ATMOSPH.IN."""
    bare: Any = 0.069
    if (file := folder / "ATMOSPH.IN").is_file():
        day, soil, roots = np.loadtxt(file, skiprows=9, usecols=(0, 2, 3), max_rows=730).T
        shares = soil / np.maximum(soil + roots.clip(min=0), 1e-30)
        bare = {"steps": np.column_stack([DAY * (day - 1), shares]).tolist()}
    return Case(
        time={"end": "730 day"},
        mesh={"kind": "column", "depth": 1, "layers": 100},
        soil=[_soil(0, 0.444996, 2.2674, 1.518961, "211.815355 cm/day")],
        initial={"pressure_head": -5},
        boundary=DRAINING,
        forcing=_weather(folder, "day"),
        evapotranspiration={
            "root_depth": 0.3,
            "root_profile": [[0, 1], [1 / 3, 1], [1, 0]],
            "bare_fraction": bare,
            "wet_heads": [-0.25, -0.1],
            "stress_head": -15,
            "wilting_head": -80,
        },
        output={"every": DAY, "flows": True},
        **SHEDDING,
    )


def vanderborght_evaporation(_: Path) -> Case:
    """The stored runs have no gravity. Heads a hundred times as large make it negligible."""
    return Case(
        time={"end": "2 day"},
        mesh={"kind": "column", "depth": 1, "layers": 60, "top_layer": "0.1 mm"},
        soil=[_soil(0.08, 0.43, 0.04, 1.6, "0.5 cm/day")],
        initial={"pressure_head": -200},
        forcing={"potential_et": "3 mm/day"},
        evapotranspiration={"bare_fraction": 1, "dry_head": -10000},
        output={"every": "0.005 day"},
    )


def vanderborght_infiltration(_: Path) -> Case:
    return Case(
        time={"end": "0.5 day"},
        mesh={"kind": "column", "depth": 2, "layers": 200},
        soil=[_soil(0.1, 0.4, 1, 1.1, "10 cm/day")],
        initial={"pressure_head": -4},
        forcing={"rain": "100 cm/day"},
        boundary=DRAINING,
        output={"every": "0.01 day"},
        **SHEDDING,
    )

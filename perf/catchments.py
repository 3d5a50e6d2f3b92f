"""Real terrain under real weather: the cases on which speed matters most.

The DEMs and the gauges' records are other people's, and are read from $DGFLOW_REFERENCE.
"""

import heapq
import os
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dgflow import Case
from perf.parflow_run import Soil

HOUR, MANNING, STORAGE = 3600.0, 0.1, 1e-4


class Ground(NamedTuple):
    soils: tuple[Soil, ...]  # later ones override the top
    layers: tuple[float, ...]
    water_table: float  # its first depth


GROUNDS = {
    "paramo": Ground(
        (Soil(0.648, 0.8, 2, 1.52, 2.14e-4), Soil(0.648, 0.8, 2, 1.52, 7.85e-4, 0.3)),
        (0.05, 0.05, 0.1, 0.1, 0.15, 0.15, 0.2, 0.2),
        0.8,
    ),
    "loam": Ground(
        (Soil(0.078, 0.43, 3.6, 1.56, 2.9e-6), Soil(0.065, 0.41, 7.5, 1.89, 1.2e-5, 0.3)),
        (0.05, 0.1, 0.15, 0.2, 0.25, 0.25, 0.5, 0.5),
        0.6,
    ),
}


def reference(name: str) -> Path:
    path = Path(os.environ.get("DGFLOW_REFERENCE", "reference"), name).resolve()
    if not path.is_file():
        sys.exit(f"{path} is missing: set DGFLOW_REFERENCE as docs/catchments.md says")
    return path


def terrain(cell: float) -> np.ndarray:
    """Huagrahuma's DEM by (y, x), averaged, and filled to fall by 0.1 % or more to the rim."""
    z = np.loadtxt(reference("huagrahuma/dem_25m.asc"), skiprows=6)[::-1][:128, :112]
    block = round(cell / 25)
    z = z.reshape(len(z) // block, block, -1, block).mean(axis=(1, 3))
    seen = np.pad(np.zeros(np.subtract(z.shape, 2), bool), 1, constant_values=True)
    heapq.heapify(front := [(z[at], at) for at in zip(*np.nonzero(seen), strict=True)])
    while front:
        level, (j, i) = heapq.heappop(front)
        for at in ((j - 1, i), (j + 1, i), (j, i - 1), (j, i + 1)):
            if 0 <= at[0] < z.shape[0] and 0 <= at[1] < z.shape[1] and not seen[at]:
                seen[at], z[at] = True, max(z[at], level + 1e-3 * cell)
                heapq.heappush(front, (z[at], at))
    return z


def gauge() -> np.ndarray:
    """Huagrahuma's rain in each quarter of an hour (m/s)."""
    path = reference("huagrahuma/series_15min.csv")
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)


def hourly_rain(days: int = 10) -> np.ndarray:
    """From day 60, around the largest flood."""
    return gauge().reshape(-1, 4).mean(axis=1)[60 * 24 :][: 24 * days]


def _rows(rates: np.ndarray, interval: float) -> list[tuple[float, float]]:
    return [(interval * i, rate) for i, rate in enumerate(rates.tolist())]


def huagrahuma(name: str, cell: float, folder: Path) -> Case:
    """Ten rainy days on the whole DEM, which drains over all its rim."""
    ground, z, rain = GROUNDS[name], terrain(cell), hourly_rain()
    header = f"ncols {z.shape[1]}\nnrows {z.shape[0]}\nxllcorner 0\nyllcorner 0\ncellsize {cell}"
    np.savetxt(dem := folder / f"dem_{cell:g}.asc", z[::-1], "%.4f", header=header, comments="")
    soils: list[dict[str, Any]] = [
        {key: getattr(soil, key) for key in ("theta_r", "theta_s", "alpha", "n", "ks")}
        | {"specific_storage": STORAGE}
        | ({"where": {"depth": [0, soil.depth]}} if soil.depth < np.inf else {})
        for soil in ground.soils
    ]
    return Case(
        time={"end": len(rain) * HOUR},
        mesh={"kind": "dem", "file": dem, "layers": list(ground.layers)},
        soil=soils,
        surface={"manning": MANNING},
        outlet=[{"on": "all"}],
        initial={"water_table_depth": ground.water_table},
        forcing={"rain": {"steps": _rows(rain, HOUR)}},
        output={"every": HOUR},
    )


def cache_creek() -> Case:
    """A year of hourly rain on 196 km2. The start and the demand are made up."""
    curves = {"theta_r": 0.01, "alpha": 3.4, "n": 1.21}
    mesh, weather = reference("cache_creek/ground.msh"), reference("cache_creek/weather.csv")
    return Case(
        time={"end": "366 day"},
        mesh={"kind": "file", "file": mesh, "depth": 30, "layers": 12, "top_layer": 0.05},
        soil=[
            curves | {"theta_s": 0.42, "ks": [2.3e-5, 2.3e-6]},
            curves | {"theta_s": 0.41, "ks": 3e-6, "where": {"depth": [0, 1]}},
        ],
        surface={"manning": 0.05},
        outlet=[{"at": [-2244074, 2107449], "kind": "critical_depth"}],
        initial={"water_table_depth": 10},
        forcing={
            "rain": {"file": weather, "column": "rain", "fill": "previous"},
            "potential_et": "2.5 mm/day",
        },
        output={"every": "1 day"},
    )


def cache_creek_rivers() -> Case:
    """With its 103 reaches. The sizes of their channels are made up too."""
    sizes = {"width": (12, 0.4), "depth": (2, 0.3)}
    river = {key: {"at": "200 km2", "value": v, "power": p} for key, (v, p) in sizes.items()}
    river |= {"file": reference("cache_creek/rivers.shp"), "manning": 0.04, "carve": True}
    return cache_creek().with_values({"river": [river]})


def bare_dem(name: str, end: str) -> Case:
    """Heavy rain fills the pits of impermeable ground."""
    return Case(
        time={"end": end},
        mesh={"kind": "dem", "file": reference(f"user_files/{name}")},
        surface={"manning": 0.05},
        outlet=[{"on": "all", "kind": "critical_depth"}],
        forcing={"rain": "50 mm/h"},
    )


def hugo(days: int = 3) -> Case:
    """Triangles of 10 m under Huagrahuma's gauge. The soil and the demand are made up."""
    rain = gauge()[60 * 96 :][: 96 * days]
    mesh = {"kind": "dem", "file": reference("user_files/hugo_site.asc"), "elements": "triangle"}
    return Case(
        time={"end": 900 * len(rain)},
        mesh=mesh | {"depth": 1.5, "layers": 4, "top_layer": 0.1},
        soil=[{"texture": "silt_loam", "specific_storage": STORAGE}],
        surface={"manning": MANNING},
        outlet=[{"on": "all", "kind": "critical_depth"}],
        initial={"water_table_depth": 0.3},
        forcing={"rain": {"steps": _rows(rain, 900)}, "potential_et": "2 mm/day"},
        output={"every": 900},
    )


def quarter_hourly(folder: Path) -> Case:
    """Huagrahuma's loam on triangles, with every row of its gauge, and with a demand."""
    changes = {"mesh.elements": "triangle", "forcing.potential_et": "2 mm/day"}
    rain = {"steps": _rows(gauge()[60 * 96 :][:960], 900)}
    return huagrahuma("loam", 100, folder).with_values(changes | {"forcing.rain": rain})


def infiltration_column() -> Case:
    """Ten years of daily infiltration into silt loam (Ireson et al. 2023)."""
    return Case.load(reference("peers/openre_10yr/case.toml"))

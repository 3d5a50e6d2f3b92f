"""Random winters with default settings: python -m perf.winters COUNT [--first SEED] [--heat KIND]

Each is a slope or a column of any texture, under made-up hourly or daily weather that crosses the
freezing point often, with either snow, and with or without a canopy and a river. With heat, the
ground either freezes under that weather and snow, or only conducts and flows, with no ice, snow or
radiation; it must then stay within the range of the air's temperatures.
"""

import argparse
from typing import Any, NamedTuple

import numpy as np
import pandas

import dgflow
from dgflow.case.soil import TEXTURES

HOUR, DAY = 3600.0, 86400.0
STORES = ["surface_storage_m3", "subsurface_storage_m3", "snow_storage_m3", "canopy_storage_m3"]
HEATS = ["net_radiation_J", "sensible_heat_J", "latent_heat_J", "advected_heat_J"]
SIGNS = {"air_J": 1, "rain_J": 1, "boundary_J": 1, "outflow_J": -1, "vapour_J": -1}
KINDS = ("none", "freezing", "conduction")


def weather(rng: np.random.Generator, days: int) -> dict[str, Any]:
    row = rng.choice([HOUR, 3 * HOUR, DAY])
    times = np.arange(0, days * DAY, row)

    def wander(spread: float, memory: float) -> np.ndarray:
        knots = np.arange(0, days * DAY + memory, memory)
        return np.interp(times, knots, rng.normal(0, spread, len(knots)))

    sun = np.maximum(-np.cos(2 * np.pi * times / DAY), 0) if row < DAY else 0.3
    wet = wander(1, DAY / 2) > rng.uniform(0, 1.2)
    season = -rng.uniform(2, 25) * np.sin(np.pi * times / times[-1])
    kelvin = 273.15 + rng.uniform(0, 10) + season + wander(5, 2 * DAY) + 6 * sun
    series = {
        "rain": wet * rng.exponential(rng.uniform(0.2, 2) * 1e-3 / HOUR, len(times)),
        "air_temperature": kelvin,
        "shortwave": rng.uniform(200, 900) * sun * np.where(wet, 0.3, 1),
        "longwave": 5.67e-8 * kelvin**4 * np.where(wet, 0.98, 0.72),
        "humidity": np.where(wet, 1.0, np.clip(0.6 + wander(0.3, DAY), 0.05, 1)),
        "wind": np.maximum(rng.uniform(0, 8) + wander(3, DAY), 0),
    }
    return {key: {"steps": np.column_stack([times, one])} for key, one in series.items()}


def winter(seed: int, days: int = 120, heat: str = "none") -> dgflow.Case:
    rng = np.random.default_rng(seed)
    layers = {"depth": rng.uniform(1, 4), "layers": 8, "top_layer": 0.03}
    slope = {"kind": "section", "length": rng.uniform(50, 2000), "cells": 8}
    slope |= {"slope": rng.uniform(0.02, 0.3)}
    column = rng.random() < 0.3
    tables: dict[str, Any] = {
        "time": {"start": "2020-12-01", "end": days * DAY},
        "mesh": ({"kind": "column"} if column else slope) | layers,
        "soil": [{"texture": str(rng.choice(list(TEXTURES)))}],
        "surface": {"manning": 0.2},
        "outlet": [{"on": "all" if column else "west"}],
        "initial": {"water_table_depth": rng.uniform(0.2, 3)},
        "forcing": weather(rng, days) | {"elevation": 0, "latitude": rng.uniform(30, 80)},
        "snow": {"model": str(rng.choice(["degree_day", "energy_balance"], p=[0.3, 0.7]))},
        "output": {"every": 5 * HOUR},
    }
    tables["forcing"]["potential_et"] = "penman_monteith" if rng.random() < 0.8 else "1 mm/day"
    if rng.random() < 0.3:
        tables["snow"]["initial"] = rng.uniform(0, 1) ** 4
    if rng.random() < 0.5:
        leaves = [[day * DAY, rng.choice([0, 0.5, 3, 7])] for day in range(0, days, 10)]
        tables["canopy"] = {"leaf_area_index": {"steps": leaves}}
    if not column and rng.random() < 0.3:
        tables["mesh"]["width"] = 50
        tables["river"] = [{"on": "all", "width": 1, "depth": 0.3, "manning": 0.04}]
    if heat != "none":
        air = tables["forcing"]["air_temperature"]["steps"][:, 1]
        tables["heat"] = {
            "initial": rng.uniform(air.min(), air.max()) if rng.random() < 0.2 else air[0]
        }
        tables["heat"] |= {"vapour": bool(rng.random() < 0.2)}
        tables["probe"] = [{"x": 0, "depth": depth} for depth in (0, 0.03, 0.2, 1)]
    if heat == "conduction":
        tables["heat"] |= {"freezing": False, "exchange": rng.uniform(5, 50)}
        tables["forcing"]["lapse_rate"] = 0
        del tables["snow"]
    return dgflow.Case(**tables)


def water_error(rows: pandas.DataFrame) -> float:
    """From the terms, as a share of the water involved."""
    stored = rows.filter(items=STORES).sum(axis=1)
    came = rows["rain_m3"] + rows["boundary_inflow_m3"]
    net = came - rows["outflow_m3"] - rows["evapotranspiration_m3"]
    return float((stored - stored[0] - net).abs().max() / (stored[0] + came.abs().max() or 1.0))


def energy_error(rows: pandas.DataFrame | None) -> float:
    if rows is None:
        return 0.0
    stores = rows.filter(like="_storage_J")
    came = rows[HEATS] if HEATS[0] in rows else rows[list(SIGNS)] * SIGNS
    error = (stores - stores.iloc[0]).sum(axis=1) - came.sum(axis=1)
    return float(error.abs().max() / max(stores.abs().max().max(), came.abs().max().max()))


def overshoot(case: dgflow.Case, result: dgflow.Result) -> float:
    """Of the probes and the outlet, beyond the air's range (K)."""
    air = np.array(case.forcing.air_temperature.steps)[:, 1]
    found = pandas.concat([result.probes, result.energy], axis=1).filter(like="_temperature_K")
    return float(max(found.max().max() - air.max(), air.min() - found.min().min(), 0.0))


class Outcome(NamedTuple):
    water: float
    energy: float
    least_store: float  # m3
    steps: int
    overshoot: float
    defect: float


def outcome_of(seed: int, days: int = 120, heat: str = "none") -> Outcome:
    result = dgflow.run(case := winter(seed, days, heat))
    energy = max(energy_error(result.energy), energy_error(result.snow_energy))
    least = result.balance.filter(items=["surface_storage_m3", *STORES[2:]]).to_numpy().min()
    steps = result.summary["steps"] + result.summary["rejected_steps"]
    beyond = overshoot(case, result) if heat == "conduction" else 0.0
    water, defect = water_error(result.balance), result.summary["max_defect"]
    return Outcome(water, energy, least, steps, beyond, defect)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--heat", choices=KINDS, default=KINDS[0])
    arguments, found = parser.parse_args(), []
    for seed in range(arguments.first, arguments.first + arguments.count):
        try:
            found.append(outcome_of(seed, heat=arguments.heat))
        except dgflow.SolverError as error:
            print(f"{seed}: {error}", flush=True)
    water, energy, least, steps, beyond, defect = np.array(found).T
    print(
        f"{len(found)} of {arguments.count} finish. Worst balances: water {water.max():.1e}, "
        f"energy {energy.max():.1e}. Least store {least.min():.1e} m3. "
        f"Steps: median {np.median(steps):,.0f}, most {steps.max():,.0f}. "
        f"Largest defect {defect.max():.3f}. Beyond the air's range: {beyond.max():.1e} K."
    )


if __name__ == "__main__":
    main()

"""A square metre under given weather, and a small valley that runs on any ranks as a module."""

import sys

import numpy as np
from rivers.valley import valley
from runs import DAY, HOUR

import dgflow
from dgflow.parallel.communicator import world
from perf.winters import water_error, weather

LOAM = {
    "mesh": {"kind": "column", "depth": 1, "layers": 8},
    "soil": [{"texture": "loam"}],
    "initial": {"water_table_depth": 1},
}
# It neither warms nor cools snow at 0 degC.
NEUTRAL = {"air_temperature": 273.15, "shortwave": 0, "humidity": 1, "wind": 0}
NEUTRAL |= {"longwave": 5.67e-8 * 273.15**4}


def plot(end, start=None, **tables):
    """Impermeable, unless it is given a soil."""
    usual = {"time": {"end": end, "start": start}, "mesh": {"kind": "column"}}
    return dgflow.Case(**usual | {"surface": {"manning": 0.1}} | tables)


def run(end, start=None, **tables):
    result = dgflow.run(plot(end, start, **tables))
    if "snow_storage_m3" in result.balance:
        assert water_error(result.balance) < 1e-12
    return result


def snowy_valley(changes=None):
    forcing = weather(np.random.default_rng(5), 3)
    forcing["rain"] = lambda x, y, t: (t % DAY < 9 * HOUR) * (1 + x / 200) * 4e-7
    forcing["air_temperature"] = {"steps": [[0, 271], [DAY, 274], [1.5 * DAY, 283]]}
    forcing |= {"elevation": 0, "lapse_rate": 0.02, "latitude": 50}
    tables = {
        "time": {"start": "2021-03-20", "end": 2 * DAY},
        "forcing": forcing | {"potential_et": "penman_monteith"},
        "snow": {"model": "energy_balance", "initial": lambda x, y: y / 4000},
        "canopy": {"leaf_area_index": lambda x, y: x / 100},
        "probe": [{"x": 110, "y": 55, "depth": 0.05}],
        "output": {"every": 5000},
    }
    return valley(tables).with_values(changes or {})


def series(changes):
    result = dgflow.run(snowy_valley({"time.step": 1800} | changes))
    tables = result.land, result.energy, result.probes.filter(like="snow"), result.hydrograph
    numbers = [table.filter(regex="^(?!error|time|date)") for table in tables]
    return np.vstack([table.to_numpy().T for table in numbers])


if __name__ == "__main__":
    np.save(f"{sys.argv[1]}/{world().rank}.npy", series({}))

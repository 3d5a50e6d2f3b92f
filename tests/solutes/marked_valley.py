"""The small valley with a mark, a chain and an age. As a module, it runs on any ranks."""

import sys

import numpy as np
from rivers.valley import valley
from runs import HOUR

import dgflow
from dgflow.parallel.communicator import world

SPREAD = {"dispersivity": [3, 0.3, 0.03]}


def marked_valley(changes=None):
    clay = {"texture": "clay_loam", "bulk_density": 1400, "where": {"depth": [1, 2]}}
    pulse = {"steps": [[0, 0], [0.3 * HOUR, 2], [HOUR, 0]]}
    tables = {
        "soil": [{"texture": "sandy_loam", "specific_storage": 1e-4, "bulk_density": 1500}, clay],
        "solute": [
            {"name": "mark", "rain": 1, "evaporates": True, **SPREAD},
            {"name": "mother", "initial": 0.5, "kd": 1e-4, "half_life": 2 * HOUR, **SPREAD},
            {"name": "child", "parent": "mother", "dispersivity": 1},
            {"name": "age", "kind": "age"},
        ],
        "boundary.0.concentration": {"mother": pulse},
        "well": [{"x": 100, "y": 50, "depth": [1, 2], "rate": 1e-4, "concentration": {"mark": 3}}],
        "spill": [
            {"solute": "mother", "x": 150, "y": 61, "mass": 40, "time": 0.8 * HOUR},
            {"solute": "child", "x": 120, "y": 90, "depth": 0.2, "rate": 1e-3},
        ],
        "probe": [{"x": 110, "y": 55, "depth": 0.05}],
        "gauge": [{"name": "at", "at": [90, 60]}, {"name": "line", "across": [[45, 0], [45, 120]]}],
        "time.end": 1.4 * HOUR,
    }
    case = valley(tables)
    held = {"on": "north", "kind": "concentration", "concentration": {"mother": 1}}
    return case.with_values({"boundary": [*case.boundary, held]}).with_values(changes or {})


def series(changes):
    """Every concentration and every term, but the errors."""
    result = dgflow.run(marked_valley({"time.step": 120} | changes))
    tables = result.solutes, result.probes, result.gauges
    wanted = r"(mark|mother|child|age)_(kg_m3|s|stored|in|out)"
    return np.vstack([table.filter(regex=wanted).to_numpy().T for table in tables])


if __name__ == "__main__":
    np.save(f"{sys.argv[1]}/{world().rank}.npy", series({}))

"""A small valley whose river dries, floods, gains and loses. As a module, it runs on any ranks."""

import sys

import numpy as np
from runs import HOUR

import dgflow
from dgflow.parallel.communicator import world


def ground(x, y):
    return 0.004 * x + 0.03 * np.abs(y - 60)


def valley(changes=None):
    flood = {"steps": [[0, 0], [1 * HOUR, 0.6], [2 * HOUR, 0]]}
    mesh = {"kind": "rectangle", "size": [240, 120], "cells": [8, 4], "elevation": ground}
    return dgflow.Case(
        time={"end": 6 * HOUR},
        mesh=mesh | {"depth": 2, "layers": 4, "top_layer": 0.1},
        soil=[{"texture": "sandy_loam", "specific_storage": 1e-4}],
        surface={"manning": 0.1},
        river=[{"area": 1500, "width": 1, "depth": 0.5, "side_slope": 1, "manning": 0.04}],
        outlet=[{"at": [0, 60], "slope": 0.004}],
        boundary=[{"on": "east", "where": {"y": [40, 80]}, "kind": "inflow", "value": flood}],
        initial={"water_table_elevation": -0.2},
        forcing={"rain": {"steps": [[0, "60 mm/h"], [1.5 * HOUR, 0]]}, "potential_et": 6e-8},
        output={"every": 600},
    ).with_values(changes or {})


def series(changes):
    result = dgflow.run(valley({"time.end": 2.2 * HOUR, "time.step": 120} | changes))
    stores = result.balance[["surface_storage_m3", "subsurface_storage_m3"]].to_numpy().T
    return np.vstack([result.hydrograph["outlet_m3_s"], stores - stores[:, :1]])


if __name__ == "__main__":
    np.save(f"{sys.argv[1]}/{world().rank}.npy", series({}))

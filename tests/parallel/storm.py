"""Storms on meshes that two and three ranks cannot share evenly.

As a program it runs them all and saves their results, or fails on its last rank as it is told.
"""

import sys

import numpy as np
from runs import LOAM, run

SECTION = {"kind": "section", "length": 14, "cells": 7, "slope": 0.05}
PLOT = {"kind": "rectangle", "size": [10, 5], "cells": [5, 5], "slope": [0.05, 0.02]}
LAYERS = {"depth": 1, "layers": 5, "top_layer": 0.04}
GROUNDS = {
    "section": SECTION | LAYERS,
    "quad": PLOT | LAYERS,
    "triangle": PLOT | LAYERS | {"cells": [5, 1], "elements": "triangle"},
    "impermeable": PLOT,
}
FIXED = {"time.step": 20}
# Default solves on the same steps. Free steps lie on a ladder, where a hair may change a rung.
CAPPED = {"time.max_step": 2}
EXPLICIT = {"solver.scheme": "explicit"}
STORMS = {
    "implicit-fixed": ("quad", FIXED | {"solver.scheme": "implicit"}, 1e-6),
    "explicit-fixed": ("triangle", FIXED | EXPLICIT, 1e-6),
    "substeps-fixed": ("triangle", EXPLICIT | {"time.step": 5, "solver.substeps": 12}, 1e-6),
    "impermeable-fixed": ("impermeable", FIXED, 1e-6),
    "default": ("section", CAPPED, 1e-3),
    "default-3d": ("triangle", CAPPED, 1e-3),
    "explicit": ("quad", EXPLICIT, 1e-3),
}
UNDER_MPI = ("implicit-fixed", "substeps-fixed", "default-3d")


def storm(name, changes=None):
    """Its discharge, its boundaries' volume and its probe's ponding, row by row."""
    ground, settings, _ = STORMS[name]
    place = {"x": 5.5} if ground == "section" else {"x": 5.5, "y": 2.5}
    below = {
        "soil": [LOAM | {"ks": 2e-6}, LOAM | {"n": 1.5, "where": {"x": [6, 8]}}],
        "initial": {"water_table_depth": 0.3},
        "well": [place | {"depth": [0.5, 1], "rate": -1e-6}],
        "boundary": [{"on": "east", "kind": "total_head", "value": 0.1}],
    }
    if ground == "impermeable":
        below = {"boundary": [{"on": "east", "kind": "inflow", "value": 1e-4}]}
    result = run(
        300,
        {"output.every": 20} | settings | (changes or {}),
        mesh=GROUNDS[ground],
        surface={"manning": 0.05},
        outlet=[{"on": "west"}],
        forcing={"rain": {"steps": [[0, 5e-5], [200, 0]]}, "potential_et": 1e-7},
        probe=[place],
        **below,
    )
    columns = result.hydrograph["outlet_m3_s"], result.balance["boundary_inflow_m3"]
    return np.array([*columns, result.probes["probe_ponding_m"]])


if __name__ == "__main__":
    from mpi4py import MPI

    rank, task = MPI.COMM_WORLD.rank, sys.argv[1]
    if task == "fail":

        def rain(time):
            return -1.0 if rank == 1 and time > 50 else 5e-5

        storm("default-3d", {"forcing.rain": rain})
    else:
        np.savez(f"{task}/{rank}.npz", **{name: storm(name) for name in UNDER_MPI})

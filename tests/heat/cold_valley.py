"""A small valley in which everything of heat acts. Run as a module, each rank saves its series."""

import sys
from pathlib import Path

import numpy as np
from runs import DAY, HOUR

import dgflow
from dgflow.parallel.communicator import world


def cold_valley(changes=None):
    air = [[0, 265], [9 * HOUR, 270], [20 * HOUR, 279], [32 * HOUR, 262]]
    return dgflow.Case(
        time={"end": 2 * DAY},
        mesh={"kind": "rectangle", "size": [60, 80], "cells": [4, 5], "slope": [0.1, 0.02]}
        | {"depth": 1, "layers": 6, "top_layer": 0.03},
        soil=[{"texture": "loam"}, {"texture": "sandy loam", "where": {"depth": [0.3, 1]}}],
        surface={"manning": 0.1},
        river=[{"on": "west", "width": 1, "depth": 0.2, "manning": 0.04}],
        outlet=[{"on": "south"}],
        initial={"water_table_depth": 0.4},
        forcing={"air_temperature": {"steps": air}}
        | {"rain": {"steps": [[0, 0], [21 * HOUR, 1e-6], [30 * HOUR, 0]]}},
        heat={"initial": "1 degC"},
        boundary=[
            {"on": "bottom", "kind": "heat_flux", "value": 2},
            {"on": "east", "kind": "temperature", "value": "4 degC"},
            {"on": "east", "kind": "flux", "value": 1e-6},
        ],
        solute=[{"name": "salt", "initial": 1, "rain": 1, "evaporates": True}],
        probe=[{"x": 20, "y": 30, "depth": 0.02}, {"x": 55, "y": 70, "depth": 0.2}],
        gauge=[{"at": [0, 20]}],
        output={"every": 2 * HOUR},
    ).with_values(changes or {})


def series(changes=None):
    result = dgflow.run(cold_valley({"time.step": 600} | (changes or {})))
    assert result.summary["energy_error"] < 1e-12 and result.summary["balance_error"] < 1e-12
    soil = result.probes.filter(like="temperature") - 273.15
    energy = result.energy[["air_J", "boundary_J", "subsurface_storage_J"]]
    found = soil, energy, result.probes["probe_ice"], result.balance["outflow_m3"]
    return np.column_stack(found).T


if __name__ == "__main__":
    np.save(Path(sys.argv[1]) / f"{world().rank}.npy", series())

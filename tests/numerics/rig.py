"""The insides of a small model, for tests of single steps of the method."""

import numpy as np
from runs import LOAM, Simulation

from dgflow.process.formula import step_of
from dgflow.subsurface.retention import evaluate_laws

COLUMN = {"kind": "column", "depth": 1, "layers": 10}
PLOT = {"kind": "rectangle", "size": [3, 2], "cells": [3, 2], "slope": [0.2, 0.1], "base": -1}
MESHES = {
    "column": COLUMN | {"layers": 6, "top_layer": 0.05},
    "section": {"kind": "section", "length": 3, "cells": 3, "slope": 0.2, "base": -1, "layers": 5},
    "triangle": PLOT | {"layers": 3, "elements": "triangle"},
    "quad": PLOT | {"layers": 5},
}


def euler(length):
    return step_of(length, (0.0, 0.0), 0, 1)


class Rig:
    """Nodal arrays go in and out as (lines, layers, 2)."""

    def __init__(self, mesh=COLUMN, changes=None, **tables):
        tables = {"soil": [LOAM], "initial": {"water_table_depth": 0.5}} | tables
        self.simulation = Simulation(1e6, changes, mesh=mesh, **tables)
        self.water = self.simulation._model.water
        self.assembly = self.water.assembly
        self.water.forcing.apply_steady()
        self.system, self.soil = self.assembly.system, self.assembly.system.soil
        if self.soil:
            self.grid, self.nodal, self.history = self.soil.grid, self.soil.nodal, self.soil.history
            fields = self.soil.fields()
            self.z, self.volume = fields["z"], fields["volume"]

    def __getitem__(self, name):
        """From the history or, with "nodal.", from the attempt."""
        home, _, name = name.rpartition(".")
        return self.soil.take(getattr(self.nodal if home else self.history, name))

    def __setitem__(self, name, values):
        home, _, name = name.rpartition(".")
        array = getattr(self.nodal if home else self.history, name)
        self.soil.put(array, np.broadcast_to(values, self.z.shape))

    def rate(self, psi):
        self["nodal.psi"] = psi
        self.system.evaluate()
        return self["nodal.rate"]

    def add_water(self, amount):
        """As a correction would: psi does not follow, so it is all defect."""
        self["stored"], self["defect"] = self["stored"] + amount, self["defect"] + amount

    def element_water(self):
        by_line = (self.volume * self["stored"]).sum(axis=2)
        return np.add.reduceat(by_line, self.grid.first_line[:-1])

    @property
    def passes(self):
        return self.water.predictor.soil

    def linearise(self, psi, step):
        """As a pass does that takes all lines together."""
        self.passes.begin(step, True)
        self["nodal.psi"] = psi
        evaluate_laws(self.grid, self.nodal, 0, True)
        self.passes.sweep_and_solve(step)

"""Reads the state at the probes."""

import numpy as np

from dgflow.arrays import Floats
from dgflow.parallel.partition import Subdomain
from dgflow.setup.plan import Plan
from dgflow.stepping.coupled import Coupled
from dgflow.subsurface.retention import point_laws
from dgflow.water.declaration import PONDING, PRESSURE_HEAD, THETA, probe_name


class Probes:
    """Each probe is read by the rank that owns its cell."""

    def __init__(self, plan: Plan, part: Subdomain) -> None:
        own = part.cell_ids[: part.own_cells]
        self._mine = [i for i, probe in enumerate(plan.probes) if probe.cell in own]
        self._lines, self._weights = (
            np.zeros((len(self._mine), 4), np.int64),
            np.zeros((len(self._mine), 4)),
        )
        self._places, self._down = (
            np.zeros((len(self._mine), 3), np.int64),
            np.zeros((len(self._mine), 1)),
        )
        for row, index in enumerate(self._mine):
            cell, weights, *_ = plan.probes[index]
            first = part.first_line[np.argmax(own == cell)]
            self._lines[row] = first + np.arange(4) % len(weights)
            self._weights[row, : len(weights)] = weights
            if plan.layers:
                k, self._down[row] = plan.probes[index].layer
                self._places[row] = first, 0, k
        self._nodes = part.vertex[self._lines]
        self._names = {
            quantity: [probe_name(index, quantity) for index in self._mine]
            for quantity in (PRESSURE_HEAD, THETA, PONDING)
        }

    def read(self, system: Coupled) -> dict[str, float]:
        found: dict[str, Floats] = {}
        if self._mine and system.surface:
            found[PONDING] = (system.surface.ponding[self._nodes] * self._weights).sum(axis=1)
        if self._mine and system.soil:
            top, bottom = (
                system.soil.history.psi[self._lines, side, self._places[:, 2:]] for side in (0, 1)
            )
            psi = ((top + self._down * (bottom - top)) * self._weights).sum(axis=1)
            laws = np.zeros((len(psi), 2))
            point_laws(system.soil.grid, self._places, psi, laws)
            found[PRESSURE_HEAD], found[THETA] = psi, laws[:, 0]
        return {
            name: value
            for quantity, values in found.items()
            for name, value in zip(self._names[quantity], values.tolist(), strict=True)
        }

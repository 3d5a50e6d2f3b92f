"""What ice does to the flow of water: it blocks the pores, and leaves the liquid in the finest."""

import math
from typing import NamedTuple

import numpy as np

from dgflow.arrays import F1, F2, I1, Floats, aligned
from dgflow.carrying.carriage import Carriage
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import WIDTH, load, minimum, some, store, where
from dgflow.heat.enthalpy import ICE_HEAD
from dgflow.heat.medium import Soils
from dgflow.subsurface import conditions as c
from dgflow.subsurface.bundles import KYZ, TOP, Grid, History
from dgflow.subsurface.retention import curves

_LEAST = 1e-6  # factor, as in InterFrost (Grenier et al. 2018); less would only stiffen the solves
_LN_10 = math.log(10)


class Cold(NamedTuple):
    """The ice, and the soil that it is in."""

    temperature: F2  # (columns, levels)
    share: F2  # of the pores that ice fills
    top: I1  # (layers,) their upper levels
    omega: F2  # (lines, layers) of the impedance
    draws: F2  # (lines, padded) 1 where the soil's retention is its freezing curve, else 0
    conductance: F2  # as in Grid, without ice


@inline
def impedance(cold: Cold, column: int, line: int, k: int) -> float:
    """Of a layer: the geometric mean of its two ends."""
    share = 0.5 * (cold.share[column, cold.top[k]] + cold.share[column, cold.top[k] + 1])
    return math.exp(-_LN_10 * cold.omega[line, k] * share) if share else 1.0


@kernel
def find_factors(grid: Grid, history: History, cold: Cold, heads: F1, factor: F2) -> None:
    """On the own lines' conductivities: the impedance, and kr of the liquid over that of all water.

    The latter is taken at a layer's top. Water that soaks down has warmed that to 0 degC, and then
    finds the pores that hold air open, however cold the soil below.
    """
    for line in range(grid.own_lines):
        column, profile, count = grid.vertex[line], grid.profile[line], 0
        for k in range(grid.layers):
            heads[k] = ICE_HEAD * cold.temperature[column, cold.top[k]] * cold.draws[line, k]
            count, factor[line, k] = k + 1 if heads[k] < 0.0 else count, 1.0
        for k in range(0, count, WIDTH):
            psi = load(history.psi, (line, TOP, k))
            liquid = minimum(psi, load(heads, (k,)))
            kr = curves(grid.material, grid.table, profile, k, psi)[3]
            less = curves(grid.material, grid.table, profile, k, liquid)[3] / kr
            store(factor, (line, k), where(less < 1.0, less, 1.0))
        for k in range(grid.layers):
            factor[line, k] = max(factor[line, k] * impedance(cold, column, line, k), _LEAST)


@kernel
def block_pores(grid: Grid, cold: Cold, factor: F2) -> None:
    """Gives each line with ice a profile of its own to conduct by, less by `factor`."""
    spare = len(grid.material) - len(grid.vertex)
    for line in range(len(grid.vertex)):
        base, icy = grid.profile[line], False
        for k in range(grid.layers):
            icy = icy or factor[line, k] < 1.0
        had_ice = grid.conducting[line] != base
        for k in range(0, grid.layers if icy or had_ice else 0, WIDTH):
            less, thawed = load(factor, (line, k)), load(cold.conductance, (line, k))
            if not had_ice or some(abs(less * thawed - load(grid.conductance, (line, k))) > 0.0):
                store(grid.conductance, (line, k), less * thawed)
                for row in range(KYZ + 1):
                    conductivity = less * load(grid.material, (base, row, k))
                    store(grid.material, (spare + line, row, k), conductivity)
        grid.conducting[line] = spare + line if icy else base


class Frost:
    """It is made when the first ice is."""

    def __init__(self, carriage: Carriage, soils: Soils) -> None:
        assembly, self._nodes, case = carriage.assembly, carriage.nodes, carriage.assembly.plan.case
        assert assembly.system.soil
        self._soil = soil = assembly.system.soil
        self._exchange, grid, place = assembly.system.exchange, soil.grid, soil.conditions.place
        draws = aligned(*grid.volume.shape)
        retained = [one.curve == "retention" and case.freezes_soil for one in soils.frozen]
        draws[:, : grid.layers] = np.array(retained)[soils.number]
        omega = np.array([one.impedance for one in soils.frozen])[soils.number]
        self._in_soil = self._nodes.top, omega, draws, grid.conductance.copy()
        self._per_pores = 1 / np.maximum(soils.of.porosity, 1e-300)
        self._factor, self._heads = aligned(*grid.volume.shape), aligned(grid.volume.shape[1])
        self._rows = np.flatnonzero(place[:, c.KIND] < c.SOURCE)
        self._entries = tuple(place[self._rows][:, [c.LINE, c.LAYER]].T)
        self._on_top = place[self._rows, c.FACE] == TOP
        self._open = soil.conditions.data[self._rows][:, [c.SIGMA, c.GRAVITY]]
        self._penalty = self._exchange.penalty.copy() if self._exchange else np.zeros(0)

    def cold(self, temperature: Floats, ice: Floats) -> Cold:
        share = np.minimum(ice * self._per_pores, 1.0)
        return Cold(self._nodes.table(temperature), self._nodes.table(share), *self._in_soil)

    def block(self, temperature: Floats, ice: Floats) -> None:
        """Collective. The soil, and its boundaries and its ground, which are in step with it."""
        soil, cold, data = self._soil, self.cold(temperature, ice), self._soil.conditions.data
        find_factors(soil.grid, soil.history, cold, self._heads, self._factor)
        soil.halo.update(self._factor)
        block_pores(soil.grid, cold, self._factor)
        # Water that waits on the ground meets only the ice there, and then warms it as it freezes.
        entry = 10.0 ** (-cold.omega[:, 0] * cold.share[soil.grid.vertex, 1])
        factor = np.where(self._on_top, entry[self._entries[0]], self._factor[self._entries])
        opened = self._open * np.maximum(factor, _LEAST)[:, None]
        data[self._rows, c.SIGMA], data[self._rows, c.GRAVITY] = opened.T
        if self._exchange:
            np.multiply(self._penalty, np.maximum(entry, _LEAST), out=self._exchange.penalty)

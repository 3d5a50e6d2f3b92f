"""The ways by which one solute comes in: with water, at a held concentration, and by spills."""

import math
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, summed
from dgflow.case import Series
from dgflow.setup.assembly import Assembly
from dgflow.setup.plan import Point
from dgflow.transport.lattice import Nodes
from dgflow.transport.scheme import Held
from dgflow.transport.volumes import RAIN, Volumes


class _Given(NamedTuple):
    series: Series
    rows: Ints  # of the ways, or of the held nodes
    places: tuple[Floats, Floats, Floats]

    def mean(self, start: float, end: float) -> Floats | float:
        if self.series.spatial:
            return self.series.mean_at(*self.places, start, end)
        return self.series.mean(start, end)


def around(assembly: Assembly, nodes: Nodes, point: Point, in_soil: bool) -> tuple[Ints, Floats]:
    """The nodes of a point's element or cell, or -1 if another rank has them; and their weights."""
    cell, weights, *_ = point
    columns = nodes.part.nodes.rows(assembly.plan.footprint.cells[cell, : len(weights)])
    levels, shares = np.zeros(1, np.int64), np.ones(1)
    if in_soil:
        layer, down = point.layer
        levels, shares = nodes.top[layer] + np.arange(2), np.clip([1 - down, down], 0, 1)
    at = np.where(columns[:, None] < 0, -1, columns[:, None] * nodes.padded + levels)
    return at.ravel(), np.outer(weights, shares).ravel()


class Sources:
    def __init__(self, assembly: Assembly, nodes: Nodes, volumes: Volumes, index: int) -> None:
        self._assembly, self._nodes, self._volumes = assembly, nodes, volumes
        plan, name = assembly.plan, assembly.plan.case.solute[index].name
        series, accounts = plan.series.solutes, plan.accounts
        keys = {RAIN: f"solute.{index}.rain"}
        for table, numbers in {"boundary": accounts.boundaries, "well": accounts.wells}.items():
            keys |= {way: f"{table}.{i}.concentration.{name}" for i, way in enumerate(numbers)}
        self._inflows = []
        for account, key in keys.items():
            if key in series and account not in accounts.waterless:
                rows = np.flatnonzero(volumes.way_account == account)
                self._inflows.append(_Given(series[key], rows, self._at(volumes.way_node[rows])))
        self._carried = np.zeros(len(volumes.way_node))

        holding = {}
        for boundary, (node, side, layer) in plan.held[name].items():
            column = nodes.part.nodes.rows(node)
            level = nodes.top[layer] + side if plan.case.soil else 0
            holding[boundary] = (column * nodes.padded + level)[column >= 0]
        self._held = np.unique(np.concatenate([np.zeros(0, np.int64), *holding.values()]))
        self._holds = [
            _Given(series[keys[accounts.boundaries[i]]], self._held.searchsorted(at), self._at(at))
            for i, at in holding.items()
        ]
        self._faces = sum(np.bincount(one.rows, minlength=len(self._held)) for one in self._holds)

        self._spills = [
            (
                spill,
                series[f"spill.{i}.rate"],
                *self._spilt(plan.spills[i], spill.depth is not None),
            )
            for i, spill in enumerate(plan.case.spill)
            if spill.solute == name
        ]
        self._series = [one.series for one in (*self._inflows, *self._holds)]
        self._series += [one for _, one, _, _ in self._spills]

    @property
    def spilt(self) -> bool:
        return bool(self._spills)

    def _at(self, at: Ints) -> tuple[Floats, Floats, Floats]:
        assembly, column = self._assembly, at // self._nodes.padded
        ground = assembly.part.footprint
        x, y = (ground.xy[column] + ground.origin).T
        in_soil = at % self._nodes.padded > 0
        return x, y, np.where(in_soil, self._nodes.z[at] + assembly.datum, ground.z[column])

    def _spilt(self, point: Point, buried: bool) -> tuple[Ints, Floats]:
        """At this rank's own nodes."""
        plan, in_soil = self._assembly.plan, buried or not self._assembly.plan.case.surface
        at, weights = around(self._assembly, self._nodes, point, in_soil)
        if plan.rivers and not in_soil:
            on_river = plan.rivers.bank[plan.footprint.cells[point.cell, : len(at)]] > 0
            if on_river.any():
                weights = on_river * (weights + 1e-9)
                weights /= weights.sum()
        mine = (at >= 0) & (at < self._nodes.own * self._nodes.padded)
        return at[mine], weights[mine]

    def horizon(self, time: float, reach: float) -> float:
        """The time, up to `reach`, that a sub-step may go to."""
        for series in self._series:
            reach = min(reach, series.horizon(time, reach, 0.0))
        times = (spill.time or 0.0 for spill, *_ in self._spills)
        return min([reach, *(one for one in times if one > time)])

    def dumped(self, time: float) -> list[tuple[Ints, Floats]]:
        """The masses (kg) that are spilt at this very time, and their nodes."""
        return [
            (at, spill.mass * weights)
            for spill, _, at, weights in self._spills
            if spill.mass and spill.time == time
        ]

    def leak(self, start: float, end: float, made: Floats) -> None:
        """Adds the spills' mean rates (kg/s)."""
        for _, series, at, weights in self._spills:
            made[at] += series.mean(start, end) * weights

    def bring(self, start: float, end: float, brought: Floats) -> tuple[Held, float, float]:
        """Sets what the water brings (kg/s). Also the least and the most of all that is given."""
        volumes, carried = self._volumes, self._carried
        for given in self._inflows:
            carried[given.rows] = given.mean(start, end)
        inflow = np.maximum(volumes.way_inflow, 0.0)
        volumes.gather_ways(inflow * carried, brought)
        values = np.zeros(len(self._held))
        for given in self._holds:  # where boundaries meet, a node takes the mean of its faces
            mean = np.broadcast_to(given.mean(start, end), given.rows.shape)
            values += summed(given.rows, mean, len(values)) / self._faces
        every = np.append(carried[inflow > 0], values)
        own = int(self._held.searchsorted(self._nodes.own * self._nodes.padded))
        extremes = every.min(initial=math.inf), every.max(initial=0.0)
        return Held(self._held, own, values), *extremes

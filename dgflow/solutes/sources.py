"""The ways by which one solute comes in: with water, at a held concentration, and by spills."""

import math

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.carrying.places import Given, Holds, around, places_of
from dgflow.setup.assembly import Assembly
from dgflow.setup.plan import Point
from dgflow.transport.lattice import Nodes
from dgflow.transport.scheme import Held
from dgflow.transport.volumes import RAIN, Volumes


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
                places = places_of(assembly, nodes, volumes.way_node[rows])
                self._inflows.append(Given(series[key], rows, places))
        self._carried = np.zeros(len(volumes.way_node))

        held = plan.held[name].items()
        self._holds = Holds(
            assembly, nodes, {i: (at, series[keys[accounts.boundaries[i]]]) for i, at in held}
        )

        self._spills = [
            (
                spill,
                series[f"spill.{i}.rate"],
                *self._spilt(plan.spills[i], spill.depth is not None),
            )
            for i, spill in enumerate(plan.case.spill)
            if spill.solute == name
        ]
        self._series = [one.series for one in (*self._inflows, *self._holds.given)]
        self._series += [one for _, one, _, _ in self._spills]

    @property
    def spilt(self) -> bool:
        return bool(self._spills)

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
        held = self._holds.mean(start, end)
        every = np.append(carried[inflow > 0], held.values)
        return held, every.min(initial=math.inf), every.max(initial=0.0)

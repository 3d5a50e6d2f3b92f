"""Reads the discharge and the stage at the gauges."""

import numpy as np

from dgflow.arrays import summed
from dgflow.setup.assembly import Assembly
from dgflow.setup.terms import Terms
from dgflow.water.declaration import DISCHARGE, STAGE, gauge_name
from dgflow.water.meter import Meter, anchored


class Gauges:
    def __init__(self, assembly: Assembly) -> None:
        gauges, self._system = assembly.plan.gauges, assembly.system
        sums = [one.terms for one in gauges] + [one.anchor or one.terms for one in gauges]
        terms = Terms.joined(one._replace(row=one.row + row) for row, one in enumerate(sums))
        self._meter = Meter(assembly, terms, len(sums))
        self._names = [
            gauge_name(i, what) for what in (DISCHARGE, STAGE) for i in range(len(gauges))
        ]

        stages = [one.stage for one in gauges]
        nodes = assembly.part.nodes.own_rows(np.concatenate([one.nodes for one in stages]))
        rows = np.repeat(np.arange(len(stages)), [len(one.nodes) for one in stages])
        self._nodes, self._rows = nodes[nodes >= 0], rows[nodes >= 0]
        self._weights = np.concatenate([one.weights for one in stages])[nodes >= 0]
        self._in_river = np.array([one.in_river for one in stages])[self._rows]
        self._floors = np.array([one.floor for one in gauges])

    def read(self, solved: bool) -> dict[str, float]:
        """Collective. `solved` as in Meter."""
        surface, flows = self._system.surface, self._meter.read(solved)
        assert surface
        depth = surface.water.pond[self._nodes]
        if surface.rivers:
            depth = np.where(self._in_river, surface.rivers.depth[self._nodes], depth)
        depths = summed(self._rows, self._weights * depth, len(self._floors))
        discharge, anchor, depths = self._system.comm.sum(np.append(flows, depths)).reshape(3, -1)
        values = np.append(anchored(discharge, anchor), self._floors + depths)
        return dict(zip(self._names, values.tolist(), strict=True))

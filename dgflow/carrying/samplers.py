"""Reads what the water carries at the outlets, the probes and the gauges."""

import numpy as np

from dgflow.arrays import Floats, Ints, summed
from dgflow.carrying.places import around
from dgflow.setup.assembly import Assembly
from dgflow.setup.terms import RIM, find_links
from dgflow.transport.lattice import Nodes
from dgflow.transport.volumes import Volumes

_STILL = 1e-100  # m3/s: the flow that stands in where there is none
_DRY = 1e-12  # m


class Samplers:
    """Each is a weighted mean of nodes. An outlet's and a line's weights are their flows."""

    def __init__(self, assembly: Assembly, nodes: Nodes, volumes: Volumes) -> None:
        self._nodes, self._volumes, plan = nodes, volumes, assembly.plan
        case, outlets = plan.case, len(plan.case.outlet)
        self.count = outlets + len(case.probe) + len(case.gauge)
        # Each part is the sampler, the node, a factor, and the flow that this multiplies.
        self._parts: list[tuple[Ints, Ints, Floats, Ints]] = []
        self._no_flow = len(volumes.way_node) + len(nodes.lattice.shape)  # for no flow at all
        for row, account in enumerate(plan.accounts.outlets):
            ways = np.flatnonzero(volumes.way_account == account)
            self._add(row, volumes.way_node[ways], 1.0, ways)
        for row, probe in enumerate(plan.probes, outlets):
            self._add(row, *around(assembly, nodes, probe, bool(case.soil)), self._no_flow)
        gauges = zip(case.gauge, plan.gauges, strict=True)
        for row, (given, gauge) in enumerate(gauges, self.count - len(case.gauge)):
            if given.at is not None:
                at = nodes.part.nodes.rows(gauge.stage.nodes) * nodes.padded
                self._add(row, at, np.abs(gauge.stage.weights), self._no_flow)
            else:
                self._add_line(
                    row, (gauge.anchor or gauge.terms).pairs, (gauge.anchor or gauge.terms).weight
                )
        self._add(0, np.zeros(0, np.int64), 1.0, 0)
        self._row, self._at, self._factor, self._flow = map(
            np.concatenate, zip(*self._parts, strict=True)
        )
        self.renew()

    def _add(self, row: int, at: Ints, factor: Floats | float, flow: Ints | int) -> None:
        """Keeps the own nodes."""
        mine = (at >= 0) & (at < self._nodes.own * self._nodes.padded)
        rows, at, factors, flows = (one[mine] for one in np.broadcast_arrays(row, at, factor, flow))
        self._parts.append((rows, at, factors, flows))

    def _add_line(self, row: int, pairs: Ints, weight: Floats) -> None:
        nodes, volumes = self._nodes, self._volumes
        local, on_rim = nodes.part.nodes.rows(pairs), pairs[:, 1] == RIM
        inner = ~on_rim & (local >= 0).all(axis=1)
        link = find_links(nodes.lattice.graph.links, local[inner])[0] + len(volumes.way_node)
        for end in range(2):
            self._add(row, local[inner, end] * nodes.padded, np.abs(weight[inner]) / 2, link)
        leaving = np.isin(volumes.way_node, local[on_rim, 0] * nodes.padded)
        ways = np.flatnonzero(leaving & (volumes.way_account >= 0))
        self._add(row, volumes.way_node[ways], 1.0, ways)

    def renew(self) -> None:
        """Collective. For the flows as they now are."""
        on_ground = self._volumes.flows.link[: len(self._nodes.lattice.shape), 0]
        flows = np.concatenate([self._volumes.way_inflow, on_ground, [0.0]])
        # On the ground a point reads the water around it, not the residue where there is none.
        water = self._volumes.after[self._at] / self._nodes.lattice.bulk[self._at] + _DRY
        still = _STILL * np.where(self._at % self._nodes.padded, 1.0, water)
        weights = self._factor * (np.abs(flows[self._flow]) + still)
        whole = self._nodes.part.nodes.comm.sum(summed(self._row, weights, self.count))
        self._weights = weights / whole[self._row]

    def read(self, value: Floats) -> Floats:
        """This rank's part of each."""
        return summed(self._row, self._weights * value[self._at], self.count)

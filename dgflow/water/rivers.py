"""The rivers of the accepted state, as users see them."""

import numpy as np

from dgflow.arrays import Floats, Ints, summed
from dgflow.setup.assembly import Assembly
from dgflow.setup.river_points import node_points, river_points
from dgflow.setup.terms import Terms
from dgflow.stepping.coupled import Coupled
from dgflow.subsurface.bundles import AREA
from dgflow.surface import routing
from dgflow.surface.domain import Surface
from dgflow.water.meter import Meter, anchored


def river_depths(surface: Surface) -> Floats:
    """Of the conserved water, above the bed; NaN off the rivers.

    It works on copies, since a checkpoint may be taken while another thread attempts a step.
    """
    rivers, water, held = surface.rivers, surface.water, surface.depth.copy()
    assert rivers
    depth, rise, pond, spill, nothing = np.zeros((5, len(held)))
    rivers = rivers._replace(depth=depth, rise=rise)
    water = water._replace(depth=held, pond=pond, spill=spill, powers=np.zeros_like(water.powers))
    routing.move(surface.network, rivers, water, nothing, 0.0, 0)
    return np.where(rivers.bank > 0, depth, np.nan)


def through_beds(system: Coupled) -> tuple[Ints, Floats]:
    """The own lines under rivers, and what the soil of each kept of the last step (m3/s)."""
    assert system.beds and system.soil and system.surface
    grid, (lines, inflow) = system.soil.grid, system.beds.inflows()
    returned = grid.corner[lines, AREA] * system.surface.shortfall[grid.vertex[lines]]
    return lines[lines < grid.own_lines], (inflow - returned)[lines < grid.own_lines]


class RiverFields:
    def __init__(self, assembly: Assembly) -> None:
        self._assembly, rivers = assembly, assembly.plan.rivers
        assert rivers
        reach, share = node_points(rivers)
        terms, anchors, self._extrapolated = river_points(
            rivers, assembly.plan.shores, reach, share
        )
        both = Terms.joined([terms, anchors._replace(row=anchors.row + len(reach))])
        self._meter = Meter(assembly, both, 2 * len(reach))
        self._rivers, self._nodes = rivers, rivers.courses.nodes[reach, share.astype(int)]

    def read(self, solved: bool) -> dict[str, Floats]:
        """Collective. At the own nodes; `solved` as in Meter."""
        system, rivers, nodes = self._assembly.system, self._rivers, self._assembly.part.nodes
        assert system.surface
        ids, count = nodes.ids[: nodes.own], len(rivers.bank)
        flow, anchor = system.comm.sum(self._meter.read(solved)).reshape(2, -1)
        flow = np.where(self._extrapolated, anchored(flow, anchor), flow)
        depth = river_depths(system.surface)[: nodes.own]
        found = {
            "river_bed": rivers.bed[ids],
            "river_length": rivers.length[ids],
            "river_depth": depth,
            "river_level": rivers.bed[ids] + depth,
            "river_discharge": summed(self._nodes, flow, count)[ids],
        }
        if system.soil:
            lines, inflow = through_beds(system)
            above = rivers.nodes.searchsorted(nodes.ids[system.soil.grid.vertex[lines]])
            lost = system.comm.sum(summed(above, inflow * solved, len(rivers.nodes)))
            gained = summed(rivers.nodes, -lost / rivers.length[rivers.nodes], count)
            found["river_exchange"] = gained[ids]
        return {name: np.where(np.isnan(depth), np.nan, one) for name, one in found.items()}

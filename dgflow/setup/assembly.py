"""Builds one rank's coupled system from a plan."""

from functools import cached_property

import numpy as np

from dgflow.arrays import Floats, starts
from dgflow.coupling import ADMITTED, COLUMNS, Exchange
from dgflow.linalg.columns import graph_of
from dgflow.linalg.multigrid import Layout
from dgflow.mesh.geometry import Corners, corners_of
from dgflow.mesh.links import links_of
from dgflow.parallel.partition import Subdomain
from dgflow.setup.channels import channels_of
from dgflow.setup.conditions import SoilConditions
from dgflow.setup.initial import initial_depths, initial_head
from dgflow.setup.materials import materials_of
from dgflow.setup.overland import Overland
from dgflow.setup.plan import Plan
from dgflow.setup.sinks import uptake_of
from dgflow.stepping.beds import Beds
from dgflow.stepping.coupled import Coupled
from dgflow.subsurface.domain import Subsurface
from dgflow.subsurface.grid import extrude, with_spare_profiles
from dgflow.surface.bundles import NO_BED, Bed
from dgflow.surface.domain import Surface
from dgflow.surface.network import network_of


class Assembly:
    def __init__(self, plan: Plan, part: Subdomain) -> None:
        self.plan, self.part, case, comm = plan, part, plan.case, part.nodes.comm
        self.datum = float(plan.footprint.z.min())  # heads near zero keep their digits
        corners, own = corners_of(part.footprint), part.nodes.own
        links = links_of(part.footprint, corners, own, gauss=case.solver.coefficients != "nodal")
        self._links = links.nodes, np.maximum(links.coefficient, 0.0)
        self.link_of_line = links.of_corner

        soil = self._soil(corners) if case.soil else None
        surface = exchange = None
        if case.surface:
            smoothness, rill = plan.smoothness[part.cell_ids], plan.rill[part.cell_ids]
            clip = case.solver.coefficients != "plain"
            network = network_of(part, corners, links, self.layout.graph, smoothness, rill, clip)
            self.overland, bed = Overland(plan, part.nodes), self._bed(soil, corners)
            rivers = channels_of(plan.rivers, part, links, network, bed) if plan.rivers else None
            rim = self.overland.entries
            surface = Surface(network, rivers, bed, rim, self.layout, case.solver.order)
            with comm.together():
                depths = initial_depths(plan, part)
            surface.start_from(depths)
            if soil:
                state = np.zeros((len(part.vertex), COLUMNS))
                state[:, ADMITTED] = 1.0
                exchange = Exchange(
                    case.coupling.kind == "hybrid",
                    bed,
                    bed.conductance.copy(),
                    np.zeros(len(part.nodes.ids)),
                    np.zeros(len(part.nodes.ids)),
                    state,
                )
        self.system = Coupled(comm, soil, surface, exchange, plan.area, len(plan.accounts.names))
        if soil and surface and exchange and (beds := self.conditions.riverbed):
            self.system.beds = Beds(soil, surface, exchange, beds)

    @cached_property
    def layout(self) -> Layout:
        """Explicit steps on soil alone have no need of it."""
        plan, part, (links, strength) = self.plan, self.part, self._links
        lowest = plan.rivers.bed[part.nodes.ids] if plan.rivers else part.footprint.z
        graph = graph_of(links, lowest[: part.nodes.own])
        position = np.column_stack([part.footprint.xy, part.footprint.z])[: part.nodes.own]
        return Layout(graph, part.nodes, position, strength, plan.footprint.dimension, plan.dofs)

    def _soil(self, corners: Corners) -> Subsurface:
        plan, part, comm = self.plan, self.part, self.part.lines.comm
        with comm.together():
            places = plan.ground.elements(part.cell_ids)
            held = plan.geology.under(places)
            materials, self.soil_numbers = materials_of(plan.case, places, held.soil)
            faces = (part.footprint.z - self.datum)[:, None] - plan.ground.depths(part.nodes.ids)
            grid = extrude(part, corners, faces, materials, plan.case.solver.penalty)
            del places, materials
            psi = initial_head(plan, part, grid, held.state)
            del held
        uptake = uptake_of(plan.case, plan.plants, part.nodes.ids, grid)
        if plan.case.freezes_soil:
            grid = with_spare_profiles(grid)
        self.conditions = ways = SoilConditions(plan, part, grid, self.datum)
        cold = plan.case.freezes_soil or bool(plan.case.heat and plan.case.heat.vapour)
        soil = Subsurface(grid, ways.conditions, ways.wells, uptake, part.lines, cold)
        soil.start_from(psi)
        return soil

    def _bed(self, soil: Subsurface | None, corners: Corners) -> Bed:
        own, coupling = self.part.nodes.own, self.plan.case.coupling
        unsettled = np.ones(len(self.part.nodes.ids), np.int64)
        if soil is None:
            return NO_BED._replace(first=np.zeros(own + 1, np.int64), unsettled=unsettled)
        conductance: Floats = 2 * soil.grid.penalty * soil.grid.conductance[:, 0] / corners.area
        if coupling.kind == "first_order":
            conductance[:] = coupling.coefficient or (coupling.conductivity or 0) / (
                coupling.thickness or 1
            )
        first = starts(np.bincount(corners.node)[:own])
        return Bed(
            first,
            np.argsort(corners.node, kind="stable"),
            corners.area,
            np.zeros_like(conductance),
            conductance,
            unsettled,
        )

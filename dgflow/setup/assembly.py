"""Builds one rank's coupled system from a plan, and drives it with the case's forcing."""

import math

import numpy as np

from dgflow.arrays import Floats, starts
from dgflow.coupling import Exchange
from dgflow.linalg.columns import graph_of
from dgflow.linalg.multigrid import Layout
from dgflow.mesh.geometry import Corners, corners_of
from dgflow.mesh.links import links_of
from dgflow.parallel.communicator import Communicator
from dgflow.parallel.partition import subdomain
from dgflow.setup.conditions import SoilConditions
from dgflow.setup.initial import initial_depth, initial_head
from dgflow.setup.materials import materials_of
from dgflow.setup.overland import Overland
from dgflow.setup.plan import Plan
from dgflow.stepping.coupled import FADING_DEPTH, Coupled
from dgflow.subsurface.domain import Subsurface
from dgflow.subsurface.grid import extrude
from dgflow.surface.bundles import Bed
from dgflow.surface.domain import Surface
from dgflow.surface.network import network_of


class Assembly:
    def __init__(self, plan: Plan, comm: Communicator) -> None:
        self.plan, case = plan, plan.case
        self.part = part = subdomain(plan.footprint, comm)
        self.datum = float(plan.footprint.z.min())  # heads near zero keep their digits
        corners, own = corners_of(part.footprint), part.nodes.own
        links = links_of(part.footprint, corners, own, gauss=case.solver.coefficients != "nodal")
        graph = graph_of(links.nodes, part.footprint.z[:own])
        position = np.column_stack([part.footprint.xy, part.footprint.z])[:own]
        strength = np.maximum(links.coefficient, 0.0)
        self.layout = Layout(
            graph, part.nodes, position, strength, plan.footprint.dimension, plan.dofs
        )
        self.link_of_line = links.of_corner

        soil = self._soil(corners) if case.soil else None
        surface = exchange = None
        if case.surface:
            smoothness, rill = plan.smoothness[part.cell_ids], plan.rill[part.cell_ids]
            clip = case.solver.coefficients != "plain"
            network = network_of(part, corners, links, graph, smoothness, rill, clip)
            self._overland, bed = Overland(plan, part.nodes), self._bed(soil, corners)
            surface = Surface(network, bed, self._overland.entries, self.layout, case.solver.order)
            with comm.together():
                depth = initial_depth(plan, part)
            surface.start_from(depth)
            if soil:
                state = np.zeros((len(part.vertex), 6))
                exchange = Exchange(
                    case.coupling.kind == "hybrid", bed, np.zeros(len(part.nodes.ids)), state
                )
        accounts = len(case.outlet) + len(case.boundary) + len(case.well) + 1
        self.system = Coupled(comm, soil, surface, exchange, plan.area, accounts)

        series = plan.series
        self._series = [series.rain, series.potential_et, *series.boundary, *series.well]
        self.continuous = any(one.continuous for one in self._series)
        self._boundaries_hold = (math.inf, -math.inf)

    def _soil(self, corners: Corners) -> Subsurface:
        plan, part, comm = self.plan, self.part, self.part.lines.comm
        with comm.together():
            places = plan.ground.elements(part.cell_ids)
            materials, self.soil_numbers = materials_of(plan.case, places, plan.survey.varies)
            faces = (part.footprint.z - self.datum)[:, None] - plan.ground.depths(part.nodes.ids)
            grid = extrude(part, corners, faces, materials, plan.case.solver.penalty)
            del places, materials
            psi = initial_head(plan, part, grid)
        self._conditions = SoilConditions(plan, part, grid, self.datum)
        soil = Subsurface(grid, self._conditions.conditions, part.lines)
        soil.start_from(psi)
        return soil

    def _bed(self, soil: Subsurface | None, corners: Corners) -> Bed:
        own, coupling = self.part.nodes.own, self.plan.case.coupling
        if soil is None:
            return Bed(np.zeros(own + 1, np.int64), np.zeros(0, np.int64), *np.zeros((4, 0)))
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
            np.zeros_like(conductance),
        )

    def next_jump(self, time: float) -> float:
        return min(series.next_change(time) for series in self._series)

    def force(self, start: float, end: float) -> None:
        """Sets the forcing of a step in which nothing jumps: its values just before `end`."""
        system, series = self.system, self.plan.series
        time = max(math.nextafter(end, -math.inf), start)
        system.rain, system.potential_et = series.rain.value(time), series.potential_et.value(time)
        soil, surface = system.soil, system.surface
        if not self._boundaries_hold[0] <= time < self._boundaries_hold[1]:
            until = (time if s.continuous else s.next_change(time) for s in series.boundary)
            self._boundaries_hold = time, min(until, default=math.inf)
            if soil:
                self._conditions.set_boundaries(time)
            if surface:
                self._overland.set_values(time)
                surface.gather_rim()
        demand: Floats | float = system.potential_et
        if surface and self.plan.case.forcing.potential_et is not None:
            # A pond meets the demand as far as it can last; the soil is asked for the rest.
            needed = max(system.potential_et * (end - start), FADING_DEPTH)
            wet = np.clip((surface.depth - FADING_DEPTH) / needed, 0.0, 1.0) if soil else 1.0
            surface.water.evaporation[...] = system.potential_et * wet
            demand = system.potential_et - surface.water.evaporation
        if soil and len(soil.conditions.place):
            self._conditions.follow_state(time, soil.history.psi, demand)

"""A case held against its mesh. All bad input is found here, before any work."""

from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case import Case, load_series
from dgflow.case.heat_checks import weather_of_heat
from dgflow.case.observed import Measured, load_observed
from dgflow.case.series import FunctionSeries
from dgflow.errors import InputError
from dgflow.parallel.launcher import launched_ranks
from dgflow.setup.accounts import Accounts
from dgflow.setup.courses import with_rivers
from dgflow.setup.doubts import doubts_of
from dgflow.setup.fields import Places, values_at
from dgflow.setup.friction import friction_of
from dgflow.setup.geology import Geology
from dgflow.setup.ground import ground_of
from dgflow.setup.heat import heat_of
from dgflow.setup.land import land_of
from dgflow.setup.memory import memory_needed, refuse_if_too_large
from dgflow.setup.observations import observed_at_gauge
from dgflow.setup.patches import Patches
from dgflow.setup.plants import plants_of
from dgflow.setup.rim import outlet_of_sides, rim_of
from dgflow.setup.rivers import RiverPlan
from dgflow.setup.shores import shores_of
from dgflow.setup.solute_doubts import doubts_of_solutes, values_until
from dgflow.setup.solutes import coordinates, held_points, on_ground, soil_points, try_fields
from dgflow.setup.survey import Survey
from dgflow.setup.weather import with_fields
from dgflow.wording import area_in_words

if TYPE_CHECKING:
    from dgflow.setup.gauges import Gauge


class Point(NamedTuple):
    """A vertical through a cell."""

    cell: int
    weights: Floats  # of the cell's corners
    faces: Floats  # the depths of the layers' faces there
    depth: tuple[float, float]  # the stretch of it that matters

    @property
    def layer(self) -> tuple[int, float]:
        """The one at the top of that stretch, and how far down it that lies, as a share."""
        faces, depth = self.faces, self.depth[0]
        k = int(np.clip(faces.searchsorted(depth) - 1, 0, len(faces) - 2))
        return k, (depth - faces[k]) / (faces[k + 1] - faces[k])


class Plan:
    def __init__(self, case: Case) -> None:
        self.case, self.series = case, load_series(case)
        self.accounts = Accounts(case)
        self.lay_out()

    def lay_out(self, first_mesh: bool = False) -> None:
        """`first_mesh` as release 0.1 did, for a run that it began.

        That put no faces on the horizons, and left the holes in a DEM.
        """
        case, ranks, self.first_mesh = self.case, launched_ranks(), first_mesh
        ground, courses = ground_of(case, ranks, fill_holes=not first_mesh), None
        if case.river:
            ground, courses = with_rivers(case, ground)
        self.geology = Geology(case, ground)
        self.rim = rim_of(self.geology.ground.footprint)
        if case.soil:
            self._lay_layers()
        self.ground = ground = self.geology.ground
        self.footprint = footprint = ground.footprint
        # What was changed, assumed or doubted. A run warns of each, and its summary keeps them.
        self.notes = [*footprint.notes, *self.geology.notes]
        self.layers, lines = ground.count, int(footprint.corners.sum())
        refuse_if_too_large(case, lines, ranks, self.layers)
        self.dofs = 2 * self.layers * lines if case.soil else len(footprint.z)
        self.series = series = with_fields(self.series, footprint)
        self.memory_bytes = int(memory_needed(case, lines, self.layers, series.reading_bytes))
        self.memory_bytes += series.field_bytes
        self.cell_areas = ground.cell_areas
        self.area = float(self.cell_areas.sum())

        self.outlet_of_side = outlet_of_sides(case, self.rim)
        if footprint.several_exits and case.surface and (self.outlet_of_side < 0).any():
            self.notes.append(
                "The DEM is not one catchment: water also runs to other parts of the rim, and "
                'ponds there unless the outlet is on = "all". `dgflow mesh` cuts out one catchment.'
            )
        self.shores = shores_of(case, self.rim, self.cell_areas)
        self.rivers = None
        if courses:
            self.rivers = RiverPlan(case, courses, self.rim, self.outlet_of_side, self.shores)
            self.notes += self.rivers.notes
            if case.soil:
                self.notes += self.rivers.notes_on_base(ground.thickness)
        self.gauges: list[Gauge] = []
        if case.gauge:
            from dgflow.setup.gauges import gauges_of  # it loads SciPy's sparse solver

            self.gauges = gauges_of(
                case, self.rim, self.outlet_of_side, self.cell_areas, self.rivers
            )
        self.probes = [self._probe(index) for index in range(len(case.probe))]
        self.wells = [self._point(f"well.{i}", w.x, w.y, w.depth) for i, w in enumerate(case.well)]
        if case.surface:
            self.smoothness, self.rill = friction_of(case.surface, footprint)
        if case.soil:
            self.survey = Survey(case, self.geology, self.cell_areas)
            self.notes += self.survey.notes + self.patches.notes
            if first_mesh and self.survey.notes:
                self.notes.append("This run keeps its first layers; a new one follows horizons.")
        nodes = Places.on_ground(footprint, "nodes")
        for name in ("water_table_depth", "water_table_elevation", "ponding"):
            if getattr(case.initial, name) is not None:
                values_at(case.initial, name, "initial", nodes)
        self.held, misfits = held_points(case, ground, self.rim)
        self.spills = [
            self._point(f"spill.{index}", spill.x, spill.y, (spill.depth or 0.0,) * 2)
            for index, spill in enumerate(case.spill)
        ]
        try_fields(case, self.geology)
        self.heat = heat_of(case, series, self.geology, self.rim) if case.heat else None
        self._try_functions()
        self.plants = plants_of(case, nodes)
        self.land = land_of(case, series, nodes) if case.has_land or weather_of_heat(case) else None
        self.notes += self.heat.notes if self.heat else []
        self.notes += self.land.notes if self.land else []
        self.notes += self.series.doubts + doubts_of(case, self.series)
        self.notes += [*misfits, *doubts_of_solutes(case, self.series)]

    def _lay_layers(self) -> None:
        """Along the horizons; and if a head's patch then misfits, along its edges too."""
        if not self.first_mesh:
            self.geology.follow()
        self.patches = Patches(self.case, self.geology.ground, self.rim)
        if self.patches.notes and self.patches.edges and not self.first_mesh:
            self.geology.follow(self.patches.edges)
            self.patches = Patches(self.case, self.geology.ground, self.rim)

    def _try_functions(self) -> None:
        """Calls each function of time once, at t = 0, so that a faulty one stops nothing later."""
        series = self.series
        for one in (series.rain, series.potential_et, *series.well, series.bare_fraction):
            if one is not None:
                one.value(0.0)
        on_boundaries = {(index, ""): one for index, one in enumerate(series.boundary)}
        for key, one in (series.solutes | series.heat).items():
            table, number, *_, name = key.split(".")
            if key in series.heat:
                name = key  # which no solute has
            if table == "boundary" and not name.endswith(".value"):  # `heat_of` has placed those
                on_boundaries[int(number), name] = one
            else:
                one.value(0.0)
        for (index, solute), one in on_boundaries.items():
            if not (isinstance(one, FunctionSeries) and one.spatial):
                one.value(0.0)
            elif index in self.shores:
                one.watch(*coordinates(self.ground, on_ground(self.shores[index].nodes)))
            else:
                held = self.held.get(solute, {}).get(index)
                points = held or soil_points(self.ground, self.patches, index)
                one.watch(*coordinates(self.ground, points))

    def look_ahead(self) -> None:
        """Tries the functions of solutes and heat through a run; not one that its caller steers."""
        for one in (self.series.solutes | self.series.heat).values():
            values_until(one, self.case.time.end)

    def _point(
        self, label: str, x: float | None, y: float | None, depth: tuple[float, float]
    ) -> Point:
        cell, weights = self.ground.find(label, x, y)
        nodes = self.footprint.cells[cell, : len(weights)]
        faces = weights @ self.ground.depths(nodes) if self.layers else np.zeros(1)
        if depth[0] < -1e-9 or depth[1] > faces[-1] * (1 + 1e-9):
            ground = weights @ self.footprint.z[nodes]
            raise InputError(
                f"{label}: a depth of {depth[depth[0] >= 0]:g} m lies outside the soil, which here "
                f"is {faces[-1]:g} m deep under ground at z = {ground:g} m"
            )
        return Point(cell, weights, faces, depth)

    def _probe(self, index: int) -> Point:
        probe, label = self.case.probe[index], f"probe.{index}"
        depth = probe.depth or 0.0
        if probe.z is not None:
            cell, weights = self.ground.find(label, probe.x, probe.y)
            depth = (
                float(weights @ self.footprint.z[self.footprint.cells[cell, : len(weights)]])
                - probe.z
            )
        return self._point(label, probe.x, probe.y, (depth, depth))

    def _observed_at_outlets(self) -> Measured | None:
        source = self.case.output.observed
        if source is None or not self.case.time.end:
            return None
        try:
            return load_observed(source, self._start, self.area, self.case.time.end)
        except InputError as error:
            raise InputError(f"output.observed: {error}") from None

    def observations(self) -> dict[str, Measured]:
        """By key. They are read when asked for, since a run does not need them."""
        outlets, time = self._observed_at_outlets(), self.case.time
        found = {"output.observed": outlets} if outlets else {}
        for index, (given, gauge) in enumerate(zip(self.case.gauge, self.gauges, strict=True)):
            if given.observed and time.end:
                key = f"gauge.{index}.observed"
                found[key] = observed_at_gauge(
                    key, given.observed, self._start, gauge.area, time.end
                )
        return found

    @property
    def _start(self) -> datetime | None:
        return self.series.start and self.series.start.replace(tzinfo=self.series.zone)

    def describe(self) -> list[str]:
        case, ground = self.case, self.footprint
        names = {1: "column", 2: "segment", 3: "triangle", 4: "quadrangle"}
        counts = np.bincount(ground.corners).tolist()
        cells = " and ".join(f"{n:,} {names[c]}{'s' * (n > 1)}" for c, n in enumerate(counts) if n)
        area = area_in_words(self.area)
        lines = [
            f"area: {area} in {cells}, from z = {ground.z.min():.6g} to {ground.z.max():.6g} m",
            *(f"note: {note}" for note in self.notes),
        ]
        if case.soil:
            elements = len(ground.cells) * self.layers
            lines.append(f"elements: {elements:,} in {self.layers} layers, {self.dofs:,} unknowns")
            lines += self.survey.describe()
        else:
            lines.append(
                f"elements: {len(ground.cells):,} on impermeable ground, {self.dofs:,} unknowns"
            )
        lines += self.rivers.describe() if self.rivers else []
        for index, outlet in enumerate(case.outlet):
            if not ground.dimension:
                lines.append(f"outlet {outlet.name}: sheds the water that stands on the column")
                continue
            sides: Ints = np.flatnonzero(self.outlet_of_side == index)
            lowest = int(sides[self.rim.middles.z[sides, 0].argmin()])
            lines.append(
                f"outlet {outlet.name}: {outlet.kind.replace('_', ' ')} along "
                f"{self.rim.length[sides].sum():.6g} m, lowest at {self.rim.middles.name(lowest)}"
            )
        if case.surface and not case.outlet:
            lines.append("outlet: none, so water ponds")
        return lines + [gauge.description for gauge in self.gauges]

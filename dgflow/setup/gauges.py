"""The gauges of a case, held against its mesh: what each reads, and the area that drains to it."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case import Case
from dgflow.errors import InputError
from dgflow.mesh.locate import locate
from dgflow.setup.drained import drained_areas
from dgflow.setup.rim import Rim
from dgflow.setup.river_points import nearest_point, river_points
from dgflow.setup.rivers import RiverPlan
from dgflow.setup.shores import shores_of
from dgflow.setup.terms import Terms, find_links
from dgflow.setup.transects import Transect, Transects
from dgflow.wording import figure

# A gauge may lie so many cells from a river, or on a fine mesh this share of the mesh's size:
# neither a river's course nor a station's coordinates are known better.
_CELLS_AWAY, _SHARE_AWAY = 2.0, 0.03
_NOTHING = 1e-7  # of the mesh's area; less is what moving a line clear of the nodes leaves
_LEVEL = 1e-6  # m; places that differ by less are equally low
_COMPASS = (
    "east",
    "north-east",
    "north",
    "north-west",
    "west",
    "south-west",
    "south",
    "south-east",
)


class Stage(NamedTuple):
    """Where the water's elevation is read."""

    nodes: Ints
    weights: Floats
    in_river: bool


class Placed(NamedTuple):
    terms: Terms  # of its discharge
    anchor: Terms | None  # as in RiverPoints
    stage: Stage
    words: str


class Gauge(NamedTuple):
    name: str
    terms: Terms
    anchor: Terms | None
    stage: Stage
    xy: Floats  # of its stage, in the user's coordinates
    floor: float  # the elevation of the bed or the ground there, m
    area: float  # that drains to it, m2
    description: str


def gauges_of(
    case: Case,
    rim: Rim,
    outlet_of_side: Ints,
    cell_areas: Floats,
    rivers: RiverPlan | None,
) -> list[Gauge]:
    placer = _Placer(case, rim, outlet_of_side, cell_areas, rivers)
    ground, found = rim.footprint, []
    for index, gauge in enumerate(case.gauge):
        try:
            if gauge.across is None:
                terms, anchor, stage, words = placer.on_river(np.array(gauge.at) - ground.origin)
            else:
                terms, anchor, stage, words = placer.across(np.array(gauge.across) - ground.origin)
        except InputError as error:
            key = "across" if gauge.across else "at"
            raise InputError(f'gauge.{index}.{key}: "{gauge.name}" {error}') from None
        xy = stage.weights @ ground.xy[stage.nodes] + ground.origin
        floor = stage.weights @ (rivers.bed if rivers and stage.in_river else ground.z)[stage.nodes]
        area = max(placer.area(terms), 0.0)
        drains = f"{figure(area)} m2" if area < 1e6 else f"{figure(area / 1e6)} km2"
        description = (
            f"gauge {gauge.name}: {words} at {placer.place(xy - ground.origin)}, where the "
            f"{'bed' if stage.in_river else 'ground'} is at z = {floor:.6g} m; {drains} drain to it"
        )
        found.append(Gauge(gauge.name, terms, anchor, stage, xy, float(floor), area, description))
    return found


class _Placer:
    """Its errors are what follows a gauge's name."""

    def __init__(
        self,
        case: Case,
        rim: Rim,
        outlet_of_side: Ints,
        cell_areas: Floats,
        rivers: RiverPlan | None,
    ) -> None:
        shores = shores_of(case, rim, cell_areas)
        self._ground, self._shores, self._rivers = rim.footprint, shores, rivers
        self._mesh = Transects(case, rim, outlet_of_side, shores, rivers)
        self._drained = drained_areas(case, rim, outlet_of_side, cell_areas, rivers, self._mesh)

    def place(self, xy: Floats) -> str:
        shown = np.round(xy + self._ground.origin, 4)[: self._ground.dimension] + 0.0
        return ", ".join(f"{axis} = {value:.9g}" for axis, value in zip("xy", shown, strict=False))

    def _sum(self, terms: Terms, flows: Floats) -> float:
        place, weight = terms.among(self._mesh.links, len(self._ground.z))
        return float(weight @ flows[place])

    def area(self, terms: Terms) -> float:
        area = self._sum(terms, self._drained)
        return area if abs(area) > _NOTHING * self._mesh.area.sum() else 0.0

    def on_river(self, xy: Floats) -> Placed:
        rivers, ground, areas = self._rivers, self._ground, self._mesh.area
        assert rivers
        reach, share, distance = nearest_point(rivers, ground, xy)
        stage = Stage(rivers.courses.nodes[reach], np.array([1 - share, share]), True)
        cell = float(np.hypot(*np.diff(ground.xy[stage.nodes], axis=0)[0]))
        size = float(np.ptp(ground.xy[:, 0]))
        if ground.dimension == 2:
            cell, size = max(cell, areas[stage.nodes].max() ** 0.5), areas.sum() ** 0.5
        if distance > (allowed := max(_CELLS_AWAY * cell, _SHARE_AWAY * size)):
            raise InputError(
                f"is {figure(distance)} m from the nearest river, which is at "
                f"{self.place(stage.weights @ ground.xy[stage.nodes])}; put it within "
                f"{figure(allowed)} m of one, or give a line `across` the ground"
            )
        points = river_points(rivers, self._shores, np.array([reach]), np.array([share]))
        moved = f", {figure(distance)} m from its point," if distance > _LEVEL else ""
        anchor = points.anchors if points.extrapolated[0] else None
        return Placed(points.terms, anchor, stage, f"on the river{moved}")

    def across(self, line: Floats) -> Placed:
        ground = self._ground
        line = line[np.append(True, np.diff(line, axis=0).any(axis=1))]
        line = min(line, line[::-1], key=lambda one: one.tolist())  # so that its order is nothing
        if ground.dimension == 2:
            transect = self._mesh.in_plan(line)
            right = (line[-1] - line[0])[::-1] * [1, -1]
        elif np.ptp(line[:, 0]) > np.ptp(line[:, 1]):
            raise InputError("runs along the section; give its points one x, as [[5, 0], [5, 1]]")
        else:
            transect = self._mesh.in_section(float(line[:, 0].min() + line[:, 0].max()) / 2)
            right = np.array([1.0, 0.0])
        if transect is None:
            low, high = (self.place(end) for end in (ground.xy.min(axis=0), ground.xy.max(axis=0)))
            raise InputError(f"lies off the mesh, which spans from {low} to {high}")
        terms, sign = transect.terms, self._downstream(transect, right)
        stage, rivers = self._stage(transect)
        toward = _COMPASS[round(np.arctan2(*(sign * right)[::-1]) / (np.pi / 4)) % 8]
        crossing = f"{rivers} river{'s' * (rivers > 1)} and " if rivers else ""
        way = f"toward the {toward}" if right.any() else "downhill"
        words = f"across {crossing}the ground, positive {way}, with its stage"
        return Placed(terms._replace(weight=sign * terms.weight), None, stage, words)

    def _downstream(self, transect: Transect, right: Floats) -> float:
        """The way that more ground drains; else downhill; else to the east, or to the north."""
        link, sense, _ = transect.crossed
        rise = np.diff(self._ground.z[self._mesh.links[link]])[:, 0]
        fall = -float(rise @ (sense * self._mesh.width[link]))
        fall = fall if abs(fall) > _LEVEL else 0.0
        return float(np.sign(self.area(transect.terms) or fall or right[0] or right[1] or 1.0))

    def _stage(self, transect: Transect) -> tuple[Stage, int]:
        """In the largest river that it crosses, or on its lowest ground; and the rivers' count."""
        ground, (link, _, share) = self._ground, transect.crossed
        if self._rivers:
            on = find_links(self._rivers.courses.nodes, self._mesh.links[link])[1] != 0
            if on.any():
                best = int(np.where(on, np.abs(self._drained[link]), -1.0).argmax())
                weights = np.array([1 - share[best], share[best]])
                return Stage(self._mesh.links[link[best]], weights, True), int(on.sum())
        points = transect.points
        cell, weights = locate(ground, points)
        z = (weights * ground.z[ground.cells[cell]]).sum(axis=1)
        from_middle = np.hypot(*(points - (points.min(axis=0) + points.max(axis=0)) / 2).T)
        best = int(np.where(z <= z.min() + _LEVEL, from_middle, np.inf).argmin())
        corners = slice(ground.corners[cell[best]])
        return Stage(ground.cells[cell[best], corners], weights[best, corners], False), 0

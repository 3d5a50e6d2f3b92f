"""The boundaries, wells and rivers' beds of a rank's soil, and their values step by step."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, starts, summed
from dgflow.case import Series
from dgflow.parallel.partition import Subdomain
from dgflow.setup.patches import Patch
from dgflow.setup.plan import Plan, Point
from dgflow.setup.riverbeds import riverbed_of
from dgflow.subsurface import conditions as c
from dgflow.subsurface.bundles import AREA, BOTTOM, KXX, KXY, KYY, KZZ, TOP, Grid
from dgflow.subsurface.retention import point_laws
from dgflow.subsurface.wells import Well

_KINDS = {"flux": c.SOURCE, "free_drainage": c.FREE_DRAINAGE, "seepage": c.SEEPAGE}

Values = Callable[[str, Series, Floats, Floats, Floats], Floats]  # by a boundary's kind, at x, y, z


class _Group(NamedTuple):
    place: Ints  # as in Conditions
    data: Floats
    weight: Floats  # an area, or a share


class SoilConditions:
    def __init__(self, plan: Plan, part: Subdomain, grid: Grid, datum: float) -> None:
        self._plan, self._part, self._grid, self._datum = plan, part, grid, datum
        case, groups = plan.case, {}
        for index, boundary in enumerate(case.boundary):
            if boundary.acts_on_soil:
                parts = (self._boundary(index, patch) for patch in plan.patches.of(index))
                groups[plan.accounts.boundaries[index]] = _joined(*parts)
        for index, well in enumerate(plan.wells):
            groups[plan.accounts.wells[index]] = self._well(well)
        for account, group in groups.items():
            group.place[:, c.ACCOUNT] = account
        self.riverbed = bed = riverbed_of(plan, part, grid) if plan.rivers else None
        beds = [_Group(bed.place, bed.data, np.zeros(len(bed.data)))] if bed else []
        place, data, self._weight = _joined(*groups.values(), *beds)
        edges = starts(np.array([len(group.weight) for group in groups.values()])).tolist()
        rows_of = {account: slice(*edges[i : i + 2]) for i, account in enumerate(groups)}
        if bed:
            self.riverbed = bed._replace(place=place[edges[-1] :], data=data[edges[-1] :])
        first = starts(np.bincount(place[:, c.LINE], minlength=len(grid.vertex)))
        by_line = np.argsort(place[:, c.LINE], kind="stable")
        self.conditions = c.Conditions(place, data, first, by_line, np.zeros(0))
        self.wells = [
            Well(self.conditions, rows, self._weight[rows], grid.own_lines, part.lines.comm)
            for rows in (rows_of[account] for account in plan.accounts.wells)
        ]
        self._heads = np.flatnonzero(place[:, c.KIND] <= c.SEEPAGE)
        self._boundaries = [
            (index, rows_of[account], self._places(rows_of[account]))
            for index, account in enumerate(plan.accounts.boundaries)
            if account in rows_of
        ]

    def _boundary(self, index: int, patch: Patch) -> _Group:
        plan, grid, boundary = self._plan, self._grid, self._plan.case.boundary[index]
        line = self._part.lines.rows(patch.line)
        part = patch.area[line >= 0]
        line, side, k, rim_side = (a[line >= 0] for a in (line, *patch[2:5]))
        group = _group(len(line), line, side, k, _KINDS.get(boundary.kind, c.HEAD))
        data, material, vertex = (
            group.data,
            grid.material[grid.profile[line], :, k],
            grid.vertex[line],
        )
        thickness = grid.z[vertex, TOP, k] - grid.z[vertex, BOTTOM, k]
        if patch.face != c.LATERAL:
            group.place[:, c.FACE] = side
            area = np.where(np.isnan(part), grid.corner[line, AREA], part)
            data[:, c.SIGMA] = 2 * grid.penalty * grid.conductance[line, k]
            draining = area * material[:, KZZ] * (patch.face == BOTTOM)
            data[:, c.GRAVITY] = area * material[:, KZZ] * (patch.face == TOP)
        else:
            rim, (x, y) = plan.rim, plan.rim.normal[rim_side].T
            area = rim.length[rim_side] / plan.footprint.dimension * thickness / 2
            area = np.where(np.isnan(part), area, part)
            across = area * (
                x * x * material[:, KXX] + 2 * x * y * material[:, KXY] + y * y * material[:, KYY]
            )
            data[:, c.SIGMA] = 2 * grid.penalty * rim.reach[rim_side] * across
            data[:, c.NORMAL_X], data[:, c.NORMAL_Y] = area * x, area * y
            draining = across * np.maximum(rim.fall[rim_side].mean(axis=1), 0.0)
        if boundary.kind == "free_drainage":
            data[:, c.GRAVITY] = draining
        dry = plan.case.evapotranspiration.dry_head
        data[:, c.FULL], data[:, c.STOP] = dry / 2, dry
        return group._replace(weight=area)

    def _well(self, well: Point) -> _Group:
        """Each line under the cell's corners takes a share by its area and transmissivity."""
        plan, grid = self._plan, self._grid
        share = np.zeros(len(self._part.nodes.ids) + 1)
        share[self._part.nodes.rows(plan.footprint.cells[well.cell, : len(well.weights)])] = (
            well.weights
        )
        lines = np.flatnonzero(share[grid.vertex] > 1e-9)
        low, high = (
            (np.clip(d, well.faces[:-1], well.faces[1:]) - well.faces[:-1]) / np.diff(well.faces)
            for d in well.depth
        )
        lower = (high**2 - low**2) / 2  # the integral of the bottom node's shape function
        screen = np.array([high - low - lower, lower]) * np.diff(well.faces)
        which, side, k = np.nonzero(np.broadcast_to(screen > 0, (len(lines), *screen.shape)))
        line, area = lines[which], summed(grid.vertex, grid.corner[:, AREA], len(share) - 1)
        self._part.nodes.update(area)
        conductivity = (
            grid.material[grid.profile[line], KXX, k] + grid.material[grid.profile[line], KYY, k]
        )
        weight = share[grid.vertex[line]] * grid.corner[line, AREA] / area[grid.vertex[line]]
        weight *= screen[side, k] * conductivity
        whole = self._part.lines.comm.sum(np.array([weight[line < grid.own_lines].sum()]))
        group = _group(len(line), line, side, k, c.SOURCE)
        return group._replace(weight=weight / whole)

    def set_boundaries(self, values_of: Values) -> None:
        plan, data = self._plan, self.conditions.data
        for index, rows, (x, y, z) in self._boundaries:
            kind = plan.case.boundary[index].kind
            values = values_of(kind, plan.series.boundary[index], x, y, z)
            if kind == "total_head":
                values -= z
            data[rows, c.VALUE] = values * self._weight[rows] if kind == "flux" else values
        if len(self._heads):
            data[self._heads, c.OUTER_KR] = self._kr(data[self._heads, c.VALUE])

    def _places(self, rows: slice) -> tuple[Floats, Floats, Floats]:
        place = self.conditions.place[rows]
        vertex = self._grid.vertex[place[:, c.LINE]]
        x, y = (self._part.footprint.xy[vertex] + self._plan.footprint.origin).T
        return x, y, self._grid.z[vertex, place[:, c.SIDE], place[:, c.LAYER]] + self._datum

    def _kr(self, psi: Floats) -> Floats:
        laws = np.zeros((len(psi), 2))
        point_laws(self._grid, self.conditions.place[self._heads], psi, laws)
        return laws[:, 1]


def _joined(*groups: _Group) -> _Group:
    return _Group._make(map(np.concatenate, zip(_group(0), *groups, strict=True)))


def _group(count: int, *place: Ints | int) -> _Group:
    """`place` is the line, side, layer and kind."""
    group = _Group(np.zeros((count, 6), np.int64), np.zeros((count, c.COLUMNS)), np.zeros(count))
    for column, values in enumerate(place):
        group.place[:, column] = values
    group.place[:, c.FACE] = c.LATERAL
    return group

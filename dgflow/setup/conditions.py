"""The boundaries, wells and roots of a rank's soil, and their values step by step."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, starts, summed
from dgflow.case.processes import SURFACE_BOUNDARIES
from dgflow.parallel.partition import Subdomain
from dgflow.setup.patches import patch_of
from dgflow.setup.plan import Plan, Point
from dgflow.subsurface import conditions as c
from dgflow.subsurface.bundles import AREA, BOTTOM, KXX, KXY, KYY, KZZ, TOP, Grid
from dgflow.subsurface.retention import point_laws
from dgflow.weather.evapotranspiration import root_shares

_KINDS = {"flux": c.SOURCE, "free_drainage": c.FREE_DRAINAGE, "seepage": c.SEEPAGE}
_WELL_STOPS = -0.1  # m; a node's pumping fades between a pressure head of 0 and this
_LEAST_SCREEN = 0.02  # the share of a screen on which a drying well still tries its whole rate


class _Group(NamedTuple):
    place: Ints  # as in Conditions
    data: Floats
    weight: Floats  # an area, or a share


class SoilConditions:
    def __init__(self, plan: Plan, part: Subdomain, grid: Grid, datum: float) -> None:
        self._plan, self._part, self._grid, self._datum = plan, part, grid, datum
        case, groups = plan.case, {}
        for index, boundary in enumerate(case.boundary):
            if boundary.kind not in SURFACE_BOUNDARIES:
                groups[plan.accounts.boundaries[index]] = self._boundary(index)
        for index, well in enumerate(plan.wells):
            groups[plan.accounts.wells[index]] = self._well(well)
        if case.forcing.potential_et is not None:
            groups[plan.accounts.air] = self._roots()
        for account, group in groups.items():
            group.place[:, c.ACCOUNT] = account
        place, data, self._weight = _joined(*groups.values())
        edges = starts(np.array([len(group.weight) for group in groups.values()])).tolist()
        self._rows = {account: slice(*edges[i : i + 2]) for i, account in enumerate(groups)}
        self.conditions = c.Conditions(place, data, np.zeros(0))
        self._heads = np.flatnonzero(place[:, c.KIND] <= c.SEEPAGE)
        self._vertex = grid.vertex[place[:, c.LINE]]

    def _boundary(self, index: int) -> _Group:
        plan, grid, boundary = self._plan, self._grid, self._plan.case.boundary[index]
        patch = patch_of(index, plan.faces, plan.rim, grid.layers)
        line = self._part.lines.rows(patch.line)
        line, side, k, rim_side = (a[line >= 0] for a in (line, *patch[1:]))
        group = _group(len(line), line, side, k, _KINDS.get(boundary.kind, c.HEAD))
        data, material, vertex = (
            group.data,
            grid.material[grid.profile[line], :, k],
            grid.vertex[line],
        )
        thickness = grid.z[vertex, TOP, k] - grid.z[vertex, BOTTOM, k]
        if boundary.on in ("top", "bottom"):
            group.place[:, c.FACE], area = side, grid.corner[line, AREA]
            data[:, c.SIGMA] = 2 * grid.penalty * grid.conductance[line, k]
            draining = area * material[:, KZZ] * (boundary.on == "bottom")
            data[:, c.GRAVITY] = area * material[:, KZZ] * (boundary.on == "top")
        else:
            rim, (x, y) = plan.rim, plan.rim.normal[rim_side].T
            area = rim.length[rim_side] / plan.footprint.dimension * thickness / 2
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
        group.data[:, c.STOP] = _WELL_STOPS
        return group._replace(weight=weight / whole)

    def _roots(self) -> _Group:
        """Bare soil at the top node, and roots under it."""
        grid, plants = self._grid, self._plan.case.evapotranspiration
        z, lines = grid.z[:, :, : grid.layers], np.arange(len(grid.vertex))
        shares = root_shares(z[:, TOP], z[:, BOTTOM], plants.root_depth, 1 - plants.bare_fraction)
        line, side, k = np.nonzero((shares > 0)[grid.vertex])
        roots, bare = (
            _group(len(line), line, side, k, c.SOURCE),
            _group(len(lines), lines, TOP, 0, c.SOURCE),
        )
        roots.data[:, c.FULL], roots.data[:, c.STOP] = plants.stress_head, plants.wilting_head
        bare.data[:, c.FULL], bare.data[:, c.STOP] = plants.dry_head / 2, plants.dry_head
        roots.weight[:] = grid.corner[line, AREA] * shares[grid.vertex[line], side, k]
        bare.weight[:] = grid.corner[:, AREA] * plants.bare_fraction
        return _joined(roots, bare)

    def set_boundaries(self, time: float) -> None:
        plan, (place, data, _) = self._plan, self.conditions
        for index, boundary in enumerate(plan.case.boundary):
            if (rows := self._rows.get(plan.accounts.boundaries[index])) is not None:
                vertex = self._vertex[rows]
                z = self._grid.z[vertex, place[rows, c.SIDE], place[rows, c.LAYER]] + self._datum
                x, y = (self._part.footprint.xy[vertex] + plan.footprint.origin).T
                values = plan.series.boundary[index].at(x, y, z, time)
                if boundary.kind == "total_head":
                    values -= z
                data[rows, c.VALUE] = values * (
                    self._weight[rows] if boundary.kind == "flux" else 1.0
                )
        data[self._heads, c.OUTER_KR] = self._kr(data[self._heads, c.VALUE])

    def follow_state(self, time: float, psi: Floats, demand: Floats | float) -> None:
        """What lags by a step. `demand` is the evaporation left to the soil, by node (m/s)."""
        place, data, _ = self.conditions
        if (rows := self._rows.get(self._plan.accounts.air)) is not None:
            left = demand if isinstance(demand, float) else demand[self._vertex[rows]]
            data[rows, c.VALUE] = -left * self._weight[rows]
        for account, series in zip(self._plan.accounts.wells, self._plan.series.well, strict=True):
            rows, rate = self._rows[account], series.value(time)
            wet = np.ones(rows.stop - rows.start)
            if rate < 0:
                wet = np.clip(1 - psi[tuple(place[rows, :3].T)] / _WELL_STOPS, 0.0, 1.0)
            weight, own = self._weight[rows] * wet, place[rows, c.LINE] < self._grid.own_lines
            working = self._part.lines.comm.sum(np.array([weight[own].sum()]))[0]
            data[rows, c.VALUE] = rate * weight / max(working, _LEAST_SCREEN)
            data[rows, c.FULL] = _WELL_STOPS * (1 - np.maximum(wet, 1e-9))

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

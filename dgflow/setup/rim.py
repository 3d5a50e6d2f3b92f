"""The sides on the rim of the ground surface, and those that outlets and boundaries name."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, Mask, starts, summed
from dgflow.case import Case, Outlet, Where
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.geometry import corner_slopes, corners_of, sides_of
from dgflow.mesh.topology import rim, side_keys
from dgflow.setup.fields import Places, inside, unknown_name


class Rim(NamedTuple):
    """A row for each side. In a section, both ends of a side are the same node."""

    footprint: Footprint
    cell: Ints
    lines: Ints  # (sides, 2)
    nodes: Ints  # (sides, 2)
    normal: Floats  # (sides, 2) outward
    length: Floats  # m
    reach: Floats  # the length over the cell's area, 1/m
    slope: Floats  # (sides, 2, 2) the ground's gradient at each end

    @property
    def middles(self) -> Places:
        z = self.footprint.z[self.nodes].mean(axis=1, keepdims=True)
        xy = self.footprint.xy[self.nodes].mean(axis=1)
        return Places(self.footprint, "cells", self.cell, xy, z, np.zeros_like(z))

    @property
    def fall(self) -> Floats:
        """(sides, 2) how steeply the ground falls outward."""
        return np.asarray(-(self.slope * self.normal[:, None]).sum(axis=2))

    def named(self, name: str, label: str) -> Mask:
        ground = self.footprint
        if not len(self.cell):
            raise InputError(f"{label}: a column has no sides; use a section")
        if name in ground.side_groups:
            chosen = np.isin(side_keys(self.nodes), side_keys(ground.side_groups[name]))
        elif name in ground.node_groups:
            chosen = np.asarray(np.isin(self.nodes, ground.node_groups[name]).any(axis=1))
        elif name == "all":
            chosen = np.ones(len(self.cell), dtype=bool)
        else:
            raise unknown_name(
                label, name, "side", [*ground.side_groups, *ground.node_groups, "all"]
            )
        if not chosen.any():
            raise InputError(f'{label}: no part of "{name}" lies on the rim of the mesh')
        return chosen

    def select(self, name: str, where: Where | None, label: str) -> Mask:
        chosen = (
            self.named(name, f"{label}.on") & inside(where, f"{label}.where", self.middles)[:, 0]
        )
        if not chosen.any():
            raise InputError(f'{label}.where: no side of "{name}" has its middle in this region')
        return chosen

    def nearest(self, point: tuple[float, float], label: str) -> Mask:
        self.named("all", label)
        ground = self.footprint
        target = (np.array(point) - ground.origin) * [1, ground.dimension - 1]
        a, b = ground.xy[self.nodes].swapaxes(0, 1)
        along = ((target - a) * (b - a)).sum(axis=1) / np.maximum(
            ((b - a) ** 2).sum(axis=1), 1e-300
        )
        distance = np.hypot(*(a + along.clip(0, 1)[:, None] * (b - a) - target).T)
        side = int(distance.argmin())
        size = max(1 / self.reach[side], self.length[side] * (ground.dimension - 1))
        if distance[side] > 2 * size:
            raise InputError(
                f"{label}: this point is {distance[side]:.4g} m from the rim of the mesh, "
                f"which comes nearest at {self.middles.name(side)}"
            )
        return np.asarray(distance <= distance[side] + 1e-6 * size)


def rim_of(footprint: Footprint) -> Rim:
    if footprint.dimension == 2:
        outer, cells = rim(footprint.cells)
        cells = np.unique(cells)
    else:
        ends = np.flatnonzero(np.bincount(footprint.cells[footprint.cells >= 0]) == 1)
        outer, cells = (
            np.column_stack([ends, ends]),
            np.flatnonzero(np.isin(footprint.cells, ends).any(axis=1)),
        )
    band = replace(footprint, cells=footprint.cells[cells])
    corners = corners_of(band)
    sides = sides_of(band, corners)
    chosen = np.isin(side_keys(corners.node[sides.corners]), side_keys(outer))
    ends, length = sides.corners[chosen], sides.length[chosen]
    cell = corners.cell[ends[:, 0]]
    shift = starts(footprint.corners)[cells] - starts(band.corners)[:-1]
    return Rim(
        footprint,
        cells[cell],
        ends + shift[cell, None],
        corners.node[ends],
        sides.normal[chosen],
        length,
        length / summed(corners.cell, corners.area, len(cells))[cell],
        corner_slopes(corners, footprint.z)[ends],
    )


def outlet_of_sides(case: Case, edge: Rim) -> Ints:
    """Each side's outlet, or -1. Later outlets override earlier ones."""
    owner = np.full(len(edge.cell), -1)
    if case.outlet and edge.footprint.dimension == 0:
        if len(case.outlet) > 1 or case.outlet[0].on != "all" or case.outlet[0].where:
            raise InputError('outlet: a column has no sides, so it takes one outlet, on = "all"')
        return owner
    for index, outlet in enumerate(case.outlet):
        label = f"outlet.{index}"
        chosen = (
            edge.nearest(outlet.at, f"{label}.at")
            if outlet.at
            else edge.select(outlet.on or "all", outlet.where, label)
        )
        owner[chosen] = index
    for index, outlet in enumerate(case.outlet):
        _check_outlet(outlet, f"outlet.{index}", edge, owner == index)
    return owner


def _check_outlet(outlet: Outlet, label: str, edge: Rim, sides: Mask) -> None:
    if not sides.any():
        raise InputError(f'{label}: later outlets take all the sides of "{outlet.name}"')
    if outlet.kind == "normal_depth" and outlet.slope is None and edge.fall[sides].max() <= 1e-12:
        raise InputError(
            f'{label}: the ground does not slope outward at "{outlet.name}", so no water '
            'would leave at normal depth; give its `slope`, or use kind = "critical_depth"'
        )

"""Shape functions at the corners of cells, and the faces between cells.

Corners are numbered through the footprint, cell by cell. Each stands above one vertical line.
"""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, starts
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.topology import cross, side_keys


class Corners(NamedTuple):
    node: Ints
    cell: Ints
    after: Ints  # the next corner of the same cell
    before: Ints
    area: Floats  # the weight of nodal quadrature, m2
    to_after: Floats  # (corners, 2) the gradient here of the next corner's shape function, 1/m
    to_before: Floats


class Sides(NamedTuple):
    """Each side of each cell. The end of a segment is a side whose two corners are the same."""

    corners: Ints  # (sides, 2)
    twin: Ints  # the same side in the cell beyond, or -1 on the rim
    normal: Floats  # (sides, 2) outward
    length: Floats  # m


def corners_of(footprint: Footprint) -> Corners:
    cell, place = np.nonzero(footprint.cells >= 0)
    node, count = footprint.cells[cell, place], footprint.corners[cell]
    first = starts(footprint.corners)[cell]
    after, before = first + (place + 1) % count, first + (place - 1) % count
    ahead = footprint.xy[node[after]] - footprint.xy[node]
    behind = footprint.xy[node[before]] - footprint.xy[node]
    to_after, to_before = np.zeros_like(ahead), np.zeros_like(ahead)
    if footprint.dimension == 0:
        area = np.ones(1)
    elif footprint.dimension == 1:
        area = np.abs(ahead[:, 0]) * footprint.width / 2
        to_after[::2, 0], to_before[1::2, 0] = 1 / ahead[::2, 0], 1 / behind[1::2, 0]
    else:
        jacobian = cross(ahead, behind)
        area = jacobian / np.where(count == 3, 6, 4)
        to_after = behind[:, ::-1] * [1, -1] / jacobian[:, None]
        to_before = ahead[:, ::-1] * [-1, 1] / jacobian[:, None]
    return Corners(node, cell, after, before, area, to_after, to_before)


def corner_slopes(corners: Corners, values: Floats) -> Floats:
    """(corners, 2): the gradient of a field given on the nodes."""
    here = values[corners.node]
    ahead, behind = here[corners.after] - here, here[corners.before] - here
    return np.asarray(corners.to_after * ahead[:, None] + corners.to_before * behind[:, None])


def sides_of(footprint: Footprint, corners: Corners) -> Sides:
    own = np.arange(len(corners.node) if footprint.dimension else 0)
    along = footprint.xy[corners.node[corners.after[own]]] - footprint.xy[corners.node[own]]
    if footprint.dimension == 2:
        ends, length = np.column_stack([own, corners.after]), np.hypot(*along.T)
        normal = along[:, ::-1] * [1, -1] / length[:, None]
    else:
        ends, length = np.column_stack([own, own]), np.full(len(own), footprint.width)
        normal = -np.sign(along) * [1, 0]
    keys = side_keys(corners.node[ends])
    order = np.argsort(keys)
    pairs = np.flatnonzero(np.diff(keys[order]) == 0)
    twin = np.full(len(own), -1)
    twin[order[pairs]], twin[order[pairs + 1]] = order[pairs + 1], order[pairs]
    return Sides(ends, twin, normal, length)

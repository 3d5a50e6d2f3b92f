"""Where a line in plan meets a mesh's links, cells and control volumes.

No node may lie on the line itself; `clear_of_nodes` sees to that.
"""

from collections.abc import Iterator
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, summed
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.geometry import Corners
from dgflow.mesh.topology import closed, cross

# As shares of the mesh's extent: far above round-off, and far below what could be measured.
_ASIDE, _FURTHER = 1e-11, 1e-8
_ASKEW = np.array([0.8414709848, 0.5403023059])  # a direction that no mesh or line is drawn in


class Crossings(NamedTuple):
    link: Ints
    sense: Floats  # 1 where it runs from the line's left to its right, else -1
    share: Floats  # of the way along it


def clear_of_nodes(ground: Footprint, line: Floats, *to_cross: Ints) -> Floats:
    """The line, a little longer and moved by next to nothing, so that it crosses most links.

    One along the rim thus comes inside. The first set of links counts before the next.
    """
    extent = float(np.ptp(ground.xy, axis=0).max())
    line = line.copy()
    if (line[0] != line[-1]).any():
        outward = line[[0, -1]] - line[[1, -2]]
        line[[0, -1]] += _FURTHER * extent * outward / np.hypot(*outward.T)[:, None]
    moved = [line + _ASIDE * extent * _ASKEW * way for way in ([1, 1], [-1, -1], [1, -1], [-1, 1])]
    met = [[len(crossings(ground.xy, links, one).link) for links in to_cross] for one in moved]
    return np.asarray(moved[met.index(max(met))])


def _near(corners: Floats, line: Floats) -> Iterator[tuple[Floats, Floats, Ints]]:
    """Each segment, with the shapes (shapes, corners, 2) whose boxes meet its own."""
    by_corner = list(corners.swapaxes(0, 1))
    low, high = reduce(np.minimum, by_corner), reduce(np.maximum, by_corner)

    def meeting(some: Ints, points: Floats) -> Ints:
        met = (low[some] <= points.max(axis=0)) & (high[some] >= points.min(axis=0))
        return np.asarray(some[met.all(axis=1)])

    around = meeting(np.arange(len(low)), line)
    for start, end in pairwise(line):
        yield start, end, meeting(around, np.array([start, end]))


def crossings(xy: Floats, links: Ints, line: Floats) -> Crossings:
    found = []
    for start, end, near in _near(xy[links], line):
        a, b = xy[links[near]].swapaxes(0, 1)
        left_a, left_b = cross(end - start, a - start), cross(end - start, b - start)
        met = (left_a > 0) != (left_b > 0)
        met &= (cross(b - a, start - a) > 0) != (cross(b - a, end - a) > 0)
        left_a, left_b = left_a[met], left_b[met]
        found.append((near[met], np.sign(left_a - left_b), left_a / (left_a - left_b)))
    return Crossings(*map(np.concatenate, zip(*found, strict=True)))


def cell_around(ground: Footprint, point: Floats) -> int:
    """Strictly, unlike `locate`; -1 outside the mesh."""
    corners = ground.xy[closed(ground.cells)]
    inside = (cross(np.roll(corners, -1, axis=1) - corners, point - corners) >= 0).all(axis=1)
    return int(inside.argmax()) if inside.any() else -1


def hidden_areas(ground: Footprint, corners: Corners, line: Floats) -> Floats:
    """Of each node's own ground, that which lies beyond the line (m2); negative from its right.

    A corner's ground is two triangles, between the node, the middle of a side, and the cell's hub.
    """
    shapes, hidden = ground.xy[closed(ground.cells)], np.zeros(len(ground.z))
    first = corners.cell.searchsorted(np.arange(len(shapes)))
    for start, end, cells in _near(shapes, line):
        at = (first[cells, None] + np.arange(4))[ground.cells[cells] >= 0]
        node = ground.xy[corners.node[at]]
        hub = _hubs(ground, corners.cell[at]) - node
        ahead, behind = (
            (ground.xy[corners.node[to[at]]] - node) / 2 for to in (corners.after, corners.before)
        )
        areas = _shade(ahead, hub, start - node, end - node)
        areas += _shade(hub, behind, start - node, end - node)
        hidden += summed(corners.node[at], areas, len(hidden))
    return hidden


def _hubs(ground: Footprint, cells: Ints) -> Floats:
    """The centroid, or where the diagonals meet: then each corner has the solver's own area."""
    hubs, four = ground.centres[cells], ground.corners[cells] == 4
    a, b, c, d = ground.xy[ground.cells[cells[four]]].swapaxes(0, 1)
    hubs[four] = a + (c - a) * (cross(b - a, d - b) / cross(c - a, d - b))[:, None]
    return hubs


def _shade(first: Floats, second: Floats, start: Floats, end: Floats) -> Floats:
    """The area that a segment hides from the origin, in the triangle of it and two vectors."""
    twice = cross(first, second)

    def barycentric(point: Floats) -> Floats:
        u, v = cross(point, second) / twice, cross(first, point) / twice
        return np.column_stack([u, v, 1 - u - v])

    p, q = barycentric(start), barycentric(end)
    zero = np.divide(p, p - q, out=np.zeros_like(p), where=p != q)
    enters, leaves = np.where(p < 0, zero, 0.0), np.where(q < 0, zero, 1.0)
    met = ~((p < 0) & (q < 0)).any(axis=1) & (enters.max(axis=1) < leaves.min(axis=1))
    ends = []
    for outside, at, last in ((p, enters, enters.max(axis=1)), (q, leaves, leaves.min(axis=1))):
        # Exactly on the side that cut it off, since close by the node its bearing is all round-off.
        cut = (outside < 0) & (at == last[:, None])
        ends.append(np.where(cut, 0.0, np.maximum(p + last[:, None] * (q - p), 0.0))[:, :2])
    bearing = [one[:, 1] / np.maximum(one.sum(axis=1), 1e-300) for one in ends]
    return np.where(met, twice / 2 * (bearing[1] - bearing[0] - cross(*ends)), 0.0)

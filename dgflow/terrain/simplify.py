"""A network of rivers reduced to nodes and edges of a given size, with room for triangles.

Nodes are spread evenly along each stream, the largest first, wherever it is clear of the earlier
ones. Each point of the network then belongs to its nearest node, and an edge joins two nodes where
a stream passes from one to the other. Such edges are Delaunay's, and so suit a mesh.
"""

from collections.abc import Iterator
from math import dist

import numpy as np
import shapely
from scipy.spatial import KDTree

from dgflow.arrays import Floats, Ints, Mask
from dgflow.terrain.drainage import accumulate
from dgflow.terrain.network import Network, streams_of, ways_down

# Between streams, and from the rim, in sizes. Over a half, so that no stream passes nearer to
# another's node than to its own; and it leaves angles of about 30° at the least.
CLEARANCE = 0.6
_FINE = 1 / 16  # of the size: the spacing of the points among which nodes are chosen


def simplified(network: Network, outline: Floats, size: float) -> Network:
    """Links about `size` (m) long, inside `outline`, whose first corner becomes the outlet."""
    room = shapely.Polygon(outline).buffer(-CLEARANCE * size)
    shapely.prepare(room)
    fine = _within(network.divided(size / 2), room, outline[0]).divided(_FINE * size)
    xy, receiver = fine.points[:, :2], fine.receiver
    rank = accumulate(receiver, np.ones(len(xy)))  # it grows downstream
    roomy = shapely.contains_xy(room.buffer(_FINE * size), *xy.T)
    nodes, heads = _nodes(xy, streams_of(receiver, rank), roomy, size)
    owner = KDTree(xy[nodes]).query(xy)[1]

    largest = np.zeros(len(nodes), dtype=np.int64)
    order = np.argsort(rank, kind="stable")
    np.maximum.at(largest, owner[order], np.arange(len(order)))
    below = owner[receiver[order[largest]]]  # a node drains where its largest stream goes
    kept = ways_down(below, heads)  # not the tips of bends, which would be spurs
    around = owner[fine.in_loops()]
    around = around[np.isin(around, kept).all(axis=1)]
    links = _with_loops(np.column_stack([kept, below[kept]])[1:], around)
    return Network(fine.points[nodes[kept]], np.searchsorted(kept, links), network.notes)


def _within(network: Network, room: shapely.Geometry, outlet: Floats) -> Network:
    """Moved into `room`, with its elevations, and led on to `outlet`."""
    points = network.points.copy()
    astray = ~shapely.contains_xy(room, *points[:, :2].T)
    if not room.is_empty:
        moves = shapely.shortest_line(room, shapely.points(points[astray, :2]))
        points[astray, :2] = shapely.get_coordinates(moves)[::2]
    points = np.vstack([[*outlet, points[0, 2]], points])
    return Network(points, np.vstack([[1, 0], network.links + 1]))


def _nodes(xy: Floats, streams: Iterator[Ints], roomy: Mask, size: float) -> tuple[Ints, Ints]:
    """The points that become nodes, from the outlet on; and the nodes that end a stretch."""
    tree, free, chosen = KDTree(xy), np.ones(len(xy), dtype=bool), []
    heads = set()
    for stream in streams:
        ends = np.flatnonzero(np.diff(free[stream], prepend=False, append=False))
        for start, end in ends.reshape(-1, 2):
            stretch = stream[start:end]
            for point in stretch[_evenly(xy[stretch], size)]:
                if free[point] and (roomy[point] or point == 0):
                    chosen.append(point)
                    free[tree.query_ball_point(xy[point], CLEARANCE * size)] = False
            heads.add(len(chosen) - 1)
            for point in stretch[::2]:
                free[tree.query_ball_point(xy[point], CLEARANCE * size)] = False
    return np.array(chosen, dtype=np.int64), np.array(sorted(heads))


def _evenly(line: Floats, size: float) -> Ints:
    """Points of a line about `size` apart as the crow flies, with both ends if there is room."""
    points, marks, along = line.tolist(), [0], [0.0]
    for index, point in enumerate(points[1:], 1):
        if (step := dist(point, points[marks[-1]])) >= size or index == len(points) - 1:
            marks.append(index)
            along.append(along[-1] + step)
    if along[-1] < CLEARANCE * size:
        return np.array(marks[-1:])
    at = np.linspace(0.0, along[-1], max(round(along[-1] / size), 1) + 1)
    return np.asarray(np.rint(np.interp(at, along, marks)), dtype=np.int64)


def _with_loops(links: Ints, around: Ints) -> Ints:
    """`links`, and those of `around` that go round more than a triangle."""
    near: dict[int, set[int]] = {}
    for a, b in links.tolist():
        near.setdefault(a, {a}).add(b)
        near.setdefault(b, {b}).add(a)
    for a, b in around.tolist():
        if a != b and not near[a] & near[b]:
            near[a].add(b)
            near[b].add(a)
    pairs = [(a, b) for a, others in near.items() for b in others if a < b]
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)

"""Where water goes on a network of nodes and links: a raster's cells, or a mesh's nodes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from dgflow.arrays import Floats, Ints
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.topology import cross, edges

LEAST_SLOPE = 1e-4  # of a carved path


def conveying_edges(footprint: Footprint) -> Ints:
    """The edges that carry overland flow: not those that face angles adding up to about 180°."""
    ends, of_cell = edges(footprint.cells)
    triangle = footprint.corners == 3
    weight = np.bincount(of_cell[~triangle].ravel(), minlength=len(ends)).astype(np.float64)
    corner = footprint.xy[footprint.cells[triangle, :3]]
    a, b = corner - np.roll(corner, 1, axis=1), np.roll(corner, -1, axis=1) - np.roll(corner, 1, 1)
    cotangent = (a * b).sum(axis=2) / cross(a, b)
    weight += np.bincount(of_cell[triangle, :3].ravel(), cotangent.ravel(), len(ends))
    return np.asarray(ends[weight > 0.1])


def flood(z: Floats, links: Ints, exits: Ints) -> tuple[Floats, Ints]:
    """The level to which each node must fill to spill to an exit, and the next node on that way.

    The way whose highest point is lowest lies along the minimum spanning tree. Between equal
    links, the first listed is taken. An exit, and a node cut off from all, is its own next node.
    """
    count = len(z)
    links = np.vstack([np.column_stack([exits, np.full(len(exits), count)]), links])
    rank = np.empty(len(links))
    heights = np.append(z, -np.inf)[links].max(axis=1)
    rank[np.argsort(heights, kind="stable")] = np.arange(1, len(links) + 1)
    tree = csgraph.minimum_spanning_tree(_graph(links, rank, count + 1))
    parent = csgraph.breadth_first_order(tree, count, directed=False)[1][:count]
    parent = np.where((parent < 0) | (parent == count), np.arange(count), parent)
    level, ahead = z.copy(), parent
    while True:  # each pass looks twice as far down the way
        level = np.maximum(level, level[ahead])
        if np.array_equal(further := ahead[ahead], ahead):
            return level, parent
        ahead = further


def likely_exits(z: Floats, links: Ints, rim: Ints, outlet: Ints) -> Ints:
    """The outlet if the ground is one catchment (closing the rim floods little), else the rim."""
    linked = np.bincount(links.ravel(), minlength=len(z)) > 0
    rise = (flood(z, links, outlet)[0] - flood(z, links, rim)[0])[linked]
    little = (rise > 0).mean() < 0.05 and rise.max() <= 0.1 * np.ptp(z[linked])
    return outlet if little else rim


def route(xy: Floats, z: Floats, links: Ints, exits: Ints) -> tuple[Ints, Floats]:
    """Each node's receiver, by steepest descent once pits are full, and that full level.

    Across ponds and terraces water takes the shortest way out that keeps to low, open ground.
    """
    level, count = flood(z, links, exits)[0], len(z)
    length = np.hypot(*(xy[links[:, 0]] - xy[links[:, 1]]).T)
    fall = level[links[:, 0]] - level[links[:, 1]]
    upper, lower = np.where(fall[:, None] > 0, links, links[:, ::-1])[fall != 0].T
    slope, steepest = np.abs(fall / length)[fall != 0], np.zeros(count)
    np.maximum.at(steepest, upper, slope)
    receiver, best = np.arange(count), slope == steepest[upper]
    receiver[upper[best]] = lower[best]
    drains = steepest > 0
    drains[exits[level[exits] == z[exits]]] = True
    if not drains.all() and (fall == 0).any():
        flat, length = links[fall == 0], length[fall == 0]
        to_bank = np.zeros(count)
        if len(lower):
            banks = np.unique(lower)
            to_bank = csgraph.dijkstra(_graph(flat, length, count), False, banks, min_only=True)
        depth = (level - z)[flat].mean(axis=1)
        cost = length * (1 + 4 * length / (length + to_bank[flat].mean(axis=1)))
        cost /= 1 + depth / (depth.mean() or 1.0)
        way = csgraph.dijkstra(
            _graph(flat, cost, count), False, np.flatnonzero(drains), True, min_only=True
        )[1]
        receiver = np.where(way >= 0, way, receiver)
    return receiver, level


def downstream(receiver: Ints) -> Iterator[Ints]:
    """Batches of the nodes that pass water on, each after all those that drain to it."""
    passes = receiver != np.arange(len(receiver))
    waiting = np.bincount(receiver[passes], minlength=len(receiver))
    batch = np.flatnonzero(waiting == 0)
    while len(batch := batch[passes[batch]]):
        yield batch
        below, count = np.unique(receiver[batch], return_counts=True)
        waiting[below] -= count
        batch = below[waiting[below] == 0]


def accumulate(receiver: Ints, amounts: Floats) -> Floats:
    """The sum of `amounts` over each node and all that drain to it."""
    total = amounts.copy()
    for batch in downstream(receiver):
        np.add.at(total, receiver[batch], total[batch])
    return total


def carve(xy: Floats, z: Floats, links: Ints, exits: Ints) -> Floats:
    """Elevations lowered until a way leads downhill from every node to an exit."""
    return cut_along(xy, z, route(xy, z, links, exits)[0])


def cut_along(xy: Floats, z: Floats, receiver: Ints) -> Floats:
    """Elevations lowered until each node is above its receiver."""
    carved = z.copy()
    fall = LEAST_SLOPE * np.hypot(*(xy - xy[receiver]).T)
    for batch in downstream(receiver):
        batch = batch[carved[receiver[batch]] >= carved[batch]]
        np.minimum.at(carved, receiver[batch], carved[batch] - fall[batch])
    return carved


def lowering(before: Floats, after: Floats, reason: str) -> list[str]:
    """A note on the nodes that were lowered, if any were."""
    cut = (before - after)[after < before]
    if not len(cut):
        return []
    return [
        f"{len(cut)} of {len(before)} nodes were lowered {reason}, by {cut.mean():.3g} m on "
        f"average and {cut.max():.3g} m at most."
    ]


def _graph(links: Ints, weights: Floats, count: int) -> Any:
    ends = links.astype(np.int32)
    return csr_array((weights, (ends[:, 0], ends[:, 1])), shape=(count, count))

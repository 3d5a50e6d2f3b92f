"""How much ground drains to each node of a mesh, over the ground and along its rivers."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, Mask, starts, summed
from dgflow.mesh.graph import Graph
from dgflow.terrain.drainage import route


class Descent(NamedTuple):
    """One way down from each node, through pits and across flats."""

    receiver: Ints  # the next node; at the end of a way, the node itself
    level: Floats  # of the ground once its pits are full
    rank: Ints  # each node has its own, which falls along every way
    end: Ints  # the node at which its way ends


def descent(xy: Floats, z: Floats, links: Ints, exits: Mask, sinks: Mask) -> Descent:
    """Water leaves at `exits` if it can go no lower, and at those that are `sinks` in any case."""
    receiver, level = route(xy, z, links, np.flatnonzero(exits))
    own = np.arange(len(z))
    end = receiver = np.where(sinks, own, receiver)
    steps = (receiver != own).astype(np.int64)
    while steps[end].any():  # each pass looks twice as far
        steps, end = steps + steps[end], end[end]
    rank = np.empty_like(own)
    rank[np.lexsort((steps, level))] = own
    return Descent(receiver, level, rank, end)


class Drainage(NamedTuple):
    reaches: Ints  # (reaches, 2) the given ones, then new ones
    drained: Floats  # to the middle of each, m2
    largest: float  # to the middle of any edge, m2


def drain(graph: Graph, down: Descent, given: Ints, outlets: Mask, threshold: float) -> Drainage:
    """Water that meets one of the `given` reaches follows it, from its first node to its second.

    A new reach starts wherever `threshold` is reached off the given ones, and takes the steepest
    way. Other ground sheds its water as in finite volumes, to all lower neighbours: by one edge
    alone it would follow the mesh's directions however fine that is. A fork shares evenly.
    """
    on_river = np.bincount(given[:, 0], minlength=graph.count) > 0
    receiver, mouths = down.receiver.copy(), given[outlets[given[:, 1]], 1]
    receiver[mouths] = mouths  # what a river brings to an outlet leaves, however the ground lies
    down = down._replace(receiver=receiver)
    links, weight = _overland(graph, down)
    kept = ~on_river[links[:, 0]]
    links, weight = np.vstack([given, links[kept]]), np.append(np.ones(len(given)), weight[kept])
    share = weight / summed(links[:, 0], weight, graph.count)[links[:, 0]]
    limit = np.where(on_river, np.inf, threshold)
    total = _gather(graph.node_areas, links, share, down.receiver, limit)
    overland = ~on_river & (down.receiver != np.arange(graph.count))
    new = np.flatnonzero(overland & (total >= threshold))
    # A node's own ground reaches to the middles of its edges.
    drained = np.append(total[given[:, 0]] * share[: len(given)], total[new])
    reaches = np.vstack([given, np.column_stack([new, down.receiver[new]])])
    return Drainage(reaches, drained, np.append(drained, total[overland]).max(initial=0.0))


def _overland(graph: Graph, down: Descent) -> tuple[Ints, Floats]:
    """Links from each node downward, with their weights. One of them is to its receiver."""
    fall = -np.diff(down.level[graph.edges])[:, 0]
    links = np.where(fall[:, None] > 0, graph.edges, graph.edges[:, ::-1])
    weight = np.abs(fall) * graph.conductances()
    passes = down.receiver != np.arange(graph.count)
    kept = (weight > 0) & passes[links[:, 0]]
    links, weight, nodes = links[kept], weight[kept], np.flatnonzero(passes)
    stranded = np.bincount(links[:, 0], minlength=graph.count)[nodes] == 0
    steepest = np.column_stack([nodes, down.receiver[nodes]])
    return np.vstack([links, steepest]), np.append(weight, stranded)


def _gather(areas: Floats, links: Ints, share: Floats, receiver: Ints, limit: Floats) -> Floats:
    """Passes on each node's total when it is complete: by shares, or from `limit` to one node."""
    order, count, total = np.argsort(links[:, 0], kind="stable"), len(areas), areas.copy()
    unfinished = np.bincount(links[:, 1], minlength=count)
    ready = np.flatnonzero(unfinished == 0).tolist()
    # Python reads single items much faster from views than from arrays.
    first = starts(np.bincount(links[:, 0], minlength=count)).data
    targets, shares, waiting = links[order, 1].data, share[order].data, unfinished.data
    totals, limits, receivers = total.data, limit.data, np.ascontiguousarray(receiver).data
    while ready:
        node = ready.pop()
        area = totals[node]
        if area >= limits[node] and receivers[node] != node:
            totals[receivers[node]] += area
            area = 0
        for link in range(first[node], first[node + 1]):
            target = targets[link]
            totals[target] += area * shares[link]
            waiting[target] -= 1
            if not waiting[target]:
                ready.append(target)
    assert not unfinished.any(), "water runs in a circle"
    return total

"""The path along a mesh's edges that best follows one line.

It is the cheapest way through states (point of the line, node near it). A step goes on to the
next point or along an edge, so that the path takes every bend in its order. Costs are in units
of running one cell aside for the length of one cell, and do not change with the mesh's scale.
"""

import numpy as np
from scipy.sparse import csgraph

from dgflow.arrays import Floats, Ints, Mask, starts
from dgflow.mesh.graph import Graph, matrix
from dgflow.terrain.courses.corridors import Corridor
from dgflow.terrain.courses.linework import stations
from dgflow.terrain.courses.strokes import End

_EDGE = 0.25  # of each cell's length of path: enough to straighten zigzags, not to cut corners
_CLIMB = 8.0  # of rising by the mean rise of the edges about: a dam is worse than a long detour
_TOUCH = 8.0  # of meeting another river over a cell before the junction, which would divert water
_NEVER = 1e6  # of an end that misses what it must lie on


def match(graph: Graph, corridor: Corridor, goals: dict[End, Mask]) -> tuple[Ints, Floats]:
    """The nodes of the path, none twice, and the station at which the line passes each."""
    stroke, size, near = corridor
    point = np.repeat(np.arange(len(size)), np.diff(near.indptr))
    node, count = near.indices.astype(np.int64), len(point)
    aside = (np.hypot(*(graph.footprint.xy[node] - stroke.xy[point]).T) / size[point]) ** 2
    step = np.diff(stations(stroke.xy)) / size[1:]
    along = np.append(0.0, np.cumsum(step))
    clear = np.full(len(size), 1.0)  # how far from a junction, up to one cell
    if stroke.start == "river":
        clear = np.minimum(clear, along)
    if stroke.stop != "free":
        clear = np.minimum(clear, along[-1] - along)
    taken = goals["river"][node]
    touch = _TOUCH * clear[point] ** 2

    keys = point * graph.count + node
    held, onward = _found(keys, keys + graph.count)
    holding = step[point[held]] * ((aside + taken * touch / 2)[[held, onward]]).mean(axis=0)

    degree = np.diff(first := graph.neighbours.indptr[np.array([node, node + 1])], axis=0)[0]
    state = np.repeat(np.arange(count), degree)
    entry = first[0, state] + np.arange(len(state)) - starts(degree)[state]
    exists, after = _found(keys, point[state] * graph.count + graph.neighbours.indices[entry])
    before, length = state[exists], graph.neighbours.data[entry[exists]]
    rise = graph.footprint.z[node[after]] - graph.footprint.z[node[before]]
    moving = (
        length / size[point[before]] * (_EDGE + np.minimum(aside[before], aside[after]) / 2)
        + _CLIMB * np.maximum(rise, 0.0) / (np.abs(rise).mean() or 1.0)
        + touch[before] * (taken[before] | taken[after])
    )

    def ending(at: int, kind: End) -> tuple[Ints, Floats]:
        states = np.flatnonzero(point == at)
        fault = (touch * taken)[states] if kind == "free" else _NEVER * ~goals[kind][node[states]]
        return states, 2 * aside[states] + fault

    (heads, entering), (tails, leaving) = ending(0, stroke.start), ending(point[-1], stroke.stop)
    source = np.concatenate([held, before, np.full(len(heads), count)])
    pairs = np.column_stack([source, np.concatenate([onward, after, heads])])
    costs = np.concatenate([holding, moving, entering]) + 1e-9  # a cost of 0 would be no link
    total, previous = csgraph.dijkstra(matrix(pairs, costs, count + 1), True, count, True)
    way = [tails[(total[tails] + leaving).argmin()]]
    while previous[way[-1]] != count:
        way.append(previous[way[-1]])
    states = np.array(way[::-1])
    states = states[without_loops(node[states].tolist(), aside[states])]
    return node[states], _passing(corridor, point[states], graph.footprint.xy[node[states]])


def _found(keys: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Which of the `wanted` are among the sorted `keys`, and where."""
    at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    which = np.flatnonzero(keys[at] == wanted)
    return which, at[which]


def without_loops(nodes: list[int], aside: Floats) -> list[int]:
    """Where each node stands in a walk, once what returns to a node is cut out.

    Of its places, that which is least `aside`.
    """
    best: dict[int, int] = {}
    for index, node in enumerate(nodes):
        while node in best and next(reversed(best)) != node:
            best.popitem()
        if node not in best or aside[index] < aside[best[node]]:
            best[node] = index
    return list(best.values())


def _passing(corridor: Corridor, point: Ints, xy: Floats) -> Floats:
    """The stations of places that lie near these points, by the feet on the steps beside them."""
    line, station = corridor.stroke.xy, corridor.stroke.station
    other = np.clip([point - 1, point + 1], 0, len(line) - 1)
    arm, offset = line[other] - line[point], xy - line[point]
    share = np.clip((arm * offset).sum(axis=2) / np.maximum((arm**2).sum(axis=2), 1e-300), 0, 1)
    return np.asarray(station[point] + (share * (station[other] - station[point])).sum(axis=0))

"""Linear systems on a graph of columns: tridiagonal down each column, linked level by level.

The surface is such a system with one level, and the soil's continuous coarse space is another.
Vectors have the shape (columns, levels), with a rank's own columns first.
"""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import F1, F2, F3, I1, I2, Floats, Ints, starts
from dgflow.compiled.hints import shaped
from dgflow.compiled.jit import inline, kernel

ABOVE, DIAGONAL, BELOW = range(3)


class Graph(NamedTuple):
    links: I2  # (links, 2) each joins an own column to some other
    first: I1  # (own + 1,) into `entries`
    entries: I1  # 2 * link + the end at which the column lies
    order: I1  # the own columns, each after its higher neighbours


class System(NamedTuple):
    graph: Graph
    vertical: F3  # (own, 3, levels) without the links
    lateral: F3  # (links, 2, levels) how the flow away from each end grows with that end's value
    pivots: F2  # (own, levels)


def graph_of(links: Ints, height: Floats) -> Graph:
    """`height` has one value for each own column."""
    ends, own = links.ravel(), len(height)
    entries = np.argsort(ends, kind="stable")[: int((ends < own).sum())]
    first = starts(np.bincount(ends[entries], minlength=own))
    graph = Graph(np.ascontiguousarray(links), first, entries, np.argsort(-height, kind="stable"))
    order_by_slopes(graph, np.argsort(graph.order), np.empty_like(graph.order))
    return graph


@kernel
def order_by_slopes(graph: Graph, rank: I1, stack: I1) -> None:
    """Each column after its higher neighbours, and while they are still in cache.

    `rank` is each column's place from the highest down, and is spent.
    """
    out, done = graph.order, 0
    for start in range(len(out)):
        stack[0], top = start, 0 if rank[start] >= 0 else -1
        while top >= 0:
            column, higher = stack[top], -1
            for entry in range(graph.first[column], graph.first[column + 1]):
                other = graph.links[graph.entries[entry] >> 1, 1 - (graph.entries[entry] & 1)]
                if other < len(out) and 0 <= rank[other] < rank[column]:
                    higher = other
            if higher >= 0:
                top += 1
                stack[top] = higher
            else:
                out[done], rank[column] = column, -1
                done, top = done + 1, top - 1


def empty_system(graph: Graph, levels: int) -> System:
    own, links = len(graph.order), len(graph.links)
    return System(
        graph, np.zeros((own, 3, levels)), np.zeros((links, 2, levels)), np.zeros((own, levels))
    )


@inline
def _add_neighbours(system: System, x: F2, column: int, out: F2, row: int) -> None:
    graph = system.graph
    for entry in range(graph.first[column], graph.first[column + 1]):
        link, far = graph.entries[entry] >> 1, 1 - (graph.entries[entry] & 1)
        other = graph.links[link, far]
        for k in range(x.shape[1]):
            out[row, k] += system.lateral[link, far, k] * x[other, k]


@inline
def _whole_diagonal(system: System, column: int, out: F2, row: int) -> None:
    graph = system.graph
    for k in range(out.shape[1]):
        out[row, k] = system.vertical[column, DIAGONAL, k]
    for entry in range(graph.first[column], graph.first[column + 1]):
        link, near = graph.entries[entry] >> 1, graph.entries[entry] & 1
        for k in range(out.shape[1]):
            out[row, k] += system.lateral[link, near, k]


@inline
def _with_levels(system: System, levels: int) -> System:
    """Lets the compiler drop the loops over levels where, as on the surface, there is one."""
    vertical, lateral = shaped(system.vertical, (3, levels)), shaped(system.lateral, (2, levels))
    return System(system.graph, vertical, lateral, shaped(system.pivots, (levels,)))


@inline
def _multiply(system: System, x: F2, out: F2, levels: int) -> None:
    system, x, out = _with_levels(system, levels), shaped(x, (levels,)), shaped(out, (levels,))
    vertical = system.vertical
    for column in range(len(vertical)):
        _whole_diagonal(system, column, out, column)
        for k in range(levels):
            out[column, k] *= -x[column, k]
        _add_neighbours(system, x, column, out, column)
        for k in range(levels):
            above = vertical[column, ABOVE, k] * x[column, max(k - 1, 0)]
            below = vertical[column, BELOW, k] * x[column, min(k + 1, levels - 1)]
            out[column, k] = above + below - out[column, k]


@kernel
def multiply(system: System, x: F2, out: F2) -> None:
    if x.shape[1] == 1:
        _multiply(system, x, out, 1)
    else:
        _multiply(system, x, out, x.shape[1])


@kernel
def factor_columns(system: System) -> None:
    vertical, pivots = system.vertical, system.pivots
    for column in range(len(vertical)):
        _whole_diagonal(system, column, pivots, column)
        carried = 0.0
        for k in range(pivots.shape[1]):
            pivot = pivots[column, k] * (1.0 + 1e-13) - vertical[column, ABOVE, k] * carried
            pivots[column, k] = 1.0 / pivot
            carried = vertical[column, BELOW, k] / pivot


@inline
def _smooth(system: System, b: F2, x: F2, downhill: bool, levels: int) -> None:
    system, b, x = _with_levels(system, levels), shaped(b, (levels,)), shaped(x, (levels,))
    vertical, pivots, order = system.vertical, system.pivots, system.graph.order
    for turn in range(len(order)):
        column = order[turn if downhill else len(order) - 1 - turn]
        for k in range(x.shape[1]):
            x[column, k] = b[column, k]
        _add_neighbours(system, x, column, x, column)
        carried = 0.0
        for k in range(x.shape[1]):
            carried = (x[column, k] - vertical[column, ABOVE, k] * carried) * pivots[column, k]
            x[column, k] = carried
        for k in range(x.shape[1] - 2, -1, -1):
            carried = x[column, k] - vertical[column, BELOW, k] * pivots[column, k] * carried
            x[column, k] = carried


@kernel
def smooth(system: System, b: F2, x: F2, downhill: bool) -> None:
    """One Gauss-Seidel sweep that solves each column exactly."""
    if x.shape[1] == 1:
        _smooth(system, b, x, downhill, 1)
    else:
        _smooth(system, b, x, downhill, x.shape[1])


@kernel
def coefficients(system: System, out: F2) -> None:
    """Three rows for each own column, then one for each of the graph's entries."""
    graph, own = system.graph, len(system.vertical)
    for column in range(own):
        _whole_diagonal(system, column, out, 3 * column + DIAGONAL)
        for k in range(out.shape[1]):
            out[3 * column + ABOVE, k] = system.vertical[column, ABOVE, k]
            out[3 * column + BELOW, k] = system.vertical[column, BELOW, k]
    for entry in range(len(graph.entries)):
        link, far = graph.entries[entry] >> 1, 1 - (graph.entries[entry] & 1)
        for k in range(out.shape[1]):
            out[3 * own + entry, k] = -system.lateral[link, far, k]


@kernel
def add_rows(source: F2, target: I1, scale: float, out: F2) -> None:
    """out[target[i]] += scale * source[i], for each target that `out` has."""
    for row in range(len(target)):
        if 0 <= target[row] < len(out):
            for k in range(out.shape[1]):
                out[target[row], k] += scale * source[row, k]


@kernel
def pair_up(graph: Graph, strength: F1, group: I1) -> int:
    """Joins each own column to its most strongly linked free neighbour; counts the groups."""
    count, own = 0, len(graph.order)
    for column in range(own):
        if group[column] >= 0:
            continue
        best, strongest = -1, -1.0
        for entry in range(graph.first[column], graph.first[column + 1]):
            link = graph.entries[entry] >> 1
            other = graph.links[link, 1 - (graph.entries[entry] & 1)]
            if other < own:
                pull = strength[link] * (1.0 if group[other] < 0 else 1e-3)
                if pull > 1.001 * strongest:
                    best, strongest = other, pull
        if best >= 0 and group[best] >= 0:
            group[column] = group[best]
        else:
            group[column] = group[best if best >= 0 else column] = count
            count += 1
    return count

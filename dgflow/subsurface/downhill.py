"""A line that has been solved hands its change of outflow on to the lines below it.

On a slope a lateral flow is its upstream kr times a drive that hardly changes. Scaling the flows
by that kr, from the ridges down, carries a wave down a hillside in one pass. A sweep carries it
one line.
"""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import F1, F3, I1, I2, Floats, summed
from dgflow.compiled.hints import item
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import (
    WIDTH,
    Pack,
    add,
    load,
    maximum,
    read,
    some,
    splat,
    store,
    total,
    where,
)
from dgflow.linalg.columns import graph_of
from dgflow.subsurface.bundles import BY_KR, KR, TOP, UNSOLVED, Grid, Nodal, Node
from dgflow.subsurface.grid import lateral_links

_NO_FLOW = 1e-100  # m3/s; a smaller one cannot be scaled without overflow


class Route(NamedTuple):
    order: I1  # (lines,) in which they are solved; ghosts come last
    links: I2  # (lines, 4), see grid.lateral_links
    beside: I2  # (lines, 4) the line at each link's other end
    handed: F1  # (lines,) 1 if the line has handed on in this pass
    growth: F3  # of those lines' outflows, as a share


def routes_of(grid: Grid, room: Floats) -> tuple[Route, Route]:
    """In the order of memory, and downhill. `room` is a nodal array that they may overwrite."""
    lines, corners = np.arange(len(grid.vertex)), np.diff(grid.first_line)
    cell, ground = np.repeat(np.arange(len(corners)), corners), grid.z[grid.vertex, TOP, 0]
    own = slice(grid.own_lines)
    middle = (summed(cell, ground, len(corners)) / corners)[: cell[grid.own_lines - 1] + 1]
    turn = np.argsort(graph_of(cell[grid.face_lines[:, :2]], middle).order)
    order = lines.copy()
    order[own] = np.lexsort((-ground[own], turn[cell[own]]))
    links = lateral_links(grid)
    line_of_end = np.zeros(links.max() + 2, np.int64)
    line_of_end[links] = lines[:, None]
    route = Route(lines, links, line_of_end[links ^ 1], np.zeros(len(lines)), room)
    return route, route._replace(order=order)


@inline
def inflow_by(nodal: Nodal, route: Route, line: int, i: int, side: int, k: int) -> Pack:
    """Through the line's i-th lateral link (m3/s)."""
    entry = item(route.links, (line, i))
    inflow: Pack = (2.0 * (entry & 1) - 1.0) * load(nodal.flow, (entry >> 1, side, k))
    return inflow


@inline
def _unswept(nodal: Nodal, at: Node) -> Pack:
    """What a node's change of kr would add to its outflow, and no link carries yet (m3/s)."""
    line, side, k = at
    wetting = load(nodal.kr, at) - load(nodal.swept, (line, side, KR, k))
    return wetting * load(nodal.swept, (line, side, BY_KR, k))


@inline
def matters(grid: Grid, nodal: Nodal, line: int, summed: float, largest: float) -> bool:
    """Whether a line has more to hand on than so much in all (m3/s), or at a node (1/s)."""
    whole = beyond = splat(0.0)
    for k in range(0, grid.layers, WIDTH):
        most = largest * read(grid.volume, (line, k))
        for side in range(2):
            more = abs(_unswept(nodal, (line, side, k)))
            whole, beyond = whole + more, maximum(beyond, more - most)
    return some(beyond > 0.0) or total(whole) > summed


@inline
def _scale_outflows(nodal: Nodal, route: Route, at: Node) -> None:
    """What the node loses its neighbours gain, and they must be solved again."""
    line, side, k = at
    growth = load(route.growth, at)
    for i in range(4):
        more = growth * maximum(-inflow_by(nodal, route, line, i, side, k), 0.0)
        if some(abs(more) > 0.0):
            entry, other = item(route.links, (line, i)), item(route.beside, (line, i))
            add(nodal.flow, (entry >> 1, side, k), (1.0 - 2.0 * (entry & 1)) * more)
            add(nodal.rate, at, -more)
            add(nodal.rate, (other, side, k), more)
            nodal.marks[other] = max(nodal.marks[other], UNSOLVED)


@inline
def hand_on(grid: Grid, nodal: Nodal, route: Route, line: int) -> None:
    """Shares each node's change of outflow among the links that leave it. None is reversed."""
    route.handed[line] = 1.0
    for side in range(2):
        for k in range(0, grid.layers, WIDTH):
            at, anchor, outflow = (line, side, k), (line, side, KR, k), splat(0.0)
            for i in range(4):
                outflow += maximum(-inflow_by(nodal, route, line, i, side, k), 0.0)
            flows = outflow > _NO_FLOW
            store(route.growth, at, where(flows, maximum(_unswept(nodal, at) / outflow, -1.0), 0.0))
            store(nodal.swept, anchor, where(flows, load(nodal.kr, at), load(nodal.swept, anchor)))
            _scale_outflows(nodal, route, at)


@kernel
def take_from_ghosts(grid: Grid, nodal: Nodal, route: Route) -> None:
    """Repeats what their owners handed on, so that both ranks keep the same flows."""
    for line in range(grid.own_lines, len(grid.vertex)):
        if route.handed[line]:
            for side in range(2):
                for k in range(0, grid.layers, WIDTH):
                    _scale_outflows(nodal, route, (line, side, k))

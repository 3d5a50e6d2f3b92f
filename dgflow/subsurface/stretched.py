"""The flow across stretched cells, as a system of columns with one column for each of their lines.

Such cells tie their lines tightly across their width and loosely along their length. An error that
is smooth across them and jumps along them escapes both the line solves and the continuous fields.
Here each link is a plain conductance between two nodes. The top of layer k is level 2 k.
"""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import F1, F2, F3, I1, Floats, Ints
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import WIDTH, Pack, lane, load
from dgflow.linalg.columns import ABOVE, BELOW, DIAGONAL, System
from dgflow.subsurface.bundles import (
    BOTTOM,
    LENGTH,
    LINK_XX,
    LINK_YY,
    MOBILITY,
    REACH_A,
    REACH_B,
    TOP,
    Grid,
    Nodal,
)
from dgflow.subsurface.coarse import OPEN_FACE, smooth, vertical_slopes
from dgflow.subsurface.grid import lines_after
from dgflow.subsurface.operator import face_conductances, link_conductance, penalty_of

_STRETCH = 5.0  # a cell's longest side over its shortest; at less, this costs what it saves


class Patch(NamedTuple):
    lines: Ints  # the own lines of the stretched cells
    ends: Ints  # (links, 2) into `lines`
    links: Ints  # into Nodal.slopes
    strength: Floats  # (links,) width over length


def patch_of(grid: Grid, xy: Floats) -> Patch:
    """`xy` is where each vertex lies."""
    first, count, after = grid.first_line, len(grid.vertex), lines_after(grid)
    side = np.hypot(*(xy[grid.vertex[after]] - xy[grid.vertex]).T)
    long = np.maximum.reduceat(side, first[:-1]) > _STRETCH * np.minimum.reduceat(side, first[:-1])
    chosen = np.repeat(long, np.diff(first)) & (np.arange(count) < grid.own_lines)
    ends = np.vstack([np.column_stack([np.arange(count), after]), grid.face_lines.reshape(-1, 2)])
    length, a, b = grid.face_shape[:, [LENGTH, REACH_A, REACH_B]].T
    across = np.repeat(2 * grid.penalty * length * a * b / (a + b), 2)
    strength = np.append(np.maximum(grid.corner[:, LINK_XX] + grid.corner[:, LINK_YY], 0), across)
    inside = np.flatnonzero(chosen[ends].all(axis=1))
    place = np.cumsum(chosen) - 1
    return Patch(np.flatnonzero(chosen), place[ends[inside]], count + inside, strength[inside])


@inline
def _saturated(grid: Grid, link: int, after: int, k: int) -> Pack:
    lines = len(grid.vertex)
    if link < 2 * lines:
        return link_conductance(grid, link - lines, after, k)
    _, sides = face_conductances(grid, link // 2 - lines, link % 2, k)
    return penalty_of(grid.penalty, sides)[0]


@inline
def _join(vertical: F3, column: int, upper: int, down: float, up: float) -> None:
    vertical[column, DIAGONAL, upper] += down
    vertical[column, DIAGONAL, upper + 1] += up
    vertical[column, BELOW, upper], vertical[column, ABOVE, upper + 1] = -up, -down


@inline
def _add_layers(grid: Grid, nodal: Nodal, line: int, vertical: F3, column: int) -> None:
    """A layer and the face below it each resist half of what the layer does."""
    saturated, last = grid.conductance, grid.layers - 1
    for k in range(grid.layers):
        within = nodal.slopes[line, TOP, MOBILITY, k] * saturated[line, k]
        down, up = vertical_slopes(nodal, (line, TOP, k), 2.0 * within)
        _join(vertical, column, 2 * k, down, up)
        if k == 0:
            vertical[column, DIAGONAL, 0] += OPEN_FACE * nodal.passes[line, TOP] * within
        if k == last:
            vertical[column, DIAGONAL, -1] += OPEN_FACE * nodal.passes[line, BOTTOM] * within
        else:
            series = 1.0 / (1.0 / saturated[line, k] + 1.0 / saturated[line, k + 1])
            between = 4.0 * nodal.slopes[line, BOTTOM, MOBILITY, k] * series
            down, up = vertical_slopes(nodal, (line, BOTTOM, k), between)
            _join(vertical, column, 2 * k + 1, down, up)


@kernel
def assemble(
    grid: Grid, nodal: Nodal, per_span: float, lines: I1, links: I1, ground: F1, system: System
) -> None:
    """`ground` is how the flow out through each line's top grows with psi there (m2/s)."""
    vertical, ends = system.vertical, system.graph.links
    for column, line in enumerate(lines):
        for k in range(grid.layers):
            for side in range(2):
                vertical[column, DIAGONAL, 2 * k + side] = nodal.stiffness[line, side, k]
    for i, link in enumerate(links):
        for k in range(0, grid.layers, WIDTH):
            saturated = _saturated(grid, link, lines[ends[i, 1]], k)
            for side in range(2):
                conductance = saturated * load(nodal.slopes, (link, side, MOBILITY, k))
                for j in range(min(WIDTH, grid.layers - k)):
                    for end in range(2):
                        level = 2 * (k + j) + side
                        system.lateral[i, end, level] = lane(conductance, j)
                        vertical[ends[i, end], DIAGONAL, level] -= lane(conductance, j)
    for column, line in enumerate(lines):
        for k in range(grid.layers):
            for side in range(2):
                storage = per_span * grid.volume[line, k] * nodal.capacity[line, side, k]
                outward = max(vertical[column, DIAGONAL, 2 * k + side], 0.0)
                vertical[column, DIAGONAL, 2 * k + side] = storage + outward
        vertical[column, DIAGONAL, 0] += ground[column]
        _add_layers(grid, nodal, line, vertical, column)


@kernel
def neglected(lines: I1, system: System, psi: F3, out: F2) -> None:
    """What each node gains from its neighbours' `psi`, which a line solve leaves out."""
    ends = system.graph.links
    for link in range(len(ends)):
        for end in range(2):
            near, far = ends[link, end], lines[ends[link, 1 - end]]
            for level in range(out.shape[1]):
                out[near, level] += (
                    system.lateral[link, end, level] * psi[far, level & 1, level >> 1]
                )


@kernel
def add_to_lines(nodal: Nodal, lines: I1, change: F2, psi: F3) -> None:
    for column, line in enumerate(lines):
        for level in range(change.shape[1]):
            side, k = level & 1, level >> 1
            psi[line, side, k] += smooth(nodal, line, side, k) * change[column, level]

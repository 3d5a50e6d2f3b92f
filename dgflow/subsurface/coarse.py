"""The coarse space of continuous fields: one unknown for each face of a layer under each node.

Jumps vanish there, and the fluxes across faces cancel. Level 0 is left to the water that lies on
the ground; the top of layer k is level k + 1.
"""

from dgflow.arrays import F2, F3, I1
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import WIDTH, lane
from dgflow.linalg.columns import ABOVE, BELOW, DIAGONAL, System
from dgflow.subsurface.bundles import (
    MOBILITY,
    SLOPE_A,
    SLOPE_B,
    TOP,
    Grid,
    Nodal,
    Node,
    neighbours,
)
from dgflow.subsurface.conditions import (
    FACE,
    LATERAL,
    LAYER,
    LINE,
    OPEN,
    SIDE,
    STIFFNESS,
    Conditions,
)
from dgflow.subsurface.operator import link_conductance
from dgflow.subsurface.retention import STEEP
from dgflow.subsurface.uptake import Uptake, sink_slope

# A face that passes the element's own flux has no resistance; a stiffer penalty stands for that.
OPEN_FACE = 10.0


@inline
def smooth(nodal: Nodal, line: int, side: int, k: int) -> float:
    """0 where kr is so steep that a continuous change of psi means nothing, else 1."""
    return 1.0 if nodal.kr_slope[line, side, k] <= STEEP * nodal.kr[line, side, k] else 0.0


@inline
def vertical_slopes(nodal: Nodal, upper: Node, conductance: float) -> tuple[float, float]:
    """How the flow down from a node grows with its psi, and falls with the next one's (m2/s)."""
    line, side, k = upper
    by_upper = smooth(nodal, line, side, k) * nodal.slopes[line, side, SLOPE_A, k]
    by_lower = smooth(nodal, line, 1 - side, k + side) * nodal.slopes[line, side, SLOPE_B, k]
    return max(conductance + by_upper, 0.0), max(conductance - by_lower, 0.0)


@inline
def _add_line(grid: Grid, nodal: Nodal, per_span: float, line: int, vertical: F3) -> None:
    node = grid.vertex[line]
    for k in range(grid.layers):
        conductance = nodal.slopes[line, TOP, MOBILITY, k] * grid.conductance[line, k]
        down, up = vertical_slopes(nodal, (line, TOP, k), conductance)
        mass = per_span * grid.volume[line, k]
        for side in range(2):
            capacity = nodal.capacity[line, side, k]
            vertical[node, DIAGONAL, k + 1 + side] += mass * capacity + (up if side else down)
        vertical[node, BELOW, k + 1] -= up
        vertical[node, ABOVE, k + 2] -= down


@inline
def _add_uptake(grid: Grid, nodal: Nodal, uptake: Uptake, line: int, vertical: F3) -> None:
    for k in range(0, uptake.layers, WIDTH):
        for side in range(2):
            slope = sink_slope(grid, nodal, uptake, (line, side, k))
            for i in range(min(WIDTH, uptake.layers - k)):
                vertical[grid.vertex[line], DIAGONAL, k + i + 1 + side] += lane(slope, i)


@inline
def _add_link(grid: Grid, nodal: Nodal, line: int, after: int, entry: int, lateral: F3) -> None:
    slot, link, flip = len(grid.vertex) + line, entry >> 1, entry & 1
    for k in range(grid.layers):
        saturated = lane(link_conductance(grid, line, after, k - k % WIDTH), k % WIDTH)
        for side in range(2):
            conductance = saturated * nodal.slopes[slot, side, MOBILITY, k]
            out = smooth(nodal, line, side, k) * nodal.slopes[slot, side, SLOPE_A, k]
            back = smooth(nodal, after, side, k) * nodal.slopes[slot, side, SLOPE_B, k]
            lateral[link, flip, k + 1 + side] += max(conductance + out, 0.0)
            lateral[link, 1 - flip, k + 1 + side] += max(conductance - back, 0.0)


@kernel
def assemble(
    grid: Grid,
    nodal: Nodal,
    conditions: Conditions,
    uptake: Uptake,
    per_span: float,
    entry: I1,
    system: System,
) -> None:
    """Adds the soil's Jacobian. `entry` is 2 * link + flip from each line to the next, or -1."""
    own = len(system.vertical)
    for cell in range(len(grid.first_line) - 1):
        for line in range(grid.first_line[cell], grid.first_line[cell + 1]):
            if grid.vertex[line] < own:
                _add_line(grid, nodal, per_span, line, system.vertical)
                _add_uptake(grid, nodal, uptake, line, system.vertical)
            if entry[line] >= 0:
                after = neighbours(grid, cell, line)[0]
                _add_link(grid, nodal, line, after, entry[line], system.lateral)
    place, data = conditions.place, conditions.data
    for i in range(len(place)):
        node = grid.vertex[place[i, LINE]]
        if node < own:
            weight = OPEN_FACE if data[i, OPEN] > 0.0 and place[i, FACE] != LATERAL else 1.0
            level = place[i, LAYER] + 1 + place[i, SIDE]
            system.vertical[node, DIAGONAL, level] += weight * data[i, STIFFNESS]


@kernel
def restrict(grid: Grid, residual: F3, own: int, out: F2) -> None:
    for line in range(len(grid.vertex)):
        node = grid.vertex[line]
        if node < own:
            for side in range(2):
                for k in range(grid.layers):
                    out[node, k + 1 + side] += residual[line, side, k]


@kernel
def prolong(grid: Grid, nodal: Nodal, coarse: F2, out: F3) -> None:
    for line in range(len(grid.vertex)):
        node = grid.vertex[line]
        for side in range(2):
            for k in range(grid.layers):
                out[line, side, k] = smooth(nodal, line, side, k) * coarse[node, k + 1 + side]
            for k in range(grid.layers, out.shape[2]):  # a failed attempt may have left NaN there
                out[line, side, k] = 0.0

"""What keeps the suction of a dry corner from driving the wet soil beside it.

In a cell that holds a front, psi is far from linear. Where layers slope, its gradient at one corner
enters every link of the cell, and Newton's method then finds no answer in soil that has run empty.
Nothing here acts where the mesh resolves the front, or on water at rest.
"""

import math

from dgflow.arrays import F3
from dgflow.compiled.hints import item
from dgflow.compiled.jit import inline
from dgflow.compiled.packs import Lanes, Pack, load, maximum, read, some, where
from dgflow.subsurface.bundles import (
    AFTER_X,
    AFTER_Y,
    ALPHA,
    BOTTOM,
    THETA_R,
    TOP,
    Grid,
    Nodal,
    Node,
    head,
)
from dgflow.subsurface.mobility import Flux

_REACH = 2.0  # times 1 / alpha: over so much more suction, soil all but ceases to conduct
_STEEPEST = 1.0  # the gradient that suction may add along a layer beyond that: as much as gravity's
_CONTRAST = 0.075  # of two corners' water together: with a seventh of each one's, kr is 1/2,000


@inline
def _beyond_reach(grid: Grid, at: Node, psi: Pack, other: Pack, rise: Pack) -> Pack:
    """How far a neighbour's head lies below what can draw water from a node, if positive (m).

    The neighbour has the pressure head `other`, and is higher by `rise`. Dry soil conducts nothing,
    however great its suction. The slope of this with respect to psi is 2 under suction, else 0.
    """
    alpha = read(grid.material, (item(grid.profile, at[0]), ALPHA, at[2]))
    x, y = item(grid.corner, (at[0], AFTER_X)), item(grid.corner, (at[0], AFTER_Y))
    across = _STEEPEST / math.sqrt(x * x + y * y + 1e-300)
    return psi - other - maximum(rise, 0.0) - abs(psi) - _REACH / alpha - across


@inline
def within_reach(
    grid: Grid, nodal: Nodal, a: Node, b: Node, drive: Pack, drop: Pack, flux: Flux
) -> Flux:
    """Scales a link along a layer down to the part of its fall of head that is within reach."""
    psi_a, psi_b, forward = load(nodal.psi, a), load(nodal.psi, b), drop > 0.0
    up, down = where(forward, psi_a, psi_b), where(forward, psi_b, psi_a)
    excess = _beyond_reach(grid, a, up, down, (up - down) - abs(drop))
    if not some(excess > 0.0):
        return flux
    # The wetter corner's half of the drive is cut to the reach already.
    per_sum = where(excess > 0.0, 1.0 / (2.0 * abs(drop) - excess), 0.0)
    kept, common = 1.0 - excess * per_sum, 2.0 * drive * flux[0] * per_sum * per_sum
    by_up = common * (excess - where(up < 0.0, 2.0, 0.0) * abs(drop))
    by_down = common * (abs(drop) - excess)
    slope_a = kept * flux[1] + where(forward, by_up, by_down)
    return kept * flux[0], slope_a, kept * flux[2] + where(forward, by_down, by_up), kept * flux[3]


@inline
def idle_fall(
    grid: Grid, psi: F3, field: F3, gravity: float, at: Node, other: int, dz: Pack
) -> Pack:
    """The fall along a layer that is out of reach; with no gravity, its change by `field`."""
    own = load(psi, at)
    excess = _beyond_reach(grid, at, own, load(psi, (other, at[1], at[2])), dz)
    if gravity:
        return maximum(excess, 0.0)
    change = where(own < 0.0, 2.0, 0.0) * load(field, at) - load(field, (other, at[1], at[2]))
    return where(excess > 0.0, change, 0.0)


@inline
def _water_held(grid: Grid, nodal: Nodal, at: Node, around: tuple[int, int]) -> tuple[Pack, Pack]:
    """The water above theta_r at a corner, and the least that makes it a match for those beside."""
    line, side, k = at
    theta_r = read(grid.material, (item(grid.profile, line), THETA_R, k))
    beside = load(nodal.water, (around[0], side, k)) + load(nodal.water, (around[1], side, k))
    return maximum(load(nodal.water, at) - theta_r, 0.0), _CONTRAST * (beside - 2.0 * theta_r)


@inline
def nearly_empty(grid: Grid, nodal: Nodal, at: Node, around: tuple[int, int]) -> Lanes:
    held, enough = _water_held(grid, nodal, at, around)
    return held < enough


@inline
def idle_gradient(
    grid: Grid,
    nodal: Nodal,
    field: F3,
    gravity: float,
    at: Node,
    around: tuple[int, int],
    dh_dz: Pack,
) -> Pack:
    """The part of dH/dz that drives no water sideways; with no gravity, its change by `field`.

    A corner that has run empty has wild suctions, and its links to wet corners still conduct.
    """
    (line, side, k), (held, enough) = at, _water_held(grid, nodal, at, around)
    share = where(held < enough, held / enough, 1.0)
    cube = share * share * share  # it fades as kr does, by about the fourth power
    if gravity:
        return dh_dz * (1.0 - share * cube)
    filling = load(nodal.capacity, at) * load(field, at)
    for other in around:
        beside = (other, side, k)
        filling -= _CONTRAST * share * load(nodal.capacity, beside) * load(field, beside)
    node, top, bottom = item(grid.vertex, line), (line, TOP, k), (line, BOTTOM, k)
    thickness = read(grid.z, (node, TOP, k)) - read(grid.z, (node, BOTTOM, k))
    actual = (head(grid, nodal.psi, 1.0, top) - head(grid, nodal.psi, 1.0, bottom)) / thickness
    return dh_dz * (1.0 - share * cube) - where(
        held < enough, 4.0 * cube * actual * filling / enough, 0.0
    )

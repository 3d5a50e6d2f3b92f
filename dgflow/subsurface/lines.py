"""Exact solves of the Jacobian along each vertical line, with lateral links on the diagonal only.

The flux across the face under a layer depends on that layer's two nodes and on the next layer's.
Elimination runs down the line a layer at a time, carrying that one flux.
"""

from dgflow.arrays import F3
from dgflow.compiled.jit import inline, kernel
from dgflow.subsurface.bundles import BOTTOM, MOBILITY, SLOPE_A, SLOPE_B, TOP, Grid, Nodal

# Last axis of the factors, (lines, layers, FACTORS): the inverse of the layer's 2 x 2 block, and
# the slopes of the flux through the face below with respect to the layer's top, its bottom, and
# the next layer's top. That with respect to the next layer's bottom is minus the first.
TT, TB, BT, BB, BY_TOP, BY_BOTTOM, BY_NEXT = range(7)
FACTORS = 7


@inline
def layer_slopes(grid: Grid, nodal: Nodal, line: int, k: int) -> tuple[float, float]:
    """Of the flux down a layer, with respect to psi at its top and bottom (m2/s)."""
    slopes = nodal.slopes
    conductance = slopes[line, TOP, MOBILITY, k] * grid.conductance[line, k]
    return slopes[line, TOP, SLOPE_A, k] + conductance, slopes[line, TOP, SLOPE_B, k] - conductance


@kernel
def factor_lines(grid: Grid, nodal: Nodal, per_span: float, factors: F3) -> None:
    slopes, last = nodal.slopes, grid.layers - 1
    for line in range(len(grid.vertex)):
        from_top, from_bottom = 0.0, 0.0  # slopes of the flux that arrives from above
        for k in range(grid.layers):
            here, below = grid.conductance[line, k], grid.conductance[line, k + 1]
            mass = grid.volume[line, k] * per_span
            floor = 1e-13 * here * slopes[line, TOP, MOBILITY, k]
            top = mass * nodal.capacity[line, TOP, k] + nodal.stiffness[line, TOP, k] + floor
            bottom = (
                mass * nodal.capacity[line, BOTTOM, k] + nodal.stiffness[line, BOTTOM, k] + floor
            )
            a, b = layer_slopes(grid, nodal, line, k)
            series = slopes[line, BOTTOM, MOBILITY, k] * here * below / (here + below)
            penalty = series * (2.0 * grid.penalty - 1.0)
            by_bottom = slopes[line, BOTTOM, SLOPE_A, k] + penalty
            by_next = slopes[line, BOTTOM, SLOPE_B, k] - penalty
            leaves = 1.0 - nodal.passes[line, TOP] if k == 0 else 1.0
            arrives = 1.0 - nodal.passes[line, BOTTOM] if k == last else 1.0
            tt, tb = top + leaves * a - from_top, leaves * b - from_bottom
            bt, bb = series - arrives * a, bottom - arrives * b + by_bottom
            inverse = 1.0 / (tt * bb - tb * bt)
            factors[line, k, TT], factors[line, k, TB] = bb * inverse, -tb * inverse
            factors[line, k, BT], factors[line, k, BB] = -bt * inverse, tt * inverse
            factors[line, k, BY_TOP], factors[line, k, BY_BOTTOM] = series, by_bottom
            factors[line, k, BY_NEXT] = by_next
            kept = (tt * (bottom - arrives * b) + tb * arrives * a) * inverse
            from_top, from_bottom = kept * by_next, -kept * series


@kernel
def solve_lines(factors: F3, b: F3, x: F3) -> None:
    """`x` may be `b`."""
    for line in range(len(factors)):
        arriving = 0.0
        for k in range(factors.shape[1]):
            upper, lower = b[line, TOP, k] + arriving, b[line, BOTTOM, k]
            top = factors[line, k, TT] * upper + factors[line, k, TB] * lower
            bottom = factors[line, k, BT] * upper + factors[line, k, BB] * lower
            x[line, TOP, k], x[line, BOTTOM, k] = top, bottom
            arriving = factors[line, k, BY_TOP] * top + factors[line, k, BY_BOTTOM] * bottom
        top, bottom = 0.0, 0.0
        for k in range(factors.shape[1] - 1, -1, -1):
            leaving = factors[line, k, BY_NEXT] * top - factors[line, k, BY_TOP] * bottom
            top = x[line, TOP, k] - factors[line, k, TB] * leaving
            bottom = x[line, BOTTOM, k] - factors[line, k, BB] * leaving
            x[line, TOP, k], x[line, BOTTOM, k] = top, bottom

"""Exact solves of the Jacobian along each vertical line, with lateral links on the diagonal only.

The flux through the face above a layer depends on that layer's two nodes, and on a *push* from
the layer above. Elimination runs up the line, and leaves the flux through the ground as a linear
function of the push on it. Whoever knows what lies on the ground chooses that push.
"""

from dgflow.arrays import F3
from dgflow.compiled.jit import inline
from dgflow.subsurface.bundles import BOTTOM, MOBILITY, SLOPE_A, SLOPE_B, TOP, Grid, Nodal

# Last axis of the factors, (rows, layers, FACTORS): the inverse of the layer's 2 x 2 block, and
# the slopes of the flux through the face above with respect to the layer's top and bottom and to
# the upper layer's bottom. That with respect to the upper layer's top is minus BY_BOTTOM.
TT, TB, BT, BB, BY_TOP, BY_BOTTOM, BY_UPPER = range(7)
FACTORS = 7

_FLOOR = 1e-13  # of a layer's conductance, on the diagonal: a closed, full line is then solvable


@inline
def layer_slopes(grid: Grid, nodal: Nodal, line: int, k: int) -> tuple[float, float]:
    """Of the flux down a layer, with respect to psi at its top and bottom (m2/s)."""
    slopes = nodal.slopes
    conductance = slopes[line, TOP, MOBILITY, k] * grid.conductance[line, k]
    return slopes[line, TOP, SLOPE_A, k] + conductance, slopes[line, TOP, SLOPE_B, k] - conductance


@inline
def factor_line(
    grid: Grid,
    nodal: Nodal,
    line: int,
    per_span: float,
    ground: tuple[float, float],
    factors: F3,
    row: int,
) -> float:
    """Returns the share of a push on the ground that the line lets in.

    `ground` is the weight with which the top layer's own flux passes through it, and the slope of
    the rest of that inflow with respect to psi at the top (m2/s).
    """
    slopes, last = nodal.slopes, grid.layers - 1
    to_top, to_bottom, admitted = 0.0, 0.0, 0.0  # slopes of the flux that leaves below
    for k in range(last, -1, -1):
        here, mass = grid.conductance[line, k], grid.volume[line, k] * per_span
        floor = _FLOOR * here * slopes[line, TOP, MOBILITY, k]
        top = mass * nodal.capacity[line, TOP, k] + nodal.stiffness[line, TOP, k] + floor
        bottom = mass * nodal.capacity[line, BOTTOM, k] + nodal.stiffness[line, BOTTOM, k] + floor
        a, b = layer_slopes(grid, nodal, line, k)
        if k == last:
            to_top, to_bottom = nodal.passes[line, BOTTOM] * a, nodal.passes[line, BOTTOM] * b
        if k:
            upper = grid.conductance[line, k - 1]
            series = slopes[line, BOTTOM, MOBILITY, k - 1] * (here * upper / (here + upper))
            penalty = series * (2.0 * grid.penalty - 1.0)
            by_top, by_bottom = slopes[line, BOTTOM, SLOPE_B, k - 1] - penalty, -series
            by_upper = slopes[line, BOTTOM, SLOPE_A, k - 1] + penalty
            tt = top + a - by_top
        else:
            by_top, by_bottom, by_upper = ground[0] * a + ground[1], ground[0] * b, 0.0
            tt = top + (1.0 - ground[0]) * a - ground[1]
        tb, bt, bb = b - by_bottom, to_top - a, bottom + (to_bottom - b)
        inverse = 1.0 / (tt * bb - tb * bt)
        factors[row, k, TT], factors[row, k, TB] = bb * inverse, -tb * inverse
        factors[row, k, BT], factors[row, k, BB] = -bt * inverse, tt * inverse
        factors[row, k, BY_TOP], factors[row, k, BY_BOTTOM] = by_top, by_bottom
        factors[row, k, BY_UPPER] = by_upper
        # What is stored or passed on; as a difference of the face's terms it would lose its digits.
        admitted = ((top + to_top) * bb - (bottom + to_bottom) * bt) * inverse
        to_top, to_bottom = -admitted * by_bottom, admitted * by_upper
    return admitted


@inline
def eliminate(factors: F3, row: int, x: F3, at: int) -> float:
    """Begins the solve of row `at` of x, in place. Returns the inflow with no push."""
    leaving = 0.0
    for k in range(factors.shape[1] - 1, -1, -1):
        upper, lower = x[at, TOP, k], x[at, BOTTOM, k] - leaving
        top = factors[row, k, TT] * upper + factors[row, k, TB] * lower
        bottom = factors[row, k, BT] * upper + factors[row, k, BB] * lower
        x[at, TOP, k], x[at, BOTTOM, k] = top, bottom
        leaving = factors[row, k, BY_TOP] * top + factors[row, k, BY_BOTTOM] * bottom
    return leaving


@inline
def substitute(factors: F3, row: int, push: float, x: F3, at: int) -> None:
    """Ends that solve, with this push on the ground (m3/s)."""
    top, bottom = 0.0, 0.0
    for k in range(factors.shape[1]):
        if k:
            push = factors[row, k, BY_UPPER] * bottom - factors[row, k, BY_BOTTOM] * top
        top = x[at, TOP, k] + factors[row, k, TT] * push
        bottom = x[at, BOTTOM, k] + factors[row, k, BT] * push
        x[at, TOP, k], x[at, BOTTOM, k] = top, bottom

"""Exact solves of the Jacobian along each vertical line, with lateral links on the diagonal only.

The flux through the face above a layer depends on that layer's two nodes, and on a *push* from
the layer above. Elimination runs up the line, and leaves the flux through the ground as a linear
function of the push on it. Whoever knows what lies on the ground chooses that push.

Only one number passes from layer to layer in each of the three phases. All else is found for four
layers at a time.
"""

from dgflow.arrays import F3
from dgflow.compiled.jit import inline
from dgflow.compiled.packs import (
    WIDTH,
    Pack,
    first_lane,
    lane,
    load,
    pack_of,
    read,
    shifted,
    splat,
    store,
    where,
)
from dgflow.subsurface.bundles import BOTTOM, MOBILITY, SLOPE_A, SLOPE_B, TOP, Grid, Nodal

# The factors are (rows, FACTORS, padded): the slopes of the flux through the face above a layer,
# with respect to its top and bottom and to the upper layer's bottom; and the inverse of its 2 x 2
# block. The slope with respect to the upper layer's top is minus BY_BOTTOM.
BY_TOP, BY_BOTTOM, BY_UPPER, TT, TB, BT, BB = range(7)
FACTORS = 7

_FLOOR = 1e-13  # of a layer's conductance, on the diagonal: a closed, full line is then solvable


@inline
def _face_below(grid: Grid, nodal: Nodal, line: int, k: int) -> tuple[Pack, Pack, Pack]:
    """The slopes of the flux out of a layer: by its top, its bottom, and the next one's top."""
    here, lower = read(grid.conductance, (line, k)), read(grid.conductance, (line, k + 1))
    series = load(nodal.slopes, (line, BOTTOM, MOBILITY, k)) * (
        here * lower / (here + lower + 1e-300)
    )
    penalty = series * (2.0 * grid.penalty - 1.0)
    by_bottom = load(nodal.slopes, (line, BOTTOM, SLOPE_A, k)) + penalty
    return series, by_bottom, load(nodal.slopes, (line, BOTTOM, SLOPE_B, k)) - penalty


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
    slopes, admitted, last = nodal.slopes, 1.0, factors.shape[2] - WIDTH
    face, nil = _face_below(grid, nodal, line, last), splat(0.0)
    for k in range(last, -1, -WIDTH):
        mass = per_span * read(grid.volume, (line, k))
        conductance = load(slopes, (line, TOP, MOBILITY, k)) * read(grid.conductance, (line, k))
        a = load(slopes, (line, TOP, SLOPE_A, k)) + conductance  # of the flux down the layer
        b = load(slopes, (line, TOP, SLOPE_B, k)) - conductance
        top = mass * load(nodal.capacity, (line, TOP, k)) + load(nodal.stiffness, (line, TOP, k))
        bottom = mass * load(nodal.capacity, (line, BOTTOM, k))
        bottom += load(nodal.stiffness, (line, BOTTOM, k))
        top, bottom = top + _FLOOR * conductance, bottom + _FLOOR * conductance

        # The flux that leaves below grows by u and v, times the share that is admitted there.
        inner, passes = read(grid.conductance, (line, k + 1)) > 0.0, nodal.passes[line, BOTTOM]
        u, v = where(inner, face[0], passes * a), where(inner, face[1], passes * b)
        above = _face_below(grid, nodal, line, k - WIDTH) if k else (nil, nil, nil)
        own = first_lane(0.0 if k else ground[0])
        rest = shifted(above[2], face[2]) + first_lane(0.0 if k else ground[1])
        by_bottom = own * b - shifted(above[0], face[0])
        tt, tb = top + (1.0 - own) * a - rest, b - by_bottom

        # A layer admits (p + q m) / (r + s m) if the next admits m. That is what it stores or
        # passes on; as a difference of the face's terms it would lose its digits.
        real = mass > 0.0
        p = where(real, top * (bottom - b) + bottom * a, 1.0)
        r = where(real, tt * (bottom - b) + tb * a, 1.0)
        q, s = where(real, v * (top + a) - u * b, 0.0), where(real, tt * v - tb * u, 0.0)
        third = (lane(p, 3) + lane(q, 3) * admitted) / (lane(r, 3) + lane(s, 3) * admitted)
        second = (lane(p, 2) + lane(q, 2) * third) / (lane(r, 2) + lane(s, 2) * third)
        first = (lane(p, 1) + lane(q, 1) * second) / (lane(r, 1) + lane(s, 1) * second)
        m = pack_of(first, second, third, admitted)
        inverse = where(real, 1.0 / (r + s * m), 0.0)
        admitted = (lane(p, 0) + lane(q, 0) * first) / (lane(r, 0) + lane(s, 0) * first)

        store(factors, (row, TT, k), (bottom + (m * v - b)) * inverse)
        store(factors, (row, TB, k), -tb * inverse)
        store(factors, (row, BT, k), (a - m * u) * inverse)
        store(factors, (row, BB, k), tt * inverse)
        store(factors, (row, BY_TOP, k), own * a + rest)
        store(factors, (row, BY_BOTTOM, k), by_bottom)
        store(factors, (row, BY_UPPER, k), shifted(above[1], face[1]))
        face = above
    return admitted


@inline
def eliminate(factors: F3, row: int, x: F3, at: int) -> float:
    """Begins the solve of row `at` of x, in place. Returns the inflow with no push."""
    leaving = 0.0
    for k in range(factors.shape[2] - WIDTH, -1, -WIDTH):
        tt, tb = load(factors, (row, TT, k)), load(factors, (row, TB, k))
        bt, bb = load(factors, (row, BT, k)), load(factors, (row, BB, k))
        by_top, by_bottom = load(factors, (row, BY_TOP, k)), load(factors, (row, BY_BOTTOM, k))
        upper, lower = load(x, (at, TOP, k)), load(x, (at, BOTTOM, k))
        by_lower = by_top * tb + by_bottom * bb
        sealed = (by_top * tt + by_bottom * bt) * upper + by_lower * lower  # were none to leave
        third = lane(sealed, 3) - lane(by_lower, 3) * leaving
        second = lane(sealed, 2) - lane(by_lower, 2) * third
        first = lane(sealed, 1) - lane(by_lower, 1) * second
        lower -= pack_of(first, second, third, leaving)
        leaving = lane(sealed, 0) - lane(by_lower, 0) * first
        store(x, (at, TOP, k), tt * upper + tb * lower)
        store(x, (at, BOTTOM, k), bt * upper + bb * lower)
    return leaving


@inline
def substitute(factors: F3, row: int, push: float, x: F3, at: int) -> None:
    """Ends that solve, with this push on the ground (m3/s)."""
    for k in range(0, factors.shape[2], WIDTH):
        tt, bt = load(factors, (row, TT, k)), load(factors, (row, BT, k))
        top, bottom = load(x, (at, TOP, k)), load(x, (at, BOTTOM, k))
        # The last lane reaches past the row, and pushes on nothing.
        u, v = load(factors, (row, BY_BOTTOM, k + 1)), load(factors, (row, BY_UPPER, k + 1))
        unpushed, passed = v * bottom - u * top, v * bt - u * tt
        first = lane(unpushed, 0) + lane(passed, 0) * push
        second = lane(unpushed, 1) + lane(passed, 1) * first
        third = lane(unpushed, 2) + lane(passed, 2) * second
        pushes = pack_of(push, first, second, third)
        push = lane(unpushed, 3) + lane(passed, 3) * third
        store(x, (at, TOP, k), top + tt * pushes)
        store(x, (at, BOTTOM, k), bottom + bt * pushes)

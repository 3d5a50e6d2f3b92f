"""Water content and relative conductivity from the tables (Eqs. 2 and 6 to 8), and the way back."""

from dgflow.arrays import F1, F2, F3, I2
from dgflow.compiled.hints import item
from dgflow.compiled.jit import inline, kernel, rare
from dgflow.compiled.packs import (
    WIDTH,
    Pack,
    interval,
    lane,
    load,
    maximum,
    minimum,
    read,
    some,
    splat,
    sqrt,
    store,
    transpose,
    where,
)
from dgflow.subsurface.bundles import (
    ALPHA,
    AT_DRIEST,
    AT_WILTING,
    BLEND,
    COMPRESSIBILITY,
    DRIEST,
    OTHER_ROW,
    ROW,
    SPAN,
    THETA_R,
    WETTEST,
    WILTING,
    Grid,
    Nodal,
    with_shapes,
)
from dgflow.subsurface.laws import DRIEST_OCTAVE, ELASTIC

STEEP, _FULL = 1e3, 0.999  # 1/m, and a relative conductivity
# The slope of kr in saturated soil (1/m). Were it zero, the slopes of the links would not tell
# the update how much flow a falling kr cuts off.
TRACE = 1e-40
_DRIEST = 0.99 * 2.0**DRIEST_OCTAVE
# A trace of elastic storage (1/m) keeps psi defined in soil so dry that its water is lost in
# round-off. A larger one, in the Jacobian alone, does so in closed, rigid, saturated soil.
LEAST_CAPACITY, _WET_CAPACITY = 1e-13, 1e-9

_Columns = tuple[Pack, Pack, Pack, Pack]
Law = tuple[Pack, Pack, Pack, Pack, Pack]  # ALPHA, WETTEST, ROW, OTHER_ROW and BLEND


@inline
def _cubic(table: F3, rows: Pack, fractions: Pack, i: int) -> tuple[Pack, Pack]:
    row, t = int(lane(rows, i)), lane(fractions, i)
    third = read(table, (row, 3, 0))
    second = third * t + read(table, (row, 2, 0))
    first = second * t + read(table, (row, 1, 0))
    return first * t + read(table, (row, 0, 0)), (third * t + second) * t + first


@inline
def _look_up(table: F3, rows: Pack, t: Pack) -> tuple[_Columns, _Columns]:
    """The table's columns, and their slopes by the fraction t of an interval."""
    a, da = _cubic(table, rows, t, 0)
    b, db = _cubic(table, rows, t, 1)
    c, dc = _cubic(table, rows, t, 2)
    d, dd = _cubic(table, rows, t, 3)
    return transpose(a, b, c, d), transpose(da, db, dc, dd)


@inline
def curves(
    material: F3, table: F3, profile: int, k: int, psi: Pack
) -> tuple[Pack, Pack, Pack, Pack, Pack]:
    """theta - theta_r, the elastic storage, the slope of their sum, kr, and its slope."""
    alpha, wettest = read(material, (profile, ALPHA, k)), read(material, (profile, WETTEST, k))
    s = -alpha * psi
    theta_r, span = read(material, (profile, THETA_R, k)), read(material, (profile, SPAN, k))
    compressibility = read(material, (profile, COMPRESSIBILITY, k))
    if not some(s > wettest):
        capacity = compressibility * (theta_r + span) + LEAST_CAPACITY
        return span, capacity * psi, capacity, splat(1.0), splat(0.0)
    number, t, inverse_width = interval(minimum(maximum(s, wettest), _DRIEST))
    values, slopes = _look_up(table, number + read(material, (profile, ROW, k)), t)
    se, kr, integral, dse, dkr = values[0], values[1], values[2], slopes[0], slopes[1]
    blend = read(material, (profile, BLEND, k))
    if some(blend > 0.0):
        values, slopes = _look_up(table, number + read(material, (profile, OTHER_ROW, k)), t)
        se, kr = se + blend * (values[0] - se), kr + blend * (values[1] - kr)
        dse, dkr = dse + blend * (slopes[0] - dse), dkr + blend * (slopes[1] - dkr)
        integral += blend * (values[2] - integral)
    saturated = s <= wettest
    per_metre = where(saturated | (s > _DRIEST), 0.0, -alpha * inverse_width)
    mobile = span * where(saturated, 1.0, se)
    # The integral of Ss * theta / theta_s from 0 to psi, as far as the soil is elastic.
    rigid = maximum(wettest, ELASTIC)
    shrunk = (theta_r * minimum(s, rigid) + span * integral) / alpha
    elastic = compressibility * where(saturated, (theta_r + span) * psi, -shrunk)
    capacity = span * dse * per_metre + where(s <= rigid, compressibility * (theta_r + mobile), 0.0)
    elastic, capacity = elastic + LEAST_CAPACITY * psi, capacity + LEAST_CAPACITY
    return mobile, elastic, capacity, where(saturated, 1.0, kr), dkr * per_metre


@inline
def law_of(material: F3, profile: int, k: int) -> Law:
    return (
        read(material, (profile, ALPHA, k)),
        read(material, (profile, WETTEST, k)),
        read(material, (profile, ROW, k)),
        read(material, (profile, OTHER_ROW, k)),
        read(material, (profile, BLEND, k)),
    )


@inline
def conduction(table: F3, law: Law, psi: Pack) -> tuple[Pack, Pack, Pack, Pack]:
    """The `matric_flux_potential` and its slope, which is kr to the table's error; kr and its."""
    alpha, wettest, row, other_row, blend = law
    s = -alpha * psi
    number, t, inverse_width = interval(minimum(maximum(s, wettest), _DRIEST))
    values, slopes = _look_up(table, number + row, t)
    kr, beyond, dkr, dbeyond = values[1], values[3], slopes[1], slopes[3]
    if some(blend > 0.0):
        values, slopes = _look_up(table, number + other_row, t)
        kr, beyond = kr + blend * (values[1] - kr), beyond + blend * (values[3] - beyond)
        dkr, dbeyond = dkr + blend * (slopes[1] - dkr), dbeyond + blend * (slopes[3] - dbeyond)
    saturated = s <= wettest
    per_s = where(saturated | (s > _DRIEST), 0.0, -inverse_width)
    return (
        (maximum(beyond, 0.0) + maximum(wettest - s, 0.0)) / alpha,
        where(saturated, 1.0, dbeyond * per_s),
        where(saturated, 1.0, kr),
        dkr * per_s * alpha,
    )


@rare
def matric_flux_potential(material: F3, table: F3, profile: int, k: int, psi: Pack) -> Pack:
    """Kirchhoff's: the integral of kr over all pressure heads below this one (m)."""
    return conduction(table, law_of(material, profile, k), psi)[0]


@inline
def line_laws(grid: Grid, nodal: Nodal, line: int, elastic_too: bool) -> None:
    """Fills water (theta alone unless `elastic_too`), capacity, kr and its slope from psi."""
    profile = item(grid.profile, line)
    for side in range(2):
        for k in range(0, grid.layers, WIDTH):
            at = (line, side, k)
            mobile, elastic, capacity, kr, kr_slope = curves(
                grid.material, grid.table, profile, k, load(nodal.psi, at)
            )
            theta = read(grid.material, (profile, THETA_R, k)) + mobile
            store(nodal.water, at, theta + elastic if elastic_too else theta)
            store(nodal.capacity, at, maximum(capacity, _WET_CAPACITY * kr))
            store(nodal.kr, at, kr)
            # A fine soil that is all but full passes pressure on, as saturated soil does.
            full = (kr >= 1.0) | ((kr > _FULL) & (kr_slope > STEEP))
            store(nodal.kr_slope, at, where(full, TRACE, kr_slope))


@kernel
def evaluate_laws(grid: Grid, nodal: Nodal, first_line: int, elastic_too: bool) -> None:
    grid, nodal = with_shapes(grid, nodal)
    for line in range(first_line, len(grid.vertex)):
        line_laws(grid, nodal, line, elastic_too)


@kernel
def point_laws(grid: Grid, places: I2, psi: F1, out: F2) -> None:
    """theta and kr at these pressure heads. A place is a line, any side, and a layer."""
    for i in range(len(psi)):
        profile, k = grid.profile[places[i, 0]], places[i, 2]
        mobile, _, _, kr, _ = curves(grid.material, grid.table, profile, k, splat(psi[i]))
        out[i, 0], out[i, 1] = grid.material[profile, THETA_R, k] + lane(mobile, 0), lane(kr, 0)


@kernel
def note_dry_limits(grid: Grid, wilting: float, driest: float) -> None:
    material = grid.material
    for profile in range(len(material)):
        for k in range(0, grid.layers, WIDTH):
            for psi, head, water in ((wilting, WILTING, AT_WILTING), (driest, DRIEST, AT_DRIEST)):
                mobile, elastic, _, _, _ = curves(material, grid.table, profile, k, splat(psi))
                store(material, (profile, head, k), psi)
                store(material, (profile, water, k), mobile + elastic)


@inline
def air_entry(grid: Grid, profile: int, k: int) -> Pack:
    """The pressure head above which the soil is saturated."""
    return -read(grid.material, (profile, WETTEST, k)) / read(grid.material, (profile, ALPHA, k))


@inline
def invert(
    grid: Grid,
    profile: int,
    k: int,
    guess: Pack,
    driest: Pack,
    weights: tuple[Pack, Pack],
    target: Pack,
    tolerance: Pack,
) -> Pack:
    """The unsaturated psi at which water - theta_r + weights . (psi, kr) meets the target.

    Newton's method inside a bracket. Bisection is geometric, since a fine soil's kr changes over
    a hundred decades of suction.
    """
    material = grid.material
    low = -(1.0 + 1e-15) * air_entry(grid, profile, k)
    high = maximum(-driest, low)
    suction = minimum(maximum(-guess, low), high)
    for iteration in range(60):
        mobile, elastic, capacity, kr, kr_slope = curves(material, grid.table, profile, k, -suction)
        excess = mobile + elastic - weights[0] * suction + weights[1] * kr - target
        low, high = where(excess > 0.0, suction, low), where(excess > 0.0, high, suction)
        unsolved = (abs(excess) > tolerance) & (high > (1.0 + 1e-12) * low)
        if not some(unsolved):
            break
        middle = sqrt(low) * sqrt(high)
        newton = suction + excess / (capacity + weights[0] + weights[1] * kr_slope)
        if iteration == 0:
            middle = where(newton >= high, high, middle)
        elif iteration > 3 and iteration % 2 == 0:
            newton = splat(0.0)
        suction = where(unsolved, where((newton > low) & (newton < high), newton, middle), suction)
    return -suction


@inline
def driest_step(grid: Grid, profile: int, k: int, psi: Pack) -> Pack:
    """How far one update may dry a node: a linear model holds for a few-fold change of suction."""
    return 4.0 * minimum(psi, 0.0) - 0.5 / read(grid.material, (profile, ALPHA, k))

"""The relative conductivity of a link, inside an element and across a face."""

from dgflow.arrays import F3
from dgflow.compiled.hints import item
from dgflow.compiled.jit import inline, rare
from dgflow.compiled.packs import (
    Lanes,
    Pack,
    load,
    maximum,
    minimum,
    read,
    some,
    splat,
    sqrt,
    where,
)
from dgflow.subsurface.bundles import (
    BOTTOM,
    LAW,
    TOP,
    Grid,
    Nodal,
    Node,
)
from dgflow.subsurface.retention import TRACE, Law, air_entry, conduction, law_of

# The mobility, the slopes that it adds at ends a and b, and its own slope by the upstream kr.
Flux = tuple[Pack, Pack, Pack, Pack]

# Between these ratios of kr at a layer's ends, its mean goes over from theirs to that of steady
# flow. At the first the two differ by about 1 %.
_ALIKE, _UNLIKE = 0.75, 0.5
_ROUNDED = 1e-3  # m of suction, over which kr is linear on a face between two soils


@inline
def element_mobility(nodal: Nodal, exact: bool, a: Node, b: Node, drive: Pack, drop: Pack) -> Flux:
    """The mean of kr at the two ends, leaning upstream where the mean would not be monotone.

    The downstream weight is 1/2 where the head drop is small beside the downstream suction, which
    keeps second order, and fades near saturation, where dkr/dpsi of a fine soil is unbounded.
    A wetter node downstream counts less, so that a dry node cannot be drained. The slopes of the
    weight itself are included only if `exact`.
    """
    forward = drive > 0.0
    kr_a, kr_b = load(nodal.kr, a), load(nodal.kr, b)
    if not some(kr_a + kr_b < 2.0):
        return splat(1.0), TRACE * maximum(drive, 0.0), -TRACE * maximum(-drive, 0.0), splat(1.0)
    up, down = where(forward, kr_a, kr_b), where(forward, kr_b, kr_a)
    suction = maximum(-where(forward, load(nodal.psi, b), load(nodal.psi, a)), 0.0)
    spread = drop * drop * (1.0 / 9.0) + 1e-12
    wetter, scale = maximum(up, down), suction * suction + spread
    inverse = 1.0 / (wetter * scale)
    ratio, per_scale = up * scale * inverse, wetter * inverse
    weight, change = 0.5 * suction * suction * per_scale, ratio * (down - up)
    by_up, by_down = 1.0 + weight - 2.0 * weight * ratio, weight * ratio * ratio
    slope_a = where(forward, by_up, by_down) * load(nodal.kr_slope, a)
    slope_b = where(forward, by_down, by_up) * load(nodal.kr_slope, b)
    if exact:
        common = change * suction * per_scale * per_scale
        by_suction, by_drop = common * spread, common * suction * drop * (1.0 / 9.0)
        slope_a -= by_drop + where(forward, 0.0, by_suction)
        slope_b += by_drop - where(forward, by_suction, 0.0)
    return up + weight * change, drive * slope_a, drive * slope_b, by_up


@rare
def _steady_kr(
    material: F3, table: F3, soil: tuple[int, int], heads: tuple[Pack, Pack, Pack], thickness: Pack
) -> tuple[Pack, Pack, Pack]:
    """The kr that gives a layer's steady rise, and its slopes by psi at the top and the bottom.

    `heads` are those two and the air entry. The rise q, over Ks, obeys Darcy's integral,
    thickness = the integral of kr / (kr + q) over psi. That is cut where the top would be at rest.
    The wetter part takes its harmonic mean of kr and the drier its plain mean, which are the
    limits near rest and without gravity. With q = excess * kr, where the excess is the drier part's
    range of psi over the wetter's, a quadratic is left:

        excess * kr^2 + (1 - excess) * plain * kr = plain * harmonic
    """
    (dry, wet, entry), law = heads, law_of(material, soil[0], soil[1])
    # Flow along a sloping layer can drive water up through it with the top wetter than at rest.
    lifted = wet - thickness > dry
    rest = where(lifted, wet - thickness, dry)
    per_height = 1.0 / (wet - rest)
    excess = (rest - dry) * per_height
    phi_dry, dphi_dry, kr_dry, _ = conduction(table, law, dry)
    phi_rest, dphi_rest, kr_rest, slope_rest = conduction(table, law, rest)
    plain = (phi_rest - phi_dry) / (rest - dry)
    plain = minimum(maximum(plain, kr_dry), kr_rest)  # against round-off, and 0 / 0

    # Radau's rule of two points, on the unsaturated heads only, keeps off the cusp of a fine soil.
    length = maximum(minimum(wet, entry) - rest, 0.0)
    between = rest + (2.0 / 3.0) * length
    _, _, kr_inner, slope_inner = conduction(table, law, between)
    per_rest, per_inner = 1.0 / kr_rest, 1.0 / kr_inner
    extra = 0.25 * per_rest + 0.75 * per_inner - 1.0  # the mean of 1 / kr, less that if saturated
    harmonic = 1.0 / (1.0 + extra * length * per_height)

    ratio, short = harmonic / plain, 1.0 - excess
    root = sqrt(short * short + 4.0 * excess * ratio)
    gain = where(short > 0.0, 2.0 * ratio, root - short)  # either way with no cancellation
    gain = gain / where(short > 0.0, root + short, 2.0 * excess)
    kr, weight = gain * plain, per_height / root

    # The harmonic mean's slopes by its two ends, times their distance; then the quadratic's own.
    outer = 0.25 * length * slope_rest * per_rest * per_rest
    inner = 0.25 * length * slope_inner * per_inner * per_inner
    squared, stretch = harmonic * harmonic, harmonic * (1.0 - harmonic)
    by_rest = squared * (extra + outer + inner) - stretch
    by_wet = squared * where(wet < entry, 2.0 * inner - extra, 0.0) + stretch
    by_wet += where(lifted, by_rest + gain * (gain * dphi_rest - 2.0 * kr + plain), 0.0)
    by_dry = where(lifted, gain * (2.0 * kr - plain - gain * dphi_dry), by_rest)
    return kr, weight * by_dry, weight * by_wet


@inline
def rising_mobility(
    grid: Grid, nodal: Nodal, top: Node, bottom: Node, drive: Pack, mean: Flux
) -> Flux:
    """Where water rises through a layer into drier soil, the kr of steady flow between its ends.

    The `mean` of the two ends is many times that, and would lift too much.
    """
    above, below = load(nodal.kr, top), load(nodal.kr, bottom)
    rising = (drive < 0.0) & (above < _ALIKE * below)
    if not some(rising):
        return mean
    profile, node, k = item(grid.profile, top[0]), item(grid.vertex, top[0]), top[2]
    heads = load(nodal.psi, top), load(nodal.psi, bottom), air_entry(grid, profile, k)
    thickness = read(grid.z, (node, TOP, k)) - read(grid.z, (node, BOTTOM, k))
    kr, by_top, by_bottom = _steady_kr(grid.material, grid.table, (profile, k), heads, thickness)
    ratio, per_ratio = above / below, 1.0 / (_ALIKE - _UNLIKE)
    share = minimum((_ALIKE - ratio) * per_ratio, 1.0)
    turning = where(share < 1.0, drive * (kr - mean[0]) * per_ratio / below, 0.0)
    by_top = share * drive * by_top - turning * load(nodal.kr_slope, top)
    by_bottom = share * drive * by_bottom + turning * ratio * load(nodal.kr_slope, bottom)
    return (
        where(rising, (1.0 - share) * mean[0] + share * kr, mean[0]),
        where(rising, (1.0 - share) * mean[1] + by_top, mean[1]),
        where(rising, (1.0 - share) * mean[2] + by_bottom, mean[2]),
        mean[3],
    )


@rare
def _rounded_kr(table: F3, law: Law, psi: Pack) -> tuple[Pack, Pack]:
    """Linear over the last millimetre, or a node would feel the cusp of a soil that is not its own.

    It weighs a face's penalty only, so no element conducts differently.
    """
    _, _, kr, slope = conduction(table, law, minimum(psi, -_ROUNDED))
    rise = where(psi < 0.0, (1.0 - kr) * (1.0 / _ROUNDED), 0.0)
    return where(psi > -_ROUNDED, 1.0 + rise * psi, kr), where(psi > -_ROUNDED, rise, slope)


@inline
def _either(first: Lanes, a: Law, b: Law) -> Law:
    return (
        where(first, a[0], b[0]),
        where(first, a[1], b[1]),
        where(first, a[2], b[2]),
        where(first, a[3], b[3]),
        where(first, a[4], b[4]),
    )


@inline
def _in_series(up: tuple[Pack, Pack], down: tuple[Pack, Pack], share: Pack) -> tuple[Pack, Pack]:
    """kr and its slope, from those of two soils; the first has this share of the resistance."""
    inverse = 1.0 / (share * down[0] + (1.0 - share) * up[0])
    of_up, of_down = down[0] * inverse, up[0] * inverse
    slope = share * of_up * of_up * up[1] + (1.0 - share) * of_down * of_down * down[1]
    return up[0] * of_up, slope


@inline
def face_mobility(grid: Grid, nodal: Nodal, a: Node, b: Node, drive: Pack, share: Pack) -> Flux:
    """kr from upwind (section 4.3.2); between two soils, theirs in series at the upwind psi."""
    forward = drive >= 0.0
    kr = where(forward, load(nodal.kr, a), load(nodal.kr, b))
    slope = where(forward, load(nodal.kr_slope, a), load(nodal.kr_slope, b))
    material, one, other = grid.material, item(grid.profile, a[0]), item(grid.profile, b[0])
    if one != other or a[2] != b[2]:
        psi = where(forward, load(nodal.psi, a), load(nodal.psi, b))
        contrast = read(material, (one, LAW, a[2])) - read(material, (other, LAW, b[2]))
        unlike = (abs(contrast) > 0.0) & (psi < 0.0)
        if some(unlike):
            law_a, law_b = law_of(material, one, a[2]), law_of(material, other, b[2])
            up, down = (kr, slope), _rounded_kr(grid.table, _either(forward, law_b, law_a), psi)
            if some(unlike & (psi > -_ROUNDED)):
                up = _rounded_kr(grid.table, _either(forward, law_a, law_b), psi)
            both = _in_series(up, down, where(forward, share, 1.0 - share))
            kr, slope = where(unlike, both[0], kr), where(unlike, both[1], slope)
    return kr, where(forward, drive * slope, 0.0), where(forward, 0.0, drive * slope), splat(1.0)

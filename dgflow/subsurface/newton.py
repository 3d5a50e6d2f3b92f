"""The pointwise parts of the implicit predictor: first guess, Jacobian product and update."""

import math

from dgflow.arrays import F1, F2, F3
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import (
    WIDTH,
    Pack,
    load,
    maximum,
    minimum,
    some,
    splat,
    store,
    total,
    where,
)
from dgflow.subsurface.bundles import (
    AREA,
    BOTTOM,
    COMPRESSIBILITY,
    KZZ,
    MOBILITY,
    SLOPE_A,
    SLOPE_B,
    SPAN,
    THETA_R,
    TOP,
    Grid,
    History,
    Nodal,
    Node,
)
from dgflow.subsurface.retention import LEAST_CAPACITY, TRACE, air_entry, driest_step, invert

# How fast the bound on a line's steps grows once they stop swinging. From 2 on, two steps each way
# would cycle for ever; but where lines go together, most swings are a neighbour's doing.
BY_ITSELF, _TOGETHER = 1.2, 4.0
_NEWS = 100.0  # a step so many times the last comes of news from elsewhere, and is no swing
_STRAIGHT = 0.1  # of the suction: over a smaller change the soil's curves are as good as straight


@kernel
def extrapolate(grid: Grid, nodal: Nodal, history: History, stretch: float) -> None:
    """Continues the last change of psi; a falling suction goes on falling by its last ratio."""
    for line in range(len(grid.vertex)):
        for side in range(2):
            for k in range(0, grid.layers, WIDTH):
                at = (line, side, k)
                entry = air_entry(grid, grid.profile[line], k)
                psi, change = load(history.psi, at) - entry, stretch * load(history.psi_change, at)
                earlier = psi - load(history.psi_change, at)
                wetting = psi * earlier / minimum(earlier - change, -1e-300)
                drying = maximum(psi + change, minimum(2.0 * psi, 0.0))
                guess = where(psi < 0.0, wetting, where(earlier < 0.0, psi, psi + change))
                store(nodal.psi, at, entry + where(change > 0.0, guess, drying))


@kernel
def finish_product(grid: Grid, nodal: Nodal, per_span: float, x: F3, weight: F1, out: F3) -> None:
    """The Jacobian times x, once nodal.rate holds dR/dpsi times x; times each vertex's weight."""
    for line in range(len(grid.vertex)):
        for side in range(2):
            for k in range(0, grid.layers, WIDTH):
                at = (line, side, k)
                storage = per_span * load(grid.volume, (line, k)) * load(nodal.capacity, at)
                row = weight[grid.vertex[line]] * (storage * load(x, at) - load(nodal.rate, at))
                store(out, at, row if line < grid.own_lines else splat(0.0))


@inline
def restrained(
    wanted: float, swing: tuple[float, float], regrow: float
) -> tuple[float, tuple[float, float]]:
    """Bisects where full steps swing to and fro, as they do round a kink. The share to take.

    `wanted` is a line's step, summed over its volume. `swing` is its last such step and the most
    that that could be, and is returned for this one.
    """
    last, most = swing
    most = 0.5 * abs(last) if wanted * last < 0.0 else regrow * most
    if abs(wanted) > _NEWS * abs(last):
        most = math.inf
    share = most / abs(wanted) if abs(wanted) > most else 1.0
    return share, (share * wanted, most)


@kernel
def restrain(grid: Grid, nodal: Nodal, before: F3, swings: F2) -> bool:
    """Takes each line back toward `before` as far as `restrained` says; whether any moved."""
    moved = False
    for line in range(grid.own_lines):
        summed = splat(0.0)
        for side in range(2):
            for k in range(0, grid.layers, WIDTH):
                at = (line, side, k)
                summed += load(grid.volume, (line, k)) * (load(nodal.psi, at) - load(before, at))
        share, swing = restrained(total(summed), (swings[line, 0], swings[line, 1]), _TOGETHER)
        swings[line, 0], swings[line, 1] = swing
        moved = moved or share < 1.0
        for side in range(2 if share < 1.0 else 0):
            for k in range(0, grid.layers, WIDTH):
                at = (line, side, k)
                store(nodal.psi, at, share * load(nodal.psi, at) + (1.0 - share) * load(before, at))
    return moved


@inline
def _own_equation(grid: Grid, nodal: Nodal, at: Node) -> tuple[Pack, Pack]:
    """How the flux out of a node grows with its psi (m2/s), and with its kr (m3/s)."""
    line, side, k = at
    # Before the first face lies the end of another row, which adds nothing here.
    slopes, above = nodal.slopes, k - 1 + side
    down, up = (
        load(slopes, (line, side, SLOPE_A, k)),
        -load(slopes, (line, 1 - side, SLOPE_B, above)),
    )
    sideways, kr_slope = load(nodal.stiffness, at), load(nodal.kr_slope, at)
    felt = maximum(down, 0.0) + maximum(up, 0.0) + where(kr_slope > TRACE, sideways, 0.0)
    gravity = float(grid.corner[line, AREA]) * load(grid.material, (grid.conducting[line], KZZ, k))
    mobility = maximum(
        load(slopes, (line, TOP, MOBILITY, k)), load(slopes, (line, BOTTOM, MOBILITY, above))
    )
    conductance = maximum(mobility, load(nodal.kr, at)) * load(grid.conductance, (line, k))
    conductance += maximum(sideways - 10.0 * gravity * kr_slope, 0.0)
    return conductance, where(gravity * kr_slope > felt, felt / kr_slope, gravity)


@inline
def update(grid: Grid, nodal: Nodal, span: float, at: Node, delta: Pack) -> None:
    """Takes Newton's step in the unknown in which each node's own equation is nearly linear.

    That unknown is water + diffusion * psi + gravity * kr: the water content in dry soil, psi in
    saturated soil, and kr where a fine soil is all but saturated.
    """
    material, (line, _, k) = grid.material, at
    profile, psi = grid.profile[line], load(nodal.psi, at)
    new, entry = psi + delta, air_entry(grid, profile, k)
    curved = (minimum(psi, new) < entry) & (abs(delta) > _STRAIGHT * abs(psi - entry))
    if some(curved):
        capacity, kr_slope = load(nodal.capacity, at), load(nodal.kr_slope, at)
        theta_r, pores = load(material, (profile, THETA_R, k)), load(material, (profile, SPAN, k))
        per_volume = span / maximum(load(grid.volume, (line, k)), 1e-100)
        by_psi, by_kr = _own_equation(grid, nodal, at)
        by_kr = where((kr_slope <= TRACE) & (delta > 0.0), 0.0, by_kr)  # full already
        diffusion, gravity = per_volume * by_psi, per_volume * by_kr
        gain = (capacity + diffusion + gravity * kr_slope) * delta
        target = load(nodal.water, at) - theta_r
        target += diffusion * psi + gravity * load(nodal.kr, at) + gain
        elastic = load(material, (profile, COMPRESSIBILITY, k)) * (theta_r + pores)
        saturated = (target - pores - gravity) / (diffusion + elastic + LEAST_CAPACITY)
        tolerance = where(curved & (saturated < entry), 0.01 * abs(gain) + 1e-15, 1e300)
        guess = where(new < entry, new, entry + 0.1 * (psi - entry))
        driest = driest_step(grid, profile, k, psi)
        found = invert(grid, profile, k, guess, driest, (diffusion, gravity), target, tolerance)
        new = where(curved, where(saturated < entry, found, saturated), new)
    store(nodal.psi, at, new)


@kernel
def update_all(grid: Grid, nodal: Nodal, span: float, step: F3) -> None:
    """Takes the step, and leaves in its place the psi that it started from."""
    for line in range(len(grid.vertex)):
        for side in range(2):
            for k in range(0, grid.layers, WIDTH):
                at = (line, side, k)
                delta = load(step, at)
                store(step, at, load(nodal.psi, at))
                update(grid, nodal, span, at, delta)

"""One sub-step of the explicit predictor, in the psi-form with added capacity (Eq. 42)."""

from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import WIDTH, Pack, load, maximum, minimum, some, splat, store, where
from dgflow.subsurface.bundles import ALPHA, BOTTOM, KZZ, THETA_R, TOP, Grid, History, Nodal, Node
from dgflow.subsurface.correction import largest_lane
from dgflow.subsurface.retention import air_entry, driest_step, invert

# Gershgorin's discs bound the spectrum by twice the stiffness over the mass, which makes 1 just
# stable. The margin covers the consistency terms and damps the fastest mode.
MARGIN = 1.5
_CURVED = 2.0  # a suction that grows more than so many times outruns the capacity at its start


@inline
def _draining(grid: Grid, nodal: Nodal, at: Node, new: Pack, mass: Pack) -> Pack:
    """Soil that begins to drain has far more capacity than it had, and its psi falls the less.

    Else rigid soil beside a ditch would empty its pores in one sub-step, however short.
    """
    profile, k, psi = grid.profile[at[0]], at[2], load(nodal.psi, at)
    entry = air_entry(grid, profile, k)
    curved = new - entry < _CURVED * minimum(psi - entry, 0.0)
    if not some(curved):
        return new
    capacity = mass / maximum(load(grid.volume, (at[0], k)), 1e-100)
    added, gain = capacity - load(nodal.capacity, at), capacity * (new - psi)
    target = load(nodal.water, at) - load(grid.material, (profile, THETA_R, k)) + added * psi + gain
    tolerance = where(curved, 0.01 * abs(gain) + 1e-15, 1e300)
    found = invert(grid, profile, k, new, new, (added, splat(0.0)), target, tolerance)
    return where(curved, found, new)


@kernel
def advance(
    grid: Grid, nodal: Nodal, history: History, length: float, feedback: float, per_tau: float
) -> None:
    """`feedback` (1/s) turns the defect into a source. With `per_tau` 0, tau is found."""
    bound = 0.0 if per_tau > 0.0 else MARGIN * length
    for line in range(grid.own_lines):
        profile = grid.profile[line]
        for k in range(0, grid.layers, WIDTH):
            volume = load(grid.volume, (line, k))
            reach = 0.5 / load(grid.material, (profile, ALPHA, k))
            k_over_tau = per_tau * load(grid.material, (grid.conducting[line], KZZ, k))
            for side in range(2):
                at = (line, side, k)
                psi = load(nodal.psi, at)
                capacity = maximum(load(nodal.capacity, at), k_over_tau * load(nodal.kr, at))
                mass = maximum(volume * capacity, bound * load(nodal.stiffness, at)) + 1e-300
                gain = load(nodal.rate, at) + feedback * volume * load(history.defect, at)
                # The capacity of dry soil holds for no more than a halving of the suction.
                wettest = maximum(0.5 * psi, psi + reach)
                new = minimum(psi + length * gain / mass, wettest)
                new = maximum(new, driest_step(grid, profile, k, psi))
                store(nodal.psi, at, _draining(grid, nodal, at, new, mass))


@kernel
def fastest_rate(grid: Grid, nodal: Nodal) -> float:
    """One over the longest sub-step that needs no added capacity (1/s)."""
    fastest = splat(0.0)
    for line in range(grid.own_lines):
        for k in range(0, grid.layers, WIDTH):
            volume = load(grid.volume, (line, k))
            for side in range(2):
                mass = volume * load(nodal.capacity, (line, side, k)) + 1e-100
                rate = where(volume > 0.0, load(nodal.stiffness, (line, side, k)) / mass, 0.0)
                fastest = maximum(fastest, rate)
    return MARGIN * largest_lane(fastest)


@inline
def _mean_head(grid: Grid, nodal: Nodal, line: int, k: int) -> float:
    z, psi, vertex = grid.z, nodal.psi, grid.vertex[line]
    return 0.5 * float(
        psi[line, TOP, k] + psi[line, BOTTOM, k] + z[vertex, TOP, k] + z[vertex, BOTTOM, k]
    )


@kernel
def limit_slopes(grid: Grid, nodal: Nodal) -> None:
    """Eq. 43: no end of a layer passes the mean total head of the layer beyond it."""
    psi = nodal.psi
    for line in range(grid.own_lines):
        vertex = grid.vertex[line]
        for k in range(1, grid.layers - 1):
            mean = _mean_head(grid, nodal, line, k)
            up, down = (
                _mean_head(grid, nodal, line, k - 1) - mean,
                mean - _mean_head(grid, nodal, line, k + 1),
            )
            half = psi[line, TOP, k] + grid.z[vertex, TOP, k] - mean
            limited = min(max(half, min(max(up, down), 0.0)), max(min(up, down), 0.0))
            psi[line, TOP, k] += limited - half
            psi[line, BOTTOM, k] -= limited - half

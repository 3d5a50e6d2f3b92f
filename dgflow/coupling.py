"""The exchange between the surface and the top of each vertical line (Eqs. 11 to 16).

The soil can take `potential + conductance * h` beyond the rain: the hybrid penalty flux, or a
first-order law. It takes no more than is there, which a pond of depth h offers at the rate
h / soak_time. The soak time is far shorter than the step, so run-on infiltrates in the step in
which it arrives. There is no switch between two boundary conditions.
"""

import math
from typing import NamedTuple

from dgflow.arrays import F1, F2, F3
from dgflow.compiled.jit import inline, kernel
from dgflow.linalg.columns import ABOVE, BELOW, DIAGONAL, System
from dgflow.subsurface.bundles import AREA, BOTTOM, KZZ, TOP, Grid, Nodal
from dgflow.subsurface.coarse import OPEN_FACE
from dgflow.subsurface.lines import layer_slopes
from dgflow.surface.bundles import Bed

# Columns of Exchange.line. INFLOW goes into the soil (m3/s). BY_DEPTH is its slope with respect to
# the pond's depth, and BY_PSI that with respect to psi at the top, apart from any flux that passes
# (m2/s). POND is the explicit predictor's estimate of the depth, and TOP_HEAD the psi
# at which the slopes were taken (m). DESCENDING is the flow that gravity should drive in (m3/s).
INFLOW, BY_DEPTH, BY_PSI, POND, TOP_HEAD, DESCENDING = range(6)


class Exchange(NamedTuple):
    hybrid: bool
    bed: Bed  # a patch is the top of a line
    supply: F1  # (nodes,) the rain, less what the ground owes the surface, m/s
    line: F2  # (lines, 6)


@inline
def _potential(grid: Grid, nodal: Nodal, exchange: Exchange, line: int) -> float:
    """What the soil takes from a pond of no depth (m/s)."""
    flux = -exchange.bed.conductance[line] * nodal.psi[line, TOP, 0]
    if exchange.hybrid:
        # The top layer's own flux; more would descend under a pond, which lies upwind with kr = 1.
        more = exchange.line[line, DESCENDING] * (1.0 - nodal.kr[line, TOP, 0])
        flux += (nodal.ends[line, TOP] + more) / grid.corner[line, AREA]
    return float(flux)


@inline
def _by_psi(grid: Grid, nodal: Nodal, exchange: Exchange, line: int) -> float:
    slope = -exchange.bed.conductance[line] * grid.corner[line, AREA]
    if exchange.hybrid:
        slope -= exchange.line[line, DESCENDING] * nodal.kr_slope[line, TOP, 0]
    return float(slope)


@kernel
def begin(grid: Grid, exchange: Exchange, rain: float, owed: F1, upward: F1, psi: F3) -> None:
    """`upward` is the flux through the ground (m/s), and `psi` the state, after the last step."""
    for node in range(len(owed)):
        exchange.supply[node] = rain - owed[node]
    for line in range(len(grid.vertex)):
        node = grid.vertex[line]
        descending = min(max(rain, -upward[node]), grid.material[grid.profile[line], KZZ, 0])
        exchange.line[line, DESCENDING] = grid.corner[line, AREA] * descending
        exchange.bed.credible[line] = (
            -math.inf if psi[line, TOP, 0] > -1e-3 else -exchange.supply[node]
        )


@kernel
def offer(grid: Grid, nodal: Nodal, exchange: Exchange) -> None:
    """Tells the surface what the soil can take."""
    for line in range(len(grid.vertex)):
        supply = exchange.supply[grid.vertex[line]]
        exchange.bed.potential[line] = _potential(grid, nodal, exchange, line) - supply
        exchange.line[line, INFLOW], exchange.line[line, TOP_HEAD] = 0.0, nodal.psi[line, TOP, 0]


@kernel
def infiltrate(
    grid: Grid, nodal: Nodal, exchange: Exchange, depth: F1, per_soak_time: float
) -> None:
    """Gives the soil the very flux that the surface loses at these depths, in place of the last."""
    bed, state = exchange.bed, exchange.line
    for line in range(len(grid.vertex)):
        node, area = grid.vertex[line], bed.area[line]
        capacity = bed.potential[line] + bed.conductance[line] * depth[node]
        limited = capacity < depth[node] * per_soak_time
        inflow = area * (
            exchange.supply[node] + (capacity if limited else depth[node] * per_soak_time)
        )
        by_psi = _by_psi(grid, nodal, exchange, line) if limited else 0.0
        nodal.rate[line, TOP, 0] += inflow - state[line, INFLOW]
        state[line, INFLOW], state[line, BY_PSI] = inflow, by_psi
        state[line, BY_DEPTH] = area * (bed.conductance[line] if limited else per_soak_time)
        bed.credible[line] = -math.inf if limited else -exchange.supply[node]
        nodal.passes[line, TOP] = 1.0 if limited and exchange.hybrid else 0.0


@kernel
def give_back(grid: Grid, nodal: Nodal, shortfall: F1) -> None:
    for line in range(grid.own_lines):
        nodal.rate[line, TOP, 0] -= grid.corner[line, AREA] * shortfall[grid.vertex[line]]


@kernel
def infiltrate_substep(
    grid: Grid, nodal: Nodal, exchange: Exchange, supply: F1, length: float
) -> None:
    """Eq. 41, with the pond that the sub-step leaves in place of the surface's depth."""
    state = exchange.line
    for line in range(grid.own_lines):
        area, sigma = grid.corner[line, AREA], exchange.bed.conductance[line]
        on_offer = max(state[line, POND] / length + supply[grid.vertex[line]], 0.0)
        damping = 1.0 / (1.0 + sigma * length)
        capacity = (_potential(grid, nodal, exchange, line) + sigma * length * on_offer) * damping
        flux = min(capacity, on_offer)
        state[line, POND] = length * (on_offer - flux)
        nodal.rate[line, TOP, 0] += area * flux
        nodal.stiffness[line, TOP, 0] -= (
            _by_psi(grid, nodal, exchange, line) if capacity < on_offer else 0.0
        )


@kernel
def stiffen(nodal: Nodal, exchange: Exchange) -> None:
    """Enters the exchange on the diagonal of the lines."""
    for line in range(len(exchange.line)):
        nodal.stiffness[line, TOP, 0] -= exchange.line[line, BY_PSI]


@kernel
def multiply(grid: Grid, nodal: Nodal, exchange: Exchange, psi: F3, depth: F1, out: F1) -> None:
    """Adds the exchange to a product with the Jacobian: to nodal.rate, and to the own nodes."""
    state = exchange.line
    for line in range(len(grid.vertex)):
        node = grid.vertex[line]
        inflow = (
            nodal.passes[line, TOP] * nodal.ends[line, TOP]
            + state[line, BY_PSI] * psi[line, TOP, 0]
        )
        nodal.rate[line, TOP, 0] += inflow + state[line, BY_DEPTH] * depth[node]
        if node < len(out):
            out[node] += inflow


@kernel
def add_response(
    grid: Grid, nodal: Nodal, exchange: Exchange, psi: F3, sign: float, out: F1
) -> None:
    """Adds to each own node how much more its lines take after this change of psi along them."""
    for line in range(len(grid.vertex)):
        if grid.vertex[line] < len(out):
            a, b = layer_slopes(grid, nodal, line, 0)
            passing = nodal.passes[line, TOP] * (a * psi[line, TOP, 0] + b * psi[line, BOTTOM, 0])
            out[grid.vertex[line]] += sign * (
                passing + exchange.line[line, BY_PSI] * psi[line, TOP, 0]
            )


@kernel
def add_lift(grid: Grid, lift: F3, depth: F1, psi: F3) -> None:
    """Adds each line's response to the change of the depth above it."""
    for line in range(len(grid.vertex)):
        for side in range(2):
            for k in range(grid.layers):
                psi[line, side, k] += lift[line, side, k] * depth[grid.vertex[line]]


@kernel
def coarsen(grid: Grid, nodal: Nodal, exchange: Exchange, system: System) -> None:
    """Joins levels 0 and 1 of the coarse space, where level 0 already holds the surface."""
    state, vertical = exchange.line, system.vertical
    for line in range(len(grid.vertex)):
        node = grid.vertex[line]
        if node < len(vertical):
            added = (OPEN_FACE - 1.0) * nodal.passes[line, TOP] * state[line, BY_DEPTH]
            up = added + min(-state[line, BY_PSI], 10.0 * state[line, BY_DEPTH])
            vertical[node, DIAGONAL, 0] += added
            vertical[node, ABOVE, 1] -= state[line, BY_DEPTH] + added
            vertical[node, BELOW, 0] -= up
            vertical[node, DIAGONAL, 1] += up


@kernel
def temper(grid: Grid, nodal: Nodal, exchange: Exchange, depth: F1) -> None:
    """Keeps Newton's step from throwing a line's top to the wrong side of the pond's level."""
    psi = nodal.psi
    for line in range(grid.own_lines):
        before, top = exchange.line[line, TOP_HEAD], psi[line, TOP, 0]
        if exchange.line[line, BY_PSI] != 0.0:
            # A suction within the error of the linear solve would pass for room in the soil.
            if -0.02 * abs(before) < top < 0.0:
                psi[line, TOP, 0] = 0.0
            continue
        # A line that has just filled may get any pressure; the pond bounds it.
        excess = top - max(depth[grid.vertex[line]] + 0.01, 10.0 * before)
        if excess > 1.0:  # m; the next iteration mends less, and keeps neighbours in step
            for side in range(2):
                for k in range(grid.layers):
                    psi[line, side, k] = max(
                        psi[line, side, k] - excess, min(psi[line, side, k], 0.0)
                    )

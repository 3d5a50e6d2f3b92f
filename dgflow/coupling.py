"""The exchange between the surface and the top of each vertical line (Eqs. 11 to 16).

The soil can take `potential + conductance * h` beyond the rain: the hybrid penalty flux, or a
first-order law. It takes no more than is there, which a pond of depth h offers at the rate
h / soak_time. The soak time is far shorter than the step, so run-on infiltrates in the step in
which it arrives. There is no switch between two boundary conditions.
"""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import F1, F2, F3, I1
from dgflow.compiled.jit import inline, kernel
from dgflow.linalg.columns import ABOVE, BELOW, DIAGONAL, System
from dgflow.subsurface.bundles import AREA, KZZ, TOP, UNCORRECTED, UNSOLVED, Grid, Nodal
from dgflow.subsurface.coarse import OPEN_FACE
from dgflow.surface.bundles import NO_BED, Bed

# Columns of Exchange.line. INFLOW goes into the soil (m3/s). BY_DEPTH is its slope with respect to
# the surface's unknown, and BY_PSI that with respect to psi at the top, apart from any flux that
# passes (m2/s). POND is the depth that the line was last advanced under (m). DESCENDING is the flow
# that gravity should drive in (m3/s). ADMITTED is the share of a push that the line last let in.
INFLOW, BY_DEPTH, BY_PSI, POND, DESCENDING, ADMITTED = range(6)
COLUMNS = 6


class Exchange(NamedTuple):
    hybrid: bool
    bed: Bed  # a patch is the top of a line
    penalty: F1  # (lines,) sigma, or the first-order coefficient, 1/s
    supply: F1  # (nodes,) the rain, less what the ground owes the surface, m/s
    sheet: F1  # (nodes,) a depth that the soil feels beside the pond's, m; see `riverbed`
    line: F2  # (lines, COLUMNS)


# For kernels that serve soil with no surface too.
NONE = Exchange(False, NO_BED, np.zeros(0), np.zeros(0), np.zeros(0), np.zeros((0, COLUMNS)))


@inline
def capacity(grid: Grid, nodal: Nodal, exchange: Exchange, line: int, depth: float) -> float:
    """What the soil takes, with psi as it is, from a pond that does not run out (m/s)."""
    depth += exchange.sheet[grid.vertex[line]]
    flux = exchange.penalty[line] * (depth - nodal.psi[line, TOP, 0])
    if exchange.hybrid:
        # The top layer's own flux; more would descend under a pond, which lies upwind with kr = 1.
        more = exchange.line[line, DESCENDING] * (1.0 - nodal.kr[line, TOP, 0])
        flux += (nodal.ends[line, TOP] + more) / grid.corner[line, AREA]
    return float(flux)


@inline
def capacity_slope(grid: Grid, nodal: Nodal, exchange: Exchange, line: int) -> float:
    """With respect to psi at the top, apart from any flux that passes (m2/s)."""
    slope = -exchange.penalty[line] * grid.corner[line, AREA]
    if exchange.hybrid:
        slope -= exchange.line[line, DESCENDING] * nodal.kr_slope[line, TOP, 0]
    return float(slope)


@kernel
def begin(grid: Grid, exchange: Exchange, rain: F1, owed: F1, upward: F1) -> None:
    """`upward` is the flux through the ground (m/s) after the last step."""
    for node in range(len(owed)):
        exchange.supply[node] = rain[node] - owed[node]
    for line in range(len(grid.vertex)):
        node = grid.vertex[line]
        descending = min(
            max(rain[node], -upward[node]), grid.material[grid.conducting[line], KZZ, 0]
        )
        exchange.line[line, DESCENDING] = grid.corner[line, AREA] * descending


@inline
def offer_line(
    grid: Grid, exchange: Exchange, line: int, depth: float, takes: float, admitted: float
) -> None:
    """Tells the surface that a line can take so much (m/s) under this depth.

    Of what a deeper pond would push in, it lets in the share `admitted`.
    """
    exchange.bed.conductance[line] = slope = admitted * exchange.penalty[line]
    exchange.bed.potential[line] = takes - slope * depth - exchange.supply[grid.vertex[line]]
    exchange.line[line, INFLOW], exchange.bed.unsettled[grid.vertex[line]] = 0.0, 1


@kernel
def offer(grid: Grid, nodal: Nodal, exchange: Exchange) -> None:
    """Tells the surface what the soil can take, with psi as it is."""
    for line in range(len(grid.vertex)):
        offer_line(grid, exchange, line, 0.0, capacity(grid, nodal, exchange, line, 0.0), 1.0)


@inline
def limits(bed: Bed, line: int, pond: float, per_soak_time: float) -> tuple[float, float]:
    """What the soil can take beyond the rain, and what the pond can give (m/s)."""
    return bed.potential[line] + bed.conductance[line] * pond, pond * per_soak_time


@kernel
def mark_changed(
    grid: Grid, marks: I1, exchange: Exchange, depth: F1, per_soak_time: float, allowed: float
) -> bool:
    """Marks each own line whose inflow at these depths is not that for which it was solved.

    `allowed` is in water content of its top node, per second. Says whether there is such a line.
    """
    bed, found = exchange.bed, False
    for line in range(grid.own_lines):
        before = limits(bed, line, exchange.line[line, POND], per_soak_time)
        now = limits(bed, line, depth[grid.vertex[line]], per_soak_time)
        more = bed.area[line] * (min(now[0], now[1]) - min(before[0], before[1]))
        if more and abs(more) > allowed * grid.volume[line, 0]:
            marks[line], found = UNSOLVED, True
    return found


@kernel
def infiltrate(
    grid: Grid, nodal: Nodal, exchange: Exchange, depth: F1, per_soak_time: float
) -> None:
    """Gives the soil the very flux that the surface loses at these depths, in place of the last."""
    bed, state = exchange.bed, exchange.line
    for line in range(len(grid.vertex)):
        node = grid.vertex[line]
        most, on_offer = limits(bed, line, depth[node], per_soak_time)
        inflow = bed.area[line] * (exchange.supply[node] + min(most, on_offer))
        if inflow != state[line, INFLOW]:
            nodal.rate[line, TOP, 0] += inflow - state[line, INFLOW]
            state[line, INFLOW], nodal.marks[line] = inflow, UNCORRECTED


@kernel
def linearise(
    grid: Grid, nodal: Nodal, exchange: Exchange, depth: F1, spill: F1, per_soak_time: float
) -> None:
    """After `offer`. `spill` is the slope of the pond's depth by the surface's unknown."""
    bed, state = exchange.bed, exchange.line
    for line in range(len(grid.vertex)):
        most, on_offer = limits(bed, line, depth[grid.vertex[line]], per_soak_time)
        limited = most < on_offer
        state[line, BY_PSI] = capacity_slope(grid, nodal, exchange, line) if limited else 0.0
        slope = bed.conductance[line] if limited else per_soak_time
        state[line, BY_DEPTH] = bed.area[line] * slope * spill[grid.vertex[line]]
        nodal.passes[line, TOP] = 1.0 if limited and exchange.hybrid else 0.0


@kernel
def give_back(grid: Grid, nodal: Nodal, shortfall: F1) -> None:
    for line in range(grid.own_lines):
        if shortfall[grid.vertex[line]]:
            nodal.rate[line, TOP, 0] -= grid.corner[line, AREA] * shortfall[grid.vertex[line]]
            nodal.marks[line] = UNCORRECTED


@kernel
def infiltrate_substep(
    grid: Grid, nodal: Nodal, exchange: Exchange, supply: F1, length: float
) -> None:
    """Eq. 41, with the pond that the sub-step leaves in place of the surface's depth."""
    state = exchange.line
    for line in range(grid.own_lines):
        area, sigma = grid.corner[line, AREA], exchange.penalty[line]
        on_offer = max(state[line, POND] / length + supply[grid.vertex[line]], 0.0)
        damping = 1.0 / (1.0 + sigma * length)
        most = capacity(grid, nodal, exchange, line, length * on_offer) * damping
        flux = min(most, on_offer)
        state[line, POND] = length * (on_offer - flux)
        nodal.rate[line, TOP, 0] += area * flux
        nodal.stiffness[line, TOP, 0] -= (
            capacity_slope(grid, nodal, exchange, line) if most < on_offer else 0.0
        )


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
def coarsen(grid: Grid, nodal: Nodal, exchange: Exchange, system: System) -> None:
    """Joins levels 0 and 1 of the coarse space, where level 0 already holds the surface."""
    state, vertical = exchange.line, system.vertical
    for line in range(len(grid.vertex)):
        node = grid.vertex[line]
        if node < len(vertical):
            opened = (OPEN_FACE - 1.0) * nodal.passes[line, TOP]
            by_pond = exchange.bed.area[line] * exchange.bed.conductance[line]
            added = opened * state[line, BY_DEPTH]
            up = opened * by_pond + min(-state[line, BY_PSI], 10.0 * by_pond)
            vertical[node, DIAGONAL, 0] += added
            vertical[node, ABOVE, 1] -= state[line, BY_DEPTH] + added
            vertical[node, BELOW, 0] -= up
            vertical[node, DIAGONAL, 1] += up

"""Evaporation from bare soil, and uptake by roots. Each fades as the soil dries."""

from typing import NamedTuple

from dgflow.arrays import F2, F3
from dgflow.compiled.hints import item
from dgflow.compiled.jit import inline, kernel, rare
from dgflow.compiled.packs import (
    WIDTH,
    Pack,
    add,
    first_lane,
    lane,
    load,
    maximum,
    minimum,
    pack_of,
    read,
    splat,
    total,
    where,
)
from dgflow.subsurface.bundles import AREA, BOTTOM, TOP, Grid, Nodal, Node
from dgflow.subsurface.retention import matric_flux_potential

# Rows of Uptake.of_node: the air's demand (m/s), the share of it that falls on bare soil, and the
# water that reaches the ground and so can evaporate before it soaks in (m/s).
DEMAND, BARE, WETTING = range(3)
OF_NODE = 3
# Rows of Uptake.of_line: all that is taken, and the part that evaporates (m3/s); the slopes of that
# part (m2/s); and the factor by which roots make up for their stress.
TAKEN, EVAPORATED, BY_TOP, BY_BOTTOM, EFFORT = range(5)
OF_LINE = 5

# The top node holds the water of the upper half of its layer, whose middle is a quarter of the
# layer down. The crust above that is this share of the layer, times the share by which the node's
# potential has fallen below the layer's bottom: a quarter in steady flow, and less while drying
# begins, as in a Green-Ampt front.
_CRUST = 1 / 3
_LEAST_DRIED = 0.1  # of that share; with no crust at all, dust would meet any demand for an instant


class Stress(NamedTuple):
    dry: tuple[float, float]  # uptake fades from one pressure head to the other, m
    wet: tuple[float, float]  # likewise, unless they are equal
    half: float  # h50 of the S-shaped curve, m; or 0
    exponent: float
    critical: float  # omega_c


class Uptake(NamedTuple):
    layers: int  # that have roots; 0 if there is no demand
    stress: Stress
    bare_fades: tuple[float, float]
    share: F3  # (surface nodes, 2, padded layers with roots) of the roots
    of_node: F2  # (OF_NODE, surface nodes)
    of_line: F2  # (OF_LINE, lines)


@inline
def fading(asked: Pack, psi: Pack, heads: tuple[float, float]) -> tuple[Pack, Pack]:
    """What a sink takes, and its slope by psi, as in Feddes, Kowalik and Zaradny (1978)."""
    per_head = 1.0 / (heads[0] - heads[1])
    share = (psi - heads[1]) * per_head
    slope = where((share >= 0.0) & (share < 1.0), asked * per_head, 0.0)
    return asked * minimum(maximum(share, 0.0), 1.0), slope


@inline
def evaporation(
    grid: Grid, nodal: Nodal, line: int, asked: float, wetting: float, heads: tuple[float, float]
) -> tuple[float, float, float]:
    """What leaves the ground of so much that is asked (m3/s); its slopes by psi at the top layer's
    top and bottom.

    That is at most the water that is arriving, and what can cross a dry crust: the integral of K
    over all suctions beyond the top node's (Gardner 1958), over the crust's thickness.
    """
    psi, soil = nodal.psi[line, TOP, 0], (grid.material, grid.table, grid.profile[line], 0)
    share, slope = fading(splat(1.0), splat(psi), heads)
    top = lane(matric_flux_potential(*soil, splat(psi)), 0)
    crust, by_top, by_bottom = grid.conductance[line, 0] / _CRUST, 0.0, 0.0
    if wetting + crust * top < asked:
        bottom = lane(matric_flux_potential(*soil, splat(nodal.psi[line, BOTTOM, 0])), 0)
        dried = max(1.0 - top / (bottom + 1e-300), _LEAST_DRIED)
        if crust * top < (asked - wetting) * dried:
            asked = wetting + crust * top / dried
            by_top = crust * nodal.kr[line, TOP, 0] / dried
            if dried > _LEAST_DRIED:
                by_top /= dried
                by_bottom = -crust * nodal.kr[line, BOTTOM, 0] * (1.0 / dried - 1.0) ** 2
    kept = lane(share, 0)
    return asked * kept, asked * lane(slope, 0) + by_top * kept, by_bottom * kept


@rare
def _shaped(stress: Stress, psi: Pack, factor: Pack, slope: Pack) -> tuple[Pack, Pack]:
    """Adds stress in wet soil, and van Genuchten's (1987) S-shaped curve.

    The slope leaves out the former, which would weaken the Jacobian's diagonal.
    """
    if stress.wet[0] != stress.wet[1]:
        aerated = fading(splat(1.0), psi, stress.wet)[0]
        factor, slope = aerated * factor, aerated * slope
    if stress.half:
        ratio, p = maximum(psi / stress.half, 0.0), stress.exponent - 1.0
        power = pack_of(
            lane(ratio, 0) ** p, lane(ratio, 1) ** p, lane(ratio, 2) ** p, lane(ratio, 3) ** p
        )
        curve = 1.0 / (1.0 + power * ratio)
        rise = where(ratio > 0.0, curve * curve * power * (-stress.exponent / stress.half), 0.0)
        factor, slope = curve * factor, curve * slope + rise * factor
    return factor, slope


@inline
def stressed(grid: Grid, nodal: Nodal, uptake: Uptake, at: Node) -> tuple[Pack, Pack]:
    """A node's share of the roots times its stress factor, and the slope of that."""
    stress, psi = uptake.stress, load(nodal.psi, at)
    found = fading(read(uptake.share, (item(grid.vertex, at[0]), at[1], at[2])), psi, stress.dry)
    if stress.half or stress.wet[0] != stress.wet[1]:
        return _shaped(stress, psi, found[0], found[1])
    return found


@inline
def asked_of_roots(grid: Grid, uptake: Uptake, line: int) -> float:
    node = item(grid.vertex, line)
    demand = uptake.of_node[DEMAND, node] * item(grid.corner, (line, AREA))
    return float(demand * (1.0 - uptake.of_node[BARE, node]) * uptake.of_line[EFFORT, line])


@inline
def sink_slope(grid: Grid, nodal: Nodal, uptake: Uptake, at: Node) -> Pack:
    """In m2/s, after `take_from_line`. The roots' effort is taken as given."""
    line, side, k = at
    slope = asked_of_roots(grid, uptake, line) * stressed(grid, nodal, uptake, at)[1]
    return slope + first_lane(uptake.of_line[BY_TOP, line] if k == 0 and side == TOP else 0.0)


@inline
def take_from_line(grid: Grid, nodal: Nodal, uptake: Uptake, line: int) -> None:
    if not uptake.layers:
        return
    if uptake.stress.critical < 1.0:  # Jarvis (1989); Simunek and Hopmans (2009)
        mean = splat(0.0)
        for k in range(0, uptake.layers, WIDTH):
            for side in range(2):
                mean += stressed(grid, nodal, uptake, (line, side, k))[0]
        uptake.of_line[EFFORT, line] = 1.0 / max(total(mean), uptake.stress.critical)
    node, area = item(grid.vertex, line), item(grid.corner, (line, AREA))
    bare = area * uptake.of_node[DEMAND, node] * uptake.of_node[BARE, node]
    evaporated = by_top = by_bottom = 0.0
    if bare:
        wetting = area * uptake.of_node[WETTING, node]
        evaporated, by_top, by_bottom = evaporation(
            grid, nodal, line, bare, wetting, uptake.bare_fades
        )
    asked, whole = asked_of_roots(grid, uptake, line), splat(0.0)
    for k in range(0, uptake.layers, WIDTH):
        for side in range(2):
            taken, slope = stressed(grid, nodal, uptake, (line, side, k))
            taken, slope = asked * taken, asked * slope
            if k == 0 and side == TOP:
                taken, slope = taken + first_lane(evaporated), slope + first_lane(by_top)
            add(nodal.rate, (line, side, k), -taken)
            add(nodal.stiffness, (line, side, k), slope)
            whole += taken
    uptake.of_line[TAKEN, line], uptake.of_line[EVAPORATED, line] = total(whole), evaporated
    uptake.of_line[BY_TOP, line], uptake.of_line[BY_BOTTOM, line] = by_top, by_bottom


@kernel
def take_from_all(grid: Grid, nodal: Nodal, uptake: Uptake) -> None:
    for line in range(len(grid.vertex)):
        take_from_line(grid, nodal, uptake, line)


@kernel
def multiply(grid: Grid, nodal: Nodal, uptake: Uptake, field: F3) -> None:
    """Adds its part to a product with dR/dpsi."""
    for line in range(len(grid.vertex)):
        for k in range(0, uptake.layers, WIDTH):
            for side in range(2):
                at = (line, side, k)
                add(nodal.rate, at, -sink_slope(grid, nodal, uptake, at) * load(field, at))
        nodal.rate[line, TOP, 0] -= uptake.of_line[BY_BOTTOM, line] * field[line, BOTTOM, 0]

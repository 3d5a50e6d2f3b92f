"""Evaporation from bare soil, and uptake by roots. Each fades as the soil dries."""

from typing import NamedTuple

from dgflow.arrays import F1, F3
from dgflow.compiled.hints import item
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import (
    WIDTH,
    Pack,
    add,
    first_lane,
    load,
    maximum,
    minimum,
    read,
    splat,
    total,
    where,
)
from dgflow.subsurface.bundles import AREA, TOP, Grid, Nodal, Node


class Uptake(NamedTuple):
    layers: int  # that have roots; 0 if there is no demand
    bare: float  # the share of the demand that falls on bare soil
    roots_fade: tuple[float, float]  # from one pressure head to another, m
    bare_fades: tuple[float, float]
    share: F3  # (surface nodes, 2, padded layers with roots) of the demand
    demand: F1  # (surface nodes,) m/s
    taken: F1  # (lines,) m3/s


@inline
def fading(asked: Pack, psi: Pack, heads: tuple[float, float]) -> tuple[Pack, Pack]:
    """What a sink takes, and its slope by psi, as in Feddes, Kowalik and Zaradny (1978)."""
    per_head = 1.0 / (heads[0] - heads[1])
    share = (psi - heads[1]) * per_head
    slope = where((share >= 0.0) & (share < 1.0), asked * per_head, 0.0)
    return asked * minimum(maximum(share, 0.0), 1.0), slope


@inline
def sink(grid: Grid, nodal: Nodal, uptake: Uptake, at: Node) -> tuple[Pack, Pack]:
    """In m3/s, and its slope."""
    line, side, k = at
    node, psi = item(grid.vertex, line), load(nodal.psi, at)
    asked = float(uptake.demand[node] * item(grid.corner, (line, AREA)))
    taken, slope = fading(asked * read(uptake.share, (node, side, k)), psi, uptake.roots_fade)
    if k == 0 and side == TOP:
        bare = fading(first_lane(asked * uptake.bare), psi, uptake.bare_fades)
        return taken + bare[0], slope + bare[1]
    return taken, slope


@inline
def take_from_line(grid: Grid, nodal: Nodal, uptake: Uptake, line: int) -> None:
    whole = splat(0.0)
    for k in range(0, uptake.layers, WIDTH):
        for side in range(2):
            taken, slope = sink(grid, nodal, uptake, (line, side, k))
            add(nodal.rate, (line, side, k), -taken)
            add(nodal.stiffness, (line, side, k), slope)
            whole += taken
    if uptake.layers:
        uptake.taken[line] = total(whole)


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
                add(nodal.rate, at, -sink(grid, nodal, uptake, at)[1] * load(field, at))

"""The discharge along a link and across the rim (Eqs. 9, 10 and 37), with its derivatives."""

import math

import numpy as np

from dgflow.arrays import F1, F2
from dgflow.compiled.jit import inline, kernel
from dgflow.surface import channel
from dgflow.surface.bundles import (
    ACROSS,
    CHEZY,
    DROP,
    FILM,
    INFLOW,
    LAMINAR,
    MANNING,
    PER_LENGTH,
    PER_REACH,
    STAGE_CONDUCTANCE,
    STAGE_DEPTH,
    Network,
    Rivers,
    Water,
)


@inline
def set_depth(
    network: Network, rivers: Rivers | None, water: Water, node: int, depth: float
) -> None:
    water.depth[node] = depth
    if rivers is not None:
        channel.fill(rivers, water, node, depth)
    flowing = water.pond[node] - network.rill[node] - FILM
    if flowing > 0.0:
        water.powers[node, MANNING] = flowing * np.cbrt(flowing * flowing)
        water.powers[node, CHEZY] = flowing * math.sqrt(flowing)
        water.powers[node, LAMINAR] = flowing * flowing * flowing
        water.powers[node, 3] = 1.0 / flowing
    else:
        for column in range(4):
            water.powers[node, column] = 0.0


@inline
def _conveyance(
    factors: F2, row: int, powers: F2, node: int, root: float
) -> tuple[float, float, float]:
    """The turbulent and the laminar part, and the slope of their sum with respect to the depth."""
    manning = factors[row, MANNING] * powers[node, MANNING] * root
    chezy = factors[row, CHEZY] * powers[node, CHEZY] * root
    laminar = factors[row, LAMINAR] * powers[node, LAMINAR]
    slope = (5.0 / 3.0 * manning + 1.5 * chezy + 3.0 * laminar) * powers[node, 3]
    return manning + chezy, laminar, slope


@inline
def _overland(network: Network, water: Water, link: int) -> tuple[float, float, float]:
    """From the first node to the second, and how the flow away from each grows with its depth.

    The depth is taken from upwind (Eq. 38). Where the flow has just turned, the secant stands for
    the tangent of the square root, on which Newton's method would swing to and fro.
    """
    a, b = network.graph.links[link, 0], network.graph.links[link, 1]
    fall = network.link[link, DROP] + (water.pond[a] - water.pond[b])
    sense = network.link[link, MANNING] + network.link[link, CHEZY] + network.link[link, LAMINAR]
    forward = fall * sense > 0.0  # a negative coefficient moves water uphill
    upwind = a if forward else b
    if water.powers[upwind, 3] == 0.0:
        return 0.0, 0.0, 0.0
    along = (fall * network.link[link, PER_LENGTH]) ** 2
    per_square = 1.0 / (along + water.frozen[link, ACROSS])
    root = math.sqrt(math.sqrt(per_square))
    turbulent, laminar, slope = _conveyance(network.link, link, water.powers, upwind, root)
    factor = water.frozen[link, 0 if forward else 1]
    bend = 0.0 if fall * sense * water.flow[link] < 0.0 else 0.5 * along * per_square
    by_fall, by_depth = factor * (turbulent * (1.0 - bend) + laminar), factor * abs(slope * fall)
    flow = factor * (turbulent + laminar) * fall
    return (flow, by_fall + by_depth, by_fall) if forward else (flow, by_fall, by_fall + by_depth)


@inline
def discharge(
    network: Network, rivers: Rivers | None, water: Water, link: int
) -> tuple[float, float, float]:
    """Over the ground and in the channel, each with its own conveyance."""
    flow, by_first, by_second = _overland(network, water, link)
    if rivers is not None:
        by_first *= water.spill[network.graph.links[link, 0]]
        by_second *= water.spill[network.graph.links[link, 1]]
        if rivers.reach[link, PER_REACH] > 0.0:
            more = channel.discharge(network, rivers, water, link)
            return flow + more[0], by_first + more[1], by_second + more[2]
    return flow, by_first, by_second


@inline
def rim_discharge(
    rim: F2, row: int, rivers: Rivers | None, water: Water, node: int
) -> tuple[float, float]:
    """Outward, and its slope. `rim` has the columns of Water.rim."""
    turbulent, laminar, slope = _conveyance(rim, row, water.powers, node, 1.0)
    flow, depth, rise = turbulent + laminar - rim[row, INFLOW], water.depth[node], 1.0
    if rivers is not None:
        slope, depth, rise = slope * water.spill[node], rivers.depth[node], rivers.rise[node]
        if rivers.mouth[node] >= 0:
            more = channel.at_mouth(rivers, rim, row, node)
            flow, slope = flow + more[0], slope + more[1]
    to_stage = rim[row, STAGE_CONDUCTANCE]
    return flow + to_stage * (depth - rim[row, STAGE_DEPTH]), slope + to_stage * rise


@kernel
def discharge_field(network: Network, rivers: Rivers | None, water: Water, out: F1) -> None:
    for link in range(len(out)):
        out[link] = discharge(network, rivers, water, link)[0]

"""What a step takes from the state before it: slopes across links, and second-order depths.

Extrapolating them to the end of the step is more accurate, but makes steady flow oscillate.
"""

from dgflow.arrays import F1, F2
from dgflow.compiled.jit import inline, kernel
from dgflow.surface.bundles import (
    ACROSS,
    DX,
    DY,
    LEAST_SLOPE,
    MANNING,
    PER_LENGTH,
    PER_REACH,
    WEIGHT,
    Network,
    Rivers,
    Water,
)
from dgflow.surface.channel import conveyance

_LEAST, _MOST = 0.5, 2.0  # factors on a conveyance; more would be no smooth profile's


@inline
def _van_leer(a: float, b: float) -> float:
    return 2.0 * a * b / (a + b) if a * b > 0.0 else 0.0


@inline
def _slope_across(network: Network, water: Water, link: int, cell: int) -> float:
    x, y = 0.0, 0.0
    for corner in range(4):
        node = network.cells[cell, corner]
        if node >= 0:
            level = network.ground[node] + water.pond[node]
            x += network.cell_gradient[cell, corner, 0] * level
            y += network.cell_gradient[cell, corner, 1] * level
    shape = network.link
    return float((x * shape[link, DY] - y * shape[link, DX]) * shape[link, PER_LENGTH])


@kernel
def node_gradients(network: Network, water: Water, out: F2) -> None:
    """Of depth^(5/3), which is linear down a plane under steady rain."""
    graph, shape, fit = network.graph, network.link, network.fit
    for node in range(len(graph.order)):
        x, y = 0.0, 0.0
        for entry in range(graph.first[node], graph.first[node + 1]):
            link = graph.entries[entry] >> 1
            rise = water.powers[graph.links[link, 1], MANNING]
            rise = shape[link, WEIGHT] * (rise - water.powers[graph.links[link, 0], MANNING])
            x, y = x + rise * shape[link, DX], y + rise * shape[link, DY]
        out[node, 0] = fit[node, 0] * x + fit[node, 1] * y
        out[node, 1] = fit[node, 1] * x + fit[node, 2] * y


@kernel
def freeze(network: Network, water: Water, gradients: F2, second_order: bool) -> None:
    """Both use van Leer's (1974) limiter, so a valley floor feels nothing of its banks' slopes."""
    links, shape = network.graph.links, network.link
    for link in range(len(links)):
        across = 0.0
        if network.beside[link, 1] >= 0:
            one = _slope_across(network, water, link, network.beside[link, 0])
            across = _van_leer(one, _slope_across(network, water, link, network.beside[link, 1]))
        water.frozen[link, ACROSS] = across * across + LEAST_SLOPE * LEAST_SLOPE
        for end in range(2):
            node, factor = links[link, end], 1.0
            here = water.powers[node, MANNING]
            if second_order and here > 0.0:
                ahead = water.powers[links[link, 1 - end], MANNING] - here
                along = gradients[node, 0] * shape[link, DX] + gradients[node, 1] * shape[link, DY]
                behind = (2.0 - 4.0 * end) * along - ahead
                factor = min(max(1.0 + 0.5 * _van_leer(behind, ahead) / here, _LEAST), _MOST)
            water.frozen[link, end] = factor


@kernel
def freeze_rivers(network: Network, rivers: Rivers, curvatures: F1) -> None:
    """The depth in the middle of each reach. The order is first where a curvature is NaN."""
    links = network.graph.links
    for link in range(len(links)):
        per_reach = rivers.reach[link, PER_REACH]
        if per_reach > 0.0:
            for end in range(2):
                depth, factor = rivers.depth[links[link, end]], 1.0
                ahead = rivers.depth[links[link, 1 - end]] - depth
                step = 0.5 * _van_leer(ahead - curvatures[links[link, end]] / per_reach, ahead)
                here = conveyance(rivers, link, depth)[0]
                if here > 0.0:
                    factor = conveyance(rivers, link, depth + step)[0] / here
                rivers.frozen[link, end] = min(max(factor, _LEAST), _MOST)

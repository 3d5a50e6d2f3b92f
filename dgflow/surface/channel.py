"""The diffusive wave in a channel (Stepanenko 2022, Eqs. 9 to 11), on the nodes of the ground.

A node's unknown stays its water per area. That fills the channel first, and then spreads.
"""

import math

import numpy as np

from dgflow.arrays import F1, F2, I1
from dgflow.compiled.jit import inline, kernel
from dgflow.surface.bundles import (
    CRITICAL,
    DROP,
    FILM,
    LEAST_SLOPE,
    NORMAL,
    PER_REACH,
    SMOOTHNESS,
    Network,
    Rivers,
    Water,
)
from dgflow.surface.sections import AREA, FRICTION, HEIGHT, ROUGHENING, WIDENING, WIDTH

_SLOT = 1e-5  # of the width at the banks: the least that a V-shaped bottom has in Newton's slopes


@inline
def row_of(first: I1, rows: F2, table: int, column: int, value: float) -> int:
    """The last row of a table that is not above this value; or its first."""
    low, high = first[table], first[table + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if rows[middle, column] <= value else (low, middle)
    return int(low)


@inline
def fill(rivers: Rivers, water: Water, node: int, held: float) -> None:
    """The depths in the channel and on the ground, and their slopes, from what the node holds."""
    depth, rise, pond, spill = held, 1.0, held, 1.0
    if rivers.bank[node] > 0.0:
        rows, last = rivers.storage, rivers.first_storage[node + 1] - 1
        row = row_of(rivers.first_storage, rows, node, AREA, held - FILM)
        more, width = max(held - FILM - rows[row, AREA], 0.0), rows[row, WIDTH]
        top = math.sqrt(width * width + 2.0 * rows[row, WIDENING] * more)
        above = 2.0 * more / (width + top + 1e-300)
        depth, rise = rows[row, HEIGHT] + above, 1.0 / max(top, _SLOT * rivers.share[node])
        pond, spill = (above, rise) if row == last else (0.0, 0.0)
    rivers.depth[node], rivers.rise[node] = depth, rise
    water.pond[node], water.spill[node] = pond, spill


@inline
def _wetted(rivers: Rivers, link: int, depth: float) -> tuple[float, float, float, int]:
    """The area, width and rubbing perimeter, and the row of the section that they come from."""
    rows = rivers.section
    row = row_of(rivers.first_section, rows, link, HEIGHT, depth)
    above = depth - rows[row, HEIGHT]
    width = rows[row, WIDTH] + above * rows[row, WIDENING]
    area = rows[row, AREA] + 0.5 * above * (rows[row, WIDTH] + width)
    return area, width, rows[row, FRICTION] + above * rows[row, ROUGHENING], row


@inline
def conveyance(rivers: Rivers, link: int, depth: float) -> tuple[float, float]:
    """A R^(2/3) / n, and its slope by the depth."""
    area, width, perimeter, row = _wetted(rivers, link, depth)
    if area <= 0.0:
        return 0.0, 0.0
    radius = area / perimeter
    speed = rivers.reach[link, SMOOTHNESS] * np.cbrt(radius * radius)
    growth = 5.0 / 3.0 * width - 2.0 / 3.0 * radius * rivers.section[row, ROUGHENING]
    return area * speed, max(growth, 0.0) * speed


@inline
def discharge(
    network: Network, rivers: Rivers, water: Water, link: int
) -> tuple[float, float, float]:
    """As `friction.discharge` has it for the ground."""
    a, b = network.graph.links[link, 0], network.graph.links[link, 1]
    fall = (rivers.depth[a] - rivers.bank[a]) - (rivers.depth[b] - rivers.bank[b])
    slope = (network.link[link, DROP] + fall) * rivers.reach[link, PER_REACH]
    end = 0 if slope > 0.0 else 1
    carrying, growth = conveyance(rivers, link, rivers.depth[b if end else a])
    per_square = 1.0 / (slope * slope + LEAST_SLOPE * LEAST_SLOPE)
    root = rivers.frozen[link, end] * math.sqrt(math.sqrt(per_square))
    bend = 0.0 if slope * water.flow[link] < 0.0 else 0.5 * slope * slope * per_square
    by_fall = carrying * root * (1.0 - bend) * rivers.reach[link, PER_REACH]
    by_depth = growth * root * abs(slope)
    return (
        carrying * root * slope,
        (by_fall + (0.0 if end else by_depth)) * rivers.rise[a],
        (by_fall + (by_depth if end else 0.0)) * rivers.rise[b],
    )


@inline
def at_mouth(rivers: Rivers, rim: F2, row: int, node: int) -> tuple[float, float]:
    """The discharge at normal or at critical depth, and its slope by what the node holds."""
    link, depth = rivers.mouth[node], rivers.depth[node]
    carrying, growth = conveyance(rivers, link, depth)
    area, width, _, at = _wetted(rivers, link, depth)
    mean = area / (width + 1e-300)
    wave = rim[row, CRITICAL] * math.sqrt(mean)
    slope = wave * max(1.5 * width - 0.5 * mean * rivers.section[at, WIDENING], 0.0)
    slope += rim[row, NORMAL] * growth
    return rim[row, NORMAL] * carrying + wave * area, slope * rivers.rise[node]


@kernel
def curvatures(network: Network, rivers: Rivers, out: F1) -> None:
    """The depth's slopes away from each own node, summed. Nil at an end, and NaN at a junction."""
    graph = network.graph
    for node in range(len(graph.order)):
        if rivers.bank[node] > 0.0:
            summed, count = 0.0, 0
            for entry in range(graph.first[node], graph.first[node + 1]):
                link, end = graph.entries[entry] >> 1, graph.entries[entry] & 1
                rise = rivers.depth[graph.links[link, 1 - end]] - rivers.depth[node]
                summed += rise * rivers.reach[link, PER_REACH]
                count += rivers.reach[link, PER_REACH] > 0.0
            out[node] = 0.0 if count == 1 else summed if count == 2 else math.nan

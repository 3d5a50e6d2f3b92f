"""Turns a rank's share of the ground surface into a network of control volumes."""

import numpy as np

from dgflow.arrays import Floats, summed
from dgflow.linalg.columns import Graph
from dgflow.mesh.geometry import Corners
from dgflow.mesh.links import Links
from dgflow.parallel.partition import Subdomain
from dgflow.surface.bundles import Network


def network_of(
    part: Subdomain,
    corners: Corners,
    links: Links,
    graph: Graph,
    smoothness: Floats,
    rill: Floats,
    clip: bool,
) -> Network:
    """`smoothness` is each cell's factor for each of the three friction laws; `rill` its storage.

    Coefficients are clipped (Eq. 39) after summing over the cells that share a link.
    """
    ground, nodes, count = part.footprint, len(part.footprint.z), len(links.nodes)
    area = summed(corners.node, corners.area, nodes)
    node_rill = summed(corners.node, corners.area * rill[corners.cell], nodes) / area
    part.nodes.update(area)
    part.nodes.update(node_rill)

    parts = links.part_coefficient[:, None] * smoothness[links.part_cell]
    factors = np.column_stack([summed(links.part_link, law, count) for law in parts.T])
    a, b = links.nodes.T
    vector, weight = ground.xy[b] - ground.xy[a], np.maximum(links.coefficient, 0.0)
    shape = [ground.z[a] - ground.z[b], vector, 1 / np.hypot(*vector.T), weight]
    link = np.column_stack([np.maximum(factors, 0.0) if clip else factors, *shape])

    beside = np.full((count, 2), -1)
    if ground.dimension == 2:
        beside[links.part_link, 0] = links.part_cell
        second = (beside[links.part_link, 0] != links.part_cell) | (links.part_is_side == 0)
        beside[links.part_link[second], 1] = links.part_cell[second]

    products = (weight * vector[:, i] * vector[:, j] for i, j in ((0, 0), (0, 1), (1, 1)))
    xx, xy, yy = (
        summed(links.nodes.ravel(), np.repeat(p, 2), nodes)[: part.nodes.own] for p in products
    )
    least = 1e-9 * area[: part.nodes.own]  # a section has no extent in y
    fit = (
        np.column_stack([yy + least, -xy, xx + least])
        / ((xx + least) * (yy + least) - xy * xy)[:, None]
    )
    return Network(
        graph,
        area,
        node_rill,
        ground.z - ground.z.min(),
        link,
        beside,
        ground.cells,
        _cell_gradients(part, corners),
        fit,
    )


def _cell_gradients(part: Subdomain, corners: Corners) -> Floats:
    """The mean over each cell of the gradient of each corner's shape function."""
    ahead, behind = (corners.area[:, None] * to for to in (corners.to_after, corners.to_before))
    total = ahead[corners.before] + behind[corners.after] - ahead - behind
    gradients = np.zeros((len(part.cell_ids), 4, 2))
    area = summed(corners.cell, corners.area, len(gradients))
    gradients[part.footprint.cells >= 0] = total / area[corners.cell, None]
    return gradients

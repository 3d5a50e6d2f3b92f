"""The depths at which the ground surface is cut into layers."""

from collections.abc import Sequence

import numpy as np

from dgflow.arrays import Floats


def face_depths(depth: Floats, layers: int | Sequence[float], top_layer: float | None) -> Floats:
    """(nodes, layers + 1) metres below the ground.

    Listed thicknesses are scaled to each node's depth. Layers grow geometrically from
    `top_layer`, and are equal where the soil is too shallow for them to grow.
    """
    if not isinstance(layers, int):
        shares = np.array([layers], dtype=np.float64)
    elif top_layer is None or layers == 1:
        shares = np.ones((1, layers))
    else:
        distinct, which = np.unique(depth, return_inverse=True)
        shares = (_growth(distinct / top_layer, layers)[:, None] ** np.arange(layers))[which]
    below = np.cumsum(shares, axis=1)
    return np.column_stack([np.zeros_like(depth), depth[:, None] * (below / below[:, -1:])])


def _growth(total: Floats, count: int) -> Floats:
    """The ratio, at least 1, of `count` terms that start at 1 and add up to `total`."""
    low, high = np.ones_like(total), np.maximum(total, 1) ** (1 / (count - 1)) + 1e-9
    for _ in range(60):
        middle = np.maximum((low + high) / 2, 1 + 1e-15)
        short = np.expm1(count * np.log(middle)) < total * (middle - 1)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return low

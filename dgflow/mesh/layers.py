"""The depths at which the ground surface is cut into layers."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints


def face_depths(
    depth: Floats, layers: int | Sequence[float], top_layer: float | Floats | None
) -> Floats:
    """(nodes, layers + 1) metres below the ground.

    Listed thicknesses are scaled to each node's depth. Layers grow geometrically from
    `top_layer`, and are equal where the soil is too shallow for them to grow.
    """
    if not isinstance(layers, int):
        shares = np.array([layers], dtype=np.float64)
    elif top_layer is None or layers == 1:
        shares = np.ones((1, layers))
    else:
        shares = _growth(depth / top_layer, layers)[:, None] ** np.arange(layers)
    below = np.cumsum(shares, axis=1)
    return np.column_stack([np.zeros_like(depth), depth[:, None] * (below / below[:, -1:])])


class Units(NamedTuple):
    """The stretches between horizons, each of which is cut into layers of its own."""

    faces: Floats  # (nodes, units + 1) depths, m
    layers: tuple[int, ...]
    top_layer: float | None

    def depths(self, nodes: Ints) -> Floats:
        """(nodes, layers + 1). A unit starts with the layer that plain grading has at its top."""
        faces = self.faces[nodes]
        first: list[Floats | None] = [None] * len(self.layers)
        if self.top_layer:
            growth = _growth(faces[:, -1] / self.top_layer, sum(self.layers))
            first = list(self.top_layer + faces.T * (growth - 1))
        tops = [
            top[:, None] + face_depths(bottom - top, count, start)[:, :-1]
            for top, bottom, count, start in zip(
                faces.T, faces.T[1:], self.layers, first, strict=False
            )
        ]
        return np.column_stack([*tops, faces[:, -1]])


def units_of(faces: Floats, count: int, top_layer: float | None) -> Units:
    """Shares the layers among units, by how many of the plain ones each spans. Each gets one."""
    units = faces.shape[1] - 1
    count, place = max(count, units), faces / faces[:, -1:]
    if top_layer:
        rate = np.log(_growth(faces[:, -1:] / top_layer, count)).clip(1e-12)
        place = np.log1p(place * np.expm1(count * rate)) / (count * rate)
    spans = count * np.diff(place)
    # Weighted by themselves, so that the places where a unit is absent do not count.
    need = ((spans**2).sum(axis=0) / spans.sum(axis=0)).tolist()
    layers = [1] * units
    if top_layer and count > units and need[0] > 1 + 1e-6:
        layers[0] = 2  # only then can the first be as thin as was asked

    def claim(unit: int) -> tuple[float, int]:
        """Huntington and Hill's, which evens out the ratios of need to share."""
        return -(need[unit] ** 2) / (layers[unit] * (layers[unit] + 1)), unit

    queue = sorted(map(claim, range(units)))
    for _ in range(count - sum(layers)):
        layers[unit := queue[0][1]] += 1
        heapq.heapreplace(queue, claim(unit))
    return Units(faces, tuple(layers), top_layer)


def _growth(totals: Floats, count: int) -> Floats:
    """The ratio, at least 1, of `count` terms that start at 1 and add up to each total."""
    total, which = np.unique(totals, return_inverse=True)
    low, high = np.ones_like(total), np.maximum(total, 1) ** (1 / (count - 1)) + 1e-9
    for _ in range(60):
        middle = np.maximum((low + high) / 2, 1 + 1e-15)
        short = np.expm1(count * np.log(middle)) < total * (middle - 1)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return low[which].reshape(totals.shape)

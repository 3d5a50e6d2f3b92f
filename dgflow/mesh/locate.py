"""Which cell holds a point, and where in that cell it lies."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from dgflow.arrays import Floats, Ints, Mask
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.topology import closed, cross, rim

_SLACK = 1e-6  # how far outside a cell a point may lie, as a share of the cell's size
_CHUNK = 1 << 16  # points handled at once


def locate(footprint: Footprint, xy: ArrayLike, nearest: bool = False) -> tuple[Ints, Floats]:
    """The cell of each point (-1 outside) and the (points, 4) weights of that cell's corners.

    `xy` is relative to the footprint's origin. Weights are linear or bilinear, never negative,
    and 0 for missing corners and for points outside. With `nearest`, a point outside is moved
    to the closest point of the rim. A column holds every point, and a section ignores y.
    """
    points = np.asarray(xy, dtype=np.float64).reshape(-1, 2)
    weights = np.zeros((len(points), 4))
    if footprint.dimension == 0:
        weights[:, 0] = 1.0
        return np.zeros(len(points), dtype=np.int64), weights
    if footprint.dimension == 1:
        return _locate_in_section(footprint, points[:, 0], nearest)
    cell = np.full(len(points), -1, dtype=np.int64)
    for point, candidate in candidates(footprint.xy, footprint.cells, points, cell):
        inside = _holds(footprint.xy[closed(footprint.cells[candidate])], points[point])
        cell[point[inside]] = candidate[inside]
    outside = np.flatnonzero((cell < 0) & np.isfinite(points).all(axis=1))
    if nearest and len(outside):
        points = points.copy()
        cell[outside], points[outside] = _closest_on_rim(footprint, points[outside])
    found = np.flatnonzero(cell >= 0)
    for part in np.array_split(found, len(found) // _CHUNK + 1):
        weights[part] = _weights(footprint.xy, footprint.cells[cell[part]], points[part])
    return cell, weights


def candidates(xy: Floats, cells: Ints, points: Floats, found: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Batches of points, each with a cell whose bounding box holds it.

    A point is offered no more cells once the caller has set its `found` to 0 or more. Cells are
    hashed on one grid for each class of size, so that a graded mesh costs little extra.
    """
    corners = [xy[corner] for corner in closed(cells).T]
    low, high = np.minimum.reduce(corners), np.maximum.reduce(corners)
    margin = _SLACK * (high - low).sum(axis=1, keepdims=True)
    low, high = low - margin, high + margin
    if len(points) <= 16:  # cheaper than hashing
        for number, place in enumerate(points):
            near = np.flatnonzero(((low <= place) & (place <= high)).all(axis=1))
            yield np.full(len(near), number), near
        return
    level = np.floor(np.log2((high - low) / (high - low).min(axis=0)) / 2).astype(np.int64)
    kind = level[:, 0] * 64 + level[:, 1]
    kinds, counts = np.unique(kind, return_counts=True)
    for one in kinds[np.argsort(-counts)]:
        members = np.flatnonzero(kind == one)
        for point, member in _in_boxes(low[members], high[members], points, found):
            yield point, members[member]


def _in_boxes(
    low: Floats, high: Floats, points: Floats, found: Ints
) -> Iterator[tuple[Ints, Ints]]:
    start, step = low.min(axis=0), (high - low).mean(axis=0)
    first, last = (((corner - start) / step).astype(np.int64) for corner in (low, high))
    span = last - first + 1
    count = span[:, 0] * span[:, 1]
    box = np.repeat(np.arange(len(low)), count)
    across, up = np.divmod(np.arange(len(box)) - (np.cumsum(count) - count)[box], span[box, 1])
    keys = (first[box, 0] + across) << 32 | (first[box, 1] + up)
    order = np.argsort(keys, kind="stable")
    keys, box = keys[order], box[order]
    todo = np.flatnonzero((found < 0) & _within(start, high.max(axis=0), points))
    for point in np.array_split(todo, len(todo) // _CHUNK + 1):
        bucket = ((points[point] - start) / step).astype(np.int64)
        key = bucket[:, 0] << 32 | bucket[:, 1]
        at, end = np.searchsorted(keys, key), np.searchsorted(keys, key, side="right")
        while (more := (at < end) & (found[point] < 0)).any():
            point, at, end = point[more], at[more], end[more]
            near = _within(low[box[at]], high[box[at]], points[point])
            yield point[near], box[at[near]]
            at += 1


def _within(low: Floats, high: Floats, points: Floats) -> Mask:
    inside = (low <= points) & (points <= high)
    return np.asarray(inside[:, 0] & inside[:, 1])


def _holds(corners: Floats, points: Floats) -> Mask:
    arms = corners - points[:, None]
    areas = cross(arms, np.roll(arms, -1, axis=1))
    return np.asarray(areas.min(axis=1) >= -_SLACK * areas.sum(axis=1))


def _weights(xy: Floats, cells: Ints, points: Floats) -> Floats:
    """Solve p = a + s e + t f + s t g, which is linear (g = 0) in a triangle."""
    triangle = cells[:, 3] < 0
    a, b, c, d = (xy[corner] for corner in cells.T)
    e, p = b - a, points - a
    f = np.where(triangle[:, None], c, d) - a
    g = np.where(triangle[:, None], 0.0, a - b + c - d)
    k2, k1, k0 = cross(g, f), cross(e, f) + cross(p, g), cross(p, e)
    # The root at which the map keeps its orientation, in the form that avoids cancellation.
    root = np.sqrt(np.maximum(k1 * k1 - 4 * k0 * k2, 0.0))
    t = np.where(k1 > 0, -2 * k0, root - k1) / np.where(k1 > 0, k1 + root, 2 * k2)
    along = e + t[:, None] * g
    s = ((p - t[:, None] * f) * along).sum(axis=1) / (along * along).sum(axis=1)
    linear = np.column_stack([1 - s - t, s, t, np.zeros_like(s)])
    bilinear = np.column_stack([(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t])
    weights = np.maximum(np.where(triangle[:, None], linear, bilinear), 0.0)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _closest_on_rim(footprint: Footprint, points: Floats) -> tuple[Ints, Floats]:
    sides, owner = rim(footprint.cells)
    start = footprint.xy[sides[:, 0]]
    along = footprint.xy[sides[:, 1]] - start
    if len(points) * len(sides) <= 1 << 21 or len(sides) <= 16:
        near = np.broadcast_to(np.arange(len(sides)), (len(points), len(sides)))
    else:
        from scipy.spatial import KDTree

        # Marks at even spacing, so that a long side is found as surely as a short one.
        length = np.hypot(*along.T)
        count = np.ceil(2 * length / length.mean()).astype(np.int64)
        side = np.repeat(np.arange(len(sides)), count)
        share = (np.arange(len(side)) - (np.cumsum(count) - count)[side] + 0.5) / count[side]
        near = side[KDTree(start[side] + share[:, None] * along[side]).query(points, k=8)[1]]
    start, along = start[near], along[near]
    share = ((points[:, None] - start) * along).sum(axis=2) / (along * along).sum(axis=2)
    feet = start + np.clip(share, 0.0, 1.0)[:, :, None] * along
    best = np.arange(len(points)), ((feet - points[:, None]) ** 2).sum(axis=2).argmin(axis=1)
    return owner[near[best]], feet[best]


def _locate_in_section(footprint: Footprint, x: Floats, nearest: bool) -> tuple[Ints, Floats]:
    west, east = footprint.xy[footprint.cells[:, :2], 0].T
    order = np.argsort(west)
    cell = order[np.maximum(np.searchsorted(west[order], x, side="right") - 1, 0)]
    share = (x - west[cell]) / (east - west)[cell]
    inside = np.isfinite(share) & (nearest | (np.abs(share - 0.5) <= 0.5 + _SLACK))
    weights = np.zeros((len(x), 4))
    weights[inside, 1] = np.clip(share[inside], 0.0, 1.0)
    weights[inside, 0] = 1 - weights[inside, 1]
    return np.where(inside, cell, -1), weights

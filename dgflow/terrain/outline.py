"""The divide of a catchment as a polygon that a mesh of a given size can follow."""

from collections.abc import Callable

import numpy as np
from contourpy import contour_generator
from scipy import ndimage
from scipy.spatial import KDTree

from dgflow.arrays import Floats
from dgflow.mesh.topology import cross
from dgflow.terrain.catchment import Catchment


def polygon_area(xy: Floats) -> float:
    """Positive if the corners go anticlockwise."""
    return float(cross(xy - xy[0], np.roll(xy, -1, axis=0) - xy[0]).sum() / 2)


def smooth_divide(catchment: Catchment, size: float, stream_size: float) -> Floats:
    """A curve (m) round the catchment's area, without the details that are finer than `size`.

    A catchment tapers towards its outlet, so a corridor is kept open along the main streams.
    """
    cell, width = catchment.cell, catchment.inside.shape[1]
    half_width = np.maximum(stream_size, 0.55 * cell)  # over half a cell, to join diagonal steps
    rows, columns = ndimage.find_objects(catchment.inside.astype(np.int8))[0]
    margin = int((size + half_width.max()) / cell.min()) + 2
    corner = np.array([rows.start, columns.start]) - margin
    inside = np.pad(ndimage.binary_fill_holes(catchment.inside[rows, columns]), margin)
    share = ndimage.gaussian_filter(inside.astype(np.float64), size / 3 / cell)

    trunk = np.column_stack(np.divmod(catchment.streams(catchment.area / 20), width)) - corner
    from_outlet = np.hypot(*((trunk - trunk[0]) * cell / half_width).T)
    off_trunk = np.ones(inside.shape, dtype=bool)
    off_trunk[tuple(trunk[from_outlet >= min(1, from_outlet.max())].T)] = False
    corridor = (1 - ndimage.distance_transform_edt(off_trunk, cell / half_width)) / 2

    def contour(level: float) -> Floats:
        curves = contour_generator(z=np.maximum(share - level, corridor)).lines(0.0)
        return max(map(np.asarray, curves), key=lambda points: abs(polygon_area(points)))

    low, high = 0.2, 0.8  # smoothing shrinks a shape: bisect for the level that keeps its area
    for _ in range(8):
        middle = (low + high) / 2
        larger = abs(polygon_area(contour(middle))) >= inside.sum()
        low, high = (middle, high) if larger else (low, middle)
    curve = contour(low)
    return catchment.terrain.metres(curve[:-1, 1] + corner[0], curve[:-1, 0] + corner[1])


def subdivided(starts: Floats, ends: Floats, spacing: float) -> Floats:
    """Points along segments, from each start to short of its end. x and y are the first columns."""
    counts = np.ceil(np.hypot(*(ends - starts)[:, :2].T) / spacing).astype(np.int64).clip(1)
    segment = np.repeat(np.arange(len(starts)), counts)
    share = (np.arange(counts.sum()) - (counts.cumsum() - counts)[segment]) / counts[segment]
    return np.asarray(starts[segment] + share[:, None] * (ends - starts)[segment])


def polygon(curve: Floats, start: Floats, spacing: Callable[[Floats], Floats]) -> Floats:
    """Corners on a closed curve, the first closest to `start`, with sides that do not cross."""
    curve = subdivided(curve, np.roll(curve, -1, axis=0), spacing(curve).min() / 4)
    curve = np.roll(curve, -np.hypot(*(curve - start).T).argmin(), axis=0)
    curve = np.vstack([curve, curve[:1]])
    steps = np.append(0.0, np.cumsum(np.hypot(*np.diff(curve, axis=0).T) / spacing(curve[1:])))
    count = max(round(steps[-1]), 8)
    while count < len(curve):
        at = np.linspace(0.0, steps[-1], count, endpoint=False)
        corners = np.column_stack([np.interp(at, steps, axis) for axis in curve.T])
        if not _crosses_itself(corners):
            return corners
        count += count // 4
    return curve[:-1]


def _crosses_itself(corners: Floats) -> bool:
    along = np.roll(corners, -1, axis=0) - corners
    middles = KDTree(corners + along / 2)
    i, j = middles.query_pairs(np.hypot(*along.T).max(), output_type="ndarray").T
    apart = (j - i > 1) & (j - i < len(corners) - 1)
    a, b, gap = along[i], along[j], corners[j] - corners[i]
    straddles = cross(a, gap) * cross(a, gap + b) < 0
    return bool((apart & straddles & (cross(b, gap) * cross(b, gap - a) < 0)).any())

"""The divide of a catchment as a polygon that a mesh of a given size can follow."""

from collections.abc import Callable

import numpy as np
import shapely
from contourpy import contour_generator
from scipy import ndimage
from scipy.spatial import KDTree

from dgflow.arrays import Floats, Ints
from dgflow.mesh.topology import cross
from dgflow.terrain.catchment import Catchment, polygon_area
from dgflow.terrain.simplify import CLEARANCE

_SHORTEST = 0.6  # of a side between two corners that are kept, against the side asked for
_SHARP = np.radians(30)  # a turn that is kept as a corner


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


def eased(outline: Floats, rivers: Floats, size: float, stream_size: float) -> Floats:
    """A given outline without the spikes and slits that are too narrow for triangles of `size`.

    Where it leaves the `rivers` (points from the outlet on) no room, it is widened.
    """
    shape = shapely.Polygon(outline)
    for step in (size / 4, -size / 2, size / 4):  # corners of 60° and more come back whole
        shape = shape.buffer(step, join_style="mitre", mitre_limit=2.0)
    reached = shape.buffer(-CLEARANCE * stream_size).buffer(stream_size)
    cramped = ~shapely.contains_xy(reached, *rivers.T)
    cramped &= np.hypot(*(rivers - rivers[0]).T) >= stream_size
    shape = shapely.union_all(
        [shape, *shapely.buffer(shapely.points(rivers[cramped]), stream_size)]
    )
    if shape.is_empty:
        return outline[:-1]
    pieces = shapely.get_parts(shape.buffer(size / 4).buffer(-size / 4, join_style="mitre"))
    ring = pieces[shapely.area(pieces).argmax()].exterior.segmentize(stream_size)
    return np.asarray(shapely.get_coordinates(ring)[:-1])


def subdivided(starts: Floats, ends: Floats, spacing: float) -> Floats:
    """Points along segments, from each start to short of its end. x and y are the first columns."""
    counts = np.ceil(np.hypot(*(ends - starts)[:, :2].T) / spacing).astype(np.int64).clip(1)
    segment = np.repeat(np.arange(len(starts)), counts)
    share = (np.arange(counts.sum()) - (counts.cumsum() - counts)[segment]) / counts[segment]
    return np.asarray(starts[segment] + share[:, None] * (ends - starts)[segment])


def polygon(
    curve: Floats, start: Floats, spacing: Callable[[Floats], Floats], sharp: bool = False
) -> Floats:
    """Corners on a closed curve, the first closest to `start`, with sides that do not cross.

    With `sharp`, the curve's own corners are kept where there is room.
    """
    curve = subdivided(curve, np.roll(curve, -1, axis=0), spacing(curve).min() / 4)
    curve = np.roll(curve, -np.hypot(*(curve - start).T).argmin(), axis=0)
    curve = np.vstack([curve, curve[:1]])
    steps = np.append(0.0, np.cumsum(np.hypot(*np.diff(curve, axis=0).T) / spacing(curve[1:])))
    pins = steps[_corners(curve, steps, spacing(curve)) if sharp else [0, -1]]
    count = max(round(steps[-1]), 8)
    while count < len(curve):
        sides = np.rint(np.diff(pins) * count / steps[-1]).clip(1)
        at = np.interp(np.arange(sides.sum()), np.append(0, sides.cumsum()), pins)
        corners = np.column_stack([np.interp(at, steps, axis) for axis in curve.T])
        if not _crosses_itself(corners):
            return corners
        count += count // 4
    return curve[:-1]


def _corners(curve: Floats, steps: Floats, spacing: Floats) -> Ints:
    """The ends of a curve, and the points at which it turns sharply, as seen from a side away."""
    behind, ahead = (
        np.column_stack([np.interp(steps + way, steps, axis, period=steps[-1]) for axis in curve.T])
        for way in (-0.5, 0.5)
    )
    a, b = curve - behind, ahead - curve
    turn = np.abs(np.arctan2(cross(a, b), (a * b).sum(axis=1)))
    tree, free, kept = KDTree(curve), turn > _SHARP, [len(curve) - 1]
    for point in [0, *np.argsort(-turn)]:
        if free[point] or not kept[1:]:
            kept.append(point)
            free[tree.query_ball_point(curve[point], _SHORTEST * spacing[point])] = False
    return np.sort(kept)


def _crosses_itself(corners: Floats) -> bool:
    along = np.roll(corners, -1, axis=0) - corners
    middles = KDTree(corners + along / 2)
    i, j = middles.query_pairs(np.hypot(*along.T).max(), output_type="ndarray").T
    apart = (j - i > 1) & (j - i < len(corners) - 1)
    a, b, gap = along[i], along[j], corners[j] - corners[i]
    straddles = cross(a, gap) * cross(a, gap + b) < 0
    return bool((apart & straddles & (cross(b, gap) * cross(b, gap - a) < 0)).any())

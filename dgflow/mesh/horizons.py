"""From horizons that may cross, meet or end, to a stack of units that spans the whole mesh."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, Mask
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.topology import closed

SAME = 1e-6  # of the soil's depth: horizons so near differ by the rounding of their sources
# Where a unit is absent, its layers may spread to this share of its greatest thickness. More would
# tilt them steeply at its edge.
_FAIR = 0.5
_TILT = 0.2  # the slope of faces that part no soils; at 1, a passing water table stalls the solver
# A unit keeps this share of its thickness at the nodes next door. With a sharper edge, a thick
# corner pours into a node that holds nothing, and the solver crawls or fails.
_EDGE = 0.02
_FILM = 1e-3  # and this share of the thinnest unit's greatest thickness, since it needs a volume


class Horizon(NamedTuple):
    depth: Floats  # (nodes,) within the soil, m; NaN where it is unknown
    held: Mask  # the nodes of the cells in which it parts two soils


def unit_faces(horizons: Iterable[Horizon], ground: Footprint, thickness: Floats) -> Floats | None:
    """(nodes, units + 1) rising depths from the ground to the base; None if there is one unit.

    Each horizon is a face wherever it is held. Elsewhere that face goes on at the same depth, as
    far as the others leave it room, and moves clear of them. Units may have no
    thickness in places; see `blunted`.
    """
    slack = SAME * thickness
    distinct = _merged(_merged(horizons, slack), slack)  # a later one may join two earlier ones
    if not distinct:
        return None
    depth = np.column_stack([np.where(held, values, np.nan) for values, held in distinct])
    under = np.array([np.nansum(column[:, None] - depth, axis=0) for column in depth.T])
    depth = depth[:, in_order(under.clip(0), np.nanmean(depth, axis=0))]
    held = ~np.isnan(depth)
    ranked = np.sort(depth, axis=1)  # horizons that cross swap their faces
    depth[held] = ranked[~np.isnan(ranked)]
    depth = np.column_stack([np.zeros_like(thickness), depth, thickness])
    faces = np.column_stack([from_nearest(column, ground.xy) for column in depth.T])
    least, most = _around(depth)
    if not held.all():  # a face that must give way to another begins to do so from afar
        faces = faces.clip(-_gradual(-least, ground, _TILT), _gradual(most, ground, _TILT))
    faces = np.maximum.accumulate(faces.clip(least, most), axis=1)
    real = np.flatnonzero((np.diff(faces) > slack[:, None]).any(axis=0))
    if len(real) < 2:
        return None
    # The two faces of a unit that is nowhere become one.
    first = np.append(0, real + 1)
    free = np.logical_and.reduceat(np.isnan(depth), first, axis=1)
    faces = np.column_stack([faces[:, first[:-1]], thickness])
    return _spread(faces, free, ground) if free.any() else faces


def _around(values: Floats) -> tuple[Floats, Floats]:
    """The closest value that is not NaN before each place in rising rows, and after it."""
    return np.fmax.accumulate(values, axis=1), np.fmin.accumulate(values[:, ::-1], axis=1)[:, ::-1]


def in_order(under: Floats, depth: Floats) -> list[int]:
    """From the top down. `under[i, j]` is the evidence that i lies under j; `depth` breaks ties."""
    left, order = np.argsort(depth, kind="stable").tolist(), []
    while left:
        order.append(left.pop(int(under[np.ix_(left, left)].sum(axis=1).argmin())))
    return order


def from_nearest(values: Floats, xy: Floats) -> Floats:
    """With each NaN replaced by the value at the closest point that has one."""
    known = ~np.isnan(values)
    if known.all():
        return values
    if np.ptp(values[known]) == 0:
        return np.full_like(values, values[known][0])
    filled = values.copy()
    filled[~known] = values[known][nearest(xy[known], xy[~known])]
    return filled


def nearest(among: Floats, points: Floats) -> Ints:
    """For each point, the number of the closest of the others."""
    from scipy.spatial import KDTree

    return np.asarray(KDTree(among).query(points)[1], dtype=np.int64)


def _merged(horizons: Iterable[Horizon], slack: Floats) -> list[Horizon]:
    """Joins those that agree where both are held, or if they never are, where either is."""
    distinct: list[Horizon] = []
    for new in horizons:
        for index, old in enumerate(distinct):
            both, either = old.held & new.held, old.held | new.held
            at = both if both.any() else either
            if (np.abs(old.depth[at] - new.depth[at]) <= slack[at]).all():
                distinct[index] = Horizon(
                    np.where(new.held & ~old.held, new.depth, old.depth), either
                )
                break
        else:
            distinct.append(new)
    return distinct


def _spread(faces: Floats, free: Mask, ground: Footprint) -> Floats:
    """Moves free faces down, and then up from the base, to give each unit its fair thickness."""
    thickness, cells = np.diff(faces), ground.cells
    thickest = thickness.max(axis=0)
    stacked = np.append(0.0, np.cumsum(thickest))
    room, wanted = (
        after[:, 1:] - before[:, :-1]
        for before, after in (_around(np.where(free, np.nan, at)) for at in (faces, stacked))
    )
    fair, inner = _FAIR * thickest * np.minimum(room / wanted, 1.0), range(1, len(thickest))
    # Beside an edge it grows no faster than `blunted` allows, or that would thicken the edge.
    most = np.maximum(thickness / _EDGE, _beside(thickness, cells))
    most[free[:, :-1] | free[:, 1:]] = np.inf
    fair = np.minimum(fair, -_beside(-most, cells))
    fair = _gradual(
        np.where(np.isinf(most), fair, np.minimum(fair, thickness)), ground, _TILT / len(thickest)
    )
    for face in inner:
        lower = faces[:, face - 1] + fair[:, face - 1]
        np.maximum(faces[:, face], lower, out=faces[:, face], where=free[:, face])
    for face in reversed(inner):
        upper = faces[:, face + 1] - fair[:, face]
        np.minimum(faces[:, face], upper, out=faces[:, face], where=free[:, face])
    return faces


def _gradual(values: Floats, ground: Footprint, slope: float) -> Floats:
    """The most, up to each column of these values at the nodes, that is no steeper than this."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    corners, count = closed(ground.cells), len(values)
    a, b = np.divmod(np.unique(corners * count + np.roll(corners, 1, axis=1)), count)
    rise = slope * np.hypot(*(ground.xy[a] - ground.xy[b]).T)
    # One more node reaches each of the others at the cost of its own value, made positive.
    ends = np.append(a, np.full(count, count)), np.append(b, np.arange(count))
    found, shift = values.copy(), 1 - values.min()
    for column in found.T:
        if np.ptp(column):
            graph = csr_array((np.append(rise, column + shift), ends), (count + 1, count + 1))
            column[:] = dijkstra(graph, directed=False, indices=count)[:count] - shift
    return found


def blunted(faces: Floats, cells: Ints) -> Floats:
    """With a thickness for every unit at every node, which the thickest unit there gives up."""
    thickness = np.diff(faces)
    least = np.maximum(_EDGE * _beside(thickness, cells), _FILM * thickness.max(axis=0).min())
    gain = np.maximum(least - thickness, 0.0)
    giver = np.arange(len(faces)), thickness.argmax(axis=1)
    gain[giver] = 0.0
    gain /= np.maximum(2 * gain.sum(axis=1) / thickness[giver], 1.0)[:, None]
    gain[giver] = -gain.sum(axis=1)
    return np.asarray(faces + np.pad(np.cumsum(gain[:, :-1], axis=1), [(0, 0), (1, 1)]))


def middles(faces: Floats) -> Floats:
    """Of the units between (cells, units + 1) depths.

    One with no thickness stands at the middle of the thicker one beside it, whose soil it takes.
    """
    thickness, count = np.diff(faces), faces.shape[1] - 1
    real = np.where(thickness > SAME * faces[:, -1:], np.arange(count), np.nan)
    before, after = _around(real)
    above, below = (np.fmin(before, after).astype(int), np.fmax(before, after).astype(int))
    row = np.arange(len(faces))[:, None]
    unit = np.where(thickness[row, above] > thickness[row, below], above, below)
    return np.asarray(faces[row, unit] + thickness[row, unit] / 2)


def _beside(values: Floats, cells: Ints) -> Floats:
    """The greatest of (nodes, units) values in the cells round each node."""
    corners, greatest = closed(cells).T, values.T.copy()
    for row in greatest:
        if row.min() < row.max():
            in_cell = row[corners].max(axis=0)
            for nodes in corners:
                np.maximum.at(row, nodes, in_cell)
    return greatest.T

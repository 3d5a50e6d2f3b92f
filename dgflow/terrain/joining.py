"""River lines as they were digitised, joined into one network that reaches the outlet."""

import numpy as np
import shapely
from scipy import ndimage
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from dgflow.arrays import Floats, Ints, Mask
from dgflow.errors import InputError
from dgflow.readers.vectors import Shapes
from dgflow.terrain.catchment import Catchment
from dgflow.terrain.elevations import nearest_values
from dgflow.terrain.network import Network, graph, lengths_of, ways_down

# Distances in cells of the DEM.
_ON_LINE = 1e-6  # for rounding
_TOUCH = 1.0  # an end so near another line meets it, even if that closes a loop
_REACH = 4.0  # a gap so wide is crossed in a straight line, if there is no other way out
_FRINGE = 2.0  # the doubt in a divide: lines that come no further in belong to the neighbours
_CLIMB = 100.0  # metres of gap that count as much as leaving a piece by an end 1 m higher
_FREE = 1e-6  # the cost of a metre along a given line, against one across a gap
_MOST_NAMED = 3


def joined(lines: Shapes, catchment: Catchment) -> Network:
    """What lies in the catchment. The lines' directions are not used: the outlet decides them."""
    cell = float(catchment.cell.max())
    xy, links, line = _points(lines, catchment, cell)
    ends = np.flatnonzero(np.bincount(links.ravel()) == 1)
    links = np.vstack([links, _gaps(xy, ends, line, _TOUCH * cell)])
    kept = _in_catchment(xy, links, catchment, cell)
    if not kept.any():
        raise InputError("none of its lines lies in the catchment; check --outlet and --outline")
    is_end = np.isin(np.arange(len(xy)), np.append(ends, links[~kept[links].all(axis=1)]))[kept]
    xy, links = xy[kept], (kept.cumsum() - 1)[links[kept[links].all(axis=1)]]
    points = np.column_stack([xy, catchment.ground(xy)])
    given = lengths_of(xy, links).sum()
    notes = [*lines.notes, f"The given rivers run for {given:,.0f} m in the catchment."]
    tree = shapely.STRtree(list(map(shapely.LineString, lines.parts)))
    on = tree.query(shapely.points(xy), "dwithin", _ON_LINE * cell)[1]
    if len(unused := np.setdiff1d(np.arange(len(lines.parts)), on)):
        notes.append(f"Left out, as beyond the divide or along it: {_names(lines, unused)}.")

    points, added = _ways_out(points, links, is_end, catchment, cell)
    if (extra := lengths_of(points, added).sum()) > _REACH * cell:
        led = tree.nearest(shapely.points(xy[added[added[:, 0] < len(xy), 0]]))
        notes.append(
            f"{extra:,.0f} m of river were added, across gaps or down the DEM, to lead these to "
            f"the outlet: {_names(lines, led)}."
        )
    outlet, links = len(xy), np.vstack([links, added])
    used = np.append(outlet, np.setdiff1d(links, outlet))
    number = np.zeros(len(points), dtype=np.int64)
    number[used] = np.arange(len(used))
    return Network(points[used], np.unique(np.sort(number[links], axis=1), axis=0), tuple(notes))


def _points(lines: Shapes, catchment: Catchment, cell: float) -> tuple[Floats, Ints, Ints]:
    """Points of the lines, cut where they cross; their links; and a stretch that each lies on."""
    rim = catchment.inside & ~ndimage.binary_erosion(catchment.inside)
    box = shapely.multipoints(catchment.metres(np.flatnonzero(rim))).envelope.buffer(_REACH * cell)
    near = shapely.intersection(list(map(shapely.LineString, lines.parts)), box.envelope)
    stretches = shapely.segmentize(shapely.get_parts(shapely.union_all(near)), cell / 2)
    xy, stretch = shapely.get_coordinates(stretches, return_index=True)
    xy, first, number = np.unique(xy, axis=0, return_index=True, return_inverse=True)
    number = number.ravel()
    links = np.column_stack([number[:-1], number[1:]])[stretch[:-1] == stretch[1:]]
    return xy, links[links[:, 0] != links[:, 1]], stretch[first]


def _gaps(xy: Floats, ends: Ints, group: Ints, reach: float) -> Ints:
    """From each of `ends` to the nearest point of another group, if there is one within reach."""
    gaps = []
    for end, near in zip(ends, KDTree(xy).query_ball_point(xy[ends], reach), strict=True):
        if others := [point for point in near if group[point] != group[end]]:
            gaps.append((end, others[np.hypot(*(xy[others] - xy[end]).T).argmin()]))
    return np.array(gaps, dtype=np.int64).reshape(-1, 2)


def _pieces(links: Ints, count: int) -> Ints:
    """The connected piece that each point belongs to."""
    return np.asarray(csgraph.connected_components(graph(links, np.ones(len(links)), count))[1])


def _in_catchment(xy: Floats, links: Ints, catchment: Catchment, cell: float) -> Mask:
    """A line may stray just over the divide, but not run on past the outlet."""
    if not len(links):
        return np.zeros(len(xy), dtype=bool)
    inside = np.pad(catchment.inside, 2)
    at = np.rint(catchment.terrain.places(xy) + 2).clip(0, np.subtract(inside.shape, 1))
    cells = tuple(at.astype(np.int64).T)
    far = np.hypot(*(xy - catchment.metres(np.array([catchment.outlet]))).T) > _FRINGE * cell
    kept = inside[cells] | (ndimage.binary_dilation(inside, np.ones((3, 3)))[cells] & far)
    links = links[kept[links].all(axis=1)]
    piece = _pieces(links, len(xy))
    deep = ndimage.binary_erosion(inside, iterations=int(_FRINGE))[cells]
    return np.isin(piece, piece[links[deep[links].any(axis=1), 0]])


def _ways_out(
    points: Floats, links: Ints, is_end: Mask, catchment: Catchment, cell: float
) -> tuple[Floats, Ints]:
    """`points`, then the outlet and other cells; and the shortest links that drain every piece.

    A piece may leave by an end that nearly meets another, or down the DEM from its lowest end.
    """
    count, z = len(points), points[:, 2]
    piece = _pieces(links, count)
    order = np.lexsort((z, ~is_end, piece))
    mouths = order[np.unique(piece[order], return_index=True)[1]]

    shape = catchment.inside.shape
    at = np.rint(catchment.terrain.places(points[mouths, :2])).clip(0, np.subtract(shape, 1))
    numbers = np.arange(catchment.inside.size, dtype=np.float64).reshape(shape)
    starts = nearest_values(numbers, catchment.inside)[tuple(at.astype(np.int64).T)]
    receiver = catchment.receiver.copy()
    receiver[catchment.outlet] = catchment.outlet
    cells = np.setdiff1d(ways_down(receiver, starts.astype(np.int64)), catchment.outlet)
    cells = np.append(catchment.outlet, cells)
    number = np.zeros(len(receiver), dtype=np.int64)
    number[cells] = count + np.arange(len(cells))
    heights = catchment.terrain.grid.values.ravel()[cells]
    points = np.vstack([points, np.column_stack([catchment.metres(cells), heights])])
    xy = points[:, :2]

    distance, nearest = KDTree(xy[:count]).query(xy[count:])
    ends = np.flatnonzero(is_end)
    last = ends[np.hypot(*(xy[ends] - xy[count]).T) <= _REACH * cell]
    leaving = [
        _gaps(xy[:count], ends, piece, _REACH * cell),
        np.column_stack([last, np.full(len(last), count)]),
        np.column_stack([mouths, number[starts.astype(np.int64)]]),
    ]
    onward = [
        np.column_stack([number[cells], number[receiver[cells]]])[1:],
        np.column_stack([number[cells], nearest])[distance <= _TOUCH * cell],
    ]
    ways = np.unique(np.vstack(leaving + onward), axis=0)
    climb = np.append(np.abs(z - z[mouths][piece]), np.zeros(len(cells)))[ways[:, 0]]
    along = np.unique(np.vstack([links, links[:, ::-1]]), axis=0)
    costs = np.append(lengths_of(xy, ways) + _CLIMB * climb, _FREE * lengths_of(xy, along))
    upstream = graph(np.vstack([ways, along])[:, ::-1], costs, len(xy))
    below = csgraph.dijkstra(upstream, True, count, True)[1].astype(np.int64)
    below[count] = count
    passed = ways_down(below, mouths)
    steps = np.column_stack([passed, below[passed]])
    piece = np.append(piece, -1 - np.arange(len(cells)))
    return points, steps[piece[steps[:, 0]] != piece[steps[:, 1]]]


def _names(lines: Shapes, parts: Ints) -> str:
    names = list(dict.fromkeys(lines.names[part] for part in np.sort(parts)))
    rest = len(names) - _MOST_NAMED
    return "; ".join(names[:_MOST_NAMED]) + f"; and {rest:,} more" * (rest > 0)

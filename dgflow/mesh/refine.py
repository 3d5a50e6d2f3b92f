"""Smaller cells on the same ground: everywhere, or only where asked."""

from dataclasses import replace

import numpy as np

from dgflow.arrays import Floats, Ints, Mask
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.topology import edges, side_keys


def refine(footprint: Footprint, where: Mask | None = None) -> Footprint:
    """Halve the sides of the cells in the mask `where` (by default, all); see `split`."""
    return split(footprint, where)[0]


def split(footprint: Footprint, where: Mask | None = None) -> tuple[Footprint, Ints]:
    """The refined surface, and the cell that each of its cells came from.

    Old nodes keep their numbers, and groups their extent. Neighbours of refined cells are cut so
    that no node hangs: triangles from their longest side, quadrangles in two or into triangles.
    """
    count = len(footprint.cells)
    where = np.ones(count, dtype=bool) if where is None else np.asarray(where)
    if where.dtype != bool or where.shape != (count,):
        raise ValueError(f"`where` must hold one True or False for each of the {count} cells")
    if footprint.dimension == 0 or not where.any():
        return footprint, np.arange(count)
    points = np.column_stack([footprint.xy, footprint.z])
    sides = footprint.side_groups
    if footprint.dimension == 1:
        points, pieces = _split_segments(points, footprint.cells, where)
    else:
        ends, of_cell = edges(footprint.cells)
        lengths = np.hypot(*(footprint.xy[ends[:, 0]] - footprint.xy[ends[:, 1]]).T)
        cut = _edges_to_cut(of_cell, lengths, where)
        middle = np.where(cut, len(points) + np.cumsum(cut) - 1, -1)
        points = np.vstack([points, points[ends[cut[:-1]]].mean(axis=1)])
        points, pieces = _split_quadrangles(points, footprint.cells, middle[of_cell])
        pieces += _split_triangles(footprint.cells, middle[of_cell], lengths[of_cell])
        keys = side_keys(ends)
        sides = {
            name: _split_sides(group, middle[np.searchsorted(keys, side_keys(group))])
            for name, group in sides.items()
        }
    parent = np.concatenate([piece[0] for piece in pieces])
    order = np.argsort(parent, kind="stable")
    parent = parent[order]
    fine = replace(
        footprint,
        xy=points[:, :2].copy(),
        z=points[:, 2].copy(),
        cells=np.concatenate([piece[1] for piece in pieces])[order],
        side_groups=sides,
        cell_groups={
            name: np.flatnonzero(np.isin(parent, group))
            for name, group in footprint.cell_groups.items()
        },
    )
    return fine, parent


_Pieces = list[tuple[Ints, Ints]]  # parents, and the (cells, 4) corners of one child of each


def _piece(parent: Ints, chosen: Mask, *corners: Ints) -> tuple[Ints, Ints]:
    cells = np.full((int(chosen.sum()), 4), -1, dtype=np.int64)
    cells[:, : len(corners)] = np.column_stack(corners)[chosen]
    return parent[chosen], cells


def _split_segments(points: Floats, cells: Ints, where: Mask) -> tuple[Floats, _Pieces]:
    parent, (west, east) = np.arange(len(cells)), cells[:, :2].T
    middle = len(points) + np.cumsum(where) - 1
    pieces = [
        _piece(parent, ~where, west, east),
        _piece(parent, where, west, middle),
        _piece(parent, where, middle, east),
    ]
    return np.vstack([points, points[cells[where, :2]].mean(axis=1)]), pieces


def _edges_to_cut(of_cell: Ints, lengths: Floats, where: Mask) -> Mask:
    """A flag for each edge, and a last False that a triangle's missing edge (-1) finds."""
    cut = np.zeros(len(lengths) + 1, dtype=bool)
    cut[of_cell[where]] = True
    cut[-1] = False
    # A triangle that is cut at all is cut at its longest side, which keeps its angles bounded.
    triangles = of_cell[of_cell[:, 3] < 0, :3]
    longest = triangles[np.arange(len(triangles)), lengths[triangles].argmax(axis=1)]
    while (more := cut[triangles].any(axis=1) & ~cut[longest]).any():
        cut[longest[more]] = True
    return cut


def _split_triangles(cells: Ints, middles: Ints, lengths: Floats) -> _Pieces:
    parent = np.flatnonzero(cells[:, 3] < 0)
    turn = parent[:, None], (lengths[parent, :3].argmax(axis=1)[:, None] + np.arange(3)) % 3
    (a, b, c), (ab, bc, ca) = cells[turn].T, middles[turn].T
    cut, right, left = ab >= 0, bc >= 0, ca >= 0
    return [
        _piece(parent, ~cut, a, b, c),
        _piece(parent, cut & ~left, a, ab, c),
        _piece(parent, cut & ~right, ab, b, c),
        _piece(parent, left, a, ab, ca),
        _piece(parent, right, ab, b, bc),
        _piece(parent, left & ~right, ab, c, ca),
        _piece(parent, right & ~left, ab, bc, c),
        _piece(parent, left & right, ab, bc, ca),
        _piece(parent, left & right, ca, bc, c),
    ]


def _split_quadrangles(points: Floats, cells: Ints, middles: Ints) -> tuple[Floats, _Pieces]:
    parent = np.flatnonzero(cells[:, 3] >= 0)
    corners, middles = cells[parent], middles[parent]
    cut = middles >= 0
    count = cut.sum(axis=1)
    across = (count == 2) & (cut[:, 0] == cut[:, 2])
    centred = (count > 1) & ~across
    centre = len(points) + np.cumsum(centred) - 1
    pieces = [_piece(parent, count == 0, *corners.T)]
    for turn in range(4):
        a, b, c, d = np.roll(corners, -turn, axis=1).T
        ab, bc, cd, da = np.roll(middles, -turn, axis=1).T
        alone = (count == 1) & (ab >= 0)
        pieces += [
            _piece(parent, alone, a, ab, d),
            _piece(parent, alone, ab, b, c),
            _piece(parent, alone, ab, c, d),
            _piece(parent, across & (ab >= 0), a, ab, cd, d),
            # Round a centre: a quadrangle at each corner between two cut sides, else triangles.
            _piece(parent, centred & (ab >= 0) & (da >= 0), a, ab, centre, da),
            _piece(parent, centred & (ab >= 0) & (da < 0), a, ab, centre),
            _piece(parent, centred & (ab >= 0) & (bc < 0), ab, b, centre),
            _piece(parent, centred & (ab < 0), a, b, centre),
        ]
    return np.vstack([points, points[corners[centred]].mean(axis=1)]), pieces


def _split_sides(sides: Ints, middle: Ints) -> Ints:
    halves = np.column_stack([sides[:, 0], middle, middle, sides[:, 1]])
    halves[middle < 0, 1] = sides[middle < 0, 1]
    halves = halves.reshape(-1, 2)
    return np.asarray(halves[halves[:, 0] >= 0])

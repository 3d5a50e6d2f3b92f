"""How the triangles and quadrangles of a plan join."""

import numpy as np

from dgflow.arrays import Floats, Ints


def closed(cells: Ints) -> Ints:
    """The cells with a triangle's missing corner replaced by its first."""
    return np.where(cells < 0, cells[:, :1], cells)


def cell_sides(cells: Ints) -> tuple[Ints, Ints]:
    """The (sides, 2) nodes of every side of every cell, in the cell's sense, and its cell."""
    real = cells >= 0
    ends = np.roll(closed(cells), -1, axis=1)
    return np.column_stack([cells[real], ends[real]]), np.nonzero(real)[0]


def side_keys(sides: Ints) -> Ints:
    """One number for each side, whichever way it is walked."""
    first, second = sides[:, 0], sides[:, 1]
    return np.asarray(np.minimum(first, second) << 32 | np.maximum(first, second))


def edges(cells: Ints) -> tuple[Ints, Ints]:
    """The distinct sides, sorted by key, and the (cells, 4) edge that follows each corner."""
    keys, number = np.unique(side_keys(cell_sides(cells)[0]), return_inverse=True)
    of_cell = np.full(cells.shape, -1, dtype=np.int64)
    of_cell[cells >= 0] = number
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF]), of_cell


def rim(cells: Ints) -> tuple[Ints, Ints]:
    """The sides that belong to one cell only, and that cell."""
    sides, owner = cell_sides(cells)
    _, first, count = np.unique(side_keys(sides), return_index=True, return_counts=True)
    alone = first[count == 1]
    return sides[alone], owner[alone]


def cross(a: Floats, b: Floats) -> Floats:
    """The cross product of vectors in the plane."""
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])


def signed_areas(xy: Floats, cells: Ints) -> Floats:
    """The area of each cell in plan, negative if it is listed clockwise."""
    corner = closed(cells)
    return cross(xy[corner[:, 2]] - xy[corner[:, 0]], xy[corner[:, 3]] - xy[corner[:, 1]]) / 2


def local_origin(xy: Floats) -> tuple[float, float]:
    """A whole-metre origin beside points on a national grid, so that differences stay precise."""
    low = xy.min(axis=0)
    x, y = np.floor(low) if np.abs(low).max() > 1e4 else (0.0, 0.0)
    return float(x), float(y)

"""Ground surfaces given by a few numbers: a column, a section and a rectangle."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from dgflow.arrays import Ints
from dgflow.mesh.footprint import Footprint


def column() -> Footprint:
    """One square metre of ground at z = 0."""
    return Footprint(np.zeros((1, 2)), np.zeros(1), np.array([[0, -1, -1, -1]], dtype=np.int64))


def section(length: float, width: float, cells: int, slope: float = 0.0) -> Footprint:
    """Equal segments from x = 0 (`west`) to `length` (`east`), with z = slope * x."""
    x = np.linspace(0.0, length, cells + 1)
    segments = np.full((cells, 4), -1, dtype=np.int64)
    segments[:, :2] = _chain(np.arange(cells + 1))
    ends = {"west": 0, "east": cells}
    return Footprint(
        np.column_stack([x, np.zeros_like(x)]),
        slope * x,
        segments,
        width=width,
        side_groups={name: np.full((1, 2), node, dtype=np.int64) for name, node in ends.items()},
    )


def rectangle(
    size: Sequence[float],
    cells: Sequence[int],
    slope: Sequence[float] = (0.0, 0.0),
    elements: Literal["quad", "triangle"] = "quad",
) -> Footprint:
    """A plane z = sx * x + sy * y. Nodes and cells are numbered along x first."""
    nx, ny = cells
    x, y = np.meshgrid(np.linspace(0.0, size[0], nx + 1), np.linspace(0.0, size[1], ny + 1))
    xy = np.column_stack([x.ravel(), y.ravel()])
    node = np.arange(len(xy), dtype=np.int64).reshape(ny + 1, nx + 1)
    corners = grid_quadrangles(node)
    if elements == "triangle":
        corners = corners[:, [0, 1, 2, 0, 0, 2, 3, 0]].reshape(-1, 4)
        corners[:, 3] = -1
    sides = {"west": node[::-1, 0], "east": node[:, -1], "south": node[0], "north": node[-1, ::-1]}
    return Footprint(
        xy,
        slope[0] * xy[:, 0] + slope[1] * xy[:, 1],
        corners,
        side_groups={name: _chain(nodes) for name, nodes in sides.items()},
    )


def grid_quadrangles(node: Ints) -> Ints:
    """The cells of a grid of node numbers whose rows go north, anticlockwise from south-west."""
    corners = [node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def _chain(nodes: Ints) -> Ints:
    return np.column_stack([nodes[:-1], nodes[1:]])

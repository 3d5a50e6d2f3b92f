"""The three grids on which the interface's variables lie."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.topology import edges

GROUND, SCALAR, SOIL = range(3)
_NONE = np.zeros(0, np.int64)


class Grid(NamedTuple):
    kind: str
    rank: int
    points: Floats  # (nodes, 3) m, in the user's coordinates
    edge_nodes: Ints = _NONE  # (edges, 2)
    nodes_per_face: Ints = _NONE
    face_nodes: Ints = _NONE  # face after face, anticlockwise
    face_edges: Ints = _NONE  # the edge that follows each of those


def scalar_grid() -> Grid:
    return Grid("scalar", 0, np.zeros((1, 3)))


def ground_grid(ground: Footprint) -> Grid:
    """A section has no faces, and a column no edges either."""
    grid = Grid("unstructured", 2, np.column_stack([ground.xy + ground.origin, ground.z]))
    if ground.dimension < 2:
        return grid._replace(edge_nodes=ground.cells[:, :2] if ground.dimension else _NONE)
    (ends, of_cell), real = edges(ground.cells), ground.cells >= 0
    return Grid(*grid[:3], ends, ground.corners, ground.cells[real], of_cell[real])


def soil_grid(ground: Footprint, z: Floats) -> Grid:
    """`z` is the (layers, nodes) middles of the layers. An edge joins each to the one below."""
    points = np.column_stack([np.tile(ground.xy + ground.origin, (len(z), 1)), z.ravel()])
    upper = np.arange(z[1:].size)
    return Grid("unstructured", 3, points, np.column_stack([upper, upper + len(ground.z)]))

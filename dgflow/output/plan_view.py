"""The ground as polygons, which is what viewers can draw and integrate."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.topology import signed_areas


class PlanView(NamedTuple):
    """A footprint in the user's coordinates. A section has its width, and a column 1 m2."""

    xy: Floats  # (points, 2) m
    cells: Ints  # (cells, 4) points, anticlockwise, padded with -1
    node: Ints  # (points,) the footprint's node that each point shows
    corner: Ints  # (4,) the corner of the footprint's cell that each corner shows
    copies: int  # of each node

    @property
    def area(self) -> float:
        return float(signed_areas(self.xy, self.cells).sum())


def plan_view(footprint: Footprint) -> PlanView:
    xy, nodes = footprint.xy + footprint.origin, np.arange(len(footprint.z))
    if footprint.dimension == 2:
        return PlanView(xy, footprint.cells, nodes, np.arange(4), 1)
    if footprint.dimension == 1:
        corner = np.array([0, 1, 1, 0])
        cells = footprint.cells[:, corner] + len(nodes) * np.array([0, 0, 1, 1])
        both = np.concatenate([xy, xy + np.array([0.0, footprint.width])])
        return PlanView(both, cells, np.tile(nodes, 2), corner, 2)
    square = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])
    first = np.zeros(4, dtype=np.int64)
    return PlanView(xy + square, np.arange(4)[None], first, first, 4)

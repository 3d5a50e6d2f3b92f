"""The ground surface: the mesh that is extruded into layers."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dgflow.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Footprint:
    """One point (a column), segments along x (a section), or triangles and quadrangles.

    A cell lists its corners anticlockwise (a segment: west, then east), padded with -1.
    Every node belongs to a cell. A side is a pair of nodes; a section's end repeats its node.
    """

    xy: Floats  # (nodes, 2) m, relative to `origin`
    z: Floats  # (nodes,) ground elevation, m
    cells: Ints  # (cells, 4)
    width: float = 1.0  # of a section, m
    origin: tuple[float, float] = (0.0, 0.0)  # the user's coordinates of xy = 0
    crs: str | None = None  # well-known text
    cell_groups: dict[str, Ints] = field(default_factory=dict)  # cell numbers
    side_groups: dict[str, Ints] = field(default_factory=dict)  # (sides, 2) node numbers
    node_groups: dict[str, Ints] = field(default_factory=dict)  # node numbers
    notes: tuple[str, ...] = ()  # what reading changed or assumed, for the user
    several_exits: bool = False  # whether a DEM drains to other places than its group "outlet"

    @cached_property
    def corners(self) -> Ints:
        """The number of corners of each cell."""
        return np.asarray((self.cells >= 0).sum(axis=1), dtype=np.int64)

    @property
    def dimension(self) -> int:
        """0 for a column, 1 for a section, 2 for a plan."""
        return min(int(self.corners[0]) - 1, 2)

    @cached_property
    def centres(self) -> Floats:
        """(cells, 2): the mean of each cell's corners, relative to `origin`."""
        total = (self.xy[self.cells] * (self.cells >= 0)[:, :, None]).sum(axis=1)
        return np.asarray(total / self.corners[:, None])

"""The nodes of the ground on which an `inflow` or a `stage` acts."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case import Case
from dgflow.case.processes import SURFACE_BOUNDARIES
from dgflow.errors import InputError
from dgflow.setup.fields import Places, inside
from dgflow.setup.rim import Rim


class Shore(NamedTuple):
    nodes: Ints
    width: Floats  # of the rim at each; inside the mesh, the root of its area (m)


def _inland(rim: Rim, name: str) -> bool:
    """Whether it names points inside the mesh, such as a river's source."""
    points = rim.footprint.node_groups.get(name)
    return points is not None and len(points) > 0 and not np.isin(points, rim.nodes).any()


def shores_of(case: Case, rim: Rim, cell_areas: Floats) -> dict[int, Shore]:
    """By the boundary's number."""
    ground, found = rim.footprint, {}
    for index, boundary in enumerate(case.boundary):
        label = f"boundary.{index}"
        if boundary.kind not in SURFACE_BOUNDARIES:
            continue
        if boundary.on == "top":
            cells = inside(boundary.where, f"{label}.where", Places.on_ground(ground, "cells"))[
                :, 0
            ]
            if not cells.any():
                raise InputError(f"{label}.where: no cell has its centre in this region")
            corners, count = ground.cells[cells], ground.corners[cells]
            nodes, which = np.unique(corners[corners >= 0], return_inverse=True)
            width = np.sqrt(np.bincount(which, np.repeat(cell_areas[cells] / count, count)))
        elif case.river and boundary.where is None and _inland(rim, boundary.on):
            nodes = ground.node_groups[boundary.on]
            width = np.ones(len(nodes))
        else:
            sides = rim.select(boundary.on, boundary.where, label)
            nodes, which = np.unique(rim.nodes[sides].ravel(), return_inverse=True)
            width = np.bincount(which, np.repeat(rim.length[sides] / 2, 2))
        found[index] = Shore(nodes, np.asarray(width, dtype=np.float64))
    return found

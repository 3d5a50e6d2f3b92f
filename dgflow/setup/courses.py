"""Where the rivers of a case run on its mesh."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case import Case
from dgflow.errors import InputError
from dgflow.mesh.topology import side_keys
from dgflow.setup.fields import unknown_name
from dgflow.setup.rim import Rim


class Courses(NamedTuple):
    """A row for each reach: a side of a cell, or in a section a cell. None is listed twice."""

    nodes: Ints  # (reaches, 2) upstream, then downstream
    length: Floats  # m, along the river
    river: Ints  # its number in the case
    drained: Floats  # the area that drains to each reach's middle, m2
    notes: list[str]


def courses_of(case: Case, rim: Rim, outlet_of_side: Ints, cell_areas: Floats) -> Courses:
    ground, found = rim.footprint, []
    for index, river in enumerate(case.river):
        if river.on == "all" and ground.dimension == 1:
            found.append(ground.cells[:, :2])
        elif river.on in ground.side_groups and ground.dimension == 2:
            found.append(ground.side_groups[river.on])
        elif river.on:
            raise unknown_name(f"river.{index}.on", river.on, "curve", list(ground.side_groups))
        else:
            raise InputError(f"river.{index}: give `on`")
    owner = np.repeat(np.arange(len(found)), [len(edges) for edges in found])[::-1]
    nodes = np.concatenate(found)[::-1]
    kept = np.unique(side_keys(nodes), return_index=True)[1]
    nodes = nodes[kept]
    nodes = np.where(np.diff(ground.z[nodes]) > 0, nodes[:, ::-1], nodes)
    length = np.hypot(*(ground.xy[nodes[:, 1]] - ground.xy[nodes[:, 0]]).T)
    return Courses(nodes, length, owner[kept], np.full(len(nodes), np.nan), [])

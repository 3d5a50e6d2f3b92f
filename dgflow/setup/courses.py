"""Where the rivers of a case run on its mesh."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case import Case
from dgflow.errors import InputError
from dgflow.setup.rim import Rim


class Courses(NamedTuple):
    """A row for each reach: a side of a cell, or in a section a cell. None is listed twice."""

    nodes: Ints  # (reaches, 2) upstream, then downstream
    length: Floats  # m, along the river
    river: Ints  # its number in the case
    drained: Floats  # the area that drains to each reach's middle, m2
    notes: list[str]


def courses_of(case: Case, rim: Rim, outlet_of_side: Ints, cell_areas: Floats) -> Courses:
    """Rivers given `on` edges or in a `file` come first, since those by `area` run into them."""
    # These bring in SciPy's graphs, which a case without rivers does not wait for.
    from dgflow.mesh.graph import Graph, spans
    from dgflow.setup.river_exits import exits_of
    from dgflow.setup.river_given import given_reaches
    from dgflow.terrain.courses.orientation import oriented
    from dgflow.terrain.courses.runoff import descent, drain

    ground, notes = rim.footprint, list[str]()
    graph = Graph(ground, cell_areas)
    exits = exits_of(case, rim, outlet_of_side, graph)
    down = descent(ground.xy, ground.z, graph.edges, exits.all, exits.sinks)
    given, length, owner = given_reaches(case, graph, down, exits.outlets, notes)
    given = oriented(ground, given, exits.outlets, down)

    areas = {index: river.area for index, river in enumerate(case.river) if river.area}
    threshold = min(areas.values(), default=np.inf)
    nodes, drained, largest = drain(graph, down, given, exits.outlets, threshold)
    length = np.append(length, spans(ground.xy, nodes[len(given) :]))
    owner = np.append(owner, np.full(len(nodes) - len(given), -1))
    for index, area in areas.items():
        if area > largest:
            raise InputError(
                f"river.{index}.area: {_area(area)} drains to no edge of the mesh; "
                f"the largest area that does is {_area(largest)}"
            )
        owner[(drained >= area) & (owner < index)] = index
    return Courses(nodes, length, owner, drained, notes)


def _area(area: float) -> str:
    return f"{area:,.6g} m2" if area < 1e6 else f"{area / 1e6:,.6g} km2"

"""Where the rivers of a case run on its mesh."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case import Case
from dgflow.errors import InputError
from dgflow.setup.fields import Places
from dgflow.setup.ground import Ground
from dgflow.setup.rim import Rim, outlet_of_sides, rim_of
from dgflow.terrain.courses.carving import carved
from dgflow.wording import area_in_words


class Courses(NamedTuple):
    """A row for each reach: a side of a cell, or in a section a cell. None is listed twice."""

    nodes: Ints  # (reaches, 2) upstream, then downstream
    length: Floats  # m, along the river
    river: Ints  # its number in the case
    drained: Floats  # the area that drains to each reach's middle, m2
    notes: list[str]


def with_rivers(case: Case, ground: Ground) -> tuple[Ground, Courses]:
    """The ground is lowered under the rivers that are to be carved."""
    rim, before = rim_of(ground.footprint), ground.footprint.z
    courses = _courses(case, rim, outlet_of_sides(case, rim), ground.cell_areas)
    chosen = np.array([river.carve for river in case.river])[courses.river]
    z = carved(before, courses.nodes[chosen], courses.length[chosen])
    if not (cut := before - z).any():
        return ground, courses
    where = Places.on_ground(ground.footprint, "nodes").name
    label = f"river.{courses.river[chosen].max()}.carve"
    if ground.strata:
        raise InputError(f"{label}: the file gives the ground, with the units under it")
    thickness = ground.thickness - cut * (case.mesh.base is not None)
    if case.soil and thickness.min() <= 0:
        raise InputError(
            f"{label}: that would cut to mesh.base at {where(int(thickness.argmin()))}"
        )
    length = courses.length @ (cut > 0)[courses.nodes].mean(axis=1)
    courses.notes.append(
        f"The ground is lowered under {length:,.6g} m of river, by up to {cut.max():.3g} m "
        f"(at {where(int(cut.argmax()))})."
    )
    return replace(ground, footprint=replace(ground.footprint, z=z), thickness=thickness), courses


def _courses(case: Case, rim: Rim, outlet_of_side: Ints, cell_areas: Floats) -> Courses:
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
                f"river.{index}.area: {area_in_words(area)} drains to no edge of the mesh; "
                f"the largest area that does is {area_in_words(largest)}"
            )
        owner[(drained >= area) & (owner < index)] = index
    return Courses(nodes, length, owner, drained, notes)

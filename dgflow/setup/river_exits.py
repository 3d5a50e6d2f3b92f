"""The nodes at which water leaves the mesh, toward which its rivers run."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Ints, Mask
from dgflow.case import Case
from dgflow.mesh.graph import Graph, components, least
from dgflow.setup.rim import Rim
from dgflow.setup.shores import shores_of

_LEVEL = 1e-12  # a slope that is only rounding


class Exits(NamedTuple):
    outlets: Mask  # the nodes of outlets; or if there are none, of the lowest `stage`
    sinks: Mask  # those at which the ground falls outward, so that water goes no further
    all: Mask  # with the lowest node of each piece of the mesh that has no outlet


def exits_of(case: Case, rim: Rim, outlet_of_side: Ints, graph: Graph) -> Exits:
    ground, sides = rim.footprint, outlet_of_side >= 0
    outlets, sinks, fed = np.zeros((3, graph.count), dtype=bool)
    outlets[rim.nodes[sides]] = True
    sinks[rim.nodes[sides[:, None] & (rim.fall > _LEVEL)]] = True
    stages = []
    for index, shore in shores_of(case, rim, graph.cell_areas).items():
        if case.boundary[index].kind == "stage":
            stages.append(shore.nodes)
        else:
            fed[shore.nodes] = True
    if stages and not outlets.any():
        outlets[min(reversed(stages), key=lambda nodes: float(ground.z[nodes].min()))] = True
    if (outlets & ~fed).any():  # an outlet all round the rim takes in the rivers' sources too
        outlets &= ~fed
    # On level ground, the lowest place is the one farthest from where water is fed in.
    away = np.hypot(*(ground.xy - ground.xy[fed.argmax()]).T) * fed.any()
    exits = outlets.copy()
    exits[least(components(graph.edges, graph.count), ~outlets, ground.z, -away)] = True
    return Exits(outlets, sinks & outlets, exits)

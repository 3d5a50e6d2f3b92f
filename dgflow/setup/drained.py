"""The area that drains along each link: its flow, were a unit of rain to run off everywhere."""

import numpy as np
from scipy.sparse import csgraph, eye_array
from scipy.sparse.linalg import spsolve

from dgflow.arrays import Floats, Ints, summed
from dgflow.case import Case
from dgflow.mesh.graph import Graph, matrix
from dgflow.setup.rim import Rim
from dgflow.setup.river_exits import exits_of
from dgflow.setup.rivers import RiverPlan
from dgflow.setup.terms import find_links
from dgflow.setup.transects import Transects
from dgflow.terrain.courses.runoff import descent


def drained_areas(
    case: Case,
    rim: Rim,
    outlet_of_side: Ints,
    cell_areas: Floats,
    rivers: RiverPlan | None,
    mesh: Transects,
) -> Floats:
    """Along the links, and then out of the mesh at each node (m2).

    The ground sheds to all lower neighbours, pits fill and spill, and a river keeps what it gets.
    """
    ground, links, count = rim.footprint, mesh.links, len(mesh.area)
    graph = Graph(ground, cell_areas)
    exits = exits_of(case, rim, outlet_of_side, graph)
    receiver, level, rank, _ = descent(ground.xy, ground.z, graph.edges, exits.all, exits.sinks)

    fall = level[links[:, 0]] - level[links[:, 1]]
    pairs, weight = np.where(fall[:, None] > 0, links, links[:, ::-1]), np.abs(fall) * mesh.width
    flat = np.flatnonzero(summed(pairs[:, 0], weight, count) == 0)
    pairs = np.vstack([pairs, np.column_stack([flat, receiver[flat]])])
    weight = np.append(weight, np.ones(len(flat)))
    kept = (weight > 0) & (receiver[pairs[:, 0]] != pairs[:, 0])
    if rivers:
        reaches = rivers.courses.nodes
        kept &= ~np.isin(pairs[:, 0], np.append(reaches[:, 0], rivers.mouths))
        kept = np.append(kept, ~np.isin(reaches[:, 0], rivers.mouths))
        pairs, weight = np.vstack([pairs, reaches]), np.append(weight, np.ones(len(reaches)))
        # What spills from a river's end and runs back into it must not count again.
        ways = matrix(pairs[kept], weight[kept], count)
        loop = csgraph.connected_components(ways, connection="strong")[1]
        last = np.setdiff1d(reaches[:, 1], reaches[:, 0])
        kept &= ~np.isin(pairs[:, 0], last[np.bincount(loop)[loop[last]] > 1])
    pairs, weight = pairs[kept], weight[kept]
    leaving = summed(pairs[:, 0], weight, count)
    share = weight / leaving[pairs[:, 0]]
    # In the order of descent the matrix is all but triangular, so its factors do not fill.
    system = (eye_array(count) - matrix(rank[pairs[:, ::-1]], share, count)).tocsc()
    total = spsolve(system, mesh.area[np.argsort(rank)], permc_spec="NATURAL")[rank]
    link, sense = find_links(links, pairs)
    along = summed(link, sense * share * total[pairs[:, 0]], len(links))
    return np.append(along, total * (leaving == 0))

"""Rivers on the edges of a mesh, and ground that falls along them to the outlet."""

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from dgflow.arrays import Floats, Ints
from dgflow.mesh.topology import side_keys
from dgflow.terrain.drainage import LEAST_SLOPE, cut_along, route
from dgflow.terrain.network import Network, graph, lengths_of

_ALONG_RIM = 10.0  # the cost of a detour by the rim, against one of the same length inside


def on_edges(xy: Floats, edges: Ints, rim_nodes: Ints, links: Ints) -> Ints:
    """`links` between nodes, with the shortest way along `edges` for each that is not one."""
    direct = np.isin(side_keys(links), side_keys(edges))
    cost = lengths_of(xy, edges) * np.where(np.isin(edges, rim_nodes).any(axis=1), _ALONG_RIM, 1)
    ways = graph(np.vstack([edges, edges[:, ::-1]]), np.tile(cost, 2), len(xy))
    tree, found = KDTree(xy), [links[direct]]
    for (start, end), reach in zip(links[~direct], lengths_of(xy, links[~direct]), strict=True):
        near, before = np.array([start]), np.array([-1])
        while not (before[near == end] >= 0).any():  # search near by, so that time stays linear
            if len(near) == len(xy):
                raise RuntimeError("the mesh is in pieces")
            reach *= 2
            near = np.array(tree.query_ball_point(xy[start], reach, return_sorted=True))
            source = np.searchsorted(near, start)
            before = csgraph.dijkstra(ways[near][:, near], True, source, True)[1]
        at = np.searchsorted(near, end)
        while before[at] >= 0:
            found.append(near[[[at, before[at]]]])
            at = before[at]
    return np.unique(np.sort(np.vstack(found), axis=1), axis=0)


def falling(xy: Floats, z: Floats, edges: Ints, river: Ints, outlet: int) -> tuple[Floats, Ints]:
    """Elevations that drain along `edges` to the river and down it; and its edges, downstream.

    No node is raised, which could dam a slope, and none is lowered further than its water needs.
    """
    nodes = np.append(outlet, np.setdiff1d(river, outlet))
    number = np.zeros(len(z), dtype=np.int64)
    number[nodes] = np.arange(len(nodes))
    network = Network(np.column_stack([xy, z])[nodes], number[river])
    receiver = np.arange(len(z))
    receiver[nodes] = nodes[network.receiver]
    z = cut_along(xy, z, receiver)
    receiver = np.where(np.isin(np.arange(len(z)), nodes), receiver, route(xy, z, edges, nodes)[0])
    z = cut_along(xy, z, receiver)
    while (level := z[river[:, 0]] == z[river[:, 1]]).any():  # where a loop closes, on a terrace
        z[river[level, 0]] -= LEAST_SLOPE * lengths_of(xy, river[level])
        z = cut_along(xy, z, receiver)
    return z, np.where(np.diff(z[river]) < 0, river, river[:, ::-1])

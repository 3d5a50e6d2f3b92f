"""The discharge at points of the rivers, from the flows at the middles of their reaches."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, Mask
from dgflow.mesh.footprint import Footprint
from dgflow.setup.rivers import RiverPlan
from dgflow.setup.shores import Shore
from dgflow.setup.terms import RIM, Terms

_SAME = 1e-9  # of a reach's length: places that differ by less are one


class RiverPoints(NamedTuple):
    terms: Terms  # a row for each point, positive downstream
    # An extrapolation must not turn the flow round, as it would ahead of a flood on a dry bed.
    # These rows give the flow whose sign it keeps, for the points that are `extrapolated`.
    anchors: Terms
    extrapolated: Mask


class _Beyond(NamedTuple):
    """The next flow that is known past one end of a reach."""

    known: Mask
    pairs: Ints
    sense: Floats  # -1 where it counts against the reach's direction
    distance: Floats  # from the reach's middle, m


def nearest_point(rivers: RiverPlan, ground: Footprint, xy: Floats) -> tuple[int, float, float]:
    """Its reach, the share of the way down that, and its distance. A junction counts as below."""
    up, down = ground.xy[rivers.courses.nodes].swapaxes(0, 1)
    along, to = down - up, (xy - up) * [1, ground.dimension - 1]
    span = np.hypot(*along.T)
    share = (to * along).sum(axis=1) / span**2
    share = np.where(share < _SAME, 0.0, np.where(share > 1 - _SAME, 1.0, share))
    distance = np.hypot(*(to - share[:, None] * along).T)
    reach = int(np.where(distance <= distance.min() + _SAME * span, share, np.inf).argmin())
    return reach, float(share[reach]), float(distance[reach])


def river_points(
    rivers: RiverPlan, shores: Mapping[int, Shore], reach: Ints, share: Floats
) -> RiverPoints:
    """Linear between the middles of reaches, and from the last middle to what the rim passes.

    The discharge jumps at a junction, so beside one it is extrapolated along its own branch.
    """
    nodes, end, rows = rivers.courses.nodes[reach], (share > 0.5).astype(int), np.arange(len(reach))
    near, far = (_beyond(rivers, shores, reach, one) for one in (end, 1 - end))
    offset = np.abs(share - 0.5) * rivers.courses.length[reach]
    weight = np.where(near.known, offset / near.distance, far.known * -offset / far.distance)
    pairs = np.where(near.known[:, None], near.pairs, far.pairs)
    sense = np.where(near.known, near.sense, far.sense)
    # Several reaches may end in one mouth. At the very node, all of them have arrived.
    shared = ~near.known & (share == end) & np.isin(nodes[rows, end], rivers.mouths)
    pairs[shared, 0], pairs[shared, 1] = nodes[rows, end][shared], RIM
    weight[shared] = sense[shared] = 1.0
    extrapolated = weight < 0
    return RiverPoints(
        Terms.joined([Terms(rows, nodes, 1 - weight), Terms(rows, pairs, weight * sense)]),
        Terms.joined([Terms(rows, nodes, extrapolated.astype(float))]),
        extrapolated,
    )


def _beyond(rivers: RiverPlan, shores: Mapping[int, Shore], reach: Ints, end: Ints) -> _Beyond:
    nodes, length = rivers.courses.nodes, rivers.courses.length
    node, both = nodes[reach, end], np.zeros(len(rivers.bank), np.int64)
    np.add.at(both, nodes, np.arange(len(nodes))[:, None])
    goes_on = (rivers.degree[node] == 2) & ~np.isin(node, rivers.mouths)
    other = np.where(goes_on, both[node] - reach, reach)
    passing = np.concatenate([rivers.mouths, *(shore.nodes for shore in shores.values())])
    return _Beyond(
        goes_on | ((rivers.degree[node] == 1) & np.isin(node, passing)),
        np.where(goes_on[:, None], nodes[other], np.column_stack([node, 0 * node + RIM])),
        np.where(np.where(goes_on, nodes[other, 1 - end] == node, end == 1), 1.0, -1.0),
        (length[reach] + goes_on * length[other]) / 2,
    )


def node_points(rivers: RiverPlan) -> tuple[Ints, Floats]:
    """The reaches and shares whose discharges add up to those of the nodes.

    That is what leaves a node downstream or, where nothing does, what reaches it.
    """
    up, down = rivers.courses.nodes.T
    leaving = np.flatnonzero(~np.isin(up, rivers.mouths))
    ending = np.flatnonzero(~np.isin(down, up) & ~np.isin(down, rivers.mouths))
    shares = np.zeros(len(leaving)), np.ones(len(ending)), down[rivers.last_reach] == rivers.mouths
    return np.concatenate([leaving, ending, rivers.last_reach]), np.concatenate(shares)

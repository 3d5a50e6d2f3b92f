"""The arrays that the surface kernels share. A rank's own nodes come first, then its ghosts."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import F1, F2, F3, I1, I2
from dgflow.linalg.columns import Graph

LEAST_SLOPE = 1e-6  # below it the flow turns linear in the slope, so that a lake is solvable
FILM = 1e-10  # m; it never flows, which leaves room for round-off above a depth of zero

# The friction laws, by the power of the depth in their conveyance: 5/3, 3/2 and 3.
MANNING, CHEZY, LAMINAR = range(3)

# Columns of Network.link after the three conveyance factors: the fall of the ground from the
# link's first node to its second (m), the vector between them (m), one over its length, and the
# link's weight in the gradient at a node.
DROP, DX, DY, PER_LENGTH, WEIGHT = range(3, 8)

# Columns of Water.rim after the three factors of the outlets: the conductance to a fixed stage
# (m2/s), that stage as a depth (m), and an inflow (m3/s). With rivers, the factors at a mouth of
# the conveyance, and of the area times the root of the mean depth.
STAGE_CONDUCTANCE, STAGE_DEPTH, INFLOW, NORMAL, CRITICAL = range(3, 8)

# Columns of Rivers.reach: one over the length along the river (1/m), and over Manning's n.
PER_REACH, SMOOTHNESS = range(2)

# Columns of Water.frozen: the factor on the conveyance for flow from either end, and the square
# of the slope across the link.
FROM_FIRST, FROM_SECOND, ACROSS = range(3)


class Network(NamedTuple):
    graph: Graph
    area: F1  # (nodes,) m2
    rill: F1  # (nodes,) m
    ground: F1  # (nodes,) m
    link: F2  # (links, 8)
    beside: I2  # (links, 2) the cells on either side, or -1 at a wall
    cells: I2  # (cells, 4) nodes, padded with -1
    cell_gradient: F3  # (cells, 4, 2) of each corner's shape function, 1/m
    fit: F2  # (own, 3) xx, xy, yy of the inverse least-squares matrix of a node's links


class Bed(NamedTuple):
    """What the ground takes beyond the rain: min(potential + conductance * h, h / soak_time)."""

    first: I1  # (own + 1,) into `patches`
    patches: I1  # the patches of ground under each node
    area: F1  # (patches,) m2
    potential: F1  # m/s
    conductance: F1  # 1/s
    unsettled: I1  # (nodes,) 1 where a node's balance has changed since it was relaxed


_NO_INTS, _NO_FLOATS = np.zeros(0, np.int64), np.zeros(0)
NO_BED = Bed(_NO_INTS, _NO_INTS, _NO_FLOATS, _NO_FLOATS, _NO_FLOATS, _NO_INTS)


class Rivers(NamedTuple):
    """With a row for every node or link. Those off the rivers are nil, and their tables empty."""

    bank: F1  # (nodes,) the ground's height above the bed, m
    share: F1  # of the node's area that the full channel covers
    first_storage: I1  # (nodes + 1,)
    storage: F2  # the sections that meet at a node, times their lengths, over its area
    reach: F2  # (links, 2)
    first_section: I1  # (links + 1,)
    section: F2
    mouth: I1  # (nodes,) the link whose section an outlet takes, or -1
    bed: Bed  # two patches a line, its floor and its banks; they feel the channel's depth
    depth: F1  # (nodes,) of the iterate, above the bed; off the rivers, above the ground, m
    rise: F1  # its slope by the iterate
    frozen: F2  # (links, 2) the factor on the conveyance for flow from either end


class Water(NamedTuple):
    depth: F1  # (nodes,) the iterate: the water per area, m
    pond: F1  # the depth on the ground; without rivers, the very same array
    spill: F1  # its slope by the iterate
    base: F1  # (nodes,) the depth that the step would leave with no flow, m
    rain: F1  # (nodes,) that which no soil takes first, m/s
    evaporation: F1  # (nodes,) the most that the pond can lose, m/s
    powers: F2  # (nodes, 4) of the flowing depth, one for each law; and one over that depth
    rim: F2  # (nodes, 6), or 8 with rivers
    frozen: F2  # (links, 3)
    flow: F1  # (links,) from the first node to the second, m3/s
    lateral: F1  # (nodes,) the net inflow along links and across the rim, m3/s
    residual: F1  # (nodes,) m3/s


class Rates(NamedTuple):
    per_span: float  # 1/s
    per_soak_time: float  # 1/s
    drying: float  # the potential evaporation over the depth at which it fades, 1/s

"""The arrays that the transport kernels share.

What is carried is continuous, so the soil's nodes that share a place make one *node* here, with
the sum of their water. Only where one soil lies on another are the two sides kept apart. A *column*
is the nodes under one node of the ground: level 0 is the surface water, and the rest is soil.
A nodal array is flat, column by column, with the levels padded to whole packs and a spare column.

A *row* is the links from each level of one column to the same level of another, or to the next
level of its own. The lateral rows come first, then one down each own column. Last come the beds of
rivers: each is one link, from the surface to the level that it touches.
"""

from typing import NamedTuple

from dgflow.arrays import F1, F2, F3, I1, I2, S3
from dgflow.compiled.hints import item
from dgflow.compiled.jit import inline
from dgflow.linalg.columns import Graph

# Columns of Lattice.shape. The vector from a link's first node to its second (m), and its weight in
# a gradient (1/m2). The face between the two nodes' areas, as a normal times its width (m). The
# tensor that makes a conductance of a coefficient. The same two, of the quadrangles alone.
# One over the length along a river, or 0 (1/m).
DX, DY, WEIGHT, FACE_X, FACE_Y, TWO_XX, TWO_XY, TWO_YY = range(8)
QUAD_X, QUAD_Y, QUAD_XX, QUAD_XY, QUAD_YY, PER_REACH = range(8, 14)

# The axes of a vector: x and y follow a level, and the third leads down from level to level.
X, Y, DOWN = range(3)
XX, XY, YY, X_DOWN, Y_DOWN, DOWN_DOWN = range(6)

FORWARD, BACKWARD = range(2)
LEFT_OUT = 3


class Lattice(NamedTuple):
    levels: int
    padded: int
    graph: Graph  # of the columns; its links are the lateral rows
    ends: I2  # (rows, 2) where the nodes at either end of a row start
    first_bed: I1  # (own + 1,) the rows of each column's beds
    shape: F2  # (lateral rows, 14)
    area: F1  # (columns,) m2
    fit: F2  # (own, 4) turns sums over a column's links into a gradient
    spread: F2  # (own, 4) and into a flux
    in_soil: F1  # (padded,) 1 at the soil's levels
    bulk: F1  # nodal: the volume of soil (m3), or the surface's area (m2); 0 where there is no node
    slope: F2  # (2, nodal) of the level
    per_depth: F1  # nodal: one over the distance to the level below; 0 if they share a place
    per_links: F1  # nodal: one over the count of such distances above and below it
    contact: F1  # nodal: that link's area over its length, m


class Flows(NamedTuple):
    """Means over a step of the water, with which each node's water changes exactly (m3/s)."""

    link: F2  # (rows, padded) from the first end to the second
    entering: F1  # nodal, with rain and through boundaries and wells
    leaving: F1
    vapour: F1
    flux: F2  # (3, nodal) Darcy's (m/s), or on the surface the discharge per width (m2/s)


class Operator(NamedTuple):
    """The rates at which a concentration is handed on (m3/s)."""

    passing: F3  # (rows, 2, padded) along each link, FORWARD and BACKWARD; none is negative
    aside: F1  # nodal: all that a node hands on, but up and down its column
    whole: F1  # and with those
    flowing: F1  # the part of that which is flow
    lost: F1  # the part that leaves the domain
    # What else disperses: a vector (m4/s) times the gradient, and the conductance LEFT_OUT.
    cross: S3  # (rows, 4, padded)


class Stride(NamedTuple):
    """One sub-step of one quantity. Its amount obeys grow * new = keep * old + length * gain."""

    length: float  # s
    keep: float
    grow: float
    before: F1  # nodal: the amount that a unit of concentration holds at the start, m3
    after: F1
    amount: F1  # at the start
    value: F1  # the concentration at the start
    brought: F1  # by the water that enters, per s
    made: F1  # in place, per s
    bounds: tuple[float, float]  # of the concentration, wherever it is


class Work(NamedTuple):
    """All nodal, but where a shape is given."""

    implicit: F1  # the share of a node's outflow that takes its new concentration
    diagonal: F1  # of the low-order system, without the links up and down, m3/s
    pivot: F1  # one over each pivot of the columns
    right: F1
    mean: F1  # the unknown: the concentration that a node hands on
    ahead: F1  # the concentration after the explicit shares alone
    weight: F1  # what it is the mean of, m3/s
    moved: F1
    room: F2  # (2, nodal) for a gain and for a loss within the bounds, per s
    asked: F2  # (2, nodal) the shares of the corrections' gains and losses that are allowed
    gain: F1  # by the limited corrections, per s
    middle: F1  # the concentration amid the sub-step
    gradient: F2  # (3, nodal)
    correction: F2  # (rows, padded) the high-order flux less the low-order one, per s
    scratch: F1  # (padded,)


@inline
def entries_of(lattice: Lattice, column: int) -> range:
    """One for each of its lateral rows."""
    return range(item(lattice.graph.first, column), item(lattice.graph.first, column + 1))


@inline
def link_at(lattice: Lattice, entry: int) -> tuple[int, int]:
    """The row, and the end of it at which the entry's column lies."""
    both = item(lattice.graph.entries, entry)
    return both >> 1, both & 1

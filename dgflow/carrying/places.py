"""Points, boundaries and their series, on the lattice."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, summed
from dgflow.case import Series
from dgflow.setup.assembly import Assembly
from dgflow.setup.plan import Point
from dgflow.setup.solutes import Points
from dgflow.transport.lattice import Nodes
from dgflow.transport.scheme import Held


class Given(NamedTuple):
    series: Series
    rows: Ints  # of the ways, or of the held nodes
    places: tuple[Floats, Floats, Floats]

    def mean(self, start: float, end: float) -> Floats | float:
        if self.series.spatial:
            return self.series.mean_at(*self.places, start, end)
        return self.series.mean(start, end)


def around(assembly: Assembly, nodes: Nodes, point: Point, in_soil: bool) -> tuple[Ints, Floats]:
    """The nodes of a point's element or cell, or -1 if another rank has them; and their weights."""
    cell, weights, *_ = point
    columns = nodes.part.nodes.rows(assembly.plan.footprint.cells[cell, : len(weights)])
    levels, shares = np.zeros(1, np.int64), np.ones(1)
    if in_soil:
        layer, down = point.layer
        levels, shares = nodes.top[layer] + np.arange(2), np.clip([1 - down, down], 0, 1)
    at = np.where(columns[:, None] < 0, -1, columns[:, None] * nodes.padded + levels)
    return at.ravel(), np.outer(weights, shares).ravel()


def nodes_of(nodes: Nodes, points: Points) -> Ints:
    """Negative for those that this rank lacks."""
    level = nodes.top[points.layer] + points.side if len(nodes.top) else 0
    column = nodes.part.nodes.rows(points.node)
    return np.where(column < 0, -1, column * nodes.padded + level)


def places_of(assembly: Assembly, nodes: Nodes, at: Ints) -> tuple[Floats, Floats, Floats]:
    column, ground = at // nodes.padded, assembly.part.footprint
    x, y = (ground.xy[column] + ground.origin).T
    return x, y, np.where(at % nodes.padded > 0, nodes.z[at] + assembly.datum, ground.z[column])


class Holds:
    """The nodes at which boundaries hold a value. Where they meet, it is the mean of the faces."""

    def __init__(
        self, assembly: Assembly, nodes: Nodes, held: Mapping[int, tuple[Points, Series]]
    ) -> None:
        found = [(nodes_of(nodes, points), series) for points, series in held.values()]
        found = [(at[at >= 0], series) for at, series in found]
        self.nodes = np.unique(np.concatenate([np.zeros(0, np.int64), *(at for at, _ in found)]))
        self.given = [
            Given(series, self.nodes.searchsorted(at), places_of(assembly, nodes, at))
            for at, series in found
        ]
        self._faces = sum(np.bincount(one.rows, minlength=len(self.nodes)) for one in self.given)
        self._own = int(self.nodes.searchsorted(nodes.own * nodes.padded))

    def mean(self, start: float, end: float) -> Held:
        values = np.zeros(len(self.nodes))
        for given in self.given:
            mean = np.broadcast_to(given.mean(start, end), given.rows.shape)
            values += summed(given.rows, mean, len(values)) / self._faces
        return Held(self.nodes, self._own, values)

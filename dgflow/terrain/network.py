"""Rivers as points joined by short links, whether found on a DEM or given."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.spatial import KDTree

from dgflow.arrays import Floats, Ints
from dgflow.terrain.catchment import Catchment
from dgflow.terrain.drainage import accumulate, flood

_TILT = 1e-9  # toward the outlet: it decides only where the ground is level


@dataclass(frozen=True, eq=False)
class Network:
    """All in one piece. The first point is the outlet."""

    points: Floats  # (points, 3) m
    links: Ints  # (links, 2) in either direction, each once
    notes: tuple[str, ...] = ()

    @cached_property
    def lengths(self) -> Floats:
        """Of the links in plan, m."""
        return lengths_of(self.points, self.links)

    @cached_property
    def receiver(self) -> Ints:
        """Each point's next one toward the outlet. A loop is opened at its highest link."""
        ways = graph(self.links, self.lengths, len(self.points))
        z = self.points[:, 2] + _TILT * csgraph.dijkstra(ways, False, 0)
        return flood(z, self.links, np.zeros(1, dtype=np.int64))[1]

    def in_loops(self) -> Ints:
        """The links that are part of a loop."""
        opened = self.links[(self.receiver[self.links] != self.links[:, ::-1]).all(axis=1)]
        # A mark put in on one side of an opening and taken out on the other cancels where its
        # loop ends. The marks are whole, to cancel exactly, and random, to cancel no other.
        marks = np.random.default_rng(0).integers(1, 2**32, (len(opened), 1)) * [1, -1]
        put = np.bincount(opened.ravel(), marks.ravel(), len(self.points)).astype(np.float64)
        marked = np.flatnonzero(accumulate(self.receiver, put))
        return np.vstack([opened, np.column_stack([marked, self.receiver[marked]])])

    def divided(self, spacing: float) -> "Network":
        """With further points, so that no link is longer than `spacing`."""
        added = np.ceil(self.lengths / spacing).astype(np.int64).clip(1) - 1
        link = np.repeat(np.arange(len(added)), added)
        first = added.cumsum() - added
        place = np.arange(len(link)) - first[link]
        start, end = self.points[self.links[link].T]
        new = start + ((place + 1) / (added[link] + 1))[:, None] * (end - start)
        number = len(self.points) + np.arange(len(link))
        before = np.where(place == 0, self.links[link, 0], number - 1)
        last = np.where(added == 0, self.links[:, 0], len(self.points) + first + added - 1)
        links = np.column_stack([np.append(before, last), np.append(number, self.links[:, 1])])
        return Network(np.vstack([self.points, new]), links, self.notes)


def found_streams(catchment: Catchment, area: float) -> Network:
    """The cells that drain `area` (m²) or more. Interpolating across a valley would lift them.

    Steepest descent draws streams side by side, with no ridge between. Only a fine mesh would
    keep those apart, so a stream joins a larger one where it first touches a cell of it no higher.
    """
    cells = catchment.streams(area)
    order = np.argsort(cells)
    below = np.append(0, order[np.searchsorted(cells[order], catchment.receiver[cells[1:]])])
    z = catchment.terrain.grid.values.ravel()[cells]
    places = np.column_stack(np.divmod(cells, catchment.inside.shape[1]))
    touching = KDTree(places).query_ball_point(places, 1, p=np.inf)
    kept = np.arange(len(cells)) == 0
    for stream in streams_of(below, catchment.drained[cells]):
        cell, way = stream[-1], []
        while not kept[cell]:
            way.append(cell)
            if lower := [other for other in touching[cell] if kept[other] and z[other] <= z[cell]]:
                below[cell] = min(lower, key=z.__getitem__)
            cell = below[cell]
        kept[way] = len(way) > 1 or stream[0] == 0  # a single cell beside a stream is no other
    number = kept.cumsum() - 1
    links = np.column_stack([number, number[below]])[kept][1:]
    return Network(np.column_stack([catchment.metres(cells), z])[kept], links)


def streams_of(receiver: Ints, rank: Floats) -> Iterator[Ints]:
    """The points of each stream from its mouth to its head, by the larger branch; largest first."""
    order = np.argsort(-rank, kind="stable")
    above = np.full(len(rank), -1)
    joined, first = np.unique(receiver[order[1:]], return_index=True)
    above[joined] = order[1:][first]
    for mouth in order[above[receiver[order]] != order]:
        points = [mouth]
        while above[points[-1]] >= 0:
            points.append(above[points[-1]])
        yield np.array(points)


def lengths_of(points: Floats, links: Ints) -> Floats:
    """In plan, m."""
    return np.asarray(np.hypot(*(points[links[:, 0], :2] - points[links[:, 1], :2]).T))


def graph(links: Ints, costs: Floats, count: int) -> Any:
    """For scipy's searches, which may take a cost of 0 for no link."""
    ends = links.astype(np.int32)
    return csr_array((np.maximum(costs, 1e-12), (ends[:, 0], ends[:, 1])), shape=(count, count))


def ways_down(receiver: Ints, starts: Ints) -> Ints:
    """The points that water from `starts` passes, in order of their numbers."""
    passed = np.zeros(len(receiver), dtype=bool)
    for point in starts.tolist():
        while not passed[point]:
            passed[point], point = True, receiver[point]
    return np.flatnonzero(passed)

"""The nodes and edges of a plan or a section, as a graph."""

from collections import deque
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from dgflow.arrays import Floats, Ints, Mask, summed
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.topology import cross, edges


class Graph:
    def __init__(self, footprint: Footprint, cell_areas: Floats) -> None:
        self.footprint, self.cell_areas, self.count = footprint, cell_areas, len(footprint.z)
        if footprint.dimension == 2:
            self.edges, self._of_cell = edges(footprint.cells)
        else:
            self.edges = footprint.cells[:, :2]
        self.lengths = spans(footprint.xy, self.edges)

    @cached_property
    def node_areas(self) -> Floats:
        cells, corners = self.footprint.cells, self.footprint.corners
        return summed(cells[cells >= 0], np.repeat(self.cell_areas / corners, corners), self.count)

    @cached_property
    def cell_sizes(self) -> Floats:
        """In a plan, the mean length of each cell's sides."""
        sides = np.append(self.lengths, 0.0)[self._of_cell]
        return np.asarray(sides.sum(axis=1) / self.footprint.corners)

    @cached_property
    def neighbours(self) -> Any:
        """A symmetric sparse matrix, with an entry for each edge."""
        half = matrix(self.edges, self.lengths, self.count)
        return half + half.T

    def beside(self, node: int) -> Ints:
        first, last = self.neighbours.indptr[node : node + 2]
        return np.asarray(self.neighbours.indices[first:last], dtype=np.int64)

    def conductances(self) -> Floats:
        """The width of ground that each edge stands for, over its length."""
        ground, count = self.footprint, len(self.edges)
        if ground.dimension == 1:
            return ground.width / self.lengths
        triangle = ground.corners == 3
        halves = np.repeat(self.cell_areas[~triangle] / 2, 4)
        total = summed(self._of_cell[~triangle].ravel(), halves, count) / self.lengths**2
        for side in range(3):  # half the cotangent of the angle that faces it
            a, b, apex = (ground.xy[ground.cells[triangle, (side + i) % 3]] for i in range(3))
            cotangent = ((a - apex) * (b - apex)).sum(axis=1) / cross(a - apex, b - apex)
            total += summed(self._of_cell[triangle, side], cotangent / 2, count)
        return np.maximum(total, 0.0)

    def way_to(self, start: int, goal: Mask) -> list[int]:
        """The nodes after `start` on a way of fewest edges to a goal, if there is one."""
        before, waiting = {start: start}, deque([start])
        way: list[int] = []
        while waiting:
            if goal[node := waiting.popleft()]:
                while node != start:
                    way.append(node)
                    node = before[node]
                break
            fresh = [other for other in self.beside(node).tolist() if other not in before]
            before.update(dict.fromkeys(fresh, node))
            waiting.extend(fresh)
        return way[::-1]


def spans(xy: Floats, pairs: Ints) -> Floats:
    return np.asarray(np.hypot(*(xy[pairs[:, 1]] - xy[pairs[:, 0]]).T))


def matrix(pairs: Ints, weights: Floats, count: int) -> Any:
    ends = pairs.astype(np.int32)  # as csgraph needs them
    return csr_array((weights, (ends[:, 0], ends[:, 1])), shape=(count, count))


def components(pairs: Ints, count: int) -> Ints:
    """For each node, the number of the connected piece that it lies in."""
    labels = csgraph.connected_components(matrix(pairs, np.ones(len(pairs)), count), False)[1]
    return np.asarray(labels, dtype=np.int64)


def least(group: Ints, *keys: Floats | Ints | Mask) -> Ints:
    """The member of each group that has the least first key; later keys settle ties."""
    order = np.lexsort((*keys[::-1], group))
    return np.asarray(order[np.diff(group[order], prepend=-1) != 0])

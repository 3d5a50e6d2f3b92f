"""The nodes that may stand for each point of a line."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dgflow.arrays import Floats, Ints, Mask, starts
from dgflow.mesh.graph import Graph
from dgflow.mesh.locate import locate
from dgflow.mesh.topology import closed
from dgflow.terrain.courses.strokes import Stroke

# Between points, in sides of the cells there:
_WIDEST = 0.5  # so that every cell on the way has its say
_CLOSEST = 0.125  # within one cell, closer points add nothing
_JUMP = 1e-3  # cells that do not touch even at this distance have the rim between them


class Corridor(NamedTuple):
    stroke: Stroke  # with a few points in each cell
    size: Floats  # of the cell at each point
    nodes: Any  # sparse (points, nodes): the corners of that cell, and their neighbours


def corridors_of(graph: Graph, strokes: list[Stroke]) -> Iterator[Corridor]:
    """Of all at once, since each search of the mesh costs as much as the mesh is large."""
    owner = np.repeat(np.arange(len(strokes)), [len(stroke.xy) for stroke in strokes])
    table = np.concatenate([np.column_stack([one.xy, one.station]) for one in strokes])
    line = np.concatenate([stroke.line for stroke in strokes])
    table, source, cell = _sampled(graph, table, owner)
    owner, line = owner[source], line[source]
    corners = closed(graph.footprint.cells[cell])
    rows = np.repeat(np.arange(len(cell)), 4)
    nodes = csr_array((np.ones(len(rows)), (rows, corners.ravel())), (len(cell), graph.count))
    nodes = nodes @ graph.neighbours
    nodes.sort_indices()
    apart = (nodes[:-1] * nodes[1:]).sum(axis=1) == 0
    for stroke, (first, last) in zip(strokes, pairwise(starts(np.bincount(owner))), strict=True):
        # A stroke is parted where it leaps a bay in the rim.
        cuts = [first, *(first + 1 + np.flatnonzero(apart[first : last - 1])), last]
        for a, b in reversed(list(pairwise(cuts))):
            start, stop = (
                stroke.start if a == first else "free",
                stroke.stop if b == last else "free",
            )
            station = table[a:b, 2] - table[max(a - 1, first), 2]
            station[0] = 0.0
            part = Stroke(table[a:b, :2], station, line[a:b], start, stop)
            yield Corridor(part, graph.cell_sizes[cell[a:b]], nodes[a:b])


def _sampled(graph: Graph, table: Floats, owner: Ints) -> tuple[Floats, Ints, Ints]:
    """Rows of x, y and station such that the cells of neighbours touch.

    Also the old row at or before each, and its cell.
    """
    source, cell = np.arange(len(table)), locate(graph.footprint, table[:, :2], nearest=True)[0]
    while True:
        size, within = graph.cell_sizes[cell], np.diff(owner[source]) == 0
        step = within * np.hypot(*np.diff(table[:, :2], axis=0).T) / np.maximum(size[:-1], size[1:])
        least = 1 + ((step > _JUMP) & ~_touching(graph.footprint.cells, cell))
        count = np.append(np.maximum(np.ceil(step / _WIDEST - 1e-9), least), 1).astype(np.int64)
        if count.max() == 1:
            break
        row = np.repeat(np.arange(len(table)), count)
        share = (np.arange(len(row)) - starts(count)[row]) / count[row]
        table = table[row] + share[:, None] * np.diff(table, axis=0, append=table[-1:])[row]
        source, cell = source[row], cell[row]
        cell[share > 0] = locate(graph.footprint, table[share > 0, :2], nearest=True)[0]
    moved = np.diff(np.floor(np.cumsum(step) / _CLOSEST), prepend=0.0) > 0
    changes = (np.diff(cell) != 0) | ~within
    kept = np.append(True, moved | changes) | np.append(changes, True)
    return table[kept], source[kept], cell[kept]


def _touching(cells: Ints, cell: Ints) -> Mask:
    corners = closed(cells[cell])
    return np.asarray((corners[:-1, :, None] == corners[1:, None, :]).any(axis=(1, 2)))

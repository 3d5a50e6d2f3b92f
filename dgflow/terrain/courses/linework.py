"""Lines as they were drawn: cut to a mesh, and joined where they meet or nearly do."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet

from dgflow.arrays import Floats, Ints
from dgflow.mesh.graph import Graph
from dgflow.mesh.locate import locate
from dgflow.mesh.topology import rim

# In sides of the cells there:
_ROUNDING = 1e-6  # points so close are one
_GAP = 0.5  # an end so near to another network joins it; the mesh could not keep them apart
_LOOP_GAP = 0.1  # and so near to its own closes a loop; less, since springs lie close together


class Stretch(NamedTuple):
    """A part of a line from one junction, or end, to the next."""

    ends: tuple[int, int]
    xy: Floats
    line: int
    counted: bool  # unlike a gap, or a bend beyond the rim, which only connects

    @property
    def span(self) -> float:
        return float(stations(self.xy)[-1])

    def reversed(self) -> "Stretch":
        return self._replace(ends=(self.ends[1], self.ends[0]), xy=self.xy[::-1])


class Linework(NamedTuple):
    stretches: list[Stretch]
    outside: Floats  # of each line, the length beyond the rim
    repeated: Floats  # and the length that a later line draws again
    inside: Floats  # and the rest


def stations(xy: Floats) -> Floats:
    """The distance along a line to each of its points."""
    return np.append(0.0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))


def linework(graph: Graph, lines: list[Floats]) -> Linework:
    sides, cells = rim(graph.footprint.cells)
    size = float(np.median(graph.cell_sizes[cells]))
    region = shapely.build_area(shapely.multilinestrings(graph.footprint.xy[sides]))
    region, fringe = (region.buffer(by * size, join_style="mitre") for by in (_ROUNDING, 1.0))
    shapely.prepare([region, fringe])
    whole = np.array([shapely.LineString(line) for line in lines])
    near = np.flatnonzero(shapely.intersects(region, whole))
    single = _without_repeats(whole[near])
    repeated, inside = np.zeros(len(lines)), np.zeros(len(lines))
    repeated[near] = shapely.length(whole[near]) - shapely.length(single)
    pieces: list[tuple[Any, int, bool]] = []
    for line, shape in zip(near.tolist(), single, strict=True):
        if not region.covers(shape):
            bends = filter(fringe.covers, _lines_in(shape.difference(region)))
            shape = shape.intersection(region)
            for bend in bends:
                if (shapely.distance(shapely.get_parts(bend.boundary), shape) < size / 1e3).all():
                    pieces.append((bend, line, False))
        elif not shape.is_simple:
            shape = shapely.node(shape)
        # A line that only touches the rim leaves a crumb in its margin.
        kept = [piece for piece in _lines_in(shape) if piece.length > 10 * _ROUNDING * size]
        pieces += [(piece, line, True) for piece in kept]
        inside[line] = sum(piece.length for piece in kept)
    stretches = _joined(graph, pieces) if inside.any() else []
    return Linework(stretches, shapely.length(whole) - repeated - inside, repeated, inside)


def _lines_in(shape: Any) -> list[Any]:
    return [part for part in shapely.get_parts(shape) if part.length > 0]


def _without_repeats(lines: Any) -> Any:
    """Where lines coincide, the last keeps that part."""
    pairs = shapely.STRtree(lines).query(lines, predicate="intersects")
    pairs = pairs[:, pairs[0] < pairs[1]]
    single = lines.copy()
    for early, late in pairs.T[shapely.relate_pattern(*lines[pairs], "1********")]:
        single[early] = single[early].difference(lines[late])
    return single


_Mark = tuple[int, float]  # a piece, and a distance along it


def _joined(graph: Graph, pieces: list[tuple[Any, int, bool]]) -> list[Stretch]:
    shapes = np.array([piece[0] for piece in pieces])
    points = [shapely.get_coordinates(shape) for shape in shapes]
    along = [stations(xy) for xy in points]
    ends = [(piece, float(at)) for piece, own in enumerate(along) for at in own[[0, -1]]]
    places = np.concatenate([xy[[0, -1]] for xy in points])
    sizes = graph.cell_sizes[locate(graph.footprint, places, nearest=True)[0]]
    links = list(_links(shapes, ends, places, sizes))

    marks: dict[int, set[float]] = defaultdict(set)
    for piece, at in ends + [mark for link in links for mark in link]:
        marks[piece].add(at)

    def place(mark: _Mark) -> Floats:
        return np.array([np.interp(mark[1], along[mark[0]], axis) for axis in points[mark[0]].T])

    same, gaps = DisjointSet((piece, at) for piece in marks for at in marks[piece]), []
    rounding = _ROUNDING * sizes.min()
    for first, second in links:
        if np.hypot(*(place(first) - place(second))) <= rounding:
            same.merge(first, second)
        else:
            gaps.append((first, second, np.array([place(first), place(second)]), False))
    parts = []
    for piece, own in marks.items():
        for start, stop in pairwise(sorted(own)):
            first, second = (piece, start), (piece, stop)
            if stop - start <= rounding:
                same.merge(first, second)
                continue
            between = points[piece][slice(*np.searchsorted(along[piece], [start, stop]))]
            xy = np.vstack([place(first), between, place(second)])
            parts.append((first, second, xy, pieces[piece][2]))
    numbers: dict[_Mark, int] = {}

    def junction(mark: _Mark) -> int:
        return numbers.setdefault(same[mark], len(numbers))

    return [
        Stretch((junction(first), junction(second)), xy, pieces[first[0]][1], counted)
        for first, second, xy, counted in parts + gaps
    ]


def _links(
    shapes: Any, ends: list[_Mark], places: Floats, sizes: Floats
) -> Iterator[tuple[_Mark, _Mark]]:
    """Pairs of places to connect: where pieces cross, and from ends to the pieces beside them."""
    tree, networks = shapely.STRtree(shapes), DisjointSet(range(len(shapes)))

    def mark(piece: int, point: Any) -> _Mark:
        return piece, min(float(shapes[piece].project(point)), ends[2 * piece + 1][1])

    tips, joined = shapely.points(places), set()
    for one, other in tree.query(shapes, predicate="crosses").T.tolist():
        if one < other:
            networks.merge(one, other)
            for point in shapely.points(shapely.get_coordinates(shapes[one] & shapes[other])):
                yield mark(one, point), mark(other, point)
    for piece in np.flatnonzero(
        np.hypot(*(places[::2] - places[1::2]).T) <= _LOOP_GAP * sizes[::2]
    ):
        if ends[2 * piece + 1][1] > sizes[2 * piece]:  # a ring, and not just a short piece
            yield ends[2 * piece], ends[2 * piece + 1]
    pairs: Ints = tree.query(tips, predicate="dwithin", distance=_GAP * sizes)
    pairs = pairs[:, pairs[0] // 2 != pairs[1]]
    gaps = shapely.distance(tips[pairs[0]], shapes[pairs[1]]) / sizes[pairs[0]]
    for gap, end, piece in sorted(zip(gaps.tolist(), *pairs.tolist(), strict=True)):
        closes = gap <= _ROUNDING or (gap <= _LOOP_GAP and end not in joined)
        if networks.merge(end // 2, piece) or closes:
            joined.add(end)
            yield ends[end], mark(piece, tips[end])

"""Lays a network of lines along the edges of a mesh, with their connections and their lengths."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from dgflow.arrays import Floats, Ints, Mask
from dgflow.mesh.graph import Graph, components, least
from dgflow.mesh.locate import locate
from dgflow.terrain.courses.corridors import Corridor, corridors_of
from dgflow.terrain.courses.linework import Stretch, stations
from dgflow.terrain.courses.matching import match, without_loops
from dgflow.terrain.courses.runoff import Descent
from dgflow.terrain.courses.strokes import End, Stroke, strokes_of

# In sides of the cells there:
_TO_OUTLET = 2.5  # a mouth within two cells of an outlet's side is so near to one of its nodes
_AT_OUTLET = 0.5  # a branch that ends so near is a second mouth, even on level ground
_TO_RIVER = 1.0  # takes in a mouth within half a cell of a river that is given by its edges
_CRUMB = 1e-3  # a line that overshoots a junction by so little needs no note

_WINDOW = 2  # reaches on each side over which a length is shared, since a step may go sideways
_SHORTEST = 0.25  # a line under this share of its edges would make them a chute, and gets none


class Laid(NamedTuple):
    reaches: Ints  # (reaches, 2), none twice
    length: Floats
    line: Ints  # that each stands for
    crowded: list[int]  # lines that share some edges with another
    absorbed: list[int]  # lines that have no edge of their own


def lay(graph: Graph, stretches: list[Stretch], down: Descent, outlets: Mask, rivers: Mask) -> Laid:
    """`outlets` and `rivers` are the nodes that a mouth is led to, if it lies near."""
    network = _Network(graph, outlets | rivers)
    strokes = list(_downhill(graph, stretches, down, outlets, rivers))
    for corridor in corridors_of(graph, strokes):
        if corridor.stroke.station[-1] > 0:
            network.add(corridor)
    reaches, length, line = map(np.array, (network.reaches, network.length, network.line))
    return Laid(reaches, length, line, network.crowded, network.absorbed)


def _downhill(
    graph: Graph, stretches: list[Stretch], down: Descent, outlets: Mask, rivers: Mask
) -> Iterator[Stroke]:
    """The strokes in the direction of their flow, drawn on to the outlets that they nearly meet."""
    ground, ends = graph.footprint, np.array([stretch.ends for stretch in stretches])
    places = np.empty((ends.max() + 1, 2))
    places[ends] = [stretch.xy[[0, -1]] for stretch in stretches]
    exits = outlets & (down.end == np.arange(graph.count))

    def survey(xy: Floats) -> tuple[Floats, Floats]:
        """The level at points, and the size of the cells."""
        cell, weights = locate(ground, xy, nearest=True)
        return (down.level[ground.cells[cell]] * weights).sum(axis=1), graph.cell_sizes[cell]

    level, size = survey(places)
    network = components(ends, len(places))
    # An outlet may run all round the rim, and so lie near to a spring.
    low, high = (level[least(network, sign * level)][network] for sign in (1, -1))
    away = KDTree(ground.xy[exits]).query(places)[0] / size
    far = (away > _TO_OUTLET) | (level > (low + high) / 2)
    inner = np.bincount(ends.ravel()) > 1
    roots = least(network, far, inner & ~far, level, away)

    roots = roots[np.lexsort((level[roots], far[roots]))]  # the first has the choice of edges
    strokes = list(strokes_of(stretches, roots.tolist(), ~far & ~inner))
    tips = np.concatenate([stroke.xy[[0, -1]] for stroke in strokes])
    level, size = survey(tips)
    targets = [(exits, _TO_OUTLET), (outlets, _TO_OUTLET), (rivers, _TO_RIVER)]
    found = [_nearest(ground.xy[nodes], tips, size, reach) for nodes, reach in targets]
    at_exit = _nearest(ground.xy[exits], tips, size, _AT_OUTLET)
    about = _nearest(ground.xy[exits], tips, size, 2 * _TO_OUTLET)
    for index, stroke in enumerate(strokes):
        head, tail, choices = 2 * index, 2 * index + 1, found
        if stroke.stop == "river":
            # An arm of a delta leaves the river, and comes plainly nearer to an outlet.
            toward = head in found[0] and tail not in about and level[head] < level[tail]
            arm = toward or (head in at_exit and tail not in at_exit)
            if level[head] <= level[tail] and (arm or stroke.start == "river"):
                stroke, tail, choices = stroke.reversed(), head, found[:1]
        for nearest in choices:
            if stroke.stop == "free" and tail in nearest:
                stroke = stroke.part(np.append(np.arange(len(stroke.xy)), -1))
                stroke.xy[-1] = nearest[tail]
                stroke = stroke._replace(stop="outlet")
        yield stroke


def _nearest(targets: Floats, points: Floats, size: Floats, reach: float) -> dict[int, Floats]:
    """The nearest target of each point that has one within `reach` times its `size`."""
    distance, nearest = KDTree(targets).query(points)
    return {i: targets[nearest[i]] for i in np.flatnonzero(distance <= reach * size).tolist()}


class _Network:
    """The reaches so far. It gains a loop only where the lines have one."""

    def __init__(self, graph: Graph, outlets: Mask) -> None:
        self.graph, self.taken = graph, np.zeros(graph.count, dtype=bool)
        self.goals: dict[End, Mask] = {"river": self.taken, "outlet": outlets}
        self.reaches: list[tuple[int, int]] = []
        self.length: list[float] = []
        self.line: list[int] = []
        self.crowded: list[int] = []
        self.absorbed: list[int] = []
        self.at: dict[int, list[int]] = defaultdict(list)  # the reaches at each node

    def add(self, corridor: Corridor) -> None:
        stroke = corridor.stroke
        path, station = self._path(corridor)
        steps, taken = list(pairwise(path.tolist())), self.taken[path]
        # To leave a river is to fork it, which a line does only once, and if it starts on one.
        own = ~taken[:-1]
        if stroke.start == "river":
            fresh = [not set(self.at[a]) & set(self.at[b]) for a, b in steps]
            own[np.flatnonzero(fresh)[:1] if taken[-1] else np.flatnonzero(taken)[-1:]] = True
        total, middles = stroke.station[-1], (station[:-1] + station[1:]) / 2
        lines = stroke.line[np.searchsorted(stroke.station[1:-1], np.append(middles, total / 2))]
        plan = stations(self.graph.footprint.xy[path])
        stub = stroke.stop == "river" and taken[-1] and total < _SHORTEST * np.diff(plan)[own].sum()
        if stub or not own.any():
            if total > _CRUMB * corridor.size[0]:
                self.absorbed.append(int(lines[-1]))
            beside = sorted({reach for node in path.tolist() for reach in self.at[node]})
            for reach in beside:
                self.length[reach] += total / len(beside)
            return
        self.crowded += lines[:-2][~own[:-1]].tolist()  # a junction may well move by one edge
        shares = _shares(plan, station)
        shares *= total / shares[own].sum()
        for index in np.flatnonzero(own):
            for node in steps[index]:
                self.at[node].append(len(self.reaches))
            self.reaches.append(steps[index])
            self.length.append(shares[index])
            self.line.append(lines[index])
        self.taken[path[:-1][own]] = self.taken[path[1:][own]] = True

    def _path(self, corridor: Corridor) -> tuple[Ints, Floats]:
        stroke, xy = corridor.stroke, self.graph.footprint.xy
        found, station = match(self.graph, corridor, self.goals)
        path = found.tolist()
        # The river that it joins may have been cut short, and so lie beyond the corridor.
        before, after = (
            self.graph.way_to(node, self.goals[kind]) if kind != "free" else []
            for node, kind in ((path[0], stroke.start), (path[-1], stroke.stop))
        )
        path = before[::-1] + path + after
        kept = without_loops(path, np.zeros(len(path)))
        station = np.pad(station, (len(before), len(after)), "edge")[kept]
        path = [path[index] for index in kept]
        if len(path) == 1 and not self.taken[path[0]]:  # a whole network within a cell
            beside = self.graph.beside(path[0])
            arms = xy[beside] - xy[path[0]]
            way = stroke.xy[0] - stroke.xy[len(stroke.xy) // 2]
            path = [int(beside[(arms @ way / np.hypot(*arms.T)).argmax()]), *path]
            path, station = path[::-1] if self.taken[path[0]] else path, np.zeros(2)
        station = np.maximum.accumulate(station)
        station[0], station[-1] = 0.0, stroke.station[-1]
        return np.array(path), station


def _shares(plan: Floats, station: Floats) -> Floats:
    """Each step's length in plan, stretched as much as the line is longer than the path there."""
    steps = np.arange(len(plan) - 1)
    first, last = np.maximum(steps - _WINDOW, 0), np.minimum(steps + 1 + _WINDOW, len(steps))
    stretching = (station[last] - station[first]) / (plan[last] - plan[first])
    return np.asarray(np.diff(plan) * np.maximum(stretching, _SHORTEST * station[-1] / plan[-1]))

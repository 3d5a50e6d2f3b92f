"""A `where` held against the soil: its horizons, its elements, and its true volume."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, combinations

import numpy as np

from dgflow.arrays import Floats, Ints, Mask, summed
from dgflow.case import Where
from dgflow.mesh.horizons import SAME, Horizon, from_nearest
from dgflow.mesh.pieces import faces_of_cells, split
from dgflow.mesh.topology import closed
from dgflow.setup.fields import Places, cell_means, inside, nodes_of, values_at
from dgflow.setup.ground import Ground

MISFIT = 0.01  # a size that is off by more than this share gets a note

Span = tuple[Floats, Floats]  # the depths of a region's top and bottom, m


class Region:
    def __init__(self, where: Where | None, label: str, ground: Ground) -> None:
        self._where, self._label, self._ground = where, label, ground
        group = where.group if where else None
        self.unit = group if ground.strata and group in ground.strata.beds else None
        self.layered = self.only("z", "depth") is not None
        self.boxed = self.only("x", "y") is not None
        self.everywhere = self.only("x", "y", "group", "map") is None

    def only(self, *keys: str) -> Where | None:
        """The `where` without its other conditions; None if none is left."""
        if self._where is None or all(getattr(self._where, key) is None for key in keys):
            return None
        return self._where.model_copy(update={k: None for k, _ in self._where if k not in keys})

    @cached_property
    def classed(self) -> Mask:
        """The cells in its group and its classes of a map."""
        return self._cells("map", "value", *([] if self.unit else ["group"]))

    @cached_property
    def centred(self) -> Mask:
        """Those of them whose centres are in its ranges of x and y."""
        return self.classed & self._cells("x", "y") if self.boxed else self.classed

    def _cells(self, *keys: str) -> Mask:
        footprint, where = self._ground.footprint, self.only(*keys)
        if where is None:
            return np.broadcast_to(True, len(footprint.cells))
        return inside(where, self._label, Places.on_ground(footprint, "cells"))[:, 0]

    @cached_property
    def _ends(self) -> dict[str, list[Floats]]:
        """At every node. A field need only cover the region in plan."""
        footprint, ends = self._ground.footprint, dict[str, list[Floats]]()
        for axis in ("z", "depth"):
            for end in getattr(self._where, axis, None) or ():
                if not isinstance(end, float):
                    assert self._where
                    ids = nodes_of(footprint.cells[self.centred | ~self.centred.any()])[0]
                    nodes = Places.on_ground(footprint, "nodes", ids)
                    values = np.full(len(footprint.z), np.nan)
                    values[ids] = values_at(self._where, axis, self._label, nodes, end)[:, 0]
                    end = from_nearest(values, footprint.xy)
                ends.setdefault(axis, []).append(np.broadcast_to(end, footprint.z.shape))
        return ends

    def span(self, nodes: Ints) -> Span:
        """As given, so perhaps outside the soil, or the wrong way round."""
        spans = []
        if depth := self._ends.get("depth"):
            spans.append((depth[0][nodes], depth[1][nodes]))
        if z := self._ends.get("z"):
            ground = self._ground.footprint.z[nodes]
            spans.append((ground - z[1][nodes], ground - z[0][nodes]))
        if not spans:
            return np.zeros(nodes.shape), self._ground.thickness[nodes]
        return np.maximum(spans[0][0], spans[-1][0]), np.minimum(spans[0][1], spans[-1][1])

    def margins(self, nodes: Ints) -> Iterator[Floats]:
        """How far these nodes lie within each end of its ranges of x and y."""
        footprint = self._ground.footprint
        for axis, name in enumerate("xy"):
            if span := getattr(self._where, name, None):
                values = footprint.xy[nodes, axis] + footprint.origin[axis]
                yield from (values - span[0], span[1] - values)

    def in_unit(self, cells: Ints, depth: Floats) -> Mask:
        """Which (cells, levels) depths lie in its group, if that is one of volumes."""
        strata = self._ground.strata
        return strata.holds(self.unit, cells, depth) if strata and self.unit else np.ones(1, bool)

    def holds_centres(self, places: Places) -> Mask:
        rows, chosen = self.centred[places.ids], np.zeros(places.z.shape, dtype=bool)
        if rows.any():
            chosen[rows] = inside(self.only("z", "depth"), self._label, places.rows(rows))
        return chosen


class Regions:
    """Later ones override earlier ones."""

    def __init__(self, wheres: dict[str, Where | None], ground: Ground) -> None:
        self._all = [Region(where, label, ground) for label, where in wheres.items()]
        self._ground = ground
        self.may_misfit = any(one.layered or one.boxed for one in self._all)

    def _bands(self, nodes: Ints) -> Iterator[tuple[Region, Span]]:
        """From the last region to the first, each within the soil and less what covers it."""
        base, later = self._ground.thickness[nodes], list[Span]()
        for region in reversed(self._all):
            top, bottom = (end.clip(0, base) for end in region.span(nodes))
            ends = top, np.maximum(top, bottom)
            for cover in later if region.layered else ():
                ends = _out_of(cover, ends[0], base), _out_of(cover, ends[1], base)
            if region.layered and region.everywhere:
                later.insert(0, ends)
            yield region, ends

    def horizons(self) -> Iterator[Horizon]:
        if not any(region.layered for region in self._all):
            return
        base, corners = self._ground.thickness, closed(self._ground.footprint.cells).T
        for region, (top, bottom) in self._bands(np.arange(len(base))):
            if not region.layered:
                continue
            filled = region.centred & (bottom - top > SAME * base)[corners].any(axis=0)
            for end in (top, bottom):
                cells = filled & (end > SAME * base)[corners].any(axis=0)
                cells &= (end < (1 - SAME) * base)[corners].any(axis=0)
                if cells.any():
                    yield Horizon(
                        end, np.bincount(corners[:, cells].ravel(), minlength=len(base)) > 0
                    )

    def numbers(self, places: Places, fitted: bool) -> Ints:
        """The region of each place under some cells, or -1. `fitted` if layers follow horizons."""
        number, ids = np.full(places.z.shape, -1), places.ids
        nodes, cells = nodes_of(places.footprint.cells[ids])
        bands = self._bands(nodes)
        for index, region in reversed(list(enumerate(self._all))):
            if fitted:
                top, bottom = np.hsplit(cell_means(cells, np.column_stack(next(bands)[1])), 2)
                chosen = region.centred[ids, None] & (top <= places.depth) & (places.depth < bottom)
            else:
                chosen = region.holds_centres(places)
            number[chosen & region.in_unit(ids, places.depth) & (number < 0)] = index
        return number

    def volumes(self, cells: Ints) -> Floats:
        """Of each region under these cells, however it cuts them (m3)."""
        faces, strata = faces_of_cells(self._ground.footprint, cells), self._ground.strata
        base = self._ground.thickness[faces.nodes]
        spans = {i: one.span(faces.nodes) for i, one in enumerate(self._all) if one.layered}
        every = chain([np.zeros_like(base), base], *spans.values())
        ends = [(end, end.min(), end.max()) for end in {e.tobytes(): e for e in every}.values()]
        crossings = (a[0] - b[0] for a, b in combinations(ends, 2) if a[1] < b[2] and b[1] < a[2])
        pieces = split(faces, chain(crossings, *(one.margins(faces.nodes) for one in self._all)))
        ids = cells[pieces.face]
        breaks = [pieces.at(end) for end, _, _ in ends] + ([strata.tops[ids]] if strata else [])
        depths = np.sort(np.column_stack(breaks).clip(0, pieces.at(base)[:, None]))
        middle = (depths[:, :-1] + depths[:, 1:]) / 2
        number = np.zeros(middle.shape, dtype=np.int64)
        for index, region in enumerate(self._all):
            rows = region.classed[ids]
            for margin in region.margins(faces.nodes):
                rows = rows & (pieces.at(margin) >= 0)
            chosen = rows[:, None] & region.in_unit(ids, middle) & (middle >= 0)
            if index in spans:
                top, bottom = (pieces.at(end)[:, None] for end in spans[index])
                chosen &= (top <= middle) & (middle <= bottom)
            number[chosen] = index + 1
        volume = pieces.area[:, None] * np.diff(depths)
        return summed(number.ravel(), volume.ravel(), len(self._all) + 1)[1:]


def _out_of(cover: Span, depth: Floats, base: Floats) -> Floats:
    """A horizon that a later region hides runs along that one's edge, and so does not cross it."""
    top, bottom = cover
    down = (top <= 0) | ((bottom < base) & (2 * depth > top + bottom))
    hidden = (top <= depth) & (depth <= bottom) & (top < bottom)
    hidden &= ((top < depth) | (top <= 0)) & ((depth < bottom) | (bottom >= base))
    return np.where(hidden, np.where(down, bottom, top), depth)

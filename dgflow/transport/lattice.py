"""Merges the soil's nodes and the surface's into the lattice on which things are carried."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, Mask, aligned, starts, summed
from dgflow.compiled.packs import WIDTH
from dgflow.linalg.columns import Graph
from dgflow.mesh.geometry import Corners, corners_of
from dgflow.parallel.partition import Subdomain
from dgflow.subsurface.bundles import BOTTOM, TOP, Grid
from dgflow.transport.bundles import DX, DY, FACE_X, FACE_Y, PER_REACH, WEIGHT, Lattice

# The conductance between two soils, over that of a layer. It adds a hundredth of a layer's
# resistance, and keeps the solute of a gravel from filling half a layer of clay at once.
_CONTACT = 100.0


class Domains(NamedTuple):
    """What the water moves in."""

    graph: Graph
    link_of_line: Ints  # as in Links.of_corner
    grid: Grid | None
    parted: Mask  # (layers,) whether, on any rank, a layer is of another soil than the one above
    has_surface: bool
    per_reach: Floats | float  # (links,) as in Lattice.shape
    beds: Ints  # (entries, 3) the line, side and layer of each node on a river's bed


class Nodes:
    """A rank's lattice, and the ways between its arrays and the water's."""

    def __init__(self, part: Subdomain, domains: Domains) -> None:
        self.part, self.link_of_line, grid = part, domains.link_of_line, domains.grid
        self.own, self.columns = part.nodes.own, len(part.nodes.ids)
        self.top = 1 + np.arange(len(domains.parted)) + np.cumsum(domains.parted)  # of each layer
        levels = int(self.top[-1]) + 2 if grid else 1
        self.padded = padded = -(-levels // WIDTH) * WIDTH
        corners, graph = corners_of(part.footprint), domains.graph
        area = summed(corners.node, corners.area, self.columns)
        part.nodes.update(area)
        bulk, per_depth, contact, self.z = (self.nodal() for _ in range(4))
        self.table(bulk)[:, 0] = area * domains.has_surface
        if grid:
            bulk += self.gathered(grid.volume[:, :, None])
            self._space_levels(grid, domains.parted, per_depth, contact)
            self.table(contact)[...] *= area[:, None]

        on_beds = np.unique(self.index(*domains.beds.T))
        self.on_beds = on_beds = on_beds[on_beds < self.own * padded]
        down = padded * np.arange(self.own)[:, None] + [0, 1]
        ends = [padded * graph.links, down, np.column_stack([on_beds - on_beds % padded, on_beds])]
        beds = starts(np.bincount(on_beds // padded, minlength=self.own))
        shape = _shapes(part, corners, graph.links, domains.link_of_line)
        shape[:, PER_REACH] = domains.per_reach
        apart = shape[:, [DX, DY]]
        fit = self._inverses(graph, apart, apart * shape[:, [WEIGHT]])
        self.lattice = Lattice(
            levels,
            padded,
            graph,
            np.concatenate(ends),
            len(graph.links) + self.own + beds,
            shape,
            area,
            fit,
            self._inverses(graph, apart, shape[:, [FACE_X, FACE_Y]]),
            ((np.arange(padded) > 0) & (np.arange(padded) < levels)).astype(float),
            bulk,
            self._slopes(graph, apart * shape[:, [WEIGHT]], fit),
            per_depth,
            np.where(per_depth * np.roll(per_depth, 1) > 0, 0.5, 1.0),
            contact,
        )

    def nodal(self, *components: int) -> Floats:
        return aligned(*components, (self.columns + 1) * self.padded)

    def table(self, array: Floats) -> Floats:
        """A view of a nodal array as (columns, padded)."""
        return array.reshape(-1, self.padded)[:-1]

    def share(self, *arrays: Floats) -> None:
        """Collective. Brings the ghost columns of nodal arrays up to date."""
        if self.part.nodes.comm.size > 1:
            self.part.nodes.update(*map(self.table, arrays))

    def index(self, line: Ints, side: Ints, layer: Ints) -> Ints:
        """Where some of the soil's nodes lie in a nodal array."""
        return np.asarray(self.part.vertex[line] * self.padded + self.top[layer] + side)

    def gathered(self, values: Floats) -> Floats:
        """Collective. The sums of (lines, layers, 2) values; or with a last axis of 1, for both."""
        found = self.nodal()
        for layer, level in enumerate(self.top.tolist()):
            sums = [summed(self.part.vertex, one, self.columns) for one in values[:, layer].T]
            self.table(found)[:, level : level + 2] += np.transpose(sums)
        self.share(found)
        return found

    def on_lines(self, array: Floats) -> Floats:
        """A nodal array as a field of the soil: (own lines, layers, 2)."""
        columns = self.part.vertex[: self.part.lines.own, None, None]
        return np.asarray(self.table(array)[columns, self.top[:, None] + np.arange(2)])

    def from_lines(self, values: Floats, volume: Floats, out: Floats) -> None:
        """Collective. The inverse of `on_lines`: a node takes the mean of what meets there."""
        everywhere = np.zeros((len(self.part.vertex), *values.shape[1:]))
        everywhere[: len(values)] = values
        self.part.lines.update(everywhere)
        amounts = self.gathered(everywhere * volume[:, : values.shape[1], None])
        in_soil = np.s_[:, 1 : self.lattice.levels]
        self.table(out)[in_soil] = (
            self.table(amounts)[in_soil] / self.table(self.lattice.bulk)[in_soil]
        )

    def from_faces(self, values: Floats, out: Floats) -> None:
        """Of (columns, layers + 1) values on the layers' faces. The surface takes the first."""
        table = self.table(out)
        table[:, 0], table[:, self.top] = values[:, 0], values[:, :-1]
        table[:, self.top + 1] = values[:, 1:]

    def _space_levels(self, grid: Grid, parted: Mask, per_depth: Floats, reach: Floats) -> None:
        z, faces = self.table(self.z), grid.z[:, :, : grid.layers]
        z[:, 0] = faces[:, TOP, 0]
        z[:, self.top], z[:, self.top + 1] = faces[:, TOP], faces[:, BOTTOM]
        thickness = faces[:, TOP] - faces[:, BOTTOM]
        self.table(per_depth)[:, self.top] = self.table(reach)[:, self.top] = 1 / thickness
        below = np.flatnonzero(parted)
        beside = (thickness[:, below - 1] + thickness[:, below]) / 2
        self.table(reach)[:, self.top[below] - 1] = _CONTACT / beside

    def _inverses(self, graph: Graph, left: Floats, right: Floats) -> Floats:
        """(own, 4) of the sum of these outer products over each column's links."""
        xx, xy, yx, yy = (
            summed(graph.links.ravel(), np.repeat(left[:, i] * right[:, j], 2), self.columns)
            for i in range(2)
            for j in range(2)
        )
        xx, yy = (np.where(one == 0, 1.0, one) for one in (xx, yy))  # a section has no y
        own = slice(self.own)
        found = np.column_stack([yy, -xy, -yx, xx])[own] / (xx * yy - xy * yx)[own, None]
        return np.asarray(found)

    def _slopes(self, graph: Graph, weighted: Floats, fit: Floats) -> Floats:
        slope, z, (first, second) = self.nodal(2), self.table(self.z), graph.links.T
        for level in range(1, self.padded):
            rise = (z[second, level] - z[first, level])[:, None] * weighted
            x, y = (
                summed(graph.links.ravel(), np.repeat(one, 2), self.columns)[: self.own]
                for one in rise.T
            )
            for axis in range(2):
                found = fit[:, 2 * axis] * x + fit[:, 2 * axis + 1] * y
                self.table(slope[axis])[: self.own, level] = found
        return slope


def _shapes(part: Subdomain, corners: Corners, links: Ints, link_of_line: Ints) -> Floats:
    """A triangle conducts as in Galerkin's method; other cells by their faces."""
    here = np.flatnonzero(link_of_line >= 0)
    there, link, sense = corners.after[here], link_of_line[here] >> 1, link_of_line[here] & 1
    xy, area = part.footprint.xy, corners.area[:, None]
    face = (area * corners.to_after)[here] - (area * corners.to_before)[there]
    reach = (face * (xy[corners.node[there]] - xy[corners.node[here]])).sum(axis=1, keepdims=True)
    triangle = (part.footprint.corners[corners.cell[here]] == 3)[:, None]
    own_slope = (corners.to_after + corners.to_before)[here]
    left = np.where(triangle, 3 * area[here] * own_slope, face / reach)
    right = np.where(triangle, corners.to_after[here], face)
    mixed = left[:, 0] * right[:, 1] + left[:, 1] * right[:, 0]
    tensor = np.column_stack([left[:, 0] * right[:, 0], mixed, left[:, 1] * right[:, 1]])
    parts = np.column_stack([face * (1 - 2 * sense[:, None]), tensor])
    sums = [summed(link, one, len(links)) for one in np.hstack([parts, parts * ~triangle]).T]
    apart = xy[links[:, 1]] - xy[links[:, 0]]
    is_side = np.bincount(link, minlength=len(links)) > 0
    return np.column_stack([apart, is_side / (apart**2).sum(axis=1), *sums, np.zeros(len(links))])

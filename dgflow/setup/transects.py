"""The discharge across a line over the ground, from the flows along links.

The links that the line crosses carry the water that leaves the control volumes on one side. The
line cuts through those volumes, so each adds the share of its net outflow that arises between its
own edge and the line. Under even rain that is exact, wherever the line lies.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, summed
from dgflow.case import Case
from dgflow.mesh.geometry import corner_slopes, corners_of
from dgflow.mesh.links import links_of
from dgflow.mesh.locate import locate
from dgflow.mesh.topology import cross
from dgflow.setup.crossings import Crossings, cell_around, clear_of_nodes, crossings, hidden_areas
from dgflow.setup.rim import Rim
from dgflow.setup.rivers import RiverPlan
from dgflow.setup.shores import Shore
from dgflow.setup.terms import Terms, at_rim, find_links

_SHORT = 1e-7  # of the way from a side to its cell's centre: just inside the cell


class Transect(NamedTuple):
    terms: Terms  # positive from the line's left to its right; in a section, toward greater x
    crossed: Crossings
    points: Floats  # (points, 2) its corners in the mesh, and where it crosses links


class Transects:
    def __init__(
        self,
        case: Case,
        rim: Rim,
        outlet_of_side: Ints,
        shores: Mapping[int, Shore],
        rivers: RiverPlan | None,
    ) -> None:
        self._rim, self._ground, self._rivers = rim, rim.footprint, rivers
        nodes = len(self._ground.z)
        self._corners = corners_of(self._ground)
        self._slopes = corner_slopes(self._corners, self._ground.z)
        self._links = links_of(self._ground, self._corners, nodes)
        self.links, self.width = self._links.nodes, np.maximum(self._links.coefficient, 0.0)
        self.area = summed(self._corners.node, self._corners.area, nodes)
        self._overland = np.ones(len(self.links), bool)
        if rivers:
            self._overland[find_links(self.links, rivers.courses.nodes)[0]] = False

        # How what a node passes out of the mesh is spread: along its sides, or over its ground.
        passing, self._from_top = np.zeros(rim.nodes.shape), np.zeros(nodes, bool)
        for index, outlet in enumerate(case.outlet):
            by_fall = outlet.kind == "normal_depth" and not outlet.slope
            sides = outlet_of_side == index
            passing[sides] = rim.fall[sides].clip(min=0) if by_fall else 1.0
        for index, shore in shores.items():
            if (boundary := case.boundary[index]).on == "top":
                self._from_top[shore.nodes] = True
            else:
                passing[rim.select(boundary.on, boundary.where, f"boundary.{index}")] = 1.0
        passing *= rim.length[:, None]
        if rivers:  # there it is the channel's, and passes at the node itself
            ends = np.append(rivers.mouths, np.flatnonzero(rivers.degree == 1))
            passing[np.isin(rim.nodes, ends)] = 0.0
        whole = summed(rim.nodes.ravel(), passing.ravel(), nodes)
        self._passing = passing / np.maximum(whole[rim.nodes], 1e-300)

    def in_section(self, x: float) -> Transect | None:
        """None off the mesh."""
        cells, weights = locate(self._ground, [x, 0.0])
        if cells[0] < 0:
            return None
        pair, share = self._ground.cells[cells, :2], weights[:, 1]
        near = pair[0, int(share[0] > 0.5)]
        hidden = np.zeros(len(self.area))
        hidden[near] = (0.5 - share[0]) * np.ptp(self._ground.xy[pair, 0]) * self._ground.width
        link, sense = find_links(self.links, pair)
        crossed = Crossings(link, sense, np.where(sense > 0, share, 1 - share))
        terms = Terms.joined([Terms.of(pair, np.ones(1)), *self._sources(hidden)])
        return Transect(terms, crossed, np.array([[x, 0.0]]))

    def in_plan(self, line: Floats) -> Transect | None:
        """None off the mesh."""
        ground, is_ring = self._ground, (line[0] == line[-1]).all()
        line = clear_of_nodes(ground, line, self.links[~self._overland], self.links)
        crossed = crossings(ground.xy, self.links, line)
        cells = [cell_around(ground, end) for end in line[[0, -1]]]
        if not len(crossed.link) and max(cells) < 0:
            return None
        a, b = ground.xy[self.links[crossed.link]].swapaxes(0, 1)
        points = np.vstack([a + crossed.share[:, None] * (b - a), line])
        parts = []
        for end, cell in zip((0, -1), cells, strict=True):
            if cell >= 0 and not is_ring and (closing := self._close(cell, line[end])):
                further, terms = closing
                line = np.vstack([line, further] if end else [further, line])
                parts.append(terms._replace(weight=terms.weight * (1 if end else -1)))
        link, sense, _ = crossings(ground.xy, self.links, line)
        parts += [Terms.of(self.links[link], sense), self._beyond_on_rim(line)]
        hidden = hidden_areas(ground, self._corners, line)
        parts += self._sources(self._apart_from_rivers(hidden, line))
        return Transect(Terms.joined(parts), crossed, points[locate(ground, points)[0] >= 0])

    def _sources(self, hidden: Floats) -> list[Terms]:
        share = -hidden / self.area
        weight = share[self.links[:, 0]] - share[self.links[:, 1]]
        nodes = np.flatnonzero((share != 0) & ~self._from_top)
        return [Terms.of(self.links, weight), Terms.of(at_rim(nodes), share[nodes])]

    def _apart_from_rivers(self, hidden: Floats, line: Floats | None) -> Floats:
        """What a channel stores or loses must not count for the ground beside it.

        So a river's node counts by its length of river beyond the line, and the rest of its hidden
        ground is taken to be like that of its neighbours.
        """
        if not (rivers := self._rivers):
            return hidden
        count, on = len(hidden), rivers.degree > 0
        by_length = np.zeros(count)
        if line is not None:
            reach, sense, share = crossings(self._ground.xy, rivers.courses.nodes, line)
            node = rivers.courses.nodes[reach, (share > 0.5).astype(int)]
            beyond = sense * (0.5 - share) * rivers.courses.length[reach]
            by_length = summed(node, beyond / rivers.length[node], count) * self.area
        corners = np.flatnonzero(on[self._corners.node])
        mates = self._ground.cells[self._corners.cell[corners]]
        row, place = np.nonzero((mates >= 0) & ~on[mates])
        node, beside = self._corners.node[corners[row]], mates[row, place]
        neighbours = np.bincount(node, minlength=count)
        lent = summed(beside, (hidden - by_length)[node] / neighbours[node], count)
        return np.where(neighbours > 0, by_length, hidden) + lent

    def _beyond_on_rim(self, line: Floats) -> Terms:
        """What a node passes through that part of an outlet which lies beyond the line."""
        side, sense, share = crossings(self._ground.xy, self._rim.nodes, line)
        end = (share > 0.5).astype(int)
        weight = sense * (1 - 2 * share) * self._passing[side, end]
        return Terms.of(at_rim(self._rim.nodes[side, end]), weight)

    def _close(self, cell: int, point: Floats) -> tuple[Floats, Terms] | None:
        """For a line that ends in a cell, where a link would count either whole or not at all.

        It is led on to the middle of a side, and what that adds is taken off again by the cell's
        own velocity. A river is left out of this: it is crossed, or it is not.
        """
        xy, links = self._ground.xy, self._links
        parts = np.flatnonzero((links.part_cell == cell) & self._overland[links.part_link])
        link = links.part_link[parts]
        if not (sides := links.part_is_side[parts] > 0).any():
            return None
        a, b = xy[self.links[link]].swapaxes(0, 1)
        along, middles, width = b - a, (a + b) / 2, self.width[link]
        # By least squares, the discharge per width that a unit of flow in each link stands for.
        velocity = along @ np.linalg.pinv((along.T * width) @ along, 1e-9) * (width > 0)[:, None]
        side = int(np.where(sides, np.hypot(*(middles - point).T), np.inf).argmin())
        inward = self._ground.centres[cell] - middles[side]
        # The side's flow within this cell: by that velocity, and an even share of what is left.
        even = 1 / np.count_nonzero(links.part_link == link[side])
        within = (links.part_coefficient[parts[side]] - even * width[side]) * velocity @ along[side]
        within[side] += even
        weight = np.sign(cross(inward, along[side])) * within
        stub = middles[side] - point
        weight -= cross(velocity, stub)
        # That velocity holds at the links' middles. Downhill of them, it has gained what fell.
        corners, hidden = self._corners.cell == cell, np.zeros(len(self.area))
        if (slope := self._slopes[corners].mean(axis=0)).any():
            way = slope / np.hypot(*slope)
            further = (point + stub / 2 - middles) @ way
            mean = further @ ((velocity @ way) * width * (along @ way))
            hidden[self._corners.node[corners]] = mean * cross(way, stub) / corners.sum()
        sources = self._sources(self._apart_from_rivers(hidden, None))
        terms = Terms.joined([Terms.of(self.links[link], weight), *sources])
        return middles[side] + _SHORT * inward, terms

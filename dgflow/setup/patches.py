"""The nodes of the soil that each boundary acts on.

A flux acts on just the area that was asked for. A head is held on whole faces, those whose centres
lie in its region: at one node, a head that feeds and a seepage face would short each other.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, Mask, starts, summed
from dgflow.case import Boundary, Case
from dgflow.case.processes import HEAT_FLUX
from dgflow.errors import InputError
from dgflow.mesh.horizons import SAME, Horizon
from dgflow.mesh.pieces import Faces, Pieces, faces_of_cells, split
from dgflow.mesh.solid import Solid
from dgflow.setup.fields import Places, inside, unknown_name
from dgflow.setup.ground import Ground
from dgflow.setup.regions import MISFIT, Region
from dgflow.setup.rim import Rim

TOP, BOTTOM, LATERAL = range(3)
_FLUXES = ("flux", "free_drainage", HEAT_FLUX)
_TOUCH = 1e-9  # m; a face on the end of a range is in it, whatever the round-off
_ENDS, _SIDES = np.array([0, 1, 1, 0]), np.array([0, 0, 1, 1])  # of a lateral face's corners


class Patch(NamedTuple):
    """A row for each node of a boundary's faces of one kind."""

    face: int  # TOP, BOTTOM or LATERAL
    line: Ints  # global
    side: Ints
    layer: Ints
    rim_side: Ints  # -1 on the top and the bottom
    area: Floats  # m2 where the boundary has a part of the face, else NaN


class _Claim(NamedTuple):
    """A boundary asks for the parts of some faces where none of its margins is negative."""

    faces: Mask
    margins: list[Floats]  # each (faces, 4)

    def holds(self, pieces: Pieces) -> Mask:
        chosen = self.faces[pieces.face]
        for margin in self.margins:
            chosen = chosen & (pieces.at(margin) >= -_TOUCH)
        return chosen


class _Cover(NamedTuple):
    face: int
    whole: Ints  # cells; or sides of the rim times the count of layers, plus the layer
    cut: Ints
    areas: Floats  # (cut, 4) at the corners, m2


class Patches:
    """Later boundaries override earlier ones."""

    def __init__(self, case: Case, ground: Ground, rim: Rim, chosen: Sequence[int] = ()) -> None:
        """Of the `chosen` boundaries; by default those that act on the soil's water."""
        self._case, self._ground, self._rim = case, ground, rim
        chosen = chosen or [index for index, one in enumerate(case.boundary) if one.acts_on_soil]
        boundaries = {index: case.boundary[index] for index in chosen}
        self._covers: dict[int, list[_Cover]] = {index: [] for index in boundaries}
        self.edges: list[Horizon] = []  # where heads end on a side, for the layers to follow
        self._got, self._asked = np.zeros((2, len(case.boundary)))  # m2
        named = {
            index: dict(self._named(b, f"boundary.{index}")) for index, b in boundaries.items()
        }
        for face in (TOP, BOTTOM, LATERAL):
            if spans := {index: on[face] for index, on in named.items() if face in on}:
                self._share_out(face, spans)
        for index, boundary in boundaries.items():
            self._check(index, boundary)
        self.notes = [
            f'Boundary "{b.name}" holds whole faces, so it acts on {got:.4g} m2, '
            f"{100 * (got / asked - 1):+.3g} % from the {asked:.4g} m2 asked; let the cells and "
            "the layers fit its region."
            for b, got, asked in zip(case.boundary, self._got, self._asked, strict=True)
            if asked and abs(got - asked) > MISFIT * asked
        ]

    def _named(self, boundary: Boundary, label: str) -> Iterator[tuple[int, Floats]]:
        """The kinds of face in `on`, each with its span of z on each cell or side; NaN if none."""
        footprint, rim, name = self._ground.footprint, self._rim, boundary.on

        def spans(chosen: Mask) -> Floats:
            return np.where(chosen[:, None], [-np.inf, np.inf], np.nan)

        if isinstance(footprint, Solid) and name in footprint.shell.surfaces:
            walls, gaps = footprint.shell.wall_spans(name, rim.middles.xy, rim.normal)
            if gaps.any():
                raise InputError(
                    f'{label}.on: "{name}" has faces above and below a gap at '
                    f"{rim.middles.name(int(gaps.argmax()))}; make two groups of it"
                )
            top, bottom = (
                footprint.shell.covers(name, footprint.centres, up) for up in (True, False)
            )
            if top.any() and self._case.surface and boundary.acts_on_soil:
                raise InputError(
                    f'{label}.on: "{name}" lies on the top, which belongs to [surface]; use '
                    "forcing.rain, or drop [surface]"
                )
            yield from ((TOP, spans(top)), (BOTTOM, spans(bottom)), (LATERAL, walls))
        elif name in ("top", "bottom"):
            yield TOP if name == "top" else BOTTOM, spans(np.ones(len(footprint.cells), dtype=bool))
        elif isinstance(footprint, Solid) and name not in (
            known := [
                *footprint.shell.surfaces | footprint.side_groups | footprint.node_groups,
                "all",
            ]
        ):
            raise unknown_name(f"{label}.on", name, "side", ["top", "bottom", *known])
        else:
            yield LATERAL, spans(rim.named(name, f"{label}.on"))

    def _faces(self, face: int) -> tuple[Faces, Floats]:
        """All of one kind, and the depths of their corners."""
        ground, rim = self._ground, self._rim
        if face != LATERAL:
            faces = faces_of_cells(ground.footprint, np.arange(len(ground.footprint.cells)))
            return faces, ground.thickness[faces.nodes] * (face == BOTTOM)
        ends = ground.depths(rim.nodes.ravel()).reshape(len(rim.nodes), 2, -1)
        depth = ends[:, _ENDS, np.arange(ground.count)[:, None] + _SIDES].reshape(-1, 4)
        nodes, length = rim.nodes.repeat(ground.count, axis=0), rim.length.repeat(ground.count)
        shape = np.stack([length[:, None] * _ENDS, depth], axis=2)
        return Faces(nodes[:, _ENDS], shape, np.full(depth.shape, 0.25)), depth

    def _claim(self, index: int, face: int, span: Floats, faces: Faces, depth: Floats) -> _Claim:
        ground, label = self._ground, f"boundary.{index}.where"
        boundary = self._case.boundary[index]
        region = Region(where := boundary.where, label, ground)
        chosen, units = ~np.isnan(span[:, 0]), getattr(ground.footprint, "shell", None)
        if where and units and where.group in units.units and face != TOP and chosen.any():
            raise InputError(
                f"{label}.group: a group of volumes picks only where it crops out on the top; "
                "name a group of faces with `on`, or give depth or z"
            )
        if classes := region.only("group", "map", "value"):
            places = (
                self._rim.middles
                if face == LATERAL
                else Places.on_ground(ground.footprint, "cells")
            )
            chosen &= inside(classes, label, places)[:, 0]
        limits = [region.span(faces.nodes)] if region.layered else []
        if face == LATERAL:
            chosen, span = chosen.repeat(ground.count), span.repeat(ground.count, axis=0)
            if np.isfinite(span).any():
                z, base = ground.footprint.z[faces.nodes], ground.thickness[faces.nodes]
                limits.append((np.fmax(z - span[:, 1:], 0.0), np.fmin(z - span[:, :1], base)))
            for edge in chain(*limits) if boundary.kind not in _FLUXES else ():
                self._note_edge(faces.nodes[chosen], edge[chosen])
        margins = list(region.margins(faces.nodes))
        for top, bottom in limits:
            margins += [depth - top, bottom - depth]
        return _Claim(chosen, [margin * chosen[:, None] for margin in margins])

    def _note_edge(self, nodes: Ints, depth: Floats) -> None:
        """Only one at a constant depth: any other would bend the layers of the whole mesh."""
        base = self._ground.thickness
        slack = SAME * base[nodes]
        within = (depth > slack) & (depth < base[nodes] - slack)
        if len(nodes) and within.all() and np.ptp(depth) <= slack.min():
            held = np.bincount(nodes.ravel(), minlength=len(base)) > 0
            self.edges.append(Horizon(np.minimum(depth.flat[0], base), held))

    def _share_out(self, face: int, spans: dict[int, Floats]) -> None:
        faces, depth = self._faces(face)
        claims = {i: self._claim(i, face, span, faces, depth) for i, span in spans.items()}
        wholes = split(faces, ())
        pieces = split(faces, (margin for claim in claims.values() for margin in claim.margins))
        of_whole, of_piece = np.full(len(wholes.face), -1), np.full(len(pieces.face), -1)
        for index, claim in claims.items():
            of_whole[claim.holds(wholes)], of_piece[claim.holds(pieces)] = index, index
        in_cut = (np.bincount(pieces.face) > 1)[pieces.face]
        for index in claims:
            own = of_piece == index
            self._asked[index] += pieces.area[own].sum()
            if self._case.boundary[index].kind in _FLUXES:
                whole, parts = pieces.face[own & ~in_cut], own & in_cut
            else:
                whole, parts = np.flatnonzero(of_whole == index), np.zeros_like(own)
            cut, row = np.unique(pieces.face[parts], return_inverse=True)
            areas = np.zeros((len(cut), 4))
            np.add.at(areas, row, pieces.area[parts, None] * pieces.weights[parts])
            self._got[index] += wholes.area[whole].sum() + areas.sum()
            if len(whole) or len(cut):
                self._covers[index].append(_Cover(face, whole, cut, areas))

    def _check(self, index: int, boundary: Boundary) -> None:
        covers = [cover.face for cover in self._covers[index]]
        if not covers:
            raise InputError(
                f'boundary.{index}: no face of "{boundary.on}" has its centre in this region, or '
                "later boundaries cover it all; check the region, or refine the mesh"
            )
        if boundary.kind == "free_drainage" and BOTTOM not in covers:
            falls = [self._rim.fall[p.rim_side] for p in self.of(index) if p.face == LATERAL]
            if not any((fall.mean(axis=1) > 1e-12).any() for fall in falls):
                raise InputError(
                    f'boundary.{index}: gravity does not lead out through "{boundary.on}", so no '
                    'water would drain; free drainage suits "bottom", or a side where the ground '
                    'falls outward; or use kind = "seepage"'
                )

    def of(self, index: int) -> list[Patch]:
        return [self._patch(cover) for cover in self._covers[index]]

    def _patch(self, cover: _Cover) -> Patch:
        footprint, layers = self._ground.footprint, self._ground.count
        faces = np.append(cover.whole, cover.cut)[:, None]
        if cover.face == LATERAL:
            rim_side, layer = np.divmod(faces, layers)
            line, side = self._rim.lines[rim_side, _ENDS], _SIDES
        else:
            corner = _ENDS if footprint.dimension == 1 else np.arange(4) % footprint.corners[faces]
            line, side = starts(footprint.corners)[faces] + corner, np.array(cover.face)
            rim_side, layer = np.array(-1), side * (layers - 1)
        # A triangle repeats a corner, and so do a section and a column.
        node = 2 * line + side
        first = (node[:, :, None] == node[:, None]).argmax(axis=2)
        areas = np.vstack([np.full((len(cover.whole), 4), np.nan), cover.areas])
        area = summed(
            (4 * np.arange(len(faces))[:, None] + first).ravel(), areas.ravel(), node.size
        )
        kept = first == np.arange(4)
        line, side, layer, rim_side = (
            values[kept] for values in np.broadcast_arrays(line, side, layer, rim_side)
        )
        return Patch(cover.face, line, side, layer, rim_side, area[kept.ravel()])

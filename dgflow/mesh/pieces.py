"""Cuts faces along the lines where values change sign, to measure regions that do not fit them.

A face has four corners, of which two may be the same. Values are linear in each of the four
triangles round its centre.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, Mask
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.topology import closed, cross

_SLIVER = 1e-9  # of a face: a line that cuts off less lies on its side, but for round-off
_FAN = np.stack([np.eye(4), np.roll(np.eye(4), -1, axis=0), np.full((4, 4), 0.25)], axis=1)


class Faces(NamedTuple):
    nodes: Ints  # (faces, 4) of the footprint
    shape: Floats  # (faces, 4, 2) the corners in the face's own plane, m
    centre: Floats  # (faces, 4) the corners' weights there

    def rows(self, chosen: Mask | Ints) -> "Faces":
        return Faces(self.nodes[chosen], self.shape[chosen], self.centre[chosen])

    @property
    def areas(self) -> Floats:
        a, b, c, d = self.shape.swapaxes(0, 1)
        return np.asarray(np.abs(cross(c - a, d - b)) / 2)


class Pieces(NamedTuple):
    face: Ints
    weights: Floats  # (pieces, 4) of the face's corners, at the piece's centre
    area: Floats  # m2

    def at(self, values: Floats) -> Floats:
        """From the (faces, 4) values at the corners."""
        return np.asarray(np.einsum("pc,pc->p", self.weights, values[self.face]))


def faces_of_cells(footprint: Footprint, ids: Ints) -> Faces:
    """Cells as seen from above."""
    cells = footprint.cells[ids]
    nodes = closed(cells) if footprint.dimension != 1 else cells[:, [0, 1, 1, 0]]
    shape, centre = footprint.xy[nodes], np.full(nodes.shape, 0.25)
    if footprint.dimension < 2:
        shape[:, 2:, 1] += footprint.width
    if footprint.dimension == 0:
        shape[:, 1:3, 0] += 1.0
    centre[footprint.corners[ids] == 3] = [1 / 3, 1 / 3, 1 / 3, 0.0]
    return Faces(nodes, shape, centre)


def split(faces: Faces, levels: Iterable[Floats]) -> Pieces:
    """Pieces within which none of the (faces, 4) levels changes sign. Other faces stay whole."""
    whole = np.ones(len(faces.nodes), dtype=bool)
    face, corners, area = np.zeros(0, np.int64), np.zeros((0, 3, 4)), np.zeros(0)
    for level in levels:
        if not (crossed := _changes_sign(level)).any():
            continue
        fresh = np.flatnonzero(crossed & whole)
        whole[fresh] = False
        a, b, c = np.einsum("tvc,fcx->vftx", _FAN, faces.shape[fresh])
        face = np.append(face, fresh.repeat(4))
        corners = np.concatenate([corners, np.tile(_FAN, (len(fresh), 1, 1))])
        area = np.append(area, np.abs(cross(b - a, c - a)) / 2)
        face, corners, area = _cut(face, corners, area, level)
    kept = np.flatnonzero(whole)
    return Pieces(
        np.append(kept, face),
        np.concatenate([faces.centre[kept], corners.mean(axis=1)]),
        np.append(faces.areas[kept], area),
    )


def _changes_sign(values: Floats) -> Mask:
    low, high = np.minimum.reduce(list(values.T)), np.maximum.reduce(list(values.T))
    return np.asarray(np.minimum(-low, high) > _SLIVER * (high - low))


def _cut(face: Ints, corners: Floats, area: Floats, level: Floats) -> tuple[Ints, Floats, Floats]:
    """A triangle becomes its tip on one side of the line, and two more on the other."""
    values = np.einsum("pvc,pc->pv", corners, level[face])
    crossed = _changes_sign(values)
    positive = values[crossed] > 0
    tip = (positive == (positive.sum(axis=1, keepdims=True) == 1)).argmax(axis=1)
    turned = np.flatnonzero(crossed), (tip + np.arange(3)[:, None]) % 3
    (a, b, c), (at_a, at_b, at_c) = corners[turned], values[turned]
    to_b, to_c = at_a / (at_a - at_b), at_a / (at_a - at_c)
    p, q = a + to_b[:, None] * (b - a), a + to_c[:, None] * (c - a)
    triangles = [np.stack(three, axis=1) for three in ((a, p, q), (p, b, c), (p, c, q))]
    shares = np.array([to_b * to_c, 1 - to_b, to_b * (1 - to_c)])
    area = np.append(area[~crossed], shares * area[crossed])
    face = np.append(face[~crossed], np.tile(face[crossed], 3))
    corners = np.concatenate([corners[~crossed], *triangles])
    return face[area > 0], corners[area > 0], area[area > 0]

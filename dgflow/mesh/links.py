"""The graph of links between the nodes of the ground surface, and their influence coefficients."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, summed
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.geometry import Corners
from dgflow.mesh.topology import side_keys

_SIGNS = np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])


class Links(NamedTuple):
    """The sides of cells, and such diagonals as conduct, that reach one of a rank's own nodes."""

    nodes: Ints  # (links, 2)
    # A link has a part in each cell that it borders or crosses.
    part_link: Ints
    part_cell: Ints
    part_coefficient: Floats  # -<grad phi_i . grad phi_j>, a width over a length (Eq. 37)
    part_is_side: Ints
    of_corner: Ints  # 2 * link + flip, from each corner to the next; -1 if there is none

    @property
    def coefficient(self) -> Floats:
        return summed(self.part_link, self.part_coefficient, len(self.nodes))


def links_of(footprint: Footprint, corners: Corners, own: int, gauss: bool = False) -> Links:
    """With nodal quadrature a rectangle has no negative coefficient; with Gauss's it may."""
    count = footprint.corners[corners.cell]
    place = np.arange(len(count)) - np.searchsorted(corners.cell, corners.cell)
    here = -(corners.to_after + corners.to_before)
    ahead = -corners.area * (here * corners.to_after).sum(axis=1)
    behind = -corners.area * (here * corners.to_before).sum(axis=1)
    across = -corners.area * (corners.to_after * corners.to_before).sum(axis=1)
    side = ahead + behind[corners.after] + np.where(count == 3, across[corners.before], 0.0)
    diagonal = across[corners.after] + across[corners.before]
    if gauss and (quads := footprint.corners == 4).any():
        matrix = _gauss_matrices(footprint.xy[footprint.cells[quads]])
        turn = np.arange(4)
        side[count == 4] = -matrix[:, turn, (turn + 1) % 4].ravel()
        diagonal[count == 4] = -matrix[:, turn, (turn + 2) % 4].ravel()

    sides = np.flatnonzero((count > 2) | ((count == 2) & (place == 0)))
    diagonals = np.flatnonzero((count == 4) & (place < 2) & (np.abs(diagonal) > 1e-10))
    start = np.concatenate([sides, diagonals])
    end = np.concatenate([corners.after[sides], corners.after[corners.after[diagonals]]])
    pairs = np.column_stack([corners.node[start], corners.node[end]])
    kept = pairs.min(axis=1) < own
    keys, link = np.unique(side_keys(pairs[kept]), return_inverse=True)
    is_side = (np.arange(len(start)) < len(sides))[kept]
    of_corner = np.full(len(count), -1)
    of_corner[start[kept][is_side]] = (2 * link + (pairs[kept, 0] > pairs[kept, 1]))[is_side]
    return Links(
        np.column_stack([keys >> 32, keys & 0xFFFFFFFF]),
        link,
        corners.cell[start[kept]],
        np.concatenate([side[sides], diagonal[diagonals]])[kept],
        is_side.astype(np.int64),
        of_corner,
    )


def _gauss_matrices(xy: Floats) -> Floats:
    """(quadrangles, 4, 4) stiffness matrices by 2 x 2 points."""
    matrix = np.zeros((len(xy), 4, 4))
    for point in _SIGNS / np.sqrt(3):
        local = _SIGNS * (1 + _SIGNS * point)[:, ::-1] / 4
        jacobian = np.einsum("ia,cib->cab", local, xy)
        gradient = np.einsum("cba,ia->cib", np.linalg.inv(jacobian), local)
        matrix += np.linalg.det(jacobian)[:, None, None] * (gradient @ gradient.swapaxes(1, 2))
    return matrix

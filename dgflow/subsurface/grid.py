"""Extrudes a rank's share of the ground surface into the arrays of the operator."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, aligned, starts, summed
from dgflow.compiled.packs import WIDTH
from dgflow.mesh.geometry import Corners, corner_slopes, sides_of
from dgflow.parallel.partition import Subdomain
from dgflow.subsurface.bundles import (
    ALPHA,
    BLEND,
    BOTTOM,
    KXX,
    KXY,
    KXZ,
    KYY,
    KYZ,
    KZZ,
    LAW,
    ROW,
    TOP,
    Grid,
)


class Materials(NamedTuple):
    profile: Ints  # (cells,)
    properties: Floats  # (profiles, PROPERTIES, layers)
    table: Floats


def extrude(
    part: Subdomain, corners: Corners, faces: Floats, materials: Materials, penalty: float
) -> Grid:
    """`faces` is the (nodes, layers + 1) elevation of the layers' faces, from the ground down."""
    layers, lines = faces.shape[1] - 1, len(part.vertex)
    padded = -(-layers // WIDTH) * WIDTH
    z = aligned(len(faces), 2, padded)
    below = np.column_stack([faces, faces[:, -1:] - np.arange(1, padded - layers + 1)])
    z[:, TOP], z[:, BOTTOM] = below[:, :-1], below[:, 1:]

    material = aligned(*materials.properties.shape[:2], padded + WIDTH)
    material[:, :, :layers] = materials.properties
    material[:, LAW] = material[:, ROW] + np.pi * material[:, ALPHA] + material[:, BLEND]
    material[:, KYZ + 1 :, layers:] = material[:, KYZ + 1 :, layers - 1 : layers]
    profile = materials.profile[part.cell]

    volume, conductance = aligned(lines, padded), aligned(lines, padded + WIDTH)
    for k in range(layers):
        thickness = (faces[:, k] - faces[:, k + 1])[part.vertex]
        x, y = corner_slopes(corners, (faces[:, k] + faces[:, k + 1]) / 2).T
        kxx, kyy, kzz, kxy, kxz, kyz = (
            material[profile, row, k] for row in (KXX, KYY, KZZ, KXY, KXZ, KYZ)
        )
        normal = kzz + x * (x * kxx + 2 * y * kxy - 2 * kxz) + y * (y * kyy - 2 * kyz)
        volume[:, k], conductance[:, k] = (
            corners.area * thickness / 2,
            corners.area * normal / thickness,
        )

    corner = np.column_stack(
        [corners.area, corners.to_after, corners.to_before, _link_tensors(part, corners)]
    )
    table = aligned(*materials.table.shape)
    table[...] = materials.table
    return Grid(
        layers,
        part.lines.own,
        float(penalty),
        part.first_line,
        part.vertex,
        profile,
        profile,
        corner,
        z,
        volume,
        conductance,
        material,
        table,
        *_faces(part, corners),
    )


def with_spare_profiles(grid: Grid) -> Grid:
    """With one more for each line, after the others. It costs no memory until ice needs it."""
    material = aligned(len(grid.material) + len(grid.vertex), *grid.material.shape[1:])
    material[: len(grid.material)] = grid.material
    return grid._replace(material=material, conducting=grid.profile.copy())


def _link_tensors(part: Subdomain, corners: Corners) -> Floats:
    weighted = corners.area[:, None] * (corners.to_after + corners.to_before)
    tensor = weighted[:, :, None] * corners.to_after[:, None, :]
    tensor += (weighted[:, :, None] * corners.to_before[:, None, :])[corners.after]
    tensor[part.footprint.corners[part.cell] == 3] *= 1.5  # the third corner's part
    return np.column_stack([tensor[:, 0, 0], tensor[:, 0, 1] + tensor[:, 1, 0], tensor[:, 1, 1]])


def _faces(part: Subdomain, corners: Corners) -> tuple[Ints, Ints, Floats]:
    sides, cell = sides_of(part.footprint, corners), part.cell
    # Oriented by the cells' global numbers, so that every rank computes the same flux.
    one = np.flatnonzero(sides.twin >= 0)
    one = one[part.cell_ids[cell[one]] < part.cell_ids[cell[sides.twin[one]]]]
    later = np.maximum(cell[one], cell[sides.twin[one]])
    one = one[np.argsort(later, kind="stable")]
    other = sides.twin[one]
    ends = [
        sides.corners[one, 0],
        sides.corners[other, 1],
        sides.corners[one, 1],
        sides.corners[other, 0],
    ]
    lines, length = np.column_stack(ends), sides.length[one]
    if part.footprint.dimension == 1:
        lines[:, 2:] = -1
    area = summed(cell, corners.area, len(part.cell_ids))
    reaches = length / area[cell[one]], length / area[cell[other]]
    shape = np.column_stack(
        [sides.normal[one], length / max(part.footprint.dimension, 1), *reaches]
    )
    return starts(np.bincount(later, minlength=len(area))), lines, shape


def lines_after(grid: Grid) -> Ints:
    """The next line around its cell, for each line."""
    after = np.arange(1, len(grid.vertex) + 1)
    after[grid.first_line[1:] - 1] = grid.first_line[:-1]
    return after


def lateral_links(grid: Grid) -> Ints:
    """(lines, 4): the links that leave a line and enter it, in its cell and then across faces.

    An entry is 2 * link, plus 1 where the line is end b. Link 0, which has no lateral flow, stands
    for one that is missing.
    """
    lines, corners = len(grid.vertex), np.diff(grid.first_line)
    entries, line = np.zeros((lines, 4), np.int64), np.arange(lines)
    cell = np.repeat(np.arange(len(corners)), corners)
    after = lines_after(grid)
    linked = (after > line) | (corners[cell] > 2)
    entries[linked, 0] = 2 * (lines + line[linked])
    entries[after[linked], 1] = 2 * (lines + line[linked]) + 1
    ends = grid.face_lines.ravel()
    order = np.argsort(ends, kind="stable")[(ends < 0).sum() :]
    second = np.append(False, np.diff(ends[order]) == 0)[: len(order)]
    entries[ends[order], 2 + second] = 4 * lines + order
    return entries

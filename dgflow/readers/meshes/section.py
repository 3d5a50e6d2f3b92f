"""A vertical section of triangles or quadrangles, read as a slab of volumes one cell wide."""

from dataclasses import replace

import numpy as np

from dgflow.arrays import Floats
from dgflow.errors import InputError
from dgflow.mesh.solid import Solid
from dgflow.readers.meshes.elements import RawMesh
from dgflow.readers.meshes.volume import take_apart

_FLAT = 1e-4  # of its length: how far a section may stray from its plane, by rounding
_SLAB = np.array([-0.382, 0.618])  # its sides in y; off centre, so that y = 0 meets no middle


def upright(raw: RawMesh) -> Floats:
    """The nodes as (x, 0, z). A section drawn in x-y has y up; any other is upright already."""
    if raw.elements[3].count:
        raise InputError('it is a mesh of volumes, not a section; use mesh.kind = "file"')
    cells = raw.cells()
    used = raw.points[np.unique(cells[cells >= 0])]
    if not np.isfinite(used).all():
        return raw.points  # refused by its node's name
    extent, (x, y, z) = np.ptp(used, axis=0), raw.points.T
    if extent[2] <= 1e-9 * extent.max():
        return np.column_stack([x, np.zeros_like(x), y])
    axis = int(extent[1] > extent[0])
    start, end = used[[used[:, axis].argmin(), used[:, axis].argmax()], :2]
    length = np.hypot(*(end - start))
    way = (end - start) / max(length, 1e-300)
    if np.ptp(used[:, :2] @ [way[1], -way[0]]) >= _FLAT * length:
        raise InputError(
            "it lies neither in the x-y plane nor in a vertical one, so it is no section; if it is "
            'the ground seen from above, use mesh.kind = "file"'
        )
    along = raw.points[:, axis] if way[axis] > 1 - 1e-12 else (raw.points[:, :2] - start) @ way
    return np.column_stack([along, np.zeros_like(x), z])


def section_of(raw: RawMesh, width: float) -> Solid:
    """From nodes that are `upright`. The ends are `west` and `east`, beside the file's names."""
    cells = raw.cells()
    x = np.nan_to_num(raw.points[cells[:, :3], 0], posinf=0.0, neginf=0.0)
    thickness = float(np.median(np.ptp(x, axis=1))) or 1.0
    slab = take_apart(_slab(raw, thickness))
    corners = slab.cells[:, :4]
    order = np.argsort(slab.xy[corners, 0].min(axis=1))
    front = np.flatnonzero(slab.xy[:, 1] + slab.origin[1] < 0)
    front = front[np.argsort(slab.xy[front, 0])]
    if len(front) != len(order) + 1:
        raise InputError("its ground is in several pieces; give one section to a file")
    x, last = slab.xy[front, 0], len(order)
    ends = {"west": [0], "east": [last]}
    for name, sides in slab.side_groups.items():
        ends[name] = [end for end in (0, last) if (slab.xy[sides, 0] == x[end]).all(axis=1).any()]
    segments = np.full((last, 4), -1, dtype=np.int64)
    segments[:, :2] = np.arange(last)[:, None] + [0, 1]
    shell = slab.shell
    return Solid(
        np.column_stack([x, np.zeros_like(x)]),
        slab.z[front],
        segments,
        width,
        (slab.origin[0], 0.0),
        cell_groups={n: np.flatnonzero(np.isin(order, c)) for n, c in slab.cell_groups.items()},
        side_groups={name: np.column_stack([at, at]) for name, at in ends.items() if at},
        notes=slab.notes,
        shell=replace(
            shell,
            corners=shell.corners + (0.0, slab.origin[1], 0.0),
            volumes=shell.volumes * width / thickness,
        ),
    )


def _slab(raw: RawMesh, thickness: float) -> RawMesh:
    """Lines become quadrangles, and cells become prisms and hexahedra."""
    count = len(raw.points)
    points = np.concatenate([raw.points + (0.0, y, 0.0) for y in thickness * _SLAB])
    slab = RawMesh(points, np.tile(raw.labels, 2), curved=raw.curved)
    for elements, solids in zip(raw.elements[1:3], slab.elements[2:], strict=True):
        for block, labels in zip(elements.blocks, elements.labels, strict=True):
            front = block[:, (block >= 0).all(axis=0)] if len(block) else block[:, :2]
            back = front[:, ::-1] if front.shape[1] == 2 else front
            solids.add(np.hstack([front, back + count]), labels, {})
        solids.groups = elements.groups
    return slab

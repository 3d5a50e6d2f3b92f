"""From what a file holds to a sound ground surface, or to the reason why it is not one."""

import re

import numpy as np

from dgflow.arrays import Floats, Ints, Mask
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.locate import locate
from dgflow.mesh.topology import (
    cell_sides,
    closed,
    cross,
    local_origin,
    rim,
    side_keys,
    signed_areas,
)
from dgflow.readers.meshes.elements import Elements, RawMesh

_SECTION_ADVICE = 'use mesh.kind = "section" with this file'
_LOOSE = "elements of group {!r} are not sides or corners of cells"
_TOP = re.compile(r"(?<![a-z])(top|surface|ground|oben|haut)", re.IGNORECASE)
_BOTTOM = re.compile(r"(?<![a-z])(bottom|base|bedrock|unten|fond)", re.IGNORECASE)


def assemble(raw: RawMesh, from_above: bool = False) -> Footprint:
    """Drop unused and repeated nodes and cells, turn cells anticlockwise and check them.

    `from_above` if it is known to be no vertical section.
    """
    surface, cells = raw.elements[2], raw.cells()
    notes = ["Higher-order cells were reduced to their corners."] if raw.curved else []
    points, node = distinct_nodes(raw, cells, notes)
    if not from_above and np.ptp(points[:, 2]) == 0:
        notes.append(
            "The mesh is read as level ground seen from above; if it is a vertical section, "
            f"{_SECTION_ADVICE}."
        )
    cells = without_repeated_corners(node[cells])
    kept, cell = distinct_rows(np.sort(cells, axis=1))
    origin = local_origin(points[:, :2])
    xy, cells = points[:, :2] - origin, cells[kept]
    clockwise = signed_areas(xy, cells) < 0
    cells[clockwise] = np.where(
        cells[clockwise, 3:] < 0,
        cells[clockwise][:, [0, 2, 1, 3]],
        cells[clockwise][:, [0, 3, 2, 1]],
    )
    footprint = Footprint(
        xy,
        points[:, 2].copy(),
        cells,
        origin=origin,
        crs=raw.crs,
        cell_groups={name: np.unique(cell[rows]) for name, rows in surface.members().items()},
        side_groups=_attached(raw.elements[1], node, cells, notes),
        node_groups=_attached(raw.elements[0], node, None, notes),
        notes=tuple(notes),
    )
    if not from_above:
        _check_is_plan(footprint)
    labels = np.concatenate(surface.labels)[kept]
    _check_shapes(footprint, labels)
    _check_joins(footprint, labels, clockwise)
    return footprint


def distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """The first of each distinct row, in their order, and each row's place among those."""
    order = np.lexsort(rows.T)
    fresh = np.append(True, (rows[order[1:]] != rows[order[:-1]]).any(axis=1))
    first = np.empty(len(rows), dtype=np.int64)
    first[order] = order[fresh][np.cumsum(fresh) - 1]
    return np.unique(first, return_inverse=True)


def distinct_nodes(raw: RawMesh, cells: Ints, notes: list[str]) -> tuple[Floats, Ints]:
    """The nodes in use, and the new number of each of the file's (-1 maps to -1)."""
    used = np.flatnonzero(np.bincount(cells[cells >= 0]))
    sound = np.abs(raw.points).max(axis=1) < 1e12
    if len(bad := used[~sound[used]]):
        place = ", ".join(map(str, raw.points[bad[0]]))
        raise InputError(f"node {raw.labels[bad[0]]} is at ({place}); that is no place on earth")
    low, high = raw.points[used].min(axis=0), raw.points[used].max(axis=0)
    step = max(1e-10 * (high - low).max(), 1e-14 * np.abs([low, high]).max(), 1e-12)
    # Unused nodes come last: one may stand for a used one in a group of points or lines.
    near = sound & ((raw.points >= low - step) & (raw.points <= high + step)).all(axis=1)
    near[used] = False
    order = np.append(used, np.flatnonzero(near))
    # The odd shift keeps round coordinates away from the places where rounding flips.
    kept, number = distinct_rows(((raw.points[order] - low) / step + 0.618034).astype(np.int64))
    kept = kept[kept < len(used)]
    if merged := len(used) - len(kept):
        notes.append(f"{merged} nodes were merged with others at the same place.")
    node = np.full(len(raw.points) + 1, -1, dtype=np.int64)
    node[order] = np.where(number < len(kept), number, -1)
    return raw.points[order[kept]], node


def without_repeated_corners(cells: Ints) -> Ints:
    """Some programs write a triangle as a quadrangle with one corner twice."""
    repeat = cells == np.roll(cells, 1, axis=1)
    triangle = (repeat.sum(axis=1) == 1) & (cells[:, 3] >= 0)
    cells[triangle, :3] = cells[triangle][~repeat[triangle]].reshape(-1, 3)
    cells[triangle, 3] = -1
    return cells


def _attached(
    elements: Elements, node: Ints, cells: Ints | None, notes: list[str]
) -> dict[str, Ints]:
    """Groups of sides of `cells`, or else of nodes, less the members that are off the surface."""
    if not elements.groups:
        return {}
    corners = node[np.concatenate(elements.blocks)]
    members = keys = corners[:, 0]
    attached = keys >= 0
    if cells is not None:
        members, keys = corners[:, :2], side_keys(corners)
        attached = np.isin(keys, side_keys(cell_sides(cells)[0]))
    groups = {}
    for name, rows in elements.members().items():
        if loose := int((~attached[rows]).sum()):
            notes.append(
                f"{loose} of the {len(rows)} {_LOOSE.format(name)} and were left out "
                "(in Gmsh, embed them in the surface)."
            )
        if len(rows := rows[attached[rows]]):
            groups[name] = members[rows[np.sort(np.unique(keys[rows], return_index=True)[1])]]
    return groups


def has_loose_members(footprint: Footprint, group: str) -> bool:
    """Whether the file had more lines or points in this group than lie on the cells."""
    return any(_LOOSE.format(group) in note for note in footprint.notes)


def _check_is_plan(footprint: Footprint) -> None:
    (width, height), relief = np.ptp(footprint.xy, axis=0), np.ptp(footprint.z)
    area = np.abs(signed_areas(footprint.xy, footprint.cells)).sum()
    if relief > 0 and area <= 1e-9 * max(width, height) ** 2:
        raise InputError(f"it is a vertical section, with no area in plan; {_SECTION_ADVICE}")
    if relief > 20 * max(width, height):
        raise InputError(
            f"it is {max(width, height):.3g} m across but {relief:.3g} m high. If x and y are "
            "degrees, project them to metres; if z has another unit, give mesh.z_unit"
        )
    tops = [name for name in footprint.side_groups if _TOP.search(name)]
    bottoms = [name for name in footprint.side_groups if _BOTTOM.search(name)]
    uneven = tops and np.ptp(footprint.xy[footprint.side_groups[tops[0]], 1]) > 1e-6 * height
    if (
        relief == 0
        and bottoms
        and width > 3 * height
        and (uneven or len(footprint.cell_groups) > 1)
    ):
        raise InputError(
            f"it looks like a vertical section drawn in x-y (z is constant, and a side is named "
            f"{bottoms[0]!r}); {_SECTION_ADVICE}. If it is level ground, name that side south"
        )


def _name(footprint: Footprint, labels: Ints, cell: int) -> str:
    x, y = footprint.centres[cell] + footprint.origin
    return f"element {labels[cell]} at ({x:.10g}, {y:.10g})"


def _check_shapes(footprint: Footprint, labels: Ints) -> None:
    corner = footprint.xy[closed(footprint.cells)]
    side = np.roll(corner, -1, axis=1) - corner
    tiny = 1e-10 * (side**2).sum(axis=2).max(axis=1)
    bent = (cross(side, np.roll(side, -1, axis=1)).min(axis=1) <= tiny) & (footprint.corners == 4)
    flat = signed_areas(footprint.xy, footprint.cells) <= tiny
    for wrong, fault in (
        (bent & ~flat, "is not convex; split it into triangles, or move its corners"),
        (flat, "has no area in plan (it is collapsed, twisted or vertical); remesh there"),
    ):
        if wrong.any():
            name = _name(footprint, labels, int(wrong.argmax()))
            raise InputError(f"{name} {fault} ({wrong.sum()} such in all)")


def _check_joins(footprint: Footprint, labels: Ints, clockwise: Mask) -> None:
    sides, owner = cell_sides(footprint.cells)
    walked = sides[:, 0] << 32 | sides[:, 1]
    order = np.argsort(walked)
    if len(twice := np.flatnonzero(np.diff(walked[order]) == 0)):
        keys = side_keys(sides)
        sharing = owner[keys == keys[order[twice[0]]]]
        # The cell that was listed against the majority is the likely culprit.
        sharing = sharing[np.argsort(clockwise[sharing] == (clockwise.mean() > 0.5))]
        names = " and ".join(_name(footprint, labels, cell) for cell in sharing[:3])
        fault = "share one side" if len(sharing) > 2 else "fold over each other"
        raise InputError(f"it is tangled: {names} {fault}; the ground has one z at each (x, y)")
    # Just beyond the rim there must be no cell.
    sides, owner = rim(footprint.cells)
    start, along = footprint.xy[sides[:, 0]], np.diff(footprint.xy[sides], axis=1)[:, 0]
    height = signed_areas(footprint.xy, footprint.cells[owner]) / (along**2).sum(axis=1)
    beyond = start + 1e-4 * height[:, None] * along[:, ::-1] * [1, -1]
    other = locate(footprint, [beyond + share * along for share in (0.1, 0.5, 0.9)])[0]
    if (other >= 0).any():
        at = int((other >= 0).argmax())
        first, second = (_name(footprint, labels, c) for c in (owner[at % len(owner)], other[at]))
        raise InputError(
            f"{first} and {second} overlap, or meet without sharing their nodes; join the "
            "surfaces (in Gmsh, with Coherence or BooleanFragments) and keep only the ground"
        )

"""From a mesh of volumes to its ground surface, and the shell of its parts."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, Mask, summed
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.solid import OUTSIDE, WALL, Shell, Solid
from dgflow.mesh.topology import cell_sides, closed, rim, side_keys
from dgflow.readers.meshes.assemble import (
    assemble,
    distinct_nodes,
    distinct_rows,
    without_repeated_corners,
)
from dgflow.readers.meshes.elements import RawMesh

_FACES = {  # by the count of corners, which Gmsh and VTK join alike
    4: ["012", "013", "023", "123"],
    5: ["0123", "014", "124", "234", "304"],
    6: ["012", "345", "0143", "1254", "2035"],
    8: ["0123", "4567", "0154", "1265", "2376", "3047"],
}


class _Faces(NamedTuple):
    """Those on the outside, and those between two parts."""

    nodes: Ints  # (faces, 4) padded with -1, anticlockwise as seen from the outer part
    element: Ints  # on the inner side
    outer: Ints  # the part beyond, or OUTSIDE


def take_apart(raw: RawMesh) -> Solid:
    volumes, notes = raw.elements[3], list[str]()
    cells = np.concatenate(volumes.blocks)
    points, node = distinct_nodes(raw, cells, notes)
    kept, number = distinct_rows(np.sort(node[cells], axis=1))
    cells, labels = node[cells[kept]], np.concatenate(volumes.labels)[kept]
    units = {name: np.unique(number[rows]) for name, rows in volumes.members().items()}
    faces, part = _faces(points, cells, labels, units)
    normal, outer = _normals(points, faces.nodes), faces.outer == OUTSIDE
    top = outer & (normal[:, 2] > WALL)
    _refuse_cliffs(points, faces.nodes, normal, top, outer & (np.abs(normal[:, 2]) <= WALL))

    surfaces = {name: on & outer for name, on in _surfaces(raw, node, faces.nodes).items()}
    outcrops = {name: np.isin(faces.element, members) for name, members in units.items()}
    groups = {name: np.flatnonzero(on[top]) for name, on in (outcrops | surfaces).items()}
    ground = _ground(raw, points, node, faces.nodes[top], labels[faces.element[top]], groups)

    face = np.append(np.arange(len(top)), np.flatnonzero(faces.nodes[:, 3] >= 0))
    triangles = np.vstack([faces.nodes[:, :3], faces.nodes[face[len(top) :]][:, [0, 2, 3]]])
    corners, inner = points[triangles] - (*ground.origin, 0.0), part[faces.element[face]]
    plan_area = np.cross(*np.diff(corners, axis=1).swapaxes(0, 1))[:, 2] / 2
    under = plan_area * (corners[:, :, 2].mean(axis=1) - points[:, 2].min())
    count = int(part.max()) + 1
    shell = Shell(
        corners,
        _normals(points, triangles[:, [0, 1, 2, 0]]),
        inner,
        faces.outer[face],
        summed(inner, under, count) - summed(faces.outer[face] + 1, under, count + 1)[1:],
        {name: np.isin(np.arange(count), part[members]) for name, members in units.items()},
        {name: on[face] for name, on in surfaces.items() if on.any()},
    )
    ground = replace(
        ground,
        cell_groups={name: np.zeros(0, np.int64) for name in units} | ground.cell_groups,
        side_groups=_sides_of_walls(ground, shell) | ground.side_groups,
        notes=(*notes, *ground.notes),
    )
    return Solid(**{name: getattr(ground, name) for name in ground.__match_args__}, shell=shell)


def _faces(
    points: Floats, cells: Ints, labels: Ints, units: dict[str, Ints]
) -> tuple[_Faces, Ints]:
    """Also the part of each element."""
    from scipy.sparse import coo_array, csgraph

    count, blocks, owners = (cells >= 0).sum(axis=1), [], []
    padded = np.column_stack([cells, np.full(len(cells), -1)])
    for corners, faces in _FACES.items():
        rows = np.flatnonzero(count == corners)
        blocks += [padded[rows[:, None], [*map(int, face), -1][:4]] for face in faces]
        owners += [rows] * len(faces)
    nodes = without_repeated_corners(np.concatenate(blocks))
    real = (nodes != np.roll(nodes, 1, axis=1)).all(axis=1)  # a collapsed element has fewer faces
    nodes, owner = nodes[real], np.concatenate(owners)[real]
    first, number = distinct_rows(np.sort(nodes, axis=1))
    if (shared := np.bincount(number)).max() > 2:
        names = ", ".join(map(str, labels[owner[number == shared.argmax()]][:3]))
        raise InputError(f"it is tangled: the elements {names} share one face")
    one, other = owner[first], np.full(len(first), -1)
    second = first[number] != np.arange(len(number))
    other[number[second]] = owner[second]

    kind = np.zeros(len(cells), np.int64)  # the same for elements that are in the same groups
    for members in units.values():
        kind[members] = kind.max() + 1 + np.unique(kind[members], return_inverse=True)[1]
    alike = (other >= 0) & (kind[one] == kind[other])
    links = coo_array((alike[alike], (one[alike], other[alike])), (len(cells),) * 2)
    part = csgraph.connected_components(links, directed=False)[1].astype(np.int64)
    nodes, one, other = nodes[first[~alike]], one[~alike], other[~alike]
    centres = (points[cells[one]] * (cells[one] >= 0)[:, :, None]).sum(axis=1) / count[one, None]
    away = points[closed(nodes)].mean(axis=1) - centres
    inward = (_normals(points, nodes) * away).sum(axis=1) < 0
    turned = np.where(nodes[:, 3:] < 0, nodes[:, [0, 2, 1, 3]], nodes[:, [0, 3, 2, 1]])
    beyond = np.where(other < 0, OUTSIDE, part[other])
    return _Faces(np.where(inward[:, None], turned, nodes), one, beyond), part


def _normals(points: Floats, faces: Ints) -> Floats:
    a, b, c, d = points[closed(faces).T]
    normal = np.cross(c - a, d - b)
    return np.asarray(normal / np.linalg.norm(normal, axis=1, keepdims=True).clip(1e-300))


def _refuse_cliffs(points: Floats, faces: Ints, normal: Floats, top: Mask, steep: Mask) -> None:
    """A wall faces away from the ground at its edge; at its foot, a cliff faces that ground."""
    (edges, cell), (brinks, wall) = cell_sides(faces[top]), cell_sides(faces[steep])
    _, ours, theirs = np.intersect1d(side_keys(edges), side_keys(brinks), return_indices=True)
    middle = points[edges[ours]].mean(axis=1)
    inward = points[closed(faces[top][cell[ours]])].mean(axis=1) - middle
    if (foot := (inward * normal[steep][wall[theirs]])[:, :2].sum(axis=1) > 0).any():
        x, y, z = middle[foot.argmax()]
        raise InputError(
            f"a face steeper than 85 degrees rises from the ground at x = {x:.9g}, y = {y:.9g}, "
            f"z = {z:.9g}, but the ground has one z at each (x, y). Make a step a slope, fill a "
            "cavity, and let units that touch share their nodes"
        )


def _surfaces(raw: RawMesh, node: Ints, faces: Ints) -> dict[str, Mask]:
    """The faces that are in each group of triangles and quadrangles."""
    if not raw.elements[2].groups:
        return {}
    listed = without_repeated_corners(node[np.concatenate(raw.elements[2].blocks)])
    number = distinct_rows(np.sort(np.vstack([faces, listed]), axis=1))[1]
    return {
        name: np.isin(number[: len(faces)], number[len(faces) + rows])
        for name, rows in raw.elements[2].members().items()
    }


def _ground(
    raw: RawMesh, points: Floats, node: Ints, top: Ints, labels: Ints, groups: dict[str, Ints]
) -> Footprint:
    """With the groups of points and lines that lie on it."""
    ground = RawMesh(points, np.arange(len(points)), crs=raw.crs, curved=raw.curved)
    ground.elements[2].add(closed(top), labels, groups)
    for dimension, elements in enumerate(raw.elements[:2]):
        for name, rows in elements.members().items():
            nodes = node[np.concatenate(elements.blocks)[rows, : dimension + 1]]
            nodes = nodes[np.isin(nodes, top[top >= 0]).all(axis=1)]
            ground.elements[dimension].add(nodes, nodes[:, 0], {name: np.arange(len(nodes))})
    try:
        return assemble(ground, from_above=True)
    except InputError as error:
        raise InputError(
            "its upward faces are not one ground surface, as if it had a cavity, an overhang, or "
            f"units that do not share their nodes: {error}"
        ) from None


def _sides_of_walls(ground: Footprint, shell: Shell) -> dict[str, Ints]:
    """The sides of the rim that lie above each group of faces."""
    sides = rim(ground.cells)[0]
    start, end = ground.xy[sides.T]
    normals = (end - start)[:, ::-1] * [1, -1] / np.hypot(*(end - start).T)[:, None]
    return {
        name: sides[~np.isnan(shell.wall_spans(name, (start + end) / 2, normals)[0][:, 0])]
        for name, members in shell.surfaces.items()
        if (members & shell.walls).any()
    }

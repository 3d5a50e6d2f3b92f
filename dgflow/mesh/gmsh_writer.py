"""Write a ground surface as a Gmsh 2.2 file, which every tool that knows Gmsh reads."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dgflow.arrays import Ints
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint

CRS_SECTION, CRS_VERSION = "DgflowCoordinateSystem", 1  # Gmsh skips sections it does not know
_TYPE_BY_CORNERS = {1: 15, 2: 1, 3: 2, 4: 3}


def write_gmsh(footprint: Footprint, path: str | Path) -> None:
    """Write a plan with its groups and coordinate system, in the user's coordinates (m)."""
    Path(path).write_text("\n".join(_lines(footprint)) + "\n", encoding="utf-8", newline="\n")


def _lines(footprint: Footprint) -> Iterator[str]:
    kinds = [footprint.node_groups, footprint.side_groups, footprint.cell_groups]
    named = [(dimension, name) for dimension, groups in enumerate(kinds) for name in groups]
    tags = {group: tag for tag, group in enumerate(named, 1)}
    yield from ("$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$PhysicalNames", str(len(tags)))
    for (dimension, name), tag in tags.items():
        if '"' in name or not name.isprintable():
            raise InputError(f"group {name!r}: a Gmsh name holds no quotes or line breaks")
        yield f'{dimension} {tag} "{name}"'
    yield from ("$EndPhysicalNames", "$Nodes", str(len(footprint.z)))
    points = np.column_stack([footprint.xy + footprint.origin, footprint.z]).tolist()
    yield from (f"{number} {x!r} {y!r} {z!r}" for number, (x, y, z) in enumerate(points, 1))
    elements = []
    for dimension, groups in enumerate(kinds[:2]):
        for name, members in groups.items():
            tag = tags[dimension, name]
            rows = members.reshape(-1, dimension + 1).tolist()
            elements += [_element(tag, tag, nodes) for nodes in rows]
    cell_tags = {tags[2, name]: members for name, members in footprint.cell_groups.items()}
    elements += _cell_elements(footprint.cells, cell_tags)
    yield from ("$EndNodes", "$Elements", str(len(elements)))
    yield from (f"{number} {element}" for number, element in enumerate(elements, 1))
    yield "$EndElements"
    if footprint.crs:
        yield from (f"${CRS_SECTION}", str(CRS_VERSION), footprint.crs, f"$End{CRS_SECTION}")


def _cell_elements(cells: Ints, groups: dict[int, Ints]) -> Iterator[str]:
    """As in Gmsh, a cell is repeated for each of its groups, and an entity has one set of them."""
    memberships: list[tuple[int, ...]] = [()] * len(cells)
    for tag, members in groups.items():
        for cell in members.tolist():
            memberships[cell] += (tag,)
    entities: dict[tuple[int, ...], int] = {}
    for nodes, tags in zip(cells.tolist(), memberships, strict=True):
        entity = entities.setdefault(tags, len(entities) + 1)
        yield from (_element(tag, entity, nodes) for tag in tags or (0,))


def _element(group: int, entity: int, nodes: list[int]) -> str:
    corners = [str(node + 1) for node in nodes if node >= 0]
    return f"{_TYPE_BY_CORNERS[len(corners)]} 2 {group} {entity} {' '.join(corners)}"

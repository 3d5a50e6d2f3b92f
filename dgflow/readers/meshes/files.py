"""Ground surfaces from mesh files."""

import contextlib
import io
from pathlib import Path
from typing import Any

import numpy as np

from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.readers.binary import blaming, check_size, decode, first_bytes, read_bytes
from dgflow.readers.meshes.assemble import assemble
from dgflow.readers.meshes.elements import RawMesh
from dgflow.readers.meshes.gmsh_reader import parse_gmsh
from dgflow.readers.meshes.section import section_of, upright
from dgflow.readers.meshes.sms_reader import parse_2dm
from dgflow.readers.meshes.volume import take_apart

_MAX_CLASSES = 1000  # integer cell data with more distinct values than this only numbers the cells
_CORNERS = {"vertex": 1, "line": 2, "triangle": 3, "quad": 4}
_CORNERS |= {"tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}


def read_mesh(
    path: str | Path,
    unit: float | None = None,
    z_unit: float | None = None,
    section_width: float | None = None,
) -> Footprint:
    """Read a ground surface from Gmsh 2.2 or 4.1, SMS's 2DM, or any format that meshio reads.

    `unit` and `z_unit` are the metres in one of the file's units; `z_unit` defaults to `unit`.
    With a width, the file is a vertical section. That, or a mesh of volumes, gives a `Solid`.
    """
    path = Path(path)
    with blaming(path):
        if path.suffix.lower() == ".geo":
            raise InputError(
                "it is a Gmsh geometry; mesh it first (gmsh -2) and give the .msh file"
            )
        head = first_bytes(path)
        if (
            head.startswith((b"\xff\xfe", b"\xfe\xff"))
            and "$MeshFormat".encode("utf-16")[2:-1] in head
        ):
            raw = parse_gmsh(read_bytes(path).decode("utf-16", errors="replace").encode())
        elif b"$MeshFormat" in head:
            raw = parse_gmsh(read_bytes(path))
        elif path.suffix.lower() == ".2dm" or decode(head).lstrip().startswith("MESH2D"):
            raw = parse_2dm(decode(read_bytes(path)))
        else:
            raw = _read_with_meshio(path)
        if raw.crs and unit not in (None, 1.0):
            raise InputError("its coordinate system says that it is in metres; remove mesh.unit")
        unit = unit or 1.0
        points = upright(raw) if section_width else raw.points
        raw.points = points * [unit, unit, z_unit or unit]
        if section_width:
            return section_of(raw, section_width)
        return take_apart(raw) if raw.elements[3].count else assemble(raw)


def _read_with_meshio(path: Path) -> RawMesh:
    import meshio

    check_size(path)
    chatter = io.StringIO()
    try:
        with contextlib.redirect_stdout(chatter), contextlib.redirect_stderr(chatter):
            mesh = meshio.read(path)
    except (Exception, SystemExit) as error:  # meshio exits, or raises anything, on a bad file
        from dgflow.readers.maps.formats import is_raster, other_kind

        if (kind := other_kind(path)) and "grid.tif" in kind:
            raise InputError(f'{kind}; then use mesh.kind = "dem"') from None
        if is_raster(path) and path.suffix.lower() != ".gz":
            raise InputError('it looks like a raster; use mesh.kind = "dem"') from None
        reason = "" if isinstance(error, SystemExit) else f" ({error})"
        raise InputError(f"it is neither a Gmsh mesh nor one that meshio reads{reason}") from None
    if mesh.points.ndim != 2 or mesh.points.shape[1] not in (2, 3):
        raise InputError("it holds no nodes with two or three coordinates")
    points = np.zeros((len(mesh.points), 3))
    points[:, : mesh.points.shape[1]] = mesh.points
    raw, first = RawMesh(points, np.arange(len(points))), 0
    for number, block in enumerate(mesh.cells):
        corners = _CORNERS.get(block.type.rstrip("0123456789"))
        if corners is None and (block.dim == 3 or len(block.data[0]) > 4):
            raise InputError(
                f"it has cells of type {block.type}; use triangles, quadrangles, tetrahedra, "
                "pyramids, prisms or hexahedra"
            )
        nodes = np.asarray(block.data, dtype=np.int64)
        corners = corners or int(nodes.shape[1])
        raw.curved |= nodes.shape[1] > corners
        nodes = np.where(nodes < len(points), nodes, -1)[:, :corners]
        raw.elements[block.dim].add(nodes, first + np.arange(len(nodes)), _groups(mesh, number))
        first += len(nodes)
    for name, members in mesh.point_sets.items():
        nodes = np.asarray(members, dtype=np.int64)
        known = np.where(nodes < len(points), nodes, -1)
        raw.elements[0].add(known[:, None], nodes, {name: np.arange(len(nodes))})
    return raw


def _groups(mesh: Any, block: int) -> dict[str, Any]:
    """Named sets, and each value of integer cell data as `name:value`."""
    groups = {
        name: np.asarray(blocks[block], dtype=np.int64)
        for name, blocks in mesh.cell_sets.items()
        if block < len(blocks) and blocks[block] is not None
    }
    for name, blocks in mesh.cell_data.items():
        values = np.asarray(blocks[block])
        if values.dtype.kind in "iu" and values.size == len(values):
            classes = np.unique(values)
            if len(classes) <= _MAX_CLASSES:
                groups |= {f"{name}:{one}": np.flatnonzero(values == one) for one in classes}
    return groups

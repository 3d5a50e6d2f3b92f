"""The reaches of the rivers that a case gives by name, or as lines in a file."""

from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from dgflow.arrays import Floats, Ints, Mask
from dgflow.case import Case
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.graph import Graph, least, spans
from dgflow.mesh.topology import side_keys
from dgflow.readers.binary import blaming
from dgflow.readers.maps.grid import extent
from dgflow.readers.maps.projection import parse_crs
from dgflow.readers.meshes.assemble import has_loose_members
from dgflow.readers.vectors import Shapes, could_be_degrees, read_lines
from dgflow.setup.fields import unknown_name
from dgflow.terrain.courses.runoff import Descent
from dgflow.wording import figure

_Reaches = tuple[Ints, Floats, Ints]  # the nodes of each, its length, and its river
_NOTHING = 1e-4  # of a line's length: no more is lost where it ends on the rim
_NAMED = 3  # features in a note


def given_reaches(
    case: Case, graph: Graph, down: Descent, outlets: Mask, notes: list[str]
) -> _Reaches:
    """In either direction. A later river holds an edge that two share."""
    ground, named = graph.footprint, np.zeros(graph.count, dtype=bool)
    found: list[_Reaches] = [(np.empty((0, 2), np.int64), np.empty(0), np.empty(0, np.int64))]
    for index, river in enumerate(case.river):
        if river.on is not None:
            sides = _sides(ground, river.on, f"river.{index}.on")
            found.append((sides, spans(ground.xy, sides), np.full(len(sides), index)))
            named[sides] = True
    files = {index: river.file for index, river in enumerate(case.river) if river.file}
    if files:
        found.append(_from_files(files, graph, down, outlets, named, notes))
    nodes, length, owner = (np.concatenate(column) for column in zip(*found, strict=True))
    kept = least(side_keys(nodes), -owner)
    return nodes[kept], length[kept], owner[kept]


def _sides(ground: Footprint, name: str, label: str) -> Ints:
    if ground.dimension == 1:
        if name != "all":
            raise InputError(f'{label}: in a section a river is on = "all", or has an `area`')
        return ground.cells[:, :2]
    if has_loose_members(ground, name):
        raise InputError(
            f'{label}: "{name}" has lines that are not sides of cells. In Gmsh, embed the curve '
            "in the surface; or give the river as a `file`, to be laid along the nearest edges"
        )
    if name not in ground.side_groups:
        raise unknown_name(label, name, "curve", list(ground.side_groups))
    return ground.side_groups[name]


def _from_files(
    files: dict[int, Path],
    graph: Graph,
    down: Descent,
    outlets: Mask,
    named: Mask,
    notes: list[str],
) -> _Reaches:
    """All are laid as one network, since the lines of one may flow into those of another."""
    ground, label = graph.footprint, f"river.{min(files)}.file"
    if ground.dimension == 1:
        raise InputError(f'{label}: lines need a mesh in plan; in a section, give on = "all"')
    if find_spec("shapely") is None:
        raise InputError(f'{label}: laying lines needs shapely: pip install "dgflow[all]"')
    from dgflow.terrain.courses.laying import lay
    from dgflow.terrain.courses.linework import linework

    read = {}
    for index, path in files.items():
        with blaming(f"river.{index}.file"):
            read[index] = _in_metres(path, ground)
        notes += read[index].notes
    owner = np.repeat(list(read), [len(shapes.parts) for shapes in read.values()])
    names = [name for shapes in read.values() for name in shapes.names]
    work = linework(graph, [xy - ground.origin for one in read.values() for xy in one.parts])
    whole = work.inside + work.repeated + work.outside
    absent = work.outside >= (1 - _NOTHING) * whole
    for index, shapes in read.items():
        if (work.inside + work.repeated)[owner == index].sum() == 0:
            raise _off_mesh(f"river.{index}.file: {files[index]}", shapes, ground)
    laid = lay(graph, work.stretches, down, outlets, named)

    def note(lines: Iterable[int], words: str, lengths: Floats | None = None) -> None:
        listed = np.unique(list(lines)).astype(np.int64)
        for index in np.unique(owner[listed]):
            own = listed[owner[listed] == index]
            amount = "" if lengths is None else f"{figure(lengths[own].sum())} m "
            features = _listing([names[line] for line in own])
            notes.append(f"{files[index].name}: {amount}{words}: {features}.")

    note(np.flatnonzero(absent), "left out, as wholly off the mesh", whole)
    cut = ~absent & (work.outside > _NOTHING * whole)
    note(np.flatnonzero(cut), "cut off, as beyond the mesh's rim", work.outside)
    note(np.flatnonzero(work.repeated > _NOTHING * whole), "drawn twice count once", work.repeated)
    note(laid.crowded, "joined early to a river that takes the same edges, at full length")
    note(laid.absorbed, "too short or too close for an edge, so added to the reaches beside")
    return laid.reaches, laid.length, owner[laid.line]


def _in_metres(path: Path, ground: Footprint) -> Shapes:
    shapes = read_lines(path, ground.crs)
    if ground.crs or not shapes.crs:
        return shapes
    if (crs := parse_crs(shapes.crs)).is_geographic:
        raise InputError(
            f"{path}: it is in degrees, and the mesh has no coordinate system to place it by; "
            'give it, such as mesh.crs = "EPSG:32617"'
        )
    unit, scale = crs.units_factor
    if scale != 1:
        shapes.notes.append(f"{path.name}: x and y were converted from {unit} to metres.")
    return shapes._replace(parts=[xy * scale for xy in shapes.parts])


def _off_mesh(label: str, shapes: Shapes, ground: Footprint) -> InputError:
    xy, mesh = np.concatenate(shapes.parts), ground.xy + ground.origin
    advice = ""
    if not ground.crs and could_be_degrees(xy) and not could_be_degrees(mesh):
        advice = ". If they are in degrees, give the mesh's projection as mesh.crs"
    return InputError(
        f"{label}: no line lies on the mesh ({_listing(shapes.names)}). The lines span "
        f"{extent(xy)}, and the mesh {extent(mesh)}{advice}"
    )


def _listing(names: list[str]) -> str:
    more = len(names) - _NAMED
    return "; ".join(names[:_NAMED]) + f"; and {more:,} more" * (more > 0)

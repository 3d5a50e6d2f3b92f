"""The ground surface of a case, and the layers under it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case import Case
from dgflow.errors import InputError
from dgflow.mesh import regular
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.layers import Units, face_depths
from dgflow.mesh.locate import locate
from dgflow.mesh.solid import Solid
from dgflow.mesh.strata import Strata, strata_of
from dgflow.mesh.topology import signed_areas
from dgflow.setup.fields import Places, cell_means, inside, nodes_of, notes_on_maps, values_at
from dgflow.setup.memory import refuse_if_too_large


@dataclass(frozen=True)
class Ground:
    footprint: Footprint
    thickness: Floats  # (nodes,) of the soil, m
    layers: int | tuple[float, ...]
    top_layer: float | None
    strata: Strata | None = None  # of a mesh of volumes, or a section from a file
    units: Units | None = None  # if the layers follow horizons

    @property
    def count(self) -> int:
        """Of the layers."""
        if self.units:
            return sum(self.units.layers)
        return self.layers if isinstance(self.layers, int) else len(self.layers)

    @property
    def cell_areas(self) -> Floats:
        ground = self.footprint
        if ground.dimension == 2:
            return signed_areas(ground.xy, ground.cells)
        if ground.dimension == 1:
            return np.asarray(np.diff(ground.xy[ground.cells[:, :2], 0])[:, 0] * ground.width)
        return np.ones(1)

    def depths(self, nodes: Ints) -> Floats:
        """(nodes, layers + 1) of the layers' faces."""
        if self.units:
            return self.units.depths(nodes)
        return face_depths(self.thickness[nodes], self.layers, self.top_layer)

    def faces(self, nodes: Ints) -> Places:
        depth = self.depths(nodes)
        z = self.footprint.z[nodes, None] - depth
        return Places(self.footprint, "nodes", nodes, self.footprint.xy[nodes], z, depth)

    def cell_faces(self, cells: Ints) -> Floats:
        """(cells, layers + 1) depths under the cells' centres."""
        nodes, corners = nodes_of(self.footprint.cells[cells])
        return cell_means(corners, self.depths(nodes))

    def elements(self, cells: Ints) -> Places:
        """The centres of the elements under these cells."""
        faces, top = self.cell_faces(cells), Places.on_ground(self.footprint, "cells", cells)
        depth = (faces[:, :-1] + faces[:, 1:]) / 2
        return top._replace(z=top.z - depth, depth=depth)

    def find(self, label: str, x: float | None, y: float | None) -> tuple[int, Floats]:
        """The cell that holds a point, and the weights of its corners."""
        ground = self.footprint
        cell, weights = locate(ground, np.array([x or 0.0, y or 0.0]) - ground.origin)
        if cell[0] < 0:
            low, high = ground.xy.min(axis=0) + ground.origin, ground.xy.max(axis=0) + ground.origin
            axes = range(ground.dimension)
            point = ", ".join(f"{'xy'[i]} = {(x, y)[i]:.9g}" for i in axes)
            extent = " and ".join(f"{'xy'[i]} from {low[i]:.9g} to {high[i]:.9g}" for i in axes)
            raise InputError(f"{label}: {point} lies outside the mesh, which spans {extent}")
        return int(cell[0]), weights[0, : ground.corners[cell[0]]]


def ground_of(case: Case, ranks: int, fill_holes: bool = True) -> Ground:
    mesh, footprint = case.mesh, _unrefined(case, ranks, fill_holes)
    if isinstance(footprint, Solid) and mesh.elevation is not None:
        raise InputError("mesh.elevation: the file gives the ground, with the units under it")
    if mesh.crs is not None:
        footprint = _projected(footprint, mesh.crs)
    if notes := notes_on_maps(case, footprint):
        footprint = replace(footprint, notes=(*footprint.notes, *notes))
    arrays = {name: isinstance(getattr(mesh, name), np.ndarray) for name in ("elevation", "depth")}
    if arrays["elevation"]:
        footprint = _with_elevation(case, footprint)
    if mesh.refine and mesh.refine_where is None:
        refuse_if_too_large(
            case, int(footprint.corners.sum()) << footprint.dimension * mesh.refine, ranks
        )
    for _ in range(mesh.refine):
        from dgflow.mesh.refine import refine

        chosen = inside(
            mesh.refine_where, "mesh.refine_where", Places.on_ground(footprint, "cells")
        )[:, 0]
        if not chosen.any():
            raise InputError("mesh.refine_where: no cell has its centre in this region")
        added = int(footprint.corners[chosen].sum()) * (2**footprint.dimension - 1)
        refuse_if_too_large(case, int(footprint.corners.sum()) + added, ranks)
        footprint = refine(footprint, chosen)
    refuse_if_too_large(case, int(footprint.corners.sum()), ranks)
    if mesh.elevation is not None and not arrays["elevation"]:
        footprint = _with_elevation(case, footprint)

    nodes, thickness = Places.on_ground(footprint, "nodes"), np.zeros(len(footprint.z))
    if mesh.base is not None:
        thickness = footprint.z - mesh.base
        if thickness[lowest := int(thickness.argmin())] <= 0:
            raise InputError(
                f"mesh.base: {mesh.base:g} m is not below the ground, which lies at "
                f"{footprint.z[lowest]:g} m at {nodes.name(lowest)}"
            )
    elif mesh.depth is not None:
        thickness += values_at(mesh, "depth", "mesh", nodes)[:, 0]
    strata = None
    if isinstance(footprint, Solid) and mesh.layers:
        wheres = [soil.where for soil in case.soil] + [zone.where for zone in case.initial.zone]
        groups = [where.group for where in wheres if where and where.group]
        strata = strata_of(footprint, [name for name in groups if name in footprint.shell.units])
        thickness = thickness if thickness.any() else strata.thickness
    if mesh.layers and not thickness.any():
        raise InputError("mesh: give one of depth, base, since the file holds only the ground")
    return Ground(footprint, thickness, mesh.layers or 0, mesh.top_layer, strata)


def _projected(footprint: Footprint, text: str) -> Footprint:
    from dgflow.readers.maps.projection import crs_name, parse_crs, same_plane

    try:
        crs = parse_crs(text)
    except InputError as error:
        raise InputError(f'mesh.crs: {error}; write it as "EPSG:32617"') from None
    if not crs.is_projected or crs.units_factor[1] != 1:
        raise InputError("mesh.crs: a mesh is in metres, so it needs a projection in metres")
    points = footprint.xy[:1] + footprint.origin
    if footprint.crs and not same_plane(footprint.crs, crs.to_wkt(), points):
        raise InputError(
            f"mesh.crs: the mesh is in {crs_name(footprint.crs)!r}; leave this key out"
        )
    return replace(footprint, crs=footprint.crs or crs.to_wkt())


def _with_elevation(case: Case, footprint: Footprint) -> Footprint:
    z = values_at(case.mesh, "elevation", "mesh", Places.on_ground(footprint, "nodes"))
    return replace(footprint, z=z[:, 0] + np.zeros_like(footprint.z))


def _unrefined(case: Case, ranks: int, fill_holes: bool) -> Footprint:
    mesh = case.mesh
    if mesh.kind == "column":
        return regular.column()
    if isinstance(mesh.cells, int):
        assert mesh.length and mesh.width and isinstance(mesh.slope, float)
        refuse_if_too_large(case, 2 * mesh.cells, ranks)
        return regular.section(mesh.length, mesh.width, mesh.cells, mesh.slope)
    if mesh.cells:
        assert mesh.size and mesh.elements and isinstance(mesh.slope, tuple)
        refuse_if_too_large(
            case, math.prod(mesh.cells) * (4 if mesh.elements == "quad" else 6), ranks
        )
        return regular.rectangle(mesh.size, mesh.cells, mesh.slope, mesh.elements)
    assert mesh.file
    if mesh.kind != "dem":
        from dgflow.readers.meshes.files import read_mesh

        return read_mesh(mesh.file, mesh.unit, mesh.z_unit, mesh.width)
    from dgflow.terrain.dem import read_dem

    coarsen, elements = mesh.coarsen or 1, mesh.elements or "quad"
    return read_dem(mesh.file, mesh.unit, mesh.z_unit, mesh.nodata, coarsen, elements, fill_holes)

"""The fields of a run as time series: the soil from each rank, the surface from the first."""

import os
import unicodedata
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.mesh.topology import cross
from dgflow.output import ugrid, vtk
from dgflow.output.plan_view import plan_view
from dgflow.parallel.communicator import Communicator
from dgflow.process.declaration import Field
from dgflow.process.records import Fields

if TYPE_CHECKING:
    from dgflow.setup.plan import Plan

NETCDF = "surface.nc"
NAMES = (NETCDF, "surface.pvd", "subsurface.pvd")
_ELEVATION = Field("elevation", "ground", "ground elevation", "m", constant=True)
_WARP = 1e-6  # of an element's thickness: a face that is warped by less counts as plane


def snapshot_files(folder: Path, first: int = 0) -> list[Path]:
    """The VTK files of every time from the one numbered `first`."""
    found = (
        path
        for domain in ("surface", "subsurface")
        for path in folder.glob(f"fields/{domain}_{'[0-9]' * 6}*.*vtu*")
    )
    return [path for path in found if int(path.name.split("_")[1][:6]) >= first]


def _with_plane_faces(points: Floats, first: Ints, layers: int) -> Ints:
    """Columns of hexahedra that every VTK measures alike, each as its four top points.

    `first` has those of the mesh's cells; a triangle repeats its last. That stands for a wedge,
    which VTK 9.7 turned inside out. VTK cuts a hexahedron's top and bottom along opposite
    diagonals, which gives a thin, warped one a wrong or negative volume; so that is cut in two.
    """
    a, b, c = (points[first[:, corner], :2] - points[first[:, 0], :2] for corner in (1, 2, 3))
    z = points[:, 2].reshape(-1, 2 * layers)
    heights = z[first[:, 0] // (2 * layers)]
    warp = np.zeros_like(heights)  # of each face: how far its last corner is off the others' plane
    for corner, weight in ((1, cross(b, c)), (2, cross(c, a)), (3, cross(a, b))):
        warp += (z[first[:, corner] // (2 * layers)] - heights) * (weight / cross(a, b))[:, None]
    thickness = np.repeat(heights[:, ::2] - heights[:, 1::2], 2, axis=1)
    warped = (np.abs(warp) > _WARP * thickness).any(axis=1) & (first[:, 2] != first[:, 3])
    halves = first[warped][:, [0, 1, 2, 2, 0, 2, 3, 3]].reshape(-1, 4)
    return np.concatenate([first[~warped], halves])


class FieldWriter:
    def __init__(
        self, folder: Path, plan: "Plan", declared: Sequence[Field], comm: Communicator
    ) -> None:
        self._in_soil = [field for field in declared if field.place == "soil"]
        self._on_ground = [field for field in declared if field.place == "ground"]
        self._folder, self._footprint, self._comm = folder, plan.footprint, comm
        self._start, self._title = plan.series.start, plan.case.title
        self._has_soil = bool(plan.case.soil)
        self._view = plan_view(plan.footprint)
        self.times: list[float] = []
        self.netcdf = find_spec("netCDF4") is not None  # whether that file is written

    def rewind(self, times: list[float], netcdf_size: int | None) -> None:
        """Carries on from a checkpoint, dropping the times that were written after it."""
        self.times = list(times)
        if self._comm.rank != 0:
            return
        if times:
            self.netcdf = netcdf_size is not None
            if netcdf_size is not None:
                ugrid.set_count(self._folder / NETCDF, len(times))
                os.truncate(self._folder / NETCDF, netcdf_size)
                ugrid.mend_time_unit(self._folder / NETCDF, self._start)
                held = ugrid.variables(self._folder / NETCDF)  # an earlier release wrote fewer
                self._on_ground = [
                    field
                    for field in self._on_ground
                    if unicodedata.normalize("NFC", field.name) in held  # as NetCDF stores it
                ]
            self._write_series(first=0)
        stale = [] if times else [self._folder / name for name in NAMES]
        for path in stale + snapshot_files(self._folder, len(times)):
            path.unlink(missing_ok=True)

    def write(self, time: float, fields: Fields) -> None:
        comm, number = self._comm, f"{len(self.times):06d}"
        pieces = [f"subsurface_{number}_{rank}.vtu" for rank in range(comm.size)]
        with comm.together():
            (self._folder / "fields").mkdir(exist_ok=True)
            if fields.lines:
                self._write_soil(self._folder / "fields" / pieces[comm.rank], fields)
        shares = comm.alltoall([(fields.node_ids, fields.nodes), *[None] * (comm.size - 1)])
        self.times.append(time)
        with comm.together():
            if comm.rank != 0:
                return
            nodes = {field.name: np.empty(len(self._footprint.z)) for field in self._on_ground}
            for ids, values in filter(None, shares):
                for name, whole in nodes.items():
                    whole[ids] = values[name]
            self._write_surface(self._folder / "fields" / f"surface_{number}.vtu", nodes)
            if fields.lines:
                components = {
                    f.name: 3 if fields.lines[f.name].ndim == 4 else 1 for f in self._in_soil
                }
                index = self._folder / "fields" / f"subsurface_{number}.pvtu"
                vtk.write_index(index, pieces, components)
            self._write_series(first=len(self.times) - 1)

    def _write_series(self, first: int) -> None:
        """Lists the times from the one numbered `first`, after those that are listed already."""
        for domain, suffix in [("surface", "vtu"), ("subsurface", "pvtu")][: 1 + self._has_soil]:
            numbered = enumerate(self.times[first:], first)
            files = ((time, f"fields/{domain}_{n:06d}.{suffix}") for n, time in numbered)
            vtk.write_series(self._folder / f"{domain}.pvd", files, extend=first > 0)

    def _write_soil(self, path: Path, fields: Fields) -> None:
        """Every element has its own points, so that the jumps between elements are kept."""
        view = self._view
        real = view.cells[fields.cell_ids] >= 0
        corners = self._footprint.corners[fields.cell_ids]
        line = ((np.cumsum(corners) - corners)[:, None] + view.corner)[real]
        shown = line if view.copies > 1 else slice(None)  # no copy of a large mesh's fields
        values = {}
        for field in self._in_soil:
            held = self._shared(field, fields.lines[field.name][shown])
            values[field.name] = held.reshape(-1, *held.shape[3:])
        layers = fields.lines["z"].shape[1]
        xy = np.repeat(view.xy[view.cells[fields.cell_ids][real]], 2 * layers, axis=0)
        points = np.column_stack([xy, fields.lines["z"][shown].ravel()])
        first = (np.cumsum(real).reshape(real.shape) - 1) * 2 * layers
        top = _with_plane_faces(points, first, layers)[:, None] + 2 * np.arange(layers)[:, None]
        cells = np.concatenate([top + 1, top], axis=2).reshape(-1, 8)
        vtk.write_piece(path, points, cells, np.full(len(cells), vtk.HEXAHEDRON), values)

    def _write_surface(self, path: Path, nodes: dict[str, Floats]) -> None:
        view, netcdf = self._view, self._folder / NETCDF
        z = self._footprint.z[view.node]
        shown = {_ELEVATION: z}
        shown |= {f: self._shared(f, nodes[f.name][view.node]) for f in self._on_ground}
        if self.netcdf and len(self.times) == 1:
            ugrid.create(netcdf, view, shown, self._footprint.crs, self._start, self._title)
        if self.netcdf:
            ugrid.add_time(netcdf, len(self.times) - 1, self.times[-1], shown)
        values = {field.name: held for field, held in shown.items()}
        for name in [name.removesuffix("_x") for name in values if name.endswith("_x")]:
            parts = [values.pop(f"{name}_x"), values.pop(f"{name}_y"), np.zeros_like(z)]
            values[name] = np.column_stack(parts)
        types = np.where(view.cells[:, 3] >= 0, vtk.QUADRANGLE, vtk.TRIANGLE)
        vtk.write_piece(path, np.column_stack([view.xy, z]), view.cells, types, values)

    def _shared(self, field: Field, values: Floats) -> Floats:
        return values / self._view.copies if field.extensive else values

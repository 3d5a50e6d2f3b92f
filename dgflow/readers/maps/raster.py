"""Rasters of any format, and their values on a mesh."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from dgflow.arrays import Floats
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.readers.binary import blaming, decode, first_bytes, read_bytes
from dgflow.readers.maps.ascii_grid import is_code
from dgflow.readers.maps.formats import is_raster, located, other_kind, text_parser
from dgflow.readers.maps.gdal_formats import read_with_gdal
from dgflow.readers.maps.grid import Grid, extent
from dgflow.readers.maps.local import TIFF, UnknownFormat
from dgflow.readers.maps.measures import Quantity, factor_to_si, unpacking
from dgflow.readers.maps.projection import (
    Projection,
    crs_name,
    is_on_earth,
    parse_crs,
    projection_of,
    same_plane,
)
from dgflow.readers.maps.sidecars import with_aux_xml, with_prj

__all__ = ["digest_of_map", "is_raster", "notes_on_map", "read_raster", "sample_raster"]


def read_raster(path: str | Path, nodata: float | None = None) -> Grid:
    """`nodata` is a code for missing values beside the file's own, as stored or as scaled."""
    with blaming(Path(path)), located(Path(path)) as file:
        grid = _as_stored(file)
        stored = values = grid.values
        if (grid.scale, grid.offset) != (1, 0):
            if not (grid.scale and np.isfinite(grid.scale + grid.offset)):
                raise InputError(f"its scale is {grid.scale:g} and its offset {grid.offset:g}")
            values = stored * grid.scale + grid.offset
        values[np.isinf(values)] = np.nan
        if nodata is not None:
            missing = is_code(values, nodata)
            if values is not stored and (code := is_code(stored, nodata)).any():
                # If it is both, it is a code where it lies beyond all else.
                extreme = stored[code][0] in (np.nanmin(stored), np.nanmax(stored))
                missing = code if extreme or not missing.any() else missing
            values[missing] = np.nan
        if np.isnan(values).all():
            raise InputError("every cell holds the no-data value")
        return replace(grid, values=values)


def _as_stored(path: Path) -> Grid:
    kind = other_kind(path)
    if not kind and (parse := text_parser(path)):
        return with_prj(with_aux_xml(parse(decode(read_bytes(path))), path), path)
    if kind and "GeoPackage" not in kind:  # which may hold either
        raise InputError(kind)
    try:
        return read_with_gdal(path)
    except UnknownFormat:
        raise InputError(
            kind
            or "it is no raster that dgflow reads (an ESRI ASCII grid starts with ncols). If GDAL "
            f"opens it, convert it: `gdal_translate {path.name} grid.tif`"
        ) from None


def sample_raster(
    path: str | Path,
    footprint: Footprint,
    xy: Floats | None = None,
    method: Literal["bilinear", "nearest"] = "bilinear",
    quantity: Quantity | None = None,
) -> Floats:
    """A map's values at `xy` (relative to the footprint's origin; by default its cells' centres).

    Use "nearest" for classes. Those of a `quantity` are in SI.
    Points up to half a cell beyond the data take the values at their edge.
    """
    grid = read_raster(path)
    points = (footprint.centres if xy is None else np.reshape(xy, (-1, 2))) + footprint.origin
    with blaming(Path(path)):
        notes: list[str] = []
        on_map = _onto_mesh(grid, footprint, notes).from_metres(points)
        values = grid.sample(on_map, method)
        if (missing := np.isnan(values)).any():
            place = on_map[missing.argmax()]
            inside = ((place >= grid.bounds[0]) & (place <= grid.bounds[1])).all()
            raise InputError(
                f"it {'has no data at' if inside else 'does not cover'} "
                f"({place[0]:.9g}, {place[1]:.9g}), nor {missing.sum() - 1} more of the mesh's "
                f"{len(values)} points. The map spans {extent(grid.bounds)}, and the mesh "
                f"{extent(on_map)}"
                + ("" if inside else "; do they share one coordinate system and unit?")
                + "".join(f" {note}" for note in notes if not inside)
            )
        return values * factor_to_si(grid, quantity, []) if quantity else values


def notes_on_map(path: Path, footprint: Footprint, quantity: Quantity | None) -> list[str]:
    """What `sample_raster` changes or assumes."""
    grid = read_raster(path)
    notes = unpacking(grid)
    with blaming(path):
        _onto_mesh(grid, footprint, notes)
        if quantity:
            factor_to_si(grid, quantity, notes)
    return notes


def digest_of_map(path: Path, quantity: Quantity | None) -> str | None:
    """Of its values, unless the numbers in that one file fix them, as they did in release 0.1."""
    grid = read_raster(path)
    factor = factor_to_si(grid, quantity, []) / (quantity.scale or 1) if quantity else 1.0
    if factor == 1 and path.is_file():
        unscaled_text = not unpacking(grid) and text_parser(path)
        if unscaled_text or first_bytes(path).startswith(TIFF):
            return None
    return hashlib.sha256((factor * grid.values).tobytes()).hexdigest()[:32]


def _onto_mesh(grid: Grid, footprint: Footprint, notes: list[str]) -> Projection:
    """From the map's coordinates to the mesh's."""
    projection = projection_of(grid)
    if footprint.crs and projection.source:
        return replace(projection, crs=footprint.crs)
    if projection.source and parse_crs(projection.source).is_geographic:
        raise InputError(
            "it is in degrees, and the mesh has no coordinate system to place it by; "
            "give that as mesh.crs, or reproject the map to the mesh's coordinates"
        )
    if projection.source:
        return Projection(None)
    corner = footprint.xy[:1] + footprint.origin
    if footprint.crs and projection.crs and not same_plane(footprint.crs, projection.crs, corner):
        names = f"{crs_name(projection.crs)!r} and the mesh's is {crs_name(footprint.crs)!r}"
        if not (is_on_earth(footprint.crs) and is_on_earth(projection.crs)):
            raise InputError(f"its coordinate system is {names}; give both the same one")
        notes.append(f"It was reprojected: its coordinate system is {names}.")
        return Projection(footprint.crs, source=grid.crs)
    return projection

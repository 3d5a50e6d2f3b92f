"""Maps from ESRI ASCII grids and GeoTIFFs."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from dgflow.arrays import Floats
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.readers.binary import blaming, first_bytes, read_bytes
from dgflow.readers.maps.ascii_grid import decode, is_code, parse_ascii_grid
from dgflow.readers.maps.grid import Grid, check_shape, extent
from dgflow.readers.maps.projection import (
    Unit,
    crs_name,
    gdal,
    parse_crs,
    projection_of,
    same_plane,
)

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_raster(path: str | Path, nodata: float | None = None) -> Grid:
    """Read either format. `nodata` is a code for missing values, beside the file's own."""
    path = Path(path)
    with blaming(path):
        if first_bytes(path).startswith(_TIFF):
            grid = _read_geotiff(path)
        else:
            grid = replace(parse_ascii_grid(decode(read_bytes(path))), crs=_read_prj(path))
        if nodata is not None:
            grid.values[is_code(grid.values, nodata)] = np.nan
        if np.isnan(grid.values).all():
            raise InputError("every cell holds the no-data value")
        return grid


def is_raster(path: Path) -> bool:
    """By its first bytes."""
    with blaming(path):
        head = first_bytes(path)
    return head.startswith(_TIFF) or b"ncols" in head.replace(b"\0", b"").lower()


def sample_raster(
    path: str | Path,
    footprint: Footprint,
    xy: Floats | None = None,
    method: Literal["bilinear", "nearest"] = "bilinear",
    unit: Unit = None,
    nodata: float | None = None,
) -> Floats:
    """A map's values at `xy` (relative to the footprint's origin; by default its cells' centres).

    Use "nearest" for classes. `unit` is that of the map's x and y, if it has no coordinate system.
    Points up to half a cell beyond the data take the values at their edge.
    """
    grid = read_raster(path, nodata)
    points = (footprint.centres if xy is None else np.reshape(xy, (-1, 2))) + footprint.origin
    with blaming(Path(path)):
        on_map = _on_map(grid, unit, footprint, points)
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
            )
        return values


def _on_map(grid: Grid, unit: Unit, footprint: Footprint, points: Floats) -> Floats:
    """Undo what reading a DEM of the map's coordinate system does."""
    projection = projection_of(grid, unit)
    if footprint.crs and projection.source:
        return replace(projection, crs=footprint.crs).from_metres(points)
    if projection.source and parse_crs(projection.source).is_geographic:
        raise InputError(
            "it is in degrees, and the mesh has no coordinate system to place it by; "
            "reproject the map to the mesh's coordinates"
        )
    if projection.source:
        return points
    corner = footprint.xy[:1] + footprint.origin
    if footprint.crs and projection.crs and not same_plane(footprint.crs, projection.crs, corner):
        raise InputError(
            f"its coordinate system is {crs_name(projection.crs)!r} and the mesh's is "
            f"{crs_name(footprint.crs)!r}; reproject the map (gdalwarp -t_srs, or QGIS's Warp)"
        )
    return projection.from_metres(points)


def _read_prj(path: Path) -> str | None:
    for beside in (path.with_suffix(".prj"), path.with_suffix(".PRJ")):
        if beside.is_file() and (text := decode(read_bytes(beside)).strip()):
            if text.lower().startswith("projection"):  # ArcInfo's keywords, which GDAL knows
                with gdal() as rasterio, warnings.catch_warnings(action="ignore"):
                    try:
                        with rasterio.open(path.resolve(), driver="AAIGrid") as file:
                            text = file.crs.to_wkt() if file.crs else text
                    except rasterio.errors.RasterioError:
                        pass  # refused just below
            try:
                return str(parse_crs(text).to_wkt())
            except InputError as error:
                raise InputError(f"in {beside.name}, {error}") from None
    return None


def _read_geotiff(path: Path) -> Grid:
    with gdal() as rasterio, warnings.catch_warnings(action="ignore"):
        try:
            with rasterio.open(path.resolve(), driver="GTiff") as file:
                bands = [kind.name for kind in file.colorinterp if kind.name != "alpha"]
                if len(bands) != 1:
                    raise InputError(f"it has {len(bands)} bands; save the one with the values")
                check_shape(file.height, file.width)
                dx, shear_x, x, shear_y, dy, y = file.transform[:6]
                if file.transform.is_identity:
                    raise InputError("it is a plain TIFF, with no cell size or place")
                if abs(shear_x) + abs(shear_y) > 1e-9 * abs(dx) or not dx * dy:
                    raise InputError("its grid is rotated; resample it north up (gdalwarp)")
                values = file.read(1, masked=True).astype(np.float64).filled(np.nan)
                values[is_code(values, np.nan if file.nodata is None else file.nodata)] = np.nan
                values = values * file.scales[0] + file.offsets[0]
                return Grid(
                    values[:: int(np.sign(dy)), :: int(np.sign(dx))],
                    (min(x, x + dx * file.width), min(y, y + dy * file.height)),
                    (abs(dx), abs(dy)),
                    file.crs.to_wkt() if file.crs else None,
                    file.units[0],
                )
        except rasterio.errors.RasterioError as error:
            raise InputError(f"the GeoTIFF is damaged ({error.__cause__ or error})") from None

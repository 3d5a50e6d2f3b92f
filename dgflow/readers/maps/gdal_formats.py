"""The rasters that GDAL reads for us."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dgflow.errors import InputError
from dgflow.readers.maps.ascii_grid import is_code
from dgflow.readers.maps.grid import Grid, check_shape, placed
from dgflow.readers.maps.local import opened
from dgflow.readers.maps.sidecars import WITH_PRJ, with_prj


def read_with_gdal(path: Path) -> Grid:
    """The values are as stored, before their scale and offset."""
    with opened(path) as (file, tile_units):
        if file.driver == "netCDF":
            from dgflow.readers.maps.netcdf import read_netcdf

            return read_netcdf(path)
        grid = _only_band(file, path)
        if not grid.value_unit and tile_units:  # a mosaic does not repeat them
            grid = replace(grid, value_unit=" and ".join(sorted(tile_units)))
        return with_prj(grid, path) if not grid.crs or file.driver in WITH_PRJ else grid


def _only_band(file: Any, path: Path) -> Grid:
    if not file.count:
        parts = [name for key, name in file.tags(ns="SUBDATASETS").items() if "NAME" in key]
        raise InputError(
            f"it holds {len(parts)} rasters; `gdalinfo` lists them. Save the one with the values, "
            f"as in `gdal_translate '{parts[0] if parts else 'NAME'}' one.tif`"
        )
    kinds = [kind.name for kind in file.colorinterp]
    bands = [index for index, kind in enumerate(kinds) if kind != "alpha"]
    if len(bands) != 1:
        if kinds[:3] == ["red", "green", "blue"]:
            raise InputError("it has 3 bands of colour: it is a picture; give the values it shows")
        raise InputError(
            f"it has {len(bands)} bands; save the one with the values, as in "
            f"`gdal_translate -b 1 {path.name} one.tif`"
        )
    check_shape(file.height, file.width)
    if file.transform.is_identity or file.transform.is_degenerate:
        if file.gcps[0] or file.rpcs:
            raise InputError(
                f"it is placed by control points; make it a grid: `gdalwarp {path.name} grid.tif`"
            )
        raise InputError(
            "it has no cell size or place; give it those with `gdal_translate -a_ullr WEST NORTH "
            f"EAST SOUTH {path.name} placed.tif`"
        )
    band = bands[0]
    if "complex" in file.dtypes[band]:
        raise InputError("it holds complex numbers")
    values = file.read(band + 1, masked=True).astype(np.float64).filled(np.nan)
    nodata = file.nodatavals[band]
    values[is_code(values, np.nan if nodata is None else nodata)] = np.nan
    if "alpha" in kinds:  # GDAL heeds it only among small whole numbers
        values[file.read(kinds.index("alpha") + 1) == 0] = np.nan
    tags = file.tags(band + 1)
    return replace(
        placed(values, file.transform[:6]),
        crs=file.crs.to_wkt() if file.crs else None,
        value_unit=file.units[band] or tags.get("units") or tags.get("GRIB_UNIT", "").strip("[]"),
        scale=file.scales[band],
        offset=file.offsets[band],
        downward=tags.get("positive", "").lower() == "down",
    )

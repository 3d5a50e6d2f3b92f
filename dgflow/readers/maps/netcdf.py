"""A map in NetCDF.

GDAL gives its coordinate system. But GDAL swaps x and y if the file has them in the other order,
takes kilometres for the system's metres, and places no grid whose axes lack CF's attributes.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from threading import RLock
from typing import Any

import numpy as np

from dgflow.arrays import Floats
from dgflow.errors import InputError
from dgflow.readers.maps.grid import Grid, Unit, check_shape, placed
from dgflow.readers.maps.measures import axis_of, length_unit
from dgflow.readers.maps.projection import gdal, parse_crs

_COORDINATES = ("x", "y", "lon", "lat", "longitude", "latitude", "easting", "northing")
_UNEVEN = 0.1  # of a cell; single precision moves the coordinates of a fine grid by nearly this
_LIBRARY = RLock()  # netCDF4 crashes if two threads are in it, even with different files


@contextmanager
def dataset(path: Path) -> Iterator[Any]:
    """The open file, for one thread at a time."""
    try:
        import netCDF4
    except ImportError:
        raise InputError('NetCDF needs netCDF4: pip install "dgflow[all]"') from None
    try:
        with _LIBRARY, netCDF4.Dataset(path.absolute()) as data:
            yield data
    except (RuntimeError, TypeError, IndexError) as error:
        raise InputError(f"the NetCDF file is damaged ({error})") from None


def text_of(variable: Any, attribute: str) -> str:
    return str(getattr(variable, attribute, "")).strip()


def numbers(stored: Any) -> Floats:
    """With NaN for what the library has masked."""
    return np.asarray(np.ma.filled(stored.astype(np.float64), np.nan))


def read_netcdf(path: Path) -> Grid:
    """The values are as stored, before their scale and offset."""
    with dataset(path) as data:
        return _read(data, _only_map(data, path), path)


def maps_in(data: Any) -> list[Any]:
    """The variables that hold values on a grid."""
    if "mesh_topology" in (getattr(one, "cf_role", "") for one in data.variables.values()):
        raise InputError("it is a UGRID mesh, not a raster; rasterize it in QGIS")
    helpers = {name for name in data.variables if name.lower() in _COORDINATES} | {
        name
        for one in data.variables.values()
        for key in ("coordinates", "bounds", "ancillary_variables")
        for name in str(getattr(one, key, "")).split()
    }
    maps = [
        one
        for name, one in data.variables.items()
        if one.ndim >= 2 and name not in helpers and np.dtype(one.dtype).kind in "iuf"
    ]
    if not maps:
        raise InputError("it holds no variable with two dimensions, outside any group")
    return maps


def _only_map(data: Any, path: Path) -> Any:
    maps = maps_in(data)
    first = "".join(f".isel({name}=0)" for name in maps[0].dimensions[:-2])
    one = (
        f"Python: `xarray.open_dataset({path.name!r}, decode_coords='all')[{maps[0].name!r}]"
        f"{first}.to_netcdf('one.nc')`"
    )
    if len(maps) > 1:
        names = ", ".join(found.name for found in maps[:12])
        raise InputError(f"it holds {len(maps)} maps ({names}); save one, as in {one}")
    if len([size for size in maps[0].shape if size != 1]) > 2 or not maps[0].size:
        sizes = " x ".join(map("{} {}".format, maps[0].shape, maps[0].dimensions))
        raise InputError(f"{maps[0].name} is {sizes}, not one map; save one, as in {one}")
    return maps[0]


def _read(data: Any, variable: Any, path: Path) -> Grid:
    sizes = zip(variable.dimensions, variable.shape, strict=True)
    names = [name for name, size in sizes if size > 1]
    if len(names) != 2 or any(name not in data.variables for name in names):
        raise InputError(
            f"{variable.name} has no coordinates along {' and '.join(names)}; if it has "
            f"latitudes and longitudes, make it a grid: `gdalwarp -geoloc {path.name} grid.tif`"
        )
    check_shape(*(len(data.dimensions[name]) for name in names))
    variable.set_auto_scale(False)
    stored, (y, x) = variable[:].squeeze(), (data[name] for name in names)
    if str(getattr(variable, "_Unsigned", "")).lower() == "true":
        stored = stored.astype(f"u{stored.itemsize}")
    values = numbers(stored)
    if axis_of_variable(y) == "x" or axis_of_variable(x) == "y":
        values, x, y = values.T, y, x
    with gdal() as rasterio, rasterio.open(f'NETCDF:"{path.absolute()}":{variable.name}') as file:
        crs = file.crs.to_wkt() if file.crs else None
    unit, factor = _unit(x), 1.0
    if "grid_longitude" in str(getattr(x, "standard_name", "")):
        raise InputError(f"its pole is rotated; use `gdalwarp -t_srs EPSG:4326 {path.name} a.tif`")
    if crs and isinstance(unit, float) and parse_crs(crs).is_projected:
        factor = unit / parse_crs(crs).units_factor[1]
        factor = 1.0 if abs(factor - 1) < 1e-5 else factor  # "ft" may be either foot
    (west, dx), (south, dy) = (_spacing(axis, factor) for axis in (x, y))
    meaning = str(getattr(variable, "standard_name", ""))
    return replace(
        placed(values, (dx, 0.0, west, 0.0, dy, south)),
        crs=crs,
        unit=unit,
        value_unit=str(getattr(variable, "units", "")),
        scale=float(getattr(variable, "scale_factor", 1)),
        offset=float(getattr(variable, "add_offset", 0)),
        downward=str(getattr(variable, "positive", "")).lower() == "down"
        or meaning.startswith(("depth", "sea_floor_depth")),
    )


def axis_of_variable(variable: Any) -> str:
    words = [str(getattr(variable, key, "")) for key in ("axis", "standard_name")]
    words += [str(getattr(variable, "units", "")).partition("_")[2], variable.name]
    return next(filter(None, map(axis_of, words)), "")


def _unit(variable: Any) -> Unit:
    text = str(getattr(variable, "units", "")).strip()
    if text.lower().startswith("deg") or (not text and variable.name.lower().startswith("lon")):
        return "degree"
    if text and length_unit(text) is None:
        raise InputError(f"its {variable.name} is in {text[:40]!r}, which is no unit of length")
    return length_unit(text)


def _spacing(variable: Any, factor: float) -> tuple[float, float]:
    """The outer edge of the first cell, and the step."""
    places = numbers(variable[:]) * factor
    if _unit(variable) == "degree":
        places = np.unwrap(places, period=360)
    step = (places[-1] - places[0]) / (len(places) - 1)
    if not np.abs(places[0] + step * np.arange(len(places)) - places).max() < _UNEVEN * abs(step):
        raise InputError(
            f"its {variable.name} is not evenly spaced; resample it, as with xarray's `interp`"
        )
    return float(places[0] - step / 2), float(step)

"""From a raster's coordinates, which may be degrees or feet, to metres on a plane."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from dgflow.arrays import Floats
from dgflow.errors import InputError
from dgflow.readers.maps.grid import Grid, extent

Unit: TypeAlias = float | Literal["degree"] | None  # a number is the metres in one unit
_WGS84 = "EPSG:4326"
_MAX_DISTORTION = 0.02  # of areas; national grids stay below this, and web Mercator does not


@dataclass(frozen=True)
class Projection:
    """Either a change of unit by `scale`, or a reprojection from `source`."""

    crs: str | None  # of the metres
    scale: float = 1.0
    source: str | None = None
    note: str | None = None

    def to_metres(self, xy: Floats) -> Floats:
        """Points of the raster, in metres."""
        return transform(self.source, self.crs, xy) if self.source else xy * self.scale

    def from_metres(self, xy: Floats) -> Floats:
        """The inverse of `to_metres`."""
        return transform(self.crs, self.source, xy) if self.source else xy / self.scale


@contextlib.contextmanager
def gdal() -> Iterator[Any]:
    """rasterio, with GDAL's own complaints kept off the terminal."""
    try:
        import rasterio
        import rasterio.warp
    except ImportError:
        raise InputError(
            'GeoTIFFs and coordinate systems need rasterio: pip install "dgflow[all]"'
        ) from None
    with rasterio.Env():
        yield rasterio


def parse_crs(text: str) -> Any:
    """rasterio's object for a coordinate system."""
    with gdal() as rasterio:
        try:
            if text.upper().startswith("EPSG:"):
                return rasterio.CRS.from_epsg(int(text[5:]))
            return rasterio.CRS.from_wkt(text)
        except ValueError:
            raise InputError(
                f"the coordinate system {text[:40]!r} is not well-known text"
            ) from None


def crs_name(crs: str) -> str:
    """The name that well-known text starts with."""
    return crs.split('"')[1] if '"' in crs else crs


def transform(source: str | None, target: str | None, xy: Floats) -> Floats:
    """Points of one coordinate system in another."""
    systems = parse_crs(source or ""), parse_crs(target or "")
    with gdal() as rasterio:
        try:
            return np.column_stack(rasterio.warp.transform(*systems, xy[:, 0], xy[:, 1]))
        except Exception:  # GDAL's errors have no public class
            name = crs_name(source or "")
            raise InputError(f"{extent(xy)} is no place on earth in {name!r}") from None


def could_be_degrees(grid: Grid) -> bool:
    """Whether the grid lies within the range of longitudes and latitudes."""
    return bool((np.abs(grid.bounds) <= [360.5, 90.5]).all())


def projection_of(grid: Grid, unit: Unit = None) -> Projection:
    """How to measure `grid` in metres. `unit` is needed only if it has no coordinate system."""
    source = grid.crs or (_WGS84 if unit == "degree" else None)
    if source is None:
        return Projection(None, float(unit or 1.0))
    crs = parse_crs(source)
    name, scale = crs.units_factor
    stated = "degree" if crs.is_geographic else scale
    if unit not in (None, stated) and not (
        isinstance(unit, float | int) and stated != "degree" and abs(unit / scale - 1) < 1e-5
    ):
        raise InputError(f"its coordinate system has the unit {name!r}; give no other unit")
    if crs.is_geographic:
        if not could_be_degrees(grid):
            raise InputError(f"it is said to be in degrees, but spans {extent(grid.bounds)}")
        return _to_utm(grid, source, "Degrees were projected")
    if crs.is_projected and abs((ratio := _area_ratio(grid, source, scale)) - 1) > _MAX_DISTORTION:
        reason = f"{crs_name(source)!r} shows areas {ratio:.2f} times their size; it was changed"
        return _to_utm(grid, source, reason)
    if scale == 1:
        return Projection(source)
    note = f"x and y were converted from {name} to metres."
    return Projection(_in_metres(crs), scale, note=note)


def vertical_unit(crs: str) -> float | None:
    """The metres in a unit of height, if the coordinate system has one."""
    for part in parse_crs(crs).to_dict(projjson=True).get("components", []):
        part = part.get("source_crs", part)
        if part["type"] == "VerticalCRS":
            unit = part["coordinate_system"]["axis"][0]["unit"]
            return 1.0 if unit == "metre" else float(unit["conversion_factor"])
    return None


def same_plane(first: str, second: str, xy: Floats) -> bool:
    """Whether two systems, however they are spelt, put points within a few metres of each other."""
    if first == second or not (parse_crs(first).is_projected and parse_crs(second).is_projected):
        return bool(first == second or parse_crs(first) == parse_crs(second))
    return bool(np.abs(transform(first, second, xy) - xy).max() < 3.0)


def _area_ratio(grid: Grid, source: str, scale: float) -> float:
    """An area on the map over the same on the ground, at the grid's centre."""
    corners = grid.bounds.mean(axis=0) + np.array([[0, 0], [100, 0], [0, 100]]) / scale
    places = np.radians(transform(source, _WGS84, corners))
    (a, b), (c, d) = (places[1:] - places[0] + np.pi) % (2 * np.pi) - np.pi
    if abs(places[0, 1]) > np.radians(89):  # longitudes say little at a pole
        return 1.0
    # The product of the ellipsoid's two radii of curvature.
    radii = (6356752.3 / (1 - 0.00669438 * np.sin(places[0, 1]) ** 2)) ** 2
    return float(1e4 / (abs(a * d - b * c) * radii * np.cos(places[0, 1])))


def _to_utm(grid: Grid, source: str, reason: str) -> Projection:
    longitude, latitude = transform(source, _WGS84, grid.bounds.mean(axis=0)[None])[0]
    code = (32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)
    crs = parse_crs(f"EPSG:{code}").to_wkt()
    note = f"{reason} to {crs_name(crs)} (EPSG:{code}): give places in that system."
    return Projection(crs, source=source, note=note)


def _in_metres(crs: Any) -> str:
    """The same projection with its axes in metres."""
    description = crs.to_dict(projjson=True)
    description = description.get("components", [description])[0]
    plane = description.get("source_crs", description)
    for axis in plane["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    plane.pop("id", None)
    plane["name"] += ", in metres"
    return str(type(crs).from_dict(description).to_wkt())

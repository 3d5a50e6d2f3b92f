"""From a raster's coordinates, which may be degrees or feet, to metres on a plane."""

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dgflow.arrays import Floats
from dgflow.errors import InputError
from dgflow.readers.maps.grid import Grid, Unit, extent

WGS84 = "EPSG:4326"
_MAX_DISTORTION = 0.02  # of lengths and areas; national grids stay below this
_RADIUS, _ECCENTRICITY2 = 6378137.0, 0.00669438  # of WGS 84: at the equator, m; and squared


@dataclass(frozen=True)
class Projection:
    """Either a change of unit by `scale`, or a reprojection from `source`."""

    crs: str | None  # of the metres
    scale: float = 1.0
    source: str | None = None
    note: str | None = None
    meridian: float | None = None  # the middle of a raster in degrees, which may lie beyond 180

    def to_metres(self, xy: Floats) -> Floats:
        """Points of the raster, in metres."""
        return transform(self.source, self.crs, xy) if self.source else xy * self.scale

    def from_metres(self, xy: Floats) -> Floats:
        """The inverse of `to_metres`."""
        if not self.source:
            return xy / self.scale
        places = transform(self.crs, self.source, xy)
        if self.meridian is not None:
            places[:, 0] += 360 * np.rint((self.meridian - places[:, 0]) / 360)
        return places


@contextlib.contextmanager
def gdal(**options: str) -> Iterator[Any]:
    """rasterio, with GDAL's own complaints kept off the terminal."""
    try:
        import rasterio
        import rasterio.warp
    except ImportError:
        raise InputError(
            'binary rasters and coordinate systems need rasterio: pip install "dgflow[all]"'
        ) from None
    with rasterio.Env(**options), warnings.catch_warnings(action="ignore"):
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
    return bool(
        (np.abs(grid.bounds) <= np.maximum(np.minimum(grid.step, 5) / 2, 0.5) + [360, 90]).all()
    )


def projection_of(grid: Grid, unit: Unit = None) -> Projection:
    """How to measure `grid` in metres. `unit` is needed only if it has no coordinate system."""
    if grid.crs is None and unit is None and (unit := grid.unit) not in (None, 1, "degree"):
        return Projection(None, float(unit or 1), note=f"x and y were multiplied by {unit:.7g}.")
    source = grid.crs or (WGS84 if unit == "degree" else None)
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
        meridian = float(grid.bounds[:, 0].mean())
        return replace(_to_utm(grid, source, "Degrees were projected"), meridian=meridian)
    if crs.is_projected and (distortion := _distortion(grid, source, scale)):
        return _to_utm(grid, source, f"{crs_name(source)!r} shows {distortion}; it was changed")
    if scale == 1:
        size, downward = vertical_axis(source)  # the mesh's heights are metres, upward
        return Projection(_in_metres(crs) if downward or size not in (None, 1) else source)
    note = f"x and y were converted from {name} to metres."
    return Projection(_in_metres(crs), scale, note=note)


def vertical_axis(crs: str) -> tuple[float | None, bool]:
    """The metres in a unit of height, if the coordinate system has one; and if it points down."""
    whole = parse_crs(crs).to_dict(projjson=True)
    for part in whole.get("components", [whole]):
        for axis in part.get("source_crs", part).get("coordinate_system", {}).get("axis", []):
            if axis["direction"] in ("up", "down"):
                size = 1.0 if axis["unit"] == "metre" else float(axis["unit"]["conversion_factor"])
                return size, axis["direction"] == "down"
    return None, False


def is_on_earth(crs: str) -> bool:
    """Unlike the local system of a survey."""
    return bool(parse_crs(crs).is_projected or parse_crs(crs).is_geographic)


def same_plane(first: str, second: str, xy: Floats) -> bool:
    """Whether two systems, however they are spelt, put points within a few metres of each other."""
    if first == second or not (parse_crs(first).is_projected and parse_crs(second).is_projected):
        return bool(first == second or parse_crs(first) == parse_crs(second))
    return bool(np.abs(transform(first, second, xy) - xy).max() < 3.0)


def _distortion(grid: Grid, source: str, scale: float) -> str | None:
    """In words, if areas or lengths at the grid's centre are not those on the ground."""
    corners = grid.bounds.mean(axis=0) + np.array([[0, 0], [100, 0], [0, 100]]) / scale
    longitude, latitude = np.radians(transform(source, WGS84, corners)).T
    radius = _RADIUS / np.sqrt(1 - _ECCENTRICITY2 * np.sin(latitude) ** 2)
    across, up = radius * np.cos(latitude), radius * (1 - _ECCENTRICITY2) * np.sin(latitude)
    in_space = np.column_stack([across * np.cos(longitude), across * np.sin(longitude), up])
    if not np.isfinite(in_space).all():
        return None
    least, most = 100 / np.linalg.svd(in_space[1:] - in_space[0], compute_uv=False)
    if abs(least * most - 1) > _MAX_DISTORTION:
        return f"areas {least * most:.2f} times their size"
    if max(1 - least, most - 1) > _MAX_DISTORTION:
        return f"lengths {least:.2f} to {most:.2f} times their size, by their direction"
    return None


def _to_utm(grid: Grid, source: str, reason: str) -> Projection:
    longitude, latitude = transform(source, WGS84, grid.bounds.mean(axis=0)[None])[0]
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

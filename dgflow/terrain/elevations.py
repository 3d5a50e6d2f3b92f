"""A raster understood as elevations in metres."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from dgflow.arrays import Floats, Mask
from dgflow.errors import InputError
from dgflow.readers.binary import blaming
from dgflow.readers.maps.grid import Grid, Unit
from dgflow.readers.maps.measures import height_unit, unpacking, upward
from dgflow.readers.maps.projection import Projection, could_be_degrees, parse_crs, projection_of
from dgflow.readers.maps.raster import read_raster

MAX_CELLS = 20_000_000  # with data, after coarsening; finding the drainage takes 0.5 kB a cell
_CODES = (-99999, -32768, -32767, -9999, -999, 9999, 32767, 65535)  # the usual ones for no data
_KILOMETRE = 1000.0  # x and y may be in this, but elevations never are


@dataclass(frozen=True, eq=False)
class Terrain:
    """Elevations in metres, on a grid that is still in the file's coordinates."""

    grid: Grid
    projection: Projection
    notes: tuple[str, ...]

    def metres(self, row: Floats, column: Floats) -> Floats:
        """The (points, 2) projected coordinates of places counted in cells."""
        return self.projection.to_metres(self.grid.position(row, column))

    def places(self, xy: Floats) -> Floats:
        """The inverse of `metres`: (points, 2) rows and columns."""
        return np.column_stack(self.grid.index(self.projection.from_metres(xy)))


def read_terrain(
    path: str | Path,
    unit: Unit = None,
    z_unit: float | None = None,
    nodata: float | None = None,
    coarsen: int = 1,
) -> Terrain:
    """Read a DEM; the arguments are those of `read_dem`."""
    grid = read_raster(path, nodata)
    notes = unpacking(grid)
    with blaming(Path(path)):
        if nodata is None:
            _check_for_codes(grid)
        if not (unit or grid.unit or grid.crs) and _only_degrees_make_sense(grid):
            unit = "degree"
            notes.append("x and y were taken as degrees (WGS 84): as metres, all would be cliffs.")
        projection = projection_of(grid, unit)
        notes += [projection.note] if projection.note else []
        stated = z_unit or height_unit(grid, "z_unit")
        z_unit = stated or _unit_in_plan(projection)
        if not stated and z_unit != 1:
            notes.append("Elevations were taken to have the unit of x and y; if not, give z_unit.")
        if z_unit != 1:
            notes.append(f"Elevations were multiplied by {z_unit:.7g} to give metres.")
        z_unit *= upward(grid, notes)
        grid = replace(grid, values=grid.values * z_unit)
        for value in (np.nanmin(grid.values), np.nanmax(grid.values)):
            if not -999 < value < 9000:
                raise InputError(
                    f"it holds {value / z_unit:.9g}, which is no elevation on land. If that marks "
                    "missing data, give it as nodata; if the unit is not metres, give z_unit"
                )
        if coarsen != 1:
            grid = _coarsened(grid, coarsen, notes)
        if (count := int((~np.isnan(grid.values)).sum())) > MAX_CELLS:
            raise InputError(f"it has {count:,} cells; the limit is {MAX_CELLS:,}. Give coarsen")
    return Terrain(grid, projection, tuple(notes))


def nearest_values(values: Floats, known: Mask) -> Floats:
    """For every cell, the value of the closest cell among `known`."""
    index = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    return np.asarray(values[tuple(index)])


def without_voids(terrain: Terrain, notes: list[str]) -> Terrain:
    """Holes in the data would swallow the streams that reach them."""
    values = terrain.grid.values
    known = ~np.isnan(values)
    voids = ndimage.binary_fill_holes(known) & ~known
    if not voids.any():
        return terrain
    notes.append(f"{voids.sum()} no-data cells amid the data took the nearest cell's elevation.")
    values = np.where(voids, nearest_values(values, known), values)
    return replace(terrain, grid=replace(terrain.grid, values=values))


def _unit_in_plan(projection: Projection) -> float:
    """The metres in a unit of x and y, whether or not they were reprojected."""
    size = projection.scale
    if projection.source and projection.meridian is None:
        size = parse_crs(projection.source).units_factor[1]
    return 1.0 if size == _KILOMETRE else size


def _check_for_codes(grid: Grid) -> None:
    """Refuse a value such as 0 or -99 that lies far from all the others."""
    values = grid.values
    for sign, extreme in ((1, np.nanmin(values)), (-1, np.nanmax(values))):
        stored = round((extreme - grid.offset) / grid.scale, 3)
        packed = stored in _CODES and bool(unpacking(grid))  # scaled, it may look like ground
        if not (packed or (sign > 0 and extreme <= 0)):
            continue
        others = np.unique(sign * values[sign * values > sign * extreme])
        if len(others) < 2:
            continue
        least = max(np.ptp(others) / 2, 0 if packed else 50, 10 * (others[1] - others[0]))
        if others[0] - sign * extreme > least:
            raise InputError(
                f"{(values == extreme).sum()} cells hold {stored if packed else extreme:.9g}, far "
                f"{'below' if sign > 0 else 'above'} the rest. If that marks missing data, give "
                "it as nodata; if it is ground, give any other value as nodata"
            )


def _only_degrees_make_sense(grid: Grid) -> bool:
    if max(grid.step) > 0.1 or not could_be_degrees(grid):
        return False
    rises = np.concatenate([np.abs(np.diff(grid.values, axis=axis)).ravel() for axis in (0, 1)])
    rises = rises[rises > 0]
    return bool(len(rises) and np.median(rises) > 10 * max(grid.step))


def _coarsened(grid: Grid, factor: int, notes: list[str]) -> Grid:
    """Means of blocks of cells; a block that is less than half data has none."""
    if not 1 <= factor <= min(grid.values.shape):
        raise InputError(f"coarsen is {factor}; it must be from 1 to {min(grid.values.shape)}")
    padding = [(0, -size % factor) for size in grid.values.shape]
    values = np.pad(grid.values, padding, constant_values=np.nan)
    blocks = values.reshape(len(values) // factor, factor, -1, factor)
    count = (~np.isnan(blocks)).sum(axis=(1, 3))
    # Blocks that are exactly half data are kept in turn, so that the area has no bias.
    kept = 2 * count > factor**2
    kept.flat[np.flatnonzero(2 * count == factor**2)[::2]] = True
    if not kept.any():
        raise InputError(f"coarsen = {factor} leaves no cell that is half data; use less")
    notes.append(
        f"Blocks of {factor} x {factor} cells were averaged, which changed the area by "
        f"{100 * (kept.sum() * factor**2 / count.sum() - 1):+.1f} %."
    )
    means = np.where(kept, np.nansum(blocks, axis=(1, 3)) / np.maximum(count, 1), np.nan)
    return replace(grid, values=means, step=(grid.step[0] * factor, grid.step[1] * factor))

"""A user's outline and river lines, in the metres of a DEM and held against it."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from dgflow.arrays import Floats
from dgflow.errors import InputError
from dgflow.readers.maps.grid import extent
from dgflow.readers.maps.projection import crs_name
from dgflow.readers.vectors import Shapes, read_lines, read_polygons
from dgflow.terrain.elevations import Terrain

_SPECK = 1e-3  # of an outline's area: tracing a raster leaves such pieces at its corners
_OVERHANG = 2.0  # cells by which an outline may pass the data, as when the DEM was cut with it


def read_outline(path: Path, terrain: Terrain) -> Shapes:
    """One ring that does not cross itself, on the DEM's data."""
    shapes = _read(read_polygons, path, terrain)
    mended = [shapely.make_valid(shapely.Polygon(r)) if len(r) > 3 else None for r in shapes.parts]
    pieces, owner = shapely.get_parts(mended, return_index=True)
    pieces, within = shapely.get_parts(pieces, return_index=True)  # a collection may hold several
    areas = shapely.area(pieces)
    if not areas.any():
        raise InputError(f"{path}: {shapes.names[0]} encloses no area")
    large = owner[within][areas > _SPECK * areas.max()]
    name = shapes.names[large[0]]
    if len(others := np.unique(large)) > 1:
        raise InputError(
            f"{path}: it has {len(others)} outlines, such as {name} and "
            f"{shapes.names[others[1]]}; keep one, or dissolve them into one"
        )
    if len(large) > 1:
        place = shapely.get_coordinates(shapely.shortest_line(*pieces[np.argsort(-areas)[:2]]))[:1]
        raise InputError(f"{path}: {name} crosses itself near {_place(terrain, place)}; mend it")
    notes = list(shapes.notes)
    if specks := np.count_nonzero(areas) - 1:
        notes.append(f"{path.name}: specks beside the outline ({specks}) were left out.")
    ring = shapely.get_coordinates(pieces[areas.argmax()].exterior)
    _check_covered(path, name, ring, terrain)
    return Shapes([ring], [name], notes)


def read_rivers(path: Path, terrain: Terrain) -> Shapes:
    """Lines, each of which lies on the DEM at least in part."""
    shapes = _read(read_lines, path, terrain)
    lines = shapely.linestrings(
        terrain.places(np.vstack(shapes.parts)),
        indices=np.repeat(np.arange(len(shapes.parts)), list(map(len, shapes.parts))),
    )
    dem = shapely.box(-0.5, -0.5, *np.subtract(terrain.grid.values.shape, 0.5))
    if len(off := np.flatnonzero(~shapely.intersects(dem, lines))):
        more = f", as do {len(off) - 1:,} more" * (len(off) > 1)
        raise InputError(
            f"{path}: {shapes.names[off[0]]} lies off the DEM{more}"
            f"{_where(terrain, shapes.parts[off[0]])}. Clip the rivers to the DEM, or check "
            "both files' coordinate systems"
        )
    return shapes


def _read(reader: Callable[[Path, str | None], Shapes], path: Path, terrain: Terrain) -> Shapes:
    """By way of the DEM's own coordinates, which a file that names none is likely to share."""
    crs = terrain.grid.crs or terrain.projection.source
    shapes = reader(path, crs)
    notes = list(shapes.notes)
    if shapes.crs and not crs:
        notes.append(
            f"The DEM names no coordinate system; that of {path.name}, "
            f"{crs_name(shapes.crs)!r}, was assumed."
        )
    try:
        xy = terrain.projection.to_metres(np.vstack(shapes.parts))
    except InputError as error:
        raise InputError(f"{path}: it lies off the DEM: {error}") from None
    ends = np.cumsum(list(map(len, shapes.parts)))
    return Shapes(np.split(xy, ends[:-1]), shapes.names, notes)


def _check_covered(path: Path, name: str, ring: Floats, terrain: Terrain) -> None:
    known = ndimage.binary_fill_holes(~np.isnan(terrain.grid.values))
    places = terrain.places(ring)
    off = ~((places > -1 - _OVERHANG) & (places < np.add(known.shape, _OVERHANG))).all(axis=1)
    if not off.any():
        places = shapely.get_coordinates(shapely.LineString(places).segmentize(1.0))
        cells = np.rint(places).clip(0, np.subtract(known.shape, 1)).astype(np.int64)
        edge = KDTree(np.argwhere(known & ~ndimage.binary_erosion(known)))
        off = ~known[tuple(cells.T)] & (edge.query(places)[0] > 0.5 + _OVERHANG)
    if off.any():
        place = _place(terrain, terrain.metres(*places[off][:1].T))
        raise InputError(
            f"{path}: {name} runs off the DEM's data at {place}{_where(terrain, ring)}. Give a "
            "DEM that covers it, or check both files' coordinate systems"
        )


def _place(terrain: Terrain, xy: Floats) -> str:
    x, y = terrain.projection.from_metres(xy)[0]
    return f"({x:.9g}, {y:.9g})"


def _where(terrain: Terrain, xy: Floats) -> str:
    own = extent(terrain.projection.from_metres(xy))
    return f": it spans {own}, and the DEM {extent(terrain.grid.bounds)}"

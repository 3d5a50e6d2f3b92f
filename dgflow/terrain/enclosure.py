"""The catchment within a given outline."""

import numpy as np
import shapely
from scipy import ndimage

from dgflow.arrays import Floats, Mask
from dgflow.errors import InputError
from dgflow.readers.vectors import Shapes
from dgflow.terrain.catchment import (
    EIGHT,
    FEWEST_CELLS,
    SNAP_CELLS,
    Catchment,
    above,
    cell_links,
    cell_sides,
    snapped,
)
from dgflow.terrain.drainage import accumulate, route
from dgflow.terrain.elevations import Terrain, without_voids

_AGREE = 0.05  # of the area: an outline and a DEM of different origin differ by about so much


def enclose(
    terrain: Terrain,
    outline: Shapes,
    outlet: tuple[float, float] | None,
    snap: float | None,
    rivers: Shapes | None = None,
) -> Catchment:
    """All of it drains to `outlet`, or else to where most of its water leaves it on the DEM."""
    notes = [*terrain.notes, *outline.notes]
    terrain, ring = without_voids(terrain, notes), outline.parts[0]
    values = terrain.grid.values
    known, z = ~np.isnan(values), np.nan_to_num(values.ravel())
    inside = _cells_within(terrain, ring)
    if inside.sum() < FEWEST_CELLS:
        raise InputError(
            f"the outline holds only {inside.sum()} of its cells, and a mesh needs {FEWEST_CELLS}"
        )
    sides = cell_sides(terrain, np.argwhere(inside).mean(axis=0))
    cell, area = np.hypot(*sides.T), float(sides[0, 0] * sides[1, 1])
    places = np.indices(values.shape).reshape(2, -1).T @ sides

    exits = np.flatnonzero(known & ~ndimage.binary_erosion(known, EIGHT))
    natural = route(places, z, cell_links(known), exits)[0]
    own = inside.ravel().astype(np.float64)
    leaving = accumulate(natural, own) * (inside & ~ndimage.binary_erosion(inside, EIGHT)).ravel()
    if outlet is None:
        mouth = _main_exit(terrain, leaving, rivers, cell.max())
        notes.append("The outlet is where most water leaves the outline; --outlet gives another.")
    else:
        reach = max(snap or 0.0, SNAP_CELLS * cell.max())
        _check_on_outline(terrain, ring, outlet, reach)
        mouth = snapped(terrain, outlet, snap, sides, places, leaving, notes, anywhere=True)
    if (share := leaving[mouth] / own.sum()) < 1 - _AGREE:
        notes.append(
            f"On the DEM, {100 * (1 - share):.0f} % of the outline's area drains elsewhere than "
            "to the outlet. The mesh leads it there: see the cuts in the preview."
        )
    if (foreign := (above(natural, mouth) & ~inside.ravel()).sum() / own.sum()) > _AGREE:
        notes.append(
            f"On the DEM, ground outside the outline drains to the outlet too: {100 * foreign:.0f}"
            " % of the outline's area. Its water is not in the mesh."
        )
    receiver = route(places, z, cell_links(inside), np.array([mouth]))[0]
    inside = above(receiver, mouth).reshape(values.shape)
    drained = accumulate(receiver, own)
    return Catchment(terrain, inside, receiver, drained, mouth, cell, area, tuple(notes), ring)


def _cells_within(terrain: Terrain, ring: Floats) -> Mask:
    """Those whose centres it holds; and those that it touches, if a narrow neck parts them."""
    known, shape = ~np.isnan(terrain.grid.values), shapely.Polygon(terrain.places(ring))
    rows, columns = np.ogrid[: known.shape[0], : known.shape[1]]
    inside = known & shapely.contains_xy(shape, rows, columns)
    if ndimage.label(inside, EIGHT)[1] > 1:
        inside = known & shapely.contains_xy(shape.buffer(np.sqrt(0.5)), rows, columns)
    return np.asarray(inside)


def _main_exit(terrain: Terrain, leaving: Floats, rivers: Shapes | None, reach: float) -> int:
    """The cell that lets most out. Of several that come near it, one on a given river."""
    cells = np.flatnonzero(leaving >= leaving.max() / 2)
    if rivers:
        places = shapely.points(terrain.metres(*np.divmod(cells, terrain.grid.values.shape[1])))
        lines = shapely.STRtree(list(map(shapely.LineString, rivers.parts)))
        if len(on_river := lines.query(places, "dwithin", reach)[0]):
            cells = cells[on_river]
    return int(cells[np.lexsort((terrain.grid.values.ravel()[cells], -leaving[cells]))[0]])


def _check_on_outline(
    terrain: Terrain, ring: Floats, outlet: tuple[float, float], reach: float
) -> None:
    place = terrain.projection.to_metres(np.array([outlet], dtype=np.float64))
    gap = shapely.LineString(ring).distance(shapely.Point(place[0]))
    if not gap <= reach:
        raise InputError(
            f"the outlet ({outlet[0]:.9g}, {outlet[1]:.9g}) is {gap:.3g} m from the outline. Give "
            "a point of the outline in the DEM's own coordinates, or leave --outlet out"
        )

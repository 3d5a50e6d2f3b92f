"""The part of a DEM that drains through one point, by steepest descent among eight neighbours."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from dgflow.arrays import Floats, Ints, Mask
from dgflow.errors import InputError
from dgflow.mesh.topology import cross
from dgflow.readers.maps.grid import extent
from dgflow.terrain.drainage import accumulate, likely_exits, route
from dgflow.terrain.elevations import Terrain, nearest_values, without_voids

SNAP_CELLS = 4
FEWEST_CELLS = 16
_SQUARE = 0.02  # the cosine of a corner that counts as a right angle, so that ties stay ties
EIGHT = np.ones((3, 3), dtype=bool)


@dataclass(frozen=True, eq=False)
class Catchment:
    """A cell's number counts along the rows of the terrain's grid."""

    terrain: Terrain
    inside: Mask  # (rows, columns)
    receiver: Ints  # (cells,) where each cell's water goes next
    drained: Floats  # (cells,) how many cells drain through each, itself included
    outlet: int
    cell: Floats  # (2,) the height and width of a cell, m
    cell_area: float  # m², less than their product if a projection shears the cells
    notes: tuple[str, ...]
    outline: Floats | None = None  # (corners, 2) m, if the user gave it

    @property
    def area(self) -> float:
        """In m²."""
        if self.outline is not None:
            return abs(polygon_area(self.outline))
        return float(self.inside.sum() * self.cell_area)

    def streams(self, area: float) -> Ints:
        """The cells that drain at least `area` (m²), from the outlet up."""
        cells = np.flatnonzero(self.inside.ravel() & (self.drained * self.cell_area >= area))
        return cells[np.argsort(-self.drained[cells], kind="stable")]

    def metres(self, cells: Ints) -> Floats:
        """The (cells, 2) projected coordinates of cells' centres."""
        return self.terrain.metres(*np.divmod(cells, self.inside.shape[1]))

    def ground(self, xy: Floats) -> Floats:
        """The DEM at points (m). Beyond the divide, the ground stays level with it."""
        grid = self.terrain.grid
        values = np.fmax(grid.values, nearest_values(grid.values, self.inside))
        row, column = self.terrain.places(xy).clip(0, np.subtract(values.shape, 1)).T
        return replace(grid, values=values).sample(grid.position(row, column))


def polygon_area(xy: Floats) -> float:
    """Positive if the corners go anticlockwise."""
    return float(cross(xy - xy[0], np.roll(xy, -1, axis=0) - xy[0]).sum() / 2)


def delineate(
    terrain: Terrain, outlet: tuple[float, float] | None = None, snap: float | None = None
) -> Catchment:
    """The catchment above `outlet` (in the DEM's coordinates), or else the DEM's largest.

    The outlet moves to the stream, by `snap` metres at most.
    """
    notes = list(terrain.notes)
    terrain = without_voids(terrain, notes)
    values = terrain.grid.values
    known, z = ~np.isnan(values), np.nan_to_num(values.ravel())
    at_edge = known & ~ndimage.binary_erosion(known, EIGHT)
    sides = cell_sides(terrain, np.array(values.shape) / 2)
    places = np.indices(values.shape).reshape(2, -1).T @ sides
    links, exits = cell_links(known), np.flatnonzero(at_edge)
    whole = False
    if outlet is None:
        exits = likely_exits(z, links, exits, exits[[z[exits].argmin()]])
        whole = len(exits) == 1
    receiver = route(places, z, links, exits)[0]
    drained = accumulate(receiver, known.ravel().astype(np.float64))
    if outlet is None:
        mouth = int(drained.argmax())
        notes.append(
            "The whole DEM was taken as one catchment, which ends at the lowest cell of its edge."
            if whole
            else "The largest catchment was taken; give --outlet for another."
        )
    else:
        mouth = snapped(terrain, outlet, snap, sides, places, drained, notes)
    if drained[mouth] < FEWEST_CELLS:
        raise InputError(
            f"only {drained[mouth]:.0f} cells drain to the outlet, and a mesh needs "
            f"{FEWEST_CELLS}; put --outlet on a stream, or give a larger --snap"
        )
    inside = above(receiver, mouth).reshape(values.shape)
    touching = (inside & at_edge).sum() / (inside & ~ndimage.binary_erosion(inside, EIGHT)).sum()
    if touching > 0.02 and not whole:
        notes.append(
            f"{100 * touching:.0f} % of the divide is the edge of the data: the real catchment "
            "may be larger."
        )
    sides = cell_sides(terrain, np.argwhere(inside).mean(axis=0))
    cell, area = np.hypot(*sides.T), float(sides[0, 0] * sides[1, 1])
    return Catchment(terrain, inside, receiver, drained, mouth, cell, area, tuple(notes))


def cell_sides(terrain: Terrain, place: Floats) -> Floats:
    """(2, 2) the steps to the next row and the next column, in metres across and along a row."""
    here, north, east = terrain.metres(*(place + [[0, 0], [1, 0], [0, 1]]).T)
    height, width = np.hypot(*(north - here)), np.hypot(*(east - here))
    lean = (north - here) @ (east - here) / (height * width)
    lean = lean if abs(lean) > _SQUARE else 0.0
    return np.array([[height * np.sqrt(1 - lean**2), height * lean], [0.0, width]])


def cell_links(known: Mask) -> Ints:
    """Every pair of neighbours among those cells."""
    number = np.where(known, np.arange(known.size).reshape(known.shape), -1)
    pairs = [
        (number[:, :-1], number[:, 1:]),
        (number[:-1], number[1:]),
        (number[:-1, :-1], number[1:, 1:]),
        (number[:-1, 1:], number[1:, :-1]),
    ]
    return np.concatenate([np.stack([a, b], axis=-1)[(a >= 0) & (b >= 0)] for a, b in pairs])


def snapped(
    terrain: Terrain,
    outlet: tuple[float, float],
    snap: float | None,
    sides: Floats,
    places: Floats,
    drained: Floats,
    notes: list[str],
    anywhere: bool = False,
) -> int:
    """The closest cell of the largest stream within reach, so that it does not slide downstream.

    With `anywhere`, the closest cell that drains anything is within reach.
    """
    place = np.concatenate(terrain.grid.index(np.array([outlet], dtype=np.float64))) @ sides
    distance, cell = np.hypot(*(places - place).T), np.hypot(*sides.T)
    reach = max(SNAP_CELLS * cell.max() if snap is None else snap, 0.5001 * np.hypot(*cell))
    if anywhere:
        reach = max(reach, distance[drained > 0].min())
    near = np.flatnonzero((distance <= reach) & (drained > 0))
    if not len(near):
        raise InputError(
            f"the DEM has no data at the outlet ({outlet[0]:.9g}, {outlet[1]:.9g}). Give x, then "
            f"y, in the DEM's own coordinates: {extent(terrain.grid.bounds)}"
        )
    if snap != 0:
        near = near[drained[near] >= drained[near].max() / 2]
    mouth = int(near[distance[near].argmin()])
    if distance[mouth] > distance.min():
        notes.append(f"The outlet was moved {distance[mouth]:.3g} m, onto the stream.")
    return mouth


def above(receiver: Ints, outlet: int) -> Mask:
    """The cells that drain through `outlet`."""
    end = receiver.copy()
    end[outlet] = outlet
    while not np.array_equal(further := end[end], end):
        end = further
    return np.asarray(end == outlet)

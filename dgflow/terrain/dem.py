"""A DEM as a ground surface, cell for cell.

Each cell's centre is a node with the cell's elevation. A skirt half a cell wide reaches from the
outermost centres to the edge of the data, so that the mesh has the area of the DEM.
"""

from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
from scipy import ndimage

from dgflow.arrays import Floats, Ints, Mask
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.topology import edges, local_origin, rim, signed_areas
from dgflow.readers.maps.grid import Unit
from dgflow.terrain.drainage import carve, flood, likely_exits, lowering
from dgflow.terrain.elevations import read_terrain, without_voids

# Steps (north, east) in half cells from a grid's corner to the cells round it, anticlockwise.
_AROUND = np.array([[-1, -1], [-1, 1], [1, 1], [1, -1]])
_FACING = {"west": (-1, 0), "east": (1, 0), "south": (0, 1), "north": (0, -1)}  # a side's sense


def read_dem(
    path: str | Path,
    unit: Unit = None,
    z_unit: float | None = None,
    nodata: float | None = None,
    coarsen: int = 1,
    elements: Literal["quad", "triangle"] = "quad",
    fill_holes: bool = True,
) -> Footprint:
    """The ground of a raster; `notes` says what was changed or assumed.

    `unit` (x and y; or "degree") and `z_unit` are the metres in one of the file's units, where
    it does not say. `nodata` adds to the file's own code. `coarsen` averages blocks of cells.
    The groups `west`, `east`, `south` and `north` hold the outer sides that face that way, and
    `outlet` those at the lowest cell of the rim.
    """
    terrain = read_terrain(path, unit, z_unit, nodata, coarsen)
    notes = list(terrain.notes)
    missing = np.pad(np.isnan(terrain.grid.values), 2, constant_values=True)
    if fill_holes:
        terrain = without_voids(terrain, notes)
    values = np.pad(_largest_piece(terrain.grid.values, notes), 2, constant_values=np.nan)
    places, cells = _lattice(~np.isnan(values))
    xy = terrain.metres(places[:, 0] / 2 - 2, places[:, 1] / 2 - 2)
    origin = local_origin(xy)
    groups = _rim_groups(values, places, cells)
    z = _elevations(values, places)
    outer = np.concatenate(list(groups.values()))
    groups["outlet"] = _outlet(values, places, z, outer)
    footprint = Footprint(
        xy - origin, z, cells, origin=origin, crs=terrain.projection.crs, side_groups=groups
    )
    filled = np.asarray(missing[_touching(places)].all(axis=1))
    z, several_exits = _drained(footprint, np.unique(outer), filled, coarsen > 1, notes)
    if elements == "triangle":
        cells = _triangles(cells, z)
    return replace(footprint, z=z, cells=cells, notes=tuple(notes), several_exits=several_exits)


def _triangles(cells: Ints, z: Floats) -> Ints:
    """Each quadrangle cut along its lower diagonal, so that valleys stay open."""
    turned = z[cells[:, ::2]].sum(axis=1) > z[cells[:, 1::2]].sum(axis=1)
    cells = np.where(turned[:, None], np.roll(cells, 1, axis=1), cells)
    halves = cells[:, [0, 1, 2, 0, 0, 2, 3, 0]].reshape(-1, 4)
    halves[:, 3] = -1
    return halves


def _largest_piece(values: Floats, notes: list[str]) -> Floats:
    piece, count = ndimage.label(~np.isnan(values), np.ones((3, 3)))
    sizes = np.bincount(piece.ravel())[1:]
    if count > 1:
        dropped = sizes.sum() - sizes.max()
        notes.append(
            f"{dropped} cells ({100 * dropped / sizes.sum():.3g} % of the area) were dropped: "
            "no-data cells cut them off from the largest piece."
        )
    return np.where(piece == sizes.argmax() + 1, values, np.nan)


def _lattice(known: Mask) -> tuple[Ints, Ints]:
    """The (nodes, 2) row and column of nodes in half cells, and the quadrangles between them."""
    width = 2 * known.shape[1]
    has = np.stack([known[:-1, :-1], known[:-1, 1:], known[1:, 1:], known[1:, :-1]], axis=-1)
    row, column = np.nonzero(has.any(axis=2))
    has, corner = has[row, column], (2 * row + 1) * width + 2 * column + 1
    centres = _AROUND @ [width, 1]
    owners, blocks = [np.flatnonzero(has.all(axis=1))], [centres]
    for turn in range(4):
        a, b, c, d = np.roll(centres, -turn)
        ab, bc, cd, da = (a + b) // 2, (b + c) // 2, (c + d) // 2, (d + a) // 2
        first, second, third, fourth = np.roll(has, -turn, axis=1).T
        for chosen, corners in (
            (first & ~second & ~fourth, [a, ab, 0, da]),
            (first & second & ~third & ~fourth, [a, b, bc, da]),
            (first & second & ~third & fourth, [a, b, bc, 0]),
            (first & second & ~third & fourth, [a, 0, cd, d]),
        ):
            owners.append(np.flatnonzero(chosen))
            blocks.append(np.array(corners))
    keys = np.concatenate([corner[o, None] + b for o, b in zip(owners, blocks, strict=True)])
    nodes, cells = np.unique(keys[np.argsort(np.concatenate(owners))], return_inverse=True)
    return np.column_stack(np.divmod(nodes, width)), cells.reshape(-1, 4)


def _touching(places: Ints) -> tuple[Ints, Ints]:
    """The (nodes, 4) rows and columns of the cells that nodes lie in or beside, with repeats."""
    steps = np.array([[0, 0, 1, 1], [0, 1, 0, 1]], dtype=np.int64)
    return (places[:, :1] + steps[0]) // 2, (places[:, 1:] + steps[1]) // 2


def _elevations(values: Floats, places: Ints) -> Floats:
    """The skirt continues the slope of the cells that it borders."""
    z = values[places[:, 0] // 2, places[:, 1] // 2]
    skirt = (places % 2).any(axis=1)
    row, column = _touching(places[skirt])
    own = guesses = values[row, column]
    for axis, at in enumerate((row, column)):
        out = places[skirt, axis, None] - 2 * at
        inner = values[row - out, column] if axis == 0 else values[row, column - out]
        outer = values[row + out, column] if axis == 0 else values[row, column + out]
        guesses = guesses + np.nan_to_num(np.where(np.isnan(outer), own - inner, outer - own)) / 2
    z[skirt] = np.nanmean(guesses, axis=1)
    return z


def _rim_groups(values: Floats, places: Ints, cells: Ints) -> dict[str, Ints]:
    """The sides of the outer rim, not those round holes, by the way that they face."""
    sides = rim(cells)[0]
    sense = np.sign(places[sides[:, 1]] - places[sides[:, 0]])
    beyond = np.rint(places[sides].mean(axis=1) / 2 + sense[:, ::-1] * [-0.5, 0.5]).astype(np.int64)
    outer = ~ndimage.binary_fill_holes(~np.isnan(values))[beyond[:, 0], beyond[:, 1]]
    return {name: sides[outer & (sense == way).all(axis=1)] for name, way in _FACING.items()}


def _outlet(values: Floats, places: Ints, z: Floats, sides: Ints) -> Ints:
    """The sides at the lowest edge of the lowest cell on the rim, or of several that tie."""
    nodes = np.unique(sides)
    nodes = nodes[(places[nodes] % 2).sum(axis=1) == 1]
    own = np.nanmin(values[_touching(places[nodes])], axis=1)
    nodes = nodes[own == own.min()]
    return np.asarray(sides[np.isin(sides, nodes[z[nodes] <= z[nodes].min() + 1e-9]).any(axis=1)])


def _drained(
    footprint: Footprint, rim_nodes: Ints, filled: Mask, averaged: bool, notes: list[str]
) -> tuple[Floats, bool]:
    """Elevations without the dams that the mesh would add to the terrain; its own pits stay.

    Also whether water runs to other parts of the rim than the outlet.
    """
    cells, outlet = footprint.cells, np.unique(footprint.side_groups["outlet"])
    sides = edges(cells)[0]
    links = np.vstack([sides, cells[:, ::2], cells[:, 1::2]])
    exits = likely_exits(footprint.z, links, rim_nodes, outlet)
    given = footprint.z
    if filled.any():  # ground that is only a guess must dam no stream
        given = np.where(filled, carve(footprint.xy, given, sides, exits), given)
    z = _open_diagonals(given, cells, *flood(given, links, exits))
    notes += lowering(given, z, "where a valley runs diagonally between two higher cells")
    if averaged:
        z, before = carve(footprint.xy, z, sides, exits), z
        notes += lowering(before, z, "to drain the pits of the averaged ground")
    areas = np.bincount(cells.ravel(), np.repeat(signed_areas(footprint.xy, cells), 4))
    depth = flood(z, sides, exits)[0] - z
    if (held := np.average(depth, weights=areas)) > 1e-6:
        notes.append(
            f"Pits up to {depth.max():.3g} m deep were kept; full, they hold "
            f"{1000 * held:.3g} mm of rain over the whole area."
        )
    return z, len(exits) > len(outlet)


def _open_diagonals(z: Floats, cells: Ints, level: Floats, parent: Ints) -> Floats:
    """Where the only way out crosses a quadrangle, lower the lower corner beside that way."""
    opened = z.copy()
    for turn in range(4):
        start, left, end, right = np.roll(cells, turn, axis=1).T
        lower = np.where(z[left] <= z[right], left, right)
        dam = (parent[start] == end) & (z[lower] > level[start])
        np.minimum.at(opened, lower[dam], (level[start] + level[end])[dam] / 2)
    return opened

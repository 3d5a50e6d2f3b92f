"""Where a case's solutes are held and spilt, and the values that they take from fields."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case import Case
from dgflow.case.processes import CONCENTRATION_HELD
from dgflow.errors import InputError
from dgflow.setup.fields import Places, values_at
from dgflow.setup.geology import Geology
from dgflow.setup.ground import Ground
from dgflow.setup.patches import Patches
from dgflow.setup.rim import Rim

_BLOCK = 50_000  # nodes or cells that are checked at once


class Points(NamedTuple):
    """Of the soil, a row for each face that meets there; or of the ground, whose layer is -1."""

    node: Ints  # of the footprint
    side: Ints
    layer: Ints


def held_points(
    case: Case, ground: Ground, rim: Rim
) -> tuple[dict[str, dict[int, Points]], list[str]]:
    """By solute, and by the number of each boundary that holds it; and notes on their fit."""
    holding = {
        solute.name: tuple(
            index
            for index, one in enumerate(case.boundary)
            if one.kind == CONCENTRATION_HELD and solute.name in (one.concentration or ())
        )
        for solute in case.solute
    }
    found: dict[tuple[int, ...], dict[int, Points]] = {(): {}}
    notes = []
    for chosen in filter(None, dict.fromkeys(holding.values())):
        if case.soil:
            patches = Patches(case, ground, rim, chosen)
            found[chosen] = {index: soil_points(ground, patches, index) for index in chosen}
            notes += patches.notes
        else:
            found[chosen] = on_rim(case, rim, chosen)
    return {name: found[chosen] for name, chosen in holding.items()}, list(dict.fromkeys(notes))


def on_rim(case: Case, rim: Rim, chosen: tuple[int, ...]) -> dict[int, Points]:
    """Later boundaries override."""
    owner = np.full(len(rim.nodes), -1)
    for index in chosen:
        boundary = case.boundary[index]
        owner[rim.select(boundary.on, boundary.where, f"boundary.{index}")] = index
    for index in chosen:
        if index not in owner:
            raise InputError(
                f"boundary.{index}: later boundaries hold the same thing on all of it; "
                "remove it, or check the regions"
            )
    return {index: on_ground(rim.nodes[owner == index].ravel()) for index in chosen}


def on_ground(nodes: Ints) -> Points:
    return Points(nodes, np.zeros_like(nodes), np.full_like(nodes, -1))


def soil_points(ground: Ground, patches: Patches, index: int) -> Points:
    line, side, layer = np.concatenate([patch[1:4] for patch in patches.of(index)], axis=1)
    cells = ground.footprint.cells
    return Points(cells[cells >= 0][line], side, layer)


def initial_values(case: Case, index: int, ground: Ground, nodes: Ints) -> Floats:
    """(nodes, layers + 1) on the faces of the layers, from the ground down."""
    places = (
        ground.faces(nodes) if case.soil else Places.on_ground(ground.footprint, "nodes", nodes)
    )
    solute = case.solute[index]
    if solute.initial is None:
        return np.zeros(places.z.shape)
    return np.broadcast_to(values_at(solute, "initial", f"solute.{index}", places), places.z.shape)


def bulk_densities(case: Case, geology: Geology, cells: Ints) -> tuple[Floats, Ints]:
    """Of the (cells, layers) elements, or 0 where none is given (kg/m3); and their soils."""
    places = geology.ground.elements(cells)
    number = geology.under(places).soil
    found = np.zeros(number.shape)
    for index, soil in enumerate(case.soil):
        if soil.bulk_density is not None and (rows := (number == index).any(axis=1)).any():
            used = number[rows] == index
            given = values_at(soil, "bulk_density", f"soil.{index}", places.rows(rows), used=used)
            found[rows] = np.where(used, given, found[rows])
    return found, number


def try_fields(case: Case, geology: Geology) -> None:
    """So that a faulty one is refused before any work."""
    ground = geology.ground
    for index, solute in enumerate(case.solute):
        if not isinstance(solute.initial, float | None):
            for nodes in blocks(len(ground.footprint.z)):
                initial_values(case, index, ground, nodes)
    if not all(isinstance(soil.bulk_density, float | None) for soil in case.soil):
        for cells in blocks(len(ground.footprint.cells)):
            bulk_densities(case, geology, cells)


def blocks(count: int) -> list[Ints]:
    return np.array_split(np.arange(count), count // _BLOCK + 1)


def coordinates(ground: Ground, points: Points) -> tuple[Floats, Floats, Floats]:
    footprint = ground.footprint
    x, y = (footprint.xy[points.node] + footprint.origin).T
    if (points.layer < 0).all():
        return x, y, footprint.z[points.node]
    distinct, which = np.unique(points.node, return_inverse=True)
    return x, y, ground.faces(distinct).z[which, points.layer + points.side]

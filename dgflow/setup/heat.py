"""Where a case's heat is held and given, and how its soils conduct, hold and freeze."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case import Case, CaseSeries, Soil
from dgflow.case.heat import Frozen
from dgflow.case.heat_checks import weather_of_heat
from dgflow.case.processes import HEAT_FLUX, TEMPERATURE_HELD
from dgflow.case.series import FunctionSeries
from dgflow.errors import InputError
from dgflow.mesh.geometry import corners_of
from dgflow.process.water import ICE_CAPACITY, WATER_CAPACITY
from dgflow.readers.units import ZERO_CELSIUS
from dgflow.setup.fields import Places, values_at
from dgflow.setup.geology import Geology
from dgflow.setup.ground import Ground
from dgflow.setup.patches import LATERAL, Patch, Patches
from dgflow.setup.rim import Rim
from dgflow.setup.solutes import Points, blocks, coordinates, on_rim, soil_points

_MINERAL_CAPACITY = 2.0e6  # J/m3/K
# Of Johansen (1975), W/m/K. The other minerals conduct more in a soil with little quartz.
_WATER, ICE_CONDUCTIVITY, _QUARTZ, _OTHERS, _OTHERS_IN_FINE, _LITTLE = 0.57, 2.2, 7.7, 2.0, 3.0, 0.2
_MINERAL_DENSITY = 2700.0  # kg/m3
# The quartz in the solids (Peters-Lidard et al. 1998). A soil of no texture has a loam's.
_QUARTZ_OF = {
    **{"sand": 0.92, "loamy_sand": 0.82, "sandy_loam": 0.6, "loam": 0.4, "silt": 0.1},
    **{"silt_loam": 0.25, "sandy_clay_loam": 0.6, "clay_loam": 0.35, "silty_clay_loam": 0.1},
    **{"sandy_clay": 0.52, "silty_clay": 0.1, "clay": 0.25},
}
_COARSE, _FINE = 3.55, 1.9  # kappa of Côté and Konrad (2005): sands, and the rest


class Thermal(NamedTuple):
    """Of elements."""

    porosity: Floats
    freezable: Floats  # the water content that can freeze, if saturated
    solids: Floats  # their heat capacity, J/m3/K
    lighter: Floats  # the heat capacity that water loses as it freezes, J/m3/K
    dry: Floats  # conductivities, W/m/K
    saturated: Floats
    frozen: Floats
    kappa: Floats  # how soon wetting raises it


class HeatPlan(NamedTuple):
    """By the number of each boundary."""

    held: dict[int, Points]
    heated: dict[int, tuple[Points, Floats]]  # with the area that each point stands for, m2
    covered: Ints  # the nodes of the ground where such a boundary stands in for the air
    notes: list[str]


def heat_of(case: Case, series: CaseSeries, geology: Geology, rim: Rim) -> HeatPlan:
    ground = geology.ground
    holds, fluxes = (
        tuple(index for index, one in enumerate(case.boundary) if one.kind == kind)
        for kind in (TEMPERATURE_HELD, HEAT_FLUX)
    )
    held, heated, notes, on_top = {}, {}, [], [np.zeros(0, np.int64)]
    if case.soil and (chosen := sorted(holds + fluxes)):
        patches = Patches(case, ground, rim, chosen)
        held, notes = {i: soil_points(ground, patches, i) for i in holds}, list(patches.notes)
        for index in fluxes:
            areas = np.concatenate([_areas(ground, rim, patch) for patch in patches.of(index)])
            heated[index] = soil_points(ground, patches, index), areas
        corners = ground.footprint.cells[ground.footprint.cells >= 0]
        tops = (one for i in chosen for one in patches.of(i) if one.face != LATERAL)
        on_top += [corners[one.line[one.side + one.layer == 0]] for one in tops]
    elif holds:
        held = on_rim(case, rim, holds)
    for nodes in blocks(len(ground.footprint.z)):
        initial_temperature(case, ground, nodes)
    for cells in blocks(len(ground.footprint.cells)) if case.soil else ():
        thermal_of(case, geology, cells)
    for index, points in (held | {i: pair[0] for i, pair in heated.items()}).items():
        one = series.heat[f"boundary.{index}.value"]
        if isinstance(one, FunctionSeries) and one.spatial:
            one.watch(*coordinates(ground, points))
    covered = np.unique(np.concatenate(on_top))
    notes += _doubts(case, len(covered) == len(ground.footprint.z))
    return HeatPlan(held, heated, covered, notes)


def _areas(ground: Ground, rim: Rim, patch: Patch) -> Floats:
    """That of the top or the bottom is in plan."""
    footprint = ground.footprint
    if patch.face == LATERAL:
        distinct, which = np.unique(
            footprint.cells[footprint.cells >= 0][patch.line], return_inverse=True
        )
        thickness = np.diff(ground.depths(distinct))[which, patch.layer]
        whole = rim.length[patch.rim_side] / footprint.dimension * thickness / 2
    else:
        whole = corners_of(footprint).area[patch.line]
    return np.where(np.isnan(patch.area), whole, patch.area)


def _doubts(case: Case, all_covered: bool) -> Iterator[str]:
    aired = weather_of_heat(case)
    if case.forcing.rain is not None and not aired and not all_covered:
        yield (
            "With no forcing.air_temperature the ground is insulated, and rain is as warm as the "
            "ground was at the start."
        )
    for index, boundary in enumerate(case.boundary):
        beside = any(
            one.kind == TEMPERATURE_HELD and one.on == boundary.on for one in case.boundary
        )
        if boundary.kind == "inflow" and boundary.temperature is None and not beside:
            yield f"boundary.{index} has no temperature, so its water enters at heat.initial."


def initial_temperature(case: Case, ground: Ground, nodes: Ints) -> Floats:
    """(nodes, layers + 1) on the faces of the layers, from the ground down, degC."""
    assert case.heat
    places = (
        ground.faces(nodes) if case.soil else Places.on_ground(ground.footprint, "nodes", nodes)
    )
    if case.heat.initial is None:  # an earlier run will give it
        return np.zeros(places.z.shape)
    kelvin = values_at(case.heat, "initial", "heat", places)
    return np.broadcast_to(kelvin - ZERO_CELSIUS, places.z.shape)


def thermal_of(case: Case, geology: Geology, cells: Ints) -> tuple[Thermal, Ints]:
    """Of the (cells, layers) elements; and their soils."""
    places = geology.ground.elements(cells)
    number = geology.under(places).soil
    found = np.zeros((len(Thermal._fields), *number.shape))
    for index, soil in enumerate(case.soil):
        if (rows := (number == index).any(axis=1)).any():
            used, label = number[rows] == index, f"soil.{index}"
            given = {
                name: values_at(soil, name, label, places.rows(rows), used=used)
                for name in soil._given(
                    "theta_r", "theta_s", "thermal_conductivity", "heat_capacity"
                )
            }
            given = {name: np.broadcast_to(one, used.shape)[used] for name, one in given.items()}
            found[:, number == index] = np.broadcast_arrays(*_of_soil(soil, label, given))
    return Thermal(*found), number


def _of_soil(soil: Soil, label: str, given: dict[str, Floats]) -> Thermal:
    """Johansen's (1975) conductivities, where the case gives none."""
    porosity, frozen = given["theta_s"], soil.frozen or Frozen()
    freezable = porosity - (given["theta_r"] if frozen.liquid is None else frozen.liquid * porosity)
    freezable = np.maximum(freezable, 1e-9)  # fields that cross are refused with the soil's water
    quartz = _QUARTZ_OF[soil.texture or "loam"]
    minerals = _QUARTZ**quartz * (_OTHERS if quartz > _LITTLE else _OTHERS_IN_FINE) ** (1 - quartz)
    saturated = given.get("thermal_conductivity", minerals ** (1 - porosity) * _WATER**porosity)
    density = _MINERAL_DENSITY * (1 - porosity)
    dry = (0.135 * density + 64.7) / (_MINERAL_DENSITY - 0.947 * density)
    in_water = WATER_CAPACITY * porosity
    capacity = given.get("heat_capacity", _MINERAL_CAPACITY * (1 - porosity) + in_water)
    lighter = np.full_like(porosity, WATER_CAPACITY - ICE_CAPACITY)
    if frozen.heat_capacity:
        lighter = (capacity - frozen.heat_capacity) / freezable
        if lighter.max() > WATER_CAPACITY:
            raise InputError(
                f"{label}.frozen.heat_capacity: is less than that of the soil without the water "
                f"that freezes, {(capacity - WATER_CAPACITY * freezable).max():.3g} J/m3/K"
            )
    elif (capacity < in_water).any():
        raise InputError(
            f"{label}.heat_capacity: is less than that of the water in its pores, "
            f"{in_water.max():.3g} J/m3/K; give that of the saturated soil, with its water"
        )
    icy = frozen.thermal_conductivity or saturated * (ICE_CONDUCTIVITY / _WATER) ** freezable
    kappa = _COARSE if soil.texture in ("sand", "loamy_sand") else _FINE
    solids, dry = capacity - in_water, np.minimum(dry, saturated)
    return Thermal(
        porosity, freezable, solids, lighter, dry, saturated, np.asarray(icy), np.asarray(kappa)
    )

"""What the land reports: its stores of water, their ways, and the energy of its snow."""

from dataclasses import replace

from dgflow.case import Case
from dgflow.process.declaration import (
    Account,
    Balance,
    Column,
    Declaration,
    Detail,
    Field,
    Reading,
    Store,
)
from dgflow.water.declaration import BALANCE, PROBES, WATER, probe_name

LAND, ENERGY, SNOW_ENERGY = TABLES = ("land.csv", "energy.csv", "snow_energy.csv")

IN_SNOW = Store("snow_storage", BALANCE, "snow_storage_m3", WATER.name, "gain in the snow")
IN_CANOPY = Store("canopy_storage", BALANCE, "canopy_storage_m3", WATER.name, "gain in the canopy")


def _way(name: str) -> Detail:
    return Detail(f"land.{name}", LAND, f"{name}_m3", WATER.name)


POTENTIAL, NET_RAIN = _way("potential_et"), _way("net_rain")
THROUGHFALL, INTERCEPTION = _way("throughfall"), _way("interception")
SNOWFALL, SUBLIMATION = _way("snowfall"), _way("sublimation")

HEATS = tuple(
    Account(name, ENERGY, f"{name}_J", "energy", name.replace("_", " "), 1, reverses=True)
    for name in ("net_radiation", "sensible_heat", "latent_heat", "advected_heat")
)
SNOW_HEAT = Store("snow_heat", ENERGY, "snow_storage_J", "energy", "gain in the snow")
GROUND_HEAT = Store("ground_heat", ENERGY, "subsurface_storage_J", "energy", "gain in the ground")
_ENERGY = Balance("energy", ENERGY, "error_J", "energy", "J", "energies_J", "energy_error")
_BESIDE_HEAT = replace(_ENERGY, totals_key="snow_energies_J", error_key="snow_energy_error")

SNOW, SNOW_DEPTH = "snow_m", "snow_depth_m"  # what a probe reads

_OF_CANOPY = Field("canopy_water", "ground", "rain and snow on the canopy, as water", "m")
_OF_SNOW = Field("snow", "ground", "snow on the ground, as water", "m")
_OF_LAYERS = (
    Field("snow_depth", "ground", "depth of the snow", "m"),
    Field("surface_temperature", "ground", "temperature of the snow's or the ground's skin", "K"),
    Field("ground_temperature", "ground", "temperature 20 cm below the ground", "K"),
)


def declare(case: Case) -> Declaration:
    if not case.has_land:
        return Declaration()
    snow, canopy, layered = bool(case.snow), bool(case.canopy), case.has_layered_snow
    ways = [
        *[POTENTIAL] * (case.forcing.potential_et is not None),
        *[NET_RAIN] * (snow or canopy),
        *[THROUGHFALL, INTERCEPTION] * canopy,
        *[SNOWFALL] * snow,
        *[SUBLIMATION] * layered,
    ]
    probes = (
        Reading(probe_name(index, quantity), PROBES, f"{probe.name}_{quantity}")
        for index, probe in enumerate(case.probe)
        for quantity in (SNOW,) * snow + (SNOW_DEPTH,) * layered
    )
    stores = (IN_SNOW, IN_CANOPY) * (snow or canopy)
    fields = (_OF_CANOPY,) * canopy + (_OF_SNOW,) * snow
    declared = Declaration((LAND,), (*stores, *ways, *probes), fields)
    if layered:
        terms: list[Column] = [
            *HEATS,
            SNOW_HEAT,
            GROUND_HEAT,
            _BESIDE_HEAT if case.heat else _ENERGY,
        ]
        table = SNOW_ENERGY if case.heat else ENERGY
        declared += Declaration(
            (table,), tuple(replace(one, table=table) for one in terms), _OF_LAYERS
        )
    return declared

"""What heat reports: its balance, temperatures at outlets and points, ice, and fields."""

from dgflow.case import Case
from dgflow.land.declaration import ENERGY
from dgflow.process.declaration import Account, Balance, Column, Declaration, Field, Reading, Store
from dgflow.water.declaration import GAUGES, PROBES, probe_name

BALANCE = Balance("heat", ENERGY, "error_J", "energy", "J", "energies_J", "energy_error")
ACCOUNTS = (
    Account("air", ENERGY, "air_J", "heat", "from the air", 1, reverses=True),
    Account("with_rain", ENERGY, "rain_J", "heat", "with rain", 1, reverses=True),
    Account("by_boundaries", ENERGY, "boundary_J", "heat", "boundaries", 1, reverses=True),
    Account("with_outflow", ENERGY, "outflow_J", "heat", "with outflow", -1, reverses=True),
    Account("with_vapour", ENERGY, "vapour_J", "heat", "with vapour", -1, reverses=True),
)
STORES = (
    Store("surface_heat", ENERGY, "surface_storage_J", "heat", "gain on the surface"),
    Store("soil_heat", ENERGY, "subsurface_storage_J", "heat", "gain in the soil"),
)
KELVIN, ICE = "temperature_K", "ice"  # what a point reads
CARRIED = "heat.K"  # its name among the solutes that an earlier run hands on

IN_SOIL = Field("temperature", "soil", "temperature of the soil", "K")
ON_GROUND = Field("water_temperature", "ground", "temperature of the surface water", "K")
SOIL_ICE = Field("ice", "soil", "the part of the water content that is ice", "1")
SURFACE_ICE = Field("surface_ice", "ground", "the part of the surface water that is ice", "m")
_POINTS = {"outlet": ENERGY, "probe": PROBES, "gauge": GAUGES}


def temperatures(case: Case) -> list[Reading]:
    """Of the outlets, then the probes, then the gauges."""
    return [
        Reading(f"{kind}.{index}.{KELVIN}", table, f"{point.name}_{KELVIN}")
        for kind, table in _POINTS.items()
        for index, point in enumerate(getattr(case, kind))
    ]


def ices(case: Case) -> list[Reading]:
    return [
        Reading(probe_name(index, ICE), PROBES, f"{probe.name}_{ICE}")
        for index, probe in enumerate(case.probe)
    ]


def declare(case: Case) -> Declaration:
    if not case.heat:
        return Declaration()
    columns: tuple[Column, ...] = (*ACCOUNTS, *STORES, BALANCE, *temperatures(case), *ices(case))
    fields = (IN_SOIL, SOIL_ICE) * bool(case.soil) + (ON_GROUND, SURFACE_ICE) * bool(case.surface)
    return Declaration((ENERGY,), columns, fields)

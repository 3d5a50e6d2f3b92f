"""What water reports: its balance, its discharges, its probes and gauges, and its fields."""

from dgflow.case import Case
from dgflow.case.controls import GROUND_FLOWS
from dgflow.case.processes import WATERLESS
from dgflow.process.declaration import Account, Balance, Declaration, Detail, Field, Reading, Store

HYDROGRAPH, BALANCE, PROBES = _ALWAYS = ("hydrograph.csv", "balance.csv", "probes.csv")
FLOWS, GAUGES = "flows.csv", "gauges.csv"
TABLES = (*_ALWAYS, FLOWS, GAUGES)


def _term(name: str, label: str) -> tuple[str, str, str, str, str]:
    return name, BALANCE, f"{name}_m3", "water", label


RAIN = Account(*_term("rain", "rain"), 1, always_shown=True)
OUTFLOW = Account(*_term("outflow", "outflow"), -1, always_shown=True)
INFLOW = Account(*_term("boundary_inflow", "inflow at boundaries and wells"), 1, reverses=True)
EVAPOTRANSPIRATION = Account(*_term("evapotranspiration", "evapotranspiration"), -1)
ON_SURFACE = Store(*_term("surface_storage", "gain on the surface"), empties=True)
IN_SOIL = Store(*_term("subsurface_storage", "gain in the soil"))
WATER = Balance("water", BALANCE, "error_m3", "volume", "m3", "volumes_m3", "balance_error")
TERMS = (RAIN, OUTFLOW, INFLOW, EVAPOTRANSPIRATION, ON_SURFACE, IN_SOIL, WATER)

PRESSURE_HEAD, THETA, PONDING = "pressure_head_m", "theta", "ponding_m"  # what a probe reads
DISCHARGE, STAGE = "m3_s", "stage_m"  # and a gauge

_AREA = Field("area", "ground", "area in plan that belongs to the node", "m2", True, True)
_OF_SURFACE = (
    Field("discharge_x", "ground", "surface discharge, x-component", "m2 s-1"),
    Field("discharge_y", "ground", "surface discharge, y-component", "m2 s-1"),
    Field("exchange", "ground", "flux from the soil to the surface", "m s-1"),
    Field("ponding", "ground", "depth of surface water", "m"),
)
_OF_SOIL = (
    Field("water_table", "ground", "elevation of the water table", "m"),
    Field("water_table_depth", "ground", "depth of the water table below the ground", "m"),
    Field("perched_water", "ground", "thickness of saturated soil above the water table", "m"),
    Field("volume", "soil", "volume that belongs to the point", "m3", True, True),
    Field("pressure_head", "soil", "pressure head", "m"),
    Field("water_content", "soil", "volumetric water content", "1"),
    Field("stored_water", "soil", "water content and the water in specific storage", "1"),
    Field("darcy_flux", "soil", "Darcy flux", "m s-1"),
)
_OF_RIVERS = (
    Field("river_bed", "ground", "elevation of the river's bed", "m", True),
    Field("river_length", "ground", "length of river that belongs to the node", "m", True, True),
    Field("river_depth", "ground", "depth of water above the river's bed", "m"),
    Field("river_level", "ground", "elevation of the water in the river", "m"),
    Field("river_discharge", "ground", "discharge of the river, positive downstream", "m3 s-1"),
)
_OF_BEDS = Field(
    "river_exchange", "ground", "flow from the soil to the river, per length", "m2 s-1"
)


def discharge_name(outlet: int) -> str:
    return f"outlet.{outlet}"


def probe_name(probe: int, quantity: str) -> str:
    return f"probe.{probe}.{quantity}"


def gauge_name(gauge: int, quantity: str) -> str:
    return f"gauge.{gauge}.{quantity}"


def declare(case: Case) -> Declaration:
    soil, surface = bool(case.soil), case.surface is not None
    discharges = (
        Reading(discharge_name(index), HYDROGRAPH, f"{outlet.name}_m3_s", outlet.name)
        for index, outlet in enumerate(case.outlet)
    )
    probes = (
        Reading(probe_name(index, quantity), PROBES, f"{probe.name}_{quantity}")
        for index, probe in enumerate(case.probe)
        for quantity in (PRESSURE_HEAD, THETA) * soil + (PONDING,) * surface
    )
    fields = (_AREA, *_OF_SURFACE * surface, *_OF_SOIL * soil)
    declared = Declaration(_ALWAYS, (*TERMS, *discharges, *probes), fields)
    if case.output.flows:
        ways = [one.name for one in case.boundary if one.kind not in WATERLESS]
        ways += [*(well.name for well in case.well), *GROUND_FLOWS]
        flows = (Detail(f"flow.{way}", FLOWS, f"{way}_m3", WATER.name) for way in ways)
        declared += Declaration((FLOWS,), tuple(flows))
    if case.river:
        declared += Declaration(fields=(*_OF_RIVERS, *(_OF_BEDS,) * soil))
    if case.gauge:
        gauges = (
            Reading(gauge_name(index, quantity), GAUGES, f"{gauge.name}_{quantity}")
            for index, gauge in enumerate(case.gauge)
            for quantity in (DISCHARGE, STAGE)
        )
        declared += Declaration((GAUGES,), tuple(gauges))
    return declared

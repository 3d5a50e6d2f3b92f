"""What a framework may read, under CSDMS standard names, and how it follows from the model."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dgflow.arrays import Floats
from dgflow.bmi.grids import GROUND, SCALAR, SOIL
from dgflow.case import Case
from dgflow.heat import declaration as heat
from dgflow.mesh.footprint import Footprint
from dgflow.process.declaration import Sample
from dgflow.solutes.declaration import field_names, reading_names
from dgflow.water.declaration import EVAPOTRANSPIRATION, OUTFLOW

if TYPE_CHECKING:
    from dgflow.model.model import Model

_DRY = 1e-12  # added to a water content that weights a mean
_DENSITY = 1000.0  # kg/m3; the standard names have evapotranspiration as a mass flux only


class Output(NamedTuple):
    source: str  # a key of `totals` or of `on_nodes`
    units: str
    grid: int
    needs: tuple[str, ...] = ()  # tables of the case


_SURFACE, _SOIL = ("surface",), ("soil",)
_FLOWING = "land_surface_water_flowing__{}_component_of_z_integral_of_velocity"
OUTPUTS = {
    "drainage-basin_outlet_water_flowing_x-section__volume_rate": Output(
        "discharge", "m3 s-1", SCALAR, _SURFACE
    ),
    "land_surface_water_runoff__volume_flux": Output("runoff", "m s-1", SCALAR, _SURFACE),
    "land_surface_water_evapotranspiration__mass_flux": Output("vapour", "kg m-2 s-1", SCALAR),
    "land_surface__elevation": Output("elevation", "m", GROUND),
    "model_grid_cell__area": Output("area", "m2", GROUND),
    "land_surface_water__depth": Output("ponding", "m", GROUND, _SURFACE),
    _FLOWING.format("x"): Output("discharge_x", "m2 s-1", GROUND, _SURFACE),
    _FLOWING.format("y"): Output("discharge_y", "m2 s-1", GROUND, _SURFACE),
    "soil_water_phreatic-zone_top_surface__elevation": Output("water_table", "m", GROUND, _SOIL),
    "soil_water_phreatic-zone_top__depth": Output("water_table_depth", "m", GROUND, _SOIL),
    "soil_water__volume-per-area_concentration": Output("stored_water", "m", GROUND, _SOIL),
    "soil_water__volume_fraction": Output("water_content", "1", SOIL, _SOIL),
    "soil_water__pressure_head": Output("pressure_head", "m", SOIL, _SOIL),
}


def outputs_of(case: Case) -> dict[str, Output]:
    """Those that it has. A solute's follow the pattern of the standard names."""
    every = OUTPUTS | {"snowpack__leq_depth": Output("snow", "m", GROUND, ("snow",))}
    every |= {
        "soil__temperature": Output(heat.IN_SOIL.name, "K", SOIL, ("heat", "soil")),
        "soil_ice__volume_fraction": Output(heat.SOIL_ICE.name, "1", SOIL, ("heat", "soil")),
        "land_surface_water__temperature": Output(
            heat.ON_GROUND.name, "K", GROUND, ("heat", "surface")
        ),
    }
    for solute in case.solute:
        in_soil, on_ground = field_names(solute)
        age = solute.kind == "age"
        what, units = ("mean_age", "s") if age else ("mass_concentration", "kg m-3")
        for water, output in {
            "drainage-basin_outlet": Output(f"outlet.{solute.name}", units, SCALAR, ("outlet",)),
            "land_surface": Output(on_ground, units, GROUND, _SURFACE),
            "soil": Output(in_soil, units, SOIL, _SOIL),
        }.items():
            every[f"{water}_water_{solute.name}__{what}"] = output
    return {name: one for name, one in every.items() if all(getattr(case, t) for t in one.needs)}


def totals(
    model: "Model", case: Case, area: float, since: float, before: Sample
) -> dict[str, float]:
    """The fluxes are means since the row `before`, so that they add up to the balance's totals."""
    now = model.sample(model.time)
    per = 1 / (area * (model.time - since)) if model.time > since else 0.0
    runoff, vapour = (per * (now[a.name] - before[a.name]) for a in (OUTFLOW, EVAPOTRANSPIRATION))
    flows = [now[name] for name in model.declaration.discharges().values()]
    found = {"discharge": sum(flows), "runoff": runoff, "vapour": _DENSITY * vapour}
    for solute in case.solute:
        pairs = zip(flows, reading_names(case, solute), strict=False)
        load = sum(flow * now[name] for flow, name in pairs)
        found[f"outlet.{solute.name}"] = load / sum(flows) if sum(flows) > 0 else np.nan
    return found


def on_nodes(model: "Model", case: Case, ground: Footprint) -> dict[str, Floats]:
    """In the order of the footprint. The soil's are (layers, nodes) means by volume.

    A solute's are by that of the water.
    """
    fields = model.fields()
    order = np.argsort(fields.node_ids)
    found = {name: values[order] for name, values in fields.nodes.items()}
    found["elevation"] = ground.z
    if fields.lines:
        corners, volume = ground.cells[fields.cell_ids], fields.lines["volume"]
        above = corners[corners >= 0]

        def held(values: Floats | float) -> Floats:
            layers = (volume * values).sum(axis=2).T
            return np.array([np.bincount(above, layer) for layer in layers])

        volumes = held(1.0)
        of_heat = (heat.IN_SOIL.name, heat.SOIL_ICE.name) * bool(case.heat)
        for name in ("z", "water_content", "pressure_head", *of_heat):
            found[name] = held(fields.lines[name]) / volumes
        content = fields.lines["water_content"] + _DRY
        for name, _ in map(field_names, case.solute):
            found[name] = held(content * fields.lines[name]) / held(content)
        found["stored_water"] = held(fields.lines["stored_water"]).sum(axis=0) / found["area"]
    return found

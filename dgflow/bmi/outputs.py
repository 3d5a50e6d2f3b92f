"""What a framework may read, under CSDMS standard names, and how it follows from the model."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dgflow.arrays import Floats
from dgflow.bmi.grids import GROUND, SCALAR, SOIL
from dgflow.mesh.footprint import Footprint
from dgflow.process.declaration import Sample
from dgflow.water.declaration import EVAPOTRANSPIRATION, OUTFLOW

if TYPE_CHECKING:
    from dgflow.model.model import Model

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


def totals(model: "Model", area: float, since: float, before: Sample) -> dict[str, float]:
    """The fluxes are means since the row `before`, so that they add up to the balance's totals."""
    now = model.sample(model.time)
    per = 1 / (area * (model.time - since)) if model.time > since else 0.0
    runoff, vapour = (per * (now[a.name] - before[a.name]) for a in (OUTFLOW, EVAPOTRANSPIRATION))
    discharge = sum(now[name] for name in model.declaration.discharges().values())
    return {"discharge": discharge, "runoff": runoff, "vapour": _DENSITY * vapour}


def on_nodes(model: "Model", ground: Footprint) -> dict[str, Floats]:
    """In the order of the footprint. The soil's are (layers, nodes) means by volume."""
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
        for name in ("z", "water_content", "pressure_head"):
            found[name] = held(fields.lines[name]) / volumes
        found["stored_water"] = held(fields.lines["stored_water"]).sum(axis=0) / found["area"]
    return found

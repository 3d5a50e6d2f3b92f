"""The fields of the accepted state, as users see them."""

import numpy as np

from dgflow.arrays import summed
from dgflow.process.records import Fields
from dgflow.setup.assembly import Assembly
from dgflow.subsurface.bundles import AREA
from dgflow.water.water_table import perched_water, water_table


def add_fields(assembly: Assembly, fields: Fields) -> None:
    """Collective."""
    system, part = assembly.system, assembly.part
    soil, surface, own = system.soil, system.surface, part.nodes.own
    if soil:
        fields.lines |= soil.fields()
        fields.lines["z"] += assembly.datum
        grid, area = soil.grid, soil.grid.corner[:, AREA]
        fields.nodes["area"] = node_area = summed(grid.vertex, area, 0)[:own]
        psi = np.zeros((len(grid.z), 2, grid.layers))
        np.add.at(psi, grid.vertex, area[:, None, None] * soil.history.psi[:, :, : grid.layers])
        profiles = psi[:own] / node_area[:, None, None], grid.z[:own, :, : grid.layers]
        rows = [a.swapaxes(1, 2).reshape(own, 2 * grid.layers) for a in profiles]
        fields.nodes["water_table"] = water_table(*rows) + assembly.datum
        fields.nodes["perched_water"] = perched_water(*rows)
        fields.nodes["water_table_depth"] = part.footprint.z[:own] - fields.nodes["water_table"]
    if surface:
        x, y = surface.discharge_per_width().T
        fields.nodes |= {
            "area": surface.network.area[:own],
            "ponding": surface.ponding[:own].copy(),
        }
        fields.nodes |= {
            "discharge_x": x,
            "discharge_y": y,
            "exchange": surface.exchange[:own].copy(),
        }

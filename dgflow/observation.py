"""The fields of the accepted state, as users see them."""

import numpy as np

from dgflow.arrays import Floats, summed
from dgflow.records import Fields
from dgflow.setup.assembly import Assembly
from dgflow.subsurface.bundles import AREA


def fields_of(assembly: Assembly) -> Fields:
    """Collective."""
    system, part = assembly.system, assembly.part
    soil, surface, own = system.soil, system.surface, part.nodes.own
    fields = Fields(part.cell_ids[: part.own_cells], {}, part.nodes.ids[:own], {})
    if soil:
        fields.lines = soil.fields()
        fields.lines["z"] += assembly.datum
        grid, area = soil.grid, soil.grid.corner[:, AREA]
        fields.nodes["area"] = node_area = summed(grid.vertex, area, 0)[:own]
        psi = np.zeros((len(grid.z), 2, grid.layers))
        np.add.at(psi, grid.vertex, area[:, None, None] * soil.history.psi[:, :, : grid.layers])
        table = _water_table(psi[:own] / node_area[:, None, None], grid.z[:own, :, : grid.layers])
        fields.nodes["water_table"] = table + assembly.datum
    if surface:
        x, y = surface.discharge_per_width().T
        fields.nodes |= {"area": surface.network.area[:own], "ponding": surface.depth[:own].copy()}
        fields.nodes |= {
            "discharge_x": x,
            "discharge_y": y,
            "exchange": surface.exchange[:own].copy(),
        }
    return fields


def _water_table(psi: Floats, z: Floats) -> Floats:
    """The top of the lowest saturated zone, from (nodes, 2, layers) arrays; or NaN."""
    psi, z = (a.swapaxes(1, 2).reshape(len(a), -1)[:, ::-1] for a in (psi, z))
    dry_above = (psi[:, :-1] >= 0) & (psi[:, 1:] < 0)
    rows, k = np.arange(len(psi)), dry_above.argmax(axis=1)
    share = psi[rows, k] / np.maximum(psi[rows, k] - psi[rows, k + 1], 1e-100)
    crossing = z[rows, k] + share.clip(0, 1) * (z[rows, k + 1] - z[rows, k])
    return np.where(dry_above.any(axis=1), crossing, np.where(psi[:, -1] >= 0, z[:, -1], np.nan))

"""The rates behind flows.csv: each boundary and well, and each way through the ground."""

import numpy as np

from dgflow.coupling import INFLOW
from dgflow.setup.accounts import Accounts
from dgflow.stepping.coupled import Coupled, Measures
from dgflow.subsurface.bundles import AREA
from dgflow.subsurface.uptake import EVAPORATED, TAKEN
from dgflow.water.rivers import through_beds


def flow_rates(system: Coupled, accounts: Accounts, measures: Measures) -> list[float]:
    """Collective. In the order of the columns, at the end of the accepted step (m3/s)."""
    soil, surface, mine = system.soil, system.surface, np.zeros(3)
    if soil:
        own = soil.grid.own_lines
        taken, evaporated = soil.uptake.of_line[[TAKEN, EVAPORATED], :own]
        mine[0] = (taken - evaporated).sum()
        if surface and system.exchange:
            returned = soil.grid.corner[:own, AREA] * surface.shortfall[soil.grid.vertex[:own]]
            inflow = system.exchange.line[:own, INFLOW] - returned
            if system.beds:  # under a river it is the bed that gives back, not the ground
                lines, through_bed = through_beds(system)
                inflow[lines] += returned[lines]
                inflow = np.append(inflow, through_bed)
            mine[1:] = inflow.clip(min=0).sum(), 0.0 - inflow.clip(max=0).sum()
    transpiration, *through = system.comm.sum(mine).tolist()
    ways = (*accounts.boundaries, *accounts.wells)
    named = [measures.inflows[account] for account in ways if account not in accounts.waterless]
    return [*named, measures.evapotranspiration - transpiration, transpiration, *through]

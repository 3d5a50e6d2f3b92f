"""Where a rank's soil meets the air's demand."""

import numpy as np

from dgflow.arrays import aligned
from dgflow.case import Case
from dgflow.compiled.packs import WIDTH
from dgflow.subsurface.bundles import AT_DRIEST, AT_WILTING, BOTTOM, DRIEST, TOP, WILTING, Grid
from dgflow.subsurface.retention import note_dry_limits
from dgflow.subsurface.uptake import Uptake
from dgflow.weather.evapotranspiration import root_shares


def uptake_of(case: Case, grid: Grid) -> Uptake:
    """Also notes in the grid's materials the heads at which the sinks stop."""
    plants, layers, share = case.evapotranspiration, 0, aligned(0, 2, WIDTH)
    past_wilting = slice(None)  # the layers that only `dry_head` bounds
    if case.forcing.potential_et is not None:
        top, bottom = (grid.z[:, side, : grid.layers] for side in (TOP, BOTTOM))
        shares = root_shares(top, bottom, plants.root_depth, 1 - plants.bare_fraction)
        layers = max(int(shares.any(axis=(0, 1)).sum()), 1)
        share = aligned(len(top), 2, -(-layers // WIDTH) * WIDTH)
        share[:, :, :layers] = shares[:, :, :layers]
        past_wilting = slice(int(plants.bare_fraction > 0))
    note_dry_limits(grid, plants.wilting_head, plants.dry_head)
    material = grid.material[:, :, past_wilting]
    material[:, [WILTING, AT_WILTING]] = material[:, [DRIEST, AT_DRIEST]]
    fades = (plants.stress_head, plants.wilting_head), (plants.dry_head / 2, plants.dry_head)
    demand, taken = np.zeros(len(grid.z)), np.zeros(len(grid.vertex))
    return Uptake(layers, plants.bare_fraction, *fades, share, demand, taken)

"""Where a rank's soil meets the air's demand."""

import numpy as np

from dgflow.arrays import Ints, aligned
from dgflow.case import Case
from dgflow.compiled.packs import WIDTH
from dgflow.setup.plants import Plants
from dgflow.subsurface.bundles import AT_DRIEST, AT_WILTING, BOTTOM, DRIEST, TOP, WILTING, Grid
from dgflow.subsurface.retention import note_dry_limits
from dgflow.subsurface.uptake import BARE, EFFORT, OF_LINE, OF_NODE, Stress, Uptake
from dgflow.weather.evapotranspiration import root_shares

_FULL_COMPENSATION = 0.01  # the least omega_c: with none, uptake would leap to nil at wilting


def uptake_of(case: Case, plants: Plants, nodes: Ints, grid: Grid) -> Uptake:
    """Also notes in the grid's materials the heads at which the sinks stop."""
    keys, layers, share = case.evapotranspiration, 0, aligned(0, 2, WIDTH)
    of_node, of_line = np.zeros((OF_NODE, len(nodes))), np.zeros((OF_LINE, len(grid.vertex)))
    past_wilting = slice(None)  # the layers that only `dry_head` bounds
    if case.forcing.potential_et is not None:
        top, bottom = (grid.z[:, side, : grid.layers] for side in (TOP, BOTTOM))
        shares = root_shares(top, bottom, plants.root_depth[nodes], keys.root_profile or "even")
        layers = int(np.flatnonzero(shares.any(axis=(0, 1)))[-1]) + 1
        share = aligned(len(top), 2, -(-layers // WIDTH) * WIDTH)
        share[:, :, :layers] = shares[:, :, :layers]
        of_node[BARE], of_line[EFFORT] = plants.bare_fraction[nodes], 1.0
        none_bare = isinstance(keys.bare_fraction, float) and not keys.bare_fraction
        past_wilting = slice(int(not none_bare))
    note_dry_limits(grid, keys.wilting_head, keys.dry_head)
    material = grid.material[:, :, past_wilting]
    material[:, [WILTING, AT_WILTING]] = material[:, [DRIEST, AT_DRIEST]]
    # The S-shaped curve never reaches nil, so it is taken there over the last half of its range.
    onset = (keys.half_head + keys.wilting_head) / 2 if keys.half_head else keys.stress_head
    stress = Stress(
        (onset, keys.wilting_head),
        keys.wet_heads or (0.0, 0.0),
        keys.half_head or 0.0,
        keys.stress_exponent or 0.0,
        1.0 if keys.compensation is None else max(keys.compensation, _FULL_COMPENSATION),
    )
    return Uptake(layers, stress, (keys.dry_head / 2, keys.dry_head), share, of_node, of_line)

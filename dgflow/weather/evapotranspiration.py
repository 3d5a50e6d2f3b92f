"""How the air's demand is shared among ponds, bare soil and roots."""

import numpy as np

from dgflow.arrays import Floats

FADING_DEPTH = 1e-4  # m; a shallower pond evaporates in proportion to its depth


def from_ponds(demand: float, depth: Floats, length: float) -> Floats:
    """A pond meets the demand (m/s) as far as it can last the step; the soil is asked the rest."""
    needed = max(demand * length, FADING_DEPTH)
    return demand * np.clip((depth - FADING_DEPTH) / needed, 0.0, 1.0)


def root_shares(top: Floats, bottom: Floats, root_depth: float, whole: float) -> Floats:
    """Spreads `whole` evenly down to the roots' depth, or the base, as (nodes, 2, layers).

    `top` and `bottom` are the (nodes, layers) elevations of the layers' faces.
    """
    thickness = top - bottom
    rooted = np.clip((top - top[:, :1] + root_depth) / thickness, 0.0, 1.0)
    shares = np.stack([rooted - rooted**2 / 2, rooted**2 / 2], axis=1) * thickness[:, None]
    return np.asarray(shares * (whole / shares.sum(axis=(1, 2), keepdims=True)))

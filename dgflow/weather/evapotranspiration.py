"""How the air's demand is shared among ponds, bare soil and roots."""

from collections.abc import Sequence

import numpy as np

from dgflow.arrays import Floats

FADING_DEPTH = 1e-4  # m; a shallower pond evaporates in proportion to its depth

# Rows of the depth, as a share of the roots', and their density there.
Profile = str | Sequence[tuple[float, float]]
_PROFILES = {
    "even": [(0.0, 1.0), (1.0, 1.0)],
    "linear": [(0.0, 1.0), (1.0, 0.0)],
    # Gerwitz and Page (1974); as is usual, the roots' depth is that which holds 95 % of them.
    "exponential": [(depth, 0.05**depth) for depth in np.linspace(0, 1, 65).tolist()],
}


def from_ponds(demand: Floats | float, depth: Floats, length: float) -> Floats:
    """A pond meets the demand (m/s) as far as it can last the step; the soil is asked the rest."""
    needed = np.maximum(demand * length, FADING_DEPTH)
    return np.asarray(demand * np.clip((depth - FADING_DEPTH) / needed, 0.0, 1.0))


def root_shares(top: Floats, bottom: Floats, root_depth: Floats, profile: Profile) -> Floats:
    """Each node's share of the roots that lie above the base, as (nodes, 2, layers).

    `top` and `bottom` are the (nodes, layers) elevations of the layers' faces.
    """
    rows = np.array(_PROFILES[profile] if isinstance(profile, str) else profile, dtype=np.float64)
    upper, lower = ((top[:, :1] - z) / root_depth[:, None] for z in (top, bottom))
    (held, moment), (to_lower, moment_to_lower) = _moments(rows, upper), _moments(rows, lower)
    held = to_lower - held
    below = np.clip((moment_to_lower - moment - upper * held) / (lower - upper), 0.0, held)
    shares = np.stack([held - below, below], axis=1)
    shares[~shares.any(axis=(1, 2)), 1, -1] = 1.0  # they all lie deeper
    return np.asarray(shares / shares.sum(axis=(1, 2), keepdims=True))


def _moments(rows: Floats, depth: Floats) -> tuple[Floats, Floats]:
    """The integrals down to these depths of a piecewise linear density, and of it times depth."""

    def between(a: Floats, b: Floats) -> tuple[Floats, Floats]:
        at_a, at_b = np.interp(a, *rows.T), np.interp(b, *rows.T)
        moment = at_a * (2 * a + b) + at_b * (a + 2 * b)
        return (b - a) * (at_a + at_b) / 2, (b - a) * moment / 6

    knots, depth = rows[:, 0], np.minimum(depth, 1.0)
    row = knots.searchsorted(depth, "right") - 1
    held, moment = (np.append(0.0, np.cumsum(part))[row] for part in between(knots[:-1], knots[1:]))
    rest = between(knots[row], depth)
    return held + rest[0], moment + rest[1]

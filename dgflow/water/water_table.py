"""Where the saturated soil lies in profiles of pressure head: rows of nodes, top first."""

import numpy as np

from dgflow.arrays import Floats


def water_table(psi: Floats, z: Floats) -> Floats:
    """The top of the saturated zone that reaches the base; NaN where the base is not saturated."""
    return np.where(psi[:, -1] >= 0, z[:, -1] + _saturated(psi, z)[0], np.nan)


def perched_water(psi: Floats, z: Floats) -> Floats:
    """The thickness of all other saturated soil."""
    return _saturated(psi, z)[1]


def _saturated(psi: Floats, z: Floats) -> tuple[Floats, Floats]:
    """The thicknesses that are joined to the base, and that are not."""
    low, high = np.minimum(psi[:, :-1], psi[:, 1:]), np.maximum(psi[:, :-1], psi[:, 1:])
    share = np.where(low >= 0, 1.0, high.clip(min=0) / np.maximum(high - low, 1e-100))
    thickness = share * (z[:, :-1] - z[:, 1:])
    joined = np.logical_and.accumulate(psi[:, :0:-1] >= 0, axis=1)[:, ::-1]
    return (thickness * joined).sum(axis=1), (thickness * ~joined).sum(axis=1)

"""Where the water table lies in a profile of pressure head."""

import numpy as np

from dgflow.arrays import Floats


def water_table(psi: Floats, z: Floats) -> Floats:
    """The top of the lowest saturated zone of each row of nodes, top first; NaN if it has none."""
    psi, z = psi[:, ::-1], z[:, ::-1]
    dry_above = (psi[:, :-1] >= 0) & (psi[:, 1:] < 0)
    rows, k = np.arange(len(psi)), dry_above.argmax(axis=1)
    share = psi[rows, k] / np.maximum(psi[rows, k] - psi[rows, k + 1], 1e-100)
    crossing = z[rows, k] + share.clip(0, 1) * (z[rows, k + 1] - z[rows, k])
    return np.where(dry_above.any(axis=1), crossing, np.where(psi[:, -1] >= 0, z[:, -1], np.nan))

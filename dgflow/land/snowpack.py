"""The snow as the ground under it feels it. A column is one node's places of `state.py`."""

from dgflow.arrays import F1
from dgflow.compiled.jit import inline
from dgflow.land.state import DEPTH, LAYERED, LAYERS, MASS, SNOW, THICKNESS


@inline
def snow_conductivity(share: float) -> float:
    """In W/m/K, at this share of water's density (Yen 1981)."""
    return float(2.224 * share**1.885)


@inline
def snow_resistance(column: F1) -> float:
    """To heat, through all its depth (m2 K/W)."""
    layered, found = len(column) == LAYERED, 0.0
    for layer in range(LAYERS if layered else 1):
        mass = column[MASS + layer if layered else SNOW]
        thickness = column[THICKNESS + layer if layered else DEPTH]
        if mass > 0.0:
            found += thickness / snow_conductivity(mass / thickness)
    return found

"""The snow as the ground under it feels it."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats
from dgflow.land.state import (
    COVERING,
    DEPTH,
    ENTHALPY,
    LAYERED,
    MASS,
    SKIN,
    SNOW,
    THICKNESS,
    YEN,
)


class Snowpack(NamedTuple):
    cover: Floats  # its share of the ground
    resistance: Floats  # to heat, through all its depth, m2 K/W
    skin: Floats | None  # degC, if an energy balance gives it


def snowpack_of(columns: Floats) -> Snowpack:
    """Of (nodes, places)."""
    layered = columns.shape[1] == LAYERED
    mass = columns[:, MASS:THICKNESS] if layered else columns[:, SNOW, None]
    thickness = columns[:, THICKNESS:ENTHALPY] if layered else columns[:, DEPTH, None]
    share = np.divide(mass, thickness, out=np.ones_like(mass), where=mass > 0)
    resistance = (thickness / (YEN[0] * share ** YEN[1])).sum(axis=1)
    skin = columns[:, SKIN] if layered else None
    return Snowpack(np.tanh(columns[:, DEPTH] / COVERING), resistance, skin)

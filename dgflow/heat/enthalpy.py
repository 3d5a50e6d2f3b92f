"""A node's ice and enthalpy from its temperature, and the way back.

Heat is counted in what warms a cubic metre of water by a degree, from liquid at 0 degC. So a node
of soil holds capacity * T - ice * (LATENT + lighter * T). The value of surface water is not its
temperature but its enthalpy for a unit of volume, so that its ice drifts with it.
"""

import math
from typing import NamedTuple

from dgflow.arrays import F1, I1, S2
from dgflow.compiled.jit import inline, kernel
from dgflow.process.water import FUSION, WATER_CAPACITY
from dgflow.transport.bundles import Lattice

LATENT = FUSION / WATER_CAPACITY  # K
ICE_HEAD = 124.6  # m/K: Clapeyron's slope, the latent heat over g times the melting point


class Pores(NamedTuple):
    cold: F1  # (knots,) K below 0 degC, rising from nil
    liquid: S2  # (nodal, knots) the water content that stays liquid; straight between the knots
    near: I1  # nodal: the knot that was last found, from which the next search is short
    lighter: F1  # nodal: the share of its heat capacity that water loses as it freezes
    bulk: F1  # nodal, m3
    water: F1  # nodal, m3
    capacity: F1  # nodal, with that water unfrozen


@inline
def _ice_at_knot(pores: Pores, at: int, knot: int) -> float:
    """Negative where the soil could keep more liquid than it has. Elastic storage never freezes."""
    bulk = pores.bulk[at]
    return float(min(pores.water[at], bulk * pores.liquid[at, 0]) - bulk * pores.liquid[at, knot])


@inline
def _freezing_rate(pores: Pores, at: int, knot: int) -> float:
    """In m3/K, on the warm side of a knot."""
    fall = float(pores.liquid[at, knot - 1]) - float(pores.liquid[at, knot])
    return float(pores.bulk[at] * fall / (pores.cold[knot] - pores.cold[knot - 1]))


@inline
def ice_of(pores: Pores, at: int, temperature: float) -> tuple[float, float]:
    """In m3 of water, and how fast it grows with the cold."""
    if temperature >= 0.0:
        return 0.0, 0.0
    knot = max(pores.near[at], 1)
    while pores.cold[knot] < -temperature and knot + 1 < len(pores.cold):
        knot += 1
    while pores.cold[knot - 1] >= -temperature:
        knot -= 1
    pores.near[at] = knot
    rate = _freezing_rate(pores, at, knot)
    ice = _ice_at_knot(pores, at, knot) - rate * (temperature + pores.cold[knot])
    return (ice, rate) if ice > 0.0 else (0.0, 0.0)


@inline
def latent_part(pores: Pores, at: int, temperature: float) -> tuple[float, float]:
    """Of the enthalpy, and its slope by the temperature."""
    ice, rate = ice_of(pores, at, temperature)
    each = LATENT + pores.lighter[at] * temperature
    return -ice * each, rate * each - ice * pores.lighter[at]


@inline
def _enthalpy_at_knot(pores: Pores, at: int, knot: int) -> float:
    cold = pores.cold[knot]
    each = LATENT - pores.lighter[at] * cold
    return float(-pores.capacity[at] * cold - max(_ice_at_knot(pores, at, knot), 0.0) * each)


@inline
def temperature_of(pores: Pores, at: int, enthalpy: float) -> float:
    thawed = float(enthalpy / pores.capacity[at])
    if enthalpy >= 0.0:
        return thawed
    warm, knot = 0, len(pores.cold) - 1
    while knot - warm > 1:
        middle = (warm + knot) >> 1
        colder = _enthalpy_at_knot(pores, at, middle) > enthalpy
        warm, knot = (middle, knot) if colder else (warm, middle)
    ice, lighter = _ice_at_knot(pores, at, knot), pores.lighter[at]
    if ice <= 0.0:
        return thawed
    rate, rise = _freezing_rate(pores, at, knot), enthalpy - _enthalpy_at_knot(pores, at, knot)
    slope = pores.capacity[at] + rate * (LATENT - lighter * pores.cold[knot]) - lighter * ice
    root = math.sqrt(max(slope * slope + 4.0 * rate * lighter * rise, 0.0))
    return max(2.0 * rise / (slope + root) - float(pores.cold[knot]), thawed)


@inline
def surface_phase(value: float) -> tuple[float, float]:
    """The slope and the offset that make a temperature of surface water's value."""
    if value >= 0.0:
        return 1.0, 0.0
    return (0.0, 0.0) if value >= -LATENT else (1.0, LATENT)


@kernel
def split(lattice: Lattice, pores: Pores, value: F1, temperature: F1, ice: F1) -> None:
    """Of every node. Ice is a water content, or on the surface a share of the water."""
    for first in range(0, len(value) - lattice.padded, lattice.padded):
        slope, offset = surface_phase(value[first])
        temperature[first] = slope * value[first] + offset
        ice[first] = (temperature[first] - value[first]) / LATENT
        for at in range(first + 1, first + lattice.levels):
            temperature[at], ice[at] = value[at], ice_of(pores, at, value[at])[0] / pores.bulk[at]

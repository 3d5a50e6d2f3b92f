"""The balance of energy at the skin of the snow or the ground, which holds none itself."""

import math
from typing import NamedTuple

from dgflow.compiled.jit import inline
from dgflow.land.state import (
    AIR_CAPACITY,
    AIR_CONSTANT,
    FREEZING,
    GRAVITY,
    HEAT_ROUGHNESS,
    KARMAN,
    STEFAN_BOLTZMANN,
    SUBLIMATION,
    VAPORISATION,
    VAPOUR_RATIO,
    WATER_DENSITY,
)
from dgflow.land.station import Sky

_LOUIS = 5.0  # b, c and d of Louis et al. (1982)
_CALM = 0.1  # m/s; the air is never stiller
_COLDEST, _HOTTEST = -150.0, 150.0  # degC; no weather takes a skin beyond these
_CLOSE = 1e-7  # K
_SECANTS, _MOST_STEPS = 6, 72  # after so many steps every other one halves, of which 32 suffice


class Exposure(NamedTuple):
    absorbed: float  # W/m2, of sun and sky
    temperature: float  # of the air, degC
    vapour: float  # Pa
    pressure: float  # Pa
    wind: float  # m/s
    wind_height: float  # m
    air_height: float
    roughness: float
    snowy: bool
    resistance: float  # to evaporation, s/m


@inline
def exposed(
    sky: Sky, at: tuple[int, int], surface: tuple[float, float, float], snowy: bool
) -> Exposure:
    """A surface is its albedo, its roughness (m), and its resistance to evaporation (s/m)."""
    albedo, roughness, resistance = surface
    return Exposure(
        (1.0 - albedo) * sky.shortwave[at] + sky.longwave[at],
        sky.temperature[at],
        sky.vapour[at],
        sky.pressure[at],
        sky.wind[at],
        sky.wind_height,
        sky.air_height,
        roughness,
        snowy,
        resistance,
    )


@inline
def exchange(air: Exposure, skin: float) -> float:
    """The air's conductance for heat and vapour (m/s), with Louis's factor for its stability."""
    wind, rough = max(air.wind, _CALM), air.roughness
    momentum = KARMAN / math.log(air.wind_height / rough)
    neutral = momentum * KARMAN / math.log(air.air_height / (HEAT_ROUGHNESS * rough)) * wind
    gradient = (air.temperature - skin) / ((air.temperature + FREEZING) * air.air_height)
    richardson = _LOUIS * GRAVITY * gradient * (air.wind_height / wind) ** 2  # times b
    if richardson > 0.0:
        return neutral / (1.0 + 3.0 * richardson * math.sqrt(1.0 + richardson))
    free = 3.0 * _LOUIS * momentum**2 * math.sqrt(-_LOUIS * richardson * air.wind_height / rough)
    return neutral * (1.0 - 3.0 * richardson / (1.0 + free))


@inline
def saturated(temperature: float, over_ice: bool) -> float:
    """The pressure of vapour (Pa), by Tetens's formula with the values of Murray (1967)."""
    steep, offset = (21.875, 265.5) if over_ice else (17.27, 237.3)
    return 610.8 * math.exp(steep * temperature / (temperature + offset))


@inline
def heats(air: Exposure, skin: float) -> tuple[float, float, float]:
    """Net radiation, sensible heat and latent heat into a skin of this temperature (W/m2)."""
    density = air.pressure / (AIR_CONSTANT * (air.temperature + FREEZING))
    conductance = exchange(air, skin)
    sensible = density * AIR_CAPACITY * conductance * (air.temperature - skin)
    surplus = VAPOUR_RATIO * (air.vapour - saturated(skin, air.snowy)) / air.pressure
    if surplus < 0.0:
        conductance /= 1.0 + air.resistance * conductance
    latent = (SUBLIMATION if air.snowy else VAPORISATION) / WATER_DENSITY
    radiation = air.absorbed - STEFAN_BOLTZMANN * (skin + FREEZING) ** 4
    return radiation, sensible, latent * density * conductance * surplus


@inline
def balanced(air: Exposure, guess: float, slope: float, offset: float) -> float:
    """The skin's temperature T, if slope * T - offset is conducted down. Snow stays at 0 or below.

    By secants within a bracket, since stable air may give less heat as the skin cools.
    """
    low, high = _COLDEST, 0.0 if air.snowy else _HOTTEST
    skin, last, last_surplus = min(guess, high), 0.0, 0.0
    for step in range(_MOST_STEPS):
        radiation, sensible, latent = heats(air, skin)
        surplus = radiation + sensible + latent - (slope * skin - offset)
        low, high = (skin, high) if surplus > 0.0 else (low, skin)
        fall = slope + 4.0 * STEFAN_BOLTZMANN * (skin + FREEZING) ** 3
        if abs(surplus) < _CLOSE * fall or high - low < _CLOSE:
            break
        if step and (last_surplus - surplus) * (skin - last) > 0.0:
            fall = (last_surplus - surplus) / (skin - last)
        last, last_surplus, skin = skin, surplus, skin + surplus / fall
        if air.snowy and skin >= high == 0.0 and not step:
            skin = 0.0
        elif not low < skin < high or (step > _SECANTS and step % 2):
            skin = (low + high) / 2
    return skin

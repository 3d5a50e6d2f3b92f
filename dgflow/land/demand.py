"""What the air asks of grass and of a canopy. Equation numbers are FAO-56's (Allen et al. 1998).

Arrays are (days, hours, nodes), or have 1 for an axis along which they do not vary.
"""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats
from dgflow.land.state import (
    AIR_CAPACITY,
    AIR_CONSTANT,
    DAY,
    FREEZING,
    GRASS_ALBEDO,
    HEAT_ROUGHNESS,
    KARMAN,
    STEFAN_BOLTZMANN,
    VAPORISATION,
)
from dgflow.land.station import Air, saturation

_SOLAR_CONSTANT = 1366.7  # W/m2
_PSYCHROMETRIC = 6.65e-4  # 1/K, times the pressure (8)
_CALM = 0.5  # m/s; warm surfaces stir the air at least so much
_OVERCAST = 0.3  # the least share of a clear sky's sun that (39) is meant for

# Of Leuning et al. (2008): the extinction of light, and the visible light (W/m2) and the deficit of
# vapour (Pa) that halve a leaf's conductance.
_EXTINCTION, _HALF_LIGHT, _HALF_DEFICIT = 0.6, 30.0, 700.0
_VISIBLE = 0.5  # of sunlight
_BEST_WARMTH = 25.0  # degC; stomata close on a parabola from here to freezing (Dickinson 1984)
_SNOWY = 10.0  # times the resistance of wet leaves is that of laden ones (Lundberg et al. 1998)


class Stand(NamedTuple):
    height: Floats  # m
    conductance: Floats  # m/s, a leaf's largest
    albedo: Floats


def daily(values: Floats) -> Floats:
    return np.asarray(values.mean(axis=1, keepdims=True))


def extraterrestrial(day: Floats, latitude: float) -> Floats:
    """The sun above the atmosphere (W/m2) through these days of the year (21 to 25)."""
    turn = 2 * np.pi * day / 365
    declination = 0.409 * np.sin(turn - 1.39)
    sines, cosines = np.sin(latitude) * np.sin(declination), np.cos(latitude) * np.cos(declination)
    sunset = np.arccos(np.clip(-sines / cosines, -1, 1))
    height = np.maximum(sunset * sines + cosines * np.sin(sunset), 0.0)
    return np.asarray(_SOLAR_CONSTANT / np.pi * (1 + 0.033 * np.cos(turn)) * height)


def _slope(temperature: Floats) -> Floats:
    """Of the saturation pressure, Pa/K (13)."""
    return 4098 * saturation(temperature) / (temperature + 237.3) ** 2


def net_longwave(air: Air) -> Floats:
    """The day's loss (W/m2): from the measured sky, or else by (39)."""
    low, high = (STEFAN_BOLTZMANN * (one + FREEZING) ** 4 for one in air.extremes)
    if air.has("longwave"):
        return (low + high) / 2 - daily(air.longwave)
    clear = (0.75 + 2e-5 * air.elevation) * extraterrestrial(air.day, air.latitude)
    sunny = np.clip(daily(air.shortwave) / np.maximum(clear, 1.0), _OVERCAST, 1.0)
    emissivity = 0.34 - 0.14 * np.sqrt(daily(air.vapour) / 1e3)
    return np.asarray((low + high) / 2 * emissivity * (1.35 * sunny - 0.35))


def penman_monteith(air: Air) -> Floats:
    """A day's demand on grass, m/s (6)."""
    low, high = air.extremes
    mean = (low + high) / 2
    deficit = np.maximum((saturation(low) + saturation(high)) / 2 - daily(air.vapour), 0.0)
    wind = np.maximum(daily(air.wind) * 4.87 / np.log(67.8 * air.wind_height - 5.42), _CALM)
    slope, psychrometric = _slope(mean), _PSYCHROMETRIC * daily(air.pressure)
    radiation = (1 - GRASS_ALBEDO) * daily(air.shortwave) - net_longwave(air)
    drying = 900e-6 / DAY / (mean + 273) * wind * deficit
    demand = slope * radiation / VAPORISATION + psychrometric * drying
    return np.asarray(np.maximum(demand / (slope + psychrometric * (1 + 0.34 * wind)), 0.0))


def hargreaves(air: Air) -> Floats:
    """A day's demand on grass, m/s (52)."""
    low, high = air.extremes
    sun = extraterrestrial(air.day, air.latitude) / VAPORISATION
    return np.asarray(0.0023 * np.maximum((low + high) / 2 + 17.8, 0) * np.sqrt(high - low) * sun)


METHODS = {"penman_monteith": penman_monteith, "hargreaves": hargreaves}


def with_the_sun(air: Air, demand: Floats) -> Floats:
    """A day's demand, spread over its hours."""
    mean = daily(air.shortwave)
    share = np.divide(air.shortwave, mean, out=np.ones_like(air.shortwave), where=mean > 0)
    return np.asarray(demand * share)


def cover_of(area: Floats) -> Floats:
    """The share of the sky that so much leaf area hides."""
    return np.asarray(-np.expm1(-_EXTINCTION * area))


def canopy_conductance(air: Air, area: Floats, leaf: Floats, deficit: Floats) -> Floats:
    """In m/s, under so much leaf area (Leuning et al. 2008, equation 6)."""
    light = _VISIBLE * air.shortwave
    lit = np.log((light + _HALF_LIGHT) / (light * np.exp(-_EXTINCTION * area) + _HALF_LIGHT))
    warm = np.maximum(1 - np.minimum(air.temperature / _BEST_WARMTH - 1, 0.0) ** 2, 0.0)
    return np.asarray(leaf / _EXTINCTION * lit * warm / (1 + deficit / _HALF_DEFICIT))


def of_canopy(air: Air, area: Floats, stand: Stand) -> tuple[Floats, ...]:
    """Each hour's demand (m/s) on leaves that are dry, wet, laden with snow, and in rain (3, 4).

    In rain the air is taken as saturated.
    """
    cover = cover_of(area)
    rough, clear = 0.123 * stand.height, stand.height / 3  # the top, above the zero plane
    profile = np.log((clear + air.wind_height) / rough)
    profile = profile * np.log((clear + air.air_height) / (HEAT_ROUGHNESS * rough))
    aerodynamic = KARMAN**2 * np.maximum(air.wind, _CALM) / profile
    deficit = np.maximum(air.saturated - air.vapour, 0.0)
    slope, psychrometric = _slope(air.temperature), _PSYCHROMETRIC * air.pressure
    density = air.pressure / (AIR_CONSTANT * (air.temperature + FREEZING))
    sun = slope * ((1 - stand.albedo) * air.shortwave - net_longwave(air))
    drying = density * AIR_CAPACITY * deficit * aerodynamic
    wet, snowy, in_rain = (
        cover * np.maximum(sun + drying / times, 0.0) / (VAPORISATION * (slope + psychrometric))
        for times in (1.0, _SNOWY, np.inf)
    )
    through = (slope + psychrometric) * canopy_conductance(air, area, stand.conductance, deficit)
    closed = np.maximum(through + psychrometric * cover * aerodynamic, np.finfo(float).tiny)
    return wet * through / closed, wet, snowy, in_rain

"""The heat that the air gives, through any leaves, snow and ice: a conductance and a temperature.

That is the equilibrium temperature of Edinger et al. (1968), at which it would give none.
"""

import math
from typing import NamedTuple

import numpy as np

from dgflow.arrays import F1, F2, Floats
from dgflow.carrying.carriage import Carriage
from dgflow.case import Series
from dgflow.case.heat import USUAL_EXCHANGE
from dgflow.case.heat_checks import weather_of_heat
from dgflow.compiled.jit import inline, kernel
from dgflow.land.demand import cover_of
from dgflow.land.process import Land
from dgflow.land.skin import exposed, heats
from dgflow.land.snowpack import snow_resistance
from dgflow.land.state import (
    COVERING,
    DEPTH,
    FREEZING,
    GRASS_ALBEDO,
    GRASS_RESISTANCE,
    GRASS_ROUGHNESS,
    HOUR,
    LAYERED,
    SKIN,
    SNOW,
    STEFAN_BOLTZMANN,
)
from dgflow.land.station import MeanAir, Sky, Station
from dgflow.process.water import FUSION, WATER_CAPACITY
from dgflow.setup.heat import ICE_CONDUCTIVITY

WATER, GROUND = range(2)  # as the lattice's levels
# The albedo, the roughness (m) and the resistance to evaporation (s/m) of each
_SURFACES = ((0.07, 1e-3, 0.0), (GRASS_ALBEDO, GRASS_ROUGHNESS, GRASS_RESISTANCE))
_NO_SNOW = np.zeros((0, 0))
_NUDGE = 1.0  # K, over which the slope of the balance is taken
_TRACE = 1e-3  # of the ground; so little water shares the ground's balance


class Exchange(NamedTuple):
    conductance: F2  # (columns, 2) m3/s
    temperature: F2  # (columns, 2) degC
    rain: F1  # (columns,) the temperature of what reaches the ground


class Below(NamedTuple):
    """The lattice's columns."""

    temperature: F2  # (columns, levels)
    ice: F2  # likewise, as `enthalpy.split` gives it
    water: F2  # likewise, m3
    wet: F1  # the share of the ground that water covers


class Site(NamedTuple):
    area: F1  # (columns,) m2
    open_air: F2  # (columns, 2) 1 at the levels that meet the air, else 0
    off_rivers: F1  # 1 where snow may lie on the water
    exchange: float  # W/m2/K, where there is no balance of energy
    freezing: bool


@inline
def _balance(sky: Sky, column: int, level: int, skin: float) -> tuple[float, float]:
    """Its slope (W/m2/K), at least that of radiation; and the temperature where it would be nil."""
    air = exposed(sky, (0, column), _SURFACES[level], False)
    now, warmer = heats(air, skin), heats(air, skin + _NUDGE)
    given = now[0] + now[1] + now[2]
    slope = (given - warmer[0] - warmer[1] - warmer[2]) / _NUDGE
    slope = max(slope, 4.0 * STEFAN_BOLTZMANN * (skin + FREEZING) ** 3)
    return slope, skin + given / slope


@inline
def _through_ice(slope: float, depth: float, frost: float) -> float:
    """Its mean while the ice grows by Stefan's law, under so much `frost` (K s)."""
    first = 1.0 + slope * depth / ICE_CONDUCTIVITY
    last = math.sqrt(first * first + 2.0 * slope * slope * frost / (ICE_CONDUCTIVITY * FUSION))
    return 2.0 * slope / (first + last)


@inline
def _through_snow(snow: F1, slope: float, equilibrium: float) -> tuple[float, float]:
    """The conductance, and the temperature of its top. Without a skin, the air gives that."""
    resistance, top = snow_resistance(snow), min(equilibrium, 0.0)
    if len(snow) == LAYERED:
        top = snow[SKIN]
    else:
        resistance += 1.0 / (slope + 1e-300)
    return 1.0 / max(resistance, 1.0 / USUAL_EXCHANGE), top


@kernel
def find_exchange(
    sky: Sky | None, air: F1, snow: F2, site: Site, below: Below, length: float, out: Exchange
) -> tuple[float, float]:
    """`air` is its temperature, and `snow` the land's columns, if any. Gives the range of those."""
    least, most = math.inf, -math.inf
    for column in range(len(air)):
        wet, skin = below.wet[column], below.temperature[column]
        ground = water = site.exchange, air[column]
        if sky is not None:
            ground = _balance(sky, column, GROUND, skin[GROUND])
            water = _balance(sky, column, WATER, skin[WATER]) if wet > _TRACE else ground
        if site.freezing:
            frozen = max(below.ice[column, WATER] * below.water[column, WATER], 0.0)
            frost = max(-water[1], 0.0) * length * (skin[WATER] == 0.0)
            water = (
                _through_ice(water[0], frozen / (site.area[column] * wet + 1e-300), frost),
                water[1],
            )
        cover = through = top = 0.0
        if len(snow) and snow[column, SNOW] > 0.0:
            cover = math.tanh(snow[column, DEPTH] / COVERING)
            through, top = _through_snow(snow[column], ground[0], ground[1])
        out.rain[column] = 0.0 if cover else air[column]
        for level in range(2):
            slope, equilibrium = ground if level == GROUND else water
            covered = cover if level == GROUND else cover * site.off_rivers[column]
            if covered:  # ground that is above 0 degC melts the snow's base, which holds it there
                pull = (1.0 - covered) * slope * equilibrium + covered * through * top
                melting = USUAL_EXCHANGE * (skin[level] > 0.0)
                slope = (1.0 - covered) * slope + covered * (through + melting)
                equilibrium = pull / slope
            share = site.open_air[column, level] * (1.0 - wet if level == GROUND else wet)
            out.conductance[column, level] = slope * share * site.area[column] / WATER_CAPACITY
            out.temperature[column, level] = equilibrium
            if slope * share > 0.0:
                least, most = min(least, equilibrium), max(most, equilibrium)
    return least, most


class Atmosphere:
    """Over all of a rank's columns, ghosts too."""

    def __init__(self, carriage: Carriage, land: Land | None) -> None:
        plan, nodes = carriage.assembly.plan, carriage.nodes
        assert plan.heat and plan.case.heat
        self._case, self._station = plan.case, Station(plan, nodes.part.nodes.ids)
        self._land = land if plan.case.snow else None
        keys = weather_of_heat(plan.case)
        self._series: list[Series] = [plan.series.air[f"forcing.{key}"] for key in keys]
        self._balanced, heat, none = (
            "shortwave" in keys,
            plan.case.heat,
            np.zeros((nodes.columns, 2)),
        )
        surface, open_air = carriage.assembly.system.surface, none + [1, bool(plan.case.soil)]
        open_air[np.isin(nodes.part.nodes.ids, plan.heat.covered)] = 0.0
        self._ones = np.ones(nodes.columns)
        off_rivers = self._ones * (surface.rivers.bank == 0 if surface and surface.rivers else 1)
        exchange = USUAL_EXCHANGE if heat.exchange is None else heat.exchange
        self._site = Site(nodes.lattice.area, open_air, off_rivers, exchange, heat.freezing)
        self.exchange = Exchange(none, none.copy(), 0 * self._ones)
        self._rows = (0.0, 0.0)  # the times between which the weather is as kept
        self._kept: tuple[Floats, Sky | None]

    def horizon(self, time: float, reach: float) -> float:
        """The weather's next change; or its last within an hour, for which its mean will do."""
        stop = self._change(time, reach)
        while stop < reach and (later := self._change(stop, reach)) <= time + HOUR:
            stop = later
        return stop

    def _change(self, time: float, reach: float) -> float:
        return min(reach, *(one.horizon(time, reach, 0.0) for one in self._series))

    def _weather(self, start: float, end: float) -> tuple[Floats, Sky | None]:
        """The air's mean temperature, and the sky if that is needed. Kept while their rows last."""
        if not self._rows[0] <= start < end <= self._rows[1]:
            air, sky, ones = MeanAir(self._station, start, end), None, self._ones
            if self._balanced:
                gaps = 1 - cover_of(air.leaf_area) if self._case.canopy else np.ones(1)
                sky = air.under(gaps.ravel(), np.zeros((1, len(ones))), lambda one: one[0] * ones)
            self._kept = air.temperature.ravel() * ones, sky
            every = self._station.plan.series.air.values()
            until = min(start if one.continuous else one.next_change(start) for one in every)
            self._rows = start, until if until >= end else start
        return self._kept

    def renew(self, start: float, end: float, below: Below) -> tuple[float, float]:
        """Its `exchange`, for a sub-step. Gives the least and the most of its temperatures."""
        air, sky = self._weather(start, end)
        snow = self._land.columns_at((start + end) / 2) if self._land else _NO_SNOW
        return find_exchange(sky, air, snow, self._site, below, end - start, self.exchange)

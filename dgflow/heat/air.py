"""The heat that the air gives, through any leaves, snow and ice: a conductance and a temperature.

That is the equilibrium temperature of Edinger et al. (1968), at which it would give none.
"""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import F1, F2, Floats
from dgflow.carrying.carriage import Carriage
from dgflow.case import Series
from dgflow.case.heat import USUAL_EXCHANGE
from dgflow.case.heat_checks import weather_of_heat
from dgflow.compiled.jit import kernel
from dgflow.land.demand import cover_of
from dgflow.land.process import Land
from dgflow.land.skin import Exposure, heats
from dgflow.land.state import (
    FREEZING,
    GRASS_ALBEDO,
    GRASS_RESISTANCE,
    GRASS_ROUGHNESS,
    HOUR,
    STEFAN_BOLTZMANN,
)
from dgflow.land.station import MeanAir, Sky, Station
from dgflow.process.water import FUSION, WATER_CAPACITY
from dgflow.setup.heat import ICE_CONDUCTIVITY

WATER, GROUND = range(2)  # as the lattice's levels
# The albedo, the roughness (m) and the resistance to evaporation (s/m) of each
_SURFACES = ((0.07, 1e-3, 0.0), (GRASS_ALBEDO, GRASS_ROUGHNESS, GRASS_RESISTANCE))
_NUDGE = 1.0  # K, over which the slope of the balance is taken
_TRACE = 1e-3  # of the ground; so little water shares the ground's balance


class Exchange(NamedTuple):
    conductance: Floats  # (columns, 2) m3/s
    temperature: Floats  # (columns, 2) degC
    rain: Floats  # (columns,) the temperature of what reaches the ground


@kernel
def linearise_balance(sky: Sky, wet: F1, skin: F2, slope: F2, equilibrium: F2) -> None:
    """About the `skin`'s temperatures. The slope is in W/m2/K, and at least that of radiation."""
    for node in range(len(wet)):
        at = (0, node)
        for level in (GROUND, WATER):
            if level == WATER and wet[node] < _TRACE:
                slope[node, WATER] = slope[node, GROUND]
                equilibrium[node, WATER] = equilibrium[node, GROUND]
                continue
            albedo, roughness, resistance = _SURFACES[level]
            absorbed = (1.0 - albedo) * sky.shortwave[at] + sky.longwave[at]
            air = Exposure(
                absorbed,
                sky.temperature[at],
                sky.vapour[at],
                sky.pressure[at],
                sky.wind[at],
                sky.wind_height,
                sky.air_height,
                roughness,
                False,
                resistance,
            )
            now, warmer = heats(air, skin[node, level]), heats(air, skin[node, level] + _NUDGE)
            given = now[0] + now[1] + now[2]
            fall = (given - warmer[0] - warmer[1] - warmer[2]) / _NUDGE
            fall = max(fall, 4.0 * STEFAN_BOLTZMANN * (skin[node, level] + FREEZING) ** 3)
            slope[node, level], equilibrium[node, level] = fall, skin[node, level] + given / fall


def _through_ice(slope: Floats, depth: Floats, frost: Floats) -> Floats:
    """Its mean while the ice grows by Stefan's law, under so much `frost` (K s)."""
    first = 1 + slope * depth / ICE_CONDUCTIVITY
    last = np.sqrt(first**2 + 2 * slope**2 * frost / (ICE_CONDUCTIVITY * FUSION))
    return np.asarray(2 * slope / (first + last))


class Atmosphere:
    """Over all of a rank's columns, ghosts too."""

    def __init__(self, carriage: Carriage, land: Land | None) -> None:
        plan, nodes = carriage.assembly.plan, carriage.nodes
        assert plan.heat and plan.case.heat
        self._case, self._station = plan.case, Station(plan, nodes.part.nodes.ids)
        self._land = land if plan.case.snow else None
        keys = weather_of_heat(plan.case)
        self._series: list[Series] = [plan.series.air[f"forcing.{key}"] for key in keys]
        self._balanced, self._freezing = "shortwave" in keys, plan.case.heat.freezing
        self._usual = USUAL_EXCHANGE if plan.case.heat.exchange is None else plan.case.heat.exchange
        open_air = ~np.isin(nodes.part.nodes.ids, plan.heat.covered)
        self._area = open_air * nodes.lattice.area / WATER_CAPACITY
        self._rows = (0.0, 0.0)  # the times between which the weather is as kept
        self._kept: tuple[Floats, Sky | None]
        self._has_soil, self._ones = bool(plan.case.soil), np.ones(nodes.columns)
        surface = carriage.assembly.system.surface
        self._off_rivers = surface.rivers.bank == 0 if surface and surface.rivers else self._ones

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

    def exchange(
        self, span: tuple[float, float], skin: Floats, wet: Floats, ice: Floats
    ) -> Exchange:
        """`skin` is the temperatures of the two levels, and `ice` the depth of it on the water."""
        warmth, sky = self._weather(*span)
        rain = warmth
        slope, equilibrium = np.full(skin.shape, self._usual), np.column_stack([warmth, warmth])
        if sky:
            linearise_balance(sky, wet, skin, slope, equilibrium)
        if self._freezing:
            chill = np.maximum(-equilibrium[:, WATER], 0.0) * (skin[:, WATER] == 0)
            slope[:, WATER] = _through_ice(slope[:, WATER], ice, chill * (span[1] - span[0]))
        if self._land and (snow := self._land.snow_at(sum(span) / 2)).cover.any():
            top = np.minimum(equilibrium[:, GROUND], 0.0) if snow.skin is None else snow.skin
            beyond = 1 / (slope[:, GROUND] + 1e-300) if snow.skin is None else 0.0
            through = 1 / np.maximum(snow.resistance + beyond, 1 / USUAL_EXCHANGE)
            # Ground that is above 0 degC melts the snow's base, which holds it there.
            melting = USUAL_EXCHANGE * (skin > 0)
            cover = np.column_stack([snow.cover * self._off_rivers, snow.cover])
            pull = (1 - cover) * slope * equilibrium + cover * (through * top)[:, None]
            slope = (1 - cover) * slope + cover * (through[:, None] + melting)
            equilibrium = np.divide(pull, slope, out=equilibrium, where=slope > 0)
            rain = np.where(snow.cover > 0, 0.0, rain)
        slope[:, WATER] *= self._area * wet
        slope[:, GROUND] *= self._area * (1 - wet) * self._has_soil
        return Exchange(slope, equilibrium, rain)

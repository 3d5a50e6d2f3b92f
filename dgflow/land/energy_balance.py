"""Layered snow, driven by the balance of energy at its skin. The outline is Essery's (2015)."""

import math
from typing import NamedTuple

import numpy as np

from dgflow.arrays import F1, F2, F3, Floats
from dgflow.compiled.jit import inline, kernel
from dgflow.land import layers
from dgflow.land.conduction import FROZEN, LATENT, THAWED, conduct
from dgflow.land.skin import Exposure, exposed
from dgflow.land.state import (
    ALBEDO,
    COVERING,
    DEPTH,
    ENTHALPY,
    GRASS_ALBEDO,
    GRASS_RESISTANCE,
    GRASS_ROUGHNESS,
    GROUND,
    GROUND_ENTHALPY,
    HOUR,
    ICE_DENSITY,
    LAYERED,
    LAYERS,
    MASS,
    SKIN,
    SNOW,
    SUBLIMATION,
    THICKNESS,
    WATER_DENSITY,
)
from dgflow.land.station import Sky
from dgflow.process.water import FUSION, ICE_CAPACITY, WATER_CAPACITY

# Albedo, after Douville et al. (1995) with the values of Essery (2015).
_BRIGHTEST, _DULLEST, _COLD_AGEING, _MELTING_AGEING = 0.8, 0.5, 1000 * HOUR, 100 * HOUR
_REFRESHING = 0.01  # m of water, as fresh snow
_ROUGHNESS = 0.01  # m, of snow


class Outcome(NamedTuple):
    water: F2  # (ticks, nodes) m/s; the rain, which becomes what leaves the snow
    sublimated: F2  # likewise; frost is negative
    heats: F3  # (4, ticks, nodes) W/m2 inward: radiation, sensible, latent, and with water


def lay_snow(
    columns: Floats, water: Floats, density: float, temperature: float, held: float
) -> None:
    """So much (m), in place of what these (nodes, places) hold. At 0 degC it is ripe."""
    depth, ice = water * (WATER_DENSITY / density), water
    if temperature >= 0:
        ice = (water - held * depth) / (1 - held * WATER_DENSITY / ICE_DENSITY)
        ice = np.maximum(ice, water / 2)  # light snow would be more water than ice
    columns[:, MASS:GROUND_ENTHALPY] = 0.0
    columns[:, SNOW] = columns[:, MASS] = water
    columns[:, DEPTH] = columns[:, THICKNESS] = depth
    columns[:, ENTHALPY] = ice * (ICE_CAPACITY * temperature - FUSION)
    columns[:, ALBEDO] = _BRIGHTEST
    columns[:, SKIN] = np.where(water > 0, temperature, columns[:, SKIN])


def lay_ground(columns: Floats, temperature: Floats) -> None:
    per_volume = np.where(temperature < 0, FROZEN * temperature - LATENT, THAWED * temperature)
    columns[:, GROUND_ENTHALPY:] = per_volume[:, None] * GROUND
    columns[:, SKIN] = temperature


def ground_temperature(columns: Floats) -> Floats:
    """Of the second layer, whose middle is 20 cm down."""
    per_volume = columns[:, GROUND_ENTHALPY + 1] / GROUND[1]
    return np.maximum(per_volume, 0) / THAWED + np.minimum(per_volume + LATENT, 0) / FROZEN


@inline
def aged(albedo: float, melting: bool, snowfall: float, length: float) -> float:
    ageing, renewal = 1 / (_MELTING_AGEING if melting else _COLD_AGEING), snowfall / _REFRESHING
    limit = (ageing * _DULLEST + renewal * _BRIGHTEST) / (ageing + renewal)
    return limit + (albedo - limit) * math.exp(-(ageing + renewal) * length)


@inline
def _sum_up(column: F1) -> None:
    column[SNOW] = column[DEPTH] = 0.0
    for layer in range(LAYERS):
        column[SNOW] += column[MASS + layer]
        column[DEPTH] += column[THICKNESS + layer]


@inline
def _exposure(column: F1, sky: Sky, at: tuple[int, int]) -> Exposure:
    cover = math.tanh(column[DEPTH] / COVERING)
    albedo = GRASS_ALBEDO + cover * (column[ALBEDO] - GRASS_ALBEDO)
    roughness, snowy = GRASS_ROUGHNESS * (_ROUGHNESS / GRASS_ROUGHNESS) ** cover, column[SNOW] > 0.0
    return exposed(sky, at, (albedo, roughness, 0.0 if snowy else GRASS_RESISTANCE), snowy)


@kernel
def advance(
    lengths: F1, sky: Sky, texture: layers.Texture, state: F3, out: Outcome, spare: F1, work: F2
) -> None:
    """Fills the states after the first. `spare` is as long as a column."""
    for tick in range(len(lengths)):
        length = lengths[tick]
        for node in range(state.shape[1]):
            at, column = (tick, node), state[tick + 1, node]
            for place in range(SNOW, LAYERED):
                column[place] = state[tick, node, place]
            fall, warmth = sky.snowfall[at], sky.temperature[at]
            albedo = aged(column[ALBEDO], column[SKIN] >= 0.0, fall, length)
            column[ALBEDO] = albedo if column[SNOW] else _BRIGHTEST
            advected = layers.add_ice(column, fall * length, warmth)
            count = layers.cut_anew(column, spare)
            _sum_up(column)
            for layer in range(LAYERS):
                spare[layer] = layers.ice_in(column, layer)

            lasts, found = conduct(column, count, _exposure(column, sky, at), length, work)
            if not lasts:  # or a skin held at 0 degC would heat the ground for all the tick
                melted, enthalpy = layers.take_off(column, math.inf)
                column[GROUND_ENTHALPY] += enthalpy
                out.water[at] += melted / length
                _sum_up(column)
                count, found = 0, conduct(column, 0, _exposure(column, sky, at), length, work)[1]
            if count:
                rain = out.water[at] * length
                lacking = 0.0  # once the snow has melted, the rain keeps its warmth
                for layer in range(LAYERS):
                    lacking -= column[ENTHALPY + layer]
                heat = max(min(WATER_CAPACITY * warmth * rain, lacking), 0.0)
                column[ENTHALPY] += heat
                out.water[at] = layers.percolate(column, spare, rain, texture, length) / length
                lost = -found[2] * length / SUBLIMATION
                if lost > 0.0:
                    lost, enthalpy = layers.take_off(column, lost)
                    heat -= enthalpy
                elif column[MASS]:
                    heat += layers.add_ice(column, -lost, column[SKIN])
                else:  # the snow is gone, so it is dew
                    out.water[at] -= lost / length
                out.sublimated[at], advected = lost / length, advected + heat
                layers.compact(column, length)
                _sum_up(column)
            for term in range(3):
                out.heats[term, tick, node] = found[term]
            out.heats[3, tick, node] = advected / length

"""The layers of one column of snow: how they gather, settle, drain and are cut anew.

A column is one node's places of `state.py`. Layers hold water and enthalpy, from which ice, liquid
and temperature follow, so melting and refreezing need no rule of their own.
"""

import math
from typing import NamedTuple

from dgflow.arrays import F1
from dgflow.compiled.jit import inline
from dgflow.land.state import (
    ENTHALPY,
    GRAVITY,
    GROUND_ENTHALPY,
    ICE_DENSITY,
    LAYERS,
    MASS,
    THICKNESS,
    WATER_DENSITY,
)
from dgflow.process.water import FUSION, ICE_CAPACITY

_FRESH = 100.0  # kg/m3
_TRACE = 1e-9  # m; a layer with less ice melts on the heat of what lies below
_TOP, _SECOND = 0.1, 0.2  # m; the upper layers follow the day's wave of temperature
_FLUIDITY = WATER_DENSITY * GRAVITY / 1.781e-3  # 1/m/s, of water at 0 degC
_CUBIC_STEPS = 6  # of Newton's method, from a start that is at most 47 % too large

# Anderson's (1976) compaction, with the values of Boone and Etchevers (2001).
_VISCOSITY, _STIFFER_COLD, _STIFFER_DENSE = 3.7e7, 12.4, 55.6  # Pa s, K, kg/m3
_SETTLING, _SLOWER_COLD, _SLOWER_DENSE, _SETTLED = 2.8e-6, 23.8, 21.7, 150.0  # 1/s, K, kg/m3
_SOFTER_WET = 60.0  # for its liquid, by volume (Vionnet et al. 2012)


class Texture(NamedTuple):
    grain: float  # m
    held: float  # the share of the pores that keeps its water against gravity


@inline
def ice_in(column: F1, layer: int) -> float:
    """As water, m."""
    return float(min(max(-column[ENTHALPY + layer] / FUSION, 0.0), column[MASS + layer]))


@inline
def temperature_of(column: F1, layer: int) -> float:
    mass = column[MASS + layer]
    return float(min(column[ENTHALPY + layer] / mass + FUSION, 0.0) / ICE_CAPACITY)


@inline
def add_ice(column: F1, water: float, temperature: float) -> float:
    """On top. Gives its enthalpy."""
    enthalpy = water * (ICE_CAPACITY * min(temperature, 0.0) - FUSION)
    column[MASS] += water
    column[ENTHALPY] += enthalpy
    column[THICKNESS] += water * (WATER_DENSITY / _FRESH)
    return enthalpy


@inline
def take_off(column: F1, water: float) -> tuple[float, float]:
    """From the top, as far as there is any. Gives what was taken, and its enthalpy."""
    taken = enthalpy = 0.0
    for layer in range(LAYERS):
        mass = column[MASS + layer]
        if mass > 0.0 and taken < water:
            share = min((water - taken) / mass, 1.0)
            taken, enthalpy = taken + share * mass, enthalpy + share * column[ENTHALPY + layer]
            for place in (MASS, ENTHALPY, THICKNESS):
                column[place + layer] -= share * column[place + layer]
    return taken, enthalpy


@inline
def cut_anew(column: F1, old: F1) -> int:
    """Shares the snow among the layers that its depth asks for, and gives their count."""
    depth = 0.0
    for place in range(MASS, GROUND_ENTHALPY):
        old[place], column[place] = column[place], 0.0
    for layer in range(LAYERS):
        depth += old[THICKNESS + layer]
    if depth == 0.0:
        return 0
    deep = depth - _TOP - _SECOND
    count = 1 + (depth >= 2 * _TOP) + (deep >= _SECOND) + (deep >= 2 * _SECOND)
    new, room = 0, _TOP
    for layer in range(LAYERS):
        while old[THICKNESS + layer] > 0.0:
            thickness = old[THICKNESS + layer]
            fills = new + 1 < count and thickness > room
            share = room / thickness if fills else 1.0
            for place in (MASS, ENTHALPY, THICKNESS):
                part = share * old[place + layer]
                column[place + new] += part
                old[place + layer] -= part
            if fills:
                new, room = new + 1, deep / 2 if new else _SECOND
            else:
                room -= thickness
    return count


@inline
def permeability(grain: float, density: float) -> float:
    """In m2, from the size of the grains and the density of dry snow (Shimizu 1970)."""
    return 0.077 * grain * grain * math.exp(-7.8 * density / WATER_DENSITY)


@inline
def drained(free: float, room: float, capacity: float) -> float:
    """Of so much `free` water in so much `room`, where saturated snow would pass `capacity` (m).

    The flux is K S^3 (Colbeck 1972), at the saturation that it leaves. Full pores pass the rest.
    """
    if free >= room + capacity:
        return free - room
    saturation = min(free / room, (free / capacity) ** (1 / 3))
    for _ in range(_CUBIC_STEPS):
        flow = capacity * saturation * saturation
        saturation -= ((room + flow) * saturation - free) / (room + 3 * flow)
    return float(min(capacity * saturation**3, free))


@inline
def percolate(column: F1, was_ice: F1, water: float, texture: Texture, length: float) -> float:
    """Passes so much water (m) down through the layers, and gives what leaves the last.

    A layer shrinks as far as it has less ice than `was_ice`. One that has melted hands down its
    heat too, in the end to the ground.
    """
    heat = 0.0
    for layer in range(LAYERS):
        if not column[MASS + layer]:
            continue
        column[MASS + layer] += water
        column[ENTHALPY + layer] += heat
        mass, ice, heat = column[MASS + layer], ice_in(column, layer), 0.0
        if ice < _TRACE:
            water, heat = mass, column[ENTHALPY + layer]
            column[MASS + layer] = column[ENTHALPY + layer] = column[THICKNESS + layer] = 0.0
            continue
        solid, thickness = ice * (WATER_DENSITY / ICE_DENSITY), column[THICKNESS + layer]
        if ice < was_ice[layer]:
            thickness *= ice / was_ice[layer]
        column[THICKNESS + layer] = thickness = max(thickness, solid)
        pores, water = thickness - solid, 0.0
        free = mass - ice - texture.held * pores
        if free > 0.0:
            conductivity = _FLUIDITY * permeability(texture.grain, WATER_DENSITY * ice / thickness)
            water = (
                drained(free, (1 - texture.held) * pores, conductivity * length) if pores else free
            )
            column[MASS + layer] -= water
    column[GROUND_ENTHALPY] += heat
    return water


@inline
def compact(column: F1, length: float) -> None:
    """Under the weight above, and as fresh crystals break."""
    above = 0.0
    for layer in range(LAYERS):
        mass = column[MASS + layer]
        if mass:
            cold, thickness = -temperature_of(column, layer), column[THICKNESS + layer]
            density = WATER_DENSITY * mass / thickness
            viscosity = _VISCOSITY * math.exp(cold / _STIFFER_COLD + density / _STIFFER_DENSE)
            viscosity /= 1.0 + _SOFTER_WET * (mass - ice_in(column, layer)) / thickness
            slower = cold / _SLOWER_COLD + max(density - _SETTLED, 0.0) / _SLOWER_DENSE
            rate = WATER_DENSITY * GRAVITY * (above + mass / 2) / viscosity
            rate += _SETTLING * math.exp(-slower)
            densest = mass * (WATER_DENSITY / ICE_DENSITY)
            column[THICKNESS + layer] = max(thickness / (1.0 + rate * length), densest)
            above += mass

"""The tables of what stands on the ground: snow and a canopy."""

from dataclasses import replace
from typing import Annotated, Literal

from dgflow.case.element import OfElement
from dgflow.case.plants import SHARE, InSpaceOrTime
from dgflow.case.rules import Choice, Number
from dgflow.case.section import Section, key
from dgflow.case.varying import Field, Spatial, Temporal
from dgflow.readers.elements import AIR_TEMPERATURE
from dgflow.readers.units import DENSITY, LENGTH, MELT_FACTOR, SPEED, TEMPERATURE, ZERO_CELSIUS

DEGREE_DAY, ENERGY_BALANCE = "degree_day", "energy_balance"
LEAF_AREA = Number(least=0, most=20)
RAIN_TEMPERATURE = ZERO_CELSIUS + 1
# The keys of each model of snow, and those of a canopy under Penman–Monteith, with their defaults
_OF_MODEL: dict[str, dict[str, float | None]] = {
    DEGREE_DAY: {"melt_factor": 3 / 86_400_000, "melt_temperature": ZERO_CELSIUS},
    ENERGY_BALANCE: {
        "density": 300.0,
        "temperature": ZERO_CELSIUS,
        "grain_size": 1e-3,
        "retention": 0.033,
        "ground_temperature": None,
    },
}
OF_PENMAN_MONTEITH = {"height": 10.0, "stomatal_conductance": 6e-3, "albedo": 0.15}


def _temperature(least: float, most: float) -> Number:
    """Between these degrees Celsius."""
    least, most = ZERO_CELSIUS + least, ZERO_CELSIUS + most
    return OfElement(TEMPERATURE, least=least, most=most, element=AIR_TEMPERATURE)


# Each upper bound is beyond nature, and below the usual value with its unit left out.
_SNOW_WATER = Number(LENGTH, least=0, most=20)
_MELT_FACTOR = Number(MELT_FACTOR, least=0, most=1e-6)
_GRAIN = Number(replace(LENGTH, example="1 mm"), least=1e-5, most=0.01)
_FILM = Number(replace(LENGTH, example="0.2 mm"), least=0, most=0.005)
_STOMATA = Number(replace(SPEED, example="6 mm/s"), least=0, most=0.1)
_SNOW_DENSITY = Number(replace(DENSITY, example="0.3 g/cm3"), least=30, most=700)
_NEAR_FREEZING = _temperature(-10, 10)


class Snow(Section):
    """Snow on the ground. Needs `[surface]`."""

    model: Annotated[
        Literal["degree_day", "energy_balance"], Choice(DEGREE_DAY, ENERGY_BALANCE)
    ] = key("How it melts; each needs [its weather](land.md).", DEGREE_DAY)
    initial: Annotated[Spatial | None, Field(_SNOW_WATER)] = key(
        "As a depth of water; by default none, or that of `initial.state`."
    )
    rain_temperature: Annotated[float, _NEAR_FREEZING] = key(
        "Half of the precipitation is snow here, all of it 1 K below, and none 1 K above. Unused "
        "if `forcing.snowfall` is given.",
        RAIN_TEMPERATURE,
    )
    melt_factor: Annotated[Spatial | None, Field(_MELT_FACTOR)] = key(
        "Degree-day: the melt for each degree above `melt_temperature`; 3 mm/day/K by default."
    )
    melt_temperature: Annotated[float | None, _NEAR_FREEZING] = key(
        "Degree-day: of the air; 0 °C by default."
    )
    density: Annotated[float | None, _SNOW_DENSITY] = key(
        "Energy balance: of the initial snow with its water; 300 kg/m³ by default."
    )
    temperature: Annotated[float | None, _temperature(-90, 0)] = key(
        "Energy balance: of the initial snow; by default 0 °C, at which it is ripe."
    )
    grain_size: Annotated[float | None, _GRAIN] = key(
        "Energy balance: sets the snow's permeability; 1 mm by default."
    )
    retention: Annotated[float | None, Number(least=0, most=0.3)] = key(
        "Energy balance: the share of its pores that holds water against gravity; 0.033 by default."
    )
    ground_temperature: Annotated[float | None, _temperature(-90, 60)] = key(
        "Energy balance: at the start; by default the air's mean over the first 30 days."
    )

    def _check(self) -> None:
        for model, defaults in _OF_MODEL.items():
            if model == self.model:
                self._fill(**defaults)
            else:
                self._forbid(f'unless model = "{model}"', *defaults)


class Canopy(Section):
    """Leaves that hold rain and shade the ground. Needs `[surface]`."""

    leaf_area_index: Annotated[Spatial | Temporal, InSpaceOrTime(LEAF_AREA)] = key(
        "The area of one side of the leaves, over that of the ground.", ...
    )
    storage: Annotated[Spatial, Field(_FILM)] = key(
        "The rain that a unit of leaf area holds.", 2e-4
    )
    height: Annotated[Spatial | None, Field(Number(LENGTH, above=0, most=120))] = key(
        "Penman–Monteith: of the plants; 10 m by default."
    )
    stomatal_conductance: Annotated[Spatial | None, Field(_STOMATA)] = key(
        "Penman–Monteith: a leaf's largest; 6 mm/s by default."
    )
    albedo: Annotated[Spatial | None, Field(SHARE)] = key("Penman–Monteith: 0.15 by default.")

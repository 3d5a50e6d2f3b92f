"""The tables of heat, and of how a soil freezes."""

from typing import Annotated, Literal

from dgflow.case.element import number_for
from dgflow.case.rules import Choice, Flag, Number
from dgflow.case.section import Section, key
from dgflow.case.solutes import Dispersivity
from dgflow.case.varying import Field, Spatial
from dgflow.readers.elements import WATER_TEMPERATURE
from dgflow.readers.units import (
    DEGREES,
    HEAT_CAPACITY,
    HEAT_TRANSFER,
    RADIATION,
    THERMAL_CONDUCTIVITY,
)

WARMTH = number_for(WATER_TEMPERATURE)
HEATING = Number(RADIATION, least=-1e5, most=1e5)
# From dry peat to beyond quartz; and from less than dry peat's to more than water's. The latter
# refuses a bare number that was meant as MJ, or as for a kilogram.
CONDUCTING = Number(THERMAL_CONDUCTIVITY, least=0.01, most=20)
HOLDING = Number(HEAT_CAPACITY, least=1e5, most=1e7)
USUAL_EXCHANGE = 20.0  # W/m2/K; a breeze and radiation give 15 to 35 (Edinger et al. 1968)
NARROWEST = 1e-4  # K
ICE_IMPEDANCE = 6.0  # Swenson et al. (2012)


class Heat(Section):
    """The temperature of the soil and the water; see [Heat and frozen ground](heat.md)."""

    initial: Annotated[Spatial | None, Field(WARMTH)] = key(
        "Required, unless the run of `initial.state` had heat."
    )
    freezing: Annotated[bool, Flag()] = key("Whether water freezes below 0 °C.", True)
    exchange: Annotated[float | None, Number(HEAT_TRANSFER, least=0, most=1e4)] = key(
        "The heat that the air gives for each degree by which it is warmer. By default a balance "
        "of energy, if the weather has all that this needs; or else 20 W/m²/K."
    )
    dispersivity: Annotated[tuple[float, ...], Dispersivity()] = key(
        "In the soil, as for a solute.", (0.0, 0.0)
    )
    vapour: Annotated[bool, Flag()] = key(
        "Whether water diffuses up and down as vapour, from warm soil to cold.", False
    )


class Frozen(Section):
    """How a soil freezes, where its defaults do not suit."""

    curve: Annotated[
        Literal["retention", "linear", "exponential"], Choice("retention", "linear", "exponential")
    ] = key(
        "Of its liquid below 0 °C. By default it is what the soil retains at the suction of ice, "
        "which also draws water to the front. The others draw none.",
        "retention",
    )
    width: Annotated[float | None, Number(DEGREES, least=NARROWEST, most=50)] = key(
        "The share that is still to freeze at T °C is 1 + T / width, or exp(−(T / width)²)."
    )
    liquid: Annotated[float | None, Number(least=0, below=1)] = key(
        "The share of the pores that such a curve never freezes; 0 by default."
    )
    thermal_conductivity: Annotated[float | None, CONDUCTING] = key(
        "Saturated, with all frozen that can be."
    )
    heat_capacity: Annotated[float | None, HOLDING] = key("Likewise.")
    impedance: Annotated[float, Number(least=0, most=100)] = key(
        "Ω: ice multiplies the hydraulic conductivity by 10^(−Ω × its share of the pores).",
        ICE_IMPEDANCE,
    )

    def _check(self) -> None:
        if self.curve == "retention":
            self._forbid('unless curve = "linear" or "exponential"', "width", "liquid")
        else:
            self._require(f'for curve "{self.curve}"', "width")
            self._fill(liquid=0.0)

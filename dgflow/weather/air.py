"""The weather of a step, as it reaches the ground."""

from typing import NamedTuple

from dgflow.arrays import Floats
from dgflow.case import CaseSeries
from dgflow.weather.evapotranspiration import FADING_DEPTH, from_ponds


class Air(NamedTuple):
    """In m/s; an array has a value for each node."""

    rain: float
    from_ponds: Floats | float  # the most that they may lose
    from_soil: Floats | float  # asked of bare soil and roots
    drying: float  # 1/s; a film loses this times its depth


def air_at(series: CaseSeries, time: float, length: float, ponds: Floats | None, soil: bool) -> Air:
    """For a step of this length, which finds these depths of water on the ground, if it ponds."""
    rain, demand = series.rain.value(time), series.potential_et.value(time)
    taken: Floats | float = 0.0
    if demand and ponds is not None:
        taken = from_ponds(demand, ponds, length) if soil else demand
    return Air(rain, taken, demand - taken, demand / FADING_DEPTH)

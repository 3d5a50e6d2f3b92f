"""The weather of a step, as it reaches the ground.

A step may span rows of a gauge's file, as long as their mean misplaces little water in time.
"""

import math
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats
from dgflow.case import Series
from dgflow.weather.evapotranspiration import FADING_DEPTH, from_ponds


class Air(NamedTuple):
    """In m/s; an array has a value for each node."""

    rain: Floats | float
    from_ponds: Floats | float  # the most that they may lose
    from_soil: Floats | float  # asked of bare soil and roots
    drying: float  # 1/s; a film loses this times its depth


def air_of(
    rain: Floats | float,
    demand: Floats | float,
    length: float,
    ponds: Floats | None,
    soil: bool,
    most: float,
) -> Air:
    """For a step of this length, which finds these depths of water on the ground, if it ponds.

    `most` is the largest demand on any rank.
    """
    taken: Floats | float = 0.0
    if most and ponds is not None:
        taken = from_ponds(demand, ponds, length) if soil else demand
    return Air(rain, taken, demand - taken, most / FADING_DEPTH)


def over_rivers(air: Air, length: float, share: Floats, held: Floats, ponds: Floats) -> Air:
    """A river covers a `share` of its node, which holds so much water over all its area (m)."""
    demand, river = air.from_ponds + air.from_soil, share > 0
    dry_banks = river & (ponds == 0) & (air.from_soil == 0)  # impermeable: they lose only rain
    beside = np.where(dry_banks, np.minimum(air.from_ponds, air.rain), air.from_ponds)
    depth = np.divide(held, share, out=np.zeros_like(held), where=river)
    taken = np.maximum(from_ponds(demand, depth, length), air.from_ponds)
    taken = (1 - share) * beside + share * taken
    return air._replace(from_ponds=taken, from_soil=np.clip(demand - taken, 0.0, air.from_soil))


def spannable(series: Series, start: float, reach: float, allowance: float) -> float:
    """The furthest end of a row, up to `reach`, to which a mean rate misplaces so much (m)."""
    furthest = series.next_change(start)
    if furthest >= reach or not allowance:
        return furthest
    fallen, least, most = 0.0, -math.inf, math.inf  # bounds on a mean that suits the rows so far
    for first, stop, rate in series.rows(start, reach):
        fallen += rate * (stop - first)
        if least <= fallen / (stop - start) <= most:
            furthest = stop
        least = max(least, (fallen - allowance) / (stop - start))
        most = min(most, (fallen + allowance) / (stop - start))
        if least > most:
            break
    return furthest

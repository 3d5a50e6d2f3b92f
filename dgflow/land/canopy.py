"""Rain and snow that leaves hold, lose to the air, and let fall."""

import math
from typing import NamedTuple

from dgflow.arrays import F1, F2, F3
from dgflow.compiled.jit import inline, kernel
from dgflow.land.state import DAY, HOUR, ON_LEAVES, SNOW_ON_LEAVES

_SHOWER = 1.4e-3 / HOUR  # m/s; the mean rate while it rains (Gash 1979)
_SNOW_HELD = 4.4e-3  # m of water on a unit of leaf area (Essery et al. 2003)
_UNLOADING = 10 * DAY  # the time in which wind sheds cold snow (Bartlett et al. 2006)
_THAW = 3e-3 / DAY  # m/s/K, as for snow on the ground


class Leaves(NamedTuple):
    """Each is (ticks, nodes)."""

    area: F2  # the leaf area index
    cover: F2  # the share of the sky that they hide
    capacity: F2  # m of rain
    warmth: F2  # of the air, degC
    wet_demand: F2  # m/s that they would lose if all were wet
    snowy_demand: F2  # and if all were laden
    shower_demand: F2  # and while it rains


class Passage(NamedTuple):
    """Each is (ticks, nodes), in m/s. The first three are those above, and become those below."""

    rain: F2
    snowfall: F2
    transpiration: F2  # the demand for it, of which only dry leaves keep their share
    evaporated: F2


@inline
def catch_of_showers(rain: float, row: float, capacity: float, demand: float) -> float:
    """The most that leaves can catch (m/s) of a rate that is the mean of a `row` of so long.

    A day's total is no drizzle that lasts all day, which they would lose nearly whole. As in Gash
    (1979) it is one shower, in which they fill once and then evaporate while it lasts.
    """
    raining = rain / _SHOWER
    if raining >= 1.0 or row == 0.0:
        return rain
    return (capacity / row + raining * demand) / (1.0 - raining)


@inline
def dried(held: float, capacity: float, demand: float) -> float:
    """Of so much that is asked (m), in proportion to how full the leaves are left (Rutter 1971)."""
    return min(demand * held / (capacity + demand), demand, held) if demand > 0.0 else 0.0


@kernel
def intercept(lengths: F1, rows: F1, leaves: Leaves, state: F3, passage: Passage) -> None:
    """Fills the states after the first. `rows` are the times that the rain is a mean of, or 0."""
    for tick in range(len(lengths)):
        length = lengths[tick]
        shed = -math.expm1(-length / _UNLOADING)
        for node in range(state.shape[1]):
            at = (tick, node)
            rain, fall, cover = passage.rain[at], passage.snowfall[at], leaves.cover[at]
            water, snow = state[tick, node, ON_LEAVES], state[tick, node, SNOW_ON_LEAVES]
            thawed = sublimated = wet = 0.0

            if snow or fall:
                most, asked = _SNOW_HELD * leaves.area[at], leaves.snowy_demand[at] * length
                caught = most - snow  # less than nothing, if leaves have fallen
                if caught > 0.0:  # Hedstrom and Pomeroy (1998)
                    caught *= -math.expm1(-cover * fall * length / most)
                snow = max(snow + caught, 0.0)
                sublimated = dried(snow, most, asked)
                snow -= sublimated
                thawed = min(_THAW * max(leaves.warmth[at], 0.0) * length, snow)
                snow -= thawed
                unloaded = shed * snow
                snow -= unloaded
                passage.snowfall[at] = (max(fall * length - caught, 0.0) + unloaded) / length
                wet = snow / most if most else 0.0

            capacity, demand = leaves.capacity[at], leaves.wet_demand[at]
            most_caught = catch_of_showers(rain, rows[tick], capacity, leaves.shower_demand[at])
            catch = min(cover * rain, most_caught)
            water += catch * length + thawed
            evaporated = dried(water, capacity, demand * length - sublimated)
            water -= evaporated
            drip = max(water - capacity, 0.0)
            if capacity:
                wet = max(wet, water / capacity)
            if demand:
                wet = max(wet, (evaporated + sublimated) / (demand * length))

            state[tick + 1, node, ON_LEAVES] = water - drip
            state[tick + 1, node, SNOW_ON_LEAVES] = snow
            passage.rain[at] = (rain - catch) + drip / length
            passage.transpiration[at] *= max(1.0 - wet, 0.0)
            passage.evaporated[at] = (evaporated + sublimated) / length

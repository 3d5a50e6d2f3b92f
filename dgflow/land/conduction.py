"""Heat through skin, snow and ground as one line, implicitly and in enthalpy."""

from dgflow.arrays import F1, F2
from dgflow.compiled.jit import inline
from dgflow.land.skin import Exposure, balanced, heats
from dgflow.land.snowpack import snow_conductivity
from dgflow.land.state import (
    ENTHALPY,
    GROUND,
    GROUND_ENTHALPY,
    LAYERS,
    MASS,
    SKIN,
    THICKNESS,
)
from dgflow.process.water import FUSION, ICE_CAPACITY

# The ground is a moist loam, whose water freezes at 0 degC.
_CONDUCTIVITY = 1.3  # W/m/K
THAWED, FROZEN, LATENT = 2.3e6, 1.8e6, 0.25 * FUSION  # J/m3/K, twice, and J/m3
_THINNEST = 1e-3  # m; a thinner layer of snow resists as much, or round-off would swamp its heat

# Rows of a line's work, each with a place for every layer and one beyond. A layer is ICY below the
# enthalpy _SOLID, then at 0 degC, and WARM above nil. With the temperature T of whatever is above
# it, it takes in _SLOPE * T - _OFFSET; with its own, _OWN_SLOPE * T - _OWN_OFFSET.
_OLD, _NEW, _SOLID, _COLD_CAPACITY, _WARM_CAPACITY, _RESISTANCE, _PHASE = range(7)
_SLOPE, _OFFSET, _OWN_SLOPE, _OWN_OFFSET = range(7, 11)
WORK = (11, LAYERS + len(GROUND) + 1)
_ICY, _WARM = -1.0, 1.0


@inline
def _lay_out(column: F1, count: int, work: F2) -> None:
    above = 0.0  # the resistance of the lower half of the last layer
    for i in range(count + len(GROUND)):
        if i < count:
            mass, thickness = column[MASS + i], column[THICKNESS + i]
            half = max(thickness, _THINNEST) / (2 * snow_conductivity(mass / thickness))
            work[_OLD, i], work[_SOLID, i] = column[ENTHALPY + i], -FUSION * mass
            work[_COLD_CAPACITY, i], work[_WARM_CAPACITY, i] = ICE_CAPACITY * mass, 0.0
        else:
            thickness = GROUND[i - count]
            half = thickness / (2 * _CONDUCTIVITY)
            work[_OLD, i] = column[GROUND_ENTHALPY + i - count]
            work[_SOLID, i] = -LATENT * thickness
            work[_COLD_CAPACITY, i], work[_WARM_CAPACITY, i] = (
                FROZEN * thickness,
                THAWED * thickness,
            )
        work[_RESISTANCE, i], above = above + half, half
        work[_PHASE, i] = _phase(work, i, work[_OLD, i])


@inline
def _phase(work: F2, i: int, enthalpy: float) -> float:
    """Snow is never warm: it hands on what is left when it has melted."""
    if enthalpy < work[_SOLID, i]:
        return _ICY
    return _WARM if enthalpy > 0.0 and work[_WARM_CAPACITY, i] else 0.0


@inline
def _eliminate(work: F2, size: int, length: float) -> None:
    """Upward from an insulated base, with each layer in its present phase."""
    work[_SLOPE, size] = work[_OFFSET, size] = 0.0
    for i in range(size - 1, -1, -1):
        if not work[_PHASE, i]:
            work[_SLOPE, i], work[_OFFSET, i] = 1.0 / work[_RESISTANCE, i], 0.0
            continue
        icy = work[_PHASE, i] == _ICY
        slope = work[_COLD_CAPACITY if icy else _WARM_CAPACITY, i] / length + work[_SLOPE, i + 1]
        offset = (work[_OLD, i] - icy * work[_SOLID, i]) / length + work[_OFFSET, i + 1]
        work[_OWN_SLOPE, i], work[_OWN_OFFSET, i] = slope, offset
        passed = 1.0 / (1.0 + slope * work[_RESISTANCE, i])
        work[_SLOPE, i], work[_OFFSET, i] = passed * slope, passed * offset


@inline
def _substitute(work: F2, size: int, flux: float, length: float) -> bool:
    """Downward, in flux form. If a layer has left its phase, moves it to the next and says so."""
    moved = False
    for i in range(size):
        phase = work[_PHASE, i]
        temperature = (flux + work[_OWN_OFFSET, i]) / work[_OWN_SLOPE, i] if phase else 0.0
        onward = work[_SLOPE, i + 1] * temperature - work[_OFFSET, i + 1]
        work[_NEW, i], flux = work[_OLD, i] + length * (flux - onward), onward
        found = _phase(work, i, work[_NEW, i])
        if found != phase:
            work[_PHASE, i], moved = 0.0 if phase else found, True
    return moved


@inline
def conduct(
    column: F1, count: int, air: Exposure, length: float, work: F2
) -> tuple[bool, tuple[float, float, float]]:
    """Under so many layers of snow. Gives whether they last, and if so the `heats` that entered."""
    size, found = count + len(GROUND), (0.0, 0.0, 0.0)
    _lay_out(column, count, work)
    for _ in range(2 * size):  # a front crosses a layer in two moves
        _eliminate(work, size, length)
        column[SKIN] = balanced(air, column[SKIN], work[_SLOPE, 0], work[_OFFSET, 0])
        found = heats(air, column[SKIN])
        if not _substitute(work, size, found[0] + found[1] + found[2], length):
            break
    left = 0.0
    for i in range(count):
        left += work[_NEW, i]
    if left > 0.0:
        return False, found
    for i in range(size):
        column[ENTHALPY + i if i < count else GROUND_ENTHALPY + i - count] = work[_NEW, i]
    return True, found

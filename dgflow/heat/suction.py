"""Water that the cold draws up or down a line: as liquid to the ice, and as vapour.

Richards' equation moves water by the head psi of all of it, frozen or not. The liquid beside ice
has Clapeyron's head, which is lower by a *suction*. What that drives is found here, before each
step, and enters it as a source at each node.
"""

import math
from typing import NamedTuple

from dgflow.arrays import F1, F2, F3
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import WIDTH, load, maximum, minimum, store
from dgflow.heat.enthalpy import ICE_HEAD, LATENT
from dgflow.heat.frost import Cold, impedance
from dgflow.land.skin import saturated
from dgflow.land.state import FREEZING, GRAVITY, WATER_DENSITY
from dgflow.subsurface.bundles import ALPHA, AREA, BOTTOM, SPAN, THETA_R, TOP, Grid, History
from dgflow.subsurface.retention import curves

MOST = 0.02  # the water content that a step may move
_SPARED = 0.5  # of a node's liquid, and of its empty pores
_YIELD = 0.02  # of its pores times alpha: the least capacity, since saturated soil can drain too
_VAPOUR_CONSTANT, _IN_AIR = 461.5, 2.12e-5  # J/kg/K; and vapour's diffusion at 0 degC, m2/s

# Rows of the work on a line, each for the two sides of its layers: the temperature, the suction,
# the liquid's head, its mobile content and its slope, and its kr. Then for its faces: the capacity
# (m2); the pivot and the right side. Then for its layers: the
# conductance (m2) and the volume that passes down, over the step.
WARMTH, SUCTION, HEAD, LIQUID, SLOPE, KR, FACES, PIVOTS, LAYERS = range(9)
ROWS = 9


class Task(NamedTuple):
    length: float  # s
    capacity: F2  # (columns, levels) for heat, over that of water
    vapour: bool  # whether it diffuses
    drawn: F3  # as in Nodal, and nil so far


@inline
def _evaluate(grid: Grid, history: History, cold: Cold, task: Task, line: int, work: F3) -> bool:
    """Whether ice draws anything."""
    column, lowest = grid.vertex[line], 0.0
    for k in range(grid.layers):
        for side in range(2):
            work[WARMTH, side, k] = warmth = cold.temperature[column, cold.top[k] + side]
            lowest = min(lowest, warmth * cold.draws[line, k])
    if lowest == 0.0 and not task.vapour:
        return False
    for k in range(0, grid.layers, WIDTH):
        for side in range(2):
            head = minimum(load(history.psi, (line, side, k)), 0.0)
            suction = maximum(head - ICE_HEAD * load(work, (WARMTH, side, k)), 0.0)
            suction = suction * load(cold.draws, (line, k))
            found = curves(grid.material, grid.table, grid.profile[line], k, head - suction)
            store(work, (SUCTION, side, k), suction)
            store(work, (HEAD, side, k), head - suction)
            store(work, (LIQUID, side, k), found[0])
            store(work, (SLOPE, side, k), found[2])
            store(work, (KR, side, k), found[3])
    return True


@inline
def _room(grid: Grid, history: History, line: int, side: int, k: int) -> float:
    """The content of air."""
    profile = grid.profile[line]
    porosity = grid.material[profile, THETA_R, k] + grid.material[profile, SPAN, k]
    return float(max(porosity - history.stored[line, side, k], 0.0))


@inline
def _limit(
    grid: Grid, history: History, line: int, work: F3, at: tuple[int, int], gains: bool
) -> float:
    """The most that a node may gain, or lose (m3)."""
    side, k = at
    mobile = history.stored[line, side, k] - grid.material[grid.profile[line], THETA_R, k]
    spare = _room(grid, history, line, side, k) if gains else min(work[LIQUID, side, k], mobile)
    return float(grid.volume[line, k] * min(_SPARED * max(spare, 0.0), MOST))


@inline
def vapour_content(temperature: float, head: float) -> float:
    """Of the soil's air, as liquid water; by Kelvin's law."""
    per_energy = 1.0 / (_VAPOUR_CONSTANT * (temperature + FREEZING))
    pressure = saturated(temperature, False) * math.exp(GRAVITY * head * per_energy)
    return float(pressure * per_energy / WATER_DENSITY)


@inline
def _diffuse(grid: Grid, history: History, line: int, k: int, work: F3) -> tuple[float, float]:
    """Vapour's flux down a layer (m3/s), and its slope by the head. Millington and Quirk's path."""
    profile, area = grid.profile[line], grid.corner[line, AREA]
    porosity = grid.material[profile, THETA_R, k] + grid.material[profile, SPAN, k]
    air = 0.5 * (_room(grid, history, line, TOP, k) + _room(grid, history, line, BOTTOM, k))
    kelvin = 0.5 * (work[WARMTH, TOP, k] + work[WARMTH, BOTTOM, k]) + FREEZING
    opening = _IN_AIR * (kelvin / FREEZING) ** 2 * air ** (10 / 3) / (porosity * porosity)
    opening *= area * area / (2.0 * grid.volume[line, k])
    above = vapour_content(work[WARMTH, TOP, k], work[HEAD, TOP, k])
    below = vapour_content(work[WARMTH, BOTTOM, k], work[HEAD, BOTTOM, k])
    by_head = 0.5 * (above + below) * GRAVITY / (_VAPOUR_CONSTANT * kelvin)
    return opening * (above - below), opening * by_head


@inline
def _lay_out(grid: Grid, history: History, cold: Cold, task: Task, line: int, work: F3) -> None:
    """A layer conducts by the geometric mean of its ends, or a front would draw far too much."""
    column, profile, material = grid.vertex[line], grid.profile[line], grid.material
    work[FACES, 0, 0] = 0.0
    for k in range(grid.layers):
        work[FACES, 0, k + 1] = 0.0
        for side in range(2):
            level, least = cold.top[k] + side, _YIELD * material[profile, SPAN, k]
            capacity = work[SLOPE, side, k]
            if work[SUCTION, side, k] > 0.0:  # what it gains freezes, and warms it
                capacity += task.capacity[column, level] / (LATENT * ICE_HEAD)
            elif work[HEAD, side, k] * material[profile, ALPHA, k] > -1.0:
                capacity = max(capacity, least * material[profile, ALPHA, k])
            work[FACES, 0, k + side] += grid.volume[line, k] * capacity
        pull = work[SUCTION, BOTTOM, k] - work[SUCTION, TOP, k]
        conductance = flux = 0.0
        if pull:
            kr = math.sqrt(work[KR, TOP, k] * work[KR, BOTTOM, k])
            conductance = cold.conductance[line, k] * kr * impedance(cold, column, line, k)
            flux = conductance * pull
        if task.vapour:
            diffused, slope = _diffuse(grid, history, line, k, work)
            flux, conductance = flux + diffused, conductance + slope
        work[LAYERS, 0, k], work[LAYERS, 1, k] = task.length * conductance, task.length * flux


@inline
def _solve(layers: int, work: F3) -> None:
    """Takes from each layer's volume what the changes of head that it makes would hold back."""
    kept, given = work[FACES, 0, 0], 0.0
    for k in range(layers):
        conductance, volume = work[LAYERS, 0, k], work[LAYERS, 1, k]
        work[PIVOTS, 0, k] = pivot = 1.0 / (kept + conductance)
        work[PIVOTS, 1, k] = given = given - volume
        kept, given = (
            work[FACES, 0, k + 1] + conductance * pivot * kept,
            conductance * pivot * given,
        )
        given += volume
    below = given / kept
    for k in range(layers - 1, -1, -1):
        above = (work[PIVOTS, 1, k] + work[LAYERS, 0, k] * below) * work[PIVOTS, 0, k]
        work[LAYERS, 1, k] += work[LAYERS, 0, k] * (above - below)
        below = above


@inline
def _face_limits(
    grid: Grid, history: History, line: int, work: F3, face: int, gains: bool
) -> tuple[float, float]:
    """Those of the nodes above and below a face."""
    above = _limit(grid, history, line, work, (BOTTOM, face - 1), gains) if face else 0.0
    inside = face < grid.layers
    return above, _limit(grid, history, line, work, (TOP, face), gains) if inside else 0.0


@inline
def _move(grid: Grid, history: History, task: Task, line: int, work: F3, sums: F1) -> None:
    """Within the limits of each face, which its two layers share; then from faces to nodes."""
    for k in range(grid.layers):
        volume = work[LAYERS, 1, k]
        if volume:
            giver = _face_limits(grid, history, line, work, k + (volume < 0.0), False)
            taker = _face_limits(grid, history, line, work, k + (volume > 0.0), True)
            most = 0.5 * min(giver[0] + giver[1], taker[0] + taker[1])
            work[LAYERS, 1, k] = min(max(volume, -most), most)
    for face in range(grid.layers + 1):
        gain = work[LAYERS, 1, face - 1] if face else 0.0
        gain -= work[LAYERS, 1, face] if face < grid.layers else 0.0
        if not gain:
            continue
        limits = _face_limits(grid, history, line, work, face, gain > 0.0)
        for part in range(2):
            if limits[part]:
                at = (line, BOTTOM if part == 0 else TOP, face - 1 + part)
                volume = gain * (limits[part] / (limits[0] + limits[1]))
                task.drawn[at] = volume / task.length
                sums[0] += volume * volume / grid.volume[line, at[2]]
                sums[1] += abs(volume)


@kernel
def draw(grid: Grid, history: History, cold: Cold, task: Task, work: F3, sums: F1) -> None:
    """Sums the volumes moved, times the water content that they make and alone."""
    for line in range(grid.own_lines):
        if _evaluate(grid, history, cold, task, line, work):
            _lay_out(grid, history, cold, task, line, work)
            _solve(grid.layers, work)
            _move(grid, history, task, line, work, sums)

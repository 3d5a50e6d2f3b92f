"""Water that the cold draws up or down a line: as liquid to the ice, and as vapour.

Richards' equation moves water by the head psi of all of it, frozen or not. The liquid beside ice
has Clapeyron's head, which is lower by a *suction*. What that drives is found here, before each
step, and enters it as a source at each node.
"""

import math
from typing import NamedTuple

from dgflow.arrays import F2, F3
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import WIDTH, load, maximum, minimum, splat, store, total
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

# Rows of the work on a line. For the two sides of its layers: the temperature, the suction, and the
# liquid's head, its mobile content, the slope of that, and its kr.
WARMTH, SUCTION, HEAD, LIQUID, SLOPE, KR = range(6)
# For its faces: the capacity (m2); the pivot and the right side; and what the nodes ABOVE and BELOW
# may give and take (m3). For its layers: the conductance (m2) and the volume that goes down.
FACES, PIVOTS, GIVES, TAKES, LAYERS, ROWS = range(6, 12)
ABOVE, BELOW = range(2)


class Task(NamedTuple):
    length: float  # s
    capacity: F2  # (columns, levels) for heat, over that of water
    vapour: bool  # whether it diffuses
    drawn: F3  # as in Nodal, and nil so far


@inline
def _evaluate(grid: Grid, history: History, cold: Cold, task: Task, line: int, work: F3) -> int:
    """Counts the layers that take part: down to one below the deepest that may draw."""
    column, count = grid.vertex[line], grid.layers * task.vapour
    for k in range(grid.layers):
        for side in range(2):
            work[WARMTH, side, k] = warmth = cold.temperature[column, cold.top[k] + side]
            if warmth * cold.draws[line, k] < 0.0:
                count = max(count, min(k + 2, grid.layers))
    for k in range(0, count, WIDTH):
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
    return count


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
def _lay_out(
    grid: Grid, history: History, cold: Cold, task: Task, line: int, count: int, work: F3
) -> None:
    """A layer conducts by the geometric mean of its ends, or a front would draw far too much."""
    column, profile, material = grid.vertex[line], grid.profile[line], grid.material
    work[FACES, 0, 0] = 0.0
    for k in range(count):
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
def _move(grid: Grid, history: History, task: Task, line: int, count: int, work: F3) -> None:
    """Within the limits of each face, which its two layers share; then from faces to nodes."""
    for row in (GIVES, TAKES):
        work[row, ABOVE, 0] = work[row, BELOW, count] = 0.0
        for k in range(count):
            work[row, BELOW, k] = _limit(grid, history, line, work, (TOP, k), row == TAKES)
            work[row, ABOVE, k + 1] = _limit(grid, history, line, work, (BOTTOM, k), row == TAKES)
    for k in range(count):
        volume = work[LAYERS, 1, k]
        giver, taker = (k, k + 1) if volume > 0.0 else (k + 1, k)
        gives = work[GIVES, ABOVE, giver] + work[GIVES, BELOW, giver]
        most = 0.5 * min(gives, work[TAKES, ABOVE, taker] + work[TAKES, BELOW, taker])
        work[LAYERS, 1, k] = min(max(volume, -most), most)
    for face in range(count + 1):
        gain = work[LAYERS, 1, face - 1] if face else 0.0
        gain -= work[LAYERS, 1, face] if face < count else 0.0
        if gain:
            row = TAKES if gain > 0.0 else GIVES
            each = gain / (task.length * (work[row, ABOVE, face] + work[row, BELOW, face]))
            if face:
                task.drawn[line, BOTTOM, face - 1] = each * work[row, ABOVE, face]
            if face < count:
                task.drawn[line, TOP, face] = each * work[row, BELOW, face]


@kernel
def draw(grid: Grid, history: History, cold: Cold, task: Task, work: F3) -> None:
    for line in range(grid.own_lines):
        count = _evaluate(grid, history, cold, task, line, work)
        if count:
            _lay_out(grid, history, cold, task, line, count, work)
            _solve(count, work)
            _move(grid, history, task, line, count, work)


@kernel
def sum_kept(grid: Grid, history: History, drawn: F3, length: float) -> tuple[float, float]:
    """What nodes have kept of the water drawn to them, times the content it makes; and all drawn.

    Wet soil that is barely frozen draws much, and Richards' equation takes it back at once.
    """
    squares = whole = splat(0.0)
    for line in range(grid.own_lines):
        for side in range(2):
            for k in range(0, grid.layers, WIDTH):
                given = length * maximum(load(drawn, (line, side, k)), 0.0)
                change = maximum(load(history.change, (line, side, k)), 0.0)
                kept = minimum(change * load(grid.volume, (line, k)), given)
                squares += kept * kept / maximum(load(grid.volume, (line, k)), 1e-300)
                whole += given
    return total(squares), total(whole)

"""Newton's method on each vertical line by itself, under its pond and with its lateral flows given.

Nearly all that is hard in a step lies along the lines: fronts, a water table that nears a node,
soil that fills or begins to drain. Each line takes as many iterations as it needs, in cache.
"""

import math
from typing import NamedTuple

from dgflow import coupling
from dgflow.arrays import F1, F2, F3
from dgflow.compiled.hints import item, shaped
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import (
    WIDTH,
    first_lane,
    load,
    maximum,
    prefetch,
    read,
    splat,
    store,
    total,
    where,
)
from dgflow.coupling import ADMITTED, POND, Exchange
from dgflow.process.formula import Step
from dgflow.subsurface import downhill, fetching, lines, newton, operator
from dgflow.subsurface.bundles import (
    AREA,
    BOTTOM,
    BY_KR,
    BY_PSI,
    IF_WET,
    KR,
    MOBILITY,
    PSI,
    SPAN,
    STALE,
    THETA_R,
    TILT,
    TOP,
    UNCORRECTED,
    UNSOLVED,
    Grid,
    History,
    Nodal,
    shaped_like,
    with_shapes,
)
from dgflow.subsurface.conditions import Conditions, apply_to_line
from dgflow.subsurface.correction import LEAKAGE, NET, SOFTNESS, YIELD, before_flow, largest_lane
from dgflow.subsurface.downhill import Route
from dgflow.subsurface.retention import line_laws
from dgflow.subsurface.uptake import TAKEN, Uptake, take_from_line

# Rows of Bench.rows, for the line in hand: its lateral inflow (m3/s); the water that it would hold
# with no flow; its residual (m3/s), which the solve turns into Newton's step (m).
INFLOW, BASE, STEP = range(3)
ROWS = 3

Pond = tuple[float, float]  # what it offers a line, and the most that the line can take, m3/s

_NOTHING = 1e-13  # m of water
_ROUND_OFF = 1e-11  # a step that changes psi by a smaller share is the last
_FULL = 1e-6  # the room, in water content, that is as good as none
_SEALED = 1e-30  # the least share of a push that a line is taken to let in
# Below this pressure head (m) soil may hold the same water at any suction, so the residual does
# not tell if a node is solved. Its last step must then be under this share of its suction.
_DRY, _DRY_SHARE = -1.0, 0.2
_HANDED = 0.5  # of the residual allowed; a smaller change of outflow is left in the residual
# A smooth error of head is mended by what lines store or pass down, not by what they pass
# sideways. So much of that is discounted; the rest bounds the shift in rigid, sealed soil.
_SIDEWAYS = 0.99


class Bench(NamedTuple):
    rows: F3  # (ROWS, 2, padded)
    factors: F3  # (1, FACTORS, padded)
    by_line: F2  # see correction
    bodies: F2


class Task(NamedTuple):
    iterations: int  # at most; with none, lines are only linearised
    predicted: bool  # whether the lateral flows are a Newton step's, and no sweep's
    per_soak_time: float  # 1/s
    damping: float  # the factor on a line's lateral conductance
    lagged: bool  # whether no Newton step on the whole has mended the smooth error yet
    relative: float  # the residual allowed, as a share of the water that the line moves
    largest: float  # and at any node, in water content
    head: float  # the error allowed in saturated soil, m


@inline
def _gather(
    grid: Grid, nodal: Nodal, history: History, step: Step, bench: Bench, route: Route, line: int
) -> None:
    for side in range(2):
        for k in range(0, grid.layers, WIDTH):
            inflow = load(nodal.drawn, (line, side, k)) if len(nodal.drawn) else splat(0.0)
            for i in range(4):
                inflow += downhill.inflow_by(nodal, route, line, i, side, k)
            store(bench.rows, (INFLOW, side, k), inflow)
            store(bench.rows, (BASE, side, k), before_flow(grid, history, step, (line, side, k)))


@inline
def _linearise(
    grid: Grid, nodal: Nodal, step: Step, bench: Bench, damping: float, line: int
) -> None:
    """All but the boundaries and the exchange. The residual so far lacks nodal.rate."""
    swept, per_span = nodal.swept, 1.0 / step.span
    for k in range(0, grid.layers, WIDTH):
        plumb = operator.plumb_flux(grid, nodal.psi, 1.0, line, k)
        mass = per_span * read(grid.volume, (line, k))
        for side in range(2):
            at = (line, side, k)
            store(nodal.scratch, (0, side, k), plumb + load(swept, (line, side, TILT, k)))
            store(nodal.rate, at, load(bench.rows, (INFLOW, side, k)))
            # What the lateral links would take, were they swept again. It is in no account: if it
            # is not small when the step ends, the cell is stale.
            rise = load(nodal.psi, at) - load(swept, (line, side, PSI, k))
            wetting = load(nodal.kr, at) - load(swept, (line, side, KR, k))
            if_wet = where(
                (wetting > 0.0) & (rise > 0.0), load(swept, (line, side, IF_WET, k)), 0.0
            )
            if_wet = where(load(swept, (line, side, KR, k)) > 0.0, if_wet, 0.0)  # else mispredicted
            by_psi = damping * load(swept, (line, side, BY_PSI, k)) + if_wet * wetting
            by_kr = load(swept, (line, side, BY_KR, k))
            store(nodal.stiffness, at, by_psi + (by_kr + if_wet * rise) * load(nodal.kr_slope, at))
            storing = mass * (load(nodal.water, at) - load(bench.rows, (BASE, side, k)))
            store(bench.rows, (STEP, side, k), -storing - by_psi * rise - by_kr * wetting)
    operator.down_layers(grid, nodal, operator.LINEARISE, nodal.psi, line, line + 1)


@inline
def _residual(
    grid: Grid, nodal: Nodal, bench: Bench, line: int, taken: float
) -> tuple[float, float, float]:
    """Completes it. Its magnitude and that of the line's flows (m3/s); and its largest (1/s)."""
    missed = moving = largest = splat(0.0)
    for k in range(0, grid.layers, WIDTH):
        volume, worst = read(grid.volume, (line, k)), splat(0.0)
        for side in range(2):
            rate, rest = load(nodal.rate, (line, side, k)), load(bench.rows, (STEP, side, k))
            if k == 0 and side == TOP:
                rate += first_lane(taken)
            residual = where(volume > 0.0, rest + rate, 0.0)
            store(bench.rows, (STEP, side, k), residual)
            missed += abs(residual)
            moving += abs(rest) + abs(load(bench.rows, (INFLOW, side, k)))
            worst = maximum(worst, abs(residual))
        largest = maximum(largest, worst / maximum(volume, 1e-300))
    return total(missed), total(moving), largest_lane(largest)


@inline
def _note_softness(
    grid: Grid, nodal: Nodal, step: Step, bench: Bench, task: Task, line: int, held: bool
) -> None:
    """Notes the line's SOFTNESS, LEAKAGE and YIELD.

    An inflow to its saturated soil is stored there, leaves sideways, or passes down the line to a
    water table or, if the top is `held`, to a pond.
    """
    within = beyond = resistance = sideways = splat(0.0)
    for k in range(0, grid.layers, WIDTH):
        mass = read(grid.volume, (line, k)) / step.span
        wettest = splat(-1.0)
        for side in range(2):
            at = (line, side, k)
            psi, takes = (
                load(nodal.psi, at),
                mass * load(nodal.capacity, at) + load(nodal.stiffness, at),
            )
            within += where(psi >= 0.0, takes, 0.0)
            sideways += where(psi >= 0.0, load(nodal.swept, (line, side, BY_PSI, k)), 0.0)
            beyond += where((psi < 0.0) & (mass > 0.0), takes, 0.0)
            wettest = maximum(wettest, psi)
        conductance = read(grid.conductance, (line, k)) * load(
            nodal.slopes, (line, TOP, MOBILITY, k)
        )
        resistance += where((wettest >= 0.0) & (mass > 0.0), 1.0 / conductance, 0.0)
    way_out = total(resistance) + (0.0 if held else 1.0 / (total(beyond) + 1e-300))
    leakage = 1.0 / (total(resistance) + 1e-300) if held or total(beyond) > 0.0 else 0.0
    in_all, lateral = total(within) + 1.0 / (way_out + 1e-300), _SIDEWAYS * total(sideways)
    # What the damping adds counts in the softness, which must tell a rough error too.
    bench.by_line[line, SOFTNESS] = 1.0 / (in_all - task.lagged * lateral)
    bench.by_line[line, LEAKAGE], bench.bodies[line, NET] = leakage, 0.0
    bench.bodies[line, YIELD] = in_all - task.damping * lateral if total(resistance) else 0.0


@inline
def _tangent_fills(grid: Grid, nodal: Nodal, line: int) -> bool:
    """Whether a linear model gives the top node about all its room. In dry soil it gives little."""
    profile, at = grid.profile[line], (line, TOP, 0)
    room = grid.material[profile, THETA_R, 0] + grid.material[profile, SPAN, 0] - nodal.water[at]
    return bool(nodal.psi[at] >= 0.0 or -2.0 * nodal.capacity[at] * nodal.psi[at] >= room - _FULL)


@inline
def _find_step(
    grid: Grid, nodal: Nodal, exchange: Exchange, step: Step, bench: Bench, line: int, pond: Pond
) -> None:
    """Turns the residual into Newton's step, in which a pond may form or run out."""
    ponds, ground = len(exchange.line) > 0, (nodal.passes[line, TOP], 0.0)
    if ponds:
        ground = 1.0 * exchange.hybrid, coupling.capacity_slope(grid, nodal, exchange, line)
    admitted = lines.factor_line(grid, nodal, line, 1.0 / step.span, ground, bench.factors, 0)
    unpushed, push = lines.eliminate(bench.factors, 0, bench.rows, STEP), 0.0
    if ponds:
        offered, most = pond
        taken, admitted = min(offered, most), max(admitted, _SEALED)
        exchange.line[line, ADMITTED] = min(admitted, 1.0)
        push = (offered - taken - unpushed) / admitted
        if push > most - taken and (most <= offered or _tangent_fills(grid, nodal, line)):
            push = most - taken
            nodal.stiffness[line, TOP, 0] -= ground[1]
    lines.substitute(bench.factors, 0, push, bench.rows, STEP)


@inline
def _measure_step(
    grid: Grid, nodal: Nodal, bench: Bench, line: int
) -> tuple[float, float, float, float]:
    """Summed over the volume; its largest in saturated soil (m); and its largest share of psi, in
    dry soil and anywhere."""
    summed = saturated = dry = anywhere = splat(0.0)
    for k in range(0, grid.layers, WIDTH):
        for side in range(2):
            delta, psi = load(bench.rows, (STEP, side, k)), load(nodal.psi, (line, side, k))
            summed += read(grid.volume, (line, k)) * delta
            share = abs(delta) / (abs(psi) + 1e-300)
            saturated = maximum(saturated, where(psi >= 0.0, abs(delta), 0.0))
            dry, anywhere = maximum(dry, where(psi < _DRY, share, 0.0)), maximum(anywhere, share)
    return total(summed), largest_lane(saturated), largest_lane(dry), largest_lane(anywhere)


@inline
def _solve_line(
    grid: Grid,
    nodal: Nodal,
    conditions: Conditions,
    uptake: Uptake,
    exchange: Exchange,
    step: Step,
    bench: Bench,
    task: Task,
    line: int,
    depth: float,
    following: int,
) -> tuple[int, Pond, float]:
    """Counts the evaluations, and sums the flows (m3/s). nodal.rate lacks the exchange."""
    area, ponds, offered, most = grid.corner[line, AREA], len(exchange.line) > 0, 0.0, 0.0
    if ponds:
        offered = area * (exchange.supply[grid.vertex[line]] + depth * task.per_soak_time)
    swing, before, saturated, dry, anywhere = (0.0, math.inf), 0.0, 0.0, 0.0, 1.0
    iteration, fewest, moving = 0, 1 if nodal.marks[line] == STALE else 0, 0.0
    while True:
        _linearise(grid, nodal, step, bench, task.damping, line)
        take_from_line(grid, nodal, uptake, line)
        apply_to_line(grid, nodal, conditions, line, task.predicted)
        if ponds:
            most = area * coupling.capacity(grid, nodal, exchange, line, depth)
        if iteration == task.iterations or not anywhere > _ROUND_OFF:
            break
        taken = min(offered, most)
        missed, moving, largest = _residual(grid, nodal, bench, line, taken)
        moving += abs(taken) + abs(nodal.ends[line, BOTTOM]) + uptake.of_line[TAKEN, line]
        if (
            iteration >= fewest
            and missed <= task.relative * moving + _NOTHING * area / step.span
            and largest * step.span <= task.largest
            and saturated * missed <= task.head * before  # the next step, at the last one's rate
            and dry < _DRY_SHARE
        ):
            break
        if iteration == 0:
            fetching.swept(nodal, following)
        _find_step(grid, nodal, exchange, step, bench, line, (offered, most))
        summed, saturated, dry, anywhere = _measure_step(grid, nodal, bench, line)
        swing = swing if iteration > 1 else (0.0, math.inf)
        share, swing = newton.restrained(summed, swing, newton.BY_ITSELF)
        for side in range(2):
            for k in range(0, grid.layers, WIDTH):
                delta = share * load(bench.rows, (STEP, side, k))
                newton.update(grid, nodal, step.span, (line, side, k), delta)
        line_laws(grid, nodal, line, True)
        before, iteration = missed, iteration + 1
    return iteration + 1, (offered, most), moving


@inline
def _next_unsolved(nodal: Nodal, route: Route, turn: int, turns: int) -> int:
    """Its turn, or the last. What is handed on meanwhile may mark a line before it."""
    for later in range(turn + 1, turns):
        if nodal.marks[item(route.order, later)] >= UNSOLVED:
            return later
    return turns - 1


@kernel
def solve(
    grid: Grid,
    nodal: Nodal,
    history: History,
    conditions: Conditions,
    uptake: Uptake,
    exchange: Exchange,
    depths: F1,
    step: Step,
    bench: Bench,
    route: Route,
    task: Task,
) -> tuple[int, int]:
    """The own lines that are marked; with no iterations, ghosts too.

    A stale line takes one iteration at least. Counts own evaluations, and lines that hand on.
    """
    grid, nodal = with_shapes(grid, nodal)
    history = shaped_like(history, nodal.psi)
    rows = shaped(bench.rows, (2, nodal.psi.shape[2]))
    factors = shaped(bench.factors, (lines.FACTORS, nodal.psi.shape[2]))
    bench = Bench(rows, factors, bench.by_line, bench.bodies)
    work, handed, ahead, ponds = 0, 0, 0, len(depths) > 0
    turns = grid.own_lines if task.iterations else len(grid.vertex)
    for turn in range(turns):
        line = item(route.order, turn)
        route.handed[line] = 0.0
        if nodal.marks[line] < UNSOLVED:
            continue
        depth = depths[grid.vertex[line]] if ponds else 0.0
        _gather(grid, nodal, history, step, bench, route, line)
        if turn >= ahead:
            ahead = _next_unsolved(nodal, route, turn, turns)
        following = item(route.order, ahead)
        fetching.for_solve(grid, nodal, history, route, following)
        prefetch(exchange.line, (following, 0))
        prefetch(bench.by_line, (following, SOFTNESS))
        count, (offered, most), moving = _solve_line(
            grid, nodal, conditions, uptake, exchange, step, bench, task, line, depth, following
        )
        fetching.results(nodal, route, following)
        nodal.marks[line] = UNCORRECTED
        small = _HANDED * task.relative * moving, _HANDED * task.largest / step.span
        if count > 1 and not task.predicted and downhill.matters(grid, nodal, line, *small):
            downhill.hand_on(grid, nodal, route, line)
            handed += 1
        work += count * (line < grid.own_lines)
        held = ponds and most <= offered
        _note_softness(grid, nodal, step, bench, task, line, held)
        if ponds:
            taken, admitted = min(offered, most), 1.0
            if task.iterations and (held or _tangent_fills(grid, nodal, line)):
                admitted = exchange.line[line, ADMITTED]
            takes = (taken + admitted * (most - taken)) / grid.corner[line, AREA]
            coupling.offer_line(grid, exchange, line, depth, takes, admitted)
            exchange.line[line, POND] = depth
    return work, handed

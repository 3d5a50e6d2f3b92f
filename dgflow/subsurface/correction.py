"""The conservative correction (Eq. 45), and what follows it: limiter, reset and smoother."""

from dgflow.arrays import F1, F2, F3, I1
from dgflow.compiled.hints import shaped
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import (
    WIDTH,
    Pack,
    add,
    lane,
    load,
    load_single,
    maximum,
    minimum,
    read,
    some,
    splat,
    store,
    store_single,
    total,
    totals,
    where,
)
from dgflow.process.formula import Step
from dgflow.subsurface import fetching
from dgflow.subsurface.bundles import (
    AREA,
    AT_DRIEST,
    AT_WILTING,
    BOTTOM,
    DRIEST,
    SETTLED,
    STALE,
    THETA_R,
    TOP,
    WILTING,
    Grid,
    History,
    Nodal,
    Node,
    shaped_like,
    with_shapes,
)
from dgflow.subsurface.retention import air_entry, curves, driest_step, invert

# What `correct` measures, of each line and of all. The first four are summed as area times the
# square of a depth of water: the change, its estimated error, the residual and the defect. Also
# summed: the residual's magnitude (m3/s); and times the area, in saturated soil, the square of the
# shift of head that the residual would make, the estimated error of head, and the base's pressure.
MOVED, ERROR, RESIDUAL, DEFECT, IMBALANCE, HEAD_MISFIT, HEAD_ERROR, HEAD = range(8)
# The largest residual and defect in water content. Of all lines, the one with that residual, and
# the uptake (m3/s). Of each, its SOFTNESS: that shift of head for a unit of residual (s/m2);
# and its LEAKAGE: the conductance from its saturated soil to a water table or a pond (m2/s).
LARGEST_RESIDUAL, LARGEST_DEFECT, WORST_LINE, TAKEN = range(8, 12)
SOFTNESS, LEAKAGE, OF_A_LINE = WORST_LINE, TAKEN, 12
# Columns of `bodies`, whose sums follow those measures. The residual in a line's saturated soil,
# with its sign (m3/s); and what that soil takes if the head rises in all lines alike (m2/s).
NET, YIELD = range(2)
MEASURES = OF_A_LINE + 2

_ABSURD = 1e5  # m; such a head only squeezes water into the trace of storage of a full soil
_PAST = 1.02  # times a head at which sinks stop: gravity can add only the soil's depth to that
_CLAIMABLE = 0.75  # of the water above such a limit; the rest keeps the suction finite
# No claim takes the last of that water. What a solve leaves is more, and would send the suction of
# a soil that drains empty, as Gardner's does, to a kilometre at one node and not at the next.
_DREGS = 1e-6
_EVENT = 0.05  # m; a larger error of head is a leap, as when a front meets the water table
_LEAST_YIELD = 0.01  # of a water table, over the nodes that it passes in turn; about a clay's
_CONFINED = 3600.0  # s; saturated soil that leaks its pressure sooner only follows the water table
_RIGID = 1e-8  # 1/m; a smaller capacity is no elastic storage


@inline
def largest_lane(a: Pack) -> float:
    return max(max(lane(a, 0), lane(a, 1)), max(lane(a, 2), lane(a, 3)))


@inline
def _spare(grid: Grid, history: History, at: Node) -> Pack:
    """The most water that the past may claim from a node in one step.

    Soil that has dried out has none to give, nor has soil at a head where a sink stops. The claim
    then waits in the defect.
    """
    profile, k = grid.profile[at[0]], at[2]
    theta_r = load(grid.material, (profile, THETA_R, k))
    mobile = load(history.stored, at) - load(history.defect, at) - theta_r
    spare = mobile
    for head, water in ((DRIEST, AT_DRIEST), (WILTING, AT_WILTING)):
        above = load(history.psi, at) > _PAST * load(grid.material, (profile, head, k))
        spare = where(above, mobile - load(grid.material, (profile, water, k)), spare)
    return _CLAIMABLE * maximum(spare - _DREGS, 0.0)


@inline
def before_flow(grid: Grid, history: History, step: Step, at: Node) -> Pack:
    """The water that psi should hold at the step's end if nothing flowed."""
    defect = load(history.defect, at)
    owed = step.carry * load(history.change, at) + step.repay * defect
    return load(history.stored, at) - defect + maximum(owed, -_spare(grid, history, at))


@inline
def _correct_line(
    grid: Grid, nodal: Nodal, history: History, step: Step, residual: F3, out: F2, line: int
) -> float:
    """Returns its NET."""
    per_span, area = 1.0 / step.span, grid.corner[line, AREA]
    moved = error = missed = carried = largest = largest_defect = splat(0.0)
    in_head = net = full_miss = storing = elastic = elastic_error = splat(0.0)
    for k in range(0, grid.layers, WIDTH):
        volume = read(grid.volume, (line, k))
        real = volume > 0.0
        per_volume = where(real, step.span / volume, 0.0)
        for side in range(2):
            at = (line, side, k)
            last, water, psi = load(history.change, at), load(nodal.water, at), load(nodal.psi, at)
            gain = per_volume * load(nodal.rate, at)
            change = step.carry * last + gain
            defect = where(real, load(history.stored, at) - water + change, 0.0)
            miss = where(real, before_flow(grid, history, step, at) - water + gain, 0.0)
            local = volume * _local_error(step, change, last, load_single(history.bend, at))
            moved += volume * abs(change)
            error += abs(local)
            net += local
            missed += volume * abs(miss)
            carried += volume * abs(defect)
            largest = maximum(largest, where(psi > _ABSURD, 1.0, abs(miss)))
            largest_defect = maximum(largest_defect, abs(defect))
            capacity = load(nodal.capacity, at)
            storing += volume * capacity
            if some(psi >= 0.0):
                old = load(history.psi, at)
                full = (minimum(psi, old) >= 0.0) & real
                past = load(history.psi_change, at), load_single(history.psi_bend, at)
                of_head = where(full, abs(_local_error(step, psi - old, *past)), 0.0)
                in_head = maximum(in_head, of_head)
                full_miss += where(psi >= 0.0, volume * miss, 0.0)
                # Not from the fluxes: what a solve leaves in them dwarfs the elastic storage.
                springy = where(full & (capacity > _RIGID), volume * capacity, 0.0)
                elastic, elastic_error = elastic + springy, elastic_error + springy * of_head
            store(history.trial, at, change)
            store(residual, at, miss * volume * per_span)
    sums = totals(moved, error, missed, carried)
    store(out, (line, MOVED), sums * sums / area)
    # A head's own differences show a leap that no step can resolve, and those of the water show
    # fronts that are far from the water table. What is an error shows in both.
    stores = totals(storing, elastic, elastic_error, full_miss)
    by_water = abs(total(net)) / (lane(stores, 0) + _LEAST_YIELD * area)
    leaking = min(_CONFINED * out[line, LEAKAGE], _LEAST_YIELD * area)
    by_water = max(by_water, lane(stores, 2) / (lane(stores, 1) + leaking + 1e-300))
    out[line, HEAD_ERROR] = area * min(largest_lane(in_head), by_water, _EVENT)
    out[line, HEAD] = area * max(nodal.psi[line, BOTTOM, grid.layers - 1], 0.0)
    out[line, IMBALANCE] = lane(sums, RESIDUAL) * per_span
    saturated = lane(stores, 3) * per_span
    out[line, HEAD_MISFIT] = area * (saturated * out[line, SOFTNESS]) ** 2
    out[line, LARGEST_RESIDUAL] = largest_lane(largest)
    out[line, LARGEST_DEFECT] = largest_lane(largest_defect)
    return saturated


@inline
def _local_error(step: Step, change: Pack, last: Pack, bend: Pack) -> Pack:
    return step.error[0] * change + step.error[1] * last + step.error[2] * bend


@kernel
def correct(
    grid: Grid,
    nodal: Nodal,
    history: History,
    step: Step,
    taken: F1,
    residual: F3,
    by_line: F2,
    bodies: F2,
    out: F1,
) -> None:
    """The change of water that the fluxes of psi make, and by how much psi misses it (m3/s).

    Lines that are settled keep what they had.
    """
    grid, nodal = with_shapes(grid, nodal)
    history, residual = shaped_like(history, nodal.psi), shaped(residual, (2, nodal.psi.shape[2]))
    first = second = largest = splat(0.0)
    worst, uptake, net, takes = 0, 0.0, 0.0, 0.0
    for line in range(grid.own_lines):
        later = min(line + fetching.AHEAD, grid.own_lines - 1)
        if nodal.marks[later] != SETTLED:
            fetching.for_correction(grid, nodal, history, residual, later)
        if nodal.marks[line] != SETTLED:
            nodal.marks[line] = SETTLED
            saturated = _correct_line(grid, nodal, history, step, residual, by_line, line)
            if bodies[line, YIELD]:  # never in an explicit run, whose pages then stay unwritten
                bodies[line, NET] = saturated
        uptake += taken[line]
        net, takes = net + bodies[line, NET], takes + bodies[line, YIELD]
        first += load(by_line, (line, MOVED))
        second += load(by_line, (line, IMBALANCE))
        worst = line if by_line[line, LARGEST_RESIDUAL] > lane(largest, 0) else worst
        largest = maximum(largest, load(by_line, (line, LARGEST_RESIDUAL)))
    store(out, (MOVED,), first)
    store(out, (IMBALANCE,), second)
    store(out, (LARGEST_RESIDUAL,), largest)
    out[WORST_LINE], out[TAKEN] = worst, uptake
    out[OF_A_LINE + NET], out[OF_A_LINE + YIELD] = net, takes


@kernel
def mark_stale(grid: Grid, marks: I1, by_line: F2, allowed: tuple[float, float, float]) -> int:
    """Marks each own cell in which a line is off by more than is `allowed`; counts their lines.

    That is: its residual summed (m of water) and at a node, and the shift of its head (m).
    """
    count = 0
    for cell in range(len(grid.first_line) - 1):
        first, stop, stale = grid.first_line[cell], grid.first_line[cell + 1], False
        for line in range(first, min(stop, grid.own_lines)):
            stale |= by_line[line, RESIDUAL] > allowed[0] ** 2 * grid.corner[line, AREA]
            stale |= by_line[line, LARGEST_RESIDUAL] > allowed[1]
            stale |= by_line[line, HEAD_MISFIT] > allowed[2] ** 2 * grid.corner[line, AREA]
        for line in range(first, stop):
            marks[line] = STALE if stale else SETTLED
        count += (stop - first) * stale
    return count


@kernel
def commit(grid: Grid, nodal: Nodal, history: History, step: Step) -> float:
    """Makes the attempt the accepted state; returns the water held (m3)."""
    grid, nodal = with_shapes(grid, nodal)
    history, held, lost = shaped_like(history, nodal.psi), splat(0.0), splat(0.0)
    for line in range(len(grid.vertex)):
        in_line = splat(0.0)
        for side in range(2):
            for k in range(0, grid.layers, WIDTH):
                at = (line, side, k)
                psi, volume = load(nodal.psi, at), load(grid.volume, (line, k))
                rise = psi - load(history.psi, at)
                turn = step.bend[0] * rise + step.bend[1] * load(history.psi_change, at)
                store_single(history.psi_bend, at, turn)
                store(history.psi_change, at, rise)
                store(history.psi, at, psi)
                if line < grid.own_lines:
                    change = load(history.trial, at)
                    bend = step.bend[0] * change + step.bend[1] * load(history.change, at)
                    stored = load(history.stored, at) + change
                    store_single(history.bend, at, bend)
                    store(history.change, at, change)
                    store(history.stored, at, stored)
                    store(
                        history.defect, at, where(volume > 0.0, stored - load(nodal.water, at), 0.0)
                    )
                    in_line += volume * stored
        term = in_line - lost  # Kahan's summation
        lost = ((held + term) - held) - term
        held += term
    return total(held)


@kernel
def limit(grid: Grid, history: History) -> float:
    """Keeps theta >= theta_r by scaling each element towards its mean (Eq. 46).

    The scaling is that of Zhang and Shu (2010): the element keeps its water, and one with no
    node below theta_r is not touched. Returns the largest defect in those that are.
    """
    largest = splat(0.0)
    for cell in range(len(grid.first_line) - 1):
        first, stop = grid.first_line[cell], grid.first_line[cell + 1]
        if first >= grid.own_lines:
            break
        profile = grid.profile[first]
        for k in range(0, grid.layers, WIDTH):
            theta_r, lowest = load(grid.material, (profile, THETA_R, k)), splat(1.0)
            for line in range(first, stop):
                for side in range(2):
                    lowest = minimum(lowest, load(history.stored, (line, side, k)))
            if not some((lowest < theta_r) & (load(grid.volume, (first, k)) > 0.0)):
                continue
            volume, water, lowest = splat(1e-300), splat(0.0), splat(0.0)
            for line in range(first, stop):
                for side in range(2):
                    at = (line, side, k)
                    elastic = curves(grid.material, grid.table, profile, k, load(history.psi, at))[
                        1
                    ]
                    mobile = load(history.stored, at) - elastic - theta_r
                    store(history.trial, at, mobile)
                    volume += load(grid.volume, (line, k))
                    water += load(grid.volume, (line, k)) * mobile
                    lowest = minimum(lowest, mobile)
            mean = water / volume
            share = where(
                (lowest < 0.0) & (volume > 1e-300), -lowest / (maximum(mean, 0.0) - lowest), 0.0
            )
            for line in range(first, stop):
                for side in range(2):
                    at = (line, side, k)
                    shift = share * (mean - load(history.trial, at))
                    add(history.stored, at, shift)
                    add(history.defect, at, shift)
                    largest = maximum(largest, abs(load(history.defect, at)))
    return largest_lane(largest)


@kernel
def reset(grid: Grid, nodal: Nodal, history: History, false_storage: float) -> None:
    """Takes psi from the corrected water where the soil is dry (Eq. 47).

    There is no switch: psi moves by the defect over the sum of the true and the false capacity,
    so hardly at all where the predictor had to add capacity.
    """
    for line in range(grid.own_lines):
        profile = grid.profile[line]
        for side in range(2):
            for k in range(0, grid.layers, WIDTH):
                at = (line, side, k)
                psi, defect = load(history.psi, at), load(history.defect, at)
                wanted = (psi < air_entry(grid, profile, k)) & (abs(defect) > 1e-12)
                if not some(wanted):
                    continue
                volume = maximum(load(grid.volume, (line, k)), 1e-100)
                added = false_storage * load(nodal.stiffness, at) / volume
                mobile = load(history.stored, at) - load(grid.material, (profile, THETA_R, k))
                guess = psi + defect / (load(nodal.capacity, at) + added + 1e-100)
                tolerance = where(wanted, 0.01 * abs(defect), 1e300)
                driest, weights = driest_step(grid, profile, k, psi), (added, splat(0.0))
                target = mobile + added * psi
                found = invert(grid, profile, k, guess, driest, weights, target, tolerance)
                new = where(wanted, found, psi)
                mobile_now, elastic, _, _, _ = curves(grid.material, grid.table, profile, k, new)
                store(history.psi, at, new)
                store(history.defect, at, where(wanted, mobile - mobile_now - elastic, defect))


@kernel
def smooth(grid: Grid, nodal: Nodal, history: History, passes: int) -> None:
    """Evens out the defect between saturated neighbours on a line (Eq. 49), keeping their water."""
    kr, defect, stored = nodal.kr, history.defect, history.stored
    for line in range(grid.own_lines):
        for _ in range(passes):
            for i in range(2 * grid.layers - 1):
                a = (line, TOP if i % 2 == 0 else BOTTOM, i // 2)
                b = (line, BOTTOM if i % 2 == 0 else TOP, (i + 1) // 2)
                if min(kr[a], kr[b]) >= 1.0:
                    above, below = grid.volume[line, a[2]], grid.volume[line, b[2]]
                    share = 0.5 * (defect[a] - defect[b]) / (above + below)
                    defect[a] -= share * below
                    stored[a] -= share * below
                    defect[b] += share * above
                    stored[b] += share * above

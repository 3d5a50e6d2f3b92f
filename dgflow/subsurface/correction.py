"""The conservative correction (Eq. 45), and what follows it: limiter, reset and smoother."""

from dgflow.arrays import F1, F3
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import (
    WIDTH,
    Pack,
    add,
    lane,
    load,
    maximum,
    minimum,
    some,
    splat,
    store,
    total,
    where,
)
from dgflow.process.formula import Step
from dgflow.subsurface.bundles import (
    AREA,
    BOTTOM,
    COMPRESSIBILITY,
    THETA_R,
    TOP,
    Grid,
    History,
    Nodal,
    Node,
)
from dgflow.subsurface.retention import air_entry, curves, driest_step, invert

# What `correct` measures. The first four are sums over the lines of area times the square of a
# depth of water: the change, its estimated error, the residual and the defect. Then the sum of the
# residual's magnitude (m3/s), the largest residual and defect in water content, and the line of
# that residual.
MOVED, ERROR, RESIDUAL, DEFECT, IMBALANCE, LARGEST_RESIDUAL, LARGEST_DEFECT, WORST_LINE = range(8)
MEASURES = 8

_ABSURD = 1e5  # m; such a head only squeezes water into the trace of storage of a full soil


@inline
def largest_lane(a: Pack) -> float:
    return max(max(lane(a, 0), lane(a, 1)), max(lane(a, 2), lane(a, 3)))


@inline
def _spare(grid: Grid, history: History, at: Node) -> Pack:
    """The most water that the past may claim from a node in one step.

    Soil that has dried out has none to give at any suction; the claim then waits in the defect.
    """
    profile, k = grid.profile[at[0]], at[2]
    theta_r = load(grid.material, (profile, THETA_R, k))
    elastic = theta_r * load(grid.material, (profile, COMPRESSIBILITY, k)) * load(history.psi, at)
    mobile = load(history.stored, at) - load(history.defect, at) - theta_r
    return 0.75 * maximum(maximum(mobile, -elastic), 0.0)


@kernel
def correct(grid: Grid, nodal: Nodal, history: History, step: Step, residual: F3, out: F1) -> None:
    """The change of water that the fluxes of psi make, and by how much psi misses it (m3/s)."""
    for i in range(MEASURES):
        out[i] = 0.0
    per_span, largest_defect = 1.0 / step.span, splat(0.0)
    for line in range(grid.own_lines):
        moved = error = missed = carried = largest = splat(0.0)
        for k in range(0, grid.layers, WIDTH):
            volume = load(grid.volume, (line, k))
            per_volume = where(volume > 0.0, step.span / volume, 0.0)
            for side in range(2):
                at = (line, side, k)
                last = load(history.change, at)
                gain = per_volume * load(nodal.rate, at)
                change = step.carry * last + gain
                store(history.trial, at, change)
                behind = where(volume > 0.0, load(history.stored, at) - load(nodal.water, at), 0.0)
                defect, before = behind + change, load(history.defect, at)
                owed = maximum(step.carry * last + step.repay * before, -_spare(grid, history, at))
                miss = where(volume > 0.0, (behind - before) + owed + gain, 0.0)
                store(residual, at, miss * volume * per_span)
                local = step.error[0] * change + step.error[1] * last
                local += step.error[2] * load(history.bend, at)
                moved += volume * abs(change)
                error += volume * abs(local)
                missed += volume * abs(miss)
                carried += volume * abs(defect)
                largest = maximum(largest, where(load(nodal.psi, at) > _ABSURD, 1.0, abs(miss)))
                largest_defect = maximum(largest_defect, abs(defect))
        per_area = 1.0 / grid.corner[line, AREA]
        out[MOVED] += total(moved) ** 2 * per_area
        out[ERROR] += total(error) ** 2 * per_area
        out[RESIDUAL] += total(missed) ** 2 * per_area
        out[DEFECT] += total(carried) ** 2 * per_area
        out[IMBALANCE] += total(missed) * per_span
        if some(largest > out[LARGEST_RESIDUAL]):
            out[LARGEST_RESIDUAL], out[WORST_LINE] = largest_lane(largest), line
    out[LARGEST_DEFECT] = largest_lane(largest_defect)


@kernel
def commit(grid: Grid, nodal: Nodal, history: History, step: Step) -> float:
    """Makes the attempt the accepted state; returns the water held (m3)."""
    held, lost = splat(0.0), splat(0.0)
    for line in range(len(grid.vertex)):
        in_line = splat(0.0)
        for side in range(2):
            for k in range(0, grid.layers, WIDTH):
                at = (line, side, k)
                psi, volume = load(nodal.psi, at), load(grid.volume, (line, k))
                store(history.psi_change, at, psi - load(history.psi, at))
                store(history.psi, at, psi)
                if line < grid.own_lines:
                    change = load(history.trial, at)
                    bend = step.bend[0] * change + step.bend[1] * load(history.change, at)
                    stored = load(history.stored, at) + change
                    store(history.bend, at, bend)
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
def limit(grid: Grid, history: History) -> None:
    """Keeps theta >= theta_r by scaling each element towards its mean (Eq. 46).

    The scaling is that of Zhang and Shu (2010): the element keeps its water, and one with no
    node below theta_r is not touched.
    """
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

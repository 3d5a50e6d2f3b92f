"""A sweep of the upwind system with latent heat: each column is solved by Newton's method.

It leaves the system linearised at its answer, so that linear sweeps can carry on from there.
"""

import math
from typing import NamedTuple

from dgflow.arrays import F1, F2
from dgflow.compiled.jit import inline, kernel
from dgflow.heat.enthalpy import LATENT, Pores, latent_part, surface_phase, temperature_of
from dgflow.transport.bundles import FORWARD, Flows, Lattice, Operator, Work
from dgflow.transport.low_order import factor_column, gather_inflow, solve_column

_MOST_ITERATIONS = 60  # a front crosses a node in two; a sub-step that needs more is too long
_INSIDE = 1e-9  # K beyond the end of a phase
GUESS, INFLOW, LATENT_PART, SLOPE = range(4)  # rows of Thawed.rows


class Thawed(NamedTuple):
    """The system without latent heat."""

    length: float  # s
    close: float  # K: the enthalpy that a node may miss, over its capacity
    old: F1  # nodal values at the start
    diagonal: F1
    right: F1
    air: F2  # (columns, 2) conductances to the surface water and to the soil, m3/s
    ground: F1  # (own,) that between those two
    beds: F1  # and that of each bed
    phase: F2  # (columns, 2) is left as the `surface_phase` with which each was solved
    rows: F2  # (4, padded) for the column in hand


@inline
def _linearise_surface(
    lattice: Lattice, flows: Flows, operator: Operator, work: Work, thawed: Thawed, column: int
) -> None:
    """Water that is part ice conducts as at 0 degC, whatever its value."""
    first, down = column * lattice.padded, len(lattice.shape) + column
    slope, offset = surface_phase(thawed.rows[GUESS, 0])
    thawed.phase[column, 0], thawed.phase[column, 1] = slope, offset
    ground, aside = thawed.ground[column], thawed.air[column, 0]
    operator.passing[down, FORWARD, 0] = max(flows.link[down, 0], 0.0) + slope * ground
    work.right[first + 1] += offset * ground
    for row in range(lattice.first_bed[column], lattice.first_bed[column + 1]):
        bed = thawed.beds[row - lattice.first_bed[0]]
        operator.passing[row, FORWARD, 0] = max(flows.link[row, 0], 0.0) + slope * bed
        work.right[lattice.ends[row, 1]] += offset * bed
        aside += bed
    work.diagonal[first] = thawed.diagonal[first] - (1.0 - slope) * aside
    work.right[first] = thawed.right[first] - offset * (ground + aside)


@inline
def _linearise_soil(lattice: Lattice, pores: Pores, work: Work, thawed: Thawed, first: int) -> None:
    rows = thawed.rows
    work.right[first + 1] = thawed.right[first + 1]
    for level in range(1, lattice.levels):
        at, guess = first + level, rows[GUESS, level]
        new = thawed.old[at] + (guess - thawed.old[at]) / work.implicit[at]
        part, slope = rows[LATENT_PART, level], rows[SLOPE, level] = latent_part(pores, at, new)
        storing = slope / (work.implicit[at] * thawed.length)
        work.diagonal[at] = thawed.diagonal[at] + storing
        work.right[at] = thawed.right[at] + (storing * guess - part / thawed.length)


@inline
def _update_soil(lattice: Lattice, pores: Pores, work: Work, thawed: Thawed, first: int) -> bool:
    """Whether it is solved. A node takes Newton's step in temperature or in enthalpy, whichever
    moves it less: one jumps over a freezing range, and the other far out of it."""
    rows, solved = thawed.rows, True
    for level in range(1, lattice.levels):
        at, share = first + level, work.implicit[first + level]
        last = thawed.old[at] + (rows[GUESS, level] - thawed.old[at]) / share
        new = thawed.old[at] + (work.mean[at] - thawed.old[at]) / share
        rows[GUESS, level] = work.mean[at]
        if min(new, last) >= 0.0:
            continue
        foreseen = rows[LATENT_PART, level] + rows[SLOPE, level] * (new - last)
        if abs(latent_part(pores, at, new)[0] - foreseen) > thawed.close * pores.capacity[at]:
            solved, other = False, temperature_of(pores, at, pores.capacity[at] * new + foreseen)
            if abs(other - last) < abs(new - last):
                rows[GUESS, level] = thawed.old[at] + share * (other - thawed.old[at])
    return solved


@inline
def _update_surface(rows: F2, found: float, free: bool, close: float) -> bool:
    """Whether it has kept its phase, and its temperature is `close` to the last.

    If it is `free` it may go as far as the next phase.
    """
    last = rows[GUESS, 0]
    if last >= 0.0:
        least, most = 0.0, math.inf
    elif last >= -LATENT:
        least, most, close = -LATENT, -_INSIDE * _INSIDE, math.inf
    else:
        least, most = -math.inf, -LATENT - _INSIDE
    rows[GUESS, 0] = min(max(found, least - 2 * _INSIDE * free), most + 2 * _INSIDE * free)
    return bool(rows[GUESS, 0] == found and abs(found - last) <= close)


@kernel
def sweep(
    lattice: Lattice, flows: Flows, operator: Operator, pores: Pores, thawed: Thawed, work: Work
) -> int:
    """Downhill, on `work.mean`. Counts the columns that it could not solve."""
    rows, unsolved = thawed.rows, 0
    for turn in range(len(lattice.graph.order)):
        column = lattice.graph.order[turn]
        first, solved = column * lattice.padded, False
        # Beds lie outside the column's own solve, so a river must settle by iteration.
        close = (
            thawed.close if lattice.first_bed[column + 1] > lattice.first_bed[column] else math.inf
        )
        for level in range(lattice.levels):
            rows[GUESS, level] = work.mean[first + level]
        for _ in range(_MOST_ITERATIONS):
            _linearise_soil(lattice, pores, work, thawed, first)
            _linearise_surface(lattice, flows, operator, work, thawed, column)
            factor_column(lattice, operator, work, column)
            gather_inflow(lattice, operator, work.right, work.mean, column, work.scratch)
            solve_column(lattice, operator, work, column, work.mean)
            solved = _update_soil(lattice, pores, work, thawed, first)
            # The surface keeps its phase until the soil is solved, or the two could take turns.
            solved = _update_surface(rows, work.mean[first], solved, close) and solved
            work.mean[first] = rows[GUESS, 0]
            if solved:
                break
        unsolved += not solved
    return unsolved

"""Reads the water's stores and flows, and sums them onto the lattice."""

from dgflow.arrays import F1, F2, F3, I1
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import WIDTH, add, lane, load, store, where
from dgflow.subsurface.bundles import AREA, BOTTOM, TOP, Grid, History, Nodal, last_link
from dgflow.subsurface.uptake import EVAPORATED, TAKEN, Uptake, stressed
from dgflow.surface.bundles import Rates, Water
from dgflow.surface.routing import evaporation_at
from dgflow.transport.bundles import (
    DOWN,
    DX,
    DY,
    PER_REACH,
    Flows,
    Lattice,
    X,
    Y,
    entries_of,
    link_at,
)


@inline
def _merge(values: F3, row: int, top: I1, scale: float, out: F2, line: int) -> None:
    for k in range(len(top)):
        out[line, top[k]] += scale * values[row, TOP, k]
        out[line, top[k] + 1] += scale * values[row, BOTTOM, k]


@kernel
def read_water(grid: Grid, history: History, top: I1, held: F2, shifted: F2) -> None:
    """Renews what each own line holds (m3).

    `shifted` is the change of that which no flux made, but the limiter or the smoother.
    """
    for line in range(grid.own_lines):
        for level in range(0, held.shape[1], WIDTH):
            store(shifted, (line, level), -load(held, (line, level)))
            store(held, (line, level), 0.0)
        for k in range(len(top)):
            for side in range(2):
                held[line, top[k] + side] += grid.volume[line, k] * history.stored[line, side, k]
                shifted[line, top[k] + side] -= grid.volume[line, k] * history.change[line, side, k]
        for level in range(0, held.shape[1], WIDTH):
            add(shifted, (line, level), load(held, (line, level)))


@kernel
def read_along(
    grid: Grid, flow: F3, top: I1, weights: tuple[float, float, float], along: F2, shifted: F2
) -> None:
    """Carries on the mean flow from each own line to the next around its cell.

    What crosses a face stays within a node. The `weights` are those of the last mean, of the flux,
    and of what was `shifted`. That becomes the whole flow, with what moved it around the cell.
    """
    for cell in range(len(grid.first_line) - 1):
        first, stop = grid.first_line[cell], grid.first_line[cell + 1]
        if first >= grid.own_lines:
            break
        area = 0.0
        for line in range(first, stop):
            area += grid.corner[line, AREA]
            for level in range(0, along.shape[1], WIDTH):
                store(along, (line, level), weights[0] * load(along, (line, level)))
            if line < last_link(grid, cell):
                _merge(flow, len(grid.vertex) + line, top, weights[1], along, line)
        for level in range(0, along.shape[1], WIDTH):
            whole = load(shifted, (first, level))
            for line in range(first + 1, stop):
                whole += load(shifted, (line, level))
            passed = 0.0 * whole
            for line in range(first, stop):
                passed += whole * (grid.corner[line, AREA] / area) - load(shifted, (line, level))
                store(shifted, (line, level), load(along, (line, level)) + weights[2] * passed)


@kernel
def read_uptake(
    grid: Grid, nodal: Nodal, uptake: Uptake, top: I1, weights: tuple[float, float], vapour: F2
) -> None:
    """Carries on the mean of what evaporates from each own line, and of what its roots take."""
    roots = nodal.scratch
    for line in range(grid.own_lines):
        for level in range(0, vapour.shape[1], WIDTH):
            store(vapour, (line, level), weights[0] * load(vapour, (line, level)))
        whole, taken = 0.0, uptake.of_line[TAKEN, line]
        transpired = taken - uptake.of_line[EVAPORATED, line]
        if transpired:
            for k in range(0, uptake.layers, WIDTH):
                for side in range(2):
                    share = stressed(grid, nodal, uptake, (line, side, k))[0]
                    store(roots, (0, side, k), share)
                    whole += lane(share, 0) + lane(share, 1) + lane(share, 2) + lane(share, 3)
        if whole > 0.0:
            rooted = top[: min(uptake.layers, len(top))]
            _merge(roots, 0, rooted, weights[1] * transpired / whole, vapour, line)
            taken -= transpired
        vapour[line, top[0]] += weights[1] * taken


@kernel
def read_ponds(water: Water, rates: Rates, out: F1) -> None:
    """What evaporates from each (m/s)."""
    for node in range(len(out)):
        out[node] = evaporation_at(water, rates, node)[0]


@kernel
def add_lines(values: F2, target: I1, out: F2) -> None:
    """A target is twice the row of `out`, plus 1 to subtract; or negative for none."""
    for line in range(len(target)):
        if target[line] >= 0:
            row, sign = target[line] >> 1, 1.0 - 2.0 * (target[line] & 1)
            for level in range(0, out.shape[1], WIDTH):
                add(out, (row, level), sign * load(values, (line, level)))


@kernel
def descend(lattice: Lattice, flows: Flows, gain: F1) -> None:
    """The flows down each column: all that its nodes get by other ways, and do not `gain` (m3/s).

    So the lowest node, which holds much, takes the round-off of the column. `gain` is spent.
    """
    padded, lateral = lattice.padded, len(lattice.shape)
    for at in range(0, len(gain), WIDTH):
        outside = load(flows.entering, (at,)) - load(flows.leaving, (at,))
        store(gain, (at,), outside - load(flows.vapour, (at,)) - load(gain, (at,)))
    for row in range(lateral):
        for k in range(0, padded, WIDTH):
            add(gain, (lattice.ends[row, 0] + k,), -load(flows.link, (row, k)))
            add(gain, (lattice.ends[row, 1] + k,), load(flows.link, (row, k)))
    for row in range(lattice.first_bed[0], len(lattice.ends)):
        gain[lattice.ends[row, 0]] -= flows.link[row, 0]
        gain[lattice.ends[row, 1]] += flows.link[row, 0]
    for column in range(len(lattice.fit)):
        passing, first = 0.0, column * padded
        for level in range(lattice.levels - 1):
            passing += gain[first + level]
            flows.link[lateral + column, level] = passing


@kernel
def find_flux(lattice: Lattice, flows: Flows) -> None:
    """At each own node, from the flows of its links. A river's are no part of the sheet's."""
    shape, padded, lateral = lattice.shape, lattice.padded, len(lattice.shape)
    for column in range(len(lattice.fit)):
        area, spread = lattice.area[column], lattice.spread
        for k in range(0, padded, WIDTH):
            at, in_soil = column * padded + k, load(lattice.in_soil, (k,))
            x = y = 0.0 * in_soil
            for entry in entries_of(lattice, column):
                row, _ = link_at(lattice, entry)
                flow = load(flows.link, (row, k))
                if shape[row, PER_REACH]:
                    flow = flow * in_soil
                x, y = x + shape[row, DX] * flow, y + shape[row, DY] * flow
            bulk = load(lattice.bulk, (at,))
            per_height = where(bulk > 0.0, area / bulk, 0.0)
            store(flows.flux, (X, at), per_height * (spread[column, 0] * x + spread[column, 1] * y))
            store(flows.flux, (Y, at), per_height * (spread[column, 2] * x + spread[column, 3] * y))
        above = 0.0
        for level in range(1, lattice.levels):
            at = column * padded + level
            below = flows.link[lateral + column, level] if lattice.per_depth[at] else 0.0
            flows.flux[DOWN, at], above = (above + below) * lattice.per_links[at] / area, below

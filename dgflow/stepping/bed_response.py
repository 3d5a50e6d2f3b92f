"""How the lines under a river answer a change of its level: the bed's part in the Jacobian."""

from dgflow import coupling
from dgflow.arrays import F1, F3
from dgflow.compiled.jit import inline, kernel
from dgflow.coupling import Exchange
from dgflow.stepping.riverbed import BY_DEPTH, BY_HELD, Riverbed, capacity, entries_of, node_of
from dgflow.subsurface import conditions as c
from dgflow.subsurface import lines
from dgflow.subsurface.bundles import AREA, Grid, Nodal
from dgflow.surface.bundles import Rivers, Water

_SEALED = 1e-12  # the least share of a push that a line is taken to let in
_WEAK = 0.1  # of what a higher river stores; a smaller push hardly bears on its level


@inline
def _connect(nodal: Nodal, bed: Riverbed, floor: int, connected: bool) -> None:
    """Lets the floor's inflow feel the soil's head, or not if the river gives all that it has."""
    at = node_of(bed, floor)
    stiffness = bed.data[floor, c.SIGMA] * c.against_bank(bed.data, floor, nodal.psi[at])[1]
    nodal.stiffness[at] += stiffness * connected - bed.data[floor, c.STIFFNESS]
    bed.data[floor, c.STIFFNESS] = stiffness * connected


@inline
def _pushed(bed: Riverbed, row: int, column: int, x: F3, at: int) -> None:
    """Fills a row of x with a column of the entries."""
    for side in range(2):
        for k in range(x.shape[2]):
            x[at, side, k] = 0.0
    for entry in range(bed.first[row], bed.first[row + 1]):
        x[at, bed.place[entry, c.SIDE], bed.place[entry, c.LAYER]] += bed.entry[entry, column]


@inline
def _returned(bed: Riverbed, row: int, x: F3, at: int) -> float:
    """What such a rise of the line's heads sends back to the river (m3/s)."""
    flow = 0.0
    for entry in range(bed.first[row], bed.first[row + 1]):
        rise = x[at, bed.place[entry, c.SIDE], bed.place[entry, c.LAYER]]
        flow += bed.data[entry, c.STIFFNESS] * rise
    return flow


@inline
def _ended(bed: Riverbed, row: int, factors: F3, push: float, x: F3, at: int, spare: F3) -> float:
    """What would be `_returned` if a solve that was begun in x ended with this push."""
    for side in range(2):
        for k in range(factors.shape[2]):
            spare[0, side, k] = x[at, side, k]
    lines.substitute(factors, bed.lines[row], push, spare, 0)
    return _returned(bed, row, spare, 0)


@kernel
def admit(
    grid: Grid,
    nodal: Nodal,
    exchange: Exchange,
    rivers: Rivers,
    water: Water,
    bed: Riverbed,
    rates: tuple[float, float],
    factors: F3,
    admitted: F1,
) -> None:
    """The share of a higher river's push that each line that was solved keeps.

    `rates` are one over the step's span and over the soak time.
    """
    x = nodal.scratch
    for row in range(len(bed.lines)):
        line, floor = bed.lines[row], bed.first[row]
        if not bed.data[floor, c.FRESH]:
            continue
        admitted[row], whole = 1.0, 0.0
        for entry in range(floor, bed.first[row + 1]):
            whole += bed.entry[entry, BY_DEPTH]
        if whole * rivers.rise[grid.vertex[line]] <= _WEAK * rates[0] * grid.corner[line, AREA]:
            continue
        _connect(nodal, bed, floor, True)
        pond, ground, push = water.pond[grid.vertex[line]], (0.0, 0.0), 0.0
        most, on_offer = coupling.limits(exchange.bed, line, pond, rates[1])
        if most < on_offer:
            ground = 1.0 * exchange.hybrid, coupling.capacity_slope(grid, nodal, exchange, line)
            push = grid.corner[line, AREA] * exchange.penalty[line] * (pond > 0.0)
        lines.factor_line(grid, nodal, line, rates[0], ground, factors, 0)
        _pushed(bed, row, BY_DEPTH, x, 0)
        through_ground = lines.eliminate(factors, 0, x, 0)
        lines.substitute(factors, 0, push, x, 0)
        kept = whole + through_ground - _returned(bed, row, x, 0)
        admitted[row] = min(max(kept / whole, _SEALED), 1.0)


@kernel
def linearise(
    grid: Grid, nodal: Nodal, rivers: Rivers, bed: Riverbed, held: F1, per_soak_time: float
) -> None:
    """After an offer in which all was admitted."""
    for row in range(len(bed.lines)):
        line, floor = bed.lines[row], bed.first[row]
        node, drained = grid.vertex[line], 0.0
        for part in range(2):
            limited = capacity(rivers, 2 * line + part, node) < held[node] * per_soak_time
            first, stop = entries_of(bed, row, part)
            for entry in range(first, stop):
                bed.entry[entry, BY_HELD] = bed.entry[entry, BY_DEPTH] * rivers.rise[node] * limited
            drained += 0.0 if limited else grid.corner[line, AREA] * per_soak_time
            if not part:
                _connect(nodal, bed, floor, limited)
        bed.entry[floor, BY_HELD] += drained


@kernel
def multiply(grid: Grid, nodal: Nodal, bed: Riverbed, psi: F3, held: F1, out: F1) -> None:
    """Adds to a product with the Jacobian what the conditions leave out."""
    for row in range(len(bed.lines)):
        node = grid.vertex[bed.lines[row]]
        for entry in range(bed.first[row], bed.first[row + 1]):
            nodal.rate[node_of(bed, entry)] += bed.entry[entry, BY_HELD] * held[node]
        if node < len(out):
            out[node] -= _returned(bed, row, psi, bed.lines[row])


@kernel
def factor(
    grid: Grid,
    nodal: Nodal,
    exchange: Exchange,
    bed: Riverbed,
    factors: F3,
    answers: F3,
    refused: F1,
) -> None:
    """Each line's `answer` to a rise of the river; adds what it does not let in to `refused`."""
    for row in range(len(bed.lines)):
        line = bed.lines[row]
        _pushed(bed, row, BY_HELD, answers, row)
        through_ground = lines.eliminate(factors, line, answers, row)
        if grid.vertex[line] < len(refused):
            push = exchange.line[line, coupling.BY_DEPTH]
            returned = _ended(bed, row, factors, push, answers, row, nodal.scratch)
            refused[grid.vertex[line]] += returned - through_ground
        lines.substitute(factors, line, 0.0, answers, row)


@kernel
def eliminate(grid: Grid, nodal: Nodal, bed: Riverbed, factors: F3, x: F3, surface_b: F1) -> None:
    """After the lines' own elimination, hands the rivers what would flow into them."""
    for row in range(len(bed.lines)):
        line = bed.lines[row]
        if grid.vertex[line] < len(surface_b):
            surface_b[grid.vertex[line]] += _ended(bed, row, factors, 0.0, x, line, nodal.scratch)


@kernel
def substitute(grid: Grid, bed: Riverbed, answers: F3, held: F1, x: F3) -> None:
    for row in range(len(bed.lines)):
        line = bed.lines[row]
        for side in range(2):
            for k in range(grid.layers):
                x[line, side, k] += answers[row, side, k] * held[grid.vertex[line]]

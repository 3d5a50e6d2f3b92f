"""The exchange between a river and the lines under its nodes, through its floor and its banks.

Each stretch gives the soil a conductance times the river's level less the soil's head. Where either
lies below the stretch, the air stands in for it. The floor gives no more than the river holds.

To the soil these are conditions at a level that it is told. To the surface they are two patches a
line, linear in the depth. As on the ground, the soil then gets the very flux that the river loses.
"""

import math
from typing import NamedTuple

from dgflow.arrays import F1, F2, I1, I2
from dgflow.compiled.jit import inline, kernel
from dgflow.subsurface import conditions as c
from dgflow.subsurface.bundles import AREA, TOP, UNCORRECTED, UNSOLVED, Grid, Nodal, Node
from dgflow.surface import sections
from dgflow.surface.bundles import Rivers, Water
from dgflow.surface.channel import fill, row_of
from dgflow.surface.routing import DEPTH, DEPTH_CHANGE
from dgflow.surface.sections import HEIGHT, WIDENING, WIDTH

# Columns of Riverbed.line. The river's length per area of its node (1/m), and how many banks it has
# in the mesh. FLARE, see `_floor`. The soil's thickness under the bed (m), the root of its vertical
# over its horizontal conductivity, and the radial resistance that the mesh has of itself. The
# lining's resistance (s), and what gravity alone drives through it and the soil (m/s).
DENSITY, SIDES, FLARE, THICKNESS, SQUEEZE, RESOLVED, LINING, SINKING = range(8)
# In a step: the conductance of a metre of floor (m/s); the depth that the line was last told (m);
# and what it has been given through the floor and the banks (m3/s).
LEAK, TOLD, FLOOR, BANKS = range(8, 12)
# Columns of Riverbed.entry: the bed's height above the node (m); the heights of its layer's
# bottom and top above the bed (m); the soil's resistivity (s/m); and the inflow's slope by the
# depth (m2/s), and by the surface's unknown.
ABOVE, LOW, HIGH, RESISTIVITY, BY_DEPTH, BY_HELD = range(6)

# The least radial resistance, times the conductivity. It is that of a twenty-fifth of the aquifer's
# thickness of flow from both sides, and keeps a channel that cuts to the base from being rigid.
_LEAST_RADIAL = 0.02
_LEAST_WETTED = 0.1  # of the banks' height: the perimeter that a dry channel is taken to have
# The depth (m) of what runs over a bank into its channel. With none, waterlogged ground there would
# lie on the very cusp of a fine soil's kr, and Newton's method would not settle.
_SHEET = 1e-5
_NO_FLUX = 1e-300  # m/s; a patch that can take nothing is then not counted as one that runs dry


class Riverbed(NamedTuple):
    lines: I1  # those under the rivers' nodes
    first: I1  # (lines + 1,) a line's entries: its floor, then stretches of bank
    place: I2  # (entries, 6) these rows of Conditions
    data: F2
    line: F2  # (lines, 12)
    entry: F2  # (entries, 6)


class Weather(NamedTuple):
    """By node, m/s."""

    rain: F1
    owed: F1  # by the soil to the surface
    supply: F1  # as in Exchange
    sheet: F1  # likewise, m


@inline
def node_of(bed: Riverbed, entry: int) -> Node:
    return bed.place[entry, c.LINE], bed.place[entry, c.SIDE], bed.place[entry, c.LAYER]


@inline
def entries_of(bed: Riverbed, row: int, part: int) -> tuple[int, int]:
    """The first and the stop of a line's entries: of its floor (0) or of its banks (1)."""
    floor = bed.first[row]
    return floor + part, bed.first[row + 1] if part else floor + 1


@inline
def radial_resistance(width: float, depth: float, thickness: float) -> float:
    """What the flow's converging on a channel adds to Dupuit's resistance, times K.

    By conformal mapping it is exact for a strip on the water table and for a slot, in a saturated
    layer of this thickness (compare Ernst 1962).
    """
    quarter = 0.25 * math.pi / thickness
    return (
        -math.log(math.sinh(min(quarter * width, 1.0)) + math.sin(2.0 * quarter * depth)) / math.pi
    )


@inline
def _floor(rivers: Rivers, bed: Riverbed, row: int, node: int) -> tuple[float, float]:
    """The wetted perimeter less twice the depth, which is the banks'; and its slope by the depth.

    It is taken to grow with the mean width, as it does in any trapezoid. The true perimeter of a
    surveyed section may leap at a berm, and then no depth would balance the flows.
    """
    table, depth = rivers.storage, min(rivers.depth[node], rivers.bank[node])
    bottom, at = (
        rivers.first_storage[node],
        row_of(rivers.first_storage, table, node, HEIGHT, depth),
    )
    above = depth - table[at, HEIGHT]
    mean, growth = table[at, WIDTH] + 0.5 * above * table[at, WIDENING], 0.5 * table[at, WIDENING]
    if at > bottom:
        mean = (table[at, sections.AREA] + above * mean) / depth
        growth = (table[at, WIDTH] + above * table[at, WIDENING] - mean) / depth
    flare, per_length = bed.line[row, FLARE], 1.0 / bed.line[row, DENSITY]
    width = table[bottom, WIDTH] + flare * (mean - table[bottom, WIDTH])
    return width * per_length, flare * growth * per_length * (depth < rivers.bank[node])


@inline
def _stretch(bed: Riverbed, entry: int, depth: float) -> tuple[float, float]:
    """The heights between which a node has the bank: its half of its layer.

    But all that is under water is the lower node's, since the upper may be too dry to conduct.
    """
    low, high = bed.entry[entry, LOW], bed.entry[entry, HIGH]
    parting = min(max(0.5 * (low + high), depth), high)
    return (parting, high) if bed.place[entry, c.SIDE] == TOP else (max(low, 0.0), parting)


@kernel
def begin(
    grid: Grid, rivers: Rivers, water: Water, bed: Riverbed, history: F2, weather: Weather
) -> None:
    """Rain on a channel falls into its water. The resistances are those amid the last step.

    Taken from a later depth, they would swing with it from step to step.
    """
    rain, owed, supply, sheet = weather
    for row in range(len(bed.lines)):
        line, floor = bed.lines[row], bed.first[row]
        node, area, own = grid.vertex[line], grid.corner[line, AREA], bed.line
        water.rain[node] = rain[node] * rivers.share[node]
        supply[node] = rain[node] - water.rain[node]
        bed.data[floor, c.OWED] = area * owed[node]

        fill(rivers, water, node, history[DEPTH, node] - 0.5 * history[DEPTH_CHANGE, node])
        depth, width = min(rivers.depth[node], rivers.bank[node]), _floor(rivers, bed, row, node)[0]
        sheet[node] = 0.0 if water.pond[node] > 0.0 else _SHEET
        fill(rivers, water, node, water.depth[node])
        wetted, least = width + 2.0 * depth, _LEAST_WETTED * rivers.bank[node]
        mirrored = 2.0 / own[row, SIDES]  # a river along the rim is half of one twice as wide
        across = mirrored * own[row, SQUEEZE] * max(width, least)
        radial = radial_resistance(across, depth, own[row, THICKNESS] + depth + 1e-300)
        path = max(wetted, least) * mirrored * max(radial - own[row, RESOLVED], _LEAST_RADIAL)
        for entry in range(floor, bed.first[row + 1]):
            resistance = own[row, LINING] + path * bed.entry[entry, RESISTIVITY]
            leak, (foot, crest) = area * own[row, DENSITY] / resistance, _stretch(bed, entry, depth)
            if entry == floor:
                own[row, LEAK] = leak if own[row, THICKNESS] > 0.0 else 0.0
                foot = crest = -min(resistance, 1e300) * own[row, SINKING]
            bed.data[entry, c.FOOT] = bed.entry[entry, ABOVE] + foot
            bed.data[entry, c.CREST] = bed.entry[entry, ABOVE] + crest
            bed.data[entry, c.SIGMA] = 2.0 * (crest - foot) * leak


@kernel
def tell(grid: Grid, nodal: Nodal, rivers: Rivers, bed: Riverbed, held: F1, rate: float) -> None:
    """Tells the lines that are to be solved the level, and that `held * rate` is on offer (m/s)."""
    for row in range(len(bed.lines)):
        line = bed.lines[row]
        if nodal.marks[line] >= UNSOLVED:
            node, floor = grid.vertex[line], bed.first[row]
            bed.line[row, TOLD] = depth = rivers.depth[node]
            width, growth = _floor(rivers, bed, row, node)
            bed.data[floor, c.SIGMA] = bed.line[row, LEAK] * width
            bed.data[floor, c.MOST] = grid.corner[line, AREA] * held[node] * rate
            for entry in range(floor, bed.first[row + 1]):
                head, wet = c.against_bank(bed.data, entry, bed.entry[entry, ABOVE] + depth)
                bed.data[entry, c.VALUE] = head
                bed.entry[entry, BY_DEPTH] = bed.data[entry, c.SIGMA] * wet
            under = c.against_bank(bed.data, floor, nodal.psi[node_of(bed, floor)])[0]
            widening = bed.line[row, LEAK] * growth * (bed.data[floor, c.VALUE] - under)
            bed.entry[floor, BY_DEPTH] = max(bed.entry[floor, BY_DEPTH] + widening, 0.0)


@kernel
def offer(grid: Grid, nodal: Nodal, rivers: Rivers, bed: Riverbed, admitted: F1) -> None:
    """Tells the surface what the lines that were solved can take.

    Of what a higher river would push in, each lets in the share `admitted`.
    """
    for row in range(len(bed.lines)):
        line, floor = bed.lines[row], bed.first[row]
        if not bed.data[floor, c.FRESH]:
            continue
        bed.data[floor, c.FRESH], rivers.bed.unsettled[grid.vertex[line]] = 0.0, 1
        for part in range(2):
            taken = most = slope = 0.0
            first, stop = entries_of(bed, row, part)
            for entry in range(first, stop):
                head = c.against_bank(bed.data, entry, nodal.psi[node_of(bed, entry)])[0]
                most += bed.data[entry, c.SIGMA] * (bed.data[entry, c.VALUE] - head)
                taken += bed.data[entry, c.INFLOW] + bed.data[entry, c.OWED]
                slope += admitted[row] * bed.entry[entry, BY_DEPTH]
            takes = taken + admitted[row] * (most - taken) - slope * bed.line[row, TOLD]
            patch, bed.line[row, FLOOR + part] = 2 * line + part, taken
            rivers.bed.conductance[patch] = slope / grid.corner[line, AREA]
            rivers.bed.potential[patch] = takes / grid.corner[line, AREA] - _NO_FLUX


@inline
def capacity(rivers: Rivers, patch: int, node: int) -> float:
    """In m/s of the line's area."""
    return float(rivers.bed.potential[patch] + rivers.bed.conductance[patch] * rivers.depth[node])


@kernel
def infiltrate(
    grid: Grid, nodal: Nodal, rivers: Rivers, bed: Riverbed, held: F1, per_soak_time: float
) -> None:
    """Gives the soil the very flux that the river loses at these depths, in place of the last."""
    for row in range(len(bed.lines)):
        line, floor = bed.lines[row], bed.first[row]
        node, area = grid.vertex[line], grid.corner[line, AREA]
        for part in range(2):
            inflow = area * min(capacity(rivers, 2 * line + part, node), held[node] * per_soak_time)
            more = inflow - bed.line[row, FLOOR + part]
            if more == 0.0:
                continue
            bed.line[row, FLOOR + part], nodal.marks[line], whole = inflow, UNCORRECTED, 0.0
            banks = range(floor + 1, bed.first[row + 1] if part else floor)
            for entry in banks:
                whole += bed.entry[entry, BY_DEPTH]
            if not whole:
                nodal.rate[node_of(bed, floor)] += more
                continue
            for entry in banks:
                nodal.rate[node_of(bed, entry)] += more * (bed.entry[entry, BY_DEPTH] / whole)


@kernel
def give_back(grid: Grid, nodal: Nodal, bed: Riverbed, shortfall: F1) -> None:
    """After `coupling.give_back`: under a river it is the floor that gives, not the ground."""
    for row in range(len(bed.lines)):
        line = bed.lines[row]
        if line < grid.own_lines:
            flow = grid.corner[line, AREA] * shortfall[grid.vertex[line]]
            nodal.rate[line, TOP, 0] += flow
            nodal.rate[node_of(bed, bed.first[row])] -= flow

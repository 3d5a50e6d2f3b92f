"""Boundaries, wells and rivers' beds: each is a list of nodes that gain or lose water."""

from typing import NamedTuple

from dgflow.arrays import F1, F2, F3, I1, I2
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import lane, splat
from dgflow.subsurface.bundles import BOTTOM, TOP, Grid, Nodal
from dgflow.subsurface.uptake import evaporation, fading

# Columns of Conditions.place. FACE is TOP, BOTTOM or LATERAL.
LINE, SIDE, LAYER, KIND, FACE, ACCOUNT = range(6)
LATERAL = 2
HEAD, SEEPAGE, FREE_DRAINAGE, SOURCE, BED = range(5)

# Columns of Conditions.data. VALUE is a pressure head (m) or a source (m3/s). GRAVITY is the
# saturated flux that gravity alone drives through the node's share of the face (m3/s), SIGMA the
# penalty (m2/s), and NORMAL the outward normal times that share (m2). A sink fades between the
# pressure heads FULL and STOP. OUTER_KR belongs to VALUE.
VALUE, GRAVITY, SIGMA, NORMAL_X, NORMAL_Y, FULL, STOP, OUTER_KR = range(8)
# What `apply_conditions` leaves for the Jacobian: the weight with which the element's own flux
# passes through the face, and how the rest of the inflow falls as psi rises (m2/s).
# Then the inflow (m3/s), and the element's own flux through a lateral face at the last sweep.
# Last, how an evaporating flux grows with psi at the bottom of the top layer (m2/s).
OPEN, STIFFNESS, INFLOW, THROUGH, BY_BOTTOM = range(8, 13)
COLUMNS = 13
# A river's BED has no account, and names these otherwise: the pressure heads that would lift water
# to the foot and the top of its stretch of bank; the most that the river can give, and what it must
# get back (m3/s); and whether the inflow has been worked out anew since the river last looked.
FOOT, CREST, MOST, OWED, FRESH = FULL, STOP, GRAVITY, NORMAL_X, THROUGH


class Conditions(NamedTuple):
    place: I2  # (entries, 6)
    data: F2  # (entries, COLUMNS)
    first: I1  # (lines + 1,) into `by_line`
    by_line: I1  # the entries, line by line
    inflow: F1  # (accounts,) through this rank's own lines, m3/s


@inline
def _through(nodal: Nodal, conditions: Conditions, entry: int) -> float:
    """The element's own flux, inward through the face: the consistency term of Eq. 26."""
    place, data = conditions.place, conditions.data
    line, side, k = place[entry, LINE], place[entry, SIDE], place[entry, LAYER]
    if place[entry, FACE] == TOP:
        return float(nodal.ends[line, TOP])
    if place[entry, FACE] == BOTTOM:
        return float(-nodal.ends[line, BOTTOM])
    outward = data[entry, NORMAL_X] * nodal.darcy[line, side, 0, k]
    return float(-outward - data[entry, NORMAL_Y] * nodal.darcy[line, side, 1, k])


@inline
def _fixed_head(
    conditions: Conditions, entry: int, through: float, psi: float, kr: float, slope: float
) -> tuple[float, float, float]:
    """The inflow, its stiffness, and the weight of `through` in it. kr is taken from upwind."""
    data = conditions.data
    sigma, outer, gravity = data[entry, SIGMA], data[entry, OUTER_KR], data[entry, GRAVITY]
    lateral = conditions.place[entry, FACE] == LATERAL
    drive = sigma * (data[entry, VALUE] - psi) + (through if lateral else 0.0)
    mobility = outer if drive > 0.0 else kr
    stiffness = sigma * mobility + (gravity - min(drive, 0.0)) * slope
    if lateral:
        return mobility * drive, stiffness, mobility
    # The layer's flux has its mobility already; gravity acts on the water that waits outside.
    return through + mobility * drive + gravity * (outer - kr), stiffness, 1.0


@inline
def _source(
    grid: Grid, nodal: Nodal, conditions: Conditions, entry: int, psi: float
) -> tuple[float, float]:
    """A sink fades as the soil dries. One on the ground is evaporation."""
    place, data = conditions.place, conditions.data
    rate, heads = data[entry, VALUE], (data[entry, FULL], data[entry, STOP])
    data[entry, BY_BOTTOM] = 0.0
    if rate >= 0.0:
        return rate, 0.0
    if place[entry, FACE] == TOP:
        lost, by_psi, by_bottom = evaporation(grid, nodal, place[entry, LINE], -rate, 0.0, heads)
        data[entry, BY_BOTTOM] = by_bottom
        return -lost, by_psi
    taken, slope = fading(splat(-rate), splat(psi), heads)
    return -lane(taken, 0), lane(slope, 0)


@inline
def against_bank(data: F2, entry: int, psi: float) -> tuple[float, float]:
    """The mean head on a stretch of bank, whose dry part is open to the air; and its slope."""
    foot, crest = data[entry, FOOT], data[entry, CREST]
    if psi >= crest:
        return psi, 1.0
    wet = (psi - foot) / (crest - foot) if psi > foot else 0.0
    return 0.5 * (foot + crest + wet * wet * (crest - foot)), wet


@inline
def _apply(grid: Grid, nodal: Nodal, conditions: Conditions, entry: int, predicted: bool) -> None:
    """If the lateral flows are `predicted`, nodal.darcy holds their change since the sweep."""
    place, data = conditions.place, conditions.data
    line, kind = place[entry, LINE], place[entry, KIND]
    at = (line, place[entry, SIDE], place[entry, LAYER])
    if kind == SOURCE:
        inflow, stiffness = _source(grid, nodal, conditions, entry, nodal.psi[at])
    elif kind == BED:
        head, wet = against_bank(data, entry, nodal.psi[at])
        inflow = data[entry, SIGMA] * (data[entry, VALUE] - head)
        stiffness = data[entry, SIGMA] * wet if inflow <= data[entry, MOST] else 0.0
        inflow, data[entry, FRESH] = min(inflow, data[entry, MOST]) - data[entry, OWED], 1.0
    elif kind == FREE_DRAINAGE:
        inflow = -data[entry, GRAVITY] * nodal.kr[at]
        stiffness = data[entry, GRAVITY] * nodal.kr_slope[at]
    else:
        through = _through(nodal, conditions, entry)
        if predicted and place[entry, FACE] == LATERAL:
            through += data[entry, THROUGH]
        else:
            data[entry, THROUGH] = through
        inflow, stiffness, weight = _fixed_head(
            conditions, entry, through, nodal.psi[at], nodal.kr[at], nodal.kr_slope[at]
        )
        if kind == SEEPAGE and inflow > 0.0:
            inflow, stiffness, weight = 0.0, 0.0, 0.0
        data[entry, OPEN] = weight
        if place[entry, FACE] != LATERAL:
            nodal.passes[line, place[entry, FACE]] = weight
    data[entry, STIFFNESS], data[entry, INFLOW] = stiffness, inflow
    nodal.rate[at] += inflow
    nodal.stiffness[at] += stiffness


@inline
def apply_to_line(
    grid: Grid, nodal: Nodal, conditions: Conditions, line: int, predicted: bool
) -> None:
    for row in range(conditions.first[line], conditions.first[line + 1]):
        _apply(grid, nodal, conditions, conditions.by_line[row], predicted)


@kernel
def apply_to_all(grid: Grid, nodal: Nodal, conditions: Conditions) -> None:
    for entry in range(len(conditions.place)):
        _apply(grid, nodal, conditions, entry, False)


@kernel
def sum_accounts(conditions: Conditions, own_lines: int) -> None:
    for account in range(len(conditions.inflow)):
        conditions.inflow[account] = 0.0
    for entry in range(len(conditions.place)):
        if conditions.place[entry, LINE] < own_lines and conditions.place[entry, KIND] != BED:
            conditions.inflow[conditions.place[entry, ACCOUNT]] += conditions.data[entry, INFLOW]


@kernel
def multiply(nodal: Nodal, conditions: Conditions, field: F3) -> None:
    """Adds their part to a product with dR/dpsi."""
    place, data = conditions.place, conditions.data
    for entry in range(len(place)):
        at = (place[entry, LINE], place[entry, SIDE], place[entry, LAYER])
        through = _through(nodal, conditions, entry) if place[entry, KIND] <= SEEPAGE else 0.0
        nodal.rate[at] += data[entry, OPEN] * through - data[entry, STIFFNESS] * field[at]
        nodal.rate[at] -= data[entry, BY_BOTTOM] * field[at[0], BOTTOM, 0]

"""Boundary conditions, wells and roots: each is a list of nodes that gain or lose water."""

from typing import NamedTuple

from dgflow.arrays import F1, F2, F3, I2
from dgflow.compiled.jit import inline, kernel
from dgflow.subsurface.bundles import BOTTOM, TOP, Grid, Nodal
from dgflow.subsurface.operator import MULTIPLY

# Columns of Conditions.place. FACE is TOP, BOTTOM or LATERAL.
LINE, SIDE, LAYER, KIND, FACE, ACCOUNT = range(6)
LATERAL = 2
HEAD, SEEPAGE, FREE_DRAINAGE, SOURCE = range(4)

# Columns of Conditions.data. VALUE is a pressure head (m) or a source (m3/s). GRAVITY is the
# saturated flux that gravity alone drives through the node's share of the face (m3/s), SIGMA the
# penalty (m2/s), and NORMAL the outward normal times that share (m2). A sink fades between the
# pressure heads FULL and STOP. OUTER_KR belongs to VALUE.
VALUE, GRAVITY, SIGMA, NORMAL_X, NORMAL_Y, FULL, STOP, OUTER_KR = range(8)
# What `apply_conditions` leaves for the Jacobian: the weight with which the element's own flux
# passes through the face, and how the rest of the inflow falls as psi rises (m2/s).
OPEN, STIFFNESS = 8, 9
COLUMNS = 10


class Conditions(NamedTuple):
    place: I2  # (entries, 6)
    data: F2  # (entries, COLUMNS)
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
def _source(data: F2, entry: int, psi: float) -> tuple[float, float]:
    """A sink fades as the soil dries, as in Feddes, Kowalik and Zaradny (1978)."""
    rate, full, stop = data[entry, VALUE], data[entry, FULL], data[entry, STOP]
    if rate >= 0.0 or psi >= full:
        return rate, 0.0
    if psi < stop:
        return 0.0, 0.0
    return rate * (psi - stop) / (full - stop), -rate / (full - stop)


@kernel
def apply_conditions(
    grid: Grid, nodal: Nodal, conditions: Conditions, mode: int, field: F3
) -> None:
    """Adds to what a sweep left in the same mode."""
    place, data = conditions.place, conditions.data
    if mode != MULTIPLY:
        for account in range(len(conditions.inflow)):
            conditions.inflow[account] = 0.0
    for entry in range(len(place)):
        line, kind = place[entry, LINE], place[entry, KIND]
        at = (line, place[entry, SIDE], place[entry, LAYER])
        through = _through(nodal, conditions, entry) if kind <= SEEPAGE else 0.0
        if mode == MULTIPLY:
            nodal.rate[at] += data[entry, OPEN] * through - data[entry, STIFFNESS] * field[at]
            continue
        if kind == SOURCE:
            inflow, stiffness = _source(data, entry, field[at])
        elif kind == FREE_DRAINAGE:
            inflow = -data[entry, GRAVITY] * nodal.kr[at]
            stiffness = data[entry, GRAVITY] * nodal.kr_slope[at]
        else:
            kr, slope = nodal.kr[at], nodal.kr_slope[at]
            inflow, stiffness, weight = _fixed_head(
                conditions, entry, through, field[at], kr, slope
            )
            if kind == SEEPAGE and inflow > 0.0:
                inflow, stiffness, weight = 0.0, 0.0, 0.0
            data[entry, OPEN] = weight
            if place[entry, FACE] != LATERAL:
                nodal.passes[line, place[entry, FACE]] = data[entry, OPEN]
        data[entry, STIFFNESS] = stiffness
        nodal.rate[at] += inflow
        nodal.stiffness[at] += stiffness
        if line < grid.own_lines:
            conditions.inflow[place[entry, ACCOUNT]] += inflow

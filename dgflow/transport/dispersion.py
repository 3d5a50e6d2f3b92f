"""The rates at which flow and dispersion hand a concentration on from node to node."""

from typing import NamedTuple

from dgflow.arrays import F1, F2
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import (
    WIDTH,
    Pack,
    add,
    first_lane,
    load,
    maximum,
    splat,
    sqrt,
    store,
    store_single,
    where,
)
from dgflow.transport import bundles as b
from dgflow.transport.bundles import DOWN, Flows, Lattice, Operator, X, Y

_TINY = 1e-150  # its square is still a number
ALONG, ACROSS, UPRIGHT = range(3)


class Medium(NamedTuple):
    dispersivity: F2  # (3, padded) ALONG the flow, ACROSS it in plan, and UPRIGHT, m
    diffusion: F1  # nodal: through the bulk of the soil (m2/s), or the whole depth of water (m3/s)
    wet: F1  # nodal: 0 where the ground is too dry to disperse anything, else 1
    ground: F1  # (own,) the conductance between the surface and the soil, m3/s
    beds: F1  # and that of each bed
    evaporates: float  # 1 if it leaves with vapour
    centred: float  # 1 to centre the soil's flows as far as that makes no new extreme, else 0


@kernel
def millington_quirk(content: F1, per_porosity_squared: F1, out: F1) -> None:
    """The water content times their (1961) tortuosity. A negative content is raised to nil."""
    for at in range(0, len(content), WIDTH):
        theta = maximum(load(content, (at,)), _TINY)
        fourth = sqrt(sqrt(theta))
        root = fourth * sqrt(sqrt(fourth))  # the power 5/16, from which Halley's steps find 1/3
        for _ in range(2):
            cube = root * root * root
            root = root * (cube + 2.0 * theta) / (2.0 * cube + theta)
        store(content, (at,), theta)
        store(out, (at,), root * theta * theta * theta * load(per_porosity_squared, (at,)))


@kernel
def bear_tensor(lattice: Lattice, flows: Flows, medium: Medium, out: F2) -> None:
    """Water content times the dispersion at each own node, in the axes of the levels.

    It is Bear's (1972), with the second transverse dispersivity of Burnett and Frind (1987).
    """
    for column in range(len(lattice.fit)):
        for k in range(0, lattice.padded, WIDTH):
            at = column * lattice.padded + k
            x, y = load(flows.flux, (X, at)), load(flows.flux, (Y, at))
            slope_x, slope_y = load(lattice.slope, (X, at)), load(lattice.slope, (Y, at))
            z = slope_x * x + slope_y * y - load(flows.flux, (DOWN, at))
            wet = load(medium.wet, (at,))
            per_speed = wet / (sqrt(x * x + y * y + z * z) + _TINY)
            along = per_speed * load(medium.dispersivity, (ALONG, k))
            across = per_speed * load(medium.dispersivity, (ACROSS, k))
            upright = per_speed * load(medium.dispersivity, (UPRIGHT, k))
            still = wet * load(medium.diffusion, (at,))
            xx = along * x * x + across * y * y + upright * z * z + still
            yy = across * x * x + along * y * y + upright * z * z + still
            zz = upright * (x * x + y * y) + along * z * z + still
            xy, xz, yz = (
                (along - across) * x * y,
                (along - upright) * x * z,
                (along - upright) * y * z,
            )
            x_down, y_down = xx * slope_x + xy * slope_y - xz, xy * slope_x + yy * slope_y - yz
            store(out, (b.XX, at), xx)
            store(out, (b.XY, at), xy)
            store(out, (b.YY, at), yy)
            in_soil = load(lattice.in_soil, (k,))
            store(out, (b.X_DOWN, at), x_down)
            store(out, (b.Y_DOWN, at), y_down)
            down = slope_x * (x_down - xz) + slope_y * (y_down - yz) + zz
            store(out, (b.DOWN_DOWN, at), in_soil * down)


@inline
def _in_series(first: Pack, second: Pack) -> tuple[Pack, Pack]:
    """The weights of two ends' tensors that give the harmonic mean of these sizes."""
    per_sum = 1.0 / (first + second + _TINY)
    return second * per_sum, first * per_sum


@inline
def _between(tensor: F2, part: int, ends: tuple[int, int], weights: tuple[Pack, Pack]) -> Pack:
    return weights[0] * load(tensor, (part, ends[0])) + weights[1] * load(tensor, (part, ends[1]))


@inline
def _connect(
    flows: Flows, operator: Operator, row: int, k: int, conductance: Pack, centred: Pack
) -> None:
    """Upwind, with the part of the dispersion that makes no new extreme.

    Where it is `centred`, what upwinding disperses is taken from that part.
    """
    flow = load(flows.link, (row, k))
    positive = maximum(conductance - 0.5 * centred * abs(flow), 0.0)
    store(operator.passing, (row, b.FORWARD, k), positive + maximum(flow, 0.0))
    store(operator.passing, (row, b.BACKWARD, k), positive + maximum(-flow, 0.0))
    store_single(operator.cross, (row, b.LEFT_OUT, k), conductance - positive)


@inline
def _lateral(
    lattice: Lattice, flows: Flows, medium: Medium, tensor: F2, operator: Operator, row: int
) -> None:
    shape, (one, other) = lattice.shape, (lattice.graph.links[row, 0], lattice.graph.links[row, 1])
    halves = 0.5 / lattice.area[one], 0.5 / lattice.area[other]
    along_river = shape[row, b.PER_REACH] * medium.dispersivity[ALONG, 0] * abs(flows.link[row, 0])
    for k in range(0, lattice.padded, WIDTH):
        i, j = ends = lattice.ends[row, 0] + k, lattice.ends[row, 1] + k
        height = halves[0] * load(lattice.bulk, (i,)) + halves[1] * load(lattice.bulk, (j,))
        shares = _in_series(
            load(tensor, (b.XX, i)) + load(tensor, (b.YY, i)),
            load(tensor, (b.XX, j)) + load(tensor, (b.YY, j)),
        )
        weights = height * shares[0], height * shares[1]
        xx, xy = _between(tensor, b.XX, ends, weights), _between(tensor, b.XY, ends, weights)
        yy = _between(tensor, b.YY, ends, weights)
        whole = shape[row, b.TWO_XX] * xx + shape[row, b.TWO_XY] * xy + shape[row, b.TWO_YY] * yy
        part = shape[row, b.QUAD_XX] * xx + shape[row, b.QUAD_XY] * xy + shape[row, b.QUAD_YY] * yy
        x, y = shape[row, b.QUAD_X], shape[row, b.QUAD_Y]
        store_single(operator.cross, (row, X, k), part * shape[row, b.DX] - xx * x - xy * y)
        store_single(operator.cross, (row, Y, k), part * shape[row, b.DY] - xy * x - yy * y)
        down = shape[row, b.FACE_X] * _between(tensor, b.X_DOWN, ends, weights)
        down += shape[row, b.FACE_Y] * _between(tensor, b.Y_DOWN, ends, weights)
        store_single(operator.cross, (row, DOWN, k), -down)
        whole += first_lane(along_river if k == 0 else 0.0)
        _connect(flows, operator, row, k, whole, medium.centred * load(lattice.in_soil, (k,)))


@inline
def _vertical(
    lattice: Lattice, flows: Flows, medium: Medium, tensor: F2, operator: Operator, column: int
) -> None:
    row = len(lattice.shape) + column
    for k in range(0, lattice.padded, WIDTH):
        i, j = ends = lattice.ends[row, 0] + k, lattice.ends[row, 1] + k
        weights = _in_series(load(tensor, (b.DOWN_DOWN, i)), load(tensor, (b.DOWN_DOWN, j)))
        area = where(load(lattice.per_depth, (i,)) > 0.0, -lattice.area[column], 0.0)
        store_single(operator.cross, (row, X, k), area * _between(tensor, b.X_DOWN, ends, weights))
        store_single(operator.cross, (row, Y, k), area * _between(tensor, b.Y_DOWN, ends, weights))
        whole = load(lattice.contact, (i,)) * _between(tensor, b.DOWN_DOWN, ends, weights)
        whole += first_lane(medium.ground[column] if k == 0 else 0.0)
        _connect(flows, operator, row, k, whole, medium.centred * load(lattice.in_soil, (k,)))


@inline
def _hand_on(lattice: Lattice, flows: Flows, operator: Operator, row: int, sums: F1) -> None:
    for k in range(0, lattice.padded, WIDTH):
        flow = load(flows.link, (row, k))
        for end in range(2):
            at = lattice.ends[row, end] + k
            add(sums, (at,), load(operator.passing, (row, end, k)))
            add(operator.flowing, (at,), maximum(-flow if end else flow, 0.0))


@kernel
def assemble(
    lattice: Lattice, flows: Flows, medium: Medium, tensor: F2, operator: Operator
) -> None:
    """Its nodal sums are right at the own nodes."""
    lateral, first_bed = len(lattice.shape), lattice.first_bed[0]
    for at in range(0, len(lattice.bulk), WIDTH):
        vapour = medium.evaporates * maximum(load(flows.vapour, (at,)), 0.0)
        lost = load(flows.leaving, (at,)) + vapour
        store(operator.lost, (at,), lost)
        store(operator.aside, (at,), lost)
        store(operator.flowing, (at,), lost)
    for row in range(lateral):
        _lateral(lattice, flows, medium, tensor, operator, row)
        _hand_on(lattice, flows, operator, row, operator.aside)
    for row in range(first_bed, len(lattice.ends)):
        _connect(flows, operator, row, 0, first_lane(medium.beds[row - first_bed]), splat(0.0))
        _hand_on(lattice, flows, operator, row, operator.aside)
    for at in range(0, len(lattice.bulk), WIDTH):
        store(operator.whole, (at,), load(operator.aside, (at,)))
    for row in range(lateral, first_bed):
        _vertical(lattice, flows, medium, tensor, operator, row - lateral)
        _hand_on(lattice, flows, operator, row, operator.whole)

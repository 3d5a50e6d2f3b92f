"""The upwind system of a sub-step, whose solution has no new extreme; and its closure.

A node's outflow takes its new concentration by the least share, from a half up, that leaves the
old one a positive weight. So dry ground needs no threshold: it mixes what arrives and hands it on.
"""

from dgflow.arrays import CACHE_LINE, F1
from dgflow.compiled.hints import item
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import (
    WIDTH,
    Pack,
    add,
    lane,
    load,
    maximum,
    minimum,
    pack_of,
    prefetch,
    shifted,
    splat,
    store,
    total,
    where,
)
from dgflow.transport.bundles import (
    BACKWARD,
    FORWARD,
    Lattice,
    Operator,
    Stride,
    Work,
    entries_of,
    link_at,
)

FIRMLY = 1e40  # m3/s: the diagonal of a node whose concentration is held
_TINY = 1e-300
_AHEAD = 3  # columns, whose solves take as long as memory does to answer


@kernel
def prepare(operator: Operator, stride: Stride, work: Work) -> None:
    """The system for `mean`, whose first guess is the old concentration."""
    per_length = 1.0 / stride.length
    for at in range(0, len(work.mean), WIDTH):
        held, value = (
            stride.keep * per_length * load(stride.before, (at,)),
            load(stride.value, (at,)),
        )
        implicit = maximum(1.0 - held / (load(operator.whole, (at,)) + _TINY), 0.5)
        storing = stride.grow * per_length * load(stride.after, (at,)) / implicit
        right = stride.keep * per_length * load(stride.amount, (at,))
        right += load(stride.brought, (at,)) + load(stride.made, (at,))
        store(work.implicit, (at,), implicit)
        store(work.diagonal, (at,), storing + load(operator.aside, (at,)))
        store(work.right, (at,), right + storing * (1.0 - implicit) * value)
        store(work.mean, (at,), value)


@inline
def factor_column(lattice: Lattice, operator: Operator, work: Work, column: int) -> None:
    """With no subtraction (Grassmann, Taksar and Heyman 1985), so stiffness costs no digits."""
    row, first, returned = len(lattice.shape) + column, column * lattice.padded, 0.0
    for level in range(lattice.levels):
        kept = work.diagonal[first + level] + returned
        pivot = 1.0 / (kept + operator.passing[row, FORWARD, level])
        work.pivot[first + level] = pivot
        returned = operator.passing[row, BACKWARD, level] * kept * pivot


@kernel
def factor(lattice: Lattice, operator: Operator, work: Work) -> None:
    for column in range(len(lattice.fit)):
        factor_column(lattice, operator, work, column)


@inline
def _fetch(lattice: Lattice, operator: Operator, nodal: tuple[F1, F1, F1], column: int) -> None:
    """Downhill is no order that the processor can foresee."""
    for k in range(0, lattice.padded, CACHE_LINE):
        for array in nodal:
            prefetch(array, (column * lattice.padded + k,))
        for way in range(2):
            prefetch(operator.passing, (len(lattice.shape) + column, way, k))
        for entry in entries_of(lattice, column):
            row, end = link_at(lattice, entry)
            prefetch(operator.passing, (row, 1 - end, k))


@inline
def gather_inflow(
    lattice: Lattice, operator: Operator, right: F1, x: F1, column: int, out: F1
) -> None:
    """All that a column is given, but up and down itself."""
    passing, ends, first = operator.passing, lattice.ends, column * lattice.padded
    for k in range(0, lattice.padded, WIDTH):
        inflow = load(right, (first + k,))
        for entry in entries_of(lattice, column):
            row, end = link_at(lattice, entry)
            inflow += load(passing, (row, 1 - end, k)) * load(x, (item(ends, (row, 1 - end)) + k,))
        store(out, (k,), inflow)
    for row in range(item(lattice.first_bed, column), item(lattice.first_bed, column + 1)):
        out[0] += passing[row, BACKWARD, 0] * x[ends[row, 1]]
        out[ends[row, 1] - first] += passing[row, FORWARD, 0] * x[first]


@inline
def _recur(own: Pack, share: Pack, before: float) -> Pack:
    """Each lane is its `own`, plus a `share` of the lane before it. By doubling, for speed."""
    own, share = own + share * shifted(0.0, own), share * shifted(1.0, share)
    own += share * shifted(0.0, shifted(0.0, own))
    return own + share * shifted(1.0, shifted(1.0, share)) * before


@inline
def _reversed(a: Pack) -> Pack:
    return pack_of(lane(a, 3), lane(a, 2), lane(a, 1), lane(a, 0))


@inline
def solve_column(lattice: Lattice, operator: Operator, work: Work, column: int, x: F1) -> None:
    """For what `work.scratch` gives it."""
    passing, given = operator.passing, work.scratch
    first, down = column * lattice.padded, len(lattice.shape) + column
    above = found = splat(0.0)
    for k in range(0, lattice.padded, WIDTH):
        onward = load(passing, (down, FORWARD, k)) * load(work.pivot, (first + k,))
        found, above = _recur(load(given, (k,)), shifted(above, onward), lane(found, 3)), onward
        store(given, (k,), found)
    found = splat(0.0)
    for k in range(lattice.padded - WIDTH, -1, -WIDTH):
        pivot = load(work.pivot, (first + k,))
        own, share = load(given, (k,)) * pivot, load(passing, (down, BACKWARD, k)) * pivot
        found = _recur(_reversed(own), _reversed(share), lane(found, 3))
        store(x, (first + k,), _reversed(found))


@kernel
def sweep(lattice: Lattice, operator: Operator, work: Work, right: F1, x: F1) -> None:
    """Gauss and Seidel's, downhill, with each column solved whole."""
    order = lattice.graph.order
    for turn in range(len(order)):
        column, later = item(order, turn), item(order, min(turn + _AHEAD, len(order) - 1))
        _fetch(lattice, operator, (right, x, work.pivot), later)
        gather_inflow(lattice, operator, right, x, column, work.scratch)
        solve_column(lattice, operator, work, column, x)


@kernel
def weigh(weights: F1, new: F1, old: F1, own: int, out: F1) -> tuple[float, float]:
    """Leaves the weighted change in `out`; sums its squares, and those of the weighted whole."""
    changes = wholes = splat(0.0)
    for at in range(0, own, WIDTH):
        weight, value = load(weights, (at,)), load(new, (at,))
        change = weight * (value - load(old, (at,)))
        store(out, (at,), change)
        changes, wholes = changes + change * change, wholes + (weight * value) * (weight * value)
    return total(changes), total(wholes)


@inline
def new_value(stride: Stride, work: Work, at: int) -> Pack:
    old = load(stride.value, (at,))
    return old + (load(work.mean, (at,)) - old) / load(work.implicit, (at,))


@inline
def upwind_flux(operator: Operator, work: Work, row: int, k: int, ends: tuple[int, int]) -> Pack:
    forward = load(operator.passing, (row, FORWARD, k)) * load(work.mean, (ends[0],))
    return forward - load(operator.passing, (row, BACKWARD, k)) * load(work.mean, (ends[1],))


@kernel
def close(
    lattice: Lattice,
    operator: Operator,
    stride: Stride,
    work: Work,
    new: tuple[F1, F1],
) -> tuple[float, float, float]:
    """The new amount and concentration of the own nodes. Sums what came and went, and the defect.

    The amount is in flux form. What the solver's tolerance leaves between it and the concentration,
    which is held within its bounds, is a defect that the next sub-step repays.
    """
    gain, (amount, value) = work.gain, new
    for row in range(len(lattice.ends)):
        for k in range(0, lattice.padded, WIDTH):
            ends = lattice.ends[row, 0] + k, lattice.ends[row, 1] + k
            flux = upwind_flux(operator, work, row, k, ends)
            add(gain, (ends[0],), -flux)
            add(gain, (ends[1],), flux)
    brought = lost = defect = splat(0.0)
    for at in range(0, len(lattice.fit) * lattice.padded, WIDTH):
        out = load(operator.lost, (at,)) * load(work.mean, (at,))
        brings, makes = load(stride.brought, (at,)), load(stride.made, (at,))
        change = stride.length * (load(gain, (at,)) + brings + makes - out)
        store(amount, (at,), (stride.keep * load(stride.amount, (at,)) + change) / stride.grow)
        within = minimum(maximum(new_value(stride, work, at), stride.bounds[0]), stride.bounds[1])
        store(value, (at,), where(load(lattice.bulk, (at,)) > 0.0, within, 0.0))
        brought, lost = brought + brings, lost + out
        missed = abs(load(amount, (at,)) - load(stride.after, (at,)) * load(value, (at,)))
        defect += where(load(work.diagonal, (at,)) < FIRMLY, missed, 0.0)
    return stride.length * total(brought), stride.length * total(lost), total(defect)

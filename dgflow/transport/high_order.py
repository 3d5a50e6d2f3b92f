"""What the upwind fluxes lack of second order, limited so that it makes no new extreme.

The limiter is Zalesak's (1979). As in Kuzmin and Turek (2002), it acts before the implicit solve,
on the concentrations that the explicit shares leave.
"""

from dgflow.compiled.hints import item
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import (
    WIDTH,
    Pack,
    add,
    load,
    load_single,
    maximum,
    minimum,
    shifted,
    splat,
    store,
    total,
    where,
)
from dgflow.transport import bundles as b
from dgflow.transport.bundles import (
    DOWN,
    Flows,
    Lattice,
    Operator,
    Stride,
    Work,
    X,
    Y,
    entries_of,
    link_at,
)
from dgflow.transport.low_order import new_value, upwind_flux

GAIN, LOSS = range(2)
_TINY = 1e-300
_ROUND_OFF = 1e-9  # of a concentration; a smaller difference is no gradient
_TRICKLE = 1e-4  # of the flow through a link's ends
_AGAINST = 2.0  # a negative conductance, as a flow, whose correction is only half of it
SHALLOW = 1e-4  # m of surface water, or water content; a film must not set the sub-step


@kernel
def look_ahead(
    lattice: Lattice, flows: Flows, operator: Operator, stride: Stride, work: Work
) -> None:
    """After the upwind solve: `ahead` and its weight, and how fast transport has `moved` a node."""
    value, mean, implicit = stride.value, work.mean, work.implicit
    for at in range(0, len(mean), WIDTH):
        entering, brought = load(flows.entering, (at,)), load(stride.brought, (at,))
        held = stride.keep / stride.length * load(stride.before, (at,))
        spent = (1.0 - load(implicit, (at,))) * load(operator.whole, (at,))
        store(work.weight, (at,), maximum(held - spent, 0.0) + entering)
        store(work.ahead, (at,), brought - entering * load(value, (at,)))
        store(work.moved, (at,), brought - entering * load(mean, (at,)))
    for row in range(len(lattice.ends)):
        for k in range(0, lattice.padded, WIDTH):
            for end in range(2):
                source, at = lattice.ends[row, end] + k, lattice.ends[row, 1 - end] + k
                passing = load(operator.passing, (row, end, k))
                early = passing * (1.0 - load(implicit, (source,)))
                add(work.weight, (at,), early)
                add(work.ahead, (at,), early * (load(value, (source,)) - load(value, (at,))))
                add(work.moved, (at,), passing * (load(mean, (source,)) - load(mean, (at,))))
    for at in range(0, len(mean), WIDTH):
        change = load(work.ahead, (at,)) / (load(work.weight, (at,)) + _TINY)
        store(work.ahead, (at,), load(value, (at,)) + change)


@inline
def _joined(lattice: Lattice, operator: Operator, row: int, k: int) -> Pack:
    """Positive where a link's ends are neighbours: in the soil, or by more than a trickle."""
    first, second = item(lattice.ends, (row, 0)) + k, item(lattice.ends, (row, 1)) + k
    passing = load(operator.passing, (row, b.FORWARD, k))
    passing += load(operator.passing, (row, b.BACKWARD, k))
    passing -= _TRICKLE * (load(operator.flowing, (first,)) + load(operator.flowing, (second,)))
    in_soil = (
        load(lattice.in_soil, (k,)) if row < len(lattice.shape) else load(lattice.contact, (first,))
    )
    return maximum(passing, in_soil)


@kernel
def find_room(
    lattice: Lattice, flows: Flows, operator: Operator, stride: Stride, work: Work
) -> tuple[float, float, float, float]:
    """Within the extremes of each node and its neighbours. Also sums two ratios' terms.

    The first is the soil's Courant number where there are gradients. A negative conductance counts
    as a flow, since it too must pass the limiter. The second is a change by transport over the
    range around it, where there are changes.
    """
    near, room, flowing = work.asked, work.room, work.gain
    for at in range(0, len(work.mean), WIDTH):
        new, ahead, old = (
            new_value(stride, work, at),
            load(work.ahead, (at,)),
            load(stride.value, (at,)),
        )
        most, least = maximum(maximum(new, ahead), old), minimum(minimum(new, ahead), old)
        store(flowing, (at,), load(operator.flowing, (at,)))
        store(near, (GAIN, at), most)
        store(near, (LOSS, at), least)
        entering = load(flows.entering, (at,))  # it counts by its share of all that flows through
        through = maximum(entering, load(operator.flowing, (at,))) + _TINY
        inflow = old + (load(stride.brought, (at,)) - entering * old) / through
        store(room, (GAIN, at), maximum(most, inflow))
        store(room, (LOSS, at), minimum(least, inflow))
    for row in range(lattice.first_bed[0]):
        for k in range(0, lattice.padded, WIDTH):
            joined = _joined(lattice, operator, row, k) > 0.0
            against = -_AGAINST * minimum(load_single(operator.cross, (row, b.LEFT_OUT, k)), 0.0)
            for end in range(2):
                source, at = lattice.ends[row, end] + k, lattice.ends[row, 1 - end] + k
                add(flowing, (at,), against)
                most, least = load(room, (GAIN, at)), load(room, (LOSS, at))
                more, less = load(near, (GAIN, source)), load(near, (LOSS, source))
                store(room, (GAIN, at), where(joined, maximum(most, more), most))
                store(room, (LOSS, at), where(joined, minimum(least, less), least))
    flushed = stored = squares = ranges = splat(0.0)
    for column in range(len(lattice.fit)):
        for k in range(0, lattice.padded, WIDTH):
            at = column * lattice.padded + k
            most, least = load(room, (GAIN, at)), load(room, (LOSS, at))
            weight, ahead = load(work.weight, (at,)), load(work.ahead, (at,))
            store(room, (GAIN, at), weight * maximum(minimum(most, stride.bounds[1]) - ahead, 0.0))
            store(room, (LOSS, at), weight * maximum(ahead - maximum(least, stride.bounds[0]), 0.0))
            span = where(most - least > _ROUND_OFF * most, most - least, 0.0)
            held, in_soil = load(stride.after, (at,)), span * load(lattice.in_soil, (k,))
            change = held * abs(new_value(stride, work, at) - load(stride.value, (at,)))
            change = minimum(change, stride.length * abs(load(work.moved, (at,))))
            held += SHALLOW * load(lattice.bulk, (at,))
            flushed += in_soil * load(flowing, (at,))
            stored += in_soil * held
            squares += where(span > 0.0, change * change / held, 0.0)
            ranges += change * span
    return stride.length * total(flushed), total(stored), total(squares), total(ranges)


@kernel
def find_middle(operator: Operator, stride: Stride, work: Work) -> None:
    """Of the sub-step. A node that is flushed many times in it has no past to be centred on."""
    for at in range(0, len(work.mean), WIDTH):
        mean = load(work.mean, (at,))
        centred = 0.5 * (load(stride.value, (at,)) + new_value(stride, work, at))
        flushed = stride.length * load(operator.flowing, (at,)) + _TINY
        trust = minimum(2.0 * load(stride.before, (at,)) / flushed, 1.0)
        store(work.middle, (at,), mean + trust * (centred - mean))


@inline
def _along_river(lattice: Lattice, flows: Flows, work: Work, column: int) -> None:
    """A river's gradient comes from upstream alone, and is turned with its bends."""
    shape, at = lattice.shape, column * lattice.padded
    inflow = rise = most = 0.0
    onward = -1
    for entry in entries_of(lattice, column):
        row, end = link_at(lattice, entry)
        flow = flows.link[row, 0] * (2.0 * end - 1.0) * (shape[row, b.PER_REACH] > 0.0)
        if flow > 0.0:
            step = work.middle[at] - work.middle[lattice.ends[row, 1 - end]]
            inflow, rise = inflow + flow, rise + flow * step * shape[row, b.PER_REACH]
        elif -flow > most:
            most, onward = -flow, entry
    if onward >= 0:
        row, end = link_at(lattice, onward)
        ahead = work.middle[lattice.ends[row, 1 - end]] - work.middle[at]
        behind = rise / (inflow * shape[row, b.PER_REACH]) if inflow else ahead
        scale = 0.5 * (behind + ahead) * shape[row, b.WEIGHT] * (1.0 - 2.0 * end)
        work.gradient[X, at], work.gradient[Y, at] = (
            scale * shape[row, b.DX],
            scale * shape[row, b.DY],
        )


@kernel
def find_gradients(lattice: Lattice, flows: Flows, operator: Operator, work: Work) -> None:
    """Of `middle` at the own nodes, by least squares."""
    shape, fit, middle = lattice.shape, lattice.fit, work.middle
    for column in range(len(fit)):
        reaches, above = 0.0, splat(0.0)
        for k in range(0, lattice.padded, WIDTH):
            at, x, y = column * lattice.padded + k, splat(0.0), splat(0.0)
            for entry in entries_of(lattice, column):
                row, _ = link_at(lattice, entry)
                rise = load(middle, (item(lattice.ends, (row, 1)) + k,))
                rise -= load(middle, (item(lattice.ends, (row, 0)) + k,))
                rise = rise * item(shape, (row, b.WEIGHT))
                if k == 0:  # all the others are in the soil
                    rise = where(_joined(lattice, operator, row, k) > 0.0, rise, 0.0)
                x, y = x + rise * item(shape, (row, b.DX)), y + rise * item(shape, (row, b.DY))
                reaches += item(shape, (row, b.PER_REACH))
            store(work.gradient, (X, at), fit[column, 0] * x + fit[column, 1] * y)
            store(work.gradient, (Y, at), fit[column, 2] * x + fit[column, 3] * y)
            fall = load(lattice.per_depth, (at,)) * (load(middle, (at + 1,)) - load(middle, (at,)))
            both, above = shifted(above, fall) + fall, fall
            store(work.gradient, (DOWN, at), both * load(lattice.per_links, (at,)))
        if reaches:
            _along_river(lattice, flows, work, column)


@kernel
def find_corrections(lattice: Lattice, flows: Flows, operator: Operator, work: Work) -> None:
    """The flow carries van Leer's (1977) third-order value, and dispersion has its whole tensor."""
    gradient, lateral = work.gradient, len(lattice.shape)
    for at in range(0, len(work.gain), WIDTH):
        store(work.gain, (at,), 0.0)
    for row in range(lattice.first_bed[0]):
        for k in range(0, lattice.padded, WIDTH):
            i, j = ends = lattice.ends[row, 0] + k, lattice.ends[row, 1] + k
            first, second = load(work.middle, (i,)), load(work.middle, (j,))
            flow = load(flows.link, (row, k))
            x = load(gradient, (X, i)), load(gradient, (X, j))
            y = load(gradient, (Y, i)), load(gradient, (Y, j))
            down = load(gradient, (DOWN, i)), load(gradient, (DOWN, j))
            onward, corrected = flow > 0.0, splat(1.0)
            if row < lateral:
                rise = lattice.shape[row, b.DX] * where(onward, x[0], -x[1])
                rise += lattice.shape[row, b.DY] * where(onward, y[0], -y[1])
            else:
                corrected = load(lattice.per_depth, (i,))
                rise = where(onward, down[0], -down[1]) / corrected
            upwind = where(onward, first, second)
            carried = upwind + (where(onward, second, first) - upwind) * (1 / 6) + rise * (1 / 3)
            conductance = load_single(operator.cross, (row, b.LEFT_OUT, k)) + minimum(
                load(operator.passing, (row, b.FORWARD, k)),
                load(operator.passing, (row, b.BACKWARD, k)),
            )
            cross = load_single(operator.cross, (row, X, k)) * (x[0] + x[1])
            cross += load_single(operator.cross, (row, Y, k)) * (y[0] + y[1])
            cross += load_single(operator.cross, (row, DOWN, k)) * (down[0] + down[1])
            flux = flow * carried + conductance * (first - second) + 0.5 * cross
            flux -= upwind_flux(operator, work, row, k, ends)
            store(work.correction, (row, k), where(corrected > 0.0, flux, 0.0))


@kernel
def find_shares(lattice: Lattice, work: Work) -> None:
    """Of the gains and the losses still asked for, the shares that each own node has room for."""
    for column in range(len(lattice.fit)):
        above = splat(0.0)
        for k in range(0, lattice.padded, WIDTH):
            at = column * lattice.padded + k
            down = load(work.correction, (len(lattice.shape) + column, k))
            inflow, above = shifted(above, down), down
            gains = maximum(inflow, 0.0) + maximum(-down, 0.0)
            losses = maximum(-inflow, 0.0) + maximum(down, 0.0)
            for entry in entries_of(lattice, column):
                row, end = link_at(lattice, entry)
                inflow = (2.0 * end - 1.0) * load(work.correction, (row, k))
                gains, losses = gains + maximum(inflow, 0.0), losses + maximum(-inflow, 0.0)
            gain = load(work.gain, (at,))
            store(work.asked, (GAIN, at), _share(gains, load(work.room, (GAIN, at)) - gain))
            store(work.asked, (LOSS, at), _share(losses, load(work.room, (LOSS, at)) + gain))


@inline
def _share(asked: Pack, room: Pack) -> Pack:
    left = maximum(room, 0.0)
    return where(asked > left, left / asked, 1.0)


@inline
def _allow(work: Work, row: int, k: int, i: int, j: int) -> Pack:
    """Takes from a link's correction what both its ends allow."""
    share, flux = work.asked, load(work.correction, (row, k))
    onward = minimum(load(share, (LOSS, i)), load(share, (GAIN, j)))
    back = minimum(load(share, (GAIN, i)), load(share, (LOSS, j)))
    allowed = flux * where(flux > 0.0, onward, back)
    store(work.correction, (row, k), flux - allowed)
    return allowed


@kernel
def apply_shares(lattice: Lattice, work: Work) -> None:
    """Moves what is allowed of each correction to the `gain` of its ends."""
    for row in range(len(lattice.shape)):
        for k in range(0, lattice.padded, WIDTH):
            i, j = item(lattice.ends, (row, 0)) + k, item(lattice.ends, (row, 1)) + k
            allowed = _allow(work, row, k, i, j)
            add(work.gain, (i,), -allowed)
            add(work.gain, (j,), allowed)
    for column in range(len(lattice.fit)):
        above = splat(0.0)
        for k in range(0, lattice.padded, WIDTH):
            at = column * lattice.padded + k
            allowed = _allow(work, len(lattice.shape) + column, k, at, at + 1)
            add(work.gain, (at,), shifted(above, allowed) - allowed)
            above = allowed

"""How far a sub-step has moved the pattern of temperature, and the fronts of ice."""

from typing import NamedTuple

from dgflow.arrays import F1, F2
from dgflow.compiled.jit import kernel
from dgflow.compiled.packs import WIDTH, load, maximum, minimum, splat, store, total, where
from dgflow.heat.enthalpy import LATENT
from dgflow.transport.bundles import Flows, Lattice, Operator, entries_of, link_at
from dgflow.transport.high_order import SHALLOW


class Change(NamedTuple):
    """Nodal."""

    old: F1  # temperatures
    new: F1
    capacity: F1
    brought: F1  # as in Stride
    pull: F2  # (columns, 2) by how much the air differs from the top two levels, K
    faint: float  # K; a smaller range is no pattern


@kernel
def sum_changes(
    lattice: Lattice, flows: Flows, operator: Operator, change: Change, scratch: F1
) -> tuple[float, float, float]:
    """Over the own nodes: each one's gain of heat times its change, times its range, and alone."""
    new = change.new
    squares = ranges = gains = splat(0.0)
    for column in range(len(lattice.fit)):
        first = column * lattice.padded
        for k in range(0, lattice.padded, WIDTH):
            fall = abs(load(new, (first + k + 1,)) - load(new, (first + k,)))
            store(scratch, (k + 1,), where(load(lattice.contact, (first + k,)) > 0.0, fall, 0.0))
        scratch[0], scratch[1] = change.pull[column, 0], change.pull[column, 1]
        for k in range(0, lattice.padded, WIDTH):
            at = first + k
            here, old = load(new, (at,)), load(change.old, (at,))
            most = least = here
            for entry in entries_of(lattice, column):
                row, end = link_at(lattice, entry)
                there = load(new, (lattice.ends[row, 1 - end] + k,))
                most, least = maximum(most, there), minimum(least, there)
            entering = load(flows.entering, (at,))
            through = maximum(entering, load(operator.flowing, (at,))) + 1e-300
            span = most - least + load(scratch, (k,)) + load(scratch, (k + 1,)) + change.faint
            span += abs(load(change.brought, (at,)) - entering * here) / through
            capacity, moved = load(change.capacity, (at,)), abs(here - old)
            gain = capacity * moved
            squares += gain * gain / (capacity + SHALLOW * load(lattice.bulk, (at,)))
            ranges += gain * (span + moved)
            gains += gain
    return total(squares), total(ranges), total(gains)


@kernel
def sum_freezing(lattice: Lattice, old: F1, new: F1, porosity: F1) -> tuple[float, float]:
    """Over the own soil: the latent heat that has moved, times its share of the pores and alone."""
    squares = gains = splat(0.0)
    for at in range(0, len(lattice.fit) * lattice.padded, WIDTH):
        pores = load(porosity, (at,))
        frozen = where(pores > 0.0, abs(load(new, (at,)) - load(old, (at,))), 0.0)
        gain = LATENT * load(lattice.bulk, (at,)) * frozen
        squares, gains = squares + gain * frozen / maximum(pores, 1e-300), gains + gain
    return total(squares), total(gains)

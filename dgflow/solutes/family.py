"""A solute and those that descend from it, which take their sub-steps together."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from dgflow.arrays import Floats
from dgflow.carrying.carriage import (
    REJECT_ABOVE,
    Carriage,
    closer,
    courant,
    end_of_substep,
    next_length,
)
from dgflow.carrying.trail import Trail
from dgflow.case import Case, Solute
from dgflow.errors import SolverError
from dgflow.solutes.decay import Chain
from dgflow.solutes.declaration import TERMS, reading_names, term_names
from dgflow.solutes.sources import Sources
from dgflow.transport.bundles import Operator, Stride
from dgflow.transport.lattice import Nodes
from dgflow.transport.volumes import Volumes

_STRAIGHT = 2e-4  # of all the mass: how far decay may bend from a straight line within one
_STORED, _IN, _OUT, _DECAYED = range(len(TERMS))


class Member:
    """One solute's state. Its mass is conserved; its concentration stays within its bounds."""

    def __init__(self, solute: Solute, sources: Sources, holding: Floats, nodes: Nodes) -> None:
        self.solute, self.sources, self._holding = solute, sources, holding
        self.mass, self.value, self.new_mass, self.new_value = (nodes.nodal() for _ in range(4))

    def capacity(self, volumes: Volumes, share: float, out: Floats) -> Floats:
        """Its mass for a unit of concentration, at this share of the water's step (m3)."""
        if 0 < share < 1:
            np.subtract(volumes.after, volumes.before, out=out)
            out *= share
            out += volumes.before
        # The elastic part of the soil's water can make it negative.
        np.maximum(
            out if 0 < share < 1 else volumes.after if share else volumes.before, 0.0, out=out
        )
        out += self._holding
        return out


class Family:
    SAVED = ("proposal", "bounds", "defect")

    def __init__(
        self, case: Case, members: list[Member], shared: Carriage, counts: Counter[str]
    ) -> None:
        self._counts = counts
        self.members, self._shared, self._comm = members, shared, shared.nodes.part.nodes.comm
        solutes = [member.solute for member in members]
        self._chain, self._own = Chain(solutes), slice(shared.nodes.own * shared.nodes.padded)
        names = [name for one in solutes for name in (*term_names(one), *reading_names(case, one))]
        curved = np.arange(len(TERMS) + shared.samplers.count) >= len(TERMS)
        self.trail = Trail(names, np.tile(curved, len(members)).astype(float))
        self._courant: float = courant(case)
        self._closer: float = closer(case) ** (1 / 3)
        self.proposal = case.time.end  # s, of a sub-step
        self.defect = 0.0  # the most mass that the concentrations have missed, over all there was
        self.bounds: list[list[float]] = []  # each member's least and most so far

    def open(self) -> None:
        """Collective. At t = 0, from the members' concentrations."""
        nodes, self.bounds = self._shared.nodes, []
        real = nodes.lattice.bulk > 0
        for member in self.members:
            member.value *= real
            member.capacity(self._shared.volumes, 1.0, member.mass)
            member.mass *= member.value
            member.new_mass[...], member.new_value[...] = member.mass, member.value
            values = member.value[real]
            least, most = self._comm.max(np.array([-values.min(), values.max()])).tolist()
            self.bounds.append([-least, most])
        self.trail.times, self.trail.rows = [], []
        self.trail.add(0.0, self._row(np.zeros((len(self.members), 3))).ravel())

    def advance(self, operators: Sequence[Operator], start: float, end: float, dries: bool) -> None:
        """Collective. Through a step of the water, in which some of it may have evaporated."""
        self.trail.forget()
        time = stop = start
        while time < end:
            if time == stop:
                stop = min(member.sources.horizon(time, end) for member in self.members)
            dumped = self._dump(time, (time - start) / (end - start))
            while True:
                until = end_of_substep(time, stop, self.proposal)
                if not until > time:
                    names = ", ".join(member.solute.name for member in self.members)
                    raise SolverError(f"the solver gave up on {names} at t = {time:.9g} s")
                shares = (time - start) / (end - start), (until - start) / (end - start)
                if self._attempt(operators, (time, until), shares, dries, dumped):
                    break
                self._counts["rejected_solute_steps"] += 1
            time = until

    def _dump(self, time: float, share: float) -> Floats:
        """Adds the masses that are spilt at this very time, and sums them."""
        dumped = np.zeros(len(self.members))
        for row, member in enumerate(self.members):
            for at, masses in member.sources.dumped(time):
                member.mass[at] += masses
                capacity = member.capacity(self._shared.volumes, share, self._shared.spare[0])
                member.value[at] += masses / capacity[at]
                self._shared.nodes.share(member.value)
                dumped[row] += self._comm.sum(masses.sum(keepdims=True))[0]
        return dumped

    def _attempt(
        self,
        operators: Sequence[Operator],
        times: tuple[float, float],
        shares: tuple[float, float],
        dries: bool,
        dumped: Floats,
    ) -> bool:
        """Takes a sub-step, unless it proves too long."""
        scheme, volumes, length = self._shared.scheme, self._shared.volumes, times[1] - times[0]
        before, after, brought, made = self._shared.spare
        keep, grow = self._chain.over(length)
        flows, fastest, bounds = np.zeros((len(self.members), 3)), 0.0, []
        for row, (member, operator) in enumerate(zip(self.members, operators, strict=False)):
            member.capacity(volumes, shares[0], before)
            member.capacity(volumes, shares[1], after)
            held, *given = member.sources.bring(*times, brought)
            added = self._make(member, times, (before, after), made)
            for elder, other in enumerate(self.members[:row]):
                made += (keep[row, elder] * other.mass - grow[row, elder] * other.new_mass) / length
            weights, state = (keep[row, row], grow[row, row]), (member.mass, member.value)
            bounds.append(self._widened(row, given, length, dries))
            stride = Stride(length, *weights, before, after, *state, brought, made, bounds[-1])
            scheme.prepare(operator, stride, held)
            moved = scheme.bound(operator, stride, held) if scheme.solve(operator) else math.inf
            fastest = max(moved / self._courant, fastest)
            if not fastest <= REJECT_ABOVE:
                return self._reject(length, fastest)
            scheme.correct(operator, stride)
            new = member.new_mass, member.new_value
            flows[row] = scheme.close(operator, stride, held, new)
            flows[row, 0] += added
        found = self._row(flows)
        old = np.reshape(self.trail.rows[-1], found.shape)[:, _STORED] + dumped
        found[:, _IN] += dumped
        if not (fastest := max(self._judge(length, found, old), fastest)) <= REJECT_ABOVE:
            return self._reject(length, fastest)
        self._accept(length, times[1], found, old)
        self.bounds = [list(pair) for pair in bounds]
        self.proposal = next_length(length, fastest, self.proposal)
        return True

    def _reject(self, length: float, too_long: float) -> bool:
        self.proposal = next_length(length, too_long, self.proposal)
        return False

    def _make(
        self,
        member: Member,
        times: tuple[float, float],
        capacities: tuple[Floats, Floats],
        made: Floats,
    ) -> float:
        """Sets what spills or ageing add to each node in a second; sums that over the time."""
        if member.solute.kind == "age":
            np.add(*capacities, out=made)
            made *= 0.5
        else:
            made.fill(0.0)
            if not member.sources.spilt:
                return 0.0
            member.sources.leak(*times, made)
        return float(made[self._own].sum()) * (times[1] - times[0])

    def _widened(
        self, row: int, given: list[float], length: float, dries: bool
    ) -> tuple[float, float]:
        """A member's bounds: the extremes that it has been given, unless it changes in place."""
        solute, (least, most) = self.members[row].solute, self.bounds[row]
        given = self._comm.max(np.array([-given[0], given[1]])).tolist()
        least, most = 0.0 if solute.half_life else min(least, -given[0]), max(most, given[1])
        most += length * (solute.kind == "age")
        if solute.parent or self.members[row].sources.spilt or (dries and not solute.evaporates):
            most = np.finfo(float).max
        return least, float(most)

    def _judge(self, length: float, row: Floats, old: Floats) -> float:
        """How many times too long decay makes a sub-step, for the rows written within it."""
        last = np.reshape(self.trail.rows[-1], row.shape)
        involved = (row[:, _STORED] + last[:, _OUT] + last[:, _DECAYED]).max() or math.inf
        bent = self._chain.bend(length) * np.abs(row[:, _STORED] - old)
        return math.sqrt(bent.max() / (_STRAIGHT * involved)) / self._closer

    def _accept(self, length: float, time: float, row: Floats, old: Floats) -> None:
        for one in self.members:
            one.mass, one.new_mass = one.new_mass, one.mass
            one.value, one.new_value = one.new_value, one.value
        last = np.reshape(self.trail.rows[-1], row.shape)
        involved = row[:, _STORED] + last[:, _OUT] + last[:, _DECAYED] + row[:, _OUT] + 1e-300
        self.defect = max(self.defect, float((row[:, _DECAYED] / involved).max()))
        made, row[:, _DECAYED] = self._chain.reactions(length, old, row[:, _STORED])
        row[:, _IN] += made
        row[:, _IN : len(TERMS)] += last[:, _IN : len(TERMS)]
        self.trail.add(time, row.ravel())
        self._counts["solute_steps"] += 1

    def _row(self, flows: Floats) -> Floats:
        """Collective. Of each member's new state, with a sub-step's `flows` for its accounts."""
        row = np.zeros((len(self.members), len(TERMS) + self._shared.samplers.count))
        row[:, [_IN, _OUT, _DECAYED]] = flows
        for one, member in zip(row, self.members, strict=True):
            one[_STORED] = member.new_mass[self._own].sum()
            one[len(TERMS) :] = self._shared.samplers.read(member.new_value)
        return self._comm.sum(row.ravel()).reshape(row.shape)

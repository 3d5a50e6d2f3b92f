"""One sub-step of heat: the transport of a solute that sorbs and evaporates, with latent heat."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, aligned
from dgflow.carrying.carriage import Carriage, closer
from dgflow.heat import enthalpy, phases
from dgflow.heat.air import Exchange
from dgflow.heat.enthalpy import LATENT
from dgflow.heat.medium import Matter
from dgflow.heat.sources import Brought
from dgflow.transport.bundles import Stride
from dgflow.transport.dispersion import Medium
from dgflow.transport.scheme import Held

_CLOSE = 1e-4  # K: the enthalpy that a frozen node may miss, over its capacity
_NONE_HELD = Held(np.zeros(0, np.int64), 0, np.zeros(0))


class Body:
    """The state. Its enthalpy is conserved, and the rest follows from its value."""

    def __init__(self, arrays: Floats) -> None:
        self.amount, self.value, self.temperature, self.ice = arrays
        self.icy = False  # whether, on any rank, anything is below 0 degC and may freeze


class Task(NamedTuple):
    length: float  # s
    shares: tuple[float, float]  # of the water's step
    given: Brought
    air: Exchange
    bounds: tuple[float, float]  # of the temperature, degC


class Substep:
    """Every call is collective. `brought` and `made` are filled in before each."""

    def __init__(self, carriage: Carriage, matter: Matter) -> None:
        self._nodes, self._scheme, self._matter = carriage.nodes, carriage.scheme, matter
        self._flows, self._comm = carriage.volumes.flows, carriage.assembly.system.comm
        self._close = _CLOSE * closer(carriage.assembly.plan.case)
        self.operator = self._scheme.new_operator()
        self._before, self.capacity, self.brought, self.made = carriage.spare
        self._water, self._old, self._diagonal, self._right = self._nodes.nodal(4)
        self._phase = np.zeros((self._nodes.columns, 2))
        self._rows = aligned(4, self._nodes.padded)
        self._medium: Medium
        self._linearised = False  # whether the operator is left as for water that is part ice

    def assemble(self, medium: Medium) -> None:
        self._scheme.assemble(medium, self.operator)
        self._medium, self._linearised = medium, False
        self._whole = self._top(self.operator.whole).copy()

    def _top(self, array: Floats) -> Floats:
        """A view of the surface water and the top of the soil."""
        return self._nodes.table(array)[:, :2]

    def settle(self, body: Body) -> None:
        """Finds the temperature and the ice from the value, at the end of the water's step."""
        if body.icy:
            self._matter.fill(1.0, self._water, self.capacity)
            self._split(body)
        else:
            body.temperature[...] = body.value
            body.ice.fill(0.0)

    def _split(self, body: Body) -> None:
        pores = self._matter.pores(self._water, self.capacity)
        enthalpy.split(self._nodes.lattice, pores, body.value, body.temperature, body.ice)

    def enthalpy_of(self, body: Body) -> Floats:
        self._matter.fill(1.0, self._water, self.capacity)
        return np.asarray(
            self.capacity * body.value + self._matter.latent(body.ice, body.temperature)
        )

    def solve(self, task: Task, old: Body, new: Body) -> bool:
        """At low order, with latent heat if `new` is icy. False if it fails."""
        matter, work, air = self._matter, self._scheme.work, task.air
        matter.fill(task.shares[0], self._water, self._before)
        matter.fill(task.shares[1], self._water, self.capacity)
        if self._linearised and not new.icy:
            self.assemble(self._medium)
        # Latent heat may take the soil beyond its forcing, and surface water's value holds it.
        least, most = task.bounds
        bounds = (min(least, 0.0) - LATENT, max(most, 0.0)) if new.icy else task.bounds
        self._old[...] = old.value  # a held node is changed in place
        capacities, sources = (self._before, self.capacity), (self.brought, self.made)
        self._held = held = task.given.held
        if new.icy:
            on_ground = held.nodes % self._nodes.padded == 0
            self._held = held._replace(
                values=held.values - LATENT * (on_ground & (held.values < 0))
            )
        self._stride = Stride(
            task.length, 1.0, 1.0, *capacities, old.amount, self._old, *sources, bounds
        )
        self._top(self.operator.whole)[...] = self._whole + air.conductance
        self._scheme.prepare(self.operator, self._stride, self._held)
        self._top(work.diagonal)[...] += air.conductance
        self._top(work.right)[...] += air.conductance * air.temperature
        if not new.icy:
            return self._scheme.solve(self.operator)
        return self._scheme.solve_nonlinear(self.operator, self._latent_sweep(task))

    def _latent_sweep(self, task: Task) -> Callable[[], int]:
        work, medium, self._linearised = self._scheme.work, self._medium, True
        self._diagonal[...], self._right[...] = work.diagonal, work.right
        # Dry ground's value may leap across the latent heat, which moves no heat.
        held, flowing = self._top(self.capacity)[:, 0], self._top(self.operator.flowing)[:, 0]
        self._top(self._scheme.weights)[:, 0] = held / task.length + flowing
        system = self._old, self._diagonal, self._right, task.air.conductance
        thawed = phases.Thawed(
            task.length, self._close, *system, medium.ground, medium.beds, self._phase, self._rows
        )
        pores = self._matter.pores(self._water, self.capacity)
        return partial(
            phases.sweep, self._nodes.lattice, self._flows, self.operator, pores, thawed, work
        )

    def chills(self) -> bool:
        """Whether the solve has taken anything below 0 degC."""
        work, own = self._scheme.work, slice(self._nodes.own * self._nodes.padded)
        fall = (self._old[own] - work.mean[own]) / work.implicit[own]
        return self._comm.any(bool((fall > self._old[own]).any()))

    def keep_thawed(self) -> None:
        """The solve has left nothing below 0 degC, and nor may the corrections."""
        least, most = self._stride.bounds
        self._stride = self._stride._replace(bounds=(max(least, 0.0), most))

    def correct(self) -> float:
        """To second order. Gives the heat that this moves into or out of the own nodes."""
        self._scheme.bound(self.operator, self._stride, self._held)
        self._scheme.correct(self.operator, self._stride)
        own = self._scheme.work.gain[: self._nodes.own * self._nodes.padded]
        return self._stride.length * float(np.abs(own).sum())

    def close(self, task: Task, new: Body, corrected: bool) -> tuple[float, float]:
        """Fills in the new state. Gives what the air and the held nodes brought this rank."""
        nodes, work, air = self._nodes, self._scheme.work, task.air
        if not corrected:
            work.gain.fill(0.0)
        skin = self._top(work.mean)
        if new.icy:
            skin = skin.copy()
            self._conduct_offsets(skin[:, 0])
        from_air = air.conductance * (air.temperature - skin)
        self._top(self.made)[...] += from_air
        self._scheme.close(self.operator, self._stride, _NONE_HELD, (new.amount, new.value))
        if new.icy:
            self._split(new)
        else:
            self.settle(new)
        at, kept = self._held.nodes[: self._held.own], 0.0
        if len(at):  # such a node is given, or relieved of, whatever keeps it so
            wanted = self.capacity[at] * new.value[at]
            if new.icy:
                wanted += self._matter.latent(new.ice, new.temperature)[at]
            kept, new.amount[at] = float((wanted - new.amount[at]).sum()), wanted
        return task.length * float(from_air[: nodes.own].sum()), kept

    def _conduct_offsets(self, value: Floats) -> None:
        """Turns the surface's value into its temperature; moves what the operator lacks of that."""
        nodes, medium = self._nodes, self._medium
        slope, offset = self._phase.T
        value[...] = slope * value + offset
        made, own = self._top(self.made)[: nodes.own], offset[: nodes.own]
        made += np.outer(own * medium.ground, [-1.0, 1.0])
        if len(medium.beds):
            column = nodes.on_beds // nodes.padded
            self.made[nodes.on_beds] += (through := medium.beds * offset[column])
            np.subtract.at(self.made, column * nodes.padded, through)

"""The sub-steps of heat through a step of the water, and their accounts."""

from collections import Counter

import numpy as np

from dgflow.arrays import Floats, aligned
from dgflow.carrying.carriage import (
    REJECT_ABOVE,
    Carriage,
    closer,
    courant,
    end_of_substep,
    next_length,
)
from dgflow.carrying.trail import Trail
from dgflow.errors import SolverError
from dgflow.heat import declaration as names
from dgflow.heat import pace
from dgflow.heat.air import Atmosphere, Below, Exchange
from dgflow.heat.enthalpy import LATENT
from dgflow.heat.medium import Matter
from dgflow.heat.sources import Sources
from dgflow.heat.substep import Body, Substep, Task
from dgflow.process.water import WATER_CAPACITY
from dgflow.readers.units import ZERO_CELSIUS
from dgflow.transport.scheme import nodes_moved

_OF_FRONTS = 0.2  # of the pattern's aim: the share of a node that freezes or thaws in a sub-step
_FAINT, _ROUND_OFF = 1e-3, 1e-9  # of the range of all temperatures so far; and in K
# Under the weather, whose rows make sub-steps short, corrections that move less of the heat are
# left out of so many, and then tried again.
_NEGLIGIBLE, _SKIPPED = 0.03, 16
_COLDEST = -ZERO_CELSIUS
_TERMS = len(names.ACCOUNTS) + len(names.STORES)


class March:
    """Every call is collective."""

    SAVED = ("proposal", "front_time", "bounds", "skipping", "icy")

    def __init__(self, carriage: Carriage, air: Atmosphere | None, counts: Counter[str]) -> None:
        case, nodes = carriage.assembly.plan.case, carriage.nodes
        assert case.heat
        self._carriage, self._nodes, self._air, self._counts = carriage, nodes, air, counts
        self._comm, self._own = nodes.part.nodes.comm, slice(nodes.own * nodes.padded)
        self._freezing, self._courant = case.heat.freezing, courant(case)
        self._negligible = _NEGLIGIBLE * closer(case) if air else 0.0
        self.matter, self.sources = Matter(carriage), Sources(carriage)
        self._substep = Substep(carriage, self.matter)
        self.body, self._new = Body(nodes.nodal(4)), Body(nodes.nodal(4))
        self._real = nodes.lattice.bulk > 0
        self._scratch = aligned(nodes.padded + 1)
        none = np.zeros((nodes.columns, 2))
        self._still = Exchange(none, none, np.zeros(0))
        columns = [*names.ACCOUNTS, *names.STORES, *names.temperatures(case), *names.ices(case)]
        curved = (np.arange(len(columns)) >= _TERMS).astype(float)
        self.trail = Trail([one.name for one in columns], curved)
        self._probes = slice(len(case.outlet), len(case.outlet) + len(case.probe))
        self.proposal = case.time.end  # s, of a sub-step
        self.front_time = case.time.end  # s, in which the ice moves as far as one aims at
        self.bounds = [0.0, 0.0]  # of the temperatures so far, degC
        self.skipping = 0  # sub-steps, of the corrections

    @property
    def icy(self) -> bool:
        return self.body.icy

    @icy.setter
    def icy(self, value: bool) -> None:
        self.body.icy = value

    def open(self) -> None:
        """At t = 0, from the body's temperatures."""
        body = self.body
        body.temperature *= self._real
        self.bounds = self._range()
        body.value[...], body.icy = body.temperature, self._freezing and self.bounds[0] < 0
        if body.icy:
            surface = self._nodes.table(body.value)[:, 0]
            surface -= LATENT * (surface < 0)
        self.sources.ambient[...] = body.temperature
        self.settle()
        body.amount[...] = self._substep.enthalpy_of(body)
        self.trail.times, self.trail.rows = [], []
        self.trail.add(0.0, self._row(body, np.zeros(len(names.ACCOUNTS))))

    def settle(self) -> None:
        self._substep.settle(self.body)

    def _range(self) -> list[float]:
        temperatures = self.body.temperature[self._real]
        return self._everywhere(temperatures.min(), temperatures.max())

    def _everywhere(self, least: float, most: float) -> list[float]:
        least, most = self._comm.max(np.array([-least, most])).tolist()
        return [-least, most]

    def advance(self, start: float, end: float) -> None:
        self._substep.assemble(self.matter.medium(self.body.ice))
        self._evaporating = np.maximum(self._carriage.volumes.flows.vapour[self._own], 0.0)
        self.trail.forget()
        time = stop = start
        while time < end:
            if time == stop:
                stop = self.sources.horizon(time, end)
                stop = self._air.horizon(time, stop) if self._air else stop
            while True:
                if not (until := end_of_substep(time, stop, self.proposal)) > time:
                    raise SolverError(f"the solver gave up on the heat at t = {time:.9g} s")
                shares = (time - start) / (end - start), (until - start) / (end - start)
                too_long = self._attempt(self._task((time, until), shares), until)
                self.proposal = next_length(until - time, too_long, self.proposal)
                if too_long <= REJECT_ABOVE:
                    break
                self._counts["rejected_heat_steps"] += 1
            time = until

    def _task(self, span: tuple[float, float], shares: tuple[float, float]) -> Task:
        table, body, air, aired = self._nodes.table, self.body, self._still, self.bounds
        if self._air:
            water = table(self._carriage.volumes.after)
            below = Below(table(body.temperature), table(body.ice), water, self.matter.wet)
            air, aired = self._air.exchange, list(self._air.renew(*span, below))
        rain = air.rain if self._air else None
        given = self.sources.bring(span, rain, self._substep.brought, self._substep.made)
        least, most = min(self.bounds[0], given.least), max(self.bounds[1], given.most)
        least, most = self._everywhere(min(least, aired[0]), max(most, aired[1]))
        return Task(span[1] - span[0], shares, given, air, (least, most))

    def _attempt(self, task: Task, until: float) -> float:
        """Takes a sub-step, unless it proves too long. Gives how many times too long it was."""
        substep, old, new = self._substep, self.body, self._new
        new.icy = old.icy
        solved = substep.solve(task, old, new)
        if solved and self._freezing and not old.icy and task.bounds[0] < 0 and substep.chills():
            new.icy = True
            solved = substep.solve(task, old, new)
        if not solved:
            return np.inf
        corrects = not (new.icy or self.skipping)
        if self._freezing and not new.icy:
            substep.keep_thawed()
        corrected = substep.correct() if corrects else 0.0
        accounts = self._accounts(task, *substep.close(task, new, corrects))
        moved, front, gained = self._judge(task)
        if not (too_long := max(moved, front)) <= REJECT_ABOVE:
            return too_long
        if corrects and self._comm.sum(np.array([corrected]))[0] < self._negligible * gained:
            self.skipping = _SKIPPED
        elif self.skipping:
            self.skipping -= 1
        self.front_time = min(task.length / (front or 1e-300), 1e300)
        self._accept(task)
        row = self._row(self.body, accounts)
        row[: len(accounts)] += self.trail.rows[-1][: len(accounts)]
        self.trail.add(until, row)
        return too_long

    def _accept(self, task: Task) -> None:
        self.body, self._new = self._new, self.body
        self.bounds = list(task.bounds)
        if self.body.icy or not np.isfinite(task.bounds).all():
            least, most = self._range()
            if least < _COLDEST:
                raise SolverError(
                    "a heat_flux has cooled the soil to absolute zero; check its value"
                )
            kept = [bound for bound in task.bounds if np.isfinite(bound)]
            self.bounds = [min([least, *kept]), max([most, *kept])]
            self.body.icy = self._freezing and self._comm.any(bool(self.body.value.min() < 0))
        self._counts["heat_steps"] += 1

    def _judge(self, task: Task) -> tuple[float, float, float]:
        """How many times too far the pattern and the ice have moved; and the heat that has."""
        nodes, substep, old, new = self._nodes, self._substep, self.body, self._new
        pull = abs(task.air.temperature - nodes.table(new.temperature)[:, :2])
        pull *= task.air.conductance > 0
        held = task.given.held.nodes  # these jump, however short the sub-step
        old.temperature[held], old.ice[held] = new.temperature[held], new.ice[held]
        faint = _FAINT * (self.bounds[1] - self.bounds[0]) + _ROUND_OFF
        change = pace.Change(
            old.temperature, new.temperature, substep.capacity, substep.brought, pull, faint
        )
        flows = self._carriage.volumes.flows
        sums = [*pace.sum_changes(nodes.lattice, flows, substep.operator, change, self._scratch)]
        porosity = self.matter.soils.of.porosity
        sums += pace.sum_freezing(nodes.lattice, old.ice, new.ice, porosity) if new.icy else (0, 0)
        squares, ranges, sensible, shares, latent = self._comm.sum(np.array(sums)).tolist()
        front = shares / (latent + sensible + 1e-300) / (_OF_FRONTS * self._courant)
        return nodes_moved(squares, ranges) / self._courant, front, sensible

    def _accounts(self, task: Task, from_air: float, kept: float) -> Floats:
        """This rank's, over the sub-step."""
        volumes, sources = self._carriage.volumes, self.sources
        mean, leaving = self._carriage.scheme.work.mean, np.minimum(volumes.way_inflow, 0.0)
        by_way = task.given.with_water + leaving * mean[volumes.way_node]
        rain, outlets = by_way[sources.is_rain].sum(), by_way[sources.is_outlet].sum()
        others = by_way[~(sources.is_rain | sources.is_outlet)].sum() + task.given.heating
        vapour = (self._evaporating * mean[self._own]).sum()
        found = task.length * np.array([0.0, rain, others, -outlets, vapour])
        return np.asarray(found + [from_air, 0.0, kept, 0.0, 0.0])

    def _row(self, body: Body, accounts: Floats) -> Floats:
        amount = self._nodes.table(body.amount)[: self._nodes.own]
        samplers = self._carriage.samplers
        terms = WATER_CAPACITY * np.append(accounts, [amount[:, 0].sum(), amount[:, 1:].sum()])
        ices = samplers.read(body.ice)[self._probes]
        row = self._comm.sum(np.concatenate([terms, samplers.read(body.temperature), ices]))
        row[_TERMS : _TERMS + samplers.count] += ZERO_CELSIUS
        return row

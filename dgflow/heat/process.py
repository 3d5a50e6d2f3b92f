"""Heat as a process. It follows each step of the water, and its ice acts on the next."""

import math
from collections import Counter
from functools import cached_property

import numpy as np

from dgflow.arrays import Floats, aligned
from dgflow.carrying.carriage import BETWEEN_STOPS, Carriage, closer
from dgflow.case import Case
from dgflow.case.heat_checks import weather_of_heat
from dgflow.compiled.jit import Kernel, kernels_of
from dgflow.compiled.packs import WIDTH
from dgflow.heat import air, frost, medium, pace, suction
from dgflow.heat import declaration as names
from dgflow.heat.march import March
from dgflow.land.process import Land
from dgflow.process.declaration import Sample
from dgflow.process.formula import Step
from dgflow.process.protocol import Verdict
from dgflow.process.records import Fields, Remembering, State
from dgflow.readers.units import ZERO_CELSIUS
from dgflow.setup.heat import initial_temperature

_DRAWN = 0.002  # the water content that a step aims to add to a front
_KELVIN = f"value.{names.CARRIED}"


def kernels_needed(case: Case) -> set[Kernel]:
    """Those of ice are left to the first frost."""
    found, weather = kernels_of(medium, pace.sum_changes), weather_of_heat(case)
    return found | {
        one for one in kernels_of(air) if weather and one.given == ("shortwave" in weather)
    }


class Heat:
    """One rank's share. It fulfils `Process`, whose methods are explained there."""

    SAVED = ("drawing_time", "blocked", "froze")

    def __init__(self, carriage: Carriage, land: Land | None, counts: Counter[str]) -> None:
        self._carriage, self._nodes, self._counts = carriage, carriage.nodes, counts
        self._assembly = assembly = carriage.assembly
        self._case = case = assembly.plan.case
        assert case.heat
        self._vapour, self._drew = case.heat.vapour, False
        counts.update(heat_steps=0, rejected_heat_steps=0, heat_sweeps=0)
        above = air.Atmosphere(carriage, land) if weather_of_heat(case) else None
        self.march = March(carriage, above, counts)
        self.drawing_time = case.time.end  # s, in which the cold draws as much as a step aims at
        self.blocked = self.froze = False  # whether ice is in the water's way, and has ever formed
        with assembly.system.comm.together():
            given = initial_temperature(case, assembly.plan.ground, assembly.part.nodes.ids)
        self._nodes.from_faces(given, self.march.body.temperature)
        self._open()

    def renew(self, start: State) -> None:
        nodes, soil, found = self._nodes, self._assembly.system.soil, self.march.body.temperature
        if soil and _KELVIN in start.lines:
            nodes.from_lines(start.lines[_KELVIN] - ZERO_CELSIUS, soil.grid.volume, found)
            nodes.table(found)[:, 0] = nodes.table(found)[:, 1]
        if _KELVIN in start.nodes:
            nodes.table(found)[: nodes.own, 0] = start.nodes[_KELVIN] - ZERO_CELSIUS
        nodes.share(found)
        self._open()

    def _open(self) -> None:
        self._carriage.open()
        self.march.open()
        self._block()

    @cached_property
    def _frost(self) -> frost.Frost:
        return frost.Frost(self._carriage, self.march.matter.soils)

    def _block(self) -> None:
        self.froze |= self.march.icy
        if self._case.freezes_soil and (self.march.icy or self.blocked):
            self._frost.block(self.march.body.temperature, self.march.body.ice)
            self.blocked = self.march.icy

    def horizon(self, time: float, reach: float) -> float:
        """The soil's conductivities, for water and for heat, are those at a step's start."""
        march = self.march
        if march.icy and self._case.soil:
            reach = min(reach, time + min(march.front_time, BETWEEN_STOPS * march.proposal))
        if self._case.time.steady or (self._case.freezes_soil and march.bounds[0] < 0):
            reach = min(reach, time + BETWEEN_STOPS * march.proposal)
        return min(reach, time + self.drawing_time)

    def jumps(self, time: float, last: float, end: float) -> bool:
        return False

    def begin(self, step: Step, start: float, end: float) -> bool:
        if self._drew and (soil := self._assembly.system.soil):
            soil.nodal.drawn.fill(0.0)
        self._drew = self.blocked or self._vapour
        if self._drew:
            self._draw(step.length)
        return True

    def attempt(self, step: Step) -> Verdict:
        return Verdict(True, math.inf)

    def accept(self, step: Step, start: float, end: float) -> None:
        self.drawing_time = self._case.time.end
        if self._drew and (soil := self._assembly.system.soil):
            sums = suction.sum_kept(soil.grid, soil.history, soil.nodal.drawn, step.length)
            squares, whole = self._assembly.system.comm.sum(np.array(sums)).tolist()
            aim = _DRAWN * closer(self._case) ** (1 / 3)
            if squares:
                self.drawing_time = min(step.length * aim * whole / squares, self.drawing_time)
        self._carriage.follow(step, end)
        self.march.advance(start, end)
        self._block()
        self._counts["heat_sweeps"] += self._carriage.scheme.sweeps
        self._carriage.scheme.sweeps = 0

    def _draw(self, length: float) -> None:
        system, matter, body = self._assembly.system, self.march.matter, self.march.body
        assert system.soil
        water, capacity = self._carriage.spare[:2]
        matter.fill(1.0, water, capacity)
        capacity = self._nodes.table(capacity * matter.soils.per_bulk)
        task = suction.Task(length, capacity, self._vapour, system.soil.nodal.drawn)
        work = aligned(suction.ROWS, 2, system.soil.shape[2] + WIDTH)
        cold = self._frost.cold(body.temperature, body.ice)
        suction.draw(system.soil.grid, system.soil.history, cold, task, work)

    def rates(self) -> dict[str, float]:
        """None: its accounts are summed over its own sub-steps, and are among its readings."""
        return {}

    def readings(self) -> dict[str, float]:
        return self.march.trail.last()

    def refine(self, sample: Sample, time: float, end: float, last: Sample) -> None:
        sample |= self.march.trail.at(time)

    def add_fields(self, fields: Fields) -> None:
        nodes, body = self._nodes, self.march.body
        on_ground = np.s_[: nodes.own, 0]
        held = nodes.table(self._carriage.volumes.after)[on_ground]
        depth = held / nodes.lattice.area[: nodes.own]
        for field in names.declare(self._case).fields:
            ice = field in (names.SOIL_ICE, names.SURFACE_ICE)
            values = body.ice if ice else body.temperature + ZERO_CELSIUS
            if field.place == "soil":
                fields.lines[field.name] = nodes.on_lines(values)
            else:
                fields.nodes[field.name] = nodes.table(values)[on_ground] * (depth if ice else 1.0)

    def warnings(self) -> dict[str, str]:
        text = "the soil has frozen, but ice does not hinder a steady flow; drop time.steady"
        return {"heat": text} if self.froze and self._case.time.steady and self._case.soil else {}

    def trouble(self) -> str:
        return "in the heat"

    def _parts(self) -> dict[str, Remembering]:
        return {"heat": self, "heat.march": self.march, "heat.trail": self.march.trail}

    def _arrays(self) -> dict[str, Floats]:
        body, ambient = self.march.body, self.march.sources.ambient
        found = {"heat.amount": body.amount, "heat.value": body.value, "heat.ambient": ambient}
        return {name: self._nodes.table(one)[: self._nodes.own] for name, one in found.items()}

    def save(self, state: State) -> None:
        self.march.trail.forget()
        state.keep(self._parts())
        if not len(state.line_ids):  # only the scalars are asked for
            return
        self._carriage.volumes.save(state)
        state.nodes |= {name: one.copy() for name, one in self._arrays().items()}
        kelvin = self.march.body.temperature + ZERO_CELSIUS  # for a run that starts from this one
        state.nodes[_KELVIN] = self._nodes.table(kelvin)[: self._nodes.own]
        if self._case.soil:
            state.lines[_KELVIN] = self._nodes.on_lines(kelvin)

    def restore(self, state: State) -> None:
        blocked = self.blocked  # by the ice of `heat.initial`
        state.hand_back(self._parts())
        self._carriage.restore(state)
        for name, array in self._arrays().items():
            array[...] = state.nodes[name]
        self._nodes.share(self.march.body.value)
        self.march.settle()
        self.blocked |= blocked
        self._block()

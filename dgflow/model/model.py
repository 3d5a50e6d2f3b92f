"""One rank's share of a simulation: attempt a step of all processes, judge it, accept it."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, NoReturn

from dgflow.arrays import Floats, Ints
from dgflow.errors import SolverError
from dgflow.model import processes
from dgflow.model.ledger import Ledger
from dgflow.model.pace import Pace
from dgflow.parallel.communicator import Communicator
from dgflow.parallel.partition import subdomain
from dgflow.process.declaration import Sample
from dgflow.process.formula import Step
from dgflow.process.protocol import Process
from dgflow.process.records import Fields, Remembering, State
from dgflow.setup.plan import Plan
from dgflow.stepping.control import Control

_COUNTS = (
    *("steps", "rejected_steps", "explicit_steps", "substeps", "passes", "newton_iterations"),
    *("linear_iterations", "surface_iterations", "operator_sweeps"),
)


class Model:
    SAVED = ("time",)

    def __init__(self, plan: Plan, comm: Communicator) -> None:
        case, part = plan.case, subdomain(plan.footprint, comm)
        self._scheme, self._cell_ids = case.solver.scheme, part.cell_ids[: part.own_cells]
        self.line_ids = part.lines.ids[: part.lines.own]
        self.node_ids = part.nodes.ids[: part.nodes.own]
        self.time = 0.0
        self._held = False  # whether the caller has changed the weather since the last step
        self._counts = Counter(dict.fromkeys(_COUNTS, 0))
        self.declaration = processes.declare(case)
        self.water, self._land, self.processes = processes.build(plan, part, self._counts)
        longest = case.time.step or case.time.max_step or math.inf
        self._control = Control(case.solver.order, longest, case.time.step is not None)
        if case.time.step:
            self._control.proposal = longest
        self._pace = Pace(self._control, case.time.end)
        self.ledger = Ledger(self.declaration)
        # Entered for the attempts at each step, which leave the accepted arrays alone.
        self.meanwhile: Callable[[], AbstractContextManager[object]] = nullcontext
        self._pinned: dict[str, dict[str, Any]] = {}
        self.ledger.open(self._readings())

    def start_from(self, psi: Floats | None, depth: Floats | None, rest: State) -> None:
        self.water.start_from(psi, depth)
        self._renew(rest)

    def solve_steady(self) -> dict[str, float]:
        """The rates of water into the domain (m3/s), by name."""
        rates = self.water.solve_steady()
        self._renew(State(self.line_ids, self.node_ids))
        return rates

    def _renew(self, start: State) -> None:
        for process in self.processes:
            process.renew(start)
        self.ledger.open(self._readings())

    def hold(self, key: str, value: float) -> None:
        """From now on the rain or the demand has this value."""
        self._held = True
        if self._land and key not in self.water.forcing.weather:
            self._land.hold(key, value)
        else:
            self.water.forcing.hold(key, value, self.time, self._control.last)

    def step(self, limit: float) -> None:
        """One accepted step that ends no later than `limit`."""
        with self.meanwhile():
            step, end, factor = self._find_step(limit)
        self._accept(step, end)
        self._control.accept(step, factor)
        self._pace.jumps += end == limit  # a step that the caller cut short is no crawl either
        if self._has_stopped(self.water):
            self._give_up(self.water)

    def _find_step(self, limit: float) -> tuple[Step, float, float]:
        """One that stands, its end, and how many times longer it could be."""
        while True:
            end = self._plan_step(limit)
            step = self._begin(end)
            objector, factor = self._attempt(step)
            if objector is None:
                return step, end, factor
            self._counts["rejected_steps"] += 1
            self._control.reject(step, factor)
            if self._pace.has_vanished(self.time) or self._has_stopped(objector):
                self._give_up(objector)

    def _plan_step(self, limit: float) -> float:
        """Its end."""
        control, time = self._control, self.time
        horizon = min(limit, time + control.look_ahead)
        for process in self.processes:
            horizon = process.horizon(time, horizon)
        end = control.end_of_step(time, horizon)
        # A pair of steps was planned within one horizon. Cut short, it would leave Euler's error.
        may_jump = control.smooth and (self._held or not control.second)
        if may_jump and any(one.jumps(time, control.last, end) for one in self.processes):
            control.restart()
            end = control.end_of_step(time, horizon)
        return end

    def _begin(self, end: float) -> Step:
        for first_order in (False, True):
            step = self._control.formula(end - self.time, first_order)
            if all([process.begin(step, self.time, end) for process in self.processes]):
                break
        return step

    def _attempt(self, step: Step) -> tuple[Process | None, float]:
        """The process that rejects the step, if any; and how many times longer it could be."""
        factor = math.inf
        for process in self.processes:
            stands, room = process.attempt(step)
            factor = min(factor, room)
            if not stands:
                return process, factor
        return None, factor

    def _accept(self, step: Step, end: float) -> None:
        rates: dict[str, float] = {}
        for process in self.processes:
            process.accept(step, self.time, end)
            for name, rate in process.rates().items():
                rates[name] = rates.get(name, 0.0) + rate
        self.ledger.add(end, step, rates, self._readings(), self._control.smooth > 0)
        self._counts["steps"] += 1
        self.time, self._held = end, False

    def _readings(self) -> Sample:
        readings: Sample = {}
        for process in self.processes:
            readings |= process.readings()
        return readings

    def _has_stopped(self, process: Process) -> bool:
        attempts = self._counts["steps"] + self._counts["rejected_steps"]
        return self._pace.has_stopped(self.time, attempts, process.trouble)

    def _give_up(self, process: Process) -> NoReturn:
        raise SolverError(f"the solver gave up at t = {self.time:.9g} s, {process.trouble()}")

    def sample(self, time: float) -> Sample:
        """Every column, at a time within the last step."""
        sample = self.ledger.sample(time)
        if time < self.time:
            for process in self.processes:
                process.refine(sample, time, self.time, self.ledger.rows[-1])
        return sample

    @property
    def last_step(self) -> float:
        return self._control.last

    def warnings(self) -> dict[str, str]:
        found = {name: text for one in self.processes for name, text in one.warnings().items()}
        return found | ({"pace": self._pace.warning} if self._pace.warning else {})

    def statistics(self) -> dict[str, Any]:
        return {"scheme": self._scheme, "max_defect": self.water.watch.max_defect, **self._counts}

    def fields(self) -> Fields:
        fields = Fields(self._cell_ids, self.node_ids)
        for process in self.processes:
            process.add_fields(fields)
        return fields

    def _parts(self) -> dict[str, Remembering]:
        return {"model": self, "control": self._control, "pace": self._pace, "ledger": self.ledger}

    def state(self) -> State:
        state = self._state(self.line_ids, self.node_ids, self._parts())
        state.scalars |= self._pinned
        return state

    def _state(self, line_ids: Ints, node_ids: Ints, parts: dict[str, Remembering]) -> State:
        state = State(line_ids, node_ids, {"counts": dict(self._counts)})
        state.keep(parts)
        for process in self.processes:
            process.save(state)
        return state

    @contextmanager
    def pinned(self) -> Iterator[None]:
        """Within, `state` stays that of the last accepted step while the next is attempted."""
        changing: dict[str, Remembering] = {"control": self._control, "pace": self._pace}
        self._pinned = self._state(self.line_ids[:0], self.node_ids[:0], changing).scalars
        try:
            yield
        finally:
            self._pinned = {}

    def restore(self, state: State) -> None:
        state.hand_back(self._parts())
        self._counts.update(state.scalars["counts"])
        for process in self.processes:
            process.restore(state)

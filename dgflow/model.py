"""One rank's share of a simulation: predict, correct, route, and judge the step."""

import math
from collections import Counter
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from dgflow.arrays import Floats
from dgflow.diagnosis import giving_up
from dgflow.errors import SolverError
from dgflow.formula import Step
from dgflow.ledger import Ledger
from dgflow.observation import fields_of
from dgflow.parallel.communicator import Communicator
from dgflow.records import Fields, Sample, State
from dgflow.setup.assembly import Assembly
from dgflow.setup.plan import Plan
from dgflow.setup.probes import Probes
from dgflow.stepping.accuracy import Accuracy
from dgflow.stepping.control import REJECT_ABOVE, Control, room
from dgflow.stepping.coupled import Measures
from dgflow.stepping.explicit import ExplicitSettings
from dgflow.stepping.predictors import Predictors
from dgflow.stepping.steady import solve_steady
from dgflow.subsurface.domain import SAVED as SOIL_SAVED
from dgflow.surface.domain import SAVED as SURFACE_SAVED

_SHORTEST = 1e-8  # s
_CRAWL = 2000  # attempts that must cover a millisecond each, or 1e-4 of the run in all
_STRICT = 1e-8  # the solves' tolerance with a fixed step, whose answer should not depend on them
_WARNING_DEFECT = 0.05
_COUNTS = (
    *("steps", "rejected_steps", "explicit_steps", "substeps", "newton_iterations"),
    *("linear_iterations", "surface_iterations", "operator_sweeps"),
)


class Model:
    def __init__(self, plan: Plan, comm: Communicator) -> None:
        case, self._comm = plan.case, comm
        self._plan, self._assembly = plan, Assembly(plan, comm)
        self._system, part = self._assembly.system, self._assembly.part
        self.line_ids, self.node_ids = (
            part.lines.ids[: part.lines.own],
            part.nodes.ids[: part.nodes.own],
        )
        self._probes = Probes(plan, part)
        longest = case.time.step or case.time.max_step or math.inf
        if self._assembly.continuous and not case.time.step:
            longest = min(longest, case.output.every)  # a function may do anything between calls
        self._control = Control(case.solver.order, longest, case.time.step is not None)
        if case.time.step:
            self._control.proposal = longest
        strictness = min(_STRICT / case.solver.tolerance, 1.0) if case.time.step else 1.0
        # With no soil, steps are cheap, and nothing rounds the corners at which they overshoot.
        on_surface = 3.0 if case.soil else 0.4
        self._accuracy = Accuracy(case.solver.tolerance, plan.area, strictness, on_surface)
        self._counts: Counter[str] = Counter()
        self._predictors = Predictors(
            self._system,
            "steady" if case.time.steady else case.solver.scheme,
            ExplicitSettings(*(getattr(case.solver, key) for key in ExplicitSettings._fields)),
            (self._assembly.layout, self._assembly.link_of_line),
            self._accuracy,
            self._counts,
        )
        self.time = self._max_defect = self._peak = self._checked_at = 0.0
        self._dry_since = [-1.0] * len(case.well)
        self._open_ledger()

    def start_from(self, psi: Floats | None, depth: Floats | None) -> None:
        if self._system.soil and psi is not None:
            self._system.soil.start_from(psi)
        if self._system.surface and depth is not None:
            self._system.surface.start_from(depth)
        self._open_ledger()

    def _open_ledger(self) -> None:
        outlets, surface = len(self._plan.case.outlet), self._system.surface
        discharges = np.zeros(outlets)
        if surface:
            surface.account()
            discharges = 0.0 - self._comm.sum(surface.rim.inflow[:outlets])
        self._ledger = Ledger(outlets, self._row([0.0] * 4, discharges.tolist()))
        self.initial_storage = sum(self._ledger.rows[-1][4:6])

    def _row(self, volumes: list[float], discharges: list[float]) -> list[float]:
        soil, surface = self._system.soil, self._system.surface
        mine = [surface.held if surface else 0.0, soil.held if soil else 0.0]
        if self._plan.probes:
            mine += self._probes.read(self._system).ravel().tolist()
        if self._comm.size > 1:
            mine = self._comm.sum(np.array(mine)).tolist()
        return [*volumes, *mine[:2], *discharges, *mine[2:]]

    def step(self, limit: float) -> None:
        """One accepted step that ends no later than `limit`."""
        control, jump = self._control, self._assembly.next_jump(self.time)
        while True:
            end = control.end_of_step(self.time, min(limit, jump))
            step = control.formula(end - self.time)
            self._assembly.force(self.time, end)
            if not self._system.begin(step):
                step = control.formula(step.length, first_order=True)
                self._system.begin(step)
            measures = self._predictors.attempt(step)
            accepted, factor = self._judge(step, measures)
            if measures and accepted:
                break
            self._counts["rejected_steps"] += 1
            control.reject(step, factor)
            self._watch_progress(stuck=control.proposal < max(_SHORTEST, 1e-14 * self.time))
        self._predictors.commit(step, measures)
        self._record(step, end, measures)
        control.accept(step, factor)
        if end == jump or (end == limit and self._assembly.continuous):  # a caller may act now
            control.smooth = 0
        self._watch_progress()

    def _judge(self, step: Step, measures: Measures | None) -> tuple[bool, float]:
        """Whether the attempt stands, and how many times longer a step could be."""
        if measures is None:
            return False, 0.25
        strain, factor = self._predictors.strain(step, measures)
        if self._control.fixed:
            return strain <= REJECT_ABOVE, math.inf if strain <= 1 else factor
        error = max(self._accuracy.error(step, measures), self._discharge_error(step, measures))
        return max(error, strain) <= REJECT_ABOVE, min(factor, room(error, step.power))

    def _discharge_error(self, step: Step, measures: Measures) -> float:
        """So that the hydrograph is resolved where it turns, even if little water is involved."""
        ledger, control, error, total = self._ledger, self._control, 0.0, 0.0
        last, before = control.last or 1.0, control.before or 1.0
        rows = zip(measures.inflows, *(ledger.discharges(back) for back in (1, 2, 3)), strict=False)
        for inflow, old, older, oldest in rows:
            bend = ((old - older) / last - (older - oldest) / before) / (last + before)
            error += abs(
                step.error[0] * (-inflow - old)
                + step.error[1] * (old - older)
                + step.error[2] * bend
            )
            total -= inflow
        scale = max(total, 0.3 * self._peak) + 0.02 * measures.throughput + 1e-12 * self._plan.area
        return error / (5 * self._accuracy.tolerance * scale)

    def _record(self, step: Step, end: float, measures: Measures) -> None:
        case, ledger, inflows = self._plan.case, self._ledger, measures.inflows
        discharges = [0.0 - inflow for inflow in inflows[: len(case.outlet)]]
        volumes = ledger.volumes(step, self._system.rain * self._plan.area, inflows)
        ledger.add(end, self._row(volumes, discharges), self._control.smooth > 0)
        self._watch_wells(inflows, (self.time + end) / 2, end)
        self._accuracy.record(step, measures)
        self._counts["steps"] += 1
        self._max_defect = max(self._max_defect, measures.largest_defect)
        self.time, self._peak = end, max(self._peak, sum(discharges))

    def _watch_wells(self, inflows: list[float], asked_at: float, time: float) -> None:
        """Notes when each well first delivers clearly less than it is asked to pump."""
        first = len(self._plan.case.outlet) + len(self._plan.case.boundary)
        for index, series in enumerate(self._plan.series.well):
            delivered = abs(inflows[first + index])
            if self._dry_since[index] < 0 and delivered < -0.9 * series.value(asked_at):
                self._dry_since[index] = time

    def _watch_progress(self, stuck: bool = False) -> None:
        if (self._counts["steps"] + self._counts["rejected_steps"]) % _CRAWL == 0:
            least = min(
                1e-3 * _CRAWL, 1e-4 * self._plan.case.time.end, 0.1 * _CRAWL * self._control.longest
            )
            stuck, self._checked_at = stuck or self.time - self._checked_at < least, self.time
        if stuck:
            raise SolverError(giving_up(self._assembly, f"at t = {self.time:.9g} s"))

    def solve_steady(self) -> dict[str, float]:
        """The rates into the domain (m3/s), by name."""
        case, system = self._plan.case, self._system
        implicit = self._predictors.implicit
        force, warm = partial(self._assembly.force, 0.0, 0.0), case.initial.state is not None
        measures = solve_steady(system, implicit, force, self._counts, warm)
        if measures is None:
            raise SolverError(giving_up(self._assembly, "on the steady state"))
        self._open_ledger()
        names = [
            f"{table}.{entry.name}"
            for table in ("outlet", "boundary", "well")
            for entry in getattr(case, table)
        ]
        rates = {
            "rain": system.rain * system.area,
            **dict(zip(names, measures.inflows, strict=False)),
        }
        self._watch_wells(measures.inflows, 0.0, 0.0)
        return rates | {"evapotranspiration": sum(measures.inflows[-2:])}

    def sample(self, time: float) -> Sample:
        return self._ledger.sample(time)

    @property
    def last_step(self) -> float:
        return self._control.last

    @property
    def warnings(self) -> list[str]:
        wells = [
            f'well "{well.name}" ran dry at t = {time:.6g} s and delivered less than was asked'
            for well, time in zip(self._plan.case.well, self._dry_since, strict=True)
            if time >= 0
        ]
        unsolved = (
            f"the water content strayed {self._max_defect:.2g} from that of the pressure head, so "
            "the results may be wrong; leave time.step and solver.substeps to the solver"
        )
        return wells + [unsolved] * (self._max_defect > _WARNING_DEFECT)

    def statistics(self) -> dict[str, Any]:
        counts = {name: self._counts[name] for name in _COUNTS}
        return {"scheme": self._plan.case.solver.scheme, "max_defect": self._max_defect, **counts}

    @property
    def line_z(self) -> Floats:
        assert self._system.soil
        return self._system.soil.elevations() + self._assembly.datum

    def fields(self) -> Fields:
        return fields_of(self._assembly)

    def _scalars(self) -> dict[str, tuple[object, str]]:
        """Where each number lives that a checkpoint must keep."""
        homes: list[tuple[object, tuple[str, ...]]] = [
            (
                self,
                ("time", "initial_storage", "_max_defect", "_peak", "_checked_at", "_dry_since"),
            ),
            (self._control, ("proposal", "last", "before", "healing", "smooth")),
            (self._accuracy, ("moved",)),
            (self._ledger, ("times", "rows", "changes", "lost")),
            (self._predictors, self._predictors.SAVED),
        ]
        return {name.strip("_"): (home, name) for home, names in homes for name in names}

    def state(self) -> State:
        soil, surface, own = self._system.soil, self._system.surface, len(self.node_ids)
        scalars = {key: deepcopy(getattr(*home)) for key, home in self._scalars().items()}
        state = State(
            scalars | self._counts, self.line_ids, {}, self.node_ids, {"depth": np.zeros(own)}
        )
        if soil:
            state.lines = {name: soil.take(getattr(soil.history, name)) for name in SOIL_SAVED}
            state.lines["z"] = self.line_z
        if surface:
            state.nodes = dict(zip(SURFACE_SAVED, surface.history[:, :own].copy(), strict=True))
        return state

    def restore(self, state: State) -> None:
        soil, surface, own = self._system.soil, self._system.surface, len(self.node_ids)
        for key, home in self._scalars().items():
            setattr(*home, deepcopy(state.scalars[key]))
        self._counts.update({name: state.scalars.get(name, 0) for name in _COUNTS})
        if soil:
            for name in SOIL_SAVED:
                soil.put(getattr(soil.history, name), state.lines[name])
        if surface:
            surface.history[:, :own] = [state.nodes[name] for name in SURFACE_SAVED]
            surface.recall()

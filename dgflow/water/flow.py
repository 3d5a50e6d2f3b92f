"""Water as a process: predict, correct, route, and judge the step."""

import math
from collections import Counter
from functools import cached_property

import numpy as np

from dgflow.arrays import Floats
from dgflow.errors import SolverError
from dgflow.parallel.partition import Subdomain
from dgflow.process.declaration import Sample
from dgflow.process.formula import Step
from dgflow.process.protocol import Verdict
from dgflow.process.records import Fields, Remembering, State
from dgflow.setup.assembly import Assembly
from dgflow.setup.plan import Plan
from dgflow.stepping.accuracy import (
    IN_EXPLICIT_SOIL,
    IN_SOIL,
    ON_BARE_GROUND,
    ON_SOIL,
    Accuracy,
    Hydrograph,
)
from dgflow.stepping.control import REJECT_ABOVE, room
from dgflow.stepping.coupled import Measures
from dgflow.stepping.explicit import Explicit, ExplicitSettings
from dgflow.stepping.implicit import Implicit
from dgflow.stepping.jacobian import Jacobian
from dgflow.stepping.steady import solve_steady
from dgflow.subsurface.domain import SAVED as SOIL_SAVED
from dgflow.surface.domain import SAVED as SURFACE_SAVED
from dgflow.water import declaration as names
from dgflow.water.diagnosis import worst_place
from dgflow.water.fields import add_fields
from dgflow.water.flows import flow_rates
from dgflow.water.forcing import Forcing
from dgflow.water.gauges import Gauges
from dgflow.water.probes import Probes
from dgflow.water.rivers import RiverFields, river_depths
from dgflow.water.watch import Watch

_STRICT = 1e-8  # the solves' tolerance with a fixed step, whose answer should not depend on them
_LIMITING = 0.1  # of its aim; a smaller error lets the next step double
_UNSOLVED = Verdict(False, 0.25)


class Water:
    """One rank's share. It fulfils `Process`, whose methods are explained there."""

    def __init__(self, plan: Plan, part: Subdomain, counts: Counter[str]) -> None:
        case, self._plan, self._counts = plan.case, plan, counts
        self.assembly = Assembly(plan, part)
        self.system, self.forcing = self.assembly.system, Forcing(self.assembly)
        self.watch = Watch(self.assembly)
        self._probes = Probes(plan, part)
        self._gauges = Gauges(self.assembly) if plan.gauges else None
        self._start = 0.0  # of the step in hand, s
        self._limiting_aim = 0.0  # of the discharge (m3/s), if that limits this step
        self._solved = False  # whether the surface's flows are those of its accepted state
        strictness = min(_STRICT / case.solver.tolerance, 1.0) if case.time.step else 1.0
        in_soil = IN_EXPLICIT_SOIL if case.solver.scheme == "explicit" else IN_SOIL
        on_surface = ON_SOIL if case.soil else ON_BARE_GROUND
        self._accuracy = Accuracy(case.solver.tolerance, plan.area, strictness, in_soil, on_surface)
        self._hydrograph = Hydrograph(case.solver.tolerance, plan.area)
        self._parts: dict[str, Remembering] = {
            "system": self.system,
            "accuracy": self._accuracy,
            "hydrograph": self._hydrograph,
            "watch": self.watch,
            "forcing": self.forcing,
        }
        if self.system.surface:
            self._parts["surface"] = self.system.surface.inverse
        self.predictor = self._predictor()
        self._measures: Measures  # of the last attempt that was solved
        self._outlet_names = [names.discharge_name(index) for index in range(len(case.outlet))]
        self._probe_names, self._flow_names = (
            [column.name for column in names.declare(case).table(table)]
            for table in (names.PROBES, names.FLOWS)
        )
        self._open_hydrograph()

    def _predictor(self) -> Explicit | Implicit:
        case, system, soil = self._plan.case, self.system, self.system.soil
        if soil and case.solver.scheme == "explicit" and not case.time.steady:
            keys = (getattr(case.solver, key) for key in ExplicitSettings._fields)
            explicit = Explicit(system, soil, ExplicitSettings(*keys), self._accuracy, self._counts)
            self._parts["explicit"] = explicit.control
            return explicit
        jacobian = None
        if soil:
            coarse = self.assembly.layout, self.assembly.link_of_line
            self._parts["jacobian"] = jacobian = Jacobian(system, soil, *coarse, case.time.steady)
        implicit = Implicit(system, jacobian, self._accuracy, self._counts)
        if implicit.soil:
            self._parts["strategy"] = implicit.soil.strategy
        return implicit

    def start_from(self, psi: Floats | None, depth: Floats | None) -> None:
        if self.system.soil and psi is not None:
            self.system.soil.start_from(psi)
        if self.system.surface and depth is not None:
            self.system.surface.start_from(depth)
        self._solved = False
        self._open_hydrograph()

    def renew(self, start: State) -> None:
        pass

    def _open_hydrograph(self) -> None:
        inflows: list[float] = []
        if surface := self.system.surface:
            surface.account()
            inflows = self.system.comm.sum(surface.rim.inflow).tolist()
        self._hydrograph.open(self._discharges(inflows))

    def _discharges(self, inflows: list[float]) -> list[float]:
        return [0.0 - inflows[account] for account in self._plan.accounts.outlets]

    @property
    def allowance(self) -> float:
        """The depth of rain or demand that a step may misplace in time (m)."""
        return self._accuracy.allowance

    def horizon(self, time: float, reach: float) -> float:
        return self.forcing.horizon(time, reach, self.allowance)

    def jumps(self, time: float, last: float, end: float) -> bool:
        return self.forcing.jumps(time, last, end, self.allowance)

    def begin(self, step: Step, start: float, end: float) -> bool:
        self._start = start
        return self.forcing.apply(step, start, end) and self.system.begin(step)

    def attempt(self, step: Step) -> Verdict:
        if (measures := self.predictor.attempt(step)) is None:
            return _UNSOLVED
        self._measures = measures
        strain, factor = self.predictor.strain(step, measures)
        if self._plan.case.time.step:
            return Verdict(strain <= REJECT_ABOVE, math.inf if strain <= 1 else factor)
        error = self._accuracy.error(step, measures)
        if discharges := self._discharges(measures.inflows):
            aim = self._hydrograph.aim(step, discharges, measures.throughput, self._start)
            in_discharge = self._hydrograph.error(step, discharges, aim)
            limits = in_discharge > max(error, _LIMITING)
            self._limiting_aim = (
                aim if limits and self._hydrograph.wavers(step, discharges) else 0.0
            )
            error = max(error, in_discharge)
        return Verdict(max(error, strain) <= REJECT_ABOVE, min(factor, room(error, step.power)))

    def accept(self, step: Step, start: float, end: float) -> None:
        measures = self._measures
        self.predictor.commit(step, measures)
        self._solved = True
        self._accuracy.record(step, measures)
        self._accuracy.discharge_aim = self._limiting_aim
        self._hydrograph.record(self._discharges(measures.inflows))
        self.forcing.accept(end)
        self.watch.see_step(measures, end)

    def solve_steady(self) -> dict[str, float]:
        """The rates into the domain (m3/s), by name."""
        system, warm = self.system, self._plan.case.initial.state is not None
        assert isinstance(self.predictor, Implicit)
        force = self.forcing.apply_steady
        measures = solve_steady(system, self.predictor, force, self._counts, warm)
        if measures is None:
            raise SolverError(f"the solver gave up on the steady state, {self.trouble()}")
        self._solved, self._measures = True, measures
        self._open_hydrograph()
        self.watch.see_sources(measures, 0.0)
        accounts = self._plan.accounts
        ways = enumerate(zip(accounts.names, measures.inflows, strict=True))
        rates = {name: rate for way, (name, rate) in ways if way not in accounts.waterless}
        rates[names.EVAPOTRANSPIRATION.name] = 0.0 - measures.evapotranspiration
        return {names.RAIN.name: system.rainfall, **rates}

    def rates(self) -> dict[str, float]:
        accounts, inflows = self._plan.accounts, self._measures.inflows
        rates = {
            names.RAIN.name: self.system.rainfall if "rain" in self.forcing.weather else 0.0,
            names.OUTFLOW.name: -sum([inflows[i] for i in accounts.outlets]),
            names.INFLOW.name: sum([inflows[i] for i in (*accounts.boundaries, *accounts.wells)]),
            names.EVAPOTRANSPIRATION.name: self._measures.evapotranspiration,
        }
        if self._flow_names:
            flows = flow_rates(self.system, accounts, self._measures)
            rates.update(zip(self._flow_names, flows, strict=True))
        return rates

    def readings(self) -> dict[str, float]:
        soil, surface, comm = self.system.soil, self.system.surface, self.system.comm
        found = {
            names.ON_SURFACE.name: surface.held if surface else 0.0,
            names.IN_SOIL.name: soil.held if soil else 0.0,
        }
        if self._probe_names:
            found |= dict.fromkeys(self._probe_names, 0.0) | self._probes.read(self.system)
        if comm.size > 1:
            found = dict(zip(found, comm.sum(np.array([*found.values()])).tolist(), strict=True))
        found.update(zip(self._outlet_names, self._hydrograph.latest, strict=True))
        if self._gauges:
            found |= self._gauges.read(self._solved)
        return found

    def refine(self, sample: Sample, time: float, end: float, last: Sample) -> None:
        """Within a step that spans rows, the rain is the gauge's; what is early or late is held."""
        rain = self.forcing.weather.get("rain")
        if rain and not rain.continuous and len(rain.times) > 1:
            fallen = last[names.RAIN.name] - self.system.area * rain.total(time, end)
            store = names.IN_SOIL if self.system.soil else names.ON_SURFACE
            if abs(early := fallen - sample[names.RAIN.name]) > 1e-13 * fallen > 0:
                sample[names.RAIN.name], sample[store.name] = fallen, sample[store.name] + early

    def add_fields(self, fields: Fields) -> None:
        add_fields(self.assembly, fields)
        if self._plan.rivers:
            fields.nodes |= self._river_fields.read(self._solved)

    @cached_property
    def _river_fields(self) -> RiverFields:
        return RiverFields(self.assembly)

    def warnings(self) -> dict[str, str]:
        return self.watch.warnings()

    def trouble(self) -> str:
        return worst_place(self.assembly)

    @property
    def line_z(self) -> Floats:
        assert self.system.soil
        return self.system.soil.elevations() + self.assembly.datum

    def save(self, state: State) -> None:
        soil, surface, own = self.system.soil, self.system.surface, len(state.node_ids)
        state.keep(self._parts)
        if not len(state.line_ids):  # only the scalars are asked for
            return
        if soil:
            state.lines |= {name: soil.take(getattr(soil.history, name)) for name in SOIL_SAVED}
            state.lines["z"] = self.line_z
        if surface:
            state.nodes |= dict(zip(SURFACE_SAVED, surface.history[:, :own].copy(), strict=True))
        if surface and surface.rivers:  # for a run that starts from this one, and for the report
            state.nodes["ponding"] = surface.ponding[:own]
            state.nodes["river_depth"] = river_depths(surface)[:own]

    def restore(self, state: State) -> None:
        soil, surface, own = self.system.soil, self.system.surface, len(state.node_ids)
        state.hand_back(self._parts)
        if soil:
            for name in SOIL_SAVED:
                if name in state.lines:  # an older checkpoint lacks the bend of psi
                    soil.put(getattr(soil.history, name), state.lines[name])
        if surface:
            surface.history[:, :own] = [state.nodes[name] for name in SURFACE_SAVED]
            surface.recall()

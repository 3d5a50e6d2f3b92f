"""One initialised case: its model, and the arrays that a framework points at."""

from pathlib import Path

import numpy as np

from dgflow.arrays import Floats
from dgflow.bmi import grids
from dgflow.bmi.inputs import INPUTS, Rate
from dgflow.bmi.outputs import on_nodes, outputs_of, totals
from dgflow.case import Case
from dgflow.driver.progress import Progress
from dgflow.driver.start import build_model, doubts_of_start, make_plan
from dgflow.errors import InputError
from dgflow.parallel.communicator import Communicator

_INSTANT = 1e-11  # of the time, by which a framework's sum of steps may miss it


class Session:
    """Always one rank: under MPI a framework gives each of its own ranks other catchments."""

    def __init__(self, source: Path) -> None:
        case = Case.load(source)
        if case.time.steady:
            fault = (
                "flow cannot follow the weather" if case.time.end else "case has no time to advance"
            )
            raise InputError(f"{source}: time.steady: a steady {fault}")
        if case.forcing.potential_et is None:  # or no roots would be laid out
            case = case.with_values({"forcing.potential_et": 0.0})
        self.case, self.time = case, 0.0
        self._plan = plan = make_plan(case, source)
        self._model = build_model(plan, Communicator())
        self._progress = Progress(quiet=True, rank=0)
        self._progress.warn({note: note for note in plan.notes} | doubts_of_start(case))

        found = on_nodes(self._model, case, plan.footprint)
        self.grids = [grids.ground_grid(plan.footprint), grids.scalar_grid()]
        if case.soil:
            self.grids.append(grids.soil_grid(plan.footprint, found["z"]))
        self.rates = {
            name: Rate(name, getattr(plan.series, one.key))
            for name, one in INPUTS.items()
            if all(getattr(case, table) for table in one.needs)
            and not (one.key == "potential_et" and case.forcing.method)
        }
        self.meanings = outputs_of(case)
        self.outputs = {
            name: np.zeros(len(self.grids[one.grid].points)) for name, one in self.meanings.items()
        }
        self._watched = False  # whether a pointer to values on nodes is out
        self._fill(found)
        self._stale = False
        self._fill(totals(self._model, case, plan.area, 0.0, self._model.sample(0.0)))
        for rate in self.rates.values():
            rate.show(0.0)

    def advance_to(self, time: float) -> None:
        model, end = self._model, self.case.time.end
        instant = _INSTANT * max(self.time, 1.0)
        if abs(time - end) <= _INSTANT * end:
            time = end
        if not self.time - instant <= time <= end:
            raise InputError(
                f"cannot advance to {time:.12g} s; allowed: from now, {self.time:.12g} s, to "
                f"time.end, {end:.12g} s"
            )
        given = {r.key: r.checked(float(r.values[0])) for r in self.rates.values() if r.is_set}
        if time > model.time + instant:
            for key, value in given.items():
                model.hold(key, value)
            self._step_to(time)
        self.time = max(self.time, time)

    def _step_to(self, time: float) -> None:
        model = self._model
        since, before = model.time, model.sample(model.time)
        try:
            while model.time < time:
                model.step(time)
        finally:  # if the solver gives up, all is as at its last step
            self.time, self._stale = model.time, True
            self._fill(totals(model, self.case, self._plan.area, since, before))
            for rate in self.rates.values():
                rate.show(model.time)
            if self._watched:
                self._refresh()
            self._progress.warn(model.warnings())

    def values(self, name: str, watch: bool = False) -> Floats:
        """Those on nodes are worked out when asked for, or at every update once watched."""
        if name in self.rates:
            return self.rates[name].values
        if self.meanings[name].grid != grids.SCALAR:
            self._watched |= watch
            self._refresh()
        view = self.outputs[name].view()
        view.flags.writeable = False
        return view

    def _refresh(self) -> None:
        if self._stale:
            self._fill(on_nodes(self._model, self.case, self._plan.footprint))
            self._stale = False

    def _fill(self, found: dict[str, Floats] | dict[str, float]) -> None:
        for name, values in self.outputs.items():
            if (source := self.meanings[name].source) in found:
                values[:] = np.ravel(found[source])

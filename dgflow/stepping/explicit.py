"""The explicit predictor (Eqs. 40 to 44), and the steps that follow its correction (47 to 49)."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from dgflow import coupling
from dgflow.process.formula import Step
from dgflow.stepping.accuracy import Accuracy
from dgflow.stepping.coupled import Coupled, Measures
from dgflow.stepping.defect_control import DefectControl
from dgflow.subsurface import correction, substep
from dgflow.subsurface.domain import Subsurface

_BLOWN_UP = 1e3  # a defect, in water content, that is no answer however rough
# The surface is solved so much more closely than for the implicit predictor: that costs little
# beside the sub-steps, and what it leaves goes into the defect, by which the steps are chosen.
_CLOSER = 0.1
_FALL = 1e-3  # asked of its linear solves
_PATIENCE, _MOST_ITERATIONS = 6, 30  # of the surface: until a harmless misfit will do, and in all


class ExplicitSettings(NamedTuple):
    substeps: int | None  # m
    smoothing: int | None  # q
    feedback: float  # beta
    tau: float | None  # m2/s
    limit_substeps: bool


class Explicit:
    def __init__(
        self,
        system: Coupled,
        soil: Subsurface,
        settings: ExplicitSettings,
        accuracy: Accuracy,
        counts: Counter[str],
    ) -> None:
        self._system, self._soil, self._settings = system, soil, settings
        self._accuracy, self._counts = accuracy, counts
        # This predictor sweeps whole, so what one sweep leaves is spare memory until the next.
        self.residual, trial = soil.nodal.darcy.reshape(2, *soil.shape)
        soil.history = soil.history._replace(trial=trial)
        self._length = 0.0  # of the last sub-step
        self.control = DefectControl(accuracy, settings.substeps is not None)

    def _true_substeps(self, length: float) -> float:
        """How many sub-steps would need no added capacity, at the state last evaluated."""
        rate = substep.fastest_rate(self._soil.grid, self._soil.nodal)
        return length * float(self._system.comm.max(np.array([rate]))[0])

    def attempt(self, step: Step) -> Measures | None:
        """None if the surface's iteration fails."""
        self._predict(step)
        return self._route(step)

    def strain(self, step: Step, measures: Measures) -> tuple[float, float]:
        """How hard the step was, where 1 is the aim; and how many times longer it could be."""
        if self._settings.substeps and self._accuracy.strictness < 1:
            # The user has fixed both the step and its sub-steps.
            return (0.0, math.inf) if measures.largest_defect < _BLOWN_UP else (math.inf, 0.1)
        return self.control.judge(step, measures, self._system.carried)

    def _predict(self, step: Step) -> None:
        system, soil, settings = self._system, self._soil, self._settings
        soil.nodal.psi[...] = soil.history.psi
        if system.surface:
            system.surface.halo.update(system.surface.run_on)
        if system.beds:
            system.beds.tell_for(step.length)
        soil.evaluate()
        needed = self._true_substeps(step.length)
        count = settings.substeps or math.ceil(min(max(needed, 1), self.control.most_substeps))
        self._length = length = step.length / count
        feedback = settings.feedback * step.repay / step.length
        if system.surface and system.exchange:
            water, area = system.surface.water, system.surface.network.area
            supply = system.surface.rain + system.surface.run_on / area - water.evaporation
            system.exchange.line[:, coupling.POND] = system.surface.ponding[soil.grid.vertex]
            if system.beds:
                supply = system.beds.beside(supply)
        for turn in range(count):
            if turn:
                soil.evaluate()
            if system.exchange:
                coupling.infiltrate_substep(soil.grid, soil.nodal, system.exchange, supply, length)
            substep.advance(
                soil.grid,
                soil.nodal,
                soil.history,
                length,
                feedback,
                1 / (settings.tau or math.inf),
            )
            if settings.limit_substeps:
                substep.limit_slopes(soil.grid, soil.nodal)
            soil.halo.update(soil.nodal.psi)
        self._counts["substeps"] += count
        self._counts["operator_sweeps"] += count + 1
        for well in soil.wells:
            well.pump(well.rate, soil.nodal.psi)
        system.evaluate()

    def _route(self, step: Step) -> Measures | None:
        """The surface's Newton iteration, and the correction with the exchange that results."""
        system = self._system
        for turn in range(_MOST_ITERATIONS):
            measures = system.balance(step, _CLOSER * self._accuracy.relaxation, self.residual)
            if not math.isfinite(measures.imbalance):
                break
            misfit = self._accuracy.surface_misfit(measures)
            allowed = 1 / self._accuracy.strictness if turn > _PATIENCE else _CLOSER
            if not system.surface or misfit <= allowed:
                return measures
            self._counts["surface_iterations"] += system.surface.newton_step(_FALL)
        return None

    def commit(self, step: Step, measures: Measures) -> None:
        self.control.record(step, measures)
        self._system.commit(step, measures, self.residual)
        self._counts["explicit_steps"] += 1
        soil, passes = self._soil, self._settings.smoothing
        correction.reset(soil.grid, soil.nodal, soil.history, substep.MARGIN * self._length)
        correction.smooth(soil.grid, soil.nodal, soil.history, 1 if passes is None else passes)
        soil.halo.update(soil.history.psi)

"""Chooses between the two predictors, by counted work, so that runs repeat exactly."""

import math
from collections import Counter

from dgflow.arrays import Ints
from dgflow.formula import Step
from dgflow.linalg.multigrid import Layout
from dgflow.stepping.accuracy import Accuracy
from dgflow.stepping.control import room
from dgflow.stepping.coupled import Coupled, Measures
from dgflow.stepping.explicit import Explicit, ExplicitSettings
from dgflow.stepping.implicit import Implicit
from dgflow.stepping.jacobian import Jacobian
from dgflow.subsurface.operator import EVALUATE

_COMPARE_EVERY = 16  # steps
_SOLVE_COST = 2.0  # of a Newton iteration beyond its sweeps, in sweeps of the operator
_STEP_COST = 2.0  # of an explicit step beyond its sub-steps
_LARGEST_DEFECT = 2e-3  # that the explicit predictor aims at, in water content


class Predictors:
    SAVED = ("is_explicit", "carried", "linear_turns")

    def __init__(
        self,
        system: Coupled,
        scheme: str,
        settings: ExplicitSettings,
        coarse: tuple[Layout, Ints],
        accuracy: Accuracy,
        counts: Counter[str],
    ) -> None:
        """`scheme` may also be "steady"."""
        self._system, self._scheme, self._settings = system, scheme, settings
        self._accuracy, self._counts, soil = accuracy, counts, system.soil
        self._jacobian = self._explicit = None
        if soil and scheme != "explicit":
            self._jacobian = Jacobian(system, soil, *coarse, steady=scheme == "steady")
        if soil:
            self._explicit = Explicit(system, soil, settings, accuracy, counts)
        self.implicit = Implicit(system, self._jacobian, accuracy, counts)
        self.is_explicit = soil is not None and scheme == "explicit"
        self.carried = 0.0  # the recent defects of the explicit predictor, relative to its aim
        self._work = 0.0  # of the last attempt, in sweeps

    @property
    def linear_turns(self) -> int:
        return self._jacobian.turns if self._jacobian else 0

    @linear_turns.setter
    def linear_turns(self, turns: int) -> None:
        if self._jacobian:
            self._jacobian.turns = turns

    def attempt(self, step: Step) -> Measures | None:
        if self.is_explicit and self._explicit:
            measures = self._explicit.attempt(step)
            if self._scheme == "auto" and (
                measures is None
                or self.strain(step, measures)[0] > 1
                or self._explicit.needed > 2 * _STEP_COST
            ):
                self.is_explicit = False
            else:
                return measures
            self._system.begin(step)
        sweeps = self._counts["operator_sweeps"]
        measures = self.implicit.attempt(step)
        self._work = (
            self._counts["operator_sweeps"] - sweeps + _SOLVE_COST * self.implicit.iterations
        )
        return measures

    def strain(self, step: Step, measures: Measures) -> tuple[float, float]:
        """How hard the step was, where 1 is the aim; and how many times longer it could be."""
        if not self.is_explicit:
            iterations = self.implicit.iterations if self._accuracy.strictness == 1 else 0
            return 0.0, math.inf if iterations <= 5 else 1.5 if iterations <= 12 else 1.2
        if self._settings.substeps and self._accuracy.strictness < 1:
            return 0.0, math.inf  # the user has fixed both the step and its sub-steps
        strain = self._defect(step, measures)
        if strain <= self.carried:  # a defect that is there already does not shrink with the step
            return min(strain, 1.0), max(room(strain, 3.0), 1.0)
        return (strain if strain > 1.02 * self.carried else 1.0), room(strain, 3.0)

    def _defect(self, step: Step, measures: Measures) -> float:
        in_lines = measures.soil_defect / (3 * self._accuracy.budget(step, measures))
        return max(measures.largest_defect / _LARGEST_DEFECT, in_lines)

    def commit(self, step: Step, measures: Measures) -> None:
        explicit, soil = self._explicit, self._system.soil
        if explicit and self.is_explicit:
            self._system.commit(step, explicit.residual)
            explicit.finish()
            self.carried = max(self._defect(step, measures), 0.99 * self.carried)
            self._counts["explicit_steps"] += 1
            return
        self._system.commit(step, self.implicit.residual)
        if (
            soil
            and explicit
            and self._scheme == "auto"
            and (self._counts["steps"] + 1) % _COMPARE_EVERY == 0
        ):
            # Added capacity costs accuracy, so the explicit predictor must win without it.
            soil.evaluate(EVALUATE)
            self.is_explicit = 2 * explicit.true_substeps(step.length) + _STEP_COST < min(
                self._work, 3 * _STEP_COST
            )

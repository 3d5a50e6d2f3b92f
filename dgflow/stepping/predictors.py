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
# Few sub-steps and short steps are cheapest, but only more sub-steps damp the swings of the defect.
_FEWEST_SUBSTEPS, _MOST_SUBSTEPS = 16.0, 400.0


class Predictors:
    SAVED = ("is_explicit", "carried", "substeps", "linear_turns")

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
        self.substeps = _FEWEST_SUBSTEPS  # of the explicit predictor, unless fewer are exact
        self.carried = [0.0, 0.0]  # the last defects: the largest, and that of the lines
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
            measures = self._explicit.attempt(step, self.substeps)
            strain = self.strain(step, measures)[0] if measures else math.inf
            wanted = self.substeps * (1.3 if strain > 1 else 0.98 if strain < 0.3 else 1.0)
            self.substeps = min(max(wanted, _FEWEST_SUBSTEPS), _MOST_SUBSTEPS)
            if self._scheme == "auto" and (strain > 1 or self._explicit.needed > 2 * _STEP_COST):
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
            # The user has fixed both the step and its sub-steps, so only a blow-up counts.
            return (0.0, math.inf) if measures.largest_defect < 1e3 else (math.inf, 0.1)
        aims = _LARGEST_DEFECT, 3 * self._accuracy.budget(step, measures)
        defects = measures.largest_defect, measures.soil_defect
        strain = max(defect / aim for defect, aim in zip(defects, aims, strict=True))
        # A defect that is there already does not shrink with the step: only its growth counts.
        rows = zip(defects, self.carried, aims, strict=True)
        growth = max((defect - old) / aim for defect, old, aim in rows)
        if strain > 1:
            return 1 + 2 * growth, room(strain, 3.0) if growth > 0.01 else 1.0
        return strain, room(strain, 3.0)

    def commit(self, step: Step, measures: Measures) -> None:
        explicit, soil = self._explicit, self._system.soil
        self.carried = [measures.largest_defect, measures.soil_defect]
        if explicit and self.is_explicit:
            self._system.commit(step, explicit.residual)
            explicit.finish()
            self._counts["explicit_steps"] += 1
            return
        self._system.commit(step, self.implicit.residual)
        if (
            soil
            and explicit
            and self._scheme == "auto"
            and step.repay == 1  # steps that are short from trouble are no case for it
            and (self._counts["steps"] + 1) % _COMPARE_EVERY == 0
        ):
            # Added capacity costs accuracy, so the explicit predictor must win without it.
            soil.evaluate(EVALUATE)
            self.is_explicit = 2 * explicit.true_substeps(step.length) + _STEP_COST < min(
                self._work, 3 * _STEP_COST
            )

"""The implicit predictor: inexact Newton on the mixed form, for the soil and the ponds at once."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from dgflow import coupling
from dgflow.process.formula import Step
from dgflow.stepping.accuracy import Accuracy
from dgflow.stepping.coupled import Coupled, Measures
from dgflow.stepping.jacobian import Jacobian
from dgflow.subsurface import newton
from dgflow.subsurface.operator import LINEARISE

# Iterations without progress before a step is given up. A moving saturation front is progress:
# Newton's method takes it past a node or so at a time, however short the step.
_PATIENCE = 6
_MOST_ITERATIONS = 40

Misfits = Callable[[Measures], tuple[float, float]]  # of the soil and the surface; 1 is enough


class Implicit:
    def __init__(
        self, system: Coupled, jacobian: Jacobian | None, accuracy: Accuracy, counts: Counter[str]
    ) -> None:
        self._system, self.jacobian = system, jacobian
        self._accuracy, self._counts = accuracy, counts
        self.residual = jacobian.residual if jacobian else np.zeros((0, 2, 4))
        self._swings = np.zeros((len(self.residual), 2))
        self.iterations = 0  # of the last attempt

    def attempt(self, step: Step, misfits: Misfits | None = None) -> Measures | None:
        """None if the iteration fails."""
        system, soil, accuracy = self._system, self._system.soil, self._accuracy
        if soil:
            newton.extrapolate(soil.grid, soil.nodal, soil.history, step.stretch)
        best, waited, soil_is_stale, system.crossed = math.inf, 0.0, True, 0
        self.iterations = 0
        earlier: list[float] = []
        for turn in range(2 * _MOST_ITERATIONS):
            if soil_is_stale:
                system.evaluate(LINEARISE)
                self._counts["operator_sweeps"] += soil is not None
            measures = system.balance(step, accuracy.relaxation, self.residual)
            if not math.isfinite(measures.imbalance):
                return None
            if misfits:
                in_soil, on_surface = misfits(measures)
            else:
                in_soil, on_surface = (
                    accuracy.soil_misfit(step, measures),
                    accuracy.surface_misfit(measures),
                )
            # The first guess is an extrapolation, from which no error can be estimated.
            unsolved = turn == 0 and max(in_soil, on_surface) > 1e-3
            if (misfit := max(in_soil, on_surface)) <= 1 and not unsolved:
                return measures
            moving = measures.crossed or (earlier and misfit < 0.7 * earlier[-1])
            waited = 0.0 if misfit < 0.7 * best else waited + (0.3 if moving else 1.0)
            best = min(best, misfit)
            if waited >= 2 and not misfits and accuracy.harmless(step, measures):
                return measures  # round-off or a kink stands in the way of more
            if waited >= _PATIENCE or self.iterations >= _MOST_ITERATIONS:
                return None
            on_course = self.iterations < 2 and misfit <= best
            cycling = any(abs(misfit - old) < 0.05 * old for old in earlier[-4:-1])
            earlier.append(misfit)
            goal = min(max(0.2 / misfit, 1e-3), 0.05)
            soil_is_stale = soil is not None and (in_soil > 1 or unsolved or not soil_is_stale)
            if soil_is_stale:
                if not self._newton_step(step, goal, cycling, on_course):
                    return None
            elif system.surface:
                self._counts["surface_iterations"] += system.surface.newton_step(0.1 * goal)
        return None

    def strain(self, step: Step, measures: Measures) -> tuple[float, float]:
        """A solved step is no strain, but one that took many iterations should not grow much."""
        iterations = self.iterations if self._accuracy.strictness == 1 else 0
        return 0.0, math.inf if iterations <= 5 else 1.5 if iterations <= 12 else 1.2

    def commit(self, step: Step, measures: Measures) -> None:
        self._system.commit(step, measures, self.residual)

    def _newton_step(self, step: Step, goal: float, damped: bool, on_course: bool) -> bool:
        system, soil, jacobian = self._system, self._system.soil, self.jacobian
        assert soil and jacobian
        work = jacobian.work
        iterations, reduction = jacobian.solve(1 / step.span, goal, trusting=on_course)
        self.iterations += 1
        self._counts["newton_iterations"] += 1
        self._counts["linear_iterations"] += iterations
        self._counts["operator_sweeps"] += jacobian.work - work
        if not reduction < 1:
            return False
        if damped:  # full steps may swing to and fro across a kink for ever
            jacobian.step *= 0.5
            jacobian.depth_step *= 0.5
        if self.iterations == 2:
            self._swings[...] = 0.0, math.inf
        if self.iterations >= 2:
            newton.restrain(soil.grid, jacobian.step, self._swings)
        system.crossed = newton.update(soil.grid, soil.nodal, step.span, jacobian.step)
        if system.surface and system.exchange:
            system.surface.move(jacobian.depth_step)
            coupling.temper(soil.grid, soil.nodal, system.exchange, system.surface.water.depth)
        soil.halo.update(soil.nodal.psi)
        return True

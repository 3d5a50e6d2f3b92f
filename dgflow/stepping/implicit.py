"""The implicit predictor: the mixed form for the soil and the ponds at once, solved in passes.

A pass sweeps the stale cells for their lateral flows, solves their lines, and routes the surface.
Where cells are wide beside their depth that is enough, and later passes touch few lines. Where
lines are tied closely to each other, an inexact Newton step on the whole foretells those flows.
"""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from dgflow.process.formula import Step
from dgflow.stepping.accuracy import Accuracy
from dgflow.stepping.control import REJECT_ABOVE
from dgflow.stepping.coupled import Coupled, Measures
from dgflow.stepping.jacobian import Jacobian
from dgflow.stepping.passes import Passes

_PROGRESS = 0.7  # a pass that leaves more of the best misfit has made none
_STAGNANT, _PATIENCE = 4, 12  # such passes until a harmless misfit will do, and until giving up
_STEADY_PATIENCE = 30  # a false step starts from a small residual, which first grows a thousandfold
_MOST_PASSES = 130
_GUESSED = 1e-3  # the misfit above which a first guess is no solution: its error cannot be told
# A linear solve aims at this misfit, within these falls. More is lost to the equations' curvature.
_AIM, _LOOSEST, _TIGHTEST = 0.1, 0.05, 1e-3
_ON_SURFACE = 0.2  # of that fall, for the surface alone: its misfit is that of the worst node
_DEFECT_GROWTH = 2e-3  # in water content, aimed at; the formula overdraws a node that runs dry
# Near this defect less is aimed at, but not nothing: the limiter may have carried it past.
_MOST_DEFECT, _LEAST_GROWTH = 0.01, 2e-4
# After more than so many Newton steps a step grows at most so much: a failure would cost more.
_GROWTH_AFTER = ((12, 1.2), (5, 1.5))

Misfits = Callable[[Measures], tuple[float, float]]  # of the soil and the surface; 1 is enough


class Implicit:
    def __init__(
        self, system: Coupled, jacobian: Jacobian | None, accuracy: Accuracy, counts: Counter[str]
    ) -> None:
        self._system, self._accuracy, self._counts = system, accuracy, counts
        self.soil = Passes(system, jacobian, accuracy, counts) if jacobian else None
        self.residual = jacobian.residual if jacobian else np.zeros((0, 2, 4))

    @property
    def iterations(self) -> int:
        """Of Newton's method on the whole, in the last attempt."""
        return self.soil.strategy.newton_steps if self.soil else 0

    def attempt(self, step: Step, steady: Misfits | None = None) -> Measures | None:
        """None if the iteration fails. A step toward a `steady` state brings its own goal."""
        system, soil, accuracy = self._system, self.soil, self._accuracy
        if soil:
            soil.begin(step, steady is not None)
        best, waited = math.inf, 0
        for turn in range(_MOST_PASSES):
            alone = soil is not None and not soil.strategy.together
            if soil:
                soil.sweep_and_solve(step)
            measures = system.balance(step, accuracy.relaxation, self.residual)
            self._counts["passes"] += 1
            if not math.isfinite(measures.imbalance):
                return None
            in_soil, on_surface = steady(measures) if steady else accuracy.misfits(step, measures)
            misfit = max(in_soil, on_surface)
            guessed = turn == 0 and misfit > _GUESSED and not alone
            waited, best = 0 if misfit < _PROGRESS * best else waited + 1, min(best, misfit)
            # Round-off or a kink may stand in the way.
            stuck = waited >= _STAGNANT and not (alone and accuracy.asks_for_the_whole(measures))
            stagnant = stuck and not steady and accuracy.harmless(step, measures)
            if (misfit <= 1 and not guessed) or stagnant:
                if not soil or soil.finish(measures, accuracy.of_wells(steady is not None)):
                    return measures
                best = math.inf
                continue
            if waited >= (_STEADY_PATIENCE if steady else _PATIENCE) and not alone:
                return None
            if soil and soil.choose(step, measures, misfit):
                if alone:  # the next pass linearises
                    best = math.inf
                    continue
                # The lines mend what is wrong in places; the whole need only mend what is spread.
                spread = misfit if steady else accuracy.spread_misfit(step, measures)
                if not soil.newton_step(step, _fall(spread)):
                    return None
            elif system.surface and (on_surface > 1 or guessed):
                goal = _ON_SURFACE * _fall(misfit)
                self._counts["surface_iterations"] += system.surface.newton_step(goal)
        return None

    def strain(self, step: Step, measures: Measures) -> tuple[float, float]:
        """How hard the step was, where 1 is the aim; and how many times longer it could be."""
        if self._accuracy.strictness < 1:
            return 0.0, math.inf
        carried = self._system.carried[0]
        aim = min(max((_MOST_DEFECT - carried) / REJECT_ABOVE, _LEAST_GROWTH), _DEFECT_GROWTH)
        growth = (measures.largest_defect - carried) / aim
        iterations = self.iterations
        return growth, next((most for count, most in _GROWTH_AFTER if iterations > count), math.inf)

    def commit(self, step: Step, measures: Measures) -> None:
        self._system.commit(step, measures, self.residual)


def _fall(misfit: float) -> float:
    return max(_AIM / max(misfit, _AIM / _LOOSEST), _TIGHTEST)

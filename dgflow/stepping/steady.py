"""The steady state, by implicit steps in a false time that grow without bound."""

import math
from collections import Counter
from collections.abc import Callable

from dgflow.process.formula import step_of
from dgflow.stepping.coupled import Coupled, Measures
from dgflow.stepping.implicit import Implicit

_BALANCED = 1e-10  # the net inflow over the throughput
_NOTHING = 1e-18  # m/s: round-off in the heads of saturated soil moves as much
_FIRST, _WARM, _FOR_EVER = 100.0, 1e7, 1e18  # s
_PATIENCE = 1000  # steps in which the length fails to double


def solve_steady(
    system: Coupled,
    implicit: Implicit,
    force: Callable[[], None],
    counts: Counter[str],
    warm: bool,
) -> Measures | None:
    """None if there seems to be no steady state. A `warm` start tries to go straight there."""
    length, settled, failed_at = _FOR_EVER if warm else _FIRST, 0, math.inf
    longest, waited = 0.0, 0
    while waited < _PATIENCE and length > 1e-6:
        step, waited = step_of(length, (0.0, 0.0), 0, 1), waited + 1
        force()
        system.begin(step)
        measures = implicit.attempt(step, goal := _Goal(system.area / length))
        if measures is None:
            counts["rejected_steps"] += 1
            length, failed_at = (length / 8, length) if longest or not warm else (_WARM, math.inf)
            warm = False
            # Solving the lines suits ponds and soil that is all but full. It sticks where water
            # rests under dry soil, at the kink of the mobility there, which plain steps pass.
            if implicit.soil:
                implicit.soil.plain = not implicit.soil.plain
            continue
        counts["steps"] += 1
        if system.soil:
            system.soil.forget_defect()
        if system.surface:
            system.surface.commit(step, conserve=False)
            system.surface.freeze(second_order=False)  # lagged, they would never settle
        net = system.rainfall + (sum(measures.inflows) - measures.evapotranspiration)
        at_rest = measures.throughput <= 1e-16 * system.area
        if length >= _FOR_EVER:
            settled += 1  # what lags by a step, such as slopes across links, may need a few more
            # Round-off may bar the tightest balance where layers are very thin.
            allowed = min(_BALANCED * 2.0 ** min(settled - 1, 20), 1e-6) * measures.throughput
            allowed += measures.round_off + _NOTHING * system.area
            still = goal.first <= 1e-5 * measures.throughput or settled >= 6
            if at_rest or (still and abs(net) <= allowed):
                return measures
        if length > 2 * longest:
            longest, waited = length, 0
        growth = 100 if implicit.iterations <= 2 else 10 if implicit.iterations <= 5 else 2
        length, failed_at = min(length * growth, failed_at / 2, _FOR_EVER), 3 * failed_at
        failed_at = failed_at if failed_at < 100 * length else math.inf
    return None


class _Goal:
    """A false step is solved once its residual has fallen well, or is as good as nothing."""

    def __init__(self, area_per_time: float) -> None:
        self.first, self._last = 0.0, math.inf
        self._negligible = 1e-4 * area_per_time  # m3/s: a tenth of a millimetre in the step

    def __call__(self, measures: Measures) -> tuple[float, float]:
        self.first = self.first or measures.imbalance
        fallen = 0.03 * min(self.first, measures.throughput)
        enough = max(
            fallen, self._negligible, 1e-11 * measures.throughput, measures.round_off, 1e-300
        )
        stalled = 0.5 * self._last < measures.imbalance < 1e-5 * measures.throughput
        self._last = measures.imbalance
        misfit = 0.0 if stalled else measures.imbalance / enough
        return misfit, misfit

"""What one `tolerance` asks of a step: of its error, and of how well its equations are solved."""

from dataclasses import dataclass

from dgflow.process.formula import Step
from dgflow.stepping.coupled import Measures

_DEEPEST = 0.1  # m of water; errors in the soil are relative to what has moved, up to this
_LOOK_AHEAD = 60.0  # s of the present rate that count as moved already, so that a run can start
_ROUND_OFF = 1e-10  # m of water
_LARGEST_RESIDUAL = 2e-3  # in water content, at the default tolerance or a looser one
_DEFAULT = 1e-3


@dataclass
class Accuracy:
    SAVED = ("moved",)

    tolerance: float
    area: float  # m2
    strictness: float  # of the solves, relative to the tolerance; a fixed step asks for more
    on_surface: float  # the relative error of depths, in tolerances
    moved: float = 0.0  # m of water so far

    def _stirred(self, step: Step, measures: Measures) -> float:
        return measures.moved + step.length * measures.throughput / self.area

    def record(self, step: Step, measures: Measures) -> None:
        self.moved = min(self.moved + self._stirred(step, measures), _DEEPEST)

    def budget(self, step: Step, measures: Measures) -> float:
        """The error that the soil may make in a step, in metres of water."""
        stirred = self._stirred(step, measures) * (1 + _LOOK_AHEAD / step.length)
        return self.tolerance * min(self.moved + stirred, _DEEPEST) + _ROUND_OFF

    def error(self, step: Step, measures: Measures) -> float:
        """1 is what a step aims at."""
        soil = measures.soil_error / self.budget(step, measures)
        return max(soil, measures.surface_error / (self.on_surface * self.tolerance))

    def soil_defect(self, step: Step, measures: Measures) -> float:
        """At most 1 if the residual does no harm to the water content."""
        largest = _LARGEST_RESIDUAL * min(self.tolerance / _DEFAULT, 1.0) ** 0.5
        in_lines = measures.soil_residual / (0.3 * self.budget(step, measures))
        # Where defects heal slowly, residuals must not pile up in them.
        piling = min(measures.largest_defect / 2.5, measures.largest_residual / step.repay)
        return max(in_lines, max(measures.largest_residual, piling) / largest)

    def soil_misfit(self, step: Step, measures: Measures) -> float:
        """At most 1 once the soil's equations are solved well enough."""
        # What is left returns as a flux in the next step, so it must be small beside this step's.
        left = measures.soil_imbalance * step.span / self.area
        as_flux = left / (3 * self.tolerance * self._stirred(step, measures) + _ROUND_OFF)
        misfit = max(self.soil_defect(step, measures), as_flux)
        return misfit / self.strictness if left > 1e-4 * _ROUND_OFF else misfit

    def surface_misfit(self, measures: Measures) -> float:
        allowed = 0.3 * self.on_surface * self.tolerance * self.strictness
        return max(
            measures.surface_misfit / allowed,
            measures.surface_defect / min(max(10 * allowed, 1e-4), 0.1),
        )

    def harmless(self, step: Step, measures: Measures) -> bool:
        on_surface = self.surface_misfit(measures) * self.strictness
        return max(self.soil_defect(step, measures), on_surface) <= 1

    @property
    def relaxation(self) -> float:
        """Relative, for the balance of a single node."""
        return 0.3 * self.tolerance * self.strictness


class Hydrograph:
    """Has the discharge resolved where it turns, even if little water is involved."""

    SAVED = ("recent", "peak")

    def __init__(self, tolerance: float, area: float) -> None:
        self._tolerance, self._area = tolerance, area
        self.recent: list[list[float]] = []  # m3/s at each outlet after three steps, latest first
        self.peak = 0.0  # of their sum

    @property
    def latest(self) -> list[float]:
        return self.recent[0]

    def open(self, discharges: list[float]) -> None:
        self.recent = [discharges] * 3

    def record(self, discharges: list[float]) -> None:
        self.recent, self.peak = [discharges, *self.recent[:-1]], max(self.peak, sum(discharges))

    def error(self, step: Step, discharges: list[float], throughput: float) -> float:
        """1 is what a step aims at."""
        last, before, error = step.earlier[0] or 1.0, step.earlier[1] or 1.0, 0.0
        by_change, by_last, by_bend = step.error
        for new, old, older, oldest in zip(discharges, *self.recent, strict=True):
            bend = ((old - older) / last - (older - oldest) / before) / (last + before)
            error += abs(by_change * (new - old) + by_last * (old - older) + by_bend * bend)
        scale = max(sum(discharges), 0.3 * self.peak) + 0.02 * throughput + 1e-12 * self._area
        return error / (5 * self._tolerance * scale)

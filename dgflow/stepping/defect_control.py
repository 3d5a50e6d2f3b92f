"""The explicit predictor's steps and sub-steps, chosen by the defect that they leave.

False storage and feedback make the defect of saturated soil swing like a spring. More sub-steps
damp it; steps that follow it up and down would pump it. So the largest defect, which lies at a
front, sets the step, and the swing sets the sub-steps.
"""

from dgflow.process.formula import Step
from dgflow.stepping.accuracy import Accuracy
from dgflow.stepping.control import room
from dgflow.stepping.coupled import Measures

_LARGEST = 1.5e-3  # the defect aimed at, in water content
# The defect's root mean square aims at so many tolerances of the water moved so far and in the
# time ahead (s), since at a start it is all of a few steps' flow; and of one step's flow.
_OF_MOVED, _AHEAD, _OF_A_STEP = 0.5, 3600.0, 500.0
_OF_PEAK = 0.3  # a low flow is held against this share of the peak so far
_POWER = 3.0  # of the step's length, by which the defect is taken to grow; it errs on the calm side
_GROWING = 0.01  # aims in a step; a defect that grows by less owes little to that step
# The rest of a step costs about four sub-steps, so that fewer than eight save nothing.
_FEWEST, _MOST = 8.0, 400.0
_MORE, _FADING = 1.05, 0.98  # in a step; both are slower than a swing


class DefectControl:
    SAVED = ("most_substeps", "swing", "peak")

    def __init__(self, accuracy: Accuracy, fixed_substeps: bool) -> None:
        self._accuracy, self._fixed = accuracy, fixed_substeps
        self.most_substeps = _FEWEST  # taken unless fewer are exact
        self.swing = 0.0  # the fading peak of the root mean square, in aims
        self.peak = 0.0  # of the flow, m/s

    def _aim(self, step: Step, measures: Measures) -> float:
        return _OF_MOVED * self._accuracy.budget(step, measures, _AHEAD)

    def judge(
        self, step: Step, measures: Measures, carried: tuple[float, float]
    ) -> tuple[float, float]:
        """As `Explicit.strain`. A defect that was `carried` does not shrink with the step."""
        aim = self._aim(step, measures)
        largest, spread = measures.largest_defect / _LARGEST, measures.soil_defect / aim
        growth = max(largest - carried[0] / _LARGEST, spread - carried[1] / aim)
        by_largest = room(largest, _POWER) if largest <= 1 or growth > _GROWING else 1.0
        by_swing = room(max(spread, self.swing), _POWER)
        if spread <= self.swing or not (self._fixed or self.most_substeps == _MOST):
            by_swing = max(by_swing, 1.0)
        return 1 + 2 * growth if max(largest, spread) > 1 else 0.0, min(by_largest, by_swing)

    def record(self, step: Step, measures: Measures) -> None:
        flow = self._accuracy.stirred(step, measures) / step.length
        self.peak = max(self.peak, flow)
        of_a_step = max(flow, _OF_PEAK * self.peak) * step.length / step.repay
        spread = measures.soil_defect / self._aim(step, measures)
        self.swing = max(spread, _FADING * self.swing)
        lags = measures.soil_defect > _OF_A_STEP * self._accuracy.tolerance * of_a_step
        wanted = self.most_substeps * (_MORE if spread > 1 or lags else _FADING)
        self.most_substeps = min(max(wanted, _FEWEST), _MOST)

"""What one `tolerance` asks of a step: of its error, and of how well its equations are solved."""

import math
from dataclasses import dataclass
from functools import cached_property

from dgflow.process.formula import Step
from dgflow.stepping.control import REJECT_ABOVE
from dgflow.stepping.coupled import Measures

# Errors in the soil are held against the water that has moved, and errors of head against the
# swing of the mean pressure. Both level off, so the control does not loosen as a run goes on.
_DEEPEST = 0.1  # m of water, at most: about what a storm or a season moves
_LEAST_SWING = 0.1  # m of head, at least: a piezometer reads to about a millimetre
_LOOK_AHEAD = 60.0  # s of the present rate that count as moved already, so that a run can start
_ROUND_OFF = 1e-10  # m of water
_NOTHING_LEFT = 1e-14  # m of water: the last digits of a metre of soil, which no solve can mend

# What a step's error aims at, in tolerances. With these the hydrographs of hillslopes and of
# catchments are five to ten tolerances from their limits, and no one aim sets every step.
IN_SOIL, IN_HEAD, IN_DISCHARGE = 2.0, 3.0, 5.0
IN_EXPLICIT_SOIL = 1.0  # that predictor's false storage adds as much again
# With no soil, steps are cheap, and nothing rounds the corners at which they overshoot.
ON_SOIL, ON_BARE_GROUND = 1.8, 0.24
_MISPLACED = 20.0  # the share of the surface's water that a gauge's rows may be smoothed by

# A low discharge is held against a share of the peak so far, but not one that would shed more in a
# step than a small storm does (m): runoff that starts late in a step is counted for all of it.
_OF_PEAK, _SMALL_STORM = 0.3, 3e-4
# To that are added a share of all flows, and a drip (m/s). The share fades to a tenth over some
# months: a trickle may at first be the start of a flood, but on dry ground it is all that comes.
_OF_FLOWS, _LEAST_OF_FLOWS, _MONTH, _DRIP = 0.02, 0.002, 30 * 86400.0, 1e-12
# The most that a discharge may change in the second step after a jump. Two steps cannot tell a
# steady rise from one that has ended within them, and which the formula will then overshoot.
_LEAP = 0.3

# What a solve may leave, so that it is small beside that error.
_SHARE = 0.3  # of the error aimed at
_AS_FLUX = 10.0  # tolerances of the step's own flows, since it returns as a flux in the next
# Where a wavering discharge sets the steps, that flux may be the cause, and keep them short for
# ever. It may then be so many times the discharge's aim, but no less than this share of the above.
_AS_DISCHARGE, _SHARPEST = 2.0, 0.1
_LARGEST_RESIDUAL, _DEFAULT = 2e-3, 1e-3  # in water content, at this tolerance or a looser one
_PILED = 2.5  # the defect that residuals may pile up to where it heals slowly, in those
_OF_A_POND = 1e-4, 0.1  # the least and the most of a node's water that its residual may be


@dataclass
class Accuracy:
    SAVED = ("moved", "heads", "allowance", "discharge_aim")

    tolerance: float
    area: float  # m2
    strictness: float  # of the solves, relative to the tolerance; a fixed step asks for more
    in_soil: float  # IN_SOIL or IN_EXPLICIT_SOIL
    on_surface: float  # ON_SOIL or ON_BARE_GROUND
    moved: float = 0.0  # m of water so far
    heads: tuple[float, ...] = ()  # the least and the most of the mean pressure at the base, m
    allowance: float = 0.0  # m of rain or demand that a step may misplace in time
    discharge_aim: float = 0.0  # m3/s, if it wavered and limited the last step

    def stirred(self, step: Step, measures: Measures) -> float:
        """The water that a step moves, in metres."""
        return measures.moved + step.length * measures.throughput / self.area

    def record(self, step: Step, measures: Measures) -> None:
        self.moved = min(self.moved + self.stirred(step, measures), _DEEPEST)
        self.heads = min((*self.heads, measures.head)), max((*self.heads, measures.head))
        if self.strictness == 1:
            self.allowance = self.tolerance * min(IN_SOIL * self.moved, _MISPLACED * measures.sheet)

    def budget(self, step: Step, measures: Measures, look_ahead: float = _LOOK_AHEAD) -> float:
        """A tolerance of the water that the soil has moved, in metres."""
        stirred = self.stirred(step, measures) * (1 + look_ahead / step.length)
        return self.tolerance * min(self.moved + stirred, _DEEPEST) + _ROUND_OFF

    @property
    def head_aim(self) -> float:
        """In metres."""
        swing = self.heads[1] - self.heads[0] if self.heads else 0.0
        return IN_HEAD * self.tolerance * max(swing, _LEAST_SWING)

    def error(self, step: Step, measures: Measures) -> float:
        """1 is what a step aims at."""
        return max(
            measures.soil_error / (self.in_soil * self.budget(step, measures)),
            measures.head_error / self.head_aim,
            measures.surface_error / (self.on_surface * self.tolerance),
        )

    def misfits(self, step: Step, measures: Measures) -> tuple[float, float]:
        """Of the soil and the surface; at most 1 once their equations are solved well enough."""
        in_soil = max(self._soil_defect(step, measures), self._spread(step, measures))
        if self._left(step, measures) > _NOTHING_LEFT:
            in_soil /= self.strictness
        return in_soil, self.surface_misfit(measures)

    def spread_misfit(self, step: Step, measures: Measures) -> float:
        """The part of the soil's misfit that is summed over the area."""
        return self._spread(step, measures) / self.strictness

    def surface_misfit(self, measures: Measures) -> float:
        allowed = _SHARE * self.on_surface * self.tolerance * self.strictness
        of_a_pond = min(max(10 * allowed, _OF_A_POND[0]), _OF_A_POND[1])
        return max(measures.surface_misfit / allowed, measures.surface_defect / of_a_pond)

    def harmless(self, step: Step, measures: Measures) -> bool:
        on_surface = self.surface_misfit(measures) * self.strictness
        return max(self._soil_defect(step, measures), on_surface) <= 1

    def asks_for_the_whole(self, measures: Measures) -> bool:
        """Whether lines that stagnate by themselves must go together before that is put up with."""
        return self.strictness < 1 or measures.head_drift > self.head_aim

    def of_a_line(self, step: Step, measures: Measures) -> tuple[float, float, float]:
        """As `mark_stale` takes it. If no line is off by more, the soil is solved.

        An aim that is met over the whole area asks nothing of a single line.
        """

        def unmet(found: float, aim: float) -> float:
            return self.strictness * aim if found > self.strictness * aim else math.inf

        in_lines = unmet(measures.soil_residual, _SHARE * self.budget(step, measures))
        as_flux = unmet(self._left(step, measures), self._as_flux(step, measures))
        in_head = unmet(max(measures.head_misfit, measures.head_drift), self.head_aim)
        if measures.head_drift > measures.head_misfit > 0:  # each line's part must fall as far
            in_head *= measures.head_misfit / measures.head_drift
        return min(in_lines, as_flux), self.strictness * self._largest / 2, in_head

    @cached_property
    def along_a_line(self) -> tuple[float, float, float]:
        """As the end of a line solver's `Task`: small beside what lateral flows may leave."""
        strict = self.tolerance * self.strictness
        return (
            _SHARE * _AS_FLUX * strict,
            self.strictness * self._largest / 2,
            IN_HEAD * _LEAST_SWING * strict,
        )

    def of_wells(self, steady: bool) -> float:
        """How near a pump must come to its rate. A steady state is worth a few more tries."""
        return self.tolerance * (_SHARE * self.tolerance if steady else _SHARE)

    @property
    def relaxation(self) -> float:
        """Relative, for the balance of a single node."""
        return _SHARE * self.tolerance * self.strictness

    @cached_property
    def _largest(self) -> float:
        return _LARGEST_RESIDUAL * math.sqrt(min(self.tolerance / _DEFAULT, 1.0))

    def _as_flux(self, step: Step, measures: Measures) -> float:
        usual = _AS_FLUX * self.tolerance * self.stirred(step, measures)
        sharp = _AS_DISCHARGE * self.discharge_aim * step.span / self.area or usual
        return min(max(sharp, _SHARPEST * usual), usual) + _ROUND_OFF

    def _left(self, step: Step, measures: Measures) -> float:
        """The soil's residual as a depth of water (m)."""
        return measures.soil_imbalance * step.span / self.area

    def _spread(self, step: Step, measures: Measures) -> float:
        as_flux = self._left(step, measures) / self._as_flux(step, measures)
        return max(as_flux, max(measures.head_misfit, measures.head_drift) / self.head_aim)

    def _soil_defect(self, step: Step, measures: Measures) -> float:
        """At most 1 if the residual does no harm to the water content."""
        in_lines = measures.soil_residual / (_SHARE * self.budget(step, measures))
        piling = min(measures.largest_defect / _PILED, measures.largest_residual / step.repay)
        return max(in_lines, max(measures.largest_residual, piling) / self._largest)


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

    def wavers(self, step: Step, discharges: list[float]) -> bool:
        """Whether the discharge has turned within three steps, with no jump to turn it."""
        totals = [sum(row) for row in (discharges, *self.recent)]
        return bool(step.error[2]) and sorted(totals) not in (totals, totals[::-1])

    def aim(self, step: Step, discharges: list[float], throughput: float, time: float) -> float:
        """The error that a step from this time aims at (m3/s)."""
        low = min(_OF_PEAK * self.peak, _SMALL_STORM * self._area / step.length)
        of_flows = max(_OF_FLOWS / (1 + time / _MONTH), _LEAST_OF_FLOWS)
        scale = max(sum(discharges), low) + of_flows * throughput
        scale += (_DRIP + _ROUND_OFF / step.length) * self._area  # or a first trickle has no floor
        return IN_DISCHARGE * self._tolerance * scale

    def error(self, step: Step, discharges: list[float], aim: float) -> float:
        """As a share of that."""
        last, before, error = step.earlier[0] or 1.0, step.earlier[1] or 1.0, 0.0
        by_change, by_last, by_bend = step.error
        for new, old, older, oldest in zip(discharges, *self.recent, strict=True):
            bend = ((old - older) / last - (older - oldest) / before) / (last + before)
            error += abs(by_change * (new - old) + by_last * (old - older) + by_bend * bend)
        error, scale = error / aim, aim / (IN_DISCHARGE * self._tolerance)
        if step.carry and not by_bend:
            change = sum([abs(new - old) for new, old in zip(discharges, self.latest, strict=True)])
            if (leap := change / (_LEAP * scale * math.sqrt(self._tolerance / _DEFAULT))) > 1:
                return max(error, REJECT_ABOVE * leap**step.power)
        return error

"""The length of the next step."""

import math
from dataclasses import dataclass

from dgflow.process.formula import Step, step_of

_FIRST = 1.0  # s
_GROWTH = 2.0**1.25  # the second-order formula is stable up to a ratio of 1 + sqrt(2)
_RUNGS = 4  # of a ladder of lengths, in each doubling: round-off then rarely changes a step
_MEMORY = 0.93  # a step; healing faster as steps shrink would swing the pressure ever wider
REJECT_ABOVE = 3.0  # times the error aimed at


@dataclass
class Control:
    SAVED = ("proposal", "last", "before", "healing", "smooth")

    order: int
    longest: float  # s
    fixed: bool  # whether steps are `longest` unless they fail
    proposal: float = _FIRST
    last: float = 0.0
    before: float = 0.0
    healing: float = 0.0  # s; the time over which a carried defect is healed
    smooth: int = 0  # steps since the forcing jumped

    def end_of_step(self, time: float, limit: float) -> float:
        """Lands exactly on `limit`, and leaves no sliver before it."""
        if self.fixed:
            mark = self.longest * (math.floor(time / self.longest + 1e-9) + 1)
            limit = limit if mark > limit - 1e-9 * self.longest else mark
        length = min(self.proposal, self.longest)
        if limit - time <= min(1.1 * length, (1 + 1e-9) * self.longest):
            return limit
        return time + (length if limit - time >= 2 * length else (limit - time) / 2)

    def formula(self, length: float, first_order: bool = False) -> Step:
        abrupt = length > 1.2 * _GROWTH * self.last
        step = step_of(
            length,
            (self.last, self.before),
            self.smooth,
            1 if first_order or abrupt else self.order,
        )
        repay = length / max(self.healing, length)
        return step._replace(repay=repay, stretch=0.0 if abrupt else step.stretch)

    def accept(self, step: Step, factor: float) -> None:
        """`factor` is how much longer the step could have been."""
        wanted = min(step.length * factor, max(_GROWTH * step.length, self.proposal))
        self.proposal = (
            self.longest if self.fixed and wanted >= self.longest else _on_ladder(wanted)
        )
        self.healing = max(step.length, _MEMORY * self.healing)
        self.last, self.before, self.smooth = step.length, self.last, self.smooth + 1

    def reject(self, step: Step, factor: float) -> None:
        self.proposal = _on_ladder(step.length * min(max(factor, 0.1), 0.7))


def room(error: float, power: float) -> float:
    """How many times longer a step may be, whose error was this many times the aim."""
    return float(max(error, 1e-12) ** (-1 / power))


def _on_ladder(length: float) -> float:
    return float(2.0 ** (math.floor(_RUNGS * math.log2(length) + 1e-6) / _RUNGS))

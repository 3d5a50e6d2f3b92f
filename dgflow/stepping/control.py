"""The length of the next step."""

import math
from dataclasses import dataclass

from dgflow.process.formula import Step, step_of

_FIRST = 1.0  # s
_GROWTH = 2.0**1.25  # the second-order formula is stable up to a ratio of 1 + sqrt(2)
_RUNGS = 4  # of a ladder of lengths, in each doubling: round-off then rarely changes a step
_MEMORY = 0.93  # a step; healing faster as steps shrink would swing the pressure ever wider
_OPENING = 1 - 0.5**0.5  # of a pair of steps; with it they are Alexander's (1977) L-stable method
_AHEAD, _STRETCH = 3, 1.1  # so many steps before a limit are made equal, at most so much longer
_ABRUPT = 1.2 * _GROWTH  # more than growth and stretch together give: the history is too short
_NEARLY = 0.8  # of its planned length; a second step that is cut shorter completes no pair
_RETRY = (0.1, 0.7)  # of a rejected step: its estimate is not trusted far, nor a near miss repeated
REJECT_ABOVE = 3.0  # times the error aimed at


@dataclass
class Control:
    SAVED = ("proposal", "last", "before", "healing", "smooth", "second", "paired")

    order: int
    longest: float  # s
    fixed: bool  # whether steps are `longest` unless they fail
    proposal: float = _FIRST
    last: float = 0.0
    before: float = 0.0
    healing: float = 0.0  # s; the time over which a carried defect is healed
    smooth: int = 0  # steps since the forcing jumped
    second: float = 0.0  # s; the length of the next step, if it completes a pair
    paired: float = 0.0  # s; how long the last such step could have been

    @property
    def look_ahead(self) -> float:
        """Far enough to leave no sliver before whatever is found there (s)."""
        return _AHEAD * min(self.proposal, self.longest)

    @property
    def _pairs(self) -> bool:
        return self.order == 2 and not self.fixed

    def restart(self) -> None:
        self.smooth, self.second = 0, 0.0
        self.proposal = max(self.proposal, self.paired)

    def end_of_step(self, time: float, limit: float) -> float:
        """Lands exactly on `limit`, and leaves no sliver before it."""
        if self.fixed:
            mark = self.longest * (math.floor(time / self.longest + 1e-9) + 1)
            limit = limit if mark > limit - 1e-9 * self.longest else mark
        length, longest, share = min(self.second or self.proposal, self.longest), self.longest, 1.0
        if self._pairs and not self.smooth:  # both steps are fitted in as one
            length, longest, share = length / (1 - _OPENING), longest / (1 - _OPENING), _OPENING
        gap = limit - time
        count = math.ceil(gap / min(_STRETCH * length, (1 + 1e-9) * longest))
        if count == 1:
            return limit if share == 1 else time + share * gap
        if self.second or gap >= (_AHEAD - 1e-9) * length:
            return time + share * length
        return time + share * gap / count

    def formula(self, length: float, first_order: bool = False) -> Step:
        abrupt = length > _ABRUPT * self.last
        order = 1 if first_order or abrupt else self.order
        paired = order == 2 and length > _NEARLY * self.second > 0
        step = step_of(length, (self.last, self.before), self.smooth, order, paired)
        if abrupt or self.healing > length:
            repay = length / max(self.healing, length)
            return step._replace(repay=repay, stretch=0.0 if abrupt else step.stretch)
        return step

    def accept(self, step: Step, factor: float) -> None:
        """`factor` is how much longer the step could have been."""
        if self._pairs and not self.smooth:
            self.second = step.length * (1 - _OPENING) / _OPENING
        else:
            wanted = min(step.length * factor, max(_GROWTH * step.length, self.proposal))
            if self.second:
                self.paired = _on_ladder(wanted)
            self.second = 0.0
            self.proposal = (
                self.longest if self.fixed and wanted >= self.longest else _on_ladder(wanted)
            )
        self.healing = max(step.length, _MEMORY * self.healing)
        self.last, self.before, self.smooth = step.length, self.last, self.smooth + 1

    def reject(self, step: Step, factor: float) -> None:
        length, (least, most) = step.length, _RETRY
        if self._pairs and not self.smooth:
            length *= (1 - _OPENING) / _OPENING
        self.proposal, self.second = _on_ladder(length * min(max(factor, least), most)), 0.0


def room(error: float, power: float) -> float:
    """How many times longer a step may be, whose error was this many times the aim."""
    return float(max(error, 1e-12) ** (-1 / power))


def _on_ladder(length: float) -> float:
    return float(2.0 ** (math.floor(_RUNGS * math.log2(length) + 1e-6) / _RUNGS))

"""Whether the lines are solved each by itself, or together by Newton's method on the whole.

The choice rests on counted work, so that runs repeat exactly. Work is in evaluations of all lines.
"""

import math

_NEWTON_COST = 24.0  # of going together: two steps on the whole, with a few linear iterations each
_PASS_COST, _PYTHON = 0.1, 2000.0  # of a pass besides its lines; and in unknowns, of its calls
_FEW = 0.25  # the share of stale lines under which they are cheaper to mend by themselves
_DOWNHILL = 0.2  # the share of lines that hand on, above which it pays to leave memory's order
_SLOWEST = 0.05  # the fall of ln(misfit) in a pass that is assumed, even if none shows yet
_WINDOW = 6  # passes over which that fall is judged, since it comes in fits
_MOST_PASSES = 80  # by themselves
_LONGEST_SPELL = 64  # steps; trying the lines alone once in so many costs a few per cent


class Strategy:
    SAVED = ("spell", "remaining", "downhill")

    def __init__(self, lines: int, unknowns: int) -> None:
        """Both are of all ranks."""
        self._lines, self._overhead = lines, _PASS_COST + _PYTHON / unknowns
        self.spell = 1  # how many steps start together when the lines alone are too slow
        self.remaining = 0  # of those
        self.downhill = False  # whether lines by themselves are taken from the ridges down
        self.together = False  # in the next pass
        self.newton_steps = 0  # in this attempt
        self._passes: list[tuple[float, float]] = []  # the misfit and the work after each
        self._to_the_end = False  # whether it stays together

    def begin(self, always_together: bool) -> None:
        self.together, self._to_the_end = always_together or self.remaining > 0, always_together
        self.remaining, self.newton_steps, self._passes = max(self.remaining - 1, 0), 0, []

    def solved(self, handed: float) -> None:
        self.downhill = handed > _DOWNHILL * self._lines
        if not self.newton_steps and not self.together:
            self.spell = 1

    @property
    def may_part(self) -> bool:
        """Newton's step has settled the smooth part of the error, which lines alone cannot."""
        return self.together and self.newton_steps > 0 and not self._to_the_end

    def part_if_few(self, stale: float, misfit: float, work: float) -> None:
        if stale < _FEW * self._lines:
            self.together, self._passes = False, [(misfit, work)]

    def join_if_slow(self, misfit: float, work: float) -> None:
        """After a pass of the lines by themselves."""
        passes = self._passes
        passes.append((misfit, work))
        if len(passes) < 4:
            return
        back = min(len(passes) - 1, _WINDOW)
        falls = [math.log(passes[-1 - count][0] / misfit) / count for count in (2, back)]
        # While the stale part shrinks, its worst line may be no better for a time.
        latest, earlier = work - passes[-2][1], passes[-3][1] - passes[-4][1]
        shrinking = math.log((earlier + 1) / (latest + 1)) / 2
        to_go = (math.log(misfit) + 1) / max(*falls, shrinking, _SLOWEST)
        ahead = latest / self._lines / max(shrinking, 1 / to_go)
        slow = ahead + to_go * self._overhead > _NEWTON_COST + 4 * self._overhead
        best = min(range(len(passes)), key=lambda turn: passes[turn][0])
        if slow or len(passes) - best > 2 * _WINDOW or len(passes) > _MOST_PASSES:
            self.together, self._to_the_end = True, self.newton_steps > 0
            # A few lines that swing do not tell that the next steps will need the whole.
            if slow and not self.newton_steps:
                self.remaining = self.spell = min(2 * self.spell, _LONGEST_SPELL)

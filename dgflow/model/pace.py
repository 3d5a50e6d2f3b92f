"""Tells when a run crawls, and when it has as good as stopped."""

from collections.abc import Callable

from dgflow.stepping.control import Control
from dgflow.wording import duration

_SHORTEST = 1e-8  # s
_STRETCH = 2000  # attempts over which the pace is judged
_STOPPED = 1e-3, 1e-4  # s for each, and the share of the run for all, under which it has stopped
# It crawls if it needs this many more at its pace, and fewer than one in a hundred follows a jump.
_ENDLESS, _FEW_JUMPS = 100_000, _STRETCH / 100


class Pace:
    SAVED = ("checked_at", "jumps", "warning")

    def __init__(self, control: Control, end: float) -> None:
        self._control, self._end = control, end
        self._least = min(
            _STOPPED[0] * _STRETCH, _STOPPED[1] * end, 0.1 * _STRETCH * control.longest
        )
        self.checked_at, self.jumps, self.warning = 0.0, 0, ""

    def has_vanished(self, time: float) -> bool:
        """Whether the next step would be too short to mean anything."""
        return self._control.proposal < max(_SHORTEST, 1e-14 * time)

    def has_stopped(self, time: float, attempts: int, trouble: Callable[[], str]) -> bool:
        """Collective, after each attempt. `trouble` says where the solver fares worst."""
        self.jumps += self._control.smooth == 1
        if attempts % _STRETCH:
            return False
        covered, jumps, self.checked_at, self.jumps = time - self.checked_at, self.jumps, time, 0
        step = covered / _STRETCH
        by_choice = jumps >= _FEW_JUMPS or step > self._control.longest / 2
        if step and self._end - time > _ENDLESS * step and not (by_choice or self.warning):
            self.warning = (
                f"the run crawls: from t = {duration(time - covered)} its steps averaged "
                f"{duration(step)}, so it may need {(self._end - time) / step:,.0f} more. "
                f"It fares worst {trouble()}"
            )
        return covered < self._least

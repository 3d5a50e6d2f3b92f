"""Tells when a run has as good as stopped."""

from dgflow.stepping.control import Control

_SHORTEST = 1e-8  # s
_CRAWL = 2000  # attempts that must cover a millisecond each, or 1e-4 of the run in all


class Pace:
    SAVED = ("checked_at",)

    def __init__(self, control: Control, end: float) -> None:
        self._control, self.checked_at = control, 0.0
        self._least = min(1e-3 * _CRAWL, 1e-4 * end, 0.1 * _CRAWL * control.longest)

    def has_vanished(self, time: float) -> bool:
        """Whether the next step would be too short to mean anything."""
        return self._control.proposal < max(_SHORTEST, 1e-14 * time)

    def is_crawling(self, time: float, attempts: int) -> bool:
        if attempts % _CRAWL:
            return False
        covered, self.checked_at = time - self.checked_at, time
        return covered < self._least

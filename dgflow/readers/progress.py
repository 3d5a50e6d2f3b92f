"""How far the reading of a long file has come, for whoever listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from time import monotonic

_LONG = 20e6  # bytes: a file that takes about a second
_SILENCE = 2.0  # s
_LISTENER: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@contextmanager
def listening(say: Callable[[str], None]) -> Iterator[None]:
    before = _LISTENER.set(say)
    try:
        yield
    finally:
        _LISTENER.reset(before)


class Reading:
    def __init__(self, path: Path, size: int) -> None:
        self._say = _LISTENER.get() if size > _LONG else None
        self._name, self._due = f"{path.name} ({size / 1e6:,.0f} MB)", 0.0

    def update(self, part: str, share: float) -> None:
        if self._say and (now := monotonic()) >= self._due:
            self._say(f"Reading {self._name}: {part}, {share:.0%}")
            self._due = now + _SILENCE

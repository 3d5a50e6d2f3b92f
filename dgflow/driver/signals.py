"""Turns Ctrl-C, SIGTERM, SIGUSR1 and SIGUSR2 into a request to stop after the current step."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

_ECHO = 1.0  # s within which a launcher may deliver one Ctrl-C twice
_WARNINGS = ("SIGUSR1", "SIGUSR2")  # of a batch job's end; Windows has neither


class Interrupted(KeyboardInterrupt):
    """A signal stopped the run, and its results are saved."""

    def __init__(self, message: str, number: int) -> None:
        super().__init__(message)
        self.number = number


def can_listen() -> bool:
    return threading.current_thread() is threading.main_thread()


class StopRequest:
    """`number` is the signal that has arrived, or 0."""

    def __init__(self) -> None:
        self.number = 0
        self._since = 0.0

    @contextmanager
    def listening(self) -> Iterator[None]:
        """A signal that is ignored stays so, and a caller keeps its own use of the warnings."""
        numbers = (signal.SIGINT, signal.SIGTERM)
        heard = [n for n in numbers if signal.getsignal(n) not in (signal.SIG_IGN, None)]
        warnings = [getattr(signal, name) for name in _WARNINGS if hasattr(signal, name)]
        heard += [n for n in warnings if signal.getsignal(n) == signal.SIG_DFL]
        before = {n: signal.signal(n, self._receive) for n in heard if can_listen()}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def _receive(self, number: int, frame: object) -> None:
        if not self.number:
            self.number, self._since = number, monotonic()
        elif number == signal.SIGINT and monotonic() - self._since > _ECHO:
            raise KeyboardInterrupt

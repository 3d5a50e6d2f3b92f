"""Turns Ctrl-C and SIGTERM into a request to stop after the current step."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

_ECHO = 1.0  # s within which a launcher may deliver one Ctrl-C twice


class Interrupted(KeyboardInterrupt):
    """A signal stopped the run, and its results are saved."""

    def __init__(self, message: str, number: int) -> None:
        super().__init__(message)
        self.number = number


class StopRequest:
    """`number` is the signal that has arrived, or 0."""

    def __init__(self) -> None:
        self.number = 0
        self._since = 0.0

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Only the main thread can listen. A signal that is being ignored stays ignored."""
        main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if main else ()
        heard = [n for n in numbers if signal.getsignal(n) not in (signal.SIG_IGN, None)]
        before = {number: signal.signal(number, self._receive) for number in heard}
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

"""The times at which something is written."""

import math

_CLOSE = 1e-12  # relative distance at which two times are the same


class Schedule:
    """The multiples of `every` before `end`, then `end`. `next` is infinite after that."""

    def __init__(self, every: float | None, end: float, after: float | None = None) -> None:
        """Starts at 0, or at the first time that is later than `after`. None means never."""
        self._every, self._end = every or 0.0, end
        self._count = 0
        self.next = math.inf if every is None else 0.0
        if every is not None and after is not None:
            self._count = max(math.floor(after / every) - 1, 0)
            while self.next <= after:
                self.advance()

    def advance(self) -> None:
        if self.next >= self._end:
            self.next = math.inf
            return
        self._count += 1
        time = self._count * self._every
        if not time.is_integer():
            time = float(f"{time:.15g}")  # so that 3 * 0.1 is 0.3
        self.next = time if time < self._end * (1 - _CLOSE) else self._end

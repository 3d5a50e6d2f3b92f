"""Some columns at each sub-step within a step of the water, and between those."""

from bisect import bisect_left

import numpy as np

from dgflow.arrays import Floats


class Trail:
    """`curved` marks the readings. A balance's terms go straight, so that it closes throughout."""

    def __init__(self, names: list[str], curved: Floats) -> None:
        self._names, self._curved = names, curved
        self.times: list[float] = []
        self.rows: list[list[float]] = []

    SAVED = ("times", "rows")

    def forget(self) -> None:
        """All but what the next sub-step's parabola needs."""
        del self.times[:-2], self.rows[:-2]

    def add(self, time: float, row: Floats) -> None:
        self.times.append(time)
        self.rows.append(row.tolist())

    def last(self) -> dict[str, float]:
        return dict(zip(self._names, self.rows[-1], strict=True))

    def at(self, time: float) -> dict[str, float]:
        """By a parabola that is limited to stay between its ends."""
        after = max(bisect_left(self.times, time), 1)
        (start, end), (old, new) = (
            self.times[after - 1 : after + 1],
            np.array(self.rows[after - 1 : after + 1]),
        )
        share, change, bend = (time - start) / (end - start), new - old, np.zeros_like(old)
        if after > 1:
            before, length = self.times[after - 2], end - start
            bend = change - (old - self.rows[after - 2]) * (length / (start - before))
            bend = np.clip(bend * (length / (end - before)), -abs(change), abs(change))
        values = old + share * (change + (share - 1) * bend * self._curved)
        return dict(zip(self._names, values.tolist(), strict=True))

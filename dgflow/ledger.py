"""The accounts of the water, and the results at any time within the last step."""

import numpy as np

from dgflow.arrays import Floats
from dgflow.formula import Step
from dgflow.records import Balance, Sample

_RAIN, _OUTFLOW, _INFLOW, _EVAPORATION, _SURFACE, _SOIL = range(6)


class Ledger:
    """Keeps the last three rows: a balance, the outlets' discharges, and the probes."""

    def __init__(self, outlets: int, first_row: list[float]) -> None:
        self._outlets = outlets
        self.times = [0.0, 0.0, 0.0]
        self.rows = [first_row] * 3
        self.changes = [0.0] * 4  # of the cumulative volumes, over the last step
        self.lost = [0.0] * 4  # to round-off in their sums
        self._curved = False
        self._fit: tuple[Floats, Floats, Floats] | None = None

    def volumes(self, step: Step, rain: float, inflows: list[float]) -> list[float]:
        """Advances the cumulative volumes by the formula that advanced the water itself."""
        outlets, totals = self._outlets, []
        rates = rain, -sum(inflows[:outlets]), sum(inflows[outlets:-2]), -sum(inflows[-2:])
        for i, rate in enumerate(rates):
            self.changes[i] = step.carry * self.changes[i] + step.span * rate
            before, term = self.rows[-1][i], self.changes[i] - self.lost[i]
            totals.append(before + term)
            self.lost[i] = (totals[i] - before) - term
        return totals

    def add(self, time: float, row: list[float], smooth: bool) -> None:
        """`smooth` says that the forcing has not jumped since the oldest of the three rows."""
        self.times, self.rows = [*self.times[1:], time], [*self.rows[1:], row]
        self._curved, self._fit = smooth, None

    def discharges(self, back: int) -> list[float]:
        return self.rows[-back][6 : 6 + self._outlets]

    def sample(self, time: float) -> Sample:
        start, end = self.times[1:]
        if time >= end:
            row = np.array(self.rows[-1])
        else:
            self._fit = self._fit or self._parabolas()
            share = (time - start) / (end - start)
            row = self._fit[0] + share * (self._fit[1] + (share - 1) * self._fit[2])
        probes = row[6 + self._outlets :].reshape(-1, 3)
        return Sample(row[6 : 6 + self._outlets], Balance(*row[:6].tolist()), probes)

    def _parabolas(self) -> tuple[Floats, Floats, Floats]:
        """Limited to stay between their ends; the terms of the balance alike, so that it closes."""
        oldest, old, new = np.array(self.rows)
        change, bend = new - old, np.zeros_like(old)
        if self._curved:
            before, start, end = self.times
            bend = (change - (old - oldest) * ((end - start) / (start - before))) * (
                (end - start) / (end - before)
            )
            room = np.abs(change)
            room[_SURFACE] = 0.99 * np.square(np.sqrt(old[_SURFACE]) + np.sqrt(new[_SURFACE]))
            share = np.divide(room, np.abs(bend), out=np.ones_like(room), where=np.abs(bend) > room)
            share[:6] = share[[_RAIN, _OUTFLOW, _EVAPORATION, _SURFACE]].min()
            bend *= share
        return old, change, bend

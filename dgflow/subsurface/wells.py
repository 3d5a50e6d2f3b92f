"""A pumped well draws harder on the wet part of its screen as the rest falls dry."""

import math

import numpy as np

from dgflow.arrays import Floats
from dgflow.parallel.communicator import Communicator
from dgflow.subsurface.conditions import FULL, LAYER, LINE, SIDE, STOP, VALUE, Conditions

_STOPS = -0.1  # m; a node's pumping fades between a pressure head of 0 and this
_HARDEST = 50.0  # times a node's share: a fiftieth of the screen still tries the whole rate


class Well:
    """Each node gives `effort` times its share of the rate, faded. Every call is collective."""

    def __init__(
        self,
        conditions: Conditions,
        rows: slice,
        shares: Floats,
        own_lines: int,
        comm: Communicator,
    ) -> None:
        place, self._data, self._comm = conditions.place[rows], conditions.data[rows], comm
        self._nodes = place[:, LINE], place[:, SIDE], place[:, LAYER]
        self._shares, self._own = shares, shares * (place[:, LINE] < own_lines)
        self._data[:, FULL], self._data[:, STOP] = 0.0, _STOPS
        self.rate = 0.0  # asked for, m3/s into the soil
        self._effort = 1.0
        self._tried: list[tuple[float, float]] = []  # logarithms of efforts and of their yields

    def pump(self, rate: float, psi: Floats) -> None:
        """With the effort that delivers this rate if psi stays as it is."""
        self.rate, self._tried = rate, []
        self._exert(1 / self._wet(psi) if rate < 0 else 1.0)

    def settle(self, psi: Floats, tolerance: float) -> bool:
        """Whether it gives its rate, or all that it can, at this psi. If not, it tries anew."""
        if self.rate >= 0:
            return True
        effort, excess = math.log(self._effort), math.log(self._effort * self._wet(psi))
        if abs(excess) <= tolerance or (excess < 0 and self._effort == _HARDEST):
            return True
        # The secant, inside the bracket: near the soil's yield more effort gives next to nothing.
        slope = 1.0
        if self._tried and effort != self._tried[-1][0]:
            slope = (excess - self._tried[-1][1]) / (effort - self._tried[-1][0])
        self._tried.append((effort, excess))
        low = max([tried for tried, found in self._tried if found < 0], default=-math.inf)
        high = min([tried for tried, found in self._tried if found > 0], default=math.inf)
        guess = effort - excess / min(max(slope, tolerance), 1.0)
        if not low < guess < high:
            guess = (max(low, 0.0) + min(high, math.log(_HARDEST))) / 2
        self._exert(math.exp(min(guess, _HARDEST)))
        return False

    def _wet(self, psi: Floats) -> float:
        """The share of the screen that gives water."""
        dry = np.clip(psi[self._nodes] / _STOPS, 0.0, 1.0)
        return max(1.0 - float(self._comm.sum(np.array([self._own @ dry]))[0]), 1e-12)

    def _exert(self, effort: float) -> None:
        self._effort = min(max(effort, 1.0), _HARDEST)
        self._data[:, VALUE] = self.rate * self._effort * self._shares

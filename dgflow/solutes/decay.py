"""Decay chains, by their exact exponential.

With rates A and a steady gain by transport, the masses over a time t obey

    grow @ new = keep @ old + t * gain,
    grow = A t / (exp(A t) - 1),  keep = grow @ exp(A t).

That is exact where nothing moves, and in a steady state. Both matrices are triangular.
"""

import math
from collections.abc import Sequence

import numpy as np

from dgflow.arrays import Floats
from dgflow.case import Solute


def families(solutes: Sequence[Solute]) -> list[list[int]]:
    """The numbers of each solute that has no parent and of all that descend from it, in order."""
    found = [[index] for index, solute in enumerate(solutes) if solute.parent is None]
    for family in found:
        for member in family:  # it grows meanwhile
            family += [i for i, one in enumerate(solutes) if one.parent == solutes[member].name]
    return found


class Chain:
    def __init__(self, members: Sequence[Solute]) -> None:
        names = [one.name for one in members]
        self._yields = np.zeros((len(members), len(members)))  # of each from its parent
        for row, one in enumerate(members):
            if one.parent is not None:
                self._yields[row, names.index(one.parent)] = one.mass_ratio
        rates = np.array([math.log(2) / (one.half_life or math.inf) for one in members])
        self._unit = np.eye(len(members))
        self._rates = (self._yields - self._unit) * rates
        self._decays = rates > 0
        self._length, self._matrices = 0.0, (self._unit, self._unit)

    def over(self, length: float) -> tuple[Floats, Floats]:
        """`keep` and `grow`."""
        if length != self._length and self._decays.any():
            from scipy.linalg import expm, solve_triangular

            count, unit = len(self._unit), self._unit
            both = expm(np.block([[length * self._rates, unit], [0 * unit, 0 * unit]]))[:count]
            grow = solve_triangular(both[:, count:], unit, lower=True)
            self._length, self._matrices = length, (grow @ np.tril(both[:, :count]), grow)
        return self._matrices

    def reactions(self, length: float, old: Floats, new: Floats) -> tuple[Floats, Floats]:
        """What was made of each and what decayed, from the whole masses before and after."""
        keep, grow = self.over(length)
        net = (keep - self._unit) @ old - (grow - self._unit) @ new
        made, decayed = np.zeros((2, len(net)))
        for row in np.flatnonzero(self._decays | self._yields.any(axis=1)):
            made[row] = self._yields[row] @ decayed
            decayed[row] = (made[row] - net[row]) * self._decays[row]
        return made, decayed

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
        self._rates = np.array([math.log(2) / (one.half_life or math.inf) for one in members])
        self._fastest = self._rates.copy()  # of each and its ancestors
        for row, made in enumerate(self._yields):
            self._fastest[row] = self._fastest[made > 0].max(initial=self._rates[row])
        unit = np.eye(len(members))
        self._length, self._matrices, self._late = 0.0, (unit, unit), 0.5 * unit

    def over(self, length: float) -> tuple[Floats, Floats]:
        """`keep` and `grow`."""
        if length != self._length and self._rates.any():
            from scipy.linalg import expm, solve_triangular

            count = len(self._rates)
            block = np.eye(3 * count, k=count)  # its exponential holds two phi-functions
            block[:count, :count] = (self._yields - np.eye(count)) * (length * self._rates)
            whole, first, second = map(np.tril, np.split(expm(block)[:count], 3, axis=1))
            grow = solve_triangular(first, np.eye(count), lower=True)
            self._length, self._matrices, self._late = length, (grow @ whole, grow), grow @ second
        return self._matrices

    def bend(self, length: float) -> Floats:
        """The most by which each mass leaves a straight line in this time, over its change."""
        return np.asarray(np.minimum(length * self._fastest / 8, 1.0))

    def reactions(self, length: float, old: Floats, new: Floats) -> tuple[Floats, Floats]:
        """What was made of each and what decayed, from the whole masses before and after."""
        self.over(length)
        decayed = length * self._rates * (old + self._late @ (new - old))
        return self._yields @ decayed, decayed

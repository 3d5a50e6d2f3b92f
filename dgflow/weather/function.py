"""Weather from a user's f(x, y, t)."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from dgflow.arrays import Floats
from dgflow.case.rules import Number
from dgflow.case.series import FunctionSeries, just_before
from dgflow.weather.fields import Field, Weights

# Steps land on a jump that moves this share of the water. A front that crosses a fine mesh makes
# a smaller one at every place, and those are too many.
_JUMP = 0.02


class FunctionField(Field, FunctionSeries):
    """It is always called with all its places, and with one time."""

    def __init__(
        self,
        function: Callable[..., Any],
        key: str,
        number: Number,
        run: float,
        xy: Floats,
        weights: Weights,
    ) -> None:
        x, y = places = xy.T.copy()
        places.flags.writeable = x.flags.writeable = y.flags.writeable = False
        FunctionSeries.__init__(self, lambda t: function(x, y, t), key, number, run)
        self.spatial, self.weights = True, weights
        self._uneven = weights.of_mesh * np.random.default_rng(0).uniform(0.5, 1.5, len(x))
        self.largest = self.peak(0.0)

    def peak(self, t: float) -> float:
        return float(self.now(t).max())

    def now(self, t: float) -> Floats:
        return self._checked(self._function(t), t, self._uneven.shape)

    def value(self, t: float) -> float:
        return float(self.weights.mean(self.now(t)))

    def mark(self, t: float) -> float:
        """Weighted unevenly, so that it shows a storm that has only changed its place."""
        return float((self.now(t) * self._uneven).sum())

    def stretches(self, t0: float, t1: float) -> Iterator[tuple[float, float, Floats]]:
        edges = np.linspace(t0, t1, len(self._sample_times(t0, t1))).tolist()
        return ((a, b, self.now((a + b) / 2)) for a, b in pairwise(edges) if a < b)

    def means(self, t0: float, t1: float) -> Floats:
        """By Simpson's rule."""
        start, *inner, end = self._sample_times(t0, t1).tolist()
        first = self.now(start)
        rise = self.now(end) - first  # so that a constant is exact
        for index, time in enumerate(inner):
            rise += (2 if index % 2 else 4) * (self.now(time) - first)
        return first + rise / (3 * (len(inner) + 1))

    def horizon(self, t: float, reach: float, extent: float) -> float:
        """The first jump; with a fixed step, whose `extent` is infinite, none."""
        if math.isinf(extent):
            return reach
        samples = ((time, self.now(time)) for time in self._sample_times(t, reach).tolist())
        for early, late in pairwise(samples):
            first = None
            while early[0] < late[0] and (jump := self._jump_in(*early, *late)):
                first, late = jump, (just_before(jump), self.now(just_before(jump)))
            if first:
                return first
        return reach

    def _jump_in(self, early: float, before: Floats, late: float, after: Floats) -> float | None:
        """By bisection, into the half that changes more."""
        mean = self.weights.mean
        least = _JUMP * max(mean(abs(before)), mean(abs(after)))
        while mean(abs(after - before)) > least:
            if not early < (middle := (early + late) / 2) < late:
                return float(f"{late:.13g}")
            values = self.now(middle)
            if mean(abs(values - before)) >= mean(abs(after - values)):
                late, after = middle, values
            else:
                early, before = middle, values
        return None

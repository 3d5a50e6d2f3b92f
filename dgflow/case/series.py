"""A quantity as a function of time, in SI: the one form in which the numerics see forcing."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dgflow.arrays import Floats
from dgflow.case.rules import Number
from dgflow.errors import InputError


class Series:
    """Each value holds from its time (s) to the next; the first and last hold for ever."""

    continuous = False  # whether it may change at any time, unannounced
    spatial = False  # whether it varies in space too, so that only `at` can give it

    def __init__(self, times: ArrayLike, values: ArrayLike, end: float = math.inf) -> None:
        all_values = np.asarray(values, dtype=np.float64)
        changes = np.append(True, all_values[1:] != all_values[:-1])
        self.times: Floats = np.asarray(times, dtype=np.float64)[changes]
        self.values: Floats = all_values[changes]
        self.end = end  # where the data stop

    @staticmethod
    def constant(value: float) -> "Series":
        return Series([0.0], [value])

    def _index(self, t: float) -> int:
        return max(int(self.times.searchsorted(t, "right")) - 1, 0)

    def value(self, t: float) -> float:
        """At the time of a change, the new value."""
        return float(self.values[self._index(t)])

    def at(self, x: Floats, y: Floats, z: Floats, t: float) -> Floats:
        return np.full(np.shape(x), self.value(t))

    def next_change(self, t: float) -> float:
        """The first time after t at which the value jumps, or inf."""
        index = self._index(t) + 1
        return float(self.times[index]) if index < len(self.times) else math.inf

    def total(self, t0: float, t1: float) -> float:
        """The integral from t0 to t1."""
        first, last = self._index(t0), self._index(t1)
        edges = np.concatenate([[t0], self.times[first + 1 : last + 1], [t1]])
        return float(np.sum(self.values[first : last + 1] * np.diff(edges)))


class FunctionSeries(Series):
    """A user's f(t), or f(x, y, z, t), checked at every call."""

    continuous = True

    def __init__(self, function: Callable[..., Any], key: str, number: Number) -> None:
        super().__init__([0.0], [math.nan])
        self._function, self._key, self._number = function, key, number
        self.spatial = not _takes(function, 1)
        if self.spatial and not (key.startswith("boundary") and _takes(function, 4)):
            forms = "f(t) or f(x, y, z, t)" if key.startswith("boundary") else "f(t)"
            raise InputError(f"{key}: the function must be {forms}")

    def _checked(self, result: Any, t: float, shape: tuple[int, ...]) -> Floats:
        try:
            values = np.array(np.broadcast_to(result, shape), dtype=np.float64)
        except (TypeError, ValueError):
            wanted = f"numbers of shape {shape}" if shape else "one number"
            raise InputError(f"{self._key}: the function must return {wanted}, in SI") from None
        if (bad := ~self._number.admits(values)).any():
            raise InputError(
                f"{self._key}: the function returned {values[bad][0]} at t = {t:g} s; "
                f"allowed: finite values {self._number.limits()}".rstrip()
            )
        return values

    def value(self, t: float) -> float:
        return float(self._checked(self._function(t), t, ()))

    def at(self, x: Floats, y: Floats, z: Floats, t: float) -> Floats:
        if not self.spatial:
            return super().at(x, y, z, t)
        return self._checked(self._function(x, y, z, t), t, np.shape(x))

    def total(self, t0: float, t1: float) -> float:
        """By adaptive quadrature."""
        from scipy.integrate import quad

        return float(quad(self.value, t0, t1, epsabs=0, limit=200, full_output=True)[0])


def _takes(function: Callable[..., Any], count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # some built-in functions have no signature
        return count == 1
    return True

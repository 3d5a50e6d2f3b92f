"""A quantity as a function of time, in SI: the one form in which the numerics see forcing."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from operator import mul, sub
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dgflow.arrays import Floats
from dgflow.case.rules import Number
from dgflow.case.varying import takes
from dgflow.errors import InputError

# A step follows a curve if that strays from its chord by no more than this share of its range. For
# a sine that is eleven steps a period, from which the error of the step can be told.
_STRAY = 0.02
_INSTANT = 1e-11  # of the time: no value is taken this near a jump, whose time round-off blurs
_SAMPLE_EVERY = 60.0  # s; a function's events may be missed if they are shorter
_FEWEST_SAMPLES, _MOST_SAMPLES = 1000, 200_000  # in a run; a function of space gets the fewest
_PLACES = 8  # at which a function of space is watched
Places = tuple[Floats, Floats, Floats]


def just_after(t: float) -> float:
    return t + _INSTANT * max(t, 1.0)


def just_before(t: float) -> float:
    return max(t - _INSTANT * max(t, 1.0), 0.0)


def _inside(t0: float, t1: float) -> tuple[float, float]:
    """The ends of a step, clear of any jump there; they meet if the step is but an instant."""
    middle = (t0 + t1) / 2
    return min(just_after(t0), middle), max(just_before(t1), middle)


class Series:
    """Each value holds from its time (s) to the next; the first and last hold for ever."""

    continuous = False  # whether it changes between its times
    spatial = False  # whether it varies in space too, so that `value` is at best a mean
    checksums: NDArray[np.uint32] = np.zeros(0, np.uint32)  # of each row's map, if it has one

    def __init__(self, times: ArrayLike, values: ArrayLike, end: float = math.inf) -> None:
        all_values = np.asarray(values, dtype=np.float64)
        changes = np.append(True, all_values[1:] != all_values[:-1]) | self.continuous
        self._keep(np.asarray(times, dtype=np.float64)[changes], all_values[changes], end)

    def _keep(self, times: Floats, values: Floats, end: float) -> None:
        self.times, self.values = times, values
        self.end = end  # where the data stop
        self._rows: tuple[Sequence[float], Sequence[float]] = (
            times.data,
            values.data,
        )  # faster, one at a time

    @staticmethod
    def constant(value: float) -> "Series":
        return Series([0.0], [value])

    def _index(self, t: float) -> int:
        return bisect_right(self._rows[0], t, 1) - 1

    def value(self, t: float) -> float:
        """At the time of a change, the new value."""
        return self._rows[1][self._index(t)]

    def mark(self, t: float) -> float:
        """One number that jumps whenever the series does."""
        return self.value(t)

    def at(self, x: Floats, y: Floats, z: Floats, t: float) -> Floats:
        return np.full(np.shape(x), self.value(t))

    def next_change(self, t: float) -> float:
        """The first of its times after t, or inf."""
        index = self._index(t) + 1
        return self._rows[0][index] if index < len(self.times) else math.inf

    def horizon(self, t: float, reach: float, extent: float) -> float:
        """A time that a step from t should not pass, or any from `reach` on if there is none.

        `extent` is the range of the values before t.
        """
        return self.next_change(t)

    def mean(self, t0: float, t1: float) -> float:
        return self.value(t0) if self.next_change(t0) >= t1 else self.total(t0, t1) / (t1 - t0)

    def mean_at(self, x: Floats, y: Floats, z: Floats, t0: float, t1: float) -> Floats:
        return np.full(np.shape(x), self.mean(t0, t1))

    def total(self, t0: float, t1: float) -> float:
        """The integral from t0 to t1."""
        if t0 >= t1:
            return 0.0
        (times, values), first, last = self._rows, self._index(t0), self._index(t1) + 1
        edges = [t0, *times[first + 1 : last], t1]
        return math.fsum(map(mul, values[first:last], map(sub, edges[1:], edges)))

    def rows(self, t0: float, t1: float) -> Iterator[tuple[float, float, float]]:
        """The start, the end and the first value of each stretch between these times."""
        while t0 < t1:
            yield t0, (stop := min(self.next_change(t0), t1)), self.value(t0)
            t0 = stop


class LinearSeries(Series):
    """Straight from each value to the next."""

    continuous = True

    def value(self, t: float) -> float:
        (times, values), i = self._rows, self._index(t)
        if t <= times[i] or i + 1 == len(times):
            return values[i]
        return values[i] + (values[i + 1] - values[i]) * (t - times[i]) / (times[i + 1] - times[i])

    def horizon(self, t: float, reach: float, extent: float) -> float:
        if self.next_change(t) >= reach:
            return reach
        times = np.concatenate([[t], self.times[self._index(t) + 1 : self._index(reach) + 1]])
        times = np.append(times[times < reach], reach)
        return float(times[_followed(times, np.interp(times, self.times, self.values), extent)])

    def mean(self, t0: float, t1: float) -> float:
        return self.total(t0, t1) / (t1 - t0)

    def total(self, t0: float, t1: float) -> float:
        return math.fsum((b - a) * (v + self.value(b)) / 2 for a, b, v in self.rows(t0, t1))


class FunctionSeries(Series):
    """A user's f(t), or f(x, y, z, t), checked at every call. Steps find its events by sampling."""

    continuous = True

    def __init__(self, function: Callable[..., Any], key: str, number: Number, run: float) -> None:
        """`run` is the length of the run (s)."""
        super().__init__([0.0], [math.nan])
        self._function, self._key, self._number = function, key, number
        self.spatial = not takes(function, "t")
        if self.spatial and not (key.startswith("boundary") and takes(function, "xyzt")):
            other = {"boundary": " or f(x, y, z, t)", "forcing": " or f(x, y, t)"}
            raise InputError(f"{key}: the function must be f(t){other.get(key.split('.')[0], '')}")
        finest = run / (_FEWEST_SAMPLES if self.spatial else _MOST_SAMPLES)
        self._spacing = max(min(_SAMPLE_EVERY, run / _FEWEST_SAMPLES), finest)
        self._watched: Places | None = None

    def _checked(self, result: Any, t: float, shape: tuple[int, ...]) -> Floats:
        try:
            values = np.array(np.broadcast_to(result, shape), dtype=np.float64)
        except (TypeError, ValueError):
            wanted = f"numbers of shape {shape}" if shape else "one number"
            raise InputError(f"{self._key}: the function must return {wanted}, in SI") from None
        if (bad := ~self._number.admits(values)).any():
            raise InputError(
                f"{self._key}: the function returned {values[bad][0]} at t = {t:g} s"
                f"{self._number.on_returned(values.ravel())}; "
                f"allowed: finite values {self._number.limits()}".rstrip()
            )
        return values

    def watch(self, x: Floats, y: Floats, z: Floats) -> None:
        """Gives a function of space the places that it acts on; `value` is its mean over a few."""
        self.at(x, y, z, 0.0)
        some = slice(None, None, len(x) // _PLACES + 1)
        self._watched = x[some], y[some], z[some]

    def value(self, t: float) -> float:
        if self._watched:
            return float(self.at(*self._watched, t).mean())
        return float(self._checked(self._function(t), t, ()))

    def at(self, x: Floats, y: Floats, z: Floats, t: float) -> Floats:
        if not self.spatial:
            return super().at(x, y, z, t)
        return self._checked(self._function(x, y, z, t), t, np.shape(x))

    def _sample_times(self, t0: float, t1: float) -> Floats:
        """An even number of equal intervals."""
        intervals = 2 * max(math.ceil((t1 - t0) / self._spacing / 2), 2)
        return np.linspace(*_inside(t0, t1), intervals + 1)

    def _samples(self, t0: float, t1: float) -> tuple[Floats, Floats]:
        times = self._sample_times(t0, t1)
        if not self.spatial:
            raw = list(map(self._function, times.tolist()))
            with suppress(InputError):  # `value` then names the first time at fault
                return times, self._checked(raw, t0, times.shape)
        return times, np.array([self.value(t) for t in times.tolist()])

    def horizon(self, t: float, reach: float, extent: float) -> float:
        times, values = self._samples(t, reach)
        if not times[0] < times[1]:
            return reach
        if (last := _followed(times, values, extent)) + 1 == len(times):
            return reach
        for first in (last - 1, last):
            if jump := self._jump(*times[first : first + 2].tolist()):
                return jump
        return float(times[last])

    def _jump(self, early: float, late: float) -> float | None:
        """By bisection: a smooth change halves with the interval, and a jump does not."""
        before, after = self.value(early), self.value(late)
        whole = abs(after - before)
        while abs(after - before) > 0.5 * whole:
            if not early < (middle := (early + late) / 2) < late:
                return float(f"{late:.13g}")
            if abs((value := self.value(middle)) - before) > abs(value - after):
                late, after = middle, value
            else:
                early, before = middle, value
        return None

    def mean(self, t0: float, t1: float) -> float:
        """By Simpson's rule."""
        values = self._samples(t0, t1)[1]
        rise = values - values[0]  # so that a constant is exact
        inner = 4 * rise[1::2].sum() + 2 * rise[2:-1:2].sum()
        return float(values[0] + (inner + rise[-1]) / (3 * (len(values) - 1)))

    def mean_at(self, x: Floats, y: Floats, z: Floats, t0: float, t1: float) -> Floats:
        if not self.spatial:
            return super().mean_at(x, y, z, t0, t1)
        times = np.linspace(*_inside(t0, t1), 3).tolist()
        first, middle, last = (self.at(x, y, z, t) for t in times)
        return middle + (first + last - 2 * middle) / 6

    def total(self, t0: float, t1: float) -> float:
        total = 0.0
        while t0 < t1:
            stop = self.horizon(t0, min(t0 + _FEWEST_SAMPLES * self._spacing, t1), 0.0)
            total, t0 = total + (stop - t0) * self.mean(t0, stop), stop
        return total


def _followed(times: Floats, values: Floats, extent: float) -> int:
    """The last point up to which every chord from the first stays near the points between."""
    stray = _STRAY * max(np.ptp(values), extent) + 1e-12 * abs(values[0])
    rise, run = values[1:] - values[0], times[1:] - times[0]
    least = np.maximum.accumulate((rise - stray) / run)
    most = np.minimum.accumulate((rise + stray) / run)
    strays = (rise / run < least) | (rise / run > most)
    return int(strays.argmax()) if strays.any() else len(run)

"""The land's own steps, its ticks: where they end, and a stretch of them that has been taken."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dgflow.arrays import F1, F2, F3, Floats
from dgflow.case import Series
from dgflow.compiled.jit import kernel
from dgflow.land.state import DAY, HOUR

_DOSE = 5e-4  # m of precipitation in a tick: about what leaves hold
_MOST_IN_AN_HOUR = 60
_SLIVER = 1.0  # s; an end that is free to move is left out if it is so near one that is not
_ROUND_OFF = 1e-12
RAIN, DEMAND, BARE = range(3)  # of what is handed to the water


def edges_of(falling: Sequence[Series], start: float, end: float) -> Floats:
    """From a whole hour: every hour and change of precipitation, and more often in heavy rain."""
    hours = np.append(np.arange(start, end, HOUR), end)
    changes = [np.array([start, end])]
    for one in falling:
        if one.continuous:
            changes.append(np.array(_turns(one, hours)))
        else:
            changes.append(one.times[slice(*one.times.searchsorted([start, end]))])
    fixed = np.unique(np.concatenate(changes))
    edges = _joined(fixed, hours)
    middles, rate = (edges[:-1] + edges[1:]) / 2, np.zeros(len(edges) - 1)
    for one in falling:
        if one.continuous:
            rate += [one.value(time) for time in middles.tolist()]
        else:
            rate += one.values[np.maximum(one.times.searchsorted(middles) - 1, 0)]
    piece = HOUR / np.clip(np.ceil(rate * HOUR / _DOSE), 1, _MOST_IN_AN_HOUR)
    cuts = (
        piece[i] * np.arange(math.ceil(edges[i] / piece[i]), edges[i + 1] / piece[i])
        for i in np.flatnonzero((piece < HOUR) & (piece < np.diff(edges)))
    )
    return _joined(edges, np.concatenate([[start], *cuts]))


def _turns(series: Series, hours: Floats) -> list[float]:
    """Where it jumps or bends."""
    found = []
    for time, stop in zip(hours[:-1].tolist(), hours[1:].tolist(), strict=True):
        while (time := series.horizon(time, stop, _DOSE / HOUR)) < stop:
            found.append(time)
    return found


def _joined(fixed: Floats, free: Floats) -> Floats:
    after = fixed.searchsorted(free).clip(1, len(fixed) - 1)
    clear = np.minimum(fixed[after] - free, free - fixed[after - 1]) > _SLIVER
    return np.union1d(fixed, free[clear])


def row_lengths(series: Series, times: Floats) -> Floats:
    """Of the rows at these times, up to a day; 0 for a rate that is no row's mean."""
    row = series.times.searchsorted(times, "right")
    within = (row > 0) & (row < len(series.times)) & (not series.continuous)
    lengths = series.times[row.clip(max=len(series.times) - 1)] - series.times[row - 1]
    return np.where(within, np.minimum(lengths, DAY), 0.0)


class Ticks(NamedTuple):
    edges: Floats  # (ticks + 1,) s
    state: Floats  # (ticks + 1, nodes, places)
    levels: Floats  # (ticks + 1, any): stores and probes, over all ranks
    handed: Floats  # (ticks, 3, nodes) m/s
    rates: Floats  # (ticks, any) of accounts, over all ranks

    def after(self, time: float) -> int:
        """The number of the tick that follows this time."""
        return int(self.edges.searchsorted(time, "right")) - 1

    def between(self, first: int, last: int) -> "Ticks":
        ends, ticks = slice(first, last + 1), slice(first, last)
        return Ticks(*(one[ends] for one in self[:3]), *(one[ticks] for one in self[3:]))

    def followed_by(self, later: "Ticks") -> "Ticks":
        count = len(self.rates)
        return Ticks(*(np.concatenate([a[:count], b]) for a, b in zip(self, later, strict=True)))

    def at(self, values: Floats, time: float) -> Floats:
        """Of its `state` or `levels`."""
        if self.edges[i := self.after(time)] == time:
            return np.asarray(values[i])
        share = (time - self.edges[i]) / (self.edges[i + 1] - self.edges[i])
        return np.asarray((1 - share) * values[i] + share * values[i + 1])

    def mean(self, values: Floats, start: float, end: float) -> Floats:
        """Of its `handed` or `rates`."""
        mean = np.zeros(values.shape[1:])
        average(self.edges, values.reshape(len(values), -1), start, end, mean.reshape(-1))
        return mean


@kernel
def average(edges: F1, values: F2, start: float, end: float, mean: F1) -> None:
    for tick in range(len(values)):
        share = (min(edges[tick + 1], end) - max(edges[tick], start)) / (end - start)
        if share > 0.0:
            for i in range(len(mean)):
                mean[i] += share * values[tick, i]


@kernel
def misplace(times: F1, handed: F3, area: F1, fallen: F2, worst: F1, volumes: F1) -> None:
    """The rain and demand (m3) that a step misplaces in time, if it ends with each tick.

    `times` are those ends, from its start. On a node, that is the most by which the amount so far
    strays from that of the mean rate.
    """
    for way in (RAIN, DEMAND):
        for last in range(len(times)):
            length = times[last] - (times[last - 1] if last else 0.0)
            for node in range(len(area)):
                before = fallen[last - 1, node] if last else 0.0
                fallen[last, node], worst[node] = before + handed[last, way, node] * length, 0.0
            for tick in range(last):
                share = times[tick] / times[last]
                for node in range(len(area)):
                    strays = abs(fallen[tick, node] - share * fallen[last, node])
                    worst[node] = max(worst[node], strays - _ROUND_OFF * fallen[last, node])
            for node in range(len(area)):
                volumes[last] += area[node] * worst[node]

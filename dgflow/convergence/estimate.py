"""Richardson's extrapolation of one column, with the order that its runs show."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats
from dgflow.convergence.columns import Curve

# Ratios of one change to the change before it, which is 2 ** -order.
_ASSUMED = 0.5  # where a single refined run shows none: the order of a front
_SLOWEST = 2**-0.5  # beyond it the runs have not settled, and what is still to come is a guess
# Cancelling is trusted down to this share: of the last change, of those to come, and of the runs.
_DOUBT = 0.5
# Changes that do not shrink are noise if they make under this share of the column's error,
_MINOR = 0.25
_SLIGHT = 1e-4  # or of the column itself, which is as much as the solves may leave.
_CANCELLING = 1.5  # times a column's error, from which one part of it is said to be cancelled
_WORTH_A_WORD = 1e-3  # of a column


class Part(NamedTuple):
    """What one kind of refinement does to a column."""

    error: float
    order: float | None  # None if none is seen
    settles: bool


class Estimate(NamedTuple):
    error: float  # relative L1
    limit: Floats
    parts: dict[str, Part]
    is_nil: bool = False  # in every run

    @property
    def settles(self) -> bool:
        return all(part.settles for part in self.parts.values())

    @property
    def cancels(self) -> bool:
        largest = max(part.error for part in self.parts.values())
        return largest > max(_CANCELLING * self.error, _WORTH_A_WORD)

    @property
    def is_sure(self) -> bool:
        return self.settles and not self.cancels


def size(values: Floats) -> float:
    return float(np.abs(values).mean())


def estimate(given: Curve, refined: Mapping[str, Sequence[Floats]]) -> Estimate:
    """`refined` has the runs of each kind, ever finer. Their errors are added with their signs."""
    ladders = {kind: np.array([given.values, *runs]) for kind, runs in refined.items() if runs}
    every = np.concatenate(list(ladders.values()))
    if max(map(size, every)) <= given.nil:
        return Estimate(0.0, given.values, dict.fromkeys(ladders, Part(0.0, None, True)), True)
    ratios = {kind: _ratio(runs, given.nil) for kind, runs in ladders.items()}
    rests = {kind: _still_to_come(runs, ratios[kind]) for kind, runs in ladders.items()}
    ways = {kind: runs[-1] - runs[0] + rests[kind] for kind, runs in ladders.items()}
    limit = given.values + sum(ways.values())
    if every.min() >= 0:  # as a discharge is; two refinements cannot both take all of it
        limit = np.maximum(limit, 0.0)
    scale = max(size(limit), _DOUBT * min(map(size, every)))
    if scale <= given.nil:
        scale = max(map(size, every))
    lasts = {kind: size(runs[-1] - runs[-2]) for kind, runs in ladders.items()}
    doubt = _DOUBT * max(*lasts.values(), *map(size, rests.values()))
    error = max(size(limit - given.values), min(doubt, scale)) / scale
    parts = {}
    for kind, ratio in ratios.items():
        share = max(size(ways[kind]), _DOUBT * lasts[kind]) / scale
        settles = ratio is None or ratio <= _SLOWEST or share < max(_MINOR * error, _SLIGHT)
        order = -math.log2(ratio) if ratio else None
        parts[kind] = Part(share, order, settles)
    return Estimate(error, limit, parts)


def _ratio(runs: Floats, nil: float) -> float | None:
    changes = [size(change) for change in np.diff(runs, axis=0)]
    if len(changes) < 2 or max(changes) <= nil:
        return None
    return max(changes[-1], nil) / max(changes[-2], nil)


def _still_to_come(runs: Floats, ratio: float | None) -> Floats:
    """The geometric series of the changes after the last run."""
    if len(runs) > 2 and (runs[-1] - runs[-2]) @ (runs[-2] - runs[-3]) < 0:
        return np.zeros(runs.shape[1])  # they swing about their limit
    ratio = _ASSUMED if ratio is None else min(ratio, _SLOWEST)
    return np.asarray((runs[-1] - runs[-2]) * ratio / (1 - ratio))

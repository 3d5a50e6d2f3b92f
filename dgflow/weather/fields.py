"""Weather that varies in plan. As a series it is its mean over the mesh.

It has values at some places, such as a grid's cells, and a node takes a weighted mean of those.
Every rank looks at all the places, so all choose the same steps without a word between them.
"""

import math
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from dgflow.arrays import Floats
from dgflow.case.series import Series
from dgflow.errors import InputError

_BLOCK_VALUES, _BLOCK_ROWS = 1 << 17, 256  # read at once, unless one row is larger
_BLOCKS = 6  # kept: a step looks back over the last one, and three ahead


class Weights(NamedTuple):
    """How the places are shared."""

    of_nodes: Any  # sparse (nodes, places); each row sums to 1
    of_mesh: Floats  # (places,) each one's share of the whole area

    def mean(self, values: Floats) -> Any:
        """Over the mesh, of each row. Unlike BLAS, it gives a row the same bits in any block."""
        return np.multiply(values, self.of_mesh, order="C").sum(axis=-1)


class Field(Series):
    spatial = True
    weights: Weights
    largest: float  # at any place and time that has been seen before the run

    def now(self, t: float) -> Floats:
        """At each place."""
        raise NotImplementedError

    def means(self, t0: float, t1: float) -> Floats:
        """At each place."""
        raise NotImplementedError

    def stretches(self, t0: float, t1: float) -> Iterable[tuple[float, float, Floats]]:
        """The start, the end and the values of each time in which it may be taken to hold."""
        raise NotImplementedError

    def spannable(self, start: float, reach: float, allowance: float) -> float:
        """As for one gauge, but no place may have more than the allowance misplaced."""
        furthest = None
        fallen: Any = 0.0
        least: Any = -math.inf
        most: Any = math.inf
        for first, stop, rates in self.stretches(start, reach):
            fallen = fallen + rates * (stop - first)
            mean, slack = fallen / (stop - start), allowance / (stop - start)
            if furthest is None or ((least <= mean) & (mean <= most)).all():
                furthest = stop
            least, most = np.maximum(least, mean - slack), np.minimum(most, mean + slack)
            if (least > most).any():
                break
        return reach if furthest is None else furthest


class RowField(Field):
    """Each row holds from its time to the next. Only a few blocks of them are in memory."""

    def __init__(
        self, times: Floats, read: Callable[[int, int], Floats], weights: Weights, width: int = 0
    ) -> None:
        """Goes through all rows once. `read` gives some as (rows, places), from `width` a row."""
        self.weights, self._read, self._count = weights, read, len(times)
        width = max(width, len(weights.of_mesh))
        self._size = min(max(_BLOCK_VALUES // width, 1), _BLOCK_ROWS)
        self.block_bytes = 8 * width * self._size * _BLOCKS
        means, self._sums = np.empty(len(times)), np.empty(len(times), np.uint32)
        changes, last = np.empty(len(times), bool), np.full(len(weights.of_mesh), np.nan)
        self.largest = -math.inf
        for first in range(0, len(times), self._size):
            block = read(first, min(first + self._size, len(times)))
            rows = slice(first, first + len(block))
            means[rows], self._sums[rows] = weights.mean(block), _checksums(block)
            changes[rows] = (block != np.vstack([last, block[:-1]])).any(axis=1)
            self.largest, last = max(self.largest, float(block.max())), block[-1]
        self._kept, self.checksums = np.flatnonzero(changes), self._sums[changes]
        self._keep(times[changes], means[changes], math.inf)
        self._block, self._lock = lru_cache(_BLOCKS)(self._read_again), Lock()

    def _read_again(self, number: int) -> Floats:
        first = number * self._size
        block = self._read(first, min(first + self._size, self._count))
        if _checksums(block) != self._sums[first : first + len(block)].tolist():
            raise InputError("forcing: a file of weather has changed since the run began")
        return block

    def now(self, t: float) -> Floats:
        number, row = divmod(int(self._kept[self._index(t)]), self._size)
        with self._lock:  # or each thread would read the block
            return np.asarray(self._block(number)[row])

    def stretches(self, t0: float, t1: float) -> Iterator[tuple[float, float, Floats]]:
        return ((first, stop, self.now(first)) for first, stop, _ in self.rows(t0, t1))

    def spannable(self, start: float, reach: float, allowance: float) -> float:
        if (change := self.next_change(start)) >= reach or not allowance:
            return change
        return super().spannable(start, reach, allowance)

    def means(self, t0: float, t1: float) -> Floats:
        if self.next_change(t0) >= t1:
            return self.now(t0)
        total = sum(rates * (stop - first) for first, stop, rates in self.stretches(t0, t1))
        return np.asarray(total / (t1 - t0))


def _checksums(block: Floats) -> list[int]:
    return [zlib.crc32(row.tobytes()) for row in block]

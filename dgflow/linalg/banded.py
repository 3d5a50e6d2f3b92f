"""The direct solver of the coarsest level, which every rank repeats."""

import numpy as np

from dgflow.arrays import F1, F2, I1, I2, Floats
from dgflow.compiled.jit import kernel
from dgflow.linalg.columns import System, coefficients
from dgflow.parallel.halo import Halo


class BandedSolver:
    """LU without pivoting, which these diagonally dominant systems do not need."""

    def __init__(self, system: System, halo: Halo, xy: Floats) -> None:
        self._system, self._comm, self._own = system, halo.comm, halo.own
        graph, levels = system.graph, system.pivots.shape[1]
        ids = np.concatenate(self._comm.allgather(halo.ids[: halo.own]))
        by_id = np.argsort(ids)
        number = by_id[np.searchsorted(ids, halo.ids, sorter=by_id)]
        near, far = (number[graph.links.ravel()[graph.entries ^ flip]] for flip in (0, 1))
        own = np.repeat(number[: halo.own], 3)
        shift = np.concatenate([np.tile([-1, 0, 1], halo.own), np.zeros_like(near)])
        mine = np.array([np.concatenate([own, near]), np.concatenate([own, far]), shift])
        row, column, shift = np.hstack(self._comm.allgather(mine))

        x, y = self._comm.join(xy[: halo.own]).T
        orders = [np.argsort(np.lexsort(keys)) for keys in ((y, x), (x, y))]
        rank = min(orders, key=lambda order: int(np.abs(order[row] - order[column]).max()))
        offset = (rank[column] - rank[row]) * levels + shift
        width = int(np.abs(offset).max())
        self._places = np.column_stack([rank[row] * levels, offset + width])
        self._sources, self._targets = rank * levels, rank[number] * levels
        self._values = np.zeros((mine.shape[1], levels))
        self._band = np.zeros((len(ids) * levels, 2 * width + 1))
        self._work = np.zeros(len(self._band))

    def factor(self) -> None:
        coefficients(self._system, self._values)
        _factor(self._comm.join(self._values), self._places, self._band)

    def solve(self, b: Floats, x: Floats) -> None:
        whole = self._comm.join(b[: self._own])
        _solve(self._band, self._work, whole, self._sources, x, self._targets)


@kernel
def _factor(values: F2, places: I2, band: F2) -> None:
    size, width = len(band), band.shape[1] // 2
    for row in range(size):
        for j in range(band.shape[1]):
            band[row, j] = 0.0
    for entry in range(len(values)):
        for k in range(values.shape[1]):
            band[places[entry, 0] + k, places[entry, 1]] += values[entry, k]
    for row in range(size):
        band[row, width] = 1.0 / band[row, width]
        right = band[row, width + 1 :]
        for down in range(1, min(width, size - 1 - row) + 1):
            ratio = band[row + down, width - down] * band[row, width]
            band[row + down, width - down] = ratio
            if abs(ratio) > 1e-100:
                target = band[row + down, width - down + 1 :]
                for j in range(width):
                    target[j] -= ratio * right[j]


@kernel
def _solve(band: F2, work: F1, b: F2, sources: I1, x: F2, targets: I1) -> None:
    size, width = len(band), band.shape[1] // 2
    for column in range(len(b)):
        for k in range(b.shape[1]):
            work[sources[column] + k] = b[column, k]
    for row in range(size):
        value = work[row]
        for back in range(min(width, row), 0, -1):
            value -= band[row, width - back] * work[row - back]
        work[row] = value
    for row in range(size - 1, -1, -1):
        value = work[row]
        for ahead in range(min(width, size - 1 - row), 0, -1):
            value -= band[row, width + ahead] * work[row + ahead]
        work[row] = value * band[row, width]
    for column in range(len(x)):
        for k in range(x.shape[1]):
            x[column, k] = work[targets[column] + k]

"""Flexible GMRES (Saad 1993) with one reduction an iteration."""

import math
from collections.abc import Callable

import numpy as np

from dgflow.arrays import F1, F2, Floats, aligned
from dgflow.compiled.jit import kernel
from dgflow.compiled.packs import WIDTH, load, splat, store, total
from dgflow.parallel.communicator import Communicator

Operator = Callable[[Floats, Floats], None]

_BLOCK = 1024  # numbers that stay in cache while each vector of the basis passes
_NOTHING = np.empty(0)


class Gmres:
    """The caller fills `b`, whose ghost entries stay zero, as must those of every product."""

    def __init__(self, size: int, restart: int, comm: Communicator) -> None:
        size = -(-size // WIDTH) * WIDTH
        self._comm, self._restart = comm, restart
        self._basis, self._directions = aligned(restart + 1, size), aligned(restart, size)
        self._dots = np.zeros(restart + 1)
        self._rows = (
            list(self._basis),
            list(self._directions),
        )  # callers see the same views each time
        self.b, self.x = self._rows[0][0], aligned(size)
        self.spare = self._rows[0][1]  # a vector that the preconditioner may use as it likes
        self.reduction = 1.0  # of the residual by the last solve
        self._first = 0.0  # its first norm

    def solve(
        self, multiply: Operator, precondition: Operator | None, goal: float, limit: int
    ) -> int:
        """Cuts the residual by the factor `goal`, in place of `b`; counts the iterations."""
        self._first = 0.0
        return self.resume(multiply, precondition, goal, limit)

    def resume(
        self, multiply: Operator, precondition: Operator | None, goal: float, limit: int
    ) -> int:
        """Carries on with a solve that reached its limit."""
        basis, (rows, directions), iterations = self._basis, self._rows, 0
        while True:
            norm, fresh = math.sqrt(self._project(0)[0]), self._first == 0.0
            if not 0.0 < norm < math.inf:
                if fresh:
                    self.x.fill(0.0)
                self.reduction = 0.0 if norm == 0.0 else math.inf
                return iterations
            self._first = self._first or norm
            _combine(basis, _NOTHING, 1.0 / norm, self.b)
            fit = _LeastSquares(norm)
            for j in range(min(self._restart, limit - iterations)):
                self.spare = rows[j + 1]
                if precondition:
                    precondition(rows[j], directions[j])
                multiply(directions[j] if precondition else rows[j], rows[j + 1])
                *column, square = self._project(j + 1)
                rest = math.sqrt(max(square - sum(c * c for c in column), 1e-16 * square, 1e-300))
                self.reduction = fit.extend([*column, rest]) / self._first
                iterations += 1
                if not self.reduction > goal:
                    break
                _combine(basis, np.array(column) / -rest, 1.0 / rest, basis[j + 1])
                if self.reduction * self._first < 1e-5 * norm:
                    break  # one pass of Gram-Schmidt keeps the basis orthogonal no further
            tried = self._directions if precondition else basis
            _combine(tried, np.array(fit.solution()), 0.0 if fresh else 1.0, self.x)
            if not self.reduction > goal:
                self.reduction = math.inf if math.isnan(self.reduction) else self.reduction
                return iterations
            _combine(basis, np.array(fit.residual()), 0.0, self.b)
            if iterations >= limit:
                return iterations

    def _project(self, last: int) -> list[float]:
        dots = self._dots[: last + 1]
        _dots(self._basis, dots)
        return list(self._comm.sum(dots).tolist())


class _LeastSquares:
    """The Hessenberg problem, kept triangular by Givens rotations."""

    def __init__(self, norm: float) -> None:
        self._columns: list[list[float]] = []
        self._rotations: list[tuple[float, float]] = []
        self._right = [norm]

    def extend(self, column: list[float]) -> float:
        """Adds a column; returns the norm of the residual."""
        for i, (c, s) in enumerate(self._rotations):
            column[i : i + 2] = c * column[i] + s * column[i + 1], c * column[i + 1] - s * column[i]
        length = math.hypot(column[-2], column[-1]) or math.nan
        c, s = column[-2] / length, column[-1] / length
        self._columns.append([*column[:-2], length])
        self._rotations.append((c, s))
        self._right[-1:] = c * self._right[-1], -s * self._right[-1]
        return abs(self._right[-1])

    def solution(self) -> list[float]:
        y = self._right[:-1]
        for j in reversed(range(len(y))):
            y[j] /= self._columns[j][j]
            for i in range(j):
                y[i] -= self._columns[j][i] * y[j]
        return y

    def residual(self) -> list[float]:
        """In terms of the basis."""
        weights = [self._right[-1]]
        for c, s in reversed(self._rotations):
            weights[:1] = -s * weights[0], c * weights[0]
        return weights


@kernel
def _dots(vectors: F2, out: F1) -> None:
    """Of the first vectors with the last of them."""
    last, size = len(out) - 1, vectors.shape[1]
    for j in range(len(out)):
        out[j] = 0.0
    for start in range(0, size, _BLOCK):
        for j in range(len(out)):
            dot = splat(0.0)
            for i in range(start, min(start + _BLOCK, size), WIDTH):
                dot += load(vectors, (j, i)) * load(vectors, (last, i))
            out[j] += total(dot)


@kernel
def _combine(vectors: F2, weights: F1, keep: float, out: F1) -> None:
    for i in range(0, len(out), WIDTH):
        value = keep * load(out, (i,)) if keep != 0.0 else splat(0.0)
        for j in range(len(weights)):
            value += weights[j] * load(vectors, (j, i))
        store(out, (i,), value)

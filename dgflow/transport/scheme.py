"""One sub-step of one quantity: solve at low order, correct, solve again, and close."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, Loan, aligned
from dgflow.linalg.gmres import Gmres
from dgflow.transport import dispersion, high_order, low_order
from dgflow.transport.bundles import Flows, Operator, Stride, Work
from dgflow.transport.dispersion import Medium
from dgflow.transport.lattice import Nodes
from dgflow.transport.low_order import FIRMLY

_LIMITER_PASSES = (1, 3)  # in each correction; the first only foretells the second
# A solve is done when a sweep would change so little of what the sub-step does: the upwind one,
# and then each correction, which takes its fluxes from the solve before it.
_UPWIND, _CORRECTIONS = 1e-2, (1e-2, 1e-4)
_SLOW = 0.3  # of the last sweep's change; from there on, all solves are as close as the last
_ROUND_OFF = 1e-13  # of all there is
_NONLINEAR, _MOST_NONLINEAR = 1e-3, 40  # that share with latent heat, and the most sweeps
_RESTART, _MOST_ITERATIONS = 20, 200


class Held(NamedTuple):
    """Where the concentration is given; ghosts come last."""

    nodes: Ints
    own: int
    values: Floats


def nodes_moved(squares: float, ranges: float) -> float:
    """From the sums of each node's change times itself, and times the range around it.

    A straight profile that moves by n nodes changes by n / (2 + n) of that range.
    """
    return 2 * squares / max(ranges - squares, 0.05 * ranges, 1e-300)


class Scheme:
    """`strictness` is a factor on the solves' tolerances. No work array outlasts a sub-step."""

    def __init__(self, nodes: Nodes, flows: Flows, strictness: float, loan: Loan) -> None:
        self._strictness = strictness
        self._nodes, self._lattice, self._flows = nodes, nodes.lattice, flows
        self._comm, self._own = nodes.part.nodes.comm, nodes.own * nodes.padded
        size = len(self._lattice.bulk)
        spare = loan.take(7, size)
        self._tensor = spare[:6]  # it is done with before a sub-step begins
        special = {
            "room": spare[:2],
            "asked": spare[2:4],
            "gradient": spare[4:],
            "correction": loan.take(*flows.link.shape),
            "scratch": aligned(nodes.padded),
        }
        self.work = Work(*(special[n] if n in special else loan.take(size) for n in Work._fields))
        self.weights, self._last, self._right = (loan.take(size) for _ in range(3))
        self._zeros = nodes.nodal()
        self._gmres = Gmres(size, _RESTART, self._comm)
        # Squares: of a sub-step's first change and of the whole; and of a sweep over the last.
        self._sizes, self._contraction = [0.0, 0.0], 1.0
        self.sweeps = 0

    def new_operator(self) -> Operator:
        rows, padded = self._flows.link.shape
        aside, whole, flowing, lost = self._nodes.nodal(4)
        passing, cross = aligned(rows, 2, padded), np.zeros((rows, 4, padded), np.float32)
        return Operator(passing, aside, whole, flowing, lost, cross)

    def assemble(self, medium: Medium, operator: Operator) -> None:
        """Collective, as are the rest. For the flows as they now are."""
        dispersion.bear_tensor(self._lattice, self._flows, medium, self._tensor)
        self._nodes.share(*self._tensor)
        dispersion.assemble(self._lattice, self._flows, medium, self._tensor, operator)
        self._nodes.share(operator.whole, operator.flowing)

    def prepare(self, operator: Operator, stride: Stride, held: Held) -> None:
        """Sets up the upwind system, in `work`; more may then be added to it."""
        work = self.work
        stride.value[held.nodes] = held.values
        low_order.prepare(operator, stride, work)
        self.weights[...] = work.diagonal
        work.implicit[held.nodes] = 0.5
        work.diagonal[held.nodes], work.right[held.nodes] = FIRMLY, FIRMLY * held.values

    def solve(self, operator: Operator) -> bool:
        """False if it fails."""
        low_order.factor(self._lattice, operator, self.work)
        self._sizes, self._contraction = self._sweep(operator, self.work.right), 1.0
        return self._finish(operator, self.work.right, self._sizes[0], _UPWIND)

    def solve_nonlinear(self, operator: Operator, sweep: Callable[[], int]) -> bool:
        """With a `sweep` that linearises and factors anew, and counts the columns that it fails in.

        Where such sweeps are slow, a linear solve between them makes this Newton's method.
        """
        last = 0.0
        for turn in range(_MOST_NONLINEAR):
            self._last[...] = self.work.mean
            failed = sweep()
            sizes = self._measure()
            if self._comm.any(bool(failed)):
                return False
            self._sizes = self._sizes if turn else sizes
            self._contraction = min(sizes[0] / last, 1.0) if last else 1.0
            if (last := sizes[0]) * self._contraction <= self._enough(_NONLINEAR):
                return True
            if turn and self._contraction >= _SLOW**2:
                self._accelerate(operator, _UPWIND)
                last = 0.0
        return False

    def bound(self, operator: Operator, stride: Stride, held: Held) -> float:
        """Finds the limiter's room. Returns about how many nodes the pattern has moved by."""
        lattice, work, flows = self._lattice, self.work, self._flows
        high_order.look_ahead(lattice, flows, operator, stride, work)
        work.ahead[held.nodes] = held.values
        self._nodes.share(work.ahead)
        sums = high_order.find_room(lattice, flows, operator, stride, work)
        work.room[:, held.nodes] = np.inf
        flushed, stored, squares, ranges = self._comm.sum(np.array(sums)).tolist()
        return float(max(nodes_moved(squares, ranges), flushed / (stored or 1.0)))

    def correct(self, operator: Operator, stride: Stride) -> None:
        lattice, work, flows = self._lattice, self.work, self._flows
        for tolerance, passes in zip(_CORRECTIONS, _LIMITER_PASSES, strict=True):
            high_order.find_middle(operator, stride, work)
            high_order.find_gradients(lattice, flows, operator, work)
            self._nodes.share(*work.gradient)
            high_order.find_corrections(lattice, flows, operator, work)
            for _ in range(passes):
                high_order.find_shares(lattice, work)
                self._nodes.share(*work.asked)
                high_order.apply_shares(lattice, work)
            np.add(work.right, work.gain, out=self._right)
            self._finish(operator, self._right, self._sweep(operator, self._right)[0], tolerance)

    def close(
        self,
        operator: Operator,
        stride: Stride,
        held: Held,
        new: tuple[Floats, Floats],
    ) -> tuple[float, float, float]:
        """Fills in the new amounts and concentrations. Sums as in `low_order.close`."""
        came, went, defect = low_order.close(self._lattice, operator, stride, self.work, new)
        if held.own:  # such a node is given, or relieved of, whatever keeps it so
            at = held.nodes[: held.own]
            wanted = stride.after[at] * held.values[: held.own]
            given, new[0][at] = stride.grow * (wanted - new[0][at]), wanted
            came, went = came + given.clip(min=0).sum(), went - given.clip(max=0).sum()
        self._nodes.share(new[1])
        return came, went, defect

    def _sweep(self, operator: Operator, right: Floats) -> list[float]:
        self._last[...] = self.work.mean
        low_order.sweep(self._lattice, operator, self.work, right, self.work.mean)
        return self._measure()

    def _measure(self) -> list[float]:
        """Leaves a sweep's weighted change for GMRES; gives the squares of it and of the whole."""
        mean = self.work.mean
        self._nodes.share(mean)
        self.sweeps += 1
        squares = low_order.weigh(self.weights, mean, self._last, self._own, self._gmres.b)
        return list(self._comm.sum(np.array(squares)).tolist())

    def _enough(self, tolerance: float) -> float:
        """The square of a sweep's change. Where sweeps are slow, that is far less than is left."""
        share = self._strictness * (tolerance if self._contraction < _SLOW**2 else _CORRECTIONS[-1])
        return max(share**2 * self._sizes[0], _ROUND_OFF**2 * self._sizes[1])

    def _finish(self, operator: Operator, right: Floats, first: float, tolerance: float) -> bool:
        """Seeks the fixed point of a sweep that has just made this change. It is often near."""
        if first * self._contraction <= self._enough(tolerance):
            return True
        change = self._sweep(operator, right)[0]
        self._contraction = min(change / first, 1.0)
        if change <= (enough := self._enough(tolerance)):
            return True
        solved = self._accelerate(operator, (enough / change) ** 0.5)
        self._sweep(operator, right)
        return solved

    def _accelerate(self, operator: Operator, goal: float) -> bool:
        """By GMRES, from the sweep that was last measured, until its change has so fallen."""
        gmres, mean = self._gmres, self.work.mean

        def unweigh(weighted: Floats) -> None:
            np.divide(weighted, self.weights, out=mean)
            self._nodes.share(mean)

        def multiply(weighted: Floats, out: Floats) -> None:
            unweigh(weighted)
            out[...] = mean
            low_order.sweep(self._lattice, operator, self.work, self._zeros, mean)
            low_order.weigh(self.weights, out, mean, self._own, out)
            out[self._own :] = 0.0

        self.sweeps += gmres.solve(multiply, None, goal, _MOST_ITERATIONS)
        unweigh(gmres.x)
        mean += self._last
        return bool(gmres.reduction <= goal)

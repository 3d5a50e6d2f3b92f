"""The soil's part in a pass of the implicit predictor. Every call is collective."""

from collections import Counter

import numpy as np

from dgflow import coupling
from dgflow.arrays import aligned
from dgflow.process.formula import Step
from dgflow.stepping import line_solver
from dgflow.stepping.accuracy import Accuracy
from dgflow.stepping.coupled import Coupled, Measures
from dgflow.stepping.jacobian import Jacobian
from dgflow.stepping.line_solver import Bench, Task
from dgflow.stepping.strategy import Strategy
from dgflow.subsurface import correction, downhill, lines, newton, operator
from dgflow.subsurface.bundles import STALE
from dgflow.subsurface.retention import evaluate_laws

_MOST_ITERATIONS = 30  # of one line; what it then leaves is met by the next pass
# Neighbours that all move at once overshoot each other, and on sloping layers swing for ever.
_DAMPING = 2.0


class Passes:
    def __init__(
        self, system: Coupled, jacobian: Jacobian, accuracy: Accuracy, counts: Counter[str]
    ) -> None:
        assert system.soil
        self._system, self._soil, self.jacobian = system, system.soil, jacobian
        self._accuracy, self._counts, grid = accuracy, counts, system.soil.grid
        self._bench = Bench(
            aligned(line_solver.ROWS, *system.soil.shape[1:]),
            aligned(1, lines.FACTORS, system.soil.shape[2]),
            system.soil.by_line,
            system.soil.bodies,
        )
        self._routes = downhill.routes_of(grid, jacobian.step)
        self.plain = False  # whether Newton's steps are taken as they are, with no solve of lines
        self._swings = np.zeros((len(grid.vertex), 2))
        self._lines = sum(system.comm.allgather(grid.own_lines))
        self.strategy = Strategy(self._lines, 2 * grid.layers * self._lines)

    def begin(self, step: Step, steady: bool) -> None:
        soil, self._system.work, self._system.handed = self._soil, 0, 0
        newton.extrapolate(soil.grid, soil.nodal, soil.history, step.stretch)
        evaluate_laws(soil.grid, soil.nodal, 0, True)
        soil.nodal.marks.fill(STALE)
        self.strategy.begin(steady)

    def sweep_and_solve(self, step: Step) -> None:
        """Lines that go together are only linearised."""
        soil, together = self._soil, self.strategy.together
        operator.sweep_sideways(soil.grid, soil.nodal, together)
        self._counts["operator_sweeps"] += 1
        self._solve_lines(step, 0 if together else _MOST_ITERATIONS, False)
        if not together:
            self._answer_ponds(step)

    def choose(self, step: Step, measures: Measures, misfit: float) -> bool:
        """Marks what the next pass must do; whether that is to take all lines together."""
        soil, strategy = self._soil, self.strategy
        if not strategy.together:
            strategy.join_if_slow(misfit, measures.work)
        elif strategy.may_part:
            stale = self._mark(step, measures)
            everywhere = float(self._system.comm.sum(np.array([float(stale)]))[0])
            strategy.part_if_few(everywhere, misfit, measures.work)
        if strategy.together:
            soil.nodal.marks.fill(STALE)
        else:
            self._mark(step, measures)
            soil.halo.update(soil.nodal.marks)
        return strategy.together

    def newton_step(self, step: Step, goal: float) -> bool:
        """False if the linear solve fails."""
        soil, surface, jacobian = self._soil, self._system.surface, self.jacobian
        iterations, reduction = jacobian.solve(1 / step.span, goal)
        self.strategy.newton_steps += 1
        self._counts["newton_iterations"] += 1
        self._counts["linear_iterations"] += iterations
        self._counts["operator_sweeps"] += iterations + 1
        if not reduction < 1:
            return False
        if surface:
            surface.move(jacobian.depth_step)
        if not (later := self.strategy.newton_steps > 1):
            self._swings.fill(0.0)
        if self.plain:
            newton.update_all(soil.grid, soil.nodal, step.span, jacobian.step)
            soil.halo.update(soil.nodal.psi)
            evaluate_laws(soil.grid, soil.nodal, 0, True)
        else:
            operator.multiply(soil.grid, soil.nodal, jacobian.step, True)
            if later:
                jacobian.step[...] = soil.nodal.psi
            soil.nodal.marks.fill(STALE)
            self._solve_lines(step, _MOST_ITERATIONS, True)
        if later and self._system.comm.any(
            newton.restrain(soil.grid, soil.nodal, jacobian.step, self._swings)
        ):
            soil.halo.update(soil.nodal.psi)
            evaluate_laws(soil.grid, soil.nodal, 0, True)
        soil.nodal.marks.fill(STALE)
        return True

    def finish(self, measures: Measures, tolerance: float) -> bool:
        """False if a well must try another effort, for which the passes go on."""
        soil = self._soil
        if all([well.settle(soil.nodal.psi, tolerance) for well in soil.wells]):
            self.strategy.solved(measures.handed)
            return True
        soil.nodal.marks.fill(STALE)
        return False

    def _answer_ponds(self, step: Step) -> None:
        """Solves again those lines to which their ponds now bring more, or less.

        What seeps from one line runs into the next under the same node, and returns through the
        face between them. A sweep that saw only half of that circle would lag behind it, or swing.
        """
        soil, surface, exchange = self._soil, self._system.surface, self._system.exchange
        if not surface or not exchange:
            return
        surface.relax(self._accuracy.relaxation)
        pond, allowed = surface.water.pond, self._accuracy.along_a_line[1] / step.span
        found = coupling.mark_changed(
            soil.grid, soil.nodal.marks, exchange, pond, surface.rates.per_soak_time, allowed
        )
        if found or self._system.comm.size > 1:  # another rank may have some
            self._solve_lines(step, _MOST_ITERATIONS, False)

    def _mark(self, step: Step, measures: Measures) -> int:
        soil, allowed = self._soil, self._accuracy.of_a_line(step, measures)
        return correction.mark_stale(soil.grid, soil.nodal.marks, soil.by_line, allowed)

    def _solve_lines(self, step: Step, iterations: int, predicted: bool) -> None:
        system, soil, surface = self._system, self._soil, self._system.surface
        exchange = system.exchange or coupling.NONE
        task = Task(
            iterations,
            predicted,
            surface.rates.per_soak_time if surface else 0.0,
            _DAMPING if iterations and not predicted else 1.0,
            iterations > 0 and not self.strategy.newton_steps,
            *self._accuracy.along_a_line,
        )
        depth = surface.water.pond if surface else exchange.supply
        ways = soil.conditions, soil.uptake, exchange
        route = self._routes[self.strategy.downhill and iterations > 0 and not predicted]
        if system.beds:
            system.beds.tell()
        work, handed = line_solver.solve(
            soil.grid, soil.nodal, soil.history, *ways, depth, step, self._bench, route, task
        )
        system.work, system.handed = system.work + work, system.handed + handed
        if system.beds:
            system.beds.offer(solved=iterations > 0)
        if iterations and system.comm.size > 1:
            offers = [exchange.bed.potential, exchange.bed.conductance] if surface else []
            offers += system.beds.offers if system.beds else []
            changes = () if predicted else (route.handed, route.growth)
            soil.halo.update(soil.nodal.psi, *offers, *changes)
            if changes:
                downhill.take_from_ghosts(soil.grid, soil.nodal, route)
            evaluate_laws(soil.grid, soil.nodal, soil.grid.own_lines, True)
            if surface:
                exchange.bed.unsettled[soil.grid.vertex[soil.grid.own_lines :]] = 1

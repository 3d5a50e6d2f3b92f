"""The part of the preconditioner that solves across stretched cells, on each rank by itself."""

import numpy as np

from dgflow import coupling
from dgflow.arrays import Floats
from dgflow.linalg.columns import graph_of
from dgflow.linalg.multigrid import Layout, Multigrid
from dgflow.parallel.communicator import Communicator
from dgflow.parallel.halo import Halo
from dgflow.subsurface import stretched
from dgflow.subsurface.domain import Subsurface


class Across:
    def __init__(self, soil: Subsurface, patch: stretched.Patch, position: Floats) -> None:
        self._soil, self._patch = soil, patch
        count, levels = len(patch.lines), 2 * soil.grid.layers
        position = position[soil.grid.vertex[patch.lines]]
        alone = Halo(Communicator(), np.arange(count), count, np.zeros(0, np.int64))
        graph = graph_of(patch.ends, position[:, 2])
        layout = Layout(graph, alone, position, patch.strength, 2, count * levels)
        # Lines merge across the cells, and so lie no further apart along them. To weaken those
        # links at every level would overshoot.
        self._multigrid = Multigrid(layout, levels, excess=0.0)
        self._b, self._x = np.zeros((2, count, levels))

    def factor(self, per_span: float, exchange: coupling.Exchange) -> None:
        soil, (lines, _, links, _), system = self._soil, self._patch, self._multigrid.system
        ground = np.zeros(len(lines))
        if len(exchange.line):
            ground -= exchange.line[lines, coupling.BY_PSI]
        stretched.assemble(soil.grid, soil.nodal, per_span, lines, links, ground, system)
        self._multigrid.factor()

    def improve(self, psi: Floats) -> None:
        """Adds to a solve of the lines by themselves what their neighbours would change."""
        self._b.fill(0.0)
        stretched.neglected(self._patch.lines, self._multigrid.system, psi, self._b)
        self._multigrid.solve(self._b, self._x)
        stretched.add_to_lines(self._soil.nodal, self._patch.lines, self._x, psi)

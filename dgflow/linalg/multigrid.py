"""Multigrid for systems of columns: columns merge sideways, and each keeps all its levels."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import F3, I1, Floats, Ints, summed
from dgflow.compiled.jit import kernel
from dgflow.linalg.banded import BandedSolver
from dgflow.linalg.columns import (
    Graph,
    System,
    add_rows,
    empty_system,
    factor_columns,
    graph_of,
    multiply,
    pair_up,
    smooth,
)
from dgflow.parallel.halo import Halo

# Merged columns lie twice as far apart, so the sum of their links diffuses twice too much.
_EXCESS_DIFFUSION = 0.45
_DIRECT_WORK = 15  # operations of a direct solve that one unknown of the whole problem can afford
_LARGEST_GATHERED = 5000  # unknowns


class Layout(NamedTuple):
    """Where a graph's columns lie."""

    graph: Graph
    halo: Halo
    position: Floats  # (own, 3) m
    strength: Floats  # (links,) width over length
    dimension: int
    unknowns: int  # of the whole problem, which set the work that a direct solve may take


class Multigrid:
    """An approximate inverse of `system`, whose arrays the caller fills before `factor`."""

    def __init__(
        self,
        layout: Layout,
        levels: int,
        budget: float | None = None,
        excess: float = _EXCESS_DIFFUSION,
    ) -> None:
        self._excess = excess
        self.system, self._halo = empty_system(layout.graph, levels), layout.halo
        comm = layout.halo.comm
        count = sum(comm.allgather(layout.halo.own))
        if budget is None:
            budget = _DIRECT_WORK * layout.unknowns / comm.size + 1e5
        width = levels * (count**0.5 if layout.dimension == 2 else 1)
        small = comm.size == 1 or count * levels <= _LARGEST_GATHERED
        self._direct: BandedSolver | None = None
        if not (small and 2 * count * levels * width**2 <= budget):
            coarse, self._group, self._entry = _merged(layout)
            if layout.dimension == 2:
                coarse, group, entry = _merged(coarse)
                self._group = group[self._group]
                self._entry = np.append(entry, -1)[self._entry >> 1] ^ (self._entry & 1)
            if sum(comm.allgather(coarse.halo.own)) < count:
                self._coarse = Multigrid(coarse, levels, budget, excess)
                self._product = np.zeros((layout.halo.own, levels))
                self._b, self._x = np.zeros((2, len(coarse.halo.ids), levels))
                return
        self._direct = BandedSolver(self.system, layout.halo, layout.position[:, :2])

    @property
    def exact(self) -> bool:
        return self._direct is not None

    def factor(self) -> None:
        if self._direct:
            self._direct.factor()
            return
        factor_columns(self.system)
        coarse = self._coarse.system
        coarse.vertical.fill(0.0)
        coarse.lateral.fill(0.0)
        _merge(self.system, self._group, self._entry, self._excess, coarse.vertical, coarse.lateral)
        self._coarse.factor()

    def solve(self, b: Floats, x: Floats) -> None:
        """One V-cycle. The ghosts of `x` come out current."""
        if self._direct:
            self._direct.solve(b, x)
            return
        x.fill(0.0)
        smooth(self.system, b, x, True)
        self._halo.update(x)
        multiply(self.system, x, self._product)
        self._b.fill(0.0)
        add_rows(b, self._group[: self._halo.own], 1.0, self._b)
        add_rows(self._product, self._group[: self._halo.own], -1.0, self._b)
        self._coarse.solve(self._b, self._x)
        x += self._x[self._group]
        smooth(self.system, b, x, False)
        self._halo.update(x)


def _merged(fine: Layout) -> tuple[Layout, Ints, Ints]:
    """Pairs of columns as one; each column's group; and each link's 2 * link + flip, or < 0."""
    halo, comm = fine.halo, fine.halo.comm
    group = np.full(len(halo.ids), -1)
    own = pair_up(fine.graph, fine.strength, group)
    offset = sum(comm.allgather(own)[: comm.rank])
    ids = (group + offset).astype(np.float64)
    halo.update(ids)
    # Only the ghosts that a link reaches are needed, but keeping all keeps `group` total.
    ghosts, sample, place = np.unique(ids[halo.own :], return_index=True, return_inverse=True)
    group[halo.own :] = own + place
    coarse_ids = np.concatenate([offset + np.arange(own), ghosts.astype(np.int64)])

    a, b = group[fine.graph.links].T
    keys, link = np.unique((np.minimum(a, b) << 32 | np.maximum(a, b))[a != b], return_inverse=True)
    entry = np.full(len(a), -1)
    entry[a != b] = 2 * link + (a > b)[a != b]
    members = group[: halo.own]
    position = np.column_stack([summed(members, axis, own) for axis in fine.position.T])
    position /= np.bincount(members, minlength=own)[:, None]
    coarse = Layout(
        graph_of(np.column_stack([keys >> 32, keys & 0xFFFFFFFF]), position[:, 2]),
        Halo(comm, coarse_ids, own, halo.ghost_owners[sample]),
        position,
        summed(link, fine.strength[a != b], len(keys)),
        fine.dimension,
        fine.unknowns,
    )
    return coarse, group, entry


@kernel
def _merge(fine: System, group: I1, entry: I1, share: float, vertical: F3, lateral: F3) -> None:
    levels = vertical.shape[2]
    for column in range(len(fine.vertical)):
        for band in range(3):
            for k in range(levels):
                vertical[group[column], band, k] += fine.vertical[column, band, k]
    for link in range(len(entry)):
        if entry[link] >= 0:
            target, flip = entry[link] >> 1, entry[link] & 1
            for k in range(levels):
                forward, backward = fine.lateral[link, 0, k], fine.lateral[link, 1, k]
                excess = share * min(forward, backward)
                lateral[target, flip, k] += forward - excess
                lateral[target, 1 - flip, k] += backward - excess

"""The surface's linear solves: by elimination, or by multigrid where wide water makes that dear."""

from dgflow.arrays import Floats
from dgflow.linalg import columns
from dgflow.linalg.elimination import Elimination
from dgflow.linalg.gmres import Gmres
from dgflow.linalg.multigrid import Layout, Multigrid

_MULTIGRID_TURNS = 30  # factorings, before elimination is tried again


class Inverse:
    """Of `system`, whose arrays the caller fills before `factor`."""

    SAVED = ("multigrid_turns",)

    def __init__(self, layout: Layout) -> None:
        self._multigrid, self._halo = Multigrid(layout, 1), layout.halo
        self.system = self._multigrid.system
        self._elimination = Elimination(self.system, layout.halo)
        self._gmres = Gmres(len(layout.halo.ids), 30, layout.halo.comm)
        self._eliminated = False
        self.multigrid_turns = 0  # that remain

    def factor(self) -> None:
        self._eliminated = False
        if self.multigrid_turns:
            self.multigrid_turns -= 1
        elif not self._multigrid.exact:
            self._eliminated = self._elimination.factor()
            self.multigrid_turns = 0 if self._eliminated else _MULTIGRID_TURNS
        if not self._eliminated:
            self._multigrid.factor()

    def solve(self, b: Floats, x: Floats, goal: float, limit: int) -> int:
        """Counts the iterations."""
        if self._eliminated:
            self._elimination.solve(b, x)
            return 1
        if self._multigrid.exact:
            self._multigrid.solve(b[:, None], x[:, None])
            return 1
        gmres, nodes, own = self._gmres, len(x), self._halo.own
        gmres.b[:own] = b[:own]
        iterations = gmres.solve(
            lambda x, out: columns.multiply(self.system, x[:nodes, None], out[:nodes, None]),
            lambda b, x: self._multigrid.solve(b[:nodes, None], x[:nodes, None]),
            goal,
            limit,
        )
        x[...] = gmres.x[:nodes]
        return iterations

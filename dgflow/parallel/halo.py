"""Keeps a rank's ghost rows equal to their owners'."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dgflow.arrays import Ints
from dgflow.parallel.communicator import Communicator, Message


class Halo:
    """For arrays whose first `own` rows are this rank's, followed by ghosts sorted by owner."""

    def __init__(self, comm: Communicator, ids: Ints, own: int, ghost_owners: Ints) -> None:
        self.comm, self.ids, self.own, self.ghost_owners = comm, ids, own, ghost_owners
        self._routes: list[tuple[int, Ints, slice]] = []
        if comm.size == 1:
            return
        edges = own + np.searchsorted(ghost_owners, np.arange(comm.size + 1))
        ghosts = [slice(edges[rank], edges[rank + 1]) for rank in range(comm.size)]
        order = np.argsort(ids[:own])
        for rank, asked in enumerate(comm.alltoall([ids[rows] for rows in ghosts])):
            if len(asked) or len(ids[ghosts[rank]]):
                rows = order[np.searchsorted(ids[:own], asked, sorter=order)]
                self._routes.append((rank, rows, ghosts[rank]))

    def update(self, *arrays: NDArray[Any]) -> None:
        if self.comm.size > 1:
            routes = self._routes
            self.comm.swap([Message(r, a[out], a[back]) for a in arrays for r, out, back in routes])

    def rows(self, ids: Ints) -> Ints:
        """The local row of each global id, or -1."""
        order = np.argsort(self.ids)
        found = order[np.searchsorted(self.ids, ids, sorter=order).clip(max=len(order) - 1)]
        return np.where(self.ids[found] == ids, found, -1)

    def own_rows(self, ids: Ints) -> Ints:
        rows = self.rows(ids)
        return np.where(rows < self.own, rows, -1)

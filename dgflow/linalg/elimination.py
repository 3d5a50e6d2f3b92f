"""The inverse of a system of one level, in the order that its coefficients suggest.

On a slope a node feels all but nothing of those below it, and is solved by itself. Only the nodes
of one lake or backwater are eliminated together. Those next to another rank are kept to the last,
and every rank then eliminates all of those.
"""

import numpy as np

from dgflow.arrays import Floats, starts
from dgflow.compiled.jit import kernel
from dgflow.linalg import web
from dgflow.linalg.columns import DIAGONAL, System
from dgflow.linalg.web import COUNT, PART, PARTS, START, Flows
from dgflow.parallel.halo import Halo

_WEAK = 0.05  # backwater below this share of what a node stores and sends on is left out
_WORK = 1000  # operations a node; about what a solve by multigrid takes


class Elimination:
    """The inverse of `system` but for its weak backwater. Every call is collective."""

    def __init__(self, system: System, halo: Halo) -> None:
        self._system, self._halo = system, halo
        comm, graph, own, nodes = halo.comm, system.graph, halo.own, len(halo.ids)
        crossing = graph.links[graph.links.max(axis=1) >= own]
        self._kept, ring = np.unique(crossing[crossing < own]), np.full(own, -1)
        ring[self._kept] = np.roll(self._kept, 1)
        far = graph.links.ravel()[graph.entries ^ 1]
        self._flows = Flows(np.zeros(own), graph.first, far, np.zeros(len(far)), ring)
        self._web = web.empty_web(nodes, nodes)
        share = sum(comm.allgather(own)) // comm.size
        self._budget = _WORK * share
        counts, number = comm.allgather(len(self._kept)), np.zeros(nodes)
        number[self._kept] = sum(counts[: comm.rank]) + np.arange(len(self._kept))
        halo.update(number)
        self._number = number.astype(np.int64)  # among the kept nodes of all ranks
        self._shared_web = web.empty_web(sum(counts), (share + sum(counts)) * (comm.size > 1))

    def factor(self) -> bool:
        """False if it would take more work than it is worth."""
        comm, local = self._halo.comm, self._web
        _sift(self._system, self._flows)
        done = web.factor(self._flows, local, self._system.graph.order, self._budget)
        if comm.any(not done) or comm.size == 1:
            return done and comm.size == 1
        start, count = local.nodes[self._kept, START], local.nodes[self._kept, COUNT]
        entries = np.arange(count.sum()) + np.repeat(start - starts(count)[:-1], count)
        sink, counts = comm.join(np.array([self._flows.sink[self._kept], count]).T).T
        links = np.array([self._number[local.neighbour[entries]], local.flow[entries]])
        far, flow = comm.join(links.T).T
        first, nodes = starts(counts.astype(np.int64)), np.arange(len(sink))
        ring = np.full(len(sink), -1)
        self._shared = Flows(sink.copy(), first, far.astype(np.int64), flow.copy(), ring)
        return web.factor(self._shared, self._shared_web, nodes, self._budget)

    def solve(self, b: Floats, x: Floats) -> None:
        """The ghosts of `x` come out current."""
        own, comm, kept, local = self._halo.own, self._halo.comm, self._kept, self._web
        x[:own] = b[:own]
        pause = 2 * local.nodes[kept[0], PART] + 1 if len(kept) else 0
        web.substitute(self._flows, local, x, 2 * local.counts[PARTS], pause)
        if comm.size > 1:
            shared, whole = comm.join(x[kept]), self._shared_web
            web.substitute(self._shared, whole, shared, 2 * whole.counts[PARTS], 0)
            x[kept] = shared[self._number[kept]]
            web.substitute(self._flows, local, x, pause, 0)
            self._halo.update(x)


@kernel
def _sift(system: System, flows: Flows) -> None:
    """Leaves weak backwater out of the flow at both of its ends, so that no water is lost."""
    graph = system.graph
    for node in range(len(flows.sink)):
        sends = flows.sink[node] = system.vertical[node, DIAGONAL, 0]
        for entry in range(graph.first[node], graph.first[node + 1]):
            link, near = graph.entries[entry] >> 1, graph.entries[entry] & 1
            flows.flow[entry] = system.lateral[link, near, 0]
            sends += max(flows.flow[entry] - system.lateral[link, 1 - near, 0], 0.0)
        for entry in range(graph.first[node], graph.first[node + 1]):
            link, near = graph.entries[entry] >> 1, graph.entries[entry] & 1
            out, back = abs(flows.flow[entry]), abs(system.lateral[link, 1 - near, 0])
            flows.flow[entry] *= (out >= back) | (out > _WEAK * sends)

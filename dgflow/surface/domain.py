"""The water on a rank's share of the ground, and the phases of a step that concern it alone."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, summed
from dgflow.linalg import columns
from dgflow.linalg.multigrid import Layout
from dgflow.process.formula import Step
from dgflow.surface import channel, reconstruction, routing
from dgflow.surface.bundles import DX, DY, FILM, Bed, Network, Rates, Rivers, Water
from dgflow.surface.friction import discharge_field
from dgflow.surface.inverse import Inverse
from dgflow.surface.sections import AREA, WIDTH, Tables

_RELAYS = 2  # sweeps of several ranks: in each, a stream crosses one more border

# The rows of the history.
SAVED = ("iterate", "iterate_change", "bend", "depth", "depth_change", "run_on", "exchange")


class RimEntries(NamedTuple):
    """What crosses the rim at own nodes, account by account."""

    places: Ints  # (entries, 2) node and account
    factors: Floats  # (entries, columns) as in Water.rim
    inflow: Floats  # (accounts,) m3/s


class Surface:
    def __init__(
        self,
        network: Network,
        rivers: Rivers | None,
        bed: Bed,
        rim: RimEntries,
        layout: Layout,
        order: int,
    ) -> None:
        self.network, self.bed, self.rim, self.halo = network, bed, rim, layout.halo
        nodes, links, self._order = len(network.area), len(network.link), order
        shapes = {"powers": (nodes, 4), "frozen": (links, 3), "flow": (links,)}
        shapes["rim"] = nodes, rim.factors.shape[1]
        water = Water(*(np.zeros(shapes.get(name, nodes)) for name in Water._fields))
        water.spill.fill(1.0)
        self.rivers, self.water = rivers, water if rivers else water._replace(pond=water.depth)
        self.history = np.zeros((len(SAVED), nodes))
        self.rates = Rates(1.0, 1.0, 0.0)
        self.rain = np.zeros(nodes)  # all that falls, m/s
        if rivers:
            self._curvatures, self._full, self._spread = np.zeros((3, nodes))
            on, last = (
                rivers.bank > 0,
                rivers.storage[rivers.first_storage[1:][rivers.bank > 0] - 1],
            )
            self._spread.fill(1.0)
            self._full[on], self._spread[on] = last[:, AREA] + FILM, last[:, WIDTH]
        self.owed, self.shortfall, self._stored, self._change, self._zeros = np.zeros((5, nodes))
        self.run_on, self.exchange = self.history[routing.RUN_ON], self.history[routing.EXCHANGE]
        self._gradients = np.zeros((nodes, 2))
        self.jacobian = columns.empty_system(network.graph, 1)
        self.inverse = Inverse(layout)
        self.measures = np.zeros(routing.MEASURES)
        self._guessed = True  # whether the depths are still the step's first guess
        self.held = 0.0  # m3 on the own nodes
        ends = network.graph.links
        self._edge = np.unique(ends[ends.max(axis=1) >= self.halo.own])
        self.gather_rim()

    @property
    def depth(self) -> Floats:
        """The conserved water per area in the accepted state, a river's included."""
        return np.asarray(self.history[routing.STORED])

    @property
    def ponding(self) -> Floats:
        """The depth on the ground in the accepted state."""
        if not self.rivers:
            return self.depth
        return np.maximum(self.depth - self._full, 0.0) / self._spread

    def start_from(self, depths: Floats) -> None:
        """(2, own nodes) on the ground and in the rivers, which are full under a flood."""
        (pond, in_rivers), held = depths, depths[0].copy()
        if self.rivers:
            on = np.flatnonzero(self.rivers.bank[: self.halo.own])
            storage = Tables(self.rivers.first_storage, self.rivers.storage)
            depth = np.maximum(in_rivers[on], (self.rivers.bank[on] + pond[on]) * (pond[on] > 0))
            held[on] = storage.at(on, depth)[:, AREA] + FILM * (depth > 0)
        self.history.fill(0.0)
        self.history[[routing.DEPTH, routing.STORED], : self.halo.own] = held
        self.recall()

    def recall(self) -> None:
        """Brings all else into line with the own nodes' history."""
        self.halo.update(*self.history)
        self._set_depths(self.history[routing.DEPTH])
        self.held = float(self.network.area[: self.halo.own] @ self.depth[: self.halo.own])
        self.freeze()

    def gather_rim(self) -> None:
        """After a change of the rim's factors. A node has one stage at most."""
        self.water.rim.fill(0.0)
        np.add.at(self.water.rim, self.rim.places[:, 0], self.rim.factors)

    def freeze(self, second_order: bool = True) -> None:
        second_order = second_order and self._order == 2
        if second_order:
            reconstruction.node_gradients(self.network, self.water, self._gradients)
            self.halo.update(self._gradients)
        reconstruction.freeze(self.network, self.water, self._gradients, second_order)
        if self.rivers:
            self._curvatures.fill(np.nan)
            if second_order:
                channel.curvatures(self.network, self.rivers, self._curvatures)
                self.halo.update(self._curvatures)
            reconstruction.freeze_rivers(self.network, self.rivers, self._curvatures)

    def begin(self, step: Step) -> bool:
        """Whether the second-order formula would take any depth below zero."""
        self.bed.unsettled.fill(1)
        self._guessed = True
        return (
            routing.begin(self.network, self.rivers, self.water, step, self.history, self.owed) > 0
        )

    def relax(self, tolerance: float) -> None:
        """Each own node's depth, and then tells the other ranks."""
        routing.relax(
            self.network, self.rivers, self.bed, self.water, self.rates, tolerance, self._guessed
        )
        self._guessed = False
        if self.halo.comm.size > 1:
            self.halo.update(self.water.depth)
            routing.move(self.network, self.rivers, self.water, self._zeros, 0.0, self.halo.own)
            self.bed.unsettled[self._edge] = 1

    def balance(self, step: Step, tolerance: float) -> None:
        """Relaxes the depths, then finds their residual and Jacobian."""
        for _ in range(1 if self.halo.comm.size == 1 else _RELAYS):
            self.relax(tolerance)
        routing.assemble(
            self.network,
            self.rivers,
            self.bed,
            self.water,
            self.rates,
            step,
            self.history,
            self.jacobian,
            self.measures,
        )
        self.account()

    def account(self) -> None:
        routing.rim_accounts(
            self.rivers, self.water, self.rim.places, self.rim.factors, self.rim.inflow
        )

    def newton_step(self, goal: float) -> int:
        """With the ground as it is; counts the linear iterations."""
        self.prepare_inverse()
        b, change, iterations = self.water.residual, self._change, 0
        for last in (False, True):
            self.inverse.factor()
            iterations += self.inverse.solve(b, change, goal, 60)
            if last or not self._runs_dry(change, b):
                break
        self.move(self._change)
        return iterations

    def _runs_dry(self, change: Floats, b: Floats) -> bool:
        found = routing.run_dry(
            self.rivers, self.bed, self.water, self.rates, change, self.inverse.system, b
        )
        return self.halo.comm.any(found)

    def prepare_inverse(self) -> None:
        self.inverse.system.vertical[...] = self.jacobian.vertical
        self.inverse.system.lateral[...] = self.jacobian.lateral

    def move(self, change: Floats) -> None:
        routing.move(self.network, self.rivers, self.water, change, 1.0, 0)
        routing.unsettle(self.network, self.bed, self.water, change)

    def close(self, step: Step) -> None:
        routing.close(self.network, self.water, step.span, self._stored, self.shortfall)
        self.halo.update(self._stored, self.shortfall)

    def commit(self, step: Step, conserve: bool = True) -> None:
        stored = self._stored if conserve else self.water.depth
        self.held = routing.commit(
            self.network, self.bed, self.water, self.rates, step, self.rain, stored, self.history
        )

    def discharges(self, in_channels: bool = True) -> Floats:
        """Along each link in the accepted state (m3/s). It leaves the iterate at that state."""
        flow = np.zeros(len(self.network.link))
        self._set_depths(self.history[routing.DEPTH])
        discharge_field(self.network, self.rivers if in_channels else None, self.water, flow)
        return flow

    def discharge_per_width(self) -> Floats:
        """Over the ground: (own nodes, 2) m2/s."""
        network, flow = self.network, self.discharges(in_channels=False)
        ends, own = network.graph.links.ravel(), self.halo.own
        moments = [
            summed(ends, np.repeat(flow * network.link[:, d], 2), len(network.area))
            for d in (DX, DY)
        ]
        return np.asarray(np.column_stack(moments)[:own] / (2 * network.area[:own, None]))

    def _set_depths(self, depth: Floats) -> None:
        self.water.depth[...] = depth
        routing.move(self.network, self.rivers, self.water, self._zeros, 0.0, 0)

"""The water that each node holds, and the flows that changed it over the last step.

A flow's mean follows the formula of the stores: its volume is carry * (its last) + span * flux.
So each node's water changes by exactly the sum of its flows, and transport needs no past.
"""

import numpy as np

from dgflow.arrays import Floats, Ints, aligned, starts, summed
from dgflow.parallel.halo import Halo
from dgflow.process.formula import Step
from dgflow.process.records import State
from dgflow.stepping.coupled import Coupled
from dgflow.subsurface import conditions as c
from dgflow.subsurface import operator
from dgflow.subsurface.bundles import STALE, TOP
from dgflow.subsurface.domain import Subsurface
from dgflow.surface import routing
from dgflow.surface.domain import Surface
from dgflow.transport import gather
from dgflow.transport.bundles import Flows
from dgflow.transport.lattice import Nodes

RAIN = -1  # in place of an account


class Entries:
    """Mean flows that belong to lines or to columns, in an order that the ranks agree on."""

    def __init__(self, halo: Halo, rows: Ints, order: Ints | None = None) -> None:
        self.mean, self._halo, self._rows = np.zeros(len(rows)), halo, rows
        by_row = np.lexsort((np.arange(len(rows)) if order is None else order, rows))
        counts = np.bincount(rows, minlength=1)
        self._slots = np.empty_like(rows)
        self._slots[by_row] = np.arange(len(rows)) - starts(counts)[rows[by_row]]
        self._width = int(halo.comm.max(np.array([float(counts.max())]))[0])

    def carry_on(self, weights: tuple[float, float], flux: Floats) -> None:
        self.mean *= weights[0]
        self.mean += weights[1] * flux

    def packed(self) -> Floats:
        """With a row for each own line or column."""
        table = np.zeros((len(self._halo.ids), self._width))
        table[self._rows, self._slots] = self.mean
        return table[: self._halo.own]

    def unpack(self, own: Floats) -> None:
        """Collective."""
        table = np.zeros((len(self._halo.ids), self._width))
        table[: self._halo.own] = own
        self._halo.update(table)
        self.mean[...] = table[self._rows, self._slots]


class Volumes:
    """`swept` says that the predictor leaves the soil's lateral flows behind."""

    def __init__(self, nodes: Nodes, system: Coupled, swept: bool) -> None:
        self._nodes, self._system, self._swept = nodes, system, swept
        part, padded, own = nodes.part, nodes.padded, np.arange(nodes.own)
        self.before, self.after, self._gain = (nodes.nodal() for _ in range(3))  # m3
        rows = aligned(len(nodes.lattice.ends), padded)
        self.flows = Flows(rows, nodes.nodal(), nodes.nodal(), nodes.nodal(), nodes.nodal(3))
        self._on_lines: dict[str, Floats] = {}
        self._of_lines: dict[str, Entries] = {}
        self._of_columns: dict[str, Entries] = {}
        ways = [np.zeros((3, 0), np.int64)]  # the node, the account, and whether it evaporates
        if soil := system.soil:
            self._held, self._shifted = (aligned(len(part.vertex), padded) for _ in range(2))
            for name in ("along", "vapour")[: 1 + bool(soil.uptake.layers)]:
                self._on_lines[name] = aligned(len(part.vertex), padded)
            place = soil.conditions.place
            self._of_lines["conditions"] = Entries(part.lines, place[:, c.LINE])
            at = nodes.index(*place[:, [c.LINE, c.SIDE, c.LAYER]].T)
            mine, bed = at < nodes.own * padded, place[:, c.KIND] == c.BED
            self._open, self._beds = np.flatnonzero(mine & ~bed), np.flatnonzero(mine & bed)
            self._bed_rows = nodes.on_beds.searchsorted(at[self._beds])
            dries = (place[:, c.KIND] == c.SOURCE) & (place[:, c.FACE] == TOP)
            ways.append(np.array([at, place[:, c.ACCOUNT], dries])[:, self._open])
        if surface := system.surface:
            links, (column, account) = surface.network.graph.links, surface.rim.places.T
            ends = surface.network.graph.entries
            self._link, self._sense = ends >> 1, 2.0 * (ends & 1) - 1
            # A link's flow is kept at each end that is this rank's, as that end's inflow.
            self._of_columns["links"] = Entries(
                part.nodes, links.ravel()[ends], part.nodes.ids[links.ravel()[ends ^ 1]]
            )
            for name, columns in {"rim": column, "rain": own, "ponds": own}.items():
                self._of_columns[name] = Entries(part.nodes, columns)
            self._rim = np.column_stack([column, np.arange(len(column))])
            rivers = surface.rivers if system.soil else None
            self._banks = np.flatnonzero(rivers.bank[: nodes.own]) if rivers else own[:0]
            rained_on = np.append(own * padded, self._banks * padded + 1)
            ways.append(np.array([column * padded, account, 0 * column]))
            ways.append(np.array([rained_on, 0 * rained_on + RAIN, 0 * rained_on]))
        # The ways in and out of the own nodes, and the mean inflow by each (m3/s).
        self.way_node, self.way_account, dries = np.concatenate(ways, axis=1)
        self.way_inflow, self._dries = np.zeros(len(dries)), dries > 0
        self._reached, self._way_slot = np.unique(self.way_node, return_inverse=True)

    def hold(self) -> None:
        """Collective. Takes the water of the accepted state."""
        nodes, soil, surface = self._nodes, self._system.soil, self._system.surface
        self.before, self.after = self.after, self.before
        self.after.fill(0.0)
        if soil:
            gather.read_water(soil.grid, soil.history, nodes.top, self._held, self._shifted)
            nodes.part.lines.update(self._held)
            gather.add_lines(self._held, 2 * soil.grid.vertex, nodes.table(self.after))
        if surface:
            nodes.table(self.after)[:, 0] = surface.network.area * surface.depth
        nodes.share(self.after)

    def follow(self, step: Step) -> None:
        """Collective. After the water has accepted this step."""
        weights = step.carry * step.earlier[0] / step.length, step.span / step.length
        self.hold()
        self._read(weights, 1 / step.length)
        np.subtract(self.after, self.before, out=self._gain)
        self._gain /= step.length
        self._derive()

    def freeze(self, solved: bool) -> None:
        """Collective. Of a steady flow: one that was just `solved`, or else restored."""
        self.hold()
        self.hold()
        if solved:
            self._read((0.0, 1.0), 0.0)
        elif self._system.soil:
            self._shifted[...] = self._on_lines["along"]
        self._gain.fill(0.0)
        self._derive()

    def _read(self, weights: tuple[float, float], per_length: float) -> None:
        if soil := self._system.soil:
            self._read_soil(soil, weights, per_length)
        if surface := self._system.surface:
            self._read_surface(surface, weights)

    def _read_soil(self, soil: Subsurface, weights: tuple[float, float], per_length: float) -> None:
        grid, nodal, top, means = soil.grid, soil.nodal, self._nodes.top, self._on_lines
        if not self._swept:
            marks = np.full_like(nodal.marks, STALE)
            operator.sweep_sideways(grid, nodal._replace(marks=marks), False)
        along = (*weights, per_length)
        gather.read_along(grid, nodal.flow, top, along, means["along"], self._shifted)
        if "vapour" in means:
            gather.read_uptake(grid, nodal, soil.uptake, top, weights, means["vapour"])
        inflow, entries = soil.conditions.data[:, c.INFLOW].copy(), self._of_lines["conditions"]
        if self._system.beds:
            given = self._system.beds.entry_inflows()
            inflow[len(inflow) - len(given) :] = given
        entries.carry_on(weights, inflow)
        if self._system.comm.size > 1:
            entries.unpack(entries.packed())

    def _read_surface(self, surface: Surface, weights: tuple[float, float]) -> None:
        means, own = self._of_columns, self._nodes.own
        area, inflow, ponds = surface.network.area[:own], np.zeros(len(self._rim)), np.zeros(own)
        routing.rim_accounts(surface.rivers, surface.water, self._rim, surface.rim.factors, inflow)
        gather.read_ponds(surface.water, surface.rates, ponds)
        means["links"].carry_on(weights, self._sense * surface.water.flow[self._link])
        means["rim"].carry_on(weights, inflow)
        means["rain"].carry_on(weights, area * surface.rain[:own])
        means["ponds"].carry_on(weights, area * ponds)

    def _derive(self) -> None:
        """All of `flows`, from the means and each node's gain."""
        nodes, flows, system = self._nodes, self.flows, self._system
        lattice, inflows = nodes.lattice, []
        lateral, vapour = flows.link[: len(lattice.shape)], nodes.table(flows.vapour)
        lateral.fill(0.0)
        vapour.fill(0.0)
        if system.soil:
            nodes.part.lines.update(self._shifted)
            gather.add_lines(self._shifted, nodes.link_of_line, lateral)
            if (taken := self._on_lines.get("vapour")) is not None:
                nodes.part.lines.update(taken)
                gather.add_lines(taken, 2 * nodes.part.vertex, vapour)
            mean = self._of_lines["conditions"].mean
            through_beds = summed(self._bed_rows, mean[self._beds], len(nodes.on_beds))
            flows.link[lattice.first_bed[0] :, 0] = through_beds
            inflows.append(mean[self._open])
        if system.surface:
            means = self._of_columns
            lateral[self._link, 0] = self._sense * means["links"].mean
            vapour[: nodes.own, 0] = means["ponds"].mean
            inflows += [means["rim"].mean, means["rain"].mean, np.zeros(len(self._banks))]
        inflow = np.concatenate(inflows, out=self.way_inflow)
        dried = np.minimum(inflow, 0.0) * self._dries
        inflow -= dried
        np.subtract.at(flows.vapour, self.way_node[self._dries], dried[self._dries])
        self.gather_ways(np.maximum(-inflow, 0.0), flows.leaving)
        self.gather_ways(np.maximum(inflow, 0.0), flows.entering)
        gather.descend(lattice, flows, self._gain)
        if system.surface and len(self._banks):
            self._rain_on_banks(system.surface)
        gather.find_flux(lattice, flows)

    def gather_ways(self, values: Floats, out: Floats) -> None:
        """Sums them at their nodes, and leaves other nodes alone."""
        out[self._reached] = summed(self._way_slot, values, len(self._reached))

    def _rain_on_banks(self, surface: Surface) -> None:
        """What soaks in beside a river that keeps within its banks has never been in it."""
        assert surface.rivers
        banks, inflow, link = self._banks, self.way_inflow, self.flows.link
        rows = len(self._nodes.lattice.shape) + banks
        beside = (1 - surface.rivers.share[banks]) * (surface.ponding[banks] == 0)
        direct = np.minimum(link[rows, 0], beside * self._of_columns["rain"].mean[banks]).clip(0)
        link[rows, 0] -= direct
        inflow[len(inflow) - len(banks) :] = direct
        inflow[len(inflow) - len(banks) - self._nodes.own + banks] -= direct
        self.gather_ways(np.maximum(inflow, 0.0), self.flows.entering)

    def save(self, state: State) -> None:
        own = self._nodes.part.lines.own
        state.lines |= {f"mean.{name}": one[:own].copy() for name, one in self._on_lines.items()}
        state.lines |= {f"mean.{name}": one.packed() for name, one in self._of_lines.items()}
        state.nodes |= {f"mean.{name}": one.packed() for name, one in self._of_columns.items()}

    def restore(self, state: State) -> None:
        """Collective. After the water."""
        for name, mean in self._on_lines.items():
            mean[: self._nodes.part.lines.own] = state.lines[f"mean.{name}"]
        for saved, kept in ((state.lines, self._of_lines), (state.nodes, self._of_columns)):
            for name, entries in kept.items():
                entries.unpack(saved[f"mean.{name}"])
        self.hold()

"""Evaluates discharges, as `setup/terms.py` writes them, on a rank's surface."""

import numpy as np

from dgflow.arrays import Floats, summed
from dgflow.setup.assembly import Assembly
from dgflow.setup.terms import RIM, Terms
from dgflow.surface import routing
from dgflow.surface.bundles import STAGE_CONDUCTANCE


class Meter:
    """A term is read by the rank that owns its first node, and the ranks' sums add up."""

    def __init__(self, assembly: Assembly, terms: Terms, rows: int) -> None:
        surface, nodes = assembly.system.surface, assembly.part.nodes
        assert surface
        self._assembly, self._surface, self._rows = assembly, surface, rows
        mine, links = nodes.own_rows(terms.pairs[:, 0]) >= 0, surface.network.graph.links
        pairs = np.where(terms.pairs[mine] == RIM, RIM, nodes.rows(terms.pairs[mine]))
        row = terms.row[mine]
        place, weight = Terms(row, pairs, terms.weight[mine]).among(links, len(nodes.ids))
        on_rim = place >= len(links)
        self._links = place[~on_rim]
        self._nodes, self._slots = np.unique(place[on_rim] - len(links), return_inverse=True)
        order = np.argsort(on_rim, kind="stable")
        self._row, self._weight = row[order], weight[order]
        self._entries = np.flatnonzero(np.isin(surface.rim.places[:, 0], self._nodes))
        at = surface.rim.places[self._entries, 0]
        self._places = np.column_stack([at, self._nodes.searchsorted(at)])

    def read(self, solved: bool) -> Floats:
        """This rank's part of each sum (m3/s). Until a step is `solved`, from the depths alone."""
        surface, inflow = self._surface, np.zeros(len(self._nodes))
        flow = surface.water.flow if solved else surface.discharges()
        if len(self._entries):
            factors = (surface.rim.factors if solved else self._first_factors())[self._entries]
            routing.rim_accounts(surface.rivers, surface.water, self._places, factors, inflow)
            if not solved:  # a stage that is not yet met would pass a flood for no time at all
                node, slot = self._places[factors[:, STAGE_CONDUCTANCE] > 0].T
                first, second = surface.network.graph.links.T
                count = len(surface.depth)
                inflow[slot] = (summed(first, flow, count) - summed(second, flow, count))[node]
        values = np.concatenate([flow[self._links], -inflow[self._slots]])
        return summed(self._row, self._weight * values, self._rows)

    def _first_factors(self) -> Floats:
        """With the boundaries' values at t = 0, which the rim is only given by the first step."""
        factors = self._surface.rim.factors
        kept = factors.copy()
        self._assembly.overland.set_values(0.0)
        first, factors[...] = factors.copy(), kept
        return first


def anchored(discharge: Floats, anchor: Floats) -> Floats:
    """Nil where an extrapolated discharge has lost the sign of the flow that it starts from."""
    return np.where(np.sign(discharge) == np.sign(anchor), discharge, 0.0)

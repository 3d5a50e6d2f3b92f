"""The phases of a step that concern the beds of a rank's rivers."""

import numpy as np

from dgflow.arrays import Floats, Ints, summed
from dgflow.coupling import Exchange
from dgflow.stepping import bed_response, riverbed
from dgflow.stepping.riverbed import Riverbed
from dgflow.subsurface import lines
from dgflow.subsurface.bundles import AREA, STALE
from dgflow.subsurface.conditions import INFLOW, OWED
from dgflow.subsurface.domain import Subsurface
from dgflow.surface.domain import Surface


class Beds:
    def __init__(
        self, soil: Subsurface, surface: Surface, exchange: Exchange, bed: Riverbed
    ) -> None:
        assert surface.rivers
        self._grid, self._nodal, self._surface = soil.grid, soil.nodal, surface
        self._rivers, self._exchange, self._bed = surface.rivers, exchange, bed
        self._held = surface.water.depth
        self._admitted, self._all = np.ones((2, len(bed.lines)))
        self._factors = np.zeros((1, lines.FACTORS, soil.shape[2]))
        self._answers = np.zeros((len(bed.lines), *soil.shape[1:]))
        patches = surface.rivers.bed
        self.offers = [patches.potential.reshape(-1, 2), patches.conductance.reshape(-1, 2)]

    def begin(self) -> None:
        surface, exchange = self._surface, self._exchange
        weather = riverbed.Weather(surface.rain, surface.owed, exchange.supply, exchange.sheet)
        riverbed.begin(self._grid, self._rivers, surface.water, self._bed, surface.history, weather)

    def tell(self) -> None:
        rate = self._surface.rates.per_soak_time
        riverbed.tell(self._grid, self._nodal, self._rivers, self._bed, self._held, rate)

    def tell_for(self, length: float) -> None:
        """For sub-steps: over so long, a river has what it holds and what ran into it last."""
        surface = self._surface
        gain = (
            surface.run_on / surface.network.area
            + surface.water.rain
            + surface.exchange.clip(min=0)
        )
        on_offer = np.maximum(surface.depth / length + gain, 0.0)
        self._nodal.marks.fill(STALE)
        riverbed.tell(self._grid, self._nodal, self._rivers, self._bed, on_offer, 1.0)

    def beside(self, supply: Floats) -> Floats:
        """Of what reaches each node (m/s), that which reaches the ground and not a channel."""
        within_banks = (self._rivers.bank > 0) & (self._surface.ponding == 0)
        return np.where(within_banks, self._exchange.supply, supply)

    def offer(self, solved: bool) -> None:
        """Lines that were `solved` will answer a change of the level; others stay as they are."""
        grid, nodal, surface, admitted = self._grid, self._nodal, self._surface, self._all
        if solved:
            rates, admitted = surface.rates[:2], self._admitted
            above = self._exchange, self._rivers, surface.water
            bed_response.admit(grid, nodal, *above, self._bed, rates, self._factors, admitted)
        riverbed.offer(grid, nodal, self._rivers, self._bed, admitted)

    def infiltrate(self) -> None:
        rate = self._surface.rates.per_soak_time
        riverbed.infiltrate(self._grid, self._nodal, self._rivers, self._bed, self._held, rate)

    def give_back(self) -> None:
        riverbed.give_back(self._grid, self._nodal, self._bed, self._surface.shortfall)

    def inflows(self) -> tuple[Ints, Floats]:
        """The lines under rivers, and what entered each in the last step (m3/s)."""
        bed = self._bed
        given = bed.line[:, riverbed.FLOOR] + bed.line[:, riverbed.BANKS]
        return bed.lines, given - bed.data[bed.first[:-1], OWED]

    def entry_inflows(self) -> Floats:
        """What entered at each of the beds' nodes in the accepted step (m3/s)."""
        bed, grid, floors = self._bed, self._grid, self._bed.first[:-1]
        row = np.repeat(np.arange(len(floors)), np.diff(bed.first))
        found, slope = bed.data[:, INFLOW].copy(), bed.entry[:, riverbed.BY_DEPTH].copy()
        found[floors] = slope[floors] = 0.0
        # The banks share what the river gave beyond their own reckoning, as in `infiltrate`.
        more = bed.line[:, riverbed.BANKS] - summed(row, found, len(floors))
        found += more[row] * (slope / (summed(row, slope, len(floors)) + 1e-300)[row])
        returned = grid.corner[bed.lines, AREA] * self._surface.shortfall[grid.vertex[bed.lines]]
        found[floors] = self.inflows()[1] - returned - summed(row, found, len(floors))
        return found

    def linearise(self) -> None:
        rate = self._surface.rates.per_soak_time
        bed_response.linearise(self._grid, self._nodal, self._rivers, self._bed, self._held, rate)

    def multiply(self, psi: Floats, held: Floats, out: Floats) -> None:
        bed_response.multiply(self._grid, self._nodal, self._bed, psi, held, out)

    def factor(self, factors: Floats, refused: Floats) -> None:
        soil = self._grid, self._nodal, self._exchange, self._bed
        bed_response.factor(*soil, factors, self._answers, refused)

    def eliminate(self, factors: Floats, psi: Floats, surface_b: Floats) -> None:
        bed_response.eliminate(self._grid, self._nodal, self._bed, factors, psi, surface_b)

    def substitute(self, held: Floats, psi: Floats) -> None:
        bed_response.substitute(self._grid, self._bed, self._answers, held, psi)

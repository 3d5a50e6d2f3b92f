"""Both domains and their exchange, as the predictors see them. Either may be absent."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dgflow import coupling
from dgflow.arrays import Floats
from dgflow.coupling import Exchange
from dgflow.parallel.communicator import Communicator
from dgflow.process.formula import Step
from dgflow.stepping.beds import Beds
from dgflow.subsurface import correction
from dgflow.subsurface.domain import Subsurface
from dgflow.surface import routing
from dgflow.surface.bundles import Rates
from dgflow.surface.domain import Surface


class Measures(NamedTuple):
    """An attempt at a step, over all ranks. Depths of water are root mean squares over the area."""

    moved: float  # m of water that the soil gained or lost, node by node
    soil_error: float  # m
    soil_residual: float  # m
    soil_defect: float  # m
    largest_residual: float  # in water content
    largest_defect: float
    surface_error: float  # relative to the depth
    surface_misfit: float  # the largest residual relative to what a node holds and passes
    surface_defect: float  # and relative to what it holds
    soil_imbalance: float  # the sum of the magnitudes of its residuals, m3/s
    imbalance: float  # and of the surface's too
    throughput: float  # the sum of all inflows' and outflows' magnitudes, m3/s
    inflows: list[float]  # by account, m3/s
    evapotranspiration: float  # m3/s
    sheet: float  # the mean depth of surface water where there is any, m
    head_error: float  # m
    head: float  # the mean pressure at the base, m
    head_misfit: float  # how far the residual may shift the head in saturated soil, m
    head_drift: float  # and how far it may shift it in all lines alike, m
    round_off: float  # the least imbalance that the depths can resolve, m3/s
    work: float  # evaluations of lines since the attempt began
    handed: float  # and how often one has handed a change of outflow on


@dataclass
class Coupled:
    SAVED = ("carried",)

    comm: Communicator
    soil: Subsurface | None
    surface: Surface | None
    exchange: Exchange | None
    area: float  # m2, of all ranks
    accounts: int
    beds: Beds | None = None  # of rivers on soil
    rainfall: float = 0.0  # m3/s on all ranks; the surface has it node by node
    drying: float = 0.0  # 1/s, as in Rates
    carried: tuple[float, float] = (0.0, 0.0)  # the last step's defects: largest, and of the lines
    work: int = 0
    handed: int = 0
    _row: Floats = field(init=False)

    def __post_init__(self) -> None:
        # All measures lie in one row, so that one reduction serves an iteration.
        edges = np.cumsum([correction.MEASURES, routing.MEASURES, self.accounts, self.accounts])
        self._row = np.zeros(edges[-1] + 2)
        soil, surface, soil_inflow, rim_inflow, _ = np.split(self._row, edges)
        if self.soil:
            self.soil.measures = soil
            self.soil.conditions = self.soil.conditions._replace(inflow=soil_inflow)
        if self.surface:
            self.surface.measures = surface
            self.surface.rim = self.surface.rim._replace(inflow=rim_inflow)

    def begin(self, step: Step) -> bool:
        """Sets the surface up for a step; false if impermeable ground needs the first order."""
        if not self.surface:
            return True
        overdrawn = self.surface.begin(step)
        per_soak_time = max(1e4 / step.span, 10.0)
        self.surface.rates = Rates(1 / step.span, per_soak_time, self.drying)
        if self.soil and self.exchange:
            owed, upward = self.surface.owed, self.surface.exchange
            self.surface.halo.update(upward)
            coupling.begin(self.soil.grid, self.exchange, self.surface.rain, owed, upward)
            if self.beds:
                self.beds.begin()
            return True
        self.surface.water.rain[...] = self.surface.rain
        return not self.comm.any(overdrawn)

    def evaluate(self) -> None:
        if self.soil:
            self.soil.evaluate()
            if self.exchange:
                coupling.offer(self.soil.grid, self.soil.nodal, self.exchange)
            if self.beds:
                self.beds.offer(solved=False)

    def balance(self, step: Step, tolerance: float, residual: Floats) -> Measures:
        """Settles the exchange and corrects the soil's water, after `evaluate`."""
        soil, surface = self.soil, self.surface
        if surface:
            surface.balance(step, tolerance)
        if soil:
            if surface and self.exchange:
                depth, per_soak_time = surface.water.pond, surface.rates.per_soak_time
                coupling.infiltrate(soil.grid, soil.nodal, self.exchange, depth, per_soak_time)
            if self.beds:
                self.beds.infiltrate()
            soil.correct(step, residual)
        return self._reduce()

    def commit(self, step: Step, measures: Measures, residual: Floats) -> None:
        soil, surface = self.soil, self.surface
        if surface:
            surface.close(step)
            if soil and surface.shortfall.any():
                coupling.give_back(soil.grid, soil.nodal, surface.shortfall)
                if self.beds:
                    self.beds.give_back()
                soil.correct(step, residual)
            surface.commit(step)
            surface.freeze()
        if soil:
            soil.commit(step)
            # What the limiter adds is no fault of the next step, and no shorter one would mend it.
            left = max(measures.largest_defect, correction.limit(soil.grid, soil.history))
            if self.comm.size > 1:
                left = float(self.comm.max(np.array([left]))[0])
            self.carried = left, measures.soil_defect

    def _reduce(self) -> Measures:
        self._row[-2], self._row[-1] = self.work, self.handed
        if self.comm.size == 1:
            sums = largest = self._row.tolist()
        else:
            rows = self.comm.stack(self._row)
            sums, largest = rows.sum(axis=0).tolist(), rows.max(axis=0).tolist()
        top, first = correction.MEASURES, correction.MEASURES + routing.MEASURES
        inflows = [sums[i] + sums[i + self.accounts] for i in range(first, first + self.accounts)]
        evaporation = sums[top + routing.EVAPORATION] + sums[correction.TAKEN]
        volume = sums[top + routing.VOLUME] + 0.1 * routing.SHALLOW * self.area
        net, takes = sums[correction.OF_A_LINE : top]
        return Measures(
            math.sqrt(sums[correction.MOVED] / self.area),
            math.sqrt(sums[correction.ERROR] / self.area),
            math.sqrt(sums[correction.RESIDUAL] / self.area),
            math.sqrt(sums[correction.DEFECT] / self.area),
            largest[correction.LARGEST_RESIDUAL],
            largest[correction.LARGEST_DEFECT],
            sums[top + routing.ERROR] / (sums[top + routing.RUNNING] + routing.SHALLOW * self.area),
            largest[top + routing.MISFIT],
            largest[top + routing.DEFECT],
            sums[correction.IMBALANCE],
            sums[correction.IMBALANCE] + sums[top + routing.IMBALANCE],
            self.rainfall + (sum(map(abs, inflows)) + evaporation),
            inflows,
            evaporation,
            volume / (sums[top + routing.WET] or 1e-300),
            sums[correction.HEAD_ERROR] / self.area,
            sums[correction.HEAD] / self.area,
            math.sqrt(sums[correction.HEAD_MISFIT] / self.area),
            abs(net) / takes if takes else 0.0,
            sums[top + routing.ROUND_OFF],
            sums[-2],
            sums[-1],
        )

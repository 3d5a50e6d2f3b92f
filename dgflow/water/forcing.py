"""Drives the coupled system with the weather, the boundaries' values and the wells' rates."""

import math
import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from dgflow.arrays import Floats
from dgflow.case.series import Series, just_after, just_before
from dgflow.process.formula import Step, exact_rate
from dgflow.setup.assembly import Assembly
from dgflow.setup.conditions import Values
from dgflow.subsurface.domain import Subsurface
from dgflow.subsurface.uptake import BARE, DEMAND, WETTING
from dgflow.weather.air import Air, air_of, over_rivers, spannable
from dgflow.weather.fields import Field

KINK = 0.5  # allowances by which a step's weather may differ from the last one's, and be smooth
_SAME = 1e-6  # a function that changes by a smaller share in an instant has not jumped
_TAIL = 1e-14  # of a field's largest rate; what the formula takes back below this is round-off

# Of rain or demand in a step (m/s): on the nodes; and over all ranks, the mean, least and most.
_Rate = tuple[Floats | float, float, float, float]


class Forcing:
    SAVED = ("ended_with", "ranges")

    def __init__(self, assembly: Assembly) -> None:
        self._assembly, series = assembly, assembly.plan.series
        self.weather = {"rain": series.rain, "potential_et": series.potential_et}
        # What another process sets before each step, in place of the case's own.
        self.handed: dict[str, _Rate] = {}
        self.bare: Floats | None = None
        self._sort()
        self._to_nodes = {
            one: one.weights.of_nodes[assembly.part.nodes.ids] for one in self._fields
        }
        self._replaced = False  # whether a field has given way to one value since the last step
        self.ended_with: list[float] = []  # the strict series' values at the end of the last step
        self.ranges = [[sys.float_info.max, -sys.float_info.max] for _ in self._strict]  # so far
        self._fixed = assembly.plan.case.time.step is not None
        self._boundaries_hold = (math.inf, -math.inf)

    def _sort(self) -> None:
        series, weather = self._assembly.plan.series, self.weather.values()
        self._fields = [one for one in weather if isinstance(one, Field)]
        self._gauges = [
            one for one in weather if len(one.times) > 1 and not (one.continuous or one.spatial)
        ]
        # Those whose every jump is landed on and starts the formula anew.
        self._strict = [one for one in weather if one.continuous]
        self._strict += [*series.boundary, *series.well]
        self._strict += [series.bare_fraction] if series.bare_fraction else []
        self._curved = {*self._gauges, *(one for one in self._strict if one.continuous)}

    def hand_over(self, keys: list[str]) -> None:
        """Before the first step: this weather will be `handed`."""
        self.weather = {key: one for key, one in self.weather.items() if key not in keys}
        self._sort()
        self.ranges = self.ranges[: len(self._strict)]

    def hold(self, key: str, value: float, time: float, last: float) -> None:
        """From `time` on the weather has this value, as a gauge's next row that never ends.

        All that is kept of the past is its mean over the `last` step, which the formula carries.
        That says too little of a field, so the formula then starts anew.
        """
        old = self.weather[key]
        self._replaced |= old.spatial
        if old.continuous:
            del self.ranges[self._strict.index(old)]
        before = old.mean(max(time - last, 0.0), time) if last else value
        self.weather[key] = Series([-math.inf, time], [before, value])
        self._sort()

    def horizon(self, time: float, reach: float, allowance: float) -> float:
        """`allowance` is the depth of rain or demand that a step may misplace in time (m)."""
        for one, (least, most) in zip(self._strict, self.ranges, strict=True):
            extent = math.inf if self._fixed else max(most - least, 0.0)
            reach = min(reach, one.horizon(time, reach, extent))
        for one in self._gauges:
            reach = min(reach, spannable(one, time, reach, allowance))
        for field in self._fields:
            if not (self._fixed and field.continuous):
                reach = min(reach, field.spannable(time, reach, allowance))
        return reach

    def jumps(self, time: float, last: float, end: float, allowance: float) -> bool:
        """Whether the step before, of length `last`, says too little of one that goes to `end`."""
        if self._replaced or len(self.ended_with) != len(self._strict):
            return True
        for one, before in zip(self._strict, self.ended_with, strict=True):
            if abs(one.mark(just_after(time)) - before) > _SAME * abs(before) * one.continuous:
                return True
        for one in self._gauges:
            change = one.mean(time, end) - one.mean(just_after(time - last), time)
            if abs(change) * (end - time) > KINK * allowance:
                return True
        for field in self._fields:
            if not field.continuous and field.next_change(since := just_after(time - last)) < end:
                changes = field.means(time, end) - field.means(since, time)
                if abs(changes).max() * (end - time) > KINK * allowance:
                    return True
        return False

    def accept(self, end: float) -> None:
        self._replaced = False
        self.ended_with = [one.mark(just_before(end)) for one in self._strict]
        for value, seen in zip(self.ended_with, self.ranges, strict=True):
            seen[:] = min(seen[0], value), max(seen[1], value)

    def apply(self, step: Step, start: float, end: float) -> bool:
        """False if the weather has slackened too fast for this formula."""
        time = max(just_before(end), start)

        def rate(one: Series) -> float:
            return (
                exact_rate(one.mean, step, start, end) if one in self._curved else one.value(time)
            )

        def boundary(kind: str, one: Series, x: Floats, y: Floats, z: Floats) -> Floats:
            if kind == "flux" and one.continuous:
                return exact_rate(partial(one.mean_at, x, y, z), step, start, end)
            return one.at(x, y, z, time)

        def rates(field: Field) -> Floats:
            return exact_rate(field.means, step, start, end)

        return self._set(rate, rates, boundary, time, step.length)

    def apply_steady(self) -> None:
        def boundary(kind: str, one: Series, x: Floats, y: Floats, z: Floats) -> Floats:
            return one.at(x, y, z, 0.0)

        self._set(lambda one: one.value(0.0), lambda field: field.now(0.0), boundary, 0.0, 0.0)

    def _weather(
        self, key: str, rate: Callable[[Series], float], rates: Callable[[Field], Floats]
    ) -> _Rate:
        if (one := self.weather.get(key)) is None:
            return self.handed[key]
        if not isinstance(one, Field):
            value = rate(one)
            return value, value, value, value
        values = rates(one)
        most = float(values.max())
        if -_TAIL * most <= (least := float(values.min())) < 0:
            values, least = np.maximum(values, 0.0), 0.0
        return self._to_nodes[one] @ values, float(one.weights.mean(values)), least, most

    def _set(
        self,
        rate: Callable[[Series], float],
        rates: Callable[[Field], Floats],
        boundary: Values,
        time: float,
        length: float,
    ) -> bool:
        assembly, system, series = self._assembly, self._assembly.system, self._assembly.plan.series
        soil, surface = system.soil, system.surface
        rain, mean_rain, least_rain, _ = self._weather("rain", rate, rates)
        demand, _, least_demand, most_demand = self._weather("potential_et", rate, rates)
        ponds = surface.ponding if surface else None
        air = air_of(rain, demand, length, ponds, soil is not None, most_demand)
        if surface and surface.rivers and ponds is not None:
            air = over_rivers(air, length, surface.rivers.share, surface.depth, ponds)
        system.rainfall, system.drying = mean_rain * system.area, air.drying
        if not self._boundaries_hold[0] <= time < self._boundaries_hold[1]:
            until = (time if one.continuous else one.next_change(time) for one in series.boundary)
            self._boundaries_hold = time, min(until, default=math.inf)
            if soil:
                assembly.conditions.set_boundaries(boundary)
            if surface:
                assembly.overland.set_values(time)
                surface.gather_rim()
        if surface:
            surface.rain[...], surface.water.evaporation[...] = air.rain, air.from_ponds
        if soil:
            if soil.uptake.layers:
                self._set_demand(soil, air, rate)
            for well, one in zip(soil.wells, series.well, strict=True):
                well.pump(rate(one), soil.history.psi)
        return least_rain >= 0 and least_demand >= 0

    def _set_demand(self, soil: Subsurface, air: Air, rate: Callable[[Series], float]) -> None:
        of_node, bare = soil.uptake.of_node, self._assembly.plan.series.bare_fraction
        of_node[DEMAND] = air.from_soil
        of_node[WETTING] = air.rain if self._assembly.system.surface else soil.watering()
        if bare:
            of_node[BARE] = min(max(rate(bare), 0.0), 1.0)
        elif self.bare is not None:
            of_node[BARE] = self.bare

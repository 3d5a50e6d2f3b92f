"""Drives the coupled system with the weather, the boundaries' values and the wells' rates."""

import math

from dgflow.setup.assembly import Assembly
from dgflow.weather.air import air_at


class Forcing:
    def __init__(self, assembly: Assembly) -> None:
        self._assembly, series = assembly, assembly.plan.series
        self._series = [series.rain, series.potential_et, *series.boundary, *series.well]
        self.continuous = any(one.continuous for one in self._series)
        self._boundaries_hold = (math.inf, -math.inf)

    def next_jump(self, time: float) -> float:
        return min(series.next_change(time) for series in self._series)

    def apply(self, start: float, end: float) -> None:
        """Sets the forcing of a step in which nothing jumps: its values just before `end`."""
        assembly, system = self._assembly, self._assembly.system
        soil, surface = system.soil, system.surface
        time = max(math.nextafter(end, -math.inf), start)
        ponds = surface.depth if surface else None
        air = air_at(assembly.plan.series, time, end - start, ponds, soil is not None)
        system.rain, system.drying = air.rain, air.drying
        self._set_boundaries(time)
        if surface:
            surface.water.evaporation[...] = air.from_ponds
        if soil and len(soil.conditions.place):
            assembly.conditions.follow_state(time, soil.history.psi, air.from_soil)

    def _set_boundaries(self, time: float) -> None:
        if self._boundaries_hold[0] <= time < self._boundaries_hold[1]:
            return
        assembly, system = self._assembly, self._assembly.system
        until = (
            time if s.continuous else s.next_change(time) for s in assembly.plan.series.boundary
        )
        self._boundaries_hold = time, min(until, default=math.inf)
        if system.soil:
            assembly.conditions.set_boundaries(time)
        if system.surface:
            assembly.overland.set_values(time)
            system.surface.gather_rim()

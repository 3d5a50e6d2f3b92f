"""The weather that was given, hour by hour and at the height of each node."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dgflow.arrays import F2, Floats, Ints
from dgflow.case import Series
from dgflow.case.air import SCREEN
from dgflow.land.state import FREEZING, HOUR, STEFAN_BOLTZMANN
from dgflow.setup.plan import Plan
from dgflow.weather.fields import Field

_SHELTER = 0.8  # of the wind, which a closed canopy takes (Tarboton and Luce 1996)


class Sky(NamedTuple):
    """Just above the snow or the ground. Each array is (ticks, nodes)."""

    shortwave: F2  # W/m2
    longwave: F2
    temperature: F2  # degC
    vapour: F2  # Pa
    pressure: F2
    wind: F2  # m/s
    snowfall: F2  # m/s of water
    wind_height: float  # m
    air_height: float


def saturation(temperature: Floats) -> Floats:
    """The pressure of vapour over water (Pa), at so many degC (FAO-56, equation 11)."""
    return np.asarray(610.8 * np.exp(17.27 * temperature / (temperature + 237.3)))


def standard_pressure(elevation: Any) -> Any:
    """In Pa (FAO-56, equation 7)."""
    return 101300.0 * (1 - 0.0065 * elevation / 293) ** 5.26


class Station:
    """For some nodes."""

    def __init__(self, plan: Plan, nodes: Ints) -> None:
        assert plan.land
        self.plan, self.land, self._nodes = plan, plan.land, nodes
        self.hours = math.ceil(plan.case.time.end / HOUR)
        self._to_nodes: dict[Field, Any] = {}

    def here(self, values: Floats) -> Floats:
        """Of values for every node of the mesh, or of one for all."""
        return values if len(values) == 1 else values[self._nodes]

    def means(self, series: Series, starts: Floats, ends: Floats) -> Floats:
        """(times, nodes), or (times, 1) if it is the same everywhere."""
        if isinstance(series, Field):
            if series not in self._to_nodes:
                self._to_nodes[series] = series.weights.of_nodes[self._nodes]
            spans = zip(starts.tolist(), ends.tolist(), strict=True)
            return np.array([self._to_nodes[series] @ series.means(*span) for span in spans])
        row = np.maximum(series.times.searchsorted(starts, "right") - 1, 0)
        values = series.values[row]
        for i in np.flatnonzero((series.times.searchsorted(ends) > row + 1) | series.continuous):
            values[i] = series.mean(float(starts[i]), float(ends[i]))
        return values[:, None]


class Air:
    """Some days of it, as (days, hours, nodes) arrays that are worked out when asked for.

    Days count from the run's start. A last day that is cut short borrows hours from the one before.
    """

    def __init__(self, station: Station, days: Ints) -> None:
        self._station, self._series = station, station.plan.series.air
        forcing, land, hours = station.plan.case.forcing, station.land, station.hours
        self._days, self._first = days, np.minimum(24 * days, max(hours - 24, 0))
        self._starts = HOUR * (self._first[:, None] + np.arange(min(24, hours))).astype(np.float64)
        self.wind_height = forcing.wind_height or SCREEN
        self.air_height = forcing.air_height or SCREEN
        self.latitude, self.elevation = land.latitude, station.here(land.elevation)
        self._cooling = station.here(land.cooling)

    def of_ticks(self, values: Floats, times: Floats) -> Floats:
        """The (ticks, nodes) of an array, at these times."""
        hour = np.minimum(times // HOUR, self._station.hours - 1).astype(np.int64)
        day = hour // 24 - self._days[0]
        every = np.broadcast_to(values, (*self._starts.shape, values.shape[-1]))
        return np.asarray(every[day, hour - self._first[day]])

    def has(self, name: str) -> bool:
        return f"forcing.{name}" in self._series

    def given(self, key: str) -> Floats:
        starts = self._starts.ravel()
        ends = np.minimum(starts + HOUR, self._station.plan.case.time.end)
        return self._station.means(self._series[key], starts, ends).reshape(*self._starts.shape, -1)

    def _celsius(self, name: str) -> Floats:
        return self.given(f"forcing.{name}") - FREEZING - self._cooling

    @cached_property
    def day(self) -> Floats:
        """Of the year."""
        start = self._station.plan.series.start
        assert start
        middles = self._starts.mean(axis=1).astype("timedelta64[s]")
        dates = (np.datetime64(start.replace(tzinfo=None)) + middles).astype("datetime64[D]")
        return np.asarray((dates - dates.astype("datetime64[Y]")).astype(float)[:, None, None] + 1)

    @cached_property
    def _bounds(self) -> tuple[Floats, ...]:
        names = ("min_temperature", "max_temperature") if self.has("min_temperature") else ()
        return tuple(map(self._celsius, names))

    @cached_property
    def temperature(self) -> Floats:
        """In degC."""
        if self.has("air_temperature"):
            return self._celsius("air_temperature")
        return (self._bounds[0] + self._bounds[1]) / 2

    @cached_property
    def extremes(self) -> tuple[Floats, Floats]:
        """Each day's lowest and highest temperature."""
        if self._bounds:
            low, high = (one.mean(axis=1, keepdims=True) for one in self._bounds)
            return np.minimum(low, high), np.maximum(low, high)  # a logger may swap a close pair
        hourly = self.temperature
        return hourly.min(axis=1, keepdims=True), hourly.max(axis=1, keepdims=True)

    @cached_property
    def saturated(self) -> Floats:
        """The pressure of vapour that the air could hold, Pa."""
        if self._bounds:
            return (saturation(self._bounds[0]) + saturation(self._bounds[1])) / 2
        return saturation(self.temperature)

    @cached_property
    def vapour(self) -> Floats:
        """In Pa. Relative humidity is the same at every height, and at most 1."""
        return np.asarray(np.minimum(self.given("forcing.humidity"), 1.0) * self.saturated)

    @cached_property
    def shortwave(self) -> Floats:
        return self.given("forcing.shortwave")

    @cached_property
    def longwave(self) -> Floats:
        """The sky is as much colder as the air."""
        kelvin = self.temperature + FREEZING
        return self.given("forcing.longwave") * (kelvin / (kelvin + self._cooling)) ** 4

    @cached_property
    def wind(self) -> Floats:
        return self.given("forcing.wind")

    @cached_property
    def pressure(self) -> Floats:
        usual = standard_pressure(self.elevation)[None, None]
        if not self.has("pressure"):
            return np.asarray(usual)
        below = self._station.plan.case.forcing.elevation
        ratio = 1.0 if below is None else usual / standard_pressure(below)
        return np.asarray(self.given("forcing.pressure") * ratio)

    @cached_property
    def leaf_area(self) -> Floats:
        area = self._station.land.fields.get("leaf_area_index")
        return self.given("canopy.leaf_area_index") if area is None else self._station.here(area)

    def under(self, gaps: Floats, snowfall: Floats, at: Callable[[Floats], Floats]) -> Sky:
        """Under leaves with these gaps. `at` makes (ticks, nodes) of one of this class's arrays."""
        warmth = at(self.temperature)
        leaves = STEFAN_BOLTZMANN * (warmth + FREEZING) ** 4
        return Sky(
            gaps * at(self.shortwave),
            gaps * at(self.longwave) + (1 - gaps) * leaves,
            warmth,
            at(self.vapour),
            at(self.pressure),
            (1 - _SHELTER * (1 - gaps)) * at(self.wind),
            snowfall,
            self.wind_height,
            self.air_height,
        )


class MeanAir(Air):
    """Its means over one stretch of time, as if that were a day of one hour."""

    def __init__(self, station: Station, start: float, end: float) -> None:
        super().__init__(station, np.zeros(0, np.int64))
        self._span = np.array([start]), np.array([end])

    def given(self, key: str) -> Floats:
        return self._station.means(self._series[key], *self._span)[None]

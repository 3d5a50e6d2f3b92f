"""The columns over a rank's nodes: the weather passes the canopy and the snow, tick by tick."""

from typing import Any

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case import Series
from dgflow.land import canopy, degree_day, demand, energy_balance
from dgflow.land import declaration as names
from dgflow.land import state as places
from dgflow.land.conduction import WORK
from dgflow.land.layers import Texture
from dgflow.land.state import DAY, FREEZING
from dgflow.land.station import Air, Station
from dgflow.land.ticks import edges_of, row_lengths
from dgflow.setup.plan import Plan
from dgflow.water.declaration import RAIN

_SLEET = 2.0  # K, over which snow turns to rain
_SEASON = 30  # days, whose air the ground is at first as warm as
_WETNESSES = ("dry", "wet", "snowy", "in rain")
_VALUES, _FEWEST_TICKS, _MOST_TICKS = 1 << 15, 12, 480  # of one array, and of ticks, at once


class Columns:
    def __init__(self, plan: Plan, nodes: Ints, ranks: int) -> None:
        self._case, self._count = plan.case, len(nodes)
        self._station = station = Station(plan, nodes)
        self._of = {name: station.here(values) for name, values in station.land.fields.items()}
        self.given = {"rain": plan.series.rain, "potential_et": plan.series.potential_et}
        self._snowfall = plan.series.air.get("forcing.snowfall")
        self._covered = bool(plan.case.snow or plan.case.canopy)
        at_once = _VALUES * ranks // len(plan.footprint.z)  # the same on every rank
        self._ticks = min(max(at_once, _FEWEST_TICKS), _MOST_TICKS)
        self._days = max(self._ticks // 24, 1)
        self._edges = np.zeros(1)

    def hold(self, key: str, value: float) -> None:
        self.given[key], self._edges = Series.constant(value), np.zeros(1)

    def first(self, earlier: Floats | None = None) -> Floats:
        """The (nodes, places) at t = 0. What the case does not give is as in an `earlier` run."""
        snow, layered = self._case.snow, self._case.has_layered_snow
        state = np.zeros((self._count, places.LAYERED if layered else places.SIMPLE))
        if earlier is not None and self._case.canopy:
            kept = slice(places.SNOW if snow else places.SNOW_ON_LEAVES)
            state[:, kept] = earlier[:, kept]
        if not snow:
            return state
        water = self._of.get("initial", np.zeros(1) if earlier is None else earlier[:, places.SNOW])
        if not layered:
            state[:, places.SNOW], state[:, places.DEPTH] = water, water / degree_day.SETTLED
            return state
        if continued := earlier is not None and earlier.shape == state.shape:
            assert earlier is not None
            state[:, places.SNOW :] = earlier[:, places.SNOW :]
        if snow.ground_temperature:
            energy_balance.lay_ground(state, np.array([snow.ground_temperature - FREEZING]))
        elif not continued:
            warmth = self._season()
            energy_balance.lay_ground(state, np.where(water > 0, np.minimum(warmth, 0), warmth))
        if "initial" in self._of or not continued:
            assert snow.density and snow.temperature and snow.retention is not None
            energy_balance.lay_snow(
                state, water, snow.density, snow.temperature - FREEZING, snow.retention
            )
        return state

    def _season(self) -> Floats:
        days = np.arange(min(_SEASON, -(-self._station.hours // 24)))[:, None]
        means = [Air(self._station, day).temperature[0].mean(axis=0) for day in days]
        return np.asarray(sum(means) / len(means))

    def _open_days(self, time: float) -> None:
        """Those that hold this time, with the ends of their ticks and their demands."""
        case, first = self._case, int(time // (self._days * DAY)) * self._days
        end = min((first + self._days) * DAY, case.time.end)
        falling = [self.given["rain"], *filter(None, [self._snowfall])] * self._covered
        self._edges = edges_of(falling, first * DAY, end)
        self._air = air = Air(self._station, np.arange(first, int(-(-end // DAY))))
        self._hourly: dict[str, Floats] = {}
        cycles = case.forcing.daily_cycle
        if case.forcing.method:
            asked = demand.METHODS[case.forcing.method](air)
            self._hourly["reference"] = demand.with_the_sun(air, asked) if cycles else asked
        if case.canopy:
            self._hourly["area"] = area = air.leaf_area
            if case.forcing.method == "penman_monteith":
                keys = ("height", "stomatal_conductance", "albedo")
                demands = demand.of_canopy(air, area, demand.Stand(*(self._of[k] for k in keys)))
                self._hourly.update(zip(_WETNESSES, demands, strict=True))
                self._hourly["dry"] = demands[0] if cycles else demand.daily(demands[0])

    def advance(self, time: float, old: Floats) -> tuple[Floats, Floats, Floats, dict[str, Floats]]:
        """Some ticks from this state: their edges, states, what is handed on, and the accounts.

        The last are rates on each node, by name.
        """
        if not self._edges[0] <= time < self._edges[-1]:
            self._open_days(time)
        edges = np.append(time, self._edges[self._edges > time][: self._ticks])
        self._spans, self._lengths = (edges[:-1], edges[1:]), np.diff(edges)
        self._middles = edges[:-1] + self._lengths / 2
        state = np.zeros((len(edges), *old.shape))
        state[0], rates = old, {}
        if "reference" in self._hourly:
            asked = self._at(self._hourly["reference"])
        else:
            asked = self._full(self._station.means(self.given["potential_et"], *self._spans))
        rates[names.POTENTIAL.name] = asked
        water, roots, gaps = self._full(0.0), self._full(0.0), self._full(1.0)
        if self._covered:
            water, snowfall = self._precipitation()
            rates |= {RAIN.name: water + snowfall, names.SNOWFALL.name: snowfall.copy()}
            if self._case.canopy:
                roots, gaps = self._through_canopy(state, water, snowfall, asked, rates)
            if self._case.snow:
                self._through_snow(state, water, snowfall, gaps, rates)
                depth = (state[:-1, :, places.DEPTH] + state[1:, :, places.DEPTH]) / 2
                gaps = gaps * (1 - np.tanh(depth / places.COVERING))
            rates[names.NET_RAIN.name] = water
        return edges, state, np.stack([water, roots + gaps * asked, gaps * asked], axis=1), rates

    def _full(self, values: Any) -> Floats:
        """A new (ticks, nodes) array."""
        return np.array(np.broadcast_to(values, (len(self._lengths), self._count)), order="C")

    def _at(self, hourly: Floats) -> Floats:
        return self._full(self._air.of_ticks(hourly, self._middles))

    def _precipitation(self) -> tuple[Floats, Floats]:
        """Rain and snow."""
        rain = self._full(self._station.means(self.given["rain"], *self._spans))
        if self._snowfall:
            return rain, self._full(self._station.means(self._snowfall, *self._spans))
        if not self._case.snow:
            return rain, self._full(0.0)
        above = self._at(self._air.temperature) - (self._case.snow.rain_temperature - FREEZING)
        snow = rain * np.clip(0.5 - above / _SLEET, 0.0, 1.0)
        return rain - snow, snow

    def _through_canopy(
        self, state: Floats, rain: Floats, snowfall: Floats, asked: Floats, rates: dict[str, Floats]
    ) -> tuple[Floats, Floats]:
        """Turns rain and snowfall into those below. Gives the demand on roots, and the gaps."""
        area = self._at(self._hourly["area"])
        cover = demand.cover_of(area)
        dry, wet, snowy, in_rain = (
            self._at(self._hourly[leaves]) if leaves in self._hourly else cover * asked
            for leaves in _WETNESSES
        )
        warmth = self._at(self._air.temperature) if self._case.snow else self._full(0.0)
        leaves = canopy.Leaves(area, cover, self._of["storage"] * area, warmth, wet, snowy, in_rain)
        passage = canopy.Passage(rain, snowfall, dry, self._full(0.0))
        rows = row_lengths(self.given["rain"], self._middles)
        canopy.intercept(self._lengths, rows, leaves, state, passage)
        rates[names.THROUGHFALL.name] = rain + snowfall
        rates[names.INTERCEPTION.name] = passage.evaporated
        return dry, 1 - cover

    def _through_snow(
        self, state: Floats, water: Floats, snowfall: Floats, gaps: Floats, rates: dict[str, Floats]
    ) -> None:
        """Turns the rain in `water` into what reaches the ground."""
        snow, air, warmth = self._case.snow, self._air, self._at(self._air.temperature)
        assert snow
        if snow.melt_temperature:
            above = np.maximum(warmth - (snow.melt_temperature - FREEZING), 0.0)
            degree_day.melt(self._lengths, snowfall, self._of["melt_factor"] * above, state, water)
            return
        sky = air.under(gaps, snowfall, self._at)
        out = energy_balance.Outcome(water, self._full(0.0), np.zeros((4, *water.shape)))
        spare, work = np.zeros(places.LAYERED), np.zeros(WORK)
        assert snow.grain_size and snow.retention is not None
        texture = Texture(snow.grain_size, snow.retention)
        energy_balance.advance(self._lengths, sky, texture, state, out, spare, work)
        rates[names.SUBLIMATION.name] = out.sublimated
        rates |= {one.name: heat for one, heat in zip(names.HEATS, out.heats, strict=True)}

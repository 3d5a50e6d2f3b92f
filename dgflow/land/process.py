"""The land as a process. It runs ahead on its own ticks, and hands the water its weather.

Nothing on or in the ground acts back on it, so a rejected step leaves it alone.
"""

import math

import numpy as np

from dgflow.arrays import Floats, summed
from dgflow.case import Case
from dgflow.compiled.jit import Kernel, kernels_of
from dgflow.land import canopy, degree_day, energy_balance, ticks
from dgflow.land import declaration as names
from dgflow.land import state as places
from dgflow.land.columns import Columns
from dgflow.land.ticks import BARE, DEMAND, Ticks
from dgflow.mesh.geometry import corners_of
from dgflow.process.declaration import Account, Detail, Sample
from dgflow.process.formula import Step, rate_for
from dgflow.process.protocol import Verdict
from dgflow.process.records import Fields, State
from dgflow.water.declaration import EVAPOTRANSPIRATION, IN_SOIL, ON_SURFACE, RAIN, probe_name
from dgflow.water.flow import Water
from dgflow.water.forcing import KINK

_AHEAD = 24  # ticks that a step may span; each is held in memory
_LEAVES = slice(places.ON_LEAVES, places.SNOW_ON_LEAVES + 1)
_STORES = {
    names.IN_SNOW.name: slice(places.SNOW, places.SNOW + 1),
    names.IN_CANOPY.name: _LEAVES,
    names.SNOW_HEAT.name: slice(places.ENTHALPY, places.GROUND_ENTHALPY),
    names.GROUND_HEAT.name: slice(places.GROUND_ENTHALPY, None),
}
_PROBED = {names.SNOW: places.SNOW, names.SNOW_DEPTH: places.DEPTH}


def kernels_needed(case: Case) -> set[Kernel]:
    snow = energy_balance if case.has_layered_snow else degree_day
    return kernels_of(ticks, *[canopy] * bool(case.canopy), *[snow] * bool(case.snow))


class Land:
    """One rank's share. It fulfils `Process`, whose methods are explained there.

    Ghosts have columns too, which come out as their owners' do, so no halo is exchanged.
    """

    def __init__(self, water: Water) -> None:
        plan, part = water.assembly.plan, water.assembly.part
        self._water, self._case, self._nodes = water, plan.case, part.nodes
        self._comm, self._own, count = part.nodes.comm, part.nodes.own, len(part.nodes.ids)
        corners = corners_of(part.footprint)
        self._area = summed(corners.node, corners.area, count)[: self._own]
        self._columns = Columns(plan, part.nodes.ids, self._comm.size)
        self._covered = bool(plan.case.snow or plan.case.canopy)
        water.forcing.hand_over(["potential_et", *["rain"] * self._covered])

        declared = names.declare(plan.case)
        columns = {column.name for column in declared.columns}
        self._fields = [field.name for field in declared.fields]
        self._ways = [one.name for one in (*declared.all(Account), *declared.all(Detail))]
        self._ways += [RAIN.name] * self._covered
        self._stores = {name: held for name, held in _STORES.items() if name in columns}
        self._probes = {}
        for index, probe in enumerate(plan.probes):
            rows = part.nodes.own_rows(plan.footprint.cells[probe.cell, : len(probe.weights)])
            for quantity, place in _PROBED.items():
                if (name := probe_name(index, quantity)) in columns:
                    self._probes[name] = rows[rows >= 0], probe.weights[rows >= 0], place
        # What it gives to the air is a part of these.
        self._vapours = [
            EVAPOTRANSPIRATION.name,
            *["flow.evaporation"] * bool(plan.case.output.flows),
        ]

        self._time = 0.0
        self._held: dict[str, float] = {}
        self._work = np.zeros((_AHEAD, self._own)), np.zeros(self._own)
        # The means of what is handed on and of the accounts: in the last step, and in this one.
        self._last = self._means = np.zeros((3, count)), np.zeros(len(self._ways))
        self._rates: dict[str, float] = {}
        self.renew(State(part.lines.ids, part.nodes.ids))

    def renew(self, start: State) -> None:
        earlier = start.nodes.get("land")
        with self._comm.together():
            state = self._columns.first(None if earlier is None else self._with_ghosts(earlier))
        self._open(state, self._comm.sum(self._levels(state[None]))[0])

    def _open(self, state: Floats, levels: Floats) -> None:
        none = np.zeros((0, *self._last[0].shape)), np.zeros((0, len(self._ways)))
        self._ticks = Ticks(np.array([self._time]), state[None], levels[None], *none)

    def hold(self, key: str, value: float) -> None:
        """From now on the weather has this value."""
        if self._held.get(key) == value:
            return
        known, self._held[key] = self._ticks, value
        self._columns.hold(key, value)
        self._open(known.at(known.state, self._time), known.at(known.levels, self._time))

    def _with_ghosts(self, own: Floats) -> Floats:
        every = np.zeros((len(self._nodes.ids), *own.shape[1:]))
        every[: self._own] = own
        self._nodes.update(every)
        return every

    def _total(self, values: Floats) -> Floats:
        """Of (times, nodes), over this rank's own ground."""
        return np.asarray(np.multiply(values[:, : self._own], self._area, order="C").sum(axis=1))

    def _levels(self, state: Floats) -> Floats:
        found = [self._total(state[:, :, held].sum(axis=2)) for held in self._stores.values()]
        found += [(state[:, at, place] * w).sum(axis=1) for at, w, place in self._probes.values()]
        return np.array(found).reshape(len(found), len(state)).T

    def _run_ahead(self, time: float, reach: float) -> Ticks:
        """Those from the one after `time`, as far as a step may go."""
        known = self._ticks
        while known.edges[-1] < reach and len(known.rates) - known.after(time) < _AHEAD:
            with self._comm.together():
                edges, state, handed, rates = self._columns.advance(
                    float(known.edges[-1]), known.state[-1]
                )
            levels = self._comm.sum(self._levels(state))
            levels[0] = known.levels[-1]
            totals = self._comm.sum(
                np.column_stack([self._total(rates[way]) for way in self._ways])
            )
            known = known.between(known.after(time), len(known.rates))
            self._ticks = known = known.followed_by(Ticks(edges, state, levels, handed, totals))
        first = known.after(time)
        return known.between(first, min(int(known.edges.searchsorted(reach)), first + _AHEAD))

    def horizon(self, time: float, reach: float) -> float:
        ahead = self._run_ahead(time, reach)
        ends = np.minimum(ahead.edges[1:], reach)
        if len(ends) == 1:
            return float(ends[0])
        volumes = np.zeros(len(ends))
        ticks.misplace(ends - time, ahead.handed, self._area, *self._work, volumes)
        return float(ends[self._comm.sum(volumes) <= self._allowance][-1])

    @property
    def _allowance(self) -> float:
        """In m3. It holds for the whole, or a little snow on one summit would set every step."""
        return self._water.allowance * self._water.system.area

    def jumps(self, time: float, last: float, end: float) -> bool:
        change = self._ticks.mean(self._ticks.handed, time, end) - self._last[0]
        changed = self._comm.sum(self._total(abs(change[:BARE]))).max()
        return bool(changed * (end - time) > KINK * self._allowance)

    def begin(self, step: Step, start: float, end: float) -> bool:
        known = self._ticks
        self._means = known.mean(known.handed, start, end), known.mean(known.rates, start, end)
        handed, totals = (
            rate_for(*pair, step) for pair in zip(self._means, self._last, strict=True)
        )
        self._rates = dict(zip(self._ways, totals.tolist(), strict=True))
        least, most = self._comm.max(np.array([-handed.min(axis=1), handed.max(axis=1)])).tolist()
        forcing, asked = self._water.forcing, handed[DEMAND]
        forcing.handed["potential_et"] = asked, 0.0, -least[DEMAND], most[DEMAND]
        if self._covered:
            mean = self._rates[names.NET_RAIN.name] / self._water.system.area
            forcing.handed["rain"] = handed[ticks.RAIN], mean, -least[ticks.RAIN], most[ticks.RAIN]
        if self._case.canopy:
            bare = np.divide(handed[BARE], asked, out=np.zeros_like(asked), where=asked > 0)
            forcing.bare = bare.clip(0.0, 1.0)
        return True

    def attempt(self, step: Step) -> Verdict:
        return Verdict(True, math.inf)

    def accept(self, step: Step, start: float, end: float) -> None:
        self._last, self._time = self._means, end

    def _vapour(self, ways: dict[str, float]) -> float:
        return ways.get(names.INTERCEPTION.name, 0.0) + ways.get(names.SUBLIMATION.name, 0.0)

    def rates(self) -> dict[str, float]:
        return self._rates | dict.fromkeys(self._vapours, self._vapour(self._rates))

    def _read(self, time: float) -> dict[str, float]:
        values = self._ticks.at(self._ticks.levels, time).tolist()
        return dict(zip([*self._stores, *self._probes], values, strict=True))

    def readings(self) -> dict[str, float]:
        return self._read(self._time)

    def refine(self, sample: Sample, time: float, end: float, last: Sample) -> None:
        """Its own columns are those of its ticks; what the water took early or late is held."""
        since = (self._ticks.mean(self._ticks.rates, time, end) * (end - time)).tolist()
        exact = {way: last[way] - amount for way, amount in zip(self._ways, since, strict=True)}
        early = {way: value - sample[way] for way, value in exact.items()}
        for name in self._vapours:
            sample[name] += self._vapour(early)
        store = IN_SOIL if self._case.soil else ON_SURFACE
        sample[store.name] += early.get(names.NET_RAIN.name, 0.0)
        sample |= exact | self._read(time)

    def columns_at(self, time: float) -> Floats:
        """The (nodes, places) of all this rank's nodes, at a time within the last step."""
        return self._ticks.at(self._ticks.state, time)

    def _now(self) -> Floats:
        return self.columns_at(self._time)[: self._own]

    def add_fields(self, fields: Fields) -> None:
        now = self._now()
        found = {"canopy_water": now[:, _LEAVES].sum(axis=1), "snow": now[:, places.SNOW]}
        if self._case.has_layered_snow:
            found["snow_depth"] = now[:, places.DEPTH]
            found["surface_temperature"] = now[:, places.SKIN] + places.FREEZING
            found["ground_temperature"] = energy_balance.ground_temperature(now) + places.FREEZING
        fields.nodes |= {name: found[name].copy() for name in self._fields}

    def warnings(self) -> dict[str, str]:
        return {}

    def trouble(self) -> str:
        return "in the snow or the canopy"

    def save(self, state: State) -> None:
        """Keeps the tick that has begun, so that later weather may change."""
        known, own = self._ticks, self._own
        known = known.between(known.after(self._time), int(known.edges.searchsorted(self._time)))
        state.scalars["land"] = {
            "time": self._time,
            "last": self._last[1].tolist(),
            **{name: getattr(known, name).tolist() for name in ("edges", "levels", "rates")},
        }
        if len(state.line_ids):  # or only the scalars are asked for
            state.nodes["land"] = self._now().copy()  # for a run that starts from this one
            state.nodes["land.state"] = known.state[:, :own].transpose(1, 0, 2).copy()
            handed = np.concatenate([self._last[0][None], known.handed])
            state.nodes["land.handed"] = handed[:, :, :own].transpose(2, 0, 1).copy()

    def restore(self, state: State) -> None:
        saved = state.scalars["land"]
        handed = self._with_ghosts(state.nodes["land.handed"]).transpose(1, 2, 0).copy()
        self._time, self._last = saved["time"], (handed[0], np.array(saved["last"]))
        self._ticks = Ticks(
            np.array(saved["edges"]),
            self._with_ghosts(state.nodes["land.state"]).transpose(1, 0, 2).copy(),
            np.array(saved["levels"]),
            handed[1:],
            np.array(saved["rates"]).reshape(-1, len(self._ways)),
        )

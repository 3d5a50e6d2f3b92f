"""A whole case: its tables, and the checks that span them."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import ValidationError

from dgflow.case import document
from dgflow.case.air import Forcing
from dgflow.case.controls import GROUND_FLOWS, Output, Probe, Solver, Time
from dgflow.case.geometry import Mesh
from dgflow.case.heat import Heat
from dgflow.case.heat_checks import check_heat
from dgflow.case.initial import SOIL_STATES, Initial
from dgflow.case.land import ENERGY_BALANCE, Canopy, Snow
from dgflow.case.land_checks import check_land, settled
from dgflow.case.plants import Evapotranspiration
from dgflow.case.processes import (
    HEAT_FLUX,
    SURFACE_BOUNDARIES,
    WATERLESS,
    Boundary,
    Coupling,
    Outlet,
    Surface,
    Well,
)
from dgflow.case.rivers import Gauge, River
from dgflow.case.rules import Count, Table, Tables, Text, inside
from dgflow.case.section import BadKey, Section, explain, key
from dgflow.case.soil import Soil
from dgflow.case.solute_checks import check_chains, check_names, check_sorption, check_sources
from dgflow.case.solutes import Solute, Spill
from dgflow.readers.quoting import show

MAX_ROWS = 10_000_000
MAX_SNAPSHOTS = 100_000
_ROUND_TIMES = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 10800, 21600, 86400)


class Case(Section):
    """Everything that defines a run, checked and in SI."""

    version: Annotated[int, Count(1, 1)] = key("Of the case file's format.", 1)
    title: Annotated[str, Text()] = key("Heads the report.", "")
    time: Annotated[Time, Table(Time)]
    mesh: Annotated[Mesh, Table(Mesh)]
    soil: Annotated[tuple[Soil, ...], Tables(Soil)] = ()
    surface: Annotated[Surface | None, Table(Surface)] = None
    outlet: Annotated[tuple[Outlet, ...], Tables(Outlet)] = ()
    river: Annotated[tuple[River, ...], Tables(River)] = ()
    coupling: Annotated[Coupling, Table(Coupling)] = Coupling()
    initial: Annotated[Initial, Table(Initial)] = Initial()
    forcing: Annotated[Forcing, Table(Forcing)] = Forcing()
    evapotranspiration: Annotated[Evapotranspiration, Table(Evapotranspiration)] = (
        Evapotranspiration()
    )
    snow: Annotated[Snow | None, Table(Snow)] = None
    canopy: Annotated[Canopy | None, Table(Canopy)] = None
    heat: Annotated[Heat | None, Table(Heat)] = None
    boundary: Annotated[tuple[Boundary, ...], Tables(Boundary)] = ()
    well: Annotated[tuple[Well, ...], Tables(Well)] = ()
    solute: Annotated[tuple[Solute, ...], Tables(Solute)] = ()
    spill: Annotated[tuple[Spill, ...], Tables(Spill)] = ()
    solver: Annotated[Solver, Table(Solver)] = Solver()
    probe: Annotated[tuple[Probe, ...], Tables(Probe)] = ()
    gauge: Annotated[tuple[Gauge, ...], Tables(Gauge)] = ()
    output: Annotated[Output, Table(Output)] = Output()

    @classmethod
    def load(
        cls, path: str | PathLike[str], overrides: Iterable[str] | Mapping[str, Any] = ()
    ) -> Self:
        """Reads a case file. Overrides are such as "soil.0.ks=1e-5" or {"time.end": "2 h"}."""
        tables = document.override(document.read(Path(path)), overrides)
        return cls._from_tables(tables, str(path), Path(path).parent)

    def with_values(self, overrides: Iterable[str] | Mapping[str, Any]) -> Self:
        """A checked copy with other values, such as {"soil.0.ks": "1 m/day"}; None drops a key."""
        tables = document.override(document.as_tables(self, given_only=True), overrides)
        return self._from_tables(tables, "Case", Path())

    @property
    def has_land(self) -> bool:
        """Whether snow, a canopy or a demand from the weather stands between air and ground."""
        return bool(self.snow or self.canopy or self.forcing.method)

    @property
    def has_layered_snow(self) -> bool:
        return self.snow is not None and self.snow.model == ENERGY_BALANCE

    @property
    def carries(self) -> bool:
        """Whether its water carries solutes or heat."""
        return bool(self.solute or self.heat)

    @property
    def freezes_soil(self) -> bool:
        """Whether ice may hinder its flow."""
        return bool(self.heat and self.heat.freezing and self.soil and not self.time.steady)

    def to_toml(self) -> str:
        """The case in SI with its defaults filled in. Functions and arrays are only noted."""
        return document.write(self)

    def fingerprint(self) -> dict[str, str]:
        """By dotted key, all that a resumed run may not change, the contents of files included."""
        free = {"title", "time.end", "output", "solver.threads"}
        free |= {f"gauge.{index}.observed" for index in range(len(self.gauge))}
        fixed = document.fingerprint(self, free)
        return fixed | ({"output.flows": "true"} if self.output.flows else {})

    @classmethod
    def _from_tables(cls, tables: dict[str, Any], source: str, folder: Path) -> Self:
        try:
            return cls.model_validate(tables, context={"folder": folder})
        except ValidationError as error:
            raise explain(error, source) from None

    def _check(self) -> None:
        self._check_domains()
        check_land(self)
        if self.canopy:
            with inside("canopy"):
                self.__dict__["canopy"] = settled(self.canopy, self.forcing.method)
        self._check_rivers()
        self._check_boundaries()
        self._check_points()
        self._settle_initial()
        self._settle_output()
        for table in ("soil", "outlet", "river", "boundary", "well", "probe", "gauge", "solute"):
            self._settle_names(table)
        self._check_steady_end()
        self._check_solutes()
        check_heat(self)
        self._check_zones()
        if self.output.flows:
            self._check_flows()

    def _check_domains(self) -> None:
        if self.soil and self.mesh.layers is None:
            raise BadKey("mesh.layers", "required with [[soil]], and so is mesh.depth or mesh.base")
        if not self.soil:
            if self.mesh.layers is not None:
                reason = "required for a mesh with layers; impermeable ground has no layers"
                raise BadKey("soil", reason)
            if self.surface is None:
                raise BadKey("", "nothing to simulate: give [surface], [[soil]] or both")
            if self.well:
                raise BadKey("well", "needs [[soil]]")
            with inside("initial"):
                self.initial._forbid("without [[soil]]", *SOIL_STATES)
        if self.surface is None:
            if self.forcing.rain is not None:
                raise BadKey(
                    "forcing.rain",
                    "rain needs [surface] to hold what the soil cannot take; add it, or give "
                    'the rate as a [[boundary]] with on = "top" and kind = "flux"',
                )
            if self.outlet:
                raise BadKey("outlet", "needs [surface]; the soil drains through a [[boundary]]")
            with inside("initial"):
                self.initial._forbid("without [surface]", "ponding")

    def _check_rivers(self) -> None:
        for table in ("river", "gauge"):
            if getattr(self, table) and self.surface is None:
                raise BadKey(table, "needs [surface], for the water on the ground beside it")
            if getattr(self, table) and self.mesh.kind == "column":
                raise BadKey(table, "a column has no room for one; use a section")
        if not self.river:
            with inside("initial"):
                self.initial._forbid("without [[river]]", "river_depth")
        for index, gauge in enumerate(self.gauge):
            if gauge.at is not None and not self.river:
                reason = "needs [[river]]; on open ground, give a line `across`"
                raise BadKey(f"gauge.{index}.at", reason, gauge.at)
        for index, river in enumerate(self.river):
            if river.bed is not None and not self.soil:
                raise BadKey(f"river.{index}.bed", "does not apply without [[soil]]")

    def _check_boundaries(self) -> None:
        for index, boundary in enumerate(self.boundary):
            with inside(f"boundary.{index}"):
                if boundary.kind in SURFACE_BOUNDARIES:
                    if self.surface is None:
                        raise BadKey("kind", "needs [surface]", boundary.kind)
                elif boundary.kind in WATERLESS:
                    if boundary.kind == HEAT_FLUX and not self.soil:
                        reason = "needs [[soil]]; water on the ground takes its heat from the air"
                        raise BadKey("kind", reason, boundary.kind)
                    if boundary.on in ("top", "bottom") and not self.soil:
                        raise BadKey("on", "with no soil it acts on the rim", boundary.on)
                elif not self.soil:
                    reason = 'needs [[soil]]; the surface takes "inflow" or "stage"'
                    raise BadKey("kind", reason, boundary.kind)
                elif boundary.on == "top" and self.surface is not None:
                    reason = "the top belongs to [surface]; use forcing.rain, or drop [surface]"
                    raise BadKey("on", reason, boundary.on)

    def _check_points(self) -> None:
        axes = {"column": "", "section": "x"}.get(self.mesh.kind, "xy")
        for table in ("probe", "well", "spill"):
            for index, point in enumerate(getattr(self, table)):
                with inside(f"{table}.{index}"):
                    point._require(f'on a mesh of kind "{self.mesh.kind}"', *axes)

    def _check_steady_end(self) -> None:
        if self.time.steady and self.time.end and not self.carries:
            reason = "a steady run has no end unless it carries a [[solute]] or [heat]"
            raise BadKey("time.end", f"{reason}; give one or the other", self.time.end)
        if self.carries and not self.time.end:
            what = "solutes" if self.solute else "heat"
            raise BadKey("time.end", f"required: for so long the steady flow carries the {what}")

    def _check_solutes(self) -> None:
        check_chains(self.solute)
        check_sorption(self.solute, self.soil)
        check_sources(self.solute, self.boundary, self.well, self.spill)
        points: dict[str, Any] = {"outlet": self.outlet, "probe": self.probe, "gauge": self.gauge}
        check_names(self.solute, {kind: [one.name for one in points[kind]] for kind in points})
        for index, solute in enumerate(self.solute):
            if solute.rain and not self.forcing._given("rain", "snowfall"):
                reason = "there is no forcing.rain; a [[boundary]] takes a `concentration`"
                raise BadKey(f"solute.{index}.rain", reason)
        for index, spill in enumerate(self.spill):
            if not self.soil:
                with inside(f"spill.{index}"):
                    spill._forbid("without [[soil]]", "depth")

    def _settle_initial(self) -> None:
        if self.soil and not self.initial._given(*SOIL_STATES, "state"):
            self.__dict__["initial"] = self.initial.model_copy()
            if self.time.steady:
                self.initial._fill(water_table_depth=0.0)
            with inside("initial"):
                self.initial._one_of(*SOIL_STATES, "state")

    def _settle_output(self) -> None:
        end = self.time.end
        self.__dict__["output"] = output = self.output.model_copy()
        if "every" not in output.model_fields_set:
            fitting = [time for time in _ROUND_TIMES if time <= end / 100]
            output.__dict__["every"] = float(max([*fitting, end / 1e5]) if fitting else end / 100)
            output.__dict__["every"] = output.every or 1.0
        limits = {"every": MAX_ROWS, "fields_every": MAX_SNAPSHOTS, "checkpoint_every": MAX_ROWS}
        for name in output._given(*limits):
            if end > limits[name] * getattr(output, name):
                reason = f"would write more than {limits[name]:,} times in {end:g} s"
                raise BadKey(f"output.{name}", reason, getattr(output, name))

    def _check_zones(self) -> None:
        names = [soil.name for soil in self.soil]
        if self.initial.zone and not names:
            raise BadKey("initial.zone", "does not apply without [[soil]]")
        for index, zone in enumerate(self.initial.zone):
            if zone.soil not in (None, *names):
                reason = f"no soil has this name; they are {', '.join(map(show, names))}"
                raise BadKey(f"initial.zone.{index}.soil", reason, zone.soil)

    def _check_flows(self) -> None:
        if self.time.steady:
            raise BadKey("output.flows", "a steady run has no totals; its summary has the rates")
        taken = set(GROUND_FLOWS)
        for table in ("boundary", "well"):
            for index, entry in enumerate(getattr(self, table)):
                if entry.name in taken:
                    reason = "another column of flows.csv has this name; give it its own"
                    raise BadKey(f"{table}.{index}.name", reason, entry.name)
                taken.add(entry.name)

    def _settle_names(self, table: str) -> None:
        entries, taken = [entry.model_copy() for entry in getattr(self, table)], set()
        for index, entry in enumerate(entries):
            if "name" in entry.model_fields_set:
                if entry.name in taken:
                    raise BadKey(f"{table}.{index}.name", "this name is used twice", entry.name)
                taken.add(entry.name)
        # A boundary that moves no water comes last, or it would rename one of the water's.
        held = [getattr(entry, "kind", "") in WATERLESS for entry in entries]
        for index, entry in sorted(enumerate(entries), key=lambda pair: held[pair[0]]):
            if "name" not in entry.model_fields_set:
                stem = entry.on if table == "boundary" else getattr(entry, "texture", None)
                name = stem = stem if stem and stem[0].isalnum() else table
                while name in taken:
                    index += 1
                    name = f"{stem}_{max(index, 2)}"
                taken.add(name)
                entry.__dict__["name"] = name
        self.__dict__[table] = tuple(entries)

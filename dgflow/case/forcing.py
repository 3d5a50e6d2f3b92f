"""All the series of a case, on one clock."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case.air import SCREEN, SERIES, number_of
from dgflow.case.air_checks import (
    judge_function,
    judge_mean,
    judge_peak,
    judge_steps,
    longest_gloom,
)
from dgflow.case.clock import start_of
from dgflow.case.heat import WARMTH
from dgflow.case.land import LEAF_AREA
from dgflow.case.land_checks import doubts_of_land
from dgflow.case.plants import SHARE, varies_in_time
from dgflow.case.processes import BOUNDARY_VALUES, OF_HEAT, PUMPING
from dgflow.case.rules import Number
from dgflow.case.schema import Case
from dgflow.case.series import FunctionSeries, LinearSeries, Series
from dgflow.case.solutes import SPILLING
from dgflow.case.tabled import Tabled
from dgflow.case.tables import SeriesFile
from dgflow.case.varying import Steps, takes
from dgflow.case.weather import Gauges, GridFile, Weather
from dgflow.errors import InputError
from dgflow.readers.binary import blaming
from dgflow.readers.elements import ELEMENTS
from dgflow.readers.tables.record import READING_BYTES

if TYPE_CHECKING:
    from dgflow.case.grids import Maps

RAIN, DEMAND = "forcing.rain", "forcing.potential_et"
_BARE, _LEAVES = "evapotranspiration.bare_fraction", "canopy.leaf_area_index"


class Gridded(NamedTuple):
    maps: "Maps"
    times: Floats  # from which each map or gap holds
    numbers: Ints  # of those maps
    number: Number  # what the values may be
    wanted: str  # and what they are, in words
    start: datetime | None
    end: float


class Network(NamedTuple):
    places: list[tuple[float, float]]
    series: list[Series]  # NaN where a gauge has no value
    wanted: str
    start: datetime | None
    end: float


class Formula(NamedTuple):
    function: Callable[..., Any]  # of x, y and t
    number: Number
    wanted: str
    end: float


@dataclass(frozen=True)
class CaseSeries:
    """What the case does not give is a constant 0, or is not in `air`."""

    start: datetime | None  # the calendar date of t = 0
    rain: Series  # m/s
    potential_et: Series  # m/s; 0 if a method finds it
    boundary: tuple[Series, ...]  # in the order of case.boundary
    well: tuple[Series, ...]  # m3/s, in the order of case.well
    bare_fraction: Series | None  # if it varies in time
    accounts: dict[str, str]  # of what was read, by the key of each file
    doubts: list[str]
    zone: tzinfo | None  # of the clock that `start` is on, if it or any file states one
    reading_bytes: int  # the memory that reading them took
    # Weather that varies in plan, by its key. Its series is NaN until it is laid on a mesh.
    unlaid: dict[str, Gridded | Network | Formula] = field(default_factory=dict)
    field_bytes: int = 0  # the memory that it then holds
    solutes: dict[str, Series] = field(default_factory=dict)  # concentrations and spills, by key
    heat: dict[str, Series] = field(default_factory=dict)  # of boundaries and wells, by key
    # The other weather that is given, and the leaf area if it varies in time; by key
    air: dict[str, Series] = field(default_factory=dict)
    method: str | None = None  # that finds the demand
    latitude: float | None = None  # if the case gives it

    @property
    def of_water(self) -> dict[str, Series]:
        """By key. A method of the demand is no series, so that a resumed run compares its name."""
        named = {RAIN: self.rain} | ({} if self.method else {DEMAND: self.potential_et}) | self.air
        named |= {f"boundary.{index}.value": one for index, one in enumerate(self.boundary)}
        named |= {f"well.{index}.rate": one for index, one in enumerate(self.well)}
        return named | ({} if self.bare_fraction is None else {_BARE: self.bare_fraction})


class _Given(NamedTuple):
    value: Weather | None
    number: Number
    wanted: str = ""  # in words, if it is weather; only that may vary in plan

    def tables(self, key: str) -> dict[str, SeriesFile]:
        if isinstance(self.value, Gauges):
            return {f"{key}.gauges.{i}": gauge for i, gauge in enumerate(self.value.gauges)}
        return {key: self.value} if isinstance(self.value, SeriesFile) else {}


def load_series(case: Case) -> CaseSeries:
    """Reads the case's files, and refuses those that do not cover the run."""
    of_air, carried, of_heat = _of_air(case), _of_solutes(case), _of_heat(case)
    loader = _Loader(_of_water(case) | of_air | carried | of_heat, case.time.start)
    lasting = {*carried, *of_heat, *(of_air if case.heat else ())}  # even on a steady flow
    series = {
        key: loader.series(key, 0.0 if case.time.steady and key not in lasting else case.time.end)
        for key in loader.given
    }
    air = {key: series[key] for key in of_air}
    records = {key: file.record for key, file in loader.files.items()}
    doubts = [f"{key}: {doubt}" for key, record in records.items() for doubt in record.doubts]
    if air:
        doubts += _judge_air(case, loader, air)
    dates = (loader.start, *(record.origin for record in records.values()), *loader.grid_dates)
    return CaseSeries(
        loader.start,
        series[RAIN],
        series[DEMAND],
        tuple(
            Series.constant(0.0) if one.kind in OF_HEAT else series[f"boundary.{index}.value"]
            for index, one in enumerate(case.boundary)
        ),
        tuple(series[f"well.{index}.rate"] for index in range(len(case.well))),
        series.get(_BARE),
        {key: file.account() for key, file in loader.files.items()},
        doubts,
        next((date.tzinfo for date in dates if date and date.tzinfo), None),
        READING_BYTES * sum(record.table.size for record in records.values()),
        loader.unlaid,
        solutes={key: series[key] for key in reversed(carried)},
        heat={key: series[key] for key in of_heat},
        air=air,
        method=case.forcing.method,
        latitude=case.forcing.latitude,
    )


def _weather(case: Case, *names: str) -> dict[str, _Given]:
    given = {name: getattr(case.forcing, name) for name in names}
    return {
        f"forcing.{name}": _Given(
            None if isinstance(value, str) else value, number_of(name), SERIES[name]
        )
        for name, value in given.items()
    }


def _of_water(case: Case) -> dict[str, _Given]:
    given = _weather(case, "rain", "potential_et")
    for index, boundary in enumerate(case.boundary):
        number = BOUNDARY_VALUES[boundary.kind] or Number()
        given[f"boundary.{index}.value"] = _Given(boundary.value, number)
    for index, well in enumerate(case.well):
        given[f"well.{index}.rate"] = _Given(well.rate, PUMPING)
    bare: Any = case.evapotranspiration.bare_fraction
    return given | ({_BARE: _Given(bare, SHARE)} if varies_in_time(bare) else {})


def _of_air(case: Case) -> dict[str, _Given]:
    given = _weather(case, *case.forcing._given(*SERIES))
    given = {key: one for key, one in given.items() if key not in (RAIN, DEMAND)}
    leaves: Any = case.canopy and case.canopy.leaf_area_index
    return given | ({_LEAVES: _Given(leaves, LEAF_AREA)} if varies_in_time(leaves) else {})


def _of_solutes(case: Case) -> dict[str, _Given]:
    given = {}
    numbers = {solute.name: solute.number for solute in case.solute}
    for index, solute in enumerate(case.solute):
        given[f"solute.{index}.rain"] = _Given(solute.rain, solute.number)
    for table in ("boundary", "well"):
        for index, way in enumerate(getattr(case, table)):
            for name, value in (way.concentration or {}).items():
                given[f"{table}.{index}.concentration.{name}"] = _Given(value, numbers[name])
    for index, spill in enumerate(case.spill):
        given[f"spill.{index}.rate"] = _Given(spill.rate, SPILLING)
    return given


def _of_heat(case: Case) -> dict[str, _Given]:
    given = {
        f"boundary.{index}.value": _Given(one.value, BOUNDARY_VALUES[one.kind] or Number())
        for index, one in enumerate(case.boundary)
        if one.kind in OF_HEAT
    }
    for table in ("boundary", "well"):
        for index, way in enumerate(getattr(case, table)):
            if way.temperature is not None:
                given[f"{table}.{index}.temperature"] = _Given(way.temperature, WARMTH)
    return given


class _Loader:
    """Opens every file first, since the clock depends on them all."""

    def __init__(self, given: dict[str, _Given], start: datetime | None) -> None:
        self.given = given
        self.files: dict[str, Tabled] = {}
        self.unlaid: dict[str, Gridded | Network | Formula] = {}
        self._grids: dict[str, Maps] = {}
        for key, one in given.items():
            for name, table in one.tables(key).items():
                with _naming(name):
                    self.files[name] = Tabled(table, one.number, one.wanted)
            if isinstance(one.value, GridFile):
                from dgflow.case import grids

                with _naming(key), blaming(one.value.file):
                    self._grids[key] = grids.Maps(one.value, one.number.dimension, one.wanted)
        self.grid_dates = [date for maps in self._grids.values() if (date := maps.first_date)]
        read = [(file.record, file.held) for file in self.files.values()]
        self.start = start_of(start, read, self.grid_dates)

    def series(self, key: str, end: float) -> Series:
        value, number, wanted = self.given[key]
        if isinstance(value, GridFile):
            with _naming(key), blaming(value.file):
                rows = self._grids[key].rows(self.start, end)
            self.unlaid[key] = Gridded(self._grids[key], *rows, number, wanted, self.start, end)
        elif isinstance(value, Gauges):
            network = Network([gauge.at for gauge in value.gauges], [], wanted, self.start, end)
            for name in self.given[key].tables(key):
                with _naming(name):
                    network.series.append(self.files[name].with_blanks(self.start, end))
            self.unlaid[key] = network
        elif isinstance(value, SeriesFile):
            with _naming(key):
                return self.files[key].series(self.start, end)
        elif isinstance(value, Steps):
            times, values = zip(*value.steps, strict=True)
            return (LinearSeries if value.between == "linear" else Series)(times, values)
        elif not callable(value):
            return Series.constant(value or 0.0)
        elif wanted and not takes(value, "t") and takes(value, "xyt"):
            self.unlaid[key] = Formula(value, number, wanted, end)
        else:
            return FunctionSeries(value, key, number, end)
        return Series.constant(math.nan)


def _judge_air(case: Case, loader: _Loader, air: dict[str, Series]) -> list[str]:
    """Each series as a whole. Grids and functions of place are judged once they are laid."""
    end = 0.0 if case.time.steady and not case.heat else case.time.end
    doubts, gloom = doubts_of_land(case), longest_gloom(case.forcing.latitude, air, end)
    for key, series in air.items():
        series.value(0.0)  # so that a faulty function stops nothing later
        if not (element := ELEMENTS.get(loader.given[key].wanted)):
            continue
        tables = loader.given[key].tables(key)
        for name in tables:
            file = loader.files[name]
            peak, length = float(np.nanmax(file.held.values)), float(np.ptp(file.held.edges))
            label = f"{name}: {file.record.table.path.name}"
            doubts += judge_peak(label, element, peak, length, gloom, partial(file.advice, element))
            if key == "forcing.wind" and case.forcing.wind_height is None:
                doubts += _of_height(label, file.record.height)
        if isinstance(series, FunctionSeries):
            doubts += judge_function(key, element, series.value, end, gloom)
        elif key not in loader.unlaid:
            doubts += judge_mean(key, element, series, end)
            doubts += [] if tables else judge_steps(key, element, series, end, gloom)
    return doubts


def _of_height(label: str, height: float) -> list[str]:
    return [
        f"{label} seems to be measured at {height:g} m, but is taken as at {SCREEN:g} m; set "
        "forcing.wind_height."
    ] * (height not in (0.0, SCREEN))


@contextmanager
def _naming(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None

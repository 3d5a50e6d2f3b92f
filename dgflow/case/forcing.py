"""All the series of a case, on one clock."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case.clock import ROUNDED, shift, start_of, when
from dgflow.case.plants import SHARE, varies_in_time
from dgflow.case.processes import BOUNDARY_VALUES, FALLING, PUMPING
from dgflow.case.rules import Number
from dgflow.case.schema import Case
from dgflow.case.series import FunctionSeries, LinearSeries, Series
from dgflow.case.solutes import SPILLING
from dgflow.case.tables import SeriesFile
from dgflow.case.varying import Steps, takes
from dgflow.case.weather import Gauges, GridFile, Weather
from dgflow.errors import InputError
from dgflow.readers.binary import blaming
from dgflow.readers.tables.account import account_of, listed_lines
from dgflow.readers.tables.formats import DEMAND, RAIN
from dgflow.readers.tables.plausible import refuse_impossible
from dgflow.readers.tables.record import READING_BYTES, Record, read_record
from dgflow.readers.tables.spans import Spans, spans
from dgflow.readers.tables.totals import reset_of

if TYPE_CHECKING:
    from dgflow.case.grids import Maps

_BARE = "evapotranspiration.bare_fraction"
_WEATHER = {"forcing.rain": RAIN, "forcing.potential_et": DEMAND}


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
    start: datetime | None
    end: float


class Formula(NamedTuple):
    function: Callable[..., Any]  # of x, y and t
    number: Number
    end: float


@dataclass(frozen=True)
class CaseSeries:
    """What the case does not give is a constant 0."""

    start: datetime | None  # the calendar date of t = 0
    rain: Series  # m/s
    potential_et: Series  # m/s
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

    @property
    def of_water(self) -> dict[str, Series]:
        """By key."""
        named = {"forcing.rain": self.rain, "forcing.potential_et": self.potential_et}
        named |= {f"boundary.{index}.value": one for index, one in enumerate(self.boundary)}
        named |= {f"well.{index}.rate": one for index, one in enumerate(self.well)}
        return named | ({} if self.bare_fraction is None else {_BARE: self.bare_fraction})


def load_series(case: Case) -> CaseSeries:
    """Reads the case's files, and refuses those that do not cover the run."""
    given: dict[str, tuple[Weather | None, Number]] = {
        "forcing.rain": (case.forcing.rain, FALLING),
        "forcing.potential_et": (case.forcing.potential_et, FALLING),
    }
    for index, boundary in enumerate(case.boundary):
        number = BOUNDARY_VALUES[boundary.kind] or Number()
        given[f"boundary.{index}.value"] = (boundary.value, number)
    given |= {f"well.{index}.rate": (well.rate, PUMPING) for index, well in enumerate(case.well)}
    bare: Any = case.evapotranspiration.bare_fraction
    if varies_in_time(bare):
        given[_BARE] = (bare, SHARE)
    given |= (carried := _of_solutes(case))
    files, grids = _read_all(given)
    dates = [date for maps in grids.values() if (date := maps.first_date)]
    start = start_of(case.time.start, list(files.values()), dates)
    unlaid: dict[str, Gridded | Network | Formula] = {}
    series = []
    for key, (value, number) in given.items():
        end = 0.0 if case.time.steady and key not in carried else case.time.end
        if isinstance(value, GridFile):
            with _naming(key), blaming(value.file):
                rows = grids[key].rows(start, end)
            unlaid[key] = Gridded(grids[key], *rows, number, _WEATHER[key], start, end)
        elif isinstance(value, Gauges):
            unlaid[key] = network = Network([gauge.at for gauge in value.gauges], [], start, end)
            for name in _tables(key, value):
                with _naming(name):
                    network.series.append(_with_blanks(*files[name], start, end))
        elif key in _WEATHER and callable(value) and not takes(value, "t") and takes(value, "xyt"):
            unlaid[key] = Formula(value, number, end)
        if key in unlaid or isinstance(value, GridFile | Gauges):
            series.append(Series.constant(math.nan))
        elif isinstance(value, SeriesFile):
            with _naming(key):
                series.append(_on_clock(*files[key], value.between == "linear", start, end))
        elif isinstance(value, Steps):
            times, values = zip(*value.steps, strict=True)
            series.append((LinearSeries if value.between == "linear" else Series)(times, values))
        elif callable(value):
            series.append(FunctionSeries(value, key, number, end))
        else:
            series.append(Series.constant(value or 0.0))
    solutes = {key: series.pop() for key in reversed(carried)}
    share, wells = series.pop() if _BARE in given else None, 2 + len(case.boundary)
    rain, demand = series[:2]
    records = {key: record for key, (record, _) in files.items()}
    dates = [d for d in (start, *(r.origin for r in records.values()), *dates) if d]
    return CaseSeries(
        start,
        rain,
        demand,
        tuple(series[2:wells]),
        tuple(series[wells:]),
        share,
        {key: account_of(*read) for key, read in files.items()},
        [f"{key}: {doubt}" for key, record in records.items() for doubt in record.doubts],
        next((date.tzinfo for date in dates if date.tzinfo), None),
        READING_BYTES * sum(record.table.size for record in records.values()),
        unlaid,
        solutes=solutes,
    )


def _of_solutes(case: Case) -> dict[str, tuple[Weather | None, Number]]:
    given: dict[str, tuple[Weather | None, Number]] = {}
    numbers = {solute.name: solute.number for solute in case.solute}
    for index, solute in enumerate(case.solute):
        given[f"solute.{index}.rain"] = (solute.rain, solute.number)
    for table in ("boundary", "well"):
        for index, way in enumerate(getattr(case, table)):
            for name, value in (way.concentration or {}).items():
                given[f"{table}.{index}.concentration.{name}"] = (value, numbers[name])
    for index, spill in enumerate(case.spill):
        given[f"spill.{index}.rate"] = (spill.rate, SPILLING)
    return given


def _tables(key: str, value: Weather | None) -> dict[str, SeriesFile]:
    if isinstance(value, Gauges):
        return {f"{key}.gauges.{index}": gauge for index, gauge in enumerate(value.gauges)}
    return {key: value} if isinstance(value, SeriesFile) else {}


def _read_all(
    given: dict[str, tuple[Weather | None, Number]],
) -> tuple[dict[str, tuple[Record, Spans]], dict[str, "Maps"]]:
    files, grids = {}, {}
    for key, (value, number) in given.items():
        for name, table in _tables(key, value).items():
            with _naming(name):
                files[name] = _read(table, number, _WEATHER.get(key, ""))
        if isinstance(value, GridFile):
            from dgflow.case.grids import Maps

            with _naming(key), blaming(value.file):
                grids[key] = Maps(value, number.dimension)
    return files, grids


@contextmanager
def _naming(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _read(source: SeriesFile, number: Number, wanted: str) -> tuple[Record, Spans]:
    record = read_record(source, [number.dimension], wanted)
    if record.amounts and source.between == "linear":
        raise record.table.error(
            'between = "linear" suits rates and levels, but these are amounts, each of which fell '
            "over its interval; remove it"
        )
    held = spans(record)
    bad = np.zeros(len(record.times), bool)
    bad[held.rows[~(number.admits(held.values) | np.isnan(held.values))]] = True
    if source.kind == "cumulative" and bad.any():
        reset = reset_of(record.stamps, np.flatnonzero(bad))
        record.refuse(
            bad, f'is less than the total before it; if it was reset, set reset = "{reset}"'
        )
    record.refuse(bad, f"is out of range; allowed: {number.limits()}, or a code given in missing")
    if record.amounts and record.ending and source.kind != "cumulative" and record.origin is None:
        record.refuse(
            (record.times[:1] == 0) & (abs(record.values[:1]) > 0),
            "would fall before the run: an amount belongs to the interval that ends at its time; "
            'set stamp = "start" if each time starts its interval',
        )
    refuse_impossible(record, held, wanted)
    return record, held


def _shifted(
    record: Record, held: Spans, start: datetime | None, end: float
) -> tuple[Floats, Floats]:
    """The edges on the run's clock, from and to infinity, and the values between them."""
    edges = np.concatenate([[-math.inf], held.edges, [math.inf]])
    edges += shift(record, start)
    values = np.concatenate([[np.nan], held.values, [np.nan]])
    if edges[1] > end or edges[-2] < 0 or (end and (edges[1] == end or edges[-2] == 0)):
        raise record.table.error(
            f"runs from {when(edges[1], start)} to {when(edges[-2], start)}, outside the run, "
            f"which goes from {when(0, start)} to {when(end, start)}"
        )
    return edges, values


def _with_blanks(record: Record, held: Spans, start: datetime | None, end: float) -> Series:
    """One of several gauges, which need not cover the run."""
    if record.keys.fill:
        return _on_clock(record, held, False, start, end)
    edges, values = _shifted(record, held, start, end)
    slack = ROUNDED * max(end, 1.0)
    first = int(edges.searchsorted(slack, "right")) - 1
    last = max(int(edges.searchsorted(end - slack)), first + 1)
    return Series(np.append(0.0, edges[first + 1 : last]), values[first:last])


def _on_clock(
    record: Record, held: Spans, linear: bool, start: datetime | None, end: float
) -> Series:
    fill, (edges, values) = record.keys.fill, _shifted(record, held, start, end)
    measured = ~np.isnan(values)
    if fill:
        values = _filled(edges, values, fill)
    slack = ROUNDED * max(end, 1.0)
    first = int(edges.searchsorted(slack, "right")) - 1
    holes = first + np.flatnonzero(np.isnan(values[first:]))
    needed = holes[(edges[holes] < end - slack) | (holes == first)]
    if len(needed):
        raise record.table.error(_describe(record, held, needed - 1, edges[1:-1], start, end))
    last = holes[0] if len(holes) else len(values)
    if linear:
        # Through the rows themselves, and straight across whatever `fill` lets pass but for zeros.
        points = np.isfinite(edges[:-1]) & ~np.isnan(values) & (measured | (fill != "linear"))
        return LinearSeries(edges[:-1][points], values[points], max(float(edges[last]), end))
    edges[first] = 0.0
    return Series(edges[first:last], values[first:last], max(float(edges[last]), end))


def _filled(edges: Floats, values: Floats, fill: str) -> Floats:
    known = ~np.isnan(values)
    if fill == "linear":
        middles = (edges[:-1] + edges[1:]) / 2
        return np.where(known, values, np.interp(middles, middles[known], values[known]))
    if fill == "previous":
        latest = np.maximum.accumulate(np.where(known, np.arange(len(values)), 0))
        return values[np.maximum(latest, known.argmax())]
    return np.where(known, values, 0.0)


def _describe(
    record: Record, held: Spans, holes: Ints, edges: Floats, start: datetime | None, end: float
) -> str:
    """What is wrong with the first of these spans, and with those like it."""
    lines = record.table.lines
    fill = 'fill = "zero", "previous" or "linear"'
    if holes[0] < 0:
        return (
            f"begins at {when(edges[0], start)} (line {lines[0]}), after the run does at "
            f"{when(0, start)}; set a later time.start, or {fill}"
        )
    if holes[0] == len(held.values):
        return (
            f"ends at {when(edges[-1], start)} (line {lines[-1]}), before the run does at "
            f"{when(end, start)}; set time.end to at most {edges[-1]:.10g} s, or {fill}"
        )
    holes = holes[holes < len(held.values)]
    is_gap = held.gaps[holes[0]]
    where = listed_lines(lines[held.rows[holes[held.gaps[holes] == is_gap]]])
    if not is_gap:
        return f"no value on {where}; give the values, or set {fill}"
    other = '"spread" if each amount fell over' if record.amounts else '"previous" if rows hold for'
    return (
        f"rows come every {held.interval:g} s, but there is a gap before {where}; set "
        f'fill = "zero" if rows of zero were left out, or {other} the whole gap'
    )

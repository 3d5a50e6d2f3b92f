"""All the series of a case, on one clock."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from typing import Any

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case.clock import shift, start_of
from dgflow.case.plants import SHARE, varies_in_time
from dgflow.case.processes import BOUNDARY_VALUES, FALLING, PUMPING
from dgflow.case.rules import Number
from dgflow.case.schema import Case
from dgflow.case.series import FunctionSeries, LinearSeries, Series
from dgflow.case.tables import SeriesFile
from dgflow.case.varying import Steps, Temporal
from dgflow.errors import InputError
from dgflow.readers.tables.account import account_of, listed_lines
from dgflow.readers.tables.formats import DEMAND, RAIN
from dgflow.readers.tables.plausible import refuse_impossible
from dgflow.readers.tables.record import READING_BYTES, Record, read_record
from dgflow.readers.tables.spans import Spans, spans
from dgflow.readers.tables.totals import reset_of

_BARE = "evapotranspiration.bare_fraction"
_WEATHER = {"forcing.rain": RAIN, "forcing.potential_et": DEMAND}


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


def load_series(case: Case) -> CaseSeries:
    """Reads the case's files, and refuses those that do not cover the run."""
    given: dict[str, tuple[Temporal | None, Number]] = {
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
    files = {}
    for key, (value, number) in given.items():
        if isinstance(value, SeriesFile):
            with _naming(key):
                files[key] = _read(value, number, _WEATHER.get(key, ""))
    start = start_of(case.time.start, list(files.values()))
    series = []
    for key, (value, number) in given.items():
        if isinstance(value, SeriesFile):
            with _naming(key):
                series.append(
                    _on_clock(*files[key], value.between == "linear", start, case.time.end)
                )
        elif isinstance(value, Steps):
            times, values = zip(*value.steps, strict=True)
            series.append((LinearSeries if value.between == "linear" else Series)(times, values))
        elif callable(value):
            series.append(FunctionSeries(value, key, number, case.time.end))
        else:
            series.append(Series.constant(value or 0.0))
    share, wells = series.pop() if _BARE in given else None, 2 + len(case.boundary)
    rain, demand = series[:2]
    records = {key: record for key, (record, _) in files.items()}
    return CaseSeries(
        start,
        rain,
        demand,
        tuple(series[2:wells]),
        tuple(series[wells:]),
        share,
        {key: account_of(*read) for key, read in files.items()},
        [f"{key}: {doubt}" for key, record in records.items() for doubt in record.doubts],
        next(
            (d.tzinfo for d in (start, *(r.origin for r in records.values())) if d and d.tzinfo),
            None,
        ),
        READING_BYTES * sum(record.table.size for record in records.values()),
    )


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


def _on_clock(
    record: Record, held: Spans, linear: bool, start: datetime | None, end: float
) -> Series:
    fill = record.keys.fill
    edges = np.concatenate([[-math.inf], held.edges, [math.inf]])
    edges += shift(record, start)
    values = np.concatenate([[np.nan], held.values, [np.nan]])
    if edges[1] > end or edges[-2] < 0 or (end and (edges[1] == end or edges[-2] == 0)):
        raise record.table.error(
            f"runs from {_when(edges[1], start)} to {_when(edges[-2], start)}, outside the run, "
            f"which goes from {_when(0, start)} to {_when(end, start)}"
        )
    measured = ~np.isnan(values)
    if fill:
        values = _filled(edges, values, fill)
    slack = 1e-9 * max(end, 1.0)  # for times that were rounded in the file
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


def _when(seconds: float, start: datetime | None) -> str:
    if start is None or abs(seconds) > 3e10:
        return f"t = {seconds:.10g} s"
    return f"{start + timedelta(seconds=round(seconds)):%Y-%m-%d %H:%M:%S}"


def _describe(
    record: Record, held: Spans, holes: Ints, edges: Floats, start: datetime | None, end: float
) -> str:
    """What is wrong with the first of these spans, and with those like it."""
    lines = record.table.lines
    fill = 'fill = "zero", "previous" or "linear"'
    if holes[0] < 0:
        return (
            f"begins at {_when(edges[0], start)} (line {lines[0]}), after the run does at "
            f"{_when(0, start)}; set a later time.start, or {fill}"
        )
    if holes[0] == len(held.values):
        return (
            f"ends at {_when(edges[-1], start)} (line {lines[-1]}), before the run does at "
            f"{_when(end, start)}; set time.end to at most {edges[-1]:.10g} s, or {fill}"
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

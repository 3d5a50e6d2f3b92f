"""A series as a file records it, and the spans of time over which its values hold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from dgflow.arrays import Floats, Ints, Mask
from dgflow.errors import InputError
from dgflow.readers.tables.cells import readings
from dgflow.readers.tables.sources import SeriesSource
from dgflow.readers.tables.stamps import read_stamps
from dgflow.readers.tables.table import TextTable
from dgflow.readers.units import Dimension, Unit, is_amount, parse_unit

_NOT_VALUES = r"^(#|no|nr|id|index|record|row)( rn)?$|^(notes?|comments?|remarks?|flags?)$"
_LATE = 1.25  # a row may come this many intervals after the last without leaving a gap


@dataclass(frozen=True)
class Record:
    source: SeriesSource
    table: TextTable
    column: int | None  # None for a log of bare tips
    times: Floats  # s after the origin, or after t = 0 if there is none
    origin: datetime | None
    values: Floats  # SI; NaN where there is none
    dimension: Dimension
    amounts: bool  # whether the values are the dimension times a time

    def refuse(self, bad: Mask, reason: str) -> None:
        for row in np.flatnonzero(bad)[:1]:
            raise self.table.error(reason, row, self.column)


@dataclass(frozen=True)
class Spans:
    """Value i holds from edge i to edge i + 1, and is NaN where the file does not say."""

    edges: Floats
    values: Floats
    rows: Ints  # the row that gives each value, or that follows a gap
    gaps: Mask
    interval: float  # between rows; inf if they are irregular


def read_record(source: SeriesSource, dimensions: Sequence[Dimension]) -> Record:
    """Reads a file whose values are of one of these dimensions, or amounts of one."""
    table = TextTable(source)
    times, origin, used = read_stamps(table, source)
    steps = np.diff(times)
    for row in np.flatnonzero(steps < 0 if source.kind == "tips" else steps <= 0)[:1]:
        fault = "repeats the time" if steps[row] == 0 else "is earlier than the time"
        reason = f"{fault} on line {table.lines[row]}; times must rise from row to row"
        raise table.error(reason, row + 1, used[0])
    if source.kind == "tips" and source.column is None:
        column, values = None, np.ones(len(times))
    else:
        column = _value_column(table, source, used)
        values = table.values(column, source.missing or ())
    unit = _unit(table, source, column, dimensions)
    dimension = next(d for d in dimensions if unit.measures(d) or is_amount(unit, d))
    amounts = is_amount(unit, dimension)
    if not amounts and (source.kind != "values" or source.fill == "spread"):
        key = 'fill = "spread"' if source.kind == "values" else f'kind = "{source.kind}"'
        raise table.error(f'{key} needs the unit of an amount, such as "mm"')
    if amounts and "kind" not in source.model_fields_set and _only_rises(values):
        raise table.error(
            'the values only rise, as a running total does; set kind = "cumulative" if they are '
            'one, or kind = "values" if not'
        )
    values = values * (source.scale * float(unit.scale))
    return Record(source, table, column, times, origin, values, dimension, amounts)


def _only_rises(values: Floats) -> bool:
    changes = np.diff(values[~np.isnan(values)])
    return len(changes) >= 20 and changes.min() >= 0 and int(np.count_nonzero(changes)) >= 5


def _value_column(table: TextTable, source: SeriesSource, used: tuple[int, ...]) -> int:
    if source.column is not None:
        column = table.find(source.column, "column")
        if column in used:
            raise table.error(f"{table.label(column)} holds the times; name that of the values")
        return column
    others = [column for column in range(len(table.names)) if column not in used]
    aside = table.matching(_NOT_VALUES) + [0] * (any(table.names) and not table.names[0])

    def may_be_meant(column: int) -> bool:
        if table.kinds[column] == "blank":
            return bool(table.names[column])
        return table.kinds[column] == "number" or any(map(readings, set(table.texts(column))))

    columns = [column for column in others if column not in aside and may_be_meant(column)]
    columns = columns or others
    if len(columns) == 1:
        return columns[0]
    if not columns:
        raise table.error('there are times but no values; for a log of tips set kind = "tips"')
    raise table.error(f"values are in {table.listing(columns)}; choose one with column")


def _unit(
    table: TextTable, source: SeriesSource, column: int | None, dimensions: Sequence[Dimension]
) -> Unit:
    def fits(unit: Unit) -> bool:
        return any(unit.measures(d) or is_amount(unit, d) for d in dimensions)

    if source.unit:
        unit: Unit | None = parse_unit(source.unit)
    else:
        unit = None if column is None else table.unit(column, fits)
    if unit and fits(unit):
        return unit
    if not source.unit and fits(plain_number := parse_unit("")):
        return plain_number
    kinds = " or ".join(f'{d.name} such as "{d.example.split()[-1]}"' for d in dimensions)
    if dimensions[0].seconds:
        kinds += f', or an amount such as "{dimensions[0].example.split()[-1].split("/")[0]}"'
    fault = f'unit = "{source.unit}" does not fit' if source.unit else "the header names no unit"
    raise table.error(f"{fault}; set unit to {kinds}")


def usual_interval(times: Floats, sparse: bool) -> float:
    """The interval of a logger that keeps one, or inf. A sparse log may leave most rows out."""
    steps = np.diff(times)
    if not len(steps):
        return math.inf
    middle = float(np.sort(steps)[(len(steps) - 1) // 2])
    alike = np.count_nonzero(abs(steps - middle) <= 0.11 * middle)
    if alike >= max(len(steps) / 2, min(len(steps), 2)):
        return middle
    lengths, counts = np.unique(steps, return_counts=True)
    on_grid = np.allclose(lengths / lengths[0], np.round(lengths / lengths[0]), rtol=0, atol=1e-3)
    return float(lengths[0]) if sparse and on_grid and counts[0] >= max(*counts, 5) else math.inf


def spans(record: Record) -> Spans:
    """A rate holds from its stamp to the next; an amount fell in the span that its stamp ends."""
    source, times, values = record.source, record.times, record.values
    rows = np.arange(len(times))
    if source.kind == "tips":
        times, rows = np.unique(times, return_index=True)
        values = np.add.reduceat(values, rows)
    elif source.kind == "cumulative" or source.fill == "spread":
        rows = np.flatnonzero(~np.isnan(values))
        times, values = times[rows], values[rows]
    if np.isnan(values).all():
        raise record.table.error("the column holds no values")
    if source.kind == "cumulative":
        values = np.diff(values, prepend=values[0])
    interval = source.interval or (
        math.inf if source.kind == "tips" else usual_interval(times, source.kind == "values")
    )
    if len(times) == 1 and math.isinf(interval):
        raise record.table.error("one row does not say how long it lasts; set interval")
    steps = np.diff(times)
    late = (steps > _LATE * interval) & (source.fill != "spread")
    lengths = np.where(late, interval, steps)
    if record.amounts:
        lengths = np.append(_first_length(record, times, interval), lengths)
        starts = np.append(times[0] - lengths[0], np.where(late, times[1:] - interval, times[:-1]))
        ends, rates = times, values / lengths
    else:
        last = times[-1] + (interval if math.isfinite(interval) else 0)
        ends = np.append(np.where(late, times[:-1] + interval, times[1:]), last)
        starts, rates = times, values
    # Each row's span is followed by a gap, most often of no length. A counter misses no water.
    between = np.full(len(times), np.nan)
    if source.kind == "tips" or (source.kind == "cumulative" and source.interval):
        between[:] = 0
    elif source.kind == "cumulative":
        between[:-1][values[1:] == 0] = 0
    edges = np.column_stack([starts, ends]).ravel()
    keep = np.diff(edges) > 0
    keep[0] &= source.kind != "cumulative"
    return Spans(
        np.append(edges[:-1][keep], edges[-1]),
        np.column_stack([rates, between]).ravel()[:-1][keep],
        np.repeat(rows, 2)[1:][keep],
        (np.arange(len(keep)) % 2 == 1)[keep],
        interval,
    )


def _first_length(record: Record, times: Floats, interval: float) -> float:
    if math.isfinite(interval):
        return interval if record.origin or times[0] <= 0 else min(interval, float(times[0]))
    return float(times[0] if times[0] > 0 and not record.origin else np.median(np.diff(times)))


def seconds_after(start: datetime, date: datetime) -> float:
    """A date without a time zone is on the other's clock."""
    if start.tzinfo is None or date.tzinfo is None:
        start, date = start.replace(tzinfo=None), date.replace(tzinfo=None)
    return (date - start).total_seconds()


def shift(record: Record, start: datetime | None) -> float:
    """What takes the record's times to the run's."""
    if record.origin is None:
        return 0.0
    if start is None:
        raise InputError(f"{record.table.path}: has dates, but the run has none; set time.start")
    return seconds_after(start, record.origin)

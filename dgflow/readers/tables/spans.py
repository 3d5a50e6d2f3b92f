"""The spans of time over which the values of a record hold."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dgflow.arrays import Floats, Mask
from dgflow.readers.tables.record import Record

LATE = 1.25  # a row may come this many intervals after the last without leaving a gap


@dataclass(frozen=True)
class Spans:
    """Value i holds from edge i to edge i + 1, and is NaN where the file does not say."""

    edges: Floats
    values: Floats
    rows: NDArray[np.int32]  # the row that gives each value, or that follows a gap
    gaps: Mask
    interval: float  # between rows; inf if they are irregular


def usual_interval(steps: Floats, sparse: bool) -> float:
    """The interval of a logger that keeps one, or inf. A sparse log may leave most rows out."""
    if not len(steps):
        return math.inf
    lengths, counts = np.unique(steps, return_counts=True)
    middle = float(lengths[counts.cumsum().searchsorted((len(steps) - 1) // 2, "right")])
    if counts[abs(lengths - middle) <= 0.11 * middle].sum() >= max(
        len(steps) / 2, min(len(steps), 2)
    ):
        return middle
    on_grid = np.allclose(lengths / lengths[0], np.round(lengths / lengths[0]), rtol=0, atol=1e-3)
    return float(lengths[0]) if sparse and on_grid and counts[0] >= max(*counts, 5) else math.inf


def spans(record: Record) -> Spans:
    keys, times, values = record.keys, record.times, record.values
    rows, running = np.arange(len(times), dtype=np.int32), keys.kind == "cumulative"
    if keys.kind == "tips":
        rows = rows[np.append(True, times[1:] > times[:-1])]
        times, values = times[rows], np.add.reduceat(values, rows)
    elif running or keys.fill == "spread":
        rows = rows[~np.isnan(values)]
        times, values = times[rows], values[rows]
    if np.isnan(values).all():
        raise record.table.error("the column holds no values")
    if running:
        values = np.diff(values, prepend=values[0])
    steps = np.diff(times)
    interval = keys.interval or (
        math.inf if keys.kind == "tips" else usual_interval(steps, not running)
    )
    if len(times) == 1 and math.isinf(interval):
        raise record.table.error("one row does not say how long it lasts; set interval")
    late = np.flatnonzero((steps > LATE * interval) & (keys.fill != "spread"))
    outer = _outer_length(record, times, steps, interval)
    steps[late] = interval
    if record.amounts:
        steps = np.append(outer, steps) if record.ending else np.append(steps, outer)
        values = np.divide(values, steps, out=steps)
    # What falls in a gap is not known, except that a counter misses no water.
    counted = keys.kind == "tips" or (running and keys.interval)
    between = np.where(bool(counted) | (running & (values[late + 1] == 0)), 0.0, np.nan)
    if record.ending:
        places, inner = (
            np.append(0, late + 1),
            np.append(times[0] - outer, times[late + 1] - interval),
        )
    else:
        places, inner = (
            np.append(late + 1, len(times)),
            np.append(times[late] + interval, times[-1] + outer),
        )
    edges, gaps = np.insert(times, places, inner), np.zeros(len(times) + len(late), bool)
    if len(late):
        values, rows = (
            np.insert(values, late + 1, between),
            np.insert(rows, late + 1, rows[late + 1]),
        )
        gaps[late + 1 + np.arange(len(late))] = True
    first, last = int(running), len(values) - (not outer and not record.ending)
    if np.isnan(values[first:last]).all():
        raise record.table.error("no value holds for any time; give more rows, or set interval")
    return Spans(
        edges[first : last + 1], values[first:last], rows[first:last], gaps[first:last], interval
    )


def _outer_length(record: Record, times: Floats, steps: Floats, interval: float) -> float:
    """Of the span before the first stamp if stamps end their spans, and else after the last."""
    elapsed = float(times[0]) if record.ending and not record.origin and times[0] > 0 else math.inf
    if math.isfinite(known := min(interval, elapsed)):
        return known
    return float(np.median(steps)) if record.amounts or record.ending else 0.0

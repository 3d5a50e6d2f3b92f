"""Measured discharge, on the clock of a run."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats
from dgflow.case.clock import refuse_mixed_zones, shift
from dgflow.case.tables import SeriesFile
from dgflow.readers.tables.account import account_of, listed_lines
from dgflow.readers.tables.formats import FLOW
from dgflow.readers.tables.record import read_record
from dgflow.readers.tables.spans import spans
from dgflow.readers.units import DISCHARGE, RATE
from dgflow.wording import duration

_CODES = 2  # distinct negative values that a file may use for no value


class Measured(NamedTuple):
    """Without the blanks."""

    times: Floats  # s of the run
    flows: Floats  # m3/s
    account: str
    doubts: list[str]


def load_observed(
    source: SeriesFile, start: datetime | None, area: float, end: float, reverses: bool = False
) -> Measured:
    """Those within a run of `end` seconds. Only flow that `reverses` may be negative.

    Runoff per area is multiplied by `area` (m2). What is of an interval stands at its middle.
    """
    record = read_record(source, [DISCHARGE, RATE], FLOW)
    table, times, values, doubts = record.table, record.times, record.values, list(record.doubts)
    refuse_mixed_zones(start, [record])
    if source.kind != "cumulative" and (negative := values < 0).any():
        # A code is one value, over and over; a tide is not.
        reverses = reverses and len(np.unique(values[negative])) > _CODES
        fate = "no outlet flows backwards, so the negative values are left out"
        if reverses:
            fate = "the negative values are taken as flow upstream"
        doubts.append(
            f"{table.path.name}: {fate} ({listed_lines(table.lines[negative])}); "
            "set missing if they are a code for no value"
        )
        values[negative & (not reverses)] = np.nan
    held = spans(record) if record.amounts or record.ending or record.keys.stamp else None
    if held:
        times, values = (held.edges[:-1] + held.edges[1:]) / 2, held.values
    if np.isnan(values).all():
        raise table.error("the column holds no values")
    times = times + shift(record, start)
    during = (times >= 0) & (times <= end) & ~np.isnan(values)
    if not during.any():
        since = f" from {start}" if start else ""
        raise table.error(f"no measurement falls within the {duration(end)} of the run{since}")
    scale = area if record.dimension is RATE else 1.0
    return Measured(times[during], values[during] * scale, account_of(record, held), doubts)

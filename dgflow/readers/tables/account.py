"""What was read from a file, in words, so that a user can see whether it is what was meant."""

import math
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from dgflow.readers.elements import ELEMENTS
from dgflow.readers.quoting import show
from dgflow.readers.tables.record import Record
from dgflow.readers.tables.spans import Spans
from dgflow.readers.tables.zones import DAY
from dgflow.readers.units import DENSITY, DISCHARGE, MASS_RATE, RATE
from dgflow.wording import duration, figure

_TOTALS = {RATE: (1e3, "mm"), DISCHARGE: (1.0, "m3"), MASS_RATE: (1.0, "kg")}
_USUAL = {RATE: (3.6e6, "mm/h"), DENSITY: (1e3, "mg/L")}


def account_of(record: Record, held: Spans | None) -> str:
    """With `held`, the values are taken over their spans; without, each at its stamp."""
    table, keys = record.table, record.keys
    source = [table.path.name + f" ({table.format.name})" * bool(table.format.name)]
    source += [f"sheet {show(table.sheet)}"] * bool(table.sheet)
    source += [] if record.column is None else [table.label(record.column)]
    source += [
        f"where {name} is {' or '.join(map(show, words))}"
        for name, words in (keys.only or {}).items()
    ]
    unit = f"{keys.scale:g} × " * (keys.scale != 1) + record.unit
    rows = f"{len(record.times):,} row{'s' * (len(record.times) > 1)}"
    if held and math.isfinite(held.interval):
        rows += f", every {duration(held.interval)},"
    parts = [
        ", ".join(source),
        _meaning(record, bool(held)) + f", in {show(unit.strip(' ×'))}" * bool(unit),
        f"{rows} from {_when(record, 0)} to {_when(record, -1)}{_zone(record)}",
        _amount(record, held),
    ]
    holes = {"blank": np.isnan(record.values).sum()}
    holes["gap"] = np.isnan(held.values[held.gaps]).sum() if held else 0
    if counted := [
        f"{count:,} {name}{'s' * (int(count) > 1)}" for name, count in holes.items() if count
    ]:
        parts.append(" and ".join(counted) + f', with fill = "{keys.fill}"' * bool(keys.fill))
    return "; ".join(parts)


def listed_lines(lines: NDArray[np.int32]) -> str:
    more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:5]))}{more}"


def _meaning(record: Record, spanned: bool) -> str:
    keys = record.keys
    if keys.kind == "tips":
        return "tips of a bucket"
    if keys.kind == "cumulative":
        return "a running total" + " with resets" * bool(keys.reset)
    if record.amounts:
        return f"amounts in the interval that each stamp {'ends' if record.ending else 'starts'}"
    what = "rates" if record.dimension in _TOTALS else "values"
    if not spanned or keys.between == "linear":
        return f"{what} at each stamp"
    return f"{what} that hold {'up to' if record.ending else 'from'} each stamp"


def _when(record: Record, row: int) -> str:
    seconds, offsets = float(record.times[row]), record.stamps.offsets
    if record.origin is None:
        return f"t = {duration(seconds)}"
    seconds += 0 if offsets is None else offsets[row] - offsets[0]
    return f"{record.origin + timedelta(seconds=round(seconds)):%Y-%m-%d %H:%M:%S}".removesuffix(
        ":00"
    )


def _zone(record: Record) -> str:
    stamps = record.stamps
    if record.origin is None:
        return ""
    if (offset := record.origin.utcoffset()) is None:
        return f" in {f'the zone {stamps.unplaced}' if stamps.unplaced else 'no stated zone'}"
    offsets = [offset.total_seconds()] if stamps.offsets is None else np.unique(stamps.offsets)
    return " in " + " and ".join(
        "UTC"
        + f"{'-' if s < 0 else '+'}{abs(s) // 3600:02.0f}:{abs(s) % 3600 // 60:02.0f}" * bool(s)
        for s in offsets[:4]
    )


def _amount(record: Record, held: Spans | None) -> str:
    if held and (element := ELEMENTS.get(record.wanted)):
        return element.summary(held.values)
    if held and record.dimension in _TOTALS and record.keys.between != "linear":
        rows = np.flatnonzero(abs(held.values) > 0)
        total = float(held.values[rows] @ (held.edges[rows + 1] - held.edges[rows]))
        scale, name = _TOTALS[record.dimension]
        return f"{figure(scale * total)} {name} in all"
    scale, name = _USUAL.get(record.dimension, (1.0, record.dimension.si))
    if name == "s":  # an age
        scale, name = 1 / DAY, "days"
    values = (record.values if held is None else held.values) * scale
    least, mean, most = (figure(float(f(values))) for f in (np.nanmin, np.nanmean, np.nanmax))
    return f"from {least} to {most} {name.replace('^', '')}".rstrip() + f", mean {mean}"

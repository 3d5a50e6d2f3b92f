"""Running totals: how one is told from amounts, and how its resets are undone."""

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.readers.tables.stamps import Stamps
from dgflow.readers.tables.table import Table
from dgflow.readers.tables.zones import DAY

_RUNNING = r"cumul|accum|\bcum\b|running|so far|since|\bytd\b"
_MAYBE = r"\bsum\b|summe|total|daily|today"  # as often the sum over one interval


def refuse_if_running(table: Table, column: int, stamps: Stamps, values: Floats) -> None:
    """Amounts fall about as often as they rise, and seldom stay at one value but zero."""
    rows = np.flatnonzero(~np.isnan(values))
    known = values if len(rows) == len(values) else values[rows]
    before, after = known[:-1], known[1:]
    rises, falls = int((after > before).sum()), rows[1:][after < before]
    held = int(((after == before) & (after > 0)).sum())
    named = column in table.matching(f"{_RUNNING}|{_MAYBE}" if held else _RUNNING)
    if len(falls) and named:
        running = rises >= 3 * len(falls) and held >= rises / 2
    elif len(falls):
        running = (rises >= 5 * len(falls) and held >= rises) or (
            rises >= 30 * len(falls) and held > 0
        )
    else:
        running = rises >= 2 if named else rises >= 5 and (held >= 2 or len(after) >= 20)
    if not running:
        return
    advice = 'kind = "cumulative"'
    if len(falls):
        advice += f' and reset = "{reset_of(stamps, falls)}"'
    raise table.error(
        f"the values only rise{', but for resets' * bool(len(falls))}, as a running total does; "
        f'set {advice} if they are one, or kind = "values" if not'
    )


def reset_of(stamps: Stamps, falls: Ints) -> str:
    """The `reset` that fits falls at these rows: a time of day that lies before each, or "any"."""
    clock = stamps.clock()
    before, after = clock[falls - 1], clock[falls]
    if stamps.origin and np.median(np.diff(clock)) < DAY / 2:
        for moment in (after[0] // 3600 * 3600, after[0] // 60 * 60):
            last = after - (after - moment) % DAY
            if (before < last).all() or ((before <= last) & (last < after)).all():
                return f"{moment % DAY // 3600:02.0f}:{moment % 3600 // 60:02.0f}"
    return "any"


def without_resets(table: Table, column: int, stamps: Stamps, values: Floats) -> Floats:
    """The total as it would be had it never gone back to zero."""
    rows = np.flatnonzero(~np.isnan(values))
    before, after = values[rows[:-1]], values[rows[1:]]
    resets = falls = after < before
    if table.keys.reset == "any":
        bad = falls & (after > before / 2)
        reason = (
            "is less than the total before it, but too much for a new start; if the total starts "
            'again each day, say when, as in reset = "00:00"; else correct it'
        )
    else:
        hour, minute = map(int, str(table.keys.reset).split(":"))
        days = (stamps.clock()[rows] - 3600 * hour - 60 * minute) / DAY
        # The row at that very time closes the old day in some files, and opens the new in others.
        resets = np.diff(np.ceil(days)) > 0
        if (falls & ~resets).any():
            resets = np.diff(np.floor(days)) > 0
        bad = falls & ~resets
        reason = (
            f"is less than the total before it, though no reset at {table.keys.reset} is between"
        )
    for row in rows[1:][bad][:1]:
        raise table.error(reason, row, column)
    values[rows[1:]] += np.cumsum(np.where(resets, before, 0.0))
    return values

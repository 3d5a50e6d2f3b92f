"""One clock for the dates of all of a case's files."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from dgflow.errors import InputError
from dgflow.readers.tables.record import Record
from dgflow.readers.tables.spans import Spans

ROUNDED = 1e-9  # of the run, by which a file's times may miss its ends


def start_of(
    given: datetime | None, files: Sequence[tuple[Record, Spans]], grids: Sequence[datetime] = ()
) -> datetime | None:
    """By default the first date of the forcing, moved back if water fell before it.

    `grids` are the dates on which those begin.
    """
    firsts = [
        record.origin + timedelta(seconds=min(held.edges[0], 0) if abs(held.values[0]) > 0 else 0)
        for record, held in files
        if record.origin
    ]
    firsts += grids
    start = given or min(firsts, key=lambda first: seconds_after(firsts[0], first), default=None)
    unzoned = given or next((first for first in firsts if first.tzinfo is None), start)
    refuse_mixed_zones(unzoned, [record for record, _ in files], grids)
    return start


def refuse_mixed_zones(
    start: datetime | None, records: Sequence[Record], grids: Sequence[datetime] = ()
) -> None:
    """A date without a zone is on the clock of the others, so they must have only one."""
    dates = [date for date in (start, *grids, *(record.origin for record in records)) if date]
    offsets = {date.utcoffset() for date in dates if date.tzinfo}
    names = {record.stamps.unplaced for record in records} - {""}
    for record in records:
        if record.stamps.unplaced and len(offsets) + len(names) > 1:
            raise record.table.error(
                f"the time zone {record.stamps.unplaced} is not one that is known for certain; "
                'name it, as in time_zone = "America/Chicago" or "UTC+5:30"'
            )
    if len(offsets) > 1 and start and start.tzinfo is None:
        raise InputError(
            "time.start: the series are in different time zones, so it needs its offset, "
            "as in 2019-04-10T00:00:00+01:00"
        )


def shift(record: Record, start: datetime | None) -> float:
    """What takes the record's times to the run's."""
    if record.origin is None:
        return 0.0
    if start is None:
        raise InputError(f"{record.table.path}: has dates, but the run has none; set time.start")
    return seconds_after(start, record.origin)


def when(seconds: float, start: datetime | None) -> str:
    if start is None or abs(seconds) > 3e10:
        return f"t = {seconds:.10g} s"
    return f"{start + timedelta(seconds=round(seconds)):%Y-%m-%d %H:%M:%S}"


def seconds_after(start: datetime, date: datetime) -> float:
    """A date without a time zone is on the other's clock."""
    if start.tzinfo is None or date.tzinfo is None:
        start, date = start.replace(tzinfo=None), date.replace(tzinfo=None)
    return (date - start).total_seconds()

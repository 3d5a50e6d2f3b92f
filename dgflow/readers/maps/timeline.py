"""The times of a NetCDF variable, by the CF conventions, on the real calendar."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from typing import Any, NamedTuple

import numpy as np

from dgflow.arrays import Floats
from dgflow.errors import InputError
from dgflow.readers.maps.netcdf import numbers, text_of
from dgflow.readers.quoting import show
from dgflow.readers.tables.spans import LATE, usual_interval
from dgflow.readers.tables.zones import DAY
from dgflow.readers.units import TIME, common_unit

_REAL = ("standard", "gregorian", "proleptic_gregorian")
_NO_LEAP = ("noleap", "365_day")
_STRETCHED = ("360_day", "all_leap", "366_day", "julian")  # they have days that ours lacks
# cftime passes over whatever follows the part of a date that it understands, so it gets the parts.
_DATE = re.compile(
    r"(\d{1,4})-(\d\d?)-(\d\d?)(?:(?:\s+|[T_-])(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:Z|UTC|GMT)?\s*(?:([+-]|(?<=\s))(\d\d?)(?::?(\d\d))?)?",
    re.I,
)
_AT_ONCE = 512  # times; each may be a chunk, and HDF5 takes kilobytes for each chunk of one read
_TOUCHING = 1e-3  # of an interval; bounds that are nearer than this meet
_LAST_SECOND = 1.0  # s; some files end an hour at 59:59


class Intervals(NamedTuple):
    """Of each map, in seconds after the timeline's origin."""

    begins: Floats
    ends: Floats
    lengths: Floats  # in the file's own calendar


@dataclass(frozen=True, eq=False)
class Timeline:
    origin: datetime | None  # None if times count from t = 0
    stamps: Floats  # s after the origin, in the file's calendar
    bounds: Floats | None  # (maps, 2)
    calendar: str = "standard"
    months: Floats | None = None  # (2, months): when each begins in that calendar, and in ours

    @property
    def stretched(self) -> bool:
        return self.calendar in _STRETCHED

    def by_bounds(self) -> Intervals:
        assert self.bounds is not None
        begins, ends = self.bounds.T.copy()
        slack = _TOUCHING * (ends - begins)[:-1]
        apart = begins[1:] - ends[:-1]
        for index in np.flatnonzero(apart < -slack)[:1]:
            raise InputError(
                f"the time bounds of maps {index + 1} and {index + 2} overlap; set stamp if the "
                'bounds are wrong, or kind = "cumulative" if the maps are a running total'
            )
        meeting = apart <= np.maximum(slack, _LAST_SECOND * (slack > _TOUCHING * 50))
        ends[:-1][meeting] = begins[1:][meeting]
        return self._real(begins, ends)

    def by_stamps(self, ending: bool, interval: float | None) -> Intervals:
        """As for the rows of a table: a map that comes late leaves a gap."""
        stamps, steps = self.stamps, np.diff(self.stamps)
        usual = interval or usual_interval(steps, True)
        if math.isinf(usual) and not len(steps):
            raise InputError("one map does not say how long it lasts; set interval")
        outer = float(np.median(steps)) if math.isinf(usual) else usual
        steps[steps > LATE * usual] = usual
        if ending:
            return self._real(stamps - np.append(outer, steps), stamps)
        return self._real(stamps, stamps + np.append(steps, outer))

    def between_stamps(self) -> Intervals:
        """One fewer than there are maps."""
        if len(self.stamps) < 2:
            raise InputError("a running total needs two maps at least")
        stamps = self.stamps if self.bounds is None else self.bounds[:, 1]
        _refuse_disorder(stamps)
        return self._real(stamps[:-1], stamps[1:])

    def _real(self, begins: Floats, ends: Floats) -> Intervals:
        lengths = ends - begins
        if self.months is not None:
            own, real = self.months
            if self.stretched:
                begins, ends = np.interp(begins, own, real), np.interp(ends, own, real)
            else:  # 29 February becomes a gap
                late = (real - own)[np.maximum(own.searchsorted(begins, "right") - 1, 0)]
                begins, ends = begins + late, ends + late
        return Intervals(begins.round(3), ends.round(3), lengths)


def time_variable(data: Any, variable: Any) -> Any:
    """The coordinate along one of its dimensions that has dates, or else elapsed times."""
    names = [*variable.dimensions, *text_of(variable, "coordinates").split(), *data.variables]
    along = [
        one
        for one in (data.variables[name] for name in names if name in data.variables)
        if one.ndim == 1 and one.dimensions[0] in variable.dimensions
    ]
    dated = [one for one in along if " since " in text_of(one, "units").lower()]
    dated.sort(key=lambda one: (one.size == 1, "reference" in text_of(one, "standard_name")))
    for one in dated or [one for one in along if _seconds_in(text_of(one, "units"))]:
        return one
    raise InputError(
        f"{variable.name} has no times: none of its dimensions ({', '.join(variable.dimensions)}) "
        'has a coordinate with units such as "hours since 2020-01-01"'
    )


def _seconds_in(text: str) -> float | None:
    """A year is left out, as a month is, since no file means CF's fixed length of it."""
    if small := {"milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}.get(text):
        return small
    unit = common_unit(text)
    return float(unit.scale) if unit and unit.measures(TIME) and unit.scale <= 7 * DAY else None


def timeline_of(data: Any, clock: Any) -> Timeline:
    units, calendar = text_of(clock, "units"), text_of(clock, "calendar").lower() or "standard"
    unit, _, date = (part.strip() for part in units.lower().partition(" since "))
    if not (length := _seconds_in(unit)):
        raise InputError(f"its times are in {show(units)}; save them in days, hours or seconds")
    stamps, bounds = _seconds(clock, length), None
    _refuse_disorder(stamps)
    edges = data.variables.get(text_of(clock, "bounds"))
    if edges is not None and edges.shape == (len(stamps), 2):
        if text_of(edges, "units") not in ("", units):
            raise InputError(f"{edges.name} is not in {show(units)}, as {clock.name} is")
        bounds = np.sort(_seconds(edges, length), axis=1)
        if not (bounds[:, 1] > bounds[:, 0]).all():  # those of moments say nothing
            bounds = None
    if not date:
        return Timeline(None, stamps, bounds)
    if calendar not in (*_REAL, *_NO_LEAP, *_STRETCHED):
        known = ", ".join((*_REAL, *_NO_LEAP, *_STRETCHED))
        raise InputError(f"its calendar {show(calendar)} is not known; allowed: {known}")
    if parts := _DATE.fullmatch(date):
        with suppress(ValueError, OverflowError):
            return _dated(parts, calendar, stamps, bounds)
    raise InputError(
        f"its times, in {show(units)}, are no dates from the year 1 to 9999; write their units "
        'such as "hours since 2020-01-01 00:00:00"'
    )


def _dated(parts: re.Match[str], calendar: str, stamps: Floats, bounds: Floats | None) -> Timeline:
    """The origin is the start of the first stamp's month, which every calendar has."""
    import cftime

    year, month, day, hour, minute = (int(part or 0) for part in parts.groups()[:5])
    east = timedelta(hours=int(parts[8] or 0), minutes=int(parts[9] or 0))
    zone = timezone(-east if parts[7] == "-" else east) if east else UTC
    epoch: Any = cftime.datetime(year, month, day, hour, minute, calendar=calendar)
    epoch += timedelta(seconds=float(parts[6] or 0))
    first = epoch + timedelta(seconds=float(stamps[0]))
    own = cftime.datetime(first.year, first.month, 1, calendar=calendar)
    origin, shift = datetime(first.year, first.month, 1, tzinfo=zone), (epoch - own).total_seconds()
    stamps, bounds = stamps + shift, None if bounds is None else bounds + shift
    origin + timedelta(seconds=float(stamps[-1]))  # raises if that is no date
    if calendar in _REAL:
        return Timeline(origin, stamps, bounds)
    starts = []
    for count in range(-13, int(stamps[-1] / (28 * DAY)) + 15):  # an interval may last a year
        year, month = divmod(12 * first.year + first.month - 1 + count, 12)
        if year > 0:
            theirs = cftime.datetime(year, month + 1, 1, calendar=calendar) - own
            ours = datetime(year, month + 1, 1, tzinfo=zone) - origin
            starts.append((theirs.total_seconds(), ours.total_seconds()))
    return Timeline(origin, stamps, bounds, calendar, np.array(starts).T)


def _seconds(variable: Any, length: float) -> Floats:
    """Rounded to the millisecond, second or minute that the stored numbers can tell."""
    if not variable.size:
        raise InputError(f"{variable.name} holds no times")
    blocks = range(0, len(variable), _AT_ONCE)
    values = np.concatenate([numbers(variable[at : at + _AT_ONCE]) for at in blocks])
    for index in np.argwhere(~np.isfinite(values))[:1, 0]:
        raise InputError(f"{variable.name} has no value for map {index + 1}")
    blur = 0.0
    if variable.dtype == np.float32 and (values % 1).any():
        blur = length * float(np.spacing(np.float32(abs(values).max())))
    grain = 60.0 if blur > 1 else 1.0 if blur > 1e-3 else 0.0
    return np.rint(values * length / grain) * grain if grain else (values * length).round(3)


def _refuse_disorder(stamps: Floats) -> None:
    for index in np.flatnonzero(np.diff(stamps) <= 0)[:1]:
        raise InputError(
            f"map {index + 2} is no later than map {index + 1}; times must rise, so sort them and "
            "drop repeats, as with xarray's `sortby` and `drop_duplicates`"
        )

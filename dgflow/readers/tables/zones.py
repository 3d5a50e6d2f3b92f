"""Time zones as files name them, and the offsets from UTC that they give."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from dgflow.arrays import Floats, Mask
from dgflow.readers.tables.cells import plain

DAY = 86400.0
_ABBREVIATIONS = """
    0 z ut utc gmt wet, 1 cet met mez west wat, 2 cest mest mesz eet sast cat, 3 eest msk eat,
    8 awst hkt sgt, 9 jst kst, 9.5 acst, 10.5 acdt, 10 aest, 11 aedt, 12 nzst, 13 nzdt, -2.5 ndt,
    -3.5 nst, -3 adt brt, -4 edt, -5 est cdt, -6 mdt, -7 mst pdt, -8 pst akdt, -9 akst hdt, -10 hst
"""
_HOURS_EAST = {
    name: float(hours)
    for hours, *names in map(str.split, _ABBREVIATIONS.split(","))
    for name in names
}
_SHARED = ("ast", "bst", "cst", "gst", "ist", "sst")  # each by zones that lie hours apart
LOCAL = ("", "lt", "lst", "ldt")  # no more than that the clock is the site's
_OFFSET = re.compile(
    r"(?:utc?|gmt)? ?([+-]) ?(\d\d?)(?:[:.]?(00|30|45)|:(\d\d)(?::00)?|[.,](0|5|75))? ?h?"
)
_REGION = r"(?:africa|america|asia|atlantic|australia|europe|indian|pacific|etc|us|canada)/[\w/+-]+"
_IN_HEADER = re.compile(
    rf"(?<![a-z])({_REGION}|(?:utc|gmt)[ _]?[+-] ?[\d:.,]*\d"
    rf"|(?:{'|'.join(name for name in (*_HOURS_EAST, *_SHARED) if len(name) > 2)})(?![a-z]))"
)
# Alone in brackets, a bare offset is a zone too, and so are capitals that end as most zones' do.
_BRACKETED = re.compile(r"[(\[]([+\u2212-]\d\d:?\d\d|Z|[A-Z]{1,3}T|WI(?:B|TA))[)\]]")
# As in "met date", these are words, unless they stand alone, in brackets, or last and in capitals.
_WORDS = "MET|WEST|WET|CAT|EAT"
_ORDINARY = re.compile(rf"(?i)(?<![a-z])(?:(?:{_WORDS})(?![a-z])|est\.)")
_AS_ZONE = re.compile(rf"(?i:(?:^|[(\[])(?:{_WORDS})(?:$|[)\]]))|[ _](?:{_WORDS})$")


def offset_of(text: str, more: Mapping[str, float] | None = None) -> float | None:
    """Seconds east of Greenwich, for an offset or abbreviation; `more` has others, in hours."""
    if found := _OFFSET.fullmatch(text.replace("_", "")):
        minutes = int(found[3] or found[4] or 0) + 60 * float(f"0.{found[5] or 0}")
        if int(found[2]) <= 14 and minutes < 60:
            return float(f"{found[1]}1") * (3600 * int(found[2]) + 60 * minutes)
    hours = (more or {}).get(text, _HOURS_EAST.get(text))
    return None if hours is None else 3600.0 * hours


def zone_named(text: str) -> tzinfo | None:
    if (offset := offset_of(plain(text))) is not None:
        return timezone(timedelta(seconds=offset))
    name = _regions().get(plain(text).replace(" ", "_")) if "/" in text else None
    return ZoneInfo(name) if name else None


@cache
def _regions() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def in_header(name: str) -> str:
    """The words of a header that name a zone, if any do."""
    text = plain(name if _AS_ZONE.search(name) else _ORDINARY.sub(" ", name))
    signed = re.sub(r"[ _]?minus[ _]?", "-", re.sub(r"[ _]?plus[ _]?", "+", text))
    found = _IN_HEADER.search(signed) or _BRACKETED.search(name)
    return plain(found[1]) if found and plain(found[1]) not in LOCAL else ""


def local_offsets(clock: Floats, zone: tzinfo) -> tuple[Floats, Mask]:
    """The offsets of rising local times (s after day 0 of the calendar), and which never were.

    An hour that comes twice is summer's until the clock steps back.
    """

    def offset(seconds: float, fold: int) -> float:
        moment = datetime.min + timedelta(seconds=seconds - DAY)
        return (zone.utcoffset(moment.replace(fold=fold)) or timedelta()).total_seconds()

    days = (clock // DAY).astype(np.int32)
    runs = np.flatnonzero(np.append(True, days[1:] != days[:-1])).tolist()
    offsets, skipped = np.empty(len(clock)), np.zeros(len(clock), bool)
    for start, stop in zip(runs, [*runs[1:], len(clock)], strict=True):
        midnight = DAY * int(days[start])
        offsets[start:stop] = usual = offset(midnight, 0)
        if usual == offset(midnight + DAY - 1, 1):
            continue
        again = False
        for row, seconds in enumerate(clock[start:stop].tolist(), start):
            first, second = offset(seconds, 0), offset(seconds, 1)
            again = first > second and (again or (row > start and seconds <= clock[row - 1]))
            offsets[row] = second if again else first
            # The very moment of the change may end an interval.
            skipped[row] = first < second and offset(seconds - 1, 1) == second
    return offsets, skipped

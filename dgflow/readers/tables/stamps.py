"""The time of each row of a table: which columns state it, and on which clock."""

import re
from datetime import UTC, datetime, time, timedelta, timezone
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats
from dgflow.readers.quoting import show
from dgflow.readers.tables import dates, zones
from dgflow.readers.tables.cells import date_parts, plain, split_stamp
from dgflow.readers.tables.table import Table, Texts
from dgflow.readers.tables.zones import DAY
from dgflow.readers.units import TIME, time_since

_TIME_WORDS = r"time|date|datum|zeit|fecha|temps|tiempo|tempo|elapsed|epoch|unix|^t\b"
_COMPACT = re.compile(r"(?:1[89]|2[01])\d\d[01]\d[0-3]\d[t ]?(\d\d){0,3}z?")
_YEAR, _DAY = r"^(year|yr|yy|yyyy|jahr|annee|ano)$", r"^(day|dy|dd|tag|jour|dia)$"
_MONTH = r"^(month|mnth|mon|mo|monat|mois|mes)$"
_DAY_OF_YEAR = r"^(yday|doy|jday|julian day|day of (the )?year)$"
_HOUR, _MINUTE = r"^(hour|hr|hh|stunde|heure|hora)\b", r"^(minute|min|mi|mn)$"
_SECOND, _ZONE = r"^(second|sec|ss)$", r"^(tz|time ?zone|zeitzone|zone|utc offset)\b"
STARTS = r"^(from|von)\b|^(?!.*\b(since|after|from|seit|elapsed)\b).*\b(start|begin\w*)\b"
ENDS = r"^(to|bis)\b|^(?!.*\b(since|after|before|from)\b).*\b(end|ende|ending)\b"
# A daily table may say when something happened, or for how long. That is not the time of its row.
_EVENTS = (
    r"sun ?(rise|set|shine)|day ?(length|light)|duration|dauer|duree|gust|%$"
    r"|\b(t?max|tmin|maximum|minimum|highest|lowest)\b|\bof min\b|^min \w+"
)


class Stamps(NamedTuple):
    seconds: Floats  # after the origin, or after t = 0 if there is none
    origin: datetime | None  # the first date
    columns: tuple[int, ...]  # those that state the time
    offsets: Floats | None = None  # s east of Greenwich, if they change
    unplaced: str = ""  # a zone that the file names, but whose offset is unknown

    def clock(self) -> Floats:
        """Seconds after the first midnight, on the file's own clock."""
        first = self.origin or datetime.min
        since = (first - first.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
        return (
            self.seconds + since + (0 if self.offsets is None else self.offsets - self.offsets[0])
        )


def read_stamps(table: Table) -> Stamps:
    """Turns the table round if its newest row comes first."""
    given = table.keys.time_column
    if isinstance(given, tuple):
        columns = tuple(table.find(name, "time_column") for name in given)
    else:
        columns = (table.find(given, "time_column"),) if given else _time_columns(table)
    if len(columns) > 1 or _holds_dates(table, columns[0]) or _counts_days(table, columns[0]):
        return _calendar(table, columns, complete=isinstance(given, tuple))
    seconds, origin = _counted(table, columns[0])
    if _falls(seconds):
        table.reverse()
        seconds = seconds[::-1]
    if origin is None:
        return Stamps(seconds, None, columns)
    table.refuse(abs(seconds) > 1e11, "is too far from the calendar's dates", columns[0])
    clock = (origin.replace(tzinfo=None) - datetime.min).total_seconds() + DAY
    days, seconds = np.divmod(seconds + clock % DAY, DAY)
    stated = Texts([f"{origin:%z}"], np.zeros(len(days), np.int32))
    return _placed(table, columns, days + clock // DAY, seconds, stated)


def _time_columns(table: Table) -> tuple[int, ...]:
    def of_kind(*kinds: str) -> list[int]:
        return [column for column, kind in enumerate(table.kinds) if kind in kinds]

    numeric, named = of_kind("number"), table.matching(_TIME_WORDS)
    units = {c: table.unit(c, lambda _: True) for c in numeric}  # so "mm/h" is no "h"
    timed = [c for c, unit in units.items() if c in named or (unit and unit.measures(TIME))]
    stated = [c for c in timed if c in named and table.unit(c, lambda unit: unit.measures(TIME))]
    year, month, day = map(table.matching, (_YEAR, _MONTH, _DAY))
    if "date" not in table.kinds and year:
        if month and day:
            return year[0], month[0], day[0]
        # Less sure than the words above, and than a count of time that goes on rising.
        if not (stated and (np.diff(table.numbers(stated[0])) > 0).all()):
            if day and (month := table.matching("^mm$")):
                return year[0], month[0], day[0]
            if of_year := table.matching(_DAY_OF_YEAR):
                return year[0], of_year[0]
    compact = [c for c in numeric if all(map(_COMPACT.fullmatch, table.some(c)[:3]))]
    compact = [c for c in compact if len(set(table.some(c))) > 1] or compact[:1]  # not a station
    if len(found := of_kind("date") or compact) > 1:
        raise table.error(f"dates are in {table.listing(found)}; choose one with time_column")
    dated = [c for c in numeric if c in table.matching(r"^(date|datum|fecha)\b")]
    serial = [c for c in dated if all(re.fullmatch(r"\d{5}", cell) for cell in table.some(c))]
    for columns in (
        found,
        stated,
        serial,
        of_kind("clock"),
        timed[:1],
        named,
        numeric[: 0 in numeric],
    ):
        if columns:
            return (columns[0],)
    raise table.error(
        f"none of the columns {table.listing()} holds dates or times; if several do together, "
        "list them from the year down, as in time_column = [1, 2, 3]"
    )


def _holds_dates(table: Table, column: int) -> bool:
    if table.kinds[column] != "number":
        return table.kinds[column] != "clock"
    if table.keys.time_unit or table.unit(column, lambda unit: unit.measures(TIME)):
        return False
    first = plain(table.cell(0, column))
    in_order = table.keys.date_order in ("dmy", "mdy", "ymd") and re.fullmatch(r"\d{5,8}", first)
    return bool(in_order or _COMPACT.fullmatch(first))


def _counts_days(table: Table, column: int) -> bool:
    """Whether it holds whole days since a midnight, so that another may give the time of day."""
    if table.kinds[column] != "number" or not table.keys.time_unit:
        return False
    scale, origin = time_since(table.keys.time_unit)
    if scale != DAY or origin is None or origin.tzinfo or origin.time() != time.min:
        return False
    return not (table.numbers(column) % 1).any()


def _counted(table: Table, column: int) -> tuple[Floats, datetime | None]:
    """Seconds, and the date that they count from if they have one."""
    if table.kinds[column] == "clock":
        return dates.clock_seconds(table, column, table.texts(column), 9999, "")[0], None
    numbers = table.numbers(column)
    table.refuse(np.isnan(numbers), "is not a time", column)
    unit = table.unit(column, lambda unit: unit.measures(TIME))
    scale, origin = float(unit.scale) if unit else None, None
    if table.keys.time_unit:
        scale, origin = time_since(table.keys.time_unit)
    if origin is None and column in table.matching("epoch|unix|posix"):
        seconds = numbers * scale if scale else numbers / (1000 if numbers[0] > 1e11 else 1)
        table.refuse((seconds < 0) | (seconds > 1e11), "is not a Unix time", column)
        return seconds, datetime.fromtimestamp(0, UTC)
    if scale is None:
        raise table.error(
            f"{table.label(column)} holds numbers but names no unit; set time_unit, such as "
            '"min" for elapsed time or "days since 1899-12-30" for a spreadsheet\'s dates; or, if '
            "several columns give the date, list them from the year down: time_column = [1, 2, 3]"
        )
    seconds = numbers * scale
    if origin and scale >= 3600:  # a spreadsheet saves a fraction of a day to a few digits
        return np.round(seconds), origin
    return np.round(seconds, 9), origin


def _calendar(table: Table, columns: tuple[int, ...], complete: bool) -> Stamps:
    """Unless the columns are `complete`, others may give the time of day."""
    order, clocks = table.keys.date_order, None
    if _counts_days(table, columns[0]) and (counted := _counted(table, columns[0]))[1]:
        days, rest = counted[0] / DAY + counted[1].toordinal(), columns[1:]
        table.refuse(days >= datetime.max.toordinal(), "is not a date", columns[0])
    elif len(columns) == 1 or _is_whole_date(table, columns[0]):
        texts, clocks = dates.split_stamps(table, columns[0])
        days, rest = dates.day_numbers(table, columns[0], texts, order), columns[1:]
    else:
        of_year = len(columns) == 2 or columns[1] in table.matching(_DAY_OF_YEAR)
        places = [0, 1] if of_year or order == "year_day" else [0, 1, 2]
        if complete and len(places) == 3 and order:
            places = [order.index(field) for field in "ymd"]
        days = dates.days_of_fields(table, tuple(columns[place] for place in places))
        rest = columns[len(places) :]
    if not (complete or (clocks and any(clocks.words))):
        rest = _clock_columns(table, columns)
    if len(rest) > (1 if rest and table.kinds[rest[0]] != "number" else 3):
        raise table.error(f"time_column has more than a date and a time: {table.listing(columns)}")
    if rest and table.kinds[rest[0]] == "number":
        seconds, stated = dates.seconds_of_fields(table, rest), None
    elif rest:
        seconds, stated = dates.clock_seconds(table, rest[0], table.texts(rest[0]), empty="")
    elif clocks:
        seconds, stated = dates.clock_seconds(table, columns[0], clocks)
    else:
        seconds, stated = np.zeros(len(days)), None
    columns = tuple(dict.fromkeys((*columns, *rest)))
    for column, kind in enumerate(table.kinds):
        if kind == "text" and set(table.some(column)) <= {"am", "pm"}:
            halves = table.texts(column)
            seconds = seconds % 43200 + halves.each([43200 * (w == "pm") for w in halves.words])
            columns = (*columns, column)
    for column in _zone_columns(table, columns)[:1]:
        if not (stated and any(stated.words)):
            words, which = table.texts(column)
            stated = Texts([re.sub(r"^\d", r"+\g<0>", word) for word in words], which)
        columns = (*columns, column)
    stated = stated or Texts([""], np.zeros(len(days), np.int32))
    if _falls(days * DAY + seconds):
        table.reverse()
        days, seconds, stated = days[::-1], seconds[::-1], Texts(stated.words, stated.which[::-1])
    return _placed(table, columns, days, seconds, stated)


def _is_whole_date(table: Table, column: int) -> bool:
    first = plain(table.cell(0, column))
    return bool(date_parts(split_stamp(first)[0]) or re.match(r"\d{5}", first))


def _clock_columns(table: Table, used: tuple[int, ...]) -> tuple[int, ...]:
    """Those that give the time of day apart from the date."""
    aside = (*used, *table.matching(_EVENTS))
    clocks = [c for c, kind in enumerate(table.kinds) if kind == "clock" and c not in aside]
    if len(clocks) > 1:
        # The date is that of the start: an end at midnight would step back a day.
        chosen = next((c for c in clocks if c in table.matching(STARTS)), clocks[-1])
        both = ", ".join(str(column + 1) for column in (*used, chosen))
        reason = f"times of day are in {table.listing(clocks)}"
        raise table.error(f"{reason}; choose one, as in time_column = [{both}]")
    if clocks:
        return (clocks[0],)
    hours = [c for c in table.matching(rf"{_HOUR}|^(time|hhmm)$") if c not in aside]
    if not hours or table.kinds[hours[0]] != "number":
        return ()
    short = table.matching("^mm$")  # the minute, if it follows the hour and the month is "MM" too
    if minutes := table.matching(_MINUTE) or [c for c in short[1:] if c == hours[0] + 1]:
        return hours[0], minutes[0], *table.matching(_SECOND)[:1]
    named = table.matching(rf"{_HOUR}|^hhmm$") or max(map(len, table.texts(hours[0]).words)) > 2
    return (hours[0],) if named else ()


def _zone_columns(table: Table, used: tuple[int, ...]) -> list[int]:
    def holds_zones(column: int) -> bool:
        words = table.some(column)
        named = table.kinds[column] == "text" and all(map(zones.in_header, words))
        return named or all(re.fullmatch(r"z|[+-]\d\d:\d\d", word) for word in words)

    headed, vague = table.matching(_ZONE), table.matching(r"^zone\b")
    beside = [c for c in table.matching(f"^$|{_TIME_WORDS}") if c - 1 in used]
    found = [c for c in (*headed, *beside) if c not in used and table.kinds[c] != "blank"]
    return [c for c in found if (c in headed and c not in vague) or holds_zones(c)]


def _falls(times: Floats) -> bool:
    return bool(times[0] > times[-1] and np.mean(times[1:] > times[:-1]) < 0.1)


def _placed(
    table: Table, columns: tuple[int, ...], days: Floats, seconds: Floats, stated: Texts
) -> Stamps:
    offsets, unplaced = _offsets(table, columns, days, seconds, stated)
    zone = None if offsets is None else timezone(timedelta(seconds=offsets[0]))
    table.refuse(days < 2, "is not a date", columns[0])
    origin = datetime.fromordinal(int(days[0])).replace(tzinfo=zone) + timedelta(seconds=seconds[0])
    days -= days[0]
    days *= DAY
    seconds += days
    if offsets is not None:
        seconds -= offsets
    seconds -= seconds[0]
    changes = offsets is not None and bool(np.ptp(offsets))
    return Stamps(seconds, origin, columns, offsets if changes else None, unplaced)


def _offsets(
    table: Table, columns: tuple[int, ...], days: Floats, seconds: Floats, stated: Texts
) -> tuple[Floats | None, str]:
    """Seconds east of Greenwich, one for all rows or one each; else any zone that is not known.

    An offset in a stamp holds. Then comes the key, a zone's name in a stamp, and the header.
    """
    keys, words = table.keys, dict.fromkeys(stated.words)
    headed = next(filter(None, (zones.in_header(table.names[c]) for c in columns)), "")
    spelt = re.compile(r"z|utc?|gmt|.*\d.*" if keys.time_zone else ".*")
    own = {w: zones.offset_of(w, keys.zones) if spelt.fullmatch(w) else None for w in words}
    if len(words) == 1 and (offset := own[stated.words[0]]) is not None:
        return np.array([offset]), ""
    others = [word for word, offset in own.items() if offset is None]
    name = keys.time_zone or next((word for word in others if word not in zones.LOCAL), headed)
    if (zone := zones.zone_named(name)) is None or (len(others) > 1 and not keys.time_zone):
        if others and len(words) > 1:
            odd = next((word for word in others if word not in zones.LOCAL), None)
            row = stated.row(stated.words.index(odd or list(words)[1]))
            fault = "is in no zone that is known for certain" if odd else "changes the time zone"
            reason = f'{fault}; name it, as in time_zone = "Europe/London"'
            raise table.error(reason, row, columns[-1])
        if others:
            return None, name and show(name.upper())
    elif len(others) == len(words) and (fixed := zone.utcoffset(None)) is not None:
        return np.array([fixed.total_seconds()]), ""
    offsets = stated.each([np.nan if (known := own[w]) is None else known for w in stated.words])
    if zone and others:
        local, skipped = zones.local_offsets(days * DAY + seconds, zone)
        reason = (
            f"is in the hour that clocks skip in {zone}; if the logger keeps no summer time, "
            'give its offset, as in time_zone = "UTC+1"'
        )
        table.refuse(skipped & np.isnan(offsets), reason, columns[0])
        offsets = np.where(np.isnan(offsets), local, offsets)
    return offsets, ""

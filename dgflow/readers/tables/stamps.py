"""The time of each row of a table, from dates however they are spelt or from elapsed time."""

import re
from datetime import datetime, timedelta, timezone
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats
from dgflow.readers.tables.cells import CLOCK, date_parts, day_number, plain, split_stamp
from dgflow.readers.tables.sources import SeriesSource
from dgflow.readers.tables.table import TextTable
from dgflow.readers.units import TIME, unit_scale

_TIME_WORDS = r"time|date|datum|zeit|fecha|temps|tiempo|tempo|elapsed|epoch|unix|^t\b"
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_COMPACT = re.compile(r"((?:1[89]|2[01])\d\d)([01]\d)([0-3]\d)[t ]?(\d\d)?(\d\d)?(\d\d)?(z?)")
_FIELDS = (
    r"^(year|yr|yyyy|jahr|annee|ano)$",
    r"^(month|mon|mo|monat|mois|mes)$",
    r"^(day|dy|dd|tag|jour|dia)$",
)
_HOUR, _MINUTE = r"^(hour|hr|hh|stunde|heure|hora)\b", r"^(minute|min|mi|mn)$"


class Stamps(NamedTuple):
    seconds: Floats  # after the origin, or after t = 0 if there is none
    origin: datetime | None  # the first date
    columns: tuple[int, ...]  # those that state the time


def read_stamps(table: TextTable, source: SeriesSource) -> Stamps:
    if source.time_column is not None:
        column = table.find(source.time_column, "time_column")
    elif "date" not in table.kinds and all(fields := [table.matching(f) for f in _FIELDS]):
        columns = tuple(found[0] for found in fields)
        texts = ["-".join(parts) for parts in zip(*map(table.texts, columns), strict=True)]
        return _calendar(table, columns, texts, "ymd")
    else:
        column = _time_column(table)
    texts = table.texts(column)
    if table.kinds[column] == "clock":
        seconds = [_clock(table, column, row, text, 9999)[0] for row, text in enumerate(texts)]
        return Stamps(np.array(seconds), None, (column,))
    unit = table.unit(column, lambda unit: unit.measures(TIME))
    if not (unit or source.time_unit) and _COMPACT.fullmatch(texts[0]):
        return _calendar(table, (column,), texts, "ymd")
    if table.kinds[column] != "number":
        return _calendar(table, (column,), texts, source.date_order)
    numbers = table.numbers(column)
    for row in np.flatnonzero(np.isnan(numbers))[:1]:
        raise table.error("is not a time", row, column)
    if column in table.matching("epoch|unix|posix"):
        return _unix(table, column, numbers)
    if not (unit or source.time_unit):
        raise table.error(
            f"{table.label(column)} holds numbers but names no unit; for elapsed time set "
            'time_unit, such as "min"; save dates as text, such as 2019-04-10 06:00'
        )
    scale = float(unit.scale) if unit else 1.0
    scale = unit_scale(source.time_unit, TIME) if source.time_unit else scale
    return Stamps(np.round(numbers * scale, 9), None, (column,))


def _time_column(table: TextTable) -> int:
    def of_kind(*kinds: str) -> list[int]:
        return [column for column, kind in enumerate(table.kinds) if kind in kinds]

    numeric, named = of_kind("number"), table.matching(_TIME_WORDS)
    timed = [c for c in numeric if c in named or table.unit(c, lambda unit: unit.measures(TIME))]
    stated = [c for c in timed if c in named and table.unit(c, lambda unit: unit.measures(TIME))]
    dates = of_kind("date") or [c for c in numeric if _COMPACT.fullmatch(table.texts(c)[0])][:1]
    if len(dates) > 1:
        raise table.error(f"dates are in {table.listing(dates)}; choose one with time_column")
    for columns in (dates, stated, of_kind("clock"), timed[:1], named, numeric[: 0 in numeric]):
        if columns:
            return columns[0]
    raise table.error(f"none of the columns {table.listing()} holds dates or times")


def _unix(table: TextTable, column: int, numbers: Floats) -> Stamps:
    seconds = numbers / (1000 if numbers[0] > 1e11 else 1)
    for row in np.flatnonzero((seconds < 0) | (seconds > 1e11))[:1]:
        raise table.error("is not a Unix time", row, column)
    origin = datetime.fromtimestamp(seconds[0], timezone(timedelta()))
    return Stamps(seconds - seconds[0], origin, (column,))


def _calendar(
    table: TextTable, columns: tuple[int, ...], texts: list[str], order: str | None
) -> Stamps:
    pairs = [split_stamp(_spelt_out(text)) for text in texts]
    days, clocks = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    clock_column = columns[0]
    if not any(clocks) and (beside := _clocks_beside(table, columns)):
        more, clocks = beside
        columns, clock_column = (*columns, *more), more[0]
    ordinals = _ordinals(table, columns[0], days, order)
    known: dict[str, tuple[float, str]] = {}
    for row, clock in enumerate(clocks):
        if clock not in known:
            known[clock] = _clock(table, clock_column, row, clock or "0:00", 24)
    offsets = _offsets(table, clock_column, [known[clock][1] for clock in clocks])
    seconds = np.array([known[clock][0] for clock in clocks])
    zone = None if offsets is None else timezone(timedelta(seconds=offsets[0]))
    first = ordinals[days[0]]
    origin = datetime.fromordinal(first).replace(tzinfo=zone) + timedelta(seconds=seconds[0])
    seconds += 86400.0 * np.array([ordinals[day] - first for day in days])
    seconds -= 0 if offsets is None else offsets
    return Stamps(seconds - seconds[0], origin, columns)


def _spelt_out(text: str) -> str:
    """A stamp such as 201904100600 with its separators."""
    if not text[:8].isdecimal():
        return text
    if not (found := _COMPACT.fullmatch(text)):
        return f"{text[:4]}-{text[4:6]}-{text[6:]}"
    year, month, day, hour, minute, second, zone = found.groups()
    clock = f" {hour}:{minute or '00'}:{second or '00'}{zone}" if hour else ""
    return f"{year}-{month}-{day}{clock}"


def _clocks_beside(table: TextTable, used: tuple[int, ...]) -> tuple[list[int], list[str]] | None:
    """The times of day that stand in columns of their own."""
    clocks = [column for column, kind in enumerate(table.kinds) if kind == "clock"]
    if len(clocks) > 1:
        raise table.error(f"times of day are in {table.listing(clocks)}; keep one of them")
    if clocks:
        return clocks, [text or "blank" for text in table.texts(clocks[0])]
    hours = [c for c in table.matching(rf"{_HOUR}|^(time|hhmm)$") if c not in used]
    if not hours or table.kinds[hours[0]] != "number":
        return None
    texts = table.texts(hours[0])
    if minutes := table.matching(_MINUTE):
        pairs = zip(texts, table.texts(minutes[0]), strict=True)
        return [hours[0], minutes[0]], [f"{hour}:{minute:0>2}" for hour, minute in pairs]
    if max(map(len, texts)) > 2:
        return hours[:1], [f"{text[:-2] or 0}:{text[-2:]:0>2}" for text in texts]
    return (hours[:1], [f"{text}:00" for text in texts]) if table.matching(_HOUR) else None


def _clock(table: TextTable, column: int, row: int, text: str, hours: int) -> tuple[float, str]:
    """Seconds after midnight, and the time zone's name or offset."""
    if found := CLOCK.match(text):
        hour, minute = int(found["hour"]), int(found["minute"])
        second = float((found["second"] or "0").replace(",", "."))
        valid = minute < 60 and second < 60 and not (found["half"] and hour > 12)
        if found["half"]:
            hour = hour % 12 + 12 * (found["half"] == "p")
        if valid and (seconds := 3600 * hour + 60 * minute + second) <= 3600 * hours:
            return seconds, found["zone"] or ""
    raise table.error("is not a time of day", row, column)


def _offset(zone: str) -> float | None:
    if found := re.search(r"([+-])([01]?\d):?(\d\d)?$", zone):
        return float(f"{found[1]}1") * (3600 * int(found[2]) + 60 * int(found[3] or 0))
    return 0.0 if zone in ("z", "ut", "utc", "gmt") else None


def _offsets(table: TextTable, column: int, zones: list[str]) -> Floats | None:
    """Seconds east of Greenwich for each row, if the stamps or their header say."""
    header = re.search(r"(?<![a-z])(utc|gmt)( ?[+-][\d:]+)?", plain(table.names[column]))
    known = {zone: _offset(zone or (header[0] if header else "")) for zone in dict.fromkeys(zones)}
    if None not in known.values():
        return np.array([known[zone] for zone in zones])
    for zone in list(known)[1:]:
        reason = "changes the time zone; give every stamp its offset, such as +01:00"
        raise table.error(reason, zones.index(zone), column)
    return None


def _ordinals(table: TextTable, column: int, days: list[str], order: str | None) -> dict[str, int]:
    """The number of each day, under the only order of day, month and year that fits them all."""
    parts = {day: date_parts(day) for day in dict.fromkeys(days)}
    if spelt := re.search(r"(dd|mm|yy)\w*\W(dd|mm)\w*\W(dd|yy)", plain(table.names[column])):
        order = order or "".join(field[0] for field in spelt.groups())
    fitting: dict[str, list[int]] = {}
    reached = 0
    for option in [order] if order in _ORDERS else _ORDERS:
        numbers = [day_number(found, option) for found in parts.values()]
        if None in numbers:
            reached = max(reached, numbers.index(None))
        elif numbers not in fitting.values():
            fitting[option] = [number for number in numbers if number]
    if not fitting:
        how = f"with the {_ORDERS[order]}" if order in _ORDERS else "such as 2019-04-10 06:00"
        how = "like those above it" if reached and not order else how
        raise table.error(f"is not a date {how}", days.index(list(parts)[reached]), column)
    if len(fitting) > 1 and "ymd" in fitting:
        # A two-digit year comes first so seldom that it needs rising dates, and no month's name.
        named = any(c.isalpha() or c == "." for c in days[0])
        if named or any(later < earlier for earlier, later in pairwise(fitting["ymd"])):
            del fitting["ymd"]
    if len(fitting) > 1:
        ways = " or ".join(f'"{option}" ({_ORDERS[option]})' for option in fitting)
        raise table.error(f"can be read in several ways; set date_order = {ways}", 0, column)
    return dict(zip(parts, fitting.popitem()[1], strict=True))

"""The day and the time of day of each row, however they are spelt and spread over columns."""

import re
from datetime import date
from itertools import pairwise

import numpy as np

from dgflow.arrays import Floats
from dgflow.readers.tables.body import cut, letters_of
from dgflow.readers.tables.cells import CLOCK, date_parts, day_number, month_number, plain
from dgflow.readers.tables.table import Gatherer, Table, Texts

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_COMPACT_CLOCK = re.compile(r"[t_ ]?(\d\d)(\d\d)?(\d\d)?(z?)")
_EPOCH = date(1970, 1, 1).toordinal()


def split_stamps(table: Table, column: int) -> tuple[Texts, Texts]:
    """The days and the times of day. Stamps are all distinct, but their two parts are few."""
    days, clocks = Gatherer(len(table.lines)), Gatherer(len(table.lines))
    for rows, cells in table.blocks(column):
        if (letters_of(cells) > 127).any() or (letters_of(cells)[:, 0] == ord("'")).any():
            cells = np.array([plain(cell.decode(errors="ignore")).encode() for cell in cells])
        letters, lengths = letters_of(cells), np.strings.str_len(cells)
        begins, text = np.arange(len(cells)) * letters.shape[1], letters.ravel()
        middles = (letters == ord(":")).argmax(axis=1)
        if (bare := middles == 0).any():  # only a day, or a stamp such as 201904100600
            compact = (letters[:, :8] - ord("0") < 10).all(axis=1)
            middles[bare] = np.where(compact, np.minimum(lengths, 8), lengths)[bare]
        for _ in range(4):  # the digits of the hour
            if not (
                more := ~bare & (middles > 0) & (text[begins + middles - 1] - ord("0") < 10)
            ).any():
                break
            middles -= more
        days.add(rows, cut(text, begins, begins + middles))
        clocks.add(rows, cut(text, begins + middles, begins + lengths))
    words, which = days.texts()
    words = [re.sub(r"( at|(?<=\d)t|[_,])$", "", word).strip() for word in words]
    return Texts(words, which), clocks.texts()


def day_numbers(table: Table, column: int, days: Texts, order: str | None) -> Floats:
    """Under the only order of day, month and year that fits them all."""
    if spelt := re.search(r"(dd|mm|yy)\w*\W(dd|mm)\w*\W(dd|yy)", plain(table.names[column])):
        order = order or "".join(field[0] for field in spelt.groups())
    parts = [_compact(day, order) if day.isdecimal() else date_parts(day) for day in days.words]
    fitting: dict[str, list[int]] = {}
    reached = 0
    for option in [order] if order in _ORDERS else _ORDERS:
        numbers = [day_number(found, option) for found in parts]
        if None in numbers:
            reached = max(reached, numbers.index(None))
        elif numbers not in fitting.values():
            fitting[option] = [number for number in numbers if number]
    if not fitting:
        how = f"with the {_ORDERS[order]}" if order in _ORDERS else "such as 2019-04-10 06:00"
        how = "like those above it" if reached and not order else how
        how += "; if the header misleads, set date_order" * bool(spelt)
        raise table.error(f"is not a date {how}", days.row(reached), column)
    if len(fitting) > 1 and "ymd" in fitting and _is_unlikely_year_first(days.words[0], fitting):
        del fitting["ymd"]
    if len(fitting) > 1:
        ways = " or ".join(f'"{option}" ({_ORDERS[option]})' for option in fitting)
        raise table.error(f"can be read in several ways; set date_order = {ways}", 0, column)
    return days.each(fitting.popitem()[1])


def _compact(digits: str, order: str | None) -> tuple[str, str, str] | None:
    """Eight digits start with the year unless they cannot; fewer need their order given."""
    if len(digits) == 8 and digits[4:6] <= "12":
        return digits[:4], digits[4:6], digits[6:]
    if order in _ORDERS and 5 <= len(digits) <= 8:
        digits = digits.zfill(len(digits) + len(digits) % 2)
        return digits[:2], digits[2:4], digits[4:]
    return None


def _is_unlikely_year_first(text: str, fitting: dict[str, list[int]]) -> bool:
    """A two-digit year comes first so seldom that it needs dates in order, and no month's name."""
    days = fitting["ymd"]
    steps = {np.sign(later - earlier) for earlier, later in pairwise(days)} - {0}
    longest = max(days) - min(days) > min(max(other) - min(other) for other in fitting.values())
    return any(c.isalpha() or c == "." for c in text) or len(steps) > 1 or (-1 in steps and longest)


def days_of_fields(table: Table, columns: tuple[int, ...]) -> Floats:
    """From the columns of the year, the month and the day, or of the year and its day."""
    year = _whole(table, columns[0], "a year", 0, 9998)
    year += np.where(year < 69, 2000, np.where(year < 100, 1900, 0))
    table.refuse(year < 1000, "is not a year", columns[0])
    start = (year - 1970).astype(np.int64).astype("datetime64[Y]")
    if len(columns) == 3:
        names = table.texts(columns[1])
        month = names.each([month_number(word) for word in names.words]).astype(np.int64)
        table.refuse(month == 0, "is not a month", columns[1])
        start = start + (month - 1).astype("timedelta64[M]")
    first, after = ((start + n).astype("datetime64[D]").astype(np.int64) for n in (0, 1))
    what = "a day of that month" if len(columns) == 3 else "a day of that year"
    day = _whole(table, columns[-1], what, 1, 366)
    table.refuse(day > after - first, f"is not {what}", columns[-1])
    return np.asarray(first + day + (_EPOCH - 1))


def _whole(table: Table, column: int, what: str, least: int, most: int) -> Floats:
    numbers = table.numbers(column)
    good = (numbers >= least) & (numbers <= most) & (numbers == np.floor(numbers))
    table.refuse(~good, f"is not {what}", column)
    return numbers


def clock_seconds(
    table: Table, column: int, clocks: Texts, hours: int = 24, empty: str = "0:00"
) -> tuple[Floats, Texts]:
    """Seconds after midnight, and each row's time zone, by name or offset."""
    seconds, zones = [], []
    for index, text in enumerate(clocks.words):
        if compact := _COMPACT_CLOCK.fullmatch(text):
            text = f"{compact[1]}:{compact[2] or '00'}:{compact[3] or '00'}{compact[4]}"
        if found := CLOCK.match(text or empty):
            hour, minute = int(found["hour"]), int(found["minute"])
            second = float((found["second"] or "0").replace(",", "."))
            valid = minute < 60 and second < 60 and not (found["half"] and hour > 12)
            if found["half"]:
                hour = hour % 12 + 12 * (found["half"] == "p")
            seconds.append(3600 * hour + 60 * minute + second)
            zones.append(found["zone"] or "")
        if not (found and valid and seconds[-1] <= 3600 * hours):
            raise table.error("is not a time of day", clocks.row(index), column)
    return clocks.each(seconds), Texts(zones, clocks.which)


def seconds_of_fields(table: Table, columns: tuple[int, ...]) -> Floats:
    """From the hour, minute and second, or from one column of hours, of hhmm or of hhmmss."""
    if len(columns) > 1:
        limits = zip(columns[:2], ("an hour", "a minute"), (24, 59), strict=True)
        hour, minute = (_whole(table, column, what, 0, most) for column, what, most in limits)
        second = table.numbers(columns[2]) if columns[2:] else np.zeros(1)
    else:
        figures = max(len(word) * word.isdecimal() for word in table.texts(columns[0]).words)
        hour, minute, second = table.numbers(columns[0]), np.zeros(1), np.zeros(1)
        table.refuse((figures > 2) & (hour % 1 > 0), "is not a time of day", columns[0])
        if figures > 4:
            hour, second = np.divmod(hour, 100)
        if figures > 2:
            hour, minute = np.divmod(hour, 100)
        # 12.30 may be half past twelve, but 12.25, 12.5 and 12.75 can all be only hours.
        table.refuse(hour % 0.25 != 0, "is not an hour; write it such as 12:30", columns[0])
    seconds = 3600 * hour + 60 * minute + second
    good = (seconds >= 0) & (seconds <= 86400) & (minute < 60) & (second >= 0) & (second < 60)
    table.refuse(~good, "is not a time of day", columns[0])
    return np.asarray(seconds)

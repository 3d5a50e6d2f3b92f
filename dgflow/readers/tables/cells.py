"""What the text of one cell is: a blank, a number, a date or a time of day."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date
from functools import lru_cache

VALUES = ("number", "date", "clock")
BLANKS = frozenset(["", "-", "--", "---", "–", "—", ".", "?", "missing", "none", "null"]) | {
    f"{mark}{word}" for mark in ("", "#") for word in ("na", "n/a", "n.a.", "nan", "nv")
}
CLOCK = re.compile(
    r"(?<![\d:.+-])(?P<hour>\d{1,4}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<zone>(?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?|z|utc?|[a-z]{1,3}[tz]|msk)?$"
)

_MONTHS = (  # how they start in English, German, Dutch, French, Spanish, Italian and Portuguese
    "jan ene gen",
    "feb fev",
    "mar mrz mrt maa",
    "apr avr abr",
    "may mai mei mag",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_PART = r"(\d{1,4}|[a-z]{3,10})(?:st|nd|rd|th)?"
_BETWEEN = r"(?:\.?,? (?:de |of )?|\.?[-/.年月] ?|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d))"
_DATE = re.compile(rf"{_PART}{_BETWEEN}{_PART}{_BETWEEN}{_PART}[.日]?")
_IN_FIGURES = re.compile(r"\d+([-/.]) ?\d+\1 ?\d+\.?|.*年.*")
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,' ]*|[.,]\d+)(?:[ed][+-]?\d{1,3})?")


def plain(cell: str) -> str:
    """Without case, accents, invisible marks and typographic forms."""
    if not cell.isascii():
        cell = re.sub("(?<=[0-9])(?=[⁰¹²³⁴-⁹⁻])", "^", cell)  # a power is not one more digit
        cell = unicodedata.normalize("NFKD", cell).replace("\N{MINUS SIGN}", "-").replace("’", "'")
        cell = "".join(c for c in cell if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(cell.lower().split()).lstrip("'")


def split_stamp(text: str) -> tuple[str, str]:
    """The date and the time of day; either may be empty."""
    colon = text.find(":")
    if colon < 0:
        return text, ""
    day = text[:colon].rstrip("0123456789")
    return day.removesuffix(" at ").rstrip("t_, ") if day else "", text[len(day) :]


def month_number(text: str) -> int:
    """From its name or its figures; 0 if it is no month."""
    if found := re.fullmatch(r"0?([1-9]|1[012])([.,]0+)?", text):
        return int(found[1])
    return next((m for m, names in enumerate(_MONTHS, 1) if text.startswith((*names.split(),))), 0)


@lru_cache(maxsize=1024)
def date_parts(text: str) -> tuple[str, str, str] | None:
    """The three fields as they are written. A month's name becomes "m" and its number."""
    if len(text) > 40 or not (found := _DATE.fullmatch(_WEEKDAY.sub("", text))):
        return None
    parts = list(found.groups())
    for index, part in enumerate(parts):
        if part.isalpha():
            if not month_number(part) or index == 2:
                return None
            parts[index] = f"m{month_number(part)}"
    figures = [len(part) for part in parts if part.isdigit()]
    if len(figures) < 2 or 3 in figures:
        return None
    if len(figures) == 3 and not _IN_FIGURES.fullmatch(found[0]):
        return None
    return parts[0], parts[1], parts[2]


def day_number(parts: tuple[str, str, str] | None, order: str) -> int | None:
    """The order, such as "dmy", counts only where the fields do not show it."""
    if parts is None:
        return None
    if len(parts[0]) == 4:
        order = "ymd"
    elif parts[0][0] == "m":
        order = "mdy"
    elif parts[1][0] == "m" and (order != "ymd" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = (parts[order.index(field)] for field in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
        found = date(century + int(year), int(month.lstrip("m")), int(day))
    except ValueError:
        return None
    return found.toordinal() if 1 < found.year < 9999 else None


@lru_cache(maxsize=4096)
def kind(text: str) -> str:
    """One of "blank", "number", "date", "clock" and "text", for a plain cell."""
    if text in BLANKS:
        return "blank"
    if len(text) > 80:
        return "text"
    if re.fullmatch(r"\d{8}([t_]\d{2,6}z?| \d{4,6}|\d{6}z)", text):
        return "date"
    day, clock = split_stamp(text)
    if clock and not CLOCK.match(clock):
        return "text"
    if date_parts(day) or (clock and len(day) == 8 and day.isdecimal()):
        return "date"
    if clock:
        return "text" if day else "clock"
    return "number" if readings(text) else "text"


def kinds_of(cells: list[str]) -> list[str]:
    return [kind(plain(cell)) for cell in cells[:200]]


def count_values(cells: list[str]) -> int:
    return sum(found in VALUES for found in kinds_of(cells))


def readings(text: str) -> dict[str, float]:
    """The number's value for each decimal mark under which it is well formed."""
    if len(text) > 80 or not _NUMBER.fullmatch(text):
        return {}
    found = {}
    for mark, form in _FORMS.items():
        if form.fullmatch(text):
            found[mark] = float(text.translate(_TO_PYTHON[mark]))
    return found


def proven_marks(values: Iterable[dict[str, float]]) -> set[str]:
    """The decimal marks that some of these readings cannot do without."""
    return {mark for value in values if len(value) == 1 for mark in value}


_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+(?!.*[ed]))"
        rf"(?:[{mark}]\d*)?(?:[ed][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_TO_PYTHON = {mark: str.maketrans(f"{mark}d", ".e", f"{group}' ") for mark, group in (".,", ",.")}

"""Numbers with units, turned into SI.

The grammar is small (names, short exponents, products, quotients), so no text can make it work
hard. Common names are listed here; pint, whose registry is slow to build, supplies the others.
"""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from functools import cache
from numbers import Real
from typing import Any

from dgflow.errors import InputError


@dataclass(frozen=True)
class Dimension:
    metres: Fraction | int
    seconds: Fraction | int
    name: str
    si: str
    example: str
    kilograms: int = 0


NUMBER = Dimension(0, 0, "a number", "", "0.4")
LENGTH = Dimension(1, 0, "a length", "m", "30 cm")
TIME = Dimension(0, 1, "a time", "s", "30 min")
RATE = Dimension(1, -1, "a length per time", "m/s", "20 mm/h")
AREA = Dimension(2, 0, "an area", "m^2", "0.1 km2")
VOLUME = Dimension(3, 0, "a volume", "m^3", "10 L")
DISCHARGE = Dimension(3, -1, "a volume per time", "m^3/s", "100 m^3/day")
PER_LENGTH = Dimension(-1, 0, "an inverse length", "1/m", "0.02 / cm")
PER_TIME = Dimension(0, -1, "an inverse time", "1/s", "1 / h")
DIFFUSIVITY = Dimension(2, -1, "an area per time", "m^2/s", "1 mm^2/s")
MANNING = Dimension(Fraction(-1, 3), 1, "a Manning coefficient", "s/m^(1/3)", "1e-4 min/m^(1/3)")
CHEZY = Dimension(Fraction(1, 2), -1, "a Chezy coefficient", "m^(1/2)/s", "50 ft^(1/2)/s")
MASS = Dimension(0, 0, "a mass", "kg", "250 g", 1)
MASS_RATE = Dimension(0, -1, "a mass per time", "kg/s", "2.5 g/day", 1)
DENSITY = Dimension(-3, 0, "a mass per volume", "kg/m^3", "12 mg/L", 1)
PER_DENSITY = Dimension(3, 0, "a volume per mass", "m^3/kg", "0.5 L/kg", -1)


@dataclass(frozen=True)
class Unit:
    scale: Fraction  # exact, so that "30 cm" and 0.3 are the same float
    metres: Fraction | int = 0
    seconds: Fraction | int = 0
    kilograms: Fraction | int = 0

    def __mul__(self, other: "Unit") -> "Unit":
        return Unit(
            self.scale * other.scale,
            self.metres + other.metres,
            self.seconds + other.seconds,
            self.kilograms + other.kilograms,
        )

    def __pow__(self, power: Fraction | int) -> "Unit":
        powers = self.metres * power, self.seconds * power, self.kilograms * power
        if any(not -6 <= one <= 6 for one in (power, *powers)):
            raise InputError("an exponent is too large; at most 6 is allowed")
        if not 1e-40 < self.scale < 1e40:
            raise InputError("the unit is too far from SI")
        return Unit(Fraction(self.scale**power), *powers)

    def measures(self, dimension: Dimension) -> bool:
        wanted = dimension.metres, dimension.seconds, dimension.kilograms
        return (self.metres, self.seconds, self.kilograms) == wanted


_COMMON = {
    name: Unit(Fraction(scale), metres, seconds)
    for names, scale, metres, seconds in [
        ("m meter meters metre metres", "1", 1, 0),
        ("mm millimeter millimeters millimetre millimetres", "0.001", 1, 0),
        ("cm centimeter centimeters centimetre centimetres", "0.01", 1, 0),
        ("km", "1000", 1, 0),
        ("in inch inches", "0.0254", 1, 0),
        ("ft foot feet", "0.3048", 1, 0),
        ("l liter liters litre litres", "0.001", 3, 0),
        ("s sec secs second seconds", "1", 0, 1),
        ("min mins minute minutes", "60", 0, 1),
        ("h hr hrs hour hours", "3600", 0, 1),
        ("d day days", "86400", 0, 1),
        ("week weeks", "604800", 0, 1),
        ("yr year years", "31557600", 0, 1),
        ("cfs cusec cusecs", "0.028316846592", 3, -1),
        ("cms cumec cumecs", "1", 3, -1),
        ("lps", "0.001", 3, -1),
        ("hm", "100", 1, 0),
        ("% percent", "0.01", 0, 0),
        ("1", "1", 0, 0),
    ]
    for name in names.split()
}
_COMMON |= {
    name: Unit(Fraction(scale), kilograms=1)
    for names, scale in {
        "kg": "1",
        "g": "1e-3",
        "mg": "1e-6",
        "ug μg": "1e-9",
        "ng": "1e-12",
    }.items()
    for name in names.split()
}
_USAGES = {
    r"\bper\b": "/",
    r"\bMm(?=(\^|\*\*)?3)": "hm",  # a million cubic metres
    r"\bkg ?(/ ?m(\^|\*\*)?2|[.*·]? ?m(\^|\*\*)?-2)\.?": "mm ",  # of water
    r"\bkg ?/ ?\(m\^?2[ .*·]*(\w+)\)": r"mm/\1",
}
_LONGEST = 80
_FIGURE = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?"
_EXPONENT = r"[+-]?\d{1,2}(?:\.\d{1,3})?"
_TOKEN = re.compile(
    rf"\s*(?:(?:\^|\*\*)\s*(?:(?P<power>{_EXPONENT})(?![\d.])"
    rf"|\((?P<ratio>{_EXPONENT}|[+-]?\d/[1-9])\))"
    r"|(?<=[^\W\d])(?P<suffix>-?\d)(?![\d.])|(?P<name>[^\W\d]+|%|1(?=\s*(?:/|$)))"
    r"|(?P<sign>[*/()·]))"
)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _named(name: str) -> Unit:
    # Case matters only in a prefix: "Mm" and "ML" are mega, while "MM" and "Day" are as expected.
    if name.lower() in _COMMON and name not in ("Mm", "Mg"):
        return _COMMON[name.lower()]
    try:
        base = _registry().Quantity(1.0, _registry().get_name(name)).to_base_units()
    except Exception:  # pint's errors share no useful base class
        raise InputError(f'"{name}" is not a known unit') from None
    powers = dict(base.unit_items())
    if powers.keys() - set(bases := ("meter", "second", "kilogram")):
        raise InputError(f'"{name}" is not a unit of length, volume, mass or time')
    scale = Fraction(f"{base.magnitude:.15g}")
    return Unit(scale, *(Fraction(powers.get(one, 0)) for one in bases))


def _product(tokens: list[str | Unit | Fraction]) -> Unit:
    """Consumes tokens, from the end of the list, up to a closing bracket."""
    result = _COMMON["1"]
    while tokens and tokens[-1] != ")":
        sign = tokens.pop() if tokens[-1] in ("*", "·", "/") else "*"
        factor = tokens.pop() if tokens else None
        if factor == "(":
            factor = _product(tokens)
            if not tokens:
                raise InputError("a bracket is not closed")
            tokens.pop()
        if not isinstance(factor, Unit):
            raise InputError("the unit cannot be read")
        if tokens and isinstance(power := tokens[-1], Fraction):
            factor **= power
            tokens.pop()
        result *= factor ** (-1 if sign == "/" else 1)
    return result


def _plain(text: str) -> str:
    if len(text) > _LONGEST:
        raise InputError(f"longer than {_LONGEST} characters")
    # A raised digit after a figure is a power of ten, and must not become one more digit.
    text = re.sub("(?<=[0-9])(?=[⁰¹²³⁴-⁹⁻])", "^", text)
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").strip()


def parse_unit(text: str, named: Callable[[str], Unit] = _named) -> Unit:
    """A unit such as "mm/h", "m^3/day", "m3 s-1" or "s/m^(1/3)"."""
    text, position = _plain(text), 0
    for usage, meaning in _USAGES.items():
        text = re.sub(usage, meaning, text).strip()
    tokens: list[str | Unit | Fraction] = []
    while position < len(text):
        if not (found := _TOKEN.match(text, position)):
            raise InputError("the unit cannot be read")
        power = found["power"] or found["ratio"] or found["suffix"]
        tokens.append(Fraction(power) if power else found["sign"] or named(found["name"]))
        position = found.end()
    weighs = any(isinstance(token, Unit) and token.kilograms for token in tokens)
    tokens.reverse()
    unit = _product(tokens)
    if tokens:
        raise InputError("a bracket is not opened")
    if weighs and not unit.kilograms:  # as a water content by weight is
        raise InputError("a ratio of masses is no share of a volume, nor a mass per volume")
    return unit


def common_unit(text: str) -> Unit | None:
    """For headers, where pint would take too many ordinary words for units."""
    try:
        return parse_unit(text, _COMMON.__getitem__) if text else None
    except (InputError, KeyError):
        return None


def unit_scale(text: str, dimension: Dimension) -> float:
    """The factor that takes a number in this unit to SI."""
    unit = parse_unit(text)
    if not unit.measures(dimension):
        raise InputError(f'"{text}" is not the unit of {dimension.name}')
    return float(unit.scale)


def time_since(text: str) -> tuple[float, datetime | None]:
    """The seconds in a unit such as "min" or "days since 1899-12-30", and its date."""
    unit, since, date = text.partition(" since ")
    try:
        origin = datetime.fromisoformat(date.strip().replace(" UTC", "Z")) if since else None
    except ValueError:
        raise InputError('write its date such as "days since 1899-12-30"') from None
    return unit_scale(unit, TIME), origin


def to_si(value: object, dimension: Dimension) -> float:
    """A bare number is SI already; a string carries its unit."""
    exact: Any = value
    if isinstance(value, str):
        text = _plain(value)
        if re.match(r"[+-]?\d+,\d", text):
            raise InputError("write the number with a decimal point and no commas")
        if not (figure := re.match(_FIGURE + r"(?![\d.])", text)):
            raise InputError("not a finite number")
        exact, rest = Fraction(figure[0]), text[figure.end() :].strip()
        if rest:
            unit = parse_unit(rest)
            if not unit.measures(dimension):
                raise InputError(f'"{rest}" is the wrong kind of unit')
            exact *= unit.scale
    elif isinstance(value, bool) or not isinstance(value, Real):
        raise InputError("not a number")
    if not abs(exact) < 1e300 or math.isnan(exact):
        raise InputError("not a finite number")
    return float(exact)


def parse_time(value: float | str) -> float:
    """Seconds, from a number of seconds or a string such as "30 min"."""
    try:
        return to_si(value, TIME)
    except InputError as error:
        raise InputError(f'time {value!r}: {error}; give seconds, or such as "30 min"') from None


def is_amount(unit: Unit, dimension: Dimension) -> bool:
    """Whether the unit is that of a rate of this dimension times a time."""
    return dimension.seconds == -1 and (unit * _COMMON["s"] ** -1).measures(dimension)

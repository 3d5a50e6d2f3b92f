"""Numbers with units, turned into SI.

The grammar is small (names, short exponents, products, quotients), so no text can make it work
hard. Common names are listed here; pint, whose registry is slow to build, supplies the others.
"""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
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
    kelvins: int = 0
    amount: str = ""  # a unit of its sum over time, if a file may give that in its place


NUMBER = Dimension(0, 0, "a number", "", "0.4")
FRACTION = Dimension(0, 0, "a share", "of 1", "70 %")
LENGTH = Dimension(1, 0, "a length", "m", "30 cm")
TIME = Dimension(0, 1, "a time", "s", "30 min")
RATE = Dimension(1, -1, "a length per time", "m/s", "20 mm/h", amount="mm")
SPEED = Dimension(1, -1, "a speed", "m/s", "10 km/h")
AREA = Dimension(2, 0, "an area", "m^2", "0.1 km2")
VOLUME = Dimension(3, 0, "a volume", "m^3", "10 L")
DISCHARGE = Dimension(3, -1, "a volume per time", "m^3/s", "100 m^3/day", amount="m^3")
PER_LENGTH = Dimension(-1, 0, "an inverse length", "1/m", "0.02 / cm")
PER_TIME = Dimension(0, -1, "an inverse time", "1/s", "1 / h")
DIFFUSIVITY = Dimension(2, -1, "an area per time", "m^2/s", "1 mm^2/s")
MANNING = Dimension(Fraction(-1, 3), 1, "a Manning coefficient", "s/m^(1/3)", "1e-4 min/m^(1/3)")
CHEZY = Dimension(Fraction(1, 2), -1, "a Chezy coefficient", "m^(1/2)/s", "50 ft^(1/2)/s")
MASS = Dimension(0, 0, "a mass", "kg", "250 g", 1)
MASS_RATE = Dimension(0, -1, "a mass per time", "kg/s", "2.5 g/day", 1, amount="g")
DENSITY = Dimension(-3, 0, "a mass per volume", "kg/m^3", "12 mg/L", 1)
PER_DENSITY = Dimension(3, 0, "a volume per mass", "m^3/kg", "0.5 L/kg", -1)
PRESSURE = Dimension(-1, -2, "a pressure", "Pa", "900 hPa", 1)
RADIATION = Dimension(0, -3, "a power per area", "W/m^2", "200 W/m2", 1, amount="MJ/m2")
TEMPERATURE = Dimension(0, 0, "a temperature", "K", "-2 degC", kelvins=1)
LAPSE = Dimension(-1, 0, "a temperature per length", "K/m", "6.5 K/km", kelvins=1)
MELT_FACTOR = Dimension(1, -1, "a length per time and degree", "m/s/K", "3 mm/day/K", kelvins=-1)
DEGREES = Dimension(0, 0, "a difference of temperature", "K", "0.5 K", kelvins=1)
THERMAL_CONDUCTIVITY = Dimension(1, -3, "a thermal conductivity", "W/m/K", "1.7 W/m/K", 1, -1)
HEAT_CAPACITY = Dimension(-1, -2, "a heat per volume and degree", "J/m^3/K", "2.6 MJ/m3/K", 1, -1)
HEAT_TRANSFER = Dimension(0, -3, "a power per area and degree", "W/m^2/K", "20 W/m2/K", 1, -1)

ZERO_CELSIUS = 273.15  # K


@dataclass(frozen=True)
class Unit:
    scale: Fraction  # exact, so that "30 cm" and 0.3 are the same float
    metres: Fraction | int = 0
    seconds: Fraction | int = 0
    kilograms: Fraction | int = 0
    kelvins: Fraction | int = 0
    offset: Fraction | int = 0  # its zero in SI. A product has none: its degrees are differences.

    def __mul__(self, other: "Unit") -> "Unit":
        return Unit(
            self.scale * other.scale,
            self.metres + other.metres,
            self.seconds + other.seconds,
            self.kilograms + other.kilograms,
            self.kelvins + other.kelvins,
        )

    def __pow__(self, power: Fraction | int) -> "Unit":
        powers = [one * power for one in self._powers]
        if any(not -6 <= one <= 6 for one in (power, *powers)):
            raise InputError("an exponent is too large; at most 6 is allowed")
        if not 1e-40 < self.scale < 1e40:
            raise InputError("the unit is too far from SI")
        return Unit(Fraction(self.scale**power), *powers)

    @property
    def _powers(self) -> tuple[Fraction | int, ...]:
        return self.metres, self.seconds, self.kilograms, self.kelvins

    def measures(self, dimension: Dimension) -> bool:
        wanted = dimension.metres, dimension.seconds, dimension.kilograms, dimension.kelvins
        return self._powers == wanted

    def times(self, factor: float) -> "Unit":
        """A multiple with the same zero, as tenths of a degree are."""
        return replace(self, scale=self.scale * Fraction(str(factor)))

    def to_si(self, numbers: Any) -> Any:
        return numbers * float(self.scale) + float(self.offset)

    def from_si(self, values: Any) -> Any:
        return (values - float(self.offset)) / float(self.scale)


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
# In a header these count only where weather is wanted: C may be a concentration, and K a soil's.
_OF_WEATHER = {
    name: replace(unit, scale=Fraction(scale))
    for unit, scales in {
        Unit(Fraction(1), kelvins=1): {"K kelvin kelvins": "1"},
        Unit(Fraction(1), kelvins=1, offset=Fraction(str(ZERO_CELSIUS))): {
            "C degC oC Celsius centigrade": "1"
        },
        Unit(Fraction(1), kelvins=1, offset=Fraction("459.67") * 5 / 9): {
            "F degF Fahrenheit": "5/9"
        },
        Unit(Fraction(1), 2, -3, 1): {"W watt watts": "1", "kW": "1e3"},
        Unit(Fraction(1), 2, -2, 1): {
            "J": "1",
            "kJ": "1e3",
            "MJ": "1e6",
            "Wh": "3600",
            "kWh": "3.6e6",
        },
        Unit(Fraction(1), -1, -2, 1): {
            "Pa": "1",
            "hPa mbar mb millibar millibars": "100",
            "kPa": "1e3",
            "mmHg": "133.322387415",
            "inHg": "3386.388640341",
        },
        Unit(Fraction(1), 1, -1): {
            "kmh kph": "5/18",
            "knot knots kn kt kts": "1852/3600",
            "mph": "0.44704",
        },
        Unit(Fraction(1)): {"pct": "0.01", "fraction": "1"},
    }.items()
    for names, scale in scales.items()
    for name in names.split()
}
_CAPITALS = {name.lower(): name for name in _OF_WEATHER}
_WITH_WEATHER = _COMMON | {name.lower(): unit for name, unit in _OF_WEATHER.items()}
_USAGES = {
    r"\bper\b": "/",
    r"\bMm(?=(\^|\*\*)?3)": "hm",  # a million cubic metres
    r"\bkg ?(/ ?m(\^|\*\*)?2|[.*·]? ?m(\^|\*\*)?-2)\.?": "mm ",  # of water
    r"\bkg ?/ ?\(m\^?2[ .*·]*(\w+)\)": r"mm/\1",
    r"(?i)(°|\b(deg(rees?)?|grad))[ _.]*(?=([cfk]|celsius|fahrenheit|kelvins?)\b)": " ",
    r"(?i)\b([km]?[wj])\.?(?=c?m\^?-2)": r"\1 ",  # Wm-2
    r"/ ?100 ?m\b": "/hm",
    r"/ ?1000 ?m\b": "/km",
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
    if name.lower() in _WITH_WEATHER and name not in ("Mm", "Mg", "mJ", "kN"):
        return _WITH_WEATHER[name.lower()]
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
    units = [token for token in tokens if isinstance(token, Unit)]
    tokens.reverse()
    unit = _product(tokens)
    if tokens:
        raise InputError("a bracket is not opened")
    if any(one.kilograms for one in units) and not unit.kilograms:  # a water content by weight
        raise InputError("a ratio of masses is no share of a volume, nor a mass per volume")
    return units[0] if len(units) == 1 and unit.measures(TEMPERATURE) else unit


def common_unit(text: str, weather: bool = False) -> Unit | None:
    """For headers, where pint would take too many ordinary words for units."""
    names = _WITH_WEATHER if weather else _COMMON
    try:
        return parse_unit(text, names.__getitem__) if text else None
    except (InputError, KeyError):
        return None


def with_capitals(text: str) -> str:
    """A unit of the weather that was found in lower case, as it is written."""
    return re.sub("[a-z]+", lambda word: _CAPITALS.get(word[0], word[0]), text)


def unit_for(text: str, dimension: Dimension) -> Unit:
    unit = parse_unit(text)
    if not unit.measures(dimension):
        raise InputError(f'"{text}" is not the unit of {dimension.name}')
    return unit


def unit_scale(text: str, dimension: Dimension) -> float:
    """The factor that takes a number in this unit to SI."""
    unit = unit_for(text, dimension)
    if unit.offset:
        raise InputError(f'no factor takes "{text}" to kelvin')
    return float(unit.scale)


def time_since(text: str) -> tuple[float, datetime | None]:
    """The seconds in a unit such as "min" or "days since 1899-12-30", and its date."""
    unit, since, date = text.partition(" since ")
    try:
        origin = datetime.fromisoformat(date.strip().replace(" UTC", "Z")) if since else None
    except ValueError:
        raise InputError('write its date such as "days since 1899-12-30"') from None
    return unit_scale(unit, TIME), origin


def as_written(value: object) -> tuple[Any, str]:
    """The number, exactly, and the text of its unit."""
    if isinstance(value, str):
        text = _plain(value)
        if re.match(r"[+-]?\d+,\d", text):
            raise InputError("write the number with a decimal point and no commas")
        if not (figure := re.match(_FIGURE + r"(?![\d.])", text)):
            raise InputError("not a finite number")
        return Fraction(figure[0]), text[figure.end() :].strip()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError("not a number")
    return value, ""


def to_si(value: object, dimension: Dimension) -> float:
    """A bare number is SI already; a string carries its unit."""
    exact, spelt = as_written(value)
    if spelt:
        unit = parse_unit(spelt)
        if not unit.measures(dimension):
            summed = dimension is RADIATION and is_amount(unit, dimension)
            advice = f'; a sum needs its time, as in "{spelt}/day"' * summed
            raise InputError(f'"{spelt}" is the wrong kind of unit{advice}')
        exact = exact * unit.scale + unit.offset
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
    return bool(dimension.amount) and (unit * _COMMON["s"] ** -1).measures(dimension)


def units_like(*dimensions: Dimension) -> str:
    """What a file of one of these may be in, for a message."""
    kinds = " or ".join(f'{one.name} such as "{one.example.split()[-1]}"' for one in dimensions)
    return kinds + f', or an amount such as "{dimensions[0].amount}"' * bool(dimensions[0].amount)

"""The elements of the weather: what each may be, and what a value that it may not be could mean."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from dgflow.arrays import Floats, Mask
from dgflow.readers.tables import formats
from dgflow.readers.tables.headers import words_of
from dgflow.readers.tables.zones import DAY
from dgflow.readers.units import (
    FRACTION,
    PRESSURE,
    RADIATION,
    SPEED,
    TEMPERATURE,
    Dimension,
    Unit,
    is_amount,
    parse_unit,
)
from dgflow.wording import figure

_STRAYS = 0.02  # the share of a file's values that may be faults, whatever its unit
_DAILY = 0.9 * DAY  # a row this long is a day's, even if the clocks changed
_MOST_IN_A_DAY = 560.0  # W/m2: the top of the air has no more, at the pole at midsummer

Remedy = Callable[[str], str]  # what to do if the values are in this unit


@dataclass(frozen=True)
class Element:
    dimension: Dimension
    least: float  # in SI
    most: float
    shown: str  # the unit in which people know it
    meant: str  # what it is, and is not
    unlike: str  # the words of a header over something else
    others: tuple[tuple[str, str], ...]  # units that it is mistaken for, and their names
    may_be_zero: bool = False  # whether zero can stand for a blank
    noise: float = 0.0  # a sensor may read so far below zero
    faint: float = 0.0  # a series that never exceeds this is in another unit, or is something else
    seasonal: bool = False  # unless it is of a hard winter

    def words(self, value: float) -> str:
        return f"{figure(parse_unit(self.shown).from_si(value))} {self.shown}"

    def summary(self, values: Floats) -> str:
        least = figure(parse_unit(self.shown).from_si(float(np.nanmin(values))))
        most, mean = (self.words(float(f(values))) for f in (np.nanmax, np.nanmean))
        return f"from {least} to {most}, mean {mean}"

    def admits(self, values: Floats, seconds: float | Floats) -> Mask:
        """Of values that each hold for so long."""
        most = np.where(np.asarray(seconds) >= _DAILY, self.most_daily, self.most)
        return np.asarray((values >= self.least - self.noise) & (values <= most))

    @property
    def most_daily(self) -> float:
        return _MOST_IN_A_DAY if self.dimension is RADIATION else self.most

    def out_of_range(self, value: float, seconds: float, advice: str) -> str:
        """Why a value of a file is refused."""
        daily = seconds >= _DAILY and self.most_daily < self.most
        most = f"{self.words(self.most_daily)} for a whole day" if daily else self.words(self.most)
        return (
            f"reads as {self.words(value)}, outside {self.words(self.least)} to {most}"
            f"{advice or '; set unit or scale if that is wrong, or missing if it is a code'}"
        )

    def advice(self, numbers: Floats, unit: Unit, remedy: Remedy, seconds: float = 0.0) -> str:
        """What numbers that make no sense in this unit may be; each part starts with "; ".

        `seconds` is the time from row to row, or 0 if they are no rows.
        """
        numbers = numbers[np.isfinite(numbers)]
        values = self._read(numbers, unit, seconds)
        if not len(values) or self._suit(values, seconds, self.faint):
            return ""
        peak = float(values.max())  # of a winter, which the right unit need only brighten
        floor = peak if self.seasonal and 0 < peak < self.faint else self.faint
        found: dict[str, list[str]] = {}
        for spelt, name, lasting in self._others(seconds):
            if self._suit(self._read(numbers, parse_unit(spelt), seconds), lasting, floor):
                found.setdefault(name, []).append(remedy(spelt))
        text = "; or ".join(f"{name}: {', or '.join(ways)}" for name, ways in found.items())
        low = values.min() < self.least - self.noise or peak <= self.faint
        something_else = bool(low and (self.faint or not found))
        return f"; it may be {text}" * bool(found) + f"; it must be {self.meant}" * something_else

    def _others(self, seconds: float) -> Iterator[tuple[str, str, float]]:
        """Each unit, its name, and the time for which a value in it holds."""
        for spelt, name in self.others:
            if not is_amount(parse_unit(spelt), self.dimension):
                yield spelt, name, seconds
            elif 0 < seconds < _DAILY:
                yield spelt, f"{name} over each interval", seconds
            else:
                yield f"{spelt}/day", f"{name} over a day", DAY

    def _read(self, numbers: Floats, unit: Unit, seconds: float) -> Floats:
        lasting = (seconds or DAY) if is_amount(unit, self.dimension) else 1.0
        return np.asarray(unit.to_si(numbers) / lasting)

    def _suit(self, values: Floats, seconds: float, floor: float) -> bool:
        admitted = self.admits(values, seconds)
        return bool(admitted.mean() >= 1 - _STRAYS and values[admitted].max() > floor)


def by_key(unit: str) -> str:
    """The remedy for a file."""
    return f'set unit = "{unit}"'


def by_writing(number: float) -> Remedy:
    """The remedy for a number in a case."""
    return lambda unit: f"write {number:g}" if unit == "1" else f'write "{number:g} {unit}"'


def by_converting(unit: str) -> str:
    """The remedy for a function, which returns SI."""
    scale, offset = float(parse_unit(unit).scale), float(parse_unit(unit).offset)
    steps = [f"multiply by {scale:g}"] * (scale != 1) + [f"add {offset:g}"] * bool(offset)
    return " and ".join(steps)


_OUTGOING = r"\b(net|netrad|out|outgoing|up|upward|upwelling|reflected|r[sl]us)\b"
_SUMS = tuple((f"{unit}m2", "summed") for unit in ("MJ/", "J/", "kJ/", "J/c", "Wh/", "kWh/"))
_FLUXES = (("W/m2", "a flux"), *_SUMS, ("kW/m2", "in kilowatts"))

# The air has been from 184 to 330 K. No temperature in Celsius or Fahrenheit reaches 150.
AIR_TEMPERATURE = Element(
    TEMPERATURE,
    150.0,
    340.0,
    "degC",
    "the temperature of the air, not the dew point or a wet bulb's",
    r"dew|wet ?bulb|\b(d2m|tdps)\b",
    (("degC", "in degrees Celsius"), ("K", "in kelvin"), ("degF", "in degrees Fahrenheit")),
)
# Or that of the soil. Deep water stays liquid far above 100 degC.
WATER_TEMPERATURE = replace(AIR_TEMPERATURE, most=473.15, meant="a temperature")
_SHORTWAVE = Element(
    RADIATION,
    0.0,
    2000.0,  # the edge of a cloud can add half to the sun's 1,361 for a minute
    "W/m2",
    "the incoming shortwave, not the net, the reflected or the visible part",
    rf"{_OUTGOING}|\b(par|ppfd|ssr)\b",
    _FLUXES,
    may_be_zero=True,
    noise=30.0,  # a pyranometer that cools to the night sky
    faint=50.0,  # no day brings 50 MJ/m2
    seasonal=True,
)
ELEMENTS = {
    **dict.fromkeys((formats.AIR, formats.COLDEST, formats.WARMEST), AIR_TEMPERATURE),
    formats.SHORTWAVE: _SHORTWAVE,
    formats.LONGWAVE: replace(
        _SHORTWAVE,
        least=40.0,  # less than the sky gives in an Antarctic winter
        most=700.0,  # a black sky at 60 degC
        meant="the incoming longwave, not the net or the outgoing",
        unlike=rf"{_OUTGOING}|\bstr\b",
        may_be_zero=False,
        noise=0.0,
        faint=150.0,  # a net loss stays below this
    ),
    formats.HUMIDITY: Element(
        FRACTION,
        0.0,
        1.1,  # sensors overshoot in fog
        "%",
        "the relative humidity, not the specific humidity, a vapour pressure or a dew point",
        r"specific|mixing|absolute|vapou?r|dew|\b(vpd?|[hk]?pa|k?g (kg|m3?)|huss|qair|spfh)\b",
        (("%", "in per cent"), ("1", "a share")),
        faint=0.035,  # the most vapour that air has held, in kg/kg
    ),
    formats.WIND: Element(
        SPEED,
        0.0,
        75.0,  # that of the strongest cyclones, and less than the code 99
        "m/s",
        "the wind's mean speed, not a component, a gust or a direction",
        r"direction|gust|friction|\b(dir|ustar)\b",
        (("km/h", "in kilometres per hour"),),
        may_be_zero=True,
    ),
    formats.BAROMETER: Element(
        PRESSURE,
        30e3,  # above the highest summit
        115e3,  # below the Dead Sea
        "hPa",
        "the air's pressure at the station, not that at sea level or that of the vapour",
        r"sea ?level|altimeter|vapou?r|\b(m?slp|msl|psl|vpd?)\b",
        (
            ("hPa", "in hectopascals"),
            ("inHg", "in inches of mercury"),
            ("kPa", "in kilopascals"),
            ("mmHg", "in millimetres of mercury"),
            ("Pa", "in pascals"),
        ),
    ),
}
_DEPTH_OF_SNOW = r"\b(cm|depth|height)\b", "the water in the snow that falls, not a depth of snow"


def may_be_zero(wanted: str) -> bool:
    return wanted not in ELEMENTS or ELEMENTS[wanted].may_be_zero


def mistaken(wanted: str, header: str) -> str:
    """A complaint, if the words of a header say that it holds something else."""
    if wanted == formats.SNOW:
        unlike, meant = _DEPTH_OF_SNOW
    elif element := ELEMENTS.get(wanted):
        unlike, meant = element.unlike, element.meant
    else:
        return ""
    found = re.search(unlike, words_of(header))
    return f'says "{found[0]}", but it must be {meant}' if found else ""

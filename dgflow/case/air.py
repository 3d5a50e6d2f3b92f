"""The [forcing] table."""

from typing import Annotated, Any

from pydantic import ValidationInfo

from dgflow.case.element import number_for
from dgflow.case.processes import FALLING
from dgflow.case.rules import Choice, Flag, Number, inside
from dgflow.case.section import BadKey, Section, key
from dgflow.case.tables import SeriesFile
from dgflow.case.weather import Gauges, GridFile, TimedInPlan, Weather
from dgflow.readers.elements import ELEMENTS, Element
from dgflow.readers.tables import formats
from dgflow.readers.units import LAPSE, LENGTH, as_written, to_si

PENMAN_MONTEITH, HARGREAVES = "penman_monteith", "hargreaves"
# The keys that take a series, and what their files should hold
SERIES = {
    "rain": formats.RAIN,
    "potential_et": formats.DEMAND,
    "snowfall": formats.SNOW,
    "air_temperature": formats.AIR,
    "min_temperature": formats.COLDEST,
    "max_temperature": formats.WARMEST,
    "shortwave": formats.SHORTWAVE,
    "longwave": formats.LONGWAVE,
    "humidity": formats.HUMIDITY,
    "wind": formats.WIND,
    "pressure": formats.BAROMETER,
}
TEMPERATURES = ("air_temperature", "min_temperature", "max_temperature")
SCREEN = 2.0  # m, the height of the sensors unless the case gives another
_METHODS = Choice(PENMAN_MONTEITH, HARGREAVES)
_HEIGHT = Number(LENGTH, least=0.5, most=100)


def number_of(name: str) -> Number:
    """What one value of a series of the table may be."""
    if element := ELEMENTS.get(SERIES[name]):
        return number_for(element)
    return FALLING


class Demand(TimedInPlan):
    def allowed(self) -> str:
        return f"{super().allowed()}; or {_METHODS.allowed()}"

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        named = isinstance(value, str) and value.strip()[:1].isalpha()
        return _METHODS.convert(value, info) if named else super().convert(value, info)


class LapseRate(Number):
    def on_written(self, value: Any) -> str:
        number, unit = as_written(value)
        size = abs(float(number))
        texts = (f"{size:g} {one}" for one in (unit or "K/m", "K/km" if size > 1 else "K/100m"))
        meant = [text for text in texts if self.admits(to_si(text, LAPSE))][:1]
        sign = "; it is positive where the air is colder with height" * bool(number < 0)
        return sign + "".join(f'; write "{text}" if that is meant' for text in meant)


def _series(name: str) -> TimedInPlan:
    return TimedInPlan(number_of(name))


class Forcing(Section):
    """The weather, per unit of area in plan; see [Time series](time-series.md#the-air)."""

    rain: Annotated[Weather | None, _series("rain")] = key(
        "All precipitation, or its liquid part if `snowfall` is given. Needs `[surface]`."
    )
    potential_et: Annotated[Weather | str | None, Demand(FALLING)] = key(
        "Potential evapotranspiration, or the method that finds it from the weather."
    )
    daily_cycle: Annotated[bool | None, Flag()] = key(
        "Penman–Monteith's demand on the soil follows the sun, in place of each day's mean. "
        "That takes several times the steps."
    )
    snowfall: Annotated[Weather | None, _series("snowfall")] = key("As water. Needs `[snow]`.")
    air_temperature: Annotated[Weather | None, _series("air_temperature")] = key(
        "May be left out if the day's extremes are given."
    )
    min_temperature: Annotated[Weather | None, _series("min_temperature")] = key(
        "The day's lowest, for a daily record."
    )
    max_temperature: Annotated[Weather | None, _series("max_temperature")] = key(
        "The day's highest."
    )
    shortwave: Annotated[Weather | None, _series("shortwave")] = key("Incoming, on level ground.")
    longwave: Annotated[Weather | None, _series("longwave")] = key("Incoming.")
    humidity: Annotated[Weather | None, _series("humidity")] = key("Relative.")
    wind: Annotated[Weather | None, _series("wind")] = key("Its speed at `wind_height`.")
    pressure: Annotated[Weather | None, _series("pressure")] = key(
        "At the station. No model requires it."
    )
    elevation: Annotated[float | None, Number(LENGTH, least=-500, most=9000)] = key(
        "Of the station."
    )
    lapse_rate: Annotated[float | None, LapseRate(LAPSE, least=0, most=0.02)] = key(
        "By which the air is colder with height above `elevation`; 6.5 K/km by default, except "
        "on a column."
    )
    latitude: Annotated[float | None, Number(least=-90, most=90)] = key(
        "In degrees north; by default from the mesh's coordinate system."
    )
    wind_height: Annotated[float | None, _HEIGHT] = key(
        "Of the wind's sensor, above the top of the snow or plants; 2 m by default."
    )
    air_height: Annotated[float | None, _HEIGHT] = key(
        "Likewise, of those of temperature and humidity; 2 m by default."
    )

    @property
    def method(self) -> str | None:
        """That which finds the potential evapotranspiration from the weather."""
        return self.potential_et if isinstance(self.potential_et, str) else None

    def _check(self) -> None:
        if extremes := self._given("min_temperature", "max_temperature"):
            self._require(f"beside {extremes[0]}", "min_temperature", "max_temperature")
        if self.daily_cycle and self.method != PENMAN_MONTEITH:
            self._forbid(f'unless potential_et = "{PENMAN_MONTEITH}"', "daily_cycle")
        if self.lapse_rate is not None:
            self._require("with lapse_rate: that of the station", "elevation")
        for name in self._given(*SERIES):
            if element := ELEMENTS.get(SERIES[name]):
                with inside(name):
                    _check_files(getattr(self, name), element, SERIES[name])


def _check_files(value: Weather, element: Element, wanted: str) -> None:
    """Refuses the keys that suit rain, but not this."""
    if isinstance(value, Gauges):
        for index, gauge in enumerate(value.gauges):
            with inside(f"gauges.{index}"):
                _check_files(gauge, element, wanted)
    if not isinstance(value, SeriesFile | GridFile):
        return
    others = '"previous"' + ' or "linear"' * isinstance(value, SeriesFile)
    if value.fill == "zero" and not element.may_be_zero:
        raise BadKey("fill", f"zero cannot stand for {wanted}; use {others}", value.fill)
    if not element.dimension.amount:
        if value.fill == "spread":
            raise BadKey("fill", f"{wanted} is no amount; use {others}", value.fill)
        if value.kind not in (None, "values"):
            raise BadKey("kind", f"{wanted} is no amount; remove it", value.kind)

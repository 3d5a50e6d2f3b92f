"""Weather whose every value is possible, but which as a whole is too faint or too bright."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from dgflow.case.series import Series
from dgflow.errors import InputError
from dgflow.readers.elements import Element, by_converting, by_writing
from dgflow.readers.tables.zones import DAY
from dgflow.readers.units import ZERO_CELSIUS, parse_unit
from dgflow.wording import duration

_POLAR_WINTER = 240 * DAY  # the pole's night, with its twilights
_OVERCAST = 7 * DAY  # the longest gloom where there is no winter
_MILD = ZERO_CELSIUS + 15  # warmer than any week of a dark winter
_SUBTROPICS = 35.0  # degrees, within which no winter is dark
_SAMPLES = 997  # of a function; a prime, so that they do not all fall at one time of day


def longest_gloom(latitude: float | None, air: Mapping[str, Series], end: float) -> float:
    """For how long the radiation of this place and season could be faint (s)."""
    temperature = air.get("forcing.air_temperature") or air.get("forcing.min_temperature")
    mild = False
    if temperature and end >= _OVERCAST:
        mild = bool(temperature.values[: temperature.times.searchsorted(end)].mean() > _MILD)
    sunny = latitude is not None and abs(latitude) < _SUBTROPICS
    return _OVERCAST if mild or sunny else _POLAR_WINTER


def judge_peak(
    label: str,
    element: Element,
    peak: float,
    length: float,
    gloom: float,
    advice: Callable[[], str],
) -> list[str]:
    """Refuses or doubts a series of this length whose largest value is `peak`."""
    if not 0 < peak <= element.faint or (element.may_be_zero and length < DAY):  # as by night
        return []
    fault = f"{label}: never exceeds {element.words(peak)}"
    if not element.seasonal:
        raise InputError(f"{fault}, which no weather gives{advice()}")
    if length >= gloom:
        raise InputError(f"{fault} in {duration(length)}, which no such weather gives{advice()}")
    return [f"{fault}, which suits only a hard winter{advice()}."]


def judge_mean(key: str, element: Element, series: Series, end: float) -> list[str]:
    """Refuses or doubts a run of days that have no nights. A lamp may shine so for a while."""
    if end < DAY or series.values.max() <= element.most_daily:
        return []
    if not (mean := series.mean(0.0, end)) > element.most_daily:
        return []
    fault = (
        f"{key}: averages {element.words(mean)} over {duration(end)}, but no day has more than "
        f'{element.words(element.most_daily)}; a sum over a day needs a unit such as "J/cm2/day"'
    )
    if end >= _OVERCAST:
        raise InputError(fault)
    return [f"{fault}."]


def judge_steps(key: str, element: Element, series: Series, end: float, gloom: float) -> list[str]:
    """Or a constant. Its unit is no longer known, and is taken to have been the usual one."""
    peak, unit = float(series.values.max()), parse_unit(element.shown)
    number = unit.from_si(peak)
    advice = partial(element.advice, np.array([number]), unit, by_writing(number))
    return judge_peak(key, element, peak, end, gloom, advice)


def judge_function(
    key: str, element: Element, largest: Callable[[float], float], end: float, gloom: float
) -> list[str]:
    """It is asked for later times only if its first value is faint."""
    if not 0 < largest(0.0) <= element.faint:
        return []
    peak = max(map(largest, np.linspace(0.0, end, _SAMPLES, endpoint=False).tolist()))
    advice = element.advice(np.array([peak]), parse_unit(""), by_converting)
    return judge_peak(key, element, peak, end, gloom, lambda: advice)

"""The snow, the canopy and the station, held against the mesh."""

import math
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats
from dgflow.case import Case, CaseSeries
from dgflow.case.plants import varies_in_time
from dgflow.case.series import FunctionSeries
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.readers.tables.zones import DAY
from dgflow.setup.fields import Places, values_at

_LAPSE_RATE = 0.0065  # K/m, of the standard atmosphere
_FAR = 300.0  # m of height, which make 2 K
_LOWEST, _HIGHEST = -500.0, 9000.0  # m; ground beyond has a datum of its own
_FIELDS = {
    "snow": ("initial", "melt_factor"),
    "canopy": ("leaf_area_index", "storage", "height", "stomatal_conductance", "albedo"),
}


class LandPlan(NamedTuple):
    """An array has a value for each node, or one for all."""

    fields: dict[str, Floats]  # those that are given, by their keys in [snow] and [canopy]
    elevation: Floats  # m, for the air's pressure
    cooling: Floats  # K below the station's temperature
    latitude: float  # rad; NaN if it is not needed
    notes: list[str]


def land_of(case: Case, series: CaseSeries, nodes: Places) -> LandPlan:
    forcing = case.forcing
    fields = {}
    for table, keys in _FIELDS.items():
        for key in keys:
            given = getattr(getattr(case, table), key, None)
            if given is not None and not varies_in_time(given):
                fields[key] = values_at(getattr(case, table), key, table, nodes)[:, 0]
    for one in series.air.values():
        one.value(0.0)
    _refuse_swapped(series, case.time.end)
    elevation, cooling, notes = _heights(case, series, nodes.footprint)
    latitude = math.nan
    if forcing.method == "hargreaves" or (forcing.method and forcing.longwave is None):
        latitude = math.radians(_latitude(case, nodes.footprint))
        if series.start is None:
            raise InputError(
                f'time.start: required, such as 2019-04-10: "{forcing.method}" needs the season'
            )
    if forcing.method:
        notes += _doubts_of_days(case, series)
    if case.solute and (case.snow or case.canopy):
        notes.append(
            "Snow and canopy hold no solutes: solute.rain is taken as the concentration of the "
            "water that reaches the ground, and an age counts from there."
        )
    return LandPlan(fields, elevation.clip(_LOWEST, _HIGHEST), cooling, latitude, notes)


def _refuse_swapped(series: CaseSeries, end: float) -> None:
    low, high = (series.air.get(f"forcing.{which}_temperature") for which in ("min", "max"))
    if low and high and (gap := low.mean(0.0, end) - high.mean(0.0, end)) > 0:
        raise InputError(
            f"forcing.min_temperature: is {gap:.3g} K above max_temperature on average; see that "
            "each has its own column"
        )


def _heights(case: Case, series: CaseSeries, ground: Footprint) -> tuple[Floats, Floats, list[str]]:
    """A column stands at the station, unless a lapse rate is given."""
    station, rate = case.forcing.elevation, case.forcing.lapse_rate
    low, high = float(ground.z.min()), float(ground.z.max())
    if station is None:
        warm = series.air.get("forcing.air_temperature", series.air.get("forcing.min_temperature"))
        even = warm is not None and not warm.spatial
        note = (
            f"The ground rises {high - low:.0f} m, but the air is equally warm all over it; give "
            "forcing.elevation, that of the station, to cool it with height."
        )
        return ground.z, np.zeros(1), [note] * (even and high - low > _FAR)
    if rate == 0 or (rate is None and not ground.dimension):
        return np.array([station]), np.zeros(1), []
    cooling = (_LAPSE_RATE if rate is None else rate) * (ground.z - station)
    mean = float(cooling.mean())
    note = (
        f"forcing.elevation is {station:g} m, but the ground lies from {low:.0f} to {high:.0f} m, "
        f"so its air is {abs(mean):.1f} K {'colder' if mean > 0 else 'warmer'} than the station's. "
        "If the mesh has a datum of its own, set forcing.lapse_rate = 0."
    )
    return ground.z, cooling, [note] * (not low - _FAR <= station <= high + _FAR)


def _latitude(case: Case, ground: Footprint) -> float:
    """In degrees."""
    if case.forcing.latitude is not None:
        return case.forcing.latitude
    if ground.crs:
        from dgflow.readers.maps.projection import is_on_earth, transform

        if is_on_earth(ground.crs):
            middle = ground.xy.mean(axis=0, keepdims=True) + ground.origin
            if math.isfinite(found := float(transform(ground.crs, "EPSG:4326", middle)[0, 1])):
                return found
    raise InputError(
        f'forcing.latitude: required, in degrees north: "{case.forcing.method}" needs the height '
        "of the sun, and the mesh has no coordinate system that places it on the earth"
    )


def _doubts_of_days(case: Case, series: CaseSeries) -> list[str]:
    """Both methods are formulas for a whole day."""
    method, air = case.forcing.method, series.air
    if method == "hargreaves" and "forcing.min_temperature" not in air:
        one = air["forcing.air_temperature"]
        rows = np.diff(one.times)
        if not isinstance(one, FunctionSeries) and (not len(rows) or rows.min() > DAY / 2):
            raise InputError(
                'forcing.air_temperature: "hargreaves" needs the range of each day, but this has '
                "one value a day at most; give min_temperature and max_temperature too"
            )
    if case.time.end < DAY and any(one.continuous or len(one.times) > 1 for one in air.values()):
        return [
            f'The run is shorter than a day, so "{method}" takes its weather for that of a whole '
            "day; for an hour's demand, give forcing.potential_et as a series."
        ]
    return []

"""What `dgflow check` says of the snow, the canopy and a demand from the weather."""

import math

import numpy as np

from dgflow.land.demand import METHODS
from dgflow.land.state import DAY, FREEZING
from dgflow.land.station import Air, Station
from dgflow.setup.plan import Plan
from dgflow.wording import figure, span

_NODES = 50  # at which the demand is worked out
_DAYS = 30  # at once


def describe(plan: Plan) -> list[str]:
    case, land, lines = plan.case, plan.land, []
    assert land
    if land.cooling.any():
        lines.append(f"air: {span(land.cooling + 0.0)} K colder than at the station")
    if snowfall := plan.series.air.get("forcing.snowfall"):
        lines.append(f"snowfall: {figure(1e3 * snowfall.total(0.0, case.time.end))} mm of water")
    if snow := case.snow:
        how = "layers with an energy balance"
        if "melt_factor" in land.fields:
            how = f"melts by {span(1e3 * DAY * land.fields['melt_factor'])} mm/day/K"
        if not snowfall:
            how += f"; half of the rain is snow at {snow.rain_temperature - FREEZING:.3g} degC"
        lines.append(f"snow: {how}")
    if case.canopy:
        area = land.fields.get("leaf_area_index")
        lines.append(
            f"canopy: a leaf area index {'in time' if area is None else f'of {span(area)}'}"
        )
    if method := case.forcing.method:
        where = f", at latitude {math.degrees(land.latitude):.1f}" * math.isfinite(land.latitude)
        depth = figure(1e3 * _demand(plan, method))
        lines.append(f"potential evapotranspiration: about {depth} mm by {method}{where}")
    return lines


def _demand(plan: Plan, method: str) -> float:
    """Through the run, m."""
    count, days = len(plan.footprint.z), plan.case.time.end / DAY
    station, total = Station(plan, np.arange(0, count, count // _NODES + 1)), 0.0
    for first in range(0, math.ceil(days), _DAYS):
        some = np.arange(first, min(first + _DAYS, math.ceil(days)))
        rates = METHODS[method](Air(station, some)).mean(axis=(1, 2))
        total += DAY * float((rates * np.minimum(days - some, 1.0)).sum())
    return total

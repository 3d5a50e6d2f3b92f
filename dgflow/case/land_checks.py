"""Holds the models of snow, canopy and demand against the weather and the other tables."""

from typing import TYPE_CHECKING, NamedTuple

from dgflow.case.air import HARGREAVES, PENMAN_MONTEITH, TEMPERATURES
from dgflow.case.heat_checks import BALANCING, weather_of_heat
from dgflow.case.land import (
    DEGREE_DAY,
    ENERGY_BALANCE,
    OF_PENMAN_MONTEITH,
    RAIN_TEMPERATURE,
    Canopy,
)
from dgflow.case.plants import Evapotranspiration
from dgflow.case.section import BadKey
from dgflow.case.weather import Gauges, GridFile

if TYPE_CHECKING:
    from dgflow.case.schema import Case


class _Model(NamedTuple):
    key: str  # that chooses it
    needs: tuple[str, ...]  # beside a temperature, which all need
    takes: tuple[str, ...]  # if it is given
    simpler: str  # what would do without its needs
    plain: str  # and without a temperature


_NO_SNOW, _GIVEN_DEMAND = "drop [snow]", "give potential_et itself, as a number or a series"
_MODELS = {
    DEGREE_DAY: _Model("snow.model", (), (), "", _NO_SNOW),
    ENERGY_BALANCE: _Model(
        "snow.model",
        ("shortwave", "longwave", "humidity", "wind"),
        ("pressure",),
        DEGREE_DAY,
        _NO_SNOW,
    ),
    HARGREAVES: _Model("forcing.potential_et", (), (), "", _GIVEN_DEMAND),
    PENMAN_MONTEITH: _Model(
        "forcing.potential_et",
        ("shortwave", "humidity", "wind"),
        ("longwave", "pressure"),
        HARGREAVES,
        _GIVEN_DEMAND,
    ),
}
_ELEMENTS = (*TEMPERATURES, "shortwave", "longwave", "humidity", "wind", "pressure")


def _chosen(case: "Case") -> dict[str, _Model]:
    names = case.snow and case.snow.model, case.forcing.method
    return {name: _MODELS[name] for name in names if isinstance(name, str)}


def check_land(case: "Case") -> None:
    for table in case._given("snow", "canopy"):
        if case.surface is None:
            raise BadKey(table, "needs [surface], for the water that it lets through")
        if case.time.steady:
            raise BadKey(table, "does not apply to a steady run; drop it, or time.steady")
    if case.forcing.method and case.time.steady:
        reason = "a steady run has no days; give the mean rate, or drop time.steady"
        raise BadKey("forcing.potential_et", reason, case.forcing.method)
    if case.forcing.snowfall is not None and case.snow is None:
        raise BadKey("forcing.snowfall", "needs [snow]; add that table, which may be empty")
    bare = case.evapotranspiration.bare_fraction
    usual = Evapotranspiration.model_fields["bare_fraction"].default
    if case.canopy and not (isinstance(bare, float) and bare == usual):
        reason = "does not apply beside [canopy], whose gaps are the bare share; remove it"
        raise BadKey("evapotranspiration.bare_fraction", reason)
    for name, model in _chosen(case).items():
        _check_needs(case, name, model)


def _check_needs(case: "Case", name: str, model: _Model) -> None:
    chosen, missing = f'{model.key} = "{name}"', []
    if not case.forcing._given(*TEMPERATURES):
        missing.append("air_temperature")
    missing += [need for need in model.needs if getattr(case.forcing, need) is None]
    if not missing:
        return
    more = f", as {'are' if missing[2:] else 'is'} {', '.join(missing[1:])}" * bool(missing[1:])
    if missing[0] == "air_temperature":
        advice = f"min_temperature and max_temperature may stand for it; without any, {model.plain}"
        if missing[1:]:
            advice += f'. {model.key} = "{model.simpler}" needs only a temperature'
    else:
        advice = f'{model.key} = "{model.simpler}" needs only a temperature'
    raise BadKey(f"forcing.{missing[0]}", f"required by {chosen}{more}; {advice}")


def settled(canopy: Canopy, method: str | None) -> Canopy:
    """A copy with the defaults of this method of the demand."""
    given = {name: getattr(canopy, name) for name in canopy.model_fields_set}
    canopy = canopy.model_copy()
    canopy.__dict__.update({name: given.get(name) for name in OF_PENMAN_MONTEITH})
    if method == PENMAN_MONTEITH:
        canopy._fill(**OF_PENMAN_MONTEITH)
    else:
        canopy._forbid(f'unless forcing.potential_et = "{PENMAN_MONTEITH}"', *OF_PENMAN_MONTEITH)
    return canopy


def doubts_of_land(case: "Case") -> list[str]:
    """Of what is given to no effect, or would count twice."""
    forcing, chosen, found = case.forcing, _chosen(case), []
    for element in forcing._given(*_ELEMENTS):
        if element in weather_of_heat(case):
            continue
        users = [
            name
            for name, model in _MODELS.items()
            if element in (*TEMPERATURES, *model.needs, *model.takes)
        ]
        if not chosen.keys() & users:
            ways = " or ".join(f'{_MODELS[name].key} = "{name}"' for name in users)
            if case.heat:
                ways += (
                    f"; [heat] takes it only with all of {', '.join(BALANCING)}, and no exchange"
                )
            found.append(f"forcing.{element} has no effect without {ways}.")
    if (
        case.snow
        and forcing.snowfall is not None
        and case.snow.rain_temperature != RAIN_TEMPERATURE
    ):
        found.append("snow.rain_temperature has no effect, since forcing.snowfall is given.")
    mapped = any(isinstance(getattr(forcing, name), GridFile | Gauges) for name in TEMPERATURES)
    lapses = forcing.elevation is not None and forcing.lapse_rate != 0
    if (chosen or case.heat) and mapped and lapses and case.mesh.kind != "column":
        found.append(
            "forcing.elevation is taken as that of every cell or gauge of the temperature. If "
            "they follow the ground already, set forcing.lapse_rate = 0."
        )
    return found

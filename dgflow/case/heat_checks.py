"""Holds [heat] against the weather and the other tables."""

from typing import TYPE_CHECKING

from dgflow.case.air import TEMPERATURES
from dgflow.case.processes import OF_HEAT
from dgflow.case.section import BadKey

if TYPE_CHECKING:
    from dgflow.case.schema import Case

BALANCING = ("shortwave", "longwave", "humidity", "wind")  # what a balance of energy needs


def weather_of_heat(case: "Case") -> list[str]:
    """The keys of [forcing] that warm and cool the ground."""
    forcing = case.forcing
    if not case.heat or not (found := forcing._given(*TEMPERATURES)):
        return []
    if case.heat.exchange is None and len(forcing._given(*BALANCING)) == len(BALANCING):
        found += forcing._given(*BALANCING, "pressure")
    return found


def check_heat(case: "Case") -> None:
    if (heat := case.heat) is None:
        _refuse_its_keys(case)
        return
    if heat.initial is None and case.initial.state is None:
        raise BadKey("heat.initial", 'required, such as "6 degC"')
    if heat.exchange is not None and not weather_of_heat(case):
        raise BadKey("forcing.air_temperature", "required by heat.exchange")
    if heat.vapour and (case.time.steady or not case.soil):
        raise BadKey("heat.vapour", "needs [[soil]], and a flow that is not steady", True)
    if any(heat.dispersivity) and not case.soil:
        raise BadKey("heat.dispersivity", "does not apply without [[soil]]")


def _refuse_its_keys(case: "Case") -> None:
    reason = 'needs [heat]; add that table, with such as initial = "6 degC"'
    for index, boundary in enumerate(case.boundary):
        if boundary.kind in OF_HEAT:
            raise BadKey(f"boundary.{index}.kind", reason, boundary.kind)
    for table in ("boundary", "well"):
        for index, way in enumerate(getattr(case, table)):
            if way.temperature is not None:
                raise BadKey(f"{table}.{index}.temperature", reason)

"""What `dgflow check` says of heat."""

from collections.abc import Iterator

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case.heat import USUAL_EXCHANGE
from dgflow.case.heat_checks import weather_of_heat
from dgflow.process.water import WATER_CAPACITY
from dgflow.setup.heat import initial_temperature, thermal_of
from dgflow.setup.plan import Plan
from dgflow.wording import span

_LOOKED_AT = 2000  # nodes or cells


def describe(plan: Plan) -> Iterator[str]:
    case, ground = plan.case, plan.footprint
    assert case.heat
    start = "as in initial.state"
    if case.heat.initial is not None:
        start = f"{span(initial_temperature(case, plan.ground, _some(len(ground.z))))} degC"
    yield f"heat: {start} at first; water {'freezes' if case.heat.freezing else 'never freezes'}"
    if not (weather := weather_of_heat(case)):
        yield "  no exchange with the air"
    elif "shortwave" in weather:
        yield "  exchange with the air by a balance of energy"
    else:
        exchange = USUAL_EXCHANGE if case.heat.exchange is None else case.heat.exchange
        yield f"  exchange with the air at {exchange:g} W/m2/K"
    if case.soil:
        found, number = thermal_of(case, plan.geology, _some(len(ground.cells)))
        capacity: Floats = 1e-6 * (found.solids + WATER_CAPACITY * found.porosity)
        for index in np.unique(number).tolist():
            thawed, frozen, holds = (
                span(one[number == index]) for one in (found.saturated, found.frozen, capacity)
            )
            yield (
                f"  saturated {case.soil[index].name}: {thawed} W/m/K ({frozen} frozen), "
                f"{holds} MJ/m3/K"
            )


def _some(count: int) -> Ints:
    return np.arange(0, count, count // _LOOKED_AT + 1)

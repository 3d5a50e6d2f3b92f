"""What `dgflow check` says of the solutes."""

from collections.abc import Iterator

from dgflow.case import Series, Solute
from dgflow.case.processes import CONCENTRATION_HELD
from dgflow.setup.plan import Plan
from dgflow.setup.solute_doubts import sources_of, values_until
from dgflow.wording import age, duration, figure


def describe(plan: Plan) -> Iterator[str]:
    case = plan.case
    for solute in case.solute:
        yield f"{solute.kind} {solute.name}: {', '.join(_amounts(plan, solute))}"
        yield f"  {'; '.join(_properties(solute))}"
    for index, spill in enumerate(case.spill):
        if spill.mass:
            amount = f"{figure(spill.mass)} kg at {duration(spill.time or 0.0)}"
        else:
            rate = plan.series.solutes[f"spill.{index}.rate"]
            amount = f"{figure(rate.total(0.0, case.time.end))} kg through the run"
        place = "on the ground" if spill.depth is None else f"{spill.depth:g} m deep"
        yield f"spill of {spill.solute}: {amount}, {place}"


def _amounts(plan: Plan, solute: Solute) -> Iterator[str]:
    case = plan.case
    if solute.initial is None and case.initial.state is not None:
        yield "as in initial.state at first"
    elif isinstance(solute.initial, float | None):
        yield f"{_amount(solute, solute.initial or 0.0)} at first"
    else:
        yield "a field at first"
    for key, series in sources_of(case, plan.series, solute).items():
        table, number, *_ = key.split(".")
        amount = _span(solute, series, case.time.end)
        if table != "solute":
            way = getattr(case, table)[int(number)]
            held = table == "boundary" and way.kind == CONCENTRATION_HELD
            yield f"{amount} {'held' if held else 'entering'} at {table} {way.name}"
        elif case.forcing.rain is not None:
            yield f"{amount} in rain"


def _span(solute: Solute, series: Series, end: float) -> str:
    values = values_until(series, end)
    return " to ".join(dict.fromkeys(_amount(solute, one) for one in (values.min(), values.max())))


def _amount(solute: Solute, value: float) -> str:
    """Always in mg/L, which shows a number whose unit was left out."""
    if not value:
        return "0"
    return age(value) if solute.kind == "age" else f"{figure(1e3 * value)} mg/L"


def _properties(solute: Solute) -> Iterator[str]:
    lengths = zip(solute.dispersivity, ("along", "across", "vertical"), strict=False)
    spread = ", ".join(f"{length:g} m {way}" for length, way in lengths)
    yield f"dispersivity {spread}" if any(solute.dispersivity) else "no dispersion in the soil"
    yield f"diffusion {solute.diffusion:g} m2/s"
    if isinstance(solute.kd, dict):
        yield from (f"kd {figure(1e3 * kd)} L/kg on {soil}" for soil, kd in solute.kd.items())
    elif solute.kd:
        yield f"kd {figure(1e3 * solute.kd)} L/kg"
    if solute.half_life:
        yield f"half-life {age(solute.half_life)}"
    if solute.parent:
        yield f"{solute.mass_ratio:g} kg made of each kg of {solute.parent} that decays"
    if solute.kind != "age" and solute.evaporates:
        yield "evaporates with the water"

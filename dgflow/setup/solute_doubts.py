"""What a case with solutes allows but seldom means."""

from collections.abc import Iterator

import numpy as np

from dgflow.arrays import Floats
from dgflow.case import Case, CaseSeries, Series, Solute
from dgflow.case.processes import CONCENTRATION_HELD
from dgflow.case.series import FunctionSeries
from dgflow.weather.fields import Field
from dgflow.wording import duration

_BRINE = 400.0  # kg/m3; water that is saturated with salt holds less
_SAMPLES = 201  # of a function, through the run


def values_until(series: Series, end: float) -> Floats:
    """Those that it takes from t = 0 on. A function's are sampled, and so checked."""
    if isinstance(series, FunctionSeries):
        return np.array([series.value(t) for t in np.linspace(0, end, _SAMPLES).tolist()])
    rows = series.values[(series.times > 0) & (series.times < end)]
    return np.concatenate([[series.value(0.0)], rows, [series.value(end)] * series.continuous])


def sources_of(case: Case, series: CaseSeries, solute: Solute) -> dict[str, Series]:
    """By key, the concentrations that are given for it."""
    keys = [f"solute.{[one.name for one in case.solute].index(solute.name)}.rain"]
    keys += [key for key in series.solutes if key.endswith(f".concentration.{solute.name}")]
    return {key: series.solutes[key] for key in keys}


def doubts_of_solutes(case: Case, series: CaseSeries) -> Iterator[str]:
    for index, solute in enumerate(case.solute):
        if solute.kind != "age":
            yield from _of_amounts(case, series, index)
    yield from _of_ways_in(case, series)
    for index, spill in enumerate(case.spill):
        if spill.time and spill.time >= case.time.end:
            yield f"spill.{index}.time is not before time.end, so this run spills nothing there."
    if case.carries and case.time.steady:
        yield from _of_steady_forcing(case, series)


def _of_amounts(case: Case, series: CaseSeries, index: int) -> Iterator[str]:
    solute = case.solute[index]
    sources = sources_of(case, series, solute)
    most = {
        key: float(values_until(one, case.time.end).max())
        for key, one in sources.items()
        if not isinstance(one, FunctionSeries)
    }
    known = len(most) == len(sources)
    if isinstance(solute.initial, float):
        most[f"solute.{index}.initial"] = solute.initial
    else:
        known &= solute.initial is None and case.initial.state is None
    for key, value in most.items():
        if value > _BRINE:
            yield (
                f"{key} reaches {value:g} kg/m3, more than brine holds. A bare number is in kg/m3; "
                f'for another unit write such as "{value:g} mg/L".'
            )
    made = solute.parent or any(spill.solute == solute.name for spill in case.spill)
    if known and not (made or any(most.values())):
        yield (
            f'Solute "{solute.name}" stays at 0, since nothing brings it: give it `initial` or '
            "`rain`, a boundary's or a well's `concentration`, or a [[spill]]."
        )


def _of_ways_in(case: Case, series: CaseSeries) -> Iterator[str]:
    ways = [
        (f"boundary.{index}", series.boundary[index])
        for index, one in enumerate(case.boundary)
        if one.concentration and one.kind in ("flux", "inflow")
    ]
    ways += [(f"well.{i}", series.well[i]) for i, one in enumerate(case.well) if one.concentration]
    end = 0.0 if case.time.steady else case.time.end
    for key, rate in ways:
        if not isinstance(rate, FunctionSeries) and values_until(rate, end).max() <= 0:
            other = f'; a boundary of kind = "{CONCENTRATION_HELD}" holds one'
            yield (
                f"{key}.concentration has no effect, since no water enters there"
                f"{other * key.startswith('boundary')}."
            )


def _of_steady_forcing(case: Case, series: CaseSeries) -> Iterator[str]:
    for key, one in series.of_water.items():
        if case.heat and key in series.air:  # that warms the ground through the run
            continue
        # Of weather that varies in plan, only the first map is read.
        if isinstance(one, Field) or np.ptp(values_until(one, case.time.end)):
            yield (
                f"{key} {'may vary' if isinstance(one, Field) else 'varies'} in time, but the "
                f"steady flow keeps its value at t = 0 for all {duration(case.time.end)}. Give "
                "its mean, or drop time.steady."
            )

"""All the series of a case, on one clock."""

from dataclasses import dataclass
from datetime import datetime

from dgflow.case.processes import BOUNDARY_VALUES, FALLING, PUMPING
from dgflow.case.rules import Number
from dgflow.case.schema import Case
from dgflow.case.series import FunctionSeries, Series
from dgflow.case.varying import SeriesFile, Steps, Temporal
from dgflow.errors import InputError


@dataclass(frozen=True)
class CaseSeries:
    """What the case does not give is a constant 0."""

    start: datetime | None  # the calendar date of t = 0
    rain: Series  # m/s
    potential_et: Series  # m/s
    boundary: tuple[Series, ...]  # in the order of case.boundary
    well: tuple[Series, ...]  # m3/s, in the order of case.well


def load_series(case: Case) -> CaseSeries:
    def build(key: str, given: Temporal | None, number: Number | None) -> Series:
        if isinstance(given, SeriesFile):
            raise InputError(f"{key}: series cannot be read from files yet")
        if isinstance(given, Steps):
            return Series(*zip(*given.steps, strict=True))
        if callable(given):
            return FunctionSeries(given, key, number or Number())
        return Series.constant(given or 0.0)

    return CaseSeries(
        case.time.start,
        build("forcing.rain", case.forcing.rain, FALLING),
        build("forcing.potential_et", case.forcing.potential_et, FALLING),
        tuple(
            build(f"boundary.{i}.value", b.value, BOUNDARY_VALUES[b.kind])
            for i, b in enumerate(case.boundary)
        ),
        tuple(build(f"well.{i}.rate", w.rate, PUMPING) for i, w in enumerate(case.well)),
    )

"""The keys of weather that varies in plan: a grid in time, or several gauges."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Annotated, Any, TypeAlias

from pydantic import ValidationInfo

from dgflow.case.rules import (
    Choice,
    Duration,
    File,
    ListOf,
    Number,
    OneOrList,
    Table,
    Words,
    inside,
)
from dgflow.case.section import BadKey, Section, key
from dgflow.case.tables import Reset, SeriesFile
from dgflow.case.varying import Temporal, Timed
from dgflow.readers.units import LENGTH

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
MAX_GAUGES = 1000  # each pair has a weight, for filling gaps


class GridFile(Section):
    """Maps in time, in CF NetCDF; see [Grids](time-series.md#grids)."""

    file: Annotated[Path, File()] = key("Known by a name such as `rain.nc`, or by `variable`.", ...)
    variable: Words = key("Its name in the file; needed if there are several.")
    crs: Words = key(
        'The grid\'s coordinate system, such as "EPSG:31468", if the file has none or a wrong one.'
    )
    unit: Words = key('A rate such as "mm/h", or an amount such as "mm"; by default the file\'s.')
    scale: Annotated[float, Number()] = key("Multiplies the values, once they are unpacked.", 1.0)
    kind: Annotated[str | None, Choice("values", "cumulative")] = key(
        "Whether the maps are values (the default) or a running total."
    )
    reset: Annotated[str | None, Reset()] = key(
        "When a running total starts again from zero: each day, or wherever it falls."
    )
    stamp: Annotated[str | None, Choice("start", "end")] = key(
        "Which end of its interval a map's time is; by default the file's time bounds decide, "
        "or else it is a rate's start and an amount's end."
    )
    interval: Duration = key("The length of time that one map stands for, in place of bounds.")
    fill: Annotated[str | None, Choice("zero", "previous")] = key(
        "What stands for gaps, and times that the file does not reach; zero stands for blanks too."
    )
    missing: Annotated[tuple[float, ...] | None, OneOrList(Number(), ListOf(Number()), True)] = key(
        "Codes that mean no value, beside those that the file declares."
    )

    def _check(self) -> None:
        if self.kind == "cumulative":
            self._forbid("to a running total", "stamp", "interval")
        else:
            self._forbid('unless kind = "cumulative"', "reset")


class WeatherGauge(SeriesFile):
    """One of [several gauges](time-series.md#several-gauges). It takes the series file keys too."""

    at: Annotated[tuple[float, float], ListOf(Number(LENGTH), 2)] = key(
        "Its place [x, y], in the coordinates of the mesh.", ...
    )

    def _check(self) -> None:
        super()._check()
        if self.between == "linear":
            raise BadKey("between", "the rows of several gauges can only hold", self.between)


class Gauges(Section):
    gauges: Annotated[tuple[WeatherGauge, ...], ListOf(Table(WeatherGauge), most=MAX_GAUGES)]

    def _check(self) -> None:
        first: dict[tuple[float, float], int] = {}
        for index, gauge in enumerate(self.gauges):
            if (other := first.setdefault(gauge.at, index)) != index:
                raise BadKey(f"gauges.{index}.at", f"gauge {other} is there too", gauge.at)


Weather: TypeAlias = Temporal | GridFile | Gauges


@dataclass(frozen=True)
class TimedInPlan(Timed):
    def allowed(self) -> str:
        return f"{self.number.allowed()}, or a series, a grid or gauges"

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        keys = value if isinstance(value, Mapping) else {}
        if isinstance(value, Gauges) or "gauges" in keys:
            network = Table(Gauges).convert(value, info)
            for index, gauge in enumerate(network.gauges):
                with inside(f"gauges.{index}"):
                    self.check_unit(gauge.unit)
            return network
        suffix = PurePath(str(keys.get("file", ""))).suffix.lower()
        if isinstance(value, GridFile) or "variable" in keys or suffix in NETCDF_SUFFIXES:
            grid = Table(GridFile).convert(value, info)
            self.check_unit(grid.unit)
            return grid
        return super().convert(value, info)

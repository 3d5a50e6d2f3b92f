"""Values that vary in space or in time, as a case states them."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import ValidationInfo

from dgflow.arrays import Floats
from dgflow.case.rules import (
    File,
    ListOf,
    Number,
    OneOrList,
    Rule,
    Span,
    Table,
    Words,
    inside,
    is_list,
)
from dgflow.case.section import BadKey, Section, key
from dgflow.case.tables import BETWEEN, SeriesFile
from dgflow.errors import InputError
from dgflow.readers.chemistry import advice_on
from dgflow.readers.units import DENSITY, LENGTH, TIME, is_amount, parse_unit, unit_for

Range: TypeAlias = Annotated[tuple[float, float] | None, Span(Number(LENGTH))]


class Raster(Section):
    """A map of a quantity, in the coordinates of the mesh."""

    file: Annotated[Path, File(or_folder=True)] = key("A [raster](meshes.md#rasters).", ...)
    unit: Words = key("The unit of its values; by default that which the file states, or SI.")

    @property
    def scale(self) -> float:
        """Takes the raster's values to SI."""
        return float(parse_unit(self.unit or "").scale)

    @property
    def offset(self) -> float:
        """Is then added, if they are degrees Celsius or Fahrenheit."""
        return float(parse_unit(self.unit or "").offset)


Spatial: TypeAlias = float | Floats | Callable[..., Any] | Raster


@dataclass(frozen=True)
class Field(Rule):
    number: Number

    def allowed(self) -> str:
        return f"{self.number.allowed()}, or a field"

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, Mapping | Raster):
            raster = Table(Raster).convert(value, info)
            if raster.unit:
                unit_for(raster.unit, self.number.dimension)
            return raster
        if isinstance(value, np.ndarray):
            if value.dtype.kind not in "iuf":
                raise InputError("not an array of real numbers")
            array = np.array(np.ma.filled(value.astype(float, copy=False), np.nan))
            if (bad := ~self.number.admits(array)).any():
                index = tuple(np.argwhere(bad)[0].tolist())
                raise InputError(f"entry {index} is {array[index]}")
            array.flags.writeable = False
            return array if array.ndim else float(array)
        return value if callable(value) else self.number.convert(value, info)


class Between(Rule):
    """A range whose ends may vary in plan. Where they cross, it is empty."""

    field = Field(Number(LENGTH))

    def allowed(self) -> str:
        return f"[from, to], rising, each {self.field.allowed()}"

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        ends = ListOf(self.field, 2).convert(value, info)
        if all(isinstance(end, float) for end in ends):
            return Span(self.field.number).convert(ends, info)
        return ends


class Where(Section):
    """A region: the places that meet all the conditions given."""

    x: Range = key("Range of x.")
    y: Range = key("Range of y.")
    z: Annotated[tuple[Spatial, Spatial] | None, Between()] = key("Range of elevation.")
    depth: Annotated[tuple[Spatial, Spatial] | None, Between()] = key(
        "Range of depth below the ground."
    )
    group: Words = key("A physical name of the mesh file.")
    map: Annotated[Path | None, File(or_folder=True)] = key("A raster of classes.")
    value: Annotated[tuple[float, ...] | None, OneOrList(Number(), ListOf(Number()), True)] = key(
        "The class, or classes, of `map`."
    )

    def _check(self) -> None:
        if self._given("map", "value"):
            self._require("to select classes of a raster", "map", "value")
        if not self._given(*type(self).model_fields):
            raise BadKey("", f"give at least one of {', '.join(type(self).model_fields)}")


class PlanRegion(Rule):
    def allowed(self) -> str:
        return "a region in plan"

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        where = Table(Where).convert(value, info)
        where._forbid("to a region of the ground surface", "z", "depth")
        return where


@dataclass(frozen=True)
class Steps:
    """Times (s) and values; each holds until the next, unless `between` is linear."""

    steps: tuple[tuple[float, float], ...]
    between: str | None = None


Temporal: TypeAlias = float | Steps | SeriesFile | Callable[..., Any]


@dataclass(frozen=True)
class Timed(Rule):
    number: Number

    def allowed(self) -> str:
        return f"{self.number.allowed()}, or a series"

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, Steps):
            value = {"steps": value.steps, "between": value.between}
        if isinstance(value, Mapping) and "steps" in value:
            for name in value.keys() - {"steps", "between"}:
                raise BadKey(name, "does not apply beside steps")
            with inside("between"):
                between = value.get("between") and BETWEEN.apply(value["between"], info)
            with inside("steps"):
                return Steps(self._steps(value["steps"], info), between or None)
        if isinstance(value, Mapping | SeriesFile):
            if isinstance(value, Mapping) and "file" not in value:
                raise InputError("a series needs the key steps or the key file")
            series = Table(SeriesFile).convert(value, info)
            self.check_unit(series.unit)
            return series
        return value if callable(value) else self.number.convert(value, info)

    def check_unit(self, unit: str | None) -> None:
        try:
            if unit and not is_amount(parse_unit(unit), self.number.dimension):
                unit_for(unit, self.number.dimension)
        except InputError as error:
            advice = advice_on(unit or "") if self.number.dimension is DENSITY else None
            raise BadKey("unit", advice.text if advice else str(error), unit) from None

    def _steps(self, rows: Any, info: ValidationInfo) -> tuple[tuple[float, float], ...]:
        if not (is_list(rows) and len(rows) and all(is_list(r) and len(r) == 2 for r in rows)):
            raise BadKey("", "allowed: [[time, value], ...]", rows)
        steps, time = [], Number(TIME)
        for index, row in enumerate(rows):
            with inside(index):
                steps.append((time.apply(row[0], info), self.number.apply(row[1], info)))
        if steps[0][0] > 0:
            raise BadKey("0", "the first step must be at time 0", rows[0])
        for index, (earlier, later) in enumerate(pairwise(steps), 1):
            if later[0] <= earlier[0]:
                raise BadKey(str(index), "times must rise from step to step", rows[index])
        return tuple(steps)


def takes(function: Callable[..., Any], names: str) -> bool:
    """Whether it is a function of these letters, such as "xyz".

    A parameter with a default keeps that, as in `lambda x, y, k=k`, unless it has the name.
    """
    try:  # np.vectorize hides the signature of its `pyfunc`
        bound = inspect.signature(getattr(function, "pyfunc", function)).bind(*names)
    except TypeError:
        return False
    except ValueError:  # some built-in functions have no signature
        return len(names) == int(getattr(function, "nin", 1))
    return all(
        bound.signature.parameters[name].default is inspect.Parameter.empty
        or name.lower() in (letter, {"t": "time"}.get(letter))
        for name, letter in bound.arguments.items()
    )

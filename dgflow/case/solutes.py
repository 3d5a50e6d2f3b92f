"""The tables that say what the water carries."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from pydantic import ValidationInfo

from dgflow.case.rules import (
    Choice,
    Duration,
    Flag,
    ListOf,
    Name,
    Number,
    Rule,
    Text,
    inside,
    is_list,
)
from dgflow.case.section import BadKey, Section, key
from dgflow.case.varying import Field, Spatial, Temporal, Timed
from dgflow.errors import InputError
from dgflow.readers.units import DENSITY, DIFFUSIVITY, LENGTH, MASS, MASS_RATE, PER_DENSITY, TIME

MOST_SOLUTES = 200
CONCENTRATION = Number(DENSITY, least=0)
AGE = Number(replace(TIME, example="3 year"), least=0)
SPILLING = Number(MASS_RATE, least=0)
_LENGTH = Number(LENGTH, least=0)
_ACROSS = 0.1  # of the dispersivity along the flow: the rule of thumb (Gelhar et al. 1992)


class SoluteName(Name):
    """It also names fields, in files that allow little else."""

    def allowed(self) -> str:
        return "a name of letters, digits, _, + and -, that starts with a letter or digit"

    def convert(self, value: Any, info: ValidationInfo) -> str:
        if not re.fullmatch(r"[\w+-]+", name := super().convert(value, info)):
            raise InputError("not a usable name")
        return name


@dataclass(frozen=True)
class ByName(Rule):
    """A table whose keys are names that the case gives elsewhere."""

    item: Rule
    named: str
    or_one: bool = False  # whether one value may stand for all

    def allowed(self) -> str:
        table = f"a table by the name of the {self.named}"
        one = self.item.allowed()
        return f"{one}; or {table}" if self.or_one else f"{table}, each {one}"

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, Mapping):
            if self.or_one:
                return self.item.convert(value, info)
            raise InputError("not a table")
        found = {}
        for name, item in value.items():
            if item is not None:
                with inside(name):
                    found[str(name)] = self.item.apply(item, info)
        return found


class Dispersivity(Rule):
    def allowed(self) -> str:
        return f"[along, across] or [along, across, vertical], each {_LENGTH.allowed()}"

    def convert(self, value: Any, info: ValidationInfo) -> tuple[float, ...]:
        if not is_list(value):
            along = _LENGTH.convert(value, info)
            return along, _ACROSS * along
        if len(value) not in (2, 3):
            raise InputError(f"a list of {len(value)}")
        return ListOf(_LENGTH).convert(value, info)


@dataclass(frozen=True)
class OfKind(Rule):
    """Concentrations, or times if the solute is an age."""

    varying: type[Field | Timed]

    def allowed(self) -> str:
        return self.varying(CONCENTRATION).allowed()

    def apply(self, value: Any, info: ValidationInfo) -> Any:
        number = AGE if info.data.get("kind") == "age" else CONCENTRATION
        return self.varying(number).apply(value, info)


class StatedAge(float):
    """A number that was given with a unit of time."""


class StatedConcentration(float):
    """One that was given with a mass per volume."""


class _AgeOrConcentration(Number):
    """A boundary does not know its solutes' kinds, so the case holds the unit against them."""

    def convert(self, value: Any, info: ValidationInfo) -> float:
        if not (isinstance(value, str) and re.search(r"[^-+.\deE\s]", value)):
            return float(super().convert(value, info))
        with suppress(InputError):
            return StatedAge(AGE.convert(value, info))
        if re.match(r"\s*-[.\d]", value):
            raise InputError("out of range")
        return StatedConcentration(super().convert(value, info))


class _Carried(Timed):
    def check_unit(self, unit: str | None) -> None:
        try:
            Timed(AGE).check_unit(unit)
        except BadKey:
            super().check_unit(unit)


Concentrations = Annotated[
    dict[str, Temporal] | None, ByName(_Carried(_AgeOrConcentration(DENSITY, least=0)), "solute")
]


class Solute(Section):
    """Something that the water carries, or the water's age."""

    name: Annotated[str, SoluteName()] = key("Heads its columns.", ...)
    kind: Annotated[Literal["solute", "age"], Choice("solute", "age")] = key(
        'An age is the mean time since the water came in. Its values are times, such as "3 year", '
        "wherever a solute's are concentrations.",
        "solute",
    )
    initial: Annotated[Spatial | None, OfKind(Field)] = key(
        "In the soil and on the ground. By default that of `initial.state`, or else 0."
    )
    rain: Annotated[Temporal, OfKind(Timed)] = key("The rain's concentration.", 0.0)
    dispersivity: Annotated[tuple[float, ...], Dispersivity()] = key(
        "The vertical one is by default that across. One number is that along the flow, with a "
        "tenth of it across.",
        (0.0, 0.0),
    )
    surface_dispersivity: Annotated[tuple[float, ...] | None, Dispersivity()] = key(
        "On the ground and in rivers; by default as in the soil."
    )
    diffusion: Annotated[float, Number(DIFFUSIVITY, least=0)] = key("In free water.", 1e-9)
    tortuosity: Annotated[float | None, Number(above=0, most=1)] = key(
        "The factor on diffusion in the soil's water; by default θ^(7/3) / θs²."
    )
    boundary_layer: Annotated[float, Number(LENGTH, above=0)] = key(
        "The still water across which it diffuses between the soil and a pond or a river.", 1e-3
    )
    kd: Annotated[float | dict[str, float], ByName(Number(PER_DENSITY, least=0), "soil", True)] = (
        key("Linear sorption; needs `soil.bulk_density`. A soil that is not named has none.", 0.0)
    )
    half_life: Duration = key("Of what is dissolved and what is sorbed alike.")
    parent: Annotated[str | None, Text()] = key("The solute whose decay makes it.")
    mass_ratio: Annotated[float | None, Number(above=0)] = key(
        "The mass made for each mass of the parent that decays; 1 by default."
    )
    evaporates: Annotated[bool | None, Flag()] = key(
        "Whether it leaves with evaporation and transpiration, as an isotope, a mark on the water "
        "and an age do. By default a solute stays behind."
    )

    def _check(self) -> None:
        if self.kind == "age":
            self._forbid("to an age", "half_life", "parent")
            if self.kd:
                raise BadKey("kd", "does not apply to an age", self.kd)
            if self.evaporates is False:
                raise BadKey("evaporates", "water always takes its age with it", False)
        self._fill(evaporates=self.kind == "age")
        if self.parent is None:
            self._forbid("without a parent", "mass_ratio")
        else:
            self._fill(mass_ratio=1.0)

    @property
    def number(self) -> Number:
        """What its values may be."""
        return AGE if self.kind == "age" else CONCENTRATION

    def sorption(self, soil: str) -> float:
        return self.kd.get(soil, 0.0) if isinstance(self.kd, dict) else self.kd


class Spill(Section):
    """A solute that is released at a point, with no water."""

    solute: Annotated[str, Text()] = key("Its name.", ...)
    x: Annotated[float | None, Number(LENGTH)] = key("Not needed in a column.")
    y: Annotated[float | None, Number(LENGTH)] = key("Not needed in a column or a section.")
    depth: Annotated[float | None, _LENGTH] = key(
        "In the soil. Without it the spill is on the ground, or in a river that touches its cell."
    )
    mass: Annotated[float | None, Number(MASS, above=0)] = key("All at once.")
    time: Annotated[float | None, Number(TIME, least=0)] = key(
        "Of that, before the end; 0 by default."
    )
    rate: Annotated[Temporal | None, Timed(SPILLING)] = key("In place of `mass`.")

    def _check(self) -> None:
        self._one_of("mass", "rate")
        if self.mass is None:
            self._forbid("to a rate, whose series says when", "time")
        else:
            self._fill(time=0.0)

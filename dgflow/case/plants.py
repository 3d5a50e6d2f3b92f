"""The [evapotranspiration] table."""

import inspect
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any

from pydantic import ValidationInfo

from dgflow.case.rules import Choice, File, ListOf, Number, Rule, Span, inside, is_list
from dgflow.case.section import BadKey, Section, key
from dgflow.case.tables import SeriesFile
from dgflow.case.varying import Field, Spatial, Steps, Temporal, Timed, takes
from dgflow.errors import InputError
from dgflow.readers.units import LENGTH

SHARE = Number(least=0, most=1)
_SUCTION = Number(LENGTH, below=0)
_SHAPES = Choice("even", "linear", "exponential")


class RootProfile(Rule):
    def allowed(self) -> str:
        return f"{_SHAPES.allowed()}; or [[share of `root_depth`, density], ...] from 0 to 1"

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        if not is_list(value):
            return _SHAPES.convert(value, info)
        rows = ListOf(ListOf(Number(least=0), 2), most=10_000).convert(value, info)
        if rows[0][0] != 0 or rows[-1][0] != 1 or any(b[0] <= a[0] for a, b in pairwise(rows)):
            raise InputError("the shares of the depth do not rise from 0 to 1")
        if not any(density for _, density in rows):
            raise InputError("every density is 0")
        return rows


@dataclass(frozen=True)
class InSpaceOrTime(Rule):
    number: Number

    def allowed(self) -> str:
        return f"{self.number.allowed()}, a field or a series"

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        timed = varies_in_time(value)
        if callable(value) and not timed and self._names_time(value):  # t would be given z
            raise InputError("it may vary in space or in time, but not in both")
        if isinstance(value, Mapping):
            timed = "file" not in value or not self._is_map(value["file"], info)
        return (Timed if timed else Field)(self.number).convert(value, info)

    @staticmethod
    def _names_time(function: Any) -> bool:
        with suppress(ValueError):  # some built-in functions have no signature
            return list(inspect.signature(function).parameters)[2:3] in (["t"], ["time"])
        return False

    @staticmethod
    def _is_map(file: Any, info: ValidationInfo) -> bool:
        from dgflow.readers.maps.raster import is_raster

        with inside("file"):
            return is_raster(File(or_folder=True).apply(file, info))


def varies_in_time(value: object) -> bool:
    return isinstance(value, Steps | SeriesFile) or (callable(value) and takes(value, "t"))


class Evapotranspiration(Section):
    """How `potential_et` is met: from ponded water, then bare soil and roots."""

    root_depth: Annotated[Spatial, Field(Number(LENGTH, above=0))] = key("Of the root zone.", 0.5)
    root_profile: Annotated[str | tuple[tuple[float, float], ...] | None, RootProfile()] = key(
        "How the roots' density falls with depth: not at all (the default), straight to nothing, "
        "to a twentieth, or straight between the rows of a table."
    )
    bare_fraction: Annotated[Spatial | Temporal, InSpaceOrTime(SHARE)] = key(
        "The share of the demand that falls on bare soil, if there is no `[canopy]`.", 0.2
    )
    stress_head: Annotated[float, _SUCTION] = key("Uptake falls below this (Feddes's h3).", -4.0)
    wilting_head: Annotated[float, _SUCTION] = key("Uptake stops here (h4).", -150.0)
    wet_heads: Annotated[tuple[float, float] | None, Span(Number(LENGTH))] = key(
        "Uptake falls above the first (h2) and stops at the second (h1); by default it does not."
    )
    half_head: Annotated[float | None, _SUCTION] = key(
        "h50 of the S-shaped curve 1 / (1 + (ψ / h50)^p), in place of `stress_head`."
    )
    stress_exponent: Annotated[float | None, Number(least=1, most=20)] = key(
        "That curve's p; 3 by default."
    )
    compensation: Annotated[float | None, SHARE] = key(
        "Jarvis's ωc: roots make up for their stressed parts until the mean stress factor falls "
        "to this. 1, the default, is not at all."
    )
    dry_head: Annotated[float, _SUCTION] = key(
        "Evaporation from bare soil stops here, and so does an outward `flux`.", -1000.0
    )

    def _check(self) -> None:
        onset = "stress_head"
        if self.half_head is None:
            self._forbid("without half_head", "stress_exponent")
        else:
            onset = "half_head"
            self._fill(stress_exponent=3.0)
            if self.stress_head != type(self).model_fields["stress_head"].default:
                raise BadKey("stress_head", "does not apply beside half_head", self.stress_head)
        if self.wilting_head >= (head := getattr(self, onset)):
            raise BadKey("wilting_head", f"must be below {onset}, {head:g} m", self.wilting_head)
        if self.wet_heads and self.wet_heads[0] < head:
            raise BadKey("wet_heads", f"must not be below {onset}, {head:g} m", self.wet_heads)

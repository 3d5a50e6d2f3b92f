"""The [[river]] and [[gauge]] tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import ValidationInfo

from dgflow.case.rules import Choice, File, Flag, ListOf, Name, Number, Table, Words, inside
from dgflow.case.section import BadKey, Section, key
from dgflow.case.tables import SeriesFile
from dgflow.case.varying import Field, Spatial
from dgflow.readers.units import AREA, LENGTH, MANNING, RATE

MAX_POINTS = 1000  # of a surveyed section, or of a gauge's line

Point: TypeAlias = tuple[float, float]
_POINTS = ListOf(ListOf(Number(LENGTH), 2), most=MAX_POINTS)


class PowerLaw(Section):
    """A size that grows with the area A that drains to a place: value × (A / at)^power."""

    at: Annotated[float, Number(AREA, above=0)] = key("An area.", ...)
    value: Annotated[float, Number()] = key("The size there, with the unit of its key.", ...)
    power: Annotated[float, Number(least=-1, most=1)] = key("The exponent.", ...)


Size: TypeAlias = Spatial | PowerLaw


@dataclass(frozen=True)
class Sized(Field):
    def allowed(self) -> str:
        return f"{super().allowed()}, or a power law"

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, PowerLaw):
            value = dict(value)
        if not isinstance(value, Mapping) or "file" in value:
            return super().convert(value, info)
        if "value" in value:
            with inside("value"):
                value = {**value, "value": self.number.apply(value["value"], info)}
        return Table(PowerLaw).convert(value, info)


class RiverBed(Section):
    """A layer that lines the channel, and resists the flow between the river and the soil."""

    conductivity: Annotated[Spatial, Field(Number(RATE, least=0))] = key("0 seals it.", ...)
    thickness: Annotated[Spatial, Field(Number(LENGTH, above=0))] = key("Of that layer.", ...)


class River(Section):
    """A channel along edges of the mesh. Where two share an edge, the later one holds."""

    name: Annotated[str, Name()] = key("For messages; by default `river`, `river_2`, ...", "")
    on: Words = key('A physical curve or a side; "all" in a section.')
    area: Annotated[float | None, Number(AREA, above=0)] = key(
        "In place of `on`: wherever so much ground drains to."
    )
    file: Annotated[Path | None, File()] = key(
        "In place of `on`: lines in GeoJSON, a shapefile or a GeoPackage, which are laid along the "
        "nearest edges and keep their true lengths."
    )
    width: Annotated[Size | None, Sized(Number(LENGTH, least=0))] = key("Of the bottom.")
    depth: Annotated[Size | None, Sized(Number(LENGTH, above=0))] = key(
        "Bankfull: the bed lies this far below the ground. With `section`, by default the height "
        "of its lower bank."
    )
    carve: Annotated[bool, Flag()] = key(
        "Lower the ground, with its soil, wherever the river would climb, as on a coarse mesh.",
        False,
    )
    side_slope: Annotated[float | None, Number(least=0, most=1000)] = key(
        "Across for one up; 0 by default."
    )
    section: Annotated[tuple[Point, ...] | None, _POINTS] = key(
        "In place of `width`: rows of [across, height above the bed], from bank to bank."
    )
    manning: Annotated[Size, Sized(Number(MANNING, above=0))] = key("Manning's n.", ...)
    radius: Annotated[Literal["hydraulic", "depth"], Choice("hydraulic", "depth")] = key(
        "In Manning's law: area over wetted perimeter, or the mean depth as in a wide river.",
        "hydraulic",
    )
    bed: Annotated[RiverBed | None, Table(RiverBed)] = key(
        "Without it, the river lies against the soil itself."
    )

    def _check(self) -> None:
        self._one_of("on", "area", "file")
        self._one_of("width", "section")
        if self.section is None:
            self._require("with width", "depth")
            self._fill(side_slope=0.0)
            if isinstance(self.width, float) and not self.width and not self.side_slope:
                raise BadKey("width", "a channel with no bottom needs a side_slope", self.width)
            return
        self._forbid("to a surveyed section", "side_slope")
        with inside("section"):
            self._fill(depth=_bank_of(self.section))


def _bank_of(points: tuple[Point, ...]) -> float:
    """The height of the lower bank above the lowest point."""
    if len(points) < 3:
        raise BadKey("", "needs three points at least: bank, bed and bank", points)
    sense = 1 if points[-1][0] >= points[0][0] else -1
    for index, (before, after) in enumerate(pairwise(points), 1):
        if sense * after[0] < sense * before[0]:
            reason = "the section folds back here; list its points in order from bank to bank"
            raise BadKey(str(index), reason, after)
    heights = [height for _, height in points]
    if min(heights) not in (min(a[1], b[1]) for a, b in pairwise(points) if a[0] != b[0]):
        raise BadKey("", "has no width at its bed; each row is [across, height above it]", points)
    lowest = heights.index(min(heights))
    bank = min(max(heights[: lowest + 1]), max(heights[lowest:])) - heights[lowest]
    if bank <= 0:
        reason = "holds no water: it must rise on both sides of its lowest point"
        raise BadKey("", f"{reason}, so give heights and not depths", points)
    return bank


class Gauge(Section):
    """A place whose discharge and stage go to `gauges.csv`."""

    name: Annotated[str, Name()] = key("Heads its columns; by default `gauge`, `gauge_2`, ...", "")
    at: Annotated[Point | None, ListOf(Number(LENGTH), 2)] = key(
        "A point [x, y]; the gauge stands at the nearest point of a river."
    )
    across: Annotated[tuple[Point, ...] | None, _POINTS] = key(
        "In place of `at`: a line [[x, y], [x, y], ...] over any ground."
    )
    observed: Annotated[SeriesFile | None, Table(SeriesFile, "file")] = key(
        "Measured discharge there, for the report. It may have gaps."
    )

    def _check(self) -> None:
        self._one_of("at", "across")
        if self.across is not None and len(set(self.across)) < 2:
            raise BadKey("across", "a line needs two distinct points", self.across)

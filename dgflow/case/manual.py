"""The manual's reference of keys: `python -m dgflow.case.manual docs/case-file.md` renews it."""

import inspect
import sys
from collections.abc import Iterator
from pathlib import Path

from pydantic.fields import FieldInfo

from dgflow.case.heat import Frozen
from dgflow.case.initial import InitialZone
from dgflow.case.processes import Zone
from dgflow.case.rivers import PowerLaw, RiverBed
from dgflow.case.rules import Rule, Table, Tables
from dgflow.case.schema import Case
from dgflow.case.section import Section
from dgflow.case.soil import SoilTable
from dgflow.case.tables import SeriesFile
from dgflow.case.varying import PlanRegion, Raster, Where
from dgflow.case.weather import GridFile, WeatherGauge
from dgflow.readers.quoting import show

MARK = "<!-- What follows is written by: python -m dgflow.case.manual docs/case-file.md -->\n"
_INLINE: dict[str, type[Section]] = {
    "`[[surface.zone]]`": Zone,
    "`[[initial.zone]]`": InitialZone,
    "Frozen soil keys": Frozen,
    "River bed keys": RiverBed,
    "Power law keys": PowerLaw,
    "Region keys": Where,
    "Raster keys": Raster,
    "Series file keys": SeriesFile,
    "Grid keys": GridFile,
    "Weather gauge keys": WeatherGauge,
    "Soil table keys": SoilTable,
}


def renewed(page: str) -> str:
    lines = list(_section("Top level", Case))
    for name, field in Case.model_fields.items():
        if isinstance(rule := _rule(field), Table | Tables):
            heading = f"`[[{name}]]`" if isinstance(rule, Tables) else f"`[{name}]`"
            lines += _section(heading, rule.section)
    for heading, section in _INLINE.items():
        lines += _section(heading, section)
    return page[: page.index(MARK)] + MARK + "\n".join(lines) + "\n"


def _rule(field: FieldInfo) -> Rule:
    return next(item for item in field.metadata if isinstance(item, Rule))


def _allowed(rule: Rule) -> str:
    section = Where if isinstance(rule, PlanRegion) else getattr(rule, "section", None)
    headings = [heading for heading, inline in _INLINE.items() if inline is section]
    if not headings or section in (Zone, InitialZone):
        return rule.allowed()
    return f"[{rule.allowed()}](#{headings[0].lower().replace(' ', '-')})"


def _section(heading: str, section: type[Section]) -> Iterator[str]:
    yield from ("", f"### {heading}", "", inspect.getdoc(section) or "", "")
    yield from ("| key | meaning | allowed | default |", "|---|---|---|---|")
    for name, field in section.model_fields.items():
        if field.description and not (section is WeatherGauge and name in SeriesFile.model_fields):
            default = "" if field.default in (None, "", ()) else f"`{show(field.default)}`"
            cells = [f"`{name}`", field.description, _allowed(_rule(field))]
            cells.append("required" if field.is_required() else default)
            yield "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(renewed(path.read_text(encoding="utf-8")), encoding="utf-8")

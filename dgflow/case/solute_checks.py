"""Holds a case's solutes against its other tables."""

import re
from collections.abc import Iterable, Sequence

from dgflow.case.processes import Boundary, Well
from dgflow.case.section import BadKey
from dgflow.case.soil import Soil
from dgflow.case.solutes import MOST_SOLUTES, Solute, Spill, StatedAge, StatedConcentration
from dgflow.case.varying import Steps, Temporal
from dgflow.readers.quoting import show, suggestion


def _require_known(dotted: str, name: str, what: str, known: Iterable[str]) -> None:
    if name not in (names := list(known)):
        there = f"they are {', '.join(map(show, names))}" if names else f"there is no [[{what}]]"
        raise BadKey(dotted, f"no {what} is named {show(name)}{suggestion(name, names)}; {there}")


def check_chains(solutes: Sequence[Solute]) -> None:
    if len(solutes) > MOST_SOLUTES:
        raise BadKey("solute", f"{len(solutes)} are given; at most {MOST_SOLUTES} are allowed")
    by_name = {solute.name: solute for solute in solutes}
    for index, solute in enumerate(solutes):
        if solute.parent is not None:
            _require_known(f"solute.{index}.parent", solute.parent, "solute", by_name)
    for index, solute in enumerate(solutes):
        line = [solute.name]
        while (parent := by_name[line[-1]].parent) is not None:
            if parent in line:
                loop = " → ".join(reversed([*line[line.index(parent) :], parent]))
                raise BadKey(f"solute.{index}.parent", f"the chain loops: {loop}", solute.parent)
            line.append(parent)
    for index, solute in enumerate(solutes):
        if solute.parent is not None and by_name[solute.parent].half_life is None:
            reason = "that solute has no half_life, so it would make none of this one"
            raise BadKey(f"solute.{index}.parent", reason, solute.parent)


def check_sorption(solutes: Sequence[Solute], soils: Sequence[Soil]) -> None:
    for index, solute in enumerate(solutes):
        if solute.kd and not soils:
            raise BadKey(f"solute.{index}.kd", "does not apply without [[soil]]", solute.kd)
        for name in solute.kd if isinstance(solute.kd, dict) else ():
            _require_known(f"solute.{index}.kd.{name}", name, "soil", (one.name for one in soils))
        for number, soil in enumerate(soils):
            if solute.sorption(soil.name) and soil.bulk_density is None:
                reason = (
                    f"required, since {show(solute.name)} sorbs to this soil (solute.{index}.kd)"
                )
                raise BadKey(f"soil.{number}.bulk_density", reason)


def check_sources(
    solutes: Sequence[Solute],
    boundaries: Sequence[Boundary],
    wells: Sequence[Well],
    spills: Sequence[Spill],
) -> None:
    kinds = {solute.name: solute.kind for solute in solutes}
    ways: dict[str, Sequence[Boundary | Well]] = {"boundary": boundaries, "well": wells}
    for table, entries in ways.items():
        for index, entry in enumerate(entries):
            for name, value in (entry.concentration or {}).items():
                dotted = f"{table}.{index}.concentration.{name}"
                _require_known(dotted, name, "solute", kinds)
                _check_unit(dotted, value, kinds[name] == "age")
    for index, spill in enumerate(spills):
        _require_known(f"spill.{index}.solute", spill.solute, "solute", kinds)
        if kinds[spill.solute] == "age":
            raise BadKey(f"spill.{index}.solute", "an age cannot be spilt", spill.solute)


def _check_unit(dotted: str, given: Temporal, age: bool) -> None:
    values = [value for _, value in given.steps] if isinstance(given, Steps) else [given]
    if age and any(isinstance(value, StatedConcentration) for value in values):
        raise BadKey(dotted, 'this is an age, so give a time such as "3 year"')
    if not age and any(isinstance(value, StatedAge) for value in values):
        raise BadKey(dotted, 'a time suits only a solute of kind = "age"; give such as "12 mg/L"')


def check_names(solutes: Sequence[Solute], points: dict[str, list[str]]) -> None:
    """Results are named by joining names. `points` are those of the outlets, probes and gauges."""
    named = {(solute.name, solute.kind) for solute in solutes}
    taken: dict[tuple[str, str, str], str] = {}
    for index, solute in enumerate(solutes):
        dotted, name, kind = f"solute.{index}.name", solute.name, solute.kind
        if kind == "age" and re.fullmatch(r"rates|(.*_)?m3", name):
            raise BadKey(dotted, "its results would be named as discharges are; rename it", name)
        if name.endswith("_surface") and (other := name.removesuffix("_surface"), kind) in named:
            reason = f"its field would have the name of that of {show(other)} on the ground"
            raise BadKey(dotted, f"{reason}; rename one", name)
        for table, names in points.items():
            for point in names:
                this = f"{show(name)} at {table} {show(point)}"
                if (first := taken.setdefault((table, kind, f"{point}_{name}"), this)) != this:
                    reason = f"{this} and {first} would head their columns alike; rename one"
                    raise BadKey(dotted, reason)

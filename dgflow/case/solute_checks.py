"""Holds a case's solutes against its other tables."""

from collections.abc import Iterable, Sequence

from dgflow.case.processes import Boundary, Well
from dgflow.case.section import BadKey
from dgflow.case.soil import Soil
from dgflow.case.solutes import MOST_SOLUTES, Solute, Spill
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
            for name in entry.concentration or ():
                _require_known(f"{table}.{index}.concentration.{name}", name, "solute", kinds)
    for index, spill in enumerate(spills):
        _require_known(f"spill.{index}.solute", spill.solute, "solute", kinds)
        if kinds[spill.solute] == "age":
            raise BadKey(f"spill.{index}.solute", "an age cannot be spilt", spill.solute)

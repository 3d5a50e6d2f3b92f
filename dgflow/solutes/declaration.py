"""What solutes report: a balance each, their concentrations at outlets and points, and fields."""

from dgflow.case import Case, Solute
from dgflow.process.declaration import Account, Balance, Column, Declaration, Field, Reading, Store
from dgflow.water.declaration import GAUGES, PROBES

SOLUTES = "solutes.csv"
TERMS = ("stored", "in", "out", "decayed")
_POINTS = {"outlet": SOLUTES, "probe": PROBES, "gauge": GAUGES}


def reading_names(case: Case, solute: Solute) -> list[str]:
    """Of the outlets, then the probes, then the gauges."""
    return [
        f"{kind}.{index}.solute.{solute.name}"
        for kind in _POINTS
        for index in range(len(getattr(case, kind)))
    ]


def term_names(solute: Solute) -> list[str]:
    return [f"{solute.name}_{term}" for term in TERMS]


def field_names(solute: Solute) -> tuple[str, str]:
    """In the soil, and on the ground."""
    noun = "mean" if solute.kind == "age" else "concentration"
    return f"{solute.name}_{noun}", f"{solute.name}_surface_{noun}"


def declare(case: Case) -> Declaration:
    readings: list[Column] = []
    terms: list[Column] = []
    fields = []
    points = [(table, one.name) for kind, table in _POINTS.items() for one in getattr(case, kind)]
    for solute in case.solute:
        age = solute.kind == "age"
        for name, (table, point) in zip(reading_names(case, solute), points, strict=True):
            readings.append(
                Reading(name, table, f"{point}_{solute.name}_{'s' if age else 'kg_m3'}")
            )
        terms += _balance(solute)
        what, unit = ("mean age", "s") if age else (f"concentration of {solute.name}", "kg m-3")
        in_soil, on_ground = field_names(solute)
        if case.soil:
            fields.append(Field(in_soil, "soil", f"{what} in the soil's water", unit))
        if case.surface:
            fields.append(Field(on_ground, "ground", f"{what} in the surface water", unit))
    return Declaration((SOLUTES,) * bool(case.solute), (*readings, *terms), tuple(fields))


def _balance(solute: Solute) -> list[Column]:
    """That of an age is of volume times age, and all water gains a second of it each second."""
    quantity, unit = ("volume times age", "m3 s") if solute.kind == "age" else ("mass", "kg")
    name, ending = f"solute {solute.name}", unit.replace(" ", "_")
    stored, came, went, decayed = (
        (term, SOLUTES, f"{term}_{ending}", name) for term in term_names(solute)
    )
    keys = f"{solute.name}_{ending}", f"{solute.name}_balance_error"
    return [
        Store(*stored, "gain in store"),
        Account(*came, "in", 1, always_shown=True),
        Account(*went, "out", -1, always_shown=True),
        Account(*decayed, "decayed", -1),
        Balance(name, SOLUTES, f"{solute.name}_error_{ending}", quantity, unit, *keys),
    ]

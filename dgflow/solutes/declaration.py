"""What solutes report: a balance each, their concentrations at outlets and points, and fields."""

from dataclasses import dataclass

import numpy as np

from dgflow.arrays import Floats, Mask
from dgflow.case import Case, Solute
from dgflow.process.declaration import Account, Balance, Column, Declaration, Field, Reading, Store
from dgflow.water.declaration import (
    DISCHARGE,
    GAUGES,
    PONDING,
    PROBES,
    discharge_name,
    gauge_name,
    probe_name,
)

SOLUTES = "solutes.csv"
TERMS = ("stored", "in", "out", "decayed")
_POINTS = {"outlet": SOLUTES, "probe": PROBES, "gauge": GAUGES}
_BALANCE, _OF_AGE = "solute ", "m3 s"
_TRICKLE, _FILM = 1e-6, 1e-2  # of the most that flows, or that stands, at a point
_NOTHING = 1e-12  # m3/s or m


@dataclass(frozen=True, kw_only=True)
class Concentration(Reading):
    """Or an age."""

    balance: str
    water: str | None  # the column of the discharge or the ponding, if the point may fall dry


def is_wet(water: Floats, ponding: bool) -> Mask:
    """The rows in which a concentration is the water's, and no residue on dry ground."""
    least = (_FILM if ponding else _TRICKLE) * np.abs(water).max(initial=0.0)
    return np.asarray(np.abs(water) > max(least, _NOTHING))


def solutes_in(declared: Declaration) -> dict[str, Balance]:
    """The balance of each, by its name."""
    balances = (one for one in declared.all(Balance) if one.table == SOLUTES)
    return {one.name.removeprefix(_BALANCE): one for one in balances}


def is_age(balance: Balance) -> bool:
    return balance.unit == _OF_AGE


def heading(point: str, solute: str, age: bool) -> str:
    return f"{point}_{solute}_{'s' if age else 'kg_m3'}"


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
    waters: list[str | None] = [discharge_name(index) for index in range(len(case.outlet))]
    waters += [None if case.soil else probe_name(i, PONDING) for i in range(len(case.probe))]
    waters += [gauge_name(index, DISCHARGE) for index in range(len(case.gauge))]
    for solute in case.solute:
        age, balance = solute.kind == "age", _BALANCE + solute.name
        names = reading_names(case, solute)
        for name, (table, point), water in zip(names, points, waters, strict=True):
            title = heading(point, solute.name, age)
            readings.append(Concentration(name, table, title, balance=balance, water=water))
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
    quantity, unit = ("volume times age", _OF_AGE) if solute.kind == "age" else ("mass", "kg")
    name, ending = _BALANCE + solute.name, unit.replace(" ", "_")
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

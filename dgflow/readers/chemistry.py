"""Chemists' units that are no mass per volume, and what to write in their place."""

import re
from typing import NamedTuple

from dgflow.readers.tables.cells import plain

_WORD = r"(?<![a-z])(?:{})(?![a-z])"
_PARTS = {"ppm|mg[/_ ]kg": "mg/L", "ppb|[uμ]g[/_ ]kg": "ug/L"}
_MOLAR = r"([muμ]?)(eq|mol|val)(?:[/_ ]?l)?"
_AS_ELEMENT = r"([muμ]?g)(?:[-_ ]?[a-z][-a-z\d]{0,5} ?/ ?l|[/_ ]l[ _]as[ _]\w+)"
_CONDUCTANCE = r"[muμd]?s[/_ ]c?m"


class Advice(NamedTuple):
    text: str
    unit: str | None = None  # in which the values may be read as they are


def advice_on(text: str, scales: bool = True) -> Advice | None:
    """For a header or a unit that states one of them. `scales` says that `scale` is a key."""
    text = plain(text)[:200]
    for pattern, unit in _PARTS.items():
        if found := re.search(_WORD.format(pattern), text):
            return Advice(f'{found[0]} is by weight; for fresh water set unit = "{unit}"', unit)
    times = "set scale to" if scales else "multiply the values by"
    if found := re.search(_WORD.format(_MOLAR), text):
        weight = "the molar mass in g/mol" + " over the charge" * (found[2] != "mol")
        return Advice(
            f'{found[0]} is no mass; set unit = "{found[1]}g/L", and {times} {weight}, '
            "such as 35.45 for chloride"
        )
    if found := re.search(_WORD.format(_AS_ELEMENT), text):
        unit = f"{found[1]}/L"
        return Advice(
            f'{found[0]} says as what the mass is counted; set unit = "{unit}", and if the '
            f"solute's other values count it otherwise, {times} the ratio of the molar masses",
            unit,
        )
    if found := re.search(_WORD.format(_CONDUCTANCE), text):
        return Advice(
            f'{found[0]} is a conductivity; set unit = "mg/L", and {times} the mg/L in 1 {found[0]}'
        )
    return None

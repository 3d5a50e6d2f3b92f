"""The properties of a soil in its elements."""

from collections.abc import Iterable

import numpy as np

from dgflow.arrays import Floats, Mask
from dgflow.case import Soil
from dgflow.errors import InputError
from dgflow.setup.fields import Places, values_at

_SCALARS = [
    *("theta_r", "theta_s", "specific_storage", "alpha", "n", "pore_connectivity"),
    *("air_entry", "pore_size_index", "k_alpha", "k_n"),
]
TENSOR = ("xx", "yy", "zz", "xy", "xz", "yz")


def properties(soil: Soil, label: str, places: Places, used: Mask) -> dict[str, Floats]:
    """The values that the soil gives, each for the `used` elements or as one number for all."""
    rows = np.flatnonzero(used.any(axis=1))
    places, used = places.rows(rows), used[rows]

    def at(name: str, given: object = None) -> Floats:
        values = values_at(soil, name, label, places, given, used)
        return values.ravel() if values.size == 1 else np.broadcast_to(values, used.shape)[used]

    found = {name: at(name) for name in _SCALARS if getattr(soil, name) is not None}
    if isinstance(soil.ks, tuple) and len(soil.ks) == 3:
        tensor = np.array(soil.ks)
        found |= {n: tensor["xyz".index(n[0]), "xyz".index(n[1]), None] for n in TENSOR}
    else:
        pair = [at("ks", k) for k in soil.ks] if isinstance(soil.ks, tuple) else [at("ks")] * 2
        found |= dict(zip(TENSOR, [pair[0], pair[0], pair[1], *np.zeros((3, 1))], strict=True))

    faults = {"theta_r: not less than theta_s": found["theta_r"] >= found["theta_s"]}
    if soil.model == "van_genuchten":
        faults["n: not greater than 1"] = found["n"] <= 1
    if soil.model == "brooks_corey":
        faults["air_entry: not greater than 0"] = found["air_entry"] <= 0
    for fault, bad in faults.items():
        if bad.any():
            raise InputError(f"{label}.{fault} at {places.name(*np.argwhere(used)[bad.argmax()])}")
    return found


def vary(soils: Iterable[Soil]) -> bool:
    """Whether any property is a field."""
    values = [getattr(soil, name) for soil in soils for name in (*_SCALARS, "ks")]
    values += [item for value in values if isinstance(value, tuple) for item in value]
    return not all(isinstance(value, float | tuple | None) for value in values)

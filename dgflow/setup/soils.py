"""Which soil each element holds, and its properties there."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, Mask
from dgflow.case import Case, Soil
from dgflow.errors import InputError
from dgflow.setup.fields import Places, inside, values_at
from dgflow.setup.ground import Ground

_SCALARS = [
    *("theta_r", "theta_s", "specific_storage", "alpha", "n", "pore_connectivity"),
    *("air_entry", "pore_size_index", "k_alpha", "k_n"),
]
TENSOR = ("xx", "yy", "zz", "xy", "xz", "yz")
_CHUNK = 1 << 19  # elements examined at once


class Survey(NamedTuple):
    volumes: Floats  # (soils,) m3
    varies: bool  # whether any property varies within its soil


def soil_numbers(case: Case, places: Places) -> Ints:
    """(cells, layers); later entries override earlier ones."""
    number = np.full(places.z.shape, -1)
    for index, soil in enumerate(case.soil):
        number[inside(soil.where, f"soil.{index}.where", places)] = index
    if (number < 0).any():
        row, level = np.argwhere(number < 0)[0]
        raise InputError(
            f"soil: no soil covers the element at {places.name(row, level)}; "
            "start with one that has no `where`"
        )
    return number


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


def survey(case: Case, ground: Ground, layers: int, cell_areas: Floats) -> Survey:
    """Checks every element, a few at a time."""
    volumes, varies, cells = np.zeros(len(case.soil)), False, np.arange(len(cell_areas))
    for chunk in np.array_split(cells, min(len(cells) * layers // _CHUNK + 1, len(cells))):
        places = ground.elements(chunk)
        number = soil_numbers(case, places)
        volume = cell_areas[chunk, None] * np.diff(ground.cell_faces(chunk))
        volumes += np.bincount(number.ravel(), volume.ravel(), len(volumes))
        residual = np.zeros(number.shape)
        for index in np.unique(number).tolist():
            found = properties(case.soil[index], f"soil.{index}", places, number == index)
            residual[number == index] = found["theta_r"] / found["theta_s"]
            varies = varies or any(np.ptp(values) > 0 for values in found.values())
        _check_initial_state(case, ground, places, residual)
    for index in np.flatnonzero(volumes == 0).tolist():
        if case.soil[index].where is not None:
            raise InputError(
                f'soil.{index}.where: "{case.soil[index].name}" holds the centre of no element, or '
                "later soils cover it all; check the region, or refine the mesh"
            )
    return Survey(volumes, varies)


def _check_initial_state(case: Case, ground: Ground, elements: Places, residual: Floats) -> None:
    """`residual` is the elements' theta_r / theta_s."""
    name = "pressure_head" if case.initial.saturation is None else "saturation"
    if getattr(case.initial, name) is None:
        return
    corners = ground.footprint.cells[elements.ids]
    nodes, which = np.unique(np.where(corners < 0, corners[:, :1], corners), return_inverse=True)
    faces = ground.faces(nodes)
    values = np.broadcast_to(values_at(case.initial, name, "initial", faces), faces.z.shape)
    if name == "saturation":
        least = values[which.reshape(corners.shape)].min(axis=1)
        if (bad := np.minimum(least[:, :-1], least[:, 1:]) <= residual).any():
            row, level = np.argwhere(bad)[0]
            raise InputError(
                "initial.saturation: must exceed the soil's residual saturation, which is "
                f"{residual[row, level]:.4g} at {elements.name(row, level)}"
            )

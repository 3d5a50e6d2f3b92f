"""The soils of a rank's elements, as the rows and tables that the kernels read."""

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case import Case, Soil
from dgflow.case.soil import load_soil_table
from dgflow.errors import InputError
from dgflow.setup.fields import Places
from dgflow.setup.soils import TENSOR, properties, vary
from dgflow.subsurface import bundles, laws
from dgflow.subsurface.grid import Materials

_MOST_TABLES = 400  # of one soil
_SPACING = 0.02  # in the logarithm, between the tabulated values of an exponent that varies


class _Tables:
    """All the tables end to end."""

    def __init__(self) -> None:
        self.rows: list[Floats] = []
        self._places: dict[laws.Law, tuple[float, float]] = {}

    def place(self, law: laws.Law) -> tuple[float, float]:
        """The material's ROW and WETTEST for a law."""
        if law not in self._places:
            table = laws.tabulate(law)
            row = sum(map(len, self.rows)) - (1023 + table.first_octave) * laws.INTERVALS
            self._places[law] = row, 2.0**table.first_octave
            self.rows.append(table.rows)
        return self._places[law]


def materials_of(case: Case, places: Places, number: Ints) -> tuple[Materials, Ints]:
    """From the (cells, layers) number of the soil; also that of each (profile, layer)."""
    profile = np.arange(len(places.ids))
    if not vary(case.soil):
        rows = np.ascontiguousarray(number).view(f"V{number.itemsize * number.shape[1]}").ravel()
        _, sample, profile = np.unique(rows, return_index=True, return_inverse=True)
        number, places = number[sample], places.rows(sample)
    material, tables = np.zeros((len(number), bundles.PROPERTIES, number.shape[1])), _Tables()
    for index in np.unique(number).tolist():
        soil, used = case.soil[index], number == index
        found = properties(soil, f"soil.{index}", places, used)
        values = {row: found[name] for row, name in enumerate(TENSOR)}
        values[bundles.THETA_R] = found["theta_r"]
        values[bundles.SPAN] = found["theta_s"] - found["theta_r"]
        values[bundles.COMPRESSIBILITY] = found["specific_storage"] / found["theta_s"]
        values[bundles.ALPHA] = (
            1 / found["air_entry"]
            if soil.model == "brooks_corey"
            else found.get("alpha", np.ones(1))
        )
        for row, value in (values | _law_rows(soil, index, found, tables)).items():
            material[:, row][used] = value
    return Materials(profile, material, np.concatenate(tables.rows)), number


def _law_rows(
    soil: Soil, index: int, found: dict[str, Floats], tables: _Tables
) -> dict[int, Floats]:
    """An exponent that varies is blended from the two nearest tables on a fixed grid."""
    exponent, *others = np.broadcast_arrays(*_shape_parameters(soil, found))
    least = 1.0 if soil.model == "van_genuchten" else 0.0
    lower, upper, blend = exponent, exponent, np.zeros(1)
    if not all(isinstance(given, float | None) for given in (soil.n, soil.pore_size_index)):
        cell, blend = np.divmod(np.log(exponent - least) / _SPACING, 1.0)
        lower, upper = (least + np.exp(_SPACING * (cell + up)) for up in (0, 1))
    places = []
    for first in (lower, upper):
        shapes, which = np.unique(np.column_stack([first, *others]), axis=0, return_inverse=True)
        if len(shapes) > _MOST_TABLES:
            raise InputError(
                f"soil.{index}: its curves take more than {_MOST_TABLES} shapes; of the parameters "
                "that set the shape, only n or pore_size_index may vary freely"
            )
        places.append(
            np.array([tables.place(_law(soil, *shape)) for shape in shapes.tolist()])[which.ravel()]
        )
    return {
        bundles.ROW: places[0][:, 0],
        bundles.OTHER_ROW: places[1][:, 0],
        bundles.WETTEST: np.maximum(places[0][:, 1], places[1][:, 1]),
        bundles.BLEND: blend,
    }


def _shape_parameters(soil: Soil, found: dict[str, Floats]) -> list[Floats]:
    if soil.model == "van_genuchten":
        return [
            found["n"],
            found["pore_connectivity"],
            found["alpha"] * found.get("air_entry", 0.0),
        ]
    if soil.model == "brooks_corey":
        return [found["pore_size_index"], found["pore_connectivity"]]
    if soil.model == "haverkamp":
        return [found["n"], found["k_alpha"] / found["alpha"], found["k_n"]]
    return [np.ones(1)]


def _law(soil: Soil, *shape: float) -> laws.Law:
    if soil.model == "van_genuchten":
        return laws.VanGenuchten(*shape)
    if soil.model == "brooks_corey":
        return laws.BrooksCorey(shape[0], shape[1] + 2 + 2 / shape[0])
    if soil.model == "haverkamp":
        return laws.Haverkamp(*shape)
    if soil.model == "gardner":
        return laws.Gardner()
    curves = load_soil_table(soil)
    return laws.Measured(
        *(tuple(a.tolist()) for a in (-curves.pressure_head, curves.saturation, curves.kr))
    )

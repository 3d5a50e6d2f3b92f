"""The [[soil]] table."""

from dataclasses import replace
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import ValidationInfo

from dgflow.case.heat import CONDUCTING, HOLDING, Frozen
from dgflow.case.rules import Choice, ListOf, Name, Number, Rule, Table, Words, is_list
from dgflow.case.section import BadKey, Section, key
from dgflow.case.tables import TableFile
from dgflow.case.varying import Field, Spatial, Where
from dgflow.errors import InputError
from dgflow.readers.tables.cells import plain
from dgflow.readers.tables.soil_table import PRESSURES, SoilCurves, read_curves
from dgflow.readers.units import DENSITY, LENGTH, PER_LENGTH, RATE, unit_scale

# Carsel and Parrish (1988): theta_r, theta_s, alpha (1/m), n, Ks (cm/day)
TEXTURES = {
    "sand": (0.045, 0.43, 14.5, 2.68, 712.8),
    "loamy_sand": (0.057, 0.41, 12.4, 2.28, 350.2),
    "sandy_loam": (0.065, 0.41, 7.5, 1.89, 106.1),
    "loam": (0.078, 0.43, 3.6, 1.56, 24.96),
    "silt": (0.034, 0.46, 1.6, 1.37, 6.0),
    "silt_loam": (0.067, 0.45, 2.0, 1.41, 10.8),
    "sandy_clay_loam": (0.1, 0.39, 5.9, 1.48, 31.44),
    "clay_loam": (0.095, 0.41, 1.9, 1.31, 6.24),
    "silty_clay_loam": (0.089, 0.43, 1.0, 1.23, 1.68),
    "sandy_clay": (0.1, 0.38, 2.7, 1.23, 2.88),
    "silty_clay": (0.07, 0.36, 0.5, 1.09, 0.48),
    "clay": (0.068, 0.38, 0.8, 1.09, 4.8),
}
_KEYS = {  # required, optional
    "van_genuchten": (("alpha", "n"), ("air_entry", "texture")),
    "brooks_corey": (("air_entry", "pore_size_index"), ()),
    "gardner": (("alpha",), ()),
    "haverkamp": (("alpha", "n", "k_alpha", "k_n"), ()),
    "table": (("table",), ()),
}

Tensor: TypeAlias = tuple[tuple[float, float, float], ...]
Exponent: TypeAlias = Annotated[Spatial | None, Field(Number(above=0))]
InverseLength: TypeAlias = Annotated[Spatial | None, Field(Number(PER_LENGTH, above=0))]

# Even peat is above the bound, which refuses a bare number that was meant as g/cm3.
BULK_DENSITY = Number(replace(DENSITY, example="1.5 g/cm^3"), least=10, most=10_000)


class Conductivity(Rule):
    field = Field(Number(RATE, above=0))

    def allowed(self) -> str:
        return f"{self.field.allowed()}; [horizontal, vertical]; or a symmetric 3 x 3 tensor"

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, list | tuple):
            return self.field.convert(value, info)
        if len(value) != 3 or not is_list(value[0]):
            return ListOf(self.field, 2).convert(value, info)
        rows = ListOf(ListOf(Number(RATE), 3), 3).convert(value, info)
        tensor = np.array(rows)
        if abs(tensor - tensor.T).max() > 1e-12 * abs(tensor).max():
            raise InputError("not symmetric")
        if np.linalg.eigvalsh(tensor)[0] <= 0:
            raise InputError("not positive definite")
        return rows


class SoilTable(TableFile):
    """Measured curves; see [Soil tables](time-series.md#soil-tables)."""

    head_column: Words = key("The header of the pressure head or suction, if not recognised.")
    theta_column: Words = key("The header of the water content or saturation, likewise.")
    k_column: Words = key("The header of K or kr, likewise.")
    head_unit: Words = key('A length, a pressure such as "kPa", or "pF"; by default the header\'s.')
    k_unit: Words = key('The unit of K, or "1" for kr; by default the header\'s.')

    def _check(self) -> None:
        super()._check()
        for name, dimension, special in [
            ("head_unit", LENGTH, ["pf", *PRESSURES]),
            ("k_unit", RATE, ["1"]),
        ]:
            try:
                if (unit := getattr(self, name)) and plain(unit) not in special:
                    unit_scale(unit, dimension)
            except InputError as error:
                raise BadKey(name, str(error), unit) from None


class Soil(Section):
    """A soil. Later entries override earlier ones where they apply."""

    name: Annotated[str, Name()] = key("For messages; by default the texture or a number.", "")
    model: Annotated[
        Literal["van_genuchten", "brooks_corey", "gardner", "haverkamp", "table"], Choice(*_KEYS)
    ] = key("The law of retention and conductivity.", "van_genuchten")
    texture: Annotated[str | None, Choice(*TEXTURES)] = key(
        "Class averages of Carsel and Parrish (1988) for those of `theta_r`, `theta_s`, `alpha`, "
        "`n` and `ks` that are not given."
    )
    theta_r: Annotated[Spatial, Field(Number(least=0, below=1))] = key(
        "Residual water content; by default 0 beside a table."
    )
    theta_s: Annotated[Spatial, Field(Number(above=0, most=1))] = key("Saturated water content.")
    ks: Annotated[Spatial | tuple[Spatial, Spatial] | Tensor, Conductivity()] = key(
        "Saturated hydraulic conductivity."
    )
    specific_storage: Annotated[Spatial, Field(Number(PER_LENGTH, least=0))] = key(
        "Elastic storage.", 0.0
    )
    alpha: InverseLength = key(
        "Van Genuchten: Se = (1 + (α|ψ|)^n)^(1/n − 1). Gardner: Se = kr = exp(−α|ψ|). "
        "Haverkamp: Se = 1 / (1 + (α|ψ|)^n)."
    )
    n: Exponent = key("Van Genuchten (above 1) and Haverkamp.")
    pore_connectivity: Annotated[Spatial, Field(Number(least=-20, most=20))] = key(
        "Mualem's exponent, for van Genuchten and Brooks–Corey.", 0.5
    )
    air_entry: Annotated[Spatial | None, Field(Number(LENGTH, least=0))] = key(
        "The suction up to which the soil stays saturated: required for Brooks–Corey, "
        "an option for van Genuchten."
    )
    pore_size_index: Exponent = key("Brooks–Corey: Se = (air_entry / |ψ|)^index.")
    k_alpha: InverseLength = key("Haverkamp: kr = 1 / (1 + (k_alpha |ψ|)^k_n).")
    k_n: Exponent = key("Haverkamp.")
    table: Annotated[SoilTable | None, Table(SoilTable, "file")] = key(
        "Measured curves, which also give `theta_s` and `ks` where they can."
    )
    bulk_density: Annotated[Spatial | None, Field(BULK_DENSITY)] = key("Dry, for sorption.")
    thermal_conductivity: Annotated[Spatial | None, Field(CONDUCTING)] = key(
        "Saturated and unfrozen; by default from the porosity and the texture's quartz."
    )
    heat_capacity: Annotated[Spatial | None, Field(HOLDING)] = key(
        "Saturated and unfrozen, with its water; by default from the porosity."
    )
    frozen: Annotated[Frozen | None, Table(Frozen)] = key("See the frozen soil keys.")
    where: Annotated[Where | None, Table(Where)] = key("The soil's region; by default all.")

    def _check(self) -> None:
        if self.table is not None and "model" not in self.model_fields_set:
            self.__dict__["model"] = "table"
        required, optional = _KEYS[self.model]
        reason = f'model "{self.model}"'
        others = {name for groups in _KEYS.values() for group in groups for name in group}
        self._forbid(f"to {reason}", *sorted(others - {*required, *optional}))
        if self.texture:
            theta_r, theta_s, alpha, n, ks = TEXTURES[self.texture]
            self._fill(theta_r=theta_r, theta_s=theta_s, alpha=alpha, n=n, ks=ks / 8_640_000)
        self._require(f"for {reason}", *required)
        if self.table is not None:
            self._complete_from_table()
        self._require(f"for {reason}", "theta_r", "theta_s", "ks")
        self._check_ranges()

    def _complete_from_table(self) -> None:
        self._fill(theta_r=0.0)
        for name in self._given("theta_r", "theta_s"):
            if not isinstance(getattr(self, name), float):
                raise BadKey(name, "must be one number beside a table", getattr(self, name))
        try:
            curves = load_soil_table(self)
        except InputError as error:
            raise BadKey("table", str(error)) from None
        self._fill(theta_s=float(curves.theta[0]), ks=curves.ks)

    def _check_ranges(self) -> None:
        theta_r, theta_s = _known(self.theta_r), _known(self.theta_s)
        if np.ndim(theta_r) and np.ndim(theta_s) and theta_r.shape != theta_s.shape:
            raise BadKey("theta_r", f"theta_s has the shape {theta_s.shape}", theta_r)
        if np.any(theta_r >= theta_s):
            limit = "" if np.ndim(theta_s) else f" = {theta_s:g}"
            raise BadKey("theta_r", f"must be less than theta_s{limit}", self.theta_r)
        if self.model == "van_genuchten":
            if np.any(_known(self.n) <= 1):
                raise BadKey("n", "must be greater than 1 for van Genuchten's model", self.n)
        elif self.model == "brooks_corey":
            if np.any(_known(self.air_entry) <= 0):
                raise BadKey("air_entry", "must be greater than 0", self.air_entry)
        elif np.any(self.pore_connectivity != 0.5):
            raise BadKey("pore_connectivity", f'does not apply to model "{self.model}"')
        if dry_exponent(self) <= 0:
            reason = "so low that conductivity would rise as the soil dries"
            raise BadKey("pore_connectivity", reason, self.pore_connectivity)


def _known(value: object) -> Any:
    return value if isinstance(value, float | np.ndarray) else np.nan


def dry_exponent(soil: Soil) -> float:
    """The least power of Se with which Mualem's kr falls in dry soil; NaN if it is not known."""
    if soil.model == "van_genuchten":
        pores = 2 * _known(soil.n) / (_known(soil.n) - 1)
    else:
        pores = 2 + 2 / _known(soil.pore_size_index)
    return float(np.min(_known(soil.pore_connectivity) + pores))


def load_soil_table(soil: Soil) -> SoilCurves:
    """The curves of a soil whose model is "table"."""
    assert soil.table is not None and isinstance(soil.theta_r, float)
    theta_s, ks = (x if isinstance(x, float) else None for x in (soil.theta_s, soil.ks))
    return read_curves(soil.table, soil.theta_r, theta_s, ks)

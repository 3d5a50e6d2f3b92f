"""A soil's measured curves of retention and conductivity."""

import re
from dataclasses import dataclass

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.readers.tables.cells import plain
from dgflow.readers.tables.headers import unit_spellings
from dgflow.readers.tables.keys import CurvesSource, Keys
from dgflow.readers.tables.table import Table
from dgflow.readers.units import LENGTH, RATE, unit_scale

_PASCAL = 1 / 9806.65  # m of water
PRESSURES = {"pa": 1, "hpa": 1e2, "mbar": 1e2, "kpa": 1e3, "cbar": 1e3, "bar": 1e5, "mpa": 1e6}
_NAMES = {
    "k_column": r"conductivity|^(k|kr|krel|k rel|kh|kunsat)\b",
    "head_column": r"head|suction|tension|pressure|potential|^(h|psi|ψ|pf)\b",
    "theta_column": r"theta|θ|content|moisture|saturation|^(vwc|swc|wc|s|se|sw)\b",
}


@dataclass(frozen=True)
class SoilCurves:
    """From saturation, which is the first row, to the driest row."""

    pressure_head: Floats  # m, falling from 0
    theta: Floats
    kr: Floats  # K is this times the soil's ks
    theta_r: float
    ks: float | None  # m/s, if the table or the case gives one number

    @property
    def saturation(self) -> Floats:
        """The effective saturation Se."""
        return (self.theta - self.theta_r) / float(self.theta[0] - self.theta_r)


def read_curves(
    source: CurvesSource, theta_r: float, theta_s: float | None, ks: float | None
) -> SoilCurves:
    """`theta_s` and `ks` are the case's; they complete a table that stops short of saturation."""
    table = Table(Keys.of(source))
    k_column, head_column, theta_column = _columns(table, source)
    suction = _suction(table, head_column, source.head_unit)
    rows = np.argsort(suction, kind="stable")
    if len(rows) < 2:
        raise table.error("a curve needs at least two rows")
    for i in np.flatnonzero(np.diff(suction[rows]) == 0)[:1]:
        raise table.error(f"repeats line {table.lines[rows[i]]}", rows[i + 1], head_column)
    theta = _water_content(table, theta_column, theta_r, theta_s)
    k, relative = _conductivity(table, k_column, source.k_unit)
    _check_falling(table, theta_column, theta, rows)
    _check_falling(table, k_column, k, rows)
    suction, theta, k = suction[rows], theta[rows], k[rows]
    wettest = theta[0] if theta_s is None else theta_s
    if theta[0] > wettest * (1 + 1e-9) or (suction[0] == 0 and theta[0] < wettest * (1 - 1e-9)):
        raise table.error(f"disagrees with theta_s = {wettest:g}", rows[0], theta_column)
    if theta[-1] < theta_r:
        raise table.error(f"is below theta_r = {theta_r:g}", rows[-1], theta_column)
    if theta[-1] >= wettest or k[0] == 0:
        raise table.error("the soil must conduct when wet, and lose water as it dries")
    saturated = k[0] if suction[0] == 0 else 1.0 if relative else ks or k[0]
    if k[0] > saturated * (1 + 1e-9):
        raise table.error(f"is above ks = {saturated:g} m/s", rows[0], k_column)
    dry = suction > 0
    return SoilCurves(
        np.append(0.0, -suction[dry]),
        np.append(wettest, theta[dry]),
        np.append(1.0, k[dry] / saturated),
        theta_r,
        ks or (None if relative else float(saturated)),
    )


def _columns(table: Table, source: CurvesSource) -> list[int]:
    given = {name: table.find(text, name) for name in _NAMES if (text := getattr(source, name))}
    for name, pattern in _NAMES.items():
        if name not in given:
            found = [c for c in table.matching(pattern) if c not in given.values()]
            found = [c for c in found if table.kinds[c] == "number"] or found
            if len(found) != 1:
                raise table.error(
                    "needs one column each of pressure head, water content and conductivity; "
                    f"set {name} to one of {table.listing(found or None)}"
                )
            given[name] = found[0]
    if len(set(given.values())) < 3:
        raise table.error("head_column, theta_column and k_column must name different columns")
    return [given[name] for name in _NAMES]


def _complete(table: Table, column: int) -> Floats:
    values = table.values(column)
    for row in np.flatnonzero(np.isnan(values))[:1]:
        raise table.error("is not a value; give one, or delete the row", row, column)
    return values


def _suction(table: Table, column: int, unit: str | None) -> Floats:
    values = _complete(table, column)
    for word in [plain(unit)] if unit else unit_spellings(table.names[column]):
        if word == "pf":
            for row in np.flatnonzero(values > 8)[:1]:
                raise table.error("is too large for pF", row, column)
            return 10.0 ** (values - 2)
        if word in PRESSURES:
            scale = PRESSURES[word] * _PASCAL
            break
    else:
        stated = table.unit(column, lambda found: found.measures(LENGTH))
        if "log" in plain(table.names[column]) or not (unit or stated):
            reason = 'names no plain unit; set head_unit, such as "cm", "kPa" or "pF"'
            raise table.error(f"{table.label(column)} {reason}")
        scale = unit_scale(unit, LENGTH) if unit else float(stated.scale) if stated else 1.0
    if values.min() < 0 < values.max():
        row = int(values.argmax() if np.median(values) <= 0 else values.argmin())
        reason = "differs in sign from the others; give heads up to 0, or suctions from 0"
        raise table.error(reason, row, column)
    return np.abs(values) * scale


def _water_content(table: Table, column: int, theta_r: float, theta_s: float | None) -> Floats:
    values = _complete(table, column)
    if re.search("%|percent|pct", plain(table.names[column])):
        values = values / 100
    for row in np.flatnonzero((values < 0) | (values > 1))[:1]:
        reason = 'is not from 0 to 1; put "(%)" in the header of percentages'
        raise table.error(reason, row, column)
    if column not in table.matching(r"saturation|^(s|se|sw)\b"):
        return values
    if theta_s is None:
        raise table.error(f"{table.label(column)} is a saturation, so the soil needs theta_s")
    driest = theta_r if column in table.matching(r"effective|^se\b") else 0.0
    return driest + (theta_s - driest) * values


def _conductivity(table: Table, column: int, unit: str | None) -> tuple[Floats, bool]:
    """K in m/s or kr, and whether it is kr."""
    values = _complete(table, column)
    for row in np.flatnonzero(values < 0)[:1]:
        raise table.error("is negative", row, column)
    if "log" in plain(table.names[column]):
        raise table.error(f"{table.label(column)} holds logarithms; give K itself")
    if unit == "1" or (not unit and column in table.matching(r"\brel|^(kr|krel|k r|k ks)\b")):
        for row in np.flatnonzero(values > 1)[:1]:
            raise table.error("is above 1, which a relative conductivity cannot be", row, column)
        return values, True
    if unit:
        return values * unit_scale(unit, RATE), False
    if stated := table.unit(column, lambda found: found.measures(RATE)):
        return values * float(stated.scale), False
    reason = 'names no unit; set k_unit, such as "cm/day", or "1" for relative conductivity'
    raise table.error(f"{table.label(column)} {reason}")


def _check_falling(table: Table, column: int, values: Floats, rows: Ints) -> None:
    for i in np.flatnonzero(np.diff(values[rows]) > 0)[:1]:
        reason = f"is more than in the wetter soil of line {table.lines[rows[i]]}"
        raise table.error(f"{reason}; the curve must not rise as soil dries", rows[i + 1], column)

"""Grids as lists of x, y and a value. GDAL wants them sorted, and may take a gap for 0."""

import io
import re
import unicodedata

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.errors import InputError
from dgflow.readers.maps.ascii_grid import plain, with_points
from dgflow.readers.maps.grid import Grid, check_shape
from dgflow.readers.maps.measures import axis_of, length_unit

_Title = tuple[str, str | None]  # a column's name and unit
_NUMBER = r"[-+]?[.,]?\d[\d.,]{0,30}(?:[eE][-+]?\d+)?"
_ROW = re.compile(rf"^[ \t]*{_NUMBER}[ \t,]+{_NUMBER}[ \t,]", re.M)
_THREE = re.compile(rf"^[ \t]*{_NUMBER}(?:[ \t,]+{_NUMBER}){{2}}[ \t,]*$", re.M)
_TITLE = re.compile(r"(.*?)(?:\s*[(\[](.*)[)\]]|_(m|cm|mm|km|ft|feet))?", re.I)
_ROUNDING = 0.1  # of a cell: how far printing may have moved a point
_SCATTERED = (
    "its points do not lie on a regular grid. Interpolate them: save them as points.csv under the "
    "header x,y,z, then `gdal_grid -a linear -zfield z -oo X_POSSIBLE_NAMES=x "
    "-oo Y_POSSIBLE_NAMES=y points.csv grid.tif`"
)


def looks_like_xyz(head: str) -> bool:
    """By the titles of its columns, or by their count."""
    titled = any(_names_axes(_split(line)) for line in head.split("\n", 20)[:20])
    return titled or len(_THREE.findall(plain(head))) >= 3


def parse_xyz(text: str) -> Grid:
    """The points may come in any order, and cells without one have no data."""
    if not (first := _ROW.search(numbers := plain(text))):
        raise InputError("it holds no lines of x, y and a value")
    above = numbers.count("\n", 0, first.start())
    titles = _titles(text.split("\n", above)[:above])
    table = _table(with_points(numbers[first.start() :], 3), above + 1)
    axes = [axis_of(name) for name, _ in titles]
    order = [axes.index(axis) for axis in ("x", "y", "")] if _names_axes(titles) else [0, 1, 2]
    (across, x_unit), _, (name, unit) = (titles[column] for column in order)
    x, y, z = table.T[order]
    (column, west, dx), (row, south, dy) = _lattice(x), _lattice(y)
    rows, columns = int(row.max()) + 1, int(column.max()) + 1
    cells = row * (columns + 1) + column
    # Scattered points lie on a lattice too, that of their last digit; but not side by side.
    if any(np.isin(cells + step, cells).mean() < 0.4 for step in (1, columns + 1)):
        raise InputError(_SCATTERED)
    check_shape(rows, columns)
    values = np.full((rows, columns), np.nan)
    values[row, column] = z
    if len(twice := np.flatnonzero((values[row, column] != z) & ~np.isnan(z))):
        raise InputError(f"it has two values at ({x[twice[0]]:.9g}, {y[twice[0]]:.9g})")
    return Grid(
        values,
        (west - dx / 2, south - dy / 2),
        (dx, dy),
        value_unit=unit,
        unit="degree" if across.lower().startswith("lon") else length_unit(x_unit or ""),
        downward=name.lower().startswith("depth"),
    )


def _split(line: str) -> list[_Title]:
    line = unicodedata.normalize("NFKC", line[:1000]).strip().lstrip("#/ ").replace('"', "")
    words = re.split(r"[,;\t]" if re.search("[,;\t]", line) else r"\s+(?![(\[\s])", line)
    found = [_TITLE.fullmatch(word.strip()) for word in words if word.strip()]
    return [(title[1], title[2] or title[3]) for title in found if title]


def _names_axes(titles: list[_Title]) -> bool:
    return len(titles) > 2 and sorted(filter(None, (axis_of(n) for n, _ in titles))) == ["x", "y"]


def _titles(head: list[str]) -> list[_Title]:
    """From the lines above the numbers. A line of units may follow that of the names."""
    lines = [(n, found) for n, line in enumerate(head, 1) if (found := _split(line))]
    named = [at for at, (_, titles) in enumerate(lines) if _names_axes(titles)]
    if named and any(re.fullmatch(_NUMBER, name) for name, _ in lines[-1][1]):
        raise InputError(f"line {lines[-1][0]} is neither titles nor x, y and one value")
    if not named:
        return lines[-1][1] if lines and len(lines[-1][1]) == 3 else [("", None)] * 3
    titles, *below = (titles for _, titles in lines[named[-1] :])
    if len(titles) > 3:
        raise InputError(f"it has {len(titles)} columns; keep only those of x, y and the value")
    if below and len(below[0]) == 3:
        units = (word or bracketed for word, bracketed in below[0])
        return [(name, own or unit) for (name, own), unit in zip(titles, units, strict=True)]
    return titles


def _table(body: str, first_line: int) -> Floats:
    try:
        table = np.loadtxt(io.StringIO(body), ndmin=2)
        if table.shape[1] == 3 and np.isfinite(table[:, :2]).all():
            return table
    except ValueError:
        pass  # the line is found below
    sound = re.compile(rf"\s*(?:{_NUMBER}\s+{_NUMBER}\s+(?:{_NUMBER}|nan)\s*)?", re.I)
    for number, line in enumerate(body.split("\n"), first_line):
        if not sound.fullmatch(line):
            raise InputError(f"line {number}: {line.strip()[:60]!r} is not x, y and one value")
    raise InputError("it holds a word that is not a number")


def _lattice(places: Floats) -> tuple[Ints, float, float]:
    """The count of steps to each place, the first place, and the step."""
    distinct, which = np.unique(places, return_inverse=True)
    if len(gaps := np.diff(distinct)) == 0 or np.ptp(distinct) > 1e9 * gaps.min():
        raise InputError(_SCATTERED)
    counts = np.append(0, np.rint(gaps / gaps[gaps < 1.5 * gaps.min()].mean()).cumsum())
    step = np.ptp(distinct) / counts[-1]
    if np.abs(distinct[0] + step * counts - distinct).max() > _ROUNDING * step:
        raise InputError(_SCATTERED)
    return counts.astype(np.int64)[which], float(distinct[0]), float(step)

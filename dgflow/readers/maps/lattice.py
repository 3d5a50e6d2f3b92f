"""Where the cells of a NetCDF variable lie: along two axes, or round points given one by one."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.errors import InputError
from dgflow.readers.maps.grid import extent
from dgflow.readers.maps.measures import length_unit
from dgflow.readers.maps.netcdf import axis_of_variable, dataset, numbers, text_of
from dgflow.readers.maps.projection import WGS84, crs_name, is_on_earth, parse_crs, transform
from dgflow.readers.maps.stack import Stack, Window
from dgflow.readers.quoting import show

MAX_POINTS = 30_000_000  # with coordinates of their own, which are read whole
MAX_WINDOW = 2_000_000  # cells round a mesh, each of which becomes a polygon of about 1 kB
_WKT = ("crs_wkt", "spatial_ref", "esri_pe_string")
_PROJ = ("proj4", "proj4_params", "proj4text", "proj4string", "epsg_code")
_ROTATED, _DEGREES, _LENGTHS = "rotated", "degrees", "lengths"


@dataclass(frozen=True, eq=False)
class Lattice:
    """x and y are the edges of the cells along each axis, or else (rows, columns) of centres."""

    x: Floats
    y: Floats
    x_first: bool  # whether the rows, not the columns, run along x
    crs: str | None  # None if they are taken as the mesh's metres
    turning: bool  # whether x is an angle, and comes round after 360

    def describe(self) -> str:
        if self.crs is None:
            return "the coordinates of the mesh"
        name = "longitude and latitude" if self.crs == WGS84 else crs_name(self.crs)
        return name if name not in ("undefined", "unknown") else "the file's projection"

    def span(self) -> str:
        return extent(np.array([[f(self.x), f(self.y)] for f in (np.nanmin, np.nanmax)]))

    def place(self, xy: Floats, crs: str | None) -> Floats:
        """Points of a mesh in these coordinates, all on one side of any seam."""
        if self.crs is None or self.crs == crs:
            return xy
        found = transform(crs, self.crs, xy)
        if not np.isfinite(found).all():
            raise InputError(f"the mesh, at {extent(xy)}, has no place in {self.describe()}")
        if self.turning:
            found[:, 0] = _near(found[:, 0], found[0, 0])
        return found

    def cells_round(self, xy: Floats) -> tuple[Window, Floats]:
        """Those that may touch the box round some points, and their (cells, 4, 2) corners."""
        low, high = xy.min(axis=0), xy.max(axis=0)
        middle = float(low[0] + high[0]) / 2 if self.turning else None
        if self.x.ndim == 2:
            x = self.x if middle is None else _near(self.x, middle)
            return _round_centres(x, self.y, low, high)
        columns, x = _along(self.x, low[0], high[0], middle)
        rows, y = _along(self.y, low[1], high[1], None)
        _refuse_if_many(len(rows) * len(columns))
        both = np.broadcast_arrays(x[None, :, [0, 1, 1, 0]], y[:, None, [0, 0, 1, 1]])
        corners = np.stack(both, axis=-1)
        if self.x_first:
            return Window(columns, rows), corners.swapaxes(0, 1).reshape(-1, 4, 2)
        return Window(rows, columns), corners.reshape(-1, 4, 2)


def _near(angles: Floats, middle: float) -> Floats:
    return np.asarray(angles + 360 * np.rint((middle - angles) / 360))


def _along(edges: Floats, low: float, high: float, middle: float | None) -> tuple[Ints, Floats]:
    ends = np.column_stack([edges[:-1], edges[1:]])
    centres = ends.mean(axis=1)
    if middle is not None:
        ends += (_near(centres, middle) - centres)[:, None]
    half = np.ptp(ends, axis=1) / 2
    once = abs(centres - centres[0]) < 360 - half if middle is not None else True  # 0 and 360
    chosen = np.flatnonzero((ends.max(axis=1) > low) & (ends.min(axis=1) < high) & once)
    ends = ends[chosen]
    if middle is not None and len(chosen):  # round-off must leave no slit at the seam
        ends.sort(axis=1)
        order = ends[:, 0].argsort()
        west, east = order[:-1], order[1:]
        meet = abs(ends[east, 0] - ends[west, 1]) < 0.1 * half[chosen][west]
        ends[west[meet], 1] = ends[east[meet], 0]
    return chosen, ends


def _round_centres(x: Floats, y: Floats, low: Floats, high: Floats) -> tuple[Window, Floats]:
    """A corner is the mean of the four centres round it."""
    beyond = [
        np.maximum(np.maximum(a - v, v - b), 0.0) for v, a, b in zip((x, y), low, high, strict=True)
    ]
    row, column = np.unravel_index(np.nanargmin(beyond[0] + beyond[1]), x.shape)
    block = slice(max(row - 1, 0), row + 2), slice(max(column - 1, 0), column + 2)
    wide, tall = (np.nanmax(v[block]) - np.nanmin(v[block]) for v in (x, y))  # about two cells
    near = (beyond[0] <= wide) & (beyond[1] <= tall)
    near[row, column] = True
    rows, columns = (
        np.arange(max(found[0] - 1, 0), min(found[-1] + 2, size))
        for found, size in zip(
            (np.flatnonzero(near.any(axis=1)), np.flatnonzero(near.any(axis=0))),
            x.shape,
            strict=True,
        )
    )
    _refuse_if_many(len(rows) * len(columns))
    centres = np.stack([v[np.ix_(rows, columns)] for v in (x, y)], axis=-1)
    centres = np.pad(centres, [(1, 1), (1, 1), (0, 0)], "reflect", reflect_type="odd")
    at = (centres[:-1, :-1] + centres[1:, :-1] + centres[:-1, 1:] + centres[1:, 1:]) / 4
    corners = np.stack([at[:-1, :-1], at[:-1, 1:], at[1:, 1:], at[1:, :-1]], axis=2)
    corners[~near[np.ix_(rows, columns)]] = np.nan  # those at a far seam would span the earth
    return Window(rows, columns), corners.reshape(-1, 4, 2)


def _refuse_if_many(cells: int) -> None:
    if cells > MAX_WINDOW:
        raise InputError(
            f"{cells:,} of its cells lie round the mesh; the limit is {MAX_WINDOW:,}. Merge them, "
            "as with `cdo gridboxmean`"
        )


def lattice_of(stack: Stack, given: str | None, mesh_crs: str | None) -> Lattice:
    """`given` is the user's word on the grid's coordinate system."""
    if mesh_crs and not is_on_earth(mesh_crs):
        mesh_crs = None
    with dataset(stack.path) as data:
        variable, pairs = data[stack.name], _pairs(data, stack)
        mapping = _mapping(data, variable)
        kind, crs = _choose(pairs, mapping, given, mesh_crs)
        x, y = pairs.get(kind) or pairs[_LENGTHS]
        scales = [1.0, 1.0]
        if kind == _LENGTHS:
            own = parse_crs(crs).units_factor[1] if crs else 1.0
            scales = [(length_unit(text_of(v, "units")) or own) / own for v in (x, y)]
            scales = [1.0 if abs(one - 1) < 1e-5 else one for one in scales]  # either foot
        found = [
            scale * _coordinates(data, one, stack, kind != _LENGTHS and one is x)
            for one, scale in zip((x, y), scales, strict=True)
        ]
        x_first = x.dimensions[0] == stack.axes[1]
    return Lattice(found[0], found[1], x_first, crs, kind != _LENGTHS)


def _choose(
    pairs: dict[str, tuple[Any, Any]], mapping: dict[str, Any], given: str | None, mesh: str | None
) -> tuple[str, str | None]:
    """Which coordinates to go by, and their system. Their units outrank the file's label."""
    if mesh is None:
        if _LENGTHS in pairs and not given:
            return _LENGTHS, None
        raise InputError(
            f"it is in {given or 'degrees'}, but the mesh has no coordinate system to take it to; "
            "give it as mesh.crs, or save the grid in the mesh's metres"
        )
    kinds = {*pairs, *[_DEGREES, _ROTATED] * _may_be_angles(pairs.get(_LENGTHS))}
    if given:
        crs, kind = _system(given, 1.0)
        if kind not in kinds:
            raise InputError(
                f"crs = {show(given)} does not suit its coordinates, which are {' or '.join(pairs)}"
            )
        return kind, crs
    # Parameters alone seldom name the datum, so longitudes and latitudes are surer.
    if mapping and (_DEGREES not in pairs or mapping.keys() & _WKT):
        x = pairs.get(_LENGTHS, [None])[0]
        crs, kind = _system(mapping, length_unit(text_of(x, "units")) or 1.0)
        if kind in kinds:
            return kind, crs
    if _DEGREES in pairs:
        return _DEGREES, WGS84
    if _LENGTHS in pairs:
        return _LENGTHS, None
    raise InputError("its pole is rotated, but it has no grid_mapping that says how; give crs")


def _may_be_angles(pair: tuple[Any, Any] | None) -> bool:
    """Of an x and a y that have no units."""
    if pair is None or any(text_of(one, "units") for one in pair):
        return False
    return bool(np.nanmax(abs(numbers(pair[1][:]))) <= 90)


def _mapping(data: Any, variable: Any) -> dict[str, Any]:
    names = text_of(variable, "grid_mapping").replace(":", " ").split()
    names = names[:1] or ["crs", "spatial_ref", "rotated_pole"]  # tools often drop the attribute
    for holder in (data.variables[name] for name in names if name in data.variables):
        found = {key: holder.getncattr(key) for key in holder.ncattrs()}
        if found.keys() & {"grid_mapping_name", *_WKT, *_PROJ}:
            return found
    return {}


def _system(stated: str | dict[str, Any], metres: float) -> tuple[str, str]:
    """Its well-known text, and the kind of its coordinates, which have so many `metres` a unit."""
    try:
        import pyproj
    except ImportError:
        raise InputError('a projected grid needs pyproj: pip install "dgflow[all]"') from None
    try:
        if isinstance(stated, str):
            crs = pyproj.CRS(stated)
        elif words := [
            k for k in _WKT + _PROJ * ("grid_mapping_name" not in stated) if k in stated
        ]:
            crs = pyproj.CRS(stated[words[0]])
        else:  # CF has these in the unit of the axes, and pyproj in metres
            shifts = {k: metres * float(v) for k, v in stated.items() if k.startswith("false_")}
            crs = pyproj.CRS.from_cf({"longitude_of_prime_meridian": 0.0} | stated | shifts)
    except (pyproj.exceptions.CRSError, KeyError, ValueError, TypeError) as error:
        what = f"crs = {show(stated)}" if isinstance(stated, str) else "its grid_mapping"
        raise InputError(
            f"{what} is no known coordinate system ({str(error)[:100]}); "
            'give one such as crs = "EPSG:25832"'
        ) from None
    kind = _LENGTHS if not crs.is_geographic else _ROTATED if crs.is_derived else _DEGREES
    return crs.to_wkt(), kind


def _pairs(data: Any, stack: Stack) -> dict[str, tuple[Any, Any]]:
    """The x and the y of each kind that span the maps."""
    found: dict[tuple[str, int], dict[str, Any]] = {}
    for one in _candidates(data, stack):
        name = one.name.lower()
        axis = {"rlon": "x", "rlat": "y"}.get(name) or axis_of_variable(one)
        if axis and (kind := _kind(one)):
            found.setdefault((kind, one.ndim), {}).setdefault(axis, one)
    pairs: dict[str, tuple[Any, Any]] = {}
    for (kind, _), pair in sorted(found.items()):
        if len(pair) == 2 and len({*pair["x"].dimensions, *pair["y"].dimensions}) == 2:
            pairs.setdefault(kind, (pair["x"], pair["y"]))
    if not pairs:
        raise InputError(
            f"{stack.name} has no coordinates along {' and '.join(stack.axes[1:])}; it needs x and "
            "y in a unit of length, or longitude and latitude"
        )
    return pairs


def _candidates(data: Any, stack: Stack) -> Iterator[Any]:
    """Those that the variable names come first."""
    plane = stack.axes[1:]
    for name in (*plane, *text_of(data[stack.name], "coordinates").split(), *data.variables):
        one = data.variables.get(name)
        if one is not None and one.ndim and set(one.dimensions) <= set(plane):
            yield from [one] * (np.dtype(one.dtype).kind in "iuf")


def _kind(variable: Any) -> str:
    units, name = text_of(variable, "units").lower(), variable.name.lower()
    meaning = text_of(variable, "standard_name")
    if meaning.startswith("grid_l") or name in ("rlon", "rlat"):
        return _ROTATED
    if units.startswith("deg"):
        return _DEGREES
    if not units:
        return _DEGREES if (meaning or name).startswith(("lon", "lat")) else _LENGTHS
    return _LENGTHS if length_unit(units) else ""


def _coordinates(data: Any, variable: Any, stack: Stack, turning: bool) -> Floats:
    """The edges along an axis, or the centres of all cells."""
    if variable.size > MAX_POINTS:
        raise InputError(
            f"{variable.name} has {variable.size:,} points; the limit is {MAX_POINTS:,}. Crop the "
            "file to the site, as with `cdo sellonlatbox`"
        )
    centres = numbers(variable[:])
    if variable.ndim == 2:
        if min(centres.shape) < 2 or np.isnan(centres).all():
            raise InputError(f"{variable.name} has too few points to tell the size of a cell")
        return centres if variable.dimensions == stack.axes[1:] else centres.T
    centres = np.unwrap(centres, period=360) if turning else centres
    steps = np.diff(centres)
    if not (np.isfinite(centres).all() and ((steps > 0).all() or (steps < 0).all())):
        raise InputError(f"its {variable.name} must rise or fall throughout")
    bounds = data.variables.get(text_of(variable, "bounds"))
    if bounds is not None and bounds.shape == (len(centres), 2):
        ends = numbers(bounds[:])
        if turning:
            ends += 360 * np.rint((centres[:, None] - ends) / 360)
        ends = np.sort(ends, axis=1)[:, :: -1 if (steps < 0).any() else 1]
        edges = np.append(ends[:, 0], ends[-1, 1])
        if ((centres - edges[:-1]) * (centres - edges[1:]) <= 0).all():  # else they are stale
            return edges
    if not len(steps):
        raise InputError(f"one {variable.name} without bounds does not tell the size of a cell")
    outer = np.pad(centres, 1, "reflect", reflect_type="odd")
    return np.asarray((outer[:-1] + outer[1:]) / 2)

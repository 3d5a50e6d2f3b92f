"""Evaluates what a case says of space: numbers, arrays, functions, rasters and regions."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, Mask
from dgflow.case import Raster, Solute, Where
from dgflow.case.element import OfElement
from dgflow.case.section import Section
from dgflow.case.varying import takes
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.topology import closed
from dgflow.readers.binary import blaming
from dgflow.readers.elements import by_key
from dgflow.readers.quoting import suggestion
from dgflow.readers.units import parse_unit

if TYPE_CHECKING:
    from dgflow.readers.maps.measures import Quantity

_ELEVATIONS = ("elevation", "z", "water_table_elevation")  # the keys that a datum's direction turns


class Places(NamedTuple):
    """Cells or nodes of the footprint, each with a row of points on its vertical."""

    footprint: Footprint
    kind: str  # "cells" or "nodes"
    ids: Ints
    xy: Floats  # (places, 2) relative to the footprint's origin
    z: Floats  # (places, levels)
    depth: Floats  # (places, levels)

    @staticmethod
    def on_ground(footprint: Footprint, kind: str, ids: Ints | None = None) -> "Places":
        if ids is None:
            ids = np.arange(len(footprint.cells if kind == "cells" else footprint.z))
        if kind == "cells":
            xy, z = footprint.centres[ids], cell_means(footprint.cells[ids], footprint.z[:, None])
        else:
            xy, z = footprint.xy[ids], footprint.z[ids, None]
        return Places(footprint, kind, ids, xy, z, np.zeros_like(z))

    def rows(self, chosen: Mask | Ints) -> "Places":
        xy, z, depth = self.xy[chosen], self.z[chosen], self.depth[chosen]
        return Places(self.footprint, self.kind, self.ids[chosen], xy, z, depth)

    def name(self, row: int, level: int = 0) -> str:
        x, y = self.xy[row] + self.footprint.origin
        below = f", {self.depth[row, level]:.3g} m deep" if self.depth[row, level] else ""
        return f"x = {x:.9g}, y = {y:.9g}{below}"


def nodes_of(cells: Ints) -> tuple[Ints, Ints]:
    """The nodes that these cells use, and the cells in terms of those."""
    nodes, local = np.unique(closed(cells), return_inverse=True)
    return nodes, np.where(cells < 0, -1, local.reshape(-1, 4))


def cell_means(cells: Ints, values: Floats) -> Floats:
    """Of (nodes, levels) values over each cell's corners."""
    real = cells >= 0
    total = sum(values[cells[:, i]] * real[:, i, None] for i in range(4))
    return np.asarray(total / real.sum(axis=1, keepdims=True))


def values_at(
    section: Section,
    name: str,
    label: str,
    places: Places,
    given: Any = None,
    used: Mask | None = None,
) -> Floats:
    """A key's values, which broadcast to places.z. `given` picks one of a pair of values."""
    given, label = getattr(section, name) if given is None else given, f"{label}.{name}"
    if isinstance(given, float):
        return np.full((1, 1), given)
    if isinstance(given, np.ndarray):
        return _from_array(given, label, places)
    if isinstance(given, Raster):
        values = _from_raster(given.file, label, places, _quantity(section, name, given))
        values = values + given.offset
    else:
        values = _from_function(given, label, places)
    number = _number(section, name)
    bad = ~number.admits(values) & (True if used is None else used)
    if bad.any():
        row, level = np.argwhere(bad)[0]
        value = np.broadcast_to(values, bad.shape)[row, level]
        advice = number.on_returned(values.ravel())
        if isinstance(given, Raster) and isinstance(number, OfElement):
            advice = number.element.advice(values.ravel(), parse_unit(""), by_key)
        raise InputError(
            f"{label}: {value:g} at {places.name(row, level)}{advice}; allowed: {number.allowed()}"
        )
    return values


def _from_array(array: Floats, label: str, places: Places) -> Floats:
    ground, levels = places.footprint, places.z.shape[1]
    xy = ground.centres if places.kind == "cells" else ground.xy
    count, shape = len(xy), array.shape
    if shape == (count,) == (levels,) and count > 1:
        raise InputError(
            f"{label}: {count} values could be one for each of the mesh's {places.kind}, or run "
            f"down the layers; give the array the shape ({count}, 1) or (1, {count})"
        )
    if shape in ((levels,), (1, levels)):
        return array.reshape(1, levels)
    if _lays_out(shape, xy) or (shape[-1] in (1, levels) and _lays_out(shape[:-1], xy)):
        return np.asarray(array.reshape(count, -1)[places.ids])
    shapes = f"({count},)" + (f", ({count}, {levels}) or ({levels},)" if levels > 1 else "")
    raise InputError(
        f"{label}: an array of shape {shape}; the mesh's {places.kind} need {shapes}; "
        "on a regular grid, (rows along y, columns along x) may stand for the first number"
    )


def _lays_out(shape: tuple[int, ...], xy: Floats) -> bool:
    """Whether the shape is that of a list of these points, or of the grid that they form."""
    if math.prod(shape) != len(xy) or len(shape) != 2:
        return shape == (len(xy),)
    x, y = xy.T.reshape(2, *shape)
    return bool(np.allclose(x, x[:1]) and np.allclose(y, y[:, :1]))


def _number(section: Section, name: str) -> Any:
    """The rule for one value of a key."""
    if isinstance(section, Solute):
        return section.number
    rule = type(section).model_fields[name].metadata[-1]
    return getattr(rule, "field", rule).number


def _quantity(section: Section, name: str, raster: Raster) -> "Quantity":
    from dgflow.readers.maps.measures import Quantity

    scale = raster.scale if raster.unit else None
    return Quantity(_number(section, name).dimension, scale, name in _ELEVATIONS)


def _from_raster(path: Path, label: str, places: Places, quantity: "Quantity | None") -> Floats:
    """Classes have no `quantity`."""
    from dgflow.readers.maps.raster import sample_raster

    method: Any = "bilinear" if quantity else "nearest"
    with blaming(label):
        return sample_raster(path, places.footprint, places.xy, method, quantity)[:, None]


def maps_in(section: Section, label: str = "") -> Iterator[tuple[str, Path, "Quantity | None"]]:
    """The dotted key, the file and the meaning of every raster in a case."""
    for name in type(section).model_fields:
        given, key = getattr(section, name), f"{label}.{name}".lstrip(".")
        if isinstance(section, Where) and name == "map" and given:
            yield key, given, None
        for index, one in enumerate(given if isinstance(given, tuple) else [given]):
            if isinstance(one, Raster):
                yield key, one.file, _quantity(section, name, one)
            elif isinstance(one, Section):
                yield from maps_in(one, f"{key}.{index}" if isinstance(given, tuple) else key)


def notes_on_maps(case: Section, footprint: Footprint) -> list[str]:
    """What is changed or assumed in reading them."""
    notes = []
    for label, path, quantity in maps_in(case):
        from dgflow.readers.maps.raster import notes_on_map

        with blaming(label):
            found = notes_on_map(path, footprint, quantity)
        notes += [f"{label}, {path.name}: {note}" for note in found]
    return notes


def _from_function(function: Any, label: str, places: Places) -> Floats:
    x, y = (
        np.broadcast_to(a[:, None], places.z.shape) for a in (places.xy + places.footprint.origin).T
    )
    for arguments in ((x, y, places.z), (x, y)):
        if not takes(function, "xyz"[: len(arguments)]):
            continue
        result = function(*arguments)
        try:
            values = np.ma.filled(np.ma.asarray(result, dtype=np.float64), np.nan)
            return np.array(np.broadcast_to(values, x.shape))
        except (TypeError, ValueError):
            raise InputError(
                f"{label}: the function must return SI numbers in the shape of x"
            ) from None
    raise InputError(f"{label}: the function must be f(x, y) or f(x, y, z)")


def inside(where: Where | None, label: str, places: Places) -> Mask:
    """Which points of these cells lie in the region."""
    chosen = np.ones(places.z.shape, dtype=bool)
    if where is None:
        return chosen
    x, y = (places.xy + places.footprint.origin).T
    axes = {"x": x[:, None], "y": y[:, None], "z": places.z, "depth": places.depth}
    for axis, values in axes.items():
        if span := getattr(where, axis):
            low, high = (_in_cells(where, axis, label, places, end) for end in span)
            chosen &= (values >= low) & (values <= high)
    if where.group is not None:
        groups = places.footprint.cell_groups
        if where.group not in groups:
            raise unknown_name(f"{label}.group", where.group, "group of cells", list(groups))
        chosen &= np.isin(places.ids, groups[where.group])[:, None]
    if where.map is not None and where.value is not None:
        classes = _from_raster(where.map, f"{label}.map", places, None)
        chosen &= np.isclose(classes[:, :, None], where.value, rtol=1e-6, atol=0).any(axis=2)
    return chosen


def _in_cells(where: Where, axis: str, label: str, places: Places, end: Any) -> float | Floats:
    """An end of a range is taken at the nodes, and is linear between them."""
    if isinstance(end, float):
        return end
    nodes, cells = nodes_of(places.footprint.cells[places.ids])
    at = Places.on_ground(places.footprint, "nodes", nodes)
    return cell_means(cells, values_at(where, axis, label, at, end) + np.zeros_like(at.z))


def unknown_name(label: str, name: str, what: str, known: list[str]) -> InputError:
    choices = ", ".join(f'"{choice}"' for choice in known) or "none"
    return InputError(
        f'{label}: the mesh has no {what} "{name}"{suggestion(name, known)}; it has: {choices}'
    )

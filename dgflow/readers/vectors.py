"""The lines or the polygons of a vector file, in a given coordinate system."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats
from dgflow.errors import InputError
from dgflow.readers.binary import blaming
from dgflow.readers.features import Kind, Layer, Part
from dgflow.readers.maps.grid import extent
from dgflow.readers.maps.projection import crs_name, is_on_earth, parse_crs, transform
from dgflow.readers.vector_files import layers_of

_WGS84 = "EPSG:4326"
_MAX_COORDINATE = 1e12  # beyond any place in any unit: a code for no data, or damage


class Shapes(NamedTuple):
    parts: list[Floats]  # each (points, 2), none twice running; a ring ends at its first point
    names: list[str]  # of each part, such as 'feature 3 ("Mill Creek")'; features count from 1
    notes: list[str]  # what was assumed or left out
    crs: str | None = None  # of the parts, if it is known


def read_lines(path: Path, crs: str | None) -> Shapes:
    """In the coordinates of `crs`, which is well-known text, or None for the file's own."""
    return _read(path, crs, "line")


def read_polygons(path: Path, crs: str | None) -> Shapes:
    """Their outer rings, as `read_lines`. Where there is no polygon, closed lines serve."""
    return _read(path, crs, "polygon")


def could_be_degrees(xy: Floats) -> bool:
    """Whether points lie within the range of longitudes and latitudes."""
    return bool((np.abs(xy) <= [360, 90]).all())


def _read(path: Path, crs: str | None, kind: Kind) -> Shapes:
    notes: list[str] = []
    with blaming(path):
        layer, parts = _choose(layers_of(path), kind, path.name, notes)
        for part in parts:
            if not (np.abs(part.xy) < _MAX_COORDINATE).all():
                raise InputError(f"{part.name} has a point that is no place; mend or remove it")
        xy = _placed(np.concatenate([part.xy for part in parts]), layer.crs, crs, notes)
    return Shapes(
        np.split(xy, np.cumsum([len(part.xy) for part in parts])[:-1]),
        [part.name for part in parts],
        [f"{path.name}: {note}" for note in notes],
        crs or layer.crs,
    )


def _choose(
    layers: list[Layer], kind: Kind, file: str, notes: list[str]
) -> tuple[Layer, list[Part]]:
    """The one layer that has shapes of this kind, and those shapes."""
    found = [(layer, [part for part in layer.parts if part.kind == kind]) for layer in layers]
    if kind == "polygon" and not any(parts for _, parts in found):
        found = [(layer, [part for part in layer.parts if part.closed]) for layer in layers]
        notes.append("it has no polygon, so its closed lines were taken.")
    found = [(layer, parts) for layer, parts in found if parts]
    if not found:
        others = sorted({f"{part.kind}s" for layer in layers for part in layer.parts} - {"nulls"})
        raise InputError(f"it holds no {kind}s" + f", only {' and '.join(others)}" * bool(others))
    layer, parts = found[0]
    if len(found) > 1:
        names = ", ".join(f'"{layer.name}"' for layer, _ in found)
        advice = f'save one: `ogr2ogr one.gpkg "{file}" "{layer.name}"`'
        if not file.lower().endswith(".gpkg"):
            advice = "unpack it, and give a file that has only one"
        raise InputError(f"it has {len(found)} layers of {kind}s ({names}); {advice}")
    if len(layers) > 1:
        notes.append(f'the layer "{layer.name}" was taken, as the only one with {kind}s.')
    taken = set(map(id, parts))
    if rest := [part for part in layer.parts if id(part) not in taken]:
        more = f", and {len(rest) - 1:,} more" * (len(rest) > 1)
        notes.append(f"left out, as empty or no {kind}: {rest[0].name}{more}.")
    if holes := sum(part.holes for part in parts):
        notes.append(f"the holes in its polygons ({holes:,}) were filled.")
    return layer, parts


def _placed(xy: Floats, source: str | None, target: str | None, notes: list[str]) -> Floats:
    if target is None:
        return xy
    if source is None and is_on_earth(target):
        if could_be_degrees(xy):
            if not parse_crs(target).is_geographic:
                notes.append("it names no coordinate system; longitude and latitude were assumed.")
                source = parse_crs(_WGS84).to_wkt()
        elif (np.abs(xy) <= [90, 180]).all():
            raise InputError(f"it seems to give latitude first ({extent(xy)}); swap x and y")
        elif parse_crs(target).is_geographic:
            raise InputError(
                f"it names no coordinate system, and is not in degrees ({extent(xy)}); "
                "give it its own: `ogr2ogr -a_srs EPSG:CODE placed.gpkg FILE`"
            )
    if source is None:
        notes.append(f"it names no coordinate system; {crs_name(target)!r} was assumed.")
        return xy
    if parse_crs(source).is_geographic and not could_be_degrees(xy):
        raise InputError(
            f"it is said to be in longitude and latitude, but spans {extent(xy)}; "
            "give it its true system: `ogr2ogr -a_srs EPSG:CODE placed.gpkg FILE`"
        )
    if is_on_earth(source) and is_on_earth(target):
        moved = xy if source == target else transform(source, target, xy)
        if not np.isfinite(moved).all():
            raise InputError(f"{extent(xy)} has no place in {crs_name(target)!r}")
        return moved
    if parse_crs(source).is_geographic or parse_crs(target).is_geographic:
        raise InputError(
            f"{crs_name(source)!r} cannot be converted to {crs_name(target)!r}, since one is a "
            "local system; save the file in the coordinates of the ground"
        )
    if source != target:
        notes.append(f"{crs_name(source)!r} was taken to have the axes of {crs_name(target)!r}.")
    return xy * float(parse_crs(source).units_factor[1] / parse_crs(target).units_factor[1])

"""GeoJSON. GDAL would fetch a coordinate system that is a link, and drop a bad geometry unsaid."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from dgflow.arrays import Floats
from dgflow.errors import InputError
from dgflow.readers.features import Layer, Outline, Part, label, parts_of
from dgflow.readers.maps.projection import parse_crs

_CONVERT = "convert it: `ogr2ogr shapes.gpkg FILE`"
_CODE = re.compile(r"EPSG\b.*?(\d+)$", re.I)  # bare, or in a URN or an address of the OGC
_DEGREES = {"CRS84": 4326, "CRS83": 4269, "CRS27": 4267}


def parse_geojson(text: str, name: str) -> Layer:
    """A collection, a feature, a geometry, or a sequence of features."""
    documents = list(_documents(text))
    features: list[Any] = []
    parts: list[Part] = []
    for document in documents:
        if not isinstance(document, dict) or document.get("type") in (None, "Topology"):
            raise InputError(f"it is JSON, but not GeoJSON; if GDAL opens it, {_CONVERT}")
        features += listed if isinstance(listed := document.get("features"), list) else [document]
    for index, feature in enumerate(features):
        title = label(index, {})
        try:
            title = label(index, feature.get("properties") or {})
            geometry = feature.get("geometry") if feature["type"] == "Feature" else feature
            parts += parts_of(title, _outlines(geometry))
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            raise InputError(
                f"{title} is not valid GeoJSON: it needs a type, and [x, y] for each point"
            ) from None
    stated = [item.get("crs") for item in documents + features]
    stated += [item["geometry"].get("crs") for item in features if item.get("geometry")]
    codes = {_code(crs) for crs in stated if crs}
    if len(codes) > 1:
        raise InputError("its features are in several coordinate systems; save them in one")
    return Layer(name, parse_crs(f"EPSG:{codes.pop()}").to_wkt() if codes else None, parts)


def _documents(text: str) -> Iterator[Any]:
    decoder, between, at = json.JSONDecoder(), re.compile(r"[\s\0\x1a\ufeff]*"), 0
    while (gap := between.match(text, at)) and gap.end() < len(text):
        try:
            document, at = decoder.raw_decode(text, gap.end())
        except (ValueError, RecursionError) as error:
            raise InputError(f"it is not valid JSON ({error})") from None
        yield from document if isinstance(document, list) else [document]


def _outlines(geometry: Any) -> Iterator[Outline]:
    if geometry is None:
        return
    if geometry["type"] == "GeometryCollection":
        for member in geometry["geometries"]:
            yield from _outlines(member)
        return
    kind, listed = geometry["type"].removeprefix("Multi"), geometry["coordinates"]
    for one in filter(None, [listed] if kind == geometry["type"] else listed or []):
        if kind == "Polygon":
            yield "polygon", _points(one[0]), len(one) - 1
        elif kind == "LineString":
            yield "line", _points(one), 0
        elif kind == "Point":
            yield "point", _points([one]), 0
        else:
            raise ValueError(kind)


def _points(listed: Any) -> Floats:
    return np.array([(x, y) for x, y, *_ in map(list.copy, listed)], dtype=float).reshape(-1, 2)


def _code(crs: Any) -> int:
    """The EPSG code in a `crs` member."""
    properties = crs.get("properties") if isinstance(crs, dict) else {"name": crs}
    if isinstance(properties, dict):
        name = str(properties.get("name") or f"EPSG:{properties.get('code')}").strip()
        if found := _CODE.search(name):
            return int(found[1])
        if code := _DEGREES.get(name[-5:].upper()):
            return code
    raise InputError(
        f'its "crs", {json.dumps(crs)[:120]}, names no EPSG code. Remove it if the file is in '
        "the coordinates of the ground, or else export a GeoPackage"
    )

"""Tells what kind of file holds vectors, and reads shapefiles and GeoPackages with GDAL.

GDAL sees only a copy, under a plain name, of a file that begins as one of those two does. So it
finds no address to follow, whether in a name or in a format, and writes nothing beside the file.
"""

import re
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias, cast

from dgflow.errors import InputError
from dgflow.readers.binary import MAX_BYTES, blaming, check_size, decode, first_bytes
from dgflow.readers.features import NAMING, Layer, Outline, label, parts_of
from dgflow.readers.geojson import parse_geojson
from dgflow.readers.maps.projection import crs_name, parse_crs

_File: TypeAlias = Path | zipfile.Path
_SHAPEFILE, _SQLITE = b"\0\0\x27\x0a", b"SQLite format 3\0"
_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json")
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_RESTORE = "SHAPE_RESTORE_SHX"
_OTHER = (
    "it is not GeoJSON, a shapefile or a GeoPackage, nor a .zip of one. "
    'If it holds vectors, convert it: `ogr2ogr shapes.gpkg "{}"`'
)


def layers_of(path: Path) -> list[Layer]:
    if path.is_dir():
        raise InputError("it is a folder; give a .shp, .gpkg or .geojson file")
    if path.suffix.lower() in _SIDECARS:
        raise InputError(f"it is only a part of a shapefile; give {path.stem}.shp")
    head = first_bytes(path)
    check_size(path)
    if not head.startswith(b"PK\3\4"):
        return _layers(path)
    layers = []
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                raise InputError(f"it unpacks to over {MAX_BYTES >> 30} GiB; unpack it yourself")
            names = [
                name
                for name in archive.namelist()
                if name.lower().endswith(_SUFFIXES) and not Path(name).name.startswith("._")
            ]
            # Beside other vectors, a .json file describes the download.
            for name in [name for name in names if not name.lower().endswith(".json")] or names:
                with blaming(name):
                    layers += _layers(zipfile.Path(archive, name))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"the archive cannot be unpacked ({error})") from None
    if not names:
        raise InputError(_OTHER.format(path.name))
    return layers


def _layers(file: _File) -> list[Layer]:
    with file.open("rb") as source:
        head = source.read(4096)
    if not head.startswith((_SHAPEFILE, _SQLITE)):
        if not re.match(r"\s*[\[{]", decode(head)):
            raise InputError(_OTHER.format(file.name))
        return [parse_geojson(decode(file.read_bytes()), file.name)]
    with tempfile.TemporaryDirectory(prefix="dgflow-") as folder:
        if head.startswith(_SHAPEFILE):
            return [_shapefile(file, Path(folder, "copy.shp"), head)]
        _copy(file, Path(folder, "copy.gpkg"))
        if journal := _beside(file, f"{file.name}-wal"):  # edits, while a GIS has the file open
            _copy(journal, Path(folder, "copy.gpkg-wal"))
        return _with_gdal(Path(folder, "copy.gpkg"))


def _shapefile(file: _File, copy: Path, head: bytes) -> Layer:
    _copy(file, copy)
    if copy.stat().st_size < 2 * int.from_bytes(head[24:28]):  # GDAL would call the rest empty
        raise InputError("the shapefile is cut short; copy or download it again")
    for suffix in _SIDECARS:
        if beside := _beside(file, file.stem + suffix):
            _copy(beside, copy.with_suffix(suffix))
    prj = copy.with_suffix(".prj")
    if stated := prj.exists() and decode(prj.read_bytes()).strip():
        prj.write_text(stated, "utf-8")
    try:
        [layer] = _with_gdal(copy)
    except InputError as error:
        raise InputError(str(error).replace("copy.", f"{file.stem}.")) from None
    if stated and not layer.crs:
        raise InputError(f"{file.stem}.prj, beside it, is no coordinate system; mend or remove it")
    return layer._replace(name=file.name)


def _beside(file: _File, name: str) -> _File | None:
    """In capitals or not, as on the system that may have written it."""
    folder = cast(_File, file.parent)
    found: list[_File] = [one for one in folder.iterdir() if one.name.lower() == name.lower()]
    return min(found, key=lambda one: one.name != name, default=None)


def _copy(file: _File, target: Path) -> None:
    with file.open("rb") as source, target.open("wb") as copy:
        shutil.copyfileobj(source, copy)


def _with_gdal(path: Path) -> list[Layer]:
    try:
        import pyogrio
        import shapely
    except ImportError:
        raise InputError(
            'shapefiles and GeoPackages need pyogrio and shapely: pip install "dgflow[all]"'
        ) from None
    before = pyogrio.get_gdal_config_option(_RESTORE)
    pyogrio.set_gdal_config_options({_RESTORE: not path.with_suffix(".shx").exists()})
    try:
        with warnings.catch_warnings(action="ignore"):
            names = [name for name, geometry in pyogrio.list_layers(path) if geometry]
            return [_layer(pyogrio, shapely, path, name) for name in names]
    except (RuntimeError, UnicodeError) as error:  # pyogrio's errors are of the first kind
        reason = str(error).replace(str(path.parent), "").partition("; It might help")[0]
        raise InputError(f"it is damaged, or holds no vectors ({reason})") from None
    finally:
        pyogrio.set_gdal_config_options({_RESTORE: before})


def _layer(pyogrio: Any, shapely: Any, path: Path, name: str) -> Layer:
    keys = list(filter(NAMING.fullmatch, pyogrio.read_info(path, layer=name)["fields"]))
    try:
        meta, _, shapes, columns = pyogrio.raw.read(path, layer=name, columns=keys, force_2d=True)
    except UnicodeError:  # the names are only for messages
        meta, _, shapes, columns = pyogrio.raw.read(path, layer=name, columns=[], force_2d=True)
    parts = []
    for index, shape in enumerate(shapes):
        values = [column[index] for column in columns]
        title = label(index, dict(zip(meta["fields"], values, strict=True)))
        try:
            parts += list(parts_of(title, _outlines(shapely, shapely.from_wkb(shape))))
        except shapely.errors.ShapelyError as error:
            raise InputError(f"{title} is damaged ({str(error).strip()}); mend it") from None
    crs = parse_crs(meta["crs"]).to_wkt() if meta["crs"] else None
    undefined = crs and crs_name(crs).lower().startswith("undefined")  # a GeoPackage's "none"
    return Layer(name, None if undefined else crs, parts)


def _outlines(shapely: Any, shape: Any) -> Iterator[Outline]:
    if shape is None or shape.is_empty:
        return
    if hasattr(shape, "geoms"):
        for member in shape.geoms:
            yield from _outlines(shapely, member)
    elif shape.geom_type == "Polygon":
        yield "polygon", shapely.get_coordinates(shape.exterior), len(shape.interiors)
    else:
        yield "point" if shape.geom_type == "Point" else "line", shapely.get_coordinates(shape), 0

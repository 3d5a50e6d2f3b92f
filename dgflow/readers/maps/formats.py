"""Tells what kind of file a map is, and finds it in a folder or an archive."""

import gzip
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from dgflow.errors import InputError
from dgflow.readers.binary import MAX_BYTES, blaming, decode, first_bytes
from dgflow.readers.maps.ascii_grid import looks_like_ascii_grid, parse_ascii_grid
from dgflow.readers.maps.grid import Grid
from dgflow.readers.maps.local import TIFF
from dgflow.readers.maps.text_grids import GRASS, SURFER, parse_grass, parse_surfer
from dgflow.readers.maps.xyz import looks_like_xyz, parse_xyz

_SIGNATURES = (*TIFF, b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF", b"EHFA", b"DSBB", b"DSRB", b"GRIB")
_SUFFIXES = re.compile(
    r"\.(tiff?|img|bil|bip|bsq|flt|nc4?|grd|vrt|xyz|hgt|dem|dt[012]|sdat|rst|map|mpr|jp2|gpkg|bt)"
)
_ARCHIVES = (".zip", ".gz", ".tgz", ".tar", ".sg-grd-z")
_MAX_MEMBERS = 10_000
_HEAD = 1 << 18  # bytes in which a header must begin, after any title

_VECTORS = (
    "not a raster. Make one of contour lines or points with `gdal_grid -a linear -zfield FIELD "
    "{name} grid.tif`, or of polygons with `gdal_rasterize -a FIELD -tr 10 10 {name} grid.tif`"
)
_MESH = 'not a raster; use it with mesh.kind = "file"'
_OTHER_KINDS = {  # by how the file begins
    rb"\0\0\x27\x0a.{24}\xe8\x03": f"a shapefile, {_VECTORS}",
    rb"SQLite format 3.{53}GP": f"a GeoPackage of vectors, {_VECTORS}",
    rb'\W*\{.*"(?:Feature|FeatureCollection|coordinates)"': f"GeoJSON, {_VECTORS}",
    rb".*<kml\b": f"KML, {_VECTORS}",
    rb"(?:\s*999\s+[^\n]*\n)*\s*0\s+SECTION": "a DXF drawing, not a raster. Make one of its "
    "contour lines or points with `gdal_grid -a linear {name} grid.tif`",
    rb"LASF": "a LAS point cloud, not a raster. Make one of its ground points with `pdal translate "
    '{name} grid.tif range --filters.range.limits="Classification[2:2]" '
    "--writers.gdal.resolution=1 --writers.gdal.output_type=idw`",
    rb".*\$MeshFormat": f"a Gmsh mesh, {_MESH}",
    rb"\W*MESH2D": f"an SMS mesh, {_MESH}",
    rb"# vtk DataFile|.*<VTKFile": f"a VTK file, {_MESH}",
}


def text_parser(path: Path) -> Callable[[str], Grid] | None:
    """For a format that is read here, without GDAL."""
    head = first_bytes(path, _HEAD)
    if head.startswith(_SIGNATURES) or b"<VRTDataset" in head or b"[georeference]" in head:
        return None
    if path.suffix.lower() == ".hdr":
        raise InputError("it is only a header; give the file of values beside it (.bil, .flt, ...)")
    text = decode(head)
    if looks_like_ascii_grid(text):
        return parse_ascii_grid
    if SURFER.search(text):
        return parse_surfer
    if len(GRASS.findall(text)) > 3:
        return parse_grass
    listed = path.suffix.lower() in (".txt", ".csv", ".tsv", ".dat", ".asc", ".pts", "")
    return parse_xyz if path.suffix.lower() == ".xyz" or (listed and looks_like_xyz(text)) else None


def is_raster(path: Path) -> bool:
    """By its name and first bytes. Three columns of numbers count only if they are named .xyz."""
    suffix = path.suffix.lower()
    if path.name.lower().endswith((".csv.gz", ".csv.zip")):
        return False
    if path.is_dir() or suffix in (".adf", *_ARCHIVES) or _SUFFIXES.fullmatch(suffix):
        return True
    with blaming(path):
        if suffix == ".hdr" or text_parser(path) is parse_xyz:
            return False
        headed = suffix in ("", ".dat", ".raw", ".bin") and path.with_suffix(".hdr").is_file()
        return bool(headed or text_parser(path) or first_bytes(path).startswith(_SIGNATURES))


def other_kind(path: Path) -> str | None:
    """What a file that is no raster is, and what to do with it."""
    if (head := first_bytes(path)).startswith(_SIGNATURES):
        return None
    found = (words for start, words in _OTHER_KINDS.items() if re.match(start, head, re.S))
    return next((f"it is {words}".replace("{name}", path.name) for words in found), None)


@contextmanager
def located(path: Path) -> Iterator[Path]:
    """The file to read, which for an archive lasts as long as the context."""
    if path.is_dir():
        yield _only_raster(path, [p for p in path.iterdir() if p.name.lower() == "hdr.adf"])
    elif not first_bytes(path).startswith((b"PK\3\4", b"\x1f\x8b")) and path.suffix != ".tar":
        yield path
    else:
        with tempfile.TemporaryDirectory(prefix="dgflow-") as folder:
            try:
                files = _unpack(path, Path(folder))
            except (zipfile.BadZipFile, tarfile.TarError, zlib.error, EOFError, RuntimeError) as e:
                raise InputError(f"the archive cannot be unpacked ({e})") from None
            inner = _only_raster(path, files)
            try:
                with blaming(inner.relative_to(folder)):
                    yield inner
            except InputError as error:
                advice = " (unpack the archive first)" * ("`" in str(error))
                raise InputError(f"{error}{advice}") from None


def _only_raster(path: Path, files: list[Path]) -> Path:
    if path.is_dir() and not files:
        raise InputError(
            "it is a folder, but not an ArcInfo grid, which holds hdr.adf. If GDAL opens it, "
            f"convert it: `gdal_translate {path.name} grid.tif`"
        )
    files = [file for file in files if file.stat().st_size]
    rasters = [
        file
        for file in files
        if not re.search(r"\.(ovr|msk|aux|rrd|xml)$|(?<!^hdr)\.adf$", file.name.lower())
        and is_raster(file)
    ]
    mosaics = [file for file in rasters if file.suffix.lower() == ".vrt"]
    others = [file for file in files if len(files) == 1 or file.suffix.lower() == ".shp"]
    if len(found := mosaics or rasters or others[:1]) == 1:
        return found[0]
    if not found:
        raise InputError("it is an archive or a workbook in which no raster was found")
    names = ", ".join(file.name for file in found[:5])
    raise InputError(
        f"it holds {len(found)} rasters ({names}); unpack it and give one, or join tiles with "
        "`gdalbuildvrt all.vrt TILES...`"
    )


def _unpack(path: Path, folder: Path) -> list[Path]:
    """Only plain files, and only below `folder`."""
    files, room = [], MAX_BYTES
    for name, size, source in _members(path):
        parts = [part for part in PurePosixPath(name.replace("\\", "/")).parts if part.strip("./")]
        if not parts or parts[-1].startswith("._") or any(":" in part for part in parts):
            continue
        files.append(folder.joinpath(*parts))
        files[-1].parent.mkdir(parents=True, exist_ok=True)
        with files[-1].open("wb") as target:
            while size <= room >= 0 and (block := source.read(1 << 22)):
                room, size = room - target.write(block), 0
        if size > room or len(files) > _MAX_MEMBERS:
            raise InputError(
                f"it unpacks to over {MAX_BYTES >> 30} GiB or {_MAX_MEMBERS:,} files; unpack it, "
                "and give the raster"
            )
    return sorted(set(files))


def _members(path: Path) -> Iterator[tuple[str, int, IO[bytes] | gzip.GzipFile]]:
    """Each file's name, its size if that is stated, and its content."""
    if first_bytes(path).startswith(b"PK"):
        with zipfile.ZipFile(path) as archive:
            for entry in archive.infolist():
                if not entry.is_dir():
                    with archive.open(entry) as source:
                        yield entry.filename, entry.file_size, source
    elif path.name.lower().endswith((".tar", ".tar.gz", ".tgz")):
        with tarfile.open(path) as tar:
            for member in tar:
                if member.isfile() and (content := tar.extractfile(member)):
                    yield member.name, member.size, content
    else:
        with gzip.open(path) as packed:
            yield path.stem, 0, packed
        for name in (Path(path.stem).stem + ".prj", Path(path.stem).stem + ".hdr"):
            if (beside := path.with_name(name)).is_file():
                with beside.open("rb") as source:
                    yield name, 0, source

"""What the files beside a raster say of it."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from dgflow.errors import InputError
from dgflow.readers.binary import decode, read_bytes
from dgflow.readers.maps.ascii_grid import is_code
from dgflow.readers.maps.grid import Grid
from dgflow.readers.maps.projection import gdal, parse_crs

WITH_PRJ = ("AAIGrid", "AIG", "EHdr", "SAGA")  # the drivers of GDAL whose system is in a .prj file
_ONE_CELL = "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0\n"


def with_prj(grid: Grid, path: Path) -> Grid:
    """Adds what the .prj file of the raster at `path` says, and `grid` lacks."""
    name, text = _prj(path)
    if text and not grid.crs:
        keywords = text.lower().startswith("projection")  # ArcInfo's, not well-known text
        try:
            grid = replace(grid, crs=parse_crs(_from_keywords(text) if keywords else text).to_wkt())
        except InputError as error:
            raise InputError(f"in {name}, {error}") from None
    return replace(grid, value_unit=grid.value_unit or z_units(path))


def z_units(path: Path) -> str | None:
    """GDAL drops Zunits from a .prj file. It is NO, a name, or the number of units in a metre."""
    if not (found := re.search(r"^[ \t]*zunits[ \t]+(?!no\b)(\S+)", _prj(path)[1], re.I | re.M)):
        return None
    if re.fullmatch(r"\d+\.?\d*|\.\d+", word := found[1]) and float(word):
        return f"{1 / float(word)!r} m"
    return "US survey foot" if word.upper() == "FEET" else word


def _prj(path: Path) -> tuple[str, str]:
    """Its name and text, or nothing."""
    names = [path.with_suffix(".prj"), path.with_suffix(".PRJ")]
    if path.suffix.lower() == ".adf":
        names = [path.with_name("prj.adf"), path.with_name("PRJ.ADF")]
    for beside in names:
        if beside.is_file() and (text := decode(read_bytes(beside)).strip()):
            return beside.name, text
    return "", ""


def _from_keywords(text: str) -> str:
    """GDAL knows them only beside a grid. What it does not know comes back as it was."""
    with gdal() as rasterio, tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.prj").write_text(text, "utf-8")
        Path(folder, "a.asc").write_text(_ONE_CELL)
        with rasterio.open(Path(folder, "a.asc"), driver="AAIGrid") as file:
            return str(file.crs.to_wkt()) if file.crs else text


def with_aux_xml(grid: Grid, path: Path) -> Grid:
    """Adds what GDAL keeps beside a format that has no place for it."""
    beside = path.with_name(path.name + ".aux.xml")
    if not beside.is_file():
        return grid
    try:
        band = ElementTree.fromstring(decode(read_bytes(beside)).strip()).find("PAMRasterBand")
        if band is None:
            return grid
        scale, offset, nodata = (
            float(band.findtext(name) or default)
            for name, default in (("Scale", grid.scale), ("Offset", 0), ("NoDataValue", "nan"))
        )
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{beside.name}, beside it, is damaged ({error}); remove it") from None
    grid.values[is_code(grid.values, nodata)] = np.nan
    unit = band.findtext("UnitType") or grid.value_unit
    return replace(grid, scale=scale, offset=offset, value_unit=unit)

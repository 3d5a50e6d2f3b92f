"""Opens rasters with GDAL, and keeps it off the network.

GDAL follows an address wherever a file has one. So only formats that hold their own data are
opened, and a VRT only once every file that it names has passed the same test.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from dgflow.errors import InputError
from dgflow.readers.binary import blaming, first_bytes, read_bytes
from dgflow.readers.maps.projection import gdal
from dgflow.readers.maps.sidecars import WITH_PRJ, z_units

TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_DRIVERS = (
    "AAIGrid ACE2 AIG BAG BLX BMP BT BYN DTED EHdr ENVI GIF GPKG GRASSASCIIGrid GRIB GS7BG GSAG "
    "GSBG GSC GTX GTiff GXF GenBin HDF4 HDF4Image HDF5 HDF5Image HF2 HFA ILWIS ISCE JDEM JP2KAK "
    "JP2OpenJPEG JPEG KEA LAN LCP Leveller NSIDCbin NWT_GRC NWT_GRD PAux PCRaster PNG PNM RMF "
    "ROI_PAC RRASTER RST S102 SAGA SDTS SIGDEM SNODAS SRTMHGT Terragen USGSDEM ZMap netCDF"
)
_OPTIONS = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",  # a second lock on /vsicurl and its kin
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    "GTIFF_REPORT_COMPD_CS": "YES",  # or older GeoTIFFs lose their vertical system
    "AAIGRID_DATATYPE": "Float64",
    "GXF_DATATYPE": "Float64",
}
_ADDRESS = re.compile(r"://|[/\\]vsi[a-z0-9_]+[/\\?]", re.I)
_SERVICE = re.compile(rb"<(?:GDAL_WM|WCS_GDAL|GDALTileIndex|WMT_MS|(?:\w+:)?\w*Capabilities)", re.I)
_PART = re.compile(r'(?:NETCDF|HDF5):"?(.+?)"?:/?[\w/]+', re.I)  # a variable of a file
_NAMING = ("sourcefilename", "sourcedataset")
# The parts of a VRT that name files in ways of their own.
_UNCHECKED = ("geoloctransformer", "rpctransformer", "verticalshiftgrids", "processingsteps")
_MAX_NESTING = 8
_COPY = "dgflow reads only local files; save a copy with `gdal_translate`, and give that"


class UnknownFormat(InputError):
    """No driver took the file."""


@contextmanager
def opened(path: Path, within: tuple[Path, ...] = ()) -> Iterator[tuple[Any, set[str]]]:
    """rasterio's dataset, and the units of a mosaic's tiles. `within` are the VRTs above it."""
    head, path = first_bytes(path), path.absolute()
    if _SERVICE.search(head) and not head.startswith(TIFF):
        raise InputError(f"it describes a web service or an index of tiles. {_COPY}")
    for suffix in (".msk", ".MSK", ".ovr", ".OVR"):  # which GDAL opens as any format
        beside = path.with_name(path.name + suffix)
        if beside.is_file() and not first_bytes(beside).startswith((*TIFF, b"EHFA")):
            raise InputError(f"{beside.name}, beside it, is not a TIFF; remove it")
    virtual = b"<VRTDataset" in head and not head.startswith(TIFF)
    with gdal(**_OPTIONS) as rasterio:
        units = _check_sources(path, within) if virtual else set()
        # GDAL takes almost any table for XYZ, so that is only for the tiles of a VRT.
        drivers = ["VRT"] if virtual else _DRIVERS.split() + ["XYZ"] * bool(within)
        try:
            file = rasterio.io.DatasetReader(str(path), driver=drivers)
        except rasterio.errors.RasterioError as error:
            if "not recognized as" in str(error) and not head.startswith(TIFF):
                raise UnknownFormat from None
            raise InputError(f"the raster is damaged ({error})") from None
        with file:
            if file.tags(ns="OVERVIEWS"):
                raise InputError(f"it names a file of overviews, which could be anywhere. {_COPY}")
            try:
                yield file, units
            except rasterio.errors.RasterioError as error:
                raise InputError(f"the raster is damaged ({error.__cause__ or error})") from None


def _check_sources(path: Path, within: tuple[Path, ...]) -> set[str]:
    """Refuses a VRT that names anything but local rasters; gives the units that it passes on."""
    if path.resolve() in within or len(within) >= _MAX_NESTING:
        raise InputError(f"VRTs name each other in a ring, or over {_MAX_NESTING} deep")
    try:
        root = ElementTree.fromstring(read_bytes(path))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"the VRT is damaged ({error})") from None
    sources, computed = {}, False
    for parent in root.iter():
        for element in [root] * (parent is root) + list(parent):
            # To GDAL an attribute is as good as an element, in capitals or not.
            tag = element.tag.rpartition("}")[2].lower()
            entries = {key.lower(): text for key, text in element.attrib.items()}
            entries[tag] = (element.text or "").strip()
            if tag in _UNCHECKED:
                raise InputError(f"its {element.tag} may name files anywhere. {_COPY}")
            computed |= tag in ("scaleratio", "lut", "pixelfunctiontype", "exponent")
            remark = tag == "mdi" and not parent.attrib
            for key, text in entries.items():
                if _ADDRESS.search(text) and not (remark or "[" in text and key == "srs"):
                    raise InputError(f"it points at {text[:80]!r}. {_COPY}")
                if key in _NAMING:
                    name = part[1] if (part := _PART.fullmatch(text)) else text
                    relative = entries.get("relativetovrt", "0") != "0"
                    folder = path.resolve().parent if relative else Path()
                    sources[folder / name] = parent.get("subClass") == "VRTRawRasterBand"
    units: set[str] = set()
    for source, raw in sources.items():
        with blaming(source):
            first_bytes(source)
            if not raw:
                with opened(source, (*within, path.resolve())) as (file, inner):
                    stated = z_units(source) if file.driver in WITH_PRJ else None
                    units |= set(filter(None, (*file.units, stated))) or inner
    return set() if computed else units

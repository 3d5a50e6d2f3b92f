"""One hillside in many formats, and files that only look like rasters."""

import gzip
import http.server
import shutil
import struct
import sys
import threading
import zipfile

import numpy as np
import pytest

from dgflow.errors import InputError
from dgflow.mesh.topology import signed_areas
from dgflow.readers.maps.raster import is_raster, read_raster
from dgflow.readers.meshes.files import read_mesh
from dgflow.terrain.dem import read_dem

rasterio = pytest.importorskip("rasterio")
netCDF4 = pytest.importorskip("netCDF4")

CORNER, UTM = (500_000, 4_000_000), "EPSG:32631"
Y, X = np.mgrid[35:0:-10, 5:60:10]
HILL = 100 + X / 4 + Y / 8
NORTH_UP = rasterio.Affine(10, 0, CORNER[0], 0, -10, CORNER[1] + 40)
POINTS = np.column_stack([X.ravel() + CORNER[0], Y.ravel() + CORNER[1], HILL.ravel()])


def check(path, area=2400, **options):
    mesh = read_dem(path, **options)
    x, y = (mesh.xy + (np.array(mesh.origin) - CORNER)).T
    assert mesh.z == pytest.approx(100 + x / 4 + y / 8, abs=1e-6)
    assert signed_areas(mesh.xy, mesh.cells).sum() == pytest.approx(area)
    return mesh


def write(path, bands=(HILL,), driver="GTiff", place=NORTH_UP, **options):
    bands = np.array(bands, dtype=np.float32)
    with rasterio.open(
        path, "w", driver, *bands.shape[::-1], UTM, place, "float32", **options
    ) as file:
        file.write(bands)
    return path


def netcdf(path, names=("y", "x"), size=1, axes=(), order=1, extra=(), **attributes):
    with netCDF4.Dataset(path, "w") as data:
        for name, places in zip(names, (Y[:, 0] + CORNER[1], X[0] + CORNER[0]), strict=True):
            data.createDimension(name, len(places))
            data.createVariable(name, "f8", [name])[:] = places / size
            data[name].setncatts(dict(axes))
        data.createVariable("crs", "i4").crs_wkt = rasterio.CRS.from_string(UTM).to_wkt()
        for name in ("z", *extra):
            data.createVariable(name, "f4", names[::order])[:] = HILL if order > 0 else HILL.T
            data[name].setncatts(attributes)
    return path


def vrt(path, source, attributes='relativeToVRT="1"'):
    path.write_text(
        '<VRTDataset rasterXSize="6" rasterYSize="4">'
        f"<GeoTransform>{str(NORTH_UP.to_gdal())[1:-1]}</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1"><SimpleSource><SourceFilename {attributes}>'
        f"{source}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    return path


@pytest.mark.parametrize(
    "kind",
    [
        "HFA.img",
        "EHdr.bil",
        "ENVI.dat",
        "netCDF.nc",
        "GSAG.grd",
        "GSBG.grd",
        "GS7BG.grd",
        "SAGA.sdat",
        "RST.rst",
        "VRT.vrt",
        "RRASTER.grd",
        "XYZ.xyz",
        "GPKG.gpkg",
        "AAIGrid.asc",
        "BT.bt",
    ],
)
@pytest.mark.parametrize("packed", ["", "zip", "gztar"])
def test_what_gdal_writes(tmp_path, kind, packed):
    from rasterio.shutil import copy

    (tmp_path / "in").mkdir()
    source = write(tmp_path / ("in" if kind == "VRT.vrt" else "") / "hill.tif")
    copy(source, path := tmp_path / "in" / kind, driver=kind.split(".")[0])
    if packed:
        path = tmp_path / shutil.make_archive(tmp_path / "all", packed, tmp_path, "in")
    check(path)
    assert is_raster(path)


def test_an_arcinfo_binary_grid(tmp_path):
    """One tile of floats. The index and the data count their lengths in pairs of bytes."""
    (folder := tmp_path / "hill").mkdir()
    header = bytearray(b"GRID1.2".ljust(308, b"\0"))
    struct.pack_into(">ii", header, 16, 2, 0)
    struct.pack_into(">dd", header, 256, 10, 10)
    struct.pack_into(">5i", header, 288, 1, 1, 6, 1, 4)
    tile = (HILL / (1200 / 3937)).astype(">f4").tobytes()
    for name, body in {
        "w001001": struct.pack(">h", len(tile) // 2) + tile,
        "w001001x": struct.pack(">ii", 50, len(tile) // 2),
    }.items():
        start = b"\0\0\x27\x0a\xff\xff\xfc\x14".ljust(24, b"\0")
        start += struct.pack(">i", 50 + len(body) // 2)
        (folder / f"{name}.adf").write_bytes(start.ljust(100, b"\0") + body)
    (folder / "hdr.adf").write_bytes(header)
    (folder / "dblbnd.adf").write_bytes(struct.pack(">4d", *CORNER, 500_060, 4_000_040))
    (folder / "sta.adf").write_bytes(struct.pack(">4d", 330, 390, 360, 10))
    (folder / "prj.adf").write_text(
        "Projection UTM\nZone 31\nDatum WGS84\nUnits METERS\nZunits FEET\nParameters\n"
    )
    packed = shutil.make_archive(tmp_path / "all", "zip", tmp_path, "hill")
    for path in (folder, folder / "hdr.adf", folder / "w001001.adf", packed):
        mesh = read_dem(path)
        assert (mesh.z.min(), mesh.z.max()) == pytest.approx((100, 120), abs=1e-4)


@pytest.mark.parametrize("degrees", [0, 30, 90, 160, 250])
@pytest.mark.parametrize("rows_go", [1, -1])
def test_a_grid_may_lie_any_way(tmp_path, degrees, rows_go):
    cos, sin = 10 * np.cos(np.radians(degrees)), 10 * np.sin(np.radians(degrees))
    place = rasterio.Affine(cos, -sin * rows_go, CORNER[0], sin, cos * rows_go, CORNER[1])
    row, column = np.indices((4, 6)) + 0.5
    x, y = cos * column - sin * rows_go * row, sin * column + cos * rows_go * row
    mesh = read_dem(write(tmp_path / "a.tif", [100 + x / 4 + y / 8], place=place))
    xy = mesh.xy + (np.array(mesh.origin) - CORNER)
    assert mesh.z == pytest.approx(100 + xy @ [1 / 4, 1 / 8], abs=1e-4)
    assert signed_areas(mesh.xy, mesh.cells).sum() == pytest.approx(2400)
    west, east = (xy[mesh.side_groups[side], 0].mean() for side in ("west", "east"))
    assert east - west > 30
    inner = np.array([[x[1:3, 2].mean(), y[1:3, 2].mean()]])
    found = read_raster(tmp_path / "a.tif").sample(inner + CORNER)
    assert found == pytest.approx(100 + inner @ [1 / 4, 1 / 8], abs=1e-4)


@pytest.mark.parametrize("mask", ["inside", "beside", "alpha"])
def test_masked_cells_have_no_data(tmp_path, mask):
    shown, values = 255 * (X < 50), np.where(X < 50, HILL, 90)
    path = write(tmp_path / "a.tif", [values, shown][: 1 + (mask == "alpha")], alpha="YES")
    if mask != "alpha":
        with (
            rasterio.Env(GDAL_TIFF_INTERNAL_MASK=mask == "inside"),
            rasterio.open(path, "r+") as file,
        ):
            file.write_mask(shown.astype(np.uint8))
    check(path, area=2000)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"order": -1},
        {"names": ("northing", "easting"), "order": -1},
        {"size": 1000, "axes": {"units": "km"}},
        {"size": 1000, "axes": {"units": "km"}, "grid_mapping": "crs"},
        {"extra": ["error"], "ancillary_variables": "error"},
    ],
    ids=str,
)
def test_netcdf_as_other_programs_write_it(tmp_path, options):
    mesh = check(netcdf(tmp_path / "a.nc", **options))
    assert bool(mesh.crs) == ("grid_mapping" in options)


def test_netcdf_states_its_scale_unit_and_direction(tmp_path):
    stated = {"scale_factor": 2.0, "add_offset": 50.0, "units": "cm", "positive": "down"}
    mesh = read_dem(netcdf(tmp_path / "a.nc", **stated))
    assert (mesh.z.min(), mesh.z.max()) == pytest.approx((-2.9, -2.5))


def test_one_of_several_maps_is_never_guessed(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="2 bands.*gdal_translate -b 1 a.tif"):
        read_raster(write(tmp_path / "a.tif", [HILL, HILL]))
    with pytest.raises(InputError, match=r"2 maps \(z, slope\)") as refusal:
        read_raster(netcdf(tmp_path / "a.nc", order=-1, extra=["slope"], grid_mapping="crs"))
    monkeypatch.chdir(tmp_path)
    eval(str(refusal.value).split("`")[1], {"xarray": pytest.importorskip("xarray")})
    assert check("one.nc").crs
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        for name in ("a.tif", "a.nc"):
            archive.write(tmp_path / name, name)
    with pytest.raises(InputError, match=r"2 rasters \(a.nc, a.tif\)"):
        read_raster(tmp_path / "two.zip")


def lines(table, between=" "):
    return "".join(between.join(f"{value:.4f}" for value in row) + "\n" for row in table)


GRASS = "north: 4000040\nsouth: 4000000\neast: 500060\nwest: 500000\nrows: 4\ncols: 6\n"
SURFER = "DSAA\n6 4\n500005 500055\n4000005 4000035\n100 120\n"
ESRI = "ncols 6\nnrows 4\nxllcorner 500000\nyllcorner 4000000\ncellsize 10\n"
TEXTS = {
    "plain.xyz": lines(POINTS),
    "shuffled.txt": lines(np.random.default_rng(1).permutation(POINTS), "\t"),
    "titled.csv": "Survey 2019\nNorthing,Easting,Height (cm)\n"
    + lines(POINTS[:, [1, 0, 2]] * [1, 1, 100], ","),
    "units.xyz": "y x z\nm m cm\n" + lines(POINTS[:, [1, 0, 2]] * [1, 1, 100]),
    "commas.xyz": "x;y;z\n" + lines(POINTS, ";").replace(".", ","),
    "grass.txt": GRASS + "multiplier: 0.5\n" + lines(2 * HILL),
    "surfer.grd": SURFER + lines(HILL[::-1]).replace(".", ","),
    "esri.asc": ESRI + lines(HILL),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_needs_no_rasterio(tmp_path, monkeypatch, name):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    (tmp_path / name).write_text(TEXTS[name])
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress(TEXTS[name].encode("utf-16")))
    check(tmp_path / name)
    check(tmp_path / f"{name}.gz")
    assert is_raster(tmp_path / name) == (name not in ("shuffled.txt", "titled.csv"))


@pytest.mark.parametrize(
    "text",
    [
        lines(POINTS[X.ravel() < 50]),
        GRASS + lines(np.where(X < 50, HILL, np.nan)).replace("nan", "*"),
        SURFER + lines(np.where(X < 50, HILL, 1.70141e38)[::-1]),
    ],
    ids=["xyz", "grass", "surfer"],
)
def test_gaps_in_text(tmp_path, text):
    (tmp_path / "a.txt").write_text(text)
    check(tmp_path / "a.txt", area=2000)


STRANGERS = {
    "a.shp": (
        b"\0\0\x27\x0a" + bytes(24) + b"\xe8\x03" + bytes(70),
        "shapefile.*gdal_grid .* a.shp",
    ),
    "a.laz": (b"LASF" + bytes(300), "point cloud.*pdal translate a.laz"),
    "a.json": (b'{"type": "FeatureCollection", "features": []}', "GeoJSON.*gdal_grid"),
    "a.dxf": (b"  0\nSECTION\n  2\nENTITIES\n", "DXF.*contour"),
    "a.xyz": (lines(np.random.default_rng(1).integers(0, 99, (300, 3))).encode(), "gdal_grid"),
    "b.xyz": (lines(POINTS).encode() + b"500005 4000005 7\n", r"two values at \(500005, 4000005"),
    "c.xyz": (lines(POINTS).encode() + b"500065 4000005\n", "line 25"),
    "d.xyz": (b"y x z\nn/a 500005 7\n" + lines(POINTS).encode(), "line 2"),
    "a.csv": (b"id,x,y,z\n1,0,0,5\n", "4 columns"),
    "a.2dm": (b"MESH2D\nND 1 0 0 0\n", 'kind = "file"'),
    "a.hdr": (ESRI.encode(), "only a header"),
    "a.zip": (b"PK\3\4 cut short", "cannot be unpacked"),
    "a.gz": (b"\x1f\x8b\x08 cut short", "cannot be unpacked"),
    "a.vrt": (
        b'<VRTDataset rasterXSize="99999" rasterYSize="99999"><VRTRasterBand/></VRTDataset>',
        "limit",
    ),
}


@pytest.mark.parametrize("name", STRANGERS)
def test_other_files_are_refused_by_name(tmp_path, name):
    (tmp_path / name).write_bytes(STRANGERS[name][0])
    with pytest.raises(InputError, match=f"{name}: .*{STRANGERS[name][1]}"):
        read_raster(tmp_path / name)


def test_a_raster_is_no_mesh(tmp_path):
    with pytest.raises(InputError, match='raster; use mesh.kind = "dem"'):
        read_mesh(write(tmp_path / "a.img", driver="HFA"))


def test_an_archive_has_a_limit_and_stays_in_its_folder(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("../a.asc", TEXTS["esri.asc"])
    (tmp_path / "a.gz").write_bytes(gzip.compress(TEXTS["esri.asc"].encode()))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    check(tmp_path / "a.zip")
    monkeypatch.setattr("dgflow.readers.maps.formats.MAX_BYTES", 100)
    for name in ("a.zip", "a.gz"):
        with pytest.raises(InputError, match="unpacks to over"):
            read_raster(tmp_path / name)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.gz", "a.zip"]


def test_a_mosaic_has_the_unit_of_its_tiles(tmp_path):
    with rasterio.open(write(tmp_path / "a.tif", [100 * HILL]), "r+") as file:
        file.units = ["cm"]
    check(vrt(tmp_path / "b.vrt", vrt(tmp_path / "a.vrt", "a.tif").name))
    with pytest.raises(InputError, match="lost.tif: there is no such file"):
        read_raster(vrt(tmp_path / "c.vrt", "lost.tif"))
    with pytest.raises(InputError, match="ring"):
        read_raster(vrt(tmp_path / "d.vrt", "d.vrt"))


@pytest.fixture
def server(monkeypatch):
    """The address of a server of the test's own, and the requests that it gets."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def log_message(self, *words):  # each request is logged, as one that it cannot serve
            asked.append(words)

    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{listener.server_port}/a.tif", asked
        listener.shutdown()


@pytest.mark.parametrize(
    "way", ["url", "vsicurl", "netcdf", "nested", "zipped", "service", "mask", "overviews"]
)
def test_no_raster_reaches_the_network(tmp_path, server, way):
    url, asked = server
    names = {"vsicurl": f"/vsicurl/{url}", "netcdf": f'NETCDF:"{url}":z'}
    path = vrt(tmp_path / "a.vrt", names.get(way, url), "")
    if way == "nested":
        path = vrt(tmp_path / "b.vrt", "a.vrt")
    elif way == "zipped":
        with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
            archive.write(tmp_path / "a.vrt", "a.vrt")
    elif way == "service":
        path.write_text(f"<WCS_GDAL><ServiceURL>{url}?</ServiceURL></WCS_GDAL>")
    elif way == "mask":
        path.rename(tmp_path / "a.tif.msk")
        path = write(tmp_path / "b.tif").rename(tmp_path / "a.tif")
    elif way == "overviews":
        path = write(tmp_path / "a.tif")
        (tmp_path / "a.tif.aux.xml").write_text(
            f'<PAMDataset><Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{url}</MDI>'
            "</Metadata></PAMDataset>"
        )
    with pytest.raises(InputError, match="only local files|a.tif.msk, beside it"):
        read_raster(path)
    assert not asked

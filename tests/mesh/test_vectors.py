"""Lines and polygons, as users' programs save them."""

import json
import struct
import sys
import zipfile

import numpy as np
import pytest

from dgflow.errors import InputError
from dgflow.readers.maps.projection import parse_crs, transform
from dgflow.readers.vectors import read_lines, read_polygons

pyogrio = pytest.importorskip("pyogrio")
shapely = pytest.importorskip("shapely")
pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided")

UTM = parse_crs("EPSG:32610").to_wkt()
LINE = np.array([[500000.0, 4300000.0], [500300.0, 4300400.0], [500300.0, 4301000.0]])
CREEK, BASIN = shapely.LineString(LINE), shapely.Polygon(LINE)


def write(path, shapes, crs="EPSG:32610", **options):
    names = np.array(["Río Seco"] + [None] * (len(shapes) - 1), dtype=object)
    shapes = np.array([s if isinstance(s, bytes) else shapely.to_wkb(s) for s in shapes], object)
    options.setdefault("geometry_type", "Unknown")
    pyogrio.raw.write(path, shapes, [names], ["GNIS_Name"], crs=crs, **options)
    return path


def geojson(folder, points, **members):
    line = {"type": "LineString", "coordinates": np.asarray(points).tolist(), **members}
    (folder / "a.json").write_text(json.dumps(line))
    return folder / "a.json"


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
@pytest.mark.parametrize("crs", ["EPSG:32610", "EPSG:4326", "EPSG:2226"])
def test_formats_in_metres_degrees_and_feet(tmp_path, suffix, crs):
    own = transform(UTM, crs, LINE)
    high = shapely.force_3d(shapely.MultiLineString([own, own[:2]]), 7.0)
    path = write(tmp_path / f"a{suffix}", [high, None], crs)
    path = path.rename(path.with_name(f"odd!name?{suffix}")) if suffix != ".shp" else path
    shapes = read_lines(path, UTM)
    assert shapes.parts[0] == pytest.approx(LINE, abs=0.01)
    assert shapes.names == [f'feature 1 ("Río Seco"), part {n}' for n in (1, 2)]
    assert "empty or no line: feature 2" in shapes.notes[0]
    assert read_lines(path, None).parts[1] == pytest.approx(own[:2])


def test_measures_are_dropped(tmp_path):
    measured = struct.pack("<BII", 1, 3002, 3) + np.column_stack([LINE, LINE]).tobytes()
    path = write(tmp_path / "a.gpkg", [measured])
    assert read_lines(path, UTM).parts[0] == pytest.approx(LINE)
    assert read_lines(geojson(tmp_path, np.hstack([LINE, LINE])), UTM).parts[0].shape == (3, 2)


@pytest.mark.parametrize("kept", ["shp", "shp shx dbf", "shp prj dbf cpg"])
def test_shapefiles_that_lack_parts_loose_or_zipped(tmp_path, kept):
    write(tmp_path / "a.shp", [CREEK])
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for suffix in kept.split():
            archive.write(tmp_path / f"a.{suffix}", f"gis/A.{suffix.upper()}")
        archive.writestr("__MACOSX/gis/._A.SHP", "junk")
        archive.extractall(tmp_path)
    for name in ("a.zip", "gis/A.SHP"):
        shapes = read_lines(tmp_path / name, UTM)
        assert shapes.parts[0] == pytest.approx(LINE)
        assert any("assumed" in note for note in shapes.notes) == ("prj" not in kept)
    assert len(list((tmp_path / "gis").iterdir())) == len(kept.split())


def test_layers_are_told_apart_by_their_kind(tmp_path):
    path = write(tmp_path / "a.gpkg", [CREEK], layer="streams")
    write(path, [BASIN.difference(BASIN.centroid.buffer(5))], layer="basin")
    assert '"streams"' in read_lines(path, UTM).notes[0]
    basin = read_polygons(path, UTM)
    assert shapely.Polygon(basin.parts[0]).equals(BASIN) and "holes" in basin.notes[1]
    write(path, [CREEK], layer="roads")
    with pytest.raises(InputError, match="2 layers of lines.*ogr2ogr"):
        read_lines(path, UTM)


def test_a_closed_line_is_an_outline(tmp_path):
    assert len(read_polygons(geojson(tmp_path, LINE[[0, 1, 2, 0]]), None).parts[0]) == 4
    with pytest.raises(InputError, match="no polygons, only lines"):
        read_polygons(geojson(tmp_path, LINE), None)


def test_geojson_that_names_no_system(tmp_path):
    degrees = transform(UTM, "EPSG:4326", LINE)
    for points in (LINE, degrees):
        shapes = read_lines(geojson(tmp_path, points), UTM)
        assert shapes.parts[0] == pytest.approx(LINE) and "assumed" in shapes.notes[0]
    with pytest.raises(InputError, match="latitude first"):
        read_lines(geojson(tmp_path, degrees[:, ::-1]), UTM)
    with pytest.raises(InputError, match="not in degrees"):
        read_lines(geojson(tmp_path, LINE), parse_crs("EPSG:4326").to_wkt())


@pytest.mark.parametrize(
    ("points", "crs", "message"),
    [
        (LINE, {"type": "link", "properties": {"href": "a.prj"}}, "no EPSG code"),
        (LINE, {"properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}, "said to be in long"),
        ([1, 2], None, "feature 1 is not valid"),
        ([[0, 0], [np.nan, 1]], None, "feature 1 has a point that is no place"),
        ([[1, 2], [1, 2]], None, "holds no lines"),
    ],
)
def test_bad_geojson(tmp_path, points, crs, message):
    with pytest.raises(InputError, match=f"a.json: .*{message}"):
        read_lines(geojson(tmp_path, points, crs=crs), UTM)


def test_bad_shapefiles(tmp_path):
    path = write(tmp_path / "a.shp", [CREEK, CREEK])
    with pytest.raises(InputError, match="give a.shp"):
        read_lines(tmp_path / "a.dbf", UTM)
    (tmp_path / "a.prj").write_text("UTM zone 10")
    with pytest.raises(InputError, match="a.prj"):
        read_lines(path, UTM)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        read_lines(path, UTM)


def test_a_file_that_points_elsewhere_never_reaches_gdal(tmp_path, monkeypatch):
    other = write(tmp_path / "b.shp", [CREEK])
    layer = f'<OGRVRTLayer name="b"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    (tmp_path / "a.shp").write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match="not GeoJSON, a shapefile"):
        read_lines(tmp_path / "a.shp", None)
    with pytest.raises(InputError, match="pip install"):
        read_lines(other, None)


def test_real_files(reference):
    rivers = read_lines(reference / "cache_creek/rivers.shp", None)
    [outline] = read_polygons(reference / "cache_creek/outline.shp", rivers.crs).parts
    assert len(rivers.parts) == 103
    assert shapely.Polygon(outline).area == pytest.approx(196.4e6, rel=0.02)
    assert read_polygons(reference / "user_files/nldi_basin.geojson", None).parts

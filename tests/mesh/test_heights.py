"""What a raster says of its heights and its plane."""

import numpy as np
import pytest
from cli.harness import command

from dgflow.errors import InputError
from dgflow.mesh.topology import signed_areas
from dgflow.readers.meshes.files import read_mesh
from dgflow.terrain.catchment import delineate
from dgflow.terrain.dem import read_dem
from dgflow.terrain.elevations import read_terrain

rasterio = pytest.importorskip("rasterio")
warp = pytest.importorskip("rasterio.warp")

Y, X = np.mgrid[35:0:-10, 5:60:10]
PLANE = 100 + 0.1 * X + 0.02 * Y  # 100 to 106.8 at its edges
FOOT = 1200 / 3937
KEYWORDS = "Projection UTM\nZone 17\nDatum NAD83\nUnits {}\nZunits {}\nParameters\n"


@pytest.fixture
def stating(geotiff):
    def write(values=PLANE, crs="EPSG:32631", version="1.1", **stated):
        path = geotiff(values, 10, (5e5, 4e6), crs, geotiff_version=version)
        with rasterio.open(path, "r+") as file:
            for name, value in stated.items():
                setattr(file, name, [value])
        return path

    return write


def heights(path, **options):
    mesh = read_dem(path, **options)
    return pytest.approx((mesh.z.min(), mesh.z.max()), rel=1e-7), " ".join(mesh.notes)


@pytest.mark.parametrize(
    "size, spellings",
    [
        (
            FOOT,
            ["US Survey Feet", "us-ft", "ftUS", "Foot_US", "US survey foot", "feet (US survey)"],
        ),
        (0.3048, ["ft", "Feet", "international foot", "feet above NAVD88"]),
        (0.01, ["centimeters", "cm"]),
        (
            1,
            [
                "Meter",
                "m a.s.l.",
                "masl",
                "metres above sea level",
                "m (EGM96)",
                "m NAP",
                "unknown",
            ],
        ),
    ],
)
def test_a_band_states_its_unit(stating, size, spellings):
    for spelling in spellings:
        found, notes = heights(stating(units=spelling))
        assert found == (100 * size, 106.8 * size), spelling
        assert ("multiplied" in notes) == (size != 1)


@pytest.mark.parametrize("unit", ["fathoms", "m/s", "m2", "m s-1", "m x 100", "m (x100)", "K"])
def test_a_unit_that_is_not_known_is_refused_until_one_is_given(stating, unit):
    with pytest.raises(InputError, match="no known unit of length; give z_unit"):
        read_dem(stating(units=unit))
    assert heights(stating(units=unit), z_unit=2.0)[0] == (200, 213.6)


@pytest.mark.parametrize("version", ["1.0", "1.1"])
@pytest.mark.parametrize("vertical, size", [(5715, 1), (6358, FOOT)])
def test_depths_become_elevations(stating, vertical, size, version):
    path = stating(crs=f"EPSG:32631+{vertical}", version=version)
    found, notes = heights(path)
    assert found == (-106.8 * size, -100 * size) and "holds depths" in notes
    assert "depth" not in read_dem(path).crs


@pytest.mark.parametrize("code", [-9999, 32767])
def test_a_code_is_known_by_its_stored_number(stating, code):
    stored = np.where(X == 55, code, np.rint(100 * PLANE - 10_000)).astype(np.int16)
    path = stating(stored, scales=0.01, offsets=300)
    with pytest.raises(InputError, match=f"4 cells hold {code}, far .* give it as nodata"):
        read_dem(path)
    for nodata in (code, 300 + code / 100):
        found, notes = heights(path, nodata=nodata)
        assert found == (300, 305.8) and "multiplied by 0.01 and 300 was added" in notes


def test_an_ascii_grid_has_its_scale_beside_it(ascii_grid):
    path = ascii_grid(100 * (PLANE - 90))
    path.with_name("grid.asc.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><UnitType>ft</UnitType><Offset>90</Offset>'
        "<Scale>0.01</Scale></PAMRasterBand></PAMDataset>"
    )
    assert heights(path)[0] == (30.48, 106.8 * 0.3048)


@pytest.mark.parametrize(
    "units, z_units, size",
    [("METERS", "FEET", FOOT), ("FEET", "METERS", 1), ("FEET", "NO", FOOT), ("METERS", 100, 0.01)],
)
def test_arcinfo_states_the_unit_of_heights(ascii_grid, units, z_units, size):
    path = ascii_grid(PLANE, corner=(5e5 if units == "METERS" else 16e5, 4e6))
    path.with_suffix(".prj").write_text(KEYWORDS.format(units, z_units))
    assert heights(path)[0] == (100 * size, 106.8 * size)


@pytest.mark.parametrize(
    "crs, longitude", [("EPSG:6933", 9), ("ESRI:54008", 45), ("ESRI:54009", 9)]
)
def test_a_projection_that_keeps_areas_but_not_shapes_is_changed(geotiff, crs, longitude):
    """The ground falls 5 % to the west, at 60° north, where a degree is 55,800 m eastward."""
    [x], [y] = warp.transform("EPSG:4326", crs, [longitude], [60])
    east = np.reshape(warp.transform(crs, "EPSG:4326", X.ravel() + x, Y.ravel() + y)[0], X.shape)
    path = geotiff(100 + 0.05 * 55_800 * (east - longitude), 10, (x, y), crs)
    mesh = read_dem(path)
    slope = np.linalg.lstsq(np.c_[mesh.xy, np.ones(len(mesh.z))], mesh.z)[0][:2]
    assert slope == pytest.approx([0.05, 0], abs=1e-4)
    assert "by their direction; it was changed to WGS 84 / UTM" in mesh.notes[0]
    area = signed_areas(mesh.xy, mesh.cells).sum()
    assert area == pytest.approx(2400, rel=0.01)
    catchment = delineate(read_terrain(path))
    assert catchment.cell_area == pytest.approx(area / 24, rel=1e-4)


@pytest.mark.parametrize("crs, corner", [("EPSG:5070", (0, 16e5)), ("EPSG:3035", (27e5, 19e5))])
def test_a_continents_own_grid_is_kept(geotiff, crs, corner):
    mesh = read_dem(geotiff(PLANE, 10, corner, crs))
    assert not mesh.notes and tuple(mesh.xy.min(axis=0) + mesh.origin) == corner


def test_a_catchment_is_meshed_on_a_dem_beyond_180_degrees(geotiff, tmp_path):
    pytest.importorskip("gmsh")
    row, column = np.indices((21, 21))
    valley, found = 500.0 - 2 * row + 3 * abs(column - 10), []
    for west in (-110, 250):
        path, mesh = geotiff(valley, 0.001, (west, 40), "EPSG:4326"), tmp_path / f"{west}.msh"
        assert command("mesh", path, "-o", mesh, "--size", 400) == 0
        z = read_mesh(mesh).z
        found.append((z.min(), z.mean(), z.max()))
    assert found[1] == pytest.approx(found[0], abs=1) and found[0][2] > 520

from dataclasses import replace

import numpy as np
import pytest

from dgflow.errors import InputError
from dgflow.mesh.regular import rectangle
from dgflow.readers.maps.raster import read_raster, sample_raster
from dgflow.terrain.dem import read_dem

HEADER = "ncols 3\nnrows 2\nxllcorner 559705.5\nyllcorner 4380220.25\ncellsize 2.5\n"
GRID = HEADER + "NODATA_value -9999\n1012.25 1011.5 -9999\n999.75 -2.25 0.5\n"
SPELLINGS = {
    "plain": GRID.encode(),
    "windows": GRID.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": GRID.replace("\n", "\r").encode(),
    "utf-16": GRID.encode("utf-16"),
    "utf-16 without a mark": GRID.encode("utf-16-le"),
    "capitals and tabs": GRID.upper().replace(" ", "\t").encode(),
    "title": ("Relevé du site\n\n" + GRID + "\n\n").encode("cp1252"),
    "decimal commas": GRID.replace(".", ",").encode(),
    "spreadsheet": GRID.replace(" ", ",").replace("3\nn", "3,\nn").encode(),
    "semicolons": GRID.replace(".", ",").replace(" ", ";").encode(),
    "typeset minus": GRID.replace("-", "\N{MINUS SIGN}").encode(),
    "centres": GRID.replace("corner 559705.5", "center 559706.75").encode(),
    "wrapped": GRID.replace("1011.5 ", "1011.5\n")
    .replace("-9999\n999.75 ", "-9999 999.75\n")
    .encode(),
    "default code": GRID.replace("NODATA_value -9999\n", "").encode(),
    "nan": GRID.replace("-9999", "nan").encode(),
    "rounded code": GRID.replace("-9999", "-3.4028235e+38", 1)
    .replace("-9999", "-3.40282e38")
    .encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_grid_reads_however_it_was_saved(tmp_path, spelling):
    (tmp_path / "a.txt").write_bytes(SPELLINGS[spelling])
    grid = read_raster(tmp_path / "a.txt")
    np.testing.assert_equal(grid.values, [[999.75, -2.25, 0.5], [1012.25, 1011.5, np.nan]])
    assert (grid.corner, grid.step) == ((559705.5, 4380220.25), (2.5, 2.5))


@pytest.mark.parametrize(
    "text, culprit",
    [
        (GRID.replace("-2.25", "n/a"), "line 8: 'n/a' is not a number"),
        (GRID[:-5], "2 rows of 3 values, and it holds 5"),
        (GRID.replace("cellsize 2.5\n", ""), "no cellsize"),
        (GRID.replace("cellsize 2.5", "cellsize 0"), "cellsize is 0"),
        (GRID.replace("ncols 3", "ncols 3000000000"), "the limit is"),
        (GRID.replace("ncols 3\nnrows 2", "ncols 2\nnrows 3"), "swapped"),
        (HEADER + "1,012 1,011 998\n999 998 997", "decimals or thousands"),
        (HEADER + "-9999 " * 6, "every cell"),
        ("time,rain\n1,2", "no raster that dgflow reads"),
        ("II*\0 broken", "damaged"),
    ],
    ids=lambda value: value[-12:].replace("\0", ""),
)
def test_a_faulty_grid_is_refused(tmp_path, text, culprit):
    (tmp_path / "a.asc").write_text(text)
    with pytest.raises(InputError, match=f"a.asc: .*{culprit}"):
        read_raster(tmp_path / "a.asc")


def test_sampling_is_exact_for_a_plane_on_a_national_grid(ascii_grid):
    y, x = np.mgrid[45:0:-10, 5:70:10]
    path = ascii_grid(2 * x - 3 * y, corner=(5e5, 6e6))
    mesh = replace(rectangle((50, 30), (7, 4)), origin=(5e5 + 8, 6e6 + 9))
    expected = (mesh.centres + [8, 9]) @ [2, -3]
    assert sample_raster(path, mesh) == pytest.approx(expected, abs=1e-7)


def test_classes_are_not_blended(ascii_grid):
    path, mesh = ascii_grid([[1, 5], [7, 9]]), rectangle((20, 20), (2, 2))
    points = np.array([[0, 20], [9.9, 9.9], [10.1, 9.9], [20, 11]])
    assert sample_raster(path, mesh, points, "nearest").tolist() == [1, 7, 9, 5]


@pytest.mark.parametrize(
    "size, culprit", [(20, r"no data at \(15, 15\)"), (80, r"does not cover \(20, 20\)|no data")]
)
def test_a_map_must_cover_the_mesh(ascii_grid, size, culprit):
    with pytest.raises(InputError, match=culprit):
        sample_raster(ascii_grid([[1, np.nan], [7, 9]]), rectangle((size, size), (2, 2)))


@pytest.mark.parametrize(
    "crs, cell, corner",
    [("EPSG:4326", 0.001, (-84.3, 36.5)), ("EPSG:3089", 30, (5494020, 3795110))],
)
def test_a_map_in_degrees_or_feet_lines_up_with_its_dem(geotiff, crs, cell, corner):
    path = geotiff(300.0 + np.arange(30.0).reshape(5, 6), cell, corner, crs)
    mesh = read_dem(path, z_unit=1.0)
    centres = np.flatnonzero(np.isin(mesh.z, np.arange(307, 311)))
    assert len(centres) >= 4
    assert sample_raster(path, mesh, mesh.xy[centres]) == pytest.approx(mesh.z[centres], abs=0.5)


def test_a_map_in_another_system_is_reprojected(geotiff):
    """Two zones mirror each other about their border, which on the equator is 333,979 m out."""
    mesh = read_dem(geotiff(np.arange(9.0).reshape(3, 3), 10, (833_979, 0), "EPSG:32616"))
    eastings = np.tile(166_005 + 10.0 * np.arange(8), (8, 1))
    path = geotiff(eastings, 10, (166_000, -20), "EPSG:32617", "map.tif")
    expected = mesh.centres[:, 0] + mesh.origin[0] - 2 * 333_978.56
    assert sample_raster(path, mesh) == pytest.approx(expected, abs=0.05)
    with pytest.raises(InputError, match="does not cover.*zone 17N.*zone 16N"):
        sample_raster(geotiff(eastings, 10, (833_979, 0), "EPSG:32617", "far.tif"), mesh)


@pytest.mark.parametrize("dem, west", [(250, 250), (250, -110), (-110, 250), (179.997, 179.997)])
def test_longitudes_may_pass_180(geotiff, dem, west):
    values = 300.0 + np.arange(30.0).reshape(5, 6)
    mesh = read_dem(geotiff(values, 0.001, (dem, 40), "EPSG:4326"))
    path = geotiff(values, 0.001, (west, 40), "EPSG:4326", "map.tif")
    found = sample_raster(path, mesh, method="nearest")
    assert set(found) <= set(values.flat) and (found.min(), found.max()) == (300, 329)
    inner = np.isin(mesh.z, values[1:-1, 1:-1]) & (np.abs(mesh.xy - mesh.xy.mean(0)) < 190).all(1)
    assert inner.sum() == 12
    assert sample_raster(path, mesh, mesh.xy[inner]) == pytest.approx(mesh.z[inner], abs=1e-6)

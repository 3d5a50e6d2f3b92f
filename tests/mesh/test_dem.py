import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from runs import HOUR, run
from scipy import ndimage

from dgflow.errors import InputError
from dgflow.mesh.topology import signed_areas
from dgflow.terrain.dem import read_dem
from dgflow.terrain.drainage import conveying_edges, flood

Y, X = np.mgrid[35:0:-10, 5:60:10]
PLANE = 100 + 0.1 * X + 0.02 * Y


def area(mesh):
    areas = signed_areas(mesh.xy, mesh.cells)
    assert (areas > 0).all()
    return areas.sum()


@pytest.mark.parametrize("elements, corners", [("quad", 4), ("triangle", 3)])
@pytest.mark.parametrize("coarsen", [1, 2])
def test_a_plane_stays_a_plane_at_large_coordinates(ascii_grid, elements, corners, coarsen):
    corner = (500_000.125, 9_000_000.25)
    mesh = read_dem(ascii_grid(PLANE, corner=corner), coarsen=coarsen, elements=elements)
    xy = mesh.xy + (np.array(mesh.origin) - corner)
    assert mesh.z == pytest.approx(100 + xy @ [0.1, 0.02], abs=1e-9)
    assert area(mesh) == pytest.approx(2400) and set(mesh.corners) == {corners}
    for name, axis, place in [("west", 0, 0), ("east", 0, 60), ("south", 1, 0), ("north", 1, 40)]:
        ends = xy[mesh.side_groups[name]]
        assert (ends[..., axis] == place).all()
        assert np.abs(np.diff(ends, axis=1)).sum() == (40, 60)[axis]
    assert xy[mesh.side_groups["outlet"]].max(axis=(0, 1)).tolist() == [0, 15 * coarsen]


@given(st.integers(0, 10_000), st.floats(0, 0.5))
def test_the_mesh_has_the_area_of_the_data(ascii_grid, seed, missing):
    random = np.random.default_rng(seed)
    known = random.random(random.integers(1, 9, 2)) >= missing
    assume(known.any())
    mesh = read_dem(ascii_grid(np.where(known, random.integers(10, 14, known.shape), np.nan)))
    known = ndimage.binary_fill_holes(known)
    largest = np.bincount(ndimage.label(known, np.ones((3, 3)))[0].ravel())[1:].max()
    assert area(mesh) == pytest.approx(100 * largest) and np.isfinite(mesh.z).all()
    assert any("dropped" in note for note in mesh.notes) == (largest < known.sum())


@pytest.mark.parametrize("elements", ["quad", "triangle"])
def test_a_diagonal_valley_is_not_dammed(ascii_grid, elements):
    row, column = np.indices((9, 9))
    mesh = read_dem(
        ascii_grid(10 + 0.1 * (row + column) + 3 * abs(row - column)), elements=elements
    )
    exits = np.unique(mesh.side_groups["outlet"])
    inner = ((mesh.xy > 0) & (mesh.xy < 90)).all(axis=1)
    assert (flood(mesh.z, conveying_edges(mesh), exits)[0] == mesh.z)[inner].all()
    assert any("were lowered" in note for note in mesh.notes)


def test_a_real_pit_is_kept_and_reported(ascii_grid):
    mesh = read_dem(ascii_grid(PLANE - 5 * ((X == 35) & (Y == 15))))
    assert mesh.z.min() == pytest.approx(98.8)
    assert any("Pits up to 3.8 m deep" in note for note in mesh.notes)  # it spills at (25, 5)


def test_feet(ascii_grid, geotiff):
    stated = read_dem(ascii_grid(PLANE), unit=0.3048)
    found = read_dem(geotiff(PLANE, 10, (5494020, 3795110), "EPSG:3089"))
    for mesh in (stated, found):
        assert area(mesh) == pytest.approx(2400 * 0.3048**2, rel=1e-5)
        assert mesh.z.min() == pytest.approx(30.48, rel=1e-5)


@pytest.mark.parametrize(
    "crs, cell, corner, expected",
    [
        # At 60° north a degree is 55,800 m eastward and 111,412 m northward.
        ("EPSG:4326", 0.001, (11, 60), 55.800 * 111.412),
        (None, 0.001, (11, 60), 55.800 * 111.412),
        ("EPSG:3857", 100, (1224514, 8399738), 50 * 50),  # web Mercator doubles lengths there
    ],
)
def test_areas_are_those_on_the_ground(geotiff, crs, cell, corner, expected):
    mesh = read_dem(geotiff(PLANE, cell, corner, crs))
    assert area(mesh) == pytest.approx(24 * expected, rel=0.005)
    assert "UTM zone 32N" in mesh.crs


@pytest.mark.parametrize("code", [0, -99, -32768, 65535, -3.4e38])
def test_an_undeclared_code_is_never_taken_for_ground(ascii_grid, code):
    path = ascii_grid(np.where(X == 5, code, PLANE))
    with pytest.raises(InputError, match="give it as nodata"):
        read_dem(path)
    assert area(read_dem(path, nodata=code)) == pytest.approx(2000)


@pytest.mark.parametrize(
    "name, expected",
    [
        ("user_files/hugo_site.asc", 2152 * 10**2),
        ("user_files/west_bijou_gully.asc", 1088 * 3**2),
        ("user_files/pysheds_roi.tif", 7000 * (30 * 0.3048) ** 2),
        ("user_files/pysheds_dem.tif", 367 * 359 * 78.16 * 92.42),  # 3" at 32.7° north
        ("borden/dem_0p5m.asc", 1022.25),
    ],
)
def test_users_dems(third_party, name, expected):
    assert area(read_dem(third_party(name))) == pytest.approx(expected, rel=1e-3)


def test_a_hole_in_the_stream_neither_swallows_nor_dams_it(ascii_grid):
    row, column = np.indices((5, 5))
    valley, found = 100.8 - 0.2 * row + 0.5 * abs(column - 2), []
    for values in (valley, np.where((row == 2) & (column == 2), np.nan, valley)):
        found.append(
            run(
                HOUR,
                mesh={"kind": "dem", "file": ascii_grid(values)},
                surface={"manning": 0.05},
                outlet=[{"name": "rest", "on": "all"}, {"name": "gauge", "on": "outlet"}],
                forcing={"rain": "36 mm/h"},
            )
        )
    whole, mended = (result.hydrograph.gauge_m3_s.iloc[-1] for result in found)
    assert whole == pytest.approx(0.0241, rel=0.01) and mended == pytest.approx(whole, rel=0.01)
    [note] = found[1].summary["warnings"]
    assert "1 no-data cells amid the data" in note

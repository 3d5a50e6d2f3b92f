"""`dgflow mesh` with a user's outline and river lines."""

import json

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh.river_checks import assert_sound, heads, length, loops
from mesh.test_command import VALLEYS, X, Y, run

from dgflow.errors import InputError
from dgflow.mesh.topology import signed_areas
from dgflow.readers.maps.projection import transform
from dgflow.readers.meshes.files import read_mesh
from dgflow.readers.vectors import Shapes
from dgflow.terrain.elevations import read_terrain
from dgflow.terrain.enclosure import enclose
from dgflow.terrain.generate import choose_sizes, mesh_catchment
from dgflow.terrain.given import read_outline
from dgflow.terrain.joining import joined

BOX = [(10, 40), (200, 40), (200, 280), (10, 280), (10, 40)]  # in the western valley
MAIN = [(105, 260), (105, 5)]
WEST, EAST = [(40, 220), (105, 150)], [(170, 170), (105, 100)]
ARM = [(105, 140), (70, 120), (70, 90), (105, 70)]
PLAIN = 100 + 0.02 * Y + 0.002 * abs(X - 105)  # so flat across that the arm falls all the way


def shapes(*parts):
    names = [f"line {number}" for number in range(len(parts))]
    return Shapes([np.array(part, dtype=float) for part in parts], names, [])


def geojson(path, kind, *parts):
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": kind, "coordinates": xy}}
        for xy in ([part] if kind == "Polygon" else part for part in parts)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.fixture
def meshed(ascii_grid):
    def make(*lines, z=VALLEYS, outline=BOX, outlet=None):
        rivers = shapes(*lines) if lines else None
        catchment = enclose(read_terrain(ascii_grid(z)), shapes(outline), outlet, None, rivers)
        network = joined(rivers, catchment) if rivers else None
        mesh = mesh_catchment(catchment, choose_sizes(catchment, 30, 12, None), network)[0]
        assert_sound(mesh)
        return mesh

    return make


def mouth(mesh):
    return mesh.xy[mesh.z.argmin()] + mesh.origin


def test_files_in_degrees_on_a_dem_in_metres(geotiff, tmp_path, capsys):
    corner = np.array([5e5, 4e6])
    box, main, west = (
        transform("EPSG:32616", "EPSG:4326", part + corner).tolist() for part in (BOX, MAIN, WEST)
    )
    outline = geojson(tmp_path / "o.geojson", "Polygon", box)
    rivers = geojson(tmp_path / "r.geojson", "LineString", main[::-1], west)
    dem = geotiff(VALLEYS, 10, corner, "EPSG:32616")
    run(dem, "-o", tmp_path / "a.msh", "--outline", outline, "--rivers", rivers)
    mesh = read_mesh(tmp_path / "a.msh")
    assert_sound(mesh)
    assert signed_areas(mesh.xy, mesh.cells).sum() == pytest.approx(190 * 240, rel=1e-3)
    assert mouth(mesh) - corner == pytest.approx([105, 40], abs=2)
    assert length(mesh) == pytest.approx(220 + np.hypot(65, 70), rel=0.03)
    assert "along the given rivers" in capsys.readouterr().out


@settings(max_examples=6)
@given(st.integers(0, 10_000))
def test_direction_order_and_gaps_do_not_matter(meshed, seed):
    random = np.random.default_rng(seed)
    lines = [[MAIN[0], (105, 200)], [(105, 200), MAIN[1]], WEST, EAST, ARM]
    lines = [(line + random.uniform(-2, 2, 2))[:: random.choice([-1, 1])] for line in lines]
    mesh = meshed(*(lines[number] for number in random.permutation(5)), z=PLAIN)
    # The arm may meet the river a node below its fork, and then has a sill of its own there.
    away = np.hypot(*(mesh.xy[heads(mesh)] - ARM[0]).T) > 1.5 * 12
    assert (away.sum(), loops(mesh)) == (3, 1)
    assert length(mesh) == pytest.approx(220 + 2 * np.hypot(65, 70) + 111, rel=0.06)


def test_both_arms_of_a_loop_run_downstream(meshed):
    mesh = meshed(MAIN, ARM, z=PLAIN)
    assert loops(mesh) == 1 and (np.diff(mesh.xy[mesh.side_groups["river"], 1]) < 0).all()


def test_a_loop_on_level_ground_falls_too(meshed):
    assert loops(meshed(MAIN, ARM, z=np.full(X.shape, 100), outlet=(105, 40))) == 1


def test_a_stray_line_is_led_down_the_dem_and_a_neighbours_is_left_out(meshed):
    mesh = meshed([(105, 260), (105, 130)], [(20, 200), (50, 200)], [(195, 150), (315, 100)])
    assert length(mesh) == pytest.approx(220 + 85, rel=0.06)
    notes = " ".join(mesh.notes)
    assert "to the outlet: line 0; line 1." in notes and "along it: line 2." in notes


def test_a_river_that_leaves_and_comes_back_stays_whole(meshed):
    notched = [*BOX[:2], (200, 140), (90, 140), (90, 180), (200, 180), *BOX[2:]]
    mesh = meshed(MAIN, outline=notched)
    assert mesh.xy[heads(mesh)] == pytest.approx(np.array([MAIN[0]]), abs=1)


def test_the_outlet_is_honoured_and_a_poor_one_is_remarked_on(meshed):
    mesh = meshed(outlet=(200, 200))
    assert mouth(mesh) == pytest.approx([200, 200], abs=8)
    assert any("drains elsewhere" in note for note in mesh.notes)


def test_a_narrow_neck_is_widened_for_its_river(meshed):
    neck = [(102, 20), (108, 20), (108, 80), (200, 80), *BOX[2:4], (10, 80), (102, 80), (102, 20)]
    assert mouth(meshed(outline=neck)) == pytest.approx([105, 20], abs=10)


def test_a_real_outline_keeps_its_shape(third_party, geotiff):
    y, x = np.mgrid[43.19:43.03:-0.002, -89.61:-89.39:0.002]
    dem = geotiff(200 + 900 * np.hypot(x + 89.525, y - 43.04), 0.002, (-89.61, 43.03), "EPSG:4326")
    terrain = read_terrain(dem)
    outline = read_outline(third_party("user_files/nldi_basin.geojson"), terrain)
    catchment = enclose(terrain, outline, None, None)
    mesh = mesh_catchment(catchment, choose_sizes(catchment, 600, 300, None))[0]
    assert_sound(mesh)
    covered = shapely.union_all(shapely.polygons(mesh.xy[mesh.cells[:, :3]] + mesh.origin))
    assert (covered ^ shapely.Polygon(outline.parts[0])).area < 0.03 * catchment.area


def moved(part, x):
    return np.add(part, [x, 0]).tolist()


@pytest.mark.parametrize(
    "flag, kind, parts, words, culprit",
    [
        ("--rivers", "LineString", [MAIN, moved(MAIN, 900)], [], "feature 2 lies off the DEM"),
        ("--rivers", "LineString", [moved(MAIN, 210)], ["--outlet", 105, 55], "none of its lines"),
        ("--rivers", "Polygon", [BOX], [], "in.geojson: it holds no lines"),
        ("--rivers", "LineString", [MAIN], ["--stream-area", 900], "leave one out"),
        ("--outline", "LineString", [MAIN], [], "in.geojson: it holds no polygons"),
        ("--outline", "Polygon", [moved(BOX, 300)], [], "feature 1 runs off the DEM"),
        ("--outline", "Polygon", [BOX, moved(BOX, 195)], [], "2 outlines.*feature 2"),
        ("--outline", "Polygon", [[BOX[n] for n in (0, 2, 1, 3, 0)]], [], r"itself near \(105, 1"),
        ("--outline", "Polygon", [[(9, 9), (30, 9), (9, 30), (9, 9)]], [], "holds only"),
        ("--outline", "Polygon", [BOX], ["--outlet", 105, 150], "95 m from the outline"),
        ("--outline", "Polygon", [BOX], ["--outlet", "nan", 150], "the outlet"),
    ],
)
def test_bad_input_overwrites_nothing(ascii_grid, tmp_path, flag, kind, parts, words, culprit):
    (mesh := tmp_path / "a.msh").write_text("mine")
    file = geojson(tmp_path / "in.geojson", kind, *parts)
    with pytest.raises(InputError, match=culprit):
        run(ascii_grid(VALLEYS), "-o", mesh, "--overwrite", flag, file, *words)
    assert mesh.read_text() == "mine" and len(list(tmp_path.iterdir())) == 3


def test_an_outline_over_no_data_is_refused(ascii_grid, tmp_path):
    terrain = read_terrain(ascii_grid(np.where(Y > 220, np.nan, VALLEYS)))
    with pytest.raises(InputError, match="runs off the DEM's data"):
        read_outline(geojson(tmp_path / "o.geojson", "Polygon", BOX), terrain)

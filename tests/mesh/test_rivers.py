"""The rivers that `dgflow mesh` finds on a DEM."""

import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh.river_checks import assert_sound, heads, length
from mesh.test_command import VALLEYS, X, Y, run
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from dgflow.case.rivers import River
from dgflow.readers.meshes.files import read_mesh
from dgflow.terrain.catchment import delineate
from dgflow.terrain.elevations import read_terrain
from dgflow.terrain.generate import choose_sizes, mesh_catchment
from dgflow.terrain.rivers import falling, on_edges


def test_the_file_has_the_river_and_the_printed_table_is_valid(ascii_grid, tmp_path, capsys):
    dem = ascii_grid(VALLEYS + 1.5 * (Y == 155))  # a road dams the valley
    run(dem, "-o", tmp_path / "a.msh", "--outlet", 105, 25, "--stream-area", 4000)
    mesh, out = read_mesh(tmp_path / "a.msh"), capsys.readouterr().out
    assert_sound(mesh)
    assert mesh.xy[mesh.side_groups["river"], 0] == pytest.approx(105, abs=1)
    assert length(mesh) == pytest.approx(265, rel=0.03)
    assert "lowered along the rivers" in out
    (table,) = tomllib.loads(out[out.index("[[river]]") :])["river"]
    assert River(**table).width.at == 1e6


def test_ground_that_falls_already_is_not_changed(ascii_grid):
    catchment = delineate(read_terrain(ascii_grid(VALLEYS)), (105, 105))
    assert not mesh_catchment(catchment, choose_sizes(catchment, 24, 8, 4000))[1].any()


def test_only_a_dam_is_cut_and_a_pit_beside_the_river_deepens_it():
    xy = np.array([[0, 0], [1, 0], [2, 0], [3, 0], [1, 1]], dtype=float)
    river, edges = np.array([[0, 1], [2, 1], [2, 3]]), np.array([[0, 1], [1, 2], [2, 3], [1, 4]])
    z, directed = falling(xy, np.array([0, 2, 9, 3, 1.0]), edges, river, 0)
    assert z == pytest.approx([0, 1, 3, 3, 1], abs=1e-3)
    assert directed.tolist() == [[1, 0], [2, 1], [3, 2]]


def test_a_link_that_is_no_edge_goes_round_away_from_the_rim():
    xy = np.array([[0, 0], [2, 0], [1, 0.5], [1, -3]])
    edges = np.array([[0, 2], [1, 2], [0, 3], [1, 3]])
    assert on_edges(xy, edges, np.array([2]), np.array([[0, 1]])).tolist() == [[0, 3], [1, 3]]


@settings(max_examples=8)
@given(st.integers(0, 10_000), st.floats(5, 20), st.floats(0.005, 0.2), st.booleans())
def test_rivers_are_sound_on_any_ground(ascii_grid, seed, size, share, terraced):
    hills = gaussian_filter(np.random.default_rng(seed).normal(0, 25, X.shape), 2)
    z = 100 + 0.03 * Y + 0.05 * abs(X - 200) + hills
    catchment = delineate(read_terrain(ascii_grid(z.round() if terraced else z)))
    sizes = choose_sizes(catchment, 20, size, share * catchment.area)
    assert_sound(mesh_catchment(catchment, sizes)[0])


def test_huagrahuma_keeps_its_network_when_the_sizes_are_halved(third_party):
    catchment = delineate(read_terrain(third_party("huagrahuma/dem_25m.asc")), (337.5, 2612.5))
    coarse, fine = (
        mesh_catchment(catchment, choose_sizes(catchment, 130 / n, 80 / n, None))[0] for n in (1, 2)
    )
    for mesh, other in ((coarse, fine), (fine, coarse)):
        assert_sound(mesh)
        here, there = (m.xy[np.unique(m.side_groups["river"])] for m in (mesh, other))
        assert KDTree(there).query(here)[0].max() < 80
    assert length(coarse) == pytest.approx(length(fine), rel=0.03)
    assert abs(len(heads(coarse)) - len(heads(fine))) <= 1

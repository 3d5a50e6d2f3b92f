import argparse
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.cbook import get_sample_data
from matplotlib.image import imread

from dgflow.cli import mesh as command
from dgflow.errors import InputError
from dgflow.mesh.topology import signed_areas
from dgflow.readers.maps.raster import read_raster
from dgflow.readers.meshes.files import read_mesh
from dgflow.terrain.catchment import delineate
from dgflow.terrain.drainage import conveying_edges
from dgflow.terrain.elevations import read_terrain
from dgflow.terrain.generate import choose_sizes, mesh_catchment

pytest.importorskip("gmsh")

# Two valleys that run south along x = 105 and 310 m, with the ridge between them at x = 210 m.
Y, X = np.mgrid[295:0:-10, 5:400:10]
VALLEYS = 100 + 0.02 * Y + 0.1 * np.where(X < 210, abs(X - 105), abs(X - 315))


def run(*words):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    command.main(parser.parse_args(list(map(str, words))))


def assert_drains(mesh):
    """Every node but one, which is on the outlet, has a lower neighbour that it can flow to."""
    ends = conveying_edges(mesh)
    ends = np.vstack([ends, ends[:, ::-1]])
    pits = set(range(len(mesh.z))) - set(ends[mesh.z[ends[:, 0]] > mesh.z[ends[:, 1]], 0])
    assert len(pits) == 1 and pits < set(mesh.side_groups["outlet"].ravel())


def meshed(path, outlet=None):
    catchment = delineate(read_terrain(path), outlet)
    return catchment, *mesh_catchment(catchment, choose_sizes(catchment, None, None, None))


def test_the_outlet_snaps_to_the_stream_without_sliding_down_it(ascii_grid):
    terrain = read_terrain(ascii_grid(VALLEYS))
    catchment = delineate(terrain, (128, 103))
    assert catchment.metres(np.array([catchment.outlet])).tolist() == [[105, 105]]
    assert (catchment.inside[::-1] == ((X < 210) & (Y > 100))).all()
    with pytest.raises(InputError, match="only 9 cells drain"):
        delineate(terrain, (128, 103), snap=0)


def test_a_void_does_not_swallow_the_stream(ascii_grid):
    path = ascii_grid(np.where((abs(X - 105) < 15) & (Y == 205), np.nan, VALLEYS))
    catchment = delineate(read_terrain(path), (105, 105))
    assert catchment.area == pytest.approx(210 * 200)
    assert any("3 no-data cells" in note for note in catchment.notes)


def test_the_mesh_follows_the_valley_and_is_finer_there(ascii_grid, tmp_path, capsys):
    dem, path = ascii_grid(VALLEYS, corner=(5e5, 9e6)), tmp_path / "a.msh"
    sizes = ["--size", 24, "--stream-size", 6, "--stream-area", 4000]
    run(dem, "-o", path, "--outlet", 5e5 + 110, 9e6 + 105, *sizes)
    mesh = read_mesh(path)
    xy, areas = mesh.xy + (np.array(mesh.origin) - [5e5, 9e6]), signed_areas(mesh.xy, mesh.cells)
    assert_drains(mesh)
    assert areas.sum() == pytest.approx(210 * 200, rel=0.01)
    inner = (abs(xy - [105, 200]) < 90).all(axis=1)
    exact = 100 + 0.02 * xy[:, 1] + 0.1 * abs(xy[:, 0] - 105)
    assert mesh.z[inner] == pytest.approx(exact[inner], abs=1e-6)
    off_stream = abs(xy[mesh.cells[:, :3], 0].mean(axis=1) - 105)
    channel = mesh.cell_groups["channel"]
    assert off_stream[channel].max() < 6
    assert np.sqrt(np.median(areas[channel]) / 0.433) == pytest.approx(6, rel=0.25)
    assert np.sqrt(np.median(areas[off_stream > 50]) / 0.433) == pytest.approx(24, rel=0.25)
    assert imread(tmp_path / "a.png").std() > 0.05
    assert "lowered" in capsys.readouterr().out
    assert sorted(file.name for file in tmp_path.iterdir()) == ["a.msh", "a.png", "grid.asc"]


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.floats(0, 1), st.booleans())
def test_rough_and_terraced_ground_drains(ascii_grid, seed, roughness, terraced):
    z = VALLEYS + np.random.default_rng(seed).normal(0, roughness, X.shape)
    catchment, mesh, lowered = meshed(ascii_grid(z.round() if terraced else z))
    assert_drains(mesh)
    assert signed_areas(mesh.xy, mesh.cells).sum() == pytest.approx(catchment.area, rel=0.02)
    assert 0 <= lowered.min() <= lowered.max() < 0.1 + 5 * roughness
    assert not lowered.any() or f"{np.count_nonzero(lowered)} of " in mesh.notes[-1]


def test_real_terrain_in_degrees(ascii_grid, tmp_path):
    pytest.importorskip("rasterio")
    sample = get_sample_data("jacksboro_fault_dem.npz")
    dem = ascii_grid(sample["elevation"], sample["dx"], (sample["xmin"], sample["ymax"]))
    run(dem, "-o", tmp_path / "a.msh")
    mesh = read_mesh(tmp_path / "a.msh")
    assert_drains(mesh)
    assert "UTM zone 16N" in mesh.crs
    assert signed_areas(mesh.xy, mesh.cells).sum() == pytest.approx(
        301.8e6, rel=0.01
    )  # by pyflwdir


def test_huagrahuma_is_the_catchment_found_independently(third_party):
    catchment, mesh, _ = meshed(third_party("huagrahuma/dem_25m.asc"), (337.5, 2612.5))
    expected = read_raster(third_party("huagrahuma/catchment_inferred.asc")).values == 1
    assert (catchment.inside != expected).sum() < 0.01 * expected.sum()
    assert signed_areas(mesh.xy, mesh.cells).sum() == pytest.approx(4.04e6, rel=0.005)
    assert_drains(mesh)


@pytest.mark.parametrize("name", ["hugo_site.asc", "west_bijou_gully.asc", "pysheds_roi.tif"])
def test_users_dems_drain(third_party, name):
    assert_drains(meshed(third_party(f"user_files/{name}"))[1])


@pytest.mark.parametrize(
    "words, culprit",
    [
        (["--outlet", 900, 100], "no data at the outlet .* x = 0 to 400"),
        (["--outlet", "nan", 100], "no data at the outlet"),
        (["--size", -1], "--size is -1"),
        (["--size", 500], "too large"),
        (["--size", 0.001], "the limit is 5,000,000"),
        (["--size", 10, "--stream-size", 20], "at most --size"),
        (["--stream-area", 1e9], "no stream"),
        (["--coarsen", 0], "coarsen is 0"),
        (["-o", "a.vtk"], "must end in .msh"),
        (["-o", "nowhere/a.msh"], "no folder"),
    ],
)
def test_bad_input_writes_nothing(ascii_grid, tmp_path, monkeypatch, words, culprit):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=culprit):
        run(ascii_grid(VALLEYS), "-o", "a.msh", *words)
    assert [file.name for file in tmp_path.iterdir()] == ["grid.asc"]


@pytest.mark.parametrize("name", ["a.msh", "a.png"])
def test_a_file_is_not_replaced_unasked(ascii_grid, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} exists.*--overwrite"):
        run(ascii_grid(VALLEYS), "-o", tmp_path / "a.msh")
    assert (tmp_path / name).read_text() == "mine"


def test_the_command_is_light_to_import():
    code = "import sys, dgflow.cli.mesh; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0

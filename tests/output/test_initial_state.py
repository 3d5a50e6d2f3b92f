import numpy as np
import pytest
from cli.harness import storm

import dgflow


def started(tmp_path, before, after, state="first"):
    """The result of one run, and a simulation that starts from it."""
    first = dgflow.run(storm(tmp_path, *before), tmp_path / "first")
    return first, dgflow.Simulation(storm(tmp_path, *after, f"initial={{state = '{state}'}}"))


@pytest.mark.parametrize("state", ["first", "first/checkpoint", "first/checkpoint/index.json"])
def test_on_the_same_mesh_a_run_goes_on_where_another_ended(tmp_path, state):
    first, second = started(tmp_path, ["time.end=6 min"], [], state)
    for name in ("surface_storage_m3", "subsurface_storage_m3"):
        assert second.balance[name] == pytest.approx(first.balance[name].iloc[-1], rel=1e-4)
    second.advance_to("6 min")
    whole = dgflow.run(storm(tmp_path, "time.end=12 min")).hydrograph.weir_m3_s.iloc[-1]
    assert second.discharge["weir"] == pytest.approx(whole, rel=0.01)


AT_REST = ["initial={water_table_elevation = -0.2}", "forcing.rain=0", "time.end=1"]


@pytest.mark.parametrize(
    "mesh",
    [
        ["mesh.cells=[7, 4]", "mesh.elements=triangle", "mesh.layers=8"],
        ["mesh.refine=1"],
        ["mesh.depth=3"],
        ["mesh.slope=[0.06, 0.02]"],
    ],
)
def test_a_level_water_table_is_carried_to_another_mesh(tmp_path, mesh):
    soil, _ = started(tmp_path, AT_REST, mesh)[1].fields()
    assert soil["pressure_head"] == pytest.approx(-0.2 - soil["z"], abs=1e-5)


def test_ponding_is_carried_to_a_finer_mesh(tmp_path):
    first, second = started(tmp_path, ["time.end=6 min"], ["mesh.refine=1"])
    ponded = first.balance.surface_storage_m3.iloc[-1]
    assert ponded > 0.01 and second.balance["surface_storage_m3"] == pytest.approx(ponded)


def test_a_column_gives_its_profile_to_a_slope(tmp_path):
    column = ['mesh={kind = "column", depth = 1, layers = 4}', "outlet=[]", *AT_REST]
    soil, _ = started(tmp_path, column, [])[1].fields()
    depth = 0.05 * soil["x"] + 0.01 * soil["y"] - soil["z"]
    assert np.abs(soil["pressure_head"] - (depth - 0.2)).max() < 1e-8


def test_a_state_from_an_unfinished_run_is_warned_of(tmp_path):
    dgflow.run(storm(tmp_path, *AT_REST), tmp_path / "first")
    case = storm(tmp_path, "time.end=1", "initial={state = 'first'}")
    assert dgflow.run(case).summary["warnings"] == []
    path = tmp_path / "first/summary.json"
    path.write_text(path.read_text().replace("completed", "failed"))
    assert "did not reach its end" in dgflow.run(case).summary["warnings"][0]


def test_a_state_from_elsewhere_is_refused(tmp_path):
    with pytest.raises(dgflow.InputError, match="initial.state.*outside"):
        started(tmp_path, AT_REST, ["mesh.size=[100, 60]"])

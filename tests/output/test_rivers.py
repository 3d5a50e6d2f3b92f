"""Rivers in the fields, the flows, the checkpoints and the report."""

import numpy as np
import pytest
from cli.harness import command
from output.test_report import Page, coarse_pictures, figures  # noqa: F401
from output.valleys import HILLSIDE, RAIN, fork, section
from runs import Simulation, case, run

import dgflow
from dgflow.output.checkpoint import Checkpoint
from dgflow.output.report.rivers import main_stem

FIELDS = {f"river_{name}" for name in ("bed", "length", "depth", "level", "discharge", "exchange")}


def river_fields(folder):
    netcdf = pytest.importorskip("netCDF4")
    with netcdf.Dataset(folder / "surface.nc") as data:
        found = {name: data[name][:].filled(np.nan) for name in data.variables if "river" in name}
        return found, data["mesh_node_x"][:].data, data["mesh_node_y"][:].data


def test_fields_of_a_river_that_drains_a_hillside(tmp_path):
    """So little rain all soaks in, and leaves through the river's bed."""
    changes = {"forcing.rain": 1e-9, "output.fields_every": 1, "solver.threads": 2}
    dgflow.run(case(None, changes | {"mesh.slope": [0.002, 0.02]}, **HILLSIDE), tmp_path)
    found, x, y = river_fields(tmp_path)
    assert set(found) == FIELDS
    vtk = (tmp_path / "fields/surface_000000.vtu").read_bytes()
    for name, values in found.items():
        assert f'"{name}"'.encode() in vtk and (np.isnan(values) == (y > 0)).all()
    on = {name: values.reshape(-1)[y == 0] for name, values in found.items()}
    assert on["river_bed"] == pytest.approx(0.002 * x[y == 0] - 1)
    assert on["river_level"] == pytest.approx(on["river_bed"] + on["river_depth"])
    assert on["river_discharge"][0] == pytest.approx(1e-9 * 200 * 100, rel=1e-5)
    assert on["river_exchange"] @ on["river_length"] == pytest.approx(1e-9 * 200 * 98, rel=1e-5)


def test_fields_of_a_network_and_of_none(tmp_path):
    tables = fork(tmp_path) | {"forcing": {}, "output": {"fields_every": 1}}
    dgflow.run(case(**tables), tmp_path / "out")
    found, x, y = river_fields(tmp_path / "out")
    assert set(found) == FIELDS - {"river_exchange"}
    expected = np.where(y == 0, np.where(x > 200, 1, 3), np.where(x == 200, 2, np.nan))
    assert found["river_discharge"][0] == pytest.approx(expected, nan_ok=True)
    dgflow.run(case(60, {"river": None, "output.fields_every": 60}, **tables), tmp_path / "none")
    files = [*tmp_path.glob("none/fields/*"), *tmp_path.glob("none/checkpoint/*.npz")]
    assert not any(b"river" in file.read_bytes() for file in [*files, tmp_path / "none/surface.nc"])


@pytest.mark.parametrize(  # the river runs dry into the soil, or drains it
    ("scheme", "threads", "table"),
    [("explicit", 1, -2.5), ("implicit", 1, -2.5), ("implicit", 2, -0.2)],
)
def test_flows_through_ground_and_beds_explain_the_soil_s_storage(scheme, threads, table):
    changes = {"solver.scheme": scheme, "solver.threads": threads, "output.flows": True}
    changes |= {"initial.water_table_elevation": table, "output.every": 2400}
    result = run(2400, changes, **HILLSIDE)
    last, (before, after) = result.flows.iloc[-1], result.balance.subsurface_storage_m3
    assert last.infiltration_m3 - last.exfiltration_m3 == pytest.approx(after - before, abs=1e-9)
    assert table < -1 or last.exfiltration_m3 > 0


@pytest.mark.parametrize("inflow", [0.3, 6.0])  # within the banks, and over them
def test_a_state_carries_its_rivers_to_the_same_mesh_and_to_another(tmp_path, inflow):
    tables = section() | {
        "forcing": {},
        "boundary": [{"on": "east", "kind": "inflow", "value": inflow}],
    }
    first = dgflow.run(case(**tables), tmp_path)
    for cells in (10, 17):
        later = Simulation(60, {"initial.state": tmp_path, "mesh.cells": cells}, **tables)
        held = later.balance["surface_storage_m3"]
        assert held == pytest.approx(
            first.balance.surface_storage_m3[0], rel=1e-9 if cells == 10 else 1e-3
        )
        assert later.discharge["outlet"] == pytest.approx(inflow, rel=1e-6)
        assert (later.ground["ponding"] > 0).all() == (inflow > 1)


def test_a_bed_below_the_soil_is_noted_and_trouble_gives_the_river_s_depth():
    result = run(1, {"river.0.depth": 3.5}, **HILLSIDE)
    assert any("200 m of river lies below the soil's base" in w for w in result.summary["warnings"])
    simulation = Simulation(60, {"initial.river_depth": 0.25}, **section())
    assert "in a river with 0.25 m of water" in simulation._model.water.trouble()


def test_the_report_draws_rivers_and_scores_each_gauge(tmp_path, capsys):
    name = "a $\\frac$ <i>"
    (tmp_path / "flow.csv").write_text("time_s,q (L/s)\n8000,4000\n9000,4000\n")
    (tmp_path / "depth.csv").write_text(
        f"time_s,q (mm/h)\n8000,{RAIN * 3.6e6}\n9000,{RAIN * 3.6e6}\n"
    )
    gauges = [
        {"name": name, "at": [200, 200], "observed": {"file": tmp_path / "flow.csv"}},
        {
            "name": "all",
            "across": [[25, 0], [25, 200]],
            "observed": {"file": tmp_path / "depth.csv"},
        },
        {"name": "spare", "at": [400, 0]},
    ]
    out = tmp_path / "out"
    dgflow.run(case(9000, {"output.every": 1000}, gauge=gauges, **fork(tmp_path)), out)
    assert command("report", out, "--gauge", "spare", "--observed", tmp_path / "flow.csv") == 0
    said = capsys.readouterr().out
    biases = [float(line.split()[-2]) for line in said.splitlines() if line.startswith("bias")]
    assert biases == pytest.approx([-50, 100 * 3 / (RAIN * 375 * 200), -75], abs=0.5)
    page = Page(out)
    assert name in page.text and "i" not in page.tags
    assert {"gauges", "profile", "maps"} <= figures(out)
    assert command("report", out, "--gauge", "weir") == 2
    assert "no gauge 'weir'" in capsys.readouterr().err

    network = Checkpoint.load(out).rivers()
    from_north = network._replace(drained=np.where(network.reaches[:, 0] == 5, 1.0, 2.0))
    assert network.reaches[main_stem(from_north), 0].tolist() == [40, 31, 22, 13, 4, 3, 2, 1]

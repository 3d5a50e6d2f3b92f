import re

import numpy as np
import pytest
from cli.harness import ROOT, storm

import dgflow


def test_a_simulation_gives_the_rows_of_a_run(tmp_path):
    case = storm(tmp_path)
    result = dgflow.run(case.with_values({"time.end": "10 min"}))
    simulation = dgflow.Simulation(case)
    simulation.advance_to("10 min")
    assert simulation.time == 600
    assert simulation.discharge == {"weir": pytest.approx(result.hydrograph.weir_m3_s.iloc[-1])}
    assert simulation.balance == pytest.approx(result.balance.iloc[-1, 1:].to_dict(), abs=1e-12)
    assert simulation.probes == pytest.approx(result.probes.iloc[-1, 1:].to_dict())
    for time in (599, "21 min", "3 m"):
        with pytest.raises(dgflow.InputError):
            simulation.advance_to(time)


def test_fields_come_with_their_places(tmp_path):
    simulation = dgflow.Simulation(storm(tmp_path))
    soil, ground = simulation.fields()
    table = 0.05 * soil["x"] + 0.01 * soil["y"] - 0.5
    assert soil["pressure_head"] == pytest.approx(table - soil["z"])
    assert ground["z"] == pytest.approx(0.05 * ground["x"] + 0.01 * ground["y"])
    assert ground["water_table"] == pytest.approx(ground["z"] - 0.5)


def test_a_control_loop_can_change_the_forcing(tmp_path):
    valve = {"rate": 0.0}
    case = storm(tmp_path).with_values({"forcing.rain": lambda t: valve["rate"]})
    simulation = dgflow.Simulation(case)
    for minute, valve["rate"] in enumerate([1e-5, 0.0, 3e-5], 1):
        simulation.advance_to(60 * minute)
    assert simulation.balance["rain_m3"] == pytest.approx(60 * 60 * 4e-5, rel=1e-12)


def test_a_function_that_fails_leaves_the_rows_so_far(tmp_path):
    case = storm(tmp_path).with_values({"forcing.rain": lambda t: 1e-5 if t < 600 else np.nan})
    with pytest.raises(dgflow.InputError, match="forcing.rain"):
        dgflow.run(case, tmp_path / "out")
    assert '"status": "failed"' in (tmp_path / "out/summary.json").read_text()
    assert "\n120.0," in (tmp_path / "out/balance.csv").read_text()


def test_threads_give_the_same_hydrograph(tmp_path):
    one = dgflow.run(storm(tmp_path))
    two = dgflow.run(storm(tmp_path, "solver.threads=2"), tmp_path / "out")
    assert (two.summary["ranks"], two.summary["threads"]) == (1, 2)
    flows = one.hydrograph.weir_m3_s, two.hydrograph.weir_m3_s
    assert np.abs(flows[0] - flows[1]).sum() < 1e-3 * flows[0].sum()


def test_the_ground_has_every_field_of_the_manual(tmp_path):
    simulation = dgflow.Simulation(storm(tmp_path))
    simulation.advance_to("10 min")
    ground = simulation.fields()[1]
    manual = (ROOT / "docs/results.md").read_text("utf-8").split("| ground field")[1]
    names = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|[^|]*", manual.split("\n\n")[0], re.M)))
    assert len(names) > 5 and set(names) <= set(ground)
    assert ground["elevation"] == pytest.approx(0.05 * ground["x"] + 0.01 * ground["y"])
    along = np.column_stack([ground["discharge_x"], ground["discharge_y"], 0 * ground["x"]])
    assert along[:, 0].min() < 0 and np.array_equal(ground["discharge"], along)

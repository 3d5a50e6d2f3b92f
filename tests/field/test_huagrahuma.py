import numpy as np
import pandas
import pytest

import dgflow
from cases.benchmark import CASES
from cases.huagrahuma.calibrate import COARSE, PARAMETERS, START, changes, means
from cases.huagrahuma.catchment import HALF, command, measured, meshed, runoff, series, spin_up
from cases.scores import nash_sutcliffe
from dgflow.cli.example import examples


def test_the_first_day_from_the_dem_to_the_report(reference, tmp_path):
    case, rows = meshed(tmp_path).with_values({"time.end": "1 day"}), series()
    spin_up(case)
    result = dgflow.run(case, tmp_path / "run")
    command("report", tmp_path / "run")
    assert runoff(result, rows).y[0] == pytest.approx(rows["runoff_observed_m_s"][0], rel=0.01)
    rain = 900 * rows["rain_m_s"][:96].sum() * 4.04e6
    assert result.summary["volumes_m3"]["rain"] == pytest.approx(rain, rel=0.03)
    assert result.summary["balance_error"] < 1e-12
    assert "Nash-Sutcliffe" in (tmp_path / "run/report.html").read_text("utf-8")
    assert result.summary["dofs"] >= 800 * 4 * 6  # triangles, layers, and a prism's corners
    assert (tmp_path / "run/report/profile.png").is_file()


def test_the_calibrated_values_fit_the_first_half_on_a_coarser_mesh(reference, tmp_path):
    """The second half stays out of the tests, so that nothing comes to be tuned to it."""
    cheap = {"time.end": HALF, "solver.tolerance": 0.003, "output": {"every": 1800}}
    case, rows = meshed(tmp_path, COARSE).with_values(cheap), series().query(f"time_s < {HALF}")
    spin_up(case)
    simulated, gauge = runoff(dgflow.run(case), rows), measured(rows)
    assert nash_sutcliffe(simulated, gauge) > 0.83
    assert simulated.at(gauge.x).mean() == pytest.approx(gauge.y.mean(), rel=0.03)


def test_the_case_marks_the_six_parameters_that_calibration_sets(reference, tmp_path):
    text = (CASES / "huagrahuma/case.toml").read_text("utf-8")
    assert text.count("# calibrated") == len(PARAMETERS) == 6
    case = meshed(tmp_path, COARSE)
    trial = case.with_values(changes(case, np.zeros(6)))
    assert [soil.theta_s - soil.theta_r for soil in trial.soil] == pytest.approx([START[2]] * 2)
    assert trial.river[0].manning == trial.surface.manning == START[4]


def test_hourly_means_keep_the_rain(reference, tmp_path):
    rows = series()
    hourly = pandas.read_csv(means(rows, "rain_m_s", 3600, tmp_path)["file"])
    assert 4 * hourly["rain_m_s"].sum() == pytest.approx(rows["rain_m_s"].sum())


def test_it_is_no_example_since_it_needs_outside_files():
    assert (CASES / "huagrahuma/case.toml").is_file()
    assert "huagrahuma" not in examples()

import pandas
import pytest

import dgflow
from cases.benchmark import CASES
from cases.huagrahuma.calibrate import means
from cases.huagrahuma.catchment import command, meshed, runoff, series, spin_up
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


def test_hourly_means_keep_the_rain(reference, tmp_path):
    rows = series()
    hourly = pandas.read_csv(means(rows, "rain_m_s", 3600, tmp_path)["file"])
    assert 4 * hourly["rain_m_s"].sum() == pytest.approx(rows["rain_m_s"].sum())


def test_it_is_no_example_since_it_needs_outside_files():
    assert (CASES / "huagrahuma/case.toml").is_file()
    assert "huagrahuma" not in examples()

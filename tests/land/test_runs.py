"""Snow and canopy in random winters, on several ranks, resumed, driven, and in the report."""

from functools import cache

import netCDF4
import numpy as np
import pytest
from cli.harness import ROOT, command, finish, launch
from land.plots import LOAM, plot, series, snowy_valley
from runs import DAY, HOUR, kill_after

import dgflow
from dgflow.bmi import Dgflow
from perf.winters import energy_error, outcome_of, water_error


@pytest.mark.parametrize("seed", range(8))
def test_a_random_winter_keeps_its_water_and_energy(seed):
    outcome = outcome_of(seed, days=25)
    assert outcome.water < 1e-12 and outcome.energy < 1e-12
    assert outcome.least_store >= 0


@cache
def alone(scheme):
    return series({"solver.scheme": scheme})


def compare(found, expected):
    scale = np.abs(expected).max(axis=1, keepdims=True)
    assert len(scale) == 15 and scale.min() > 1e-3
    assert (np.abs(found - expected) / scale).max() < 1e-6


def test_threads_agree_with_one():
    compare(series({"solver.threads": 3}), alone("auto"))


def test_ranks_agree_with_one(tmp_path):
    status, _, errors = finish(launch("-m", "land.plots", tmp_path, ranks=2, cwd=ROOT / "tests"))
    assert status == 0, errors
    compare(np.load(tmp_path / "0.npy"), alone("auto"))


@pytest.mark.parametrize(
    "changes", [{}, {"solver.threads": 2}, {"snow": {}}], ids=["layers", "threads", "degree_day"]
)
def test_a_killed_run_resumes_exactly(changes, tmp_path):
    case = snowy_valley({"output.checkpoint_every": 0.31 * DAY} | changes)
    dgflow.run(case, tmp_path / "whole")
    kill_after(1.3 * DAY, case, tmp_path / "killed")
    assert dgflow.run(case, tmp_path / "killed", resume=True).summary["resumed_from_s"] > DAY
    for table in (tmp_path / "whole").glob("*.csv"):
        assert table.read_bytes() == (tmp_path / "killed" / table.name).read_bytes()


def test_a_run_goes_on_for_longer_on_other_ranks_under_other_weather(tmp_path):
    dgflow.run(snowy_valley({"time.end": 1.27 * DAY, "solver.threads": 2}), tmp_path)
    colder = {"steps": [[0, 271], [DAY, 274], [1.28 * DAY, 260]]}
    result = dgflow.run(snowy_valley({"forcing.air_temperature": colder}), tmp_path, resume=True)
    assert water_error(result.balance) < 1e-12 and energy_error(result.energy) < 1e-12
    earlier = {"steps": [[0, 270], [DAY, 274], [1.28 * DAY, 260]]}
    with pytest.raises(dgflow.InputError, match="air_temperature has changed"):
        dgflow.run(snowy_valley({"forcing.air_temperature": earlier}), tmp_path, resume=True)


def test_a_later_run_starts_from_the_snow_unless_it_gives_its_own(tmp_path):
    held = dgflow.run(snowy_valley({"time.end": 0.3 * DAY}), tmp_path).balance.iloc[-1]
    stores = ["snow_storage_m3", "canopy_storage_m3"]
    later = {"initial": {"state": tmp_path}, "time.end": HOUR, "snow.initial": None}
    for changes, rel in [({}, 1e-12), ({"snow": {}}, 1e-12), ({"mesh.refine": 1}, 1e-9)]:
        start = dgflow.run(snowy_valley(later | changes)).balance.iloc[0]
        assert start[stores].tolist() == pytest.approx(held[stores].tolist(), rel=rel)
    assert dgflow.run(snowy_valley(later | {"snow.initial": 0})).balance.snow_storage_m3[0] == 0


def test_a_framework_sets_the_precipitation(tmp_path):
    case = plot(DAY, snow={}, forcing={"air_temperature": 270}, **LOAM)
    (path := tmp_path / "case.toml").write_text(case.to_toml())
    model = Dgflow()
    model.initialize(str(path))
    for until, rate in [(0.3 * HOUR, 1e-6), (2 * HOUR, 0.0), (2.5 * HOUR, 2e-6)]:
        model.set_value("atmosphere_water_precipitation__leq_volume_flux", np.array([rate]))
        model.update_until(until)
    snow = model.get_value("snowpack__leq_depth", np.zeros(1))
    assert snow == pytest.approx(1.3e-6 * HOUR)


def test_the_bundled_winter_is_checked_run_and_drawn(tmp_path, capsys):
    assert command("example", "thaw", tmp_path) == 0
    case, out = tmp_path / "case.toml", tmp_path / "out"
    short = "--set", "time.end=70 day", "--set", "mesh.cells=[3,4]"
    assert command("check", case, *short) == 0
    said = capsys.readouterr().out
    assert "snow: melts by 3 mm/day/K" in said and "by hargreaves, at latitude 47.0" in said
    assert command("run", case, "-o", out, *short) == 0
    assert command("report", out) == 0
    assert (out / "report/land.png").exists()
    with netCDF4.Dataset(out / "surface.nc") as ground:
        assert (
            ground["snow"][-1].max() > ground["snow"][-1].min()
            and "canopy_water" in ground.variables
        )


def test_a_users_own_file_is_not_replaced(tmp_path):
    (tmp_path / "land.csv").write_text("cover,area\n")
    with pytest.raises(dgflow.InputError, match="no run wrote this"):
        dgflow.run(plot(HOUR, canopy={"leaf_area_index": 1}), tmp_path)
    dgflow.run(plot(HOUR), tmp_path)
    assert (tmp_path / "land.csv").read_text() == "cover,area\n"

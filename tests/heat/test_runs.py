"""Heat in random winters, on several ranks, resumed, driven, and in the report."""

from functools import cache

import netCDF4
import numpy as np
import pytest
from cli.harness import ROOT, command, finish, launch
from heat.cold_valley import cold_valley, series
from runs import DAY, HOUR, kill_after

import dgflow
from dgflow.bmi import Dgflow
from perf.winters import energy_error, outcome_of, winter


@pytest.mark.parametrize("seed", [0, 2, 5, 11, 25])
def test_a_random_frozen_winter_keeps_its_water_and_energy(seed):
    outcome = outcome_of(seed, 15, "freezing")
    assert outcome.water < 1e-12 and outcome.energy < 1e-12 and outcome.defect < 0.01


@pytest.mark.parametrize("seed", [1, 3, 4, 25])
def test_conduction_and_flow_keep_within_the_air_s_range(seed):
    outcome = outcome_of(seed, 15, "conduction")
    assert outcome.energy < 1e-12 and outcome.overshoot < 1e-9


@cache
def alone(scheme):
    return series({"solver.scheme": scheme})


def compare(found, expected, within=1e-4):
    scale = np.abs(expected).max(axis=1, keepdims=True)
    assert len(scale) == 7 and scale.min() > 0.01
    assert (np.abs(found - expected) / scale).max() < within


def test_threads_agree_with_one():
    compare(series({"solver.threads": 3}), alone("auto"))


def test_ranks_agree_with_one(tmp_path):
    process = launch("-m", "heat.cold_valley", tmp_path, ranks=2, cwd=ROOT / "tests")
    status, _, errors = finish(process)
    assert status == 0, errors
    compare(np.load(tmp_path / "0.npy"), alone("auto"))


def test_the_two_predictors_agree():
    compare(alone("explicit"), alone("auto"), 0.05)


STEADY = {"time.steady": True, "forcing.rain": "2 mm/day"}
SNOWY = {"snow": {}, "heat.initial": "-1 degC", "heat.vapour": True}


@pytest.mark.parametrize(
    "changes",
    [{}, {"solver.threads": 2}, STEADY, SNOWY],
    ids=["implicit", "threads", "steady", "snowy"],
)
def test_a_killed_run_resumes_exactly(changes, tmp_path):
    case = cold_valley({"output.checkpoint_every": 0.31 * DAY, "time.max_step": HOUR} | changes)
    dgflow.run(case, tmp_path / "whole")
    kill_after(1.1 * DAY, case, tmp_path / "killed")
    assert dgflow.run(case, tmp_path / "killed", resume=True).summary["resumed_from_s"] > 0.9 * DAY
    for table in (tmp_path / "whole").glob("*.csv"):
        assert table.read_bytes() == (tmp_path / "killed" / table.name).read_bytes()


def test_a_later_run_starts_from_the_temperatures_and_their_ice(tmp_path):
    last = dgflow.run(cold_valley({"time.end": 18 * HOUR}), tmp_path).probes.iloc[-1]
    later = {"initial": {"state": tmp_path}, "time.end": HOUR, "heat.initial": None}
    columns = ["probe_temperature_K", "probe_2_temperature_K", "probe_ice"]
    assert last["probe_ice"] > 0.05
    for changes, within in [({}, 1e-3), ({"mesh.refine": 1}, 0.02)]:
        first = dgflow.run(cold_valley(later | changes)).probes.iloc[0]
        assert first[columns].tolist() == pytest.approx(last[columns].tolist(), abs=within)


def test_a_run_that_had_no_heat_cannot_give_it(tmp_path):
    dgflow.run(cold_valley({"time.end": 60, "heat": None, "boundary": None}), tmp_path)
    with pytest.raises(dgflow.InputError, match=r"had no heat, so give heat\.initial"):
        dgflow.run(cold_valley({"initial": {"state": tmp_path}, "heat.initial": None}))


def test_layered_snow_keeps_its_own_balance_beside_that_of_the_heat():
    result = dgflow.run(winter(2, 10, "freezing").with_values({"snow.model": "energy_balance"}))
    assert "snow_storage_J" in result.snow_energy and "air_J" in result.energy
    assert max(map(energy_error, (result.energy, result.snow_energy))) < 1e-12
    assert max(result.summary["energy_error"], result.summary["snow_energy_error"]) < 1e-12


def test_a_framework_reads_the_temperatures(tmp_path):
    (path := tmp_path / "case.toml").write_text(cold_valley().to_toml())
    model = Dgflow()
    model.initialize(str(path))
    soil = model.get_value("soil__temperature", np.zeros(6 * 30))
    assert soil == pytest.approx(274.15)
    model.update_until(8 * HOUR)
    assert model.get_value("soil_ice__volume_fraction", soil).max() > 0.05
    assert model.get_value("land_surface_water__temperature", np.zeros(30)).min() < 273.15


def test_a_case_is_checked_run_and_drawn(tmp_path, capsys):
    (case := tmp_path / "case.toml").write_text(cold_valley({"output.fields_every": DAY}).to_toml())
    assert command("check", case) == 0
    said = capsys.readouterr().out
    assert "heat: 1 degC at first; water freezes" in said and "at 20 W/m2/K" in said
    assert command("run", case, "-o", out := tmp_path / "out") == 0
    assert command("report", out) == 0
    assert (out / "report/temperature.png").exists() and (out / "report/energy.png").exists()
    with netCDF4.Dataset(out / "surface.nc") as ground:
        assert ground["water_temperature"][0].max() == pytest.approx(274.15)

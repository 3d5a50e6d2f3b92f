"""What heat and ice do to the water, and what the weather does to them."""

import numpy as np
import pytest
from heat.cold_valley import cold_valley
from runs import DAY, HOUR, run

import dgflow
from cases.benchmark import CASES
from cases.warmth import temperatures

SKY = {"shortwave": 0, "longwave": 364.5, "humidity": 1, "wind": 3}  # a black one at 10 degC


def plot(end, changes=None, **tables):
    usual = {
        "mesh": {"kind": "column", "depth": 1, "layers": 12, "top_layer": 0.02},
        "soil": [{"texture": "loam"}],
        "surface": {"manning": 0.1},
        "outlet": [{"on": "all"}],
        "initial": {"water_content": 0.3},
        "probe": [{"depth": 0.0}, {"depth": 0.1}],
    }
    return run(end, changes, **usual | tables)


def runoff(changes):
    """The share of three hours of rain, at a fifth of the loam's conductivity."""
    forcing = {"rain": "2 mm/h", "air_temperature": "1 degC"}
    last = plot(3 * HOUR, changes, heat={"initial": "-5 degC"}, forcing=forcing).balance.iloc[-1]
    return last["outflow_m3"] / last["rain_m3"]


def test_rain_on_frozen_ground_runs_off_unless_that_is_dry():
    assert runoff({"initial.water_content": 0.38}) > 0.8
    assert runoff({"heat.initial": "1 degC"}) == runoff({"heat.freezing": False}) == 0
    assert runoff({"soil.0.texture": "sand", "initial.water_content": 0.06}) < 0.3


def test_heat_with_no_ice_leaves_the_water_as_it_was():
    warm = {"forcing.air_temperature": 280, "boundary": None}
    with_heat, without = (dgflow.run(cold_valley(warm | more)) for more in ({}, {"heat": None}))
    assert with_heat.balance.equals(without.balance) and with_heat.solutes.equals(without.solutes)


def test_a_uniform_temperature_stays_uniform_through_a_storm():
    same = {"forcing.air_temperature": 281, "heat.initial": 281, "boundary": None}
    result = dgflow.run(cold_valley(same | {"forcing.potential_et": "3 mm/day"}))
    assert result.balance["outflow_m3"].iloc[-1] > 1
    for table in (result.probes, result.gauges, result.energy):
        assert table.filter(like="_temperature_K").to_numpy() == pytest.approx(281, abs=1e-9)


def test_a_solute_goes_with_the_water_that_frost_draws():
    result = dgflow.run(cold_valley({"boundary": None}))
    assert result.probes["probe_theta"].max() > result.probes["probe_theta"][0] + 0.01
    assert result.probes.filter(like="salt").to_numpy() == pytest.approx(1, abs=1e-9)
    assert result.summary["salt_balance_error"] < 1e-12


def test_a_flowing_river_freezes_but_stays_at_zero():
    case = dgflow.Case.load(CASES / "river_heat/case.toml", {"forcing.air_temperature": "-15 degC"})
    found = dgflow.run(case.with_values({"heat.initial": "2 degC", "heat.exchange": 30}))
    assert found.energy["outlet_temperature_K"].min() == pytest.approx(273.15, abs=1e-9)
    assert found.energy["outflow_J"].iloc[-1] < 0 and found.summary["energy_error"] < 1e-12


def test_ground_under_a_sky_as_warm_as_itself_stays_so_and_the_sun_warms_it():
    def surface(changes):
        tables = {"heat": {"initial": "10 degC"}, "forcing": SKY | {"air_temperature": "10 degC"}}
        return temperatures(plot(6 * HOUR, changes, **tables))[-1, 0]

    assert surface({}) == pytest.approx(10, abs=0.01)
    sunny = {"forcing.shortwave": 500}
    assert 10.5 < surface(sunny | {"canopy.leaf_area_index": 4}) < 14 < surface(sunny) < 25


def test_snow_insulates_as_its_resistance_says():
    """0.3 m of settled snow has 1.30 m2 K/W (Yen 1981), and the air 0.05."""
    result = plot(
        600 * DAY,
        {"heat.freezing": False, "snow.initial": 0.3 * 0.3, "output.every": 30 * DAY},
        heat={"initial": "-5 degC"},
        forcing={"air_temperature": "-20 degC"},
        boundary=[{"on": "bottom", "kind": "heat_flux", "value": 8}],
    )
    bare = 1 - np.tanh(3)
    resistance = 1 / (bare * 20 + (1 - bare) / 1.355)
    assert temperatures(result)[-1, 0] == pytest.approx(-20 + 8 * resistance, abs=0.05)


def test_warm_ground_under_snow_is_held_near_zero():
    tables = {"heat": {"initial": "10 degC"}, "forcing": {"air_temperature": "-3 degC"}}
    assert 0 < temperatures(plot(5 * DAY, {"snow.initial": 0.3}, **tables))[-1, 0] < 1.5


def test_water_enters_at_the_temperature_held_beside_it():
    changes = {"boundary.0.temperature": None, "forcing": None, "heat.exchange": None}
    case = dgflow.Case.load(CASES / "river_heat/case.toml", changes)
    held = {"on": "east", "kind": "temperature", "value": "7 degC"}
    result = dgflow.run(case.with_values({"boundary": [case.boundary[0], held]}))
    assert result.energy["outlet_temperature_K"].iloc[-1] == pytest.approx(280.15, abs=1e-3)

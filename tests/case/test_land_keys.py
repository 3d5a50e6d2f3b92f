"""The keys of snow, canopy and the methods of the demand."""

import re

import numpy as np
import pytest
from case.stations import COLUMN, refusal
from runs import DAY, LOAM, case

from dgflow import Canopy, Case, Snow
from dgflow.case import load_series
from dgflow.output.resume import Physics
from dgflow.setup.plan import Plan

COLD = {"air_temperature": "-2 degC"}
AIR = COLD | {"shortwave": 100, "longwave": 250, "humidity": "80 %", "wind": 2}
PENMAN = {"forcing.potential_et": "Penman-Monteith"}
BALANCE, LEAVES = {"snow.model": "energy_balance"}, {"canopy.leaf_area_index": 3}


def winter(changes, forcing=AIR):
    return case(DAY, changes, forcing=forcing, **COLUMN)


def test_each_model_has_only_its_own_defaults():
    simple, full = Snow(), Snow(model="energy balance")
    assert simple.melt_factor == Snow(melt_factor="3 mm/day/K").melt_factor
    assert (simple.rain_temperature, simple.melt_temperature) == (274.15, 273.15)
    assert (full.density, full.temperature, full.grain_size) == (300, 273.15, 0.001)
    assert simple.density is full.melt_factor is full.ground_temperature is None
    assert winter({"snow": {}}).with_values(BALANCE).snow == full


def test_a_canopy_has_the_defaults_of_its_method():
    plain, full = winter(LEAVES).canopy, winter(LEAVES | PENMAN).canopy
    assert (plain.storage, plain.height) == (0.0002, None)
    assert (full.height, full.stomatal_conductance, full.albedo) == (10, 0.006, 0.15)
    assert Case(time={"end": 1}, canopy=full, **COLUMN).canopy == Canopy(leaf_area_index=3)


@pytest.mark.parametrize("changes", [{"snow": {}} | LEAVES, BALANCE | LEAVES | PENMAN])
def test_a_written_case_reads_back(tmp_path, changes):
    given = winter(changes | {"forcing.elevation": 1325, "forcing.lapse_rate": "0.65 degC/100m"})
    (tmp_path / "case.toml").write_text(given.to_toml())
    assert Case.load(tmp_path / "case.toml").fingerprint() == given.fingerprint()


def test_a_case_without_them_does_not_mention_them():
    plain = winter({}, {"rain": 0})
    assert [key for key in plain.fingerprint() if re.match("snow|canopy|forcing", key)] == [
        "forcing.rain"
    ]
    assert not load_series(plain).air and plain.forcing.method is None


SOIL_ONLY = {"surface": None, "soil": [LOAM], "mesh.depth": 1, "mesh.layers": 4}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"snow.density": 200}, 'snow.density.*unless model = "energy_balance"'),
        (BALANCE | {"snow.melt_temperature": 273}, 'unless model = "degree_day"'),
        ({"snow.melt_factor": 3}, 'out of range.*"3 mm/day/K"'),
        ({"snow.melt_factor": "3 mm/day"}, "wrong kind of unit"),
        ({"snow.rain_temperature": 1}, 'write "1 degC"'),
        (BALANCE | {"snow.temperature": "1 degC"}, "snow.temperature.*≤ 273.15"),
        ({"canopy": {}}, "canopy.leaf_area_index: this key is required"),
        ({"canopy.leaf_area_index": 21}, "≤ 20"),
        ({"canopy.leaf_area_index": lambda x, y, t: 3}, "in space or in time, but not in both"),
        (LEAVES | {"canopy.storage": 0.2}, '"0.2 mm"'),
        (LEAVES | {"canopy.height": 20}, 'canopy.height.*unless .* = "penman_monteith"'),
        (LEAVES | {"evapotranspiration.bare_fraction": np.ones(4)}, r"beside \[canopy\]"),
        (SOIL_ONLY | {"snow": {}}, r"snow: needs \[surface\]"),
        (SOIL_ONLY | LEAVES, r"canopy: needs \[surface\]"),
        ({"time": {"steady": True}, "snow": {}}, "snow: does not apply to a steady run"),
        ({"time": {"steady": True}} | PENMAN, "potential_et.*a steady run"),
        ({"forcing.snowfall": 0}, r"needs \[snow\]"),
        ({"forcing.potential_et": "penman"}, 'did you mean "penman_monteith"'),
        ({"forcing.min_temperature": 270}, "max_temperature: required beside min_temperature"),
        ({"forcing.lapse_rate": 0.005}, "forcing.elevation: required"),
        ({"forcing.lapse_rate": "-6.5 K/km"}, 'colder with height; write "6.5 K/km"'),
        ({"forcing.lapse_rate": 6.5}, 'write "6.5 K/km"'),
        ({"forcing.lapse_rate": 0.65}, 'write "0.65 K/100m"'),
        ({"forcing.shortwave": "20 MJ/m2"}, '"MJ/m2/day"'),
        (
            BALANCE | {"forcing.longwave": None, "forcing.wind": None},
            'forcing.longwave: required by .*, as is wind; snow.model = "degree_day" needs only',
        ),
        (PENMAN | {"forcing.humidity": None}, 'forcing.humidity: .*"hargreaves" needs only'),
        ({"snow": {}, "forcing.air_temperature": None}, "air_temperature: required by snow.model"),
        ({"forcing": {"potential_et": "hargreaves"}}, "give potential_et itself"),
    ],
)
def test_what_is_refused(changes, words):
    assert re.search(words, refusal(winter, changes))


def test_the_days_extremes_stand_for_the_temperature():
    forcing = {"min_temperature": 270, "max_temperature": 280, "potential_et": "hargreaves"}
    given = winter({"snow": {}}, forcing)
    series = load_series(given)
    assert given.forcing.method == "hargreaves" and series.potential_et.total(0, DAY) == 0
    assert list(series.air) == ["forcing.min_temperature", "forcing.max_temperature"]


def test_a_solute_may_fall_with_snow_alone():
    solute = [{"name": "salt", "rain": "1 mg/L"}]
    assert winter({"snow": {}, "solute": solute, "forcing.snowfall": "1 mm/h"}, COLD).solute


@pytest.mark.parametrize(
    ("changes", "unused"),
    [
        ({}, "air_temperature shortwave longwave humidity wind pressure"),
        ({"snow": {}}, "shortwave longwave humidity wind pressure"),
        ({"forcing.potential_et": "hargreaves"}, "shortwave longwave humidity wind pressure"),
        (PENMAN, ""),
        (BALANCE, ""),
    ],
)
def test_weather_that_nothing_uses_is_doubted(changes, unused):
    doubts = load_series(winter(changes, AIR | {"pressure": "900 hPa"})).doubts
    assert [re.match(r"forcing.(\w+) has no effect", text)[1] for text in doubts] == unused.split()


def test_leaves_are_a_series_only_if_they_vary_in_time():
    for leaves in (3, lambda x, y: 3):
        assert not load_series(winter({"canopy.leaf_area_index": leaves}, {})).air
    for leaves in ({"steps": [[0, 3], [9, 4]]}, lambda t: 3):
        air = load_series(winter({"canopy.leaf_area_index": leaves}, {})).air
        assert air["canopy.leaf_area_index"].value(0) == 3
    faulty = winter({"canopy.leaf_area_index": lambda t: -1})
    assert "returned -1" in refusal(load_series, faulty)


def test_a_resumed_run_may_change_neither_the_past_air_nor_the_method():
    def identity(change, method="hargreaves"):
        forcing = AIR | {"air_temperature": {"steps": [[0, 270], [change, 280]]}, "latitude": 45}
        changes = {"forcing.potential_et": method, "time.start": "2020-01-01"}
        extremes = {"min_temperature": 265, "max_temperature": 285}
        return Physics(Plan(winter(changes, forcing | extremes))).until(100.0)

    assert identity(200) == identity(300) != identity(50)
    assert identity(200) != identity(200, "penman_monteith")

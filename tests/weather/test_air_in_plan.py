"""The state of the air, from grids, gauges and functions of place."""

import re

import numpy as np
import pytest
from case.stations import advised, refusal
from runs import DAY, HOUR, case
from weather.grids import BARE, grid

from dgflow.setup.plan import Plan
from dgflow.weather.fields import Field


def laid(name, value, hours=2, changes=None):
    return Plan(case(HOUR * hours, changes, forcing={name: value}, **BARE)).series


def means(name, value, hours=2, changes=None):
    field = laid(name, value, hours, changes).air[f"forcing.{name}"]
    assert isinstance(field, Field)
    return [field.mean(HOUR * hour, HOUR * (hour + 1)) for hour in range(hours)]


def gauges(folder, header, *columns):
    found = []
    for index, values in enumerate(columns):
        rows = "".join(f"{hour},{value}\n" for hour, value in enumerate(values))
        (folder / f"{index}.csv").write_text(f"time (h),{header}\n{rows}")
        found.append({"at": [50 + 100 * index, 50], "file": str(folder / f"{index}.csv")})
    return {"gauges": found}


@pytest.mark.parametrize(
    ("name", "unit", "maps", "expected"),
    [
        ("air_temperature", "K", [270, 280], [270, 280]),
        ("air_temperature", "degree_Celsius", [-5, 0], [268.15, 273.15]),
        ("shortwave", "W m-2", [-3, 500], [0, 500]),
        ("shortwave", "J m**-2", [-1, 1.8e6], [0, 500]),
        ("longwave", "W m**-2", [250, 300], [250, 300]),
        ("humidity", "%", [50, 101], [0.5, 1.01]),
        ("humidity", "1", [0.5, 1], [0.5, 1]),
        ("wind", "m s-1", [3, 30], [3, 30]),
        ("pressure", "hPa", [900, 910], [9e4, 9.1e4]),
    ],
)
def test_the_units_of_grids(tmp_path, name, unit, maps, expected):
    assert means(name, grid(tmp_path, maps, pr={"units": unit})) == pytest.approx(expected)


def test_each_node_has_its_own_temperature(tmp_path):
    file = grid(tmp_path, [[[-4, 4], [-4, 4]]] * 2, pr={"units": "degC"})
    plan = Plan(case(HOUR, {"mesh.cells": [4, 2]}, forcing={"air_temperature": file}, **BARE))
    field = plan.series.air["forcing.air_temperature"]
    expected = 273.15 + 4 * np.sign(plan.footprint.xy[:, 0] + plan.footprint.origin[0] - 100)
    assert field.weights.of_nodes @ field.now(0) == pytest.approx(expected, rel=1e-14)
    account = plan.series.accounts["forcing.air_temperature"]
    assert "values in the interval" in account and account.endswith(" degC")


def test_a_running_total_of_radiation(tmp_path):
    file = grid(tmp_path, [0, 3.6e5, 1.08e6], pr={"units": "J m-2"}) | {"kind": "cumulative"}
    assert means("shortwave", file) == pytest.approx([100, 200])


@pytest.mark.parametrize(
    ("name", "unit", "maps", "expected"),
    [
        ("air_temperature", "K", [0, 5], 273.15),
        ("air_temperature", "degC", [270, 275], 270),
        ("humidity", "1", [50, 90], 0.5),
        ("humidity", "%", [0.5, 0.9], 0.5),
        ("shortwave", "W m-2", [3.6e5, 1e6], 100),
        ("pressure", "Pa", [1000, 1010], 1e5),
    ],
)
def test_a_grid_is_told_its_likely_unit(tmp_path, name, unit, maps, expected):
    file = grid(tmp_path, maps, pr={"units": unit})
    message = refusal(laid, name, file)
    assert f"forcing.{name}" in message
    assert means(name, file | advised(message))[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "unit", "maps", "words"),
    [
        ("humidity", "kg kg-1", [0.004, 0.005], "not the specific humidity"),
        ("humidity", "1", [0.004, 0.005], "not the specific humidity"),
        ("longwave", "W m-2", [-50, -60], "not the net"),
        ("wind", "m", [3, 4], 'set unit to a speed such as "km/h", or choose'),
        ("air_temperature", "K", [270, np.nan], "give the values, as with"),
    ],
)
def test_a_grid_of_something_else_is_refused(tmp_path, name, unit, maps, words):
    assert words in refusal(laid, name, grid(tmp_path, maps, pr={"units": unit}))


def test_the_map_before_stands_for_a_gap(tmp_path):
    file = grid(tmp_path, [270, 271, 272, 274, 275], times=[1, 2, 3, 5, 6], pr={"units": "K"})
    start = {"time.start": "2020-02-01T00:00Z"}
    assert refusal(laid, "air_temperature", file, 8, start).endswith('or fill = "previous"')
    assert "zero cannot stand" in refusal(laid, "air_temperature", file | {"fill": "zero"})
    file["fill"] = "previous"
    expected = [270, 270, 271, 272, 272, 274, 275, 275]
    assert means("air_temperature", file, 8, start) == pytest.approx(expected)
    assert "no map for 3 h of the run" in laid("air_temperature", file, 8, start).doubts[-1]
    late = {"time.start": "2020-02-01T04:00Z"}
    assert means("air_temperature", file, 2, late) == pytest.approx([272, 274])


def test_a_stretched_calendar_does_not_scale_the_air(tmp_path):
    time = {"units": "days since 2019-02-01", "calendar": "360_day"}
    file = grid(tmp_path, [280] * 32, times=np.arange(32), time=time, pr={"units": "K"})
    field = laid("air_temperature", file, 24 * 29).air["forcing.air_temperature"]
    assert field.mean(0, 29 * DAY) == pytest.approx(280, rel=1e-14)


def test_gauges_stand_in_for_each_other(tmp_path):
    network = gauges(tmp_path, "T (degC)", [0, ""], [4, 6])
    assert means("air_temperature", network) == pytest.approx([275.15, 279.15])
    changes = {"snow": {}, "forcing.elevation": 100}
    lapse, gap = laid("air_temperature", network, 2, changes).doubts
    assert "lapse_rate = 0" in lapse and "stand in" in gap and "zero" not in gap
    assert "zero" not in refusal(laid, "air_temperature", network, 3)
    network["gauges"][0]["fill"] = "zero"
    assert "gauges.0.fill" in refusal(laid, "air_temperature", network)


def test_one_gauge_in_another_unit_is_named(tmp_path):
    message = refusal(laid, "humidity", gauges(tmp_path, "RH (%)", [50, 60], [0.5, 0.6]))
    assert re.match(r'forcing.humidity.gauges.1: .*set unit = "1"', message)


def test_a_function_of_place():
    assert means("air_temperature", lambda x, y, t: 270 + x / 100) == pytest.approx([271] * 2)
    assert "add 273.15" in refusal(laid, "air_temperature", lambda x, y, t: x / 100)
    assert "specific" in refusal(laid, "humidity", lambda x, y, t: 0.005)

"""Initial states by zone, lakes, and functions whose parameters have defaults."""

import functools

import numpy as np
import pytest
from runs import HOUR, LOAM, Simulation, case, finished, van_genuchten

import dgflow
from dgflow.driver.start import make_plan

COLUMN = {"kind": "column", "depth": 2, "layers": 10}
SOILS = [LOAM, LOAM | {"name": "topsoil", "theta_s": 0.5, "where": {"depth": [0, 0.58]}}]


def test_each_soil_and_range_of_depth_starts_as_its_zone_says():
    zones = [
        {"soil": "topsoil", "water_content": 0.3},
        {"where": {"depth": [0.25, 0.93]}, "saturation": 0.5},
        {"soil": "soil", "where": {"depth": [0, 0.7]}, "water_content": 0.4},
    ]
    start = Simulation(1, mesh=COLUMN, soil=SOILS, initial={"pressure_head": -1, "zone": zones})
    expected = [0.3, 0.25, 0.4, 0.2, van_genuchten(-1, **LOAM)[0]]
    assert start.balance["subsurface_storage_m3"] == pytest.approx(
        np.diff([0, 0.25, 0.58, 0.7, 0.93, 2]) @ expected, rel=1e-6
    )


@pytest.mark.parametrize(
    "initial, message",
    [
        ({"water_content": 0.45}, "initial.water_content: must not exceed .* 0.4 at"),
        ({"zone": [{"soil": "topsoil", "water_content": 0.05}]}, "zone.0.water_content: .* 0.08"),
        ({"zone": [{"soil": "top", "saturation": 1}]}, 'zone.0.soil = "top": .*"topsoil"'),
        ({"zone": [{"where": {"depth": [3, 4]}, "saturation": 1}]}, "zone.0: .* no element"),
        ({"zone": [{"saturation": 1}]}, "zone.0: give soil, where or both"),
        ({"zone": [{"soil": "topsoil"}]}, "zone.0: give one of pressure_head"),
    ],
)
def test_a_state_that_cannot_be_is_named(initial, message):
    initial = {"water_content": 0.2} | initial
    with pytest.raises(dgflow.InputError, match=message):
        make_plan(case(1, mesh=COLUMN, soil=SOILS, initial=initial))


VALLEY = {
    "mesh": {"kind": "section", "length": 40, "cells": 4, "slope": 0.1, "depth": 3, "layers": 4},
    "soil": [LOAM],
    "surface": {"manning": 0.05},
}


@pytest.mark.parametrize(
    "initial",
    [{"water_table_elevation": 2}, {"water_table_depth": lambda x, y: x / 10 - 2}],
    ids=["elevation", "depth"],
)
def test_a_water_table_above_the_ground_is_a_lake_at_rest(initial):
    lake = finished(HOUR, initial=initial, **VALLEY)
    assert lake.ground["ponding"] == pytest.approx([2, 1, 0, 0, 0], abs=1e-9)
    assert not Simulation(1, initial=initial | {"ponding": 0}, **VALLEY).ground["ponding"].any()


def test_a_head_at_the_ground_with_no_water_on_it_is_noted():
    [note] = make_plan(case(1, initial={"pressure_head": 0.5}, **VALLEY)).notes
    assert "0.5 m at the ground" in note


@pytest.mark.parametrize(
    "depth",
    [
        lambda x, y, extra=0.5: 1 + extra,
        np.vectorize(lambda x, y, extra=0.5: 1 + extra),
        functools.partial(lambda x, y, extra: 1 + extra, extra=0.5),
        lambda x, y, z=0: 1.5 + z - x / 10,
    ],
)
def test_a_parameter_with_a_default_is_no_coordinate_unless_so_named(depth):
    found = make_plan(case(1, {"mesh.depth": depth}, initial={"pressure_head": 0}, **VALLEY))
    assert found.survey.volumes == pytest.approx([40 * 1.5])


@pytest.mark.parametrize("value", [lambda x, y, z, rate=1e-7: rate, lambda rate=1e-7: rate])
def test_a_parameter_with_a_default_is_not_taken_for_the_time(value):
    boundary = [{"on": "bottom", "kind": "flux", "value": value}]
    with pytest.raises(dgflow.InputError, match=r"boundary.0.value: the function must be f\(t\)"):
        make_plan(case(1, initial={"pressure_head": 0}, boundary=boundary, **VALLEY))

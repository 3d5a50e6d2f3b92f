"""Both models of snow, against sums that can be done by hand, Colbeck, and Col de Porte."""

import numpy as np
import pandas
import pytest
from land.plots import LOAM, NEUTRAL, plot, run
from runs import DAY, HOUR
from scipy.special import erfc

import dgflow
from cases.col_de_porte import run as col_de_porte
from cases.colbeck import run as colbeck
from dgflow.setup.plan import Plan

FUSION = 3.34e8  # J/m3


def test_degree_day_snow_gathers_and_melts_in_straight_lines():
    forcing = {"rain": {"steps": [[0, "10 mm/day"], ["3 day", 0]]}}
    forcing["air_temperature"] = {"steps": [[0, "-5 degC"], ["4 day", "4 degC"]]}
    result = run(8 * DAY, snow={}, forcing=forcing, probe=[{}], output={"every": 0.5 * HOUR})
    days = result.balance.time_s / DAY
    exact = np.interp(days, [0, 3, 4, 6.5], [0, 0.03, 0.03, 0])
    assert result.balance.snow_storage_m3.to_numpy() == pytest.approx(exact, abs=1e-14)
    assert result.probes.probe_snow_m.to_numpy() == pytest.approx(exact, abs=1e-14)
    melted = np.interp(days, [4, 6.5], [0, 0.03])
    assert result.balance.surface_storage_m3.to_numpy() == pytest.approx(melted, abs=1e-14)


@pytest.mark.parametrize(("celsius", "share"), [(-0.1, 1), (0.5, 0.75), (1, 0.5), (2.1, 0)])
def test_sleet_is_shared(celsius, share):
    forcing = {"rain": "1 mm/h", "air_temperature": f"{celsius} degC"}
    fallen = run(HOUR, snow={}, forcing=forcing).land.snowfall_m3.iloc[-1]
    assert fallen == pytest.approx(1e-3 * share)


def test_given_snowfall_is_snow_however_warm_and_counts_as_precipitation():
    forcing = {"rain": "1 mm/h", "snowfall": "2 mm/h", "air_temperature": "8 degC"}
    last = run(HOUR, snow={}, forcing=forcing).balance.iloc[-1]
    assert [last.rain_m3, last.snow_storage_m3] == pytest.approx([3e-3, 1e-3])


def test_the_snow_line_follows_the_lapse_rate():
    mesh = {"kind": "section", "length": 2000, "cells": 10, "slope": 0.5}
    forcing = {"air_temperature": "3.9 degC", "elevation": 100}
    simulation = dgflow.Simulation(plot(DAY, mesh=mesh, snow={"initial": 0.1}, forcing=forcing))
    simulation.advance_to(DAY)
    ground = simulation.fields()[1]
    warmth = np.maximum(3.9 - 0.0065 * (ground["z"] - 100), 0)
    assert ground["snow"] == pytest.approx(0.1 - 0.003 * warmth) and not warmth.all()


def test_a_column_stands_at_its_station_and_a_far_slope_is_doubted():
    forcing = {"air_temperature": 270, "elevation": 1325}
    assert not Plan(plot(DAY, snow={}, forcing=forcing)).land.cooling.any()
    mesh = {"kind": "section", "length": 20, "cells": 2}
    assert "8.6 K warmer" in Plan(plot(DAY, mesh=mesh, snow={}, forcing=forcing)).notes[0]
    assert not Plan(plot(DAY, mesh=mesh, snow={}, forcing=forcing | {"lapse_rate": 0})).notes


def test_snow_shields_the_soil_from_the_demand():
    forcing = {"air_temperature": 270, "potential_et": "2 mm/day"}
    covered = run(DAY, snow={"initial": 0.3}, forcing=forcing, **LOAM).balance
    bare = run(DAY, snow={}, forcing=forcing, **LOAM).balance
    assert covered.evapotranspiration_m3.iloc[-1] < 1e-9
    assert bare.evapotranspiration_m3.iloc[-1] == pytest.approx(2e-3)


def layered(end, forcing, **snow):
    keys = {"model": "energy_balance", "initial": 0.3, "ground_temperature": 273.15} | snow
    return run(end, snow=keys, forcing=NEUTRAL | {"snowfall": 0} | forcing)


def test_radiation_melts_its_worth_of_ice():
    result = layered(
        2 * DAY, {"longwave": NEUTRAL["longwave"] + 100}, retention=0, grain_size=0.003
    )
    last = result.energy.iloc[-1]
    assert last.net_radiation_J == pytest.approx(100 * 2 * DAY)
    assert last.snow_storage_J - result.energy.snow_storage_J[0] == pytest.approx(100 * 2 * DAY)
    second_day = np.diff(np.interp([DAY, 2 * DAY], result.land.time_s, result.land.net_rain_m3))
    # The water that was draining through the melted snow leaves too.
    conductivity = 9810 / 1.781e-3 * 0.077 * 0.003**2 * np.exp(-7.8 * 0.3)
    draining = (100 / FUSION / conductivity) ** (1 / 3) * (1 - 0.3 / 0.917) / 0.3
    assert second_day == pytest.approx(100 * DAY / FUSION * (1 + draining), rel=0.005)


def test_warm_rain_brings_its_heat():
    forcing = {"rain": "2 mm/h", "air_temperature": "5 degC"}
    energy = layered(5 * HOUR, forcing).energy.iloc[-1]
    assert energy.advected_heat_J == pytest.approx(0.01 * 4.18e6 * 5, rel=0.01)


def test_the_last_of_the_snow_does_not_overheat_the_ground():
    forcing = NEUTRAL | {"air_temperature": "10 degC", "wind": 20, "rain": "40 mm/h"}
    snow = {"model": "energy_balance", "initial": 1e-4, "ground_temperature": "10 degC"}
    energy = run(HOUR, snow=snow, forcing=forcing).energy
    assert energy.subsurface_storage_J.iloc[-1] < energy.subsurface_storage_J[0]


def test_cold_snow_keeps_a_little_rain_as_ice():
    result = layered(DAY, {"rain": "2 mm/day"}, temperature="-10 degC")
    assert not result.land.net_rain_m3.any()


def test_dry_wind_sublimates_by_the_bulk_formula():
    """The sky pays for it, so the skin is as warm as the air, which is then neutral."""
    conductance = 0.41**2 * 5 / (np.log(2 / 0.01) * np.log(2 / 0.001))
    rate = conductance * 0.622 * 0.5 * 610.8 / (287 * 273.15) / 1000
    forcing = {"wind": 5, "humidity": 0.5, "longwave": NEUTRAL["longwave"] + 2.835e9 * rate + 1}
    result = layered(DAY, forcing)
    assert result.land.sublimation_m3.iloc[-1] == pytest.approx(rate * DAY)
    assert result.balance.evapotranspiration_m3.iloc[-1] == pytest.approx(rate * DAY)


def test_warm_ground_under_melting_snow_cools_as_a_half_space():
    """A thin, dense pack holds the ground's face at 0 degC."""
    snow = {"model": "energy_balance", "initial": 0.1, "ground_temperature": "5 degC"}
    simulation = dgflow.Simulation(plot(6 * DAY, snow=snow | {"density": 700}, forcing=NEUTRAL))
    simulation.advance_to(6 * DAY)
    resisted = 0.2 + 1.3 * 0.07 / (2.224 * 0.7**1.885)  # as a depth of ground
    exact = 5 * (1 - erfc(resisted / (2 * np.sqrt(1.3 / 2.3e6 * 6 * DAY))))
    found = simulation.fields()[1]["ground_temperature"][0] - 273.15
    assert found == pytest.approx(exact, rel=0.1)


@pytest.mark.parametrize("name", colbeck.SNOWS)
def test_rain_passes_through_snow_as_colbeck_found(name):
    assert colbeck.arrival(colbeck.outflow(name)) == pytest.approx(colbeck.SNOWS[name][1], rel=0.1)


def test_col_de_porte_is_as_close_as_fsm(reference):
    found = col_de_porte.daily(reference / col_de_porte.FILES.format("forcing"), looks=3)
    measured = pandas.read_csv(reference / col_de_porte.FILES.format("observed"))
    for column, _, _, bar in list(col_de_porte.SCORED.values())[:3]:
        assert col_de_porte.rmse(found, measured, column) <= bar

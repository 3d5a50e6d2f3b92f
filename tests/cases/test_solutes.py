"""Solutes in experiments and catchments, on coarse meshes."""

import pandas
import pytest

from cases.mean_age import run as mean_age
from cases.old_water import run as old_water
from cases.sand_columns import run as sand
from cases.warrick import run as warrick


def test_warricks_pulse_peaks_as_van_genuchtens():
    pulse = warrick.profiles(100)[9]
    assert pulse.peak == pytest.approx(0.769, abs=0.015)
    assert pulse.x[pulse.y.argmax()] == pytest.approx(0.375, abs=0.025)


def test_warricks_profiles_follow_van_genuchtens(reference):
    assert warrick.error(warrick.profiles(100), pandas.read_csv(reference / warrick.TRACED)) < 0.015


@pytest.mark.parametrize("name", sand.EXPERIMENTS)
def test_sand_columns_follow_the_measurements(name, reference):
    measured = pandas.read_csv(reference / sand.MEASURED.format(name))
    assert sand.from_measured(sand.breakthrough(name, 150), measured) < 0.035


def test_the_mean_age_of_the_outflow_is_storage_over_discharge():
    result = mean_age.aged(0.5)
    assert result.hydrograph["outlet_m3_s"].iloc[-1] == pytest.approx(mean_age.DISCHARGE)
    assert mean_age.age(result).y[-1] == pytest.approx(mean_age.turnover(result), rel=0.01)


def test_a_storm_splits_into_old_and_new_water():
    whole, old, gap = old_water.split({"mesh.cells": 25})
    assert gap < 1e-9
    assert old.y[0] == whole.y[0]
    assert (old.y >= 0).all() and (old.y <= whole.y).all()
    mixed = old_water.split({"mesh.cells": 25} | old_water.MIXING["diffusion × 100"])[1]
    assert old.volume < mixed.volume < whole.volume

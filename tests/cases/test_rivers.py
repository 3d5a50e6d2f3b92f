"""Rivers on coarse meshes, against exact solutions and published figures."""

import numpy as np
import pandas
import pytest

from cases.bank_storage import run as lal
from cases.benchmark import CASES, curve_of, load, order, simulate
from cases.flat_channel import run as flat
from cases.hayami import run as hayami
from cases.loop_network import run as loop
from cases.macdonald import run as macdonald
from cases.scores import l1_error
from cases.v_river.run import as_line
from cases.water_olympics import run as olympics


@pytest.fixture
def stored(reference):
    return lambda name: pandas.read_csv(reference / "processes" / "river" / f"{name}.csv")


def test_hayamis_wave_converges_at_second_order():
    errors = [hayami.error(hayami.on_cells(size)[1]) for size in (1000, 500)]
    assert errors[-1] < 0.01
    assert order(errors) > 1.8


def test_macdonalds_depth_converges_at_second_order():
    errors = [macdonald.error(macdonald.depths(cells)) for cells in (20, 40)]
    assert errors[-1] < 2e-3
    assert order(errors) > 1.8


def test_water_olympics_peaks_with_sobey():
    curve = olympics.flood(300, 1e-5).curve
    assert curve.peak == pytest.approx(olympics.WAVE, abs=0.03)
    assert 20382 <= curve.x[curve.y.argmax()] <= 20934  # his two highest points


def test_flat_channel_peaks_as_the_converged_diffusive_wave():
    assert flat.flood(40, 1e-5).curve.peak == pytest.approx(flat.WAVE, abs=0.05)


def test_loop_network_peaks_with_swr():
    stage = loop.floods(loop.AS_SWR).gauged("junction_stage_m")
    assert stage.at(1800) == pytest.approx(2.687, abs=0.06)
    assert stage.peak == pytest.approx(3.041, abs=0.06)


def test_loop_network_follows_swr(stored):
    swr = curve_of(stored("loop_network_stage")[["time_s", "stage_13_m"]]).until(loop.END)
    assert loop.gap(loop.floods(loop.AS_SWR), "junction", swr) < 0.06


def test_a_sealed_river_damps_and_delays_as_lals():
    assert lal.waves(lal.SEALED)[1] == pytest.approx(lal.LAL["sealed"], rel=0.1)
    assert lal.linear_wave(0.0) == pytest.approx(lal.LAL["sealed"], rel=0.005)


def test_dupuits_aquifer_damps_and_delays_as_the_linear_wave():
    found = lal.waves(lal.DUPUIT | {"mesh.cells": [13, 4], "time.step": 400})[1]
    assert found == pytest.approx(lal.linear_wave(lal.LEAKANCE), rel=0.1)


def test_a_river_stands_for_the_meshed_channel():
    meshed = simulate("v_catchment", scale=2).curve
    assert l1_error(as_line(100, 1e-3).curve, meshed) < 0.05


def test_the_bundled_files_follow_their_formulas():
    banks = np.loadtxt(CASES / "macdonald" / "banks.asc", skiprows=5)[0]
    assert banks == pytest.approx(macdonald.banks(np.linspace(0, 1000, 41), 0), abs=1e-5)
    for name, driver in ("water_olympics", olympics), ("bank_storage", lal):
        times, flows = np.loadtxt(CASES / name / "inflow.csv", delimiter=",", skiprows=1).T
        assert flows == pytest.approx([driver.inflow(time) for time in times], rel=1e-4)


def test_the_exact_solutions_are_the_stored_ones(stored):
    table = stored("hayami_exact")
    for km in 5, 10, 20:
        wave = hayami.exact(1e3 * km, table.time_s.to_numpy())
        assert wave.y == pytest.approx(table[f"response_{km}km_relative"].to_numpy(), abs=1e-6)
    table = stored("macdonald_exact")
    x = table.x_m.to_numpy(float)
    assert macdonald.exact(x) == pytest.approx(table.depth_m.to_numpy(), abs=1e-6)
    assert macdonald.bed(x) == pytest.approx(table.bed_diffusive_wave_m.to_numpy(), abs=1e-5)
    table = stored("bank_storage_lal")
    for bed, wave in lal.LAL.items():
        curve = wave.curve(table.time_s.to_numpy())
        assert curve.y == pytest.approx(table[f"{bed}_bed_m3_s"].to_numpy(), rel=2e-3)


def test_the_loops_bell_curves_are_the_published_inflows(stored):
    table = stored("loop_network_inflow")
    for boundary, reach in zip(load("loop_network").boundary, (0, 4), strict=False):
        ours = np.interp(table.time_s, *np.transpose(boundary.value.steps))
        assert ours == pytest.approx(table[f"reach_{reach}_m3_s"].to_numpy(), abs=0.02)

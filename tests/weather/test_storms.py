"""Runs under rain and demand that vary in plan."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runs import HOUR, LOAM, Simulation, case, finished, relative_l1, run
from weather.grids import BARE, MM_H, PLANE, gauge, grid, plan

import dgflow
from dgflow.bmi.session import Session
from dgflow.weather.air import air_of, over_rivers

# No water leaves its node, so the depth is the rain that fell there.
HOLDING = {"mesh": PLANE | {"cells": [4, 2]}, "surface": {"manning": 0.05, "rill_storage": 9}}
SOIL = BARE | {
    "mesh": PLANE | {"depth": 1, "layers": 4, "top_layer": 0.05},
    "soil": [LOAM | {"ks": 2e-6}],
    "initial": {"water_table_depth": 0.02},
}


def by_quarter(ground, totals):
    """What the nodes of HOLDING get from four cells."""
    east, north = (1 + np.sign(ground["x"] - 100)) / 2, (1 + np.sign(ground["y"] - 50)) / 2
    return np.einsum("in,ij,jn->n", [1 - north, north], totals, [1 - east, east])


def showers(folder, seed=0, count=12):
    random = np.random.default_rng(seed)
    maps = random.exponential(20, (count, 2, 2)) * (random.random((count, 2, 2)) < 0.7)
    return grid(folder, maps, times=5 * np.arange(count), time={"units": "min"}), maps


@settings(max_examples=3)
@given(st.integers(0, 1000), st.sampled_from([1e-3, 0.05]))
def test_every_node_and_every_row_gets_its_exact_total(tmp_path, seed, tolerance):
    rain, maps = showers(tmp_path, seed)
    tables = HOLDING | {"forcing": {"rain": rain}, "solver": {"tolerance": tolerance}}
    ground = finished(HOUR, **tables).ground
    expected = by_quarter(ground, maps.sum(axis=0) * MM_H * 300)
    assert ground["ponding"] == pytest.approx(expected, rel=1e-12)
    rows = run(HOUR, {"output.every": 300}, **tables).balance.rain_m3.to_numpy()
    fallen = np.cumsum([0, *maps.mean(axis=(1, 2))]) * MM_H * 300 * 20_000
    assert rows == pytest.approx(fallen, abs=1e-12 * fallen[-1])


def test_a_uniform_grid_and_one_gauge_are_the_plain_series(tmp_path):
    rates = [3, 3, 12, 0, 0, 7]
    one = gauge(tmp_path, "a.csv", [0, 0], rates)
    plain, *others = (
        run(6 * HOUR, forcing={"rain": rain}, **BARE)
        for rain in ({"file": one["file"]}, grid(tmp_path, rates), {"gauges": [one]})
    )
    for other in others:
        assert other.summary["steps"] == plain.summary["steps"]
        assert relative_l1(other.hydrograph.outlet_m3_s, plain.hydrograph.outlet_m3_s) < 1e-9


@pytest.mark.parametrize("form", ["grid", "gauges", "function"])
def test_steady_rain_on_half_a_plane_all_leaves_it(tmp_path, form):
    rain = {
        "grid": grid(tmp_path, [[[0, 36]] * 2] * 2),
        "gauges": {"gauges": [gauge(tmp_path, f"{r}.csv", [82 + r, 0], [r, r]) for r in (0, 36)]},
        "function": lambda x, y, t: 1e-5 * (x > 100),
    }[form]
    rates = run(forcing={"rain": rain}, **BARE).summary["rates_m3_s"]
    assert sorted(rates.values())[0] == pytest.approx(-0.1, rel=1e-8)


def test_a_function_gives_each_node_its_integral():
    def rain(x, y, t):
        return 1e-5 * (x < 100) * (t < 1000.5) + 1e-5 * (x > 100) * (t >= 1000.5) + 1e-13 * t * t

    ground = finished(HOUR, forcing={"rain": rain}, **HOLDING).ground
    totals = np.array([[1000.5e-5, 2599.5e-5]] * 2) + 1e-13 * HOUR**3 / 3
    assert ground["ponding"] == pytest.approx(by_quarter(ground, totals), rel=1e-9)


def test_a_caller_may_move_a_storm_between_advances():
    side = {"now": 1}
    forcing = {"rain": lambda x, y, t: 1e-5 * (side["now"] * (x - 100) > 0)}
    simulation = Simulation(HOUR, forcing=forcing, **HOLDING)
    simulation.advance_to(600)
    side["now"] = -1
    simulation.advance_to(1500)
    expected = by_quarter(simulation.ground, [[9e-3, 6e-3]] * 2)
    assert simulation.ground["ponding"] == pytest.approx(expected, rel=1e-9)


def kinematic(times, speed, length, rate, conveyance, band):
    """The discharge of a plane under a band of rain that comes down it, by characteristics."""
    place = np.linspace(-1e-9, length, 1000)  # from the top, from which more start as time goes on
    born = np.concatenate([np.linspace(times[-1], 0, 1000), np.zeros(1000)])
    place, depth, found = np.append(np.zeros(1000), place), np.zeros(2000), [0.0]
    for time in np.arange(0.5, times[-1]):
        wet = (born < time) & (place < speed * time) & (place > speed * time - band)
        place += 5 / 3 * conveyance * (depth + wet * rate / 2) ** (2 / 3)
        depth += wet * rate
        found.append(conveyance * np.interp(length, place, depth) ** (5 / 3))
    return np.array(found)[times.astype(int)]


@pytest.mark.parametrize("form", ["grid", "function"])
def test_a_storm_that_moves_gives_the_kinematic_hydrograph(tmp_path, form):
    """While it is on the plane its mean does not change, and it outruns its water."""

    def rain(x, y, t):
        return 3e-5 * (200 - x < t) * (200 - x > t - 100)

    if form == "grid":
        x, times = np.arange(1.0, 200, 2), np.arange(0, 1000, 2)
        maps = np.repeat(rain(x, 0, times[:, None, None] + 1.001), 2, axis=1)
        rain = grid(tmp_path, maps / MM_H, x, times=times, time={"units": "s"})
    mesh = {"kind": "section", "length": 200, "cells": 25, "slope": 0.1}
    tables = BARE | {"mesh": mesh, "forcing": {"rain": rain}}
    result = run(1000, {"output.every": 10}, **tables)
    flows = result.hydrograph
    exact = kinematic(flows.time_s.to_numpy(), 1.0, 200, 3e-5, 0.1**0.5 / 0.05, 100)
    assert relative_l1(flows.outlet_m3_s, exact) < 0.03
    assert result.summary["volumes_m3"]["rain"] == pytest.approx(3e-5 * 100 * 200, rel=1e-9)


def test_steps_span_rows_only_where_no_place_is_wronged(tmp_path):
    def steps(swing):
        maps = 5 + swing * (-1.0) ** np.arange(240)[:, None, None] * [[1, -1], [1, -1]]
        rain = grid(tmp_path, maps, time={"units": "min"})
        return run(4 * HOUR, forcing={"rain": rain}, **BARE).summary["steps"]

    assert steps(0.01) < 120 and steps(5) >= 240


def test_demand_takes_each_nodes_own(tmp_path):
    demand = grid(tmp_path, [[[0, 0.1], [0.2, 0.4]]] * 3)
    tables = HOLDING | {"initial": {"ponding": 0.01}, "forcing": {"potential_et": demand}}
    ground = finished(3 * HOUR, **tables).ground
    expected = 0.01 - by_quarter(ground, [[0, 3e-4], [6e-4, 12e-4]])
    assert ground["ponding"] == pytest.approx(expected, rel=1e-10)


def test_rivers_meet_each_nodes_own_demand():
    rain, demand, dry = np.array([0, 1e-8, 0]), np.array([0, 4e-8, 2e-8]), np.zeros(3)
    air = over_rivers(
        air_of(rain, demand, 60, dry, False, demand.max()), 60, dry + 0.25, dry + 0.1, dry
    )
    assert air.from_ponds == pytest.approx(0.25 * demand + 0.75 * rain)


def test_one_to_three_ranks_agree(tmp_path):
    forcing = {"rain": showers(tmp_path)[0], "potential_et": lambda x, y, t: 1e-9 * x}
    one, *others = (
        run(660, {"solver.threads": ranks, "time.step": 60}, forcing=forcing, **SOIL).balance
        for ranks in (1, 2, 3)
    )
    for other in others:
        for column in ("rain_m3", "outflow_m3", "evapotranspiration_m3"):
            assert relative_l1(other[column], one[column]) < 1e-6


def test_a_resumed_run_is_exact_and_its_past_may_not_change(tmp_path):
    rain, stop = showers(tmp_path)[0], {"at": np.inf}

    def demand(x, y, t):
        if t > stop["at"]:
            raise KeyboardInterrupt
        return 1e-10 * x

    forcing = {"rain": rain, "potential_et": demand}
    storm = case(900, {"output.checkpoint_every": 400}, forcing=forcing, **BARE)
    whole = dgflow.run(storm)
    stop["at"] = 700
    with pytest.raises(KeyboardInterrupt):
        dgflow.run(storm, tmp_path / "out")
    stop["at"] = np.inf
    showers(tmp_path, seed=1)
    with pytest.raises(dgflow.InputError, match="forcing.rain has changed"):
        dgflow.run(storm, tmp_path / "out", resume=True)
    showers(tmp_path)
    assert dgflow.run(storm, tmp_path / "out", resume=True).balance.equals(whole.balance)


def test_rain_from_a_framework_replaces_the_field(tmp_path):
    path, rain = tmp_path / "case.toml", grid(tmp_path, [[[0, 36], [0, 36]]] * 2)
    path.write_text(case(2 * HOUR, forcing={"rain": rain}, **HOLDING).to_toml())
    session = Session(path)
    session.advance_to(1000)
    rate = session.rates["atmosphere_water_precipitation__leq_volume_flux"]
    assert rate.values == pytest.approx([5e-6])
    rate.set(5e-6)
    session.advance_to(3000)
    depths = np.unique(session.values("land_surface_water__depth").round(12))
    assert depths == pytest.approx([0.01, 0.015, 0.02], rel=1e-10)


def test_a_long_record_is_never_in_memory(tmp_path):
    maps = np.random.default_rng(0).random((600, 60, 100), np.float32)  # 29 MB, once it is read
    rain = grid(tmp_path, maps, np.linspace(0, 200, 100), np.linspace(0, 100, 60))
    plan(rain, 1)
    tracemalloc.start()
    field = plan(rain, 600).series.rain
    means = field.means(0, 600 * HOUR)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert means / MM_H == pytest.approx(maps.mean(axis=0, dtype=float).ravel(), rel=1e-12)
    assert peak < 20e6

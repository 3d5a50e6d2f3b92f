"""A run that is driven through the interface."""

import numpy as np
import pytest
from cli.harness import command, storm
from pandas import read_csv

import dgflow
from dgflow.bmi import Dgflow

RAIN = "atmosphere_water_precipitation__leq_volume_flux"
DEMAND = "land_surface_water_evapotranspiration__potential_volume_flux"
DISCHARGE = "drainage-basin_outlet_water_flowing_x-section__volume_rate"
RUNOFF = "land_surface_water_runoff__volume_flux"
VAPOUR = "land_surface_water_evapotranspiration__mass_flux"
PONDING, THETA = "land_surface_water__depth", "soil_water__volume_fraction"
IN_SOIL = "soil_water__volume-per-area_concentration"
STORM = 0.090 / 3600  # m/s, for 720 s
LAYERS = {"depth": 1, "layers": 5}


@pytest.fixture
def start(tmp_path):
    def started(changes=()):
        (tmp_path / "case.toml").write_text(storm(tmp_path).with_values(changes).to_toml())
        model = Dgflow()
        model.initialize(str(tmp_path / "case.toml"))
        return model

    return started


def get(model, name):
    size = model.get_var_nbytes(name) // model.get_var_itemsize(name)
    return model.get_value(name, np.empty(size, model.get_var_type(name)))


def points(model, grid):
    getters = model.get_grid_x, model.get_grid_y, model.get_grid_z
    return np.array([getter(grid, np.empty(model.get_grid_size(grid))) for getter in getters])


def held(model):
    """A depth of water over the whole mesh."""
    stores = {PONDING, IN_SOIL} & set(model.get_output_var_names())
    depth = sum(get(model, name) for name in stores)
    return np.average(depth, weights=get(model, "model_grid_cell__area"))


@pytest.mark.parametrize("driven", [False, True])
def test_it_equals_dgflow_run(tmp_path, start, driven):
    weather = {"forcing.potential_et": {"steps": [[0, 0], [720, 5e-7]]}}
    tight = {"solver.tolerance": 1e-5}
    start(weather | tight)
    assert command("run", tmp_path / "case.toml", "-o", tmp_path / "out") == 0
    flows, balance = (read_csv(tmp_path / f"out/{t}.csv") for t in ("hydrograph", "balance"))
    model = start(tight | ({"forcing": None} if driven else weather))
    discharge, vapour = [0.0], 0.0
    while (time := model.get_current_time()) < model.get_end_time():
        if driven:
            model.set_value(RAIN, np.array([STORM * (time < 720)]))
            model.set_value(DEMAND, np.array([5e-7 * (time >= 720)]))
        assert get(model, RAIN) == pytest.approx(STORM * (time < 720))
        model.update()
        discharge.append(get(model, DISCHARGE)[0])
        vapour += 60 * 30 * get(model, VAPOUR)[0] / 1000
    error = np.abs(discharge - flows.weir_m3_s).sum() / flows.weir_m3_s.sum()
    assert error < 10 * tight["solver.tolerance"]  # as far as a run may be from its limit
    assert vapour == pytest.approx(balance.evapotranspiration_m3.iloc[-1], rel=1e-3)
    stored = balance.surface_storage_m3 + balance.subsurface_storage_m3
    assert 60 * held(model) - stored[0] == pytest.approx(stored.iloc[-1] - stored[0], rel=1e-3)


def test_a_change_is_stepped_over_as_a_jump_in_a_series_is(tmp_path, start):
    """To round-off, if the run lands on the same times."""
    rates = [STORM, STORM, 0.9999 * STORM, 0.0, 2 * STORM]
    series = {"steps": [[240 * i, rate] for i, rate in enumerate(rates)]}
    changes = {"forcing.potential_et": 0, "forcing.rain": series}
    simulation = dgflow.Simulation(storm(tmp_path).with_values(changes))
    model = start({"forcing": None})
    for i, rate in enumerate(rates, 1):
        model.set_value(RAIN, [rate])
        model.update_until(240 * i)
        simulation.advance_to(240 * i)
        assert get(model, DISCHARGE) == pytest.approx(simulation.discharge["weir"], rel=1e-9)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"solver.scheme": "explicit"},
        {"time.step": 20},
        {"forcing.rain": {"steps": [[0, STORM], [1200, 0]], "between": "linear"}},
        {"soil": None, "initial": None, "probe": None}
        | {"mesh": {"kind": "section", "length": 10, "cells": 5, "slope": 0.05}},
    ],
)
def test_water_closes_whatever_is_set(start, changes):
    model, chance = start(changes), np.random.default_rng(3)
    model.update_until(50.0)
    net, before, rain = 0.0, held(model), 2e-5
    for span in chance.choice([0.3, 7.0, 30.0, 60.0], 25):
        rain = chance.choice([0.0, rain, 1.001 * rain, chance.uniform(0, 4e-5)])
        model.set_value(RAIN, np.array([rain]))
        model.set_value_at_indices(DEMAND, np.zeros(1, np.int32), chance.uniform(0, 5e-7, 1))
        model.update_until(model.get_current_time() + span)
        net += span * (rain - get(model, RUNOFF)[0] - get(model, VAPOUR)[0] / 1000)
    assert net > 1e-4 and held(model) - before == pytest.approx(net, abs=1e-14, rel=0)


def test_pointers_stay_live_and_reading_changes_nothing(start):
    watched, plain = start(), start()
    pointers = {name: watched.get_value_ptr(name) for name in watched.get_output_var_names()}
    for time in (300, 600):
        watched.update_until(time)
        plain.update_until(time)
    assert pointers[PONDING].min() > 0
    for name, pointer in pointers.items():
        assert np.array_equal(pointer, get(plain, name), equal_nan=True)
    some = plain.get_value_at_indices(THETA, np.empty(2), np.array([7, 0], np.int32))
    assert np.array_equal(some, pointers[THETA][[7, 0]])
    with pytest.raises(ValueError, match="read-only"):
        pointers[PONDING][0] = 1.0


def test_an_input_is_set_through_its_pointer_even_to_the_zero_that_it_shows(start):
    model = start({"forcing.rain": {"steps": [[0, 0], [60, STORM]]}})
    rain, before = model.get_value_ptr(RAIN), held(model)
    rain[0] = 0.0
    model.update_until(120)
    assert held(model) == pytest.approx(before, abs=1e-14)
    rain[0] = np.nan
    with pytest.raises(dgflow.InputError, match="cannot be nan"):
        model.update()
    rain[0] = 1e-6
    model.update()
    assert model.get_current_time() == 150 and held(model) - before == pytest.approx(30e-6)


def test_what_is_refused_changes_nothing(start):
    model, untouched = start(), start()
    for message, call, *arguments in [
        ("cannot be -1e-06", model.set_value, RAIN, [-1e-6]),
        ("cannot be nan", model.set_value, DEMAND, [np.nan]),
        ("3600 mm/h", model.set_value, RAIN, [5.0]),
        ("masked", model.set_value, RAIN, np.ma.masked_array([0.0], [True])),
        ("one number for the whole mesh", model.set_value, RAIN, np.zeros(24)),
        ("one number", model.set_value, RAIN, "5 mm/h"),
        ("is an output", model.set_value, PONDING, np.zeros(24)),
        ("no such variable", model.set_value, "rain", [0.0]),
        ("from 0 to 0", model.set_value_at_indices, RAIN, [1], [0.0]),
        ("2 values for 1", model.set_value_at_indices, RAIN, [0], [0.0, 0.0]),
        ("from 0 to 23", model.get_value_at_indices, PONDING, np.empty(1), [-1]),
        ("24 float64", model.get_value, PONDING, np.empty(23)),
        ("24 float64", model.get_value, PONDING, np.empty(24, int)),
        ("no grid 3", model.get_grid_size, 3),
        ("cannot advance", model.update_until, -1.0),
        ("cannot advance", model.update_until, 1201.0),
        ("cannot advance", model.update_until, np.nan),
        ("absent.toml", model.initialize, "absent.toml"),
    ]:
        with pytest.raises(dgflow.InputError, match=message):
            call(*arguments)
    model.update()
    untouched.update()
    assert np.array_equal(get(model, THETA), get(untouched, THETA))


def test_steps_add_up_to_the_end_and_a_model_can_start_again(tmp_path, start):
    model, updates = start({"time.end": 1, "output.every": 0.1}), 0
    while model.get_current_time() < model.get_end_time():
        model.update()
        updates += 1
    assert updates == 10
    with pytest.raises(dgflow.InputError, match="reached time.end"):
        model.update()
    model.set_value(RAIN, [0.0])
    model.finalize()
    with pytest.raises(dgflow.InputError, match="call initialize"):
        model.update()
    model.initialize(tmp_path / "case.toml")
    assert (model.get_current_time(), get(model, RAIN)[0]) == (0, pytest.approx(STORM))


def test_it_runs_alone_in_a_rank_of_a_framework_and_from_any_folder(tmp_path, start, monkeypatch):
    (tmp_path / "own").mkdir()
    (tmp_path / "own/rain.csv").write_text("time (s),rain (mm/h)\n0,36\n600,36\n1200,36\n")
    storm(tmp_path / "own")
    text = (
        (tmp_path / "own/storm.toml").read_text().replace("rain = {", "rain = {file='rain.csv'}#")
    )
    (tmp_path / "own/storm.toml").write_text(text)
    monkeypatch.setenv("PMI_SIZE", "4")
    monkeypatch.chdir(tmp_path)
    model = Dgflow()
    model.initialize("own/storm.toml")
    monkeypatch.chdir(tmp_path.parent)
    model.update()
    assert get(model, RAIN) == pytest.approx(1e-5)


@pytest.mark.parametrize("elements, faces, edges", [("quad", 15, 38), ("triangle", 30, 53)])
def test_values_lie_on_their_grids(start, elements, faces, edges):
    model = start({"mesh.elements": elements})
    x, y, z = points(model, 0)
    assert z == pytest.approx(0.05 * x + 0.01 * y)
    assert get(model, "soil_water_phreatic-zone_top_surface__elevation") == pytest.approx(z - 0.5)
    assert (model.get_grid_face_count(0), model.get_grid_edge_count(0)) == (faces, edges)
    count = model.get_grid_nodes_per_face(0, np.empty(faces, np.int32))[0]
    nodes = model.get_grid_face_nodes(0, np.empty((faces, count), np.int32))
    sides = model.get_grid_face_edges(0, np.empty((faces, count), np.int32))
    ends = model.get_grid_edge_nodes(0, np.empty(2 * edges, np.int32)).reshape(-1, 2)
    after = np.roll(nodes, -1, axis=1)
    assert np.array_equal(np.sort(ends[sides]), np.sort(np.stack([nodes, after], axis=2)))
    assert (x[nodes] * y[after] - x[after] * y[nodes]).sum(axis=1) / 2 == pytest.approx(60 / faces)

    below = points(model, 2).reshape(3, 5, -1)
    assert (below[0] == x).all() and z - below[2, 0] == pytest.approx(0.02)
    head = (z - 0.5 - below[2]).ravel()
    assert get(model, "soil_water__pressure_head") == pytest.approx(head)
    top = 0.08 + 0.32 * (1 + 0.48**2) ** -0.5  # van Genuchten's, at 2 cm
    assert get(model, THETA)[:24] == pytest.approx(top, rel=1e-3)


def test_a_column_of_soil_has_only_what_it_can(start):
    model = start(
        dict.fromkeys(["surface", "outlet", "forcing", "probe"])
        | {"mesh": {"kind": "column"} | LAYERS}
    )
    assert model.get_input_var_names() == (DEMAND,)
    assert [model.get_grid_edge_count(grid) for grid in range(3)] == [0, 0, 4]
    with pytest.raises(dgflow.InputError, match="the case has no surface"):
        model.set_value(RAIN, [1e-6])
    before = held(model)
    model.set_value(DEMAND, [1e-7])
    model.update_until(1000)
    assert before - held(model) == pytest.approx(1e-4, rel=1e-3)  # wet soil meets it all


def test_short_updates_are_no_trouble_of_the_solvers(start, capsys):
    model = start(
        {"time.end": "1 year", "mesh": {"kind": "column"} | LAYERS, "probe": None}
        | {"outlet": None, "forcing.rain": 1e-6}
    )
    before = held(model)
    for time in (1e-9, 1.0, 1.0 + 1e-7, *range(2, 2101)):
        model.update_until(time)
    assert held(model) - before == pytest.approx(2100e-6, rel=1e-10)
    assert not capsys.readouterr().err

"""Input that is wrong only when held against the mesh, and runs that cannot go on."""

import json

import numpy as np
import pytest
from runs import HOUR, LOAM, case

import dgflow
from dgflow.driver.start import make_plan

PLOT = {"kind": "rectangle", "size": [4, 2], "cells": [4, 2], "slope": [0.1, 0]}
SOUND = {
    "mesh": PLOT | {"depth": 3, "layers": 3},
    "soil": [LOAM],
    "surface": {"manning": 0.05},
    "outlet": [{"on": "west"}],
    "initial": {"water_table_depth": 1},
}
FAR = {"x": [10, 11]}
HEAD = {"kind": "total_head", "value": 0}


def nan(x, y):
    return np.where(x > 3, np.nan, 0.3)


REFUSALS = [
    ({"outlet.0.on": "wset"}, r'outlet.0.on: .* no side "wset".*west'),
    ({"outlet.0.on": "east"}, "outlet.0: the ground does not slope outward"),
    ({"outlet.0.where": FAR}, "outlet.0.where: no side"),
    ({"outlet.0": {"at": [40, 1]}}, "outlet.0.at: this point is 36 m from the rim"),
    ({"outlet.1": {"on": "all"}}, "outlet.0: later outlets take all"),
    ({"boundary.0": HEAD | {"on": "up"}}, 'boundary.0.on: .* no side "up"'),
    ({"boundary.0": HEAD | {"on": "bottom", "where": FAR}}, "boundary.0: no face"),
    ({"boundary.0": {"on": "sea", "kind": "stage", "value": 0}}, 'boundary.0.on: .*"sea"'),
    (
        {"boundary.0": HEAD | {"on": "east", "value": lambda x, y, z, t: np.zeros(3)}},
        "boundary.0.value: the function must return",
    ),
    ({"boundary.0": {"on": "east", "kind": "free_drainage"}}, "boundary.0: .*no water would"),
    ({"probe.0": {"x": 5, "y": 1}}, "probe.0: x = 5, y = 1 lies outside .* x from 0 to 4"),
    ({"probe.0": {"x": 1, "y": 1, "depth": 4}}, "probe.0: a depth of 4 m .* 3 m deep"),
    ({"probe.0": {"x": 1, "y": 1, "z": 1}}, "probe.0: .* ground at z = 0.1 m"),
    ({"well.0": {"x": 1, "y": 1, "depth": [1, 9], "rate": 0}}, "well.0: a depth of 9 m"),
    ({"soil.0.where": {"x": [0, 3]}}, "no soil covers the element at x = 3.5"),
    ({"soil.1": LOAM | {"where": FAR}}, "soil.1.where: .* no element"),
    ({"soil.1": LOAM | {"where": {"group": "peat"}}}, 'soil.1.where.group: .*"peat"'),
    ({"soil.0.ks": np.ones(7)}, r"soil.0.ks: an array of shape \(7,\).*\(8,\), \(8, 3\)"),
    ({"soil.0.ks": np.ones((4, 2))}, r"soil.0.ks: an array of shape \(4, 2\)"),
    ({"soil.0.ks": lambda x, y: 2 - x}, "soil.0.ks: -0.5 at x = 2.5"),
    ({"soil.0.ks": [1e-5, nan]}, "soil.0.ks: nan at x = 3.5"),
    ({"soil.0.ks": lambda x: x}, r"soil.0.ks: the function must be f\(x, y\)"),
    ({"soil.0.ks": lambda x, y: "fast"}, "soil.0.ks: the function must return"),
    ({"soil.0.ks": lambda x, y: np.ma.masked_greater(x, 3)}, "soil.0.ks: nan at x = 3.5"),
    ({"soil.0.theta_r": lambda x, y: x / 8}, "soil.0.theta_r: not less than theta_s at x = 3.5"),
    ({"soil.0.n": lambda x, y: x}, "soil.0.n: not greater than 1 at x = 0.5"),
    ({"forcing.rain": lambda t: -1}, "forcing.rain: the function returned -1"),
    ({"surface.manning": nan}, "surface.manning: nan at x = 3.5"),
    ({"surface.zone.0": {"chezy": 9, "where": FAR}}, "surface.zone.0.where: no cell"),
    ({"initial.water_table_depth": nan}, "initial.water_table_depth: nan at x = 4"),
    ({"initial.ponding": np.ones(8)}, r"initial.ponding: .* nodes need \(15,\)"),
    ({"initial": {"pressure_head": nan}}, "initial.pressure_head: nan at x = 4"),
    ({"initial": {"saturation": 0.1}}, "initial.saturation: .*residual saturation.* 0.2"),
    ({"mesh.depth": lambda x, y: x}, "mesh.depth: 0 at x = 0"),
    ({"mesh.elevation": nan}, "mesh.elevation: nan at x = 4"),
    ({"mesh": PLOT | {"base": 0.1, "layers": 3}}, "mesh.base: 0.1 m is not below the ground"),
    ({"mesh.refine": 1, "mesh.refine_where": FAR}, "mesh.refine_where: no cell"),
    ({"mesh.cells": [10**6, 10**6]}, "mesh: 24,000,000,000,000 unknowns need about .* GB"),
    ({"mesh.refine": 12, "mesh.layers": 1000}, "mesh: .* unknowns need about .* GB"),
    ({"mesh": {"kind": "column", "depth": 1, "layers": 3}}, "a column has no sides"),
]


@pytest.mark.parametrize("changes, message", REFUSALS, ids=[text[:40] for _, text in REFUSALS])
def test_the_check_before_any_work_names_the_culprit(changes, message):
    with pytest.raises(dgflow.InputError, match=message):
        make_plan(case(HOUR, changes, **SOUND))


def test_an_array_that_could_be_meant_for_cells_or_for_layers_is_refused():
    with pytest.raises(dgflow.InputError, match=r"soil.0.ks: .*\(8, 1\).*\(1, 8\)"):
        make_plan(case(HOUR, {"mesh.layers": 8, "soil.0.ks": np.ones(8)}, **SOUND))


def test_curves_of_too_many_shapes_are_refused_and_nothing_is_written(tmp_path):
    changes = {"mesh.layers": 120, "soil.0.pore_connectivity": lambda x, y, z: x + z / 7}
    with pytest.raises(dgflow.InputError, match="soil.0: its curves take more than 400 shapes"):
        dgflow.run(case(HOUR, changes, **SOUND), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_solver_that_gives_up_says_when_where_and_why_and_keeps_its_rows(tmp_path):
    """Water is forced into a closed column until it is full."""
    full = 0.4 * (1 - 0.9) / 1e-5
    forced = case(
        2 * full,
        {"output.every": 300},
        mesh={"kind": "column", "depth": 1, "layers": 10},
        soil=[LOAM | {"name": "potting mix"}],
        initial={"saturation": 0.9},
        boundary=[{"on": "top", "kind": "flux", "value": 1e-5}],
    )
    words = r'gave up at t = (\S+) s, at x = 0.* m deep in soil "potting mix".*no way out'
    with pytest.raises(dgflow.SolverError, match=words) as caught:
        dgflow.run(forced, tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["status"], summary["message"]) == ("failed", str(caught.value))
    assert summary["time_s"] == pytest.approx(full, rel=0.01)
    assert summary["steps"] + summary["rejected_steps"] < 3000
    rows = np.loadtxt(tmp_path / "balance.csv", delimiter=",", skiprows=1)
    assert rows[:14, 3] == pytest.approx(1e-5 * 300 * np.arange(14))


@pytest.mark.parametrize("soil", [True, False])
def test_rain_with_no_way_out_has_no_steady_state(soil):
    tables = SOUND | {"outlet": []} if soil else {"mesh": PLOT, "surface": {"manning": 0.05}}
    with pytest.raises(dgflow.SolverError, match="on the steady state, at x = .*no steady state"):
        dgflow.run(case(forcing={"rain": 1e-6}, **tables))

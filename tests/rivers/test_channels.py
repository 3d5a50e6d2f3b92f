"""Rivers on impermeable ground, against hydraulics by hand."""

from dataclasses import replace

import numpy as np
import pytest
from runs import HOUR, Simulation, case, run
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import dgflow
from dgflow.mesh.gmsh_writer import write_gmsh
from dgflow.mesh.regular import rectangle
from dgflow.setup.plan import Plan

LENGTH, WIDE, SLOPE = 2000, 50, 1e-3
TRAPEZOID = {"on": "all", "width": 4, "depth": 2, "side_slope": 1.5, "manning": 0.04}
REACH = {
    "mesh": {"kind": "section", "length": LENGTH, "cells": 40, "slope": SLOPE, "width": WIDE},
    "surface": {"manning": 0.1},
    "river": [TRAPEZOID],
    "outlet": [{"on": "west"}],
}


def area(d):
    return 4 * d + 1.5 * d**2


def conveyance(d):
    return area(d) ** (5 / 3) / (4 + 2 * d * np.hypot(1, 1.5)) ** (2 / 3) / 0.04


def fed(discharge, *others):
    return {"boundary": [{"on": "east", "kind": "inflow", "value": discharge}, *others]}


def held(result):
    return result.balance["surface_storage_m3"].iloc[-1]


@pytest.mark.parametrize("end", [None, 8 * HOUR])
@pytest.mark.parametrize(
    "shape",
    [TRAPEZOID, {"on": "all", "section": [[0, 2], [3, 0], [7, 0], [10, 2]], "manning": 0.04}],
)
def test_a_river_runs_at_normal_depth(shape, end):
    depth = brentq(lambda d: conveyance(d) * SLOPE**0.5 - 3, 0, 2)
    result = run(end, **REACH | fed(3) | {"river": [shape]})
    assert held(result) == pytest.approx(LENGTH * area(depth), rel=1e-4)


def test_a_flood_plain_adds_its_own_conveyance():
    def carried(e):
        channel = (area(2) + 10 * e) ** (5 / 3) / (4 + 4 * np.hypot(1, 1.5)) ** (2 / 3) / 0.04
        return (channel + (WIDE - 10) * e ** (5 / 3) / 0.1) * SLOPE**0.5

    pond = brentq(lambda e: carried(e) - 25, 0, 2)
    result = run(**REACH | fed(25))
    assert held(result) == pytest.approx(LENGTH * (area(2) + WIDE * pond), rel=1e-4)


def test_backwater_behind_a_stage_converges_at_second_order():
    def steepening(_, state):
        return [(3 / conveyance(state[0])) ** 2 - SLOPE, area(state[0])]

    exact = solve_ivp(steepening, [0, LENGTH], [1.8, 0], rtol=1e-11, atol=1e-12).y[1, -1]
    tables = REACH | fed(3, {"on": "west", "kind": "stage", "value": -0.2}) | {"outlet": []}
    errors = [abs(held(run(20 * HOUR, {"mesh.cells": n}, **tables)) / exact - 1) for n in (16, 32)]
    assert errors[1] < errors[0] / 3 and errors[1] < 1e-3


def test_a_river_leaves_an_overfall_at_critical_depth():
    depth = brentq(lambda d: 9.80665 * area(d) ** 3 / (4 + 3 * d) - 3**2, 0, 2)
    simulation = Simulation(8 * HOUR, {"outlet.0.kind": "critical_depth"}, **REACH | fed(3))
    simulation.advance_to(8 * HOUR)
    ground = simulation.ground
    assert ground["river_depth"][ground["x"].argmin()] == pytest.approx(depth, rel=1e-3)


def test_a_river_spills_drains_back_and_runs_dry():
    flood = {"steps": [[0, 40], [2 * HOUR, 0], [200 * HOUR, 1]]}
    simulation = Simulation(210 * HOUR, **REACH | fed(flood))
    simulation.advance_to(2 * HOUR)
    assert simulation.ground["ponding"].min() > 0.2
    simulation.advance_to(200 * HOUR)
    assert simulation.ground["ponding"].max() == 0
    assert simulation.ground["river_depth"].max() < 2e-3
    simulation.advance_to(210 * HOUR)
    normal = brentq(lambda d: conveyance(d) * SLOPE**0.5 - 1, 0, 2)
    assert simulation.ground["river_depth"] == pytest.approx(normal, rel=1e-3)


@pytest.mark.parametrize(
    "discharge, wide, warned", [(3, 500, False), (40, 500, True), (40, 50, False)]
)
def test_a_flood_over_wide_cells_is_warned_of(discharge, wide, warned):
    result = run(3 * HOUR, {"mesh.width": wide}, **REACH | fed(discharge))
    assert ("spilled over its banks" in " ".join(result.summary["warnings"])) == warned


def test_only_the_channel_evaporates_within_its_banks():
    tables = REACH | {
        "outlet": [],
        "initial": {"river_depth": 1},
        "forcing": {"potential_et": 1e-7},
    }
    result = run(10 * HOUR, {"mesh.slope": 0, "river.0.side_slope": 0}, **tables)
    lost = result.balance["evapotranspiration_m3"].iloc[-1]
    assert lost == pytest.approx(1e-7 * 10 * HOUR * 4 * LENGTH, rel=1e-9)


def test_a_channel_may_be_wider_than_its_cells():
    result = run(8 * HOUR, {"mesh.width": 1}, **REACH | fed(3))
    assert held(result) == pytest.approx(held(run(8 * HOUR, **REACH | fed(3))), rel=1e-4)


def hump(x, y):
    return SLOPE * x + 3.0 * (np.abs(x - 1000) < 120)


def test_a_rising_bed_gets_a_note_and_holds_water_back_unless_it_is_carved():
    plain = held(run(**REACH | fed(0.5)))
    dammed = run(None, {"mesh.elevation": hump}, **REACH | fed(0.5))
    assert "rises downstream on 1 of 40" in " ".join(dammed.summary["warnings"])
    assert held(dammed) > 3 * plain
    carved = run(None, {"mesh.elevation": hump, "river.0.carve": True}, **REACH | fed(0.5))
    assert "by up to 3 m" in " ".join(carved.summary["warnings"])
    assert held(carved) == pytest.approx(plain, rel=1e-6)


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"section": [[0, 2], [3, 0], [2, 0], [9, 2]]}, r"river\.0\.section\.2.*folds back"),
        ({"section": [[0, 0], [3, 2], [6, 0]]}, r"river\.0\.section.*heights and not depths"),
        ({"section": [[0, 2], [3, 0]]}, "three points"),
        ({"section": [[0, 2], [1, 1], [1, 0], [1, 1], [2, 2]]}, "no width at its bed"),
        ({"width": 0, "depth": 1}, r"river\.0\.width.*side_slope"),
        ({"width": lambda x, y: 0 * x, "depth": 1}, r"river\.0\.width: 0 at x"),
        ({"width": 2}, r"river\.0\.depth.*required"),
        ({"width": 2, "depth": {"at": "1 km2", "value": -1, "power": 0.3}}, r"depth\.value"),
        ({"width": 2, "depth": 1, "bed": {"conductivity": 1, "thickness": 1}}, r"\[\[soil"),
    ],
)
def test_a_bad_river_is_named(changes, words):
    with pytest.raises(dgflow.InputError, match=words):
        Plan(case(**REACH | {"river": [{"on": "all", "manning": 0.04} | changes]}))


def test_a_river_is_fed_and_held_at_points_inside_the_mesh(tmp_path):
    mesh = rectangle((500, 200), (5, 2), (SLOPE, 0.0), "quad")
    nodes = np.flatnonzero((mesh.xy[:, 1] == 100) & (np.abs(mesh.xy[:, 0] - 250) < 200))
    groups = {"side_groups": {"river": np.column_stack([nodes[1:], nodes[:-1]])}}
    groups["node_groups"] = {"end": nodes[:1], "source": nodes[-1:]}
    write_gmsh(replace(mesh, **groups), tmp_path / "ground.msh")
    depth = brentq(lambda d: conveyance(d) * SLOPE**0.5 - 3, 0, 2)
    tables = {
        "mesh": {"kind": "file", "file": tmp_path / "ground.msh"},
        "surface": {"manning": 0.1},
        "river": [TRAPEZOID | {"on": "river"}],
        "boundary": [
            {"on": "source", "kind": "inflow", "value": 3},
            {"on": "end", "kind": "stage", "value": 100 * SLOPE - 2 + depth},
        ],
    }
    assert held(run(**tables)) == pytest.approx(300 * area(depth), rel=1e-3)
    groups["side_groups"]["river"] = groups["side_groups"]["river"][:-1]
    write_gmsh(replace(mesh, **groups), tmp_path / "ground.msh")
    with pytest.raises(dgflow.InputError, match=r"boundary\.0\.on: x = 400.*neither on a river"):
        Plan(case(**tables))


def test_a_mesh_may_state_its_projection(tmp_path):
    """The central meridian of UTM zone 17 is at 81 W, and the equator at y = 0."""
    mesh = replace(rectangle((200, 400), (2, 4), (0.0, SLOPE), "quad"), origin=(499_900, 0))
    write_gmsh(mesh, tmp_path / "ground.msh")
    line = '{"type": "LineString", "coordinates": [[-81, 0], [-81, 0.003]]}'
    (tmp_path / "river.geojson").write_text(line)
    river = {"file": tmp_path / "river.geojson", "width": 1, "depth": 1, "manning": 0.04}
    tables = REACH | {"mesh": {"kind": "file", "file": tmp_path / "ground.msh"}, "outlet": []}
    tables["river"] = [river]
    for crs, words in (None, "mesh.crs"), ("EPSG:4326", "in metres"), ("UTM 17", "EPSG:32617"):
        with pytest.raises(dgflow.InputError, match=words):
            Plan(case(None, {"mesh.crs": crs}, **tables))
    length = Plan(case(None, {"mesh.crs": "EPSG:32617"}, **tables)).rivers.courses.length
    assert length.sum() == pytest.approx(0.003 * 110_574 * 0.9996, rel=1e-4)

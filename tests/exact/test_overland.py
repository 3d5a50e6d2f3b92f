"""Overland flow and its exchange with the soil, against hydraulics."""

import numpy as np
import pytest
from runs import DAY, HOUR, LOAM, SCHEMES, Simulation, finished, heads, relative_l1, run
from scipy.integrate import solve_ivp

G, RAIN, SLOPE = 9.80665, 2e-5, 0.02
PLANE = {"kind": "section", "length": 100, "width": 3, "cells": 20, "slope": SLOPE}
PRECISE = {"solver.tolerance": 1e-5}  # where a law is on trial, and not the choice of steps
WEST = [{"on": "west"}]
# The discharge per metre of width at a depth and a slope.
LAWS = {
    "manning": (0.03, lambda h, s: h ** (5 / 3) * s**0.5 / 0.03),
    "chezy": (15.0, lambda h, s: 15 * h * (h * s) ** 0.5),
    "darcy_weisbach": (0.5, lambda h, s: h * (8 * G * h * s / 0.5) ** 0.5),
    "viscosity": (1e-4, lambda h, s: G * h**3 * s / 3e-4),
}


def outflow(result):
    return result.hydrograph["outlet_m3_s"].to_numpy()


def fed(value, on="east"):
    return {"on": on, "kind": "inflow", "value": value}


@pytest.mark.parametrize("rill", [0, 0.002])
@pytest.mark.parametrize("law", LAWS)
def test_uniform_flow_has_the_normal_depth_of_its_law(law, rill):
    value, discharge = LAWS[law]
    ground = finished(
        2 * HOUR,
        {"time.step": 60},
        mesh=PLANE,
        surface={law: value, "rill_storage": rill},
        outlet=WEST,
        boundary=[fed(3 * discharge(0.01, SLOPE))],
    ).ground
    assert ground["ponding"] == pytest.approx(0.01 + rill, rel=1e-4)
    assert ground["discharge_x"] == pytest.approx(-discharge(0.01, SLOPE), rel=1e-3)


def test_uniform_flow_stays_uniform_as_the_steps_grow():
    flow = 3 * LAWS["manning"][1](0.01, SLOPE)
    simulation = finished(
        6 * HOUR, mesh=PLANE, surface={"manning": 0.03}, outlet=WEST, boundary=[fed(flow)]
    )
    assert simulation.ground["ponding"] == pytest.approx(0.01, rel=5e-3)


def test_zones_have_their_own_law_and_rills():
    zone = {"chezy": 15, "rill_storage": 0.002, "where": {"x": [50, 100]}}
    result = run(
        mesh=PLANE | {"cells": 40},
        surface={"manning": 0.03, "zone": [zone]},
        outlet=WEST,
        boundary=[fed(3e-3)],
        probe=[{"name": "low", "x": 20}, {"name": "high", "x": 80}],
    )
    low, high = result.probes[["low_ponding_m", "high_ponding_m"]].iloc[0]
    assert LAWS["manning"][1](low, SLOPE) == pytest.approx(1e-3, rel=1e-4)
    assert LAWS["chezy"][1](high - 0.002, SLOPE) == pytest.approx(1e-3, rel=1e-4)


@pytest.mark.parametrize("elements", ["quad", "triangle"])
def test_flow_down_a_plane_that_lies_askew_to_the_mesh(elements):
    """Manning's law takes the root of the whole slope, not of each of its components."""
    flow = LAWS["manning"][1](0.01, 0.05)
    ground = finished(
        HOUR,
        mesh={
            "kind": "rectangle",
            "size": [60, 60],
            "cells": [12, 12],
            "slope": [0.04, 0.03],
            "elements": elements,
        },
        surface={"manning": 0.03},
        outlet=[{"on": "west"}, {"on": "south"}],
        boundary=[fed(60 * 0.8 * flow), fed(60 * 0.6 * flow, "north")],
    )
    assert list(ground.discharge.values()) == pytest.approx([48 * flow, 36 * flow], rel=0.02)
    assert np.median(ground.ground["ponding"]) == pytest.approx(0.01, rel=0.01)


def kinematic_wave(time, length, stop):
    """Per metre of width, by characteristics, for rain that lasts past equilibrium."""
    speed = SLOPE**0.5 / 0.03
    flow = RAIN * length * np.linspace(1, 1e-3, 2000)
    arrival = stop + (length - flow / RAIN) / (5 / 3 * speed * (flow / speed) ** 0.4)
    return np.minimum(speed * (RAIN * time) ** (5 / 3), np.interp(time, arrival, flow))


@pytest.mark.parametrize("elements", ["quad", "triangle"])
def test_an_impermeable_plane_follows_the_kinematic_wave(elements):
    mesh = {"kind": "rectangle", "size": [100, 50], "cells": [80, 2], "slope": [SLOPE, 0]}
    result = run(
        2400,
        mesh=mesh | {"elements": elements},
        surface={"manning": 0.03},
        outlet=WEST,
        forcing={"rain": {"steps": [[0, RAIN], [1200, 0]]}},
    )
    expected = 50 * kinematic_wave(result.hydrograph["time_s"].to_numpy(), 100, 1200)
    assert relative_l1(outflow(result), expected) < 0.02


def test_nothing_flows_until_the_rills_are_full():
    result = run(
        1200,
        {"output.every": 10},
        mesh=PLANE | {"cells": 80},
        surface={"manning": 0.03, "rill_storage": 200 * RAIN},
        outlet=WEST,
        forcing={"rain": RAIN},
    )
    expected = 3 * kinematic_wave(np.maximum(result.hydrograph["time_s"] - 200, 0), 100, 1e4)
    assert outflow(result)[:19].max() < 1e-3 * expected.max()
    assert relative_l1(outflow(result), expected) < 0.02


@pytest.mark.parametrize(
    "outlet, factor, power",
    [({"kind": "critical_depth"}, G**0.5, 1.5), ({"slope": 0.01}, 0.1 / 0.03, 5 / 3)],
    ids=["critical", "normal"],
)
def test_a_level_pool_empties_by_the_rating_of_its_outlet(outlet, factor, power):
    """Short and smooth, so that its surface stays level; normal depth needs one rough cell."""
    rough = {"manning": 0.03, "where": {"x": [0, 0.01]}}
    mesh = {"kind": "section", "length": 0.2, "cells": 20}
    balance = run(
        1.0,
        PRECISE,
        mesh=mesh,
        surface={"manning": 1e-3, "zone": [rough] if "slope" in outlet else []},
        outlet=[{"on": "west"} | outlet],
        initial={"ponding": 0.5},
    ).balance
    time = balance["time_s"].to_numpy()
    depth = (0.5 ** (1 - power) + (power - 1) * factor * time / 0.2) ** (1 / (1 - power))
    assert balance["surface_storage_m3"].to_numpy() / 0.2 == pytest.approx(depth, rel=0.01)


@pytest.mark.parametrize("slope", [0, 1e-3])
def test_the_backwater_curve_behind_a_fixed_stage(slope):
    flow, places = 0.05, np.linspace(0, 500, 6)
    result = run(
        mesh={"kind": "section", "length": 500, "cells": 50, "slope": slope},
        surface={"manning": 0.03},
        boundary=[fed(flow), {"on": "west", "kind": "stage", "value": 0.3}],
        probe=[{"name": f"p{x:g}", "x": x} for x in places],
    )
    expected = solve_ivp(
        lambda x, h: (0.03 * flow) ** 2 / h ** (10 / 3) - slope, [0, 500], [0.3], t_eval=places
    ).y[0]
    assert result.probes.filter(like="ponding").iloc[0].to_numpy() == pytest.approx(
        expected, rel=0.01
    )
    assert result.summary["rates_m3_s"]["boundary.west"] == pytest.approx(-flow, rel=1e-8)


def test_a_stage_floods_a_dry_beach_and_ebbs():
    simulation = Simulation(
        2 * DAY,
        mesh=PLANE,
        surface={"manning": 0.03},
        boundary=[{"on": "west", "kind": "stage", "value": {"steps": [[0, 0.95], [DAY, -1]]}}],
    )
    simulation.advance_to(DAY)
    ground = simulation.ground
    assert ground["ponding"] == pytest.approx(np.maximum(0.95 - ground["z"], 0), abs=1e-4)
    simulation.advance_to(2 * DAY)
    assert simulation.ground["ponding"].max() < 1e-4


def test_an_inflow_hydrograph_runs_over_dry_ground_at_the_speed_of_its_shock():
    flow = LAWS["manning"][1](0.01, SLOPE)
    result = run(
        2000,
        {"output.every": 5},
        mesh=PLANE | {"cells": 100},
        surface={"manning": 0.03},
        outlet=WEST,
        boundary=[fed({"steps": [[0, 0], [100, 3 * flow], [1000, 0]]})],
    )
    arrival = result.hydrograph["time_s"][np.argmax(outflow(result) > 1.5 * flow)]
    assert arrival == pytest.approx(100 + 100 * 0.01 / flow, rel=0.02)
    assert outflow(result).max() == pytest.approx(3 * flow, rel=0.02)
    assert result.balance["boundary_inflow_m3"].iloc[-1] == pytest.approx(2700 * flow, rel=1e-12)


@pytest.mark.parametrize("elements", ["quad", "triangle"])
def test_a_pit_fills_to_its_sill_and_a_terrace_sheds_its_rain(elements):
    def elevation(x, y):
        return np.interp(x, [0, 10, 15, 20, 25, 35, 40], [0, 0.3, 0.1, 0.4, 0.5, 0.5, 0.8])

    mesh = {"kind": "rectangle", "size": [40, 6], "cells": [16, 3], "elements": elements}
    simulation = Simulation(
        5 * DAY,
        mesh=mesh | {"elevation": elevation},
        surface={"manning": 0.03},
        outlet=WEST,
        forcing={"rain": {"steps": [[0, RAIN], [3 * HOUR, 0]]}},
    )
    simulation.advance_to(0.25 * HOUR)
    assert simulation.discharge["outlet"] < 11.25 * 6 * RAIN
    simulation.advance_to(3 * HOUR)
    assert simulation.discharge["outlet"] == pytest.approx(240 * RAIN, rel=1e-3)
    simulation.advance_to(5 * DAY)
    ground = simulation.ground
    lake = np.maximum(0.3 - ground["z"], 0) * (ground["x"] > 10)
    assert ground["ponding"] == pytest.approx(lake, abs=1e-4)


def test_rain_on_a_flat_leaves_over_a_brink():
    """h^(10/3) dh/dx = (n q)², from the critical depth."""
    result = run(
        mesh={"kind": "section", "length": 50, "cells": 200},
        surface={"manning": 0.03},
        outlet=[{"on": "west", "kind": "critical_depth"}],
        forcing={"rain": RAIN},
        probe=[{"name": "brink", "x": 0}, {"name": "far", "x": 50}],
    )
    brink = ((50 * RAIN) ** 2 / G) ** (1 / 3)
    far = (brink ** (13 / 3) + 13 / 9 * (0.03 * RAIN) ** 2 * 50**3) ** (3 / 13)
    assert result.probes["brink_ponding_m"][0] == pytest.approx(brink, rel=1e-6)
    assert result.probes["far_ponding_m"][0] == pytest.approx(far, rel=0.01)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "coupling, resistance",
    [
        ({}, 0),
        ({"kind": "first_order", "coefficient": 1e-5}, 1e5),
        ({"kind": "first_order", "conductivity": 1e-7, "thickness": 0.02}, 2e5),
    ],
    ids=["hybrid", "coefficient", "bed"],
)
@pytest.mark.parametrize("head", [0.2, 0.9], ids=["losing", "gaining"])
def test_a_pond_leaks_through_its_bed_and_the_soil_in_series(coupling, resistance, head, scheme):
    result = run(
        2 * DAY,
        {"solver.scheme": scheme} | (PRECISE if scheme == "implicit" else {}),
        mesh={"kind": "column", "depth": 1, "layers": 4},
        soil=[LOAM | {"specific_storage": 1e-5}],
        surface={"manning": 0.03},
        coupling=coupling,
        initial={"water_table_elevation": 0.5, "ponding": 0.5},
        boundary=[{"on": "bottom", "kind": "total_head", "value": head}],
    )
    decay = np.exp(-result.balance["time_s"].to_numpy() / (resistance + 1 / LOAM["ks"]))
    found = result.balance["surface_storage_m3"].to_numpy()
    assert found == pytest.approx(head + (0.5 - head) * decay, abs=2e-3)


@pytest.mark.parametrize("guess", [{}, {"pressure_head": -50}, {"water_table_depth": -1}], ids=str)
def test_a_steady_hillslope_sheds_the_rain_that_cannot_drain(guess):
    result = run(
        mesh=PLANE | {"depth": 1, "layers": 6},
        soil=[LOAM],
        surface={"manning": 0.03},
        outlet=WEST,
        initial=guess,
        forcing={"rain": 3 * LOAM["ks"]},
        boundary=[{"on": "bottom", "kind": "free_drainage"}],
        probe=[{"x": 50, "depth": 0.5}],
    )
    assert outflow(result)[0] == pytest.approx(2 * LOAM["ks"] * 300, rel=1e-3)
    depth = (2 * LOAM["ks"] * 50 * 0.03 / SLOPE**0.5) ** 0.6
    assert heads(result)[0, 0] == pytest.approx(depth, rel=0.05)


@pytest.mark.parametrize("guess", [{}, {"water_table_depth": 30}], ids=str)
def test_recharge_between_two_ditches_raises_the_mound_of_dupuit(guess):
    recharge = 2e-8
    result = run(
        mesh={"kind": "section", "length": 100, "cells": 20, "depth": 8, "layers": 32},
        soil=[LOAM | {"alpha": 10, "n": 3}],
        surface={"manning": 0.03},
        initial=guess,
        forcing={"rain": recharge},
        boundary=[{"on": "all", "kind": "total_head", "value": -3}],
        probe=[{"x": 50, "depth": 5}],
    )
    rise = np.sqrt(25 + recharge / LOAM["ks"] * 50**2) - 5
    assert heads(result)[0, 0] - 2 == pytest.approx(rise, rel=0.03)
    assert result.balance["surface_storage_m3"][0] < 1e-6


@pytest.mark.parametrize("scheme", SCHEMES)
def test_more_rows_of_output_do_not_change_the_answer(scheme):
    def storm(every):
        return run(
            HOUR,
            {"solver.scheme": scheme, "output.every": every},
            mesh=PLANE | {"cells": 8, "depth": 1, "layers": 6, "top_layer": 0.03},
            soil=[LOAM | {"ks": 2e-6}],
            surface={"manning": 0.03},
            outlet=WEST,
            initial={"water_table_depth": 0.5},
            forcing={"rain": {"steps": [[0, RAIN], [2000, 0]]}},
        )

    few, many = outflow(storm(600)), outflow(storm(5))
    assert few.max() > 0.3 * 300 * RAIN
    assert few == pytest.approx(many[::120], rel=1e-12)

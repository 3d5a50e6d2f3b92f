"""Boundaries, wells and evapotranspiration."""

from dataclasses import replace

import numpy as np
import pytest
from runs import DAY, GARDNER, HOUR, LOAM, SCHEMES, Simulation, finished, heads, probes_at, run
from runs import van_genuchten as law
from scipy.special import erfc, exp1

from dgflow.mesh.gmsh_writer import write_gmsh
from dgflow.mesh.regular import rectangle

KS = LOAM["ks"]
COLUMN = {"kind": "column", "depth": 1, "layers": 20}


def inflow(result):
    return result.balance["boundary_inflow_m3"].to_numpy()


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("on, area", [("top", 6), ("bottom", 6), ("west", 2), ("north", 3)])
def test_a_flux_delivers_its_steps(on, area, scheme):
    steps = [[0, 1e-7], [1000, -5e-8], [2500, 0]]
    result = run(
        4000,
        {"solver.scheme": scheme, "output.every": 500},
        mesh={"kind": "rectangle", "size": [3, 2], "cells": [3, 2], "depth": 1, "layers": 5},
        soil=[LOAM],
        initial={"pressure_head": -1},
        boundary=[{"on": on, "kind": "flux", "value": {"steps": steps}}],
    )
    expected = np.interp(result.balance["time_s"], [0, 1000, 2500], [0, 1e-4, 2.5e-5])
    assert inflow(result) == pytest.approx(area * expected, rel=1e-10)


def test_a_flux_may_be_a_function_of_place_and_time_on_part_of_a_face():
    flux = {"on": "top", "kind": "flux", "value": lambda x, y, z, t: 1e-7 * x * np.sin(t / 1e3)}
    result = run(
        3000,
        mesh={"kind": "section", "length": 4, "cells": 4, "depth": 1, "layers": 5},
        soil=[LOAM],
        initial={"pressure_head": -1},
        boundary=[flux | {"where": {"x": [2, 4]}}],
    )
    expected = 6e-4 * (1 - np.cos(result.balance["time_s"].to_numpy() / 1e3))
    assert inflow(result) == pytest.approx(expected, abs=1e-3 * expected.max())


@pytest.mark.parametrize("scheme", SCHEMES)
def test_steps_of_total_head_spread_into_a_confined_aquifer(scheme):
    storage, places = 1e-3, np.array([1.0, 3.0, 6.0])
    result = run(
        2000,
        {"solver.scheme": scheme, "output.every": 500},
        mesh={"kind": "section", "length": 30, "cells": 60, "depth": 4, "layers": 1},
        soil=[LOAM | {"specific_storage": storage}],
        initial={"water_table_elevation": 5},
        boundary=[{"on": "west", "kind": "total_head", "value": {"steps": [[0, 6], [1000, 5.5]]}}],
        probe=[{"name": f"p{x:g}", "x": x} for x in places],
    )
    time = result.probes["time_s"].to_numpy()[1:, None]

    def response(elapsed):
        return erfc(places / np.sqrt(4 * KS / storage * np.maximum(elapsed, 1e-9)))

    expected = 5 + response(time) - 0.5 * response(time - 1000)
    assert heads(result)[1:] == pytest.approx(expected, abs=5e-3)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_free_drainage_settles_on_a_unit_gradient_after_each_change_of_flux(scheme):
    first, second = (float(law(psi, **LOAM)[1]) for psi in (-0.3, -0.5))
    result = run(
        30 * DAY,
        {"solver.scheme": scheme, "output.every": 10 * DAY},
        mesh=COLUMN | {"layers": 5},
        soil=[LOAM],
        initial={"pressure_head": -1},
        boundary=[
            {"on": "top", "kind": "flux", "value": {"steps": [[0, first], [10 * DAY, second]]}},
            {"on": "bottom", "kind": "free_drainage"},
        ],
        probe=probes_at([0, 0.5, 1]),
    )
    assert heads(result)[1] == pytest.approx(-0.3, abs=1e-3)
    assert heads(result)[3] == pytest.approx(-0.5, abs=1e-3)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_seepage_face_lets_water_out_and_never_in(scheme):
    def lysimeter(water_table_depth):
        return finished(
            10 * DAY,
            {"solver.scheme": scheme},
            mesh=COLUMN | {"depth": 0.4, "layers": 8},
            soil=[LOAM],
            initial={"water_table_depth": water_table_depth},
            boundary=[{"on": "bottom", "kind": "seepage"}],
        )

    drained = lysimeter(0.1).soil
    assert drained["pressure_head"] == pytest.approx(-0.4 - drained["z"], abs=1e-3)
    assert lysimeter(1.0).balance["boundary_inflow_m3"] == 0


def test_a_dam_with_a_seepage_face_passes_the_discharge_of_charny():
    """K (H1² − H2²) / 2L is exact but for the capillary fringe, which here is 2 cm high."""
    result = run(
        mesh={"kind": "section", "length": 10, "cells": 20, "depth": 10, "layers": 40},
        soil=[GARDNER | {"alpha": 50}],
        boundary=[
            {"on": "west", "kind": "total_head", "value": 0},
            {"name": "face", "on": "east", "kind": "seepage"},
            {"on": "east", "kind": "total_head", "value": -8, "where": {"z": [-10, -8]}},
        ],
    )
    rates = result.summary["rates_m3_s"]
    assert rates["boundary.west"] == pytest.approx(KS * (100 - 4) / 20, rel=0.02)
    assert rates["boundary.face"] < -0.1 * rates["boundary.west"]


@pytest.mark.parametrize("elements", ["quad", "triangle"])
def test_the_drawdown_and_recovery_of_theis(elements, tmp_path):
    """A quarter of the aquifer, on cells that grow away from the well."""
    ground = rectangle((1, 1), (20, 20), elements=elements)
    write_gmsh(replace(ground, xy=5 * np.sinh(6 * ground.xy)), tmp_path / "quarter.msh")
    rate, transmissivity, storativity, stop = 1e-3, 1e-3, 1e-3, 2 * HOUR
    places = np.array([[15, 0], [20, 20], [10, 45]])
    result = run(
        3 * HOUR,
        {"output.every": HOUR},
        mesh={"kind": "file", "file": tmp_path / "quarter.msh", "depth": 10, "layers": 1},
        soil=[LOAM | {"ks": transmissivity / 10, "specific_storage": storativity / 10}],
        initial={"water_table_elevation": 20},
        well=[{"x": 0, "y": 0, "depth": [0, 10], "rate": {"steps": [[0, -rate / 4], [stop, 0]]}}],
        probe=[{"name": f"p{x}", "x": x, "y": y} for x, y in places.tolist()],
    )
    time = result.probes["time_s"].to_numpy()[1:, None]

    def drawdown(elapsed):
        u = (places**2).sum(axis=1) * storativity / (4 * transmissivity * np.maximum(elapsed, 1e-9))
        return rate / (4 * np.pi * transmissivity) * exp1(u)

    assert 20 - heads(result)[1:] == pytest.approx(drawdown(time) - drawdown(time - stop), rel=0.02)
    assert inflow(result)[-1] == pytest.approx(-rate / 4 * stop, rel=1e-10)
    assert not [text for text in result.summary["warnings"] if "level ground" not in text]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_well_that_runs_dry_delivers_what_the_soil_can_yield_and_says_so(scheme):
    rate = 1e-6
    result = run(
        20 * DAY,
        {"solver.scheme": scheme, "output.every": HOUR},
        mesh=COLUMN,
        soil=[LOAM],
        initial={"water_table_depth": 0.2},
        well=[{"name": "pump", "depth": [0.5, 0.8], "rate": -rate}],
    )
    depth = np.linspace(0, 1, 1001)

    def yielded(water_table):
        return np.trapezoid(
            law(depth - 0.2, **LOAM)[0] - law(depth - water_table, **LOAM)[0], depth
        )

    assert inflow(result)[2] == pytest.approx(-rate * 2 * HOUR, rel=1e-3)
    # Pumping fades over 10 cm of suction at the foot of the screen.
    assert yielded(0.8) < -inflow(result)[-1] < yielded(0.91)
    (warning,) = result.summary["warnings"]
    assert 'well "pump" ran dry' in warning


def test_a_well_injects_into_dry_soil():
    result = run(
        HOUR,
        mesh=COLUMN,
        soil=[LOAM],
        initial={"pressure_head": -20},
        well=[{"depth": [0.42, 0.58], "rate": lambda t: 1e-9 * t}],
        probe=probes_at([0.1, 0.5]),
    )
    assert inflow(result)[-1] == pytest.approx(0.5e-9 * HOUR**2, rel=1e-3)
    assert heads(result)[-1, 0] == pytest.approx(-20, abs=0.01)
    assert heads(result)[-1, 1] > -10


DEMAND = 5e-3 / DAY


def test_a_pond_evaporates_at_the_potential_rate_until_it_is_dry():
    """Its last 0.1 mm fades away."""
    balance = run(
        4 * DAY,
        mesh={"kind": "section", "length": 1, "cells": 2},
        surface={"manning": 0.03},
        initial={"ponding": 0.01},
        forcing={"potential_et": DEMAND},
    ).balance
    expected = np.minimum(DEMAND * balance["time_s"].to_numpy(), 0.01)
    assert balance["evapotranspiration_m3"].to_numpy() == pytest.approx(expected, abs=1e-4)


# The explicit predictor leaves 0.01 mm of this pond in its defect.
@pytest.mark.parametrize("scheme", ["implicit"])
def test_the_demand_is_met_once_as_a_pond_gives_way_to_wet_soil(scheme):
    simulation = Simulation(
        2 * DAY,
        {"solver.scheme": scheme},
        mesh=COLUMN,
        soil=[LOAM],
        surface={"manning": 0.03},
        initial={"water_table_depth": -0.004, "ponding": 0.004},
        forcing={"potential_et": DEMAND},
    )
    simulation.advance_to(0.5 * DAY)
    assert simulation.balance["surface_storage_m3"] == pytest.approx(0.0015, rel=1e-3)
    simulation.advance_to(2 * DAY)
    assert simulation.balance["surface_storage_m3"] < 1e-9
    assert simulation.balance["evapotranspiration_m3"] == pytest.approx(0.01, rel=5e-3)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("psi, share", [(-1, 1), (-77, 0.5), (-200, 0)])
def test_roots_take_their_share_from_their_zone_as_feddes_says(psi, share, scheme):
    """In a soil too tight for water to move."""
    soil = LOAM | {"n": 1.2, "ks": 1e-14}
    found = finished(
        600,
        {"solver.scheme": scheme},
        mesh=COLUMN,
        soil=[soil],
        initial={"pressure_head": psi},
        forcing={"potential_et": DEMAND},
        evapotranspiration={"root_depth": 0.3, "bare_fraction": 0},
    ).soil
    lost = (law(psi, **soil)[0] - found["stored_water"]).reshape(-1, 2).mean(axis=1)
    whole = DEMAND * 600 / 0.3
    assert lost == pytest.approx(share * whole * (np.arange(20) < 6), abs=0.01 * whole)


def test_bare_soil_evaporates_no_more_than_can_rise_from_the_water_table():
    """Gardner's (1958) limit is Ks / (exp(alpha L) − 1)."""

    def evaporation(demand):
        return -run(
            mesh=COLUMN | {"layers": 100, "top_layer": 5e-4},
            soil=[GARDNER | {"alpha": 5}],
            forcing={"potential_et": demand},
            evapotranspiration={"bare_fraction": 1},
            boundary=[{"on": "bottom", "kind": "pressure_head", "value": 0}],
        ).summary["rates_m3_s"]["evapotranspiration"]

    limit = KS / np.expm1(5)
    assert evaporation(0.5 * limit) == pytest.approx(0.5 * limit, rel=1e-8)
    assert evaporation(3 * limit) == pytest.approx(limit, rel=0.02)

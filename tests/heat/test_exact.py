"""Coarse versions of the benchmarks of heat and freezing, and other exact solutions."""

import numpy as np
import pandas
import pytest
from runs import DAY, GARDNER, HOUR, orders, probes_at, run

from cases.benchmark import CASES
from cases.interfrost import run as interfrost
from cases.lunardini import run as lunardini
from cases.mizoguchi import run as mizoguchi
from cases.river_heat import run as river
from cases.stallman import run as stallman
from cases.thaw_front import run as thaw_front
from cases.tracers import column, rms
from cases.warmth import ZERO, temperatures

KNOWN = GARDNER | {"thermal_conductivity": 2.0, "heat_capacity": 3e6}


def test_the_exact_solutions_are_the_published_ones(reference):
    def table(name):
        return pandas.read_csv(reference / f"processes/heat/{name}_exact.csv")

    wave = table("stallman")
    found = stallman.exact(wave["depth_m"].to_numpy(), 0.0, water=4.174e6) - 10
    assert found == pytest.approx(wave["amplitude_K"] * np.sin(-wave["phase_lag_rad"]), abs=1e-5)
    time, *fronts = table("thaw_front").iloc[3]
    assert [thaw_front.exact(name, time) for name in thaw_front.FLOWS] == pytest.approx(
        fronts, 1e-4
    )
    for (solidus, time), rows in table("lunardini").groupby(["solidus_K", "time_s"]):
        found = ZERO + lunardini.exact(rows["depth_m"].to_numpy(), ZERO - solidus, time)
        assert found == pytest.approx(rows["temperature_K"], abs=2e-4)


def test_stallman_s_wave_is_of_second_order():
    errors = [stallman.error(layers) for layers in (30, 60, 120)]
    assert orders(errors).min() > 1.8 and errors[-1] < 0.005


@pytest.mark.parametrize("name", thaw_front.FLOWS)
def test_a_front_of_thaw(name):
    found = thaw_front.fronts(name, layers=200).y[-1]
    assert found == pytest.approx(thaw_front.exact(name, DAY), rel=0.01)


@pytest.mark.parametrize(("width", "bar"), lunardini.BARS.items())
def test_lunardini_s_three_zones(width, bar):
    assert rms(lunardini.frozen(width, 300) - lunardini.exact(lunardini.DEPTHS, width)) < bar


def test_interfrost_s_square_thaws_among_the_codes():
    early, late = interfrost.RANGES[0.03]
    assert early <= interfrost.thaw(interfrost.lowest(0.03, 11)) <= late


def test_frost_draws_water_as_mizoguchi_measured(reference):
    measured = pandas.read_csv(reference / mizoguchi.MEASURED).iloc[20:, 2].to_numpy()
    assert np.abs(mizoguchi.slices({"mesh.layers": 20}).ravel() - measured).mean() < 0.02


def test_frost_draws_water_up_a_closed_column():
    assert (CASES / "mizoguchi/soil.csv").read_text() == mizoguchi.soil_table()
    day = mizoguchi.slices({"mesh.layers": 20})[1]
    # Mizoguchi found 0.39 in the top 7 cm, and 0.29 in the 3 cm under the front.
    assert [day[:7].mean(), day[8:11].mean()] == pytest.approx([0.39, 0.29], abs=0.02)
    assert day.mean() == pytest.approx(0.345, abs=1e-6)


def test_a_river_decays_toward_equilibrium():
    errors = [rms(river.along(cells) - river.exact(river.DOWNSTREAM)) for cells in (80, 160)]
    assert errors[1] < 0.005 * 15 and errors[1] < 0.6 * errors[0]


def test_a_warm_flow_advances_as_a_solute_that_sorbs():
    """At a cell's Péclet number of 5, where upwinding alone would be off by 0.8 K."""
    x, flux = np.arange(1.0, 20), 1e-5
    result = run(
        8 * DAY,
        mesh={"kind": "section", "length": 25, "cells": 100, "depth": 1, "layers": 1},
        soil=[KNOWN | {"ks": 1e-3}],
        initial={"water_table_elevation": 1},
        heat={"initial": "10 degC"},
        boundary=[
            {"on": "west", "kind": "flux", "value": flux, "temperature": "20 degC"},
            {"on": "east", "kind": "total_head", "value": 1},
        ],
        probe=[{"x": place, "depth": 0.5} for place in x.tolist()],
    )
    exact = 10 + 10 * column(x, 8 * DAY, flux * 4.18 / 3, 2 / 3e6, fixed=False)
    assert np.abs(temperatures(result)[-1] - exact).max() < 0.1


@pytest.mark.parametrize("on", ["bottom", "west"])
def test_a_heat_flux_makes_fourier_s_gradient(on):
    far, ends = ("top", [0, 2]) if on == "bottom" else ("east", [3, 0])
    result = run(
        900 * DAY,
        mesh={"kind": "section", "length": 3, "width": 7, "cells": 3, "depth": 2, "layers": 3},
        soil=[KNOWN],
        initial={"water_table_elevation": 1},
        heat={"initial": "10 degC"},
        boundary=[
            {"on": on, "kind": "heat_flux", "value": "4 W/m2"},
            {"on": far, "kind": "temperature", "value": "10 degC"},
        ],
        probe=[
            {"x": 1, "depth": end} if on == "bottom" else {"x": end, "depth": 1} for end in ends
        ],
    )
    assert temperatures(result)[-1] == pytest.approx([10, 10 + 2 * max(ends)], abs=1e-3)


def pond(air, end, depth=0.5, **heat):
    return run(
        end,
        mesh={"kind": "column"},
        surface={"manning": 0.1},
        initial={"ponding": depth},
        heat=heat,
        forcing={"air_temperature": air},
        probe=[{}],
    ).probes


def test_a_pond_cools_exponentially():
    rows = pond("5 degC", 3 * DAY, initial="15 degC")
    exact = 278.15 + 10 * np.exp(-20 * rows["time_s"] / (0.5 * 4.18e6))
    assert np.abs(rows["probe_temperature_K"] - exact).max() < 0.05


def test_ice_grows_on_a_pond_by_stefan_s_law_and_holds_it_at_zero():
    rows = pond("-10 degC", 20 * DAY, initial="0 degC")
    thickness, beyond = 0.5 * rows["probe_ice"].to_numpy(), 2.2 / 20
    exact = np.sqrt(beyond**2 + 2 * 2.2 * 10 * rows["time_s"].to_numpy() / 3.34e8) - beyond
    assert thickness == pytest.approx(exact, abs=0.005)
    assert (rows["probe_temperature_K"] == 273.15).all()


def test_a_shallow_pond_freezes_through_and_then_takes_the_air_s_cold():
    last = pond("-10 degC", 5 * DAY, depth=0.02, initial="3 degC").iloc[-1]
    assert [last["probe_ice"], last["probe_temperature_K"]] == pytest.approx([1, 263.15], abs=1e-3)


def test_vapour_moves_toward_the_cold_as_fick_s_law_says():
    """In soil too tight for liquid to move."""
    soil = KNOWN | {"ks": 1e-30, "alpha": 0.1}
    result = run(
        10 * HOUR,
        mesh={"kind": "column", "depth": 0.1, "layers": 1},
        soil=[soil],
        initial={"water_content": 0.15},
        heat={"initial": lambda x, y, z: 293.15 - 100 * (z + 0.05), "vapour": True},
        boundary=[
            {"on": "top", "kind": "temperature", "value": "15 degC"},
            {"on": "bottom", "kind": "temperature", "value": "25 degC"},
        ],
        probe=probes_at([0]),
    )
    # Saturated air holds 12.83 and 23.05 g/m3, and vapour diffuses at 0.244 cm2/s at 20 degC.
    flux = 2.44e-5 * 0.3 ** (10 / 3) / 0.45**2 * (23.05e-6 - 12.83e-6) / 0.1
    gained = 0.05 * (result.probes["p0_theta"].iloc[-1] - 0.15)
    assert gained == pytest.approx(flux * 10 * HOUR, rel=0.01)

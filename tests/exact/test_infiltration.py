"""Columns of soil against exact or independently converged solutions."""

from functools import cache, partial

import numpy as np
import pytest
from exact import solutions
from runs import DAY, HOUR, SCHEMES, finished, heads, probes_at, run, van_genuchten

CM = 0.01
# Carsel and Parrish (1988): theta_r, theta_s, alpha, n and Ks.
TEXTURES = {
    "clay": (0.068, 0.38, 0.8, 1.09, 4.8 * CM / DAY),
    "clay_loam": (0.095, 0.41, 1.9, 1.31, 6.24 * CM / DAY),
    "loam": (0.078, 0.43, 3.6, 1.56, 24.96 * CM / DAY),
    "sand": (0.045, 0.43, 14.5, 2.68, 712.8 * CM / DAY),
}


def haverkamp_sand(psi):
    suction = -np.asarray(psi) / CM
    theta = 0.075 + (0.287 - 0.075) * 1.611e6 / (1.611e6 + suction**3.96)
    return theta, 0.00944 * CM * 1.175e6 / (1.175e6 + suction**4.74)


NEW_MEXICO = {"theta_r": 0.102, "theta_s": 0.368, "alpha": 3.35, "n": 2.0, "ks": 0.00922 * CM}
HAVERKAMP = {"model": "haverkamp", "theta_r": 0.075, "theta_s": 0.287, "ks": 0.00944 * CM}
HAVERKAMP |= {"alpha": 1.611e6 ** (-1 / 3.96) / CM, "n": 3.96}
HAVERKAMP |= {"k_alpha": 1.175e6 ** (-1 / 4.74) / CM, "k_n": 4.74}


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "soil, law, depth, top, initial, end",
    [
        (NEW_MEXICO, partial(van_genuchten, **NEW_MEXICO), 1.0, -0.75, -10.0, DAY),
        (HAVERKAMP, haverkamp_sand, 0.4, -0.207, -0.615, 360.0),
    ],
    ids=["van_genuchten", "haverkamp"],
)
def test_the_columns_of_celia(soil, law, depth, top, initial, end, scheme):
    """Both of Celia, Bouloutas and Zarba (1990)."""
    psi, depths, taken = solutions.infiltration(law, top, initial, [end], levels=300)
    simulation = finished(
        end,
        {"solver.scheme": scheme},
        mesh={"kind": "column", "depth": depth, "layers": 100},
        soil=[soil],
        initial={"pressure_head": initial},
        boundary=[
            {"on": "top", "kind": "pressure_head", "value": top},
            {"on": "bottom", "kind": "pressure_head", "value": initial},
        ],
    )
    found = simulation.soil
    theta = law(np.interp(-found["z"], depths[0], psi, right=initial))[0]
    misplaced = np.abs(found["water_content"] - theta) @ found["volume"]
    gained = simulation.balance["boundary_inflow_m3"] + law(initial)[1] * end
    assert gained == pytest.approx(taken[0], rel=0.01)
    assert misplaced < 0.01 * taken[0]


@cache
def philip(texture, pond):
    """Until gravity has long taken over."""
    times = np.array([0.1, 0.3, 1]) * 0.02 / TEXTURES[texture][-1]
    law = lambda psi: van_genuchten(psi, *TEXTURES[texture])  # noqa: E731
    return times, solutions.infiltration(law, pond, -10.0, times)[2]


@pytest.mark.parametrize("pond", [0.0, 0.01])
@pytest.mark.parametrize("texture", ["clay", "clay_loam"])
def test_ponded_infiltration_into_unaltered_fine_soils(texture, pond):
    times, taken = philip(texture, pond)
    result = run(
        times[-1],
        {"output.every": times[0]},
        mesh={"kind": "column", "depth": 0.8, "layers": 120, "top_layer": 2e-4},
        soil=[{"texture": texture}],
        initial={"pressure_head": -10},
        boundary=[{"on": "top", "kind": "pressure_head", "value": pond}],
    )
    found = result.balance["boundary_inflow_m3"].to_numpy()[[1, 3, 10]]
    assert found == pytest.approx(taken, rel=0.02)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("lower, upper, rates", [(1, 10, (0.1, 0.9)), (10, 1, (0.9, 0.1))])
def test_layered_infiltration_of_srivastava_and_yeh(lower, upper, rates, scheme):
    lower, upper, *rates = np.array([lower, upper, *rates]) * CM / HOUR
    exact = partial(
        solutions.srivastava_yeh, layers=[(1, lower), (1, upper)], alpha=10, span=0.34, fluxes=rates
    )
    soil = {"model": "gardner", "theta_r": 0.06, "theta_s": 0.4, "alpha": 10}
    depths = np.arange(0.01, 2, 0.1)
    result = run(
        40 * HOUR,
        {"solver.scheme": scheme, "output.every": 5 * HOUR},
        mesh={"kind": "column", "depth": 2, "layers": 200},
        soil=[soil | {"ks": lower}, soil | {"ks": upper, "where": {"depth": [0, 1]}}],
        initial={
            "pressure_head": lambda x, y, z: exact(2 + z[0], HOUR, fluxes=[rates[0]] * 2)[None]
        },
        boundary=[
            {"on": "top", "kind": "flux", "value": rates[1]},
            {"on": "bottom", "kind": "pressure_head", "value": 0},
        ],
        probe=probes_at(depths),
    )
    expected = [exact(2 - depths, time) for time in result.probes["time_s"][1:]]
    assert np.abs(heads(result)[1:] - expected).max() < 2e-3


@pytest.mark.parametrize("upper, lower", [("loam", "sand"), ("sand", "loam"), ("clay", "sand")])
def test_steady_infiltration_through_two_soils(upper, lower):
    """The profiles of Vanderborght et al. (2005), from a first guess that is far too dry."""
    flux, depths = 0.5 * CM / DAY, np.arange(0.0025, 2, 0.035)
    graded = np.diff(np.linspace(0, 1, 41) ** 2.5)  # thin at the interface, where psi turns sharply
    result = run(
        mesh={"kind": "column", "layers": [*0.5 * graded[::-1], *0.5 * graded, *[0.01] * 100]},
        soil=[{"texture": lower}, {"texture": upper, "where": {"depth": [0, 0.5]}}],
        initial={"pressure_head": -50},
        boundary=[
            {"on": "top", "kind": "flux", "value": flux},
            {"on": "bottom", "kind": "pressure_head", "value": 0},
        ],
        probe=probes_at(depths),
    )
    expected = solutions.steady_profile(
        lambda z, psi: van_genuchten(psi, *TEXTURES[upper if z > 1.5 else lower])[1],
        flux,
        2 - depths[::-1],
    )
    assert np.abs(heads(result)[0, ::-1] - expected).max() < 2e-3

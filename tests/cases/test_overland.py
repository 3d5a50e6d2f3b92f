"""Impermeable ground, against the exact kinematic wave and the published V-catchments."""

import pytest

from cases.benchmark import attempt, load, simulate
from cases.plane.run import in_plan, kinematic_wave
from cases.scores import l1_error

EQUILIBRIUM = 3e-6 * 1620 * 1000  # m3/s, of the V-catchment


def test_plane_follows_the_kinematic_wave():
    assert l1_error(simulate("plane").curve, kinematic_wave(load("plane"))) < 0.015


@pytest.mark.parametrize("elements", ["triangle", "quad"])
def test_plane_in_plan_follows_the_kinematic_wave(elements):
    run = simulate("plane", in_plan(elements))
    assert l1_error(run.curve, kinematic_wave(load("plane"))) < 0.02


def test_v_catchment_is_in_the_published_range():
    curve = simulate("v_catchment", {"solver.tolerance": 1e-5}, scale=2).curve
    assert 4.79 <= curve.peak <= 4.90
    assert 24800 <= curve.volume <= 26100


def test_v_catchment_is_as_near_to_the_models_as_they_are_to_each_other(models):
    published = models("tilted_v/hydrograph_digiammarco_models.csv")
    spread = max(l1_error(a, b) for a in published for b in published)
    curve = simulate("v_catchment", scale=2).curve
    assert max(l1_error(curve, model) for model in published) < spread


@pytest.mark.parametrize("kind", ["clipped", "nodal"])
def test_stretched_cells_reach_equilibrium(kind):
    curve = simulate("stretched", {"solver.coefficients": kind}, scale=2).curve
    assert curve.peak == pytest.approx(EQUILIBRIUM, rel=0.01)
    assert 24800 <= curve.volume <= 26100


def test_plain_coefficients_fail_on_stretched_cells():
    run = attempt(simulate, "stretched", {"solver.coefficients": "plain"}, scale=2)
    assert run is None or not 24800 <= run.curve.volume <= 26100

"""The hillslopes of Maxwell et al. (2014), against the converged hydrographs of other codes."""

import pytest

from cases.benchmark import simulate
from cases.dunne import run as dunne
from cases.hillslopes import converged
from cases.horton import run as horton
from cases.scores import l1_error
from cases.slab import run as slab

HILLSLOPES = {
    "horton_low": ("horton", horton.changes("horton_low")),
    "horton_high": ("horton", horton.changes("horton_high")),
    "dunne_05": ("dunne", dunne.changes("dunne_05")),
    "dunne_10": ("dunne", dunne.changes("dunne_10")),
    "slab": ("slab", slab.changes(2) | {"mesh.cells": 80}),
}


def check(name, changes):
    folder, usual = HILLSLOPES[name]
    run = simulate(folder, usual | changes)
    assert l1_error(run.curve, converged(folder, name)) < 0.03
    return run


@pytest.mark.parametrize("name", HILLSLOPES)
def test_default_settings(name):
    assert check(name, {}).result.summary["max_defect"] < 0.01


@pytest.mark.parametrize("name", ["dunne_05", "horton_low"])
def test_explicit_scheme_with_nothing_tuned(name):
    summary = check(name, {"solver.scheme": "explicit"}).result.summary
    assert summary["explicit_steps"] == summary["steps"]
    assert summary["max_defect"] < 0.01
    assert summary["substeps"] < 32 * summary["steps"]  # a control that pumps the swing takes 400


def test_layers_of_one_centimetre_pass_the_moment_that_the_soil_fills():
    probe = {"probe": [{"name": "foot", "x": 20, "depth": 0.7}]}
    run = check("horton_high", horton.even_layers("horton_high", 0.01) | probe)
    head = run.result.probes["foot_pressure_head_m"]
    assert head.iloc[0] == pytest.approx(-0.3)
    assert head.max() > 0.1  # far more than the pond gives, so the groundwater has risen
    assert run.result.summary["max_defect"] < 0.01


@pytest.mark.parametrize("name", horton.KS)
def test_the_papers_coarsest_run_loses_little_to_its_explicit_scheme(name):
    changes = horton.as_in_paper(name, *horton.PAPER[name][0])
    explicit = simulate("horton", changes).curve
    implicit = simulate("horton", changes | {"solver.scheme": "implicit"}).curve
    assert l1_error(explicit, implicit) < 0.03
    assert l1_error(explicit, converged("horton", name)) < 0.1  # first order, on five cells

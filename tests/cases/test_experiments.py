"""Laboratory and field experiments, against their measurements."""

import numpy as np
import pandas
import pytest

from cases.benchmark import simulate
from cases.borden.run import on_survey
from cases.ponding import run as ponding
from cases.sandbox import run as sandbox
from cases.scores import l1_error, nash_sutcliffe
from cases.smith_woolhiser import run as flume
from cases.vauclin import run as vauclin


def test_sandbox(measured):
    curve = simulate("sandbox", sandbox.mesh(0.5)).curve
    assert l1_error(curve, measured(sandbox.MEASURED)) < 0.05


def test_sandbox_is_the_same_with_the_explicit_scheme():
    explicit = simulate("sandbox", sandbox.mesh(0.5) | {"solver.scheme": "explicit"})
    assert l1_error(explicit.curve, simulate("sandbox", sandbox.mesh(0.5)).curve) < 0.03


def test_borden_scores_among_the_published_models(reference, measured):
    run = on_survey(reference / "borden", {"mesh.layers": 3, "solver.tolerance": 0.01})
    assert nash_sutcliffe(run.curve, measured("borden/hydrograph_observed.csv")) >= 0.85


@pytest.mark.parametrize("name", ponding.RUNS)
def test_a_column_ponds_the_rain_that_it_cannot_hold(name):
    changes = ponding.RUNS[name]
    assert ponding.pond(changes, 1).y[-1] == pytest.approx(ponding.exact_pond(changes), rel=0.01)


def test_flume(measured):
    points = measured(f"{flume.FOLDER}/hydrograph_observed.csv")
    assert nash_sutcliffe(flume.runoff(flume.FRICTIONS["Manning"], 2).curve, points) >= 0.85
    laminar = flume.runoff(flume.FRICTIONS["laminar"]).curve
    assert nash_sutcliffe(laminar, points.until(flume.STOP)) >= 0.85


def test_vauclin(reference):
    errors = vauclin.misfits(
        vauclin.water_tables()[0], pandas.read_csv(reference / vauclin.MEASURED)
    )
    assert np.sqrt(np.mean(errors**2)) < 0.04

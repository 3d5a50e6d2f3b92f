"""Extrapolation, on series whose limits are known; and the estimate beside true errors."""

import numpy as np
import pytest

import dgflow
from dgflow.convergence.columns import Curve
from dgflow.convergence.estimate import estimate
from perf import convergence as study

LIMIT = 2 + np.sin(np.linspace(0, 2 * np.pi, 40, endpoint=False))  # its mean is 2


def estimated(**errors):
    """Each keyword gives the errors of one kind at three levels; they add."""
    given = LIMIT + sum(levels[0] for levels in errors.values())
    refined = {k: [given - levels[0] + e for e in levels[1:]] for k, levels in errors.items()}
    return estimate(Curve(given, 1e-12), refined)


def shrinking(error, order):
    return error * 2.0 ** (-order * np.arange(3))


@pytest.mark.parametrize("order", [0.6, 1, 2, 3])
def test_the_order_is_seen(order):
    found = estimated(cells=shrinking(0.2, order))
    assert found.error == pytest.approx(0.1) and found.limit == pytest.approx(LIMIT)
    assert found.parts["cells"].order == pytest.approx(order) and found.settles


@pytest.mark.parametrize("sign, total", [(1, 0.16), (-1, 0.04)])
def test_errors_add_or_cancel(sign, total):
    found = estimated(cells=shrinking(0.2, 1), layers=shrinking(sign * 0.12, 2))
    assert found.error == pytest.approx(total) and found.is_sure == (sign > 0)
    assert [part.error for part in found.parts.values()] == pytest.approx([0.1, 0.06])


def test_errors_that_cancel_wholly_are_not_called_nil():
    assert estimated(cells=shrinking(0.2, 1), layers=shrinking(-0.2, 1)).error > 0.01


@pytest.mark.parametrize("errors", [(0, 0.1, 0.2), (0, 0.1, 0.5), (0, 0, 0.1), (0, 0.1, 0)])
def test_changes_that_do_not_shrink_do_not_settle(errors):
    found = estimated(cells=errors)
    assert not found.settles and max(errors) / 5 < found.error < 1


def test_noise_beside_a_large_error_is_no_alarm():
    assert estimated(cells=shrinking(0.2, 2), steps=(0, 1e-3, 3e-3)).settles


def test_a_limit_that_only_cancelling_brings_near_zero_is_no_measure():
    assert estimated(cells=shrinking(1, 1), layers=shrinking(1, 1)).error == pytest.approx(1)
    runs = [0.75 * LIMIT, 0.62501 * LIMIT]  # each alone would take half
    assert 1 <= estimate(Curve(LIMIT, 1e-12), {"cells": runs, "layers": runs}).error < 5


def test_round_off_is_nil_and_a_flow_that_refining_removes_is_all_error():
    dust, nothing = 1e-20 * LIMIT, 0 * LIMIT
    found = estimate(Curve(dust, 1e-12), {"cells": [-dust, 5 * dust]})
    assert found.is_nil and found.error == 0 and found.settles
    gone = {"cells": [nothing, nothing], "layers": [nothing, nothing]}
    assert estimate(Curve(LIMIT, 1e-12), gone).error == pytest.approx(1)
    assert estimate(Curve(nothing, 1e-12), {"cells": [LIMIT, LIMIT]}).error == pytest.approx(1)


@pytest.mark.parametrize(
    "make", [study.plane, study.two_layers, study.ponded, study.capillary_rise]
)
def test_within_a_factor_of_two_of_the_true_error(make, tmp_path):
    trial = make(tmp_path)
    scored = study.ratios(trial, dgflow.converge(trial.case))
    assert trial.main in scored
    for name, (found, true) in scored.items():
        assert 0.5 < found / true < 2, name


def test_runs_that_have_not_settled_are_followed_by_a_finer_one(tmp_path):
    """The truth, 0.66 %, is from a run with everything 256 times finer."""
    found = dgflow.converge(study.weather(tmp_path).case)
    assert [run["name"] for run in found["runs"] if "/ 8" in run["name"]] == ["layers / 8"]
    assert 0.5 < found["errors"]["evapotranspiration_m3"] / 0.0066 < 2

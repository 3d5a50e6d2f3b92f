"""The words of each refinement do what they say, on every kind of mesh."""

import numpy as np
import pytest
from cli.harness import ROOT, storm

from dgflow.convergence.refinements import refinements
from dgflow.setup.plan import Plan

SOIL = {"depth": 1, "layers": 3}
VALLEY = {"kind": "file", "file": ROOT / "cases/tilted_v/valley.msh"} | SOIL
ON_VALLEY = {"mesh": VALLEY, "outlet.0": {"on": "outlet", "kind": "critical_depth"}}


def finer_plans(case, kind):
    runs, _ = refinements(Plan(case))
    return [Plan(case.with_values(run.words)) for run in runs[kind]]


@pytest.mark.parametrize(
    "changes",
    [
        {"mesh.elements": "triangle"},
        {"mesh.refine_where": {"x": [0, 4]}},
        {"mesh.elevation": np.tile(0.1 * np.arange(6), 4)},
        {"mesh": {"kind": "section", "length": 10, "cells": 3, "slope": 0.1, "refine": 1} | SOIL},
        ON_VALLEY,
        ON_VALLEY | {"mesh.refine_where": {"x": [0, 20]}},
    ],
)
def test_the_largest_and_the_smallest_cells_are_halved(tmp_path, changes):
    plan = Plan(case := storm(tmp_path).with_values(changes))
    first, second = finer_plans(case, "cells")
    for coarse, fine in (plan, first), (first, second):
        assert fine.area == pytest.approx(plan.area)
        for extreme in np.min, np.max:
            shrunk = extreme(coarse.cell_areas) / extreme(fine.cell_areas)
            assert shrunk > 0.85 * 2**plan.footprint.dimension  # quadrangles may be skewed


@pytest.mark.parametrize(
    "mesh",
    [{}, {"top_layer": None}, {"layers": 1}, {"layers": [0.1, 0.2, 0.7], "top_layer": None}],
)
def test_the_layers_are_halved(tmp_path, mesh):
    case = storm(tmp_path).with_values({f"mesh.{key}": value for key, value in mesh.items()})
    given, _, finest = (
        np.diff(plan.probes[0].faces) for plan in (Plan(case), *finer_plans(case, "layers"))
    )
    assert len(finest) == 4 * len(given) and finest.sum() == pytest.approx(1)
    assert finest[0] == pytest.approx(given[0] / 4) and finest[-1] < given[-1] / 3


@pytest.mark.parametrize("bottom, said", [(0.52, True), (1.0, False)])
def test_a_thin_unit_that_gains_no_layer_is_named(tmp_path, bottom, said):
    clay = {"texture": "clay", "where": {"depth": [0.5, bottom]}}
    notes = refinements(Plan(storm(tmp_path).with_values({"soil.1": clay})))[1]
    assert any("from 0.5 to" in note for note in notes) == bool(notes) == said


def test_an_outlet_at_a_point_keeps_its_width(tmp_path):
    case = storm(tmp_path, "outlet.0={at = [0, 0.7]}")
    for plan in finer_plans(case, "cells"):
        assert plan.rim.length[plan.outlet_of_side == 0].sum() == pytest.approx(2)


@pytest.mark.parametrize("key", ["step", "max_step"])
def test_a_given_step_is_halved(tmp_path, key):
    plans = finer_plans(storm(tmp_path, f"time.{key}=60"), "steps")
    assert [getattr(plan.case.time, key) for plan in plans] == [30, 15]

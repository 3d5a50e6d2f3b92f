"""Solutes in random storms, on several ranks, resumed, and started from an earlier run."""

from functools import cache

import numpy as np
import pytest
from cli.harness import ROOT, finish, launch
from runs import DAY, HOUR, kill_after
from solutes.marked_valley import marked_valley, series

import dgflow
from dgflow.solutes.process import Solutes
from perf.solute_storms import outcome_of


# With rivers, explicit, with no soil; and 35, in which a defect at a bound once grew.
@pytest.mark.parametrize("seed", [1, 8, 13, 14, 15, 18, 27, 29, 32, 35, 36])
def test_a_random_storm_keeps_mass_uniformity_bounds_and_its_water(seed):
    outcome = outcome_of(seed, steps=150)
    assert outcome.balance_error < 1e-12
    assert outcome.uniform_error < 1e-9
    assert outcome.beyond_bounds < 1e-12 and outcome.defect < 1e-5
    assert not outcome.water_changed


@cache
def alone(scheme):
    return series({"solver.scheme": scheme})


def compare(found, expected):
    scale = np.abs(expected).max(axis=1, keepdims=True)
    assert len(scale) == 28 and scale.min() > 1e-4
    assert (np.abs(found - expected) / scale).max() < 1e-4


@pytest.mark.parametrize(("threads", "scheme"), [(3, "auto"), (2, "explicit")])
def test_threads_agree_with_one(threads, scheme):
    compare(series({"solver.threads": threads, "solver.scheme": scheme}), alone(scheme))


def test_ranks_agree_with_one(tmp_path):
    process = launch("-m", "solutes.marked_valley", tmp_path, ranks=2, cwd=ROOT / "tests")
    status, _, errors = finish(process)
    assert status == 0, errors
    compare(np.load(tmp_path / "0.npy"), alone("auto"))


@pytest.mark.parametrize("scheme", ["auto", "explicit"])
def test_neither_the_water_nor_the_solutes_read_what_the_other_left_in_their_memory(
    scheme, monkeypatch
):
    expected, accept = alone(scheme), Solutes.accept

    def spoiling(self, *step):
        idle = self._assembly.system.soil.idle
        assert np.shares_memory(idle, self._scheme.work.room)
        idle.fill(np.nan)
        accept(self, *step)
        idle.fill(np.nan)

    monkeypatch.setattr(Solutes, "accept", spoiling)
    assert np.array_equal(series({"solver.scheme": scheme}), expected)


STEADY = {"time.steady": True, "forcing.rain": "2 mm/h", "boundary.0.value": 0.01}


@pytest.mark.parametrize(
    "changes",
    [{}, {"solver.scheme": "explicit"}, {"solver.threads": 2}, STEADY],
    ids=["implicit", "explicit", "threads", "steady"],
)
def test_a_killed_run_resumes_exactly(changes, tmp_path):
    case = marked_valley({"output.checkpoint_every": 900, "time.max_step": 300} | changes)
    dgflow.run(case, tmp_path / "whole")
    kill_after(1.2 * HOUR, case, tmp_path / "killed")
    summary = dgflow.run(case, tmp_path / "killed", resume=True).summary
    assert 0.7 * HOUR < summary["resumed_from_s"] < 1.3 * HOUR
    for table in ("solutes.csv", "probes.csv", "gauges.csv", "balance.csv"):
        whole, killed = ((tmp_path / run / table).read_bytes() for run in ("whole", "killed"))
        assert whole == killed


def test_a_run_resumes_on_other_ranks(tmp_path):
    whole = dgflow.run(marked_valley({"time.step": 120})).solutes
    dgflow.run(marked_valley({"time.step": 120, "time.end": HOUR, "solver.threads": 3}), tmp_path)
    resumed = dgflow.run(marked_valley({"time.step": 120}), tmp_path, resume=True).solutes
    columns = whole.filter(regex="stored|outlet").columns
    assert resumed[columns].to_numpy() == pytest.approx(whole[columns].to_numpy(), rel=1e-4)


def test_a_later_run_starts_from_the_solutes_that_it_gives_no_initial(tmp_path):
    def case(solutes, cells=4, **initial):
        return dgflow.Case(
            time={"end": DAY},
            mesh={"kind": "section", "length": 8, "cells": cells, "depth": 1, "layers": cells},
            soil=[{"texture": "loam"}],
            surface={"manning": 0.1},
            initial=initial,
            solute=[solute | {"diffusion": 0} for solute in solutes],
            probe=[{"x": 3, "depth": 0.375}],
        )

    first = [{"name": name, "initial": lambda x, y, z: x - z} for name in "ab"]
    earlier = case([*first, {"name": "age", "kind": "age"}], water_table_depth=-0.1, ponding=0.1)
    held = dgflow.run(earlier, tmp_path).solutes.iloc[-1]
    later = [{"name": "a"}, {"name": "b", "initial": 7}, {"name": "c"}]
    later.append({"name": "age", "kind": "age"})
    for cells in (4, 6):
        result = dgflow.run(case(later, cells, state=tmp_path))
        start = result.probes.iloc[0]
        assert start[["probe_a_kg_m3", "probe_b_kg_m3"]].tolist() == pytest.approx([3.375, 7])
        assert start.probe_c_kg_m3 == 0
        assert result.probes.probe_age_s.iloc[-1] == pytest.approx(2 * DAY)
        assert result.solutes.a_stored_kg[0] == pytest.approx(held.a_stored_kg)

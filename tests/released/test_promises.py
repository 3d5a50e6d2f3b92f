"""What an earlier release offered keeps working, and what it stored opens whole.

A folder holds that release's own output: a storm stopped at 1 h of its 2, by each predictor and on
two ranks. The soil's VTK files, which nothing reads back, are left out.
"""

import json
import runpy
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pandas
import pytest
from cli.harness import command, rows
from runs import relative_l1

import dgflow
from dgflow.output.checkpoint import Checkpoint

FIRST = Path(__file__).parent / "896f211"
WHOLE = pandas.read_csv(FIRST / "whole_hydrograph.csv")


@pytest.fixture(params=["explicit", "two_ranks"])
def stored(request, tmp_path):
    return shutil.copytree(FIRST / request.param, tmp_path / "stored")


def test_a_program_that_uses_every_export_runs_to_its_end(capsys):
    runpy.run_path(str(FIRST / "program.py"))
    assert capsys.readouterr().out.endswith("SolverError ok\n")


def test_a_case_file_gives_the_same_hydrograph():
    found = dgflow.run(dgflow.Case.load(FIRST / "case.toml")).hydrograph
    assert found.time_s.tolist() == WHOLE.time_s.tolist()
    assert relative_l1(found.outlet_m3_s, WHOLE.outlet_m3_s) < 0.02


@pytest.mark.parametrize("scheme", [None, "explicit", "auto"], ids=["same", "explicit", "auto"])
def test_a_stored_run_resumes_with_its_rows_kept(stored, scheme):
    before, earlier = rows(stored), json.loads((stored / "summary.json").read_text())
    changes = {"time.end": "2 h"} | ({"solver.scheme": scheme} if scheme else {})
    case = dgflow.Case.load(stored / "case.toml", changes)
    result = dgflow.run(case, stored, resume=True)
    assert all(rows(stored)[name].startswith(text) for name, text in before.items())
    assert result.hydrograph.time_s.tolist() == WHOLE.time_s.tolist()
    assert relative_l1(result.hydrograph.outlet_m3_s, WHOLE.outlet_m3_s) < 0.02

    summary = result.summary
    assert summary.keys() >= earlier.keys() and summary["resumed_from_s"] == 3600
    assert summary["balance_error"] < 1e-12
    assert summary["volumes_m3"]["rain"] == pytest.approx(360 * 0.04 * 80 / 60, rel=1e-12)
    assert summary["steps"] == rows(stored)["steps.csv"].count("\n") - 1
    explicit = summary["explicit_steps"] - earlier["explicit_steps"]
    assert explicit == (summary["steps"] - earlier["steps"]) * (case.solver.scheme == "explicit")
    with netCDF4.Dataset(stored / "surface.nc") as ground:
        assert ground["time"][:].tolist() == [0, 3600, 7200]
        ponded = (ground["ponding"][-1] * ground["area"][:]).sum()
    assert ponded == pytest.approx(result.balance.surface_storage_m3.iloc[-1], rel=1e-12)


def test_a_stored_run_keeps_its_layers_through_every_resumption(stored):
    """A new run would put a face on the horizon at 0.3 m."""
    lines = np.arange(60)
    before = Checkpoint.load(stored).rows("line", lines, ["z"])["z"]
    for end, threads in (("62 min", 2), ("64 min", 1)):
        changes = {"time.end": end, "solver.threads": threads, "solver.scheme": "auto"}
        dgflow.run(dgflow.Case.load(stored / "case.toml", changes), stored, resume=True)
        assert Checkpoint.load(stored).rows("line", lines, ["z"])["z"] == pytest.approx(before)


def test_a_stored_run_serves_as_a_start(stored):
    case = dgflow.Case.load(FIRST / "case.toml", {"initial": {"state": str(stored)}})
    balance, last = (
        dgflow.Simulation(case).balance,
        pandas.read_csv(stored / "balance.csv").iloc[-1],
    )
    for store in ("surface_storage_m3", "subsurface_storage_m3"):
        assert balance[store] == pytest.approx(last[store], rel=1e-3)


def test_a_stored_run_is_drawn(stored):
    assert command("report", stored) == 0
    drawn = {path.stem for path in (stored / "report").iterdir()}
    assert drawn == {"hydrograph", "balance", "maps", "section", "steps"}
    assert "14.4 m³" in (stored / "report.html").read_text("utf-8")

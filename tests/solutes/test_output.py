"""Solutes in the results, the commands and the interfaces."""

import json
import shutil

import numpy as np
import pytest
from cli.harness import STORM, command, contents

import dgflow
from dgflow.bmi import Dgflow
from dgflow.model.processes import declare
from dgflow.output.report import gauges, page, solutes
from dgflow.output.tables import as_frame

CARRIED = """fields_every = "5 min"
[[gauge]]
name = "line<b>$"
across = [[4, 0], [4, 6]]
[[boundary]]
on = "east"
kind = "flux"
value = 1e-6
concentration = { cl = { file = "cl.csv" }, age = "2 day" }
[[solute]]
name = "cl"
initial = "12 mg/L"
rain = "2 mg/L"
dispersivity = 0.5
[[solute]]
name = "δ18O"
half_life = "1 h"
[[solute]]
name = "age"
kind = "age"
initial = "3 year"
[[spill]]
solute = "δ18O"
x = 6
y = 3
mass = "250 g"
time = "4 min"
"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solutes")
    (folder / "cl.csv").write_text("time (h),Cl (mg/L)\n0,20\n1,30\n")
    (folder / "storm.toml").write_text(STORM + CARRIED, encoding="utf-8")
    return folder / "storm.toml"


@pytest.fixture(scope="module")
def finished(source):
    assert command("run", source, "-o", source.parent / "whole", "--quiet") == 0
    return source.parent / "whole"


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "results")


def table(folder, name):
    return as_frame((folder / name).read_bytes())


def plane(changes=None):
    """Old water is washed off a steady plane."""
    return dgflow.Case(
        time={"steady": True, "end": 1500},
        mesh={"kind": "section", "length": 100, "cells": 20, "slope": 0.01},
        surface={"manning": 0.03},
        outlet=[{"on": "west"}],
        forcing={"rain": 1e-5},
        solute=[{"name": "old", "initial": 1, "diffusion": 0}],
    ).with_values(changes or {})


def test_check_describes_the_solutes(source, capsys):
    assert command("check", source) == 0
    said = capsys.readouterr().out
    assert "solute cl: 12 mg/L at first, 2 mg/L in rain, 20 mg/L entering at boundary east" in said
    assert "age age: 3 years at first, 0 in rain, 48 h entering" in said
    assert "spill of δ18O: 0.25 kg at 4 min, on the ground" in said


def test_the_tables_and_the_summary_have_their_names(finished):
    rows = table(finished, "solutes.csv")
    assert list(rows)[:9] == [
        *("time_s", "weir_cl_kg_m3", "weir_δ18O_kg_m3", "weir_age_s"),
        *(f"cl_{term}_kg" for term in ("stored", "in", "out", "decayed", "error")),
    ]
    assert table(finished, "probes.csv")["mid_cl_kg_m3"][0] == pytest.approx(12e-3)
    summary = json.loads((finished / "summary.json").read_text())
    assert summary["δ18O_kg"]["δ18O_in"] == pytest.approx(0.25)
    assert summary["cl_balance_error"] < 1e-12 and not summary["warnings"]
    water = table(finished, "balance.csv").filter(like="storage").iloc[-1].sum()
    assert summary["age_mean_s"] == pytest.approx(rows["age_stored_m3_s"].iloc[-1] / water)


def test_the_case_as_run_overwrites_its_results_with_the_same(finished, copy, tmp_path, capsys):
    shutil.copy(copy / "case.toml", tmp_path)
    assert command("run", tmp_path / "case.toml", "-o", copy, "--overwrite") == 0
    for name in ("case.toml", "solutes.csv", "probes.csv", "gauges.csv", "surface.nc"):
        assert (copy / name).read_bytes() == (finished / name).read_bytes()
    said = capsys.readouterr()
    assert "0.25 kg in, " in said.out + said.err and " years in the water" in said.out + said.err


def test_a_resumed_run_goes_on_with_every_field(source, finished, tmp_path, capsys):
    assert command("run", source, "-o", tmp_path, "--set", "time.end=10 min") == 0
    changed = ("--set", "boundary.0.concentration.cl=1")
    assert command("run", source, "-o", tmp_path, "--resume", *changed) == 2
    assert "boundary.0.concentration.cl has changed" in capsys.readouterr().err
    assert command("run", source, "-o", tmp_path, "--resume") == 0
    assert (tmp_path / "surface.nc").stat().st_size == (finished / "surface.nc").stat().st_size
    whole = table(finished, "solutes.csv").to_numpy()
    assert table(tmp_path, "solutes.csv").to_numpy() == pytest.approx(whole, rel=0.02, abs=1e-4)


def test_fields_hold_the_solutes(finished):
    assert b'Name="cl_concentration"' in (finished / "fields/subsurface_000001_0.vtu").read_bytes()
    assert b'Name="age_surface_mean"' in (finished / "fields/surface_000001.vtu").read_bytes()
    with pytest.importorskip("netCDF4").Dataset(finished / "surface.nc") as data:
        assert data["δ18O_surface_concentration"].units == "kg m-3"
        assert np.asarray(data["cl_surface_concentration"][2]) == pytest.approx(2e-3, rel=0.1)


def test_no_run_replaces_a_users_file_of_solutes(source, copy, tmp_path, capsys):
    before = contents(copy)
    own = f"{{file='{copy / 'solutes.csv'}', column='weir_cl_kg_m3'}}"
    words = ("--overwrite", "--set", f"boundary.0.concentration.cl={own}")
    assert command("run", source, "-o", copy, *words) == 2
    assert "boundary.0.concentration.cl.file" in capsys.readouterr().err
    assert contents(copy) == before

    (tmp_path / "solutes.csv").write_text(text := "date,Cl (mg/L)\n")
    assert command("run", source, "-o", tmp_path, "--overwrite") == 2
    dgflow.run(plane({"solute": [], "time.end": None}), tmp_path)
    assert (tmp_path / "solutes.csv").read_text() == text


def test_the_report_draws_solutes_and_still_finds_the_gauges(copy, monkeypatch):
    drawn, chart = [], gauges.chart
    monkeypatch.setattr(gauges, "chart", lambda *given: drawn.append(chart(*given)) or drawn[0])
    monkeypatch.setattr(page, "_state_figures", lambda *given: ())
    assert command("report", copy) == 0
    text = (copy / "report.html").read_text(encoding="utf-8")
    assert all(
        f"<h2>{h}</h2>" in text for h in ("Breakthrough", "Solute balances", "Water balance")
    )
    assert "<b>" not in text
    flow, stage = (axes.lines[0].get_ydata() for axes in drawn[0].axes)
    assert np.array_equal(np.column_stack([flow, stage]), table(copy, "gauges.csv").iloc[:, 1:3])


def test_residues_on_dry_ground_are_left_out_and_many_solutes_get_more_figures():
    case = plane(
        {
            "time": {"end": "12 h"},
            "mesh.cells": 5,
            "surface.rill_storage": "1 mm",
            "forcing": {"rain": {"steps": [[0, 1e-5], [3600, 0]]}, "potential_et": "10 mm/day"},
            "solute": [{"name": f"s{i}", "rain": "10 mg/L"} for i in range(9)],
            "probe": [{"x": 50}],
        }
    )
    result = dgflow.run(case)
    assert result.solutes["outlet_s0_kg_m3"].max() > 1e3
    tables = {f"{name}.csv": getattr(result, name) for name in ("hydrograph", "probes", "solutes")}
    drawn = {name: figure for name, _, _, figure in solutes.figures(tables, declare(case))}
    assert list(drawn) == ["breakthrough", "breakthrough_2", "solutes", "solutes_2"]
    outlet, probe = drawn["breakthrough_2"].axes
    assert outlet.get_ylabel() == probe.get_ylabel() == "mg/L"
    assert 10 <= np.nanmax(outlet.lines[0].get_ydata()) < 20


def test_a_steady_flow_with_an_end_is_estimated_and_reported(tmp_path):
    estimate = dgflow.converge(plane(), tmp_path)
    rows = table(tmp_path, "solutes.csv")
    exact = np.maximum(1 - rows["time_s"] / 1282.7, 0) ** (5 / 3)
    error = abs(rows["outlet_old_kg_m3"] - exact).sum() / exact.sum()
    assert 0.5 < estimate["errors"]["outlet_old_kg_m3"] / error < 2
    assert command("report", tmp_path) == 0
    figures = {path.stem for path in (tmp_path / "report").iterdir()}
    assert figures == {"breakthrough", "solutes", "maps", "convergence"}


def test_a_simulation_carries_solutes_on_a_steady_flow():
    simulation, rows = dgflow.Simulation(plane()), dgflow.run(plane()).solutes.set_index("time_s")
    simulation.advance_to(600)
    assert simulation.solutes == pytest.approx(dict(rows.loc[600]), rel=0.01, abs=1e-12)
    assert simulation.discharge["outlet"] == pytest.approx(1e-3)
    assert simulation.fields()[1]["old_surface_concentration"].max() < 1


def test_a_framework_reads_the_solutes(source, finished):
    model = Dgflow()
    model.initialize(source)
    in_soil = model.get_value_ptr("soil_water_cl__mass_concentration")
    outflow = model.get_value_ptr("drainage-basin_outlet_water_cl__mass_concentration")
    assert in_soil == pytest.approx(12e-3) and np.isnan(outflow[0])
    model.update_until(600)
    rows = table(finished, "solutes.csv").set_index("time_s")
    assert outflow[0] == pytest.approx(rows["weir_cl_kg_m3"][600], rel=0.01)
    assert in_soil.min() < 11e-3
    assert model.get_var_units("land_surface_water_age__mean_age") == "s"


def test_an_estimate_says_when_it_has_not_seen_the_solutes_steps():
    still = plane({"forcing.rain": 0, "solute.0.half_life": 150, "mesh.cells": 2})
    assert any("steps for the solutes" in text for text in dgflow.converge(still)["warnings"])

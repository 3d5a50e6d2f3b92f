import json
import re
import shlex
import signal
from pathlib import Path

import numpy as np
import pytest
from cli.harness import command, contents, finish, launch, storm
from output.test_report import Page, coarse_pictures  # noqa: F401
from runs import relative_l1

import dgflow
from dgflow.model.model import Model

SECTION = "mesh={kind='section', length=10, cells=3, slope=0.05, depth=1, layers=4, top_layer=0.04}"
WORDS = ("storm.toml", "--set", SECTION)


@pytest.fixture(autouse=True)
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return storm(tmp_path, SECTION)


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes longer than the runs."""
    monkeypatch.setattr("dgflow.convergence.figure.draw", lambda *_: b"dgflow converge")


def stored():
    return json.loads(Path("results/convergence.json").read_text())


def at_steps_on(monkeypatch, lines, action):
    """In the runs of so many lines of nodes; the case as given has 6."""

    def step(model, limit, real=Model.step):
        if len(model.line_ids) == lines:
            action()
        real(model, limit)

    monkeypatch.setattr(Model, "step", step)


def give_up():
    raise dgflow.SolverError("gave up here")


def test_from_the_command_to_its_advice_and_the_report(case, capsys):
    name = "a $\\frac$ <i>"
    assert command("converge", *WORDS, "--set", f"probe.0.name={name}") == 0
    out, found = capsys.readouterr().out, stored()
    assert out.index("times the cost") < out.index("Completed") < out.index("Running")
    totals = {"rain", "outflow", "boundary_inflow", "evapotranspiration"}
    totals |= {"surface_storage", "subsurface_storage"}
    probes = {f"{name}_{what}" for what in ("pressure_head_m", "theta", "ponding_m")}
    assert set(found["errors"]) == {"weir_m3_s", *probes, *(f"{total}_m3" for total in totals)}
    assert found["errors"]["rain_m3"] < 1e-12 and found["errors"]["evapotranspiration_m3"] == 0
    assert found["status"] == "completed" and len(found["runs"]) == 7

    kind, advice = re.search(r"For finer (\w+) \(these matter most\): (.*)", out).groups()
    assert kind == found["matters_most"]
    assert command("run", *WORDS, *shlex.split(advice), "-o", "finer") == 0
    far = {"mesh.cells": 24, "mesh.layers": 32, "mesh.top_layer": 0.005, "solver.tolerance": 1e-4}
    truth = dgflow.run(case.with_values(far)).hydrograph.weir_m3_s
    given, finer = (
        relative_l1(np.loadtxt(f"{one}/hydrograph.csv", delimiter=",", skiprows=1)[:, 1], truth)
        for one in ("results", "finer")
    )
    assert finer < 0.8 * given and 0.5 < found["errors"]["weir_m3_s"] / given < 2

    assert command("report", "results") == 0
    page = Page(Path("results"))
    assert f"{name}_theta" in page.text and advice in page.text and "i" not in page.tags
    assert Path("results/report/convergence.png").exists()

    longer = ("--set", f"probe.0.name={name}", "--set", "time.end=21 min")
    assert command("run", *WORDS, *longer, "--resume") == command("report", "results") == 0
    text = Page(Path("results")).text
    assert "have since changed" in text and advice not in text
    assert not Path("results/report/convergence.png").exists()
    assert command("run", *WORDS, "--overwrite") == 0
    assert not list(Path("results").glob("convergence.*"))


def test_results_are_joined_or_left_alone(case, capsys, undrawn):
    assert command("run", *WORDS) == 0
    before = contents(Path("results"))
    for other in "surface.manning=0.06", "solver.tolerance=9e-4":
        assert command("converge", *WORDS, "--set", other) == 2
        assert "not of this case" in capsys.readouterr().err
    assert contents(Path("results")) == before
    assert command("converge", *WORDS) == 0
    assert contents(Path("results")).items() > before.items()
    assert stored()["errors"] == dgflow.converge(case)["errors"]
    assert command("converge", *WORDS, "--set", "time.end=5 min", "--overwrite") == 0
    assert contents(Path("results"))[Path("balance.csv")] != before[Path("balance.csv")]


def test_a_function_that_has_changed_is_another_case(case):
    rain = [2e-5]
    case = case.with_values({"forcing.rain": lambda t: rain[0]})
    dgflow.run(case, "results")
    before, rain[0] = contents(Path("results")), 3e-5
    with pytest.raises(dgflow.InputError, match="differ from this run"):
        dgflow.converge(case, "results")
    assert contents(Path("results")) == before


def test_a_users_file_of_the_same_name_is_kept():
    Path("results").mkdir()
    Path("results/convergence.png").write_text("mine")
    assert command("converge", *WORDS, "--overwrite") == 2
    assert command("run", *WORDS, "--overwrite") == 0
    assert Path("results/convergence.png").read_text() == "mine"


def test_a_steady_run_has_its_rates(case):
    drain = {"on": "bottom", "kind": "pressure_head", "value": 0}
    found = dgflow.converge(
        case.with_values({"time": {"steady": True}, "boundary": [drain]}), "out"
    )
    assert list(found["refinements"]) == ["cells", "layers"]
    assert found["errors"]["boundary.bottom"] > 0 and "boundary.bottom" not in found["nil"]


def test_every_table_counts_and_no_heading_hides_another(case):
    drain = {"name": "rain", "on": "bottom", "kind": "free_drainage"}
    errors = dgflow.converge(case.with_values({"output.flows": True, "boundary": [drain]}))[
        "errors"
    ]
    assert errors["flows.rain_m3"] == pytest.approx(errors["boundary_inflow_m3"])
    assert errors["rain_m3"] < 1e-12 < min(errors["flows.rain_m3"], errors["infiltration_m3"])


def test_an_array_stops_only_the_refinement_that_it_cannot_follow(case, capsys):
    found = dgflow.converge(case.with_values({"soil.0.ks": np.full((3, 1), 3e-6)}))
    assert list(found["refinements"]) == ["layers", "steps"] and found["status"] == "incomplete"
    assert "weir_m3_s" in found["unsure"] and found["matters_most"] is None
    assert re.search("soil.0.ks is an array.*cells is unknown", capsys.readouterr().err, re.S)
    nothing = {"soil.0.ks": np.full((3, 4), 3e-6), "time": {"steady": True}}
    with pytest.raises(dgflow.InputError, match="nothing in this case can be refined"):
        dgflow.converge(case.with_values(nothing), "results")
    assert not Path("results").exists()


def test_a_run_too_large_for_the_memory_is_left_out(case, monkeypatch):
    from dgflow.setup import memory

    monkeypatch.setattr(memory, "_available", lambda: memory.memory_needed(case, 18))
    found = dgflow.converge(case)
    assert re.search("cells / 4 cannot be run.*memory.*is assumed", str(found["warnings"]))
    assert found["refinements"]["cells"]["orders"]["weir_m3_s"] is None


def test_a_refined_run_that_fails_is_left_out(case, monkeypatch):
    at_steps_on(monkeypatch, 12, give_up)
    found = dgflow.converge(case)
    assert found["warnings"][0] == "cells / 2 failed: gave up here"
    assert not any(run["name"].startswith("cells") for run in found["runs"])


def test_steps_that_stay_as_long_are_no_proof(case):
    found = dgflow.converge(case.with_values({"time.step": "1 day", "time.end": "1 min"}))
    assert any("hardly became shorter" in text for text in found["warnings"])


def test_ctrl_c_gives_the_estimate_so_far_but_replaces_no_whole_one(monkeypatch, undrawn):
    def interrupted():
        with monkeypatch.context() as patch:
            at_steps_on(patch, 24, lambda: signal.raise_signal(signal.SIGINT))
            return command("converge", *WORDS)

    assert interrupted() == 130
    assert stored()["status"] == "interrupted" and stored()["errors"]["weir_m3_s"] > 0
    assert command("converge", *WORDS) == 0
    assert interrupted() == 130 and stored()["status"] == "completed"


def test_two_ranks_add_to_the_results_of_one_and_say_it_once(case):
    short = ("--set", "time.end=30", "--set", "time.step=30")
    assert command("run", *WORDS, *short) == 0
    status, out, _ = finish(launch("-m", "dgflow", "converge", *WORDS, *short, ranks=2))
    assert status == 0 and out.count("matter most") == 1
    alone = dgflow.converge(case.with_values(short[1::2]))
    assert stored()["errors"] == pytest.approx(alone["errors"], rel=0.01, abs=1e-9)

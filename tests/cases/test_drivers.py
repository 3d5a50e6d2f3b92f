"""The scores, the drivers' reports, the page, and the cases that are bundled."""

import sys

import numpy as np
import pytest

import dgflow
from cases.__main__ import NAMES, write_page
from cases.benchmark import CASES, Report, attempt, load, main, simulate
from cases.figures import panels
from cases.plane.run import RAIN, STOP, kinematic_wave
from cases.ponding import run as ponding
from cases.scores import Curve, l1_error, nash_sutcliffe
from cases.vauclin import run as vauclin
from dgflow.cli.example import copy_example, examples


def test_scores_of_a_triangle():
    times = np.array([0.0, 10, 20])
    triangle, lower = Curve(times, np.array([0.0, 3, 0])), Curve(times, np.array([0.0, 2, 0]))
    assert (triangle.peak, triangle.volume, triangle.onset) == pytest.approx((3, 30, 0.5))
    assert l1_error(lower, triangle) == pytest.approx(1 / 3)
    assert nash_sutcliffe(lower, triangle) == pytest.approx(1 - 1 / 6)


def test_the_kinematic_wave_returns_all_the_rain():
    wave = kinematic_wave(load("plane", {"time.end": 2e5}))
    assert wave.volume == pytest.approx(RAIN * STOP * 200 * 100, rel=1e-3)


THIRD_PARTY = ("borden", "peers", "col_de_porte", "hyytiala")


@pytest.mark.parametrize("name", [name for name in NAMES if name not in THIRD_PARTY])
def test_a_case_is_bundled_with_all_that_it_needs(name, tmp_path):
    [path] = copy_example(name, tmp_path)
    if (case := dgflow.Case.load(path)).time.steady:
        dgflow.run(case)
    else:
        dgflow.Simulation(case).advance_to(1)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a timer of processor time")
def test_a_run_that_would_take_hours_is_stopped():
    simulate("plane")  # so that the timer does not cut into compiling
    assert attempt(simulate, "plane", {"time.step": 1e-4}, seconds=0.3) is None


def test_a_case_that_needs_third_party_files_is_not_bundled():
    assert not {*THIRD_PARTY, "cache_creek"} & examples().keys()


def test_every_driver_is_on_the_page():
    assert sorted(NAMES) == sorted(path.parent.name for path in CASES.glob("*/notes.md"))
    page = (CASES.parent / "docs" / "validation.md").read_text("utf-8")
    for name in NAMES:
        assert (CASES / name / "notes.md").read_text("utf-8").split("\n---\n")[1].strip() in page


def test_the_page_shows_a_goal_that_is_missed(tmp_path):
    report = ponding.study()
    report.claim_between("a depth of", 3, 1, 2, "d")
    page = write_page({"ponding": report}, 60, tmp_path).read_text("utf-8")
    assert "| a depth of 1 to 2 | 3 | **no** |" in page
    assert (tmp_path / "figures" / "ponding.png").stat().st_size > 5000


def test_renewing_one_case_keeps_the_rest_of_the_page(tmp_path):
    old = (CASES.parent / "docs" / "validation.md").read_text("utf-8")
    report = Report("Slab", panels("Slab")[0])
    report.claim("a new goal", "7", True)
    new = write_page({"slab": report}, 600, tmp_path, old).read_text("utf-8")
    assert "| [Slab](#slab) | a new goal | 7 | yes |" in new
    lost = [line for line in old.splitlines() if line not in new and "wrote this" not in line]
    own = old[old.index("## Slab") : old.index("## Sandbox")]
    assert [line[:8] for line in lost if line not in own] == ["| [Slab]"]


def test_a_driver_draws_without_the_third_party_files(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("DGFLOW_REFERENCE", raising=False)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [vauclin.__file__])
    coarse = vauclin.water_tables()
    monkeypatch.setattr(vauclin, "water_tables", lambda times: coarse)
    main(vauclin.study)
    assert f"left out: {vauclin.MEASURED}" in capsys.readouterr().out
    assert (tmp_path / "results" / "vauclin.png").is_file()

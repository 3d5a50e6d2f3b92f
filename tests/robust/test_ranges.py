"""Physics at the ends of its range, and what a run says when it gives less than was asked."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runs import DAY, HOUR, case, finished, run

import dgflow
from dgflow.cli import main

BARE = {
    "mesh": {"kind": "section", "length": 100, "cells": 20, "slope": 0.05},
    "surface": {"manning": 0.05},
    "outlet": [{"on": "west"}],
}
COLUMN = {"kind": "column", "depth": 1, "layers": 20}
DRAINING = {"on": "bottom", "kind": "free_drainage"}


@pytest.mark.parametrize(("rain", "runoff"), [(3, 0), (5, 0), (10, 5)])
def test_only_the_rain_beyond_the_demand_runs_off(rain, runoff):
    forcing = {"rain": f"{rain} mm/day", "potential_et": "5 mm/day"}
    volumes = run(30 * DAY, forcing=forcing, **BARE).summary["volumes_m3"]
    found = volumes["outflow"] + volumes["storage_change"], volumes["evapotranspiration"]
    assert found == pytest.approx([3 * runoff, 3 * (rain - runoff)], abs=1e-9)
    rates = run(forcing=forcing, **BARE).summary["rates_m3_s"]
    assert -rates["outlet.outlet"] * DAY == pytest.approx(runoff / 10, abs=1e-9)


@pytest.mark.parametrize("storage", [1e-3, 5e-3])
def test_dry_soil_gives_up_no_elastic_storage(storage):
    tables = {
        "mesh": COLUMN | {"layers": 40, "top_layer": 0.002},
        "initial": {"pressure_head": -1},
        "forcing": {"potential_et": "4 mm/day"},
    }
    rigid, elastic = (
        finished(365 * DAY, soil=[{"texture": "clay", "specific_storage": value}], **tables)
        for value in (0, storage)
    )
    taken = elastic.balance["evapotranspiration_m3"]
    assert taken == pytest.approx(rigid.balance["evapotranspiration_m3"], rel=0.02)
    assert taken == pytest.approx(0.086, rel=0.03)
    assert elastic.soil["stored_water"].min() > 0.068


def test_dry_soil_takes_in_no_elastic_storage():
    tables = {
        "mesh": COLUMN | {"top_layer": 0.002},
        "surface": {"manning": 0.1},
        "outlet": [{"on": "all"}],
        "initial": {"pressure_head": -150},
        "forcing": {"rain": "20 mm/h"},
    }
    rigid, elastic = (
        run(HOUR, soil=[{"texture": "clay_loam", "specific_storage": value}], **tables)
        for value in (0, 1e-3)
    )
    assert elastic.balance.outflow_m3.iloc[-1] == pytest.approx(
        rigid.balance.outflow_m3.iloc[-1], rel=0.005
    )


def drained(soil):
    return finished(
        400 * DAY,
        mesh=COLUMN | {"depth": 2, "top_layer": 0.005},
        soil=[soil],
        initial={"pressure_head": -0.3},
        forcing={"potential_et": "8 mm/day"},
        boundary=[DRAINING],
    )


def test_a_conductivity_that_hardly_falls_drains_only_the_water_that_there_is():
    simulation = drained({"texture": "sand", "pore_connectivity": -3})
    given_up = simulation.initial_storage - simulation.balance["subsurface_storage_m3"]
    assert given_up == pytest.approx(simulation.initial_storage - 2 * 0.045, rel=0.02)
    assert simulation.statistics["steps"] < 500
    [note] = simulation._plan.notes
    assert "soil.0.pore_connectivity" in note


@settings(max_examples=8)
@given(st.floats(1.1, 5), st.floats(0.02, 1.5))
def test_no_soil_drains_past_its_residual_water(n, exponent):
    connectivity = max(exponent - 2 * n / (n - 1), -20)
    simulation = drained({"texture": "sand", "n": n, "pore_connectivity": connectivity})
    assert simulation.soil["stored_water"].min() > 0.045 - 2e-3  # the defect that a step aims at


@pytest.mark.parametrize(
    ("texture", "on", "flux", "words"),
    [
        ("sand", "top", "-5 mm/day", 'boundary "top" drew less than its flux'),
        ("sand", "bottom", "-5 mm/day", 'boundary "bottom" drew less than its flux'),
        ("clay", "top", "200 mm/day", 'boundary "top" forced in more than the soil takes'),
        ("clay", "top", "20 mm/day", None),
        ("loam", "top", "-0.01 mm/day", None),
    ],
)
def test_a_flux_that_the_soil_cannot_meet_is_warned_of_once(texture, on, flux, words, capsys):
    result = run(
        2 * DAY,
        mesh=COLUMN,
        soil=[{"texture": texture, "specific_storage": 1e-5}],
        initial={"pressure_head": -0.3},
        boundary=[DRAINING] * (on == "top") + [{"on": on, "kind": "flux", "value": flux}],
    )
    assert [text.startswith(words) for text in result.summary["warnings"]] == [True] * bool(words)
    assert capsys.readouterr().err.count("warning") == bool(words)


def test_a_warning_outlives_a_resume_and_holds_in_a_steady_run(tmp_path):
    flux = {"on": "top", "kind": "flux", "value": {"steps": [[0, "-5 mm/day"], [DAY, 0]]}}
    table = {"on": "bottom", "kind": "pressure_head", "value": 0}
    tables = {"mesh": COLUMN, "soil": [{"texture": "sand"}], "boundary": [flux, table]}
    start = {"initial": {"water_table_depth": 1}}
    first = dgflow.run(case(2 * DAY, **tables, **start), tmp_path).summary["warnings"]
    again = dgflow.run(case(3 * DAY, **tables, **start), tmp_path, resume=True)
    assert again.summary["warnings"] == first != []
    assert "drew less" in dgflow.run(case(**tables)).summary["warnings"][0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"forcing.rain": 5}, ["forcing.rain", '"5 mm/h"']),
        ({"forcing.rain": {"steps": [[0, 0], [0.5, 0.02]]}}, ["forcing.rain", '"0.02 mm/h"']),
        ({"forcing.potential_et": 0.004}, ["forcing.potential_et", "0.004 m/s"]),
        ({"soil.0.ks": 25}, ["soil.0.ks", '"25 m/day"']),
        ({"forcing": {"rain": "2000 mm/h", "potential_et": "2 mm/h"}, "soil.0.ks": 0.1}, []),
    ],
)
def test_a_rate_that_lacks_its_unit_is_doubted(changes, words):
    tables = BARE | {
        "mesh": BARE["mesh"] | {"depth": 1, "layers": 2},
        "soil": [{"texture": "loam"}],
    }
    result = dgflow.run(case(1, changes, initial={"water_table_depth": 0.5}, **tables))
    said = [text for text in result.summary["warnings"] if "bare number" in text]
    assert len(said) == bool(words) and all(word in said[0] for word in words)


@pytest.mark.parametrize(("on", "times"), [("outlet", 1), ("all", 0)])
def test_a_run_says_that_its_dem_is_not_one_catchment(on, times, tmp_path, capsys):
    rows = [[1 + 0.5 * abs(x - 2) + 0.1 * y for x in range(5)] for y in range(5)]
    rows[4][4] = 0.5
    header = "ncols 5\nnrows 5\nxllcorner 0\nyllcorner 0\ncellsize 10\n"
    (tmp_path / "valley.asc").write_text(header + "\n".join(" ".join(map(str, r)) for r in rows))
    tables = BARE | {"mesh": {"kind": "dem", "file": tmp_path / "valley.asc"}}
    text = case(60, {"outlet.0.on": on, "forcing.rain": 1e-5}, **tables).to_toml()
    (tmp_path / "case.toml").write_text(text)
    assert main(["run", str(tmp_path / "case.toml"), "-o", str(out := tmp_path / "out")]) == 0
    assert capsys.readouterr().err.count("not one catchment") == times
    assert main(["report", str(out)]) == 0
    for name in ("summary.json", "report.html"):
        assert (out / name).read_text().count("not one catchment") == times

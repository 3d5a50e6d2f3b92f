"""Rivers on soil: the exchange through their beds, and runs of the whole."""

import numpy as np
import pytest
from cli.harness import ROOT, finish, launch, rows
from rivers.valley import ground, series, valley
from runs import DAY, HOUR, SCHEMES, case, check_balance, relative_l1, run, stored

import dgflow
from cases.narrow_stream import resolved
from cases.narrow_stream.run import AQUIFERS, as_a_line

LEVEL = {
    "mesh": {"kind": "section", "length": 30, "cells": 3, "width": 20, "depth": 6, "layers": 8},
    "surface": {"manning": 0.1},
}
LINED = {"conductivity": 1e-8, "thickness": 0.5}
RIVER = {"on": "all", "width": 3, "depth": 2, "side_slope": 2, "manning": 0.03, "bed": LINED}
WETTED = 3 + 2 * np.hypot(1, 2)  # at a depth of 1 m
STAGES = [{"on": side, "kind": "stage", "value": -1} for side in ("west", "east")]


def seepage(below, river=RIVER):
    tables = {"soil": [{"texture": "sand"}], "river": [river], "boundary": [below, *STAGES]}
    return -dgflow.run(case(**LEVEL | tables)).summary["rates_m3_s"]["boundary.bottom"]


@pytest.mark.parametrize("head", [-0.98, -1.02])
def test_a_lining_passes_its_conductance_times_the_difference_of_head(head):
    found = seepage({"on": "bottom", "kind": "total_head", "value": head})
    assert found == pytest.approx(1e-8 / 0.5 * WETTED * 30 * (-1 - head), rel=0.01)


def test_a_perched_river_loses_no_more_as_the_water_table_falls():
    """The floor has the water's depth and its own thickness above it; the banks half the depth."""
    expected = 1e-8 / 0.5 * 30 * (3 * (1 + 0.5) + 2 * 0.5)
    for head in (-4, -5.5):
        below = {"on": "bottom", "kind": "total_head", "value": head}
        assert seepage(below, RIVER | {"side_slope": 0}) == pytest.approx(expected, rel=0.01)


def test_a_sealed_bed_passes_nothing():
    sealed = RIVER | {"bed": LINED | {"conductivity": 0}}
    assert abs(seepage({"on": "bottom", "kind": "total_head", "value": -4}, sealed)) < 1e-12


def test_the_flow_into_a_narrow_stream_does_not_depend_on_the_cells(tmp_path):
    aquifer = AQUIFERS["60 m of sand"]
    expected = resolved.inflow(aquifer, finest=0.05)
    for widths in (5, 20, 100):
        assert as_a_line(aquifer, widths, tmp_path) == pytest.approx(expected, rel=0.05)


def test_a_river_below_the_soil_drains_it_as_dupuit_has_it():
    """Recharge R on a strip of width L stands L (R / K)^(1/2) high at the divide."""
    mesh = {"kind": "rectangle", "size": [10, 100], "cells": [1, 50], "depth": 4, "layers": 16}
    result = run(
        mesh=mesh,
        soil=[{"texture": "sand", "ks": 1e-4}],
        surface={"manning": 0.1},
        river=[{"on": "south", "width": 1, "depth": 5, "manning": 0.03}],
        outlet=[{"on": "west", "kind": "critical_depth"}],
        forcing={"rain": 9e-8},
        probe=[{"x": 5, "y": 100, "depth": 4}],
    )
    assert "below the soil's base" in " ".join(result.summary["warnings"])
    assert result.probes["probe_pressure_head_m"].iloc[-1] == pytest.approx(3, rel=0.04)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("level", [0.3, 3.0])
def test_a_lake_over_a_river_stays_at_rest(level, scheme):
    """At the lower level it ends within the valley, and reaches up the channel."""
    depth = {"river_depth": lambda x, y: np.maximum(level - ground(x, y) + 0.5, 0)}
    end = DAY if scheme == "implicit" else 2 * HOUR
    still = {"outlet": None, "boundary": None, "forcing": None, "solver.scheme": scheme}
    initial = {"initial": {"water_table_elevation": level} | depth, "time.end": end}
    simulation = dgflow.Simulation(valley(still | initial))
    before = simulation.fields()
    simulation.advance_to(end)
    for part, name in (0, "pressure_head"), (1, "ponding"), (1, "river_depth"):
        after = simulation.fields()[part][name]
        assert after == pytest.approx(before[part][name], abs=1e-8, nan_ok=True)


@pytest.mark.parametrize("texture", ["clay", "silt"])
def test_waterlogged_banks_have_a_steady_state(texture):
    changes = {"time": {"steady": True}, "boundary": None, "forcing": {"rain": 1e-7}, "output": {}}
    summary = dgflow.run(valley(changes | {"soil.0": {"texture": texture}})).summary
    assert -summary["rates_m3_s"]["outlet.outlet"] == pytest.approx(1e-7 * 240 * 120, rel=1e-6)
    assert summary["steps"] + summary["rejected_steps"] < 100


def test_both_predictors_agree_and_conserve():
    found = [dgflow.run(valley({"solver.scheme": scheme})) for scheme in SCHEMES]
    for result in found:
        check_balance(result.balance, stored(result.balance.iloc[0]), result.summary["max_defect"])
    assert relative_l1(*(result.hydrograph["outlet_m3_s"] for result in found)) < 0.02


def test_rain_that_varies_falls_on_river_and_ground_alike():
    weather = {"rain": lambda x, y, t: 1e-7 * x, "potential_et": lambda x, y, t: 1e-9 * y}
    rows = dgflow.run(valley({"forcing": weather, "time.end": HOUR})).balance
    check_balance(rows, stored(rows.iloc[0]), 0)
    assert rows["rain_m3"].iloc[-1] == pytest.approx(1.2e-5 * 240 * 120 * HOUR, rel=0.01)


def agree(found, expected):
    assert (np.abs(found - expected) / np.abs(expected).max(axis=1)[:, None]).max() < 1e-6


@pytest.mark.parametrize("scheme", SCHEMES)
def test_threads_agree_with_one(scheme):
    one, *several = (series({"solver.scheme": scheme, "solver.threads": n}) for n in (1, 2, 3))
    for found in several:
        agree(found, one)


def test_ranks_agree_with_one(tmp_path):
    status, _, errors = finish(launch("-m", "rivers.valley", tmp_path, ranks=3, cwd=ROOT / "tests"))
    assert status == 0, errors
    agree(np.load(tmp_path / "0.npy"), series({}))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_killed_run_resumes_exactly(scheme, tmp_path):
    class Killed(BaseException):
        pass

    def rain(t, fatal=[np.inf]):  # noqa: B006
        if t > fatal[0]:
            raise Killed
        return 1e-5

    changes = {"solver.scheme": scheme, "output.checkpoint_every": 1800, "forcing.rain": rain}
    storm = valley(changes | {"time.end": 3 * HOUR})
    dgflow.run(storm, tmp_path / "whole")
    rain.__defaults__[0][0] = 2.2 * HOUR
    with pytest.raises(Killed):
        dgflow.run(storm, tmp_path / "killed")
    rain.__defaults__[0][0] = np.inf
    assert dgflow.run(storm, tmp_path / "killed", resume=True).summary["resumed_from_s"] > 0
    assert rows(tmp_path / "killed") == rows(tmp_path / "whole")

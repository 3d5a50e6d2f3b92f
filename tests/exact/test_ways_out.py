"""Wicks, lakes, columns that shed, and the totals by each way."""

import numpy as np
import pytest
from runs import DAY, HOUR, LOAM, SCHEMES, case, finished, heads, run

import dgflow

COLUMN = {"kind": "column", "depth": 1, "layers": 10}
SURFACE = {"manning": 0.05}


@pytest.mark.parametrize(("start", "final"), [(0.0, -0.3), (-0.6, -0.6)])
def test_a_wick_drains_to_its_suction_and_never_feeds(start, final):
    result = run(
        300 * DAY,
        {"solver.tolerance": 1e-5},
        mesh=COLUMN,
        soil=[LOAM],
        initial={"water_table_depth": 1 - start},
        boundary=[{"on": "bottom", "kind": "seepage", "value": "-30 cm"}],
        probe=[{"depth": 1}, {"depth": 0}],
    )
    assert heads(result)[-1] == pytest.approx([final, final - 1], abs=1e-4)


@pytest.mark.parametrize("kept", [0, 0.01])
def test_a_column_sheds_the_rain_that_it_cannot_take(kept):
    result = run(
        DAY,
        mesh=COLUMN,
        soil=[LOAM | {"ks": 1e-6}],
        surface=SURFACE | {"rill_storage": kept},
        outlet=[{"on": "all"}],
        initial={"pressure_head": 0},
        boundary=[{"on": "bottom", "kind": "pressure_head", "value": 0}],
        forcing={"rain": 1e-5},
    )
    assert result.hydrograph.outlet_m3_s.iloc[-1] == pytest.approx(9e-6 - 1e-6 * kept, rel=1e-4)
    assert result.balance.surface_storage_m3.iloc[-1] == pytest.approx(kept, abs=2e-5)


def test_a_column_has_no_sides_to_name():
    with pytest.raises(dgflow.InputError, match='column.*on = "all"'):
        run(HOUR, mesh={"kind": "column"}, surface=SURFACE, outlet=[{"on": "west"}])


@pytest.mark.parametrize("end", [None, DAY])
def test_a_level_held_on_a_column_drives_darcys_flux(end):
    result = run(
        end,
        mesh=COLUMN,
        soil=[LOAM],
        surface=SURFACE,
        initial={"pressure_head": 0},
        boundary=[
            {"on": "top", "kind": "stage", "value": 0.5},
            {"on": "bottom", "kind": "pressure_head", "value": 0},
        ],
        probe=[{"depth": 0.5}],
        output={"flows": bool(end)},
    )
    rate = (
        result.flows.top_m3.diff().iloc[-1] / 600
        if end
        else result.summary["rates_m3_s"]["boundary.top"]
    )
    assert [rate, heads(result)[-1, 0]] == pytest.approx([1.5e-5, 0.25], rel=1e-5)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_lake_follows_its_level_and_takes_the_runoff_of_its_shores(threads):
    result = run(
        6 * HOUR,
        {"solver.threads": threads, "output.every": HOUR, "output.flows": True},
        mesh={
            "kind": "section",
            "length": 200,
            "cells": 40,
            "elevation": lambda x, y: abs(x - 100) / 50,
        },
        surface=SURFACE,
        forcing={"rain": 1e-5},
        boundary=[
            {
                "name": "lake",
                "on": "top",
                "kind": "stage",
                "value": {"steps": [[0, 0.55], [3 * HOUR, 0.25]]},
            }
        ],
        probe=[{"x": 100}, {"x": 50}],
    )
    lake, shore = result.probes.filter(like="ponding").to_numpy().T
    assert lake[[2, 6]] == pytest.approx([0.55, 0.25], abs=1e-5)
    assert shore[6] == pytest.approx((0.05 * 50e-5 / 0.02**0.5) ** 0.6, rel=0.05)
    assert result.flows.lake_m3.diff().iloc[-1] == pytest.approx(-200 * 1e-5 * HOUR, rel=1e-3)


SLOPE = {
    "mesh": {"kind": "section", "length": 40, "cells": 8, "slope": 0.1, "depth": 1, "layers": 6},
    "soil": [LOAM],
    "surface": SURFACE,
    "outlet": [{"on": "west"}],
    "initial": {"water_table_depth": 0.2},
    "forcing": {"rain": {"steps": [[0, 2e-5], [HOUR, 0]]}, "potential_et": 5e-8},
    "boundary": [{"on": "east", "kind": "flux", "value": 1e-6}],
    "well": [{"name": 'pump, "old"', "x": 20, "depth": [0.5, 1], "rate": -2e-6}],
    "output": {"flows": True},
}


@pytest.mark.parametrize("solver", [{"scheme": s} for s in SCHEMES] + [{"threads": 2}], ids=str)
def test_the_flows_close_the_balances_of_the_soil_and_of_the_ground_apart(solver):
    result = run(4 * HOUR, {"soil.0.specific_storage": 1e-3}, solver=solver, **SLOPE)
    flows, balance = result.flows, result.balance
    ways = ["east", 'pump, "old"', "evaporation", "transpiration", "infiltration", "exfiltration"]
    assert list(flows) == ["time_s", *(f"{way}_m3" for way in ways)]
    time, east, pump, evaporated, transpired, down, up = flows.to_numpy().T
    assert [*east, *pump] == pytest.approx([*(1e-6 * time), *(-2e-6 * time)], rel=1e-3)
    assert evaporated + transpired == pytest.approx(balance.evapotranspiration_m3, abs=1e-12)
    assert min(up[-1], evaporated[-1], transpired[-1]) > 1e-4
    # Only evaporation is not told apart: it comes from ponds and from the soil.
    gained = balance.subsurface_storage_m3.iloc[-1] - balance.subsurface_storage_m3[0]
    from_soil = (east + pump + down - up - transpired)[-1] - gained
    assert 0 < from_soil < evaporated[-1]
    no_demand = run(
        4 * HOUR,
        {"soil.0.specific_storage": 1e-3, "forcing.potential_et": None},
        solver=solver,
        **SLOPE,
    )
    last, held = no_demand.flows.iloc[-1], no_demand.balance.iloc[-1]
    on_ground = held.rain_m3 - held.outflow_m3 - last.infiltration_m3 + last.exfiltration_m3
    assert on_ground == pytest.approx(held.surface_storage_m3, abs=1e-12)


def test_flows_are_written_only_on_request_and_need_names_of_their_own(tmp_path):
    assert dgflow.run(case(60, {"output.flows": False}, **SLOPE), tmp_path).flows is None
    assert not (tmp_path / "flows.csv").exists()
    for name in ("east", "evaporation"):
        with pytest.raises(dgflow.InputError, match="well.0.name.*flows.csv"):
            case(60, {"well.0.name": name}, **SLOPE)
    with pytest.raises(dgflow.InputError, match="output.flows.*steady"):
        case(**SLOPE)


def test_a_wetted_skin_is_perched_water_and_no_water_table():
    tables = {
        "mesh": COLUMN | {"depth": 2, "layers": 12, "top_layer": 0.005},
        "soil": [{"texture": "clay_loam"}],
        "surface": SURFACE,
        "forcing": {"rain": "80 mm/h"},
    }
    deep, shallow = (
        finished(600, initial={"water_table_depth": d}, **tables).ground for d in (10, 1.5)
    )
    assert np.isnan(deep["water_table_depth"]).all()
    assert shallow["water_table_depth"] == pytest.approx(1.5, abs=1e-3)
    assert 0 < deep["perched_water"] < 0.03 and 0 < shallow["perched_water"] < 0.05


def test_perched_water_is_as_thick_as_its_heads_say():
    def head(x, y, z):
        return np.interp(-z, [0, 0.3, 0.6, 1], [-0.25, 0.05, -0.25, 0.15])

    simulation = dgflow.Simulation(
        case(1, mesh=COLUMN, soil=[LOAM], initial={"pressure_head": head})
    )
    ground = simulation.fields()[1]
    assert [*ground["perched_water"], *ground["water_table_depth"]] == pytest.approx([0.1, 0.85])


def test_a_users_own_flows_csv_is_never_replaced(tmp_path):
    (mine := tmp_path / "flows.csv").write_text(text := "time (s),flow (m3/s)\n0,1\n60,1\n")
    without = case(60, {"output": {"observed": mine}}, **SLOPE)
    for _ in range(2):
        dgflow.run(without, tmp_path, overwrite=True)
    with pytest.raises(dgflow.InputError, match="no run wrote this"):
        dgflow.run(case(60, **SLOPE), tmp_path, overwrite=True)
    assert mine.read_text() == text
    mine.unlink()
    dgflow.run(case(60, **SLOPE), tmp_path, overwrite=True)
    dgflow.run(case(60, {"output": None}, **SLOPE), tmp_path, overwrite=True)
    assert not mine.exists()

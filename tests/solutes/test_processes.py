"""Each thing that happens to a solute, alone, against its closed form."""

import numpy as np
import pytest
from runs import DAY, HOUR, LOAM, case
from scipy.special import erfc

import dgflow

FULL = {"theta_r": 0.05, "theta_s": 0.4, "alpha": 2.0, "n": 2.0, "ks": 1e-4}
COLUMN = {"kind": "column", "depth": 1, "layers": 4}


def run(end, changes=None, **tables):
    """Checks each solute's balance from its terms."""
    result = dgflow.run(case(end, changes, **tables))
    for solute in tables["solute"]:
        stored, came, went, decayed = (
            result.solutes.filter(regex=f"^{solute['name']}_{term}_").to_numpy().ravel()
            for term in ("stored", "in", "out", "decayed")
        )
        assert stored + went + decayed == pytest.approx(stored[0] + came, rel=1e-12, abs=1e-300)
    return result


@pytest.mark.parametrize("lives", [(1, 3, 2), (1e-3, 40, 0.2)])
def test_a_chain_at_rest_follows_bateman_whatever_its_step(lives):
    """The first sorbs, and decays there too. The last is stable."""
    solutes = [
        {"name": "d", "parent": "c"},
        {"name": "a", "initial": 1, "half_life": lives[0] * DAY, "kd": 2e-4},
        {"name": "c", "parent": "b", "half_life": lives[2] * DAY},
        {"name": "b", "parent": "a", "half_life": lives[1] * DAY, "mass_ratio": 0.5},
    ]
    last = run(
        5 * DAY,
        mesh=COLUMN,
        soil=[FULL | {"bulk_density": 1500}],
        initial={"water_table_depth": 0},
        solute=solutes,
    ).solutes.iloc[-1]
    rates, first = np.log(2) / np.array(lives), 0.4 + 1500 * 2e-4

    def bateman(count):
        apart = rates[:count, None] - rates[:count] + np.eye(count)
        return rates[: count - 1].prod() * (np.exp(-5 * rates[:count]) / apart.prod(axis=0)).sum()

    a, b, c = first * bateman(1), 0.5 * first * bateman(2), 0.5 * first * bateman(3)
    expected = [a, b, c, 0.5 * (first - a) - b - c]
    assert [last[f"{n}_stored_kg"] for n in "abcd"] == pytest.approx(expected, rel=1e-9, abs=1e-14)


def test_a_pond_concentrates_its_salt_keeps_the_residue_and_gives_it_back():
    tables = {
        "mesh": {"kind": "column"},
        "surface": {"manning": 0.1},
        "initial": {"ponding": 0.01},
        "forcing": {
            "potential_et": {"steps": [[0, "5 mm/day"], [20 * DAY, 0]]},
            "rain": {"steps": [[0, 0], [20 * DAY, "20 mm/day"]]},
        },
        "solute": [
            {"name": "salt", "initial": 3},
            {"name": "O18", "initial": 3, "evaporates": True},
        ],
        "probe": [{}],
        "output": {"every": DAY, "fields_every": DAY},
    }
    result = run(21 * DAY, **tables)
    assert result.solutes.salt_stored_kg.to_numpy() == pytest.approx(0.03, rel=1e-9)
    assert result.probes.probe_salt_kg_m3[[1, 21]].tolist() == pytest.approx([6, 1.5], rel=1e-4)
    assert result.probes.probe_O18_kg_m3[1] == pytest.approx(3, rel=1e-12)
    assert result.solutes.O18_out_kg.iloc[-1] == pytest.approx(0.03, rel=1e-4)


def test_roots_leave_the_salt_behind_in_the_ratio_of_rain_to_drainage():
    result = dgflow.run(
        dgflow.Case(
            time={"steady": True, "end": 3000 * DAY},
            mesh={"kind": "column", "depth": 2, "layers": 20},
            soil=[LOAM | {"ks": 1e-6}],
            surface={"manning": 0.1},
            boundary=[{"on": "bottom", "kind": "free_drainage"}],
            forcing={"rain": "4 mm/day", "potential_et": "3 mm/day"},
            solute=[{"name": "salt", "rain": 1, "dispersivity": 0.05}],
            probe=[{"depth": 1.9}],
        )
    )
    assert result.probes.probe_salt_kg_m3.iloc[-1] == pytest.approx(4, rel=1e-4)


def test_rain_that_soaks_in_at_once_keeps_its_solute():
    result = run(
        HOUR,
        mesh=COLUMN | {"layers": 10},
        soil=[FULL],
        surface={"manning": 0.1},
        initial={"water_table_depth": 2},
        forcing={"rain": "10 mm/h"},
        solute=[{"name": "a", "rain": {"steps": [[0, 2], [1234, 0]]}}],
    )
    assert result.balance.surface_storage_m3.max() < 1e-6
    assert result.solutes.a_stored_kg.iloc[-1] == pytest.approx(2 * 0.01 * 1234 / HOUR, rel=1e-9)


@pytest.mark.parametrize("tortuosity", [None, 0.2])
def test_a_deep_pond_loses_by_diffusion_what_a_half_space_takes(tortuosity):
    solute = {"name": "a", "tortuosity": tortuosity}
    result = run(
        10 * DAY,
        mesh={"kind": "column", "depth": 0.2, "layers": 60, "top_layer": 1e-4},
        soil=[FULL],
        surface={"manning": 0.1},
        initial={"water_table_depth": -50, "ponding": 50},
        solute=[solute | {"boundary_layer": 1e-6}],
        spill=[{"solute": "a", "mass": 50}],
        probe=[{"depth": 0.02}],
    )
    spread = np.sqrt(4e-9 * (tortuosity or 0.4 ** (1 / 3)) * 10 * DAY)
    assert result.probes.probe_a_kg_m3.iloc[-1] == pytest.approx(erfc(0.02 / spread), abs=3e-3)


def test_each_soil_retards_by_its_own_sorption_and_a_well_counts_what_it_pumps():
    """The mean time of arrival is what the column holds over what flows."""
    soils = [
        FULL | {"name": "sand"},
        FULL | {"name": "peat", "bulk_density": 400, "where": {"depth": [0.25, 0.5]}},
    ]
    rate = 0.1 / DAY
    result = run(
        40 * DAY,
        mesh=COLUMN | {"layers": 20},
        soil=soils,
        initial={"water_table_depth": 0},
        boundary=[{"on": "top", "kind": "pressure_head", "value": 0, "concentration": {"a": 1}}],
        well=[{"depth": [0.95, 1], "rate": -rate}],
        solute=[{"name": "a", "kd": {"peat": "2 L/kg"}, "dispersivity": 0.02}],
    ).solutes.iloc[-1]
    assert result.a_in_kg == pytest.approx(4, rel=1e-6)
    assert result.a_out_kg == pytest.approx(4 - 0.4 - 0.25 * 400 * 2e-3, rel=1e-4)


def test_a_front_in_one_layer_of_gravel_is_not_slowed_by_the_clay_beside_it():
    gravel = FULL | {"ks": 1e-2, "where": {"depth": [1, 2]}}
    ends = [("west", 2), ("east", 1)]
    result = dgflow.run(
        dgflow.Case(
            time={"steady": True, "end": 50 / (1e-2 * 0.01 / 0.4)},
            mesh={"kind": "section", "length": 100, "cells": 50, "depth": 3, "layers": 3},
            soil=[FULL | {"ks": 1e-10}, gravel],
            boundary=[
                {"on": on, "kind": "total_head", "value": head, "concentration": {"a": 1}}
                for on, head in ends
            ],
            solute=[{"name": "a", "dispersivity": [1, 0.01], "diffusion": 0}],
            probe=[{"x": 50, "depth": 1.5}],
        )
    )
    assert result.probes.probe_a_kg_m3.iloc[-1] == pytest.approx(0.5, abs=0.02)


def spill_in_a_river(cells):
    """The largest error, over the peak of Taylor's solution, 3 km downstream."""
    width, depth, slope, dispersivity = 10, 1, 1e-3, 30
    speed = (width * depth / (width + 2 * depth)) ** (2 / 3) * slope**0.5 / 0.03
    gauges = run(
        3 * HOUR,
        mesh={"kind": "section", "length": 6000, "width": 100, "cells": cells, "slope": -slope},
        surface={"manning": 0.1},
        river=[{"on": "all", "width": width, "depth": 2, "manning": 0.03}],
        outlet=[{"on": "east"}],
        boundary=[{"on": "west", "kind": "inflow", "value": width * depth * speed}],
        initial={"river_depth": depth},
        solute=[{"name": "a", "surface_dispersivity": dispersivity}],
        spill=[{"solute": "a", "x": 1000, "mass": 50, "time": HOUR}],
        gauge=[{"at": [4000, 0]}],
        output={"every": 60},
    ).gauges
    since = np.maximum(gauges.time_s - HOUR, 1e-9)
    spread = 4 * dispersivity * speed * since
    exact = 50 / (width * depth) * np.exp(-((3000 - speed * since) ** 2) / spread)
    exact /= np.sqrt(np.pi * spread)
    return np.abs(gauges.gauge_a_kg_m3 - exact).max() / exact.max()


def test_a_spill_in_a_river_converges_on_taylors_solution_between_long_steps_of_the_water():
    coarse, fine = spill_in_a_river(60), spill_in_a_river(120)
    assert fine < 0.01 and coarse / fine > 3.4


def test_rain_on_the_banks_of_a_river_does_not_take_its_solute_into_the_soil():
    result = run(
        HOUR,
        mesh={"kind": "section", "length": 100, "width": 20, "cells": 4, "depth": 3, "layers": 6},
        soil=[FULL],
        surface={"manning": 0.1},
        river=[
            {
                "on": "all",
                "width": 1,
                "depth": 1,
                "manning": 0.03,
                "bed": {"conductivity": 0, "thickness": 1},
            }
        ],
        initial={"water_table_depth": 3, "river_depth": 0.5},
        forcing={"rain": "20 mm/h"},
        solute=[{"name": "a", "diffusion": 0}],
        spill=[{"solute": "a", "x": 50, "mass": 1}],
        probe=[{"x": 50, "depth": 0}],
    )
    assert result.solutes.a_stored_kg.iloc[-1] == pytest.approx(1)
    assert result.probes.probe_a_kg_m3.max() < 1e-9


def test_the_rows_between_long_sub_steps_follow_the_decay():
    probes = run(
        100 * DAY,
        mesh=COLUMN,
        soil=[FULL],
        initial={"water_table_depth": 0},
        solute=[{"name": "a", "initial": 1, "half_life": 10 * DAY}],
        probe=[{"depth": 0.5}],
    ).probes
    assert np.abs(probes.probe_a_kg_m3 - 0.5 ** (probes.time_s / (10 * DAY))).max() < 5e-4


def test_a_probe_on_a_shore_reads_the_pond_and_not_the_residue_beside_it():
    probes = run(
        12 * HOUR,
        mesh={"kind": "section", "length": 100, "cells": 10, "slope": 0.01},
        surface={"manning": 0.03},
        forcing={"rain": {"steps": [[0, 1e-5], [HOUR, 0]]}, "potential_et": "8 mm/day"},
        solute=[{"name": "salt", "rain": 0.01}],
        probe=[{"x": 25}],
    ).probes
    depth, found = probes[["probe_ponding_m", "probe_salt_kg_m3"]].iloc[-1]
    assert depth > 0.02 and 0.01 < found < 0.01 * (1 + 0.004 / depth)  # 4 mm have evaporated

"""Ordinary cases on which step control or convergence is apt to fail."""

from itertools import pairwise

import numpy as np
import pytest
from runs import DAY, HOUR, Simulation, case, heads, run

import dgflow
from perf.years import outcome_of, random_year

YEAR = 365.25 * DAY
HILL = {"kind": "section", "length": 100, "slope": 0.1, "layers": 8}
AQUIFER = {
    "mesh": {"kind": "section", "length": 100, "cells": 10, "depth": 10, "layers": 8},
    "soil": [{"texture": "sandy_loam"}],
    "boundary": [{"on": "west", "kind": "total_head", "value": -2}],
}
CLAY = {
    "mesh": HILL | {"cells": 4, "depth": 3, "top_layer": 0.05},
    "soil": [{"texture": "clay"}],
    "surface": {"manning": 0.05},
    "outlet": [{"on": "west"}],
    "initial": {"water_table_depth": 1},
    "forcing": {"rain": "2 mm/day", "potential_et": "1.5 mm/day"},
}


@pytest.mark.parametrize(
    ("texture", "cells", "table"), [("loam", 40, 1.8), ("loam", 40, 1.0), ("clay_loam", 2, 1.9)]
)
def test_a_piezometer_feels_no_rain_that_has_not_reached_it(texture, cells, table):
    def base(rain):
        result = run(
            0.5 * HOUR,
            mesh=HILL
            | {"cells": cells, "slope": 0.05, "depth": 2, "layers": 16, "top_layer": 0.01},
            soil=[{"texture": texture}],
            surface={"manning": 0.1},
            outlet=[{"on": "west"}],
            initial={"water_table_depth": table},
            forcing={"rain": rain},
            probe=[{"x": 0, "depth": 2}],
        )
        return heads(result)[2:]

    assert base("40 mm/h") == pytest.approx(base(0), abs=0.003)


@pytest.mark.parametrize("texture", ["sand", "loamy_sand", "loam"])
@pytest.mark.parametrize(("bare", "limit"), [(0.2, -1000), (0.0, -150)])
def test_no_head_falls_below_where_the_sinks_stop(texture, bare, limit):
    result = run(
        100 * DAY,
        mesh={"kind": "column", "depth": 2, "layers": 20, "top_layer": 0.005},
        soil=[{"texture": texture}],
        initial={"pressure_head": -0.3},
        forcing={"potential_et": "8 mm/day"},
        evapotranspiration={"bare_fraction": bare},
        probe=[{"depth": 0}],
    )
    assert limit - 2 < heads(result).min() < -0.9 * 150  # the roots' limit; a crust is above


@pytest.mark.parametrize("end", [YEAR, None], ids=["a year", "steady"])
@pytest.mark.parametrize("cells", [4, 20])
def test_clay_sheds_the_rain_that_the_air_leaves(end, cells):
    result = run(end, {"mesh.cells": cells}, **CLAY)
    assert result.hydrograph.outlet_m3_s.iloc[-1] == pytest.approx(100 * 0.5e-3 / DAY, rel=1e-3)
    assert result.summary["steps"] < 400


@pytest.mark.parametrize("texture", ["clay_loam", "silt"])
def test_noise_from_the_solves_does_not_hold_down_the_steps_of_a_steady_outflow(texture):
    changes = {"mesh.cells": 20, "soil": [{"texture": texture}], "forcing.potential_et": 0}
    result = run(YEAR, changes, **CLAY)
    assert result.hydrograph.outlet_m3_s.iloc[-1] == pytest.approx(100 * 2e-3 / DAY, rel=1e-3)
    assert result.summary["steps"] + result.summary["rejected_steps"] < 300


def test_sand_dries_through_a_year_in_few_steps():
    summary = run(
        YEAR,
        mesh=HILL | {"cells": 20, "depth": 1},
        soil=[{"texture": "sand"}],
        initial={"water_table_depth": 0.5},
        forcing={"potential_et": "5 mm/day"},
    ).summary
    assert summary["steps"] < 450 and summary["rejected_steps"] < 50


@pytest.mark.parametrize("stage", [0.75, {"steps": [[0, 0], [60, 0.75]]}], ids=["at once", "later"])
def test_a_stage_floods_dry_ground_to_its_level(stage):
    balance = run(
        900,
        mesh={"kind": "section", "length": 100, "cells": 100, "slope": 0.005},
        surface={"manning": 0.03},
        boundary=[{"on": "west", "kind": "stage", "value": stage}],
    ).balance
    assert balance.surface_storage_m3.iloc[-1] == pytest.approx(50, rel=1e-3)


@pytest.mark.parametrize("stage", [2, 5])
@pytest.mark.parametrize("rain", [0.1, 0.5, 1.0])
@pytest.mark.parametrize("soil", [False, True])
def test_light_rain_leaves_steadily_through_a_lake(stage, rain, soil):
    """To 1e-4: the lake's depth resolves no finer a flow."""
    mesh = {"kind": "section", "length": 100, "cells": 4, "slope": 0.05}
    steady = case(
        mesh=mesh | ({"depth": 1, "layers": 4} if soil else {}),
        soil=[{"texture": "loam"}] * soil,
        surface={"manning": 0.05},
        boundary=[{"name": "lake", "on": "west", "kind": "stage", "value": stage}],
        forcing={"rain": rain * 1e-3 / DAY},
    )
    rates = dgflow.run(steady).summary["rates_m3_s"]
    assert rates["boundary.lake"] == pytest.approx(-0.1 * rain / DAY, rel=1e-4)


@pytest.mark.parametrize("asked", [0.3, 0.33, 0.38, 0.5])
def test_a_steady_well_gives_its_rate_or_dupuits_yield_and_says_which(asked):
    summary = run(well=[{"x": 100, "depth": [5, 10], "rate": -asked / DAY}], **AQUIFER).summary
    dupuit, given = 1.061 * 8**2 / (2 * 100), -summary["rates_m3_s"]["well.well"] * DAY
    assert given == pytest.approx(min(asked, dupuit), rel=0.03 if asked > dupuit else 1e-6)
    assert len(summary["warnings"]) == (asked > dupuit)


def test_a_well_beyond_its_yield_settles_in_long_steps_on_the_steady_state():
    tables = AQUIFER | {"well": [{"x": 100, "depth": [5, 10], "rate": -0.5 / DAY}]}
    tables["probe"] = [{"x": 50, "depth": 10}]
    result = run(30 * YEAR, initial={"water_table_depth": 2}, **tables)
    assert heads(result)[-1] == pytest.approx(heads(run(**tables))[0], abs=0.01)
    assert result.summary["steps"] < 300


def test_a_well_that_wets_again_gives_no_more_than_is_asked():
    rate = {"steps": [[0, -2 / DAY], [200 * DAY, -0.05 / DAY]]}
    tables = AQUIFER | {"boundary": [], "well": [{"x": 50, "depth": [2, 10], "rate": rate}]}
    balance = run(
        300 * DAY, {"output.every": 50 * DAY}, initial={"water_table_depth": 2}, **tables
    ).balance
    pumped = -np.diff(balance.boundary_inflow_m3) / 50
    assert pumped[3] < 1.5 and pumped[4:] == pytest.approx(0.05, rel=2e-3)


@pytest.mark.parametrize("seed", [2, 7, 11])
def test_random_seasons_are_near_a_far_tighter_run(seed):
    outcome = outcome_of(random_year(seed, days=120))
    assert outcome.totals < 1 and outcome.heads < 1


@pytest.mark.parametrize(("seed", "days", "noise"), [(28, 150, 0.02), (115, 300, 0.01)])
def test_what_the_solves_leave_does_not_let_piezometers_in_rigid_clay_zigzag(seed, days, noise):
    case = random_year(seed).with_values({"time.end": days * DAY})
    usual, tight = (
        dgflow.run(case.with_values({"solver.tolerance": tolerance})).probes[50:]
        for tolerance in (1e-3, 1e-4)
    )
    assert ((usual - tight).filter(like="pressure_head").std() < noise).all()


@pytest.mark.parametrize("seed", [84, 194])
def test_runoff_that_starts_late_in_a_day_is_not_counted_for_all_of_it(seed):
    """On silty clay, daily rain sheds a millimetre or two at a time."""
    case = random_year(seed).with_values({"time.end": 120 * DAY})
    usual, tight = (
        dgflow.run(case.with_values({"solver.tolerance": tolerance})).summary["volumes_m3"]
        for tolerance in (1e-3, 3e-5)
    )
    assert usual["outflow"] == pytest.approx(tight["outflow"], rel=0.005)


def test_eulers_step_after_a_jump_is_completed_across_small_changes_of_the_rain():
    drizzle = np.random.default_rng(3).exponential(0.2e-3, 240) / HOUR
    rain = {"steps": [[HOUR * hour, rate] for hour, rate in enumerate(drizzle.tolist())]}
    tables = CLAY | {"soil": [{"texture": "loam"}], "forcing": {"rain": rain}}
    model, eulers = Simulation(240 * HOUR, **tables)._model, []
    while model.time < 240 * HOUR:
        model.step(240 * HOUR)
        eulers.append(model._control.smooth == 1)
    assert sum(eulers) > 10
    assert sum(map(all, pairwise(eulers))) <= model.statistics()["rejected_steps"]


def test_a_run_that_crawls_says_so_once_and_where(monkeypatch):
    monkeypatch.setattr("dgflow.model.pace._STRETCH", 20)
    monkeypatch.setattr("dgflow.model.pace._ENDLESS", 300)
    (warning,) = run(YEAR, **CLAY).summary["warnings"]
    assert "crawls" in warning and 'm deep in soil "clay"' in warning
    assert not run(YEAR, {"time.step": DAY / 2}, **CLAY).summary["warnings"]


def sandy_plot(cells, elements="quad", storage=1e-5, **time):
    mesh = {"kind": "rectangle", "size": [200, 20], "cells": cells, "elements": elements}
    ground = {"elevation": lambda x, y: 0.02 * x + 0.05 * y}
    return dgflow.Case(
        time=time,
        mesh=mesh | ground | {"depth": 5, "layers": 8, "top_layer": 0.1},
        soil=[{"texture": "sand", "specific_storage": storage}],
        surface={"manning": 0.1},
        outlet=[{"on": "west"}],
        initial={"water_table_depth": 1},
        forcing={"rain": "20 mm/h"},
    )


@pytest.mark.parametrize(("cells", "elements"), [([40, 12], "quad"), ([10, 8], "triangle")])
def test_a_trace_of_elastic_storage_under_a_water_table_costs_no_steps(cells, elements):
    rigid, elastic = (dgflow.run(sandy_plot(cells, elements, s, end="3 h")) for s in (0, 1e-5))
    assert elastic.summary["steps"] < 1.3 * rigid.summary["steps"]


@pytest.mark.parametrize("threads", [1, 2])
def test_stretched_cells_take_few_linear_iterations(threads):
    plot = sandy_plot([6, 20], "triangle", end="3 h").with_values({"solver.threads": threads})
    summary = dgflow.run(plot).summary
    assert summary["linear_iterations"] < 10 * summary["newton_iterations"]


def test_a_quick_rise_after_a_burst_of_rain_is_not_overshot():
    # On full soil the discharge rises to the rain on the plane, and no further.
    rain = [[0, 2e-7], [48 * HOUR, 2e-6], [51 * HOUR, 2e-7], [54 * HOUR, 1e-6]]
    full = {"initial": {"water_table_depth": 0}, "soil": [{"texture": "loam"}]}
    plane = (
        CLAY | full | {"mesh": CLAY["mesh"] | {"cells": 16}, "forcing": {"rain": {"steps": rain}}}
    )
    rows = dgflow.run(dgflow.Case(time={"end": "57 h"}, output={"every": 300}, **plane)).hydrograph
    for start, rate in rain[1::2]:
        burst = rows.outlet_m3_s[rows.time_s.between(start, start + 3 * HOUR)]
        assert burst.max() == pytest.approx(100 * rate, rel=0.03)


def test_a_defect_that_the_limiter_makes_is_not_held_against_the_next_step():
    plants = {"root_depth": 1.6940649079714305, "bare_fraction": 0, "compensation": 0}
    plants |= {"wet_heads": [-0.25, -0.1], "half_head": -11.211760014929498}
    result = dgflow.run(random_year(190, 120).with_values({"evapotranspiration": plants}))
    assert (result.summary["status"], result.summary["warnings"]) == ("completed", [])


@pytest.mark.parametrize("texture", ["sand", "loamy_sand"])
def test_groundwater_passes_under_dry_sand_on_an_uneven_base(texture):
    def depth(x, y):
        return 11.6 * (1 + 0.6 * np.sin(x / 21))

    mesh = {"kind": "section", "length": 126, "cells": 20, "slope": 0.01, "depth": depth}
    result = run(
        mesh=mesh | {"layers": 12, "top_layer": 0.05},
        soil=[{"texture": texture}],
        boundary=[
            {"on": side, "kind": "total_head", "value": head}
            for side, head in (("west", -2.3), ("east", -3.5))
        ],
        probe=[{"x": 30, "depth": 0}, {"x": 30, "depth": 10}],
    )
    top, below = heads(result)[0]
    assert below - top == pytest.approx(10, abs=0.1)  # the dry sand has come to rest
    assert result.summary["steps"] < 100


def test_a_steady_aquifer_of_many_stretched_cells_is_solved_in_few_iterations():
    summary = run(
        mesh={"kind": "rectangle", "size": [100, 2], "cells": [200, 32], "depth": 1, "layers": 1},
        soil=[{"texture": "sand", "ks": 1e-7}],
        boundary=[
            {"on": on, "kind": "total_head", "value": head}
            for on, head in (("west", 200), ("east", 150))
        ],
    ).summary
    assert summary["rates_m3_s"]["boundary.west"] == pytest.approx(1e-7, rel=1e-8)
    assert summary["linear_iterations"] < 150

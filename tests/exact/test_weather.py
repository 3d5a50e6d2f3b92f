"""Gauges' rows, functions of time and tides: exact totals, and steps that follow them."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runs import DAY, HOUR, LOAM, Simulation, case, heads, relative_l1, run

import dgflow

SLOPE = {"kind": "section", "length": 10, "cells": 4, "slope": 0.05}
BARE = {"mesh": SLOPE, "surface": {"manning": 0.1}, "outlet": [{"on": "west"}]}
COLUMN = {
    "mesh": {"kind": "column", "depth": 2, "layers": 8, "top_layer": 0.05},
    "soil": [LOAM],
    "surface": {"manning": 0.1},
    "initial": {"water_table_depth": 3},
}
TIDE = 2 * math.pi / 44712  # 1/s


def rows_of(rates, interval):
    return {"steps": np.column_stack([interval * np.arange(len(rates)), rates]).tolist()}


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([60.0, 900.0]), st.booleans())
def test_every_row_of_the_balance_has_the_gauges_rain_and_demand(seed, interval, with_soil):
    random = np.random.default_rng(seed)
    rain = random.exponential(3e-7, 300) * (random.random(300) < 0.7)
    demand = random.uniform(0, 4e-8, 300) * with_soil
    forcing = {"rain": rows_of(rain, interval), "potential_et": rows_of(demand, interval)}
    tables = COLUMN if with_soil else BARE
    result = run(300 * interval, {"output.every": interval}, forcing=forcing, **tables)
    fallen = np.cumsum([0, *rain]) * interval * (1 if with_soil else 10)
    assert result.balance.rain_m3.to_numpy() == pytest.approx(fallen, abs=1e-12 * fallen[-1])
    taken = result.summary["volumes_m3"]["evapotranspiration"]
    assert taken == pytest.approx(demand.sum() * interval, rel=1e-11)


def test_steps_span_a_gauges_rows_where_that_does_no_harm():
    rain = rows_of(np.random.default_rng(1).exponential(1e-7, 2880), 60.0)
    tables = COLUMN | {"forcing": {"rain": rain}, "probe": [{"depth": 0.2}]}
    spanning, exact = run(2 * DAY, **tables), run(2 * DAY, {"time.step": 60}, **tables)
    assert spanning.summary["steps"] < 2880 / 4
    assert heads(spanning) == pytest.approx(heads(exact), abs=0.01 * np.ptp(heads(exact)))


def test_hourly_showers_are_followed_in_few_steps_of_second_order():
    rain = rows_of(np.random.default_rng(2).exponential(1e-6, 48), HOUR)
    tables = BARE | {"mesh": SLOPE | {"length": 300, "cells": 10}, "forcing": {"rain": rain}}
    loose, limit = (
        run(2 * DAY, {"solver.tolerance": tolerance, "output.every": HOUR}, **tables)
        for tolerance in (1e-2, 1e-5)
    )
    assert loose.summary["steps"] < 48 * 8
    assert relative_l1(loose.hydrograph.outlet_m3_s, limit.hydrograph.outlet_m3_s) < 3 * 1e-2


@pytest.mark.parametrize("every", [None, 60])
def test_a_burst_in_a_function_is_found(every):
    forcing = {"rain": lambda t: 1e-5 if 400_100 < t < 400_400 else 0.0}
    summary = run(10 * DAY, {"output": {"every": every}}, forcing=forcing, **BARE).summary
    assert summary["volumes_m3"]["rain"] == pytest.approx(0.03, rel=1e-9)
    assert summary["steps"] < 500


def test_a_caller_may_change_a_function_between_advances():
    rate = {"now": 0.0}
    simulation = Simulation(HOUR, forcing={"rain": lambda t: rate["now"]}, **BARE)
    for minute in range(1, 21):
        rate["now"] = 1e-6 * (minute % 3)
        simulation.advance_to(60 * minute)
    assert simulation.balance["rain_m3"] == pytest.approx(21e-6 * 60 * 10, rel=1e-9)


def test_a_function_bears_steps_of_an_instant():
    simulation = Simulation(1e8, forcing={"rain": lambda t: 1e-8 * (1 + t / 1e8)}, **BARE)
    for time in (5e7, 5e7 + 1e-6, 5e7 + 1e-3, 1e8):
        simulation.advance_to(time)
    assert simulation.balance["rain_m3"] == pytest.approx(15, rel=1e-9)


def amplitudes(level, days):
    """Of a tide of 1 m in a confined aquifer with T / S = 1 m2/s, beside Ferris's (1951)."""
    places = np.array([100, 300])
    result = run(
        days * DAY,
        {"output.every": 600},
        mesh={"kind": "section", "length": 1000, "cells": 50, "depth": 10, "layers": 1},
        soil=[{"texture": "sand", "ks": 1e-4, "specific_storage": 1e-4}],
        initial={"water_table_elevation": 5},
        boundary=[{"on": "west", "kind": "total_head", "value": level}],
        probe=[{"x": x, "depth": 5} for x in places.tolist()],
    )
    last = slice(-4 * 144, None)
    phase = TIDE * result.probes.time_s.to_numpy()[last]
    waves = np.column_stack([np.sin(phase), np.cos(phase), phase**0, phase])
    fit = np.linalg.lstsq(waves, heads(result)[last])[0]
    return np.hypot(*fit[:2]), np.exp(-places * math.sqrt(TIDE / 2))


@pytest.mark.parametrize("between", ["hold", "linear"])
def test_a_tide_from_hourly_rows_reaches_inland(tmp_path, between):
    hours = np.arange(241)
    rows = np.column_stack([hours, 5 + np.sin(TIDE * HOUR * hours)])
    np.savetxt(
        file := tmp_path / "tide.csv", rows, "%.4f", ",", header="time (h),level (m)", comments=""
    )
    found, exact = amplitudes({"file": str(file), "between": between}, 10)
    # Holding each row damps a wave by sinc(w t / 2), and joining the rows by its square.
    damping = np.sinc(TIDE * HOUR / 2 / math.pi) ** (2 if between == "linear" else 1)
    assert found == pytest.approx(damping * exact, abs=0.005)


def test_a_tide_from_a_function_is_followed_as_closely_after_a_month():
    early, exact = amplitudes(lambda t: 5 + math.sin(TIDE * t), 8)
    late, _ = amplitudes(lambda t: 5 + math.sin(TIDE * t), 40)
    assert late == pytest.approx(exact, abs=0.01)
    assert late == pytest.approx(early, abs=0.002)


def test_linear_rain_and_fluxes_give_their_trapezoids():
    ramp = {"steps": [[0, 0], [1000, 2e-6], [1500, 2e-6], [4000, 0]], "between": "linear"}
    below = [{"on": "bottom", "kind": "flux", "value": ramp}]
    volumes = run(5000, forcing={"rain": ramp}, boundary=below, **COLUMN).summary["volumes_m3"]
    assert [volumes["rain"], volumes["boundary_inflow"]] == pytest.approx([4.5e-3] * 2, rel=1e-12)


def test_a_linear_series_survives_writing_and_may_not_change_its_past(tmp_path):
    ramp = {"steps": [[0, 0], [1000, 2e-6], [2000, 0]], "between": "linear"}
    dgflow.run(case(500, forcing={"rain": ramp}, **BARE), tmp_path)
    again = dgflow.Case.load(tmp_path / "case.toml", {"time.end": 2000})
    steeper = ramp | {"steps": [[0, 0], [1000, 3e-6], [2000, 0]]}
    for changed in (steeper, ramp | {"between": "hold"}):
        with pytest.raises(dgflow.InputError, match="forcing.rain has changed"):
            dgflow.run(again.with_values({"forcing.rain": changed}), tmp_path, resume=True)
    resumed = dgflow.run(again, tmp_path, resume=True)
    assert resumed.summary["volumes_m3"]["rain"] == pytest.approx(0.02, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("time (h),rain (mm)\n1,2\n2,0\n", {"between": "linear"}, "suits rates and levels"),
        ("time (h),rain (mm/h)\n0,2\n1,\n2,0\n", {"between": "linear"}, "no value on line 3"),
        ("time (h),rain (mm/h)\n0,2\n2,0\n", {"between": "cubic"}, "hold.*linear"),
    ],
)
def test_what_cannot_be_linear_is_refused(tmp_path, text, keys, words):
    (file := tmp_path / "rain.csv").write_text(text)
    with pytest.raises(dgflow.InputError, match=words):
        run(2 * HOUR, forcing={"rain": {"file": str(file), **keys}}, **BARE)


@pytest.mark.parametrize(("fill", "millimetres"), [("linear", 9), ("zero", 6), ("previous", 8)])
def test_a_blank_in_a_linear_series_is_filled_as_asked(tmp_path, fill, millimetres):
    (file := tmp_path / "rain.csv").write_text("time (h),rain (mm/h)\n0,2\n1,\n2,4\n3,2\n")
    rain = {"file": str(file), "between": "linear", "fill": fill}
    fallen = run(3 * HOUR, forcing={"rain": rain}, **BARE).summary["volumes_m3"]["rain"]
    assert fallen == pytest.approx(millimetres / 100, rel=1e-12)

"""The keys of heat: what is refused, what is doubted, and files of temperatures."""

import numpy as np
import pytest
from heat.cold_valley import cold_valley
from runs import HOUR

import dgflow
from dgflow.driver.start import make_plan


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"heat.initial": 6}, 'write "6 degC"'),
        ({"heat.initial": None}, "heat.initial: required"),
        ({"heat.initial": lambda x, y, z: 5 - z}, "add 273.15"),
        ({"boundary.1.value": 19}, 'write "19 degC"'),
        ({"boundary.1.value": lambda t: 19}, "add 273.15"),
        ({"boundary.2.temperature": lambda x, y, z, t: x}, "boundary.2.temperature"),
        ({"boundary.1.temperature": 280}, "which takes a `value`"),
        ({"boundary.0.value": "2 m"}, "a power per area"),
        ({"heat": None}, r"boundary.0.kind.*needs \[heat\]"),
        ({"soil.0.heat_capacity": 2.6}, "2.6 MJ/m3/K"),
        ({"soil.0.heat_capacity": 1.2e6}, "less than that of the water in its pores"),
        ({"soil.0.frozen": {"heat_capacity": 2e5}}, "without the water that freezes"),
        ({"soil.0.frozen": {"curve": "linear"}}, "width: required"),
        ({"soil.0.frozen": {"width": 1}}, "unless curve"),
        ({"heat.exchange": 20, "forcing.air_temperature": None}, "required by heat.exchange"),
        ({"heat.vapour": True, "time.steady": True}, "not steady"),
    ],
)
def test_bad_input_is_refused_before_any_work(changes, said):
    with pytest.raises(dgflow.InputError, match=said):
        make_plan(cold_valley(changes))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"forcing.air_temperature": None}, "the ground is insulated"),
        ({"forcing.shortwave": 200}, "only with all of shortwave, longwave"),
        ({"boundary.2": {"on": "north", "kind": "inflow", "value": 1}}, "enters at heat.initial"),
    ],
)
def test_what_is_seldom_meant_is_noted(changes, said):
    assert any(said in note for note in make_plan(cold_valley(changes)).notes)
    assert not make_plan(cold_valley()).notes


@pytest.mark.parametrize(
    ("header", "values"),
    [("T (°C)", (4, -2)), ("temperature [K]", (277.15, 271.15)), ("T (degF)", (39.2, 28.4))],
)
def test_a_file_of_temperatures_is_read_in_its_unit(header, values, tmp_path):
    (file := tmp_path / "t.csv").write_text(f"time (h),{header}\n0,{values[0]}\n24,{values[1]}\n")
    series = make_plan(cold_valley({"boundary.1.value": {"file": file}})).series.heat
    found = [series["boundary.1.value"].value(hours * HOUR) for hours in (1, 25)]
    assert found == pytest.approx([277.15, 271.15])


def test_a_file_in_celsius_with_no_unit_is_refused_with_advice_that_works(tmp_path):
    (file := tmp_path / "t.csv").write_text("time (h),T\n0,4\n24,6\n")
    with pytest.raises(dgflow.InputError, match='set unit to a temperature such as "degC"'):
        make_plan(cold_valley({"boundary.1.value": {"file": file}}))
    plan = make_plan(cold_valley({"boundary.1.value": {"file": file, "unit": "degC"}}))
    assert plan.series.heat["boundary.1.value"].value(0) == pytest.approx(277.15)


def test_a_map_in_celsius_is_refused_with_advice_that_works(tmp_path):
    header = "ncols 2\nnrows 2\nxllcorner -20\nyllcorner -10\ncellsize 50"
    np.savetxt(file := tmp_path / "t.asc", np.full((2, 2), 6.0), header=header, comments="")
    with pytest.raises(dgflow.InputError, match='set unit = "degC"'):
        make_plan(cold_valley({"heat.initial": {"file": file}}))
    run = dgflow.Simulation(cold_valley({"heat.initial": {"file": file, "unit": "degC"}}))
    assert run.probes["probe_temperature_K"] == pytest.approx(279.15)


def test_a_boundary_of_heat_has_no_column_of_water_and_renames_none():
    flows = dgflow.run(cold_valley({"output.flows": True, "time.end": HOUR})).flows
    assert [name for name in flows if "east" in name or "bottom" in name] == ["east_m3"]
    assert flows["east_m3"].iloc[-1] == pytest.approx(1e-6 * 80 * HOUR)

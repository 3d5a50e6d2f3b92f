import csv
import json
import math

import numpy as np
import pytest
from cli.harness import rows, storm
from hypothesis import given
from hypothesis import strategies as st

import dgflow
from dgflow.output.schedule import Schedule
from dgflow.output.tables import Tables, as_frame
from dgflow.process.declaration import Declaration, Reading


def test_the_files_are_those_of_the_manual(tmp_path):
    result = dgflow.run(storm(tmp_path), tmp_path / "out")
    headers = {name: text.split("\n")[0] for name, text in rows(tmp_path / "out").items()}
    assert headers == {
        "hydrograph.csv": "time_s,weir_m3_s",
        "balance.csv": "time_s,rain_m3,outflow_m3,boundary_inflow_m3,evapotranspiration_m3,"
        "surface_storage_m3,subsurface_storage_m3,error_m3",
        "probes.csv": "time_s,mid_pressure_head_m,mid_theta,mid_ponding_m",
        "steps.csv": "time_s,step_s",
    }
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary == result.summary
    assert summary.keys() >= {"version", "scheme", "rejected_steps", "max_defect"}
    expected = {"status": "completed", "ranks": 1, "dofs": 15 * 5 * 8, "resumed_from_s": 0}
    assert summary.items() >= expected.items()
    assert summary["steps"] == rows(tmp_path / "out")["steps.csv"].count("\n") - 1
    assert 0 < summary["solve_s"] < summary["wall_s"]
    assert summary["peaks"]["weir"]["discharge_m3_s"] == result.hydrograph.weir_m3_s.max()

    b = result.balance
    assert b.time_s.tolist() == list(range(0, 1201, 30))
    assert b.rain_m3.to_numpy() == pytest.approx(60 * 2.5e-5 * np.minimum(b.time_s, 720), rel=1e-12)
    stored = b.surface_storage_m3 + b.subsurface_storage_m3
    assert np.abs(stored - stored[0] - b.rain_m3 + b.outflow_m3).max() < 1e-12 * stored.max()
    volume = np.trapezoid(result.hydrograph.weir_m3_s, b.time_s)
    assert volume == pytest.approx(b.outflow_m3.iloc[-1], rel=0.02)
    assert result.probes.mid_pressure_head_m[0] == pytest.approx(-0.4)


def test_without_a_folder_nothing_is_written_and_the_floats_are_the_same(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = storm(tmp_path)
    kept = dgflow.run(case)
    assert [path.name for path in tmp_path.iterdir()] == ["storm.toml"]
    dgflow.run(case, "out")
    with open("out/balance.csv") as file:
        written = [list(map(float, row)) for row in list(csv.reader(file))[1:]]
    assert kept.balance.to_numpy().tolist() == written


def test_more_rows_do_not_change_the_answer(tmp_path):
    few, many = (dgflow.run(storm(tmp_path, f"output.every={s}")).hydrograph for s in (60, 2))
    assert many[::30].to_numpy().tolist() == few.to_numpy().tolist()


def test_a_probe_has_only_the_columns_that_mean_something(tmp_path):
    bare = ['mesh={kind = "section", length = 10, cells = 5, slope = 0.1}', "soil=[]", "initial={}"]
    closed = ["surface=", "outlet=[]", "forcing={}"]
    for given_keys, columns in [
        ([*bare, "probe.0.depth=0"], ["mid_ponding_m"]),
        (closed, ["mid_pressure_head_m", "mid_theta"]),
    ]:
        probes = dgflow.run(storm(tmp_path, *given_keys, "time.end=60")).probes
        assert list(probes.columns[1:]) == columns and probes.iloc[-1].all()


def test_a_calendar_start_adds_dates(tmp_path):
    result = dgflow.run(storm(tmp_path, "time.start=2019-12-31T23:50:00"))
    for table in (result.hydrograph, result.balance, result.probes):
        assert list(table.columns[:2]) == ["time_s", "datetime"]
        assert str(table.datetime.iloc[-1]) == "2020-01-01 00:10:00"


def test_a_steady_run_writes_one_row_and_its_rates(tmp_path):
    case = storm(tmp_path, "time={steady = true}", "forcing.rain=36 mm/h", "output.fields_every=1")
    result = dgflow.run(case, tmp_path / "out")
    assert result.hydrograph.to_numpy().tolist() == [[0, pytest.approx(6e-4, rel=1e-6)]]
    rates = result.summary["rates_m3_s"]
    assert (rates["rain"], rates["outlet.weir"]) == pytest.approx((6e-4, -6e-4), rel=1e-6)
    assert result.summary["balance_error"] < 1e-6
    assert (tmp_path / "out/subsurface.pvd").read_text().count("<DataSet") == 1


@given(st.text(st.characters(exclude_categories=["Cc", "Cs"]), min_size=1))
def test_any_name_is_one_column_and_no_formula(name):
    columns = (Reading("a", "q.csv", f"{name}_m3_s"), Reading("b", "q.csv", "=1+1"))
    tables = Tables(None, Declaration(("q.csv",), columns), None)
    (header,) = csv.reader([tables.content("q.csv").decode()])
    assert header[1] in (f"{name}_m3_s", f"'{name}_m3_s")
    assert len(header) == 3 and not any(cell.lstrip()[0] in "=+-@" for cell in header)


def test_a_row_cut_short_is_not_read():
    assert as_frame(b"time_s,q\n0.0,1.5\n1.0,1.").q.tolist() == [1.5]


def times(schedule):
    while schedule.next < math.inf:
        yield schedule.next
        schedule.advance()


def test_rows_fall_on_round_times_and_on_the_end():
    assert list(times(Schedule(0.1, 0.45))) == [0, 0.1, 0.2, 0.3, 0.4, 0.45]
    assert list(times(Schedule(1 / 3, 1.0)))[2:] == [pytest.approx(2 / 3), 1]


@given(st.floats(1e-3, 1e5), st.floats(0.1, 50), st.floats(0, 1), st.booleans())
def test_a_resumed_schedule_neither_loses_nor_repeats_a_time(every, count, share, on_a_row):
    whole = list(times(Schedule(every, end := every * count)))
    stop = whole[int(share * (len(whole) - 1))] if on_a_row else share * end
    assert list(times(Schedule(every, end, stop))) == [time for time in whole if time > stop]

"""What the rows of a file mean. Rates are written in mm/h and times in hours."""

import csv
import math
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dgflow import Case, InputError
from dgflow.case import Series, SeriesFile, load_observed, load_series

MM_H = 1e-3 / 3600


def series_of(end, start=None, **tables):
    time = {"end": end, "start": start}
    return load_series(Case(time=time, mesh={"kind": "column"}, surface={"manning": 1}, **tables))


@pytest.fixture
def rain(tmp_path):
    """The rain of each hour of the run, in mm, from lines that are parted by spaces."""

    def hourly(text, hours, start=None, **keys):
        (tmp_path / "rain.csv").write_text(text.replace(" ", "\n"))
        forcing = {"rain": {"file": tmp_path / "rain.csv", **keys}}
        found = series_of(3600 * hours, start, forcing=forcing).rain
        return [round(1e3 * found.total(3600 * h, 3600 * (h + 1)), 9) for h in range(hours)]

    return hourly


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("t_h,mm/h 0,1 1,2 2,4", {}, [1, 2, 4]),
        ("t_h,mm 0,0 1,2 2,4", {}, [2, 4]),
        ("t_h,mm 1,2 2,4", {}, [2, 4]),
        ("t_h,mm 2,2 3,4 6,9", {}, [1, 1, 4, 3, 3, 3]),
        ("t_h,mm/h 0,1 1,2 4,0", {}, [1, 2, 2, 2]),
        ("t_h,mm/h -2,9 -1,9 0,1 1,2", {}, [1, 2]),
        ("t,rain 0,1 60,2", {"time_unit": "min", "unit": "in/h"}, [25.4, 50.8]),
        ("t_h,mm/h 0,1 1,2", {"scale": 0.5}, [0.5, 1]),
        ("t_h,mm/h 0,3", {"interval": "2 h"}, [3, 3]),
        ("t_h,mm/h 0,1 1,2 2, 3,4 9,1", {}, [1, 2]),
        ("t_h,mm/h 0,1 1, 2,5", {"fill": "zero"}, [1, 0, 5, 0]),
        ("t_h,mm/h 0,1 1,NaN 2,5", {"fill": "previous"}, [1, 1, 5, 5]),
        ("t_h,mm/h 0,1 1,-9999 2,5", {"fill": "linear", "missing": -9999}, [1, 3, 5, 5]),
        ("t_h,mm/h 1,2 2,5", {"fill": "previous"}, [2, 2, 5]),
        ("t_h,mm 1,1 2,1 3,1 6,6", {"fill": "zero"}, [1, 1, 1, 0, 0, 6]),
        ("t_h,mm 1,1 2,1 3,1 6,6", {"fill": "spread"}, [1, 1, 1, 2, 2, 2]),
        ("t_h,mm 1,1 2, 3,6", {"fill": "spread"}, [1, 3, 3]),
        ("t_h,mm 0,998 1,999 2,999 3,1004", {"kind": "cumulative"}, [1, 0, 5]),
        ("t_h,mm 0,0 1,1 2,2 3,3 6,3", {"kind": "cumulative"}, [1, 1, 1, 0, 0, 0]),
        ("t_h,mm 0,0 1,1 4,7", {"kind": "cumulative"}, [1, 2, 2, 2]),
        ("t_h,mm 0,0 1,1 4,7", {"kind": "cumulative", "interval": "1 h"}, [1, 0, 0, 6]),
        ("t_h 1 1 3", {"kind": "tips", "unit": "mm", "scale": 0.2}, [0.4, 0.1, 0.1]),
        ("t_h 1 1 3", {"kind": "tips", "unit": "mm", "interval": "1 h"}, [2, 0, 1]),
        ("t_h,n 1,3 2,2", {"kind": "tips", "unit": "mm", "column": "n"}, [3, 2]),
    ],
)
def test_meaning(rain, text, keys, expected):
    assert rain(text, len(expected), **keys) == expected


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("t_h,mm/h 0,1 1,2", {}, r"ends at t = 7200 s \(line 3\), before the run does"),
        ("t_h,mm/h 1,1 2,2 3,1", {}, r"begins at t = 3600 s \(line 2\)"),
        ("t_h,mm/h 9,1 10,2", {"fill": "zero"}, "outside the run"),
        ("t_h,mm/h 0,1 1, 2,NA 3,1", {}, "no value on lines 3, 4"),
        ("t_h,mm/h 0, 1,", {"fill": "zero"}, "holds no values"),
        ("t_h,mm/h 0,1 1,1 3,1 4,1", {}, "every 3600 s, but there is a gap before line 4"),
        ("t_h,mm 0,0 1,1 2,2 4,3", {"kind": "cumulative"}, "gap before line 5"),
        ("t_h,mm/h 0,1 1,1 1,1", {}, "line 4.*repeats the time on line 3"),
        ("t_h,mm/h 0,1 2,1 1,1", {}, "line 4.*earlier than the time on line 3"),
        ("t_h,mm/h 0,1 2,-9999 4,1", {"fill": "zero"}, "line 3.*set missing = -9999"),
        ("t_h,mm/h 0,1 2,999.9 4,1", {}, "line 3.*set missing = 999.9"),
        ("t_h,mm/h 0,1 2,-1 4,1", {}, 'line 3: "-1" in column "mm/h" is out of range'),
        ("t_h,mm 0,5 2,1 4,1", {}, "line 2.*would fall before the run"),
        ("t_h,mm 0,5 2,6 4,1", {"kind": "cumulative"}, "line 4.*less than the total before"),
        ("t_h,mm/h 0,5 4,6", {"kind": "cumulative"}, "needs the unit of an amount"),
        ("t_h,mm " + " ".join(f"{i},{i // 2}" for i in range(24)), {}, 'kind = "cumulative"'),
        ("t_h,rain 0,1 4,1", {}, "the header names no unit"),
        ("t_h,rain_0.1_mm 0,0 4,1", {}, "the header names no unit"),
        ("t_h,mm/h 0,1", {}, "set interval"),
    ],
)
def test_what_is_never_guessed(rain, text, keys, words):
    with pytest.raises(InputError, match=rf"^forcing\.rain: .*rain\.csv.*{words}"):
        rain(text, 4, **keys)


def test_the_start_picks_a_part_of_a_dated_file(rain):
    text = "date,mm/h 2019-04-10T00:00Z,1 2019-04-10T01:00Z,2 2019-04-10T02:00Z,4"
    assert rain(text, 2, "2019-04-10T01:00") == [2, 4]
    assert rain(text, 2, "2019-04-10T03:00+02:00") == [2, 4]


def test_series_share_one_clock_that_starts_before_the_first_water(tmp_path):
    (tmp_path / "rain.csv").write_text("date,mm\n2019-04-11,24\n2019-04-12,48\n")
    (tmp_path / "flow.csv").write_text("date,Q (L/s)\n2019-04-11,1\n2019-04-12,2\n")
    inflow = {"file": tmp_path / "flow.csv", "fill": "zero"}
    series = series_of(
        "2 days",
        forcing={"rain": {"file": tmp_path / "rain.csv"}},
        boundary=[{"on": "west", "kind": "inflow", "value": inflow}],
    )
    assert series.start == datetime(2019, 4, 10)
    assert series.rain.total(0, 172800) == pytest.approx(0.072, rel=1e-14)
    assert series.rain.end == 172800
    assert [series.boundary[0].value(t) for t in (0, 86400, 172800)] == [0, 0.001, 0.002]


def test_constants_steps_and_functions():
    steps = {"steps": [[0, "1 mm/h"], ["1 h", "1 mm/h"], ["2 h", 0]]}
    series = series_of("3 h", forcing={"rain": steps, "potential_et": lambda t: 1e-9 * t})
    assert (series.rain.next_change(0), series.rain.next_change(7200)) == (7200, math.inf)
    assert (series.rain.value(7199), series.rain.value(7200)) == (pytest.approx(MM_H), 0)
    assert series.potential_et.total(0, 100) == pytest.approx(5e-6, rel=1e-12)
    assert series_of(1, forcing={"rain": 2.0}).rain.total(1, 4) == 6
    assert series_of(1).rain.total(0, 1) == 0


def test_a_function_is_checked_at_every_call():
    rain = series_of(9, forcing={"rain": lambda t: 1 - t}).rain
    with pytest.raises(InputError, match="forcing.rain: the function returned -1.0 at t = 2 s"):
        rain.value(2)
    with pytest.raises(InputError, match=r"must be f\(t\)"):
        series_of(9, forcing={"rain": lambda x, t: 0})


@given(st.lists(st.integers(0, 3), min_size=1), st.integers(0, 20), st.integers(0, 20))
def test_the_total_is_the_sum_of_the_values(values, start, length):
    held = [values[min(t, len(values) - 1)] for t in range(start, start + length)]
    assert Series(range(len(values)), values).total(start, start + length) == sum(held)


@given(
    st.lists(st.tuples(st.integers(1, 90), st.integers(0, 50)), min_size=2, max_size=18),
    st.sampled_from(["zero", "spread"]),
    st.sampled_from([None, "1 min", "30 min"]),
    st.booleans(),
)
def test_amounts_keep_their_total_however_they_are_spaced(rain, rows, fill, interval, cumulative):
    minutes, depths = np.transpose([(0, 0), *rows])
    column = depths.cumsum() if cumulative else depths
    text = " ".join(f"{t},{depth}" for t, depth in zip(minutes.cumsum(), column, strict=True))
    kind = "cumulative" if cumulative else "values"
    hourly = rain(f"min,mm {text}", 30, fill=fill, interval=interval, kind=kind)
    assert sum(hourly) == pytest.approx(depths.sum(), abs=1e-7)


def test_observations(tmp_path):
    path = tmp_path / "gauge.csv"
    path.write_text("date,Q (L/s),runoff_mm\n2019-04-11,5,24\n2019-04-12,,48\n2019-04-13,7,\n")
    start = datetime(2019, 4, 10)
    times, flows, *_ = load_observed(SeriesFile(file=path, column="Q"), start, 3600, 1e6)
    assert (list(times / 86400), list(flows)) == ([1, 3], [0.005, 0.007])
    times, flows, *_ = load_observed(SeriesFile(file=path, column="runoff"), start, 3600, 1e6)
    assert (list(times / 86400), list(flows)) == ([0.5, 1.5], pytest.approx([0.001, 0.002]))
    with pytest.raises(InputError, match="set time.start"):
        load_observed(SeriesFile(file=path, column="Q"), None, 1, 1e6)


def column_of(path, column, separator=","):
    with path.open(encoding="utf-8-sig") as file:
        cells = [row[column : column + 1] for row in csv.reader(file, delimiter=separator)]
    return [float(cell[0]) for cell in cells if cell and cell[0][:1].isdigit()]


def test_a_hobo_export(reference):
    path = reference / "user_files/hobo_20200416_A03_PRCP.csv"
    rain = {"file": path, "kind": "cumulative", "unit": "mm", "scale": 0.254}
    span = datetime(2020, 4, 16, 15, 26, 29) - datetime(2019, 3, 26, 17)
    series = series_of(span.total_seconds(), forcing={"rain": rain})
    assert series.start.isoformat() == "2019-03-26T17:00:00-06:00"
    assert series.rain.total(0, series.rain.end) == pytest.approx(792 * 0.254e-3, rel=1e-12)


def test_a_usgs_log_without_its_dry_minutes(reference):
    path = reference / "user_files/usgs_rain.test.csv"
    series = series_of("2 yr", forcing={"rain": {"file": path, "unit": "in", "fill": "zero"}})
    assert series.start == datetime(2013, 10, 3, 19, 53)
    assert series.rain.total(0, 6e7) == pytest.approx(0.0254 * sum(column_of(path, 1)), rel=1e-12)


def test_a_german_log_without_its_dry_steps(reference):
    path = reference / "user_files/tharandt_sensor_pluvio.csv"
    with pytest.raises(InputError, match="rows come every 600 s"):
        series_of("9 days", forcing={"rain": {"file": path, "unit": "mm"}})
    series = series_of("1 yr", forcing={"rain": {"file": path, "unit": "mm", "fill": "zero"}})
    assert series.start == datetime(2018, 8, 1)
    assert series.rain.total(0, 3e7) == pytest.approx(sum(column_of(path, 1, ";")) / 1e3, rel=1e-12)
    assert series.rain.value(86400 + 18.4 * 3600) == pytest.approx(1.3 * 6 * MM_H)


def test_huagrahuma(reference):
    path = reference / "huagrahuma/series_15min.csv"
    rain, demand = ({"file": path, "column": name} for name in ("rain", "pet"))
    series = series_of(9e6, forcing={"rain": rain, "potential_et": demand})
    for found, column in [(series.rain, 1), (series.potential_et, 2)]:
        assert found.total(0, 9e6) == pytest.approx(900 * sum(column_of(path, column)), rel=1e-12)
    runoff = load_observed(SeriesFile(file=path, column="runoff"), None, 1, 1e8).flows
    assert list(runoff) == column_of(path, 3)

"""Users' own terrain and gauges, in real simulations."""

import csv
from datetime import datetime, timedelta

import pytest
from runs import DAY, HOUR, run

from dgflow import Case
from dgflow.case import SeriesFile, load_observed, load_series
from perf.shedding import HOURS, shed

IMPERMEABLE = {"surface": {"manning": 0.05}, "outlet": [{"on": "all", "kind": "critical_depth"}]}


@pytest.mark.parametrize("name", ["west_bijou_gully.asc", "hugo_site.asc"])
def test_an_impermeable_dem_sheds_its_rain(reference, name):
    found = shed(reference / "user_files" / name, HOURS[name])
    assert found.share == pytest.approx(1, abs=0.01)
    assert found.since < 0.75 * HOURS[name] * HOUR
    assert found.summary["balance_error"] < 1e-12


@pytest.mark.parametrize(("name", "coarsen"), [("pysheds_roi.tif", 4), ("pysheds_dem.tif", 12)])
def test_a_coarsened_geotiff_sheds_its_rain(reference, name, coarsen):
    mesh = {"kind": "dem", "file": reference / "user_files" / name, "coarsen": coarsen}
    result = run(2 * DAY, mesh=mesh, forcing={"rain": "50 mm/h"}, **IMPERMEABLE)
    rain = result.balance["rain_m3"].iloc[-1] / (2 * DAY)
    assert result.hydrograph["outlet_m3_s"].iloc[-1] == pytest.approx(rain, rel=0.01)


def readings(path, separator, column, form):
    """(date, value), read without dgflow. The date is in the column before the value's."""
    with path.open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.reader(file, delimiter=separator) if row[0][:1].isdigit()]
    return [(datetime.strptime(r[column - 1], form), float(r[column])) for r in rows if r[column]]


GAUGES = {  # the keys of its series, how to read it by hand, and metres for each unit of it
    "hobo_20200416_A03_PRCP.csv": (
        {"kind": "cumulative", "unit": "in", "scale": 0.01, "interval": "1 h"},
        (",", 2, "%m/%d/%y %H:%M:%S"),
        0.254e-3,
    ),
    "usgs_rain.test.csv": ({"unit": "in", "fill": "zero"}, (",", 1, "%m/%d/%Y %H:%M"), 0.0254),
    "tharandt_sensor_pluvio.csv": (
        {"unit": "mm", "fill": "zero"},
        (";", 1, "%d.%m.%Y %H:%M"),
        1e-3,
    ),
}


@pytest.mark.parametrize("name", GAUGES)
def test_a_gauge_file_rains_on_a_slope(reference, name):
    keys, layout, metres = GAUGES[name]
    path = reference / "user_files" / name
    rows = readings(path, *layout)[:40]
    start = rows[0][0] - timedelta(hours=0 if rows[0][1] == 0 else 1)
    depth = metres * (rows[-1][1] if "kind" in keys else sum(value for _, value in rows))
    result = run(
        (rows[-1][0] - start).total_seconds(),
        {"time.start": start},
        mesh={"kind": "section", "length": 20, "cells": 4, "slope": 0.1, "depth": 0.5, "layers": 4},
        soil=[{"texture": "loam"}],
        initial={"water_table_elevation": 0},
        forcing={"rain": {"file": path} | keys},
        surface={"manning": 0.1},
        outlet=[{"on": "west"}],
    )
    volumes = result.summary["volumes_m3"]
    assert volumes["rain"] == pytest.approx(20 * depth, rel=1e-9)
    assert volumes["outflow"] > 0


@pytest.mark.parametrize(
    ("name", "keys", "millimetres"),
    [  # the totals were worked out without dgflow
        ("ameriflux_US-CRT.csv", {}, 9.144),
        ("camels_daymet.txt", {}, 4723.56),
        ("daymet_pixel.csv", {}, 2599),
        ("hobo_20200416_A03_PRCP.csv", GAUGES["hobo_20200416_A03_PRCP.csv"][0], 792 * 0.254),
        ("knmi_uurgeg_260.txt", {}, 41.2),
        ("lcd_lebanon.csv", {"unit": "in"}, 27.686),
        ("ncdc_hpd.dat", {"unit": "in"}, 706.12),
        ("tharandt_sensor_pluvio.csv", {"unit": "mm"}, 449.8),
        ("toa5_station_daily.dat", {"column": "Rain_Tot"}, 183.126),
        ("usgs_03287500_uv.txt", {}, 25.654),
        ("usgs_rain.test.csv", {"unit": "in"}, 27.071 * 25.4),
    ],
)
def test_a_data_service_gives_its_true_total(reference, name, keys, millimetres):
    forcing = {"rain": {"file": reference / "user_files" / name, "fill": "zero"} | keys}
    case = Case(
        time={"end": "5 yr"}, mesh={"kind": "column"}, forcing=forcing, surface={"manning": 1}
    )
    series = load_series(case)
    assert 1e3 * series.rain.total(0, case.time.end) == pytest.approx(millimetres, rel=1e-9)
    wet = series.rain.values.nonzero()[0]
    first, last = (
        series.start + timedelta(seconds=series.rain.times[i]) for i in (wet[0], wet[-1] + 1)
    )
    if name.startswith("ameriflux"):
        assert (first, last) == (datetime(2011, 1, 1, 0, 30), datetime(2011, 1, 1, 10))
    if name.startswith("usgs_03"):
        assert last == datetime.fromisoformat("2014-03-12T09:30-04:00")


@pytest.mark.parametrize(
    ("name", "start", "days", "mean"),
    [
        ("camels_streamflow.txt", 2000, 1096, 365.00 * 0.3048**3),
        ("mhm_gauge.txt", 1990, 90, 253.96),
    ],
)
def test_a_river_gauge_gives_its_true_mean(reference, name, start, days, mean):
    source = SeriesFile(file=reference / "user_files" / name)
    flows = load_observed(source, datetime(start, 1, 1), 1, 1e9).flows
    assert (len(flows), flows.mean()) == (days, pytest.approx(mean, rel=2e-5))

"""Grids as their makers write them, and gauges: each gives the rain that was put in."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runs import case
from weather.grids import BARE, MM_H, PLANE, gauge, grid, hourly, on_nodes, plan, write

import dgflow
from dgflow.cli import main
from dgflow.mesh.gmsh_writer import write_gmsh

pyproj = pytest.importorskip("pyproj")
QUARTERS = [[[1, 2], [3, 4]]] * 2
UTM, EAST, NORTH = "EPSG:32631", 288_000.0, 5_710_000.0  # Greenwich lies in this square
SQUARE = {"kind": "rectangle", "size": [8000, 8000], "cells": [4, 4]}


def placed(folder, crs=UTM, origin=(EAST, NORTH), mesh=SQUARE):
    ground = plan(0, 1, mesh=mesh | {"slope": [0.01, 0]}).footprint
    ground = replace(ground, origin=origin, crs=crs and pyproj.CRS(crs).to_wkt())
    write_gmsh(ground, folder / "ground.msh")
    return {"kind": "file", "file": str(folder / "ground.msh")}


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.sampled_from(["quad", "triangle"]), st.permutations("tyx"))
def test_any_grid_keeps_its_volume_on_any_mesh(tmp_path, seed, elements, order):
    random = np.random.default_rng(seed)
    ground = plan(0, 1, mesh=PLANE | {"elements": elements}).footprint
    inner = ((ground.xy > 0) & (ground.xy < [199, 99])).all(axis=1)
    moved = ground.xy + inner[:, None] * random.uniform(-6, 6, ground.xy.shape)
    write_gmsh(replace(ground, xy=moved), tmp_path / "bent.msh")
    variables, inside = {"t": ("t", [0, 1, 2], {"units": "h"})}, {}
    for axis, size in (("x", 200), ("y", 100)):
        cuts = np.sort(random.uniform(-20, size + 20, random.integers(0, 9)))
        edges = np.array([-30, *cuts, size + 30])[:: random.choice([-1, 1])]
        ends = np.column_stack([edges[:-1], edges[1:]])
        variables[axis] = (axis, ends.mean(axis=1) / 1e3, {"units": "km", "bounds": f"{axis}b"})
        variables[f"{axis}b"] = (f"{axis} two", ends / 1e3, {})
        inside[axis] = abs(np.diff(np.clip(edges, 0, size)))
    maps = random.exponential(5, (3, len(inside["y"]), len(inside["x"])))
    variables["pr"] = (
        " ".join(order),
        np.einsum(f"tyx->{''.join(order)}", maps),
        {"units": "mm/h"},
    )
    rain = write(tmp_path / "a.nc", dict(zip("tyx", maps.shape, strict=True), two=2), variables)
    laid = plan(rain, 3, mesh={"kind": "file", "file": str(tmp_path / "bent.msh")})
    expected = maps @ inside["x"] @ inside["y"] / 20_000
    assert hourly(laid, 3) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("flipped", [False, True])
def test_each_node_takes_the_cells_over_it(tmp_path, flipped):
    maps, y = np.array(QUARTERS), np.array([25.0, 75.0])
    rain = grid(tmp_path, maps[:, ::-1], y=y[::-1]) if flipped else grid(tmp_path, maps)
    x, y, found = on_nodes(plan(rain, 2, {"mesh.cells": [4, 2]}))
    assert found == pytest.approx(2.5 + np.sign(x - 100) / 2 + np.sign(y - 50), rel=1e-12)


ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_longitude": -162.0,
    "grid_north_pole_latitude": 39.25,
}
LAMBERT = {
    "grid_mapping_name": "lambert_azimuthal_equal_area",
    "longitude_of_projection_origin": 10.0,
    "latitude_of_projection_origin": 52.0,
    "false_easting": 4321.0,  # km, as the axes
    "false_northing": 3210.0,
}


def unrotated(longitude, latitude):
    """By turning the sphere, for the pole of ROTATED."""
    a, b, tilt = np.radians(longitude), np.radians(latitude), np.radians(90 - 39.25)
    x, y, z = np.cos(a) * np.cos(b), np.sin(a) * np.cos(b), np.sin(b)
    x, z = x * np.cos(tilt) - z * np.sin(tilt), x * np.sin(tilt) + z * np.cos(tilt)
    return np.degrees(np.arctan2(y, x)) + 18, np.degrees(np.arcsin(z))


@pytest.mark.parametrize("form", ["global", "rotated", "curvilinear", "km", "wkt", "relabelled"])
def test_a_grid_in_any_system_lands_in_its_place(tmp_path, form):
    """The rain rises by 1 mm/h in each km of the mesh's x, and by 2 in each of its y."""
    keys, extra, named = {}, {}, {"grid_mapping": "crs"}
    if form == "global":
        x, y = np.arange(0.0025, 360, 0.005), np.arange(51.6, 51.5, -0.004)
        units, places, system = ("degrees_east", "degrees_north"), np.meshgrid(x, y), 4326
    elif form in ("rotated", "curvilinear"):
        x, y = np.arange(-11.3, -10.9, 0.004), np.arange(1.9, 2.4, 0.004)
        units, places, system = ("degrees",) * 2, unrotated(*np.meshgrid(x, y)), 4326
        extra = {"crs": ("", 0, ROTATED)}
    else:
        x, y = np.arange(3620, 3645, 0.4), np.arange(3190, 3220, 0.4)
        units, places, system = ("km",) * 2, np.meshgrid(1e3 * x, 1e3 * y), 3035
        label = {"crs_wkt": pyproj.CRS(3035 if form == "wkt" else 4326).to_wkt()}
        extra = {"crs": ("", 0, LAMBERT if form == "km" else label)}
        keys = {"crs": "EPSG:3035"} if form == "relabelled" else {}
    near = abs((places[0] + 180) % 360 - 180) < 1 if form == "global" else places[0] < np.inf
    maps = np.zeros(near.shape)
    east, north = pyproj.Transformer.from_crs(system, UTM, always_xy=True).transform(
        places[0][near], places[1][near]
    )
    maps[near] = 100 + (east - EAST + 2 * (north - NORTH)) / 1e3
    names = ("rlon", "rlat") if form == "rotated" else ("x", "y")
    variables = {
        "time": ("time", [0], {"units": "hours since 2020-01-01"}),
        "pr": ("time y x", [maps], {"units": "mm/h"} | named),
    }
    if form == "curvilinear":
        variables["lon"] = ("x y", places[0].T, {"units": "degrees_east"})
        variables["lat"] = ("y x", places[1], {"units": "degrees_north"})
    else:
        variables[names[0]] = ("x", x, {"units": units[0]})
        variables[names[1]] = ("y", y, {"units": units[1]})
    rain = write(tmp_path / "a.nc", {"time": 1, "y": len(y), "x": len(x)}, variables | extra)
    laid = plan(rain | keys | {"interval": "1 h"}, 1, mesh=placed(tmp_path))
    x, y, found = on_nodes(laid)
    x, y = (np.clip(v, 500, 7500) / 1e3 for v in (x - EAST, y - NORTH))  # a node's middle
    assert found == pytest.approx(100 + x + 2 * y, abs=0.05)
    assert hourly(laid, 1) == pytest.approx([112], abs=0.01)


BOUNDED = {"time": {"bounds": "tb"}, "tb": ("time two", [[0, 1], [1, 2], [2, 3]], {})}
PACKED = {"scale_factor": 0.5, "add_offset": 10.0, "_FillValue": np.int16(-32767)}
MM, SECONDS = {"units": "kg m-2"}, {"units": "kg m**-2 s**-1"}
START = {"time.start": "2020-02-01T00:00:00Z"}


@pytest.mark.parametrize(
    ("maps", "file", "keys"),
    [
        ([1, 2, 4], {"form": "NETCDF3_CLASSIC"}, {}),
        ([1, 2, 4], {"times": [1, 2, 3]}, {"stamp": "end"}),
        ([1, 2, 4], {"times": [1, 2, 3], "pr": MM}, {}),
        ([1, 2, 4], {"pr": MM}, {"stamp": "start"}),
        ([1, 2, 4], {"times": [0.5, 1.5, 2.5], "pr": MM, **BOUNDED}, {}),
        (np.array([1, 2, 4]) / 3600, {"pr": SECONDS}, {}),
        (np.int16([-18, -16, -12]), {"pr": PACKED}, {}),
        ([10, 20, 40], {"pr": {"units": "1/10 mm"}}, {"unit": "mm/h", "scale": 0.1}),
        ([1, 2, 4], {"time": {"units": "hours since 2020-2-1 2:0:0 +2:00"}}, {}),
        ([1, 2, 4], {"time": {"units": "hours since 2020-01-31-18:00"}, "times": [6, 7, 8]}, {}),
        ([1, 2, 4], {"time": {"units": "hours since 1-1-1"}, "times": 17698968 + np.arange(3)}, {}),
        (
            [1, 2, 4],
            {"time": {"units": "days since 2019-02-01"}, "times": np.float32(365 + np.r_[:3] / 24)},
            {},
        ),
        ([5, 6, 8, 12], {"pr": MM}, {"kind": "cumulative"}),
        ([9, 1, 3, 7], {"pr": MM}, {"kind": "cumulative", "reset": "00:00"}),
        ([9, 10, 2, 6], {"pr": MM}, {"kind": "cumulative", "reset": "any"}),
    ],
)
def test_every_spelling_gives_the_same_hours(tmp_path, maps, file, keys):
    laid = plan(grid(tmp_path, maps, **file) | keys, 3, START)
    assert hourly(laid, 3) == pytest.approx([1, 2, 4], rel=1e-12)


def test_totals_that_restart_each_day_are_refused_with_advice_that_works(tmp_path):
    amounts = np.where(np.arange(48) % 7 < 3, 2.0, 0.0)
    rain = grid(tmp_path, np.append(9, amounts.reshape(2, 24).cumsum(axis=1)), pr=MM)
    with pytest.raises(dgflow.InputError, match='kind = "cumulative" and reset = "00:00"'):
        plan(rain, 48)
    laid = plan(rain | {"kind": "cumulative", "reset": "00:00"}, 48)
    assert hourly(laid, 48) == pytest.approx(amounts)


def test_axes_without_units_take_those_of_their_system(tmp_path):
    axes = {"x": ("x", [-0.5, 0.5], {}), "y": ("y", [51.0, 53.0], {})}
    variables = {"t": ("t", [0, 1], {"units": "h"}), "pr": ("t y x", QUARTERS, {"units": "mm/h"})}
    rain = write(tmp_path / "a.nc", dict.fromkeys("txy", 2), axes | variables)
    x, _, found = on_nodes(plan(rain | {"crs": "EPSG:4326"}, 1, mesh=placed(tmp_path)))
    assert [found[x.argmin()], found[x.argmax()]] == pytest.approx([1, 2])


def test_other_calendars_keep_their_dates_and_their_totals(tmp_path):
    def daily(calendar, **keys):
        time = {"units": "days since 2019-02-01", "calendar": calendar}
        times = (360 if calendar == "360_day" else 365) + np.arange(32)
        return grid(tmp_path, np.arange(1, 33), times=times, time=time, pr={"units": "mm/d"}) | keys

    with pytest.raises(dgflow.InputError, match="no map from 2020-02-29 00:00:00 to 2020-03-01"):
        plan(daily("noleap"), 24 * 31)
    days = np.reshape(hourly(plan(daily("noleap", fill="zero"), 24 * 31), 24 * 31), (31, 24))
    assert days.sum(axis=1)[26:] == pytest.approx([27, 28, 0, 29, 30])
    laid = plan(daily("360_day"), 24 * 30)
    assert laid.series.start == datetime(2020, 2, 1, tzinfo=UTC)
    assert 1e3 * laid.series.rain.total(0, 29 * 86400) == pytest.approx(30 * 31 / 2, rel=1e-12)
    assert "stretched" in laid.notes[0]


def holed(value, everywhere=False):
    maps = np.ones((3, 2, 2))
    maps[slice(None) if everywhere else 1, 1, 0] = value
    return maps


@pytest.mark.parametrize(
    ("maps", "file", "keys", "words"),
    [
        ([1, 1, 1], {"x": (40.0, 120.0)}, {}, "does not cover 20 % of the mesh, as at x = 1[79]0"),
        ([1, 1, 1], {"x": (5e5, 6e5)}, {}, "does not cover 100 %"),
        ([1, 1], {}, {}, "ends at 2020-02-01 02:00:00, before the run does"),
        ([1, 1, 1], {"times": [1, 2, 3]}, {}, "begins at 2020-02-01 01:00:00"),
        ([1, 1, 1], {"times": [91, 92, 93]}, {}, "outside the run"),
        ([1] * 4, {"times": [0, 2, 3, 4]}, {}, "no map from 2020-02-01 01:00:00 to"),
        ([1, 1, 1], {"times": [0, 1, 1]}, {}, "map 3 is no later than map 2"),
        (holed(np.nan), {}, {}, r"no value near x = \d0, y = .* 01:00:00 \(map 2\)"),
        (holed(-9), {"pr": {"_FillValue": -9.0}}, {}, "no value near"),
        (holed(-9), {}, {}, "-9 near .* out of range.*missing"),
        (holed(-9), {}, {"missing": -9}, "no value near"),
        (holed(np.nan, True), {}, {"fill": "zero"}, "at any time of the run"),
        (holed(9999), {}, {}, r"\(map 2\) makes 9,999 mm of rain in 60 min"),
        ([1, 1, 1], {"pr": {"units": "K"}}, {}, 'pr is in "K"; set unit'),
        ([1, 1, 1], {"pr": {"units": ""}}, {}, "pr has no units"),
        ([1, 1, 1], {}, {"variable": "pre"}, 'no variable "pre".*it holds pr'),
        ([1, 1, 1], {"t2": ("time y x", np.ones((3, 2, 2)), {})}, {}, "choose one with variable"),
        ([1, 1, 1], {"pr": ("time two y x", np.ones((3, 2, 2, 2)), {})}, {}, "not one map at"),
        ([1, 1, 1], {"time": {"units": "months since 2020-01-01"}}, {}, "save them in days"),
        ([1, 1, 1], {"time": {"units": "days since launch"}}, {}, "are no dates"),
        ([1, 1, 1], {"time": None}, {}, "has no times"),
        ([1, 1, 1], {}, {"crs": "EPSG:25832"}, "the mesh has no coordinate system"),
        ([1, 1, 1], {}, {"unit": "kg"}, "forcing.rain.unit"),
        ([0, 2, 1, 3], {"pr": MM}, {"kind": "cumulative"}, "the total falls"),
        (np.arange(31), {"pr": MM, "times": np.arange(31) / 10}, {}, "as a running total does"),
    ],
)
def test_a_bad_grid_is_refused_with_its_fault(tmp_path, maps, file, keys, words):
    with pytest.raises(dgflow.InputError, match=words) as error:
        plan(grid(tmp_path, maps, **file) | keys, 3, START)
    assert "forcing.rain" in str(error.value)


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_half_a_download_is_refused(tmp_path, form):
    rain, path = grid(tmp_path, [1] * 200, form=form), tmp_path / "rain.nc"
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(
        dgflow.InputError, match="rain.nc: (it is cut short|cannot be read as NetCDF)"
    ):
        plan(rain, 200)


def test_blanks_do_no_harm_off_the_mesh_and_count_as_zero_only_aloud(tmp_path):
    maps = np.pad(holed(np.nan), [(0, 0), (0, 0), (0, 1)], constant_values=np.nan)
    rain = grid(tmp_path, maps, x=(50.0, 150.0, 250.0))
    assert hourly(plan(rain, 1), 1) == pytest.approx([1])
    laid = plan(rain | {"fill": "zero"}, 4)
    assert hourly(laid, 4) == pytest.approx([1, 0.75, 1, 0])
    assert "no value for 31.25 %" in laid.notes[0]


def test_check_tells_the_total_or_the_fault(tmp_path, capsys):
    path = tmp_path / "case.toml"
    path.write_text(case(7200, forcing={"rain": grid(tmp_path, QUARTERS)}, **BARE).to_toml())
    assert main(["check", str(path)]) == 0
    said = capsys.readouterr().out
    assert "rain: 5 mm (100 m3)" in said and "4 mm/h in one place" in said
    assert 'read forcing.rain: rain.nc, variable "pr"' in said
    assert main(["check", str(path), "--set", "mesh.size=[300, 100]"]) == 2
    assert "rain.nc: does not cover 33.33 %" in capsys.readouterr().err


@pytest.mark.parametrize("crs", [None, "EPSG:31468"])
def test_kriged_rain_that_claims_degrees_is_read_in_its_metres(reference, tmp_path, crs):
    path = reference / "user_files" / "edk_pre.nc"
    with pytest.importorskip("netCDF4").Dataset(path) as data:
        expected = data["pre"][:, 3:5, 1:3].astype(float).sum() / 4
        origin = float(data["easting"][4, 1]) - 2000, float(data["northing"][4, 1]) - 2000
    laid = plan({"file": str(path)}, 24 * 365, mesh=placed(tmp_path, crs, origin))
    assert laid.series.start == datetime(1990, 1, 1, tzinfo=UTC)
    assert 1e3 * laid.series.rain.total(0, 365 * 86400) == pytest.approx(expected, rel=1e-4)


def test_gauges_have_their_thiessen_polygons(tmp_path):
    places = [[0, 0], [120, 0], [0, 60], [120, 60], [900, 0]]
    gauges = [gauge(tmp_path, f"{i}.csv", at, [2**i] * 2) for i, at in enumerate(places)]
    laid = plan({"gauges": gauges}, 2)
    areas = np.array([60 * 30, 140 * 30, 60 * 70, 140 * 70]) / 20_000
    assert hourly(laid, 2) == pytest.approx([areas @ [1, 2, 4, 8]] * 2, rel=1e-12)
    assert "3 has 49 %, 4 has 0 %" in laid.series.accounts["forcing.rain"]


def test_other_gauges_stand_in_for_one_that_has_no_value(tmp_path):
    gauges = [
        gauge(tmp_path, "a.csv", [100, 50], [1, "", 1]),
        gauge(tmp_path, "b.csv", [1100, 50], [5, 5, 5, 5]),
        gauge(tmp_path, "c.csv", [100, 2050], [0, 10, 0, ""]),
    ]
    laid = plan({"gauges": gauges}, 4)
    assert hourly(laid, 4) == pytest.approx([1, (5 + 10 / 4) / 1.25, 1, 5], rel=1e-12)
    assert "gauges.0 has no value for 120 min" in laid.notes[0]
    with pytest.raises(dgflow.InputError, match="no gauge has a value at t = 14400 s"):
        plan({"gauges": gauges}, 5)
    gauges[0]["fill"] = "zero"
    assert hourly(plan({"gauges": gauges}, 5), 5) == pytest.approx([1, 0, 1, 0, 0])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"at": [0, 0]}, "gauges.1.at.*gauge 0 is there too"),
        ({"at": [4e5, 5e6]}, "gauges.1.at: lies 5,016 km from the mesh"),
        ({"at": None}, "gauges.1.at: this key is required"),
        ({"between": "linear"}, "gauges.1.between"),
        ({"scale": 1e4}, "gauges.1: .*no weather could give"),
    ],
)
def test_a_bad_gauge_is_named(tmp_path, keys, words):
    gauges = [gauge(tmp_path, "a.csv", [0, 0], [1, 1]), gauge(tmp_path, "b.csv", [9, 9], [1, 1])]
    with pytest.raises(dgflow.InputError, match=words):
        plan({"gauges": [gauges[0], gauges[1] | keys]}, 2)


def test_a_function_is_checked_and_keeps_the_meaning_of_its_defaults():
    assert hourly(plan(lambda t, a=MM_H, b=2: a * b, 1), 1) == pytest.approx([2])
    with pytest.raises(dgflow.InputError, match=r"must be f\(t\) or f\(x, y, t\)"):
        plan(lambda x, y: 0, 1)
    with pytest.raises(dgflow.InputError, match="forcing.rain: the function returned -"):
        plan(lambda x, y, t: 1e-9 * (x - 100), 1)

"""Where rivers run on a mesh: by name, by the area drained, and along lines from a file."""

import json
import subprocess
import sys
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dgflow import Case
from dgflow.errors import InputError
from dgflow.mesh.gmsh_writer import write_gmsh
from dgflow.mesh.graph import components
from dgflow.mesh.regular import rectangle
from dgflow.mesh.topology import edges, side_keys
from dgflow.readers.maps.projection import parse_crs, transform
from dgflow.setup.plan import Plan

shapely = pytest.importorskip("shapely")

CHANNEL = {"width": 1, "depth": 1, "manning": 0.04}
SECTION = {"kind": "section", "length": 100, "width": 2, "cells": 10}
STEM = [[100, 190], [100, 0]]


def valley(x, y):
    return 0.05 * abs(x - 100) + 0.02 * y


def plot(elevation=valley, cells=20, **keys):
    shape = {"kind": "rectangle", "size": [200, 200], "cells": [cells, cells]}
    return shape | {"elevation": elevation} | keys


def plan(mesh, *rivers, outlet=("south",), **tables):
    """Also checks what holds for all rivers."""
    outlets = [{"on" if isinstance(one, str) else "at": one} for one in outlet]
    made = Plan(
        Case(
            time={"end": 1},
            mesh=mesh,
            surface={"manning": 0.1},
            outlet=[one | {"kind": "critical_depth"} for one in outlets],
            river=[CHANNEL | river for river in rivers],
            **tables,
        )
    )
    courses, ground = made.rivers.courses, made.footprint
    keys = side_keys(courses.nodes)
    assert len(set(keys)) == len(keys)
    sides = edges(ground.cells)[0] if ground.dimension == 2 else ground.cells[:, :2]
    assert np.isin(keys, side_keys(sides)).all()
    assert (courses.length > 0).all() and (courses.drained > 0).all()
    leaving, entering = (np.bincount(e, courses.drained, len(ground.z)) for e in courses.nodes.T)
    assert (leaving > entering)[leaving > 0].all()
    assert courses.drained.max() < made.area
    return made


def mouths(made):
    upper, lower = made.rivers.courses.nodes.T
    return sorted(made.footprint.xy[np.setdiff1d(lower, upper)].tolist())


def shape(made):
    """The counts of networks and of loops."""
    nodes, links = np.unique(made.rivers.courses.nodes, return_inverse=True)
    networks = components(links.reshape(-1, 2), len(nodes)).max() + 1
    return networks, links.size // 2 - len(nodes) + networks


def points(made):
    """(reaches, 2 ends, 2 axes)"""
    return made.footprint.xy[made.rivers.courses.nodes]


def length(*lines):
    return sum(shapely.LineString(line).length for line in lines)


@pytest.fixture
def drawn(tmp_path):
    numbers = count()

    def river(*lines, **members):
        path = tmp_path / f"lines{next(numbers)}.geojson"
        listed = [np.asarray(line).tolist() for line in lines]
        features = [{"type": "LineString", "coordinates": line} for line in listed]
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features} | members))
        return {"file": path}

    return river


def mesh_file(folder, curve, **fields):
    ground = rectangle([200, 200], [4, 4], elements="triangle")
    ground.side_groups["creek"] = np.array(curve)
    write_gmsh(replace(ground, z=valley(*ground.xy.T), **fields), folder / "ground.msh")
    return {"kind": "file", "file": folder / "ground.msh"}


def test_a_curve_inside_the_mesh_survives_refinement(tmp_path):
    mesh = mesh_file(tmp_path, [[2, 7], [12, 7], [12, 18]])
    for keys, reaches in (({"refine": 2}, 12), ({"refine": 1, "refine_where": {"y": [0, 40]}}, 4)):
        made = plan(mesh | keys, {"on": "creek"})
        assert len(points(made)) == reaches and mouths(made) == [[100, 0]]
        assert made.rivers.courses.length.sum() == pytest.approx(100 + 50 * 2**0.5)


def test_refusals(tmp_path, drawn):
    far = drawn([[300, 0], [400, 0]])
    for mesh, river, message in [
        (mesh_file(tmp_path, [[2, 7], [7, 17]]), {"on": "creek"}, "river.0.on: .*not sides of"),
        (plot(), {"on": "suoth"}, 'no curve "suoth"'),
        (SECTION, {"on": "west"}, 'on = "all"'),
        (SECTION, far, "need a mesh in plan"),
        (SECTION, {"area": 200}, "river.0.area: .* largest .* 190 m2"),
        (plot(), far, r"river.0.file: .*no line lies on the mesh \(feature 1\)"),
        (plot(), drawn([[-50, 50], [0, 50]]), "no line lies on the mesh"),
        (plot(), drawn([[1, 2], [3, 4]], crs="EPSG:4326"), "river.0.file: .*in degrees"),
    ]:
        with pytest.raises(InputError, match=message):
            plan(mesh, river, outlet=["west"])


@pytest.mark.parametrize(
    ("elevation", "outlet", "ends"),
    [
        (0, ["east"], [100]),
        (lambda x, y: np.sin(x / 7), ["west"], [0]),
        (lambda x, y: 0.1 * x, ["east"], [100]),
        (lambda x, y: 0.1 * x - 1.2 * (x == 100), ["all"], [0]),
        (lambda x, y: -abs(x - 70), ["all"], [0, 100]),
        (lambda x, y: abs(x - 70), [], [70]),
    ],
)
def test_a_section_runs_to_its_outlets(elevation, outlet, ends):
    made = plan(SECTION | {"elevation": elevation}, {"on": "all"}, outlet=outlet)
    assert [x for x, _ in mouths(made)] == ends
    if ends == [100]:
        assert made.rivers.courses.drained == pytest.approx(2 * points(made)[:, :, 0].mean(axis=1))


@pytest.mark.parametrize("boundary", [("west", "inflow"), ("east", "stage")])
def test_with_no_outlet_a_level_river_runs_from_its_inflow_or_to_its_stage(boundary):
    table = {"on": boundary[0], "kind": boundary[1], "value": 1}
    assert mouths(plan(SECTION, {"on": "all"}, outlet=[], boundary=[table])) == [[100, 0]]


@pytest.mark.parametrize("elements", ["quad", "triangle"])
def test_the_drained_area_converges(drawn, elements):
    """Runoff crosses the mesh aslant, so a triangle of each slope passes the river by."""
    errors = []
    for cells in (10, 40):
        made = plan(plot(cells=cells, elements=elements), drawn([[100, 200], [100, 0]]))
        above = 200 - points(made)[:, :, 1].mean(axis=1)
        exact = np.where(above < 40, above**2 / 0.4, 200 * (above - 20))
        errors.append(np.abs(made.rivers.courses.drained - exact).mean() / exact.mean())
    assert errors[1] < min(errors[0] / 3, 0.01)


def test_later_rivers_hold_shared_edges(drawn):
    made = plan(plot(), {"area": 5000}, {"area": 20000})
    courses = made.rivers.courses
    assert (points(made)[:, :, 0] == 100).all() and courses.drained.min() >= 5000
    assert (courses.river == (courses.drained >= 20000)).all()
    made = plan(plot(), drawn(STEM), drawn([[100, 0], [100, 50]]))
    assert np.bincount(made.rivers.courses.river, made.rivers.courses.length) == pytest.approx(
        [140, 50]
    )


def test_rivers_of_all_kinds_join(drawn):
    mesh = plot(lambda x, y: 0.05 * x + 0.02 * y + 0.1 * abs(y - 150))
    lines = drawn([[100, 100], [150, 20]]), drawn([[7, 60], [100, 100]])
    made = plan(mesh, {"area": 3000}, *lines, {"on": "west"}, outlet=[[0, 0]])
    assert shape(made) == (1, 0) and set(made.rivers.courses.river) == {0, 1, 2, 3}


def test_each_reach_has_the_length_of_its_own_part_of_the_line(drawn):
    y = np.arange(200.0, -1, -1)
    line = np.column_stack([100 + (y > 100) * (y % 2) * 3**0.5, y])
    made = plan(plot(), drawn(line))
    middle, lengths = points(made)[:, :, 1].mean(axis=1), made.rivers.courses.length
    assert lengths.sum() == pytest.approx(length(line))
    assert lengths[middle < 70] == pytest.approx(10, rel=0.03)
    assert lengths[middle > 130] == pytest.approx(20, rel=0.03)


def test_a_meander_is_followed_round(drawn):
    line = [[100, 200], [100, 110], [190, 110], [190, 90], [100, 90], [100, 0]]
    assert points(plan(plot(), drawn(line)))[:, :, 0].max() >= 180


def test_gaps_are_closed_and_the_outlet_is_reached(drawn):
    lines = [[100, 18], [100, 190]], [[20, 150], [97, 101]], [[98, 60], [180, 120]]
    made = plan(plot(), drawn(*lines), outlet=[[100, 0]])
    assert shape(made) == (1, 0) and mouths(made) == [[100, 0]]
    assert made.rivers.courses.length.sum() == pytest.approx(length(*lines))
    assert mouths(plan(plot(), drawn([[100, 50], [100, 190]]))) == [[100, 50]]


@pytest.mark.parametrize("elevation", [0, valley, lambda x, y: valley(x, y) + 5 * (x > 145)])
def test_both_arms_of_a_loop_run_downstream(drawn, elevation):
    arm = [[100.5, 60], [160, 60], [160, 140], [100, 140]]
    made = plan(plot(elevation), drawn(STEM, arm))
    assert shape(made) == (1, 1)
    upper, lower = made.rivers.courses.nodes.T
    assert len(np.setdiff1d(upper, lower)) == 1
    [fork] = np.flatnonzero(np.bincount(upper) == 2)
    assert np.ptp(made.rivers.courses.drained[upper == fork]) == 0


def test_a_ring_and_a_delta(drawn):
    ring = [[50, 50], [150, 50], [150, 150], [50, 150], [50, 50]]
    assert shape(plan(plot(), drawn(ring))) == (1, 1)
    lines = [[100, 100], [100, 70]], [[100, 70], [60, 12]], [[100, 70], [150, 14]]
    made = plan(plot(lambda x, y: 0.02 * y), drawn(*lines))
    assert [y for _, y in mouths(made)] == [0, 0]


def test_a_path_goes_round_a_knoll(drawn):
    mesh = plot(lambda x, y: 0.02 * y + 3 * (np.hypot(x - 100, y - 100) < 5))
    made = plan(mesh, drawn([[103, 190], [103, 0]]))
    assert (np.diff(made.footprint.z[made.rivers.courses.nodes]) <= 0).all()


def test_what_does_not_fit_is_noted(drawn):
    bend = [[190, 190], [203, 150], [203, 120], [100, 60]]  # beyond the rim for a while
    lines = [[100, 190], [100, -30]], [[100, 150], [102, 151]], [[300, 0], [400, 0]], bend
    made = plan(plot(), drawn(*lines))
    inside = shapely.MultiLineString(lines) & shapely.box(0, 0, 200, 200)
    assert made.rivers.courses.length.sum() == pytest.approx(inside.length)
    assert shape(made) == (1, 0)
    absent, cut, short = made.rivers.courses.notes
    assert "feature 3" in absent and "feature 1; feature 4" in cut and "feature 2" in short
    assert plan(plot(), drawn([[51, 51], [52, 52]])).rivers.courses.length == pytest.approx(2**0.5)


def test_lines_in_degrees_and_in_feet(tmp_path, drawn):
    utm, origin = parse_crs("EPSG:32610").to_wkt(), (5e5, 43e5)
    degrees = drawn(transform(utm, "EPSG:4326", np.add(STEM, origin)))
    made = plan(mesh_file(tmp_path, [[2, 7]], crs=utm, origin=origin), degrees)
    assert made.rivers.courses.length.sum() == pytest.approx(190)
    made = plan(plot(), drawn(np.divide(STEM, 1200 / 3937), crs="EPSG:2226"))
    assert made.rivers.courses.length.sum() == pytest.approx(190)


def test_a_dem_with_a_ragged_rim(tmp_path):
    y, x = np.mgrid[195:0:-10, 5:200:10]
    z = np.where(abs(x - 100) < 20 + y, np.round(valley(x, y) + np.sin(x * y)), -9999)
    header = "ncols 20\nnrows 20\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value -9999"
    np.savetxt(tmp_path / "dem.asc", z, header=header, comments="")
    made = plan({"kind": "dem", "file": tmp_path / "dem.asc"}, {"area": 900}, outlet=["outlet"])
    assert not any("no outlet" in note for note in made.notes)
    assert made.rivers.courses.drained.max() > 0.8 * made.area


def rough(random):
    """A mesh with pits and terraces, whose cells may be long."""
    noise, step, phase = random.choice([0, 0.3, 3]), random.choice([1e-9, 1, 100]), random.random()
    return plot(
        lambda x, y: np.round((valley(x, y) + noise * np.sin(x * y + phase)) / step) * step,
        elements=str(random.choice(["quad", "triangle"])),
        refine=int(random.integers(2)),
        refine_where={"x": [0, 110], "y": [0, 110]},
    ) | {"cells": random.integers(3, 25, 2).tolist()}


def settled(mesh):
    return {key: value for key, value in mesh.items() if key != "refine_where" or mesh["refine"]}


@settings(max_examples=8)
@given(st.integers(0, 2**32))
def test_any_ground_drains_to_its_outlet_by_a_tree(seed):
    random = np.random.default_rng(seed)
    area = random.uniform(100, 3000)
    made = plan(settled(rough(random)), {"area": area}, outlet=[[random.uniform(0, 200), 0]])
    upper, lower = made.rivers.courses.nodes.T
    assert len(set(upper)) == len(upper) and made.rivers.courses.drained.min() >= area
    assert np.isin(np.setdiff1d(lower, upper), made.rim.nodes[made.outlet_of_side == 0]).all()


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_any_network_stays_whole_and_keeps_its_length(drawn, seed):
    random = np.random.default_rng(seed)
    lines = [np.vstack([[100, -5], random.uniform(5, 195, (2, 2))])]
    for _ in range(random.integers(8)):
        parent = shapely.LineString(lines[random.integers(len(lines))])
        start = parent.interpolate(random.uniform(0.3, 1), normalized=True).coords[0]
        steps = random.normal(0, random.choice([2, 30]), (random.integers(1, 5), 2))
        lines.append(np.clip(start + np.cumsum([[0, 0], *steps], axis=0), 1, 199))
    lines = [line[:: random.choice([1, -1])] for line in lines]
    made = plan(settled(rough(random)), drawn(*lines))
    inside = shapely.MultiLineString(lines) & shapely.box(0, 0, 200, 200)
    assert made.rivers.courses.length.sum() == pytest.approx(inside.length, rel=1e-4)
    assert shape(made)[0] == 1 and all(y == 0 for _, y in mouths(made))


def test_cache_creek(reference):
    folder = reference / "cache_creek"
    mesh = {"kind": "file", "file": folder / "ground.msh"}
    made = plan(mesh, {"file": folder / "rivers.shp"}, outlet=[[-2244074, 2107449]])
    courses = made.rivers.courses
    assert shape(made) == (1, 0) and not any("no outlet" in note for note in made.notes)
    assert courses.length.sum() == pytest.approx(126_517, rel=1e-3)
    assert courses.drained.max() == pytest.approx(made.area, rel=0.01)


def test_heavy_libraries_wait_until_there_is_a_river():
    code = (
        "import sys, dgflow.setup.plan\n"
        "assert not {'shapely', 'pyogrio', 'scipy.sparse', 'scipy.spatial'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)

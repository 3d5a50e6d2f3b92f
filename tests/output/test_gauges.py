"""What gauges read, against the rain on the ground above them and what the rim passes."""

import numpy as np
import pytest
from cli.harness import command
from output.valleys import CHANNEL, HILLSIDE, RAIN, fork, plane, section, uneven
from runs import SCHEMES, case, run

import dgflow


def at(*points):
    return [{"at": list(point)} for point in points]


def across(*lines):
    return [{"across": [list(point) for point in line]} for line in lines]


def discharges(result):
    return result.gauges.filter(like="_m3_s").to_numpy()


def stages(result):
    return result.gauges.filter(like="_stage_m").to_numpy()


# Each with the area to its east, on the plane.
WHOLE_LINES = [
    *(([(x, 0), (x, 60)], 60 * (100 - x)) for x in (0, 1, 30, 35, 37.3, 99, 100)),
    ([(42, -50), (42, 500)], 60 * 58),
    ([(20, 0), (80, 60)], 60 * 50),  # through nodes, and along the triangles' sides
    ([(13, 60), (61, 0)], 60 * 63),
    ([(50, 0), (22, 27), (22, 27), (50, 60)], 60 * 50 + 28 * 30),
]


@pytest.mark.parametrize("elements", ["quad", "triangle"])
@pytest.mark.parametrize("regular", [True, False])
def test_a_line_across_a_slope_gives_the_rain_above_it(tmp_path, elements, regular):
    lines, areas = zip(*WHOLE_LINES, strict=True)
    turned = [line[::-1] for line in lines[-3:]]
    tables = plane(elements) if regular else uneven(tmp_path, elements)
    result = run(gauge=across(*lines, *turned), **tables)
    found, backward = np.split(discharges(result)[0], [len(lines)])
    assert found / RAIN == pytest.approx(areas, abs=1e-3)
    assert (backward == found[-3:]).all()
    drained = [one["area_m2"] for one in result.summary["gauges"].values()]
    assert drained == pytest.approx(areas + areas[-3:], abs=1e-3)


@pytest.mark.parametrize("elements", ["quad", "triangle"])
def test_lines_that_end_within_the_mesh(elements):
    spans = [(37, 0, 23), (37, 12, 48.5), (30, 20, 40), (44, 21, 24), (0, 13, 31)]
    lines = [[(x, low), (x, high)] for x, low, high in spans]
    along, ring = [(22, 33), (71, 33)], [(12, 12), (47, 12), (47, 38), (12, 38), (12, 12)]
    *found, beside, around = discharges(run(gauge=across(*lines, along, ring), **plane(elements)))[
        0
    ]
    expected = [RAIN * (100 - x) * (high - low) for x, low, high in spans]
    assert found == pytest.approx(expected, rel=1e-4 if elements == "quad" else 0.03)
    assert abs(beside) < RAIN * 10  # a tenth of a cell
    assert around == pytest.approx(RAIN * 35 * 26)


def test_a_line_that_ends_on_a_river_or_its_mouth_takes_it_in():
    lines = across([(0, 0), (80, 60)], [(0, 0), (10, 60)], [(45, 0), (45, 60)])
    result = run(gauge=lines, river=[CHANNEL | {"on": "south"}], **plane("triangle"))
    assert discharges(result)[0] / RAIN == pytest.approx([60 * 60, 60 * 95, 60 * 55])


def test_a_line_that_ends_on_an_outlet_takes_its_share_of_it():
    result = run(gauge=across([(0, 23), (100, 60)]), **plane())
    assert discharges(result)[0, 0] == pytest.approx(0.5 * RAIN * 100 * 37, rel=1e-6)


def test_in_a_section_with_and_without_a_river():
    places = np.array([0, 20, 50, 300, 333, 980, 1000])
    lines, expected = across(*([(x, 0), (x, 1)] for x in places)), RAIN * 50 * (1000 - places)
    bare = run(changes={"river": None, "mesh.slope": 0.01}, gauge=lines, **section())
    assert discharges(bare)[0] == pytest.approx(expected, abs=1e-9)
    sheet = (0.1 * expected / 50 / 0.01**0.5) ** 0.6  # Manning's depth
    assert (stages(bare)[0] - 0.01 * places)[:5] == pytest.approx(sheet[:5], rel=0.06)
    result = run(gauge=lines + at(*((x, 7) for x in places)), **section())
    assert discharges(result)[0] == pytest.approx(np.tile(expected, 2), abs=1e-9)
    assert stages(result)[0, :7] == pytest.approx(stages(result)[0, 7:])


def test_a_river_s_ends_read_what_the_rim_passes_from_the_first_row():
    inflow = {"on": "east", "kind": "inflow", "value": {"steps": [[0, 0.5], [930, 0.2]]}}
    changes = {"initial.river_depth": 0.3, "output.every": 300}
    result = run(
        1800, changes, boundary=[inflow], gauge=at((0, 0), (1000, 0), (400, 0)), **section()
    )
    mouth, source, middle = discharges(result).T
    assert mouth == pytest.approx(result.hydrograph.outlet_m3_s, rel=1e-12)
    assert source == pytest.approx([0.5] * 4 + [0.2] * 3)
    assert middle[0] == pytest.approx(0.6 * (0.6 / 2.6) ** (2 / 3) * 1e-3**0.5 / 0.04, rel=1e-5)
    assert stages(result)[0] == pytest.approx([-0.7, 0.3, -0.3])


def test_water_that_a_stage_pushes_upstream_is_negative():
    tide = {"on": "west", "kind": "stage", "value": -0.2}
    changes = {"outlet": None, "forcing": None, "output.every": 5, "solver.tolerance": 1e-4}
    result = run(600, changes, boundary=[tide], gauge=at((0, 0)), **section())
    assert discharges(result)[0, 0] == 0 and stages(result)[-1, 0] == pytest.approx(-0.2, abs=1e-4)
    entering = np.gradient(result.balance.boundary_inflow_m3, 5)
    assert discharges(result)[20:, 0] == pytest.approx(-entering[20:], rel=0.02)


def test_beside_a_junction_each_branch_has_its_own_flow(tmp_path):
    points = at((201, 0), (200, 1), (199, 0), (200, 0), (200, 200), (0, 0))
    lines = across([(190, 12), (215, 12)], [(180, 30), (230, -5)], [(120, -5), (120, 200)])
    tables = fork(tmp_path) | {"forcing": {}}
    found = discharges(run(gauge=points + lines, **tables))[0]
    assert found == pytest.approx([1, 2, 3, 3, 2, 3, 2, 3, 3], rel=1e-7)
    front = run(900, {"output.every": 10}, gauge=points, **tables)
    assert discharges(front)[:, 1:].min() >= 0


def test_beside_a_junction_the_gain_along_the_branch_counts(tmp_path):
    """The ground falls due south, so each metre of the stem gains the rain on 200 m."""
    changes = {"mesh.elevation": lambda x, y, z: 0.05 * y + 1e-6 * x, "river.1.width": 0.5}
    changes |= {"outlet.0.slope": 0.01}
    places = np.array([199.0, 180, 140, 201, 220, 260])
    result = run(changes=changes, gauge=at(*((x, 0) for x in places)), **fork(tmp_path))
    expected = np.where(places < 200, 3, 1) + RAIN * 200 * (400 - places)
    assert discharges(result)[0] == pytest.approx(expected, abs=RAIN * 200 * 2)


def test_a_flood_in_a_channel_does_not_cross_a_line_beside_it(tmp_path):
    lines = across([(10, 10), (190, 10)], [(215, 20), (205, 200)], [(190, 120), (210, 120)])
    result = run(300, gauge=lines + at((200, 120)), **fork(tmp_path) | {"forcing": {}})
    *beside, over, on = discharges(result).T
    assert np.abs(beside).max() < 1e-12 and on.max() > 1
    assert over == pytest.approx(on, abs=1e-6)


GAUGES = at((0, 0), (110, 3)) + across([(130, -1), (120, 70)], [(0, 40), (200, 40)])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_gauges_change_no_other_result(scheme):
    changes = {"solver.scheme": scheme, "output.flows": True}
    plain, gauged = (run(900, changes, gauge=gauges, **HILLSIDE) for gauges in ([], GAUGES))
    assert plain.gauges is None and "gauges" not in plain.summary
    for table in ("hydrograph", "balance", "flows"):
        assert getattr(plain, table).equals(getattr(gauged, table))
    assert list(gauged.gauges)[:4] == ["time_s", "gauge_m3_s", "gauge_stage_m", "gauge_2_m3_s"]
    peak = gauged.summary["gauges"]["gauge_2"]
    assert peak["discharge_m3_s"] == gauged.gauges.gauge_2_m3_s.max() > 0
    assert (peak["x_m"], peak["y_m"]) == pytest.approx((110, 0))


def test_ranks_agree():
    changes = {"time.step": 60, "output.every": 120, "initial.ponding": 0.01}
    one, several = (
        run(240, changes | {"solver.threads": count}, gauge=GAUGES, **HILLSIDE).gauges
        for count in (1, 3)
    )
    assert several.to_numpy() == pytest.approx(one.to_numpy(), rel=1e-4, abs=1e-8)


def test_a_run_resumes_exactly_though_its_observations_change(tmp_path):
    (tmp_path / "seen.csv").write_text("time_s,q (m3/s)\n600,0.1\n")
    changes = {"output.fields_every": 60, "output.every": 10}
    whole, out = case(120, changes, gauge=GAUGES, **HILLSIDE), tmp_path / "out"
    dgflow.run(whole.with_values({"time.end": 60}), out)
    with pytest.raises(dgflow.InputError, match="gauge.1.at.0 was 110"):
        dgflow.run(whole.with_values({"gauge.1.at": [120, 3]}), out, resume=True)
    seen = whole.with_values({"gauge.1.observed.file": tmp_path / "seen.csv"})
    resumed, unbroken = dgflow.run(seen, out, resume=True), dgflow.run(whole)
    assert resumed.gauges.equals(unbroken.gauges)
    assert resumed.summary["gauges"] == unbroken.summary["gauges"]
    dgflow.run(whole.with_values({"gauge": None, "time.end": 60}), out, overwrite=True)
    assert not (out / "gauges.csv").exists()


def test_a_user_s_own_gauges_csv_is_left_alone(tmp_path):
    (tmp_path / "gauges.csv").write_text("name,x,y\n")
    dgflow.run(case(**section()), tmp_path)
    with pytest.raises(dgflow.InputError, match="gauges.csv: no run wrote this"):
        dgflow.run(case(gauge=at((5, 0)), **section()), tmp_path, overwrite=True)
    assert (tmp_path / "gauges.csv").read_text() == "name,x,y\n"


def test_a_steady_summary_and_an_estimate_hold_the_gauges():
    steady = case(gauge=[{"name": "bridge", "at": [400, 0]}], **section(4))
    found = dgflow.run(steady).summary["gauges"]["bridge"]
    assert (found["discharge_m3_s"], found["area_m2"]) == pytest.approx((RAIN * 30_000, 30_000))
    assert {"bridge_m3_s", "bridge_stage_m"} <= set(dgflow.converge(steady)["errors"])


def test_check_says_where_gauges_are_and_refuses_those_astray(tmp_path, capsys):
    file = tmp_path / "case.toml"
    file.write_text(case(60, {"mesh.cells": [20, 10]}, gauge=GAUGES, **HILLSIDE).to_toml())
    assert command("check", file) == 0
    said = capsys.readouterr().out
    assert "gauge gauge_2: on the river, 3 m from its point, at x = 110, y = 0," in said
    assert "gauge gauge_4: across the ground, positive toward the south," in said
    (tmp_path / "late.csv").write_text("time_s,q (m3/s)\n600,0.1\n")
    for verb, word, message in [
        ("run", "gauge.1.at=[110, 60]", 'gauge.1.at: "gauge_2" is 60 m from the nearest river'),
        ("run", "gauge.2.across=[[201, 0], [300, 50]]", 'gauge.2.across: "gauge_3" lies off the'),
        ("check", f"gauge.0.observed.file={tmp_path / 'late.csv'}", "gauge.0.observed: "),
    ]:
        assert command(verb, file, "--set", word, *["-o", tmp_path / "out"] * (verb == "run")) == 2
        assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    for line, message in [([(1001, 0), (1001, 1)], "off the mesh"), ([(0, 0), (9, 0)], "along")]:
        with pytest.raises(dgflow.InputError, match=message):
            run(gauge=across(line), **section())

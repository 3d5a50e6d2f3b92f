"""Layers that follow the soils' horizons, and what is said where they cannot."""

import re

import numpy as np
import pytest
from runs import GARDNER, LOAM, Simulation, case, finished, heads, probes_at, run, van_genuchten
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import dgflow
from dgflow.driver.start import make_plan

COLUMN = {"kind": "column", "depth": 3, "layers": 20}
STRIP = {"kind": "section", "length": 100, "cells": 10, "depth": 4, "layers": 8}
PLOT = {"kind": "rectangle", "size": [100, 10], "cells": [10, 2], "depth": 4, "layers": 8}


def plan(mesh, *wheres, **tables):
    soils = [LOAM, *(LOAM | {"where": where} for where in wheres)]
    return make_plan(case(mesh=mesh, soil=soils, **tables))


def faces(found):
    return found.ground.depths(np.arange(len(found.footprint.z)))


def test_a_band_of_clay_perches_the_water_that_darcys_law_says():
    """Under 1.8 m of sand at unit gradient, the head is integrated up through the clay."""
    sand = {"theta_r": 0.045, "theta_s": 0.43, "alpha": 14.5, "n": 2.68, "ks": 8.25e-5}
    clay = {"theta_r": 0.068, "theta_s": 0.38, "alpha": 0.8, "n": 1.09, "ks": 1e-8}
    psi = brentq(lambda psi: van_genuchten(psi, **sand)[1] - 4e-8, -5, 0)
    for soil, height in ((clay, 0.2), (sand, 0.05)):

        def slope(_, psi, soil=soil):
            return 4e-8 / van_genuchten(psi, **soil)[1] - 1

        psi = solve_ivp(slope, (0, height), [psi], rtol=1e-8, atol=1e-10).y[0, -1]
    assert psi == pytest.approx(0.542, abs=0.002)
    for layers in (20, 25):
        result = run(
            mesh=COLUMN | {"layers": layers},
            soil=[sand, clay | {"where": {"depth": [1, 1.2]}}],
            boundary=[
                {"on": "top", "kind": "flux", "value": 4e-8},
                {"on": "bottom", "kind": "free_drainage"},
            ],
            probe=probes_at([0.95]),
        )
        assert heads(result)[-1, 0] == pytest.approx(psi, rel=0.03)
        assert not result.summary["warnings"]


def test_graded_layers_keep_their_count_and_their_top():
    graded = COLUMN | {"layers": 8, "top_layer": 0.05}
    found = plan(graded, {"depth": [0, 0.12]}, {"depth": [1, 1.2]})
    [depths] = faces(found)
    assert len(depths) == 9 and depths[1] == pytest.approx(0.05) and not found.notes
    assert {0.12, 1, 1.2} <= set(depths.tolist())


@pytest.mark.parametrize("top_layer", [None, 0.02])
def test_a_horizon_on_a_face_moves_no_layer(top_layer):
    mesh = COLUMN | {"top_layer": top_layer}
    [plain] = faces(plan(mesh))
    assert faces(plan(mesh, {"depth": [plain[3], plain[11]]}))[0] == pytest.approx(plain, rel=1e-9)


def test_too_few_layers_are_made_more():
    found = plan(COLUMN | {"layers": 2, "top_layer": 0.1}, {"depth": [1, 1.2]})
    assert faces(found)[0].tolist() == [0, 1, 1.2, 3]
    assert "raised from 2 to 3" in found.notes[0] and "1 m thick, not 0.1 m" in found.notes[1]


@pytest.mark.parametrize(
    "mesh, where, words",
    [
        (COLUMN | {"layers": [0.15] * 20}, {"depth": [1, 1.2]}, "0.15 m3, -25.00 % from the 0.2"),
        (STRIP, {"x": [32, 58], "depth": [0, 1]}, "30 m3, .15.38 % from the 26"),
        (PLOT | {"elements": "triangle"}, {"x": [0, 20], "y": [0, 6]}, "400 m3, -16.67 %"),
        (STRIP, {"depth": [-9, lambda x, y: (15 - x) / 10]}, r"12.5.? m3, .* from the 11.25"),
    ],
    ids=["listed", "section", "plan", "outcrop"],
)
def test_a_region_that_the_mesh_cannot_fit_is_measured(mesh, where, words):
    [note] = plan(mesh, where).notes
    assert re.search(f'soil "soil_2" has {words}', note)


@pytest.mark.parametrize("form", ["function", "array", "raster"])
def test_a_unit_thins_out_under_a_field(form, tmp_path):
    def top(x, y):
        return 1 + x / 25

    (tmp_path / "top.asc").write_text(
        "ncols 3\nnrows 1\nxllcorner -25\nyllcorner -20\ncellsize 50\n100 300 500"
    )
    forms = {"function": top, "array": top(np.tile(np.arange(0, 101, 10), 3), 0)}
    given = forms.get(form, {"file": tmp_path / "top.asc", "unit": "cm"})
    found = plan(PLOT, {"depth": [given, 3]})
    assert found.survey.volumes[1] == pytest.approx(10 * 50 * 2 / 2, rel=1e-3)
    assert np.diff(faces(found)).min() > 0 and not found.notes


def test_horizons_by_elevation_cross_those_by_depth():
    """A level bed crops out on the slope, under a topsoil that cuts it off."""
    found = plan(STRIP | {"slope": 0.1}, {"z": [1, 3]}, {"depth": [0, 1]})
    assert found.survey.volumes == pytest.approx([240, 2 * 30, 100], rel=1e-3)


def test_a_thin_bed_under_the_edge_of_a_thick_one_stays_whole():
    def floor(x, y):
        return np.maximum(3 - x / 10, 0) + 0.5

    found = plan(
        STRIP, {"depth": [0.5, floor]}, {"depth": [floor, lambda x, y: floor(x, y) + 1e-3]}
    )
    soils = found.geology.under(found.ground.elements(np.arange(10))).soil
    assert (np.diff(found.ground.cell_faces(np.arange(10))) * (soils == 2)).sum(axis=1) == (
        pytest.approx(np.full(10, 1e-3), rel=1e-3)
    )


def test_a_map_of_a_horizon_need_cover_only_its_soil(tmp_path):
    (tmp_path / "a.asc").write_text(
        "ncols 2\nnrows 1\nxllcorner -10\nyllcorner -5\ncellsize 20\n1 2"
    )
    found = plan(STRIP, {"x": [0, 20], "depth": [0, {"file": tmp_path / "a.asc"}]})
    assert found.survey.volumes[1] == pytest.approx(30)


@pytest.mark.parametrize(
    "depth, message",
    [
        ([lambda x, y: np.where(x > 50, np.nan, 1), 3], "soil.1.where.depth: nan at x = 60"),
        ([np.ones(4), 3], r"soil.1.where.depth: an array .* nodes need \(11,\)"),
        ([3, lambda x, y: 1], "soil.1.where: .* no element"),
        ([3, 1], "not less than the second"),
    ],
)
def test_bad_horizons_are_named(depth, message):
    with pytest.raises(dgflow.InputError, match=message):
        plan(STRIP, {"depth": depth})


@pytest.mark.parametrize("mesh", [STRIP, PLOT | {"elements": "triangle"}], ids=["section", "plan"])
@pytest.mark.parametrize("contrast", [1e-3, 1e3])
def test_groundwater_is_refracted_by_a_contact_that_crops_out(mesh, contrast):
    """The head is linear on each side, with the same slope along the contact and flux across it."""
    normal, below = np.array([-0.05, 1]) / np.hypot(0.05, 1), np.array([0.01, 0.002])
    above = below + (1 / contrast - 1) * (below @ normal) * normal

    def head(x, z):
        place = np.column_stack([x - 60, z])
        return 50 + np.where(place @ normal > 0, place @ above, place @ below)

    x, z = np.array([[0, 10, 35, 55, 58, 60, 62, 90] * 3, [0] * 8 + [-0.15] * 8 + [-2.2] * 8])
    result = run(
        mesh=mesh,
        soil=[LOAM, LOAM | {"ks": 1e-5 * contrast, "where": {"z": [lambda x, y: x / 20 - 3, 9]}}],
        boundary=[
            {"on": on, "kind": "total_head", "value": lambda x, y, z, t: head(x, z)}
            for on in ("top", "bottom", "west", "east")
        ],
        probe=[{"x": at, "y": 4, "z": level} for at, level in zip(x, z, strict=True)],
    )
    assert heads(result)[-1] + z == pytest.approx(head(x, z), abs=1e-3 * np.ptp(head(x, z)))


def test_rain_seeps_through_a_unit_that_thins_to_nothing():
    """Gardner's steady profile holds on each vertical, as the cells are far wider than deep."""
    flux, ks = 2e-6, {"sand": 1e-5, "silt": 2.5e-6}

    def rise(kr, soil, height):
        return flux / ks[soil] + (kr - flux / ks[soil]) * np.exp(-height)

    x = np.array([1000, 3000, 5000, 6000, 9000])
    silt = np.maximum(1.2 - x / 5000, 0)
    exact = np.log(rise(rise(rise(1, "sand", 1.5 - silt), "silt", silt), "sand", 0.5))
    where = {"depth": [0.5, lambda x, y: 1.7 - x / 5000]}
    simulation = finished(
        "30 day",
        mesh=STRIP | {"length": 10_000, "depth": 2, "layers": 16},
        soil=[GARDNER, GARDNER | {"ks": ks["silt"], "where": where}],
        boundary=[
            {"on": "top", "kind": "flux", "value": flux},
            {"on": "bottom", "kind": "pressure_head", "value": 0},
        ],
        initial={"water_table_depth": 2},
        probe=[{"x": float(at)} for at in x],
    )
    assert list(simulation.probes.values())[::2] == pytest.approx(exact, rel=0.01)


def test_a_property_that_changes_only_between_two_chunks_is_kept(monkeypatch):
    monkeypatch.setattr("dgflow.setup.survey._CHUNK", 100)
    soil = LOAM | {"theta_s": lambda x, y: np.where(y < 5, 0.5, 0.3)}
    simulation = Simulation(1, mesh=PLOT, soil=[soil], initial={"water_table_depth": 0})
    assert simulation.balance["subsurface_storage_m3"] == pytest.approx(4000 * 0.4)

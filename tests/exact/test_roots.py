"""Roots and bare soil, in soil so tight that each depth loses its own water."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from runs import DAY, HOUR, LOAM, SCHEMES, case, finished, run
from scipy.integrate import quad

import dgflow
from dgflow.weather.evapotranspiration import root_shares

DEMAND = 5e-8
COLUMN = {"kind": "column", "depth": 1, "layers": 20}
TIGHT = {"soil": [LOAM | {"ks": 1e-16}], "forcing": {"potential_et": DEMAND}}
MOIST = {"initial": {"pressure_head": -1}}


def share_taken(head, end=1.0, **keys):
    plants = {"bare_fraction": 0} | keys
    result = run(
        end, mesh=COLUMN, initial={"pressure_head": head}, evapotranspiration=plants, **TIGHT
    )
    return result.summary["volumes_m3"]["evapotranspiration"] / (DEMAND * end)


@pytest.mark.parametrize(
    ("profile", "above_half"),
    [
        ("even", 0.5),
        ("linear", 0.75),
        ("exponential", (1 - 0.05**0.5) / 0.95),
        ([[0, 1], [0.5, 1], [1, 0]], 2 / 3),
        ([[0, 0], [0.5, 0], [1, 1]], 0),
    ],
)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_roots_draw_by_their_density(profile, above_half, scheme):
    plants = {"root_depth": 0.6, "root_profile": profile, "bare_fraction": 0}
    tables = TIGHT | MOIST | {"mesh": COLUMN, "evapotranspiration": plants}
    before = dgflow.Simulation(case(HOUR, **tables)).fields()[0]
    after = finished(HOUR, {"solver.scheme": scheme}, **tables).soil
    lost = ((before["stored_water"] - after["stored_water"]) * after["volume"]).reshape(20, 2)
    found = [lost[:6].sum(), lost[:12].sum(), lost.sum()]
    assert np.divide(found, DEMAND * HOUR) == pytest.approx([above_half, 1, 1], abs=1e-3)


@given(st.integers(0, 10_000))
def test_the_shares_keep_the_roots_mean_depth_on_any_layers(seed):
    random = np.random.default_rng(seed)
    faces = -np.cumsum([0, *random.uniform(0.01, 0.5, random.integers(1, 9))])[None]
    depth, knots = random.uniform(0.005, 2), np.r_[0, np.sort(random.random(3)), 1]
    density = random.uniform(0.1, 1, 5)
    shares = root_shares(
        faces[:, :-1], faces[:, 1:], np.array([depth]), [*zip(knots, density, strict=True)]
    )
    reach = min(1, -faces[0, -1] / depth)
    held, moment = (
        quad(lambda s, p=power: s**p * np.interp(s, knots, density), 0, reach, points=knots)[0]
        for power in (0, 1)
    )
    mean = -(shares[0] * [faces[0, :-1], faces[0, 1:]]).sum()
    assert shares.min() >= 0
    assert [shares.sum(), mean] == pytest.approx([1, depth * moment / held], rel=1e-8)


@pytest.mark.parametrize(
    ("head", "keys", "share"),
    [
        (-77, {}, 0.5),
        (-0.05, {}, 1),
        (-0.05, {"wet_heads": [-0.25, -0.1]}, 0),
        (-0.16, {"wet_heads": [-0.25, -0.1]}, 0.4),
        (-1, {"wet_heads": [-0.25, -0.1]}, 1),
        (-8, {"half_head": -8}, 0.5),
        (-16, {"half_head": -8}, 1 / 9),
        (-2, {"half_head": -8, "stress_exponent": 1.5}, 8 / 9),
        (-77, {"compensation": 0.8}, 0.5 / 0.8),
        (-77, {"compensation": 0.3}, 1),
        (-16, {"half_head": -8, "compensation": 0.5}, 2 / 9),
    ],
)
def test_the_stress_factor(head, keys, share):
    assert share_taken(head, **keys) == pytest.approx(share, abs=2e-3)


def test_roots_in_moist_soil_make_up_for_those_past_wilting():
    def head(x, y, z):
        return np.where(z > -0.26, -200.0, -1.0)

    assert share_taken(head) == pytest.approx(0.45, abs=1e-3)
    assert share_taken(head, compensation=0.4) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("keys", [{}, {"half_head": -2, "compensation": 0.3}])
def test_a_long_run_ends_at_the_steady_state(keys):
    table = [{"on": "bottom", "kind": "pressure_head", "value": 0}]
    tables = {"mesh": COLUMN, "soil": [{"texture": "loam"}], "boundary": table}
    tables |= {"forcing": {"potential_et": DEMAND}, "evapotranspiration": keys}
    last = run(1000 * DAY, **tables, **MOIST).balance.diff().iloc[-1]
    steady = run(**tables).summary["rates_m3_s"]["evapotranspiration"]
    assert -steady == pytest.approx(last.evapotranspiration_m3 / last.time_s, rel=1e-3)


def test_plants_vary_in_space(tmp_path):
    header = "ncols 2\nnrows 2\nxllcenter 0\nyllcenter -5\ncellsize 10\n"
    (tmp_path / "roots.txt").write_text(header + "20 80\n" * 2)
    (tmp_path / "bare.txt").write_text(header + "0.5 0\n" * 2)
    plants = {
        "root_depth": {"file": tmp_path / "roots.txt", "unit": "cm"},
        "bare_fraction": {"file": tmp_path / "bare.txt"},
    }
    mesh = COLUMN | {"kind": "section", "length": 10, "cells": 2}
    tables = MOIST | {"mesh": mesh, "evapotranspiration": plants}
    flows = run(HOUR, {"output.flows": True, "soil.0.ks": 1e-5}, **tables, **TIGHT).flows
    assert flows.evaporation_m3.iloc[-1] == pytest.approx(0.25 * 10 * DEMAND * HOUR)
    start = dgflow.Simulation(case(HOUR, **tables, **TIGHT)).fields()[0]
    soil = finished(HOUR, **tables, **TIGHT).soil
    drawn = start["stored_water"] - soil["stored_water"] > 1e-6
    deepest = [soil["z"][drawn & (soil["x"] == x)].min() for x in (0, 5, 10)]
    assert deepest == pytest.approx([-0.2, -0.5, -0.8])


@pytest.mark.parametrize("form", ["steps", "file", "function"])
def test_the_bare_share_follows_the_season(form, tmp_path):
    (file := tmp_path / "bare.csv").write_text("time (day),bare\n0,0.8\n1,0.2\n2,0.2\n")
    share, mean = {
        "steps": ({"steps": [[0, 0.8], [DAY, 0.2]]}, 0.5),
        "file": ({"file": file, "between": "linear"}, 0.35),
        "function": (lambda t: (t / (2 * DAY)) ** 2, 1 / 3),
    }[form]
    tables = MOIST | {"mesh": COLUMN, "soil": [LOAM], "forcing": {"potential_et": 1e-8}}
    plants = {"bare_fraction": share}
    last = run(2 * DAY, {"output.flows": True}, evapotranspiration=plants, **tables).flows.iloc[-1]
    found = np.array([last.evaporation_m3, last.transpiration_m3]) / (2 * DAY * 1e-8)
    assert found == pytest.approx([mean, 1 - mean], rel=1e-6)


@pytest.mark.parametrize("by", ["rain", "boundary"])
def test_drizzle_on_dry_sand_evaporates_as_it_falls(by):
    tables = {"surface": {"manning": 0.1}, "forcing": {"rain": 2e-8, "potential_et": DEMAND}}
    if by == "boundary":
        watered = [{"on": "top", "kind": "flux", "value": 2e-8}]
        tables = {"boundary": watered, "forcing": {"potential_et": DEMAND}}
    result = run(
        10 * DAY,
        mesh=COLUMN | {"layers": 4},
        soil=[{"texture": "sand"}],
        initial={"pressure_head": -5},
        evapotranspiration={"bare_fraction": 1},
        **tables,
    )
    assert result.summary["volumes_m3"]["evapotranspiration"] == pytest.approx(0.01728, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"root_profile": "tapering"}, "root_profile.*linear"),
        ({"root_profile": [[0, 1], [0.3, 0]]}, "from 0 to 1"),
        ({"root_profile": [[0, 0], [1, 0]]}, "every density is 0"),
        ({"root_depth": lambda x, y: x - 1}, "root_depth: -1 at"),
        ({"bare_fraction": lambda x, y: 20}, "bare_fraction: 20 at"),
        ({"bare_fraction": lambda t: 20}, "bare_fraction: the function returned 20"),
        ({"bare_fraction": {"file": "absent.tif"}}, "bare_fraction.file.*no file"),
        ({"wet_heads": [-0.1, -0.25]}, "wet_heads.*rising"),
        ({"wet_heads": [-25, -10]}, "wet_heads.*below stress_head"),
        ({"half_head": -800}, "wilting_head.*below half_head"),
        ({"half_head": -8, "stress_head": -2}, "stress_head.*beside half_head"),
        ({"stress_exponent": 3}, "without half_head"),
        ({"compensation": 2}, "compensation"),
    ],
)
def test_plants_that_cannot_be_are_refused(keys, words):
    with pytest.raises(dgflow.InputError, match=words):
        share_taken(-1, **keys)


def test_a_run_with_every_option_resumes_exactly_from_its_written_case(tmp_path):
    plants = {
        "root_profile": [[0, 1], [1, 0.1]],
        "bare_fraction": {"steps": [[0, 0.5], [DAY, 0.1]]},
        "wet_heads": [-0.25, -0.1],
        "half_head": -2,
        "compensation": 0.5,
    }
    changes = {"soil.0.ks": 1e-6, "output": {"flows": True, "fields_every": DAY, "every": DAY}}
    whole = case(4 * DAY, changes, mesh=COLUMN, evapotranspiration=plants, **TIGHT, **MOIST)
    dgflow.run(whole.with_values({"time.end": 2 * DAY}), tmp_path)
    again = dgflow.Case.load(tmp_path / "case.toml", {"time.end": 4 * DAY})
    with pytest.raises(dgflow.InputError, match="output.flows was true"):
        dgflow.run(again.with_values({"output.flows": False}), tmp_path, resume=True)
    assert dgflow.run(again, tmp_path, resume=True).flows.equals(dgflow.run(whole).flows)

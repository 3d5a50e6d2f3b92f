"""Boundaries on a part of the top, the bottom or a side, and what no mesh may change."""

import numpy as np
import pytest
from runs import GARDNER, LOAM, case, run

from dgflow.driver.start import make_plan

STRIP = {"kind": "section", "length": 100, "width": 2, "cells": 4, "depth": 4, "layers": 4}
PLOT = {"kind": "rectangle", "size": [100, 10], "cells": [4, 3], "depth": 4, "layers": 4}
TRIANGLES = PLOT | {"elements": "triangle"}
WET = {"soil": [LOAM | {"specific_storage": 1e-3}], "initial": {"water_table_depth": 1}}


@pytest.mark.parametrize(
    "mesh, on, where, area",
    [
        (STRIP, "top", {"x": [35, 55]}, 40),
        (STRIP, "bottom", {"x": [1, 2]}, 2),
        (STRIP, "east", {"depth": [0.3, 1.4]}, 2.2),
        (PLOT, "top", {"x": [35, 55], "y": [1, 8]}, 140),
        (TRIANGLES, "bottom", {"x": [35, 55], "y": [1, 8]}, 140),
        (TRIANGLES | {"slope": [0.1, 0]}, "top", {"z": [1, 4.5]}, 350),
        (PLOT | {"slope": [0.1, 0]}, "south", {"z": [-9, -1]}, 3 * 30 / 2),
        (PLOT, "north", {"x": [10, 40], "depth": [0, lambda x, y: x / 20]}, 30 * 1.25),
    ],
)
def test_a_flux_gives_the_total_that_was_asked(mesh, on, where, area):
    boundary = {"on": on, "where": where, "kind": "flux", "value": 1e-8}
    result = run(100, mesh=mesh, boundary=[boundary], **WET)
    assert result.balance.boundary_inflow_m3.iloc[-1] == pytest.approx(1e-6 * area, rel=1e-10)
    assert not result.summary["warnings"]


def test_a_later_patch_takes_its_part_of_a_face():
    """Under a unit gradient, free drainage carries K."""
    rates = run(
        mesh=STRIP,
        soil=[GARDNER],
        boundary=[
            {"on": "top", "kind": "flux", "value": 1e-6},
            {"name": "rest", "on": "bottom", "kind": "free_drainage"},
            {"name": "strip", "on": "bottom", "kind": "free_drainage", "where": {"x": [35, 55]}},
        ],
    ).summary["rates_m3_s"]
    assert [rates["boundary.rest"], rates["boundary.strip"]] == pytest.approx([-16e-5, -4e-5])


DITCH = {"on": "east", "where": {"depth": [2.4, 4]}, "kind": "total_head", "value": 1}


def test_a_count_of_layers_fits_the_patch_of_a_head():
    """Along layers that exchange no water, only those between the two ditches carry any."""
    result = run(
        mesh=STRIP,
        soil=[LOAM | {"ks": [1e-5, 1e-16]}],
        boundary=[DITCH, {"on": "west", "kind": "total_head", "value": 0}],
    )
    assert result.summary["rates_m3_s"]["boundary.east"] == pytest.approx(3.2e-7, rel=1e-4)
    assert not result.summary["warnings"]


def test_a_head_on_listed_layers_says_how_far_it_is_from_its_region():
    [note] = make_plan(case(mesh=STRIP | {"layers": [1] * 4}, boundary=[DITCH], **WET)).notes
    assert "4 m2, +25 % from the 3.2 m2" in note


@pytest.mark.parametrize("seed", range(8))
def test_neither_layers_nor_ranks_change_a_volume_or_a_flux(seed):
    random = np.random.default_rng(seed)

    def span(high):
        return np.sort(random.uniform(0, high, 2)) + [0, high / 3]

    a, b, c = random.uniform(0.02, 0.1, 3)
    mesh = [STRIP | {"cells": 9}, PLOT, TRIANGLES][seed % 3] | {
        "elevation": lambda x, y: a * x / 3 + np.sin(b * x + y) / 4,
        "layers": int(random.integers(3, 9)),
        "top_layer": [None, 0.05][seed % 2],
    }
    wheres = [
        {"depth": [lambda x, y: 2 + np.sin(c * x - y), 2.5]},
        {"z": span(1.5) - 1, "x": [0, random.uniform(60, 90)]},
        {"depth": [0, random.uniform(0.1, 0.5)]},
    ]
    patches = {"top": {"x": span(60)}, "bottom": {"x": span(60)}, "west": {"z": span(2) - 4}}
    found = []
    for times, threads in ((1, 1), (2, 1), (1, 2)):
        changes = {"mesh.layers": times * mesh["layers"], "solver.threads": threads}
        changes["mesh.top_layer"] = mesh["top_layer"] and mesh["top_layer"] / times
        # Full of water, a soil holds its porosity: no error in a volume can hide in their sum.
        soils = [
            LOAM | {"theta_s": 0.2 + 0.1 * index**0.5, "specific_storage": 1e-3, "where": where}
            for index, where in enumerate([None, *wheres])
        ]
        boundaries = [
            {"on": on, "where": where, "kind": "flux", "value": 1e-9 * (1 + index) ** 0.5}
            for index, (on, where) in enumerate(patches.items())
        ]
        tables = {"mesh": mesh, "soil": soils, "boundary": boundaries}
        tables["initial"] = {"pressure_head": 0}
        volumes = make_plan(case(1, changes, **tables)).survey.volumes
        rows = run(1e-3, changes, **tables).balance
        assert rows.subsurface_storage_m3[0] == pytest.approx(
            volumes @ [soil["theta_s"] for soil in soils], rel=1e-12
        )
        found.append([*volumes, 1e12 * rows.boundary_inflow_m3.iloc[-1]])
    assert found[1] == pytest.approx(found[0], rel=1e-10)
    assert found[2] == pytest.approx(found[0], rel=1e-10)
    width = mesh.get("width", 10)
    asked = [width * np.ptp(next(iter(where.values()))) for where in patches.values()]
    if seed % 3 == 0:  # in plan, the base of the west side is uneven
        assert found[0][-1] == pytest.approx(np.sqrt([1, 2, 3]) @ asked, rel=1e-10)

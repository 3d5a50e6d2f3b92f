from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dgflow.mesh.refine import refine, split
from dgflow.mesh.regular import rectangle, section
from dgflow.mesh.topology import rim, signed_areas


def length(mesh, sides):
    return np.linalg.norm(np.diff(mesh.xy[sides], axis=1), axis=2).sum()


@pytest.mark.parametrize("elements", ["quad", "triangle"])
def test_uniform_refinement_quarters_every_cell(elements):
    coarse = rectangle((6, 2), (3, 2), elements=elements)
    fine = refine(coarse)
    assert len(fine.xy) == 7 * 5 and set(fine.corners) == set(coarse.corners)
    assert signed_areas(fine.xy, fine.cells) == pytest.approx(3 / len(coarse.cells))


@given(st.sampled_from(["quad", "triangle"]), st.integers(0, 10_000))
def test_local_refinement_keeps_the_ground_and_leaves_no_hanging_node(elements, seed):
    random = np.random.default_rng(seed)
    mesh = rectangle((6, 2), (3, 2), (0.1, 0.3), elements)
    mesh = replace(mesh, cell_groups={"left": np.flatnonzero(mesh.centres[:, 0] < 2)})
    for _ in range(3):
        before, where = signed_areas(mesh.xy, mesh.cells), random.random(len(mesh.cells)) < 0.25
        mesh, parent = split(mesh, where)
        areas = signed_areas(mesh.xy, mesh.cells)
        assert (areas > 0).all() and np.bincount(parent, areas) == pytest.approx(before)
        assert (np.bincount(parent)[where] == 4).all()
    assert length(mesh, rim(mesh.cells)[0]) == pytest.approx(16)  # a hanging node adds rim
    assert length(mesh, mesh.side_groups["south"]) == pytest.approx(6)
    assert set(map(tuple, mesh.side_groups["south"])) <= set(map(tuple, rim(mesh.cells)[0]))
    assert areas[mesh.cell_groups["left"]].sum() == pytest.approx(4)
    assert mesh.z == pytest.approx(mesh.xy @ [0.1, 0.3])


def test_a_section():
    fine = refine(section(4, 1, 2, slope=0.5), np.array([False, True]))
    assert fine.xy[fine.cells[:, :2], 0].tolist() == [[0, 2], [2, 3], [3, 4]]
    assert fine.z.tolist() == (fine.xy[:, 0] / 2).tolist()
    assert fine.xy[fine.side_groups["east"], 0].tolist() == [[4, 4]]

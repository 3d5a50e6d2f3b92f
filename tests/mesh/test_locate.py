from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dgflow.mesh.locate import locate
from dgflow.mesh.regular import column, rectangle, section
from dgflow.mesh.topology import signed_areas


def position(footprint, cell, weights):
    return (footprint.xy[footprint.cells[cell]] * weights[:, :, None]).sum(axis=1)


@pytest.mark.parametrize("elements, count", [("quad", 12), ("triangle", 24)])
def test_rectangle(elements, count):
    plane = rectangle((8, 3), (4, 3), (0.1, 0.2), elements)
    assert signed_areas(plane.xy, plane.cells) == pytest.approx(np.full(count, 24 / count))
    assert plane.z.max() == pytest.approx(1.4)
    places = {"west": (0, 0, 3), "east": (0, 8, 3), "south": (1, 0, 4), "north": (1, 3, 4)}
    for name, (axis, value, sides) in places.items():
        assert plane.xy[plane.side_groups[name], axis].tolist() == [[value, value]] * sides


def test_column_and_section():
    assert locate(column(), [5, 5])[1].tolist() == [[1, 0, 0, 0]]
    slope = section(10, 2, 5, 0.1)
    assert slope.z[slope.side_groups["east"]].tolist() == [[1, 1]]
    cell, weights = locate(slope, [[2.5, 7], [10, 0], [10.1, 0], [-1, 0]])
    assert cell.tolist() == [1, 4, -1, -1]
    assert weights[0].tolist() == [0.75, 0.25, 0, 0]
    assert locate(slope, [[11, 0], [-1, 0]], nearest=True)[0].tolist() == [4, 0]


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 999), st.sampled_from(["quad", "triangle"]), st.sampled_from([3, 400]))
def test_weights_give_the_point_back_on_graded_skewed_cells(seed, elements, count):
    random = np.random.default_rng(seed)
    plane = rectangle((1, 1), (9, 7), elements=elements)
    inner = ((plane.xy > 0) & (plane.xy < 1)).all(axis=1, keepdims=True)
    xy = plane.xy + inner * random.uniform(-0.02, 0.02, plane.xy.shape)
    plane = replace(plane, xy=np.expm1(3 * xy) / np.expm1(3) * [1000, 1])
    points = np.vstack([random.uniform(-0.1, 1.1, (count, 2)) * [1000, 1], plane.xy[:count]])
    cell, weights = locate(plane, points)
    clipped = np.clip(points, 0, [1000, 1])
    inside = np.isclose(clipped, points, rtol=1e-12, atol=0).all(axis=1)
    assert np.array_equal(cell >= 0, inside)
    assert position(plane, cell, weights)[inside] == pytest.approx(points[inside], abs=1e-6)
    assert position(plane, *locate(plane, points, True)) == pytest.approx(clipped, abs=1e-6)


def test_nearest_for_many_points():
    plane = rectangle((3, 1), (100, 100))
    points = np.random.default_rng(1).uniform(-1, 4, (8000, 2))
    found = position(plane, *locate(plane, points, nearest=True))
    assert found == pytest.approx(np.clip(points, 0, [3, 1]), abs=1e-9)

"""The tables of channels, against the geometry of polygons."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dgflow.surface import sections as s

BERM = np.array([[0, 3], [1, 1], [41, 1], [42, 0], [46, 0], [47, 1], [49, 3]], float)


def at(tables, heights, table=0):
    return tables.at(np.full(len(heights), table), np.asarray(heights, float))


def conveyance(rows):
    return rows[:, s.AREA] ** (5 / 3) / rows[:, s.FRICTION] ** (2 / 3)


@pytest.mark.parametrize("wide", [False, True])
def test_a_surveyed_trapezoid_is_a_trapezoid(wide):
    d = np.array([0.0, 0.3, 1.9])
    points = np.array([[10, 7], [7, 5], [3, 5], [0, 7]], float)
    for tables in s.surveyed(points, wide), s.trapezoids(np.array([4.0]), 1.5, wide):
        rows, perimeter = at(tables, d), 4 + 2 * d * np.hypot(1, 1.5)
        assert rows[:, s.AREA] == pytest.approx(4 * d + 1.5 * d**2)
        assert rows[:, s.PERIMETER] == pytest.approx(perimeter)
        assert rows[:, s.FRICTION] == pytest.approx(4 + 3 * d if wide else perimeter)


def test_a_berm_has_a_conveyance_of_its_own():
    """The divided-channel method (Chow 1959, section 6-5)."""
    d, e = np.array([1.1, 1.5, 2.5]), np.array([0.1, 0.5, 1.5])
    main = (5 + 6 * e + e**2 / 2) ** (5 / 3) / (4 + 2 * np.sqrt(2) + np.sqrt(2) * e) ** (2 / 3)
    berm = (40 * e + e**2 / 4) ** (5 / 3) / (40 + np.hypot(1, 0.5) * e) ** (2 / 3)
    assert conveyance(at(s.surveyed(BERM, False), d)) == pytest.approx(main + berm, rel=5e-3)


@given(st.integers(0, 10**6))
def test_any_section_has_its_area_and_a_conveyance_that_rises(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(3, 30)
    across = np.cumsum(rng.exponential(2, count) * (rng.random(count) < 0.8)) + np.arange(count) / 9
    height = np.round(rng.uniform(0, 2, count), rng.integers(0, 3))
    height[[0, -1]] = 2.5
    d = np.linspace(0.01, 2.5 - height.min(), 400)
    rows, x = at(s.surveyed(np.column_stack([across, height]), False), d), np.linspace(0, 1, 20001)
    x = across[0] + x * np.ptp(across)
    bed = np.interp(x, across, height - height.min())
    area = np.trapezoid(np.maximum(d[::40, None] - bed, 0), x)
    assert rows[::40, s.AREA] == pytest.approx(area, rel=1e-3, abs=1e-3)
    found = conveyance(rows)
    assert (found >= 0.98 * np.maximum.accumulate(found)).all()


def test_what_meets_at_a_node_adds_up_and_stands_between_walls_above_its_bank():
    tables = s.joined([s.surveyed(BERM, False), s.trapezoids(np.array([1.0, 2.0]), 2.0, False)])
    members, weights = np.array([0, 1, 2, 2]), np.array([3.0, 5.0, 7.0, 1.0])
    nodes = s.summed_over(tables, members, weights, np.array([0, 0, 0, 1])).up_to(np.array([2, 1]))
    d = np.array([0.5, 1.0, 1.7])
    parts = sum(weights[i] * at(tables, d, i)[:, s.AREA] for i in range(3))
    assert at(nodes, d)[:, s.AREA] == pytest.approx(parts)
    assert at(nodes, d, 1)[:, s.AREA] == pytest.approx([1.5, 4, 4 + 0.7 * 6])

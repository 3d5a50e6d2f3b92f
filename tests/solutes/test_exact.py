"""Transport on coarse meshes, against closed forms."""

import numpy as np
import pandas
import pytest

from cases.benchmark import order
from cases.plume import run as plume
from cases.point_source import run as point
from cases.sand_columns import run as sand
from cases.solute_column import run as column
from cases.strip_source import run as strip
from cases.tracers import rms
from cases.wash_off import run as wash


def test_the_closed_forms_agree_with_tables_that_were_made_apart(reference):
    def table(name):
        return pandas.read_csv(reference / f"processes/solute/{name}_exact.csv").to_numpy()

    def close(expected):
        return pytest.approx(expected, rel=1e-6, abs=1e-8)

    for name, rows in zip(column.SINGLE, np.split(table("column"), 3), strict=True):
        *_, x, held, fed = rows.T
        assert column.exact(name, True, x) == close(held)
        assert column.exact(name, False, x) == close(fed)
    x, *members = table("decay_chain").T
    for name, expected in zip(column.CHAIN, members, strict=True):
        assert column.exact(name, True, x) == close(expected)
    for name, exact in {"point_source": point.exact, "strip_source": strip.exact}.items():
        *places, expected = table(name).T
        assert exact(*places) == close(expected)
    times, expected = table("plane_washoff").T
    assert wash.exact(times).y == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("fixed", "sizes"), [(True, (10, 5)), (False, (5, 2.5))])
def test_a_column_with_sorption_decay_and_a_chain_converges(fixed, sizes):
    coarse, fine = (column.errors(column.profiles(size, fixed), fixed) for size in sizes)
    assert fine["tracer"] < 3e-4
    # Behind a flux inlet, "sorbed" needs finer cells to reach its order. "decaying" sorbs too.
    for name in fine if fixed else ("tracer", "decaying"):
        assert order([coarse[name], fine[name]]) > 1.8, name


@pytest.mark.parametrize("name", plume.LAYOUTS)
def test_an_oblique_plume_converges_at_second_order(name):
    errors = [rms(plume.misfit(plume.LAYOUTS[name], cells)) for cells in (20, 40)]
    assert errors[-1] < 0.01
    assert order(errors) > 1.8


def test_a_point_source_converges_at_second_order():
    errors = [point.error(point.plume(times)) for times in (1, 2)]
    assert errors[-1] < 0.02
    assert order(errors) > 1.8


def test_a_strip_source_converges_at_second_order():
    errors = [strip.error(strip.plume(size)) for size in (1, 0.5)]
    assert errors[-1] < 0.005
    assert order(errors) > 1.8


def test_marked_rain_washes_a_plane_at_second_order():
    assert wash.error(wash.old_share(25)) < 0.005
    assert order([wash.error(wash.old_share(n, 1e4).until(600)) for n in (25, 50)]) > 1.8


def test_a_sharp_step_passes_down_a_column_as_the_closed_form():
    assert sand.from_exact(sand.breakthrough("step", 150), "step") < 2e-3

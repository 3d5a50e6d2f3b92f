"""The tables that kernels read, against the closed forms of the soil laws."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numerics.rig import COLUMN, Rig
from runs import van_genuchten
from scipy.integrate import quad

from dgflow.subsurface.retention import evaluate_laws

BASE = {"theta_r": 0.1, "theta_s": 0.5, "ks": 1e-5}
WET_CAPACITY = 1e-9 / 0.4  # the least dSe/dpsi that a Jacobian sees in saturated soil
SUCTIONS = np.geomspace(1e-7, 1e4, 2001)


def mualem(n, alpha=2.0, connectivity=0.5):
    return lambda s: van_genuchten(-s, 0, 1, alpha, n, 1, connectivity)


def ippisch(s):
    cut = mualem(1.1)(0.02)
    return np.divide(mualem(1.1)(np.maximum(s, 0.02)), np.reshape(cut, (2, 1)))


def brooks_corey(s):
    se = np.minimum(0.3 / s, 1) ** 0.6
    return se, se ** (2.5 + 2 / 0.6)


# The keys, and Se and kr at a suction.
LAWS = {
    **{f"n={n}": ({"alpha": 2, "n": n}, mualem(n)) for n in (1.09, 1.31, 2, 2.68, 6)},
    "connectivity": ({"alpha": 2, "n": 1.5, "pore_connectivity": -1}, mualem(1.5, 2, -1)),
    "air_entry": ({"alpha": 2, "n": 1.1, "air_entry": 0.02}, ippisch),
    "brooks_corey": (
        {"model": "brooks_corey", "air_entry": 0.3, "pore_size_index": 0.6},
        brooks_corey,
    ),
    "gardner": ({"model": "gardner", "alpha": 3}, lambda s: (np.exp(-3 * s),) * 2),
    "haverkamp": (
        {"model": "haverkamp", "alpha": 2.7, "n": 3.96, "k_alpha": 5.2, "k_n": 4.74},
        lambda s: (1 / (1 + (2.7 * s) ** 3.96), 1 / (1 + (5.2 * s) ** 4.74)),
    ),
}


def tabulated(soil, psi):
    """Se, kr, and their slopes."""
    psi = np.broadcast_to(np.reshape(psi, (1, -1, 1)), (1, np.size(psi), 2))
    rig = Rig(COLUMN | {"layers": psi.shape[1]}, soil=[BASE | soil])
    rig["nodal.psi"] = psi
    evaluate_laws(rig.grid, rig.nodal, 0, "specific_storage" in soil)
    water, kr, capacity, slope = (
        rig[f"nodal.{name}"][0, :, 0] for name in ("water", "kr", "capacity", "kr_slope")
    )
    return (water - 0.1) / 0.4, kr, capacity / 0.4, slope


@pytest.mark.parametrize("name", LAWS)
def test_tables_are_within_a_millionth_of_their_law(name):
    soil, law = LAWS[name]
    se, kr, *slopes = tabulated(soil, -SUCTIONS)
    exact_se, exact_kr = law(SUCTIONS)
    flows = exact_kr > 1e-10
    # A cubic rounds off a kink; the error there is less than that of 1 % in the suction.
    kink = (name == "air_entry") & (np.abs(SUCTIONS / 0.02 - 1) < 1 / 32)
    bound = 1e-6 + kink * np.subtract(law(SUCTIONS / 1.01), law(SUCTIONS * 1.03)) / 4
    assert (np.abs([se - exact_se, kr - exact_kr]) < bound).all()
    assert np.abs(kr[flows] / exact_kr[flows] - 1).max() < 1e-3
    assert min(slopes[0].min(), slopes[1].min()) >= 0
    assert max(np.diff(se).max(), np.diff(kr).max()) <= 1e-15


@pytest.mark.parametrize("name", LAWS)
def test_slopes_are_those_of_the_law(name):
    soil, law = LAWS[name]
    suction = np.geomspace(0.05, 2, 40)
    exact = np.subtract(law(suction * (1 - 1e-5)), law(suction * (1 + 1e-5))) / (2e-5 * suction)
    exact[0] = np.maximum(exact[0], WET_CAPACITY * law(suction)[1])
    assert np.array(tabulated(soil, -suction)[2:]) == pytest.approx(exact, rel=2e-3, abs=1e-9)


@pytest.mark.parametrize("name", LAWS)
def test_the_ends_of_a_table(name):
    se, kr, capacity, _ = tabulated(LAWS[name][0], [1e6, 1.0, 0.0, -1e-300, -1e15])
    assert [*se[:4], *kr[:4]] == pytest.approx([1] * 8, abs=1e-9)
    assert capacity[:2] == pytest.approx(WET_CAPACITY)
    assert -1e-15 <= se[-1] < 0.2 and 0 < kr[-1] < 1e-8


@settings(max_examples=8)
@given(st.floats(1.05, 8), st.floats(0.1, 30))
def test_an_exponent_that_varies_in_space_is_blended_from_two_tables(n, alpha):
    se, kr, _, _ = tabulated({"alpha": alpha, "n": lambda x, y: n}, -SUCTIONS[::10])
    assert (se, kr) == pytest.approx(np.array(mualem(n, alpha)(SUCTIONS[::10])), abs=1e-4)


def test_a_measured_table_gives_its_rows_and_what_lies_between(tmp_path):
    rows = ["0,0.5,1", "-0.13,0.45,0.3", "-0.7,0.3,0.01", "-3.3,0.2,1e-4", "-150,0.12,1e-9"]
    (tmp_path / "soil.csv").write_text("\n".join(["pressure_head (m),theta,kr", *rows]))
    soil = {"model": "table", "table": tmp_path / "soil.csv"}
    se, kr, _, _ = tabulated(soil, [-0.13, -0.7, -3.3, -2.0])
    assert 0.1 + 0.4 * se == pytest.approx([0.45, 0.3, 0.2, 0.25], abs=5e-4)
    # Each row is a kink. At the third, kr changes by 6 % with 1 % of the suction.
    assert kr[:3] == pytest.approx([0.3, 0.01, 1e-4], rel=0.03)
    assert kr[3] == pytest.approx(1e-3, rel=1e-5)


@pytest.mark.parametrize("name", ["n=1.31", "air_entry", "brooks_corey"])
def test_elastic_storage_is_the_integral_of_saturation_until_air_enters(name):
    (soil, law), psi = LAWS[name], np.array([2.0, -0.01, -0.2, -5.0])

    def saturation(head):
        return (0.1 + 0.4 * law(np.array([max(-head, 1e-300)]))[0][0]) / 0.5

    elastic = tabulated(soil | {"specific_storage": 1e-3}, psi)[0] - tabulated(soil, psi)[0]
    air_enters = -0.3 if name == "brooks_corey" else -1 / soil["alpha"]
    expected = [1e-3 * quad(saturation, 0, max(head, air_enters))[0] for head in psi]
    assert 0.4 * elastic == pytest.approx(expected, rel=1e-6)

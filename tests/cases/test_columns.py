"""Drying on ordinary layers, and other codes' own cases."""

import numpy as np
import pytest

import dgflow
from cases.drying import run as drying
from cases.drying.converged import drying as converged_drying
from cases.drying.converged import steady_rise
from cases.peers import run as peers
from cases.peers import setups
from dgflow.case.soil import TEXTURES


def test_the_converged_solutions_are_those_of_other_solvers():
    found = converged_drying("loam", 1.0, 1.5, drying.DEMAND, np.array([30 * 86400.0]))
    assert found == pytest.approx([0.0164], rel=0.005)
    assert steady_rise("loam", 1) * 8.64e7 == pytest.approx(0.545, rel=0.005)


@pytest.mark.parametrize("texture", drying.TEXTURES)
def test_bare_soil_dries_and_lifts_water_rightly_on_ordinary_layers(texture):
    [total] = converged_drying(texture, 1.0, 1.5, drying.DEMAND, np.array([30 * 86400.0]))
    rise = steady_rise(texture, 1)
    for layers, top, of_total, of_rise in [
        *((layers, 0.05, 0.15, 0.1) for layers in (6, 7, 8)),
        (40, 0.002, 0.015, 0.015),
    ]:
        assert drying.evaporated(texture, layers, top).y[-1] == pytest.approx(total, rel=of_total)
        assert drying.rise(texture, layers, top, 1) == pytest.approx(rise, rel=of_rise, abs=0)


@pytest.mark.parametrize("texture", TEXTURES)
@pytest.mark.parametrize("depth", [1, 2, 5])
def test_water_rises_rightly_through_six_layers_of_any_texture(texture, depth):
    exact = steady_rise(texture, depth)
    assert drying.rise(texture, 6, 0.05, depth) == pytest.approx(exact, rel=0.05, abs=0)


def test_a_rise_that_is_all_but_nil_is_found():
    exact = steady_rise("sand", 3)
    assert drying.rise("sand", 8, 0.05, 3) == pytest.approx(exact, rel=0.1, abs=0)


QUICK = [
    one for one in peers.COMPARISONS if one not in (peers.parflow_crater2d, peers.phydrus_2yr_et)
]


@pytest.mark.parametrize("compare", QUICK, ids=lambda compare: compare.__name__)
def test_a_peers_case(compare, reference):
    pair = peers.Pair(compare.__name__, reference / "peers" / compare.__name__)
    assert [claim for claim in compare(pair).claims if not claim.met] == []


@pytest.mark.parametrize("critical", peers.HYDRUS_TIGHT)
def test_roots_compensate_as_in_hydrus(critical, reference):
    case = setups.phydrus_2yr_et(reference / "peers" / "phydrus_2yr_et")
    last = dgflow.run(case.with_values({"evapotranspiration.compensation": critical})).flows.iloc[
        -1
    ]
    evaporated, transpired, drained = peers.HYDRUS_TIGHT[critical]
    taken = last.evaporation_m3 + last.transpiration_m3
    assert [taken, -last.bottom_m3] == pytest.approx([evaporated + transpired, drained], rel=0.005)

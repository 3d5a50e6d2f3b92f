"""A sample of what perf/robustness.py runs in full, and every case of it that once failed."""

import pytest

from perf.robustness import outcome_of, random_case, river_case, texture_case

ONCE_FAILED = {
    6: "Brooks-Corey soil is saturated from its air entry on",
    9: "the same, with a capillary fringe up to the ground",
    29: "the same, below another soil",
    77: "roots in Gardner soil whose water is lost in round-off",
    132: "a restrained line must follow news from its neighbours",
    154: "Gardner soil of no conductivity beside a front",
    161: "a full node of clay with a surplus",
    180: "unchecked line solves that lead away from the answer",
    218: "the second-order formula overdraws dry sand",
    331: "a saturated node on the cusp of the clay below it",
    347: "the noise of a pond's first guess in the discharge",
    397: "a defect that dry soil cannot repay",
    416: "as 347",
    440: "as 397, under evaporation",
    797: "claims on the last traces of water in Gardner soil under roots",
}


def check(case, most_attempts=3000):
    outcome = outcome_of(case)
    assert outcome.attempts < most_attempts
    assert outcome.balance_error < 1e-12
    assert outcome.max_defect < 0.01
    assert outcome.least_depth >= 0
    assert outcome.least_theta_above_residual >= 0


@pytest.mark.parametrize("seed", [*range(1000, 1020), *ONCE_FAILED])
def test_a_random_case_finishes(seed):
    check(random_case(seed))


RIVERS_THAT_ONCE_CRAWLED = {
    59: "a V-shaped floor whose width lagged behind its depth",
    241: "the same, with no lining",
    63: "a radial resistance that swung with the depth",
}


@pytest.mark.parametrize("seed", [*range(1006, 1016), *RIVERS_THAT_ONCE_CRAWLED])
def test_a_random_river_finishes(seed):
    check(river_case(seed), most_attempts=1500)


def test_a_failed_attempt_leaves_nothing_behind():
    """A flood meets dry soil within a long step, whose iterates overflow."""
    case = river_case(1005)
    check(case.with_values({"time.end": 0.23 * case.time.end}))


@pytest.mark.parametrize(
    "make, seed", [(river_case, 2007), (river_case, 2020), (random_case, 2023)]
)
def test_rigid_soil_begins_to_drain_under_the_explicit_scheme(make, seed):
    check(make(seed).with_values({"solver.scheme": "explicit"}))


@pytest.mark.parametrize("dry", [False, True])
@pytest.mark.parametrize("storm", [0.3, 0.9, 30])
@pytest.mark.parametrize(
    "top, under", [("sand", "clay"), ("clay", "sand"), ("clay", None), ("clay_loam", None)]
)
def test_the_hardest_textures_pond_fill_and_drain(top, under, storm, dry):
    check(texture_case(top, storm, dry, under))


def test_what_a_solve_leaves_in_a_deep_pit_does_not_shake_its_spill():
    """A swing of 1 % in the discharge would hold the steps at 20 s, and take 3,000 of them."""
    check(random_case(445), most_attempts=300)

"""Each named step of De Maet, Cornaton and Hanert (2015), on its own."""

import platform
import re

import numpy as np
import pytest
from numerics.rig import COLUMN, MESHES, Rig, euler
from runs import HOUR, LOAM, finished, van_genuchten

from dgflow.compiled.jit import KERNELS
from dgflow.subsurface import correction, substep
from dgflow.subsurface.retention import LEAST_CAPACITY

KS = LOAM["ks"]
every_mesh = pytest.mark.parametrize("mesh", MESHES.values(), ids=MESHES)


@pytest.fixture
def random():
    return np.random.default_rng(1)


def theta(psi):
    return van_genuchten(psi, **LOAM)[0]


def capacity(psi):
    return (theta(psi + 1e-6) - theta(psi - 1e-6)) / 2e-6


def advance(rig, length, feedback=0.0, tau=np.inf):
    before = rig["nodal.psi"]
    rig.rate(before)
    substep.advance(rig.grid, rig.nodal, rig.history, length, feedback, 1 / tau)
    return rig["nodal.psi"] - before


@every_mesh
def test_the_operator_only_moves_water(mesh, random):
    rig = Rig(mesh, soil=[LOAM, {"texture": "clay", "where": {"depth": [0, 0.4]}}])
    rate = rig.rate(random.uniform(-3, 1, rig.z.shape))
    assert abs(rate.sum()) < 1e-14 * np.abs(rate).sum()


def test_the_operator_under_gravity_alone_passes_k_from_the_top_node_to_the_bottom():
    rate = Rig().rate(-0.7).ravel()
    k = van_genuchten(-0.7, **LOAM)[1]
    assert rate == pytest.approx([-k, *[0] * 18, k], abs=1e-6 * k)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 code")
def test_the_operator_is_made_of_vector_instructions():
    """numba shows no assembly for a cached kernel, so it is emitted again from the cached IR."""
    (sweep,) = (kernel for kernel in KERNELS if kernel.function.__name__ == "evaluate")
    library = sweep.compiled.library
    code = library.codegen._tm.emit_assembly(library._get_module_for_linking().clone())
    arithmetic = re.findall(r"\bv?(?:add|sub|mul|div|fn?m(?:add|sub)\d+)([ps])d\b", code)
    assert arithmetic.count("p") > max(100, 0.8 * len(arithmetic))


def test_a_short_substep_is_eulers_step_of_the_psi_form():
    rig, k = Rig(initial={"pressure_head": -0.7}), van_genuchten(-0.7, **LOAM)[1]
    change = advance(rig, 1.0).ravel()
    assert change[[0, -1]] == pytest.approx(np.array([-k, k]) / (0.05 * capacity(-0.7)), rel=1e-4)


def test_a_substep_with_the_papers_tau_has_the_capacity_k_over_tau():
    rig = Rig(initial={"pressure_head": 1.0})
    assert advance(rig, 1.0, tau=1e-4).ravel()[0] == pytest.approx(-KS / (0.05 * KS / 1e-4))


@every_mesh
def test_substeps_of_any_length_are_stable_in_saturated_soil(mesh, random):
    rig = Rig(mesh, soil=[LOAM | {"ks": [10 * KS, KS]}])
    rig["nodal.psi"] = 5 - rig.z + random.uniform(-0.1, 0.1, rig.z.shape)
    for _ in range(600):
        advance(rig, 1e6)
    assert np.ptp(rig["nodal.psi"] + rig.z) < 0.01


def test_a_substep_takes_the_defect_as_a_source():
    rig = Rig(initial={"water_table_depth": 1.5})
    rig.add_water(1e-4)
    expected = 0.5 * 1e-4 / capacity(rig["psi"])
    assert advance(rig, 0.1, feedback=0.5 / 0.1) == pytest.approx(expected, rel=1e-4)


def test_feedback_heals_the_defect_that_false_storage_leaves():
    def defect(feedback):
        settings = {"solver.scheme": "explicit", "solver.substeps": 10, "time.step": 5}
        soil = finished(
            HOUR,
            settings | {"solver.feedback": feedback},
            mesh=COLUMN | {"depth": 0.5},
            soil=[LOAM],
            initial={"water_table_depth": 0.1},
            boundary=[{"on": "top", "kind": "pressure_head", "value": 0.05}],
        ).soil
        return np.abs(soil["stored_water"] - theta(soil["pressure_head"])).max()

    assert defect(0.5) < 1e-6 < 1e-4 < defect(0.0)


def test_limiting_a_substep_removes_a_spike_and_spares_a_linear_head():
    rig = Rig()
    linear = -1 + 0.4 * rig.z
    spiked = linear.copy()
    spiked[0, 4] += [0.5, -0.5]
    rig["nodal.psi"] = spiked
    substep.limit_slopes(rig.grid, rig.nodal)
    head = (rig["nodal.psi"] + rig.z)[0]
    assert head.mean(axis=1) == pytest.approx((linear + rig.z)[0].mean(axis=1), abs=1e-14)
    assert head[4] == pytest.approx([head[3].mean(), head[5].mean()])
    assert np.delete(rig["nodal.psi"] - linear, 4, axis=1) == pytest.approx(0, abs=1e-14)


@every_mesh
def test_the_correction_conserves_water_however_bad_the_prediction(mesh, random):
    rig = Rig(mesh, boundary=[{"on": "top", "kind": "flux", "value": 1e-6}])
    before, psi = rig["stored"], random.uniform(-2, 0.5, rig.z.shape)
    rate, step = rig.rate(psi), euler(10.0)
    rig.soil.correct(step, np.zeros(rig.soil.shape))
    assert np.array_equal(rig["stored"], before)  # an attempt can still be taken back
    rig.soil.commit(step)
    assert rig["stored"] == pytest.approx(before + 10 * rate / rig.volume, abs=1e-14)
    gained = ((rig["stored"] - before) * rig.volume).sum()
    assert gained == pytest.approx(1e-5 * rig.system.area, rel=1e-9)
    assert rig["defect"] == pytest.approx(rig["stored"] - theta(psi), abs=1e-7)


@every_mesh
def test_the_limiter_keeps_each_elements_water_and_theta_above_its_own_residual(mesh, random):
    soils = [LOAM, LOAM | {"theta_r": 0.2, "where": {"depth": [0, 0.4]}}]
    rig = Rig(mesh, soil=soils, initial={"pressure_head": -10})
    residual = np.where(rig["stored"] > 0.2, 0.2, 0.08)
    rig.add_water(0.03 * (np.arange(2) * 2 - 1) * random.uniform(0.8, 1, rig.z.shape))
    water, of_psi = rig.element_water(), rig["stored"] - rig["defect"]
    assert (rig["stored"] < residual).any() and len(np.unique(residual)) == 2
    correction.limit(rig.grid, rig.history)
    assert rig.element_water() == pytest.approx(water, rel=1e-14)
    assert (rig["stored"] + 10 * LEAST_CAPACITY - residual).min() == pytest.approx(0, abs=1e-15)
    assert rig["stored"] - rig["defect"] == pytest.approx(of_psi, abs=1e-15)


@every_mesh
@pytest.mark.parametrize(
    "initial",
    [
        {"water_table_elevation": -0.4},
        {"water_table_depth": 100},
        {"pressure_head": lambda x, y, z: np.sin(x + 2 * z) - 1.5},
    ],
    ids=["hydrostatic", "dry", "smooth"],
)
def test_the_limiter_leaves_smooth_states_alone(mesh, initial):
    """Elastic storage takes the dry sand's stored water below theta_r, but not its theta."""
    sand = {"texture": "sand", "specific_storage": 1e-3, "where": {"depth": [0, 0.4]}}
    rig = Rig(mesh, soil=[LOAM, sand], initial=initial)
    before = rig["stored"]
    correction.limit(rig.grid, rig.history)
    assert np.array_equal(rig["stored"], before)


def test_the_reset_takes_psi_from_the_water_in_dry_soil_only():
    rig = Rig(initial={"pressure_head": lambda x, y, z: np.where(z > -0.55, -3.0, 0.3)})
    rig.rate(psi := rig["psi"])
    rig.add_water(0.02)
    stored, dry = rig["stored"], psi < 0
    correction.reset(rig.grid, rig.nodal, rig.history, 0.0)
    assert theta(rig["psi"][dry]) == pytest.approx(stored[dry], abs=2e-4)
    assert np.array_equal(rig["psi"][~dry], psi[~dry])
    assert np.array_equal(rig["stored"], stored)
    assert rig["defect"] == pytest.approx(stored - theta(rig["psi"]), abs=1e-7)


def test_the_smoother_spreads_the_defect_through_saturated_soil_only():
    rig = Rig(COLUMN | {"top_layer": 0.03}, initial={"water_table_depth": 0.3})
    rig.rate(rig["psi"])
    spike = np.zeros(rig.z.shape)
    spike[0, [1, 8], 0] = 0.005
    rig.add_water(spike)
    water, wet = rig.element_water().sum(), rig["psi"] >= 0
    correction.smooth(rig.grid, rig.nodal, rig.history, 1)
    assert rig["defect"][wet].min() >= 0 and rig["defect"][wet].max() < 0.004
    correction.smooth(rig.grid, rig.nodal, rig.history, 2000)
    even = np.average(spike[wet], weights=rig.volume[wet])
    assert rig["defect"] == pytest.approx(np.where(wet, even, spike), abs=1e-12)
    assert rig.element_water().sum() == pytest.approx(water, rel=1e-13)

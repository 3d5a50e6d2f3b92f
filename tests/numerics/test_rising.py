"""The flux up through one thick layer, against Darcy's integral."""

import numpy as np
import pytest
from numerics.rig import Rig
from numerics.test_linear_algebra import Newton
from runs import van_genuchten
from scipy.optimize import brentq

from dgflow.case.soil import TEXTURES

THICKNESS = 0.5  # m
KS = 1e-6  # m/s
PORES = {"theta_r": 0.05, "theta_s": 0.4, "ks": KS}


def mualem(texture):
    keys = PORES | dict(zip(("alpha", "n"), TEXTURES[texture][2:4], strict=True))
    return keys, lambda psi: van_genuchten(psi, **keys)[1]


SOILS = {
    "sand": mualem("sand"),
    "loam": mualem("loam"),
    "clay": mualem("clay"),
    "gardner": (
        PORES | {"model": "gardner", "alpha": 4},
        lambda psi: KS * np.exp(4 * np.minimum(psi, 0)),
    ),
    "brooks_corey": (
        PORES | {"model": "brooks_corey", "air_entry": 0.1, "pore_size_index": 0.5},
        lambda psi: KS * np.maximum(-psi / 0.1, 1) ** -(2 + 2.5 * 0.5),  # Mualem's
    ),
}


def lifter(soil):
    """The rise (m/s) at these heads of the bottom and the top."""
    rig = Rig({"kind": "column", "depth": THICKNESS, "layers": 1}, soil=[soil])
    top = rig.z == rig.z.max()
    return lambda wet, dry: rig.rate(np.where(top, dry, wet))[top].item()


def darcy(conductivity, wet, dry):
    psi = wet + 1e-6 - np.geomspace(1e-6, wet + 1e-6 - dry, 20_000)
    k = conductivity(psi)
    height = lambda log_flux: -np.trapezoid(k / (k + np.exp(log_flux)), psi)  # noqa: E731
    return np.exp(brentq(lambda log_flux: height(log_flux) - THICKNESS, -80, 0))


@pytest.mark.parametrize("name", SOILS)
def test_a_layer_lifts_what_steady_flow_would_from_near_rest_to_a_dry_top(name):
    """In sand kr falls over a millionfold within a layer on the water table."""
    soil, conductivity = SOILS[name]
    lift = lifter(soil)
    for wet in (0.2, 0.0, -0.3, -1.0):
        for excess in (1e-3, 0.1, 1, 100):
            dry = wet - THICKNESS - excess
            exact = darcy(conductivity, wet, dry)
            assert lift(wet, dry) == pytest.approx(
                exact, rel=0.5 if name == "sand" else 0.25, abs=0
            )


@pytest.mark.parametrize("name", SOILS)
def test_the_rise_grows_from_nothing_at_rest_with_the_heads_that_drive_it(name):
    lift = lifter(SOILS[name][0])
    assert lift(0.125, 0.125 - THICKNESS) == 0
    assert (np.diff([lift(wet, -2) for wet in np.linspace(-1.5, 1, 501)]) > 0).all()
    assert (np.diff([lift(0, dry) for dry in -np.geomspace(THICKNESS, 3, 200)]) > 0).all()


@pytest.mark.parametrize("shape", ["column", "section"])
@pytest.mark.parametrize("gradient", [0.97, 1.0001, 1.5, 20])
def test_the_jacobian_is_right_either_side_of_rest(shape, gradient):
    """On a slope, flow along the layers lifts water through them at a gradient under 1 too."""
    newton = Newton(shape)
    z = newton.rig.z
    depth = z.max(axis=(1, 2), keepdims=True) - z
    newton.state[:] = (gradient * (depth - 0.83) + 1e-6 * newton.random.random(z.shape)).ravel()
    direction = newton.random.normal(size=z.size)
    ahead, behind = (newton.residual(newton.state + h * direction) for h in (1e-8, -1e-8))
    expected = (behind - ahead) / 2e-8
    newton.residual(newton.state)
    found = newton.apply(newton.jacobian._multiply, direction) * newton.areas
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-5 * np.median(np.abs(expected)))

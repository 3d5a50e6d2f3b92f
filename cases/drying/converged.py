"""Evaporation from bare soil, by means that share no code and no discretisation with dgflow."""

import numpy as np
from scipy.integrate import cumulative_trapezoid, solve_ivp
from scipy.optimize import brentq

from dgflow.arrays import Floats
from dgflow.case.soil import TEXTURES

DRY = 1000.0  # m of suction at the ground, once it limits the flow
SUCTION = np.geomspace(DRY, 1e-8, 20_000)


def curves(texture: str) -> tuple[Floats, Floats]:
    """theta and K (m/s) at SUCTION."""
    theta_r, theta_s, alpha, n, ks = TEXTURES[texture]
    m, power = 1 - 1 / n, (alpha * SUCTION) ** n
    se, pores = (1 + power) ** -m, -np.expm1(-m * np.log1p(1 / power))
    return theta_r + (theta_s - theta_r) * se, ks / 8.64e6 * np.sqrt(se) * pores**2


def steady_rise(texture: str, depth: float) -> float:
    """The most that rises from a water table (m/s), by Darcy's integral (Gardner 1958)."""
    k = curves(texture)[1]

    def height(log_flux: float) -> float:
        return -np.trapezoid(k / (k + np.exp(log_flux)), SUCTION) - depth

    return float(np.exp(brentq(height, -60, 0)))


def drying(texture: str, suction: float, depth: float, demand: float, times: Floats) -> Floats:
    """The total (m) that a closed column gives up, by finite volumes in Kirchhoff's potential."""
    theta, k = curves(texture)
    potential = cumulative_trapezoid(k, -SUCTION, initial=0)
    sizes = np.geomspace(1, 1000, 300)
    sizes *= depth / sizes.sum()

    def change(_: float, state: Floats) -> Floats:
        phi, falling = np.interp(state[1:], theta, potential), np.interp(state[1:], theta, k)
        down = -2 * np.diff(phi) / (sizes[1:] + sizes[:-1]) + (falling[1:] + falling[:-1]) / 2
        up = min(demand, 2 * phi[0] / sizes[0])
        return np.append(up, -np.diff(np.r_[-up, down, 0]) / sizes)

    start = np.append(0, np.full(len(sizes), np.interp(-suction, -SUCTION, theta)))
    options = {"rtol": 1e-6, "atol": 1e-10, "lband": 1, "uband": 1}
    found = solve_ivp(change, [0, times[-1]], start, "LSODA", times, **options)
    assert found.success
    return np.asarray(found.y[0])

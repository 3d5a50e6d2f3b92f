"""Solutions of Richards' equation that share no code and no discretisation with dgflow."""

import numpy as np
from scipy.integrate import solve_ivp


def infiltration(law, top, initial, times, levels=100):
    """Into a deep, uniform soil under a fixed head.

    As in Philip (1957) the unknown is the depth of each level of psi, so that no grid has to
    resolve the front. Returns the levels, their (times, levels) depths, and the water taken in.
    """
    wettest = max(-top, 1e-5)
    share = np.linspace(0, 1, levels + 1)[:-1]
    psi = -wettest * (-initial / wettest) ** (1 - (1 - share) ** 1.5)
    psi = np.append([top], psi if top >= 0 else psi[1:])
    theta, k = law((psi[1:] + psi[:-1]) / 2)
    if top >= 0:
        k[0] = law(0.0)[1]  # the saturated zone; a clay's K has halved 0.01 mm beyond it
    theta_0, k_0 = law(initial)
    drop, gain = -np.diff(psi), -np.diff(np.append(theta, theta_0))

    def growth(log_time, log_gaps):
        gaps = np.exp(log_gaps)
        flux = np.append(k * (1 + drop / gaps), k_0)
        return np.exp(log_time) * np.diff(-np.diff(flux) / gain, prepend=0) / gaps

    start = 1e-7 * times[0]  # the guess made then is soon forgotten
    gaps = k * drop / (theta - theta_0)
    gaps *= np.sqrt(2 * start * (theta[0] - theta_0) / (k * drop).sum())
    span, options = np.log([start, times[-1]]), {"rtol": 1e-6, "atol": 1e-5, "lband": 1, "uband": 1}
    found = solve_ivp(growth, span, np.log(gaps), "LSODA", np.log(times), **options)
    assert found.success
    gaps = np.exp(found.y.T)
    return psi[1:], gaps.cumsum(axis=1), gaps @ (theta - theta_0) + k_0 * np.asarray(times)


def steady_profile(conductivity, flux, heights):
    """psi above a water table under a downward flux; `conductivity` is K(height, psi)."""

    def slope(z, psi):
        return flux / conductivity(z, psi) - 1

    return solve_ivp(slope, [0, heights[-1]], [0.0], "LSODA", heights, rtol=1e-9, atol=1e-9).y[0]


def srivastava_yeh(heights, time, layers, alpha, span, fluxes):
    """psi in layers of Gardner soil over a water table, after the flux at the top has jumped.

    `layers` is (thickness, Ks) from the bottom up. The Laplace transform of Srivastava and Yeh
    (1991) is inverted on the contour of Abate and Valkó (2004).
    """

    def rise(u, flux, s, height):
        """Carries exp(alpha psi) and the downward flux from the water table to a height."""
        for thickness, ks in layers:
            z, height = np.clip(height, 0, thickness), height - thickness
            root = np.sqrt(0.25 + s * span / (alpha * ks))
            growing = (flux / ks - (0.5 - root) * u) / (2 * root)
            up = growing * np.exp(alpha * z * (root - 0.5))
            down = (u - growing) * np.exp(-alpha * z * (root + 0.5))
            u, flux = up + down, ks * ((0.5 + root) * up + (0.5 - root) * down)
        return u, flux

    count, heights = 24, np.asarray(heights)[:, None]
    angle, radius = np.pi * np.arange(1, count) / count, 0.4 * count / time
    cot = 1 / np.tan(angle)
    s = radius * np.append(1, angle * (cot + 1j))
    weights = np.append(0.5, 1 + 1j * (angle + (angle * cot - 1) * cot)) * np.exp(s * time)
    change = rise(0, 1, s, heights)[0] / rise(0, 1, s, np.inf)[1] * (fluxes[1] - fluxes[0]) / s
    before = rise(1, fluxes[0], 0, heights[:, 0])[0]
    return np.log(before + radius / count * (change @ weights).real) / alpha

"""Steady saturated flow through a lognormal field (Hwang 2012), on meshes ten times apart.

python -m perf.lognormal
"""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import dgflow

VARIANCE, MEAN = 9.9, -4.6  # of ln K, with K in m/day
LENGTHS = (10.0, 10.0, 2.0)  # of the exponential correlation, m
POINTS = (320, 320, 10)
SIZE = (100.0, 100.0, 10.0)


def log_conductivity(seed: int = 0) -> RegularGridInterpolator:
    """One field for every mesh, by filtering white noise in Fourier space."""
    axes = [(np.arange(n) + 0.5) * size / n for n, size in zip(POINTS, SIZE, strict=True)]
    lags = [np.minimum(a - a[0], size - a + a[0]) for a, size in zip(axes, SIZE, strict=True)]
    x, y, z = np.ix_(*(lag / length for lag, length in zip(lags, LENGTHS, strict=True)))
    spectrum = np.fft.fftn(np.exp(-np.sqrt(x**2 + y**2 + z**2))).real.clip(0)
    noise = np.random.default_rng(seed).standard_normal(POINTS)
    field = np.fft.ifftn(np.sqrt(spectrum) * np.fft.fftn(noise)).real
    field = MEAN + np.sqrt(VARIANCE) * (field - field.mean()) / field.std()
    return RegularGridInterpolator(axes, field, "nearest", bounds_error=False, fill_value=None)


def lognormal_case(cells: int, layers: int = 10) -> dgflow.Case:
    field = log_conductivity()
    plan = {"kind": "rectangle", "size": SIZE[:2], "cells": [cells, cells]}
    return dgflow.Case(
        time={"steady": True},
        mesh={**plan, "depth": SIZE[2], "layers": layers},
        soil=[{"texture": "sand", "ks": lambda x, y, z: np.exp(field((x, y, -z))) / 86400}],
        boundary=[
            {"on": "west", "kind": "total_head", "value": 10},
            {"on": "east", "kind": "total_head", "value": 9},
        ],
        initial={"water_table_elevation": 9},
    )


def main() -> None:
    for cells in (32, 100, 316):
        summary = dgflow.run(lognormal_case(cells)).summary
        rates = summary["rates_m3_s"]
        inflow, outflow = rates["boundary.west"], -rates["boundary.east"]
        print(
            f"{cells} x {cells} x 10: {summary['linear_iterations']} linear iterations in "
            f"{summary['newton_iterations']} solves, {summary['solve_s']:.1f} s; "
            f"inflow and outflow differ by {abs(inflow / outflow - 1):.1e}",
            flush=True,
        )


if __name__ == "__main__":
    main()

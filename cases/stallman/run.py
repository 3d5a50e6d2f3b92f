"""A yearly wave of temperature that infiltration carries down, against Stallman's solution."""

import numpy as np

from cases.benchmark import Report, main
from cases.figures import panels
from cases.scores import Curve
from cases.tracers import convergence, probes, rms
from cases.warmth import DAY, ZERO, temperatures, warm
from dgflow.arrays import Floats

YEAR, MEAN, SWING = 365 * DAY, 10.0, 5.0
DEPTHS = np.arange(0.0, 31, 2)[1:]
LAYERS = (30, 60, 120, 240, 480)


def exact(depth: Floats, time: Floats, water: float = 4.18e6) -> Floats:
    """In degC. `water` is its heat capacity."""
    conductivity, capacity, turn = 1.503, 2.8285e6, 2 * np.pi / YEAR
    drift = water * 5e-7 / (2 * conductivity)
    fading = drift - np.sqrt(drift**2 + 1j * turn * capacity / conductivity)
    return MEAN + SWING * np.exp(fading * depth + 1j * turn * time).imag


def wave(layers: int) -> tuple[Floats, Floats]:
    """The times, and the temperatures then at `DEPTHS`."""
    changes = {
        "mesh.layers": layers,
        "heat.initial": lambda x, y, z: ZERO + exact(-z, 0.0),
        "boundary.2.value": lambda t: ZERO + MEAN + SWING * np.sin(2 * np.pi * t / YEAR),
        "output.every": YEAR / 12,
    }
    result = warm("stallman", changes | probes(depth=DEPTHS))
    return result.probes["time_s"].to_numpy(), temperatures(result)


def error(layers: int) -> float:
    times, found = wave(layers)
    return rms(found - exact(DEPTHS, times[:, None]))


def study() -> Report:
    figure, (panel,) = panels("Every third month, on layers of 0.5 m", time="depth (m)", label="°C")
    report, (times, found), fine = (
        Report("Stallman's wave", figure),
        wave(120),
        np.arange(0, 30, 0.1),
    )
    for row in range(3, 13, 3):
        panel.line(Curve(DEPTHS, found[row]), f"month {row}", linestyle="", marker="o", ms=4)
        panel.reference(Curve(fine, exact(fine, times[row])), "exact" * (row == 12))
    errors = [error(layers) for layers in LAYERS]
    report.claim_second_order(errors)
    heads = [f"{60 / layers:g} m" for layers in LAYERS]
    report.tables.append(convergence(heads, {"RMS error (K)": errors}, "layers"))
    return report


if __name__ == "__main__":
    main(study)

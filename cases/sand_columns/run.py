"""Shiozawa's columns of sand, against the breakthrough curves measured at three depths."""

from typing import NamedTuple

import numpy as np
import pandas

from cases.benchmark import Report, main
from cases.figures import panels
from cases.scores import Curve
from cases.tracers import carry, column, probed, rms

MEASURED = "processes/solute/sand_column_{}.csv"
DEPTHS, POROSITY = (0.11, 0.17, 0.23), 0.3


class Experiment(NamedTuple):
    speed: float  # m/s, fitted
    dispersion: float  # m2/s, fitted
    initial: float
    end: float  # s


EXPERIMENTS = {
    "step": Experiment(4.166e-4, 2.17e-7, 0, 720),
    "leaching": Experiment(4.223e-5, 6.51e-8, 1, 8000),
}


def breakthrough(name: str, layers: int) -> dict[float, Curve]:
    """By depth."""
    speed, dispersion, initial, end = EXPERIMENTS[name]
    changes = {"mesh.layers": layers, "time.end": end, "output.every": end / 400}
    changes |= {"boundary.0.value": POROSITY * speed, "solute.0.dispersivity": dispersion / speed}
    changes |= {"solute.0.initial": initial, "boundary.0.concentration": {"salt": 1 - initial}}
    result = carry("sand_columns", changes)
    times = result.probes["time_s"].to_numpy()
    return {z: Curve(times, c) for z, c in zip(DEPTHS, probed(result, "salt").T, strict=True)}


def from_measured(curves: dict[float, Curve], measured: pandas.DataFrame) -> float:
    return rms([curves[depth].at(time) - c for depth, time, c in measured.to_numpy()])


def from_exact(curves: dict[float, Curve], name: str) -> float:
    speed, dispersion, initial, _ = EXPERIMENTS[name]
    fed = {z: column(z, c.x[1:], speed, dispersion, fixed=False) for z, c in curves.items()}
    return rms([c.y[1:] - np.abs(initial - fed[z]) for z, c in curves.items()])


def study() -> Report:
    figure, both = panels("A step", "Leaching", label="relative concentration")
    report, rows = Report("Sand columns", figure), []
    for name, panel in zip(EXPERIMENTS, both, strict=True):
        measured = report.read(MEASURED.format(name))
        for layers in 75, 150, 300:
            curves = breakthrough(name, layers)
            rows.append({"experiment": name, "layers": f"{300 / layers:g} mm"})
            rows[-1]["RMS from the closed form"] = f"{from_exact(curves, name):.1e}"
            if measured is not None:
                rows[-1]["RMS from the measurements"] = f"{from_measured(curves, measured):.4f}"
        for depth, curve in curves.items():
            panel.line(curve, f"{100 * depth:.0f} cm")
        if measured is not None:
            panel.measured(Curve(*measured.to_numpy().T[1:]))
            misfit = from_measured(curves, measured)
            goal = f"{name} within 0.035 RMS, with fitted values"
            report.claim(goal, f"{misfit:.3f}", misfit <= 0.035)
    report.tables.append(rows)
    return report


if __name__ == "__main__":
    main(study)

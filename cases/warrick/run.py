"""Warrick's infiltration of a pulse of salt, against the solution of van Genuchten (1982)."""

import numpy as np
import pandas

from cases.benchmark import Report, main
from cases.figures import panels
from cases.scores import Curve
from cases.tracers import carry, probed, probes, rms

TRACED = "processes/solute/warrick_concentration.csv"
DEPTHS, HOURS = np.linspace(0, 0.8, 161), (2, 9)


def profiles(layers: int) -> dict[int, Curve]:
    """The concentration against depth, by the hour."""
    changes = {"mesh.layers": layers, "solver.tolerance": 1e-3 * (50 / layers) ** 2}
    changes |= {"initial": {"water_content": lambda x, y, z: np.minimum(0.15 - z / 12, 0.2)}}
    result = carry("warrick", changes | {"output.every": "1 h"} | probes(depth=DEPTHS))
    return {hour: Curve(DEPTHS, probed(result, "salt")[hour]) for hour in HOURS}


def error(found: dict[int, Curve], traced: pandas.DataFrame) -> float:
    rows = traced[["time_s", "depth_m", "van_genuchten_traced_relative"]].to_numpy()
    return rms(np.array([found[round(t / 3600)].at(depth) - c for t, depth, c in rows]))


def study() -> Report:
    figure, [panel] = panels("Salt in the soil", time="depth (m)", label="relative concentration")
    report, rows, before = Report("Warrick's infiltration", figure), [], None
    traced = report.read(TRACED)
    for layers in 50, 100, 200, 400:
        found = profiles(layers)
        rows.append({"layers": f"{1250 / layers:.1f} mm", "peak at 9 h": f"{found[9].peak:.3f}"})
        if traced is not None:
            rows[-1]["RMS error"] = f"{error(found, traced):.4f}"
        if before:
            rows[-1]["RMS change"] = f"{rms([found[h].y - before[h].y for h in HOURS]):.4f}"
        before = found
    report.tables.append(rows)
    for hour, curve in found.items():
        panel.line(curve, f"dgflow, {hour} h")
    if traced is not None:
        points = traced["depth_m"].to_numpy(), traced["van_genuchten_traced_relative"].to_numpy()
        panel.line(Curve(*points), "van Genuchten", c="0.5", ls="", marker="s", ms=3)
        misfit = error(found, traced)
        report.claim("within 0.015 RMS of van Genuchten", f"{misfit:.3f}", misfit <= 0.015)
    return report


if __name__ == "__main__":
    main(study)

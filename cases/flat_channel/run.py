"""A short flood under backwater, where inertia matters: against two other models."""

import numpy as np

from cases.benchmark import Report, Run, curve_of, main, simulate
from cases.figures import panels
from cases.scores import Curve

REFERENCE = "processes/river/flat_channel.csv"
WAVE = 22.95  # m3/s, the peak of a converged diffusive wave by finite volumes
SPIN_UP = 86400.0


def flood(cells: int, tolerance: float) -> Run:
    run = simulate("flat_channel", {"mesh.cells": cells, "solver.tolerance": tolerance})
    times, discharge = run.gauged("end_m3_s")
    return run._replace(curve=Curve(times[times >= SPIN_UP] - SPIN_UP, discharge[times >= SPIN_UP]))


def study() -> Report:
    figure, [panel] = panels("Outflow", time="h")
    report, rows, models = Report("Flat channel", figure), [], {}
    if (table := report.read(REFERENCE)) is not None:
        for name, column in ("HEC-RAS, with inertia", "hecras"), ("MODFLOW-SWR", "swr"):
            models[name] = curve_of(table[["time_s", f"outflow_{column}_m3_s"]]).until(12 * 3600)
    for cells, tolerance in (20, 1e-3), (20, 1e-4), (40, 1e-5), (80, 1e-6):
        run = flood(cells, tolerance)
        row = {"cells": f"{20000 / cells:g} m", "tolerance": f"{tolerance:g}"} | run.cost
        rows.append(row | {"peak (m³/s)": f"{run.curve.peak:.3f}"})
        if swr := models.get("MODFLOW-SWR"):
            gap = np.abs(run.curve.at(swr.x) - swr.y).max()
            rows[-1]["furthest from SWR (m³/s)"] = f"{gap:.2f}"
        if tolerance in (1e-3, 1e-6):
            panel.line(run.curve, f"dgflow, {row['cells']}, tolerance {tolerance:g}")
    peak = run.curve.peak
    goal = f"the diffusive wave's peak, {WAVE} m³/s, to 0.05"
    report.claim(goal, f"{peak:.2f}", abs(peak - WAVE) <= 0.05)
    if swr:
        report.claim("within 0.6 m³/s of MODFLOW-SWR", f"{gap:.2f}", gap <= 0.6)
    report.tables.append(rows)
    panel.models(models)
    return report


if __name__ == "__main__":
    main(study)

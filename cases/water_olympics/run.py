"""A flood in a long channel, against a published solution with inertia."""

import numpy as np

from cases.benchmark import Report, Run, change, main, simulate
from cases.figures import panels

REFERENCE = "processes/river/water_olympics.csv"
PEAK, WAVE = 14.06, 14.13  # m3/s: Sobey's, and that of a diffusive wave by finite volumes


def inflow(time: float) -> float:
    return 0.3048**3 * (250 + 750 / np.pi * (1 - np.cos(np.pi * min(time, 9000) / 4500)))


def flood(cells: int, tolerance: float) -> Run:
    changes = {"mesh.cells": cells, "solver.tolerance": tolerance, "boundary.0.value": inflow}
    run = simulate("water_olympics", changes)
    return run._replace(curve=run.gauged("gauge_m3_s"))


def study() -> Report:
    figure, [panel] = panels("At 15,240 m", time="h")
    report, rows, curves = Report("Water Olympics", figure), [], []
    published = report.measured(REFERENCE)
    for cells, tolerance in (75, 1e-3), (150, 1e-4), (300, 1e-5), (900, 1e-6):
        run = flood(cells, tolerance)
        curves.append(run.curve)
        row = {"cells": f"{45720 / cells:.0f} m", "tolerance": f"{tolerance:g}"} | run.cost
        row["peak (m³/s)"] = f"{run.curve.peak:.3f}"
        if published:
            misfit = run.curve.at(published.x) - published.y
            row["RMS from Sobey (m³/s)"] = f"{np.sqrt(np.mean(misfit**2)):.3f}"
        rows.append(row | {"change": change(curves)})
    found = f"{run.curve.peak:.2f}, {100 * (run.curve.peak / PEAK - 1):+.1f} %"
    goal = f"the diffusive wave's peak, {WAVE} m³/s (Sobey's +0.5 %), to 0.01"
    report.claim(goal, found, abs(run.curve.peak - WAVE) <= 0.01)
    report.tables.append(rows)
    panel.line(curves[0], "dgflow, 610 m")
    panel.line(curves[-1], "dgflow, 51 m")
    panel.measured(published, "Sobey (2001), with inertia")
    return report


if __name__ == "__main__":
    main(study)

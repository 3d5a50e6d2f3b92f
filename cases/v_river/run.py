"""The V-catchment with its channel as a line, against the same with the channel meshed."""

from cases.benchmark import Report, Run, main, percent, simulate
from cases.figures import panels
from cases.scores import l1_error
from cases.valleys import HALVES, on_valley


def as_line(size: int, tolerance: float) -> Run:
    changes = {"mesh.cells": [800 // size, 1000 // size], "solver.tolerance": tolerance}
    return simulate("v_river", changes, HALVES)


def study() -> Report:
    figure, [panel] = panels("V-catchment")
    report, rows = Report("V-catchment with a river", figure), []
    resolved = on_valley("v_catchment", {"solver.tolerance": 1e-5}, size=10, bank=1)
    runs = {"meshed, 10 m, tolerance 1e-05": resolved}
    errors = []
    for size, tolerance in (200, 1e-3), (100, 1e-3), (50, 1e-4), (20, 1e-5):
        runs[f"a line, {size} m, tolerance {tolerance:g}"] = run = as_line(size, tolerance)
        if size in (100, 20):
            errors.append(l1_error(run.curve, resolved.curve))
            panel.line(run.curve, f"a line, {size} m")
    for name, run in runs.items():
        row = {"peak (m³/s)": f"{run.curve.peak:.3f}", "volume (m³)": f"{run.curve.volume:,.0f}"}
        row["error"] = "" if run is resolved else percent(l1_error(run.curve, resolved.curve))
        rows.append({"channel": name} | run.cost | row)
    found = f"{percent(errors[1])} (on 100 m: {percent(errors[0])})"
    report.claim("within 5 % of the meshed channel", found, errors[1] <= 0.05)
    report.tables.append(rows)
    panel.reference(resolved.curve, "meshed, 10 m")
    return report


if __name__ == "__main__":
    main(study)

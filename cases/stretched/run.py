"""The V-catchment on stretched cells, with each kind of influence coefficient."""

import math

from cases.benchmark import Report, Run, attempt, main, percent
from cases.figures import panels
from cases.scores import l1_error
from cases.valleys import on_valley

KINDS = "plain", "clipped", "nodal"
SIZES = 100, 40, 10


def run_with(kind: str, size: float) -> Run:
    return on_valley("stretched", {"solver.coefficients": kind, "time.max_step": 30}, size=size)


def told(error: float) -> str:
    return percent(error) if math.isfinite(error) else "gave up"


def study() -> Report:
    figure, row = panels(*(f"Channel cells of {size} × 10 m" for size in SIZES))
    report = Report("Stretched elements", figure)
    accurate = {"solver.order": 2, "solver.tolerance": 1e-4}
    converged = on_valley("stretched", accurate, size=20, grading=1.14).curve
    rows, errors = [], {}
    for kind in KINDS:
        runs = {size: attempt(run_with, kind, size) for size in SIZES}
        for (size, run), panel in zip(runs.items(), row, strict=True):
            errors[kind, size] = l1_error(run.curve, converged) if run else math.inf
            if run:
                panel.line(run.curve, kind, linewidth=3 if kind == "plain" else 1.5)
            else:
                panel.axes.plot([], [], label=f"{kind}: gave up")
        rows.append({"error": kind} | {f"{size} m": told(errors[kind, size]) for size in SIZES})
    for panel in row:
        panel.reference(converged, "converged")
        panel.axes.set_ylim(0, 7.5)
    report.tables.append(rows)
    report.claim(
        "at 100 m plain coefficients fail, and the others do not",
        ", ".join(f"{kind} {told(errors[kind, 100])}" for kind in KINDS),
        errors["plain", 100] > 2 * max(errors["clipped", 100], errors["nodal", 100]),
    )
    return report


if __name__ == "__main__":
    main(study)

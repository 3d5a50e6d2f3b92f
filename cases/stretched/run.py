"""The V-catchment on stretched cells, with each kind of influence coefficient."""

from cases.benchmark import Report, Run, attempt, main, percent
from cases.figures import panels
from cases.scores import l1_error
from cases.valleys import on_valley

KINDS = "plain", "clipped", "nodal"


def run_with(kind: str, size: float) -> Run:
    return on_valley("stretched", {"solver.coefficients": kind, "time.max_step": 30}, size=size)


def study() -> Report:
    sizes = 100, 40, 10
    figure, row = panels(*(f"Channel cells of {size} × 10 m" for size in sizes))
    report, rows, errors = Report("Stretched elements", figure), [], {}
    squares = run_with("nodal", 10)
    for size, panel in zip(sizes, row, strict=True):
        rows.append({"cells": f"{size} m"})
        for kind in KINDS:
            run = squares if (kind, size) == ("nodal", 10) else attempt(run_with, kind, size)
            errors[kind, size] = l1_error(run.curve, squares.curve) if run else float("inf")
            rows[-1][kind] = percent(errors[kind, size]) if run else "gave up"
            if run:
                panel.line(run.curve, kind)
            else:
                panel.axes.plot([], [], label=f"{kind}: gave up")
        panel.reference(squares.curve, "nodal, 10 m")
    report.tables.append(rows)
    report.claim(
        "at 100 m plain coefficients fail, and clipped and nodal ones cure it",
        ", ".join(f"{kind} {rows[0][kind]}" for kind in KINDS),
        errors["plain", 100] > 2 * max(errors["clipped", 100], errors["nodal", 100]),
    )
    return report


if __name__ == "__main__":
    main(study)

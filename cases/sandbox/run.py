"""The sandbox of Abdul and Gillham (1984), against its measured hydrograph."""

from cases.benchmark import Changes, Report, Row, Run, attempt, change, main, percent, simulate
from cases.figures import panels
from cases.scores import l1_error, nash_sutcliffe

MEASURED = "abdul_gillham_1984/hydrograph_observed.csv"
STOP = 1200.0  # s
PAPER = {
    "solver": {"scheme": "explicit", "order": 1, "substeps": 10, "smoothing": 4},
    "time.step": 0.1,
}


def mesh(times: float) -> Changes:
    layers = {"mesh.layers": round(12 * times), "mesh.top_layer": 0.01 / times}
    return layers | {"mesh.cells": round(28 * times)}


def study() -> Report:
    figure, row = panels("The rise", "The recession", label="discharge (cm³/min)", scale=6e7)
    report = Report("Sandbox", figure)
    measured = report.measured(MEASURED)

    def scores(name: str, run: Run) -> Row:
        found = {"run": name} | run.cost
        if measured:
            found["error"] = percent(l1_error(run.curve, measured))
            found["NSE"] = f"{nash_sutcliffe(run.curve, measured):.3f}"
            found["NSE in the rain"] = f"{nash_sutcliffe(run.curve, measured.until(STOP)):.3f}"
        return found

    rows, curves = [], []
    for times in 0.5, 1, 2:
        run = simulate("sandbox", mesh(times) | {"solver.tolerance": 1e-3 / max(times, 1) ** 2})
        curves.append(run.curve)
        rows.append(scores(f"refined × {times:g}", run) | {"change": change(curves)})
    if measured:
        error = l1_error(run.curve, measured)
        found = f"{percent(error)} (NSE {rows[-1]['NSE']})"
        report.claim("within 5 % of the measured hydrograph", found, error < 0.05)
    rows.append(scores("× 1, Ks = 5e-5 m/s", simulate("sandbox", {"soil.0.ks": 5e-5})))
    smooth = simulate("sandbox", {"surface.rill_storage": 0})
    rows.append(scores("× 1, no rill storage", smooth))
    explicit = attempt(simulate, "sandbox", mesh(0.5) | {"solver.scheme": "explicit"})
    gap = l1_error(explicit.curve, curves[0]) if explicit else 1.0
    report.claim(
        "explicit within 3 % of auto", percent(gap) if explicit else "gave up", gap <= 0.03
    )
    rows += [scores("× 0.5, explicit", explicit)] if explicit else []
    if paper := attempt(simulate, "sandbox", mesh(0.5) | PAPER):
        gap = l1_error(paper.curve, curves[0])
        report.claim("the same, with fixed steps as in the paper", percent(gap), gap <= 0.03)
        rows.append(scores("× 0.5, explicit, steps of 0.1 s, m = 10", paper))
    report.tables.append(rows)
    for panel, span in zip(row, [(0, 6), (19, 25)], strict=True):
        panel.line(run.curve, "dgflow")
        panel.line(smooth.curve, "no rill storage", linewidth=0.8)
        if explicit:
            panel.line(explicit.curve, "explicit, coarse", linestyle="--")
        panel.measured(measured)
        panel.axes.set_xlim(span)
    return report


if __name__ == "__main__":
    main(study)

"""Infiltration excess on a gentle slope, against ParFlow, and as De Maet et al. (2015) ran it."""

from functools import partial

from cases.benchmark import Changes, Report, Row, attempt, main, percent, simulate
from cases.figures import Panel, panels
from cases.hillslopes import converged, refine
from cases.scores import l1_error

KS = {"horton_low": 1.1574e-7, "horton_high": 1.1574e-6}
PAPER = {  # the thickness of the layers (m), the step (s), and the paper's m and q
    "horton_low": [(0.05, 180, 1, 1), (0.05, 10, 1, 1), (0.01, 180, 2, 10), (0.01, 10, 1, 1)],
    "horton_high": [(0.05, 180, 1, 1), (0.05, 10, 1, 1), (0.01, 10, 2, 10)],
}
PAPER_SCHEME = {"solver.order": 1, "solver.scheme": "explicit", "mesh.cells": 5}


def changes(name: str, times: int = 1) -> Changes:
    return {"soil.0.ks": KS[name], "mesh.layers": 30 * times, "mesh.top_layer": 0.005 / times}


def even_layers(name: str, thickness: float) -> Changes:
    """Even down to the water table, below which the soil stays saturated."""
    layers = [thickness] * round(1 / thickness) + [0.1, 0.4, 1, 2.5]
    return {"soil.0.ks": KS[name], "mesh.layers": layers, "mesh.top_layer": None}


def as_in_paper(name: str, thickness: float, step: float, m: int, q: int) -> Changes:
    fixed = {"time.step": step, "solver.substeps": m, "solver.smoothing": q}
    return even_layers(name, thickness) | PAPER_SCHEME | fixed


def paper_runs(name: str, panel: Panel) -> list[Row]:
    reference, rows = converged("horton", name), []
    for thickness, step, m, q in PAPER[name]:
        label = f"{100 * thickness:g} cm, {step} s"
        rows.append({"run": f"`{name}`", "paper's layers, step": label, "m, q": f"{m}, {q}"})
        explicit = as_in_paper(name, thickness, step, m, q)
        implicit = attempt(simulate, "horton", explicit | {"solver.scheme": "implicit"})
        if run := attempt(simulate, "horton", explicit):
            rows[-1]["error"] = percent(l1_error(run.curve, reference))
            gap = percent(l1_error(run.curve, implicit.curve)) if implicit else "that gave up"
            rows[-1]["from the implicit scheme"] = gap
            rows[-1]["defect"] = f"{run.result.summary['max_defect']:.1g}"
            panel.line(run.curve, f"paper's {label}", linewidth=0.8)
        else:
            rows[-1]["error"] = "gave up"
    return rows


def study() -> Report:
    figure, row = panels(*(f"Ks = {ks:.3g} m/s" for ks in KS.values()))
    report, refined, paper = Report("Horton runoff", figure), [], []
    for name, panel in zip(KS, row, strict=True):
        refined += refine(report, panel, "horton", name, partial(changes, name))
        paper += paper_runs(name, panel)
        panel.axes.set_ylim(top=1.6 * panel.axes.get_ylim()[1])  # room for the legend
    finished = sum("defect" in row for row in paper)
    report.claim(
        "the paper's discretisations run with the explicit scheme",
        f"{finished} of {len(paper)}",
        finished == len(paper),
    )
    report.tables += [refined, paper]
    return report


if __name__ == "__main__":
    main(study)

"""The refinement study that the hillslopes of Maxwell et al. (2014) share."""

from collections.abc import Callable

import pandas

from cases.benchmark import CASES, Changes, Report, change, curve_of, percent, simulate
from cases.figures import Panel
from cases.scores import Curve, l1_error


def converged(folder: str, name: str) -> Curve:
    """Another code's converged hydrograph, which is kept beside the case."""
    return curve_of(pandas.read_csv(CASES / folder / f"{name}.csv"))


def refine(
    report: Report,
    panel: Panel,
    folder: str,
    name: str,
    changes: Callable[[int], Changes],
    peer: str = "ParFlow",
) -> list[dict[str, str]]:
    """`changes` gives the case with layers that are so many times thinner."""
    reference, rows, curves = converged(folder, name), [], []
    for times in 1, 2, 4:
        finer = {"mesh.cells": 40 * times, "solver.tolerance": 1e-3 / times**2}
        run = simulate(folder, changes(times) | finer)
        curves.append(run.curve)
        error = l1_error(run.curve, reference)
        names = {"run": f"`{name}`", "refined": f"× {times}"}
        rows.append(names | run.cost | {"error": percent(error), "change": change(curves)})
    report.claim(f"`{name}` within 1.5 % of {peer}", percent(error), error <= 0.015)
    panel.line(curves[0], "dgflow")
    panel.line(curves[-1], "dgflow, refined × 4")
    panel.reference(reference, f"{peer}, converged")
    return rows

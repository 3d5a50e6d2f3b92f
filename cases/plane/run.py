"""Rain on an impermeable plane, against the exact kinematic wave."""

import numpy as np

import dgflow
from cases.benchmark import Report, change, load, main, percent, simulate
from cases.figures import panels
from cases.scores import Curve, l1_error

RAIN, STOP = 5e-6, 15000.0


def kinematic_wave(case: dgflow.Case, rain: float = RAIN, stop: float = STOP) -> Curve:
    """The exact hydrograph of a section, for rain that lasts beyond equilibrium."""
    length, m = case.mesh.length, 5 / 3
    a = case.mesh.slope**0.5 / case.surface.manning  # q = a h^m
    depth = np.linspace(0, (rain * length / a) ** (1 / m), 2000)[1:]
    q = a * depth**m
    # After the rain each depth travels at dq/dh from where it stood at equilibrium.
    arrival = stop + (length - q / rain) / (m * q / depth)
    whole = Curve(np.r_[0, depth / rain, arrival[::-1]], np.r_[0, q, q[::-1]] * case.mesh.width)
    times = np.linspace(0, case.time.end, 2001)
    return Curve(times, whole.at(times))


def in_plan(elements: str) -> dict:
    """The same plane as 80 x 4 cells, each ten times wider than long."""
    mesh = {"kind": "rectangle", "size": [200, 100], "cells": [80, 4], "slope": [0.01, 0]}
    return {"mesh": mesh | {"elements": elements}}


def study() -> Report:
    figure, [panel] = panels("Kinematic plane")
    report, exact = Report("Kinematic plane", figure), kinematic_wave(load("plane"))
    rows, curves = [], []
    for cells, tolerance in (20, 1e-3), (80, 1e-3), (160, 1e-4), (320, 1e-5):
        run = simulate("plane", {"mesh.cells": cells, "solver.tolerance": tolerance})
        curves.append(run.curve)
        error = l1_error(run.curve, exact)
        names = {"mesh": f"section, {cells} cells", "tolerance": f"{tolerance:g}"}
        rows.append(names | run.cost | {"error": percent(error), "change": change(curves)})
    report.claim("within 1.5 % of the exact hydrograph", percent(error), error <= 0.015)
    for elements, name in ("quad", "quadrangles"), ("triangle", "triangles"):
        run = simulate("plane", in_plan(elements))
        names = {"mesh": f"80 × 4 cells, {name}", "tolerance": "0.001"}
        rows.append(names | run.cost | {"error": percent(l1_error(run.curve, exact))})
    report.tables.append(rows)
    panel.line(curves[0], "dgflow, 20 cells")
    panel.line(curves[-1], "dgflow, 320 cells")
    panel.reference(exact, "kinematic wave")
    return report


if __name__ == "__main__":
    main(study)

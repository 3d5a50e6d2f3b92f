"""Marked rain on a plane in steady flow, against the solution along characteristics."""

import numpy as np

from cases.benchmark import Report, main
from cases.figures import panels
from cases.scores import Curve
from cases.tracers import carry, convergence
from dgflow.arrays import Floats

LENGTH, SLOPE, MANNING, RAIN, MARKED = 100.0, 0.01, 0.03, 1e-5, 4000.0
FLUSHED = 5 / 3 * (RAIN * LENGTH * MANNING / SLOPE**0.5) ** 0.6 / RAIN  # s
CELLS = 25, 50, 100, 200


def exact(times: Floats) -> Curve:
    return Curve(times, np.maximum(1 - times / FLUSHED, 0) ** (5 / 3))


def old_share(cells: int, steeper: float = 1) -> Curve:
    """Of the outflow. A steeper plane is also rougher, so that its kinematic wave is the same."""
    changes = {"mesh.cells": cells, "solver.tolerance": 1e-3 * (25 / cells) ** 2}
    changes |= {"mesh.slope": SLOPE * steeper, "surface.manning": MANNING * steeper**0.5}
    table = carry("wash_off", changes).solutes.query(f"time_s >= {MARKED}")
    return Curve(table["time_s"].to_numpy() - MARKED, 1 - table["outlet_new_kg_m3"].to_numpy())


def error(curve: Curve) -> float:
    return float(np.abs(curve.y - exact(curve.x).y).max())


def study() -> Report:
    figure, [panel] = panels("Since the rain was marked", label="old water in the outflow")
    report = Report("Wash-off from a plane", figure)
    given, steep = ([old_share(cells, steeper) for cells in CELLS] for steeper in (1, 1e4))
    errors = {
        "as given": [error(curve) for curve in given],
        "kinematic": [error(curve) for curve in steep],
        "kinematic, first 10 min": [error(curve.until(600)) for curve in steep],
    }
    report.tables.append(convergence([f"{LENGTH / n:g} m" for n in CELLS], errors, "plane"))
    report.claim_second_order(errors["kinematic, first 10 min"], "while smooth")
    panel.line(given[0], "dgflow, 4 m")
    panel.reference(exact(given[0].x), "exact")
    return report


if __name__ == "__main__":
    main(study)

"""Steady flow over a bed that is derived from the depth, so that the depth is known exactly."""

import numpy as np
from scipy.integrate import quad

import dgflow
from cases.benchmark import Changes, Report, load, main, order
from cases.figures import panels
from cases.scores import Curve
from dgflow.arrays import Floats

LENGTH, FLOW, MANNING, BANK = 1000.0, 2.0, 0.033, 2.0  # the flow is per width, m2/s


def exact(x: Floats) -> Floats:
    return (FLOW**2 / 9.81) ** (1 / 3) * (1 + np.exp(-16 * (x / LENGTH - 0.5) ** 2) / 2)


def bed(x: Floats) -> Floats:
    """Without inertia, the water's surface has the friction slope."""

    def friction(at: float) -> float:
        return (MANNING * FLOW) ** 2 / exact(at) ** (10 / 3)

    level = exact(LENGTH) + np.vectorize(lambda at: quad(friction, at, LENGTH)[0])(x)
    return level - exact(x)


def banks(x: Floats, y: Floats) -> Floats:
    return bed(x) + BANK


def depths(cells: int, changes: Changes | None = None) -> Curve:
    """At rest, after a start from a dry bed."""
    case = load("macdonald", {"mesh.cells": cells, "mesh.elevation": banks} | (changes or {}))
    simulation = dgflow.Simulation(case)
    simulation.advance_to(case.time.end)
    ground = simulation.fields()[1]
    along = np.argsort(ground["x"])
    return Curve(ground["x"][along], ground["river_depth"][along])


def error(found: Curve) -> float:
    """The largest at any node, m."""
    return float(np.abs(found.y - exact(found.x)).max())


def study() -> Report:
    figure, [left, right] = panels("Depth", "Error", time="x (m)", label="depth (m)")
    right.axes.set_ylabel("error of the depth (mm)")
    report, rows, errors = Report("MacDonald's channel", figure), [], []
    for cells in 20, 40, 80, 160:
        found, size = depths(cells), f"{LENGTH / cells:g} m"
        errors.append(error(found))
        rows.append({"cells": size, "largest error (mm)": f"{1e3 * errors[-1]:.3f}"})
        rows[-1]["order"] = f"{order(errors):.2f}" if len(errors) > 1 else ""
        rows[-1]["at first order (mm)"] = f"{1e3 * error(depths(cells, {'solver.order': 1})):.1f}"
        right.line(Curve(found.x, 1e3 * (found.y - exact(found.x))), size)
        if cells == 20:
            left.line(found, f"dgflow, {size}", marker="o", ms=4, linestyle="")
    left.reference(Curve(found.x, exact(found.x)), "exact")
    report.claim_second_order(errors)
    report.tables.append(rows)
    return report


if __name__ == "__main__":
    main(study)

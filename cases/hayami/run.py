"""A small flood wave on uniform flow, against the exact solution of the linear diffusive wave."""

import numpy as np
from scipy.special import erfc, erfcx

from cases.benchmark import Report, Run, main, order, simulate
from cases.figures import panels
from cases.scores import Curve, l1_error
from dgflow.arrays import Floats

WIDTH, DEPTH, SLOPE, MANNING = 50.0, 2.0, 5e-4, 0.03
PULSE, DURATION = 0.01, 3600.0  # m3/s and s
GAUGES = {"km5": 5e3, "km10": 1e4, "km20": 2e4}

RADIUS = WIDTH * DEPTH / (WIDTH + 2 * DEPTH)
BASE = WIDTH * DEPTH * RADIUS ** (2 / 3) * SLOPE**0.5 / MANNING  # m3/s
CELERITY = BASE / (WIDTH * DEPTH) * (5 / 3 - 4 / 3 * RADIUS / WIDTH)  # dQ/dA
DIFFUSIVITY = BASE / (2 * WIDTH * SLOPE)


def exact(x: float, times: Floats) -> Curve:
    """The rise of the discharge, as a share of the pulse."""

    def after_a_step(t: Floats) -> Floats:
        t = np.maximum(t, 1e-9)
        ahead, behind = ((x + s * CELERITY * t) / np.sqrt(4 * DIFFUSIVITY * t) for s in (-1, 1))
        return (erfc(ahead) + np.exp(-(ahead**2)) * erfcx(behind)) / 2

    return Curve(times, after_a_step(times) - after_a_step(times - DURATION))


def on_cells(size: float) -> tuple[Run, dict[float, Curve]]:
    """The run, and the rise of the discharge as a share of the pulse, by the gauge's distance."""
    changes = {"mesh.cells": round(40e3 / size), "time.step": 0.15 * size}
    # Rounding off Manning's law for level water lowers the base flow by 1 % of this pulse.
    run, calm = (simulate("hayami", changes | more) for more in ({}, {"boundary.0.value": BASE}))
    rises = {}
    for gauge, x in GAUGES.items():
        times, discharge = run.gauged(f"{gauge}_m3_s")
        rises[x] = Curve(times, (discharge - calm.gauged(f"{gauge}_m3_s").y) / PULSE)
    return run, rises


def error(rises: dict[float, Curve]) -> float:
    """The largest of the gauges'."""
    return max(l1_error(curve, exact(x, curve.x)) for x, curve in rises.items())


def study() -> Report:
    title = "At 5, 10 and 20 km"
    figure, [panel] = panels(title, time="h", label="rise of the discharge, over the pulse")
    report, rows, errors = Report("Hayami's flood wave", figure), [], []
    for size in 1000, 500, 250, 125:
        run, rises = on_cells(size)
        errors.append(error(rises))
        rows.append({"cells": f"{size} m"} | run.cost | {"error": f"{100 * errors[-1]:.3f} %"})
        rows[-1]["order"] = f"{order(errors):.2f}" if len(errors) > 1 else ""
        if colour := {1000: "#0072b2", 125: "#d55e00"}.get(size):
            for i, rise in enumerate(rises.values()):
                label = "" if i else f"dgflow, {size} m"
                panel.line(rise.until(8 * 3600), label, c=colour)
    for i, x in enumerate(GAUGES.values()):
        panel.reference(exact(x, np.linspace(0, 8 * 3600, 400)), "" if i else "exact")
    report.claim_second_order(errors)
    report.tables.append(rows)
    return report


if __name__ == "__main__":
    main(study)

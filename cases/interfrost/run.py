"""A frozen square in a warm flow, against the 13 codes of InterFrost."""

import numpy as np

import dgflow
from cases.benchmark import Report, load, main
from cases.figures import panels
from cases.scores import Curve
from cases.warmth import ZERO
from dgflow.arrays import Floats

HOUR = 3600.0
# By the gradient of head: the earliest and the latest thaw among the codes, h.
RANGES = {0.0: (32.4, 41.7), 0.03: (18.1, 20.7), 0.09: (10.8, 12.8), 0.15: (8.6, 10.1)}
CELLS = (5, 11, 23)  # across the square; with an odd count its edges lie midway between nodes


def lowest(gradient: float, across: int) -> Curve:
    """The least temperature (degC), until it has passed 0."""
    size = 1 / 3 / across
    below = np.full(3 * across // 2, size)  # and half a layer, up to the plane of symmetry

    def start(x: Floats, y: Floats, z: Floats) -> Floats:
        return ZERO + np.where((abs(x - 1) < 1 / 6) & (z < -1 / 3), -5.0, 5.0)

    changes = {"mesh.cells": 9 * across, "mesh.layers": [size / 2, *below], "heat.initial": start}
    run = dgflow.Simulation(load("interfrost", changes | {"boundary.0.value": 1 + 3 * gradient}))
    times, found = [0.0], [-5.0]
    while found[-1] < 1:
        run.advance_to(run.time + 0.05 * HOUR)
        times.append(run.time)
        found.append(float(run.fields()[0]["temperature"].min()) - ZERO)
    return Curve(np.array(times), np.array(found))


def thaw(curve: Curve) -> float:
    """In hours."""
    last = slice(int(np.argmax(curve.y >= 0)) - 1, None)
    return float(np.interp(0.0, curve.y[last][:2], curve.x[last][:2]) / HOUR)


def study() -> Report:
    figure, (panel,) = panels("Bars are the 13 codes' thaws", time="h", label="coldest point (°C)")
    report, rows = Report("InterFrost TH2", figure), []
    for gradient, (early, late) in RANGES.items():
        curves = {across: lowest(gradient, across) for across in CELLS}
        panel.line(curves[CELLS[-1]], name := f"a gradient of {100 * gradient:g} %")
        panel.axes.plot(
            [early, late], [0, 0], color=panel.axes.lines[-1].get_color(), lw=6, alpha=0.3
        )
        report.claim_between(f"{name}: thaws in", thaw(curves[CELLS[-1]]), early, late, ".1f")
        rows.append({"hours to thaw": name})
        rows[-1] |= {f"{100 / 3 / n:.1f} cm": f"{thaw(one):.1f}" for n, one in curves.items()}
    report.tables.append(rows)
    return report


if __name__ == "__main__":
    main(study)

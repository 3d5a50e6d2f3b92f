"""A continuous source at a point in uniform flow, in three dimensions, against the closed form."""

import numpy as np

from cases.benchmark import Report, main
from cases.figures import panels
from cases.scores import Curve
from cases.tracers import DAY, carry, column, convergence, probed, probes, rms
from dgflow.arrays import Floats

SPEED, POROSITY, RATE, END = 0.1, 0.25, 2.5e-3, 400.0  # in metres, kilograms and days
LENGTHS = 0.6, 0.03, 0.006  # the dispersivities
SOURCE = 9.0  # its x in the mesh
POINTS = np.meshgrid(np.arange(9.0, 58, 3), [0, 0.5, 1, 2, 3], [0, 0.25, 0.5, 1], indexing="ij")


def exact(x: Floats, y: Floats, z: Floats) -> Floats:
    """In kg/m3, around a source at the origin."""
    along, across, upright = LENGTHS
    r = np.sqrt(x**2 + along / across * y**2 + along / upright * z**2)
    steady = RATE * np.exp((x - r) / (2 * along)) / (4 * np.pi * POROSITY * SPEED * r)
    return steady / np.sqrt(across * upright) * column(r, END, SPEED, along * SPEED)


def plume(times: int, elements: str = "quad") -> Floats:
    """At POINTS, on cells of 3 x 0.5 x 0.25 m that are cut so many times each way."""
    x, y, z = POINTS
    changes = {
        "mesh.cells": [24 * times, 9 * times],
        "mesh.layers": 8 * times,
    }
    changes |= {"mesh.elements": elements, "output.every": END * DAY}
    result = carry("point_source", changes | probes(x=x + SOURCE, y=y, depth=z))
    return probed(result, "tracer")[-1].reshape(x.shape)


def error(found: Floats) -> float:
    return rms(found - exact(*POINTS)) / rms(exact(*POINTS))


def study() -> Report:
    titles = "Beside the axis", "Below the axis"
    figure, [beside, below] = panels(*titles, time="x (m)", label="concentration (mg/L)", scale=1e3)
    report, errors = Report("A point source", figure), {}
    for name, elements in {"triangles": "triangle", "quadrangles": "quad"}.items():
        runs = [plume(times, elements) for times in (1, 2)]
        errors[name] = [error(run) for run in runs]
        report.claim_second_order(errors[name], f"on {name}")
    heads = [f"{3 / n:g} × {0.5 / n:g} × {0.25 / n:g} m" for n in (1, 2)]
    report.tables.append(convergence(heads, errors, "cells"))
    for panel, axis in (beside, 1), (below, 2):
        for i in range(4):
            at = (slice(None), i, 0) if axis == 1 else (slice(None), 0, i)
            x, y, z = (a[at] for a in POINTS)
            panel.line(Curve(x, runs[-1][at]), f"{(y + z)[0]:g} m", ls="", marker="o", ms=4)
            x = np.linspace(x[0], x[-1], 200)
            panel.reference(Curve(x, exact(x, y[0], z[0])), "exact" if i == 3 else "")
    return report


if __name__ == "__main__":
    main(study)

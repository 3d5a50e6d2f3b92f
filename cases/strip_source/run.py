"""The homogeneous aquifer of Hwang (2012), with a strip source, against the exact solution."""

import numpy as np
from scipy.integrate import quad_vec
from scipy.special import erf

from cases.benchmark import Report, main
from cases.figures import panels
from cases.scores import Curve
from cases.tracers import DAY, carry, convergence, probed, probes, rms
from dgflow.arrays import Floats

SPEED, HALF_WIDTH, END = 0.05, 0.5, 1000.0  # in metres and days
ALONG, ACROSS = (length * SPEED + 1e-10 * DAY for length in (0.1, 0.001))
POINTS = np.meshgrid(np.arange(2.0, 71, 2), [0, 0.25, 0.5, 0.75, 1, 1.5], indexing="ij")


def exact(x: Floats, y: Floats) -> Floats:
    """The sum over the times that the solute took to come, in each of which it spread sideways."""

    def arriving(t: float) -> Floats:
        along = (
            x
            / np.sqrt(4 * np.pi * ALONG * t**3)
            * np.exp(-((x - SPEED * t) ** 2) / (4 * ALONG * t))
        )
        return along * sum(erf((HALF_WIDTH + s * y) / np.sqrt(4 * ACROSS * t)) for s in (-1, 1)) / 2

    return quad_vec(arriving, 0, END, epsabs=1e-9)[0]


def plume(size: float, elements: str = "quad") -> Floats:
    """At POINTS, on cells so long, and a quarter as wide."""
    x, y = POINTS
    changes = {"mesh.cells": [round(80 / size), round(8 / size)], "mesh.elements": elements}
    result = carry("strip_source", changes | {"output.every": END * DAY} | probes(x=x, y=y))
    return probed(result, "tracer")[-1].reshape(x.shape)


def error(found: Floats) -> float:
    return rms(found - exact(*POINTS))


def study() -> Report:
    title = "At 1,000 days, by the distance from the axis"
    figure, [panel] = panels(title, time="x (m)", label="relative concentration")
    report, errors, sizes = Report("Hwang's strip source", figure), {}, (1, 0.5, 0.25)
    for name, elements in {"triangles": "triangle", "quadrangles": "quad"}.items():
        runs = [plume(size, elements) for size in sizes]
        errors[name] = [error(run) for run in runs]
        report.claim_second_order(errors[name], f"on {name}")
    report.tables.append(convergence([f"{n:g} × {n / 4:g} m" for n in sizes], errors, "cells"))
    x, fine = POINTS[0][:, 0], np.linspace(2, 70, 200)
    for i, y in enumerate(POINTS[1][0, :5]):
        panel.line(Curve(x, runs[-1][:, i]), f"{y:g} m", ls="", marker="o", ms=4)
        panel.reference(Curve(fine, exact(fine, y)), "exact" if i == 4 else "")
    return report


if __name__ == "__main__":
    main(study)

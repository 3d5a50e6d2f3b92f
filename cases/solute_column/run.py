"""Dispersion, sorption, decay and a chain in steady flow along a column, against closed forms."""

import numpy as np

from cases.benchmark import Report, load, main
from cases.figures import panels
from cases.scores import Curve
from cases.tracers import DAY, carry, claim_last_order, column, convergence, probed, probes
from dgflow.arrays import Floats

SPEED, DISPERSION, END = 0.24, 2.4, 2000.0  # in metres and days
SINGLE = {"tracer": (1, 0.0), "sorbed": (5, 0.0), "decaying": (5, 0.002)}  # retardation, decay
CHAIN = {"parent": 0.005, "daughter": 0.002, "granddaughter": 0.001}
X = np.arange(0.0, 1000, 10)
SIZES = 10, 5, 2.5, 1.25


def exact(name: str, fixed: bool = True, x: Floats = X) -> Floats:
    if name in SINGLE:
        retardation, decay = SINGLE[name]
        return column(x, END, SPEED / retardation, DISPERSION / retardation, decay, fixed)
    # As in Bateman's solution, each member is a sum of solutes that decay alone.
    rates = list(CHAIN.values())[: list(CHAIN).index(name) + 1]
    return np.prod(rates[:-1]) * sum(
        column(x, END, SPEED, DISPERSION, rate, fixed)
        / np.prod([r - rate for r in rates if r != rate])
        for rate in rates
    )


def profiles(size: float, fixed: bool = True) -> dict[str, Floats]:
    """At X, by solute. A flux inlet is run without the chain."""
    changes = {"mesh.cells": round(1000 / size), "output.every": END * DAY} | probes(x=X, depth=0.5)
    if not fixed:
        case = load("solute_column")
        changes |= {"solute": case.solute[: len(SINGLE)], "boundary": case.boundary[:2]}
        changes["boundary.0.concentration"] = dict.fromkeys(SINGLE, 1)
    result = carry("solute_column", changes)
    return {name: probed(result, name)[-1] for name in (SINGLE | CHAIN if fixed else SINGLE)}


def errors(found: dict[str, Floats], fixed: bool = True) -> dict[str, float]:
    return {name: np.abs(values - exact(name, fixed)).max() for name, values in found.items()}


def study() -> Report:
    titles = "Fixed concentration", "Fixed flux", "A chain"
    figure, [held, fed, chain] = panels(*titles, time="x (m)", label="relative concentration")
    report, series = Report("Solutes in a column", figure), {}
    for fixed in True, False:
        runs = [profiles(size, fixed) for size in SIZES]
        for name, values in runs[0].items():
            key = f"{name}, fixed {'concentration' if fixed else 'flux'}"
            series[key] = [errors(run, fixed)[name] for run in runs]
            panel = chain if name in CHAIN else held if fixed else fed
            panel.line(Curve(X, values).until(800), name)
            x, last = np.linspace(0, 800, 400), name in ("decaying", "granddaughter")
            panel.reference(Curve(x, exact(name, fixed, x)), "exact" if last else "")
    report.tables.append(convergence([f"{size} m" for size in SIZES], series, "solute and inlet"))
    coarse, finer, *_ = series["tracer, fixed concentration"]
    found = f"{coarse:.1e} ({finer:.1e} on 5 m)"
    report.claim("the tracer within 3e-4 on cells of 10 m", found, coarse <= 3e-4)
    for where, names in {"for single solutes": SINGLE, "for the chain": CHAIN}.items():
        claim_last_order(report, [series[k] for k in series if k.split(",")[0] in names], where)
    return report


if __name__ == "__main__":
    main(study)

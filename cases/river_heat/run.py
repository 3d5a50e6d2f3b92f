"""A river's temperature, against the exact decay toward that of equilibrium."""

import numpy as np

from cases.benchmark import Changes, Report, main, percent
from cases.figures import panels
from cases.scores import Curve
from cases.tracers import convergence, rms
from cases.warmth import ZERO, warm
from dgflow.arrays import Floats

LENGTH, RELEASE, AIR = 40e3, 5.0, 20.0
FADING = 4.18e6 * 1.0 / (100 * 10)  # m: the discharge's heat capacity, over the exchange a metre
DOWNSTREAM = np.arange(1e3, 21e3, 1e3)
CELLS = (40, 80, 160, 320)


def exact(distance: Floats) -> Floats:
    return AIR + (RELEASE - AIR) * np.exp(-distance / FADING)


def along(cells: int, changes: Changes | None = None) -> Floats:
    """The last temperatures at `DOWNSTREAM`, degC."""
    gauges = [{"at": [LENGTH - distance, 0]} for distance in DOWNSTREAM.tolist()]
    result = warm("river_heat", {"mesh.cells": cells, "gauge": gauges} | (changes or {}))
    return result.gauges.filter(like="_temperature_K").to_numpy()[-1] - ZERO


def study() -> Report:
    figure, (panel,) = panels("On cells of 1 km", time="km downstream", label="°C")
    report, found = Report("A river warms", figure), [along(cells) for cells in CELLS]
    panel.line(Curve(DOWNSTREAM / 1e3, found[0]), "dgflow", linestyle="", marker="o", ms=4)
    panel.reference(Curve((fine := np.linspace(0, 20e3)) / 1e3, exact(fine)), "exact")
    errors = [rms(one - exact(DOWNSTREAM)) for one in found]
    worst = np.abs(found[-1] - exact(DOWNSTREAM)).max() / (AIR - RELEASE)
    report.claim(
        "on 125 m, within 2 % of the release's chill everywhere", percent(worst), worst <= 0.02
    )
    heads = [f"{LENGTH / cells:,.0f} m" for cells in CELLS]
    report.tables.append(convergence(heads, {"RMS error (K)": errors}, "cells"))
    return report


if __name__ == "__main__":
    main(study)

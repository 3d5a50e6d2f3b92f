"""A front of thaw, by conduction alone and with a flow, against the exact solutions."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf, erfc

import dgflow
from cases.benchmark import Report, load, main, percent
from cases.figures import panels
from cases.scores import Curve
from cases.warmth import DAY, profile

POROSITY, LATENT, WATER = 0.5, 1.67e8, 4.182e6
THAWED, FROZEN = (1.839, 3.201e6), (2.619, 2.169e6)  # conductivity and capacity
YEAR = 365 * DAY
FLOWS = {
    "Neumann": (0, 0.003),
    "10 m a year": (10, 0.012),
    "100 m a year": (100, 0.012),
}  # and bars
TIMES = DAY * np.linspace(0, 1, 11)


def neumann(time: float) -> float:
    """From -5 degC, under +5 degC."""
    thawed, frozen = (conductivity / capacity for conductivity, capacity in (THAWED, FROZEN))

    def surplus(speed: float) -> float:
        a, b = speed / np.sqrt(4 * thawed), speed / np.sqrt(4 * frozen)
        arrives = THAWED[0] * 5 * np.exp(-a * a) / (erf(a) * np.sqrt(np.pi * thawed))
        goes_on = FROZEN[0] * 5 * np.exp(-b * b) / (erfc(b) * np.sqrt(np.pi * frozen))
        return float(arrives - goes_on - LATENT * speed / 2)

    return float(brentq(surplus, 1e-6, 1e-2, xtol=1e-14) * np.sqrt(time))


def kurylyk(time: float, flux: float) -> float:
    """From 0 degC, under +1 degC, with the thawed soil in a steady state."""
    length = THAWED[0] / (WATER * flux)
    reach = WATER * flux * time / LATENT
    return float(brentq(lambda x: x + length * np.expm1(-x / length) - reach, 0, 10, xtol=1e-12))


def exact(name: str, time: float) -> float:
    flux = FLOWS[name][0] / YEAR
    return kurylyk(time, flux) if flux else neumann(time)


def fronts(name: str, layers: int = 1000) -> Curve:
    """The depth that has thawed."""
    changes = {"mesh.layers": layers}
    if flux := FLOWS[name][0] / YEAR:
        changes |= {"heat.initial": "-0.001 degC", "boundary.0.value": "1 degC"}
        changes |= {"boundary.2.value": flux}
    run, found = dgflow.Simulation(load("thaw_front", changes)), [0.0]
    for time in TIMES[1:]:
        run.advance_to(time)
        ice = profile(run, "ice")
        found.append(float(np.trapezoid(1 - ice.y / POROSITY, ice.x)))
    return Curve(TIMES, np.array(found))


def study() -> Report:
    figure, (panel,) = panels("On layers of 1 mm", time="h", label="depth of the thaw (m)")
    report, rows, fine = Report("A front of thaw", figure), [], np.linspace(0, DAY, 200)
    for name, (_, bar) in FLOWS.items():
        found = {layers: fronts(name, layers) for layers in (50, 200, 1000)}
        panel.line(found[1000], name, linestyle="", marker="o", ms=4)
        true = Curve(fine, np.array([exact(name, time) for time in fine]))
        panel.reference(true, "exact" * (name == "Neumann"))
        off = {layers: curve.y[-1] / true.y[-1] - 1 for layers, curve in found.items()}
        goal = f"{name}: after a day, as near as Ginette's {100 * bar:g} %"
        report.claim(goal, percent(off[1000]), abs(off[1000]) <= bar)
        rows.append({"error of the front": name})
        rows[-1] |= {f"{1000 // layers} mm": percent(share) for layers, share in off.items()}
    report.tables.append(rows)
    return report


if __name__ == "__main__":
    main(study)

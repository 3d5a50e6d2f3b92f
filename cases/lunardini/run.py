"""Freezing through a mushy zone, against Lunardini's solution in three zones."""

import numpy as np
from scipy.optimize import fsolve
from scipy.special import erf, erfc

import dgflow
from cases.benchmark import Report, load, main
from cases.figures import panels
from cases.scores import Curve
from cases.tracers import rms
from cases.warmth import DAY, ZERO, profile
from dgflow.arrays import Floats

TOP, START, CAPACITY, LATENT = -6.0, 4.0, 690360.0, 334720e3 * (0.336 - 0.131376)
CONDUCTIVITIES = np.array([3.464352, 2.941352, 2.418352])  # frozen, mushy and thawed
BARS = {4.0: 0.053, 1.0: 0.056}  # Ginette's error, by the width of the range, K
DEPTHS = np.linspace(0, 1.5, 151)


def exact(depth: Floats, width: float, time: float = DAY) -> Floats:
    """In degC."""
    lengths = np.sqrt(4 * time * CONDUCTIVITIES / (CAPACITY + np.array([0, LATENT / width, 0])))

    def slopes(fronts: Floats) -> Floats:
        """Of each zone's temperature, by its error function."""
        (solid, liquid), (frozen, mushy, thawed) = fronts, lengths
        spans = erf(solid / frozen), erf(liquid / mushy) - erf(solid / mushy), erfc(liquid / thawed)
        return np.array([-width - TOP, width, START]) / spans

    def misfit(fronts: Floats) -> Floats:
        flux = (
            CONDUCTIVITIES * slopes(fronts) / lengths * np.exp(-((fronts[:, None] / lengths) ** 2))
        )
        return np.array([flux[0, 0] - flux[0, 1], flux[1, 1] - flux[1, 2]])

    fronts = fsolve(misfit, np.array([1 + width / TOP, 1.0]) * 0.25 * np.sqrt(time / DAY))
    frozen, mushy, thawed = slopes(fronts)
    zones = (
        TOP + frozen * erf(depth / lengths[0]),
        mushy * (erf(depth / lengths[1]) - erf(fronts[1] / lengths[1])),
        START - thawed * erfc(depth / lengths[2]),
    )
    return np.choose(fronts.searchsorted(depth), zones)


def frozen(width: float, layers: int = 600) -> Floats:
    """The temperatures at `DEPTHS` after a day."""
    run = dgflow.Simulation(
        load("lunardini", {"soil.0.frozen.width": width, "mesh.layers": layers})
    )
    run.advance_to(DAY)
    return np.interp(DEPTHS, *profile(run, "temperature")) - ZERO


def study() -> Report:
    figure, (panel,) = panels("After a day, on layers of 5 mm", time="depth (m)", label="°C")
    report = Report("Lunardini's three zones", figure)
    for width, bar in BARS.items():
        found, true = frozen(width), exact(DEPTHS, width)
        panel.line(Curve(DEPTHS, found), f"freezing down to −{width:g} °C")
        panel.reference(Curve(DEPTHS, true), "exact" * (width == 1))
        goal = f"to −{width:g} °C: RMS error at most Ginette's {bar} K"
        report.claim(goal, f"{rms(found - true):.3f} K", rms(found - true) <= bar)
    return report


if __name__ == "__main__":
    main(study)

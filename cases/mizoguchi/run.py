"""A column that freezes from the top, against Mizoguchi's slices and beside HYDRUS-1D."""

import numpy as np
from scipy.special import betainc

import dgflow
from cases.benchmark import Changes, Report, load, main
from cases.figures import panels
from cases.scores import Curve
from cases.warmth import above, profile
from dgflow.arrays import Floats

MEASURED = "processes/heat/mizoguchi_column.csv"
HOURS = (12, 24, 50)
EDGES = np.linspace(0, 0.2, 21)  # of the slices
MIDDLES = (EDGES[1:] + EDGES[:-1]) / 2
NO_SUCTION = {"soil.0.frozen.curve": "exponential", "soil.0.frozen.width": 0.1}
RUNS = {f"{200 / n:g} mm": {"mesh.layers": n} for n in (20, 40, 80, 160)}
# Hansson et al. fitted 7 to these data, on the share of the water above theta_r that is ice.
RUNS |= {"5 mm, calibrated impedance": {"soil.0.frozen.impedance": 7 * 0.535 / (0.345 - 0.05)}}
RUNS |= {"5 mm, no suction": NO_SUCTION | {"soil.0.frozen.liquid": 0.25}}


def soil_table() -> str:
    """The text of soil.csv: van Genuchten's curve with its own m, and Mualem's integral."""
    suction, n, m = np.append(0.0, np.geomspace(1e-3, 1e4, 71)), 1.48, 0.2
    zeta = 1 / (1 + (1.11 * suction) ** n)
    k = 3.2e-6 * zeta ** (m / 2) * betainc(m + 1 / n, 1 - 1 / n, zeta) ** 2
    rows = zip(0.0 - suction, 0.05 + 0.485 * zeta**m, k, strict=True)
    return "pressure head (m),theta,K (m/s)\n" + "".join(
        f"{a:.4g},{b:.6f},{c:.4g}\n" for a, b, c in rows
    )


def slices(changes: Changes | None = None) -> Floats:
    """The (times, slices) water content, with its ice."""
    run, found = dgflow.Simulation(load("mizoguchi", changes)), []
    for hours in HOURS:
        run.advance_to(f"{hours} h")
        found.append(np.diff(above(profile(run, "stored_water"), EDGES)) / np.diff(EDGES))
    return np.array(found)


def study() -> Report:
    titles = (f"After {hours} h" for hours in HOURS)
    figure, each = panels(*titles, time="depth (m)", label="water and ice")
    report, found = Report("Mizoguchi's column", figure), {n: slices(c) for n, c in RUNS.items()}
    for row, panel in enumerate(each):
        for name in ("5 mm", "5 mm, no suction"):
            panel.line(Curve(MIDDLES, found[name][row]), name)
    if (table := report.read(MEASURED)) is None:
        return report
    measured, found["HYDRUS-1D, calibrated"] = (
        table.iloc[len(MIDDLES) :, 2:].to_numpy().T.reshape(2, 3, -1)
    )
    for row, panel in enumerate(each):
        panel.models({"HYDRUS-1D": Curve(MIDDLES, found["HYDRUS-1D, calibrated"][row])})
        panel.measured(Curve(MIDDLES, measured[row]))
    errors = {name: abs(one - measured).mean(axis=1) for name, one in found.items()}
    ours, theirs = errors["5 mm"].mean(), errors["HYDRUS-1D, calibrated"].mean()
    report.claim(f"mean error at most HYDRUS-1D's {theirs:.4f}", f"{ours:.4f}", ours <= theirs)
    report.tables.append(
        [
            {"mean error in water content": name}
            | {f"{hours} h": f"{one:.3f}" for hours, one in zip(HOURS, row, strict=True)}
            for name, row in errors.items()
        ]
    )
    return report


if __name__ == "__main__":
    main(study)

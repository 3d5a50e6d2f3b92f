"""The flume of Smith and Woolhiser (1971), against its measured runoff."""

import numpy as np

from cases.benchmark import Changes, Report, Row, Run, change, load, main, simulate, split
from cases.figures import panels
from cases.scores import Curve, nash_sutcliffe

FOLDER = "smith_woolhiser_1971"
AREA, SLOPE, STOP = 12.2 * 0.051, 0.01, 900.0
FRICTIONS = {"Manning": {"surface": {"manning": "0.000122 min/cm^(1/3)"}}, "laminar": {}}


def runoff(changes: Changes, times: int = 1) -> Run:
    finer = {
        "mesh.cells": 20 * times,
        "mesh.layers": split(load("smith_woolhiser").mesh.layers, times),
        "solver.tolerance": 1e-3 / times**2,
    }
    return simulate("smith_woolhiser", changes | finer, 1 / AREA)


def starts(report: Report) -> dict[str, Changes]:
    """The two published initial states."""
    found: dict[str, Changes] = {"uniform": {}}
    if (table := report.read(f"{FOLDER}/initial_saturation.csv")) is not None:
        depth, saturation = table.to_numpy().T
        found["profile"] = {
            "initial.saturation": lambda x, y, z: np.interp(SLOPE * x - z, depth, saturation)
        }
    return found


def study() -> Report:
    figure, [panel] = panels("Smith and Woolhiser's flume", label="runoff (mm/h)", scale=3.6e6)
    report, rows = Report("Smith and Woolhiser's flume", figure), []
    measured = report.measured(f"{FOLDER}/hydrograph_observed.csv")

    def scores(curve: Curve) -> Row:
        found = {"onset (s)": f"{curve.onset:.0f}"}
        if measured:
            found["NSE"] = f"{nash_sutcliffe(curve, measured):.3f}"
            found["NSE in the rain"] = f"{nash_sutcliffe(curve, measured.until(STOP)):.3f}"
        return found

    for start, state in starts(report).items():
        for friction, law in FRICTIONS.items():
            curves = [runoff(state | law, times).curve for times in (2, 4)]
            name = f"{friction}, {start}"
            rows.append({"run": name} | scores(curves[-1]) | {"change": change(curves)})
            panel.line(curves[-1], name, linestyle="-" if start == "profile" else "--")
            if measured and (friction, start) in [("Manning", "uniform"), ("laminar", "profile")]:
                score = nash_sutcliffe(curves[-1], measured)
                report.claim(f"NSE ≥ 0.85 ({name})", f"{score:.3f}", score >= 0.85)
    models = report.models(f"{FOLDER}/hydrograph_models.csv")
    rows += [{"run": name} | scores(curve) for name, curve in models.items()]
    rows += [{"run": "measured", "onset (s)": f"{measured.onset:.0f}"}] if measured else []
    report.tables.append(rows)
    panel.models({name: curve for name, curve in models.items() if name.startswith("Therrien")})
    panel.measured(measured)
    panel.axes.set_xlim(5, 17.5)
    return report


if __name__ == "__main__":
    main(study)

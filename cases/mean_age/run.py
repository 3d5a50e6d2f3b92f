"""In a steady catchment, the mean age of the outflow is the storage over the discharge."""

import dgflow
from cases.benchmark import Report, curve_of, main
from cases.figures import panels
from cases.scores import Curve
from cases.tracers import DAY, carry

DISCHARGE = 100 * 200 * 4e-3 / DAY  # all the rain, m3/s


def aged(times: float = 1, elements: str = "quad") -> dgflow.Result:
    finer = {"mesh.cells": [round(8 * times)] * 2, "mesh.layers": round(4 * times)}
    return carry("mean_age", finer | {"mesh.elements": elements})


def age(result: dgflow.Result) -> Curve:
    return curve_of(result.solutes[["time_s", "outlet_age_s"]])


def turnover(result: dgflow.Result) -> float:
    return float(result.balance.filter(like="storage_m3").iloc[-1].sum() / DISCHARGE)


def study() -> Report:
    title = "From an age of 0 everywhere"
    figure, [panel] = panels(title, time="day", label="age of the outflow (days)", scale=1 / DAY)
    report, rows, errors = Report("Mean age", figure), [], []
    for times, elements in (1, "quad"), (1, "triangle"), (2, "quad"):
        result = aged(times, elements)
        curve, expected = age(result), turnover(result)
        errors.append(abs(curve.y[-1] / expected - 1))
        name = f"{8 * times} × {8 * times} × {4 * times}{', triangles' * (elements != 'quad')}"
        rows.append({"cells": name, "storage over discharge": f"{expected / DAY:.2f} days"})
        rows[-1] |= {"mean age": f"{curve.y[-1] / DAY:.2f} days", "error": f"{errors[-1]:.1e}"}
    panel.line(curve.until(2000 * DAY), "dgflow")
    panel.reference(
        Curve(curve.x, 0 * curve.x + expected).until(2000 * DAY), "storage over discharge"
    )
    report.claim(
        "storage over discharge, to 1 %", f"{100 * max(errors):.4f} %", max(errors) <= 0.01
    )
    report.tables.append(rows)
    return report


if __name__ == "__main__":
    main(study)

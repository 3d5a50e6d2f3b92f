"""Rain on ripe, refrozen and fresh snow, against Colbeck's solution by characteristics."""

import numpy as np

import dgflow
from cases.benchmark import Report, load, main, percent
from cases.figures import panels
from cases.scores import Curve

EXACT = "processes/snow/colbeck_exact.csv"
COLD = {"snow.temperature": "-5 degC"}
SNOWS = {  # each with the time at which the water arrives, s
    "ripe": ({}, 2668),
    "refrozen": (COLD | {"snow.grain_size": "2 mm"}, 8126),
    "fresh": (COLD | {"snow.grain_size": "0.2 mm"}, 19211),
}


def outflow(name: str) -> Curve:
    """At the middles of the rows, m/s."""
    land = dgflow.run(load("colbeck", SNOWS[name][0])).land
    times, total = land["time_s"].to_numpy(), land["net_rain_m3"].to_numpy()
    return Curve((times[1:] + times[:-1]) / 2, np.diff(total) / np.diff(times))


def arrival(curve: Curve) -> float:
    """When it reaches half its peak."""
    i = int(np.argmax(curve.y >= curve.peak / 2))
    return float(np.interp(curve.peak / 2, curve.y[i - 1 : i + 1], curve.x[i - 1 : i + 1]))


def study() -> Report:
    titles = (f"{name.capitalize()} snow" for name in SNOWS)
    figure, each = panels(*titles, time="h", label="outflow (mm/h)", scale=3.6e6)
    report, rows = Report("Rain on snow", figure), []
    exact = report.read(EXACT)
    for (name, (_, due)), panel in zip(SNOWS.items(), each, strict=True):
        panel.line(curve := outflow(name), "dgflow")
        found = arrival(curve)
        goal = f"{name}: water arrives at {due:,} s, within 10 %"
        report.claim(goal, f"{found:,.0f} s", abs(found / due - 1) <= 0.1)
        if exact is not None:
            true = Curve(exact["time_s"].to_numpy(), exact[f"{name}_outflow_m_s"].to_numpy())
            panel.reference(true := true.until(36000), "exact")
            rows.append({"snow": name, "arrival": percent(found / due - 1)})
            rows[-1] |= {"peak": percent(curve.peak / true.peak - 1)}
            rows[-1] |= {"outflow in 10 h": percent(curve.volume / true.volume - 1)}
    report.tables.append(rows)
    return report


if __name__ == "__main__":
    main(study)

"""The demand on grass, against the worked example of FAO-56."""

import dgflow
from cases.benchmark import Changes, Report, load, main
from cases.figures import panels
from cases.scores import Curve

BOOK = 3.88  # mm/day


def demand(changes: Changes | None = None) -> Curve:
    """Since the start, mm."""
    land = dgflow.run(load("reference_et", changes)).land
    return Curve(land["time_s"].to_numpy(), 1e3 * land["potential_et_m3"].to_numpy())


def study() -> Report:
    figure, (panel,) = panels("Uccle, 6 July", time="h", label="demand since midnight (mm)")
    report = Report("Reference evapotranspiration", figure)
    found = {
        method: demand({"forcing.potential_et": method})
        for method in ("penman_monteith", "hargreaves")
    }
    for method, curve in found.items():
        panel.line(curve, method)
    panel.measured(Curve(curve.x[-1:], BOOK + 0 * curve.x[-1:]), "FAO-56")
    panel.axes.margins(x=0.02)
    report.tables.append([{"method": f"`{m}`", "mm": f"{c.y[-1]:.3f}"} for m, c in found.items()])
    total = found["penman_monteith"].y[-1]
    report.claim(f"{BOOK} mm/day", f"{total:.3f}", abs(total - BOOK) <= 0.005)
    return report


if __name__ == "__main__":
    main(study)

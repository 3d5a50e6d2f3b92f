"""The superslab of Kollet et al. (2017), among the published models."""

from cases.benchmark import Report, Row, change, main, simulate
from cases.figures import panels
from cases.scores import Curve

PEAK, VOLUME = (0.080, 0.127), (1.65, 2.25)  # l/s and m3, the range of the published models
MESHES = {
    "2 m × 10 cm": {"mesh.refine": 0, "mesh.refine_where": None},
    "the same, 25 cm at the foot": {},
    "1 m × 5 cm, 6 cm at the foot": {"mesh.cells": 100, "mesh.layers": 100, "mesh.refine": 4},
}


def scores(curve: Curve) -> Row:
    return {
        "onset (h)": f"{curve.onset / 3600:.2f}",
        "peak (l/s)": f"{1e3 * curve.peak:.4f}",
        "volume (m³)": f"{curve.volume:.2f}",
    }


def study() -> Report:
    figure, [outflow, ponding] = panels(
        "Outflow", "Ponded water", time="h", label="discharge (l/s)", scale=1e3
    )
    report, rows, curves = Report("Superslab", figure), [], []
    for name, mesh in MESHES.items():
        run = simulate("superslab", mesh)
        curves.append(run.curve)
        rows.append({"run": name} | run.cost | scores(run.curve) | {"change": change(curves)})
    report.claim_between("peak (l/s)", 1e3 * run.curve.peak, *PEAK, ".4f")
    report.claim_between("volume (m³)", run.curve.volume, *VOLUME, ".2f")
    drier = simulate("superslab", {"forcing.rain": {"steps": [[0, "0.04975 m/h"], ["3 h", 0]]}})
    rows.append({"run": "the second, with 0.5 % less rain"} | drier.cost | scores(drier.curve))
    models = report.models("ihmip2/superslab_discharge.csv")
    report.tables.append(rows + [{"run": name} | scores(curve) for name, curve in models.items()])
    outflow.models(models)
    outflow.line(run.curve, "dgflow")
    ponding.models(report.models("ihmip2/superslab_ponding.csv"))
    ponding.line(Curve(run.curve.x, run.result.balance["surface_storage_m3"].to_numpy()), "dgflow")
    ponding.axes.set_ylabel("volume (litres)")
    return report


if __name__ == "__main__":
    main(study)

"""The Borden field experiment, against its measured hydrograph."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from cases.benchmark import Changes, Report, Row, Run, attempt, change, main, simulate
from cases.figures import panels
from cases.scores import Curve, nash_sutcliffe
from dgflow.mesh.gmsh_writer import write_gmsh
from meshes.borden import borden

LAST_POINT = 4840  # s, just after the last measurement
PUBLISHED = "hybrid, 6 layers from 10 cm"
REFINED = {
    "9 layers from 3 cm": {"mesh.layers": 9, "mesh.top_layer": 0.03},
    "13 layers from 1 cm, tolerance 0.0005": {
        "mesh.layers": 13,
        "mesh.top_layer": 0.01,
        "solver.tolerance": 5e-4,
    },
}
VARIANTS = {
    "first-order, 0.25 /s (the paper's)": {
        "coupling": {"kind": "first_order", "coefficient": 0.25}
    },
    "first-order, 0.47 m/day over 20 cm (GeRa's)": {
        "coupling": {"kind": "first_order", "conductivity": "0.47 m/day", "thickness": 0.2}
    },
    "hybrid, 2 mm of rill storage": {"surface.rill_storage": 0.002},
}


def on_survey(tables: Path, changes: Changes) -> Run:
    """`tables` is the folder that meshes/download_borden.py fills."""
    with TemporaryDirectory() as folder:
        write_gmsh(borden(tables), mesh := Path(folder, "borden.msh"))
        survey = {"mesh.file": str(mesh), "time.end": LAST_POINT}
        return simulate("borden", changes | survey)


def as_hydrogeosphere(tables: Path) -> Run:
    """With the inputs of its example: kr = S^4.5, rill storage and a coupling length of 10 cm."""
    suction = np.r_[0, np.geomspace(0.01, 20, 200)]
    saturation = 0.18 + 0.82 * (1 + (1.9 * suction) ** 6) ** (-5 / 6)
    rows = np.column_stack([-suction, 0.34 * saturation, 1e-5 * saturation**4.5])
    with TemporaryDirectory() as folder:
        soil = Path(folder, "soil.csv")
        np.savetxt(soil, rows, delimiter=",", header="pressure_head_m,theta,k_m_s", comments="")
        changes = {
            "soil": [{"model": "table", "table": {"file": str(soil)}}],
            "coupling": {"kind": "first_order", "conductivity": 1e-5, "thickness": 0.1},
            "surface.rill_storage": 0.002,
        }
        return on_survey(tables, changes)


def study() -> Report:
    figure, [left, right] = panels(
        "Borden, nothing calibrated", "Other settings", label="discharge (l/s)", scale=1e3
    )
    report = Report("Borden", figure)
    nodes = report.path("borden/mesh_nodes.csv")
    measured = report.measured("borden/hydrograph_observed.csv")
    if not nodes or not measured:
        return report

    def scores(curve: Curve) -> Row:
        return {
            "NSE": f"{nash_sutcliffe(curve, measured):.3f}",
            "onset (min)": f"{curve.onset / 60:.1f}",
            "peak (l/s)": f"{1e3 * curve.peak:.2f}",
            "volume (m³)": f"{curve.until(LAST_POINT).volume:.2f}",
        }

    rows, curves = [], []
    for name, changes in ({PUBLISHED: {}} | REFINED).items():
        run = on_survey(nodes.parent, changes)
        curves.append(run.curve)
        rows.append({"run": name} | run.cost | scores(run.curve) | {"change": change(curves)})
    coarse, fine = (nash_sutcliffe(curves[i], measured) for i in (0, -1))
    found = f"{coarse:.3f} (refined: {fine:.3f})"
    report.claim("NSE ≥ 0.90 on the published mesh", found, coarse >= 0.9)
    right.line(curves[0], "hybrid")
    others = {name: attempt(on_survey, nodes.parent, c) for name, c in VARIANTS.items()}
    others["HydroGeoSphere's inputs"] = as_hydrogeosphere(nodes.parent)
    finished = sum(run is not None for run in others.values())
    found = f"{finished} of {len(others)}"
    report.claim("also runs with other couplings and rill storage", found, finished == len(others))
    for name, run in others.items():
        if not run:
            rows.append({"run": name, "steps": "gave up"})
            continue
        rows.append({"run": name} | run.cost | scores(run.curve))
        right.line(run.curve, name.split(" (")[0], linestyle="--")
    models = report.models("borden/hydrograph_models.csv")
    rows += [{"run": name} | scores(curve) for name, curve in models.items()]
    report.tables.append([*rows, {"run": "measured"} | scores(measured) | {"NSE": ""}])
    left.models(models)
    left.line(curves[0], "dgflow, 6 layers")
    left.line(curves[-1], "dgflow, refined")
    for panel in left, right:
        panel.measured(measured)
        panel.axes.set(xlim=(0, LAST_POINT / 60), ylim=(0, 1.6))
    return report


if __name__ == "__main__":
    main(study)

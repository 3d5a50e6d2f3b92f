"""The permeable tilted V of Kollet et al. (2017), with rain and without."""

from cases.benchmark import Changes, Report, Run, change, main
from cases.figures import panels
from cases.valleys import on_valley

SCENARIOS = {"rain": {}, "no rain": {"forcing.rain": 0}}
VOLUMES = {"rain": (21300, 23200), "no rain": (203, 316)}  # the range of the published models
EVEN = {"size": 10}
GRADED = {"size": 12.5, "grading": 2, "stretch": 1.6}  # finest at the bank and at the outlet
MESHES = {
    "10 m cells, 25 layers": (EVEN, {}),
    "graded, 25 layers": (GRADED, {}),
    "graded, 50 layers": (GRADED, {"mesh.layers": 50}),
    "graded and halved, 25 layers": (GRADED, {"mesh.refine": 1}),
}


def run_on(cells: dict[str, float], changes: Changes) -> Run:
    return on_valley("tilted_v", changes, length=100, plane=50, channel=5, **cells)


def study() -> Report:
    figure, row = panels(
        "20 hours of rain", "No rain", time="h", label="discharge (l/s)", scale=1e3
    )
    report, rows = Report("Permeable tilted V", figure), []
    for (name, rain), panel in zip(SCENARIOS.items(), row, strict=True):
        runs = {mesh: run_on(cells, rain | finer) for mesh, (cells, finer) in MESHES.items()}
        even, graded, *refined = runs.values()
        for mesh, run in runs.items():
            rows.append({"scenario": name, "mesh": mesh} | run.cost)
            rows[-1]["volume (m³)"] = f"{run.curve.volume:,.0f}"
            rows[-1]["change"] = (
                "" if run is even or run is graded else change([graded.curve, run.curve])
            )
        report.claim_between(f"{name}: volume (m³)", run.curve.volume, *VOLUMES[name], ",.0f")
        panel.models(report.models(f"ihmip2/tilted_v_{name.replace(' ', '')}_discharge.csv"))
        panel.line(even.curve, "dgflow, 10 m cells", linewidth=0.9)
        panel.line(refined[-1].curve, "dgflow, refined")
    row[0].axes.set_xlim(0, 60)
    report.tables.append(rows)
    return report


if __name__ == "__main__":
    main(study)

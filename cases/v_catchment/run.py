"""The impermeable V-catchment, among the published models."""

from cases.benchmark import Report, Row, Run, change, main, percent
from cases.figures import panels
from cases.scores import Curve, l1_error
from cases.valleys import on_valley

PEAK, VOLUME = (4.79, 4.90), (24800, 26100)  # the range of the published models


def scores(run: Run, models: dict[str, Curve]) -> Row:
    row = {"peak (m³/s)": f"{run.curve.peak:.3f}", "volume (m³)": f"{run.curve.volume:,.0f}"}
    if models:
        errors = [l1_error(run.curve, model) for model in models.values()]
        row["from the models"] = f"{percent(min(errors))} to {percent(max(errors))}"
    return run.cost | row


def study() -> Report:
    figure, row = panels("Di Giammarco et al. (1996) and others", "Maxwell et al. (2014)")
    report = Report("Impermeable V-catchment", figure)
    models = report.models("tilted_v/hydrograph_digiammarco_models.csv")
    row[0].models(models)
    row[1].models(report.models("tilted_v/hydrograph_maxwell2014_models.csv"))
    paper = on_valley("v_catchment", {"solver.order": 1, "time.step": 100}, size=100, bank=1)
    rows = [{"run": "100 m, first order, steps of 100 s"} | scores(paper, models)]
    curves = []
    for size, tolerance in (100, 1e-3), (20, 1e-4), (10, 1e-5):
        run = on_valley("v_catchment", {"solver.tolerance": tolerance}, size=size, bank=1)
        curves.append(run.curve)
        name = {"run": f"{size} m, tolerance {tolerance:g}"}
        rows.append(name | scores(run, models) | {"change": change(curves)})
    report.claim_between("peak (m³/s)", run.curve.peak, *PEAK, ".2f")
    report.claim_between("volume (m³)", run.curve.volume, *VOLUME, ",.0f")
    open_channel = on_valley("v_catchment", {"solver.tolerance": 1e-4}, size=20)
    rows.append({"run": "20 m, tolerance 0.0001, no bank"} | scores(open_channel, models))
    report.tables.append(rows)
    for panel in row:
        panel.line(paper.curve, "dgflow, 100 m, first order")
        panel.line(run.curve, "dgflow, 10 m")
    row[1].line(open_channel.curve, "dgflow, no bank", linestyle="--")
    return report


if __name__ == "__main__":
    main(study)

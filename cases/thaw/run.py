"""The bundled winter: snow gathers with height, and leaves in spring."""

import dgflow
from cases.benchmark import Changes, Report, curve_of, load, main, percent
from cases.figures import panels
from cases.scores import l1_error

DAY = 86400.0


def winter(changes: Changes | None = None) -> dgflow.Result:
    return dgflow.run(load("thaw", changes))


def study() -> Report:
    figure, (flow, snow) = panels("Discharge (m³/s)", "Snow, as water (m)", time="day", label="")
    report = Report("A winter and its thaw", figure)
    runs = {"with snow": winter(), "all as rain": winter({"snow": None})}
    runs["with snow and frozen ground"] = frozen = winter({"heat.initial": "5 degC"})
    for label, result in runs.items():
        flow.line(curve_of(result.hydrograph), label, linewidth=1.2)
    result = runs["with snow"]
    for name in ("foot", "ridge"):
        snow.line(curve_of(result.probes[["time_s", f"{name}_snow_m"]]), name)
    error = result.summary["balance_error"]
    report.claim("the balance of water closes to 1e-12", f"{error:.0e}", error <= 1e-12)
    error = max(frozen.summary["balance_error"], frozen.summary["energy_error"])
    report.claim("and so does that of energy, with frozen ground", f"{error:.0e}", error <= 1e-12)
    tight = winter({"solver.tolerance": load("thaw").solver.tolerance / 30})
    gap = l1_error(curve_of(result.hydrograph), curve_of(tight.hydrograph))
    report.claim("within 1.5 % of a run thirty times tighter", percent(gap), gap <= 0.015)
    peaks = {label: one.summary["peaks"]["outlet"] for label, one in runs.items()}
    report.tables.append(
        [
            {"run": label, "peak (m³/s)": f"{peak['discharge_m3_s']:.2f}"}
            | {
                "on day": f"{peak['time_s'] / DAY:.0f}",
                "steps": f"{runs[label].summary['steps']:,}",
            }
            for label, peak in peaks.items()
        ]
    )
    return report


if __name__ == "__main__":
    main(study)

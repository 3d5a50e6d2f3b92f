"""A winter's snow at Col de Porte, against the measurements and beside FSM."""

import tomllib
from pathlib import Path

import numpy as np
import pandas

import dgflow
from cases.benchmark import CASES, Changes, Report, load, main
from cases.figures import panels
from cases.scores import Curve

FILES = "processes/snow/col_de_porte_{}.csv"
DAY = 86400.0
# Each field's column in the files, its name, its unit, and FSM's error as the bar.
SCORED = {
    "snow": ("swe_m", "water equivalent", "m", 0.037),
    "snow_depth": ("snow_depth_m", "depth", "m", 0.10),
    "ground_temperature": ("soil_temperature_20cm_K", "soil at 20 cm", "K", 1.5),
    "surface_temperature": ("surface_temperature_K", "surface", "K", None),
}
DEGREE_DAY = {"snow": {"model": "degree_day"}}
# A soil with heat in place of the snow's own ground. The site's is not known, so it is a loam.
SOIL = {
    "mesh": {"kind": "column", "depth": 3, "layers": 16, "top_layer": 0.03},
    "soil": [{"texture": "loam"}],
    "boundary": [{"on": "bottom", "kind": "free_drainage"}],
    "initial": {"pressure_head": -1},
    "heat": {"initial": "11 degC"},
    "probe": [{"depth": 0.2}],
}


def daily(weather: Path, changes: Changes | None = None, looks: int = 24) -> pandas.DataFrame:
    """Each day's mean of so many looks, with the columns of the measurements."""
    given = tomllib.loads((CASES / "col_de_porte/case.toml").read_text("utf-8"))["forcing"]
    files = {f"forcing.{k}.file": str(weather) for k, v in given.items() if isinstance(v, dict)}
    run, rows = dgflow.Simulation(load("col_de_porte", files | (changes or {}))), []
    for look in range(273 * looks):
        run.advance_to((look + 1) * DAY / looks)
        ground = run.fields()[1]
        rows.append({SCORED[name][0]: ground[name][0] for name in SCORED if name in ground})
        if "probe_temperature_K" in (probes := run.probes):
            rows[-1] = {SCORED["ground_temperature"][0]: probes["probe_temperature_K"]}
    return pandas.DataFrame(rows).groupby(np.arange(len(rows)) // looks).mean()


def rmse(found: pandas.DataFrame, measured: pandas.DataFrame, column: str) -> float:
    return float(np.sqrt(((found[column] - measured[column]) ** 2).mean()))


def study() -> Report:
    figure, each = panels(
        "Water equivalent (m)", "Depth (m)", "Soil at 20 cm (K)", time="day", label=""
    )
    report = Report("Col de Porte", figure)
    weather = report.path(FILES.format("forcing"))
    measured, fsm = (report.read(FILES.format(name)) for name in ("observed", "fsm"))
    if weather is None or measured is None or fsm is None:
        return report
    runs = {"energy balance": daily(weather), "degree-day": daily(weather, DEGREE_DAY)}
    runs |= {"loam with heat": daily(weather, SOIL), "FSM": fsm}
    runs |= {"loam under degree-day snow": daily(weather, SOIL | DEGREE_DAY)}
    times = DAY * (np.arange(273) + 0.5)
    for (column, name, unit, bar), panel in zip(SCORED.values(), each, strict=False):
        panel.line(Curve(times, measured[column].to_numpy()), "measured", color="black", lw=1)
        for label, table in runs.items():
            if column in table and "under" not in label:
                look = {"color": "0.6", "lw": 1} if table is fsm else {}
                panel.line(Curve(times, table[column].to_numpy()), label, **look)
        error = rmse(runs["energy balance"], measured, column)
        report.claim(
            f"{name}: RMSE at most FSM's {bar} {unit}", f"{error:.3g} {unit}", error <= bar
        )
    error = rmse(runs["loam with heat"], measured, SCORED["ground_temperature"][0])
    report.claim("and in a soil with heat", f"{error:.3g} K", error <= 1.5)
    report.tables.append(
        [
            {"RMSE of daily means": label}
            | {
                f"{name} ({unit})": f"{rmse(table, measured, column):.3g}"
                for column, name, unit, _ in SCORED.values()
                if column in table
            }
            for label, table in runs.items()
        ]
    )
    return report


if __name__ == "__main__":
    main(study)

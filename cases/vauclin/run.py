"""The recharge experiment of Vauclin et al. (1979), against its measured water table."""

import numpy as np
import pandas

import dgflow
from cases.benchmark import Report, load, main
from cases.figures import panels
from cases.scores import Curve

MEASURED = "vauclin_1979/water_table_observed.csv"
HOURS = 2, 3, 4, 8


def water_tables(times: int = 1) -> tuple[dict[int, Curve], Curve]:
    """The water table's height along x at each of HOURS, and the water gained over time."""
    finer = {"mesh.cells": 30 * times, "mesh.layers": 40 * times}
    simulation = dgflow.Simulation(load("vauclin", finer | {"solver.tolerance": 1e-3 / times**2}))
    tables, halves, stored = {}, np.arange(17) / 2, []
    for hour in halves:
        simulation.advance_to(3600 * hour)
        stored.append(simulation.balance["subsurface_storage_m3"])
        if hour in HOURS:
            ground = simulation.fields()[1]
            order = ground["x"].argsort()
            tables[int(hour)] = Curve(ground["x"][order], ground["water_table"][order])
    return tables, Curve(3600 * halves, np.array(stored) - stored[0])


def misfits(tables: dict[int, Curve], measured: pandas.DataFrame) -> np.ndarray:
    """Computed less measured, in metres."""
    return np.array([tables[round(t / 3600)].at(x) - z for t, x, z in measured.to_numpy()])


def study() -> Report:
    figure, [section, gain] = panels(
        "Water table", "Water gained", time="h", label="volume (litres)", scale=1e3
    )
    report, rows, before = Report("Vauclin's recharge", figure), [], None
    measured = report.read(MEASURED)
    for times in 1, 2, 4:
        tables, stored = water_tables(times)
        rows.append({"cells": f"{10 / times:g} × {5 / times:g} cm"})
        if measured is not None:
            errors = 100 * misfits(tables, measured)
            rms = float(np.sqrt(np.mean(errors**2)))
            rows[-1] |= {"RMS error (cm)": f"{rms:.2f}", "mean error (cm)": f"{errors.mean():+.2f}"}
        if before:
            moved = max(np.abs(tables[h].at(c.x) - c.y).max() for h, c in before.items())
            rows[-1]["largest change (cm)"] = f"{100 * moved:.2f}"
        before = tables
    report.tables.append(rows)
    section.axes.set(xlabel="x (m)", ylabel="height (m)")
    for hour, table in tables.items():
        [line] = section.axes.plot(*table, label=f"{hour} h")
        if measured is not None:
            _, x, z = measured[measured["time_s"] == 3600 * hour].to_numpy().T
            section.axes.plot(x, z, "o", mfc=line.get_color(), mec="black", ms=5, clip_on=False)
    if measured is not None:
        report.claim("water table within 4 cm RMS", f"{rms:.1f} cm", rms <= 4)
    gain.line(stored, "dgflow")
    if (volumes := report.read("vauclin_1979/volumes_observed.csv")) is not None:
        kept = volumes[volumes["quantity"] == "stored"]
        gain.measured(Curve(kept["time_s"].to_numpy(), kept["volume_m3"].to_numpy()))
    return report


if __name__ == "__main__":
    main(study)

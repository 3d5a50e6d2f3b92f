"""Two floods in a river that divides and joins again, against MODFLOW-SWR."""

import numpy as np

from cases.benchmark import Changes, Report, Run, curve_of, main, simulate
from cases.figures import panels
from cases.loop_network.network import BANK
from cases.scores import Curve
from dgflow.arrays import Floats

REFERENCE = "processes/river/loop_network_stage.csv"
REACHES = {"head": 0, "wide": 4, "narrow": 10, "junction": 13}  # SWR's at each gauge, from 0
END = 30 * 3600.0
AS_SWR = {"solver.order": 1, "time.step": 1800}


def start(x: Floats, y: Floats, z: Floats) -> Floats:
    """A stage of 3 m, which drops to 2 m at 500 m below the junction."""
    return 2.5 + np.sign(np.round(y) - 2000) / 2 - (z - BANK)


def floods(changes: Changes) -> Run:
    return simulate("loop_network", {"initial.river_depth": start} | changes)


def gap(run: Run, gauge: str, swr: Curve) -> float:
    return float(np.abs(run.gauged(f"{gauge}_stage_m").at(swr.x) - swr.y).max())


def study() -> Report:
    titles = {"head": "At the head", "junction": "Below the junction"}
    figure, row = panels(*titles.values(), time="h", label="stage (m)")
    report, rows, swr = Report("Loop network", figure), [], {}
    if (table := report.read(REFERENCE)) is not None:
        for gauge, reach in REACHES.items():
            swr[gauge] = curve_of(table[["time_s", f"stage_{reach}_m"]]).until(END)
    runs = {
        "default": floods({}),
        "refined × 2": floods({"mesh.refine": 1, "solver.tolerance": 1e-3 / 4}),
        "refined × 8": (fine := floods({"mesh.refine": 3, "solver.tolerance": 1e-3 / 64})),
        "× 8, first order, steps of 15 min": floods(AS_SWR | {"mesh.refine": 3, "time.step": 900}),
        "× 8, first order, steps of 30 min": (stepped := floods(AS_SWR | {"mesh.refine": 3})),
        "first order, steps of 30 min": (alike := floods(AS_SWR)),
    }
    for name, run in runs.items():
        peak = {"peak at junction (m)": f"{run.gauged('junction_stage_m').peak:.3f}"}
        gaps = {
            f"from SWR: {gauge}": f"{gap(run, gauge, curve):.3f}" for gauge, curve in swr.items()
        }
        rows.append({"run": name} | run.cost | peak | gaps)
    if swr:
        for goal, run in (
            ("within 0.06 m of MODFLOW-SWR, with its steps", alike),
            ("the same, converged", fine),
        ):
            found = gap(run, "junction", swr["junction"])
            report.claim(goal, f"{found:.3f} m", found <= 0.06)
    report.tables.append(rows)
    for panel, gauge in zip(row, titles, strict=True):
        panel.line(stepped.gauged(f"{gauge}_stage_m"), "dgflow, steps of 30 min")
        panel.line(fine.gauged(f"{gauge}_stage_m"), "dgflow, converged")
        panel.measured(swr.get(gauge), "MODFLOW-SWR")
    return report


if __name__ == "__main__":
    main(study)

"""A storm's hydrograph, split into its own rain and the water that was there before."""

import numpy as np

from cases.benchmark import Changes, Report, load, main
from cases.figures import panels
from cases.scores import Curve
from cases.tracers import DAY, carry

MIXING: dict[str, Changes] = {
    "no diffusion": {"solute.0.diffusion": 0},
    "boundary layer 10 mm": {"solute.0.boundary_layer": 1e-2},
    "as bundled": {},
    "boundary layer 0.1 mm": {"solute.0.boundary_layer": 1e-4},
    "diffusion × 100": {"solute.0.diffusion": 2.3e-7},
}
REFINED = {
    "mesh.cells": 200,
    "mesh.layers": 48,
    "mesh.top_layer": 0.005,
    "solver.tolerance": 1e-3 / 16,
}
OLD = {"name": "old", "initial": 1, "rain": 0}


def split(changes: Changes) -> tuple[Curve, Curve, float]:
    """The discharge since the rain began, its old part, and how far from 1 the two marks sum."""
    mark = load("old_water", changes).solute[0].model_dump(exclude_none=True)
    result = carry("old_water", changes | {"solute.1": mark | OLD})
    storm = result.hydrograph["time_s"] >= DAY
    times, flow = result.hydrograph[storm].to_numpy().T
    new, old = result.solutes[storm][["outlet_new_kg_m3", "outlet_old_kg_m3"]].to_numpy().T
    gap = float(np.abs(new + old - 1).max())
    return Curve(times - DAY, flow), Curve(times - DAY, flow * (1 - new)), gap


def study() -> Report:
    figure, [flow, share] = panels(
        "As bundled", "By the mixing", time="h", label="discharge (L/s)", scale=1e3
    )
    report, rows, gaps = Report("Old and new water", figure), [], []
    share.axes.set(ylabel="old water in the outflow", ylim=(0, 1.02))
    for name, changes in (MIXING | {"refined × 4": REFINED}).items():
        whole, old, gap = split(changes)
        gaps.append(gap)
        rows.append(
            {"run": name, "old at the peak": f"{100 * old.y[whole.y.argmax()] / whole.peak:.1f} %"}
        )
        rows[-1]["old in the day's outflow"] = f"{100 * old.volume / whole.volume:.1f} %"
        if name in ("no diffusion", "as bundled", "diffusion × 100"):
            share.axes.plot(old.x / 3600, old.y / whole.y, label=name)
        if not changes:
            flow.line(whole, "all the water")
            flow.line(old, "old water")
            flow.axes.set_ylim(bottom=0)
    goal = "old and new, carried apart, sum to 1 within 1e-9"
    report.claim(goal, f"{max(gaps):.0e}", max(gaps) <= 1e-9)
    report.tables.append(rows)
    return report


if __name__ == "__main__":
    main(study)

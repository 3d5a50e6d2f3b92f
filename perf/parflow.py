"""Time to accuracy beside ParFlow, one core each, on the same meshes.

PARFLOW_DIR=... python -m perf.parflow [--figure docs/figures/parflow.png] [CASE ...]

Each code's error is the relative L1 distance from its own converged hydrograph. ParFlow's, in
converged/, are twice its finest run minus the one before; dgflow's are computed here.
"""

import argparse
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import dgflow
from cases.scores import Curve, l1_error
from perf import parflow_run
from perf.machine import best_time, hardware

TARGETS = (0.02, 0.01)
LONGEST = 600.0  # s; past this a run is not tried, and its time is extrapolated
FALLING = 0.7  # an error that the last halving left more of has levelled off; first order gives 0.5
# ParFlow takes whichever of these is fastest on its coarsest mesh.
SETTINGS: dict[str, dict[str, object]] = {
    "PFMG": {},
    "PFMG, loose": {"Solver.Nonlinear.EtaValue": 0.1},
    "PFMG, symmetric": {"Solver.Linear.Preconditioner.PCMatrixType": "PFSymmetric"},
    "SMG": {"Solver.Linear.Preconditioner": "SMG"},
}


class Point(NamedTuple):
    error: float
    solver: float  # s
    process: float  # s


def dgflow_case(peer: parflow_run.Case, level: int, **solver: Any) -> dgflow.Case:
    split = 2**level
    mesh: dict[str, Any] = {"layers": (np.repeat(peer.layers, split) / split).tolist()}
    if peer.cells[1] == 1:
        mesh |= {"kind": "section", "length": peer.size[0], "width": peer.size[1]}
        mesh |= {"cells": peer.cells[0] * split, "slope": peer.slope[0]}
    else:
        mesh |= {"kind": "rectangle", "size": peer.size, "slope": peer.slope}
        mesh |= {"cells": [cells * split for cells in peer.cells]}
    soils = [
        {name: getattr(soil, name) for name in ("theta_r", "theta_s", "alpha", "n", "ks")}
        | {"specific_storage": peer.storage}
        | ({"where": {"depth": [0, soil.depth], "x": soil.x}} if soil.depth < np.inf else {})
        for soil in peer.soils
    ]
    return dgflow.Case(
        time={"end": peer.end},
        mesh=mesh,
        soil=soils,
        surface={"manning": peer.manning},
        outlet=[{"on": "all"}],
        initial={"water_table_depth": peer.water_table},
        forcing={"rain": {"steps": peer.rain}},
        solver=solver,
        output={"every": peer.step / 4},
    )


def hydrograph(result: dgflow.Result) -> Curve:
    return Curve(*result.hydrograph.to_numpy().T)


def dgflow_points(peer: parflow_run.Case, finest: int) -> list[Point]:
    converged = hydrograph(dgflow.run(dgflow_case(peer, finest, tolerance=5e-5)))
    points: list[Point] = []
    while len(points) < finest and not (points and points[-1].error < min(TARGETS)):
        case = dgflow_case(peer, len(points))
        results = [dgflow.run(case) for _ in range(3)]
        seconds = min(result.summary["solve_s"] for result in results)
        points.append(Point(l1_error(hydrograph(results[0]), converged), seconds, _process(case)))
        print(f"  dgflow, level {len(points) - 1}: {points[-1]}", flush=True)
    return points


def _process(case: dgflow.Case) -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(case.to_toml())
        command = [
            sys.executable,
            "-m",
            "dgflow",
            "run",
            f"{folder}/case.toml",
            "-o",
            f"{folder}/out",
        ]
        return best_time(lambda: subprocess.run(command, check=True, capture_output=True), 1)


def parflow_points(name: str) -> list[Point]:
    peer = replace(parflow_run.CASES[name], wave="Kinematic")
    file = Path(__file__).parent / "converged" / f"{name}.csv"
    converged = Curve(*np.loadtxt(file, delimiter=",", skiprows=1).T)

    def point(level: int, setting: str) -> Point:
        try:
            rows, solver, process = parflow_run.run(peer, level, SETTINGS[setting])
        except (RuntimeError, subprocess.TimeoutExpired):
            return Point(np.inf, np.inf, np.inf)
        return Point(l1_error(Curve(*rows.T), converged), solver, process)

    tried = {setting: point(0, setting) for setting in SETTINGS}
    ranking = sorted(tried, key=lambda setting: tried[setting].solver)
    points = [tried[ranking[0]]]
    print(f"  ParFlow ({ranking[0]}), level 0: {points[0]}", flush=True)
    while (
        points[-1].error > min(TARGETS)
        and points[-1].solver * (16 if peer.cells[1] > 1 else 8) < LONGEST
    ):
        runs = (point(len(points), setting) for setting in dict.fromkeys([ranking[0], "PFMG"]))
        found = next((run for run in runs if run.error < np.inf), None)
        print(f"  ParFlow, level {len(points)}: {found or 'stalled'}", flush=True)
        if found is None:
            break
        points.append(found)
    return points


def at_error(points: list[Point], target: float) -> Point | None:
    """Along the line through two runs, in logarithms; never faster than the coarsest run.

    None if the error levels off above the target.
    """
    if points[0].error <= target:
        return points[0]
    errors = [point.error for point in points]
    if min(errors) > target and (len(errors) < 2 or errors[-1] > FALLING * errors[-2]):
        return None
    after = next((i for i, point in enumerate(points) if point.error <= target), len(points) - 1)
    a, b = np.log(points[after - 1]), np.log(points[after])
    return Point(*np.exp(a + (b - a) * (np.log(target) - a[0]) / (b[0] - a[0])))


def report(curves: dict[str, tuple[list[Point], list[Point]]]) -> None:
    for target in TARGETS:
        print(f"\nAt {target:.0%} (* extrapolated)\n")
        print(
            "| case | ParFlow (s) | dgflow (s) | ratio | whole process: ParFlow (s) | dgflow (s) |"
        )
        print("|---" * 6 + "|")
        ratios = []
        for name, both in curves.items():
            theirs, ours = (at_error(points, target) for points in both)
            if not (theirs and ours):
                print(f"| `{name}` | | | {'dgflow' if theirs else 'ParFlow'} levels off | | |")
                continue
            marks = ["*" * (min(points).error > target) for points in both]
            ratios.append(theirs.solver / ours.solver)
            print(
                f"| `{name}` | {theirs.solver:.3g}{marks[0]} | {ours.solver:.2g}{marks[1]} "
                f"| {ratios[-1]:,.0f} | {theirs.process:.3g} | {ours.process:.2g} |"
            )
        if len(ratios) == len(curves):
            print(f"| geometric mean | | | **{np.exp(np.mean(np.log(ratios))):.0f}** | | |")


def draw(curves: dict[str, tuple[list[Point], list[Point]]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 5.4), layout="constrained")
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    for axes, (name, both) in zip(panels.flat, curves.items(), strict=False):
        for label, points, colour in zip(
            ("ParFlow", "dgflow"), both, ("#d55e00", "#0072b2"), strict=True
        ):
            error, solver, _ = np.array(points).T
            axes.loglog(solver, 100 * error, "o-", color=colour, label=label)
        for target in TARGETS:
            axes.axhline(100 * target, color="0.8", linewidth=0.8, zorder=0)
        axes.set_title(name)
        axes.set_yticks([0.5, 1, 2, 5, 10, 20], ["0.5", "1", "2", "5", "10", "20"])
    panels[0, 0].legend()
    figure.supxlabel("time in the solver (s)")
    figure.supylabel("error of the hydrograph (%)")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(parflow_run.CASES))
    parser.add_argument("--figure", type=Path)
    arguments, curves = parser.parse_args(), {}
    print(hardware())
    for name in arguments.cases:
        print(name, flush=True)
        peer = parflow_run.CASES[name]
        curves[name] = parflow_points(name), dgflow_points(peer, 4 if peer.cells[1] == 1 else 2)
    report(curves)
    if arguments.figure:
        draw(curves, arguments.figure)


if __name__ == "__main__":
    main()

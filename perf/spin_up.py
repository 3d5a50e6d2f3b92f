"""Times a coarse-to-fine spin-up (Hwang 2012) beside a cold start on the fine mesh.

python -m perf.spin_up
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

import dgflow
from dgflow.arrays import Floats

RECHARGE = 1e-8  # m/s: 316 mm a year
SIZE = (1200.0, 800.0)  # m


class Stage(NamedTuple):
    folder: Path
    seconds: float  # of CPU, with set-up, interpolation and output
    summary: dict


def valley(cells: tuple[int, int], layers: int) -> dgflow.Case:
    """A winding valley, whose seepage area the solver has to find. It has no initial state."""

    def ground(x: Floats, y: Floats) -> Floats:
        stream = 400 + 100 * np.sin(x / 200)
        return 0.01 * x + 0.05 * np.hypot(y - stream, 40)

    shape = {"kind": "rectangle", "size": SIZE, "cells": cells, "elevation": ground}
    return dgflow.Case(
        time={"steady": True},
        mesh=shape | {"depth": 10, "layers": layers, "top_layer": 0.5},
        soil=[{"texture": "sandy_loam"}],
        surface={"manning": 0.1},
        outlet=[{"on": "west", "kind": "critical_depth"}],
        forcing={"rain": RECHARGE},
    )


def solve(case: dgflow.Case, refine: int, folder: Path, start: Stage | None = None) -> Stage:
    initial = {"state": start.folder} if start else {}
    before = time.process_time()
    result = dgflow.run(case.with_values({"mesh.refine": refine, "initial": initial}), folder)
    return Stage(folder, time.process_time() - before, result.summary)


def coarse_to_fine(case: dgflow.Case, refine: int, folder: Path) -> list[Stage]:
    stages = [solve(case, 0, folder / "level_0")]
    for level in range(1, refine + 1):
        stages.append(solve(case, level, folder / f"level_{level}", stages[-1]))
    return stages


def differences(case: dgflow.Case, refine: int, *stages: Stage) -> tuple[float, float]:
    """The largest in pressure head and in ponding between two states, on one mesh, in metres."""
    changes = {"mesh.refine": refine, "time": {"end": 1}}
    (soil, ground), (other_soil, other_ground) = (
        dgflow.Simulation(case.with_values(changes | {"initial": {"state": s.folder}})).fields()
        for s in stages
    )
    return (
        float(np.abs(soil["pressure_head"] - other_soil["pressure_head"]).max()),
        float(np.abs(ground["ponding"] - other_ground["ponding"]).max()),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--refine", type=int, default=2, help="halvings to the fine mesh")
    refine = parser.parse_args().refine
    case = valley((12, 8), 8)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        solve(valley((3, 2), 4), 0, folder / "warm_up")  # so that loading kernels is not timed
        stages = coarse_to_fine(case, refine, folder)
        cold = solve(case, refine, folder / "cold")
        head, ponding = differences(case, refine, stages[-1], cold)
    print("| run | unknowns | steps | CPU (s) |\n|---|---|---|---|")
    named = {f"refine = {level}": stage for level, stage in enumerate(stages)}
    for name, (_, seconds, summary) in (named | {f"refine = {refine}, cold": cold}).items():
        steps = f"{summary['steps']} + {summary['rejected_steps']} rejected"
        print(f"| {name} | {summary['dofs']:,} | {steps} | {seconds:.1f} |")
    print(f"\nThe fine states differ by {head:.1e} m in pressure head, {ponding:.1e} m in ponding.")
    ratio = cold.seconds / sum(stage.seconds for stage in stages)
    print(f"The cold start takes {ratio:.1f} times as long as all the stages (Hwang 2012: 14).")


if __name__ == "__main__":
    main()

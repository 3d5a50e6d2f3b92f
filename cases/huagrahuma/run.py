"""Huagrahuma from its DEM to a report: python -m cases.huagrahuma.run"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

import dgflow
from cases.huagrahuma.catchment import (
    FINE,
    HALF,
    SIZES,
    command,
    measured,
    meshed,
    runoff,
    series,
    spin_up,
)
from cases.scores import Curve, nash_sutcliffe


def peak_memory() -> str:
    if sys.platform == "win32":
        return "unknown"
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6:.0f} MB"


def study(folder: Path, sizes: tuple[float, float], split: int = 1) -> Curve:
    case, rows = meshed(folder, sizes), series()
    layers = np.repeat(case.mesh.layers, split) / split
    case = case.with_values({"mesh.layers": layers.tolist()})
    spin_up(case)
    start, memory = time.process_time(), {}
    # In stages, to show that memory does not grow with the length of the run.
    for stage, end in enumerate((HALF / 5, HALF, 2 * HALF)):
        part = case.with_values({"time.end": end})
        result = dgflow.run(
            part, folder / "run", overwrite=not stage, resume=stage > 0, quiet=False
        )
        memory[end] = peak_memory()
    seconds, summary = time.process_time() - start, result.summary
    command("report", folder / "run")

    print(
        f"\n{summary['dofs']:,} unknowns, {summary['steps']:,} steps and "
        f"{summary['rejected_steps']:,} rejected, {seconds:.0f} s of CPU."
    )
    print("Peak memory:", ", ".join(f"{mb} by day {t / 86400:.0f}" for t, mb in memory.items()))
    simulated, first = runoff(result, rows), rows["time_s"] < HALF
    for name, half in ("first half, calibrated on", first), ("second half, held out", ~first):
        gauge = measured(rows[half])
        bias = simulated.at(gauge.x).mean() / gauge.y.mean() - 1
        print(f"{name}: NSE {nash_sutcliffe(simulated, gauge):.3f}, bias {100 * bias:+.1f} %")
    return simulated


def compare(usual: Curve, finer: Curve) -> None:
    """By rows, since `l1_error` samples too few for 104 days."""
    change, first = np.abs(finer.at(usual.x) - usual.y), usual.x < HALF
    print("\nOn the finer mesh the hydrograph moves, in the L1 norm, by")
    for name, part in ("the first half", first), ("the second", ~first), ("all", slice(None)):
        print(f"  {100 * change[part].sum() / usual.y[part].sum():.1f} % in {name}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", type=Path, default=Path("results/huagrahuma"), metavar="DIR")
    parser.add_argument("--sizes", type=float, nargs=2, default=SIZES, metavar=("SLOPE", "STREAM"))
    parser.add_argument("--fine", action="store_true", help="compare with 3,545 triangles")
    parser.add_argument("--thin", action="store_true", help="compare with layers half as thick")
    arguments = parser.parse_args()
    try:
        simulated = study(arguments.o, arguments.sizes)
        if arguments.fine:
            compare(simulated, study(arguments.o / "fine", FINE))
        if arguments.thin:
            compare(simulated, study(arguments.o / "thin", arguments.sizes, split=2))
    except (dgflow.InputError, dgflow.SolverError) as error:
        sys.exit(f"huagrahuma: {error}")

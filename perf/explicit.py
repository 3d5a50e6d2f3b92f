"""The explicit scheme's own control beside the paper's settings, on Borden.

python -m perf.explicit BORDEN.msh
"""

import sys
from pathlib import Path

import numpy as np

import dgflow
from perf.machine import hardware
from perf.problems import borden

PAPER = {"time.step": 5, "solver.substeps": 4, "solver.smoothing": 1}


def main() -> None:
    implicit = borden(Path(sys.argv[1]).resolve())
    explicit = implicit.with_values({"solver.scheme": "explicit"})
    cases = {
        "implicit, tolerance 1e-4": implicit.with_values({"solver.tolerance": 1e-4}),
        "implicit": implicit,
        "explicit": explicit,
        "explicit, Δt = 5 s, m = 4, q = 1": explicit.with_values(PAPER),
    }
    runs = {label: dgflow.run(case) for label, case in cases.items()}
    flows = [run.hydrograph["outlet_m3_s"].to_numpy() for run in runs.values()]
    print(f"{hardware()}\n")
    print("| scheme | steps | sub-steps | s | from the first | from the second | largest defect |")
    print("|---" * 7 + "|")
    for (label, run), flow in zip(runs.items(), flows, strict=True):
        gaps = " | ".join(f"{np.abs(flow - one).sum() / one.sum():.2%}" for one in flows[:2])
        summary = run.summary
        print(
            f"| {label} | {summary['steps']:,} | {summary['substeps']:,} "
            f"| {summary['solve_s']:.1f} | {gaps} | {summary['max_defect']:.1e} |"
        )


if __name__ == "__main__":
    main()

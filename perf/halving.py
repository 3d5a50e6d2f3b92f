"""What finer cells cost on Huagrahuma, on one core.

python -m perf.halving [loam|paramo] [CELL ...]
"""

import sys
import tempfile
from pathlib import Path

import dgflow
from perf.catchments import huagrahuma
from perf.machine import hardware


def main() -> None:
    ground, *cells = sys.argv[1:] or ["loam"]
    print(f"{hardware()}\n")
    print("| cells (m) | unknowns | steps | Newton steps on the whole | s | times the last |")
    print("|---" * 6 + "|")
    last = None
    for cell in map(float, cells or (200, 100, 50, 25)):
        with tempfile.TemporaryDirectory() as folder:
            run = dgflow.run(huagrahuma(ground, cell, Path(folder))).summary
        growth, last = f"{run['solve_s'] / last:.1f}" if last else "", run["solve_s"]
        counts = " | ".join(f"{run[key]:,}" for key in ("dofs", "steps", "newton_iterations"))
        print(f"| {cell:g} | {counts} | {last:.3g} | {growth} |", flush=True)


if __name__ == "__main__":
    main()

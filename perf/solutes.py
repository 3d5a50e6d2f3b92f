"""What solutes add to the time and the memory of the real catchments, each run in its own process.

python -m perf.solutes [CATCHMENT ...]
"""

import multiprocessing
import sys
import tempfile
import time
from pathlib import Path

import dgflow
from perf.catchments import cache_creek, cache_creek_rivers, huagrahuma
from perf.machine import hardware
from perf.memory import peak_bytes

CATCHMENTS = {
    "paramo": lambda folder: huagrahuma("paramo", 50, folder),
    "loam": lambda folder: huagrahuma("loam", 50, folder),
    "creek": lambda _: cache_creek(),
    "rivers": lambda _: cache_creek_rivers(),
}
# No two share their dispersion, which would save work.
SOLUTES = [
    {"name": "chloride", "rain": "2 mg/L", "initial": "10 mg/L", "dispersivity": [10, 1, 0.1]},
    {"name": "new", "rain": 1, "evaporates": True, "dispersivity": [1, 0.1]},
    {"name": "age", "kind": "age", "dispersivity": [5, 0.5, 0.05]},
]
COUNTS = (0, 1, 3)


def measure(name: str, count: int) -> tuple[float, float]:
    """Processor seconds, and the bytes beyond those of a run that ends at once on a tiny mesh."""
    with tempfile.TemporaryDirectory() as folder:
        case = CATCHMENTS[name](Path(folder)).with_values({"solute": SOLUTES[:count]})
        tiny = {"kind": "section", "length": 10, "cells": 2, "slope": 0.1, "depth": 1, "layers": 2}
        changes = {"mesh": tiny, "time.end": 60, "outlet": None, "river": None, "gauge": None}
        dgflow.run(case.with_values(changes))
        program, began = peak_bytes(), time.process_time()
        dgflow.run(case)
    return time.process_time() - began, peak_bytes() - program


def main() -> None:
    print(f"{hardware()}\n")
    heads = [
        f"{what}: {column}"
        for what in ("time", "memory")
        for column in ("water", "first solute", "each further")
    ]
    print(f"| catchment | {' | '.join(heads)} |\n{'|---' * 7}|")
    for name in sys.argv[1:] or CATCHMENTS:
        found = []
        for count in COUNTS:
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                found.append(pool.apply(measure, (name, count)))
        cells = []
        for (water, one, three), unit in zip(zip(*found, strict=True), ("s", "MB"), strict=True):
            cells.append(f"{water / (1e6 if unit == 'MB' else 1):.0f} {unit}")
            cells += [
                f"{100 * share:+.0f} %" for share in (one / water - 1, (three - one) / 2 / water)
            ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

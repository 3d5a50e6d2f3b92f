"""What solutes add to the time and the memory of the real catchments, each run in its own process.

python -m perf.solutes [CATCHMENT ...]

The runs take turns, a stretch at a time, so that the machine's changing speed tells on all alike.
"""

import multiprocessing
import sys
import tempfile
import time
from multiprocessing.connection import Connection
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
COUNTS, STRETCHES = (0, 1, 3), 40


def measure(name: str, count: int, line: Connection) -> None:
    """Sends processor seconds, and the bytes beyond those of a short run on a tiny mesh."""
    with tempfile.TemporaryDirectory() as folder:
        case = CATCHMENTS[name](Path(folder)).with_values({"solute": SOLUTES[:count]})
        tiny = {"kind": "section", "length": 10, "cells": 2, "slope": 0.1, "depth": 1, "layers": 2}
        changes = {"mesh": tiny, "time.end": 60, "outlet": None, "river": None, "gauge": None}
        dgflow.run(case.with_values(changes))
        line.send(None)
        line.recv()
        program, began = peak_bytes(), time.process_time()
        simulation = dgflow.Simulation(case)
        for stretch in range(1, STRETCHES + 1):
            line.send(None)
            line.recv()
            simulation.advance_to(case.time.end * stretch / STRETCHES)
    line.send((time.process_time() - began, peak_bytes() - program))


def in_turn(name: str) -> list[tuple[float, float]]:
    context, lines = multiprocessing.get_context("spawn"), []
    for count in COUNTS:
        ours, theirs = context.Pipe()
        context.Process(target=measure, args=(name, count, theirs)).start()
        theirs.close()
        ours.recv()
        lines.append(ours)
    for _ in range(STRETCHES + 1):
        found = []
        for line in lines:
            line.send(None)
            found.append(line.recv())
    return found


def main() -> None:
    print(f"{hardware()}\n")
    heads = [
        f"{what}: {column}"
        for what in ("time", "memory")
        for column in ("water", "first solute", "each further")
    ]
    print(f"| catchment | {' | '.join(heads)} |\n{'|---' * 7}|")
    for name in sys.argv[1:] or CATCHMENTS:
        found = in_turn(name)
        cells = []
        for (water, one, three), unit in zip(zip(*found, strict=True), ("s", "MB"), strict=True):
            cells.append(f"{water / (1e6 if unit == 'MB' else 1):.0f} {unit}")
            cells += [
                f"{100 * share:+.0f} %" for share in (one / water - 1, (three - one) / 2 / water)
            ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

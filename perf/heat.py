"""What heat and freezing add to the time of catchments, on one core.

python -m perf.heat [CATCHMENT ...]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import dgflow
from cases.benchmark import load
from cases.cache_creek.catchment import Parameters, case_of
from perf.catchments import huagrahuma
from perf.machine import hardware


def _under_frost(name: str, folder: Path) -> dgflow.Case:
    """The air is made up: hour by hour, it swings by 6 K about 0 degC."""
    hours = np.arange(241)
    kelvin = 273.15 - 6 * np.cos(2 * np.pi * hours / 24)
    air = {"steps": np.column_stack([3600.0 * hours, kelvin])}
    return huagrahuma(name, 50, folder).with_values({"forcing.air_temperature": air})


CATCHMENTS = {
    "paramo": lambda folder: _under_frost("paramo", folder),
    "loam": lambda folder: _under_frost("loam", folder),
    "creek": lambda _: case_of(Parameters()).with_values({"time.end": "90 day"}),
    "thaw": lambda _: load("thaw"),
}
RUNS = {
    "water": None,
    "heat": {"initial": "2 degC", "freezing": False},
    "freezing": {"initial": "2 degC"},
}


def measure(case: dgflow.Case) -> tuple[float, dict[str, int]]:
    dgflow.run(case.with_values({"time.end": "4 h"}))  # loads the kernels
    began, summary = time.process_time(), dgflow.run(case).summary
    return time.process_time() - began, summary


def main() -> None:
    heads = [f"{run}: {what}" for run in RUNS for what in ("time", "steps")]
    print(f"{hardware()}\n\n| catchment | {' | '.join(heads)} |\n{'|---' * 7}|")
    for name in sys.argv[1:] or CATCHMENTS:
        with tempfile.TemporaryDirectory() as folder:
            case = CATCHMENTS[name](Path(folder))
            found = [measure(case.with_values({"heat": heat})) for heat in RUNS.values()]
        water, summary = found[0]
        cells = [f"{water:.1f} s", f"{summary['steps']:,}"]
        for seconds, summary in found[1:]:
            cells += [
                f"× {seconds / water:.2f}",
                f"{summary['steps']:,} ({summary['heat_steps']:,})",
            ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

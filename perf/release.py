"""This checkout's speed beside an earlier commit's, on real terrain and on the hillslopes.

python -m perf.release [--commit 896f211] [--errors] [CASE ...]

Each runs on one core in a process of its own, and the two take turns. `--errors` gives instead how
far this checkout's hydrographs and totals are from those of a tighter run.
"""

import argparse
import io
import pickle
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import dgflow
from dgflow import Case
from perf import catchments, parflow, parflow_run, problems
from perf.machine import hardware

ROOT = Path(__file__).parents[1]
# The same code runs up to a quarter slower in one process than in the next. So each code's best is
# kept from several processes, unless that takes too long (s). Each repeats a short case (s).
TURNS, TOO_LONG, ENOUGH = 5, 300.0, 0.5
TIGHTER = 30
WORKER = """
import pickle, sys
sys.path.insert(0, sys.argv[1])
from dgflow import Case, run
print(flush=True)
for line in sys.stdin:
    result = run(Case.load(line.strip()))
    flow = result.hydrograph.filter(like="m3_s").sum(axis=1).to_numpy()
    pickle.dump((result.summary, flow), sys.stdout.buffer)
    sys.stdout.flush()
"""


def cases(folder: Path) -> dict[str, Callable[[], Case]]:
    found: dict[str, Callable[[], Case]] = {
        f"{ground}_{cell}": partial(catchments.huagrahuma, ground, cell, folder)
        for ground in catchments.GROUNDS
        for cell in (200, 100)
    }
    found["cache_creek"] = catchments.cache_creek
    found["pitted_dem"] = partial(catchments.bare_dem, "pysheds_roi.tif", "48 h")
    found["graded_tilted_v"] = problems.graded_v
    found["column"] = catchments.infiltration_column
    found["quarter_hourly"] = partial(catchments.quarter_hourly, folder)
    found["hugo"] = catchments.hugo
    for name, peer in parflow_run.CASES.items():
        found[name] = partial(parflow.dgflow_case, peer, 1)
    return found


def unpack(commit: str, folder: Path) -> None:
    """Puts that commit's package in the folder."""
    archive = subprocess.check_output(["git", "archive", commit, "dgflow"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def started(home: Path) -> subprocess.Popen[bytes]:
    """Once it is idle, so that its imports run beside nothing that is timed."""
    command = [sys.executable, "-c", WORKER, home]
    worker = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    worker.stdout.readline()
    return worker


def run(worker: subprocess.Popen[bytes], case: Case, folder: Path) -> tuple[dict[str, Any], Any]:
    (file := folder / "case.toml").write_text(case.to_toml())
    worker.stdin.write(f"{file}\n".encode())
    worker.stdin.flush()
    return pickle.load(worker.stdout)


def compare(case: Case, folder: Path) -> str:
    """`folder` holds the earlier commit's package."""
    times: list[list[float]] = [[], []]
    for _ in range(TURNS):
        if (spent := sum(times[0])) > TOO_LONG:
            break
        with started(folder) as earlier, started(ROOT) as present:
            while sum(times[0]) < spent + ENOUGH:
                runs = run(earlier, case, folder), run(present, case, folder)
                for seconds, (summary, _) in zip(times, runs, strict=True):
                    seconds.append(summary["solve_s"])
    (old, old_flow), (new, flow) = runs
    before, now = map(min, times)
    return (
        f"{new['dofs']:,} | {old['steps']:,} | {new['steps']:,} | {before:.3g} | {now:.3g} "
        f"| {before / now:.1f} | {apart((new, flow), (old, old_flow))}"
    )


def apart(one: tuple[dict[str, Any], Any], other: tuple[dict[str, Any], Any]) -> str:
    """Of two summaries with their hydrographs: relative L1, and the worst total."""
    volumes = other[0]["volumes_m3"]
    totals = max(
        abs(one[0]["volumes_m3"][key] / total - 1) for key, total in volumes.items() if total
    )
    flows = f"{np.abs(one[1] - other[1]).sum() / other[1].sum():.1%}" if other[1].any() else ""
    return f"{flows} | {totals:.1%}"


def error_in_time(case: Case) -> str:
    tight = case.with_values({"solver.tolerance": case.solver.tolerance / TIGHTER})
    runs = map(dgflow.run, (case, tight))
    return apart(*((r.summary, r.hydrograph.filter(like="m3_s").sum(axis=1)) for r in runs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--commit", default="896f211")
    parser.add_argument("--errors", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        known = cases(folder := Path(name))
        if arguments.errors:
            for label in arguments.cases or known:
                print(f"| `{label}` | {error_in_time(known[label]())} |", flush=True)
            return
        unpack(arguments.commit, folder)
        print(f"{hardware()}\n")
        print(
            "| case | unknowns | steps: then | now | s: then | now | ratio | hydrographs | totals |"
        )
        print("|---" * 9 + "|")
        for label in arguments.cases or known:
            print(f"| `{label}` | {compare(known[label](), folder)} |", flush=True)


if __name__ == "__main__":
    main()

"""Strong and weak scaling. The same line runs on a laptop and on a cluster:

mpiexec -n N python -m perf.scaling strong [--borden BORDEN.msh] [--threads T]
mpiexec -n N python -m perf.scaling weak [--dry]

Each prints a row of a table. `python -m perf.scaling pair` runs one and two ranks and threads in
turn, and `catchment [CASE ...]` does so with whole runs on real terrain. `count` counts the traffic
of up to 16 ranks and projects from it.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from dgflow import Case
from dgflow.compiled.jit import KERNELS
from dgflow.driver.start import build_model
from dgflow.parallel.communicator import Communicator, world
from dgflow.parallel.threads import on_threads
from dgflow.setup.plan import Plan
from perf import catchments
from perf.machine import hardware
from perf.problems import borden, sinusoid

PER_RANK, STRONG, STEPS = 125_000, 300_000, 16
PHASES = ("subsurface", "surface", "solvers", "halo", "reductions")
LATENCY, BANDWIDTH = 2e-6, 1e10  # s and bytes/s: the projection's network


class Meter:
    """Times and counts what one rank does. Waiting for a slower rank counts as communication."""

    def __init__(self, comm: Communicator, split: bool) -> None:
        self.tally: Counter[str] = Counter()
        self._busy = False
        for name in ("stack", "allgather"):
            setattr(comm, name, self._timed("reductions", getattr(comm, name)))
        swap = self._timed("halo", comm.swap)

        def counted_swap(messages: Any) -> None:
            self.tally["messages"] += len(messages)
            self.tally["bytes"] += sum(message.outgoing.nbytes for message in messages)
            swap(messages)

        comm.swap = counted_swap
        for kernel in KERNELS if split else ():
            package = kernel.function.__module__.split(".")[1]
            phase = {"surface": "surface", "linalg": "solvers"}.get(package, "subsurface")
            kernel.call = self._timed(phase, kernel.call)

    def _timed(self, phase: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            if self._busy:
                return function(*arguments)
            self._busy, began = True, time.perf_counter()
            result = function(*arguments)
            self.tally[phase] += time.perf_counter() - began
            self.tally[f"{phase} calls"] += 1
            self._busy = False
            return result

        return timed


def measure(case: Case, comm: Communicator, split: bool, steps: int = STEPS) -> dict[str, float]:
    """The largest of each figure over the ranks."""
    model, calls = build_model(plan := Plan(case), comm), [kernel.call for kernel in KERNELS]
    model.step(case.time.end)
    comm.barrier()
    meter, began = Meter(comm, split), time.perf_counter()
    for _ in range(steps):
        model.step(case.time.end)
    figures = {**meter.tally, "total": time.perf_counter() - began}
    for kernel, call in zip(KERNELS, calls, strict=True):
        kernel.call = call
    figures |= {name: n for name, n in model.statistics().items() if name != "scheme"}
    figures |= {"dofs": plan.dofs, "lines": len(model.water.system.soil.grid.vertex)}
    rows = comm.allgather(figures)
    return Counter({name: max(row.get(name, 0) for row in rows) for name in figures})


def wet(unknowns: float, rain: bool, scheme: str) -> Case:
    """With capped steps, every number of ranks does the same job."""
    case = sinusoid(unknowns, rain, scheme=scheme)
    return case.with_values({"initial.ponding": 0.003 * rain, "time.max_step": 2})


def one_row(arguments: argparse.Namespace) -> None:
    comm, threads = world(), arguments.threads
    workers = comm.size * threads
    if arguments.study == "weak":
        cases = [wet(PER_RANK * workers, not arguments.dry, arguments.scheme)]
    elif arguments.borden:
        cases = [
            borden(arguments.borden.resolve(), refine, scheme=arguments.scheme)
            for refine in range(3)
        ]
    else:
        cases = [wet(STRONG, True, arguments.scheme)]
    for case in cases:
        if threads > 1:
            row = on_threads(threads, lambda team, case=case: measure(case, team, False))[0]
        else:
            row = measure(case, comm, True)
        if comm.rank == 0:
            phases = " ".join(f"{phase} {row[phase]:.2f}" for phase in PHASES if row[phase])
            size = f"{workers} workers, {row['dofs']:,} unknowns, {row['operator_sweeps']} sweeps"
            print(f"{size}, s: {phases} total {row['total']:.3f}")


def pair() -> None:
    """The best of three turns of each, interleaved."""
    script = [sys.executable, "-m", "perf.scaling"]
    two = ["mpiexec", "-n", "2", *script]
    for scheme in ("implicit", "explicit"):
        lines = {
            "one": [*script, "strong"],
            "two ranks": [*two, "strong"],
            "two threads": [*script, "strong", "--threads", "2"],
            "weak one": [*script, "weak"],
            "weak two": [*two, "weak"],
            "weak dry one": [*script, "weak", "--dry"],
            "weak dry two": [*two, "weak", "--dry"],
        }
        outputs: dict[str, list[str]] = {name: [] for name in lines}
        for _ in range(3):
            for name, line in lines.items():
                outputs[name].append(
                    subprocess.check_output([*line, "--scheme", scheme], text=True).strip()
                )
        best = {
            name: min(texts, key=lambda text: float(text.split()[-1]))
            for name, texts in outputs.items()
        }
        print(scheme, *(f"  {name}: {text}" for name, text in best.items()), sep="\n")
        speed = {
            name: int(text.split()[2].replace(",", ""))
            / int(text.split()[0])
            / float(text.split()[-1])
            for name, text in best.items()
        }
        for name in ("two ranks", "two threads", "weak two", "weak dry two"):
            alone = name.replace("two", "one") if "weak" in name else "one"
            print(f"  efficiency, {name}: {speed[name] / speed[alone]:.0%}", flush=True)


def catchment(labels: list[str]) -> None:
    """The best of three turns, interleaved. Two runs at once show what the machine itself gives."""
    print("| case | unknowns | one core (s) | two ranks | two threads | two separate runs |")
    print("|---" * 6 + "|")
    for label in labels or ("loam_100", "paramo_100", "loam_50"):
        with tempfile.TemporaryDirectory() as name:
            (ground, cell), folder = label.split("_"), Path(name)
            case = catchments.huagrahuma(ground, float(cell), folder)
            (folder / "case.toml").write_text(case.to_toml())
            ways = ([], 1, 1), (["mpiexec", "-n", "2"], 1, 1), ([], 2, 1), ([], 1, 2)
            turns = [[solving_time(folder, *way) for way in ways] for _ in range(3)]
            one, ranks, threads, twice = np.min(turns, axis=0)
            shares = " | ".join(f"{one / time:.0%}" for time in (2 * ranks, 2 * threads, twice))
            print(f"| `{label}` | {Plan(case).dofs:,} | {one:.3g} | {shares} |", flush=True)


def solving_time(folder: Path, launcher: list[str], threads: int, copies: int) -> float:
    command = [*launcher, sys.executable, "-m", "dgflow", "run", folder / "case.toml", "--quiet"]
    command += ["--overwrite", "--set", f"solver.threads={threads}", "-o"]
    outputs = [folder / f"run_{copy}" for copy in range(copies)]
    for process in [subprocess.Popen([*command, output]) for output in outputs]:
        if process.wait():
            sys.exit("a run failed")
    return max(json.loads((output / "summary.json").read_text())["solve_s"] for output in outputs)


def count(scheme: str) -> None:
    """Threads stand in for ranks: they partition and communicate alike."""
    steps, rows = 6, {}
    print("| ranks | sweeps | iterations | halos | messages | kB | reductions | ghosts | MB |")
    print("|---" * 9 + "|")
    for ranks in (1, 2, 4, 8, 16):
        case = wet(PER_RANK * ranks, True, scheme)
        row = rows[ranks] = on_threads(
            ranks, lambda team, case=case: measure(case, team, False, steps)
        )[0]
        own = row["dofs"] / (2 * case.mesh.layers) / ranks
        row["ghosts"] = row["lines"] / own - 1
        names = ("halo calls", "messages", "bytes", "reductions calls")
        traffic = [row[name] / steps / (1e3 if name == "bytes" else 1) for name in names]
        work = [row[name] / (steps + 1) for name in ("operator_sweeps", "linear_iterations")]
        memory = Plan(wet(PER_RANK * (1 + row["ghosts"]), True, scheme)).memory_bytes / 1e6
        figures = " | ".join(f"{x:.1f}" for x in work + traffic)
        print(f"| {ranks} | {figures} | {row['ghosts']:.0%} | {memory:.0f} |", flush=True)
    many = rows[16]  # the ground differs with its size, so compare like work
    alone = rows[1]["total"] * many["operator_sweeps"] / rows[1]["operator_sweeps"]
    compute = alone * (1 + many["ghosts"])
    halo = many["messages"] * LATENCY + many["bytes"] / BANDWIDTH
    for ranks in (192, 4096):
        # Each reduction gathers some 200 bytes from every rank.
        reductions = many["reductions calls"] * (np.log2(ranks) * LATENCY + 200 * ranks / BANDWIDTH)
        efficiency = alone / (compute + halo + reductions)
        print(f"projected weak efficiency on {ranks} ranks: {efficiency:.0%}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("study", choices=["strong", "weak", "pair", "catchment", "count"])
    parser.add_argument("cases", nargs="*", help="of `catchment`, such as paramo_50")
    parser.add_argument("--scheme", default="implicit")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument(
        "--borden", type=Path, help="the paper's strong test: this mesh, refined twice"
    )
    parser.add_argument("--dry", action="store_true")
    arguments = parser.parse_args()
    if arguments.study in ("strong", "weak"):
        return one_row(arguments)
    print(hardware())
    if arguments.study == "catchment":
        return catchment(arguments.cases)
    return pair() if arguments.study == "pair" else count(arguments.scheme)


if __name__ == "__main__":
    main()

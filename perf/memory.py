"""Peak memory, set-up time and time per step as the mesh grows, each size in its own process.

python -m perf.memory [MILLIONS_OF_UNKNOWNS ...]
"""

import multiprocessing
import resource
import sys
import time

from dgflow.driver.compiling import load_kernels
from dgflow.model import processes
from dgflow.model.model import Model
from dgflow.parallel.communicator import Communicator
from dgflow.setup.plan import Plan
from perf.machine import hardware
from perf.problems import sinusoid

STEPS = 3


def peak_bytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def measure(millions: float, scheme: str, layers: int) -> str:
    case = sinusoid(millions * 1e6, layers=layers, scheme=scheme)
    case = case.with_values({"initial.ponding": 0.002})
    load_kernels(processes.kernels(case), comm := Communicator())
    began = time.perf_counter()
    model = Model(plan := Plan(case), comm)
    ready = time.perf_counter()
    if scheme == "implicit":
        passes = model.water.predictor.soil
        jacobian, passes.strategy.remaining = passes.jacobian, 1000
        # The worst case: all lines together, the coarse level, and the whole Krylov basis.
        jacobian.coarse_solves = 1000
        jacobian._gmres._basis[...] = jacobian._gmres._directions[...] = 0.0
    model.step(case.time.end)
    warm, before = time.perf_counter(), model.statistics()["operator_sweeps"]
    for _ in range(STEPS):
        model.step(case.time.end)
    seconds, sweeps = time.perf_counter() - warm, model.statistics()["operator_sweeps"] - before
    peak = peak_bytes()
    return (
        f"| {scheme} | {layers} | {plan.dofs:,} | {peak / 1e9:.2f} | {peak / plan.dofs:.0f} "
        f"| {plan.memory_bytes / peak - 1:+.0%} | {ready - began:.2f} | {seconds / STEPS:.2f} "
        f"| {sweeps / STEPS:.1f} |"
    )


def main() -> None:
    print(f"{hardware()}\n")
    print("| scheme | layers | unknowns | GB | B each | `check` | set-up (s) | step (s) | sweeps |")
    print("|---" * 9 + "|")
    for scheme, layers in (("explicit", 8), ("explicit", 12), ("implicit", 12)):
        for millions in map(float, sys.argv[1:] or (1, 13.7)):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                print(pool.apply(measure, (millions, scheme, layers)), flush=True)


if __name__ == "__main__":
    main()

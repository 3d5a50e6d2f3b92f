"""The cost of each phase per unknown, beside a memory triad timed in the same run.

python -m perf.kernels [BORDEN.msh]
"""

import re
import sys
from pathlib import Path

import numba

from dgflow import Case, coupling
from dgflow.compiled.jit import KERNELS
from dgflow.driver.start import build_model
from dgflow.parallel.communicator import Communicator
from dgflow.process.formula import step_of
from dgflow.setup.plan import Plan
from dgflow.subsurface import lines, operator, retention, substep
from perf.machine import best_time, hardware, triad_time
from perf.problems import borden, sinusoid


def phases(case: Case, steps: int, triad: float) -> None:
    """Timed on the state after some steps, so that the ground is wet."""
    plan = Plan(case)
    model = build_model(plan, Communicator())
    for _ in range(steps):
        model.step(case.time.end)
    system, jacobian = model.water.system, model.water.predictor.jacobian
    soil, exchange, step = system.soil, system.exchange, step_of(1.0, (1.0, 1.0), 2, 2)
    grid, nodal = soil.grid, soil.nodal

    def advance() -> None:
        coupling.infiltrate_substep(grid, nodal, exchange, exchange.supply, 1e-6)
        substep.advance(grid, nodal, soil.history, 1e-6, 0.0, 0.0)

    def whole_substep() -> None:
        soil.evaluate(operator.EVALUATE)
        advance()

    timed = {
        "soil laws": lambda: retention.evaluate_laws(grid, nodal, True),
        "operator": lambda: soil.apply(operator.EVALUATE, nodal.psi),
        "exchange and update": advance,
        "**one explicit sub-step**": whole_substep,
        "correction": lambda: soil.correct(step, jacobian.residual),
        "operator with its Jacobian": lambda: soil.apply(operator.LINEARISE, nodal.psi),
        "product with the Jacobian": lambda: soil.differentiate(jacobian.step),
        "factoring the lines": lambda: lines.factor_lines(grid, nodal, 1.0, jacobian._factors),
        "solving the lines": lambda: lines.solve_lines(
            jacobian._factors, jacobian.residual, jacobian.step
        ),
    }
    print(f"\n{plan.dofs:,} unknowns\n\n| phase | ns per unknown | triad elements |\n|---|---|---|")
    rounds = [[best_time(work, 2) for work in timed.values()] for _ in range(15)]
    for name, *times in zip(timed, *rounds, strict=True):
        seconds = min(times) / plan.dofs
        print(f"| {name} | {seconds * 1e9:.1f} | {seconds / triad:.1f} |")


def vector_share() -> str:
    """Of the operator's floating-point arithmetic, read from its x86 assembly."""
    sweep = next(kernel for kernel in KERNELS if kernel.function is operator.evaluate.__wrapped__)
    code = numba.njit(sweep.signature, error_model="numpy", _nrt=False)(sweep.function)
    widths = re.findall(
        r"\bv?(?:add|sub|mul|div|fn?m\w+?)([ps])d\b", code.inspect_asm(sweep.signature)
    )
    return (
        f"{widths.count('p')} of {len(widths)} arithmetic instructions of the operator are packed"
    )


def main() -> None:
    triad = triad_time()
    print(f"{hardware()}; a triad element takes {triad * 1e9:.2f} ns")
    phases(sinusoid(1e6, scheme="implicit"), 12, triad)
    if len(sys.argv) > 1:
        phases(borden(Path(sys.argv[1]).resolve(), scheme="implicit"), 20, triad)
    print(f"\n{vector_share()}")


if __name__ == "__main__":
    main()

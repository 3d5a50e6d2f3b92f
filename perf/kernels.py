"""The cost of each phase per unknown, beside a memory triad timed in the same run.

python -m perf.kernels [BORDEN.msh]
"""

import re
import sys
from collections.abc import Callable
from pathlib import Path

from dgflow import Case, coupling
from dgflow.compiled.jit import kernels_of
from dgflow.driver.start import build_model
from dgflow.parallel.communicator import Communicator
from dgflow.process.formula import step_of
from dgflow.setup.plan import Plan
from dgflow.subsurface import operator, retention, substep
from dgflow.subsurface.bundles import STALE
from perf.machine import best_time, hardware, triad_time
from perf.problems import borden, sinusoid


def phases(case: Case, steps: int, triad: float) -> None:
    """Timed on the state after some steps, so that the ground is wet."""
    plan = Plan(case)
    model = build_model(plan, Communicator())
    for _ in range(steps):
        model.step(case.time.end)
    system, passes = model.water.system, model.water.predictor.soil
    soil, exchange, step = system.soil, system.exchange, step_of(1.0, (1.0, 1.0), 2, 2)
    grid, nodal, jacobian = soil.grid, soil.nodal, passes.jacobian

    def advance() -> None:
        coupling.infiltrate_substep(grid, nodal, exchange, exchange.supply, 1e-6)
        substep.advance(grid, nodal, soil.history, 1e-6, 0.0, 0.0)

    def whole_substep() -> None:
        soil.evaluate()
        advance()

    def marked(work: Callable[[], object]) -> Callable[[], object]:
        return lambda: (nodal.marks.fill(STALE), work())

    timed = {
        "soil laws": lambda: retention.evaluate_laws(grid, nodal, 0, True),
        "operator": lambda: operator.evaluate(grid, nodal),
        "exchange and update": advance,
        "**one explicit sub-step**": whole_substep,
        "correction": marked(lambda: soil.correct(step, jacobian.residual)),
        "lateral sweep": marked(lambda: operator.sweep_sideways(grid, nodal, True)),
        "linearising the lines": marked(lambda: passes._solve_lines(step, 0, False)),
        "product with the Jacobian": lambda: soil.differentiate(jacobian.step),
    }
    print(f"\n{plan.dofs:,} unknowns\n\n| phase | ns per unknown | triad elements |\n|---|---|---|")
    rounds = [[best_time(work, 2) for work in timed.values()] for _ in range(15)]
    for name, *times in zip(timed, *rounds, strict=True):
        seconds = min(times) / plan.dofs
        print(f"| {name} | {seconds * 1e9:.1f} | {seconds / triad:.1f} |")


def vector_share() -> str:
    """Of the operator's floating-point arithmetic, read from its x86 assembly."""
    (sweep,) = kernels_of(operator.evaluate)
    sweep.compile()
    library = sweep.compiled.library
    code = library.codegen._tm.emit_assembly(library._get_module_for_linking().clone())
    widths = re.findall(r"\bv?(?:add|sub|mul|div|fn?m\w+?)([ps])d\b", code)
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

"""The list of processes. Output reads it too, so it imports no kernels until it must."""

from collections import Counter
from typing import TYPE_CHECKING

from dgflow.case import Case
from dgflow.process.declaration import Declaration
from dgflow.solutes import declaration as solutes
from dgflow.water import declaration as water

if TYPE_CHECKING:
    from dgflow.compiled.jit import Kernel
    from dgflow.parallel.partition import Subdomain
    from dgflow.process.protocol import Process
    from dgflow.setup.plan import Plan
    from dgflow.water.flow import Water

TABLES = (*water.TABLES, solutes.SOLUTES)  # that any case may write


def declare(case: Case) -> Declaration:
    """The sum of the declarations of the case's processes."""
    return water.declare(case) + solutes.declare(case)


def kernels(case: Case) -> "set[Kernel]":
    """Those that the case's processes may call. One that is left out compiles at its first call."""
    from dgflow.water.kernels import needed

    if not case.solute:
        return needed(case)
    from dgflow.solutes.process import kernels_needed

    return needed(case) | kernels_needed(case)


def build(plan: "Plan", part: "Subdomain", counts: Counter[str]) -> "tuple[Water, list[Process]]":
    """Water, which every case has; and all the processes, in the order in which they step."""
    from dgflow.water.flow import Water

    if not plan.case.solute:
        flow = Water(plan, part, counts)
        return flow, [flow]
    from dgflow.solutes.process import Solutes
    from dgflow.water.steady import SteadyWater

    flow = (SteadyWater if plan.case.time.steady else Water)(plan, part, counts)
    return flow, [flow, Solutes(flow.assembly, counts)]

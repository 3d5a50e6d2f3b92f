"""The list of processes. Output reads it too, so it imports no kernels until it must."""

from collections import Counter
from typing import TYPE_CHECKING

from dgflow.case import Case
from dgflow.process.declaration import Declaration
from dgflow.water import declaration as water

if TYPE_CHECKING:
    from dgflow.compiled.jit import Kernel
    from dgflow.parallel.partition import Subdomain
    from dgflow.process.protocol import Process
    from dgflow.setup.plan import Plan
    from dgflow.water.flow import Water

TABLES = water.TABLES  # that any case may write


def declare(case: Case) -> Declaration:
    """The sum of the declarations of the case's processes."""
    return water.declare(case)


def kernels(case: Case) -> "set[Kernel]":
    """Those that the case's processes may call. One that is left out compiles at its first call."""
    from dgflow.water.kernels import needed

    return needed(case)


def build(plan: "Plan", part: "Subdomain", counts: Counter[str]) -> "tuple[Water, list[Process]]":
    """Water, which every case has; and all the processes, in the order in which they step."""
    from dgflow.water.flow import Water

    flow = Water(plan, part, counts)
    return flow, [flow]

"""The list of processes. Output reads it too, so it imports no kernels until it must."""

from collections import Counter
from typing import TYPE_CHECKING

from dgflow.case import Case
from dgflow.heat import declaration as heat
from dgflow.land import declaration as land
from dgflow.process.declaration import Declaration
from dgflow.solutes import declaration as solutes
from dgflow.water import declaration as water

if TYPE_CHECKING:
    from dgflow.compiled.jit import Kernel
    from dgflow.land.process import Land
    from dgflow.parallel.partition import Subdomain
    from dgflow.process.protocol import Process
    from dgflow.setup.plan import Plan
    from dgflow.water.flow import Water

TABLES = (*water.TABLES, solutes.SOLUTES, *land.TABLES)  # that any case may write


def declare(case: Case) -> Declaration:
    """The sum of the declarations of the case's processes."""
    return water.declare(case) + solutes.declare(case) + land.declare(case) + heat.declare(case)


def kernels(case: Case) -> "set[Kernel]":
    """Those that the case's processes may call. One that is left out compiles at its first call."""
    from dgflow.water.kernels import needed

    found = needed(case)
    if case.carries:
        from dgflow.carrying.carriage import kernels_needed as for_carrying

        found |= for_carrying(case)
    if case.heat:
        from dgflow.heat.process import kernels_needed as for_heat

        found |= for_heat(case)
    if case.has_land:
        from dgflow.land.process import kernels_needed as for_land

        found |= for_land(case)
    return found


def build(
    plan: "Plan", part: "Subdomain", counts: Counter[str]
) -> "tuple[Water, Land | None, list[Process]]":
    """Water, which every case has; the land; and all the processes, in the order of their steps."""
    from dgflow.water.flow import Water
    from dgflow.water.steady import SteadyWater

    case = plan.case
    flow = (SteadyWater if case.time.steady and case.carries else Water)(plan, part, counts)
    every: list[Process] = [flow]
    cover = None
    if case.has_land:
        from dgflow.land.process import Land

        every.insert(0, cover := Land(flow))
    if case.carries:
        from dgflow.carrying.carriage import Carriage

        carriage = Carriage(flow.assembly)
    if case.heat:
        from dgflow.heat.process import Heat

        every.append(Heat(carriage, cover, counts))
    if case.solute:
        from dgflow.solutes.process import Solutes

        every.append(Solutes(carriage, counts))
    return flow, cover, every

"""The kernels that the water of a case may call, so that they are compiled before it starts."""

from dgflow import coupling
from dgflow.case import Case
from dgflow.compiled.jit import Kernel, kernels_of
from dgflow.linalg import banded, columns, elimination, gmres, multigrid, web
from dgflow.stepping import bed_response, jacobian, line_solver, riverbed
from dgflow.subsurface import (
    coarse,
    conditions,
    correction,
    downhill,
    newton,
    operator,
    retention,
    substep,
    uptake,
)
from dgflow.surface import channel, friction, reconstruction, routing


def needed(case: Case) -> set[Kernel]:
    """Whole modules less what the case cannot reach, so that a new kernel is in by default.

    Few meshes have cells for `subsurface.stretched`, so that is left to its first call.
    """
    explicit = case.solver.scheme == "explicit" and not case.time.steady
    found = set()
    if case.surface or not explicit:
        found |= kernels_of(banded, columns, gmres, multigrid)
    if case.surface:
        found |= kernels_of(elimination, friction, reconstruction, routing, web)
        found = {kernel for kernel in found if kernel.given in (None, bool(case.river))}
        found -= kernels_of(reconstruction.freeze_rivers)
    if case.river:
        found |= kernels_of(channel, reconstruction.freeze_rivers)
    if not case.soil:
        return found
    found |= kernels_of(correction, operator, retention)
    if case.river:
        found |= kernels_of(riverbed) if explicit else kernels_of(riverbed, bed_response)
    if case.boundary or case.well or case.river:
        found |= kernels_of(conditions)
    if case.surface:
        found |= kernels_of(coupling)
    if case.forcing.potential_et is not None:
        found |= kernels_of(uptake)
    if explicit:
        found |= kernels_of(substep)
        found -= kernels_of(operator.sweep_sideways, operator.multiply, correction.mark_stale)
        found -= kernels_of(coupling.linearise, coupling.multiply, coupling.coarsen)
        found -= kernels_of(coupling.mark_changed)
        found -= kernels_of(conditions.multiply, uptake.multiply)
    else:
        found |= kernels_of(coarse, downhill, jacobian, line_solver, newton)
        found -= kernels_of(operator.evaluate, correction.reset, correction.smooth)
        found -= kernels_of(coupling.offer, coupling.infiltrate_substep)
        found -= kernels_of(conditions.apply_to_all, uptake.take_from_all)
        if not case.time.steady:
            found -= kernels_of(newton.update_all)
    return found

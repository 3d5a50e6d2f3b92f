"""What to tell the user when the solver gives up."""

import math

import numpy as np

from dgflow.setup.assembly import Assembly
from dgflow.subsurface import correction
from dgflow.surface import routing
from dgflow.water.rivers import river_depths

_TOO_STIFF = 'the soil is too stiff for the explicit scheme; use solver.scheme = "auto"'


def worst_place(assembly: Assembly) -> str:
    """Collective. Names the place where the last attempt was furthest from balance."""
    return max(assembly.system.comm.allgather(_worst_here(assembly)))[1]


def _worst_here(assembly: Assembly) -> tuple[float, str]:
    case, soil, surface = assembly.plan.case, assembly.system.soil, assembly.system.surface
    candidates = []
    if soil:
        line = int(soil.measures[correction.WORST_LINE])
        miss = np.abs(soil.history.stored[line] + soil.history.trial[line] - soil.nodal.water[line])
        side, k = np.unravel_index(np.argmax(miss[:, : soil.grid.layers]), (2, soil.grid.layers))
        grid, psi = soil.grid, float(soil.history.psi[line, side, k])
        node = int(grid.vertex[line])
        name = case.soil[assembly.soil_numbers[grid.profile[line], k]].name
        place = f"{_place(assembly, node)}, {grid.z[node, 0, 0] - grid.z[node, side, k]:.3g} m deep"
        message = f'at {place} in soil "{name}", at a pressure head of {psi:.3g} m. Likely cause: '
        candidates.append(
            (soil.measures[correction.LARGEST_RESIDUAL], message + _cause(assembly, psi))
        )
    if surface:
        node = int(surface.measures[routing.WORST_NODE])
        cause = "a sliver of a cell, or a cliff, in the mesh there"
        if case.solver.coefficients == "plain":
            cause = 'negative influence coefficients; use solver.coefficients = "nodal"'
        elif case.time.steady:
            cause = "water that enters has no way out, so there is no steady state"
        elif soil and case.solver.scheme == "explicit":
            cause = _TOO_STIFF
        water = f"under {surface.depth[node]:.3g} m of water"
        if surface.rivers and (bank := surface.rivers.bank[node]):
            depth = river_depths(surface)[node]
            water = f"in a river with {depth:.3g} m of water and banks {bank:.3g} m high"
        message = f"at {_place(assembly, node)}, {water}. "
        candidates.append((surface.measures[routing.MISFIT], f"{message}Likely cause: {cause}"))
    return max(
        (float(size) if math.isfinite(size) else math.inf, text) for size, text in candidates
    )


def _place(assembly: Assembly, node: int) -> str:
    x, y = assembly.part.footprint.xy[node] + assembly.plan.footprint.origin
    return f"x = {x:.9g}, y = {y:.9g}"


def _cause(assembly: Assembly, psi: float) -> str:
    case = assembly.plan.case
    if case.time.steady:
        return "inflow and outflow cannot balance, so there is no steady state"
    if case.solver.scheme == "explicit":
        return _TOO_STIFF
    if psi >= 0 and (case.well or any(boundary.kind == "flux" for boundary in case.boundary)):
        return "water is forced into saturated soil that has no way out and no specific storage"
    if psi < -100:
        return "a sharp front in very dry soil; try thinner layers there, or a wetter start"
    return "curves that are very steep near saturation; try the soil's `air_entry`"

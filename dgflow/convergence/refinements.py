"""What can be made finer in a case, as the `--set` words that do it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dgflow.driver.start import make_plan
from dgflow.errors import InputError
from dgflow.setup.plan import Plan

LEVELS = 2  # with the case as given, the fewest runs that show an order
_TIGHTER = 10  # a step's error goes as its cube, so this much less tolerance about halves it
_MARGIN = 1e-3  # of a side or a layer: clear of round-off, and of the next one's middle
_VERTICALS = 100  # on which layers are compared
_SLIVER = 1e-3  # of the soil's depth; a thinner layer is what is left of a unit that thins out


class Refined(NamedTuple):
    """A run to make."""

    kind: str  # what it refines
    level: int  # how many times that is halved
    words: list[str]
    dofs: int

    @property
    def name(self) -> str:
        return f"{self.kind} / {2**self.level}" if self.level else self.kind


def refinements(plan: Plan) -> tuple[dict[str, list[Refined]], list[str]]:
    """The runs for each kind that the case has, and what they leave out."""
    runs: dict[str, list[Refined]] = {}
    notes = []
    for kind, _ in _kinds(plan):
        runs[kind] = []
        for level in range(1, LEVELS + 1):
            try:
                run, finer = refined(plan, kind, level)
            except (InputError, MemoryError) as error:
                notes.append(f"{Refined(kind, level, [], 0).name} cannot be run: {_reason(error)}")
                break
            runs[kind].append(run)
            if kind == "layers" and level == LEVELS:
                notes += _left_whole(plan, finer)
    return runs, notes


def refined(plan: Plan, kind: str, level: int) -> tuple[Refined, Plan]:
    """One run, and its plan. Raises if it cannot be made."""
    words = dict(_kinds(plan))[kind](plan, level)
    finer = make_plan(plan.case.with_values(words))
    return Refined(kind, level, words, int(finer.dofs)), finer


def _reason(error: Exception) -> str:
    text = str(error).removeprefix("Case: ") or "out of memory"
    array, found, _ = text.partition(": an array of shape")
    return f"{array} is an array, which fits one mesh; give it as a function" if found else text


def _left_whole(plan: Plan, finer: Plan) -> list[str]:
    """Layers are shared among units by their thickness, so a thin unit may gain none."""
    nodes = np.linspace(0, len(plan.footprint.z) - 1, _VERTICALS).astype(np.int64)
    for faces, new in zip(plan.ground.depths(nodes), finer.ground.depths(nodes), strict=True):
        margin = _MARGIN * np.diff(faces)
        inner = new.searchsorted(faces[1:] - margin) - new.searchsorted(faces[:-1] + margin)
        for layer in np.flatnonzero((inner == 0) & (np.diff(faces) > _SLIVER * faces[-1])):
            return [
                f"no run splits the layer from {faces[layer]:.3g} to {faces[layer + 1]:.3g} m "
                "deep, so its error is not counted; give more layers, or list them"
            ]
    return []


def _kinds(plan: Plan) -> Iterator[tuple[str, Callable[[Plan, int], list[str]]]]:
    if plan.footprint.dimension:
        yield "cells", _cells
    if plan.case.soil:
        yield "layers", _layers
    time = plan.case.time
    # On a steady flow, only such a cap shortens the solutes' steps without the cells.
    if not time.steady or (time.end and (time.step or time.max_step)):
        yield "steps", _steps


def _cells(plan: Plan, level: int) -> list[str]:
    mesh = plan.case.mesh
    if mesh.cells and not isinstance(mesh.elevation, np.ndarray):
        words = [f"mesh.cells={_toml((np.array(mesh.cells) * 2**level).tolist())}"]
    else:
        # No key halves both a refined region and the rest, so all becomes as fine as the region.
        words = [f"mesh.refine={mesh.refine + level}"]
        words += ["mesh.refine_where="] * (mesh.refine_where is not None)
    return [*words, *_outlets_as_wide(plan)]


def _outlets_as_wide(plan: Plan) -> Iterator[str]:
    """An outlet at a point takes the nearest side, and would narrow with the cells."""
    ground, rim = plan.footprint, plan.rim
    for index, outlet in enumerate(plan.case.outlet):
        if outlet.at and ground.dimension == 2:
            sides = plan.outlet_of_side == index
            ends = ground.xy[rim.nodes[sides].ravel()] + ground.origin
            margin = _MARGIN * rim.length[sides].min()
            x, y = np.column_stack([ends.min(axis=0) - margin, ends.max(axis=0) + margin]).tolist()
            yield f"outlet.{index}.at="
            yield f"outlet.{index}.where={{x={_toml(x)},y={_toml(y)}}}"


def _layers(plan: Plan, level: int) -> list[str]:
    mesh, parts = plan.case.mesh, 2**level
    if isinstance(mesh.layers, tuple):
        return [f"mesh.layers={_toml([one / parts for one in mesh.layers for _ in range(parts)])}"]
    words = [f"mesh.layers={plan.layers * parts}"]  # horizons may have added to the case's count
    if mesh.top_layer:  # a single layer ignores it
        words.append(f"mesh.top_layer={_toml(mesh.top_layer / parts) if plan.layers > 1 else ''}")
    return words


def _steps(plan: Plan, level: int) -> list[str]:
    time, solver = plan.case.time, plan.case.solver
    lengths = {"step": time.step, "max_step": time.max_step}
    words = [f"time.{key}={_toml(one / 2**level)}" for key, one in lengths.items() if one]
    # The explicit scheme's sub-steps follow the tolerance.
    if not time.steady and (not time.step or solver.scheme == "explicit"):
        words.append(f"solver.tolerance={_toml(solver.tolerance / _TIGHTER**level)}")
    return words


def _toml(value: float | list[float]) -> str:
    return f"[{','.join(map(_toml, value))}]" if isinstance(value, list) else f"{value:.12g}"

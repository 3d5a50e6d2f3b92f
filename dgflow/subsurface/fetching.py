"""Calls for a line's arrays while an earlier line is in hand.

The processor cannot foresee which lines are marked, nor follow so many arrays at once. A solve's
calls come in three parts, since it can wait for only some twenty lines of its cache at a time.
"""

from dgflow.arrays import CACHE_LINE, F3
from dgflow.compiled.hints import item
from dgflow.compiled.jit import inline
from dgflow.compiled.packs import prefetch
from dgflow.subsurface.bundles import SWEPT, Grid, History, Nodal
from dgflow.subsurface.downhill import Route

AHEAD = 6  # lines, whose sweep or correction takes as long as memory does to answer


@inline
def _shape(grid: Grid, line: int) -> None:
    prefetch(grid.volume, (line, 0))
    prefetch(grid.conductance, (line, 0))
    prefetch(grid.corner, (line, 0))
    for side in range(2):
        prefetch(grid.z, (item(grid.vertex, line), side, 0))


@inline
def _past(history: History, at: tuple[int, int, int]) -> None:
    prefetch(history.stored, at)
    prefetch(history.defect, at)
    prefetch(history.change, at)
    prefetch(history.psi, at)


@inline
def _laws(nodal: Nodal, at: tuple[int, int, int]) -> None:
    prefetch(nodal.psi, at)
    prefetch(nodal.kr, at)
    prefetch(nodal.kr_slope, at)


@inline
def swept(nodal: Nodal, line: int) -> None:
    for k in range(0, 2 * SWEPT * nodal.psi.shape[2], CACHE_LINE):
        prefetch(nodal.swept, (line, 0, 0, k))


@inline
def for_sweep(grid: Grid, nodal: Nodal, line: int) -> None:
    for k in range(0, 2 * nodal.psi.shape[2], CACHE_LINE):
        _laws(nodal, (line, 0, k))
        prefetch(nodal.flow, (len(grid.vertex) + line, 0, k))
        for side in range(2):
            prefetch(nodal.darcy, (line, side, 0, k))
    swept(nodal, line)
    _shape(grid, line)


@inline
def for_solve(grid: Grid, nodal: Nodal, history: History, route: Route, line: int) -> None:
    for k in range(0, 2 * nodal.psi.shape[2], CACHE_LINE):
        _past(history, (line, 0, k))
        _laws(nodal, (line, 0, k))
        prefetch(nodal.water, (line, 0, k))
        for i in range(4):
            prefetch(nodal.flow, (item(route.links, (line, i)) >> 1, 0, k))
    _shape(grid, line)


@inline
def results(nodal: Nodal, route: Route, line: int) -> None:
    for k in range(0, 2 * nodal.psi.shape[2], CACHE_LINE):
        prefetch(nodal.rate, (line, 0, k))
        prefetch(nodal.stiffness, (line, 0, k))
        prefetch(nodal.capacity, (line, 0, k))
        prefetch(route.growth, (line, 0, k))
    for k in range(0, 2 * nodal.slopes.shape[2] * nodal.slopes.shape[3], CACHE_LINE):
        prefetch(nodal.slopes, (line, 0, 0, k))
    prefetch(nodal.ends, (line, 0))
    prefetch(nodal.passes, (line, 0))


@inline
def for_correction(grid: Grid, nodal: Nodal, history: History, residual: F3, line: int) -> None:
    for k in range(0, 2 * nodal.psi.shape[2], CACHE_LINE):
        at = (line, 0, k)
        _past(history, at)
        prefetch(history.psi_change, at)
        prefetch(history.trial, at)
        prefetch(history.bend, at)
        prefetch(history.psi_bend, at)
        prefetch(nodal.psi, at)
        prefetch(nodal.water, at)
        prefetch(nodal.rate, at)
        prefetch(nodal.capacity, at)
        prefetch(residual, at)
    prefetch(grid.volume, (line, 0))
    prefetch(grid.corner, (line, 0))

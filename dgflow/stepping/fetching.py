"""Calls for a line's arrays while the last line is solved: the processor cannot foresee the route.

They come in three parts, since it can wait for only some twenty lines of its cache at once.
"""

from dgflow.arrays import CACHE_LINE
from dgflow.compiled.hints import item
from dgflow.compiled.jit import inline
from dgflow.compiled.packs import prefetch
from dgflow.subsurface.bundles import BOTTOM, TOP, Grid, History, Nodal
from dgflow.subsurface.downhill import Route


@inline
def state(grid: Grid, nodal: Nodal, history: History, route: Route, line: int) -> None:
    for k in range(0, 2 * nodal.psi.shape[2], CACHE_LINE):
        at = (line, 0, k)
        prefetch(history.stored, at)
        prefetch(history.defect, at)
        prefetch(history.change, at)
        prefetch(history.psi, at)
        for i in range(4):
            prefetch(nodal.flow, (item(route.links, (line, i)) >> 1, 0, k))
        prefetch(nodal.psi, at)
        prefetch(nodal.kr, at)
        prefetch(nodal.kr_slope, at)
        prefetch(nodal.water, at)
    prefetch(grid.volume, (line, 0))
    prefetch(grid.conductance, (line, 0))
    prefetch(grid.corner, (line, 0))


@inline
def swept(nodal: Nodal, line: int) -> None:
    for k in range(0, 2 * nodal.swept.shape[2] * nodal.swept.shape[3], CACHE_LINE):
        prefetch(nodal.swept, (line, 0, 0, k))


@inline
def results(grid: Grid, nodal: Nodal, line: int) -> None:
    for k in range(0, 2 * nodal.psi.shape[2], CACHE_LINE):
        prefetch(nodal.rate, (line, 0, k))
        prefetch(nodal.stiffness, (line, 0, k))
        prefetch(nodal.capacity, (line, 0, k))
    for k in range(0, 2 * nodal.slopes.shape[2] * nodal.slopes.shape[3], CACHE_LINE):
        prefetch(nodal.slopes, (line, 0, 0, k))
    prefetch(grid.z, (item(grid.vertex, line), TOP, 0))
    prefetch(grid.z, (item(grid.vertex, line), BOTTOM, 0))
    prefetch(nodal.ends, (line, 0))
    prefetch(nodal.passes, (line, 0))

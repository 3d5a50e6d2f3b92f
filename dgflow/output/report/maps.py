"""The figures of the last checkpoint: maps, and a vertical section."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from dgflow.arrays import Floats
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.locate import locate
from dgflow.mesh.topology import rim
from dgflow.output.checkpoint import Checkpoint
from dgflow.output.report.charts import WIDTH
from dgflow.output.transfer import line_numbers
from dgflow.water.water_table import water_table

_STATIONS, _LEVELS = 400, 60  # along and down a section
_DRY = 1e-5  # m


def water_table_depth(checkpoint: Checkpoint, ground: Footprint) -> Floats:
    """At each node of the ground; NaN where no soil is saturated."""
    node = ground.cells[ground.cells >= 0]
    saved = checkpoint.rows("line", np.arange(len(node)), ["psi", "z"])
    psi, z = (saved[name].reshape(len(node), -1) for name in ("psi", "z"))
    means = np.zeros((2, len(ground.z), psi.shape[1]))
    for mean, values in zip(means, (psi, z), strict=True):
        np.add.at(mean, node, values / np.bincount(node)[node, None])
    return np.asarray(ground.z - water_table(*means))


def section_line(ground: Footprint) -> Floats:
    """Its two ends: the lowest and the highest ground, or across the middle of level ground."""
    low, high = ground.xy.min(axis=0), ground.xy.max(axis=0)
    ends = ground.xy[[ground.z.argmin(), ground.z.argmax()]]
    if ground.dimension == 2:
        # The means, so that a plane is cut down its middle and not along its rim.
        ends = np.array([ground.xy[ground.z == z].mean(axis=0) for z in np.sort(ground.z)[[0, -1]]])
    if ground.dimension < 2 or np.hypot(*(ends[1] - ends[0])) < 0.3 * (high - low).min():
        along = np.arange(2) == (high - low).argmax()
        ends = np.where(along, [low, high], (low + high) / 2)
    return ends


def maps(
    ground: Footprint,
    ponding: dict[str, Floats],
    table_depth: Floats | None,
    overlay: Callable[[Axes], None],
) -> Figure:
    """A panel for each titled depth of ponding and for the water table; graphs for a section."""
    panels: list[tuple[str, Floats, str, Normalize]] = []
    deepest = max([100 * _DRY, *(depth.max() for depth in ponding.values())])
    for title, depth in ponding.items():
        panels.append((title, depth, "Blues", LogNorm(_DRY, deepest, clip=True)))
    if table_depth is not None:
        scale = Normalize(0.0, float(np.nanmax(table_depth, initial=0.01)))
        panels.append(("depth of the water table (m)", table_depth, "YlGnBu_r", scale))
    if ground.dimension == 1:
        return _graphs(ground, panels, overlay)

    span = np.ptp(ground.xy, axis=0)
    wide = span[0] > 1.5 * span[1]
    rows, columns = (len(panels), 1) if wide else (1, len(panels))
    height = min((WIDTH - 1.8) / columns * span[1] / span[0], 3.0 if wide else 6.0)
    figure = Figure((WIDTH, rows * (height + (0.9 if wide else 1.7))), layout="compressed")
    quadrangles = ground.cells[ground.cells[:, 3] >= 0]
    triangles = np.concatenate([ground.cells[:, :3], quadrangles[:, [0, 2, 3]]])
    x, y = (ground.xy + ground.origin).T
    mesh = Triangulation(x, y, triangles)
    outline = ground.xy[rim(ground.cells)[0]] + ground.origin
    grid = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True)
    for axes, (title, values, colours, scale) in zip(grid.flat, panels, strict=True):
        shown, palette = np.maximum(values, _DRY), colormaps[colours].with_extremes(bad="0.85")
        drawn = axes.tripcolor(mesh, shown, shading="gouraud", cmap=palette, norm=scale)
        figure.colorbar(drawn, location="right" if wide else "bottom")
        axes.add_collection(LineCollection(list(outline), colors="0.3", linewidths=0.6))
        if np.ptp(ground.z):
            axes.tricontour(mesh, ground.z, 8, colors="0.4", linewidths=0.4)
        if table_depth is not None:
            axes.plot(*(section_line(ground) + ground.origin).T, "--", color="C3", linewidth=1)
        overlay(axes)
        axes.set(title=title, aspect="equal", xlabel="x (m)", ylabel="y (m)")
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.locator_params(axis="x", nbins=8 if wide else 3)
        axes.label_outer()
        axes.grid(False)
    return figure


def _graphs(ground: Footprint, panels: list[Any], overlay: Callable[[Axes], None]) -> Figure:
    figure = Figure((WIDTH, 0.5 + 1.8 * len(panels)), layout="constrained")
    order = np.argsort(ground.xy[:, 0])
    grid = figure.subplots(len(panels), squeeze=False, sharex=True)
    for axes, (title, values, *_) in zip(grid.flat, panels, strict=True):
        axes.plot(ground.xy[order, 0] + ground.origin[0], values[order])
        overlay(axes)
        axes.set(title=title, xlabel="x (m)", ylim=(0.0, 1.1 * np.nanmax(values, initial=_DRY)))
        axes.label_outer()
    return figure


def section(checkpoint: Checkpoint, ground: Footprint) -> Figure:
    """The pressure head and the water table, against elevation and against depth."""
    ends = section_line(ground)
    share = np.linspace(0.0, 1.0, _STATIONS if ground.dimension else 1)
    cell, weights = locate(ground, ends[0] + share[:, None] * (ends[1] - ends[0]))
    needed, line = np.unique(line_numbers(ground)[cell], return_inverse=True)
    saved = checkpoint.rows("line", needed, ["psi", "z"])
    # Several levels in each layer, since the picture blends colours and not values.
    down = np.linspace(0.0, 1.0, max(_LEVELS // saved["z"].shape[1], 2))
    psi, z = (
        np.einsum("pc,pclk->plk", weights, saved[name][line.reshape(-1, 4)]) @ [1 - down, down]
        for name in ("psi", "z")
    )
    psi, z = psi.reshape(len(cell), -1), z.reshape(len(cell), -1)
    figure = Figure((WIDTH, 5), layout="constrained")
    if ground.dimension == 0:
        axes = figure.subplots()
        axes.plot(psi[0], z[0])
        axes.set(xlabel="pressure head (m)", ylabel="elevation (m)")
        return figure

    distance = share * np.hypot(*(ends[1] - ends[0]))
    # Stations beyond the rim are left blank, but need a place.
    inside = np.flatnonzero(cell >= 0)
    z = z[inside[np.minimum(np.searchsorted(inside, np.arange(len(cell))), len(inside) - 1)]]
    psi[cell < 0] = np.nan
    scale = TwoSlopeNorm(0.0, np.nanmin(psi, initial=-0.01), np.nanmax(psi, initial=0.01))
    table = np.where(cell < 0, np.nan, water_table(psi, z))
    above, below = figure.subplots(2, sharex=True)
    _draw_section(above, distance, z, psi, table, scale)
    drawn = _draw_section(below, distance, z[:, :1] - z, psi, z[:, 0] - table, scale)
    above.set_ylabel("elevation (m)")
    below.set(xlabel="distance along the section (m)", ylabel="depth (m)")
    below.invert_yaxis()
    figure.colorbar(drawn, ax=[above, below], label="pressure head (m)")
    return figure


def _draw_section(
    axes: Axes, distance: Floats, height: Floats, psi: Floats, table: Floats, scale: Normalize
) -> Any:
    x = np.broadcast_to(distance[:, None], height.shape)
    drawn = axes.pcolormesh(x, height, psi, shading="gouraud", cmap="BrBG", norm=scale)
    axes.plot(distance, table, color="C0", linewidth=1.2)
    axes.grid(False)
    return drawn

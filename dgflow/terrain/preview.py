"""A picture of a catchment on its DEM, beside its mesh."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LightSource, ListedColormap
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from dgflow.arrays import Floats
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.topology import rim
from dgflow.readers.maps.projection import crs_name
from dgflow.terrain.catchment import Catchment
from dgflow.terrain.elevations import nearest_values

_WATER, _BANKS, _OUTLET, _CUT = "#1560bd", "#b5d6f2", "#d7191c", "#b000b5"
_GIVEN = "#ff7f00"
_LAND = ListedColormap(colormaps["terrain"](np.linspace(0.3, 0.95, 256)))  # blue is for streams


def draw_preview(
    path: Path,
    catchment: Catchment,
    stream_area: float,
    mesh: Footprint,
    lowered: Floats,
    given: Sequence[Floats] = (),
) -> None:
    """Write a PNG. The DEM keeps its own coordinates, so that an outlet can be read off it.

    `given` are the user's lines (m), which are drawn under its rivers.
    """
    figure = Figure(figsize=(14, 7), layout="constrained")
    left, right = figure.subplots(1, 2)
    _draw_dem(left, catchment, stream_area, mesh)
    _draw_mesh(right, mesh, lowered)
    if given:
        lines = LineCollection(given, color=_GIVEN, linewidth=0.8, zorder=2.4, label="as given")
        right.add_collection(lines, autolim=False)
    for axes in (left, right):
        axes.ticklabel_format(style="plain", useOffset=False)
        axes.locator_params(nbins=5)
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
    figure.savefig(path, dpi=130, format="png", bbox_inches="tight")


def _draw_dem(axes: Axes, catchment: Catchment, stream_area: float, mesh: Footprint) -> None:
    grid, (height, width) = catchment.terrain.grid, catchment.cell
    skip = max(grid.values.shape) // 1500 + 1
    values = grid.values[::skip, ::skip][::-1]
    shade = np.full(values.shape, 0.7)
    if min(values.shape) > 1:
        ground = nearest_values(values, ~np.isnan(values))
        shade = LightSource().hillshade(ground, dx=width * skip, dy=height * skip)
    shade[np.isnan(values)] = np.nan
    (west, south), (east, north) = grid.bounds
    turn = np.eye(2) if grid.axes is None else grid.axes
    on_map = Affine2D(np.vstack([np.c_[turn.T, grid.corner], [0, 0, 1]])) + axes.transData
    long, high = np.multiply(grid.values.shape[::-1], grid.step)
    axes.imshow(shade, cmap="gray", vmin=-0.4, vmax=1, extent=(0, long, 0, high), transform=on_map)
    least = max(stream_area / catchment.cell_area, catchment.drained.max() / 2000)
    cells = np.flatnonzero(catchment.drained >= least)
    ends = [
        grid.position(*np.divmod(at, grid.values.shape[1]))
        for at in (cells, catchment.receiver[cells])
    ]
    axes.add_collection(LineCollection(list(np.stack(ends, axis=1)), color=_WATER, linewidth=0.8))
    divide = mesh.xy[rim(mesh.cells)[0].ravel()] + mesh.origin
    divide = catchment.terrain.projection.from_metres(divide).reshape(-1, 2, 2)
    axes.add_collection(LineCollection(list(divide), color="black", label="divide"))
    outlet = grid.position(*np.divmod(np.array([catchment.outlet]), grid.values.shape[1]))
    axes.plot(*outlet.T, "o", color=_OUTLET, clip_on=False, label="outlet")
    axes.set(xlim=(west, east), ylim=(south, north))
    axes.set_aspect((height / grid.step[1]) / (width / grid.step[0]))
    axes.set(title="The DEM, in its own coordinates", xlabel="x", ylabel="y")


def _draw_mesh(axes: Axes, mesh: Footprint, lowered: Floats) -> None:
    xy, cells = mesh.xy + mesh.origin, mesh.cells[:, :3]
    x, y = xy.T
    ground = axes.tripcolor(x, y, mesh.z, triangles=cells, cmap=_LAND, shading="gouraud")
    axes.figure.colorbar(ground, ax=axes, label="elevation (m)", shrink=0.7)
    channel = list(xy[cells[mesh.cell_groups["channel"]]])
    axes.add_collection(PolyCollection(channel, color=_BANKS, linewidth=0, label="channel"))
    river = list(xy[mesh.side_groups["river"]])
    axes.add_collection(LineCollection(river, color=_WATER, linewidth=2, zorder=2.5, label="river"))
    if len(cells) < 100_000:  # more would only blacken the picture
        axes.triplot(x, y, cells, color="black", linewidth=min(0.3, 15 / np.sqrt(len(cells))))
    if (deep := lowered > max(lowered.max() / 10, 0.001)).any():
        label = f"lowered by {lowered[deep].min():.3g} to {lowered.max():.3g} m"
        areas = 30 * lowered[deep] / lowered.max()
        axes.scatter(x[deep], y[deep], areas, _CUT, linewidths=0, zorder=3, label=label)
    outlet = list(xy[mesh.side_groups["outlet"]])
    axes.add_collection(LineCollection(outlet, color=_OUTLET, linewidth=4, zorder=4))
    system = f"\n{crs_name(mesh.crs)[:60]}" if mesh.crs else ""
    axes.set_title(f"{len(cells):,} triangles{system}", parse_math=False)
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")

"""The rivers and gauges on the maps, and the long profile of the main stem."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from dgflow.arrays import Floats, Ints
from dgflow.mesh.footprint import Footprint
from dgflow.output.checkpoint import Network
from dgflow.output.report.charts import WIDTH

Placed: TypeAlias = Mapping[str, Mapping[str, float]]  # the summary's gauges

_RIVER, _WATER, _EARTH = "#f07f13", "#2a78c2", "#7a5230"  # the first shows on the maps' blues
_THINNEST, _THICKEST = 0.7, 2.6  # of a river's line, points
_ON_IT = 1e-6  # of a reach's length: how near a gauge on it lies
_NAME: Any = {
    "textcoords": "offset points",
    "fontsize": "small",
    "parse_math": False,  # a name may hold $
    "bbox": {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1},
    "in_layout": False,
    "annotation_clip": False,
}


def draw_on_map(
    ground: Footprint, network: Network | None, placed: Placed, lines: Sequence[Any], axes: Axes
) -> None:
    """`lines` are those of the gauges. On the graphs of a section, only their places show."""
    if ground.dimension == 1:
        for name, gauge in placed.items():
            _mark(axes, name, gauge["x_m"])
        return
    if network:
        size = np.sqrt(network.drained / network.drained.max())
        courses = LineCollection(
            list(ground.xy[network.reaches] + ground.origin),
            colors=_RIVER,
            linewidths=_THINNEST + (_THICKEST - _THINNEST) * size,
            capstyle="round",
            zorder=3,
            clip_on=False,
        )
        axes.add_collection(courses, autolim=False)
    if placed:
        axes.add_collection(LineCollection(lines, colors="k", linewidths=1.2, zorder=4), False)
    middle = (ground.xy[:, 0].min() + ground.xy[:, 0].max()) / 2 + ground.origin[0]
    for name, gauge in placed.items():
        x, y = gauge["x_m"], gauge["y_m"]
        axes.plot(x, y, "^", color="k", markeredgecolor="w", markersize=8, zorder=5, clip_on=False)
        offset, side = (5, "left") if x < middle else (-5, "right")
        axes.annotate(name[:20], (x, y), (offset, 6), ha=side, zorder=5, **_NAME)


def _mark(axes: Axes, name: str, x: float) -> None:
    axes.axvline(x, color="0.3", linestyle=":", linewidth=1)
    top = axes.get_xaxis_transform()
    axes.annotate(name[:20], (x, 1), (3, -4), xycoords=top, rotation=90, va="top", **_NAME)


def main_stem(network: Network) -> Ints:
    """Its reaches, from the source down."""
    (up, down), size = network.reaches.T, network.drained
    order = np.argsort(size, kind="stable")
    feeder = dict(zip(down[order].tolist(), order.tolist(), strict=True))  # the largest stays
    stem = [int(np.where(np.isin(down, up), -1.0, size).argmax())]
    while (reach := feeder.pop(int(up[stem[-1]]), None)) is not None:
        stem.append(reach)
    return np.array(stem[::-1])


def profile(ground: Footprint, network: Network, depth: Floats, placed: Placed) -> Figure:
    """In elevation, and above the bed: on a steep river the first shows little of the water."""
    stem = main_stem(network)
    nodes = np.append(network.reaches[stem, 0], network.reaches[stem[-1], 1])
    along = np.append(0.0, np.cumsum(network.length[stem]))
    figure = Figure((WIDTH, 5), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    bed, bank = network.bed[nodes], ground.z[nodes] - network.bed[nodes]
    for axes, floor in ((above, bed), (below, 0 * bed)):
        axes.fill_between(along, floor, floor + depth[nodes], color=_WATER, alpha=0.3, linewidth=0)
        axes.plot(along, floor + bank, "--", color="C2", linewidth=1.2, label="banks")
        axes.plot(along, floor + depth[nodes], color=_WATER, linewidth=1.2, label="water level")
        axes.plot(along, floor, color=_EARTH, linewidth=1.2, label="bed")
    figure.legend(
        *above.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
    )
    start, step = ground.xy[nodes[:-1]] + ground.origin, np.diff(ground.xy[nodes], axis=0)
    for name, gauge in placed.items():
        to, square = np.array([gauge["x_m"], gauge["y_m"]]) - start, (step**2).sum(axis=1)
        share = ((to * step).sum(axis=1) / square).clip(0, 1)
        miss = np.hypot(*(to - share[:, None] * step).T) / np.sqrt(square)
        if miss[at := int(miss.argmin())] < _ON_IT:
            _mark(above, name, along[at] + share[at] * network.length[stem[at]])
    above.set_ylabel("elevation (m)")
    above.ticklabel_format(useOffset=False)
    below.set(xlabel="distance down the river (m)", ylabel="above the bed (m)")
    return figure

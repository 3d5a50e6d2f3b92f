"""One look for all the figures: dgflow in colour, other models in grey, measurements in black."""

from itertools import cycle
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from cases.scores import Curve

__all__ = ["Figure", "Panel", "panels", "save"]

_SECONDS = {"s": 1, "min": 60, "h": 3600, "day": 86400}
_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288"]


class Panel:
    def __init__(self, axes: Axes, title: str, time: str, label: str, scale: float) -> None:
        """`time` is its unit, or else the label of some other abscissa."""
        self.axes, self._seconds, self._scale = axes, _SECONDS.get(time, 1), scale
        axes.set(xlabel=f"time ({time})" if time in _SECONDS else time, ylabel=label)
        axes.set_title(title, loc="left", fontsize=10)
        axes.set_prop_cycle(color=_COLOURS)
        axes.spines[["top", "right"]].set_visible(False)
        axes.margins(x=0)

    def line(self, curve: Curve, label: str, **style: Any) -> None:
        self.axes.plot(curve.x / self._seconds, curve.y * self._scale, label=label, **style)

    def reference(self, curve: Curve, label: str) -> None:
        self.line(curve, label, color="black", linestyle=(0, (3, 3)), linewidth=1.2, zorder=3)

    def measured(self, curve: Curve | None, label: str = "measured") -> None:
        if curve:
            self.line(curve, label, color="black", linestyle="", marker="o", ms=3.5, zorder=3)

    def models(self, curves: dict[str, Curve]) -> None:
        for (name, curve), marker in zip(curves.items(), cycle("s^vDx+*p")):
            every = len(curve.x) // 20 + 1
            self.line(curve, name, c="0.6", lw=0.7, marker=marker, ms=3, markevery=every, zorder=1)


def panels(
    *titles: str, time: str = "min", label: str = "discharge (m³/s)", scale: float = 1.0
) -> tuple[Figure, list[Panel]]:
    """Side by side. Values are multiplied by `scale` to suit the label."""
    figure = Figure(figsize=(min(2.5 + 4 * len(titles), 11), 3.9), layout="constrained")
    row = figure.subplots(1, len(titles), squeeze=False)[0]
    return figure, [Panel(a, t, time, label, scale) for a, t in zip(row, titles, strict=True)]


def save(figure: Figure, path: Path) -> Path:
    """With legends, and in few colours, since the repository keeps every version."""
    for axes in figure.axes:
        if axes.get_legend_handles_labels()[0] and not axes.get_legend():
            axes.legend(frameon=False, fontsize=8)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.frombuffer("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))
    path.parent.mkdir(parents=True, exist_ok=True)
    image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
    return path

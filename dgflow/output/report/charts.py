"""The figures against time: hydrograph, balance and step lengths."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from dgflow.output.report.observed import Observed
from dgflow.process.declaration import Balance, Declaration
from dgflow.water.declaration import RAIN
from dgflow.wording import time_unit

WIDTH = 9.0  # of every figure, inches
LOOK: Any = {
    "text.parse_math": True,
    "text.usetex": False,
    "axes.grid": True,
    "axes.titlesize": "medium",
    "grid.alpha": 0.3,
    "savefig.dpi": 130,
    "agg.path.chunksize": 10_000,
}
_RAIN_COLOUR = "#5b9bd0"


def as_png(figure: Figure, **metadata: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", bbox_inches="tight", metadata=metadata)
    return buffer.getvalue()


class Clock:
    """Puts model time on an axis: as dates if the run has them, else in a unit that suits."""

    def __init__(self, balance: pandas.DataFrame) -> None:
        self._start = None
        if "datetime" in balance:  # on the run's own clock, whatever its time zone
            self._start = balance["datetime"][0].tz_localize(None).as_unit("us").to_datetime64()
        self._end = float(balance["time_s"].iloc[-1])
        self._name, self._unit = time_unit(self._end)

    def __call__(self, seconds: Any) -> Any:
        if self._start is None:
            return np.asarray(seconds) / self._unit
        return self._start + (np.asarray(seconds) * 1e6).astype("timedelta64[us]")

    def mark(self, axes: Axes, narrow: bool = False) -> None:
        axes.set_xlim(*self([0.0, self._end]))
        if self._start is None:
            axes.set_xlabel(f"time ({self._name})")
        else:
            ticks = {"minticks": 2, "maxticks": 6} if narrow else {}
            locator: Any = AutoDateLocator(**ticks)  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def hydrograph(
    table: pandas.DataFrame,
    balance: pandas.DataFrame,
    area: float,
    outlets: Sequence[str],
    observed: Observed | None,
) -> Figure:
    """`outlets` names the table's last columns."""
    figure, (above, below) = _stacked(1, 3)
    clock, times = Clock(balance), balance["time_s"].to_numpy()
    rate = np.diff(balance[RAIN.heading]) / np.diff(times) / area * 3.6e6
    rate = np.append(rate[:1], rate)
    above.fill_between(clock(times), rate, step="pre", color=_RAIN_COLOUR, linewidth=0.5)
    above.set_ylim(1.1 * rate.max() or 1.0, 0.0)
    above.set_ylabel("rain (mm/h)")
    flows = table.iloc[:, -len(outlets) :].to_numpy()
    lines, labels = below.plot(clock(table["time_s"]), flows), list(outlets)
    if observed:
        size = 4 if len(observed.times) < 200 else 1.5
        lines += below.plot(clock(observed.times), observed.values, "ko", markersize=size, zorder=1)
        labels.append(f"observed at {observed.outlet}")
    name_lines(below, lines, labels, loc="upper right", ncols=len(lines) // 12 + 1)
    below.set_ylim(bottom=0.0)
    below.set_ylabel("discharge (m³/s)")
    clock.mark(below)
    return figure


def name_lines(axes: Axes, lines: Sequence[Any], labels: Sequence[str], **look: Any) -> None:
    legend = axes.legend(lines, ["."] * len(lines), **look)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label[:50], parse_math=False)  # a name may hold $, or begin with _


def balance(table: pandas.DataFrame, declared: Declaration, of: Balance) -> Figure:
    figure, (above, below) = _stacked(3, 1)
    draw_balance(above, below, table, declared, of)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    Clock(table).mark(below)
    return figure


def draw_balance(
    axes: Axes, errors: Axes, table: pandas.DataFrame, declared: Declaration, of: Balance
) -> None:
    (accounts, stores), unit = declared.terms(of), of.unit.replace("3", "³")
    times = Clock(table)(table["time_s"])
    terms = [(a.heading, a.label, "-", a.always_shown) for a in accounts]
    terms += [(store.heading, store.label, "--", False) for store in stores]
    for number, (heading, label, style, always) in enumerate(terms):
        gained = table[heading] - table[heading].iloc[0]
        if gained.any() or always:
            axes.plot(times, gained, style, color=f"C{number}", label=label)
    axes.set_ylabel(f"{of.quantity} since the start ({unit})")
    errors.plot(times, table[of.heading], color="0.3", linewidth=0.8)
    errors.set_ylabel(f"error ({unit})")


def steps(table: pandas.DataFrame, balance: pandas.DataFrame) -> Figure:
    figure = Figure((WIDTH, 2.8), layout="constrained")
    axes, clock = figure.subplots(), Clock(balance)
    times, lengths = table["time_s"].to_numpy(), table["step_s"].to_numpy()
    axes.step(clock(np.append(0.0, times)), np.append(lengths[0], lengths), linewidth=1)
    axes.set_yscale("log")
    axes.set_ylabel("step (s)")
    clock.mark(axes)
    return figure


def _stacked(*heights: int) -> tuple[Figure, Any]:
    figure = Figure((WIDTH, 5), layout="constrained")
    return figure, figure.subplots(len(heights), sharex=True, height_ratios=heights)

"""The page's table of the gauges with their scores, and their figure."""

from collections.abc import Mapping, Sequence

import pandas
from matplotlib.figure import Figure

from dgflow.output.report.accuracy import row_of
from dgflow.output.report.charts import WIDTH, Clock
from dgflow.output.report.observed import Observed, gauge_column, scores
from dgflow.wording import figure

_MOST = 20  # gauges that are drawn; a longer picture would not open
_SCORES = {
    "Nash-Sutcliffe efficiency": "NSE",
    "Kling-Gupta efficiency": "KGE",
    "root-mean-square error": "RMSE",
    "bias of the mean": "bias",
}


def table(placed: Mapping[str, Mapping[str, float]], observed: Mapping[str, Observed]) -> str:
    headings = ["gauge", "area drained", *["measurements", *_SCORES.values()] * bool(observed)]
    rows = []
    for name, gauge in placed.items():
        area = gauge["area_m2"]
        cells = [name, f"{figure(area)} m²" if area < 1e6 else f"{figure(area / 1e6)} km²"]
        if name in observed:
            (_, count), *found = scores(observed[name])
            cells += [count, *(dict(found).get(key, "").replace("m3", "m³") for key in _SCORES)]
        rows.append(row_of("td", cells))
    legend = (
        "<p>NSE and KGE are the Nash-Sutcliffe and Kling-Gupta efficiencies, RMSE the "
        "root-mean-square error, and the bias is that of the mean.</p>"
    )
    grid = ['<table class="grid">', row_of("th", headings), *rows, "</table>"]
    return "\n".join(["<h2>Gauges</h2>", *grid, legend * bool(observed)])


def caption(count: int) -> str:
    return f"{_MOST} of the {count} gauges, those with measurements first." * (count > _MOST)


def chart(rows: pandas.DataFrame, names: Sequence[str], observed: Mapping[str, Observed]) -> Figure:
    shown = sorted(sorted(range(len(names)), key=lambda i: names[i] not in observed)[:_MOST])
    drawn, clock = Figure((WIDTH, 0.6 + 1.9 * len(shown)), layout="constrained"), Clock(rows)
    panels = drawn.subplots(len(shown), 2, sharex=True, squeeze=False, width_ratios=[3, 2])
    times = clock(rows["time_s"])
    for index, (left, right) in zip(shown, panels, strict=True):
        left.set_title(names[index][:50], loc="left", parse_math=False)  # a name may hold $
        left.plot(times, gauge_column(rows, index), label="simulated")
        if one := observed.get(names[index]):
            size = 4 if len(one.times) < 200 else 1.5
            left.plot(
                clock(one.times), one.values, "ko", markersize=size, zorder=1, label="observed"
            )
            left.legend(loc="upper right", fontsize="small")
        left.axhline(0.0, color="0.5", linewidth=0.5)
        left.set_ylabel("discharge (m³/s)")
        right.plot(times, gauge_column(rows, index, stage=True), color="C2")
        right.set_ylabel("stage (m)")
        right.ticklabel_format(axis="y", useOffset=False)
    for axes in panels[-1]:
        clock.mark(axes, narrow=True)
    return drawn

"""The figure of the snow, the canopy and the air's demand."""

import numpy as np
import pandas
from matplotlib.figure import Figure

from dgflow.land import declaration as land
from dgflow.output.report.charts import WIDTH, Clock, name_lines
from dgflow.water.declaration import EVAPOTRANSPIRATION, RAIN

CAPTION = "Depths of water, as means over the whole ground unless they are a probe's."
_PROBES = 6  # drawn at most
_WAYS = {
    RAIN.heading: "precipitation",
    land.SNOWFALL.heading: "snowfall",
    land.NET_RAIN.heading: "reached the ground",
    land.POTENTIAL.heading: "potential evapotranspiration",
    EVAPOTRANSPIRATION.heading: "evapotranspiration",
    land.INTERCEPTION.heading: "evaporated from the canopy",
    land.SUBLIMATION.heading: "sublimated",
}


def chart(
    ways: pandas.DataFrame, balance: pandas.DataFrame, probes: pandas.DataFrame, area: float
) -> Figure:
    stores = [land.IN_SNOW] * (land.SNOWFALL.heading in ways)
    stores += [land.IN_CANOPY] * (land.INTERCEPTION.heading in ways)
    figure, clock = Figure((WIDTH, 3.2 + 1.9 * len(stores)), layout="constrained"), Clock(balance)
    heights = [*(2 if store is land.IN_SNOW else 1 for store in stores), 3]
    *above, below = figure.subplots(
        len(heights), sharex=True, squeeze=False, height_ratios=heights
    )[:, 0]
    for axes, store in zip(above, stores, strict=True):
        depth = 1e3 * balance[store.heading] / area
        axes.plot(clock(balance["time_s"]), depth, color="0.15", linewidth=1.2, zorder=3)
        axes.set_ylabel("snow (mm)" if store is land.IN_SNOW else "canopy (mm)")
        named = [name for name in probes if name.endswith(f"_{land.SNOW}")]
        if store is land.IN_SNOW and named:
            rows = np.linspace(0, len(named) - 1, min(len(named), _PROBES)).round()
            named = [named[int(row)] for row in rows]
            axes.plot(clock(probes["time_s"]), 1e3 * probes[named].to_numpy(), linewidth=0.9)
            labels = ["mean", *(name.removesuffix(f"_{land.SNOW}") for name in named)]
            name_lines(axes, axes.lines, labels, fontsize="small")
        axes.set_ylim(bottom=0.0)
    for heading, label in _WAYS.items():
        if heading in (table := ways if heading in ways else balance):
            below.plot(clock(table["time_s"]), 1e3 * table[heading] / area, label=label)
    below.legend(loc="upper left", fontsize="small")
    below.set_ylabel("since the start (mm)")
    clock.mark(below)
    return figure

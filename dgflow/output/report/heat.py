"""The figure of temperatures, in the water and in the soil, and of the soil's ice."""

from collections.abc import Mapping

import numpy as np
import pandas
from matplotlib.figure import Figure

from dgflow.heat.declaration import ICE, KELVIN
from dgflow.land.declaration import ENERGY
from dgflow.output.report.charts import WIDTH, Clock, name_lines
from dgflow.readers.units import ZERO_CELSIUS
from dgflow.water.declaration import GAUGES, PROBES

_IN_A_PANEL = 10  # points; there are as many colours
CAPTION = (
    f"Where no water flows, it is that of the ground. A panel has {_IN_A_PANEL} points at most."
)
_PANELS = {  # by label: the tables, and the quantity
    "outlets and gauges (°C)": ((ENERGY, GAUGES), KELVIN),
    "probes (°C)": ((PROBES,), KELVIN),
    "ice at the probes": ((PROBES,), ICE),
}


def chart(tables: Mapping[str, pandas.DataFrame]) -> Figure | None:
    """None if the case has no points."""
    panels = {}
    for label, (names, quantity) in _PANELS.items():
        found = [
            (column.removesuffix(f"_{quantity}"), table["time_s"], table[column])
            for table in (tables[name] for name in names if name in tables)
            for column in table
            if column.endswith(f"_{quantity}")
        ]
        if any(values.any() for *_, values in found):
            rows = np.linspace(0, len(found) - 1, min(len(found), _IN_A_PANEL)).round()
            panels[label] = [found[int(row)] for row in rows], ZERO_CELSIUS * (quantity == KELVIN)
    if not panels:
        return None
    figure, clock = (
        Figure((WIDTH, 1 + 2.1 * len(panels)), layout="constrained"),
        Clock(tables[ENERGY]),
    )
    column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (label, (curves, zero)) in zip(column, panels.items(), strict=True):
        for _, times, values in curves:
            axes.plot(clock(times), values - zero, linewidth=1)
        name_lines(axes, axes.lines, [name for name, *_ in curves], fontsize="small", ncols=2)
        axes.set_ylabel(label)
    clock.mark(column[-1])
    return figure

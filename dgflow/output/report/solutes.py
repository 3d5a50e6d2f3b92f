"""The solutes' figures: their breakthrough at each point, and their balances."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dgflow.arrays import Floats, Mask
from dgflow.output.report.charts import WIDTH, Clock, draw_balance, name_lines
from dgflow.process.declaration import Balance, Declaration
from dgflow.solutes.declaration import SOLUTES, heading, is_age, is_wet, solutes_in
from dgflow.water.declaration import DISCHARGE, GAUGES, HYDROGRAPH, PONDING, PROBES, THETA
from dgflow.wording import age_unit, concentration_unit

_IN_A_FIGURE = 8  # solutes
_IN_A_PANEL = 10  # points; there are as many colours
_FLAT = 1e-6  # of a panel's values; a smaller range is round-off, and is not stretched to fill it


class _Point(NamedTuple):
    name: str
    label: str
    table: pandas.DataFrame
    wet: Mask | None  # its rows with water, if it may fall dry


def figures(
    tables: Mapping[str, pandas.DataFrame], declared: Declaration
) -> Iterator[tuple[str, str, str, Figure]]:
    """Each with the name of its file, a heading and a caption."""
    solutes, every = list(solutes_in(declared).items()), _points(tables)
    pages = [solutes[at : at + _IN_A_FIGURE] for at in range(0, len(solutes), _IN_A_FIGURE)]
    marks = [("", ""), *((f"_{n}", f" ({n})") for n in range(2, len(pages) + 1))]
    shown, caption = {}, "A line has a gap while nothing flows there, or bare ground is dry."
    for kind, points in every.items():
        rows = np.linspace(0, len(points) - 1, min(len(points), _IN_A_PANEL)).round()
        shown[kind] = [points[int(row)] for row in rows]
        if len(points) > _IN_A_PANEL:
            caption += f" {_IN_A_PANEL} of the {len(points)} {kind} are drawn."
    for page, (ending, number) in zip(pages if shown else (), marks, strict=False):
        drawn = _breakthrough(page, shown, Clock(tables[SOLUTES]))
        yield f"breakthrough{ending}", f"Breakthrough{number}", caption, drawn
    caption = (
        "The error is the gain in store less the net inflow. What a parent makes counts as in."
    )
    for page, (ending, number) in zip(pages, marks, strict=True):
        drawn = _balances(page, tables[SOLUTES], declared)
        yield f"solutes{ending}", f"Solute balances{number}", caption, drawn


def _points(tables: Mapping[str, pandas.DataFrame]) -> dict[str, list[_Point]]:
    """They are known by the columns of their water."""

    def named(table: str, quantity: str) -> dict[str, Floats]:
        rows, ending = tables.get(table, pandas.DataFrame()), f"_{quantity}"
        return {c.removesuffix(ending): rows[c].to_numpy() for c in rows if c.endswith(ending)}

    def label(kind: str, name: str) -> str:
        return name if GAUGES not in tables or name.startswith(kind) else f"{kind} {name}"

    flowing = [
        _Point(name, label(kind, name), tables[held], is_wet(water, False))
        for kind, flows, held in (("outlet", HYDROGRAPH, SOLUTES), ("gauge", GAUGES, GAUGES))
        for name, water in named(flows, DISCHARGE).items()
    ]
    probes = [_Point(name, name, tables[PROBES], None) for name in named(PROBES, THETA)] or [
        _Point(name, name, tables[PROBES], is_wet(depth, True))
        for name, depth in named(PROBES, PONDING).items()
    ]
    groups = {"outlets" + " and gauges" * (GAUGES in tables): flowing, "probes": probes}
    return {kind: points for kind, points in groups.items() if points}


def _panels(solutes: int, ratios: Sequence[int]) -> tuple[Figure, np.ndarray]:
    figure = Figure((WIDTH, 1.3 + 1.9 * solutes), layout="constrained")
    grid = figure.subplots(solutes, len(ratios), sharex=True, squeeze=False, width_ratios=ratios)
    return figure, grid


def _breakthrough(
    solutes: Sequence[tuple[str, Balance]], groups: Mapping[str, Sequence[_Point]], clock: Clock
) -> Figure:
    figure, panels = _panels(len(solutes), [1] * len(groups))
    for column, (kind, points) in zip(panels.T, groups.items(), strict=True):
        for axes, (name, balance) in zip(column, solutes, strict=True):
            axes.set_title(f"{name[:30]} at the {kind}", loc="left")
            _curves(axes, points, name, is_age(balance), clock)
        name_lines(
            column[0],
            column[0].lines,
            [point.label[:18] for point in points],
            loc="lower left",
            bbox_to_anchor=(0, 1.26),  # clear of a title that a power of ten has raised
            ncols=5 if len(groups) == 1 else 2,
            frameon=False,
            fontsize="small",
        )
        clock.mark(column[-1], narrow=len(groups) > 1)
    return figure


def _curves(axes: Axes, points: Sequence[_Point], solute: str, age: bool, clock: Clock) -> None:
    curves = []
    for point in points:
        values = point.table[heading(point.name, solute, age)].to_numpy()
        if point.wet is not None:  # a run that is still going may have more rows of one table
            wet = np.append(point.wet, np.zeros(len(values), bool))[: len(values)]
            values = np.where(wet, values, np.nan)
        curves.append(values)
    most = float(np.nanmax(np.concatenate([[0.0], *curves])))
    unit, size = age_unit(most) if age else concentration_unit(most)
    for point, values in zip(points, curves, strict=True):
        gaps = np.isnan(np.pad(values, 1, constant_values=np.nan))
        alone = (gaps[:-2] & ~gaps[1:-1] & gaps[2:]).tolist()
        axes.plot(
            clock(point.table["time_s"]), values / size, marker="." * any(alone), markevery=alone
        )
    if np.nanmin(np.concatenate([[most], *curves])) >= (1 - _FLAT) * most:
        axes.set_ylim(0.0, 2 * most / size or 1.0)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_ylabel(f"age ({unit})" if age else unit.replace("3", "³").replace("ug", "µg"))


def _balances(
    solutes: Sequence[tuple[str, Balance]], table: pandas.DataFrame, declared: Declaration
) -> Figure:
    (figure, panels), clock = _panels(len(solutes), [3, 2]), Clock(table)
    for (name, balance), (left, right) in zip(solutes, panels, strict=True):
        left.set_title(name[:30] + ", as volume times age" * is_age(balance), loc="left")
        draw_balance(left, right, table, declared, balance)
        left.set_ylabel(f"since the start ({balance.unit.replace('3', '³')})")
    lines = {line.get_label(): line for axes in panels[:, 0] for line in axes.lines}
    figure.legend(handles=list(lines.values()), loc="outside upper center", ncols=4, frameon=False)
    for axes in panels[-1]:
        clock.mark(axes, narrow=True)
    return figure

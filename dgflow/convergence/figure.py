"""The curves of the runs, for the results that are furthest from their limits."""

from typing import Any

import matplotlib
import numpy as np
import pandas
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dgflow.convergence.findings import Findings
from dgflow.convergence.refinements import LEVELS
from dgflow.output.convergence import UNSEEN, percent
from dgflow.output.folder import MAKER
from dgflow.output.report.charts import LOOK, WIDTH, Clock, as_png

_MOST = 6  # results that are drawn
_LIMIT: Any = {"color": "0.45", "linestyle": "--", "linewidth": 1.2, "label": "estimated limit"}
_COLOURS = {"cells": "C0", "layers": "C1", "steps": "C2"}


def draw(findings: Findings, hydrograph: pandas.DataFrame) -> bytes:
    """The first outlet is always among them."""
    errors = {name: one.error for name, one in findings.estimates.items() if not one.is_nil}
    first = [name for name in hydrograph if name in errors][:1]
    others = [name for name in errors if errors[name] >= UNSEEN and name not in first]
    ranked = first + sorted(others, key=lambda name: -errors[name])
    names, steady = ranked[:_MOST] or [*errors, *findings.estimates][:1], len(hydrograph) == 1
    with matplotlib.rc_context(LOOK | {"text.parse_math": False}):  # a name may hold $
        figure = Figure((WIDTH, 0.8 + 1.9 * len(names)), layout="constrained")
        panels = figure.subplots(len(names), 1 if steady else 2, sharex=True, squeeze=False)
        for name, (left, *right) in zip(names, panels, strict=True):
            estimate = findings.estimates[name]
            doubt = "" if estimate.settles else ", not converging"
            left.set_title(f"{name[:40]}: {percent(estimate.error)}{doubt}", loc="left")
            if steady:
                _by_level(left, findings, name)
            else:
                _in_time(left, right[0], findings, name, hydrograph)
        for axes in panels[:-1].flat:
            axes.set_xlabel("")
        lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
        figure.legend(
            handles=[lines[label] for label in sorted(lines, key=_rank)],
            loc="outside upper center",
            ncols=4,
            frameon=False,
        )
        return as_png(figure, Software=MAKER)


def _rank(label: object) -> tuple[bool, str]:
    """Puts each refinement in a column of the legend."""
    return "/" in str(label), str(label)


def _in_time(
    whole: Axes, change: Axes, findings: Findings, name: str, table: pandas.DataFrame
) -> None:
    clock, given = Clock(table), findings.given.curves[name].values
    times, estimate = clock(table["time_s"]), findings.estimates[name]
    whole.plot(times, given, "k", linewidth=1.2, label="as given", zorder=3)
    if estimate.settles:
        whole.plot(times, estimate.limit, **_LIMIT)
        change.plot(times, estimate.limit - given, **_LIMIT)
    for kind, runs in findings.refined.items():
        for run, curves, _ in runs:
            finest, values = run is runs[-1].run, curves[name].values
            look: Any = {"color": _COLOURS[kind], "linewidth": 1, "label": run.name}
            change.plot(times, values - given, "-" if finest else ":", **look)
            if finest:
                whole.plot(times, values, **look)
    change.set_title("less the case as given", loc="right", color="0.4", fontsize="small")
    clock.mark(whole)
    clock.mark(change)


def _by_level(axes: Axes, findings: Findings, name: str) -> None:
    for kind, runs in findings.refined.items():
        values = np.concatenate([one.curves[name].values for one in (findings.given, *runs)])
        axes.plot(values, "o-", color=_COLOURS[kind], label=f"finer {kind}")
    if findings.estimates[name].settles:
        axes.axhline(findings.estimates[name].limit[0], **_LIMIT)
    levels = range(1, max(LEVELS, *map(len, findings.refined.values())) + 1)
    axes.set_xticks([0, *levels], ["as given", *(f"/ {2**level}" for level in levels)])

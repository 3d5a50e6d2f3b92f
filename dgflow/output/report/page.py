"""One HTML page that holds its own figures."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas
from matplotlib.figure import Figure

from dgflow.arrays import Floats
from dgflow.errors import InputError
from dgflow.heat.declaration import BALANCE as HEAT
from dgflow.land.declaration import LAND
from dgflow.mesh.footprint import Footprint
from dgflow.output import summary as summaries
from dgflow.output.checkpoint import Checkpoint
from dgflow.output.fields import NETCDF
from dgflow.output.files import read_versioned, replacing, write_text
from dgflow.output.folder import PAGE, SUMMARY, figure_path, remove_report, results_in
from dgflow.output.plan_view import plan_view
from dgflow.output.report import charts, gauges, heat, land, maps, rivers, solutes
from dgflow.output.report.accuracy import accuracy_of
from dgflow.output.report.observed import (
    Observed,
    case_tables,
    compare,
    compare_gauges,
    gauge_of,
    scores,
)
from dgflow.output.tables import STEPS, as_frame
from dgflow.output.ugrid import largest
from dgflow.process.declaration import Balance
from dgflow.solutes.declaration import SOLUTES
from dgflow.water.declaration import BALANCE, GAUGES, HYDROGRAPH, PROBES
from dgflow.wording import duration

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 56rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h2 { margin: 2rem 0 0.2rem; }
img { width: 100%; }
th { text-align: left; vertical-align: top; white-space: nowrap;
     font-weight: normal; color: #555; padding-right: 2rem; }
.grid td, .grid th { padding-right: 1.5rem; }
.grid td { white-space: nowrap; }
.warning { background: #fdf1dc; padding: 0.5rem 1rem; }
"""


def write_report(
    folder: Path, given: Mapping[str, Any], outlet: str | None, at_gauge: str | None = None
) -> list[str]:
    """Writes the page and its figures in a folder of results. Returns lines for the user.

    `given` are the keys of a file of measurements, at that outlet or gauge.
    """
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder}: holds no results ({SUMMARY} is missing)")
    summary = read_versioned(folder / SUMMARY, summaries.FORMAT)
    checkpoint = Checkpoint.load(folder)
    ground, declared = checkpoint.ground(), checkpoint.declared
    names = dict.fromkeys([HYDROGRAPH, *(one.table for one in declared.all(Balance)), STEPS])
    tables = {name: _table(folder / name) for name in names}
    flows, balance, steps = tables[HYDROGRAPH], tables[BALANCE], tables[STEPS]
    if balance.empty or flows.empty:
        raise InputError(f"{folder}: the run has written no rows yet, so there is nothing to draw")
    outlets, area = list(summary["peaks"]), plan_view(ground).area
    observed, scored, read, doubts = None, [], dict(summary.get("read", {})), []
    placed = summary.get("gauges", {})
    if at_gauge is not None and at_gauge not in placed:
        known = f"the gauges are {', '.join(placed)}" if placed else "the run has none"
        raise InputError(f"there is no gauge {at_gauge!r}; {known}")
    if gauge := gauge_of(folder, {} if at_gauge else given):
        observed = compare(gauge, flows, outlets, outlet, area, summary.get("utc_offset_s"))
        scored, read["observed"], doubts = scores(observed), observed.account, list(observed.doubts)
    at_gauges: dict[str, Observed] = {}
    if placed and len(gauged := _table(folder / GAUGES)) > 1:
        at_gauges = compare_gauges(folder, gauged, summary, at_gauge, given)
    elif at_gauge:
        raise InputError(f"--gauge: {folder / GAUGES} has one row at most, so nothing is scored")
    read |= {f"observed at {name}": one.account for name, one in at_gauges.items()}
    doubts += [doubt for one in at_gauges.values() for doubt in one.doubts]

    steady = "rates_m3_s" in summary  # its water's curves are flat, even if it has an end

    def figures() -> Iterator[tuple[str, str, str, Figure]]:
        """Each with the name of its file, a heading and a caption."""
        if len(balance) > 1 and len(flows) > 1:
            if outlets and (observed or not steady):
                drawn = charts.hydrograph(flows, balance, area, outlets, observed)
                yield "hydrograph", "Rain and discharge", "", drawn
            if placed and len(gauged) > 1 and (at_gauges or not steady):
                drawn = gauges.chart(gauged, list(placed), at_gauges)
                yield "gauges", "Discharge and stage", gauges.caption(len(placed)), drawn
            if LAND in results_in(folder):
                drawn = land.chart(_table(folder / LAND), balance, _table(folder / PROBES), area)
                yield "land", "Between the air and the ground", land.CAPTION, drawn
            if HEAT in declared.columns:
                points = {PROBES: _table(folder / PROBES)} | ({GAUGES: gauged} if placed else {})
                if warmth := heat.chart(tables | points):
                    yield "temperature", "Temperature", heat.CAPTION, warmth
            caption = "The error is the gain in storage less the net inflow."
            for one in declared.all(Balance):
                if one.table != SOLUTES and (one == HEAT or not steady):
                    drawn = charts.balance(tables[one.table], declared, one)
                    yield Path(one.table).stem, f"{one.name.capitalize()} balance", caption, drawn
        if len(tables.get(SOLUTES, ())) > 1:
            points = {PROBES: _table(folder / PROBES)} | ({GAUGES: gauged} if placed else {})
            yield from solutes.figures(tables | points, declared)
        if checkpoint.ranks:
            yield from _state_figures(checkpoint, ground, placed)
        if len(steps) and len(balance) > 1 and not steady:
            yield "steps", "Time steps", "", charts.steps(steps, balance)

    with matplotlib.rc_context(charts.LOOK):
        pictures = [(name, head, text, charts.as_png(one)) for name, head, text, one in figures()]
    accuracy = accuracy_of(folder)
    title = escape(summary["title"] or "dgflow results")
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n<h1>{title}</h1>",
        *(
            f'<p class="warning">{escape(text)}</p>'
            for text in _warnings(summary, balance) + doubts
        ),
        _rows([*summaries.in_words(summary, declared), *scored, *_about(summary)]),
        *([gauges.table(placed, at_gauges)] if placed else []),
        f"<h2>What was read</h2>\n{_rows(list(read.items()))}" * bool(read),
        accuracy.html,
    ]
    if accuracy.png:
        pictures.append(("convergence", "Refined runs", accuracy.caption, accuracy.png))
    remove_report(folder)
    for name, heading, caption, png in pictures:
        figure_path(folder, name).parent.mkdir(exist_ok=True)
        with replacing(figure_path(folder, name)) as file:
            file.write(png)
        source = "data:image/png;base64," + base64.b64encode(png).decode()
        parts.append(f'<h2>{heading}</h2>\n<p>{caption}</p>\n<img alt="{heading}" src="{source}">')
    write_text(folder / PAGE, "\n".join([*parts, "</html>\n"]))
    lines = [f"read observed: {observed.account}"] if observed else []
    lines += [f"read observed at {name}: {one.account}" for name, one in at_gauges.items()]
    lines += [f"warning: {text}" for text in doubts]
    scored += [score for one in at_gauges.values() for score in scores(one)]
    lines += [f"{label}: {text}" for label, text in scored]
    return [*lines, *accuracy.remarks, f"Wrote {folder / PAGE}"]


def _table(path: Path) -> pandas.DataFrame:
    try:
        table = as_frame(path.read_bytes())
        table["time_s"]
    except (OSError, ValueError, LookupError, StopIteration) as error:
        raise InputError(f"{path}: missing, or no longer as dgflow wrote it") from error
    return table


def _state_figures(
    checkpoint: Checkpoint, ground: Footprint, placed: Mapping[str, Mapping[str, float]]
) -> Iterator[tuple[str, str, str, Figure]]:
    when = f" at {duration(checkpoint.time)}" if checkpoint.time else ""
    ponding: dict[str, Floats] = {}
    network, nodes = checkpoint.rivers(), np.arange(len(ground.z))
    if checkpoint.has_surface:
        saved = checkpoint.rows("node", nodes, ["depth", "ponding", "river_depth"])
        ponding[f"ponding{when} (m)"] = saved.get("ponding", saved["depth"])
        if len(checkpoint.written["fields"]) > 1 and (checkpoint.folder / NETCDF).exists():
            deepest = largest(checkpoint.folder / NETCDF, "ponding")[: len(nodes)]
            ponding = {"deepest ponding in the fields (m)": deepest} | ponding
    if ground.dimension:
        depth = maps.water_table_depth(checkpoint, ground) if checkpoint.has_soil else None
        caption = ""
        if ground.dimension == 2:
            caption = "Thin lines are contours of the ground."
            if depth is not None:
                caption += " The dashed line is the section below."
                caption += " Grey has no water table." * bool(np.isnan(depth).any())
            caption += " Rivers are orange, and wider where more ground drains to them." * bool(
                network
            )
            caption += " Triangles are gauges." * bool(placed)
        lines = (
            [
                one["across"]
                for one in case_tables(checkpoint.folder).get("gauge", [])
                if "across" in one
            ]
            if placed
            else []
        )
        overlay = partial(rivers.draw_on_map, ground, network, placed, lines)
        yield "maps", f"Maps{when}", caption, maps.maps(ground, ponding, depth, overlay)
    if network:
        caption = "Along the main stem: up from the largest mouth, by the branch that drains most."
        drawn = rivers.profile(ground, network, saved["river_depth"], placed)
        yield "profile", f"Long profile{when}", caption, drawn
    if checkpoint.has_soil:
        caption = "The blue line is the water table." if ground.dimension else ""
        yield "section", f"Section{when}", caption, maps.section(checkpoint, ground)


def _warnings(summary: Mapping[str, Any], balance: pandas.DataFrame) -> list[str]:
    notes = list(summary["warnings"])
    reached = duration(balance["time_s"].iloc[-1])
    if summary["status"] == "failed":
        notes.insert(0, f"This run failed: {summary['message']}")
    elif summary["status"] != "completed":
        notes.insert(
            0,
            f"This run was interrupted, or is still going. Its rows reach {reached}; the totals "
            f"and maps are those of its last checkpoint, at {duration(summary['time_s'])}.",
        )
    return notes


def _about(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    steps = f"{summary['steps']:,}, and {summary['rejected_steps']:,} rejected"
    timed = "run time since resuming" if summary["resumed_from_s"] else "run time"
    return [
        ("unknowns", f"{summary['dofs']:,}"),
        ("steps", f"{steps} ({summary['scheme']})"),
        (timed, f"{duration(round(summary['wall_s'], 1))}, dgflow {summary['version']}"),
    ]


def _rows(rows: Sequence[tuple[str, str]]) -> str:
    cells = (
        f"<tr><th>{escape(label)}</th><td>{escape(text).replace(' m3', ' m³')}</td></tr>\n"
        for label, text in rows
    )
    return f"<table>\n{''.join(cells)}</table>"

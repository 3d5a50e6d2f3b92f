"""A Gaussian plume in uniform flow that is oblique to the mesh, against the closed form."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cases.benchmark import Changes, Report, main
from cases.figures import panels
from cases.scores import Curve
from cases.tracers import DAY, carry, claim_last_order, convergence, probed, probes, rms
from dgflow.arrays import Floats
from dgflow.mesh.gmsh_writer import write_gmsh
from dgflow.mesh.regular import rectangle

SIDE, END, GRADIENT = 80.0, 20.0, 0.01  # m and days; the pore velocity is 1 m/day
START, SPREAD = -14.0, 5.0  # m: its place along the flow from the middle, and its first deviation
ALONG, ACROSS = 1.0, 0.1  # m
POINTS = np.meshgrid(*[np.arange(0.0, SIDE + 1, 4)] * 2)
CELLS = 20, 40, 80, 160


class Layout(NamedTuple):
    elements: str  # "quad", "triangle", "irregular", or "section" for a vertical plane
    angle: float  # of the flow, in degrees from x toward y or z
    slope: float = 0.0  # of a section's layers


LAYOUTS = {
    "quadrangles, 30°": Layout("quad", 30),
    "triangles, 30°": Layout("triangle", 30),
    "triangles, −30°": Layout("triangle", -30),
    "irregular triangles, 30°": Layout("irregular", 30),
    "level layers, flow down at 30°": Layout("section", -30),
    "layers and flow down at 17°": Layout("section", -np.degrees(np.arctan(0.3)), -0.3),
    "layers down at 17°, level flow": Layout("section", 0, -0.3),
}
FOLLOWED, FINER = "layers and flow down at 17°", (320, 640)
GROUPS = {
    "on quadrangles and layers": ("quad", "section"),
    "on regular triangles": ("triangle",),
    "on irregular triangles": ("irregular",),
}


def turned(layout: Layout, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Along the flow and across it, from the middle. In a section, y is the elevation."""
    middle = (layout.slope - 1) * SIDE / 2 if layout.elements == "section" else SIDE / 2
    place = (x - SIDE / 2 + 1j * (y - middle)) * np.exp(-1j * np.radians(layout.angle))
    return place.real, place.imag


def exact(layout: Layout, x: Floats, y: Floats, days: float = END) -> Floats:
    along, across = turned(layout, x, y)
    long, wide = (SPREAD**2 + 2 * length * days for length in (ALONG, ACROSS))
    bell = np.exp(-((along - START - days) ** 2) / (2 * long) - across**2 / (2 * wide))
    return SPREAD**2 / np.sqrt(long * wide) * bell


def write_irregular(cells: int, path: Path) -> None:
    """Inner nodes move at random by up to a fifth of a cell, and diagonals lie either way."""
    grid, random = rectangle([SIDE] * 2, [cells] * 2), np.random.default_rng(0)
    inner = ((grid.xy > 0) & (grid.xy < SIDE)).all(axis=1, keepdims=True)
    xy = grid.xy + inner * random.uniform(-0.2, 0.2, grid.xy.shape) * SIDE / cells
    quads = np.where(random.random((cells**2, 1)) < 0.5, grid.cells, np.roll(grid.cells, 1, 1))
    triangles = quads[:, [0, 1, 2, 0, 0, 2, 3, 0]].reshape(-1, 4)
    triangles[:, 3] = -1
    # Level ground would be warned of, as perhaps a vertical section.
    write_gmsh(replace(grid, xy=xy, z=1e-6 * xy[:, 0], cells=triangles), path)


def meshed(layout: Layout, cells: int, folder: Path) -> Changes:
    if layout.elements == "section":
        sizes = {"length": SIDE, "depth": SIDE, "cells": cells, "layers": cells}
        return {"mesh": {"kind": "section", "slope": layout.slope} | sizes}
    if layout.elements == "irregular":
        write_irregular(cells, path := folder / "irregular.msh")
        return {"mesh": {"kind": "file", "file": str(path), "depth": 1, "layers": 1}}
    return {"mesh.cells": [cells, cells], "mesh.elements": layout.elements}


def misfit(layout: Layout, cells: int) -> Floats:
    """Computed less exact, over the exact peak. In a section the points are x and depth."""
    x, y = POINTS
    upright = layout.elements == "section"
    changes = {"spill": [], "output": {"every": END * DAY}}
    changes |= probes(x=x, depth=y) if upright else probes(x=x, y=y, depth=0.5)

    def head(x: Floats, y: Floats, z: Floats, t: float) -> Floats:
        return 10 - GRADIENT * turned(layout, x, z if upright else y)[0]

    sides = "west", "east", *(("top", "bottom") if upright else ("south", "north"))
    changes["boundary"] = [{"on": side, "kind": "total_head", "value": head} for side in sides]
    changes["solute.0.initial"] = lambda x, y, z: exact(layout, x, z if upright else y, 0)
    with tempfile.TemporaryDirectory() as folder:
        changes |= meshed(layout, cells, Path(folder))
        found = probed(carry("plume", changes), "tracer")[-1].reshape(x.shape)
    expected = exact(layout, x, layout.slope * x - y if upright else y)
    return (found - expected) / expected.max()


def study() -> Report:
    titles = "In plan", "In a vertical section"
    figure, [plan, section] = panels(*titles, time="cells (m)", label="RMS error, over the peak")
    report, sizes = Report("An oblique plume", figure), SIDE / np.array(CELLS)
    errors = {name: [rms(misfit(one, n)) for n in CELLS] for name, one in LAYOUTS.items()}
    for name, series in errors.items():
        panel = section if LAYOUTS[name].elements == "section" else plan
        panel.line(Curve(sizes, np.array(series)), name, marker="o", ms=4)
    for panel in plan, section:
        panel.reference(Curve(sizes, 1e-4 * sizes**2), "second order")
        panel.axes.set(xscale="log", yscale="log", xlim=(0.45, 4.4), ylim=(2e-5, 0.3))
        panel.axes.set_xticks(sizes, [f"{size:g}" for size in sizes])
        panel.axes.set_xticks([], minor=True)
    report.tables.append(convergence([f"{size:g} m" for size in sizes], errors, "mesh and flow"))
    finer = errors[FOLLOWED][-1:] + [rms(misfit(LAYOUTS[FOLLOWED], n)) for n in FINER]
    heads = [f"{SIDE / n:g} m" for n in (CELLS[-1], *FINER)]
    report.tables.append(convergence(heads, {FOLLOWED: finer}, "mesh and flow"))
    for where, elements in GROUPS.items():
        mine = [series for name, series in errors.items() if LAYOUTS[name].elements in elements]
        claim_last_order(report, mine, where)
    return report


if __name__ == "__main__":
    main(study)
